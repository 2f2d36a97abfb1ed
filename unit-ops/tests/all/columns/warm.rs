//! Warm starts and sensitivities.

use thermo_core::Spec;
use unit_ops::{State, Workspace};

use super::features::complex;
use super::{BAR, Run, assert_close, depropanizer, natural_gas_liquids, stream};

#[test]
fn a_warm_start_gives_the_cold_answer_whatever_came_before() {
    let feed = natural_gas_liquids();
    let mixture = feed.medium().mixture().unwrap();
    let factors = [
        [1.01; 6],
        [1.0, 1.0 + 1e-9, 1.0, 1.0, 1.0, 1.0],
        [0.0, 1.0, 1.0, 1.0, 1.0, 0.0],
        [1e-25, 1.3, 0.2, 1.0, 1.0, 1e-12],
        [0.1; 6],
        [3.0, 0.6, 2.0, 1.0, 0.1, 3.0],
        [1.0, 0.0, 1.0, 1.0, 1.0, 1.0],
        [40.0; 6],
        [1.0; 6],
    ];
    for column in [
        depropanizer().reflux_ratio(3.0).distillate_flow(112.5),
        depropanizer().reflux_ratio(3.0).distillate_purity("propane", 0.85),
        depropanizer().distillate_recovery("propane", 0.98).bottoms_recovery("isobutane", 0.95),
    ] {
        let Run { block, mut state } = Run::solved(column, std::slice::from_ref(&feed));
        let workspace = &mut Workspace::default();
        for factors in factors {
            let flows: Vec<f64> =
                feed.flows().iter().zip(factors).map(|(flow, factor)| flow * factor).collect();
            let changed = stream(mixture, &flows, Spec::Pvf(17.0 * BAR, 0.1));
            state.inlets_mut()[0].receive(&changed);
            let (warm, cold) = (block.compute(&mut state, workspace), block.run(&[&changed]));
            assert_eq!(warm.is_ok(), cold.is_ok(), "{factors:?}");
            for (found, expected) in cold.iter().flat_map(|cold| state.outputs().zip(cold.outputs())) {
                assert_close(found, expected, 1e-9);
            }
        }
    }
}

/// Compares the change of every output, traces too, with central differences, relative to the output's own size.
pub(super) fn check_sensitivities(Run { block, state }: &Run) {
    let (workspace, mut jacobian) = (&mut Workspace::default(), Vec::new());
    assert!(block.differentiate(state, workspace, &mut jacobian).unwrap());
    for (input, value) in state.inputs().enumerate() {
        let mut at = |value: f64| -> Vec<f64> {
            let mut moved: State = state.clone();
            match block.inlets().iter().position(|port| port.places().contains(&input)) {
                Some(inlet) => {
                    moved.inlets_mut()[inlet].values_mut()[input - block.inlets()[inlet].places().start] =
                        value
                }
                None => moved.parameters_mut().set(input - block.first_parameter(), value),
            }
            block.compute(&mut moved, workspace).unwrap();
            moved.outputs().collect()
        };
        let step = if value.abs() < 1e-6 { 1e-5 } else { 1e-6 * value.abs() };
        let low = if value.abs() < 1e-6 { value } else { value - step };
        let (above, below) = (at(value + step), at(low));
        for (output, (above, below)) in above.iter().zip(below).enumerate() {
            let (exact, found) =
                (jacobian[output * block.input_count() + input] * (value + step - low), above - below);
            let names =
                || [block.output(output), block.input(input)].map(|name| name.unwrap().name().to_owned());
            assert!(
                (exact - found).abs() <= 1e-4 * found.abs() + 2e-11 * above.abs(),
                "{:?}: {exact:e} for {found:e}",
                names()
            );
        }
    }
}

#[test]
fn sensitivities_agree_with_differences() {
    let (column, feeds) = complex();
    for column in [
        column.clone().reflux_ratio(5.0).bottoms_flow(150.0),
        column.clone().reboiler_duty(6e6).distillate_recovery("propane", 0.7),
        column.bottoms_purity("propane", 0.02).stage_temperature(5, 328.0),
    ] {
        check_sensitivities(&Run::new(column, &feeds, 4).unwrap());
    }
    let column = depropanizer().pressure_drop(0.4 * BAR).boilup_ratio(2.5).reflux_flow(340.0);
    check_sensitivities(&Run::solved(column, &[natural_gas_liquids()]));
}
