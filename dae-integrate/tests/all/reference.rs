//! The reference problems against their published or independently computed solutions.

use dae_integrate::{Method, State, Stepper};

use crate::problems::{NAMES, Problem};
use crate::solutions::{SOLUTIONS, error, numbers};
use crate::{ACCURATE, METHODS};

fn solve(problem: &Problem, method: Method, tolerance: f64) -> Box<dyn Stepper + '_> {
    let mut stepper = method.stepper(&problem.set, &problem.options(tolerance)).unwrap();
    problem
        .run(&mut *stepper, |_| Ok(()))
        .unwrap_or_else(|error| panic!("{method} at {tolerance:e}: {error}"));
    stepper
}

fn final_error(name: &str, method: Method, tolerance: f64) -> f64 {
    let problem = Problem::named(name).unwrap();
    let reference = numbers(&SOLUTIONS["ivp"][name]["y"]);
    error(solve(&problem, method, tolerance).state().values(), &reference, problem.floor)
}

#[test]
fn the_error_follows_the_tolerance() {
    for name in NAMES {
        let stride = if name.starts_with("column") { 3 } else { 1 };
        for method in ACCURATE {
            for tolerance in (3..=9).step_by(stride).map(|digits| 0.1_f64.powi(digits)) {
                let error = final_error(name, method, tolerance);
                assert!(error <= 20.0 * tolerance, "{name} by {method} at {tolerance:e}: {error:e}");
            }
        }
    }
}

#[test]
fn implicit_euler_converges_with_the_root_of_the_tolerance() {
    for name in &NAMES[1..5] {
        let [loose, tight] = [1e-3, 1e-5].map(|tolerance| final_error(name, Method::Euler, tolerance));
        assert!(tight < 0.25 * loose && tight < 1e-2, "{name}: {loose:e}, {tight:e}");
    }
}

#[test]
fn columns_start_from_rough_guesses_and_reach_their_steady_state() {
    for name in &NAMES[4..] {
        let (problem, reference) = (Problem::named(name).unwrap(), &SOLUTIONS["ivp"][name]);
        let check =
            |state: &State, expected, limit| assert!(error(state.values(), &numbers(expected), 1e-2) < limit);
        let mut stepper = Method::Bdf.stepper(&problem.set, &problem.options(1e-6)).unwrap();
        stepper.initialize().unwrap();
        check(stepper.state(), &reference["y0"], 1e-9);
        check(stepper.advance(0.5).unwrap(), &reference["also"][0]["y"], 2e-5);
        stepper.state_mut().parameters_mut()[problem.input_step.unwrap().1] = 1.0;
        check(stepper.advance(10.0).unwrap(), &reference["also"][1]["y"], 2e-5);
        let mut positions = problem.set.pattern().entries().to_vec();
        positions.iter_mut().for_each(|entry| entry.1 %= problem.set.variables().len());
        positions.sort_unstable();
        positions.dedup();
        assert!(positions.len() as u64 >= reference["jacobian_nonzeros"].as_u64().unwrap());
    }
}

#[test]
fn sensitivities_match_the_variational_equations() {
    for name in ["akzo", "column9"] {
        let problem = Problem::named(name).unwrap();
        let (variables, expected) =
            (problem.set.variables(), SOLUTIONS["sensitivities"][name]["dy_dp"].as_object().unwrap());
        let places: Vec<_> =
            expected.keys().map(|name| variables.parameter_layout().find(name).unwrap()).collect();
        for (method, tolerance, limit) in
            [(Method::Bdf, 1e-7, 2e-6), (Method::Extrapolation, 1e-7, 2e-6), (Method::Euler, 1e-4, 1e-2)]
        {
            let mut stepper = method.stepper(&problem.set, &problem.options(tolerance)).unwrap();
            let (state, count) = (stepper.state_mut(), places.len());
            state.set_directions(count);
            for (direction, &k) in places.iter().enumerate() {
                state.parameter_directions_mut()[k * count + direction] = variables.parameters()[k];
            }
            problem.run(&mut *stepper, |_| Ok(())).unwrap();
            let state = stepper.state();
            for (direction, slopes) in expected.values().enumerate() {
                for (k, slope) in numbers(slopes).into_iter().enumerate() {
                    let exact = slope * variables.parameters()[places[direction]];
                    let scale = exact.abs() + state.values()[k].abs() + problem.floor;
                    let error = (state.sensitivities()[k * count + direction] - exact).abs() / scale;
                    assert!(
                        error < limit,
                        "{name} by {method}, variable {k}, direction {direction}: {error:e}"
                    );
                }
            }
        }
    }
}

#[test]
fn dense_output_is_as_good_as_the_steps() {
    for name in ["akzo", "transistor", "column9"] {
        let problem = Problem::named(name).unwrap();
        for method in ACCURATE {
            let mut stepper = method.stepper(&problem.set, &problem.options(1e-6)).unwrap();
            let mut exact = Method::Bdf.stepper(&problem.set, &problem.options(1e-9)).unwrap();
            let (stop, mut between) = (0.2 * problem.end, State::default());
            while stepper.state().time() < stop {
                let start = stepper.state().time();
                stepper.step(stop).unwrap();
                for fraction in [0.1, 0.5, 0.8] {
                    let time = start + fraction * (stepper.state().time() - start);
                    stepper.interpolate(time, &mut between).unwrap();
                    let error = error(between.values(), exact.advance(time).unwrap().values(), problem.floor);
                    // The amplifier's gain magnifies the global error on its steep flanks.
                    assert!(
                        error < if name == "transistor" { 2e-4 } else { 2e-5 },
                        "{name} by {method} at {time}: {error:e}"
                    );
                }
            }
        }
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let problem = Problem::named("column9").unwrap();
    for tolerance in [3e-2, 1e-5] {
        let results = [1, 2, 3, 12].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let mut stepper =
                    Method::Extrapolation.stepper(&problem.set, &problem.options(tolerance)).unwrap();
                stepper.state_mut().set_directions(1);
                stepper.state_mut().parameter_directions_mut()[0] = 1.0;
                problem.run(&mut *stepper, |_| Ok(())).unwrap();
                let mut work = stepper.work();
                assert!(std::mem::take(&mut work.cancelled_sequences) > 0 || threads < 12);
                (stepper.state().clone(), work)
            })
        });
        assert!(results.iter().all(|result| *result == results[0]));
    }
}

#[test]
fn a_restart_does_not_depend_on_the_past() {
    for name in ["transistor", "column9"] {
        let problem = Problem::named(name).unwrap();
        for method in METHODS {
            let mut stepper = solve(&problem, method, 1e-3);
            let first = stepper.state().clone();
            *stepper.state_mut() = State::new(problem.set.variables());
            problem.run(&mut *stepper, |_| Ok(())).unwrap();
            assert!(*stepper.state() == first, "{name} by {method}");
        }
    }
}

#[test]
fn work_stays_within_its_budget() {
    for (name, method, steps, residuals, jacobians) in [
        ("robertson", Method::Bdf, 1100, 1700, 60),
        ("transistor", Method::Bdf, 6500, 13_000, 600),
        ("column59", Method::Bdf, 1200, 1900, 80),
        ("column59", Method::Extrapolation, 90, 4500, 110),
    ] {
        let work = solve(&Problem::named(name).unwrap(), method, 1e-6).work();
        assert!(
            work.steps < steps && work.residuals < residuals && work.jacobians < jacobians,
            "{name}: {work:?}"
        );
    }
}
