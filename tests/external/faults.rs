//! Children that misbehave.

use std::error::Error;
use std::time::Duration;

use flowsheet::dae_integrate::{Bdf, Options, Stepper};
use flowsheet::external::{ExternalEquations, ExternalProperty, ExternalUnit, Fault, Program};
use flowsheet::prelude::*;
use flowsheet::thermo_core::PhaseKind;
use serde_json::json;

use crate::children::*;

crate::tests![
    each_fault_ends_an_integration,
    each_fault_ends_a_solve,
    each_fault_ends_a_property,
    a_wrong_description_is_refused,
    mistakes_of_a_unit_show_at_set_up,
];

/// A child with each fault must give an error that has these words, its name and its last words.
fn try_faults(work: impl Fn(Program) -> Result<(), Box<dyn Error>> + Sync) {
    work(child(&["mock", "none"])).unwrap();
    let faults = [
        ("dies", "ended without an answer (exit"),
        ("stalls", "gave no answer within 2s"),
        ("drips", "gave no answer within 2s"),
        ("babbles", "is for answers alone: `Loading model...`"),
        ("nan", "a number is not finite"),
        ("fails", "failed: no licence"),
        ("repeats", "`id` must be that of the request"),
        ("short", " in place of "),
    ];
    let check = |(fault, words): (&str, &str)| {
        let error = work(child(&["mock", fault]).time_limit(Duration::from_secs(2))).unwrap_err().to_string();
        let expected = [&format!("--child mock {fault}`"), words, "| my last words"];
        assert!(expected.iter().all(|words| error.contains(words)) && error.len() < 2000, "{fault}: {error}");
    };
    std::thread::scope(|scope| faults.into_iter().for_each(|fault| _ = scope.spawn(move || check(fault))));
}

fn each_fault_ends_an_integration() {
    try_faults(|program| {
        Bdf::new(ExternalEquations::start(program)?, &Options::new())?.advance(1.0)?;
        Ok(())
    });
}

fn each_fault_ends_a_solve() {
    let solvers: [&(dyn Solver + Sync); 2] = [&Sequential::new(), &EquationOriented::new()];
    for solver in solvers {
        try_faults(|program| Ok(solver.solve(&recycle(ExternalUnit::new(program))?).map(drop)?));
    }
}

fn each_fault_ends_a_property() {
    try_faults(|program| {
        let host = mixture().to_builder().routine(ExternalProperty::start(program, &mixture())?).build()?;
        host.single_phase(PhaseKind::Vapor, 300.0, 1e5, &[1.0; 3])?.slopes("tp")?;
        Ok(())
    });

    // The child goes at once, not when the component does.
    let routine = ExternalProperty::start(child(&["mock", "nan"]), &mixture()).unwrap();
    let host = mixture().to_builder().routine(routine.clone()).build().unwrap();
    assert!(host.single_phase(PhaseKind::Vapor, 300.0, 1e5, &[1.0; 3]).unwrap().slopes("tp").is_err());
    assert!(matches!(routine.failure().unwrap().fault, Fault::Malformed(_)));
    assert_none_left();
}

fn a_wrong_description_is_refused() {
    let x = json!({ "name": "x", "value": 1 });
    for (key, value, words) in [
        ("protocol", json!(2), "`protocol` is 2, and only 1 is known"),
        ("kind", json!("unit"), "`kind` is \"unit\""),
        ("variables", json!([]), "no variables"),
        ("variables", json!([x, x]), "two quantities are named `x`"),
        ("variables", json!([{ "name": "x" }]), "`x` needs a `value`"),
        ("variables", json!([{ "name": "x", "value": 1, "dimension": "bar" }]), "write `Pa` for `bar`"),
        ("variables", json!([{ "name": "x", "value": 1, "dimension": "degC" }]), "write `K` for `degC`"),
        (
            "variables",
            json!([{ "name": "x", "value": 1, "diferential": true }]),
            "unknown field `diferential`",
        ),
        ("pattern", json!([[0, 2]]), "outside"),
        ("pattern", json!([[0, 1]]), "it is algebraic"),
    ] {
        let mut description = json!({ "protocol": 1, "kind": "equations", "variables": [x] });
        description[key] = value;
        let error = ExternalEquations::start(child(&["says", &description.to_string()])).unwrap_err();
        assert!(matches!(&error.fault, Fault::Malformed(reason) if reason.contains(words)), "{error}");
    }
    let error = ExternalEquations::start(Program::new("no-such-program")).unwrap_err();
    assert!(
        error.to_string().starts_with("the program `no-such-program` could not be run")
            && error.source().is_some()
    );
}

fn mistakes_of_a_unit_show_at_set_up() {
    let drum = || ExternalUnit::new(child(&["drum"]));
    let error =
        recycle(drum().parameter("temprature", 300.0).parameter("pressure", -1.0)).unwrap_err().to_string();
    assert!(error.contains("did you mean `temperature`") && error.lines().count() == 2, "{error}");
    let water = Mixture::new(Model::Srk, ["water"]).unwrap();
    let error = Block::new(drum(), &water, &["in"], &["top", "bottom"]).unwrap_err().to_string();
    assert!(error.ends_with("its components are methane, propane, n-hexane, and not water"), "{error}");
}
