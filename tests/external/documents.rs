//! Documents that name programs.

use std::process::Command;

use flowsheet::document::Syntax;
use flowsheet::external::ExternalUnit;
use flowsheet::prelude::*;
use serde_json::json;

use crate::children::*;

crate::tests![
    a_document_starts_nothing_unless_allowed,
    no_shell_reads_a_command,
    a_document_is_saved_with_its_command
];

fn document(command: serde_json::Value, more: &str) -> String {
    format!(
        r#"thermo = {{ model = "peng-robinson", components = ["methane", "propane", "n-hexane"] }}
           feeds.gas = {{ temperature = 300, pressure = "30 bar", flows = {{ methane = 1, n-hexane = 1 }} }}
           [units.own]
           type = "external"
           command = {command}
           inlets = ["gas"]
           outlets = ["top", "bottom"]
           {more}"#
    )
}

fn allowing() -> Registry {
    Registry::new().with_reader(ExternalUnit::allowed_in(env!("CARGO_TARGET_TMPDIR")))
}

fn a_document_starts_nothing_unless_allowed() {
    // A shell would split this name, and expand it. It is relative to the document.
    let log = scratch("a b;$HOME *.log", "");
    let text = document(
        json!([std::env::current_exe().unwrap(), "--child", "mock", "external-a b;$HOME *.log"]),
        "",
    );
    let file = scratch("allowed.toml", &text);
    let flowsheet = |words: &[&str]| {
        Command::new(env!("CARGO_BIN_EXE_flowsheet")).args(words).arg(&file).output().unwrap()
    };
    for subcommand in ["solve", "analyze"] {
        let output = flowsheet(&[subcommand]);
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && error.contains("--allow-programs"), "{error}");
        assert_eq!(error.matches("error:").count(), 1, "{error}");
    }
    assert!(Document::parse(&text, &Registry::new()).is_err());
    assert!(Document::parse(&text, &Registry::new().with::<ExternalUnit>()).is_err());
    assert_eq!(std::fs::read_to_string(&log).unwrap(), "");

    let output = flowsheet(&["solve", "--allow-programs"]);
    assert!(output.status.success(), "{output:?}");
    assert_ne!(std::fs::read_to_string(&log).unwrap(), "");
}

fn no_shell_reads_a_command() {
    let error = |command| Document::parse(&document(command, ""), &allowing()).unwrap_err().to_string();
    assert!(error(json!("python3 unit.py")).contains("no shell splits it"));
    assert!(error(json!([])).contains("a list of the program"));
    assert!(error(json!(["echo hello"])).contains("could not be run"));
    // The C library can hand a script without a first line `#!` to a shell.
    #[cfg(unix)]
    {
        let script = scratch("bare-script", "exit 0\n");
        std::fs::set_permissions(script, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
        assert!(error(json!(["./external-bare-script"])).contains("Exec format error"));
    }
}

fn a_document_is_saved_with_its_command() {
    let command = json!([std::env::current_exe().unwrap(), "--child", "drum"]);
    let text = document(command.clone(), "time_limit = \"1 min\"\nparameters.temperature = \"20 degC\"");
    let mut first = Document::parse(&text, &allowing()).unwrap();
    first.flowsheet.set("own.pressure", 15e5).unwrap();
    let saved = first.to_text(Syntax::Toml, &allowing()).unwrap();
    assert!(saved.contains("time_limit = 60"), "{saved}");
    let solution = Document::parse(&saved, &allowing()).unwrap().solve().unwrap();
    assert_eq!(solution.get("top.pressure").unwrap(), 15e5);
    assert!((solution.get("top.temperature").unwrap() - 293.15).abs() < 1e-7);

    let error =
        Document::parse(&document(command, "parameters.temperature = \"2 bar\""), &allowing()).unwrap_err();
    assert!(error.to_string().contains("temperature"), "{error}");
}
