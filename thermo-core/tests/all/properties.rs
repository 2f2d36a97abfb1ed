//! Phase systems, their properties, and properties of one's own.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_relative_eq;
use process_quantity::{Dimension, Quantity};
use thermo_core::PhaseKind::{Liquid, Solid, Vapor};
use thermo_core::{
    Basis, Component, Curve, Error, GAS_CONSTANT, Lumping, Mixture, Model, MultiPhase, Property,
    PropertyPackage, Slopes, Spec, Warning,
};

fn peng_robinson(names: &[&str]) -> Mixture {
    Mixture::new(Model::PengRobinson, names).unwrap()
}

#[test]
fn nitrogen_has_its_measured_properties() {
    // From the reference equations of Span et al. (2000) and Lemmon and Jacobsen (2004), at 300 K.
    let nitrogen = peng_robinson(&["nitrogen"]);
    for (pressure, tolerance, expected) in [
        (1e5, 0.015, [1.1233, 29.17, 20.82, 353.2, 17.89e-6, 0.02597]),
        (1e7, 0.06, [111.7, 33.48, 21.42, 379.5, 19.96e-6, 0.03113]),
    ] {
        let mut gas = nitrogen.single_phase(Vapor, 300.0, pressure, &[1.0]).unwrap();
        let names = [
            "density",
            "heat_capacity",
            "isochoric_heat_capacity",
            "speed_of_sound",
            "viscosity",
            "thermal_conductivity",
        ];
        for (name, expected) in names.into_iter().zip(expected) {
            assert_relative_eq!(gas.get(name).unwrap()[0], expected, max_relative = tolerance);
        }
    }
}

#[test]
fn mixing_rules_give_measured_values() {
    // Air at 300 K.
    let mut air =
        peng_robinson(&["N2", "O2", "Ar"]).single_phase(Vapor, 300.0, 1e5, &[78.1, 21.0, 0.9]).unwrap();
    assert_relative_eq!(air.viscosity().unwrap(), 18.54e-6, max_relative = 0.015);
    assert_relative_eq!(air.thermal_conductivity().unwrap(), 0.02638, max_relative = 0.025);
    // A little heavy gas makes hydrogen much more viscous than a linear rule says.
    let light = peng_robinson(&["H2", "N2"]);
    let viscosity =
        |x: f64| light.single_phase(Vapor, 300.0, 1e5, &[1.0 - x, x]).unwrap().viscosity().unwrap();
    assert!(viscosity(0.2) > 0.5 * (viscosity(0.0) + viscosity(1.0)));
    // Benzene and toluene mix ideally. At 25 °C they have 0.604 and 0.560 mPa s, 141 and 131 mW/(m K), 28.2 and
    // 27.9 mN/m, and 873.6 and 862.2 kg/m³.
    let mut liquid = Mixture::new(Model::Ideal, ["benzene", "toluene"])
        .unwrap()
        .single_phase(Liquid, 298.15, 1e5, &[1.0; 2])
        .unwrap();
    assert_relative_eq!(liquid.viscosity().unwrap(), 0.58e-3, max_relative = 0.03);
    assert_relative_eq!(liquid.thermal_conductivity().unwrap(), 0.136, max_relative = 0.03);
    assert_relative_eq!(liquid.surface_tension().unwrap(), 0.028, max_relative = 0.02);
    assert_relative_eq!(liquid.density().unwrap(), 867.4, max_relative = 0.005);
}

#[test]
fn an_ideal_gas_obeys_its_closed_forms_on_either_basis() {
    let argon = Mixture::new(Model::Ideal, ["helium", "argon"]).unwrap();
    let mut gas = argon.single_phase(Vapor, 400.0, 2e5, &[1.0, 3.0]).unwrap();
    gas.compute(&[Property::ENTHALPY, Property::SPEED_OF_SOUND]).unwrap();
    let (molar_mass, rt) = ((0.0040026 + 3.0 * 0.039948) / 4.0, GAS_CONSTANT * 400.0);
    assert_relative_eq!(gas.isochoric_heat_capacity().unwrap(), 1.5 * GAS_CONSTANT, max_relative = 1e-4);
    assert_relative_eq!(
        gas.speed_of_sound().unwrap(),
        (5.0 / 3.0 * rt / molar_mass).sqrt(),
        max_relative = 1e-4
    );
    let (h, s) = (gas.enthalpy().unwrap(), gas.entropy().unwrap());
    assert_relative_eq!(gas.internal_energy().unwrap(), h - rt, max_relative = 1e-12);
    assert_relative_eq!(gas.gibbs_energy().unwrap(), h - 400.0 * s, max_relative = 1e-12);
    assert_eq!(gas.fugacity_coefficients().unwrap(), [1.0; 2]);

    gas.set_basis(Basis::Mass);
    assert_eq!(gas.quantity("enthalpy").unwrap().dimension(), Dimension::SPECIFIC_ENERGY);
    assert_relative_eq!(gas.composition()[0], 0.0040026 / 4.0 / molar_mass, max_relative = 1e-4);
    gas.set_state(400.0, 2e5, &gas.composition()).unwrap();
    assert_relative_eq!(gas.enthalpy().unwrap(), h / molar_mass, max_relative = 1e-4);
    assert_relative_eq!(gas.volume().unwrap() * gas.density().unwrap(), 1.0, max_relative = 1e-12);
}

/// `at` gives the values and slopes at a temperature, a pressure and amounts.
fn assert_slopes_match_differences(
    name: &str,
    state: [f64; 5],
    at: impl Fn([f64; 5]) -> (Vec<f64>, Vec<Slopes>),
) {
    let (values, slopes) = at(state);
    for direction in 0..5 {
        let scale = if direction < 2 { state[direction] } else { 1.0 };
        let [up, down] = [1e-5, -1e-5].map(|step| {
            let mut moved = state;
            moved[direction] += step * scale;
            at(moved).0
        });
        for (i, slopes) in slopes.iter().enumerate() {
            let exact =
                scale * [&[slopes.temperature, slopes.pressure], &slopes.amounts[..]].concat()[direction];
            let difference = (up[i] - down[i]) / 2e-5;
            let allowed = 1e-5 * exact.abs() + 1e-7 * values[i].abs();
            assert!(
                (exact - difference).abs() <= allowed,
                "{name}[{i}], direction {direction}: {exact}, not {difference}"
            );
        }
    }
}

#[test]
fn every_property_has_the_right_slopes() {
    for model in [Model::Srk, Model::Unifac] {
        let kinematic = Quantity::new("kinematic_viscosity", Dimension::NONE);
        let builder = Mixture::builder(model).components(["propane", "n-hexane", "toluene"]);
        let mixture =
            builder.property(kinematic, |phase| Ok(phase.viscosity()? / phase.density()?)).build().unwrap();
        for basis in [Basis::Mole, Basis::Mass] {
            for (kind, state) in [(Liquid, [330.0, 2e6, 0.2, 0.3, 0.5]), (Vapor, [520.0, 2e6, 0.6, 0.3, 0.1])]
            {
                for quantity in mixture.properties(&[kind]) {
                    assert_slopes_match_differences(quantity.name(), state, |[t, p, x @ ..]| {
                        let mut phase = mixture.single_phase(kind, t, p, &x).unwrap();
                        phase.set_basis(basis);
                        phase.set_state(t, p, &x).unwrap();
                        (
                            phase.get(quantity.name()).unwrap().to_vec(),
                            phase.slopes(quantity.name()).unwrap().to_vec(),
                        )
                    });
                }
            }
            let for_one_phase = ["fugacity_coefficients", "activity_coefficients", "kinematic_viscosity"];
            for quantity in
                mixture.properties(&[Vapor, Liquid]).iter().filter(|q| !for_one_phase.contains(&q.name()))
            {
                assert_slopes_match_differences(
                    quantity.name(),
                    [360.0, 5e5, 0.4, 0.3, 0.3],
                    |[t, p, z @ ..]| {
                        let mut system = mixture.multi_phase(Spec::Tp(t, p), &z).unwrap();
                        system.set_basis(basis);
                        system.set_state(Spec::Tp(t, p), &z).unwrap();
                        assert_eq!(system.phases().len(), 2);
                        (
                            system.get(quantity.name()).unwrap().to_vec(),
                            system.slopes(quantity.name()).unwrap().to_vec(),
                        )
                    },
                );
            }
        }
    }
}

#[test]
fn a_multi_phase_system_adds_up_its_phases() {
    let sand = Component::solid("sand", 0.06, 2650.0, 45.0).unwrap();
    let mixture = Mixture::builder(Model::PengRobinson)
        .components(["methane", "n-octane", "water"])
        .component(sand)
        .build()
        .unwrap();
    let mut system = mixture.multi_phase(Spec::Tp(320.0, 2e6), &[3.0, 3.0, 3.0, 1.0]).unwrap();
    let state = system.equilibrium().clone();
    assert_relative_eq!(system.enthalpy().unwrap(), state.enthalpy(), max_relative = 1e-12);
    assert_relative_eq!(system.entropy().unwrap(), state.entropy(), max_relative = 1e-12);
    assert_relative_eq!(
        system.k_values().unwrap()[0],
        state.phase(0).composition()[0] / state.phase(1).composition()[0],
        max_relative = 1e-7
    );
    // A froth carries sound more slowly than either of its parts.
    assert!(system.speed_of_sound().unwrap() < system.phases()[0].1.speed_of_sound().unwrap());
    assert!(matches!(system.get("activity_coefficients"), Err(Error::UnavailableProperty { .. })));

    system.set_basis(Basis::Mass);
    let mut phases = system.phases();
    assert_eq!(phases.iter().map(|phase| phase.1.kind()).collect::<Vec<_>>(), [Vapor, Liquid, Liquid, Solid]);
    assert_relative_eq!(phases[3].0, system.composition()[3], max_relative = 1e-12);
    assert_relative_eq!(phases[3].1.density().unwrap(), 2650.0, max_relative = 1e-12);
    let per_kg: f64 = phases.iter_mut().map(|(share, phase)| *share * phase.enthalpy().unwrap()).sum();
    assert_relative_eq!(system.enthalpy().unwrap(), per_kg, max_relative = 1e-12);
    system.set_state(Spec::Ph(2e6, per_kg), &system.composition()).unwrap();
    assert_relative_eq!(system.equilibrium().temperature(), 320.0, max_relative = 1e-8);
}

#[test]
fn a_missing_property_fails_at_set_up() {
    let mixture = Mixture::new(Model::Ideal, ["air", "water"]).unwrap();
    assert_eq!(mixture.property("speed_of_sound", &[Vapor]), Ok(Property::SPEED_OF_SOUND));
    for (name, kinds, cause) in [
        ("speed_of_sound", &[Vapor, Liquid][..], "incompressible"),
        ("surface_tension", &[Liquid], "surface tension of air"),
        ("k_values", &[Liquid], "a vapor and a liquid"),
        ("viscosity", &[Solid], "solids"),
        ("viscocity", &[Vapor], "did you mean `viscosity`"),
    ] {
        let message = mixture.property(name, kinds).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
        assert!(mixture.properties(kinds).iter().all(|quantity| quantity.name() != name));
    }
}

#[test]
fn a_property_is_computed_once_for_each_state() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let labels = ["methane", "ethane"];
    let builder = Mixture::builder(Model::Srk).components(labels);
    let partial_pressures = builder.vector_property(
        Quantity::vector("partial", Dimension::PRESSURE, labels),
        move |phase, out| {
            counter.fetch_add(1, Ordering::Relaxed);
            out.iter_mut().zip(phase.composition()).for_each(|(out, y)| *out = y * phase.pressure());
            Ok(())
        },
    );
    let mut gas = partial_pressures.build().unwrap().single_phase(Vapor, 300.0, 4e5, &[3.0, 1.0]).unwrap();
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    for (pressure, total_calls) in [(4e5, 1), (8e5, 2)] {
        gas.set_state(300.0, pressure, &[3.0, 1.0]).unwrap();
        for _ in 0..3 {
            assert_eq!(gas.get("partial").unwrap(), [0.75 * pressure, 0.25 * pressure]);
        }
        assert_eq!(calls.load(Ordering::Relaxed), total_calls);
    }
    assert!(gas.set_state(300.0, 1e5, &[1.0, -1.0]).is_err());
    assert_eq!(gas.pressure(), 8e5);
}

#[test]
fn an_override_reaches_flashes_and_derived_properties() {
    let plain = peng_robinson(&["water"]);
    let mixture = plain
        .to_builder()
        .property(Quantity::new("fluidity", Dimension::NONE), |phase| Ok(phase.viscosity()?.recip()))
        .override_property("viscosity", |phase| Ok(2.0 * phase.viscosity()?))
        .override_property("density", |phase| {
            if phase.kind() == Liquid { Ok(1300.0 - phase.temperature()) } else { phase.density() }
        })
        .build()
        .unwrap();
    assert_ne!(mixture, plain);
    let state = mixture.flash(Spec::Tp(300.0, 1e5), &[1.0]).unwrap();
    assert_relative_eq!(state.phase(0).density(), 1000.0, max_relative = 1e-12);
    let mut system = MultiPhase::new(state).unwrap();
    let built_in = plain.single_phase(Liquid, 300.0, 1e5, &[1.0]).unwrap().viscosity().unwrap();
    assert_relative_eq!(system.get("fluidity").unwrap()[0], 0.5 / built_in, max_relative = 1e-12);
    assert_relative_eq!(system.slopes("density").unwrap()[0].temperature, -1.0, max_relative = 1e-7);

    let half_full = mixture.flash(Spec::Tv(350.0, 2.0 * 0.018015 / 950.0), &[1.0]).unwrap();
    assert_relative_eq!(half_full.phase(1).density(), 950.0, max_relative = 1e-9);
    assert_relative_eq!(half_full.volume(), 2.0 * 0.018015 / 950.0, max_relative = 1e-7);
}

#[test]
fn faulty_registrations_are_errors() {
    let water = || Mixture::builder(Model::Srk).component("water");
    let named = |name: &'static str| Quantity::new(name, Dimension::NONE);
    for (builder, cause) in [
        (water().override_property("enthalpy", |_| Ok(0.0)), "model of one's own"),
        (water().override_property("densty", |_| Ok(0.0)), "did you mean `density`"),
        (water().property(named("viscosity"), |_| Ok(0.0)), "already a property"),
    ] {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let faulty = water()
        .property(named("loop"), |phase| Ok(phase.get("loop")?[0]))
        .property(named("nan"), |_| Ok(f64::NAN));
    let mut phase = faulty.build().unwrap().single_phase(Liquid, 300.0, 1e5, &[1.0]).unwrap();
    assert!(phase.get("loop").unwrap_err().to_string().contains("in terms of itself"));
    assert!(phase.get("nan").unwrap_err().to_string().contains("NaN"));
    let weightless = water().override_property("density", |_| Ok(0.0)).build().unwrap();
    assert!(weightless.flash(Spec::Tp(300.0, 1e5), &[1.0]).is_err());
}

#[test]
fn only_the_correlations_in_use_warn() {
    let mut steam =
        peng_robinson(&["water", "n-decane"]).single_phase(Vapor, 1200.0, 1e5, &[1.0, 0.0]).unwrap();
    assert_eq!(steam.warnings(), []);
    steam.viscosity().unwrap();
    let expected = Warning::OutOfRange {
        component: "water".into(),
        curve: Curve::VaporViscosity,
        min: 273.16,
        max: 1073.15,
    };
    assert_eq!(steam.warnings(), [expected]);
}

#[test]
fn a_package_finds_its_mixtures_by_name() {
    let package = PropertyPackage::default()
        .with("steam", peng_robinson(&["air"]))
        .with("steam", peng_robinson(&["water"]));
    assert_eq!((package.iter().len(), package.mixture("steam").unwrap().index_of("H2O")), (1, Some(0)));
    assert!(package.mixture("stem").unwrap_err().to_string().contains("did you mean `steam`"));
}

#[test]
fn a_lumped_oil_flashes_like_the_detailed_one() {
    let names = ["n-heptane", "methane", "n-octane", "CO2", "n-nonane", "n-decane", "propane"];
    let oil = Mixture::builder(Model::PengRobinson)
        .components(names)
        .kij("methane", "n-octane", 0.06)
        .build()
        .unwrap();
    let feed = [10.0, 50.0, 8.0, 5.0, 6.0, 4.0, 17.0];
    let lumping = Lumping::new(&oil, &feed, [("C7+", ["nC7", "nC8", "nC9", "nC10"])]).unwrap();
    let lumped = lumping.lump(&feed).unwrap();
    assert_eq!(lumping.mixture().names(), ["methane", "CO2", "propane", "C7+"]);
    for (back, original) in lumping.delump(&lumped).unwrap().into_iter().zip(feed) {
        assert_relative_eq!(back, original, max_relative = 1e-12);
    }
    let both = |spec| (oil.flash(spec, &feed).unwrap(), lumping.mixture().flash(spec, &lumped).unwrap());
    // In one phase the lump has its reference make-up, and the two models are all but the same.
    let (detailed, simple) = both(Spec::Tp(320.0, 2.5e7));
    assert_relative_eq!(simple.phase(0).ln_phi()[0], detailed.phase(0).ln_phi()[1], epsilon = 2e-4);
    assert_relative_eq!(simple.enthalpy(), detailed.enthalpy(), epsilon = 5.0);
    assert_relative_eq!(simple.volume(), detailed.volume(), max_relative = 2e-4);
    let (detailed, simple) = both(Spec::Tp(320.0, 3e6));
    assert_relative_eq!(simple.vapor_fraction(), detailed.vapor_fraction(), epsilon = 0.002);

    let other = [1.0, 0.0, 0.0, 0.0, 0.0, 9.0, 0.0];
    let mass = |mixture: &Mixture, amounts: &[f64]| {
        amounts.iter().zip(mixture.molar_masses()).map(|(n, m)| n * m).sum::<f64>()
    };
    assert_relative_eq!(
        mass(lumping.mixture(), &lumping.lump(&other).unwrap()),
        mass(&oil, &other),
        max_relative = 1e-12
    );
    assert!(lumping.lump(&[1.0]).is_err());
    assert!(
        Lumping::new(&oil, &feed, [("a", ["nC7"]), ("b", ["heptane"])])
            .unwrap_err()
            .to_string()
            .contains("already")
    );
}
