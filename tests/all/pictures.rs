//! Pages, charts and the languages of diagrams, as the command writes them.

use std::collections::HashSet;
use std::fs;

use approx::assert_relative_eq;
use flowsheet::prelude::*;
use flowsheet::report::{Cell, Curves, Page, Table, Trends};
use roxmltree::{Document as Xml, Node, ParsingOptions};
use serde_json::json;

use crate::support::{RECYCLE, edited, example, open, repository, run, scratch};

/// A page is also well-formed XML, which is stricter than a browser.
fn parsed(markup: &str) -> Xml<'_> {
    Xml::parse_with_options(markup, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() }).unwrap()
}

fn text_of(node: Node<'_, '_>) -> String {
    node.descendants().filter(Node::is_text).filter_map(|it| it.text()).collect::<String>().trim().into()
}

fn texts(xml: &Xml<'_>, tag: &str) -> Vec<String> {
    xml.descendants().filter(|node| node.tag_name().name() == tag).map(text_of).collect()
}

/// The cells of the first row with this label.
fn row(xml: &Xml<'_>, label: &str) -> Vec<String> {
    let rows = xml.descendants().filter(|node| node.has_tag_name("tr"));
    rows.map(|row| Vec::from_iter(row.children().map(text_of))).find(|cells| cells[0] == label).unwrap()
}

/// The page that a solve writes, with the exit status.
fn page(name: &str, arguments: &[&str]) -> (String, i32) {
    let out = scratch(name, "");
    let status = run(&[&["solve", "--html", &out], arguments].concat()).status;
    (fs::read_to_string(out).unwrap(), status)
}

#[test]
fn a_page_has_every_part_and_needs_nothing_else() {
    let (html, status) = page("whole.html", &[&repository("tests/fixtures/format-1.toml")]);
    let xml = parsed(&html);
    let parts = [
        "Diagram",
        "Streams",
        "Signals",
        "Units",
        "Specifications",
        "Composite units",
        "Convergence",
        "Threads",
    ];
    assert_eq!((status, texts(&xml, "h2")), (0, parts.map(String::from).into()));
    let ids: Vec<_> = xml.descendants().filter_map(|node| node.attribute("id")).collect();
    assert_eq!(ids.len(), HashSet::<_>::from_iter(&ids).len());
    let links: Vec<_> = xml.descendants().filter_map(|node| node.attribute("href")).collect();
    assert!(links.contains(&"#s-back") && links.contains(&"#u-drum"));
    assert!(links.iter().all(|link| link.strip_prefix('#').is_some_and(|id| ids.contains(&id))), "{links:?}");
    assert!(!["<script", "src=", "url(", "@import"].iter().any(|word| html.contains(word)));
    let mut bars = xml.descendants().filter_map(|node| node.attribute("title"));
    assert!(bars.any(|title| title.starts_with("loop of")));
}

#[test]
fn a_page_follows_the_measures_and_has_the_warnings() {
    let file = scratch("cold.toml", edited(RECYCLE, &[("\"10 degC\"", "\"-100 degC\"")]));
    let (html, _) = page("field.html", &[&file, "--json", "--units", "field", "--basis", "mass"]);
    let xml = parsed(&html);
    assert_eq!(row(&xml, "Temperature")[1..3], ["degF", "104.000"]);
    // 440 kg/h.
    assert_eq!(row(&xml, "propane")[1..3], ["lb/h", "970.034"]);
    assert!(row(&xml, "drum")[5].contains("temperature -148 degF"));
    let stats = run(&["solve", &file, "--json"]).json()["stats"].take();
    assert_eq!(row(&xml, "back")[2], stats["iterations"].to_string());
    assert!(texts(&xml, "li").iter().any(|warning| warning.contains("extrapolated")));
    run(&["solve", &file, "--json", "--units", "field"]).fails(2, &["always in SI"]);
}

#[test]
fn a_column_has_its_profiles_by_mass_and_as_charts() {
    let solution = open(&example("depropanizer")).solve().unwrap();
    let report = Report::new(&solution).measures(MeasureSystem::Si).basis(Basis::Mass);
    let tables = report.tables();
    let last = |title: &str, heading: &str| {
        let table = tables.iter().find(|table| table.title == title).unwrap();
        let column = table.headings.iter().position(|it| it == heading).unwrap();
        let Cell::Number(value) = table.rows.last().unwrap()[column] else { panic!() };
        value
    };
    // The reboiler's liquid is the bottoms.
    let of_bottoms = |quantity| solution.get(&format!("butanes-plus.{quantity}")).unwrap();
    assert_relative_eq!(
        last("Profiles of tower", "liquid_flows"),
        of_bottoms("mass_flow"),
        max_relative = 1e-8
    );
    assert_relative_eq!(
        last("Profiles of tower: liquid_mass_fractions", "n-butane"),
        of_bottoms("mass_fractions.n-butane"),
        max_relative = 1e-8
    );
    assert!(tables.last().unwrap().to_csv().starts_with("Profiles of tower: vapor_mass_fractions,ethane,"));
    let captions = texts(&parsed(&Page::new(report).to_html()), "text");
    for caption in
        ["temperatures (K)", "liquid_flows, vapor_flows (kg/s)", "vapor_mass_fractions", "n-hexane"]
    {
        assert!(captions.contains(&caption.into()), "{caption}");
    }
}

#[test]
fn a_solve_that_fails_has_a_page_with_no_streams() {
    let file = scratch("unconverged.toml", RECYCLE);
    let (html, status) = page("failed.html", &[&file, "--method", "substitution", "--max-iterations", "3"]);
    let xml = parsed(&html);
    assert_eq!(
        (status, texts(&xml, "h2").join(", ")),
        (1, "Diagram, Convergence, Last iterate, Threads".into())
    );
    assert!(html.contains("the limit of 3 iterations"));
    assert_eq!(row(&xml, "back.pressure")[1], "2000000");

    let lift = "[units.lift]\ntype = \"valve\"\ninlet = \"top\"\noutlet = \"high\"\npressure = \"90 bar\"";
    let (html, status) = page("impossible.html", &[&scratch("impossible.toml", format!("{RECYCLE}{lift}"))]);
    let is_red = |unit: &Node<'_, '_>| unit.children().any(|it| it.attribute("stroke") == Some("#c62828"));
    let xml = parsed(&html);
    let units = xml.descendants().filter(|node| node.attribute("class") == Some("unit"));
    let blamed: Vec<_> = units.filter(is_red).map(|unit| text_of(unit.last_child().unwrap())).collect();
    assert_eq!((status, blamed), (2, vec!["lift".into()]));
}

#[test]
fn no_output_replaces_the_document() {
    let file = scratch("precious.toml", RECYCLE);
    for flag in ["--html", "--save"] {
        run(&["solve", &file, flag, &file]).fails(2, &["the document itself"]);
        run(&["solve", &file, flag, &format!("{file}.d/out")]).fails(2, &["folder does not exist"]);
    }
    run(&["diagram", &file, &file, "--format", "dot"]).fails(2, &["the document itself"]);
    run(&["diagram", &file, &format!("{file}.png")]).fails(2, &["not .png"]);
    assert_eq!(fs::read_to_string(file).unwrap(), RECYCLE);
}

#[test]
fn dot_and_mermaid_have_the_recycle_and_its_tear() {
    let (file, out) = (scratch("drawn.toml", RECYCLE), scratch("drawn.MMD", ""));
    let dot = run(&["diagram", &file, "--format", "dot"]).text();
    let cluster = dot.split("subgraph cluster_1").nth(1).unwrap().split('}').next().unwrap();
    assert!(["mix\\nmixer", "drum\\nflash", "tee\\nsplitter"].iter().all(|unit| cluster.contains(unit)));
    assert!(dot.contains("n3 -> n1 [label=\"back (torn)\"") && dot.matches(" -> ").count() == 6, "{dot}");
    run(&["diagram", &file, &out]).text();
    let mermaid = fs::read_to_string(out).unwrap();
    assert!(
        mermaid.contains("n3 -->|\"back #40;torn#41;\"| n1") && mermaid.matches("-->").count() == 6,
        "{mermaid}"
    );
}

#[test]
fn the_diagram_in_the_manual_is_current() {
    let kept = fs::read_to_string(repository("docs/cavett.svg")).unwrap();
    let drawn = run(&["diagram", &example("cavett")]).text();
    assert!(
        kept.lines().eq(drawn.lines()),
        "run `flowsheet diagram examples/flowsheets/cavett.toml docs/cavett.svg`"
    );
}

/// The number of points of each curve.
fn curves(svg: &str) -> Vec<usize> {
    let xml = parsed(svg);
    let lines = xml.descendants().filter(|node| node.attribute("stroke-width") == Some("2"));
    lines.map(|line| line.attribute("points").unwrap().split_whitespace().count()).collect()
}

#[test]
fn a_study_has_a_curve_for_each_value_of_its_shorter_axis() {
    let (file, out) = (scratch("curves.toml", RECYCLE), scratch("curves.svg", ""));
    let axes = ["--vary", "drum.temperature=280:300:5", "--vary", "drum.pressure=10 bar;15 bar"];
    let study =
        [&["study", &file, "--svg", &out, "--report", "drum.duty", "top.total_flow"], &axes[..]].concat();
    run(&study).text();
    let svg = fs::read_to_string(&out).unwrap();
    assert_eq!(curves(&svg), [5; 4]);
    let labels = texts(&parsed(&svg), "text");
    for label in ["drum.duty (kW)", "drum.temperature (degC)", "drum.pressure 15 bar"] {
        assert!(labels.contains(&label.into()), "{label} not in {labels:?}");
    }
    run(&[&study[..], &["--vary", "gas.temperature=300:310:20000"]].concat()).fails(2, &["at most 100000"]);
}

#[test]
fn a_failed_case_leaves_a_gap_and_any_values_are_drawn() {
    let flowsheet = Document::parse(RECYCLE, &Registry::new()).unwrap().flowsheet;
    let mut study = Study::new(&flowsheet);
    study.vary("drum.temperature", (280..286).map(f64::from)).unwrap().report("drum.duty").unwrap();
    let mut cases = study.run().unwrap();
    cases[2].outcome = Err(flowsheet::flowsheet_solve::Error::Cancelled);
    cases.reverse();
    assert_eq!(curves(&Curves::new(&study, &cases).to_svg()), [2, 3]);
    let values = [0.0, 5e-324, 1e-100, 1.0, 1.0 + f64::EPSILON, -1e299, f64::MAX, f64::NAN];
    for pair in values.iter().flat_map(|&first| values.map(|second| [first, second])) {
        cases.iter_mut().zip(pair).for_each(|(case, value)| case.outcome = Ok(vec![value]));
        assert!(!Curves::new(&study, &cases[..2]).measures(MeasureSystem::Si).to_svg().contains("NaN"));
    }
    assert!(curves(&Curves::new(&study, &[]).to_svg()).is_empty());
}

#[test]
fn names_stay_text_everywhere() {
    const NAME: &str = "=<i>\"&lt;\\N`*|]'";
    let typed = |prefix: &str| json!(format!("{prefix}{NAME}\u{1b}\u{ffff}\u{202e}x")).to_string();
    let shown = |prefix: &str| format!("{prefix}{NAME}   x");
    let text = (RECYCLE.replace("\"back\"", &typed("")).replace("\"top\"", &typed("p")))
        .replace("\"Flash with a liquid recycle\"", &typed("t"))
        .replace("units.tee", &format!("units.{}", typed("u")));
    let (file, chart) = (scratch("odd-names.toml", text), scratch("odd-names.svg", ""));
    let flow = format!("p{NAME}\u{1b}\u{ffff}\u{202e}x.total_flow");
    let study = ["study", &file, "--vary", "drum.temperature=280;290", "--report", &flow];
    let failing = [&file, "--method", "substitution", "--max-iterations", "2"];

    let svg = run(&["diagram", &file]).text();
    for markup in [svg, page("odd.html", &[&file]).0, page("odd-failed.html", &failing).0] {
        let xml = parsed(&markup);
        assert!(["", "p", "u"].iter().all(|prefix| texts(&xml, "text").contains(&shown(prefix))));
        assert!(!markup.contains("<i>"));
    }
    let listing = run(&[&study[..], &["--svg", &chart]].concat()).text();
    let captions = texts(&parsed(&fs::read_to_string(chart).unwrap()), "text");
    assert!(captions.contains(&format!("{}.total_flow (kmol/h)", shown("p"))));

    let dot = run(&["diagram", &file, "--format", "dot"]).text();
    assert!(dot.contains(r#"[label="p=<i>\"&amp;lt;\\N`*|]'   x", shape"#), "{dot}");
    let mermaid = run(&["diagram", &file, "--format", "mermaid"]).text();
    let label = "p#61;#60;i#62;#34;#38;lt#59;#92;N#96;#42;#124;#93;#39;   x";
    assert!(
        mermaid.contains(&format!("([\"{label}\"])")) && !mermaid.contains(['`', '&', '\\']),
        "{mermaid}"
    );

    let csv = run(&["solve", &file, "--csv"]).text();
    assert!(csv.contains(",\"'=<i>\"\"&lt;") && !csv.contains("\"="), "{csv}");
    let errors = run(&[&["solve"], &failing[..]].concat()).stderr;
    let printed = ["solve", "analyze"].map(|command| run(&[command, &file]).text());
    for text in printed.into_iter().chain([listing, errors, csv, dot]) {
        assert!(text.contains("<i>") && !text.contains(['\u{1b}', '\u{202e}']), "{text}");
    }
}

#[test]
fn the_public_types_cross_threads() {
    fn check<T: Send + Sync + Clone + std::fmt::Debug>() {}
    check::<(Document, Diagram, Table, Report<'_>, Page<'_>, Curves<'_>, Trends<'_>)>();
    let _: fn(flowsheet::Error) -> Box<dyn std::error::Error + Send + Sync> = Into::into;
}
