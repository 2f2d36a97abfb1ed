//! The flashes of `data/flash.json`, which were computed with the Python package `thermo`.

use std::fmt::Write;

use serde_json::Value;
use thermo_core::{Equilibrium, Interactions, Mixture, Model, Spec, Workspace};

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(crate) fn mixture(system: &Value) -> Mixture {
    let model: Model = serde_json::from_value(system["model"].clone()).unwrap();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut builder = Mixture::builder(model).components(list(&system["components"]).iter().map(text));
    if system["kij"].is_array() {
        builder = builder.interactions(Interactions::None);
    }
    for pair in list(&system["kij"]) {
        builder = builder.kij(text(&pair[0]), text(&pair[1]), number(&pair[2]));
    }
    builder.build().unwrap()
}

fn spec(case: &Value) -> Spec {
    match ["T", "P", "H", "S", "vapor_fraction"].map(|key| case["spec"][key].as_f64()) {
        [Some(t), Some(p), ..] => Spec::Tp(t, p),
        [_, Some(p), Some(h), ..] => Spec::Ph(p, h),
        [_, Some(p), _, Some(s), _] => Spec::Ps(p, s),
        [_, Some(p), .., Some(fraction)] => Spec::Pvf(p, fraction),
        [Some(t), .., Some(fraction)] => Spec::Tvf(t, fraction),
        _ => panic!("unknown specification in {case}"),
    }
}

/// The first way in which a state differs from the expected one.
fn compare(found: &Equilibrium, case: &Value) -> Result<(), String> {
    let near = |what: &str, found: f64, expected: &Value, tolerance: f64| match expected.as_f64() {
        Some(expected) if (found - expected).abs() > tolerance || found.is_nan() => {
            Err(format!("{what} is {found}, not {expected}"))
        }
        _ => Ok(()),
    };
    near("T", found.temperature(), &case["T"], 2e-6 * found.temperature())?;
    near("P", found.pressure(), &case["P"], 2e-6 * found.pressure())?;
    near("H", found.enthalpy(), &case["H"], 0.5)?;
    near("S", found.entropy(), &case["S"], 2e-3)?;
    let labeled = case["label_ambiguous"] != true;
    if labeled {
        near("the vapor fraction", found.vapor_fraction(), &case["vapor_fraction"], 1e-4)?;
    }
    if found.phases().len() != list(&case["phases"]).len() {
        return Err(format!("there are {} phases", found.phases().len()));
    }
    for expected in list(&case["phases"]) {
        let matches = found.phases().any(|phase| {
            let mut pairs = phase.composition().iter().zip(list(&expected["x"]).iter().map(number));
            pairs.all(|(&x, expected)| (x - expected).abs() <= 1e-5 && (x == 0.0) == (expected == 0.0))
                && near("", phase.fraction(), &expected["fraction"], 1e-4).is_ok()
                && near("", phase.compressibility(), &expected["Z"], 1e-5).is_ok()
                && (!labeled || expected["kind"] == phase.kind().to_string())
        });
        if !matches {
            return Err(format!("no phase is {expected}: {found:?}"));
        }
    }
    Ok(())
}

#[test]
fn every_case_is_reproduced_cold_and_from_every_other_case() {
    let reference: Value = serde_json::from_str(include_str!("../data/flash.json")).unwrap();
    let (mut faults, mut count) = (String::new(), 0);
    let mut workspace = Workspace::default();
    for system in list(&reference["systems"]) {
        let mixture = mixture(system);
        let mut flash = |case: &Value, mut state: Equilibrium| {
            let feed: Vec<_> = list(&case["z"]).iter().map(number).collect();
            let outcome = mixture.flash_into(spec(case), &feed, &mut state, &mut workspace);
            if let Err(fault) =
                outcome.map_err(|error| error.to_string()).and_then(|()| compare(&state, case))
            {
                writeln!(faults, "{} at {}: {fault}", system["name"], spec(case)).unwrap();
            }
            state
        };
        let cases = list(&system["cases"]);
        let answers: Vec<_> = cases.iter().map(|case| flash(case, Equilibrium::default())).collect();
        for (case, start) in cases.iter().flat_map(|case| answers.iter().map(move |start| (case, start))) {
            flash(case, start.clone());
        }
        count += cases.len();
    }
    assert!(faults.is_empty(), "{faults}");
    assert_eq!(count, 411);
}
