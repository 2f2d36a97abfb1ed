//! An equation set in Python, integrated and then optimized.

use std::error::Error;

use flowsheet::dae_integrate::{Bdf, Options, Stepper};
use flowsheet::dae_optimize::{Problem, Solution, Sqp, Stage, Variable};
use flowsheet::external::{ExternalEquations, Program};

/// The yield of B at a constant `u`, and the best profile of `u`.
pub(crate) fn solve() -> Result<(f64, Solution), Box<dyn Error>> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/external/reactor.py");
    let reactor = ExternalEquations::start(Program::new("python3").arg(script))?;

    let plain_yield = Bdf::new(&reactor, &Options::new())?.advance(1.0)?.values()[1];

    let mut problem = Problem::new();
    let stage = Stage::new("batch", &reactor, 1.0).intervals(8).control(Variable::new("u", 1.0, 0.0..=5.0));
    let batch = problem.stage(stage);
    problem.maximize(batch.end("B"));
    Ok((plain_yield, Sqp::new().solve(&problem)?))
}

pub(crate) fn main() -> Result<(), Box<dyn Error>> {
    let (plain_yield, best) = solve()?;
    println!("The yield is {plain_yield:.5} at u = 1, and {:.5} with", best.objective());
    best.trajectories()[0].controls().for_each(|(name, values)| println!("{name} = {values:.3?}"));
    Ok(())
}
