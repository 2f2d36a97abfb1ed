//! Known flowsheets, the choice among equal sets, and bad input.

use flowsheet_graph::{Error, Graph, Partition, PlanOptions};

use crate::support::{Edge, checked_plan, graph};

fn only_partition(graph: &Graph, edges: &[Edge], options: &PlanOptions) -> Partition {
    let plan = checked_plan(graph, edges, options);
    assert_eq!(plan.partitions().len(), 1);
    plan.partitions()[0].clone()
}

fn ring(nodes: usize) -> Vec<Edge> {
    (0..nodes).map(|node| (node, (node + 1) % nodes, 5)).collect()
}

/// Two loops through node 0: one through 1, 2 and 3, and one through 4, 5 and 6.
const FIGURE_EIGHT: [Edge; 8] =
    [(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 0, 1), (0, 4, 1), (4, 5, 1), (5, 6, 1), (6, 0, 1)];

#[test]
fn cavett_has_three_recycles_and_needs_two_tears() {
    // Mixers 0 and 3; flashes 1, 2, 4 and 5.
    let edges = [(0, 1), (1, 2), (2, 0), (1, 3), (3, 4), (4, 0), (4, 5), (5, 3)].map(|(a, b)| (a, b, 18));
    let partition = only_partition(&graph(6, &edges), &edges, &PlanOptions::default());
    assert_eq!((partition.tears().len(), partition.levels().len()), (2, 3));
    assert!(partition.is_optimal() && partition.is_shortest());
}

#[test]
fn a_loop_is_torn_where_it_returns_to_the_feed() {
    for nodes in [2, 5, 60, 500] {
        let edges = ring(nodes);
        let mut marked = graph(nodes, &edges);
        marked.mark_entry(nodes / 2).unwrap();
        assert_eq!(only_partition(&marked, &edges, &PlanOptions::default()).tears(), [nodes / 2 - 1]);

        let fed = [edges, vec![(nodes, 1, 5)]].concat();
        let plan = checked_plan(&graph(nodes + 1, &fed), &fed, &PlanOptions::default());
        assert_eq!(plan.partitions()[1].tears(), [0]);
    }
}

#[test]
fn threads_decide_whether_a_short_path_matters() {
    // A cascade of four stages fed at the top: its three recycles leave a path of four, and other sets of two.
    let edges = [(0, 1, 1), (1, 0, 1), (1, 2, 1), (2, 1, 1), (2, 3, 1), (3, 2, 1)];
    let with = |threads| only_partition(&graph(4, &edges), &edges, &PlanOptions::default().threads(threads));
    assert_eq!(with(1).tears(), [1, 3, 5]);
    assert_eq!(with(2).tears(), [1, 2, 5]);
    assert_eq!(with(0), with(2));
}

#[test]
fn the_scale_of_the_costs_does_not_matter() {
    let with = |scale: f64| {
        let costs = [1.0, 2.0, 9.0, 1.0, 3.0, 1.0, 4.0].map(|cost| cost * scale).to_vec();
        graph(7, &FIGURE_EIGHT).plan(&PlanOptions::default().costs(costs)).unwrap()
    };
    for exponent in [-1000, -20, 1000] {
        assert_eq!(with(2_f64.powi(exponent)), with(1.0));
    }
    assert_eq!(with(0.0).partitions()[0].tears(), [3, 7]);
}

#[test]
fn parallel_edges_count_one_by_one_and_self_loops_are_torn() {
    let edges = [(0, 1, 2), (0, 1, 2), (1, 0, 3), (1, 1, 7)];
    assert_eq!(only_partition(&graph(2, &edges), &edges, &PlanOptions::default()).tears(), [2, 3]);
}

#[test]
fn a_forced_edge_on_no_cycle_is_still_a_tear() {
    let edges = [(0, 1, 4)];
    let mut graph = graph(2, &edges);
    graph.force(0).unwrap();
    assert_eq!(only_partition(&graph, &edges, &PlanOptions::default()).tears(), [0]);
}

#[test]
fn an_empty_graph_has_an_empty_plan() {
    assert_eq!(Graph::new(0).plan(&PlanOptions::default()).unwrap().partitions(), []);
}

#[test]
fn bad_input_is_named() {
    let mut graph = graph(3, &ring(3));
    assert_eq!(graph.add_edge(0, 3, 1), Err(Error::NoSuchNode { node: 3, nodes: 3 }));
    assert_eq!(graph.mark_entry(7), Err(Error::NoSuchNode { node: 7, nodes: 3 }));
    assert_eq!(graph.add_edge(0, 1, u64::MAX), Err(Error::WeightOverflow { weight: u64::MAX }));
    assert_eq!(graph.force(3), Err(Error::NoSuchEdge { edge: 3, edges: 3 }));
    let with_costs = |costs: &[f64]| graph.plan(&PlanOptions::default().costs(costs.to_vec()));
    assert_eq!(with_costs(&[1.0]), Err(Error::CostCount { expected: 3, found: 1 }));
    assert!(matches!(with_costs(&[1.0, f64::NAN, 1.0]), Err(Error::InvalidCost { node: 1, .. })));
    (0..3).for_each(|edge| graph.forbid(edge).unwrap());
    assert_eq!(graph.force(1), Err(Error::ForcedAndForbidden { edge: 1 }));
    assert_eq!(graph.plan(&PlanOptions::default()), Err(Error::ForbiddenCycle { edges: vec![0, 1, 2] }));
    let nodes = usize::MAX;
    assert_eq!(Graph::new(nodes).plan(&PlanOptions::default()), Err(Error::TooManyNodes { nodes }));
}
