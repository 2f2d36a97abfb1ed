//! Independent checks of a plan, and small helpers.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use flowsheet_graph::{Graph, Partition, Plan, PlanOptions};
use proptest::test_runner::{Config, RngSeed};

/// `(from, to, weight)`.
pub(crate) type Edge = (usize, usize, u64);

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2015), failure_persistence: None, ..Config::default() }
}

pub(crate) fn graph(nodes: usize, edges: &[Edge]) -> Graph {
    let mut graph = Graph::new(nodes);
    for &(from, to, weight) in edges {
        graph.add_edge(from, to, weight).unwrap();
    }
    graph
}

/// Plans the graph, and checks that the plan can be computed in the order that it gives.
pub(crate) fn checked_plan(graph: &Graph, edges: &[Edge], options: &PlanOptions) -> Plan {
    let plan = graph.plan(options).unwrap();
    let nodes = plan.partitions().iter().map(|partition| partition.nodes().len()).sum();
    let mut stage = vec![None; nodes];
    let mut torn = vec![false; edges.len()];
    for (index, partition) in plan.partitions().iter().enumerate() {
        assert!(partition.levels().flatten().eq(partition.nodes()));
        for (level, members) in partition.levels().enumerate() {
            for &node in members {
                assert_eq!(stage[node].replace((index, level)), None, "node {node} is computed twice");
                assert_eq!(plan.partition_of(node), Some(index));
            }
        }
        for &tear in partition.tears() {
            torn[tear] = true;
            assert_eq!([edges[tear].0, edges[tear].1].map(|node| plan.partition_of(node)), [Some(index); 2]);
        }
        assert_eq!(partition.weight(), partition.tears().iter().map(|&tear| edges[tear].2).sum());
        assert!(partition.lower_bound() <= partition.weight());
    }
    for (edge, &(from, to, _)) in edges.iter().enumerate() {
        assert!(torn[edge] || stage[from].unwrap() < stage[to].unwrap(), "edge {edge} points backward");
    }
    plan
}

pub(crate) fn total(plan: &Plan, of: impl Fn(&Partition) -> u64) -> u64 {
    plan.partitions().iter().map(of).sum()
}

pub(crate) fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

/// Something that one task waits for another to do. It shows that two tasks overlap without timing them.
#[derive(Default)]
pub(crate) struct Signal(AtomicBool);

impl Signal {
    pub(crate) fn give(&self) {
        self.0.store(true, Ordering::SeqCst);
    }

    pub(crate) fn wait(&self) -> Result<(), &'static str> {
        let start = Instant::now();
        while !self.0.load(Ordering::SeqCst) {
            if start.elapsed() > Duration::from_secs(20) {
                return Err("the signal never came");
            }
            std::thread::sleep(Duration::from_micros(100));
        }
        Ok(())
    }
}
