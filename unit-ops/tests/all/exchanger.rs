//! The heat exchanger against closed forms, and against heating curves that are flashed point by point.

use approx::assert_relative_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use thermo_core::{Mixture, Model, Spec};
use unit_ops::{HeatExchanger, State, Stream, Workspace};

use crate::support::{MONATOMIC, block, conform, hard_states, mixture, perfect_gas, refusal, stream};

fn exchange(label: &str, exchanger: HeatExchanger, hot: &Stream, cold: &Stream) -> State {
    conform(&format!("{label}, {exchanger:?}"), exchanger.cold_medium(cold.medium()), &[hot, cold], 2)
}

/// The temperature difference where the hot stream has given up a `share` of the duty.
fn approach(state: &State, share: f64) -> f64 {
    let duty = state.results()[0];
    let after = |inlet: &Stream, heat: f64| {
        let spec = Spec::Ph(inlet.pressure(), inlet.enthalpy() + heat / inlet.total_flow());
        inlet.medium().mixture().unwrap().flash(spec, inlet.flows()).unwrap().temperature()
    };
    after(&state.inlets()[0], -share * duty) - after(&state.inlets()[1], (1.0 - share) * duty)
}

/// The closest approach and its place, on ever finer grids.
fn closest(state: &State) -> (f64, f64) {
    (0..7).fold((0.0, 0.5), |(_, center), level| {
        let (count, radius) = if level == 0 { (100, 0.5) } else { (10, 0.05 * 0.1f64.powi(level)) };
        let shares =
            (-count..=count).map(|k| (center + radius * f64::from(k) / f64::from(count)).clamp(0.0, 1.0));
        shares.map(|share| (approach(state, share), share)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
    })
}

/// The UA by adaptive Simpson quadrature.
fn conductance(state: &State) -> f64 {
    fn simpson(f: &dyn Fn(f64) -> f64, a: f64, b: f64, [fa, fm, fb]: [f64; 3], depth: u32) -> f64 {
        let (left, right) = (f(0.75 * a + 0.25 * b), f(0.25 * a + 0.75 * b));
        let (coarse, fine) = ((fa + 4.0 * fm + fb) / 6.0, (fa + 4.0 * (left + right) + 2.0 * fm + fb) / 12.0);
        if depth > 22 || (depth > 3 && (fine - coarse).abs() < 1e-8 * fine) {
            return (b - a) * fine;
        }
        let middle = 0.5 * (a + b);
        simpson(f, a, middle, [fa, left, fm], depth + 1) + simpson(f, middle, b, [fm, right, fb], depth + 1)
    }
    let f = |share| approach(state, share).recip();
    state.results()[0] * simpson(&f, 0.0, 1.0, [0.0, 0.5, 1.0].map(f), 0)
}

#[test]
fn constant_heat_capacities_follow_effectiveness_and_transfer_units() {
    for (cold_flow, units) in [(1.0, 2.0), (2.0, 0.01), (2.0, 3.0), (4.0, 12.0), (1e4, 1.0), (2.0, 1e4)] {
        let (hot, cold) = (perfect_gas(1.0, 500.0), perfect_gas(cold_flow, 300.0));
        let state = exchange("gas", HeatExchanger::new().ua(units * MONATOMIC), &hot, &cold);
        let decay = (-units * (1.0 - 1.0 / cold_flow)).exp();
        let effectiveness =
            if cold_flow == 1.0 { units / (1.0 + units) } else { (1.0 - decay) / (1.0 - decay / cold_flow) };
        assert_relative_eq!(state.outlets()[0].temperature(), 500.0 - 200.0 * effectiveness, epsilon = 2e-3);
    }
}

#[test]
fn two_boiling_fluids_pass_ua_times_their_difference() {
    let propane = mixture(&["propane"]);
    let [hot, cold] = [(12e5, 0.9), (5e5, 0.1)].map(|(p, vf)| stream(&propane, &[10.0], Spec::Pvf(p, vf)));
    let state = exchange("boiling", HeatExchanger::new().ua(1e3), &hot, &cold);
    assert_relative_eq!(
        state.results()[0],
        1e3 * (hot.temperature() - cold.temperature()),
        max_relative = 1e-10
    );
}

/// Rates an exchanger by its approach, checks the other four specifications against that, and gives the pinch's place.
fn all_specifications_agree(label: &str, hot: &Stream, cold: &Stream, min_approach: f64) -> f64 {
    let pinched = exchange(label, HeatExchanger::new().min_approach(min_approach), hot, cold);
    let ((least, place), duty) = (closest(&pinched), pinched.results()[0]);
    assert!((least - min_approach).abs() < 1e-5, "{label}: {least} K at {place}");
    let mut others = vec![HeatExchanger::new().ua(conductance(&pinched)), HeatExchanger::new().duty(duty)];
    let by_temperature = [HeatExchanger::hot_outlet_temperature, HeatExchanger::cold_outlet_temperature];
    for (outlet, specify) in pinched.outlets().iter().zip(by_temperature) {
        let state = outlet.equilibrium().unwrap();
        if state.phases().len() <= state.composition().iter().filter(|&&x| x > 0.0).count() {
            others.push(specify(HeatExchanger::new(), outlet.temperature()));
        }
    }
    for other in others {
        assert_relative_eq!(exchange(label, other, hot, cold).results()[0], duty, max_relative = 2e-7);
    }
    place
}

#[test]
fn hard_states_on_either_side() {
    let nitrogen = mixture(&["nitrogen"]);
    for (name, inlet) in hard_states() {
        let [hot, cold] =
            [130.0, -70.0].map(|rise| stream(&nitrogen, &[90.0], Spec::Tp(inlet.temperature() + rise, 2e5)));
        all_specifications_agree(name, &hot, &inlet, 10.0);
        all_specifications_agree(name, &inlet, &cold, 5.0);
    }
}

#[test]
fn pinches_inside() {
    let water = mixture(&["water"]);
    let flue = stream(&mixture(&["nitrogen"]), &[100.0], Spec::Tp(800.0, 1e5));
    let coolant = stream(&water, &[60.0], Spec::Tp(290.0, 3e5));
    let steam = mixture(&["nitrogen", "n-hexane", "water"]);
    let spirit = Mixture::new(Model::Nrtl, ["ethanol", "water"]).unwrap();
    let immiscible = Mixture::new(Model::Unifac, ["toluene", "water"]).unwrap();
    for (label, hot, cold) in [
        ("boiler", &flue, &stream(&water, &[24.0], Spec::Tp(300.0, 40e5))),
        ("wine", &flue, &stream(&spirit, &[5.0, 25.0], Spec::Tp(300.0, 5e5))),
        ("heteroazeotrope", &flue, &stream(&immiscible, &[14.0, 12.0], Spec::Tp(300.0, 5e5))),
        ("condenser", &stream(&water, &[10.0], Spec::Tp(550.0, 1e5)), &coolant),
        ("three phases", &stream(&steam, &[0.5, 5.0, 8.0], Spec::Tp(480.0, 2e5)), &coolant),
        ("tangent", &stream(&mixture(&["carbon dioxide"]), &[60.0], Spec::Tp(390.0, 90e5)), &coolant),
    ] {
        let place = all_specifications_agree(label, hot, cold, 4.0);
        assert!((0.01..0.99).contains(&place), "{label}: {place}");
    }
}

#[test]
fn with_one_side_empty_no_heat_passes() {
    let (hot, cold) = (perfect_gas(1.0, 500.0), perfect_gas(0.0, 300.0));
    for exchanger in [HeatExchanger::new().hot_outlet_temperature(350.0), HeatExchanger::new().ua(10.0)] {
        let state = exchange("empty", exchanger, &hot, &cold);
        assert_eq!((state.results()[0], state.outlets()[0].values()), (0.0, hot.values()));
        assert!(state.warnings()[0].contains("cold side"));
    }
}

#[test]
fn a_cross_is_computed_and_then_refused() {
    let (hot, cold, new) = (perfect_gas(1.0, 500.0), perfect_gas(4.0, 300.0), HeatExchanger::new);
    for (exchanger, inlets, outlets, words) in [
        (new().cold_outlet_temperature(450.0), [&hot, &cold], [300.0, 450.0], "below the cold inlet"),
        (new().hot_outlet_temperature(260.0), [&hot, &cold], [260.0, 360.0], "below the cold inlet"),
        (new().duty(1e9), [&hot, &cold], [300.0, 500.0], "cross"),
        (new().hot_outlet_temperature(550.0), [&hot, &cold], [550.0, 300.0], "from cold to hot"),
        (new().ua(1e9), [&cold, &hot], [350.0, 300.0], "is below the cold inlet"),
        (new().min_approach(250.0), [&hot, &cold], [500.0, 300.0], "closer than"),
    ] {
        let (block, workspace) = (block(exchanger, &inlets, 2), &mut Workspace::default());
        let mut state = block.new_state();
        state.inlets_mut().iter_mut().zip(inlets).for_each(|(inlet, given)| inlet.receive(given));
        block.compute(&mut state, workspace).unwrap();
        block.flash_outlets(&mut state, workspace).unwrap();
        assert!(block.differentiate(&state, workspace, &mut Vec::new()).unwrap());
        for (outlet, expected) in state.outlets().iter().zip(outlets) {
            assert_relative_eq!(outlet.temperature(), expected, epsilon = 1e-2);
        }
        let message = block.verify(&mut state, workspace).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_cross_inside_is_found() {
    let both = mixture(&["nitrogen", "water"]);
    let gas = stream(&both, &[100.0, 0.0], Spec::Tp(700.0, 1e5));
    let water = stream(&both, &[0.0, 30.0], Spec::Tp(300.0, 10e5));
    let message = refusal(HeatExchanger::new().hot_outlet_temperature(310.0), &[&gas, &water], 2);
    assert!(message.contains("cross inside"), "{message}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16, rng_seed: RngSeed::Fixed(1), max_shrink_iters: 0, failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn random_wet_hydrocarbons_are_rated_along_their_curves(
        flows in prop::array::uniform2(prop::array::uniform4(-3.0..2.0f64)),
        pressures in prop::array::uniform2(1e5..80e5),
        (hot, cold) in (380.0..560.0, 240.0..340.0),
        min_approach in 0.5..30.0,
    ) {
        let wet = mixture(&["methane", "propane", "n-heptane", "water"]);
        let [hot, cold] = [0, 1].map(|k| stream(&wet, &flows[k].map(f64::exp), Spec::Tp([hot, cold][k], pressures[k])));
        all_specifications_agree("random", &hot, &cold, min_approach);
    }
}
