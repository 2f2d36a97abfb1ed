//! What the integrators say when they cannot go on.

use std::sync::atomic::{AtomicUsize, Ordering};

use dae_integrate::{
    Bdf, EquationSet, Error, Method, Options, PlainModel, Refusal, State, Stepper, Variables,
};
use process_quantity::{Dimension, Quantity};

use crate::{METHODS, variables};

fn failure(method: Method, set: impl EquationSet, stop: f64) -> Error {
    let options = Options::new().tolerances(1e-4, 1e-7);
    method.stepper(set, &options).and_then(|mut stepper| stepper.advance(stop).cloned()).unwrap_err()
}

fn stopped(error: Error) -> (State, Error) {
    match error {
        Error::Stopped { state, cause, .. } => (*state, *cause),
        other => panic!("{other}"),
    }
}

#[test]
fn passing_refusals_and_nan_shorten_the_step() {
    for method in METHODS {
        let calls = AtomicUsize::new(0);
        let set = PlainModel::new(variables(&[1.0], &[]), |at, f| {
            f[0] = at.rates[0] + at.values[0];
            match calls.fetch_add(1, Ordering::Relaxed) {
                40 => return Err(Refusal::new("not now")),
                70 => f[0] = f64::NAN,
                _ => {}
            }
            Ok(())
        });
        let mut stepper = method.stepper(&set, &Options::new()).unwrap();
        assert!((stepper.advance(3.0).unwrap().values()[0] - (-3.0_f64).exp()).abs() < 1e-3);
        assert!(stepper.work().rejected_steps >= 2);
    }
}

#[test]
fn a_singular_iteration_matrix_shortens_the_step() {
    // The first step or substep has the length 1/2, at which the matrix `1/h - 2` vanishes.
    for (method, step) in [(Method::Euler, 0.5), (Method::Bdf, 0.5), (Method::Extrapolation, 1.5)] {
        let growth = model!(variables(&[1.0], &[]), |at, f| f[0] = at.rates[0] - 2.0 * at.values[0]);
        let mut stepper = method.stepper(growth, &Options::new().fixed_step(step).max_order(2)).unwrap();
        stepper.step(10.0).unwrap();
        assert_eq!((stepper.state().time(), stepper.work().rejected_steps), (0.25 * step, 1), "{method}");
    }
}

#[test]
fn a_lasting_failure_returns_the_last_good_state() {
    for method in METHODS {
        for (refusal, words) in [(Some(Refusal::new("too late")), "too late"), (None, "equation 0")] {
            let set = PlainModel::new(variables(&[0.0], &[]), |at, f| {
                f[0] = if at.time > 1.0 { f64::NAN } else { at.rates[0] - 2.0 };
                refusal.clone().filter(|_| at.time > 1.0).map_or(Ok(()), Err)
            });
            let (state, cause) = stopped(failure(method, set, 2.0));
            assert!(
                (state.time() - 1.0).abs() < 1e-9 && (state.values()[0] - 2.0).abs() < 1e-8,
                "{method}: {state:?}"
            );
            assert!(cause.to_string().contains(words), "{cause}");
        }
    }
}

#[test]
fn a_solution_that_meets_the_edge_of_the_model_stops_with_its_refusal() {
    for method in METHODS {
        for start in [1.0, 1.0999, 1.1] {
            let set = PlainModel::new(variables(&[start], &[]), |at, f| {
                f[0] = at.rates[0] - 0.01;
                if at.values[0] > 1.1 { Err(Refusal::new("the tank overflows")) } else { Ok(()) }
            });
            let exact = model!(variables(&[start], &[]), |at, f| {
                f[0] = at.rates[0] - 0.01;
                if at.values[0] > 1.1 {
                    return Err(Refusal::new("the tank overflows"));
                }
            });
            assert!(failure(method, set, 20.0).to_string().ends_with("the tank overflows"));
            let (state, cause) = stopped(failure(method, exact, 20.0));
            assert!(
                (1.1 - 1e-9..=1.1).contains(&state.values()[0]) && matches!(cause, Error::Refused(_)),
                "{method}: {cause}"
            );
        }
    }
}

#[test]
fn a_fatal_refusal_is_not_retried() {
    for method in METHODS {
        let refusals = AtomicUsize::new(0);
        let set = PlainModel::new(variables(&[0.0], &[]), |at, f| {
            f[0] = at.rates[0] - 1.0;
            if at.time > 1.0 {
                refusals.fetch_add(1, Ordering::Relaxed);
                return Err(Refusal::caused_by(std::fmt::Error).fatal());
            }
            Ok(())
        });
        assert!(matches!(stopped(failure(method, &set, 2.0)).1, Error::Refused(_)));
        assert_eq!(refusals.load(Ordering::Relaxed), 1);
    }
}

#[test]
fn a_solution_that_blows_up_or_leaves_its_bounds_is_stopped() {
    for method in METHODS {
        let runaway =
            model!(variables(&[1.0], &[]), |at, f| f[0] = at.rates[0] - at.values[0] * at.values[0]);
        let (state, cause) = stopped(failure(method, runaway, 2.0));
        assert!((state.time() - 1.0).abs() < 0.02 && cause.to_string().contains("`y0`"), "{method}: {cause}");

        let mut variables = Variables::new();
        variables.differential(Quantity::new("level", Dimension::LENGTH).at_least(0.0), 1.0);
        let (state, cause) =
            stopped(failure(method, model!(variables, |at, f| f[0] = at.rates[0] + 1.0), 2.0));
        assert!((state.time() - 1.0).abs() < 1e-4 && state.values()[0] >= 0.0, "{method}: {state:?} {cause}");
        assert_eq!(cause.to_string(), "`level` leaves its bounds");
    }
}

#[test]
fn higher_index_and_singular_models_are_named_as_such() {
    for method in METHODS {
        let index_two = model!(variables(&[0.0], &[0.0]), |at, f| {
            f[0] = at.rates[0] - at.values[1];
            f[1] = at.values[0] - at.time.sin();
        });
        let pendulum = model!(variables(&[0.6, -0.8, 0.0, 0.0], &[1.0]), |at, f| {
            let (y, rate) = (at.values, at.rates);
            f.copy_from_slice(&[
                rate[0] - y[2],
                rate[1] - y[3],
                rate[2] + y[4] * y[0],
                rate[3] + y[4] * y[1] + 9.81,
                y[0] * y[0] + y[1] * y[1] - 1.0,
            ]);
        });
        for set in [&index_two as &dyn EquationSet, &pendulum] {
            let plain = PlainModel::new(set.variables().clone(), |at, f| {
                set.residuals(at, &mut Default::default(), f)
            });
            for error in [failure(method, set, 1.0), failure(method, plain, 1.0)] {
                assert!(
                    matches!(&error, Error::HigherIndex { variable, .. } if variable == "`z0`"),
                    "{error}"
                );
            }
        }
        let twice = model!(variables(&[1.0], &[0.0, 0.0]), |at, f| {
            f[0] = at.rates[0] + at.values[1];
            f[1] = at.values[1] + at.values[2] - 1.0;
            f[2] = 3.0 * f[1];
        });
        let unused = model!(variables(&[1.0], &[0.0]), |at, f| f.fill(at.rates[0] + at.values[0]));
        for error in [failure(method, twice, 1.0), failure(method, unused, 1.0)] {
            assert!(
                matches!(&error, Error::Singular { variable, .. } if variable.starts_with("`z")),
                "{error}"
            );
        }
        let rootless = model!(variables(&[], &[1.0]), |at, f| f[0] = at.values[0].powi(2) + 1.0);
        assert!(matches!(failure(method, rootless, 1.0), Error::NotConverged { .. }));
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    let set = model!(variables(&[1.0], &[]), |at, f| f[0] = at.rates[0] + at.values[0]);
    let new = Options::new;
    for options in [
        new().tolerances(0.0, 1.0),
        new().tolerances(1e-6, f64::NAN),
        new().max_step(0.0),
        new().fixed_step(-1.0),
        new().max_order(0),
    ] {
        assert!(matches!(Bdf::new(&set, &options), Err(Error::Invalid { .. })), "{options:?}");
    }
    let mut bdf = Bdf::new(&set, &new().max_steps(5)).unwrap();
    for stop in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(bdf.advance(stop).unwrap_err().to_string().contains("stop time"));
    }
    assert!(matches!(stopped(bdf.advance(1.0).unwrap_err()).1, Error::TooManySteps { limit: 5, .. }));
    bdf.state_mut().values_mut()[0] = f64::NAN;
    assert!(bdf.advance(1.0).unwrap_err().to_string().contains("`y0`"));
    *bdf.state_mut() = State::default();
    assert!(matches!(bdf.advance(1.0), Err(Error::Invalid { .. })));
}
