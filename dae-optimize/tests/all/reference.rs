//! The reference problems. Their optima were computed with CasADi and IPOPT.

use dae_integrate::shooting::{Executor, Linearization, Task};
use dae_integrate::{Method, Refusal};
use dae_optimize::{Solution, Sqp};
use serde_json::Value;

use crate::problems::{NAMES, Setup};

pub(crate) fn optimum(name: &str) -> Value {
    serde_json::from_str::<Value>(include_str!("../data/optima.json")).unwrap()[name].take()
}

fn check(name: &str, setup: Setup, most_evaluations: usize) {
    let (problem, optimum) = (setup.problem(name).unwrap().unwrap(), optimum(name));
    let solution = Sqp::new().solve(&problem).unwrap_or_else(|error| panic!("{name}: {error}"));
    let simulated = problem.simulate(&solution, 1).unwrap();
    for found in [solution.objective(), simulated.objective()] {
        assert!((found / optimum["objective"].as_f64().unwrap() - 1.0).abs() < 2e-6, "{name}: {found}");
    }
    for (found, again) in solution.constraints().iter().zip(simulated.constraints()) {
        assert!((found - again).abs() < 1e-5 * found.abs().max(1.0), "{name}: {found} and {again}");
    }
    for (stage, duration) in solution.trajectories().iter().zip(optimum["durations"].as_array().unwrap()) {
        let found = stage.times().last().unwrap() - stage.times()[0];
        assert!((found / duration.as_f64().unwrap() - 1.0).abs() < 2e-3, "{name}: {found}");
    }
    assert!(solution.evaluations() <= most_evaluations, "{name}: {} evaluations", solution.evaluations());
}

#[test]
fn the_optima_are_found_and_confirmed_by_simulation() {
    NAMES.iter().filter(|name| **name != "batch50").for_each(|name| check(name, Setup::default(), 30));
}

#[test]
#[ignore = "takes several seconds"]
fn five_columns_have_the_optimum_of_one() {
    check("batch50", Setup::default(), 60);
}

#[test]
fn every_integrator_and_linearization_finds_them() {
    for name in ["twobat", "cooled_batch", "cyclic_batch", "cstr_nmpc"] {
        check(name, Setup { method: Method::Extrapolation, ..Setup::default() }, 40);
        for linearization in [Linearization::Complete, Linearization::Consistent] {
            check(name, Setup { linearization, ..Setup::default() }, 40);
        }
    }
}

fn numbers(solution: &Solution) -> impl PartialEq + std::fmt::Debug + use<> {
    (solution.history().to_vec(), solution.trajectories().to_vec(), solution.multipliers().to_vec())
}

/// Runs the tasks backwards, each twice, and passes everything through text.
#[derive(Debug)]
struct Contrary;

impl Executor for Contrary {
    fn run(&self, inputs: &[Vec<f64>], task: &Task<'_>) -> Vec<Result<Vec<f64>, Refusal>> {
        let send = |numbers: &[f64]| -> Vec<f64> {
            numbers.iter().map(|number| number.to_string().parse().unwrap()).collect()
        };
        let results = inputs.iter().rev().map(|input| task(input).and(task(&send(input))));
        let mut results: Vec<_> = results
            .map(|result| result.map(|output| send(&output)).map_err(|text| Refusal::new(text.to_string())))
            .collect();
        results.reverse();
        results
    }
}

#[test]
fn the_bits_do_not_depend_on_threads_or_executor() {
    for name in ["cooled_batch", "cyclic_batch"] {
        let mut problem = Setup::default().problem(name).unwrap().unwrap();
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            numbers(&pool.install(|| Sqp::new().solve(&problem)).unwrap())
        });
        problem.set_executor(Contrary);
        assert!(one == three && one == numbers(&Sqp::new().solve(&problem).unwrap()), "{name}");
    }
}
