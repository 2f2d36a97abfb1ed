//! Closed loops.

use dae_integrate::{Bdf, Options, Stepper};
use dae_optimize::{Controller, Error, Expr, Problem, Sqp, Stage, Variable};

use crate::problems::Setup;
use crate::problems::tracking::{CSTR_TARGETS, cstr, cstr_nmpc};
use crate::reference::optimum;
use crate::support::{assert_near, ode};

/// Runs the tank for 50 samples, and returns the controls, the final state and the cost by Simpson's rule.
fn closed_loop(
    mut control: impl FnMut(&mut Controller, &[f64]) -> Vec<f64>,
) -> (Vec<Vec<f64>>, Vec<f64>, f64) {
    let mut controller = Controller::new(&cstr_nmpc(Setup::default()).unwrap(), Sqp::new()).unwrap();
    let mut plant = Bdf::new(cstr().unwrap(), &Options::new().tolerances(1e-10, 1e-12)).unwrap();
    let (mut applied, mut cost) = (Vec::new(), 0.0);
    for sample in 0..50 {
        let controls = control(&mut controller, plant.state().values());
        controller.shift();
        plant.state_mut().parameters_mut().copy_from_slice(&controls);
        for k in 0..=20 {
            let state = plant.advance(f64::from(20 * sample + k)).unwrap().values().iter().chain(&controls);
            let rate: f64 = state
                .zip(CSTR_TARGETS)
                .map(|(value, (_, target, weight))| weight * (value - target).powi(2))
                .sum();
            cost += rate / 3.0 * if k % 20 == 0 { 1.0 } else { f64::from(2 + k % 2 * 2) };
        }
        applied.push(controls);
    }
    (applied, plant.state().values().to_vec(), cost)
}

fn numbers(list: &serde_json::Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn the_converged_loop_is_the_reference() {
    let (reference, mut iterations) = (optimum("cstr_nmpc")["closed_loop"].take(), 0);
    let (applied, state, cost) = closed_loop(|controller, state| {
        iterations += controller.solve(state).unwrap().iterations();
        controller.controls()
    });
    assert_near(&[cost / reference["cost"].as_f64().unwrap()], &[1.0], 2e-6);
    assert_near(&state, &numbers(&reference["final_state"]), 1e-4);
    for (found, expected) in applied.iter().zip(reference["controls"].as_array().unwrap()) {
        assert_near(&found[..1], &numbers(expected)[..1], 2e-3);
        assert_near(&found[1..], &numbers(expected)[1..], 1.0);
    }
    assert!(iterations <= 150, "{iterations}");
}

#[test]
fn real_time_iterations_cost_hardly_more() {
    let (_, _, cost) = closed_loop(|controller, state| {
        controller.prepare().unwrap();
        controller.feedback(state).unwrap()
    });
    assert_near(&[cost / optimum("cstr_nmpc")["closed_loop"]["cost"].as_f64().unwrap()], &[1.0], 1e-3);
}

/// With `x' = u` and steps of one, the plant is `x += u`.
#[test]
fn set_points_time_and_disturbances_are_followed() {
    for (squares, real_time) in [(true, false), (true, true), (false, false), (false, true)] {
        let mut problem = Problem::new();
        let offset = problem.variable(Variable::new("offset", 0.0, 0.0..=0.0));
        let stage = Stage::new("horizon", ode!(_; x = 0.0; u = 0.0 => [u]), 6.0).intervals(6);
        let horizon = problem.stage(stage.control(Variable::new("u", 0.0, -1.0..=1.0)));
        let error = Expr::named("x") - &offset - 0.1 * Expr::time();
        problem.minimize(horizon.integral(if squares { error.square() } else { &error * &error }));
        problem.constrain_path("ceiling", horizon, "x", ..=8.0);
        let (mut controller, mut x) = (Controller::new(&problem, Sqp::new()).unwrap(), 0.0);
        for sample in 0..40 {
            match sample {
                5 => controller.set(&offset, 2.0).unwrap(),
                // No control can meet the ceiling from here.
                15 if real_time => x = 10.0,
                _ => {}
            }
            x += match real_time {
                true => controller.feedback(&[x]).unwrap()[0],
                false => controller.solve(&[x]).map(|_| controller.controls()[0]).unwrap(),
            };
            controller.shift();
        }
        assert_near(&[x], &[6.0], if squares || !real_time { 1e-4 } else { 1e-2 });
        assert!(matches!(controller.solve(&[10.0]), Err(Error::Infeasible { .. })));
        assert!(controller.solve(&[6.5]).is_ok());
        assert!(controller.feedback(&[f64::NAN]).is_err() && controller.solve(&[]).is_err());
        assert!(controller.set(&(offset + 1.0), 0.0).is_err());
    }
}
