//! The reference flowsheets as equations, and optimization by the library and the command.

#[path = "../../examples/least_compression/problem.rs"]
mod problem;

use approx::assert_relative_eq;
use flowsheet::flowsheet_solve::Role;
use flowsheet::prelude::*;

use crate::reference::{CASES, misses};
use crate::support::{RECYCLE, edited, example, number, run, scratch, timeless};

#[test]
fn every_case_is_right_as_equations_on_any_number_of_threads() {
    for case in CASES {
        let file = example(case);
        let solve =
            |threads| run(&["solve", &file, "--json", "--method", "equation-oriented", "--threads", threads]);
        let [one, three] = ["1", "3"].map(|threads| timeless(solve(threads).json()));
        assert_eq!(misses(&format!("tests/solutions/{case}.json"), &one), Vec::<String>::new());
        assert!(one == three, "{case}");
        assert!(number(&one["stats"]["iterations"]) <= 30.0, "{case}: {}", one["stats"]);
    }
}

#[test]
fn every_case_is_right_in_a_mix_of_contexts() {
    for case in CASES {
        let plant = Document::open(example(case), &Registry::new()).unwrap().flowsheet;
        for (period, phase) in [(1, 0), (2, 0), (2, 1), (3, 0)] {
            let units = plant.nodes().iter().filter(|node| node.role() == Role::Unit);
            let solver =
                EquationOriented::new().modular(units.skip(phase).step_by(period).map(|node| node.name()));
            let solution = solver.solve(&plant).unwrap();
            let found = Report::new(&solution).to_json();
            assert_eq!(misses(&format!("tests/solutions/{case}.json"), &found), Vec::<String>::new());
        }
    }
}

#[test]
fn no_feasible_case_of_a_fine_study_takes_less_compression_work() {
    let plant = problem::plant().unwrap();
    let optimum = problem::optimization().run(&plant).unwrap();
    assert_relative_eq!(optimum.constraints()[0].value, problem::MOST_VAPOR_PRESSURE, max_relative = 1e-7);
    // A coarse grid over all bounds, then a fine one around the optimum.
    for (reach, steps, most_excess) in [(f64::INFINITY, 4, 1.0), (0.01, 8, 5e-3)] {
        let mut study = Study::new(&plant);
        for ((paths, [lower, upper]), found) in problem::STAGES.into_iter().zip(optimum.variables()) {
            let (from, to) =
                (lower.max(found.value * (1.0 - reach)), upper.min(found.value * (1.0 + 1.1 * reach)));
            let rows = (0..=steps)
                .map(|step| vec![from + f64::from(step) / f64::from(steps) * (to - from); paths.len()]);
            study.vary_together(paths, rows).unwrap();
        }
        problem::WORKS.into_iter().chain(["lab.pressure"]).for_each(|path| _ = study.report(path).unwrap());
        let cases = study.run().unwrap().into_iter().map(|case| case.outcome.unwrap());
        let feasible = cases.filter(|values| values[3] <= problem::MOST_VAPOR_PRESSURE);
        let least = feasible.map(|values| values[..3].iter().sum()).fold(f64::INFINITY, f64::min);
        let excess = least / optimum.objective().value - 1.0;
        assert!((-1e-8..most_excess).contains(&excess), "{excess}");
    }
}

/// Two stages on a gas that is nearly perfect.
const TWO_STAGES: &str = r#"format = 1
thermo = { model = "srk", components = ["argon"] }
feeds.gas = { temperature = 300, pressure = "1 Pa", flows = { argon = 1 } }
units.first = { type = "compressor", inlet = "gas", outlet = "hot", pressure = "2 Pa", efficiency = 1 }
units.cooler = { type = "heater", inlet = "hot", outlet = "cool", temperature = 300 }
units.second = { type = "compressor", inlet = "cool", outlet = "out", pressure = "16 Pa", efficiency = 1 }

[optimize]
minimize = ["first.work", "second.work"]
variables = [{ vary = "first.pressure", between = ["1 Pa", "16 Pa"] }]
constraints = [{ limit = "hot.temperature", at_most = "176.85 degC" }]
"#;

#[test]
fn the_command_finds_an_optimum_and_writes_it_back() {
    let (file, written) = (scratch("optimize/stages.toml", TWO_STAGES), scratch("optimize/written.toml", ""));
    let found = run(&["optimize", &file, "--json", "--write", &written]).json();
    let pressure = number(&found["optimum"]["variables"][0]["value"]);
    assert_relative_eq!(pressure, 1.5_f64.powf(2.5), max_relative = 1e-4);
    assert_eq!(number(&run(&["solve", &written, "--json"]).json()["streams"]["hot"]["pressure"]), pressure);
    let again = run(&["optimize", &written, "--csv", "--method", "equation-oriented"]).text();
    assert!(
        again.lines().any(|line| line.starts_with("constraint,hot.temperature") && line.contains("176.8")),
        "{again}"
    );

    let saving = [(
        "minimize = [\"first.work\", \"second.work\"]",
        "maximize = { \"first.work\" = -2, \"second.work\" = -2 }",
    )];
    let doubled =
        run(&["optimize", &scratch("optimize/saving.toml", edited(TWO_STAGES, &saving)), "--json"]).json();
    let [work, saved] = [&found, &doubled].map(|run| number(&run["optimum"]["objective"]["value"]));
    assert_relative_eq!(saved, -2.0 * work, max_relative = 1e-6);
    assert!(run(&["optimize", &file]).text().contains("first.work + second.work"));
}

#[test]
fn the_command_says_what_is_wrong_with_an_optimization() {
    for (edit, status, words) in [
        (("176.85 degC", "-20 degC"), 1, "cannot all be met"),
        (("176.85 degC", "3 bar"), 2, "bar"),
        (("\"second.work\"", "\"second.wrok\""), 2, "`work`"),
        (("minimize", "maximize = \"first.work\"\nminimize"), 2, "exactly one of"),
        ((", at_most = \"176.85 degC\"", ""), 2, "a constraint needs"),
        (("vary = \"first.pressure\"", "vary = \"first.work\""), 2, "computes `work`"),
    ] {
        run(&["optimize", &scratch("optimize/wrong.toml", edited(TWO_STAGES, &[edit]))])
            .fails(status, &[words]);
    }
    run(&["optimize", &scratch("optimize/none.toml", RECYCLE)]).fails(2, &["no table `[optimize]`"]);
}

#[test]
fn a_document_fixes_results_and_frees_parameters() {
    let fix = "[respecify]\nfix = [{ path = \"drum.duty\", value = \"-10 kW\" }]\n";
    let free = "free = [{ path = \"drum.temperature\", between = [\"-40 degC\", \"40 degC\"] }]\n";
    let file = scratch("respecify/right.toml", format!("{RECYCLE}{fix}{free}"));
    let solution = run(&["solve", &file, "--json", "--method", "equation-oriented"]).json();
    assert_relative_eq!(number(&solution["units"]["drum"]["duty"]), -1e4, max_relative = 1e-6);
    let file = scratch("respecify/over.toml", format!("{RECYCLE}{fix}"));
    run(&["solve", &file]).fails(2, &["over-specified", "`drum.duty`", "free 1 of `drum.temperature`"]);
}
