//! Problems and optima from Hock and Schittkowski, *Test Examples for Nonlinear Programming Codes* (1981).

use std::f64::consts::SQRT_2;

use dae_integrate::Scalar;
use dae_optimize::{Error, Hessian, Sqp};

use crate::support::{FREE, INFINITY, Number, POSITIVE, Stated, ZERO, random};

fn sq(x: Number) -> Number {
    x * x
}

fn rosenbrock(x: &[Number]) -> Number {
    100.0 * sq(x[1] - sq(x[0])) + sq(1.0 - x[0])
}

/// The number of each problem, its optimum, and its statement.
#[rustfmt::skip]
fn problems() -> Vec<(usize, f64, Stated)> {
    vec![
        (1, 0.0, Stated::new(&[-2.0, 1.0], &[FREE, (-1.5, INFINITY)], &[], |x| vec![rosenbrock(x)])),
        (3, 0.0, Stated::new(&[10.0, 1.0], &[FREE, POSITIVE], &[], |x| vec![x[1] + 1e-5 * sq(x[1] - x[0])])),
        (6, 0.0, Stated::new(&[-1.2, 1.0], &[FREE], &[ZERO], |x| vec![sq(1.0 - x[0]), 10.0 * (x[1] - sq(x[0]))])),
        (7, -(3.0_f64.sqrt()), Stated::new(&[2.0, 2.0], &[FREE], &[ZERO], |x| vec![
            (1.0 + sq(x[0])).ln() - x[1], sq(1.0 + sq(x[0])) + sq(x[1]) - 4.0])),
        (10, -1.0, Stated::new(&[-10.0, 10.0], &[FREE], &[POSITIVE], |x| vec![
            x[0] - x[1], -3.0 * sq(x[0]) + 2.0 * x[0] * x[1] - sq(x[1]) + 1.0])),
        (15, 306.5, Stated::new(&[-2.0, 1.0], &[(-INFINITY, 0.5), FREE], &[POSITIVE], |x| vec![
            rosenbrock(x), x[0] * x[1] - 1.0, x[0] + sq(x[1])])),
        (18, 5.0, Stated::new(&[2.0, 2.0], &[(2.0, 50.0), (0.0, 50.0)], &[POSITIVE], |x| vec![
            0.01 * sq(x[0]) + sq(x[1]), x[0] * x[1] - 25.0, sq(x[0]) + sq(x[1]) - 25.0])),
        (19, -6961.81388, Stated::new(&[20.1, 5.84], &[(13.0, 100.0), (0.0, 100.0)], &[POSITIVE], |x| vec![
            (x[0] - 10.0).powi(3) + (x[1] - 20.0).powi(3),
            sq(x[0] - 5.0) + sq(x[1] - 5.0) - 100.0, 82.81 - sq(x[1] - 5.0) - sq(x[0] - 6.0)])),
        (26, 0.0, Stated::new(&[-2.6, 2.0, 2.0], &[FREE], &[ZERO], |x| vec![
            sq(x[0] - x[1]) + (x[1] - x[2]).powi(4), (1.0 + sq(x[1])) * x[0] + x[2].powi(4) - 3.0])),
        (27, 0.04, Stated::new(&[2.0; 3], &[FREE], &[ZERO], |x| vec![
            0.01 * sq(x[0] - 1.0) + sq(x[1] - sq(x[0])), x[0] + sq(x[2]) + 1.0])),
        (35, 1.0 / 9.0, Stated::new(&[0.5; 3], &[POSITIVE], &[POSITIVE], |x| vec![
            9.0 - 8.0 * x[0] - 6.0 * x[1] - 4.0 * x[2] + 2.0 * sq(x[0]) + 2.0 * sq(x[1]) + sq(x[2]) + 2.0 * x[0] * (x[1] + x[2]),
            3.0 - x[0] - x[1] - 2.0 * x[2]])),
        (38, 0.0, Stated::new(&[-3.0, -1.0, -3.0, -1.0], &[(-10.0, 10.0)], &[], |x| vec![
            rosenbrock(x) + 90.0 * sq(x[3] - sq(x[2])) + sq(1.0 - x[2])
                + 10.1 * (sq(x[1] - 1.0) + sq(x[3] - 1.0)) + 19.8 * (x[1] - 1.0) * (x[3] - 1.0)])),
        (39, -1.0, Stated::new(&[2.0; 4], &[FREE], &[ZERO], |x| vec![
            -x[0], x[1] - x[0].powi(3) - sq(x[2]), sq(x[0]) - x[1] - sq(x[3])])),
        (40, -0.25, Stated::new(&[0.8; 4], &[FREE], &[ZERO], |x| vec![
            -x[0] * x[1] * x[2] * x[3], x[0].powi(3) + sq(x[1]) - 1.0, sq(x[0]) * x[3] - x[2], sq(x[3]) - x[1]])),
        (43, -44.0, Stated::new(&[0.0; 4], &[FREE], &[POSITIVE], |x| vec![
            sq(x[0]) + sq(x[1]) + 2.0 * sq(x[2]) + sq(x[3]) - 5.0 * x[0] - 5.0 * x[1] - 21.0 * x[2] + 7.0 * x[3],
            8.0 - sq(x[0]) - sq(x[1]) - sq(x[2]) - sq(x[3]) - x[0] + x[1] - x[2] + x[3],
            10.0 - sq(x[0]) - 2.0 * sq(x[1]) - sq(x[2]) - 2.0 * sq(x[3]) + x[0] + x[3],
            5.0 - 2.0 * sq(x[0]) - sq(x[1]) - sq(x[2]) - 2.0 * x[0] + x[1] + x[3]])),
        (46, 0.0, Stated::new(&[SQRT_2 / 2.0, 1.75, 0.5, 2.0, 2.0], &[FREE], &[ZERO], |x| vec![
            sq(x[0] - x[1]) + sq(x[2] - 1.0) + (x[3] - 1.0).powi(4) + (x[4] - 1.0).powi(6),
            sq(x[0]) * x[3] + (x[3] - x[4]).sin() - 1.0, x[1] + x[2].powi(4) * sq(x[3]) - 2.0])),
        // Its linearized constraints are inconsistent at the guess.
        (61, -143.6461422, Stated::new(&[0.0; 3], &[FREE], &[ZERO], |x| vec![
            4.0 * sq(x[0]) + 2.0 * sq(x[1]) + 2.0 * sq(x[2]) - 33.0 * x[0] + 16.0 * x[1] - 24.0 * x[2],
            3.0 * x[0] - 2.0 * sq(x[1]) - 7.0, 4.0 * x[0] - sq(x[2]) - 11.0])),
        (63, 961.7151721, Stated::new(&[2.0; 3], &[POSITIVE], &[ZERO], |x| vec![
            1000.0 - sq(x[0]) - 2.0 * sq(x[1]) - sq(x[2]) - x[0] * (x[1] + x[2]),
            8.0 * x[0] + 14.0 * x[1] + 7.0 * x[2] - 56.0, sq(x[0]) + sq(x[1]) + sq(x[2]) - 25.0])),
        (64, 6299.842428, Stated::new(&[1.0; 3], &[(1e-5, INFINITY)], &[POSITIVE], |x| vec![
            5.0 * x[0] + 5e4 / x[0] + 20.0 * x[1] + 72e3 / x[1] + 10.0 * x[2] + 144e3 / x[2],
            1.0 - 4.0 / x[0] - 32.0 / x[1] - 120.0 / x[2]])),
        (65, 0.9535288567, Stated::new(&[-5.0, 5.0, 0.0], &[(-4.5, 4.5), (-4.5, 4.5), (-5.0, 5.0)], &[POSITIVE], |x| vec![
            sq(x[0] - x[1]) + sq(x[0] + x[1] - 10.0) / 9.0 + sq(x[2] - 5.0), 48.0 - sq(x[0]) - sq(x[1]) - sq(x[2])])),
        (71, 17.0140173, Stated::new(&[1.0, 5.0, 5.0, 1.0], &[(1.0, 5.0)], &[(25.0, INFINITY), (40.0, 40.0)], |x| vec![
            x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2], x[0] * x[1] * x[2] * x[3], x.iter().map(|&x| sq(x)).sum()])),
        (74, 5126.4981, Stated::new(&[0.0; 4], &[(0.0, 1200.0), (0.0, 1200.0), (-0.55, 0.55)], &[(-0.55, 0.55), ZERO], |x| vec![
            3.0 * x[0] + 1e-6 * x[0].powi(3) + 2.0 * x[1] + 2e-6 / 3.0 * x[1].powi(3), x[3] - x[2],
            1e3 * ((-x[2] - 0.25).sin() + (-x[3] - 0.25).sin()) + 894.8 - x[0],
            1e3 * ((x[2] - 0.25).sin() + (x[2] - x[3] - 0.25).sin()) + 894.8 - x[1],
            1e3 * ((x[3] - 0.25).sin() + (x[3] - x[2] - 0.25).sin()) + 1294.8])),
        (77, 0.24150513, Stated::new(&[2.0; 5], &[FREE], &[ZERO], |x| vec![
            sq(x[0] - 1.0) + sq(x[0] - x[1]) + sq(x[2] - 1.0) + (x[3] - 1.0).powi(4) + (x[4] - 1.0).powi(6),
            sq(x[0]) * x[3] + (x[3] - x[4]).sin() - 2.0 * SQRT_2, x[1] + x[2].powi(4) * sq(x[3]) - 8.0 - SQRT_2])),
        (80, 0.0539498478, Stated::new(&[-2.0, 2.0, 2.0, -1.0, -1.0], &[(-2.3, 2.3), (-2.3, 2.3), (-3.2, 3.2)], &[ZERO], |x| vec![
            (x[0] * x[1] * x[2] * x[3] * x[4]).exp(), x.iter().map(|&x| sq(x)).sum::<Number>() - 10.0,
            x[1] * x[2] - 5.0 * x[3] * x[4], x[0].powi(3) + x[1].powi(3) + 1.0])),
        (100, 680.6300573, Stated::new(&[1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0], &[FREE], &[POSITIVE], |x| vec![
            sq(x[0] - 10.0) + 5.0 * sq(x[1] - 12.0) + x[2].powi(4) + 3.0 * sq(x[3] - 11.0) + 10.0 * x[4].powi(6)
                + 7.0 * sq(x[5]) + x[6].powi(4) - 4.0 * x[5] * x[6] - 10.0 * x[5] - 8.0 * x[6],
            127.0 - 2.0 * sq(x[0]) - 3.0 * x[1].powi(4) - x[2] - 4.0 * sq(x[3]) - 5.0 * x[4],
            282.0 - 7.0 * x[0] - 3.0 * x[1] - 10.0 * sq(x[2]) - x[3] + x[4],
            196.0 - 23.0 * x[0] - sq(x[1]) - 6.0 * sq(x[5]) + 8.0 * x[6],
            -4.0 * sq(x[0]) - sq(x[1]) + 3.0 * x[0] * x[1] - 2.0 * sq(x[2]) - 5.0 * x[5] + 11.0 * x[6]])),
        // The book's 7049.330923 was later improved on.
        (106, 7049.248021, Stated::new(&[5e3, 5e3, 5e3, 200.0, 350.0, 150.0, 225.0, 425.0],
            &[(100.0, 1e4), (1e3, 1e4), (1e3, 1e4), (10.0, 1e3)], &[POSITIVE], |x| vec![
            x[0] + x[1] + x[2], 1.0 - 0.0025 * (x[3] + x[5]), 1.0 - 0.0025 * (x[4] + x[6] - x[3]), 1.0 - 0.01 * (x[7] - x[4]),
            x[0] * x[5] - 833.33252 * x[3] - 100.0 * x[0] + 83333.333,
            x[1] * x[6] - 1250.0 * x[4] - x[1] * x[3] + 1250.0 * x[3], x[2] * x[7] - 125e4 - x[2] * x[4] + 2500.0 * x[4]])),
        (111, -47.76109086, Stated::new(&[-2.3; 10], &[(-100.0, 100.0)], &[ZERO], |x| {
            let n: Vec<_> = x.iter().map(|x| x.exp()).collect();
            equilibrium(&n)
        })),
        (112, -47.76109086, Stated::new(&[0.1; 10], &[(1e-6, INFINITY)], &[ZERO], equilibrium)),
        (113, 24.3062091, Stated::new(&[2.0, 3.0, 5.0, 5.0, 1.0, 2.0, 7.0, 3.0, 6.0, 10.0], &[FREE], &[POSITIVE], |x| vec![
            sq(x[0]) + sq(x[1]) + x[0] * x[1] - 14.0 * x[0] - 16.0 * x[1] + sq(x[2] - 10.0) + 4.0 * sq(x[3] - 5.0) + sq(x[4] - 3.0)
                + 2.0 * sq(x[5] - 1.0) + 5.0 * sq(x[6]) + 7.0 * sq(x[7] - 11.0) + 2.0 * sq(x[8] - 10.0) + sq(x[9] - 7.0) + 45.0,
            105.0 - 4.0 * x[0] - 5.0 * x[1] + 3.0 * x[6] - 9.0 * x[7], -10.0 * x[0] + 8.0 * x[1] + 17.0 * x[6] - 2.0 * x[7],
            8.0 * x[0] - 2.0 * x[1] - 5.0 * x[8] + 2.0 * x[9] + 12.0,
            -3.0 * sq(x[0] - 2.0) - 4.0 * sq(x[1] - 3.0) - 2.0 * sq(x[2]) + 7.0 * x[3] + 120.0,
            -5.0 * sq(x[0]) - 8.0 * x[1] - sq(x[2] - 6.0) + 2.0 * x[3] + 40.0,
            -0.5 * sq(x[0] - 8.0) - 2.0 * sq(x[1] - 4.0) - 3.0 * sq(x[4]) + x[5] + 30.0,
            -sq(x[0]) - 2.0 * sq(x[1] - 2.0) + 2.0 * x[0] * x[1] - 14.0 * x[4] + 6.0 * x[5],
            3.0 * x[0] - 6.0 * x[1] - 12.0 * sq(x[8] - 8.0) + 7.0 * x[9]])),
    ]
}

/// The Gibbs energy of ten species, and the balances of three elements.
fn equilibrium(n: &[Number]) -> Vec<Number> {
    let energies = [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179];
    let total: Number = n.iter().copied().sum();
    vec![
        n.iter().zip(energies).map(|(&n, energy)| n * (energy + (n / total).ln())).sum(),
        n[0] + 2.0 * n[1] + 2.0 * n[2] + n[5] + n[9] - 2.0,
        n[3] + 2.0 * n[4] + n[5] + n[6] - 1.0,
        n[2] + n[6] + n[7] + 2.0 * n[8] + n[9] - 1.0,
    ]
}

/// Solves every problem after `change`, and returns the evaluations and the problems whose optimum was missed.
fn solve_all(sqp: &Sqp, mut change: impl FnMut(&mut Stated)) -> (usize, Vec<String>) {
    let (mut evaluations, mut missed) = (0, Vec::new());
    for (number, optimum, mut problem) in problems() {
        change(&mut problem);
        match sqp.minimize(&mut problem) {
            Ok(solution) => {
                evaluations += solution.evaluations();
                let objective = solution.objective() / problem.function_unit(0);
                if (objective - optimum).abs() > 1e-6 * optimum.abs().max(0.1) {
                    missed.push(format!("{number}: {objective}"));
                }
            }
            Err(error) => missed.push(format!("{number}: {error}")),
        }
    }
    (evaluations, missed)
}

#[test]
fn every_optimum_is_found_in_few_evaluations() {
    for hessian in [Hessian::Automatic, Hessian::Bfgs] {
        let (evaluations, missed) = solve_all(&Sqp::new().hessian(hessian), |_| {});
        assert!(
            missed.is_empty() && evaluations < 800,
            "{hessian:?}: {evaluations} evaluations, missed {missed:?}"
        );
    }
}

#[test]
fn units_of_measure_do_not_matter() {
    let units: [fn(usize) -> f64; 2] =
        [|k| [1e5, 1.0, 1e-2, 1e3][k % 4], |k| [1.0, 1e2, 1e6, 1e-3, 1e-1][k % 5]];
    let missed = units.map(|units| solve_all(&Sqp::new(), |problem| problem.units = units).1);
    assert!(missed.iter().all(Vec::is_empty), "{missed:?}");
}

#[test]
fn other_guesses_lead_to_an_optimum() {
    let mut random = random(7);
    let (mut failures, mut evals) = (0, 0);
    for (number, _, problem) in problems() {
        for _ in 0..40 {
            let mut problem = problem.clone();
            problem.guess.iter_mut().for_each(|x| *x += random() * (1.0 + x.abs()));
            match Sqp::new().minimize(&mut problem) {
                Ok(s) => evals += s.evaluations(),
                // The violation of these two has local minima.
                Err(Error::Infeasible { .. }) if [63, 77].contains(&number) => failures += 1,
                // At x0 = 0 the gradients of its constraints can vanish, so that there are no multipliers.
                Err(Error::IterationLimit { .. } | Error::Stalled { .. }) if number == 46 => failures += 1,
                Err(error) => panic!("{number} from {:?}: {error}", problem.guess),
            }
        }
    }
    assert!(failures <= 20 && evals < 35_000, "{failures} failures, {evals} evaluations");
}
