//! Finds the lightest tear set of each graph in a file.
//!
//! ```text
//! cargo run --release --example tear_sets -- FILE [--json]
//! ```
//!
//! The file holds `{"graphs": [{"name": "loop", "nodes": 2, "edges": [[0, 1, 5], [1, 0, 3]]}]}`, where an edge
//! is `[from, to, weight]`. Tears are indices into `edges`.

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Instant;

use flowsheet_graph::{Error, Graph, Partition, PlanOptions};
use serde::{Deserialize, Serialize};

const USAGE: &str = "usage: tear_sets FILE [--json]";

#[derive(Deserialize, Serialize)]
struct Document<T> {
    graphs: Vec<T>,
}

#[derive(Deserialize)]
struct Problem {
    name: String,
    nodes: usize,
    edges: Vec<(usize, usize, u64)>,
}

#[derive(Serialize)]
struct Answer {
    name: String,
    tears: Vec<usize>,
    /// For building the graph and planning it.
    seconds: f64,
    weight: u64,
    lower_bound: u64,
    optimal: bool,
}

fn solve(problem: &Problem) -> Result<Answer, Error> {
    let start = Instant::now();
    let mut graph = Graph::new(problem.nodes);
    for &(from, to, weight) in &problem.edges {
        graph.add_edge(from, to, weight)?;
    }
    let plan = graph.plan(&PlanOptions::default())?;
    let seconds = start.elapsed().as_secs_f64();

    let partitions = plan.partitions();
    let mut tears: Vec<usize> = partitions.iter().flat_map(Partition::tears).copied().collect();
    tears.sort_unstable();
    Ok(Answer {
        name: problem.name.clone(),
        tears,
        seconds,
        weight: partitions.iter().map(Partition::weight).sum(),
        lower_bound: partitions.iter().map(Partition::lower_bound).sum(),
        optimal: partitions.iter().all(Partition::is_optimal),
    })
}

fn write_table(out: &mut impl Write, answers: &[Answer]) -> io::Result<()> {
    let width = answers.iter().map(|answer| answer.name.escape_debug().count()).fold(5, usize::max);
    writeln!(out, "{:width$}  {:>6}  {:>8}  {:>9}  minimal", "graph", "tears", "weight", "ms")?;
    for Answer { name, tears, seconds, weight, lower_bound, optimal } in answers {
        let name = name.escape_debug().to_string();
        let proof = if *optimal { "proven".to_owned() } else { format!("unproven, at least {lower_bound}") };
        writeln!(out, "{name:width$}  {:>6}  {weight:>8}  {:>9.3}  {proof}", tears.len(), seconds * 1e3)?;
    }
    Ok(())
}

fn run() -> Result<(), String> {
    let (flags, paths): (Vec<_>, Vec<_>) =
        std::env::args_os().skip(1).partition(|argument| argument == "--json");
    let [path] = &paths[..] else { return Err(USAGE.to_owned()) };
    let file = path.display();
    let text =
        std::fs::read_to_string(path).map_err(|error| format!("cannot read {file}: {error}\n{USAGE}"))?;
    let problems: Document<Problem> =
        serde_json::from_str(&text).map_err(|error| format!("{file}: {error}"))?;
    let answer = |problem| solve(problem).map_err(|error| format!("graph {:?}: {error}", problem.name));
    let graphs = problems.graphs.iter().map(answer).collect::<Result<Vec<_>, _>>()?;

    let mut out = io::stdout().lock();
    let written = if flags.is_empty() {
        write_table(&mut out, &graphs)
    } else {
        serde_json::to_writer(&mut out, &Document { graphs })
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out))
    };
    written.map_err(|error| format!("cannot write the result: {error}"))
}

fn main() -> ExitCode {
    run().map_or_else(
        |message| {
            eprintln!("{message}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}
