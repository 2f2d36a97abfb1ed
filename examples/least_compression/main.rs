//! The stage pressures that take the least compression work, under a limit on the oil's volatility.
//!
//! Run with `cargo run --release --example least_compression`.

mod problem;

use flowsheet::prelude::*;

fn main() -> Result<(), flowsheet::Error> {
    let plant = problem::plant()?;
    let before = plant.solve()?;
    let work: f64 = problem::WORKS.into_iter().map(|path| before.get(path)).sum::<Result<_, _>>()?;
    let volatility = Dimension::PRESSURE.show(before.get("lab.pressure")?);
    println!(
        "As given: {} of work, and oil with a vapor pressure of {volatility}.\n",
        Dimension::POWER.show(work)
    );

    let optimum = problem::optimization().run(&plant)?;
    println!("{}", Report::new(optimum.solution()).optimum_table(&optimum));
    let (search, milliseconds) = (optimum.search(), 1e3 * optimum.stats().seconds);
    println!("{} iterations, {} solves, {milliseconds:.1} ms.", search.iterations(), search.evaluations());
    Ok(())
}

#[test]
fn it_finds_an_optimum() {
    main().unwrap();
}
