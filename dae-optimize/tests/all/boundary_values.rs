//! Boundary value problems and parameter estimation.

use std::f64::consts::PI;

use dae_optimize::{Error, Expr, Hessian, Problem, Sqp, Stage, Variable};

use crate::support::{assert_near, ode};

/// Finds the slope at zero that takes `y` to `end` at one.
fn two_point(stage: Stage<'static>, guess: f64, end: f64) -> Problem<'static> {
    let mut problem = Problem::new();
    let slope = problem.variable(Variable::new("slope", guess, ..));
    let span = problem.stage(stage.start("slope", slope));
    problem.equate("end", span.end("y"), end);
    problem
}

/// A change of the slope by one unit of rounding changes the end by 1e27.
#[test]
fn boundary_layers_beyond_single_shooting_are_resolved() {
    let model = ode!(_; y = 1.0, slope = 0.0; => [slope, 1e4 * y]);
    let solution =
        Sqp::new().solve(&two_point(Stage::new("span", model, 1.0).intervals(25), 0.0, 1.0)).unwrap();
    let span = &solution.trajectories()[0];
    let exact: Vec<_> = span.times().iter().map(|t| (100.0 * (t - 0.5)).cosh() / 50.0_f64.cosh()).collect();
    assert_near(&span.values("y").unwrap(), &exact, 1e-5);
    assert_near(solution.variables(), &[-100.0], 1e-3);
}

/// Troesch's problem: a slope only a little too large blows up before the end.
#[test]
fn a_start_integration_that_blows_up_is_survived() {
    for guess in [0.0, 1e-2] {
        let model = ode!(_; y = 0.0, slope = 0.0; => [slope, 5.0 * ((10.0 * y).exp() - (-10.0 * y).exp())]);
        let ends = (1..=30).map(|k| 1.0 - (1.0 - f64::from(k) / 30.0).powi(3));
        let solution =
            Sqp::new().solve(&two_point(Stage::new("span", model, 1.0).grid(ends), guess, 1.0)).unwrap();
        assert_near(solution.variables(), &[3.5833778e-4], 1e-8);
    }
}

#[test]
fn the_period_of_a_limit_cycle_is_found() {
    let mut problem = Problem::new();
    let amplitude = problem.variable(Variable::new("amplitude", 1.5, 0.5..));
    let period = problem.variable(Variable::new("period", 6.0, 3.0..));
    let model = ode!(_; x = 0.0, v = 0.0; => [v, (1.0 - x * x) * v - x]);
    let cycle = problem.stage(Stage::new("cycle", model, period).intervals(8).start("x", amplitude));
    ["x", "v"].into_iter().for_each(|name| problem.equate(name, cycle.end(name), cycle.start(name)));
    assert_near(Sqp::new().solve(&problem).unwrap().variables(), &[2.00861986, 6.66328686], 1e-5);
}

/// Bock (1987): the solution is a sine for a frequency of pi, and any error grows like exp(60 t).
#[test]
fn a_parameter_of_an_unstable_model_is_estimated() {
    let mut problem = Problem::new();
    let frequency = problem.variable(Variable::new("frequency", 1.0, ..));
    let model =
        ode!(t; y = 0.0, slope = PI; p = 0.0 => [slope, 3600.0 * y - (3600.0 + p * p) * (p * t).sin()]);
    let stage = Stage::new("run", model, 1.0).intervals(20).parameter("p", frequency);
    let run = problem.stage(stage.guess("y", |t| (PI * t).sin()).guess("slope", |_| 0.0));
    problem
        .minimize((1..=20).map(|k| (run.at(k, "y") - (PI * k as f64 / 20.0).sin()).square()).sum::<Expr>());
    assert_near(Sqp::new().solve(&problem).unwrap().variables(), &[PI], 1e-5);
}

#[test]
fn experiments_share_their_parameters() {
    let times = [0.1, 0.25, 0.7, 1.0, 2.5];
    for hessian in [Hessian::Automatic, Hessian::GaussNewton, Hessian::Bfgs] {
        let mut problem = Problem::new();
        let constants = ["k1", "k2"].map(|name| problem.variable(Variable::new(name, 5.0, 0.0..)));
        let mut errors = Vec::new();
        for charge in [1.0, 3.0] {
            let model = ode!(_; a = 0.0, b = 0.0; k1 = 0.0, k2 = 0.0 => [-k1 * a, k1 * a - k2 * b]);
            let stage = Stage::new("batch", model, 2.5)
                .grid(times)
                .start_time(0.0)
                .start("a", charge)
                .start("b", 0.0);
            let batch = problem.stage(stage.parameter("k1", &constants[0]).parameter("k2", &constants[1]));
            let measured = |t: f64| charge * 2.0 / 1.5 * ((-0.5 * t).exp() - (-2.0 * t).exp());
            errors
                .extend(times.iter().zip(1..).map(|(&t, node)| (batch.at(node, "b") - measured(t)).square()));
        }
        problem.minimize(errors.into_iter().sum::<Expr>());
        let solution = Sqp::new().hessian(hessian).solve(&problem).unwrap();
        assert_near(solution.variables(), &[2.0, 0.5], 1e-5);
        assert!(
            solution.iterations() <= if hessian == Hessian::Bfgs { 60 } else { 12 },
            "{hessian:?} {}",
            solution.iterations()
        );
    }
}

/// Troesch's problem. The guess blows up, and closing the gaps between its nodes moves the end a hundredfold.
#[test]
fn the_trust_region_leaves_room_to_make_up_for_gaps() {
    let model = ode!(_; y = 0.0, slope = 0.0; => [slope, 5.0 * (5.0 * y).sinh()]);
    let problem = two_point(Stage::new("span", model, 1.0).intervals(20), 1.0, 1.0);
    let solution = Sqp::new().max_iterations(40).solve(&problem).unwrap();
    assert_near(&[solution.variable("slope").unwrap()], &[4.575046e-2], 1e-6);
}

/// Bratu's problem has no solution once its factor is above 3.5138.
#[test]
fn a_problem_past_its_turning_point_is_infeasible() {
    let model = ode!(_; y = 0.0, slope = 0.0; => [slope, -4.0 * y.exp()]);
    let outcome = Sqp::new().solve(&two_point(Stage::new("span", model, 1.0).intervals(5), 0.0, 0.0));
    assert!(
        matches!(&outcome, Err(Error::Infeasible { constraint, .. }) if constraint == "`end`"),
        "{outcome:?}"
    );
}
