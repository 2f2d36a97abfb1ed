//! A unit in Python inside a recycle. `hydrogen.toml` is the same plant as a document.

use flowsheet::external::{ExternalUnit, Program};
use flowsheet::prelude::*;

pub(crate) fn solve() -> Result<Solution, flowsheet::Error> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/external/membrane.py");
    let membrane = ExternalUnit::new(Program::new("python3").arg(script))
        .parameter("transfer_units", 1.5)
        .parameter("permeate_pressure", 4e5)
        .parameter("selectivities.methane", 0.05);
    let mixture = Mixture::new(Model::PengRobinson, ["hydrogen", "methane"])?;
    let gas = Feed::new().temperature(310.0).pressure(40e5).flows([("hydrogen", 60.0), ("methane", 40.0)]);
    Ok(Flowsheet::builder(&mixture)
        .feed("gas", gas)
        .unit("mix", Mixer::new(), ["gas", "back"], ["mixed"])
        .unit("membrane", membrane, ["mixed"], ["product", "rest"])
        .unit("tee", Splitter::new([0.7, 0.3]), ["rest"], ["back", "fuel"])
        .build()?
        .solve()?)
}

pub(crate) fn main() -> Result<(), flowsheet::Error> {
    println!("{}", Report::new(&solve()?));
    Ok(())
}
