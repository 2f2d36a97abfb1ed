//! Problems of optimal control whose optimum is known in closed form or from the literature.
//!
//! A published optimum is for a continuous control, so its tolerance allows for the grid.

use std::f64::consts::PI;

use dae_integrate::Method;
use dae_optimize::{Expr, Hessian, Problem, Sqp, Stage, StageId, Variable};

use crate::support::ode;

fn squares<const N: usize>(targets: [(&str, f64); N]) -> Expr {
    targets.into_iter().map(|(name, target)| (Expr::named(name) - target).square()).sum()
}

fn arrive<const N: usize>(problem: &mut Problem, stage: StageId, targets: [(&str, f64); N]) {
    targets.into_iter().for_each(|(name, target)| problem.equate(name, stage.end(name), target));
}

/// A problem with one stage of free duration, which is minimized.
fn race(guess: f64, stage: impl FnOnce(&Expr) -> Stage<'static>) -> (Problem<'static>, StageId) {
    let mut problem = Problem::new();
    let time = problem.variable(Variable::new("time", guess, 0.0..));
    let stage = problem.stage(stage(&time));
    problem.minimize(time);
    (problem, stage)
}

fn single(stage: Stage<'static>, state: impl FnOnce(&mut Problem, StageId)) -> Problem<'static> {
    let mut problem = Problem::new();
    let stage = problem.stage(stage);
    state(&mut problem, stage);
    problem
}

/// Each problem with its name, its optimum and the relative tolerance. `pace` moves the guesses.
#[rustfmt::skip]
fn problems(method: Method, pace: f64) -> Vec<(&'static str, Problem<'static>, f64, f64)> {
    let control = |guess: f64, lower: f64, upper: f64| Variable::new("u", pace * guess, lower..=upper);
    let free = |guess: f64| Variable::new("u", pace * guess, ..);
    macro_rules! stage {
        ($model:expr, $duration:expr, $intervals:expr) => { Stage::new("run", $model, $duration).intervals($intervals).integrator(method) };
    }
    let mut all = Vec::new();

    // The guess does not move at all, so the first linearization cannot reach the target.
    let (mut problem, run) = race(0.3 * pace, |time| stage!(ode!(_; x = 0.0, v = 0.0; u = 0.0 => [v, u]), time, 10).control(control(0.0, -1.0, 1.0)));
    arrive(&mut problem, run, [("x", 1.0), ("v", 0.0)]);
    all.push(("bang-bang", problem, 2.0, 1e-6));

    // On the cycloid the angle is linear in time.
    let bead = ode!(_; x = 0.0, y = 0.0, v = 0.0; u = 0.0 => [v * u.sin(), v * u.cos(), u.cos()]);
    let (mut problem, run) = race(2.0 * pace, |time| stage!(bead, time, 6).linear_control(control(0.5, 0.0, PI)));
    arrive(&mut problem, run, [("x", PI), ("y", 2.0)]);
    all.push(("brachistochrone", problem, PI, 1e-6));

    let cart = stage!(ode!(_; x = 0.0, v = 1.0; u = 0.0 => [v, u]), 1.0, 9).linear_control(free(1.0));
    all.push(("Bryson and Denham", single(cart, |problem, run| {
        problem.minimize(run.integral(0.5 * squares([("u", 0.0)])));
        problem.constrain_path("wall", run, "x", ..=1.0 / 9.0);
        problem.equate("touch", run.at(3, "v"), 0.0);
        arrive(problem, run, [("x", 0.0), ("v", -1.0)]);
    }), 4.0, 1e-3));

    let regulated = stage!(ode!(_; x = 1.0; u = 0.0 => [u]), 1.0, 16).linear_control(free(0.5));
    all.push(("regulator", single(regulated, |problem, run| {
        problem.minimize(run.integral(Expr::named("x") * Expr::named("x") + Expr::named("u") * Expr::named("u")));
    }), 1.0_f64.tanh(), 1e-6));

    // Ray (1981).
    let reactor = ode!(_; a = 1.0, b = 0.0; u = 0.0 => {
        let forming = 4000.0 * (-2500.0 / (298.0 + u)).exp() * a * a;
        [-forming, forming - 62e4 * (-5000.0 / (298.0 + u)).exp() * b]
    });
    all.push(("consecutive reactions", single(stage!(reactor, 1.0, 25).control(control(20.0, 0.0, 100.0)), |problem, run| {
        problem.maximize(run.end("b"));
    }), 0.6108, 6e-4));

    // The next three are in the COPS collection (Dolan, Moré and Munson 2004). Two have singular arcs.
    let bed = ode!(_; a = 1.0, b = 0.0; u = 0.0 => [u * (10.0 * b - a), u * (a - 10.0 * b) - (1.0 - u) * b]);
    all.push(("catalyst mixing", single(stage!(bed, 1.0, 30).control(control(0.4, 0.0, 1.0)), |problem, run| {
        problem.maximize(1.0 - run.end("a") - run.end("b"));
    }), 0.048056, 3e-4));

    let mut problem = Problem::new();
    let time = problem.variable(Variable::new("time", 0.1 * pace, 0.01..=1.0));
    let rocket = ode!(_; h = 1.0, v = 0.0, m = 1.0; u = 0.0 => [v, (u - 310.0 * v * v * (500.0 * (1.0 - h)).exp()) / m - 1.0 / (h * h), -2.0 * u]);
    let run = problem.stage(stage!(rocket, time, 30).control(control(1.5, 0.0, 3.5)));
    problem.maximize(run.end("h"));
    arrive(&mut problem, run, [("m", 0.6)]);
    all.push(("Goddard's rocket", problem, 1.01283, 2e-5));

    let particle = ode!(_; y = 0.0, vx = 0.0, vy = 0.0; u = 0.0 => [vy, 100.0 * u.cos(), 100.0 * u.sin()]);
    let (mut problem, run) = race(pace, |time| stage!(particle, time, 12).linear_control(control(0.0, -0.5 * PI, 0.5 * PI)));
    arrive(&mut problem, run, [("y", 5.0), ("vx", 45.0), ("vy", 0.0)]);
    all.push(("particle steering", problem, 0.554571, 1e-5));

    // Bryson and Ho (1975). The model depends on the time.
    let craft = ode!(t; r = 1.0, w = 0.0, v = 1.0; u = 0.0 => {
        let thrust = 0.1405 / (1.0 - 0.0749 * t);
        [w, v * v / r - 1.0 / (r * r) + thrust * u.sin(), -w * v / r + thrust * u.cos()]
    });
    all.push(("orbit raising", single(stage!(craft, 3.32, 24).linear_control(free(1.0)).guess("u", move |t| 0.2 * pace + 1.5 * t), |problem, run| {
        problem.maximize(run.end("r"));
        arrive(problem, run, [("w", 0.0)]);
        problem.equate("circular", run.end("v"), 1.0 / run.end("r").sqrt());
    }), 1.5252, 3e-4));

    // Sager (2005).
    let sea = ode!(_; prey = 0.5, hunter = 0.7; u = 0.0 => [prey * (1.0 - hunter - 0.4 * u), hunter * (prey - 1.0 - 0.2 * u)]);
    all.push(("fishing", single(stage!(sea, 12.0, 40).control(control(0.3, 0.0, 1.0)), |problem, run| {
        problem.minimize(run.integral(squares([("prey", 1.0), ("hunter", 1.0)])));
    }), 1.34408, 3e-3));

    // Park and Ramirez (1988).
    let fermenter = ode!(_; secreted = 0.0, protein = 0.0, cells = 1.0, sugar = 5.0, volume = 1.0; u = 0.0 => {
        let (growth, dilution) = (21.87 * sugar / ((sugar + 0.4) * (sugar + 62.5)), u / volume);
        [
            4.75 * growth / (0.12 + growth) * (protein - secreted) - dilution * secreted,
            sugar * (-5.0 * sugar).exp() / (0.1 + sugar) * cells - dilution * protein,
            (growth - dilution) * cells,
            -7.3 * growth * cells + dilution * (20.0 - sugar),
            u,
        ]
    });
    all.push(("fed batch", single(stage!(fermenter, 15.0, 15).control(control(0.5, 0.0, 2.0)), |problem, run| {
        problem.maximize(run.end("secreted") * run.end("volume"));
    }), 32.1, 2e-2));

    // The least effort that swings a pendulum up has several local minima; any will do.
    let pendulum = ode!(_; angle = 0.0, speed = 0.0; u = 0.0 => [speed, u - angle.sin()]);
    all.push(("swing-up", single(stage!(pendulum, 8.0, 24).control(control(0.2, -0.8, 0.8)), |problem, run| {
        problem.minimize(run.integral(squares([("u", 0.0)])));
        arrive(problem, run, [("angle", PI), ("speed", 0.0)]);
    }), 1.5, 0.5));
    all
}

fn solve_all(sqp: &Sqp, method: Method, pace: f64) -> usize {
    let (mut evaluations, mut missed) = (0, Vec::new());
    for (name, problem, optimum, tolerance) in problems(method, pace) {
        match sqp.solve(&problem) {
            Ok(solution) => {
                evaluations += solution.evaluations();
                if (solution.objective() / optimum - 1.0).abs() > tolerance {
                    missed.push(format!("{name}: {}", solution.objective()));
                }
            }
            Err(error) => missed.push(format!("{name}: {error}")),
        }
    }
    assert!(missed.is_empty(), "{missed:?}");
    evaluations
}

#[test]
fn every_optimum_is_found_in_few_evaluations() {
    let evaluations = solve_all(&Sqp::new(), Method::Bdf, 1.0);
    assert!(evaluations < 400, "{evaluations}");
}

#[test]
fn low_guesses_serve() {
    solve_all(&Sqp::new(), Method::Bdf, 0.4);
}

#[test]
fn high_guesses_and_another_integrator_serve() {
    solve_all(&Sqp::new(), Method::Extrapolation, 1.7);
}

#[test]
fn bfgs_alone_serves() {
    solve_all(&Sqp::new().hessian(Hessian::Bfgs), Method::Bdf, 1.2);
}
