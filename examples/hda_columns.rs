//! Benzene by hydrodealkylation of toluene, with three rigorous columns.
//!
//! The plant follows Douglas, *Conceptual Design of Chemical Processes*, 1988. It has a gas recycle with a purge, a
//! heat loop through the feed/effluent exchanger, and a toluene recycle that passes through all three columns. Nothing
//! is guessed: neither a recycle nor a column's profile.

use flowsheet::prelude::*;

const BAR: f64 = 1e5;
const CELSIUS: f64 = 273.15;
const KMOL_PER_HOUR: f64 = 1.0 / 3.6;

fn plant() -> Result<Flowsheet, flowsheet::Error> {
    let mixture = Mixture::builder(Model::PengRobinson)
        .components(["hydrogen", "methane", "benzene", "toluene", "biphenyl"])
        .interactions(flowsheet::thermo_core::Interactions::None)
        .kij("hydrogen", "methane", 0.02)
        .kij("methane", "benzene", 0.04)
        .kij("methane", "toluene", 0.06)
        .build()?;
    let fresh = || Feed::new().temperature(CELSIUS + 38.0).pressure(38.0 * BAR);
    let dealkylation =
        Reaction::new([("toluene", -1.0), ("hydrogen", -1.0), ("benzene", 1.0), ("methane", 1.0)]);
    let coupling = Reaction::new([("benzene", -2.0), ("biphenyl", 1.0), ("hydrogen", 1.0)]);
    let reactor = ConversionReactor::new()
        .reaction(dealkylation, "toluene", 0.75)
        .reaction(coupling, "benzene", 0.03)
        .duty(0.0)
        .pressure_drop(1.5 * BAR);
    let exchanger = HeatExchanger::new().cold_outlet_temperature(CELSIUS + 480.0);
    let heater =
        |celsius: f64, drop: f64| Heater::new().temperature(CELSIUS + celsius).pressure_drop(drop * BAR);

    // Cooling water sets the temperature at which the gases leave.
    let stabilizer = Column::new(8)
        .feed(3)
        .condenser(Condenser::Partial)
        .pressure(10.0 * BAR)
        .stage_temperature(1, CELSIUS + 45.0)
        .bottoms_purity("methane", 1e-5);
    let benzene_column = Column::new(36)
        .feed(18)
        .pressure(1.5 * BAR)
        .pressure_drop(0.3 * BAR)
        .distillate_purity("benzene", 0.9997)
        .distillate_recovery("benzene", 0.995);
    let toluene_column =
        Column::new(8).feed(4).pressure(1.2 * BAR).reflux_ratio(0.2).distillate_recovery("toluene", 0.995);

    Ok(Flowsheet::builder(&mixture)
        .title("Hydrodealkylation of toluene")
        .feed(
            "make-up",
            fresh().flows([("hydrogen", 212.0 * KMOL_PER_HOUR), ("methane", 11.0 * KMOL_PER_HOUR)]),
        )
        .feed("toluene-feed", fresh().flows([("toluene", 125.0 * KMOL_PER_HOUR)]))
        .unit(
            "mix",
            Mixer::new(),
            ["make-up", "toluene-feed", "gas-recycle", "toluene-recycle"],
            ["cold-feed"],
        )
        .unit("exchanger", exchanger, ["quenched", "cold-feed"], ["cooled", "warm-feed"])
        .unit("furnace", heater(621.0, 2.0), ["warm-feed"], ["hot-feed"])
        .unit("reactor", reactor, ["hot-feed"], ["effluent"])
        .unit("quench", heater(620.0, 0.0), ["effluent"], ["quenched"])
        .unit("cooler", heater(38.0, 1.5), ["cooled"], ["condensed"])
        .unit("separator", Flash::new().pressure(33.0 * BAR).duty(0.0), ["condensed"], ["gas", "crude"])
        .unit("purge-tee", Splitter::new([0.88, 0.12]), ["gas"], ["suction", "purge"])
        .unit("compressor", Compressor::new(38.0 * BAR, 0.8), ["suction"], ["gas-recycle"])
        .unit("let-down", Valve::new(10.0 * BAR), ["crude"], ["low-crude"])
        .unit("preheater", heater(150.0, 0.0), ["low-crude"], ["hot-crude"])
        .unit("stabilizer", stabilizer, ["hot-crude"], ["fuel", "aromatics"])
        .unit("benzene-column", benzene_column, ["aromatics"], ["benzene", "heavies"])
        .unit("toluene-column", toluene_column, ["heavies"], ["recovered", "biphenyl"])
        .unit("pump", Pump::new(38.0 * BAR, 0.7), ["recovered"], ["toluene-recycle"])
        .build()?)
}

fn main() -> Result<(), flowsheet::Error> {
    let solution = plant()?.solve()?;

    println!("{:<16}{:>14}{:>16}{:>15}", "Column", "Reflux ratio", "Condenser, kW", "Reboiler, kW");
    for column in ["stabilizer", "benzene-column", "toluene-column"] {
        let result = |name: &str| solution.get(&format!("{column}.{name}"));
        let (condenser, reboiler) = (result("condenser_duty")? / 1e3, result("reboiler_duty")? / 1e3);
        println!("{column:<16}{:>14.3}{condenser:>16.1}{reboiler:>15.1}", result("reflux_ratio")?);
    }

    println!("\nBenzene column\n{:>5}{:>10}{:>20}", "Stage", "T, degC", "Benzene in liquid");
    for stage in (1..=36).step_by(5) {
        let profile = |name: &str| solution.get(&format!("benzene-column.{name}.{stage}"));
        let (temperature, benzene) = (profile("temperatures")?, profile("liquid_mole_fractions.benzene")?);
        println!("{stage:>5}{:>10.1}{benzene:>20.4}", temperature - CELSIUS);
    }

    let benzene = solution.get("benzene.flows.benzene")? / KMOL_PER_HOUR;
    println!("\n{benzene:.1} kmol/h of benzene, in {} iterations", solution.stats().iterations);
    Ok(())
}

#[test]
fn the_rings_of_the_toluene_leave_as_benzene_and_biphenyl() {
    let solution = plant().unwrap().solve().unwrap();
    let rings = |stream: &str| {
        let flows = solution.stream(stream).unwrap().flows();
        flows[2] + flows[3] + 2.0 * flows[4]
    };
    let leaving: f64 = ["purge", "fuel", "benzene", "biphenyl"].map(rings).iter().sum();
    assert!((leaving / (125.0 * KMOL_PER_HOUR) - 1.0).abs() < 1e-7);
    assert!((solution.get("benzene.mole_fractions.benzene").unwrap() - 0.9997).abs() < 1e-9);
    assert!(rings("benzene") > 0.9 * leaving);
    main().unwrap();
}
