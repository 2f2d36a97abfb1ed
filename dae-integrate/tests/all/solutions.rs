//! The reference solutions, shared by the tests and the benchmarks.
//!
//! Those of robertson, akzo, hires and transistor are from the Test Set for IVP Solvers (Mazzia and Magherini
//! 2008). The others were computed by Radau IIA at a tolerance of 1e-11 and checked with SUNDIALS IDAS.

use std::sync::LazyLock;

use serde_json::Value;

pub(crate) static SOLUTIONS: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_str(include_str!("../data/solutions.json")).expect("the file is JSON"));

pub(crate) fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).expect("a list of numbers")
}

/// The largest error relative to the reference's magnitude plus `floor`.
pub(crate) fn error(values: &[f64], reference: &[f64], floor: f64) -> f64 {
    assert_eq!(values.len(), reference.len());
    let errors =
        values.iter().zip(reference).map(|(value, exact)| (value - exact).abs() / (exact.abs() + floor));
    errors.max_by(f64::total_cmp).unwrap_or(0.0)
}
