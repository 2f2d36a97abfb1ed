//! Hard NLPs, and those without a solution.

use std::ops::ControlFlow;

use dae_integrate::Scalar;
use dae_optimize::{Error, Hessian, Nlp, Refusal, Solution, Sqp, Variable};

use crate::support::{FREE, INFINITY, POSITIVE, Stated, ZERO, assert_near};

fn solve(mut problem: Stated) -> Result<Solution, Error> {
    Sqp::new().minimize(&mut problem)
}

fn valley() -> Stated {
    Stated::new(&[-1.2, 1.0], &[FREE], &[], |x| {
        vec![100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2)]
    })
}

#[test]
fn multipliers_are_the_slopes_of_the_optimum() {
    // With x + y >= b and y <= c, the optimum is (b - c)² + c².
    let bounds = [FREE, (-INFINITY, 1.0)];
    let problem = Stated::new(&[0.0, 0.0], &bounds, &[(4.0, INFINITY)], |x| {
        vec![x[0] * x[0] + x[1] * x[1], x[0] + x[1]]
    });
    let solution = solve(problem).unwrap();
    assert_near(solution.constraints(), &[4.0], 1e-9);
    assert_near(solution.multipliers(), &[6.0], 1e-3);
    assert_near(solution.bound_multipliers(), &[0.0, -4.0], 1e-3);
    assert_eq!(solution.variables()[1], 1.0);
}

#[test]
fn full_steps_are_taken_along_a_curved_constraint() {
    let problem = Stated::new(&[0.8_f64.cos(), 0.8_f64.sin()], &[FREE], &[ZERO], |x| {
        let circle = x[0] * x[0] + x[1] * x[1] - 1.0;
        vec![100.0 * circle - x[0], circle]
    });
    let solution = solve(problem).unwrap();
    assert_near(solution.variables(), &[1.0, 0.0], 1e-3);
    assert!(solution.iterations() <= 15, "{}", solution.iterations());
}

#[test]
fn dependent_and_degenerate_constraints_are_solved() {
    let repeated = Stated::new(&[3.0, -1.0], &[FREE], &[ZERO], |x| {
        let circle = x[0] * x[0] + x[1] * x[1] - 2.0;
        vec![x[0] + x[1], circle, 3.0 * circle, circle * x[0], 0.0 * x[0]]
    });
    assert_near(solve(repeated).unwrap().variables(), &[-1.0, -1.0], 1e-3);
    let complementary = Stated::new(&[1.0, 0.8], &[POSITIVE], &[ZERO], |x| {
        vec![(x[0] - 2.0).powi(2) + (x[1] - 1.0).powi(2), x[0] * x[1]]
    });
    assert_near(solve(complementary).unwrap().variables(), &[2.0, 0.0], 1e-3);
    let no_gradient =
        Stated::new(&[0.0, 0.0], &[FREE], &[(1.0, 1.0)], |x| vec![x[0], x[0] * x[0] + x[1] * x[1]]);
    assert_near(solve(no_gradient).unwrap().variables(), &[-1.0, 0.0], 1e-3);
}

/// Wächter and Biegler (2000): methods that only ever follow the linearized equations fail here.
#[test]
fn linearizations_that_conflict_with_bounds_are_overcome() {
    let problem = Stated::new(&[-2.0, 3.0, 1.0], &[FREE, POSITIVE], &[ZERO], |x| {
        vec![x[0], x[0] * x[0] - x[1] + 1.0, x[0] - x[2] - 1.0]
    });
    assert_near(solve(problem).unwrap().variables(), &[1.0, 2.0, 0.0], 1e-6);
}

#[test]
fn distant_solutions_and_offsets_are_no_failure() {
    let far = Stated::new(&[0.0], &[FREE], &[(1e9, INFINITY)], |x| vec![x[0], x[0]]);
    assert_near(solve(far).unwrap().variables(), &[1e9], 1.0);
    let offset =
        Stated::new(&[0.0, 0.0], &[FREE], &[], |x| vec![1e7 + (x[0] - 3.0).powi(2) + (x[1] - x[0]).powi(2)]);
    assert_near(solve(offset).unwrap().variables(), &[3.0, 3.0], 1e-2);
    let steep = Stated::new(&[30.0, 0.0], &[FREE], &[], |x| vec![x[0].exp() - x[0] + (x[1] - 5.0).powi(2)]);
    assert_near(solve(steep).unwrap().variables(), &[0.0, 5.0], 1e-3);
    let solved = Stated::new(&[0.1 + 0.2], &[FREE], &[], |x| vec![(x[0] - 0.3).powi(2) + 1.0]);
    assert_near(solve(solved).unwrap().variables(), &[0.3], 1e-6);
    let constant = Stated::new(&[2.0, 1.0], &[FREE, (1.0, 1.0)], &[ZERO], |x| {
        vec![0.0 * x[0], x[0] * x[0] - 9.0 * x[1]]
    });
    assert_near(solve(constant).unwrap().variables(), &[3.0, 1.0], 1e-6);
}

#[test]
fn an_infeasible_problem_names_its_worst_constraint() {
    let problems = [
        Stated::new(&[0.5, 0.5], &[(0.0, 1.0)], &[POSITIVE], |x| vec![x[0], x[0] - x[1], x[0] + x[1] - 3.0]),
        Stated::new(&[3.0, 2.0], &[FREE], &[POSITIVE], |x| {
            vec![x[0] + x[1], x[1] + 9.0, -1.0 - x[0] * x[0] - x[1] * x[1]]
        }),
        Stated::new(&[1.0, 1.0], &[FREE], &[POSITIVE], |x| vec![x[0], x[1], 0.0 * x[0] - 1.0]),
    ];
    for problem in problems {
        let Err(Error::Infeasible { constraint, violation, .. }) = solve(problem.clone()) else {
            panic!("{:?}", solve(problem))
        };
        assert_eq!(constraint, "`c1`");
        assert_near(&[violation], &[1.0], 1e-3);
    }
    let apart = Stated::new(&[0.3, 2.0], &[FREE], &[(-INFINITY, 1.0)], |x| {
        vec![x[1], x[0] * x[0] + x[1] * x[1], (x[0] - 3.0).powi(2) + x[1] * x[1]]
    });
    assert!(matches!(solve(apart), Err(Error::Infeasible { .. })));
}

#[test]
fn an_unbounded_problem_names_its_variable() {
    let problems = [
        Stated::new(&[0.0, 0.0], &[FREE], &[], |x| vec![x[0] * x[0] - x[1]]),
        Stated::new(&[0.5, 1.0], &[(0.0, 1.0), FREE], &[POSITIVE], |x| vec![-x[1] * x[1], x[1] - x[0]]),
    ];
    for problem in problems {
        assert!(
            matches!(solve(problem.clone()), Err(Error::Unbounded { variable, .. }) if variable == "`x1`"),
            "{:?}",
            solve(problem).map_err(|e| e.to_string())
        );
    }
}

#[test]
fn a_solve_can_be_limited_and_cancelled() {
    let error = Sqp::new().max_iterations(3).minimize(&mut valley()).unwrap_err();
    assert!(matches!(error, Error::IterationLimit { .. }) && error.last().unwrap().history().len() == 4);
    let sqp = Sqp::new()
        .observe(|at| if at.iteration < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) });
    assert!(
        matches!(sqp.minimize(&mut valley()), Err(Error::Cancelled { last, .. }) if last.iterations() == 2)
    );
}

/// A problem whose objective is spoiled after it is computed.
struct Spoiled<F>(Stated, f64, F);

impl<F: FnMut(&[f64], f64) -> Result<f64, Refusal>> Nlp for Spoiled<F> {
    fn variables(&self) -> Vec<Variable> {
        self.0.variables()
    }
    fn evaluate(&mut self, x: &[f64], constraints: &mut [f64]) -> Result<f64, Refusal> {
        self.2(x, self.0.evaluate(x, constraints)?)
    }
    fn differentiate(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Refusal> {
        self.0.differentiate(x, gradient, jacobian)
    }
    fn noise(&self) -> f64 {
        self.1
    }
}

fn spoil(noise: f64, spoil: impl FnMut(&[f64], f64) -> Result<f64, Refusal>) -> Result<Solution, Error> {
    Sqp::new().minimize(&mut Spoiled(valley(), noise, spoil))
}

#[test]
fn refusals_and_noise_are_survived() {
    let mut calls = 0;
    let flaky = spoil(0.0, |_, value| {
        calls += 1;
        [Err(Refusal::new("no")), Ok(value), Ok(value), Ok(f64::NAN), Ok(value)][calls % 5].clone()
    });
    assert_near(flaky.unwrap().variables(), &[1.0, 1.0], 1e-4);
    let noisy = spoil(1e-7, |x, value| Ok(1.0 + value + 5e-8 * (1e9 * x[0]).sin()));
    assert_near(noisy.unwrap().variables(), &[1.0, 1.0], 1e-2);
}

#[test]
fn a_stall_says_why() {
    let wall =
        spoil(0.0, |x, value| if x[0] < 0.0 { Ok(value) } else { Err(Refusal::new("the drum is dry")) });
    assert!(
        matches!(&wall, Err(error @ Error::Stalled { .. }) if error.to_string().contains("the drum is dry")),
        "{wall:?}"
    );
    let wrong = spoil(0.0, |_, value| Ok(-value));
    assert!(matches!(wrong, Err(Error::Stalled { refusal: None, .. })), "{wrong:?}");
    let mut calls = 0;
    let fatal = spoil(0.0, |_, value| {
        calls += 1;
        if calls < 4 { Ok(value) } else { Err(Refusal::new("gone").fatal()) }
    });
    assert!(matches!(fatal, Err(Error::Stalled { refusal: Some(_), .. })) && calls == 4);
    assert!(matches!(spoil(0.0, |_, _| Ok(f64::NAN)), Err(Error::Refused(_))));
}

#[test]
fn bad_statements_are_named() {
    let message = |guess: f64, bounds, limits| {
        solve(Stated::new(&[guess], &[bounds], &[limits], |x| vec![x[0], x[0]])).unwrap_err().to_string()
    };
    assert_eq!(message(f64::NAN, FREE, ZERO), "`x0` is invalid: its guess is NaN");
    assert_eq!(message(0.0, (1.0, 0.0), ZERO), "`x0` is invalid: no number lies between its bounds 1 and 0");
    assert!(message(0.0, FREE, (f64::NAN, 0.0)).starts_with("`c0` is invalid"));
    for sqp in [Sqp::new().tolerance(0.0), Sqp::new().hessian(Hessian::GaussNewton)] {
        assert!(matches!(sqp.minimize(&mut valley()), Err(Error::Invalid { .. })));
    }
}

#[test]
fn a_guess_at_which_the_constraints_are_flat_is_not_called_infeasible() {
    let product =
        Stated::new(&[0.0, 0.0], &[POSITIVE], &[POSITIVE], |x| vec![x[0] + x[1], x[0] * x[1] - 1.0]);
    assert_near(solve(product).unwrap().variables(), &[1.0, 1.0], 1e-3);
    let circle = Stated::new(&[0.0, 0.0], &[FREE], &[ZERO], |x| {
        vec![x[0] * x[0] + 2.0 * x[1] * x[1], x[0] * x[0] + x[1] * x[1] - 1.0]
    });
    assert_near(&[solve(circle).unwrap().objective()], &[1.0], 1e-7);
}

#[test]
fn an_objective_that_overflows_before_its_variable_is_large_is_unbounded() {
    let outcome = solve(Stated::new(&[1.0], &[FREE], &[], |x| vec![-x[0].exp()]));
    assert!(matches!(outcome, Err(Error::Unbounded { .. })), "{outcome:?}");
}
