//! The integrators on problems with closed-form solutions.

use approx::assert_relative_eq;
use dae_integrate::{
    Crossing, EquationSet, Events, Method, Model, Options, PlainModel, State, Stepper, Variables,
};

use crate::problems::Problem;
use crate::problems::small::{Akzo, Robertson};
use crate::solutions::{SOLUTIONS, error, numbers};
use crate::{ACCURATE, METHODS, variables};

/// `y' = -k z`, `z = y²`, `q' = z`; so `y = y0 / (1 + k y0 t)` and `q = (y0 - y) / k`.
fn decay() -> impl EquationSet {
    let mut variables = variables(&[1.0], &[0.3]);
    variables.quadrature("q");
    variables.parameter("k", 1.0);
    model!(variables, |at, f| {
        f[0] = at.rates[0] + at.parameters[0] * at.values[1];
        f[1] = at.values[1].sqrt() - at.values[0];
        f[2] = at.values[1];
    })
}

/// Directions along the first initial value and the first parameter.
fn seed(stepper: &mut dyn Stepper) {
    let state = stepper.state_mut();
    state.set_directions(2);
    state.sensitivities_mut()[0] = 1.0;
    state.parameter_directions_mut()[1] = 1.0;
}

#[test]
fn fixed_steps_show_each_order() {
    let cases = [(Method::Euler, 1)]
        .into_iter()
        .chain(ACCURATE.into_iter().flat_map(|method| (1..=5).map(move |k| (method, k))));
    for (method, order) in cases {
        let step = if method == Method::Extrapolation { 0.1 } else { 0.0125 };
        let [coarse, fine] =
            [step, 0.5 * step].map(|step| {
                let options = Options::new().tolerances(1e-13, 1e-13).fixed_step(step).max_order(order);
                // Above order 4, extrapolation has its full order only without algebraic equations.
                let set: Box<dyn EquationSet> = match (method, order) {
                    (Method::Extrapolation, 5) => Box::new(
                        model!(variables(&[1.0], &[]), |at, f| f[0] = at.rates[0] + at.values[0].powi(2))
                    ),
                    _ => Box::new(decay()),
                };
                (method.stepper(set, &options).unwrap().advance(1.0).unwrap().values()[0] - 0.5).abs()
            });
        let observed = (coarse / fine).log2();
        assert!((observed - order as f64).abs() < 0.35, "{method} of order {order}: {coarse:e}, {fine:e}");
    }
}

#[test]
fn sensitivities_are_the_derivatives_of_the_very_steps() {
    for method in METHODS {
        // The steps are so long that the discrete solution is far from the true one.
        let options = Options::new().tolerances(1e-13, 1e-13).fixed_step(0.02).max_order(2);
        let run = |start: f64, rate: f64| {
            let mut stepper = method.stepper(decay(), &options).unwrap();
            seed(&mut *stepper);
            (stepper.state_mut().values_mut()[0], stepper.state_mut().parameters_mut()[0]) = (start, rate);
            let state = stepper.advance(0.4).unwrap().clone();
            assert_eq!(stepper.work().steps, 20, "{method}");
            state
        };
        let (base, shift) = (run(1.0, 3.0), 1e-4);
        assert!((base.values()[0] - 1.0 / 2.2).abs() > 1e-5);
        for (direction, (start, rate)) in [(shift, 0.0), (0.0, shift)].into_iter().enumerate() {
            let (ahead, behind) = (run(1.0 + start, 3.0 + rate), run(1.0 - start, 3.0 - rate));
            for k in 0..3 {
                let difference = (ahead.values()[k] - behind.values()[k]) / (2.0 * shift);
                assert_relative_eq!(base.sensitivities()[2 * k + direction], difference, epsilon = 1e-8);
            }
        }
    }
}

#[test]
fn quadratures_and_sensitivities_interpolate() {
    for method in ACCURATE {
        let mut stepper = method.stepper(decay(), &Options::new().tolerances(1e-9, 1e-9)).unwrap();
        seed(&mut *stepper);
        while stepper.state().time() < 1.0 {
            stepper.step(5.0).unwrap();
        }
        let mut state = stepper.state().clone();
        stepper.interpolate(1.0, &mut state).unwrap();
        assert_relative_eq!(state.values(), &[0.5, 0.25, 0.5][..], epsilon = 1e-7);
        assert_relative_eq!(state.rates(), &[-0.25, -0.25, 0.25][..], epsilon = 1e-6);
        assert_relative_eq!(
            state.sensitivities(),
            &[0.25, -0.25, 0.25, -0.25, 0.75, -0.25][..],
            epsilon = 1e-7
        );
        assert!(stepper.interpolate(6.0, &mut state).is_err());
    }
}

#[test]
fn sensitivities_are_accurate_where_the_state_is_steady() {
    for method in ACCURATE {
        let mut variables = variables(&[1.0], &[]);
        variables.parameter("feed", 1.0);
        let tank = model!(variables, |at, f| f[0] = at.rates[0] + at.values[0] - at.parameters[0]);
        let mut stepper = method.stepper(tank, &Options::new()).unwrap();
        seed(&mut *stepper);
        let left = (-3.0_f64).exp();
        assert_relative_eq!(
            stepper.advance(3.0).unwrap().sensitivities(),
            &[left, 1.0 - left][..],
            epsilon = 1e-5
        );
    }
}

#[test]
fn a_singular_mass_matrix_conserves_the_total_at_a_start() {
    // A and B are in equilibrium, B = K A, and B decays: the total falls at the rate K/(1 + K).
    for method in ACCURATE {
        let mut variables = variables(&[4.0, 0.0], &[]);
        variables.parameter("K", 3.0);
        let set = model!(variables, |at, f| {
            f[0] = at.rates[0] + at.rates[1] + at.values[1];
            f[1] = at.values[1] - at.parameters[0] * at.values[0];
        });
        let mut stepper = method.stepper(set, &Options::new().tolerances(1e-9, 1e-9)).unwrap();
        seed(&mut *stepper);
        stepper.initialize().unwrap();
        assert_relative_eq!(stepper.state().values(), &[1.0, 3.0][..], epsilon = 1e-10);
        let (state, left) = (stepper.advance(2.0).unwrap(), (-1.5_f64).exp());
        assert_relative_eq!(state.values()[0], left, epsilon = 1e-7);
        assert_relative_eq!(state.sensitivities()[..2], [0.25 * left, -0.375 * left][..], epsilon = 1e-7);
    }
}

#[test]
fn equations_may_be_nonlinear_in_the_rates() {
    for method in ACCURATE {
        let set = model!(variables(&[1.0], &[]), |at, f| {
            let growth = at.rates[0] / at.values[0];
            f[0] = growth.powi(3) + growth - at.time.cos().powi(3) - at.time.cos();
        });
        let mut stepper = method.stepper(set, &Options::new().tolerances(1e-8, 1e-8)).unwrap();
        assert_relative_eq!(stepper.advance(7.0).unwrap().values()[0], 7.0_f64.sin().exp(), epsilon = 1e-6);
    }
}

#[test]
fn oscillators_of_the_ivp_test_set_are_solved() {
    let van_der_pol = model!(variables(&[2.0, 0.0], &[]), |at, f| {
        let y = at.values;
        f[0] = y[1] - at.rates[0];
        f[1] = (1.0 - y[0] * y[0]) * y[1] - y[0] - 1e-6 * at.rates[1];
    });
    let oregonator = model!(variables(&[1.0, 2.0, 3.0], &[]), |at, f| {
        let y = at.values;
        f[0] = 77.27 * (y[1] + y[0] * (1.0 - 8.375e-6 * y[0] - y[1])) - at.rates[0];
        f[1] = (y[2] - (1.0 + y[0]) * y[1]) / 77.27 - at.rates[1];
        f[2] = 0.161 * (y[0] - y[2]) - at.rates[2];
    });
    let cases: [(&dyn EquationSet, f64, &[f64]); 2] = [
        (&van_der_pol, 2.0, &[1.706167732170483, -0.8928097010247975]),
        (&oregonator, 360.0, &[1.000814870318523, 1228.178521549917, 132.0554942846706]),
    ];
    for (set, end, reference) in cases {
        for method in ACCURATE {
            let mut stepper = method.stepper(set, &Options::new().tolerances(1e-6, 1e-6)).unwrap();
            assert!(
                error(stepper.advance(end).unwrap().values(), reference, 1.0) < 2e-5,
                "{method} to {end}"
            );
        }
    }
}

#[test]
fn plain_models_solve_the_small_problems_by_differences() {
    for name in ["robertson", "akzo", "hires", "transistor"] {
        let problem = Problem::named(name).unwrap();
        let plain = PlainModel::new(problem.set.variables().clone(), |at, f| {
            problem.set.residuals(at, &mut Default::default(), f)
        });
        for method in ACCURATE {
            let mut stepper = method.stepper(&plain, &problem.options(1e-6)).unwrap();
            let state =
                stepper.advance(problem.end).unwrap_or_else(|error| panic!("{name} by {method}: {error}"));
            let error = error(state.values(), &numbers(&SOLUTIONS["ivp"][name]["y"]), problem.floor);
            assert!(error < 2e-5, "{name} by {method}: {error:e}");
        }
    }
}

#[test]
fn loose_tolerances_survive_refusals_and_bounds() {
    let (akzo, robertson) = (
        Model::new(Akzo::variables(), Akzo).unwrap(),
        Model::new(Robertson::variables(), Robertson).unwrap(),
    );
    for method in METHODS {
        let options = Options::new().tolerances(1e-2, 1e-4);
        assert_relative_eq!(
            method.stepper(&akzo, &options).unwrap().advance(180.0).unwrap().values()[0],
            0.115,
            epsilon = 5e-3
        );
        assert_relative_eq!(
            method.stepper(&robertson, &options).unwrap().advance(1e11).unwrap().values()[2],
            1.0,
            epsilon = 1e-3
        );
    }
}

#[test]
fn a_step_in_an_input_is_crossed_unannounced() {
    for method in ACCURATE {
        let mut tank = variables(&[0.0], &[0.0]);
        tank.parameter("switch", 0.0);
        let through_a_variable = model!(tank.clone(), |at, f| {
            f[0] = at.rates[0] + at.values[0] - at.values[1];
            f[1] = at.values[1] - if at.time > at.parameters[0] { 2.0 } else { 1.0 };
        });
        let directly = model!(tank, |at, f| {
            f[0] = at.rates[0] + at.values[0] - if at.time > at.parameters[0] { 2.0 } else { 1.0 };
            f[1] = at.values[1];
        });
        for set in [&through_a_variable as &dyn EquationSet, &directly] {
            for case in 1..200 {
                let switch = f64::from(case) / 200.0;
                let mut stepper = method.stepper(set, &Options::new()).unwrap();
                stepper.state_mut().parameters_mut()[0] = switch;
                stepper.advance(if case % 5 == 0 { switch } else { 0.0 }).unwrap();
                let error = stepper.advance(1.0).unwrap().values()[0]
                    - (2.0 - (-1.0_f64).exp() - (switch - 1.0).exp());
                assert!(error.abs() < 2e-5, "{method}, switched at {switch}: {error:e}");
            }
        }
    }
}

#[test]
fn tiny_intervals_work_and_nothing_is_evaluated_past_the_stop() {
    let limit = parking_lot::Mutex::new(0.0);
    let set = PlainModel::new(variables(&[1.0], &[0.0]), |at, f| {
        assert!(at.time <= *limit.lock());
        f.copy_from_slice(&[at.rates[0] + at.values[1], at.values[1] - at.values[0]]);
        Ok(())
    });
    for method in METHODS {
        for start in [0.0_f64, 0.1, -7.0, 1e9] {
            let mut stepper = method.stepper(&set, &Options::new().tolerances(1e-8, 1e-8)).unwrap();
            stepper.state_mut().set_time(start);
            let (near, far) = (start.next_up(), start + 0.7);
            for stop in
                [start, near, near.next_up().next_up(), far, far, far.next_up(), far + 1e-6, start + 1.0]
            {
                *limit.lock() = stop;
                assert_eq!(stepper.advance(stop).unwrap().time(), stop);
            }
            let allowed = if method == Method::Euler { 1e-4 } else { 1e-7 };
            assert_relative_eq!(stepper.state().values()[1], (-1.0_f64).exp(), epsilon = allowed);
        }
    }
}

#[test]
fn a_bouncing_ball_has_its_events_and_their_sensitivities() {
    for method in ACCURATE {
        let mut variables = variables(&[1.0, 0.0], &[]);
        variables.parameter("gravity", 2.0);
        let ball = model!(variables, |at, f| {
            f[0] = at.rates[0] - at.values[1];
            f[1] = at.rates[1] + at.parameters[0];
        });
        let mut stepper = method.stepper(ball, &Options::new().tolerances(1e-9, 1e-9)).unwrap();
        seed(&mut *stepper);
        let mut events = Events::new([Crossing::Either, Crossing::Falling], |at, g| {
            g.copy_from_slice(&[at.values[0], at.rates[0]])
        });
        let mut log = Vec::new();
        while let Some(event) = events.advance(&mut *stepper, 3.5).unwrap() {
            log.push((event, (stepper.state().time() * 1e6).round() / 1e6));
            if event == 0 {
                let state = stepper.state_mut();
                state.values_mut()[1] *= -1.0;
                state.sensitivities_mut()[2..].iter_mut().for_each(|slope| *slope *= -1.0);
            }
        }
        assert_eq!(log, [(0, 1.0), (1, 2.0), (0, 3.0)], "{method}");
        // After two bounces the height is h - g (t - 4 √(2 h / g))² / 2.
        assert_relative_eq!(stepper.state().values()[0], 0.75, epsilon = 1e-7);
        assert_relative_eq!(stepper.state().sensitivities()[..2], [-1.0, 0.875][..], epsilon = 1e-6);
    }
}

#[test]
fn an_event_is_found_across_a_step_in_an_input() {
    for method in METHODS {
        let set = model!(variables(&[], &[0.0]), |at, f| f[0] =
            at.values[0] - if at.time > 0.3 { 2.0 } else { 1.0 });
        let mut stepper = method.stepper(set, &Options::new()).unwrap();
        let mut events = Events::new([Crossing::Rising], |at, g| g[0] = at.values[0] - 1.5);
        assert_eq!(events.advance(&mut *stepper, 1.0).unwrap(), Some(0));
        assert_relative_eq!(stepper.state().time(), 0.3, epsilon = 1e-12);
        assert_eq!(events.advance(&mut *stepper, 1.0).unwrap(), None, "{method}");
    }
}

#[test]
fn models_with_no_differential_variable_or_none_at_all_work() {
    for method in METHODS {
        let follower =
            model!(variables(&[], &[0.0]), |at, f| f[0] = at.values[0].exp() - 2.0 - at.time.sin());
        let mut stepper = method.stepper(follower, &Options::new()).unwrap();
        assert_relative_eq!(
            stepper.advance(2.0).unwrap().values()[0],
            (2.0 + 2.0_f64.sin()).ln(),
            epsilon = 1e-6
        );
        let mut stepper =
            method.stepper(PlainModel::new(Variables::new(), |_, _| Ok(())), &Options::new()).unwrap();
        stepper.state_mut().set_directions(1);
        assert_eq!(stepper.advance(2.0).unwrap().time(), 2.0);
        stepper.interpolate(1.99, &mut State::default()).unwrap();
    }
}

#[test]
fn samples_leave_the_steps_as_they_are() {
    let set = model!(variables(&[1.0], &[]), |at, f| f[0] = at.rates[0] + at.values[0]);
    let times: Vec<_> = (0..=500).map(|k| 0.01 * f64::from(k)).collect();
    for method in ACCURATE {
        let [mut sampled, mut plain] = [(); 2].map(|()| method.stepper(&set, &Options::new()).unwrap());
        let states = sampled.sample(&times).unwrap();
        for (state, &time) in states.iter().zip(&times) {
            assert_eq!(state.time(), time);
            assert_relative_eq!(state.values()[0], (-time).exp(), max_relative = 2e-5);
        }
        assert_eq!(&states[500], plain.advance(5.0).unwrap());
        for times in [&[4.0, 6.0][..], &[7.0, 6.0], &[6.0, f64::NAN], &[6.0, f64::INFINITY]] {
            assert!(sampled.sample(times).is_err(), "{times:?}");
        }
    }
}

#[test]
fn a_saved_state_resumes_with_the_same_bits() {
    let [mut first, mut second] = [(); 2].map(|()| Method::Bdf.stepper(decay(), &Options::new()).unwrap());
    first.state_mut().set_directions(1);
    first.state_mut().sensitivities_mut()[0] = 1.0;
    let mut saved = serde_json::to_value(first.advance(1.0).unwrap()).unwrap();
    *second.state_mut() = serde_json::from_value(saved.clone()).unwrap();
    first.state_mut();
    assert_eq!(first.advance(2.0).unwrap(), second.advance(2.0).unwrap());

    saved["sensitivities"] = serde_json::json!([]);
    *second.state_mut() = serde_json::from_value(saved).unwrap();
    assert!(second.advance(2.0).unwrap_err().to_string().contains("sensitivities of the state"));
}
