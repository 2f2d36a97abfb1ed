//! Flowsheets as units.

use approx::assert_relative_eq;
use flowsheet_solve::{Composite, Flowsheet, Sequential, Substitution};
use unit_ops::{Heater, Mixer, Splitter};

use crate::derivatives::check_against_differences;
use crate::plants::*;

/// The liquid loop inside a loop of its own vapor, which is again a unit.
fn nested() -> Flowsheet {
    let inner = Composite::new(liquid_loop(0.6).build().unwrap(), ["gas"], ["top", "product"])
        .solver(Sequential::new().method(Substitution::new()).tolerance(1e-12))
        .parameter("temperature", "drum.temperature")
        .result("duty", "drum.duty");
    let mut middle = outer_loop();
    middle.unit("section", inner, ["joined"], ["top", "product"]);
    let middle = Composite::new(middle.build().unwrap(), ["fresh"], ["vent", "product"])
        .parameter("cold", "section.temperature")
        .result("duty", "section.duty");
    Flowsheet::builder(&mixture(&["methane", "propane", "n-hexane"]))
        .feed("fresh", fresh())
        .unit("plant", middle, ["fresh"], ["vent", "product"])
        .build()
        .unwrap()
}

fn fresh() -> unit_ops::Feed {
    feed(313.15, 20.0 * BAR, &[("methane", 3.0), ("propane", 3.0), ("n-hexane", 1.5)])
}

fn outer_loop() -> flowsheet_solve::Builder {
    let mut plant = Flowsheet::builder(&mixture(&["methane", "propane", "n-hexane"]));
    plant
        .feed("fresh", fresh())
        .unit("join", Mixer::new(), ["fresh", "hot"], ["joined"])
        .unit("vent tee", Splitter::new([0.7, 0.3]), ["top"], ["return", "vent"])
        .unit("heater", Heater::new().temperature(350.0), ["return"], ["hot"]);
    plant
}

#[test]
fn nesting_changes_no_answer() {
    let flat = outer_loop()
        .unit("mix", Mixer::new(), ["joined", "back"], ["mixed"])
        .unit("drum", drum(283.15, 20.0 * BAR), ["mixed"], ["top", "bottom"])
        .unit("tee", Splitter::new([0.6, 0.4]), ["bottom"], ["back", "product"])
        .build()
        .unwrap();
    let (flat, nested) = (flat.solve().unwrap(), nested().solve().unwrap());
    assert_relative_eq!(
        nested.get("plant.duty").unwrap(),
        flat.get("drum.duty").unwrap(),
        max_relative = 1e-7
    );
    assert_relative_eq!(
        nested.get("vent.flows.propane").unwrap(),
        flat.get("vent.flows.propane").unwrap(),
        max_relative = 1e-7
    );
    assert!(nested.balance().energy.abs() < 1e-10 && nested.balance().worst_component() < 1e-10);
    assert!(Composite::solution(nested.unit("plant").unwrap()).unwrap().stream("joined").is_some());
}

#[test]
fn derivatives_pass_through_every_level() {
    let results = ["vent.flows.propane", "plant.duty", "plant.energy_input", "product.temperature"];
    check_against_differences(
        &nested(),
        &results,
        &["plant.cold", "fresh.flows.methane", "fresh.temperature"],
    );
}

#[test]
fn an_implementation_is_swapped_without_touching_its_connections() {
    let mut plant = loop_around(Returns(|flow| 0.5 * flow));
    let swapped = plant.replace("own", Splitter::new([0.75, 0.25])).unwrap().build().unwrap();
    assert_relative_eq!(swapped.solve().unwrap().get("back.total_flow").unwrap(), 3.0, max_relative = 1e-8);
    assert!(
        plant.replace("own", Mixer::new()).unwrap().build().unwrap_err().to_string().contains("1 outlet")
    );
}
