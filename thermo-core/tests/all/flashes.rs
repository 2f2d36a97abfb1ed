//! Flashes against closed forms, and at the edges of their input.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use approx::assert_relative_eq;
use thermo_core::PhaseKind::{Liquid, Solid, Vapor};
use thermo_core::{
    Component, Equilibrium, Error, ExcessGibbs, GAS_CONSTANT, Interactions, Mixture, Model, PhaseKind,
    Scalar, Sensitivity, Spec, Warning, Workspace,
};

const WET_GAS: [&str; 4] = ["methane", "propane", "n-decane", "water"];
const WET_FEED: [f64; 4] = [0.3, 0.1, 0.3, 0.3];

fn peng_robinson(names: &[&str]) -> Mixture {
    Mixture::new(Model::PengRobinson, names).unwrap()
}

fn kinds(state: &Equilibrium) -> Vec<PhaseKind> {
    state.phases().map(|phase| phase.kind()).collect()
}

#[test]
fn an_ideal_binary_follows_raoults_law_to_rounding() {
    let mixture = Mixture::new(Model::Ideal, ["benzene", "toluene"]).unwrap();
    let [light, heavy] = [0, 1].map(|i| mixture.components()[i].vapor_pressure(368.0) / 1e5);
    let x = (1.0 - heavy) / (light - heavy);
    let state = mixture.flash(Spec::Tp(368.0, 1e5), &[1.0, 1.0]).unwrap();
    assert_relative_eq!(state.phase(1).composition()[0], x, max_relative = 1e-12);
    assert_relative_eq!(state.vapor_fraction(), (0.5 - x) / (light * x - x), max_relative = 1e-12);
}

#[test]
fn a_pure_fluid_boils_by_clapeyrons_equation_up_to_its_critical_point() {
    for model in [Model::PengRobinson, Model::Srk] {
        let mixture = Mixture::new(model, ["carbon dioxide"]).unwrap();
        let (critical, limit) =
            (mixture.components()[0].critical_temperature(), mixture.components()[0].critical_pressure());
        for below in [0.8, 0.5, 0.1, 1e-3, 1e-5] {
            let t = critical * (1.0 - below);
            let [colder, state, hotter] =
                [-1e-4, 0.0, 1e-4].map(|step| mixture.flash(Spec::Tvf(t + step, 0.5), &[1.0]).unwrap());
            let (vapor, liquid) = (state.phase(0), state.phase(1));
            let slope = (vapor.enthalpy() - liquid.enthalpy()) / (t * (vapor.volume() - liquid.volume()));
            assert_relative_eq!((hotter.pressure() - colder.pressure()) / 2e-4, slope, max_relative = 1e-6);
            let again = mixture.flash(Spec::Ph(state.pressure(), state.enthalpy()), &[1.0]).unwrap();
            assert_relative_eq!(again.vapor_fraction(), 0.5, max_relative = 1e-6);
        }
        // At the critical pressure itself, the heat capacity is infinite, and the last bit of T is worth 0.1 J/mol.
        let state = mixture.flash(Spec::Tp(critical, limit), &[1.0]).unwrap();
        assert_relative_eq!(
            state.phase(0).compressibility(),
            if model == Model::Srk { 1.0 / 3.0 } else { 0.3074 },
            max_relative = 1e-3
        );
        for excess in [-3000.0, -30.0, 0.0, 30.0, 3000.0] {
            let found = mixture.flash(Spec::Ph(limit, state.enthalpy() + excess), &[1.0]).unwrap();
            assert_relative_eq!(found.enthalpy(), state.enthalpy() + excess, epsilon = 0.5);
        }
    }
}

#[test]
fn a_thin_gas_is_ideal() {
    let state = peng_robinson(&WET_GAS).flash(Spec::Tv(400.0, 1e12), &WET_FEED).unwrap();
    assert_relative_eq!(state.pressure(), GAS_CONSTANT * 400.0 / 1e12, max_relative = 1e-12);
}

#[test]
fn a_trace_forms_a_phase_of_its_own_and_keeps_its_relative_accuracy() {
    let mixture = peng_robinson(&["helium-4", "n-eicosane"]);
    let [scant, ample] =
        [1e-30, 1e-20].map(|trace| mixture.flash(Spec::Tp(90.0, 1e5), &[1.0, trace]).unwrap());
    assert_eq!(kinds(&scant), [Vapor, Liquid]);
    assert_relative_eq!(
        scant.phase(1).fraction() * 1e10,
        ample.phase(1).fraction(),
        epsilon = 0.0,
        max_relative = 1e-9
    );
}

#[test]
fn an_absent_component_changes_nothing() {
    let with = peng_robinson(&["hydrogen", "methane", "water", "n-decane"])
        .flash(Spec::Pvf(2e6, 0.3), &[0.0, 1.0, 0.0, 1.0])
        .unwrap();
    let without = peng_robinson(&["methane", "n-decane"]).flash(Spec::Pvf(2e6, 0.3), &[1.0, 1.0]).unwrap();
    assert_relative_eq!(with.temperature(), without.temperature(), max_relative = 1e-11);
    assert!(with.phases().all(|phase| phase.composition()[0] == 0.0 && phase.composition()[2] == 0.0));
}

#[test]
fn small_steps_find_each_new_phase_where_a_cold_flash_does() {
    let mixture = peng_robinson(&WET_GAS);
    let (mut state, mut workspace) = (Equilibrium::default(), Workspace::default());
    let mut seen = Vec::new();
    for step in (0..3500).chain((0..3500).rev()) {
        let spec = Spec::Tp(250.0 + 0.1 * f64::from(step), 4e6);
        let feed = [0.05, 0.1, 0.55, 0.3];
        mixture.flash_into(spec, &feed, &mut state, &mut workspace).unwrap();
        let cold = mixture.flash(spec, &feed).unwrap();
        assert_eq!(kinds(&state), kinds(&cold), "{spec}");
        assert_relative_eq!(state.enthalpy(), cold.enthalpy(), max_relative = 1e-12);
        seen.push(kinds(&state));
    }
    seen.dedup();
    assert!(seen.len() >= 7, "{seen:?}");
}

#[test]
fn a_sweep_needs_fewer_evaluations_than_a_first_step() {
    struct Margules(Arc<AtomicUsize>);
    impl ExcessGibbs for Margules {
        fn excess_gibbs<D: Scalar>(&self, _: D, x: &[D]) -> D {
            self.0.fetch_add(1, Relaxed);
            x[0] * x[1] * 0.5
        }
    }
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let builder = Mixture::with_activity_model(move |_| Ok(Margules(counter.clone())));
    let mixture = builder.components(["benzene", "p-xylene"]).build().unwrap();
    let work = |temperatures: &[f64]| {
        let (mut state, mut workspace) = (Equilibrium::default(), Workspace::default());
        for &t in temperatures {
            calls.store(0, Relaxed);
            mixture.flash_into(Spec::Tp(t, 1e5), &[0.5, 0.5], &mut state, &mut workspace).unwrap();
        }
        (calls.load(Relaxed), state.vapor_fraction())
    };
    let [cold, first, swept] = [&[380.02][..], &[380.01, 380.02], &[380.0, 380.01, 380.02]].map(work);
    assert!(swept.0 < first.0 && first.0 < cold.0, "{cold:?} {first:?} {swept:?}");
    assert!(cold.1 > 0.0 && cold.1 < 1.0 && (swept.1 - cold.1).abs() < 1e-12);
}

#[test]
fn a_component_cut_into_many_equal_parts_flashes_as_one() {
    let names = ["carbon dioxide", "methane", "propane", "n-decane"];
    let whole = peng_robinson(&names);
    // The parts keep their CAS numbers, and with them the databank's kij.
    let part = |k: usize| whole.components()[k % 4].to_builder().name(k.to_string()).build().unwrap();
    let cut = Mixture::new(Model::PengRobinson, (0..120).map(part)).unwrap();
    let (mut state, mut workspace) = (Equilibrium::default(), Workspace::default());
    for spec in [Spec::Tp(310.0, 2e6), Spec::Tp(310.1, 2e6), Spec::Tp(400.0, 8e6), Spec::Pvf(5e6, 0.3)] {
        cut.flash_into(spec, &WET_FEED.repeat(30), &mut state, &mut workspace).unwrap();
        let expected = whole.flash(spec, &WET_FEED).unwrap();
        assert_eq!(kinds(&state), [Vapor, Liquid], "{spec}");
        assert_relative_eq!(state.vapor_fraction(), expected.vapor_fraction(), max_relative = 1e-9);
        assert_relative_eq!(state.enthalpy(), expected.enthalpy(), max_relative = 1e-11);
    }
}

#[test]
fn a_workspace_never_changes_a_bit() {
    let mixtures = [
        peng_robinson(&WET_GAS),
        Mixture::new(Model::Nrtl, ["1-butanol", "water"]).unwrap(),
        peng_robinson(&["water"]),
    ];
    let mut used = Workspace::default();
    for (t, mixture) in
        [300.0, 366.0, 450.0].into_iter().flat_map(|t| mixtures.iter().map(move |mixture| (t, mixture)))
    {
        let feed = &[0.2, 0.6, 0.1, 0.1][..mixture.len()];
        let start = mixture.flash(Spec::Tp(t, 1e5), feed).unwrap();
        for spec in [
            Spec::Tp(t + 0.01, 1e5),
            Spec::Ph(1e5, start.enthalpy() + 9e3),
            Spec::Pvf(1e5, 0.4),
            Spec::Tv(t, 1e-3),
        ] {
            let outcome = |workspace: &mut Workspace| {
                let (mut state, mut gradients) = (start.clone(), Sensitivity::default());
                mixture.flash_into(spec, feed, &mut state, workspace).unwrap();
                mixture.sensitivity_into(spec, &state, &mut gradients, workspace).unwrap();
                format!("{state:?} {gradients:?}")
            };
            assert_eq!(outcome(&mut used), outcome(&mut Workspace::default()));
        }
    }
}

#[test]
fn selected_phases_are_an_equilibrium_of_their_own() {
    let mixture = peng_robinson(&WET_GAS);
    let state = mixture.flash(Spec::Tp(320.0, 2e6), &WET_FEED).unwrap();
    assert_eq!(kinds(&state), [Vapor, Liquid, Liquid]);
    assert!(state.phase(1).density() < state.phase(2).density());

    let mut liquids = Equilibrium::default();
    assert!(liquids.select_from(&state, |_, phase| phase.kind() == Liquid));
    let flashed = mixture.flash(Spec::Tp(320.0, 2e6), liquids.composition()).unwrap();
    assert_eq!((kinds(&liquids), liquids.vapor_fraction()), (vec![Liquid, Liquid], 0.0));
    assert_relative_eq!(liquids.enthalpy(), flashed.enthalpy(), max_relative = 1e-11);
    assert_relative_eq!(liquids.entropy(), flashed.entropy(), max_relative = 1e-11);
    assert!(!liquids.select_from(&state, |_, phase| phase.kind() == Solid));
}

#[test]
fn a_limit_of_two_phases_warns_and_leaves_no_gap_in_enthalpy() {
    let mixture = Mixture::builder(Model::PengRobinson).components(WET_GAS).max_phases(2).build().unwrap();
    let [cold, hot] = [300.0, 550.0].map(|t| mixture.flash(Spec::Tp(t, 2e6), &WET_FEED).unwrap());
    let warning = Warning::MorePhases { max_phases: 2 };
    assert!(cold.warnings().contains(&warning) && !hot.warnings().contains(&warning));
    for step in 0..=200 {
        let enthalpy = cold.enthalpy() + (hot.enthalpy() - cold.enthalpy()) * f64::from(step) / 200.0;
        let state = mixture.flash(Spec::Ph(2e6, enthalpy), &WET_FEED).unwrap();
        assert!(state.phases().len() <= 2);
        assert_relative_eq!(state.enthalpy(), enthalpy, max_relative = 1e-12);
    }
}

#[test]
fn inert_solids_ride_along() {
    let sand = Component::solid("sand", 0.06, 2650.0, 45.0).unwrap();
    let mixture = Mixture::builder(Model::PengRobinson).component(sand).components(WET_GAS).build().unwrap();
    let fluid = peng_robinson(&WET_GAS).flash(Spec::Tp(398.15, 2e6), &WET_FEED).unwrap();
    let volume = 0.06 / 2650.0;
    let solid = 45.0 * 100.0 + volume * (2e6 - 101_325.0);

    let feed = [[3.0].as_slice(), &WET_FEED].concat();
    let state = mixture.flash(Spec::Ph(2e6, 0.75 * solid + 0.25 * fluid.enthalpy()), &feed).unwrap();
    assert_eq!(kinds(&state), [Vapor, Liquid, Liquid, Solid]);
    assert_relative_eq!(state.temperature(), 398.15, max_relative = 1e-11);
    assert_relative_eq!(state.vapor_fraction(), fluid.vapor_fraction(), max_relative = 1e-10);
    assert_relative_eq!(state.volume(), 0.75 * volume + 0.25 * fluid.volume(), max_relative = 1e-10);

    let (spec, dry) = (Spec::Ph(2e6, solid), [1.0, 0.0, 0.0, 0.0, 0.0]);
    let state = mixture.flash(spec, &dry).unwrap();
    assert_eq!(kinds(&state), [Solid]);
    assert_relative_eq!(state.entropy(), 45.0 * (398.15_f64 / 298.15).ln(), max_relative = 1e-10);
    let mut gradients = Sensitivity::default();
    mixture.sensitivity_into(spec, &state, &mut gradients, &mut Workspace::default()).unwrap();
    assert_relative_eq!(gradients.temperature()[6], 1.0 / 45.0, max_relative = 1e-10);
    assert!(matches!(mixture.flash(Spec::Pvf(1e5, 0.5), &dry), Err(Error::NoSolution { .. })));
}

#[test]
fn volume_translation_mends_densities_and_leaves_equilibria() {
    let plain = peng_robinson(&WET_GAS);
    let translated = plain.to_builder().volume_translation(true).build().unwrap();
    let [before, after] =
        [plain, translated].map(|mixture| mixture.flash(Spec::Tp(298.15, 2e6), &WET_FEED).unwrap());
    assert_relative_eq!(before.vapor_fraction(), after.vapor_fraction(), max_relative = 1e-11);
    assert!(before.phase(2).density() < 870.0);
    assert_relative_eq!(after.phase(2).density(), 997.0, max_relative = 3e-3);
}

#[test]
fn of_two_dew_points_the_ordinary_one_is_taken_from_any_start() {
    let mixture = peng_robinson(&["methane", "n-butane"]);
    let feed = [0.9, 0.1];
    let dew = mixture.flash(Spec::Tvf(275.0, 1.0), &feed).unwrap();
    assert_eq!(kinds(&mixture.flash(Spec::Tp(275.0, 0.99 * dew.pressure()), &feed).unwrap()), [Vapor]);
    let mut state = mixture.flash(Spec::Tp(275.0, 1e7), &feed).unwrap();
    assert_eq!(kinds(&state), [Vapor, Liquid]);
    mixture.flash_into(Spec::Tvf(275.0, 1.0), &feed, &mut state, &mut Workspace::default()).unwrap();
    assert_eq!(state.pressure(), dew.pressure());
}

#[test]
fn a_state_prints_and_serializes_with_its_phases() {
    let mixture = peng_robinson(&["methane", "n-hexane", "water"]);
    let state = mixture.flash(Spec::Tp(330.0, 80e5), &[5.0, 3.0, 2.0]).unwrap();
    let table = state.to_string();
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(rows[0], ["330", "K,", "8000000", "Pa"]);
    assert_eq!(rows[1], ["overall", "vapor", "liquid", "liquid"]);
    assert_eq!(rows[8][..2], ["water", "0.2"]);
    assert!(rows[8][4].parse::<f64>().unwrap() > 0.999, "{table}");
    assert_eq!(Equilibrium::default().to_string(), "no state");

    let data = serde_json::to_value(&state).unwrap();
    assert_eq!(data["components"][2], "water");
    assert_eq!(data["phases"][0]["composition"][0], state.vapor().unwrap().composition()[0]);
    assert_eq!(data["phases"][2]["fraction"], state.liquids().next_back().unwrap().fraction());
    let mass: f64 = state.phases().map(|phase| phase.fraction() * phase.volume() * phase.density()).sum();
    assert_relative_eq!(state.density() * state.volume(), mass, max_relative = 1e-12);
}

#[test]
fn a_state_that_does_not_exist_is_an_error_that_says_so() {
    let mixture = peng_robinson(&["methane", "n-butane"]);
    let cases = [
        (Spec::Tvf(400.0, 1.0), "cricondentherm"),
        (Spec::Pvf(3e7, 0.5), "cricondenbar"),
        (Spec::Ph(1e5, -1e7), "below 1 K"),
        (Spec::Ps(1e5, 1e5), "above 1e5 K"),
        (Spec::Tv(300.0, 1e-6), "does not fit"),
        (Spec::Uv(-1e7, 1e-3), "no temperature"),
        (Spec::Th(300.0, -1e6), "no pressure"),
        (Spec::Hvf(1e6, 0.5), "at any temperature"),
    ];
    for (spec, cause) in cases {
        let error = mixture.flash(spec, &[0.9, 0.1]).unwrap_err();
        assert!(matches!(error, Error::NoSolution { .. }) && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn impossible_input_is_named_and_leaves_the_state_alone() {
    let mixture = peng_robinson(&["methane", "n-butane"]);
    let mut state = mixture.flash(Spec::Tp(300.0, 1e6), &[1.0, 1.0]).unwrap();
    let good = Spec::Tp(310.0, 1e6);
    let cases: [(Spec, &[f64], &str); 11] = [
        (Spec::Tp(f64::NAN, 1e5), &[1.0, 1.0], "temperature"),
        (Spec::Tp(300.0, -1.0), &[1.0, 1.0], "pressure"),
        (Spec::Ph(1e5, f64::INFINITY), &[1.0, 1.0], "enthalpy"),
        (Spec::Pvf(1e5, -0.1), &[1.0, 1.0], "vapor fraction"),
        (Spec::Pvf(1e5, 1.0 + 1.234e-9), &[1.0, 1.0], "but is 1.000000001"),
        (good, &[1.0, -1e-20 / 3.0], "but is -3.33333e-21"),
        (Spec::Tv(300.0, 0.0), &[1.0, 1.0], "volume"),
        (good, &[1.0, -1e-9], "n-butane"),
        (good, &[f64::NAN, 1.0], "methane"),
        (good, &[0.0, 0.0], "add up to 0"),
        (good, &[1.0], "1 amounts were given for 2"),
    ];
    for (spec, amounts, culprit) in cases {
        let error = mixture.flash_into(spec, amounts, &mut state, &mut Workspace::default()).unwrap_err();
        assert!(
            matches!(error, Error::InvalidState { .. }) && error.to_string().contains(culprit),
            "{error}"
        );
        assert_eq!(state.temperature(), 300.0);
    }
}

#[test]
fn extreme_input_gives_a_finite_state_or_an_error() {
    let sizes = [1e-300, 1e-50, 1e-9, 1.0, 30.0, 1e3, 1e5, 1e11, 1e300];
    let variants = [Spec::Tp, Spec::Ph, Spec::Ps, Spec::Tv, Spec::Th, Spec::Pvf, Spec::Tvf];
    let feed = [1e300, 5e-324, 1e-10, 1e299];
    for mixture in [peng_robinson(&WET_GAS), Mixture::new(Model::Nrtl, WET_GAS).unwrap()] {
        for (variant, first, second) in
            variants.iter().flat_map(|v| sizes.iter().flat_map(move |a| sizes.map(|b| (v, *a, b))))
        {
            match mixture.flash(variant(first, second), &feed) {
                Ok(state) => {
                    assert!((state.enthalpy() + state.entropy() + state.volume()).is_finite(), "{state:?}")
                }
                Err(error) => assert!(!error.to_string().contains("NaN"), "{error}"),
            }
        }
    }
}

#[test]
fn a_mixture_refuses_impossible_settings() {
    let two = || Mixture::builder(Model::Srk).components(["methane", "ethane"]);
    let cases = [
        (Mixture::builder(Model::Srk), "at least one"),
        (two().component("74-82-8"), "`methane` and `74-82-8` are the same"),
        (two().component("propan"), "did you mean `propane`"),
        (two().kij("methane", "ethan", 0.1), "did you mean `ethane`"),
        (two().kij("methane", "METHANE", 0.1), "with itself"),
        (two().kij("methane", "ethane", f64::NAN), "from -1 to 1"),
        (two().max_phases(1), "2 or 3"),
    ];
    for (builder, cause) in cases {
        let error = builder.build().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn doubtful_parameters_and_states_give_warnings() {
    let mixture = peng_robinson(&["hydrogen", "toluene", "water"]);
    let messages: Vec<_> = mixture.warnings().iter().map(Warning::to_string).collect();
    assert!(
        messages.iter().any(|message| message.contains("hydrogen with toluene is -0.51")),
        "{messages:?}"
    );
    assert!(
        messages.iter().any(|message| message.contains("toluene with water: taken as zero")),
        "{messages:?}"
    );
    assert_eq!(mixture.to_builder().interactions(Interactions::None).build().unwrap().warnings(), []);

    let warnings = |t| mixture.flash(Spec::Tp(t, 1e5), &[0.0, 1.0, 0.0]).unwrap().warnings();
    assert_eq!(warnings(400.0), []);
    assert!(
        matches!(&warnings(3000.0)[..], [Warning::OutOfRange { component, .. }] if component == "toluene")
    );
}
