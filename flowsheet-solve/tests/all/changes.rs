//! Changing a flowsheet that is built: its parameters, its guesses and its structure.

use approx::assert_relative_eq;
use flowsheet_solve::{Builder, Flowsheet, Sequential, Solver};
use thermo_core::Spec;
use unit_ops::{Compressor, Heater, Stream, Valve};

use crate::derivatives::check_against_differences;
use crate::plants::*;

#[test]
fn what_was_set_holds_and_the_rest_gives_way() {
    let mut plant = liquid_loop(0.6).build().unwrap();
    plant.set("gas.total_flow", 15.0).unwrap();
    plant.set("gas.flows.propane", 6.0).unwrap();
    plant.set("tee.fractions.back", 0.9).unwrap();
    let solution = plant.solve().unwrap();
    // Methane and hexane share the other 9 mol/s as they were fed, 3 to 1.5.
    let expected = [("gas.flows.propane", 6.0), ("gas.flows.methane", 6.0), ("tee.fractions.product", 0.1)];
    for (path, expected) in expected {
        assert_relative_eq!(solution.get(path).unwrap(), expected, max_relative = 1e-12);
        assert_relative_eq!(
            plant.value(&plant.parameter(path).unwrap()).unwrap(),
            expected,
            max_relative = 1e-12
        );
    }
    let parameters = ["gas.total_flow", "gas.flows.propane", "gas.flows.methane"];
    check_against_differences(&plant, &["top.flows.methane", "product.flows.n-hexane"], &parameters);

    plant.set("gas.flows.propane", 16.0).unwrap();
    assert!(plant.solve().unwrap_err().to_string().contains("no other can give way"));
}

#[test]
fn a_new_structure_keeps_what_was_set() {
    let mut plant = liquid_loop(0.6).build().unwrap();
    plant.set("tee.fractions.back", 0.8).unwrap();
    let larger = plant.to_builder().unit("valve", Valve::new(BAR), ["top"], ["vent"]).build().unwrap();
    assert_relative_eq!(larger.solve().unwrap().get("tee.fractions.back").unwrap(), 0.8);
}

fn closed_loop(inventory: Option<f64>) -> Builder {
    let mut plant = Flowsheet::builder(&mixture(&["propane"]));
    plant
        .unit("compressor", Compressor::new(5.0 * BAR, 0.8), ["suction"], ["hot"])
        .unit("cooler", Heater::new().temperature(300.0), ["hot"], ["cooled"])
        .unit("valve", Valve::new(2.0 * BAR), ["cooled"], ["suction"]);
    if let Some(flow) = inventory {
        plant.guess(
            "cooled",
            Stream::new(&mixture(&["propane"]), &[flow], Spec::Tp(300.0, 5.0 * BAR)).unwrap(),
        );
    }
    plant
}

#[test]
fn a_closed_loop_has_the_inventory_of_its_own_guess_whatever_the_start() {
    let [mut small, large] = [1.0, 5.0].map(|flow| closed_loop(Some(flow)).build().unwrap());
    let start = small.solve().unwrap();
    small.set_guesses([("cooled", large.guess("cooled").unwrap())]);
    for plant in [small, large] {
        let solution = Sequential::new().solve_from(&plant, Some(&start)).unwrap();
        assert_relative_eq!(solution.get("hot.total_flow").unwrap(), 5.0, max_relative = 1e-8);
        assert!(solution.warnings().is_empty());
    }
    let warnings = closed_loop(None).build().unwrap().solve().unwrap().warnings();
    assert!(warnings[0].contains("closed and empty"), "{warnings:?}");
}

#[test]
fn a_guess_that_drowns_the_feed_is_no_solution() {
    let mut plant = liquid_loop(0.6).build().unwrap();
    let mut flood = plant.solve().unwrap().stream("back").unwrap().clone();
    flood.scale(1e28);
    plant.set_guesses([("back", &flood)]);
    assert!(plant.solve().unwrap_err().to_string().contains("the flow of `back`"));
}
