//! Design specifications.

use approx::assert_relative_eq;
use flowsheet_solve::{DesignSpec, Error, Flowsheet, Jacobian, Sequential, Solver};
use thermo_core::Spec;
use unit_ops::{Heater, Splitter};

use crate::plants::*;

#[test]
fn every_method_and_jacobian_meets_a_closed_form_target() {
    let mut plant = loop_around(Splitter::new([0.5, 0.5]));
    let plant = plant
        .spec("flow", DesignSpec::new("own.fractions.back", [0.0, 0.99], "mixed.total_flow", 20.0))
        .build()
        .unwrap();
    for (name, solver) in every_method() {
        for jacobian in [Jacobian::Exact, Jacobian::Chain, Jacobian::Tear] {
            let solution = solver.clone().jacobian(jacobian).solve(&plant).expect(name);
            assert_relative_eq!(solution.get("flow.varied").unwrap(), 0.95, max_relative = 1e-8);
            assert_relative_eq!(solution.get("flow.measured").unwrap(), 20.0, max_relative = 2e-7);
        }
    }
}

#[test]
fn two_specs_recover_the_parameters_that_gave_their_targets() {
    let mut known = four_drums().build().unwrap();
    known.set("fl1.temperature", 300.0).unwrap();
    known.set("feed.flows.propane", 15.0).unwrap();
    let known = known.solve().unwrap();
    let spec = |vary, between, target| DesignSpec::new(vary, between, target, known.get(target).unwrap());
    let mut plant = four_drums();
    plant.spec("gas", spec("fl1.temperature", [250.0, 310.0], "p1.mole_fractions.n-butane"));
    plant.spec("duty", spec("feed.flows.propane", [5.0, 50.0], "p1.mass_flow"));
    for (name, solver) in every_method() {
        assert_same(&solver.solve(&plant.build().unwrap()).expect(name), &known, 1e-6, name);
    }
}

fn boiler(between: [f64; 2], target: &str, value: f64) -> Flowsheet {
    Flowsheet::builder(&mixture(&["n-pentane", "n-hexane"]))
        .feed("liquid", feed(280.0, BAR, &[("n-pentane", 1.0), ("n-hexane", 1.0)]))
        .unit("heater", Heater::new().temperature(285.0), ["liquid"], ["hot"])
        .spec("boil", DesignSpec::new("heater.temperature", between, target, value))
        .build()
        .unwrap()
}

#[test]
fn a_target_is_found_from_a_plateau() {
    let solution = boiler([250.0, 600.0], "hot.vapor_fraction", 0.4).solve().unwrap();
    let expected = mixture(&["n-pentane", "n-hexane"]).flash(Spec::Pvf(BAR, 0.4), &[1.0, 1.0]).unwrap();
    assert_relative_eq!(
        solution.get("hot.temperature").unwrap(),
        expected.temperature(),
        max_relative = 1e-8
    );
}

#[test]
fn a_target_out_of_reach_reports_the_bound_and_the_closest_value() {
    let mut plant = loop_around(Splitter::new([0.5, 0.5]));
    let plant = plant
        .spec("flow", DesignSpec::new("own.fractions.back", [0.0, 0.9], "mixed.total_flow", 20.0))
        .build()
        .unwrap();
    for (name, solver) in every_method() {
        assert_eq!(
            solver.solve(&plant).unwrap_err().to_string(),
            "specification `flow` is out of reach: `mixed.total_flow` comes no closer to 20 mol/s than 10 mol/s, \
             with `own.fractions.back` at its bound of 0.9",
            "{name}"
        );
    }
}

#[test]
fn a_result_that_jumps_past_its_target_is_no_solution() {
    let plant = Flowsheet::builder(&mixture(&["propane"]))
        .feed("liquid", feed(200.0, BAR, &[("propane", 1.0)]))
        .unit("heater", Heater::new().temperature(210.0), ["liquid"], ["hot"])
        .spec("boil", DesignSpec::new("heater.temperature", [200.0, 300.0], "hot.vapor_fraction", 0.5))
        .build()
        .unwrap();
    let error = plant.solve().unwrap_err();
    assert!(matches!(error, Error::NotConverged(_)) && error.to_string().contains("jump"), "{error}");
}

#[test]
fn a_target_is_a_parameter() {
    let mut plant = boiler([250.0, 600.0], "heater.duty", 1e3);
    let first = plant.solve().unwrap();
    plant.set("boil.value", 3e4).unwrap();
    let duty = Sequential::new().solve_from(&plant, Some(&first)).unwrap().get("heater.duty").unwrap();
    assert_relative_eq!(duty, 3e4, max_relative = 1e-6);
    assert!(plant.set("heater.temperature", 300.0).unwrap_err().to_string().contains("moved by `boil`"));
}

/// Above 3.1 mol/s of feed this loop has no steady state, and the target lies between that edge and the last sample.
#[test]
fn a_target_beside_the_edge_of_the_steady_states_is_found() {
    let mut plant = loop_around(Returns(|flow| flow - 3.1 * flow / (1.0 + flow)));
    plant.spec("flow", DesignSpec::new("feed.flows.nitrogen", [0.5, 12.5], "mixed.total_flow", 9.0));
    let mut plant = plant.build().unwrap();
    plant.set_spec_guess("flow", 8.5).unwrap();
    let solution = plant.solve().unwrap();
    assert_relative_eq!(solution.get("flow.varied").unwrap(), 3.1 * 0.9, max_relative = 1e-7);
}
