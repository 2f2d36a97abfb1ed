//! An hour of the depropanizer under control, through a step in its feed.

use flowsheet::dae_integrate::{Bdf, EquationSet, Options, Scratch, Stepper};
use flowsheet::prelude::*;
use flowsheet_benches::{Bench, Target, seconds};

const DOCUMENT: &str = include_str!("../../examples/flowsheets/depropanizer-control.toml");

fn main() -> Result<(), flowsheet::Error> {
    let mut bench = Bench::new("Dynamics");
    let document = Document::parse(DOCUMENT, &Registry::new())?;
    let dynamics = document.simulation.dynamics(&document.solve()?)?;
    let (simulation, hour) = (dynamics.build()?, Run::until(3600.0));
    let work = simulation.run(&hour)?.work();

    let time =
        bench.time("an hour", || dynamics.build().and_then(|simulation| simulation.run(&hour)).unwrap());
    let case = format!("depropanizer, an hour in {} steps, with set-up and tuning (s)", work.steps);
    bench.row(&case, seconds(time), "", time, Target::AtMost(1.0));

    // At the steady state, every flash would start from its answer.
    let mut bdf = Bdf::new(&simulation, &Options::new()).expect("the options are sound");
    let (state, mut scratch) = (bdf.advance(600.0).expect("it integrates").clone(), Scratch::default());
    let (mut residuals, mut slopes) =
        (vec![0.0; state.values().len()], vec![0.0; simulation.pattern().entries().len()]);
    let residual = bench
        .time("residuals", || simulation.residuals(state.point(), &mut scratch, &mut residuals).unwrap());
    let jacobian =
        bench.time("jacobian", || simulation.jacobian(state.point(), &mut scratch, &mut slopes).unwrap());
    let case = format!("exact Jacobian against the residuals, {} variables", residuals.len());
    bench.cost(&case, jacobian, residual, Target::None);
    bench.finish();
    Ok(())
}
