//! Hydrodealkylation of toluene, after Douglas, "Conceptual Design of Chemical Processes" (1988): a gas recycle with
//! a purge, a toluene recycle, and a heat loop through the feed/effluent exchanger.

use flowsheet::prelude::*;
use flowsheet::thermo_core::Interactions;

const BAR: f64 = 1e5;
const KMOL_PER_HOUR: f64 = 1.0 / 3.6;

fn celsius(degrees: f64) -> f64 {
    degrees + 273.15
}

fn hda() -> Result<Flowsheet, flowsheet::Error> {
    let mixture = Mixture::builder(Model::PengRobinson)
        .components(["hydrogen", "methane", "benzene", "toluene", "biphenyl"])
        .interactions(Interactions::None)
        .kij("hydrogen", "methane", 0.02)
        .kij("methane", "benzene", 0.04)
        .kij("methane", "toluene", 0.06)
        .build()?;
    let feed = || Feed::new().temperature(celsius(38.0)).pressure(38.0 * BAR);
    let heater = |degrees| Heater::new().temperature(celsius(degrees));
    let dealkylation =
        Reaction::new([("toluene", -1.0), ("hydrogen", -1.0), ("benzene", 1.0), ("methane", 1.0)]);
    let coupling = Reaction::new([("benzene", -2.0), ("biphenyl", 1.0), ("hydrogen", 1.0)]);
    let reactor =
        ConversionReactor::new().reaction(dealkylation, "toluene", 0.75).reaction(coupling, "benzene", 0.03);
    let exchanger = HeatExchanger::new().cold_outlet_temperature(celsius(480.0));
    let stabilizer = ComponentSeparator::new([("hydrogen", 1.0), ("methane", 1.0), ("benzene", 0.002)]);
    let benzene_column = ComponentSeparator::new([("benzene", 0.995), ("toluene", 0.001)]);
    let toluene_column = ComponentSeparator::new([("benzene", 1.0), ("toluene", 0.995), ("biphenyl", 0.005)]);

    Ok(Flowsheet::builder(&mixture)
        .title("Hydrodealkylation of toluene")
        .feed(
            "make-up",
            feed().flows([("hydrogen", 212.0 * KMOL_PER_HOUR), ("methane", 11.0 * KMOL_PER_HOUR)]),
        )
        .feed("toluene", feed().flows([("toluene", 125.0 * KMOL_PER_HOUR)]))
        .unit("mix", Mixer::new(), ["make-up", "toluene", "gas-recycle", "toluene-recycle"], ["cold-feed"])
        .unit("exchanger", exchanger, ["quenched", "cold-feed"], ["cooled", "warm-feed"])
        .unit("furnace", heater(621.0).pressure_drop(2.0 * BAR), ["warm-feed"], ["hot-feed"])
        .unit("reactor", reactor.duty(0.0).pressure_drop(1.5 * BAR), ["hot-feed"], ["effluent"])
        .unit("quench", heater(620.0), ["effluent"], ["quenched"])
        .unit("cooler", heater(38.0).pressure_drop(1.5 * BAR), ["cooled"], ["condensed"])
        .unit("separator", Flash::new().pressure(33.0 * BAR).duty(0.0), ["condensed"], ["gas", "crude"])
        .unit("purge-tee", Splitter::new([0.88, 0.12]), ["gas"], ["suction", "purge"])
        .unit("compressor", Compressor::new(38.0 * BAR, 0.8), ["suction"], ["gas-recycle"])
        .unit("let-down", Valve::new(10.0 * BAR), ["crude"], ["low-crude"])
        .unit("stabilizer", stabilizer, ["low-crude"], ["fuel", "aromatics"])
        .unit("benzene-column", benzene_column, ["aromatics"], ["benzene", "heavies"])
        .unit("toluene-column", toluene_column, ["heavies"], ["recovered", "biphenyl"])
        .unit("pump", Pump::new(38.0 * BAR, 0.7), ["recovered"], ["toluene-recycle"])
        .build()?)
}

fn main() -> Result<(), flowsheet::Error> {
    let plant = hda()?;
    println!("{}", Report::new(&plant.solve()?));

    let mut study = Study::new(&plant);
    study.vary("purge-tee.fractions.purge", [0.04, 0.08, 0.12, 0.2])?;
    study.report("hot-feed.mole_fractions.hydrogen")?.report("compressor.work")?;
    println!("purge  hydrogen to the reactor  recycle compressor");
    for case in study.run()? {
        let values = case.outcome?;
        println!(
            "{:3.0} %  {:21.1} %  {:15.0} kW",
            100.0 * case.inputs[0],
            100.0 * values[0],
            values[1] / 1e3
        );
    }
    Ok(())
}

#[test]
fn it_has_the_reference_solution() {
    let expected: serde_json::Value =
        serde_json::from_str(include_str!("../tests/solutions/hda.json")).unwrap();
    let expected = expected["units"]["furnace"]["duty"].as_f64().unwrap();
    assert!((hda().unwrap().solve().unwrap().get("furnace.duty").unwrap() / expected - 1.0).abs() < 1e-4);
    main().unwrap();
}
