//! `flowsheet simulate`, and the table `[simulation]`.

use approx::assert_relative_eq;
use flowsheet::document::Syntax;
use flowsheet::prelude::*;

use crate::support::{edited, example, number, run, scratch};

const PLANT: &str = r#"
format = 1
thermo = { model = "peng-robinson", components = ["methane", "n-hexane"] }
feeds.well = { temperature = 320, pressure = "20 bar", flows = { methane = 10, n-hexane = 20 } }

[units]
heater = { type = "heater", inlet = "well", outlet = "warm", temperature = 330, volume = "100 L" }
drum = { type = "flash", inlet = "warm", vapor = "gas", liquid = "oil", pressure = "10 bar", duty = 0, volume = 2, level = 0.4 }
lv = { type = "valve", inlet = "oil", outlet = "<b>&", pressure = "9.9 bar", characteristic = "equal-percentage", opening = 0.6 }

[simulation]
duration = "10 min"
interval = "1 min"
record = ["drum.level", "<b>&.total_flow", "vented"]
changes = [{ set = "lc.setpoint", at = "1 min", over = "2 min", to = "45 %" }]
controllers.lc = { measure = "drum.level", manipulate = "lv.opening", gain = -4, integral_time = "1 min" }
totals.vented = { of = "gas.total_flow" }
"#;

#[test]
fn the_depropanizer_under_control_follows_its_feed() {
    let output = run(&["simulate", &example("depropanizer-control"), "--json", "--duration", "12 h"]).json();
    let ends = |path: &str| [0, 200].map(|row| number(&output["values"][path][row]));
    for path in ["propane-product.total_flow", "butanes-plus.total_flow", "tower.reboiler_duty"] {
        assert_relative_eq!(ends(path)[1], 1.1 * ends(path)[0], max_relative = 1e-4);
    }
    for path in ["tower.pressure", "tower.drum_level", "tower.temperatures.17"] {
        assert_relative_eq!(ends(path)[1], ends(path)[0], max_relative = 1e-5);
    }
    assert!(number(&output["stats"]["steps"]) < 2000.0);
}

#[test]
fn trends_come_as_text_csv_and_svg() {
    let (file, chart) = (scratch("simulated.toml", PLANT), scratch("simulated.svg", ""));
    let csv = run(&["simulate", &file, "--csv", "--svg", &chart]).text();
    assert_eq!(csv.lines().count(), 12);
    assert!(csv.starts_with("time (s),drum.level,<b>&.total_flow (kmol/h),vented ("), "{csv}");
    let level: f64 = csv.lines().last().unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert_relative_eq!(level, 0.45, epsilon = 2e-3);
    let svg = std::fs::read_to_string(chart).unwrap();
    assert!(svg.contains("&lt;b&gt;&amp;.total_flow") && svg.contains("<polyline") && !svg.contains("<b>"));
    assert!(run(&["simulate", &file, "--record", "gas.pressure"]).text().contains("heater.outlet_flow"));
}

#[test]
fn a_saved_document_simulates_the_same() {
    let (registry, tower) =
        (Registry::new(), std::fs::read_to_string(example("depropanizer-control")).unwrap());
    let simulate = |document: &Document| {
        let simulation = document.simulation.dynamics(&document.solve().unwrap()).unwrap().build().unwrap();
        let trajectory = simulation.run(&Run::until(320.0).interval(80.0)).unwrap();
        Vec::from_iter(trajectory.iter().map(|(_, values)| values.to_vec()))
    };
    for text in [PLANT, &tower] {
        let document = Document::parse(text, &registry).unwrap();
        let saved = Document::parse(&document.to_text(Syntax::Toml, &registry).unwrap(), &registry).unwrap();
        assert_eq!(simulate(&saved), simulate(&document));
    }
}

#[test]
fn a_flood_and_mistakes_have_their_statuses() {
    let failing = |name: &str, edit: (&str, &str)| {
        run(&["simulate", &scratch(name, edited(PLANT, &[edit])), "--csv", "--duration", "1 h"])
    };
    let flooded = failing(
        "flooded.toml",
        (
            r#""lc.setpoint", at = "1 min", over = "2 min", to = "45 %""#,
            r#""lv.pressure", at = 60, to = "11 bar""#,
        ),
    );
    flooded.fails(1, &["unit `drum`: it floods"]);
    assert!(flooded.stdout.lines().count() > 3);
    failing("wrong-measure.toml", ("45 %", "45 K")).fails(2, &["lc.setpoint"]);
    failing("wrong-path.toml", ("lv.opening", "lv.openning")).fails(2, &["`opening`"]);
    failing("wrong-key.toml", ("over =", "ovre =")).fails(2, &["ovre"]);
    run(&["simulate", &example("cavett")]).fails(2, &["duration"]);
}
