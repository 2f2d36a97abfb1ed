//! Derivatives at the solution, against closed forms and against solving again.

use approx::assert_relative_eq;
use flowsheet_solve::{DesignSpec, Flowsheet, Sequential, Solver};
use unit_ops::{Heater, Splitter};

use crate::plants::*;

pub(crate) fn check_against_differences(plant: &Flowsheet, results: &[&str], parameters: &[&str]) {
    let solver = Sequential::new().tolerance(1e-11);
    let measurements: Vec<_> = results.iter().map(|path| plant.measurement(path).unwrap()).collect();
    let handles: Vec<_> = parameters.iter().map(|path| plant.parameter(path).unwrap()).collect();
    let solution = solver.solve(plant).unwrap();
    let derivatives = solution.derivatives(&measurements, &handles).unwrap();
    for (column, parameter) in handles.iter().enumerate() {
        let value = plant.value(parameter).unwrap();
        let [above, below] = [1.0 + 2e-5, 1.0 - 2e-5].map(|factor| {
            let mut moved = plant.clone();
            moved.set_parameter(parameter, value * factor).unwrap();
            solver.solve(&moved).unwrap()
        });
        for (row, path) in results.iter().enumerate() {
            let expected = (above.get(path).unwrap() - below.get(path).unwrap()) / (4e-5 * value);
            let (found, size) =
                (derivatives[(row, column)], expected.abs() + (solution.get(path).unwrap() / value).abs());
            assert!(
                (found - expected).abs() <= 1e-5 * size,
                "{path} by {parameter:?}: {found}, not {expected}"
            );
        }
    }
}

#[test]
fn closed_form_through_a_recycle() {
    let plant = loop_around(Splitter::new([0.9, 0.1])).build().unwrap();
    let parameters =
        ["own.fractions.back", "feed.total_flow", "feed.pressure"].map(|path| plant.parameter(path).unwrap());
    let measurements = ["mixed.total_flow", "product.pressure"].map(|path| plant.measurement(path).unwrap());
    let derivatives = plant.solve().unwrap().derivatives(&measurements, &parameters).unwrap();
    assert_relative_eq!(derivatives, nalgebra::dmatrix![100.0, 10.0, 0.0; 0.0, 0.0, 1.0], epsilon = 1e-6);
}

#[test]
fn through_recycles_later_units_and_specs() {
    let results =
        ["p1.flows.n-butane", "warm.density", "z2.temperature", "fl3.duty", "heater.duty", "fl1.temperature"];
    let parameters = ["fl3.pressure", "feed.temperature", "feed.flows.propane", "heater.temperature"];
    let mut plant = four_drums();
    plant.unit("heater", Heater::new().temperature(350.0), ["p1"], ["warm"]);
    check_against_differences(&plant.build().unwrap(), &results, &parameters);
    plant.spec("gas", DesignSpec::new("fl1.temperature", [250.0, 310.0], "p1.mole_fractions.n-butane", 0.02));
    check_against_differences(&plant.build().unwrap(), &results, &[&parameters[..], &["gas.value"]].concat());
}

#[test]
fn through_a_unit_without_derivatives() {
    let plant = loop_around(Returns(|flow| 0.5 * flow.sqrt())).build().unwrap();
    check_against_differences(
        &plant,
        &["back.total_flow", "back.enthalpy"],
        &["feed.flows.nitrogen", "feed.temperature"],
    );
}
