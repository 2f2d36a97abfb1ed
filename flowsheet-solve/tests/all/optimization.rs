//! Optima against closed forms and fine studies.

use approx::assert_relative_eq;
use flowsheet_solve::{DesignSpec, EquationOriented, Error, Expression, Flowsheet, Optimization, Study};
use thermo_core::GAS_CONSTANT;
use unit_ops::{Compressor, Heater};

use crate::plants::*;

/// Two stages on argon that is thin enough to be a perfect gas, from 1 Pa to 16 Pa.
fn two_stages() -> Flowsheet {
    Flowsheet::builder(&mixture(&["argon"]))
        .feed("gas", feed(300.0, 1.0, &[("argon", 1.0)]))
        .unit("first", Compressor::new(2.0, 1.0), ["gas"], ["hot"])
        .unit("cooler", Heater::new().temperature(300.0), ["hot"], ["cool"])
        .unit("second", Compressor::new(16.0, 1.0), ["cool"], ["product"])
        .build()
        .unwrap()
}

fn least_work() -> Optimization {
    Optimization::minimize(Expression::sum([("first.work", 1.0), ("second.work", 1.0)]))
}

#[test]
fn equal_ratios_take_the_least_work() {
    let optimum = least_work().vary("first.pressure", 1.0..=16.0).run(&two_stages()).unwrap();
    let work = 2.0 * 2.5 * GAS_CONSTANT * 300.0 * (4.0_f64.powf(0.4) - 1.0);
    assert_relative_eq!(optimum.variables()[0].value, 4.0, max_relative = 1e-3);
    assert_relative_eq!(optimum.objective().value, work, max_relative = 1e-4);
    assert_eq!(optimum.solution().get("hot.pressure").unwrap(), optimum.variables()[0].value);
    assert_eq!(optimum.objective().name, "first.work + second.work");
}

#[test]
fn an_active_constraint_has_its_price_whichever_way_the_objective_goes() {
    let saving = Optimization::maximize(Expression::sum([("first.work", -1.0), ("second.work", -1.0)]));
    for (problem, sign) in [(least_work(), 1.0), (saving, -1.0)] {
        let problem = problem.vary("first.pressure", ..).constrain("hot.temperature", ..=450.0);
        let optimum = problem.run(&two_stages()).unwrap();
        // With the first outlet at T, the work is cp (T + 300² 16^0.4 / T - 600).
        let price = 2.5 * GAS_CONSTANT * (1.0 - 16.0_f64.powf(0.4) / 1.5_f64.powi(2));
        assert_relative_eq!(optimum.variables()[0].value, 1.5_f64.powf(2.5), max_relative = 1e-4);
        assert_relative_eq!(optimum.constraints()[0].multiplier, sign * price, max_relative = 1e-3);
        assert!(optimum.objective().value * sign > 0.0);
    }
}

#[test]
fn an_optimum_through_recycles_agrees_with_a_fine_study() {
    let mut plant = four_drums().build().unwrap();
    plant.set("fl1.temperature", 330.0).unwrap();
    let mut study = Study::new(&plant);
    let pressures = (0..=400).map(|step| (1.5 + 0.01 * f64::from(step)) * BAR);
    study
        .vary("fl3.pressure", pressures)
        .unwrap()
        .report("r2.total_flow")
        .unwrap()
        .report("r3.total_flow")
        .unwrap();
    let cases = study
        .run()
        .unwrap()
        .into_iter()
        .map(|case| (case.outcome.unwrap().iter().map(|r| r * r).sum(), case.inputs[0]));
    let (least, at): (f64, f64) = cases.min_by(|a: &(f64, f64), b| a.0.total_cmp(&b.0)).unwrap();
    assert!(1.6 * BAR < at && at < 5.4 * BAR, "{at}");

    let squares = Expression::function("squares", ["r2.total_flow", "r3.total_flow"], |flows, slopes| {
        slopes.copy_from_slice(&[2.0 * flows[0], 2.0 * flows[1]]);
        flows[0].powi(2) + flows[1].powi(2)
    });
    let problem = Optimization::minimize(squares).vary("fl3.pressure", 1.5 * BAR..=5.5 * BAR);
    for problem in [problem.clone(), problem.solver(EquationOriented::new().tolerance(1e-10))] {
        let optimum = problem.run(&plant).unwrap();
        assert!((optimum.variables()[0].value - at).abs() <= 0.006 * BAR, "{:?}", optimum.variables());
        assert!((least * (1.0 - 1e-4)..=least * (1.0 + 1e-8)).contains(&optimum.objective().value));
        assert!(optimum.search().evaluations() <= 12);
    }
}

#[test]
fn a_design_specification_stays_met() {
    let mut plant = liquid_loop(0.6);
    plant
        .spec("dry", DesignSpec::new("drum.temperature", [230.0, 330.0], "top.mole_fractions.propane", 0.15));
    let problem = Optimization::maximize("drum.temperature").vary("drum.pressure", 10.0 * BAR..=25.0 * BAR);
    let optimum = problem.run(&plant.build().unwrap()).unwrap();
    assert_relative_eq!(optimum.variables()[0].value, 25.0 * BAR);
    assert!(optimum.variables()[0].multiplier > 0.0);
    assert_relative_eq!(
        optimum.solution().get("top.mole_fractions.propane").unwrap(),
        0.15,
        max_relative = 1e-8
    );
}

#[test]
fn faults_are_named() {
    let fault = |problem: Optimization| problem.run(&two_stages()).unwrap_err();
    let varied = || least_work().vary("first.pressure", 1.0..=16.0);
    for (problem, words) in [
        (least_work(), "at least one variable"),
        (least_work().vary("first.work", ..), "computes `work`"),
        (least_work().vary("first.efficiency", 2.0..=3.0), "between its bounds"),
        (least_work().vary("first.pressure", f64::NAN..), "between its bounds"),
        (least_work().vary_together(["first.pressure", "cooler.temperature"], ..), "but `first.pressure` is"),
        (varied().vary("first.pressure", ..), "varied twice"),
        (varied().constrain("hot.temprature", ..=400.0), "temperature"),
        (varied().constrain("hot.temperature", 500.0..=400.0), "between its bounds"),
    ] {
        let error = fault(problem);
        assert!(error.is_wrong_input() && error.to_string().contains(words), "{error}");
    }
    let error = fault(varied().constrain("hot.temperature", ..=250.0));
    assert!(
        matches!(error, Error::NoOptimum(_)) && error.to_string().contains("`hot.temperature`"),
        "{error}"
    );
}
