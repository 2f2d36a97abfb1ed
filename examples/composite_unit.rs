//! A flowsheet as a unit: one compression stage, with its cooled knock-out drum and spill-back, used twice.
//!
//! Each stage converges its own recycle. The outer flowsheet sees only the ports and what the stage offers, and a
//! design specification moves the middle pressure by the derivatives through the stage.

use flowsheet::prelude::*;

const BAR: f64 = 1e5;

fn wet_gas() -> Feed {
    let flows = [("methane", 70.0), ("propane", 15.0), ("n-pentane", 5.0)];
    Feed::new().temperature(310.0).pressure(2.0 * BAR).flows(flows)
}

fn stage(mixture: &Mixture, pressure: f64) -> Result<Composite, flowsheet::Error> {
    // The feed gives the stage something to be solved with on its own. As a unit it gets the inlet instead.
    let stage = Flowsheet::builder(mixture)
        .feed("suction", wet_gas())
        .unit("mix", Mixer::new(), ["suction", "spill"], ["mixed"])
        .unit("compressor", Compressor::new(pressure, 0.78), ["mixed"], ["hot"])
        .unit("drum", Flash::new().temperature(310.0).pressure(pressure), ["hot"], ["dry", "condensate"])
        .unit("tee", Splitter::new([0.9, 0.1]), ["dry"], ["discharge", "spill"])
        .measure("discharge-pressure", "hot.pressure")
        .manipulate("discharge-pressure", "drum.pressure")
        .build()?;
    Ok(Composite::new(stage, ["suction"], ["discharge", "condensate"])
        .parameter("pressure", "compressor.pressure")
        .result("work", "compressor.work")
        .result("hottest", "hot.temperature"))
}

fn solve() -> Result<Solution, flowsheet::Error> {
    let mixture = Mixture::new(Model::PengRobinson, ["methane", "propane", "n-pentane"])?;
    Ok(Flowsheet::builder(&mixture)
        .title("Two-stage compression")
        .feed("gas", wet_gas())
        .unit("first", stage(&mixture, 8.0 * BAR)?, ["gas"], ["middle", "heavy-condensate"])
        .unit("second", stage(&mixture, 40.0 * BAR)?, ["middle"], ["export", "light-condensate"])
        .spec(
            "seal-limit",
            DesignSpec::new("first.pressure", [4.0 * BAR, 20.0 * BAR], "first.hottest", 410.0),
        )
        .build()?
        .solve()?)
}

fn main() -> Result<(), flowsheet::Error> {
    let solution = solve()?;
    println!("{}", Report::new(&solution));
    if let Some(inside) = solution.unit("second").and_then(Composite::solution) {
        println!("Inside the second stage\n{}", Report::new(inside));
    }
    Ok(())
}

#[test]
fn the_stages_meet_the_limit_and_conserve_everything() {
    let solution = solve().unwrap();
    let inside = Composite::solution(solution.unit("first").unwrap()).unwrap();
    assert!((inside.get("hot.temperature").unwrap() - 410.0).abs() < 1e-4);
    assert!(solution.get("light-condensate.flows.n-pentane").unwrap() > 1.0);
    assert!(solution.balance().worst_component() < 1e-7 && solution.balance().energy.abs() < 1e-7);
    main().unwrap();
}
