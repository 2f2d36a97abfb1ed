//! What a problem may say, and what it is told when it says something wrong.

use dae_integrate::{PlainModel, Refusal, Variables};
use dae_optimize::{Error, Expr, Problem, Solution, Sqp, Stage, StageId, Variable};
use process_quantity::{Dimension, Quantity};

use crate::support::{assert_near, ode};

/// `x' = u` from zero for one unit of time.
fn integrator() -> Stage<'static> {
    Stage::new("run", ode!(_; x = 0.0; u = 0.0 => [u]), 1.0).intervals(4)
}

fn solve(stage: Stage, state: impl FnOnce(&mut Problem, StageId)) -> Result<Solution, Error> {
    let mut problem = Problem::new();
    let stage = problem.stage(stage);
    state(&mut problem, stage);
    Sqp::new().solve(&problem)
}

#[test]
fn a_problem_without_stages_is_an_nlp() {
    let mut problem = Problem::new();
    let [x, y] = ["x", "y"].map(|name| problem.variable(Variable::new(name, 0.5, 0.1..)));
    problem.maximize(
        x.ln() + y.sqrt().ln() * 4.0 + x.sin().square() + x.cos().powf(2.0) - (-&y).exp() * y.exp()
            + x.powf(3.0) / &x / x.square(),
    );
    problem.constrain("budget", x + y, ..=3.0);
    let solution = Sqp::new().solve(&problem).unwrap();
    assert_near(solution.variables(), &[1.0, 2.0], 1e-3);
    assert_near(&[solution.objective(), solution.multipliers()[0]], &[1.0 + 4.0_f64.ln(), 1.0], 1e-3);
    assert_eq!(
        serde_json::from_str::<Solution>(&serde_json::to_string(&solution).unwrap()).unwrap(),
        solution
    );
}

#[test]
fn integrals_may_be_constrained_and_use_variables_and_time() {
    // The most area under a curve whose slope has a mean square of 1/3 is 1/3, with u = 1 - t.
    let solution = solve(integrator().linear_control(Variable::new("u", 0.3, ..)), |problem, run| {
        let level = problem.variable(Variable::new("level", 0.0, ..));
        problem.maximize(run.integral("x") - run.integral((Expr::time() - level).square()));
        problem.constrain("effort", run.integral(Expr::named("u").square()), ..=1.0 / 3.0);
    });
    let solution = solution.unwrap();
    assert_near(&[solution.objective()], &[1.0 / 3.0 - 1.0 / 12.0], 1e-6);
    assert_near(&[solution.variables()[0], solution.multipliers()[0]], &[0.5, 0.5], 1e-3);
    assert_near(solution.trajectories()[0].controls().next().unwrap().1, &[1.0, 0.75, 0.5, 0.25, 0.0], 2e-3);
}

#[test]
fn time_runs_on_through_free_durations_and_a_useless_stage_vanishes() {
    let tank = ode!(t; x = 0.0; open = 0.0, leak = 0.0 => [open * t.sin() - leak]);
    let mut problem = Problem::new();
    let [wait, spill, fill] =
        ["wait", "spill", "fill"].map(|name| problem.variable(Variable::new(name, 0.5, 0.0..=4.0)));
    problem.stage(Stage::new("wait", &tank, wait));
    let fill_stage = problem.stage(Stage::new("fill", &tank, &fill).intervals(3).parameter("open", 1.0));
    let last = problem.stage(Stage::new("spill", &tank, spill).intervals(2).parameter("leak", 1.0));
    problem.maximize(last.end("x") - 0.5 * fill);
    problem.constrain("late enough", fill_stage.end(Expr::time()), 1.0..);
    // Filling pays while the sine is above a half.
    let sixth = std::f64::consts::PI / 6.0;
    assert_near(Sqp::new().solve(&problem).unwrap().variables(), &[sixth, 0.0, 4.0 * sixth], 1e-3);
}

/// A model on plain numbers that refuses levels above `brim`, with rates in both of its equations.
fn tank(brim: f64, upper: f64) -> Stage<'static> {
    let mut variables = Variables::new();
    variables.differential(Quantity::new("level", Dimension::NONE).at_most(upper), 1.0);
    variables.algebraic("outflow", 0.0);
    variables.parameter(Quantity::new("inflow", Dimension::NONE).between(0.0, 30.0), 1.0);
    let model = PlainModel::new(variables, move |at, f| {
        let (&[level, outflow], inflow) = (at.values, at.parameters[0]) else { unreachable!() };
        f[0] = at.rates[0] - inflow + outflow;
        f[1] = at.rates[0] - inflow + level.sqrt();
        if level > brim { Err(Refusal::new("the tank overflows")) } else { Ok(()) }
    });
    Stage::new("fill", model, 20.0).intervals(4).max_steps(1000).control(Variable::new("inflow", 1.0, ..))
}

#[test]
fn failed_integrations_shorten_the_step() {
    let target = |problem: &mut Problem, fill: StageId| {
        problem.minimize(((fill.end("outflow") - 1.1).square() + 1e-4).sqrt())
    };
    assert_near(&[solve(tank(1.25, 9.0), target).unwrap().objective()], &[0.01], 1e-7);
    let error = solve(tank(1.1, 9.0), target).unwrap_err();
    assert!(
        matches!(error, Error::Stalled { .. }) && error.to_string().contains("the tank overflows"),
        "{error}"
    );
    let error = solve(tank(0.5, 9.0), target).unwrap_err().to_string();
    assert!(error.contains("stage `fill`") && error.contains("the tank overflows"), "{error}");
}

#[test]
fn a_transition_may_use_algebraic_variables_and_integrals() {
    let mut problem = Problem::new();
    let fill = problem.stage(tank(f64::INFINITY, f64::INFINITY));
    let collected = fill.integral("outflow") + fill.end("outflow").square() - fill.start("outflow");
    let run = problem.stage(integrator().start("x", collected));
    problem.maximize(run.end("x"));
    // What went in at the model's limit is either in the tank or was collected.
    let solution = Sqp::new().solve(&problem).unwrap();
    assert_near(
        &[solution.objective(), problem.simulate(&solution, 3).unwrap().objective()],
        &[600.0; 2],
        1e-3,
    );
}

#[test]
fn infeasible_and_unbounded_problems_are_told_apart() {
    let error = solve(integrator().control(Variable::new("u", 0.0, -1.0..=1.0)), |problem, run| {
        problem.minimize(run.integral(Expr::named("u").square()));
        problem.constrain_path("floor", run, "x", -1.0..);
        problem.constrain("reach", run.end("x"), 3.0..);
    });
    let Err(Error::Infeasible { constraint, violation, last, .. }) = error else { panic!("{error:?}") };
    assert_eq!((constraint.as_str(), last.trajectories().len()), ("`reach`", 1));
    assert_near(&[violation], &[2.0], 1e-5);
    let error = solve(integrator().control(Variable::new("u", 0.0, ..)), |problem, run| {
        problem.maximize(run.end("x"))
    });
    assert!(
        matches!(&error, Err(Error::Unbounded { variable, .. }) if variable == "`u` of stage `run`"),
        "{error:?}"
    );

    for (name, bound) in [("twobat", 400.0), ("cooled_batch", 9500.0)] {
        let mut problem = crate::problems::Setup::default().problem(name).unwrap().unwrap();
        let probe = Problem::new().stage(integrator());
        problem.constrain("too much", probe.end(if name == "twobat" { "B" } else { "J" }), 3.0 * bound..);
        let error = Sqp::new().solve(&problem);
        assert!(
            matches!(&error, Err(Error::Infeasible { constraint, .. }) if constraint == "`too much`"),
            "{name}: {:?}",
            error.map_err(|error| error.to_string()).err()
        );
    }
}

#[test]
fn mistakes_are_named() {
    let control = || Variable::new("u", 0.0, ..);
    let of_stage = |stage: Stage| solve(stage, |_, _| {}).unwrap_err().to_string();
    let of_objective = |objective: fn(StageId) -> Expr| {
        solve(integrator(), |problem, run| problem.minimize(objective(run))).unwrap_err().to_string()
    };
    let messages = [
        (of_stage(integrator().intervals(0)), "the grid of stage `run` is invalid"),
        (of_stage(integrator().grid([1.0, f64::NAN])), "the grid of stage `run` is invalid"),
        (
            of_stage(integrator().control(control()).parameter("u", 1.0)),
            "`u` of stage `run` is invalid: it is set twice",
        ),
        (of_stage(integrator().parameter("x", 1.0)), "only parameters can be set"),
        (of_stage(integrator().start("u", 1.0)), "only a differential variable"),
        (of_stage(integrator().start("x", f64::NAN)), "NaN is not a finite number"),
        (of_stage(integrator().guess("u", |_| 1.0)), "not a control"),
        (of_stage(integrator().control(control()).guess("u", |_| f64::NAN)), "finite"),
        (of_stage(integrator().tolerances(-1.0, 1e-8)), "the relative tolerance"),
        (
            of_stage(tank(9.0, 9.0).start("level", 10.0)),
            "the start of `level` of stage `fill` is invalid: 10 is not",
        ),
        (of_stage(tank(9.0, 9.0).start("levle", 1.0)), "has no `levle`; did you mean `level`?"),
        (
            of_stage(Stage::new("run", ode!(_; x = 0.0; => [x]), -1.0)),
            "the duration of stage `run` is invalid",
        ),
        (
            of_stage(integrator().start("x", Problem::new().stage(integrator()).end("x"))),
            "a stage that has not ended",
        ),
        (of_objective(|_| "x".into()), "the objective is invalid: it does not say when `x` is meant"),
        (of_objective(|run| run.at(5, "x")), "interval 5, but stage `run` has 4"),
        (of_objective(|run| run.integral(run.end("x"))), "a stage that has not ended"),
        (of_objective(|run| run.end("x").ln()), "the objective or its derivative is not finite"),
        (of_objective(|_| Problem::new().variable(Variable::new("y", 0.0, ..))), "another problem"),
    ];
    for (message, expected) in messages {
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn problems_with_nothing_to_choose_are_solved() {
    assert_eq!(Sqp::new().solve(&Problem::new()).unwrap().iterations(), 0);
    let decay = || Stage::new("run", ode!(_; x = 1.0; => [-x]), 1.0).intervals(3);
    let solution = solve(decay(), |problem, run| problem.minimize(run.end("x"))).unwrap();
    assert_near(&[solution.objective()], &[(-1.0_f64).exp()], 2e-6);
    let error = solve(decay(), |problem, run| problem.equate("wish", run.end("x"), 1.0));
    assert!(matches!(error, Err(Error::Infeasible { .. })), "{error:?}");
}

/// The optimum is 1 / tanh(1) in the new units of time, state and cost, since the end is held at zero.
#[test]
fn units_of_measure_do_not_matter() {
    for (time, state, cost) in [(3600.0, 1e6, 1e-9), (1e-3, 1e-2, 1e9)] {
        for squares in [true, false] {
            let stage =
                Stage::new("run", ode!(_; x = 0.0; u = 0.0 => [u]), time).intervals(12).start("x", state);
            let rate = state / time;
            let solution = solve(
                stage.linear_control(Variable::new("u", 0.0, -5.0 * rate..=5.0 * rate)),
                |problem, run| {
                    let terms = [Expr::named("x") / state, Expr::named("u") / rate];
                    let running: Expr =
                        terms.iter().map(|term| if squares { term.square() } else { term * term }).sum();
                    problem.minimize(cost / time * run.integral(running));
                    problem.equate("rest", run.end("x"), 0.0);
                },
            );
            assert_near(&[solution.unwrap().objective() / cost * 1.0_f64.tanh()], &[1.0], 3e-6);
        }
    }
}

/// The three conditions of periodicity add up to the conservation of mass, so one of them is only noise.
#[test]
fn conditions_that_a_conservation_law_makes_redundant_do_no_harm() {
    let optimum = |conditions: usize| {
        let model = ode!(_; a = 0.0, b = 0.0, c = 0.0; u = 0.0 => {
            let (first, second, third) = (u * a, (1.1 - u) * b * b, 0.7 * c);
            [third - first, first - second, second - third]
        });
        let mut problem = Problem::new();
        let starts = ["a", "b", "c"].map(|name| (name, problem.variable(Variable::new(name, 0.5, 0.0..))));
        let stage = Stage::new("cycle", model, 6.0).intervals(2).control(Variable::new("u", 0.5, 0.0..=1.0));
        let stage = starts.iter().fold(stage, |stage, (name, start)| stage.start(*name, start));
        let cycle = problem.stage(stage.guess("u", |time| 0.1 * time));
        problem.equate("mass", starts.iter().map(|(_, start)| start).sum::<Expr>(), 1.0);
        starts[..conditions].iter().for_each(|(name, start)| problem.equate(*name, cycle.end(*name), start));
        problem.maximize(cycle.integral("c"));
        Sqp::new().solve(&problem).unwrap().objective()
    };
    assert_near(&[optimum(3) / optimum(2)], &[1.0], 2e-6);
}

#[test]
fn long_horizons_of_unstable_plants_are_optimized() {
    // Riccati's equation for x' = x + u gives 1 + sqrt(2), and the horizon magnifies an error by 1e26.
    let stage = Stage::new("run", ode!(_; x = 1.0; u = 0.0 => [x + u]), 60.0);
    let stage =
        stage.grid((1..=120).map(|k| f64::from(k).powi(2))).linear_control(Variable::new("u", 0.0, ..));
    let solution = solve(stage, |problem, run| {
        problem.minimize(run.integral(Expr::named("x").square() + Expr::named("u").square()))
    });
    assert_near(&[solution.unwrap().objective()], &[1.0 + 2.0_f64.sqrt()], 1e-5);
}

/// Stiffness over nine decades, with a control that makes an algebraic variable jump.
#[test]
fn a_stiff_model_is_optimized() {
    let mut variables = Variables::new();
    variables.differential("slow", 0.0);
    variables.differential("fast", 0.0);
    variables.algebraic("valve", 0.0);
    variables.parameter("u", 0.0);
    let model = PlainModel::new(variables, |at, f| {
        let &[slow, fast, valve] = at.values else { unreachable!() };
        f.copy_from_slice(&[
            at.rates[0] - fast + slow,
            1e-9 * at.rates[1] - valve + fast,
            valve.sinh() - at.parameters[0],
        ]);
        Ok(())
    });
    let solution = solve(
        Stage::new("run", model, 2.0).intervals(8).control(Variable::new("u", 0.1, 0.0..=50.0)),
        |problem, run| {
            problem.maximize(run.end("slow"));
            problem.constrain_path("opening", run, "valve", ..=3.0);
        },
    );
    assert_near(&[solution.unwrap().objective()], &[3.0 * (1.0 - (-2.0_f64).exp())], 1e-5);
}

/// The feed changes in a step on a node, and in another between two.
#[test]
fn steps_in_time_are_integrated_across() {
    let model = ode!(t; x = 0.0; u = 0.0 => [u * if t < 0.5 { 1.0 } else if t < 0.9 { 2.0 } else { 0.0 }]);
    let solution = solve(
        Stage::new("run", model, 1.0).intervals(4).control(Variable::new("u", 0.0, ..)),
        |problem, run| {
            problem.minimize(run.integral(Expr::named("u").square()) - 2.0 * run.end("x"));
        },
    );
    assert_near(
        solution.unwrap().trajectories()[0].controls().next().unwrap().1,
        &[1.0, 1.0, 2.0, 1.2],
        1e-3,
    );
}

#[test]
fn a_path_constraint_holds_a_linear_control_at_the_start_too() {
    let solution = solve(integrator().linear_control(Variable::new("u", 0.0, -5.0..=5.0)), |problem, run| {
        problem.maximize(run.end("x"));
        problem.constrain_path("effort", run, Expr::named("u") - Expr::time(), ..=1.0);
    });
    let solution = solution.unwrap();
    assert_near(&[solution.objective()], &[1.5], 1e-6);
    assert_eq!(solution.constraint_names()[0], "effort at node 0");
}

/// From this guess the duration first shrinks to nothing, where the thrust has no effect.
#[test]
fn a_landing_is_found_although_the_guess_only_falls() {
    let mut problem = Problem::new();
    let time = problem.variable(Variable::new("time", 1.0, 0.0..));
    let lander = ode!(_; height = 10.0, speed = -2.0; thrust = 0.0 => [speed, thrust - 1.5]);
    let thrust = Variable::new("thrust", 0.0, 0.0..=3.0);
    let descent = problem.stage(Stage::new("descent", lander, time).intervals(30).control(thrust));
    problem.minimize(descent.integral("thrust"));
    ["height", "speed"].into_iter().for_each(|name| problem.equate(name, descent.end(name), 0.0));
    // With a free switch from falling to full thrust the optimum is √68; the grid adds a little.
    assert_near(&[Sqp::new().solve(&problem).unwrap().objective()], &[68.0_f64.sqrt()], 3e-3);
}
