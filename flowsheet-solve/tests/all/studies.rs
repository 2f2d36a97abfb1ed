//! Parametric studies.

use approx::assert_relative_eq;
use flowsheet_solve::Study;
use unit_ops::{Heater, Splitter};

use crate::plants::*;

#[test]
fn a_grid_matches_the_closed_form_and_a_failed_case_spoils_no_other() {
    let plant = loop_around(Splitter::new([0.5, 0.5])).build().unwrap();
    let mut study = Study::new(&plant);
    // Nothing leaves at 1, and 1.5 is no fraction.
    study
        .vary("feed.total_flow", [1.0, 2.0, 4.0])
        .unwrap()
        .vary("own.fractions.back", [1.0, 0.0, 0.5, 1.5, 0.9, 0.999])
        .unwrap();
    let cases = study.report("mixed.total_flow").unwrap().report("back.temperature").unwrap().run().unwrap();
    assert_eq!(cases.len(), 18);
    for case in cases {
        let [flow, fraction] = case.inputs[..] else { panic!() };
        assert_eq!(case.outcome.is_ok(), fraction < 1.0, "{case:?}");
        if let Ok(values) = case.outcome {
            assert_relative_eq!(values[0], flow / (1.0 - fraction), max_relative = 1e-8);
            assert_eq!(values[1].is_nan(), fraction == 0.0);
        }
    }
}

#[test]
fn warm_cases_are_cheap_and_as_right_as_cold_ones() {
    let mut plant = four_drums().build().unwrap();
    let cold = plant.solve().unwrap().stats().unit_evaluations;
    let mut study = Study::new(&plant);
    // The top drum runs dry on the way.
    study
        .vary("fl1.temperature", (0..2000).map(|case| 290.0 + 0.04 * f64::from(case)))
        .unwrap()
        .report("p1.flows.n-butane")
        .unwrap();
    let work = study.stream(|_| ()).unwrap().unit_evaluations;
    assert!(work < 2000 * cold / 5, "{work} against {cold} for one");
    for case in study.run().unwrap().iter().step_by(37) {
        plant.set("fl1.temperature", case.inputs[0]).unwrap();
        let expected = plant.solve().unwrap().get("p1.flows.n-butane").unwrap();
        assert_relative_eq!(case.outcome.as_ref().unwrap()[0], expected, max_relative = 5e-8);
    }
}

#[test]
fn only_affected_partitions_are_solved() {
    let mut plant = four_drums();
    let plant = plant.unit("heater", Heater::new().temperature(350.0), ["p1"], ["warm"]).build().unwrap();
    let mut study = Study::new(&plant);
    study.vary_together(&["heater.temperature"], (0..50).map(|case| [300.0 + f64::from(case)])).unwrap();
    let cold = plant.solve().unwrap().stats().unit_evaluations;
    assert_eq!(study.stream(|_| ()).unwrap().unit_evaluations, cold + 49);
    assert!(study.vary("heater.temperature", [1.0]).is_err() && study.vary("fl1.pressure", []).is_err());
}
