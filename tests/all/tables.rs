//! The tables of a document beyond feeds and units.

use approx::assert_relative_eq;
use flowsheet::document::{MethodName, start_from_file};
use flowsheet::prelude::*;

use crate::reference::misses;
use crate::support::{RECYCLE, edited, open, repository, scratch};

fn fixture() -> Document {
    open(&repository("tests/fixtures/format-1.toml"))
}

#[test]
fn every_table_takes_effect() {
    let document = fixture();
    assert_eq!(
        (document.solver.method, document.solver.max_iterations),
        (Some(MethodName::Newton), Some(200))
    );
    assert!(document.flowsheet.partitions()[0].tears.contains(&"bottom".into()));
    assert_eq!(document.flowsheet.guess("bottom").unwrap().flows(), [0.0, 5.0, 4.0, 0.0]);

    let solution = document.solve().unwrap();
    let get = |path| solution.get(path).unwrap();
    assert_relative_eq!(get("top.mole_fractions.propane"), 0.15, max_relative = 1e-8);
    assert_eq!([get("middle.pressure"), get("export.pressure")], [30e5, 60e5]);
    assert_relative_eq!(get("evaporator.duty"), 2.0 * get("second.work"), max_relative = 1e-12);
    assert_eq!(get("warm.duty"), 5e3);
    assert_relative_eq!(get("warm-mash.sizes.coarse"), 0.75, max_relative = 1e-12);
    assert_relative_eq!(get("mash.flows.sand"), 100.0 / 3600.0 / 0.06008, max_relative = 1e-12);
    // The normal boiling point of R-134a is -26.07 degC.
    assert_relative_eq!(get("chilled.pressure"), 101_325.0, max_relative = 0.02);
    let mixture = solution.stream("soave-product").unwrap().medium().mixture().unwrap();
    assert_eq!((mixture.settings().model, mixture.len()), (Model::Srk, 4));
}

#[test]
fn the_fixtures_of_format_1_still_agree() {
    let (mut document, saved) = (fixture(), "tests/fixtures/format-1.solution.json");
    let cold = document.solve().unwrap();
    assert_eq!(misses(saved, &Report::new(&cold).to_json()), [""; 0]);
    start_from_file(&mut document.flowsheet, repository(saved)).unwrap();
    assert_relative_eq!(
        document.flowsheet.guess("back").unwrap().flows()[2],
        cold.get("back.flows.n-hexane").unwrap(),
        max_relative = 1e-6
    );
    let warm = document.solve().unwrap();
    assert_eq!(misses(saved, &Report::new(&warm).to_json()), [""; 0]);
    assert!(warm.stats().iterations < cold.stats().iterations / 2, "{:?}", warm.stats());
}

#[test]
fn a_component_comes_from_the_databank_or_a_chemsep_file() {
    scratch("chemsep/own.xml", crate::fuzz::CHEMSEP);
    let own = "[components.twin]\nlike = \"propane\"\nacentric_factor = 0.2\n[components.stuff]\nchemsep = \"own.xml\"";
    let text = edited(RECYCLE, &[("\"n-hexane\"]", "\"n-hexane\", \"twin\", \"stuff\"]")]) + own;
    let document = open(&scratch("chemsep/plant.toml", &text));
    let [_, propane, _, twin, stuff] = document.flowsheet.nodes()[0].block().mixture().components() else {
        panic!()
    };
    assert_eq!((twin.critical_temperature(), twin.acentric_factor()), (propane.critical_temperature(), 0.2));
    assert_eq!(stuff.critical_temperature(), 400.0);

    let outside = scratch("chemsep/below/plant.toml", text.replace("own.xml", "../own.xml"));
    assert!(Document::open(outside, &Registry::new()).unwrap_err().to_string().contains("document's folder"));
}

#[test]
fn a_feed_is_a_total_flow_with_fractions_by_mole_or_mass() {
    let solve = |amounts: &str| {
        let flows = RECYCLE.lines().find(|line| line.starts_with("flows")).unwrap();
        Document::parse(&RECYCLE.replace(flows, amounts), &Registry::new())?.solve()
    };
    for (total, path, value) in
        [("\"7.2 t/h\"", "gas.mass_flow", 2.0), ("\"36 kmol/h\"", "gas.total_flow", 10.0)]
    {
        for kind in ["mole_fractions", "mass_fractions"] {
            let solution =
                solve(&format!("total_flow = {total}\n{kind} = {{ methane = \"25 %\", n-hexane = 0.75 }}"))
                    .unwrap();
            assert_relative_eq!(solution.get(path).unwrap(), value, max_relative = 1e-12);
            assert_relative_eq!(
                solution.get(&format!("gas.{kind}.methane")).unwrap(),
                0.25,
                max_relative = 1e-12
            );
        }
    }
    let refusal = |amounts| solve(amounts).unwrap_err().to_string();
    assert!(
        refusal("total_flow = 1\nmole_fractions = { methane = 25, propane = 75 }")
            .contains("sum to 1, not 100")
    );
    assert!(refusal("mole_fractions = { methane = 1 }").contains("`total_flow` is missing"));
    assert!(refusal("total_flow = 1\nflows = { methane = 1 }").contains("give `flows`, or else"));
}
