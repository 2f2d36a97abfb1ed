//! Tear sets and the executor of `flowsheet-graph`.
//!
//! `TEARING_JSON` names a file of graphs with known optima, and `IGRAPH_PYTHON` a Python that has igraph, the
//! peer. The rows that need either are left out without it.

use std::convert::Infallible;
use std::env::var_os;
use std::ffi::OsStr;
use std::hint::black_box;
use std::process::Command;

use flowsheet_benches::{Bench, Target, pool, seconds};
use flowsheet_graph::{Graph, Partition, Plan, PlanOptions, RunOptions, Tasks, Timeline, for_each};
use serde_json::Value;

/// `(from, to, weight)`.
type Edge = (usize, usize, u64);

fn main() {
    let mut bench = Bench::new("Tear sets and the executor");
    if let Some(path) = var_os("TEARING_JSON") {
        known_optima(&mut bench, &path);
    }
    generated(&mut bench);
    inline_overhead(&mut bench);
    two_threads(&mut bench);
    bench.finish();
}

/// Builds the graph too, as a solver must.
fn plan(nodes: usize, edges: &[Edge]) -> Plan {
    let mut graph = Graph::new(nodes);
    for &(from, to, weight) in edges {
        graph.add_edge(from, to, weight).expect("the edge is valid");
    }
    let plan = graph.plan(&PlanOptions::default()).expect("nothing is forbidden");
    assert!(plan.partitions().iter().all(Partition::is_optimal));
    plan
}

fn known_optima(bench: &mut Bench, path: &OsStr) {
    let file: Value =
        serde_json::from_slice(&std::fs::read(path).expect("TEARING_JSON is readable")).unwrap();
    let graphs = file["graphs"].as_array().expect("the file lists graphs");
    let peer: Option<Vec<(u64, f64)>> = var_os("IGRAPH_PYTHON").map(|python| {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/igraph_tears.py");
        let output = Command::new(python).arg(script).arg(path).output().expect("IGRAPH_PYTHON starts");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    });

    let heavy_water =
        (0..graphs.len()).filter(|&index| graphs[index]["name"] == "gh10-heavy-water").collect();
    let all = (0..graphs.len()).collect();
    let cases: [(String, Vec<usize>, f64); 2] =
        [("Heavy water plant".into(), heavy_water, 2e-3), (format!("All {} graphs", graphs.len()), all, 1.0)];
    for (case, chosen, limit) in cases.into_iter().filter(|case| !case.1.is_empty()) {
        let read = |&index: &usize| {
            let graph = &graphs[index];
            let nodes = graph["nodes"].as_u64().unwrap() as usize;
            let edges: Vec<Edge> = serde_json::from_value(graph["edges"].clone()).unwrap();
            let weight: u64 = plan(nodes, &edges).partitions().iter().map(Partition::weight).sum();
            assert!(graph["optimum"] == weight && peer.as_ref().is_none_or(|peer| peer[index].0 == weight));
            (nodes, edges)
        };
        let problems: Vec<_> = chosen.iter().map(read).collect();
        let time =
            bench.time(&case, || problems.iter().map(|(n, edges)| plan(*n, edges)).collect::<Vec<_>>());
        bench.cost(
            &format!("{case}, proven minimal: share of the time allowed"),
            time,
            limit,
            Target::AtMost(1.0),
        );
        if let Some(peer) = &peer {
            let other = chosen.iter().map(|&index| peer[index].1).sum();
            bench.speedup(&format!("{case}: speedup over igraph's exact method"), time, other, Target::None);
        }
    }
}

/// The edges of a line of nodes, with those that each node adds to them.
fn line_with(nodes: usize, more: impl Fn(usize) -> Option<(usize, usize)>) -> Vec<Edge> {
    let pairs = (1..nodes).map(|node| (node - 1, node)).chain((0..nodes).filter_map(more));
    pairs.map(|(from, to)| (from, to, 18)).collect()
}

fn generated(bench: &mut Bench) {
    let cavett = [(0, 1), (1, 2), (2, 0), (1, 3), (3, 4), (4, 0), (4, 5), (5, 3)].map(|(a, b)| (a, b, 18));
    let time = bench.time("Cavett", || plan(6, &cavett));
    bench.row("Planning Cavett: microseconds", seconds(time), "", time * 1e6, Target::None);

    type Shape = fn(usize) -> Vec<Edge>;
    let shapes: [(&str, Shape); 4] = [
        ("Loops of four", |nodes| line_with(nodes, |node| (node % 4 == 3).then(|| (node, node - 3)))),
        ("Ring", |nodes| line_with(nodes, |node| (node == 0).then_some((nodes - 1, 0)))),
        ("Cascade", |nodes| line_with(nodes, |node| Some((node, node.checked_sub(1)?)))),
        ("Overlapping recycles", |nodes| {
            line_with(nodes, |node| {
                Some((node, node.checked_sub(4 + node * node % 11)?)).filter(|_| node % 3 == 0)
            })
        }),
    ];
    for (name, shape) in shapes {
        let [small, large] = [1_000, 100_000].map(|nodes| {
            let edges = shape(nodes);
            bench.time(&format!("{name} {nodes}"), || plan(nodes, &edges)) / nodes as f64
        });
        bench.cost(
            &format!("{name}: time per node at 100,000 against 1,000 nodes"),
            large,
            small,
            Target::None,
        );
    }
}

fn inline_overhead(bench: &mut Bench) {
    const COUNT: usize = 12;
    let nothing = |task, _| {
        black_box(task);
        Ok::<(), Infallible>(())
    };
    let (tasks, options) =
        (Tasks::new(COUNT, (2..COUNT).map(|task| (task - 2, task))).unwrap(), RunOptions::default());
    let times = [
        ("Tasks::run", bench.time("empty tasks", || tasks.run(&options, nothing))),
        ("for_each", bench.time("empty jobs", || for_each(COUNT, &options, nothing))),
    ];
    for (name, time) in times {
        let each = time / COUNT as f64;
        bench.row(
            &format!("`{name}` inline: nanoseconds per task"),
            seconds(each),
            "",
            each * 1e9,
            Target::None,
        );
    }
}

/// Arithmetic that takes some nanoseconds per round and touches no memory.
fn spin(rounds: usize) -> Result<(), Infallible> {
    black_box((0..rounds).fold(black_box(2.0_f64), |value, _| (value + 1.0).sqrt()));
    Ok(())
}

fn two_threads(bench: &mut Bench) {
    let pool = pool(2);
    let round = bench.time("spin", || spin(10_000)) / 1e4;
    let lasting = |time: f64| (time / round) as usize;
    let (millisecond, flash) = (lasting(1e-3), lasting(1e-5));
    let independent = Tasks::new(2_000, []).unwrap();
    // Each task needs the one to its left and the one above: no level is as wide as the next.
    let mesh = (0..64).flat_map(|task| [(task, task + 8), (task, if task % 8 == 7 { 64 } else { task + 1 })]);
    let wavefront = Tasks::new(64, mesh.filter(|pair| pair.1 < 64)).unwrap();

    type Case<'a> = &'a (dyn Fn(&RunOptions) -> bool + Sync);
    let cases: [(&str, Case); 4] = [
        ("40 jobs of 1 ms", &|options| for_each(40, options, |_, _| spin(millisecond)).is_ok()),
        ("2,000 tasks of 10 µs", &|options| independent.run(options, |_, _| spin(flash)).is_ok()),
        ("Wavefront of 8 × 8 tasks of 1 ms", &|options| {
            wavefront.run(options, |_, _| spin(millisecond)).is_ok()
        }),
        ("3 jobs of 16 nested jobs of 1 ms", &|options| {
            for_each(3, options, |_, _| for_each(16, options, |_, _| spin(millisecond))).is_ok()
        }),
    ];
    for (name, case) in cases {
        let [one, two] = [1, 2].map(|threads| {
            let options = RunOptions::default().threads(threads);
            bench.time(&format!("{name} on {threads}"), || assert!(pool.install(|| case(&options))))
        });
        bench.speedup(&format!("{name}: 2 threads against 1"), two, one, Target::AtLeast(1.85));
        let timeline = Timeline::new();
        case(&RunOptions::default().threads(1).timeline(timeline.clone()));
        for threads in [8, 64] {
            let replay = timeline.replay(threads);
            let case = format!("{name}: simulated efficiency on {threads} threads");
            bench.row(&case, seconds(replay.time), seconds(replay.work), replay.efficiency, Target::None);
        }
    }
}
