//! The examples in Python, against closed forms.

#[path = "../../examples/external/python_equations.rs"]
#[expect(dead_code, reason = "its `main` only prints")]
mod equations;
#[path = "../../examples/external/python_unit.rs"]
#[expect(dead_code, reason = "its `main` only prints")]
mod unit;

use std::process::Command;

use approx::assert_relative_eq;
use flowsheet::external::ExternalUnit;
use flowsheet::prelude::*;

crate::tests![a_python_unit_closes_a_recycle, python_equations_are_integrated_and_optimized];

pub(crate) fn is_installed() -> bool {
    let check = "import sys; sys.exit(sys.version_info < (3, 9))";
    let is_installed =
        Command::new("python3").args(["-c", check]).output().is_ok_and(|ran| ran.status.success());
    if !is_installed {
        TESTS
            .iter()
            .for_each(|(name, _)| println!("test {name} ... skipped: there is no python3 of 3.9 or later"));
    }
    is_installed
}

fn a_python_unit_closes_a_recycle() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/external");
    let registry = Registry::new().with_reader(ExternalUnit::allowed_in(folder));
    let document = Document::open(format!("{folder}/hydrogen.toml"), &registry).unwrap();
    for solution in [unit::solve().unwrap(), document.solve().unwrap()] {
        for (component, fed, selectivity) in [("hydrogen", 60.0, 1.0), ("methane", 40.0, 0.05)] {
            let kept = f64::exp(-1.5 * selectivity);
            let found = solution.get(&format!("product.flows.{component}")).unwrap();
            assert_relative_eq!(found, fed * (1.0 - kept) / (1.0 - 0.7 * kept), max_relative = 1e-8);
        }
        assert!(solution.balance().energy.abs() < 1e-7);
    }
}

fn python_equations_are_integrated_and_optimized() {
    let exact_yield = |profile: &[f64]| {
        let interval = |(a, b): (f64, f64), &u: &f64| {
            let left = a * f64::exp(-(u + 0.5 * u * u) / profile.len() as f64);
            (left, b + (a - left) / (1.0 + 0.5 * u))
        };
        profile.iter().fold((1.0, 0.0), interval).1
    };
    let (plain_yield, best) = equations::solve().unwrap();
    assert_relative_eq!(plain_yield, exact_yield(&[1.0]), max_relative = 1e-5);
    let profile = best.trajectories()[0].controls().next().unwrap().1.to_vec();
    assert_relative_eq!(best.objective(), exact_yield(&profile), max_relative = 1e-5);
    for (interval, factor) in (0..profile.len()).flat_map(|interval| [(interval, 0.95), (interval, 1.05)]) {
        let mut other = profile.clone();
        other[interval] *= factor;
        assert!(exact_yield(&other) < exact_yield(&profile), "{other:?}");
    }
}
