//! Exact derivatives against central differences.

use thermo_core::{
    Component, Conditions, Derivatives, Equilibrium, Error, Interactions, Mixture, Model, PhaseKind,
    PhaseProperties, Sensitivity, Slopes, Spec, Workspace,
};

const WET_GAS: [&str; 6] = ["nitrogen", "methane", "carbon dioxide", "propane", "n-decane", "water"];

/// Differentiates `function` in variable `j`, one-sidedly at zero. Both formulas are of second order.
fn difference(function: impl Fn(&[f64]) -> Vec<f64>, at: &[f64], j: usize, step: f64) -> Vec<f64> {
    let shifted = |by: f64| {
        let mut point = at.to_vec();
        point[j] += by * step;
        function(&point)
    };
    let stencil: &[_] =
        if at[j] == 0.0 { &[(0.0, -1.5), (1.0, 2.0), (2.0, -0.5)] } else { &[(-1.0, -0.5), (1.0, 0.5)] };
    let values: Vec<_> = stencil.iter().map(|&(by, _)| shifted(by)).collect();
    (0..values[0].len())
        .map(|i| stencil.iter().zip(&values).map(|((_, w), v)| w * v[i]).sum::<f64>() / step)
        .collect()
}

/// Compares a derivative with a difference, allowing for the rounding error of `value` over `step`.
#[track_caller]
fn assert_slope(exact: f64, differenced: f64, value: f64, step: f64, what: &str) {
    let tolerance = 2e-5 * exact.abs() + 2e-11 * value.abs() / step;
    assert!((exact - differenced).abs() <= tolerance, "{what}: {exact} is not {differenced}");
}

#[test]
fn a_phase_has_the_derivatives_of_its_properties() {
    let variants =
        [(Model::PengRobinson, Interactions::Databank, false), (Model::Srk, Interactions::None, true)];
    let states =
        [(PhaseKind::Liquid, 300.0, 2e5), (PhaseKind::Vapor, 500.0, 3e6), (PhaseKind::Vapor, 1700.0, 5e7)];
    for ((model, interactions, translated), (kind, t, p)) in
        variants.into_iter().flat_map(|v| states.map(|s| (v, s)))
    {
        let builder = Mixture::builder(model).components(WET_GAS).interactions(interactions);
        let mixture = builder.volume_translation(translated).build().unwrap();
        let evaluate = |point: &[f64]| {
            let at = Conditions { kind, temperature: point[6], pressure: point[7], composition: &point[..6] };
            let mut phase = PhaseProperties::default();
            mixture.evaluate_into(&at, Derivatives::All, &mut phase, &mut Workspace::default()).unwrap();
            phase
        };
        let values = |point: &[f64]| {
            let phase = evaluate(point);
            [&[phase.enthalpy(), phase.entropy(), phase.volume()], phase.ln_phi()].concat()
        };
        let point = [0.05, 0.15, 0.1, 0.2, 0.4, 0.1, t, p];
        let (phase, mut entropy) = (evaluate(&point), Slopes::default());
        phase.entropy_slopes_into(&mut entropy);
        for j in 0..8 {
            let molar = [phase.enthalpy_slopes(), &entropy, phase.volume_slopes()]
                .map(|slopes| [&slopes.amounts[..], &[slopes.temperature, slopes.pressure]].concat()[j]);
            let of_ln_phi =
                [phase.ln_phi_by_amounts(), phase.ln_phi_by_temperature(), phase.ln_phi_by_pressure()]
                    .concat();
            let exact = [&molar, &of_ln_phi[6 * j..][..6]].concat();
            let step = 1e-4 * point[j];
            for (i, differenced) in difference(values, &point, j, step).into_iter().enumerate() {
                let what = format!("{model:?} {kind} at {t} K, property {i} in variable {j}");
                assert_slope(exact[i], differenced, 1e-3 * values(&point)[i], step, &what);
            }
        }
    }
}

type Variant = fn(f64, f64) -> Spec;

/// Every specification of a state, as its variant and its two values.
fn specifications(state: &Equilibrium) -> [(Variant, f64, f64); 9] {
    let (t, p, vapor) = (state.temperature(), state.pressure(), state.vapor_fraction());
    [
        (Spec::Tp, t, p),
        (Spec::Ph, p, state.enthalpy()),
        (Spec::Ps, p, state.entropy()),
        (Spec::Tv, t, state.volume()),
        (Spec::Uv, state.internal_energy(), state.volume()),
        (Spec::Th, t, state.enthalpy()),
        (Spec::Pvf, p, vapor),
        (Spec::Tvf, t, vapor),
        (Spec::Hvf, state.enthalpy(), vapor),
    ]
}

/// Checks every gradient of the state at `spec`, for those of its `specifications` that are listed.
fn check_sensitivities(mixture: &Mixture, spec: Spec, feed: &[f64], phases: usize, variants: &[usize]) {
    let (n, state) = (feed.len(), mixture.flash(spec, feed).unwrap());
    assert_eq!(state.phases().len(), phases, "{state:?}");
    for (variant, first, second) in variants.iter().map(|&v| specifications(&state)[v]) {
        let values = |point: &[f64]| {
            let state = mixture.flash(variant(point[n], point[n + 1]), &point[..n]).unwrap();
            let total: f64 = point[..n].iter().sum();
            let (t, p, vapor) = (state.temperature(), state.pressure(), state.vapor_fraction());
            let mut values = vec![state.entropy(), t, p, state.enthalpy(), state.volume(), vapor];
            for phase in state.phases() {
                values.push(phase.enthalpy());
                values.extend(phase.composition().iter().map(|x| total * phase.fraction() * x));
            }
            values
        };
        let (spec, mut found) = (variant(first, second), Sensitivity::default());
        mixture.sensitivity_into(spec, &state, &mut found, &mut Workspace::default()).unwrap();
        let mut exact = vec![found.entropy(), found.temperature(), found.pressure(), found.enthalpy()];
        exact.extend([found.volume(), found.vapor_fraction()]);
        for k in 0..phases {
            exact.push(found.phase_enthalpy(k));
            exact.extend((0..n).map(|i| found.phase_amount(k, i)));
        }
        assert!(exact.concat().iter().all(|slope| slope.is_finite()));

        let point = [state.composition(), &[first, second]].concat();
        let centre = values(&point);
        for j in 0..n + 2 {
            // Entropy has no finite slope in an absent component, and a fraction ends at 0 and 1.
            let dilute = j < n && point[j] < 1e-6;
            let at_an_end = j > n && (second == 0.0 || second == 1.0);
            if at_an_end || (dilute && (point[j] > 0.0 || matches!(spec, Spec::Ps(..)))) {
                continue;
            }
            let step = if dilute { 1e-7 } else { 1e-6 * point[j].abs() };
            for (i, differenced) in
                difference(values, &point, j, step).into_iter().enumerate().skip(dilute.into())
            {
                assert_slope(
                    exact[i][j],
                    differenced,
                    centre[i],
                    step,
                    &format!("{spec}: result {i} in variable {j}"),
                );
            }
        }
    }
}

const ALL: [usize; 9] = [0, 1, 2, 3, 4, 5, 6, 7, 8];

#[test]
fn sensitivities_of_one_two_and_three_phases() {
    for interactions in [Interactions::Databank, Interactions::None] {
        let mixture = Mixture::builder(Model::PengRobinson).components(WET_GAS).interactions(interactions);
        let mixture = mixture.build().unwrap();
        let wet = [0.05, 0.35, 0.1, 0.1, 0.2, 0.2];
        check_sensitivities(&mixture, Spec::Tp(600.0, 2e6), &wet, 1, &ALL[..5]);
        check_sensitivities(&mixture, Spec::Tp(450.0, 2e6), &wet, 2, &ALL);
        check_sensitivities(&mixture, Spec::Tp(380.0, 2e6), &wet, 3, &ALL);
        check_sensitivities(&mixture, Spec::Tp(300.0, 2e7), &[0.01, 0.05, 0.04, 0.2, 0.5, 0.2], 2, &ALL[..3]);
    }
}

#[test]
fn sensitivities_to_absent_components_and_of_traces() {
    let mixture = Mixture::new(Model::Srk, WET_GAS).unwrap();
    check_sensitivities(&mixture, Spec::Tp(330.0, 2e6), &[0.0, 0.4, 1e-30, 0.3, 0.3, 0.0], 2, &ALL);
}

#[test]
fn sensitivities_at_bubble_and_dew_points() {
    let mixture = Mixture::new(Model::PengRobinson, ["ethane", "propane", "n-pentane"]).unwrap();
    for fraction in [0.0, 1.0] {
        check_sensitivities(&mixture, Spec::Pvf(1e6, fraction), &[0.2, 0.5, 0.3], 2, &ALL[6..]);
    }
}

#[test]
fn sensitivities_of_a_boiling_pure_fluid() {
    let mixture = Mixture::new(Model::PengRobinson, ["propane", "n-butane"]).unwrap();
    check_sensitivities(&mixture, Spec::Pvf(5e5, 0.4), &[1.0, 0.0], 2, &ALL[1..]);

    let state = mixture.flash(Spec::Pvf(5e5, 0.4), &[1.0, 0.0]).unwrap();
    let outcome = mixture.sensitivity_into(
        Spec::Tp(0.0, 0.0),
        &state,
        &mut Default::default(),
        &mut Default::default(),
    );
    assert!(matches!(outcome, Err(Error::NotDifferentiable { .. })));
}

#[test]
fn sensitivities_with_inert_solids() {
    let solids = [("sand", 0.06, 2650.0, 45.0), ("soot", 0.012, 1800.0, 9.0)];
    let solids = solids.map(|(name, mass, density, cp)| Component::solid(name, mass, density, cp).unwrap());
    let mixture = Mixture::builder(Model::Srk).component("methane").components(solids).component("n-hexane");
    check_sensitivities(&mixture.build().unwrap(), Spec::Tp(350.0, 1e6), &[0.3, 0.2, 0.1, 0.4], 3, &ALL);
}
