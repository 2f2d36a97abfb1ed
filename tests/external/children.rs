//! What the children do, well or badly.

use std::io::{self, Write};
use std::process::{Command, exit};
use std::time::Duration;

use flowsheet::dae_integrate::{
    EquationSet, Model as Equations, Point, Refusal, Residuals, Scalar, Variables,
};
use flowsheet::external::{Program, serve_equations, serve_property, serve_unit};
use flowsheet::prelude::*;
use serde_json::{Value, json};

pub(crate) fn child(role: &[&str]) -> Program {
    Program::new(std::env::current_exe().unwrap()).arg("--child").args(role)
}

pub(crate) fn mixture() -> Mixture {
    Mixture::new(Model::PengRobinson, ["methane", "propane", "n-hexane"]).unwrap()
}

pub(crate) fn drum() -> Flash {
    Flash::new().temperature(283.15).pressure(20e5)
}

/// A tank that drains, with a feed that grows in time.
struct Tank;

impl Residuals for Tank {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        f[0] = at.rates[0] + at.values[1] - at.parameters[1] * at.time;
        f[1] = at.values[1] - at.parameters[0] * at.values[0].sqrt();
        Ok(())
    }
}

pub(crate) fn tank() -> impl EquationSet {
    let mut variables = Variables::new();
    variables.differential(Quantity::new("level", Dimension::LENGTH).at_least(0.0).with_nominal(3.0), 4.0);
    variables.algebraic("outflow", 1.0);
    variables.parameter("opening", 1.0);
    variables.parameter(Quantity::vector("feed", Dimension::MOLAR_FLOW, ["slope"]), 0.0);
    Equations::new(variables, Tank).unwrap()
}

pub(crate) fn play(role: &[&str]) {
    match *role {
        ["tank"] => serve_equations(tank()).unwrap(),
        ["drum"] => {
            serve_unit(&Block::new(drum(), &mixture(), &["in"], &["top", "bottom"]).unwrap()).unwrap()
        }
        ["valve"] => {
            serve_unit(&Block::new(Valve::new(30e5), &mixture(), &["in"], &["out"]).unwrap()).unwrap()
        }
        ["property", name] => serve_property(&mixture(), name).unwrap(),
        ["says", description] => answer_all(|_| serde_json::from_str(description).unwrap()),
        ["sleep"] => std::thread::sleep(Duration::from_secs(120)),
        ["mock", fault] => answer_all(|request| mock(request, fault)),
        _ => panic!("no role {role:?}"),
    }
}

fn answer_all(answer: impl Fn(&Value) -> Value) {
    for line in io::stdin().lines() {
        let request: Value = serde_json::from_str(&line.unwrap()).unwrap();
        println!("{}", json!({ "jsonrpc": "2.0", "id": request["id"], "result": answer(&request) }));
    }
}

/// A simple component of whatever kind is asked for. Its `fault` shows on the second call after `describe`, and a
/// fault that is a path is a log of the sizes of its batches.
fn mock(request: &Value, fault: &str) -> Value {
    let (params, id) = (&request["params"], request["id"].as_u64().unwrap());
    let points = params["points"].as_array().into_iter().flatten();
    let inputs = params["inputs"].as_array().map_or(&[][..], Vec::as_slice).chunks(3);
    let count = points.clone().count() + inputs.len();
    let mut result: Vec<Value> = match (request["method"].as_str().unwrap(), params["kind"].as_str()) {
        ("describe", Some(kind)) => {
            let mut description = match kind {
                "unit" => {
                    json!({ "inlets": [{ "name": "in" }], "outlets": [{ "name": "back" }, { "name": "out" }] })
                }
                "property" => json!({ "property": { "name": "tp", "dimension": "K Pa" } }),
                _ => json!({ "variables": [{ "name": "x", "value": 1, "differential": true }] }),
            };
            (description["protocol"], description["kind"]) = (json!(1), json!(kind));
            return description;
        }
        ("compute", _) => points.map(halves).collect(),
        ("evaluate", _) => {
            points.map(|at| json!(number(&at["temperature"]) * number(&at["pressure"]))).collect()
        }
        _ => inputs.map(|at| json!(number(&at[1]) + number(&at[0]))).collect(),
    };
    let say = |rest: &str| println!(r#"{{"jsonrpc":"2.0","id":{id},{rest}}}"#);
    if fault.ends_with(".log") {
        let mut log = std::fs::OpenOptions::new().append(true).open(fault).unwrap();
        log.write_all(format!("{} {count}\n", std::process::id()).as_bytes()).unwrap();
    } else if id == 3 {
        eprintln!("{}\nmy last words", "chatter\n".repeat(20_000));
        match fault {
            "dies" => exit(3),
            "stalls" => {
                // A process of its own, which holds the pipes open.
                Command::new(std::env::current_exe().unwrap()).args(["--child", "sleep"]).status().unwrap();
            }
            "drips" => loop {
                print!(" ");
                io::stdout().flush().unwrap();
                std::thread::sleep(Duration::from_millis(20));
            },
            "babbles" => println!("Loading model..."),
            "nan" => say(r#""result":[NaN]"#),
            "fails" => say(r#""error":{"code":5,"message":"no licence"}"#),
            "repeats" => println!(r#"{{"jsonrpc":"2.0","id":2,"result":[]}}"#),
            "short" => _ = result.pop(),
            _ => {}
        }
        if !["short", "none"].contains(&fault) {
            std::thread::sleep(Duration::from_secs(120));
        }
    }
    result.into()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn halves(point: &Value) -> Value {
    let inlet = &point["inlets"][0];
    let flows = Vec::from_iter(inlet["flows"].as_array().unwrap().iter().map(|flow| 0.5 * number(flow)));
    let half = json!({ "flows": flows, "pressure": inlet["pressure"], "enthalpy": inlet["enthalpy"] });
    json!({ "outlets": [half, half] })
}

/// On Linux: no child is left, not even as a zombie, and no child's child is left alive.
pub(crate) fn assert_none_left() {
    let (own, program) = (std::process::id().to_string(), std::env::current_exe().unwrap());
    let sleeper = format!("{}\0--child\0sleep\0", program.display());
    let is_left = |process: std::fs::DirEntry| {
        let read = |name| std::fs::read_to_string(process.path().join(name)).unwrap_or_default();
        read("status").contains(&format!("PPid:\t{own}\n")) || read("cmdline") == sleeper
    };
    // A signal takes a moment to act on a process that nobody here can wait for.
    let are_gone = (0..500).any(|_| {
        let is_any_left = std::fs::read_dir("/proc").into_iter().flatten().flatten().any(is_left);
        std::thread::sleep(Duration::from_millis(10 * u64::from(is_any_left)));
        !is_any_left
    });
    assert!(are_gone, "a process was left behind");
}

/// A file of the scratch folder with these contents.
pub(crate) fn scratch(name: &str, contents: &str) -> String {
    let path = format!("{}/external-{name}", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, contents).unwrap();
    path
}

/// A recycle around a unit that has one inlet and two outlets.
pub(crate) fn recycle(unit: impl Unit) -> Result<Flowsheet, flowsheet::flowsheet_solve::Error> {
    let flows = [("methane", 3.0), ("propane", 2.0), ("n-hexane", 1.5)];
    Flowsheet::builder(&mixture())
        .feed("gas", Feed::new().temperature(313.15).pressure(20e5).flows(flows))
        .unit("mix", Mixer::new(), ["gas", "back"], ["mixed"])
        .unit("own", unit, ["mixed"], ["top", "bottom"])
        .unit("tee", Splitter::new([0.6, 0.4]), ["bottom"], ["back", "product"])
        .build()
}
