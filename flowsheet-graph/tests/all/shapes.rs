//! Large graphs whose optimum is known in closed form, planned on a small stack.

use flowsheet_graph::{Partition, Plan, PlanOptions};

use crate::support::{Edge, checked_plan, graph, total};

const NODES: usize = 100_000;

fn plan_with(nodes: usize, edges: impl Iterator<Item = Edge>, options: PlanOptions) -> Plan {
    let edges: Vec<Edge> = edges.collect();
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    thread.spawn(move || checked_plan(&graph(nodes, &edges), &edges, &options)).unwrap().join().unwrap()
}

fn proven(nodes: usize, edges: impl Iterator<Item = Edge>) -> Plan {
    let plan = plan_with(nodes, edges, PlanOptions::default());
    assert!(plan.partitions().iter().all(Partition::is_optimal));
    plan
}

/// A number from 3 to 22 that looks random.
fn weight(index: usize) -> u64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    3 + ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) % 20
}

#[test]
fn a_ring_is_torn_at_its_lightest_edge() {
    let edges = (0..NODES).map(|node| (node, (node + 1) % NODES, if node == 777 { 2 } else { weight(node) }));
    assert_eq!(proven(NODES, edges).partitions()[0].tears(), [777]);
}

#[test]
fn many_small_loops_take_one_tear_each() {
    let forward = (1..NODES).map(|node| (node - 1, node, 1));
    let plan = proven(NODES, forward.chain((0..NODES).step_by(4).map(|node| (node + 3, node, 1))));
    assert_eq!(plan.partitions().len(), NODES / 4);
    assert!(plan.partitions().iter().all(|partition| partition.tears().len() == 1));
}

#[test]
fn a_cascade_is_computed_as_odd_and_even_stages() {
    let plan = proven(NODES, (1..NODES).flat_map(|node| [(node - 1, node, 1), (node, node - 1, 1)]));
    assert_eq!((plan.partitions()[0].tears().len(), plan.partitions()[0].levels().len()), (NODES - 1, 2));
}

#[test]
fn a_weighted_cascade_tears_the_lighter_of_each_pair() {
    let pair = |node| [(node - 1, node, weight(2 * node)), (node, node - 1, weight(2 * node + 1))];
    let least: u64 = (1..NODES).map(pair).map(|[down, up]| down.2.min(up.2)).sum();
    assert_eq!(proven(NODES, (1..NODES).flat_map(pair)).partitions()[0].weight(), least);
}

#[test]
fn loops_around_one_header_take_one_tear_each() {
    let loops = (1..NODES).step_by(2).flat_map(|node| [(0, node, 1), (node, node + 1, 1), (node + 1, 0, 1)]);
    assert_eq!(proven(NODES + 1, loops).partitions()[0].tears().len(), NODES / 2);
}

#[test]
fn tears_slide_until_a_chain_of_loops_is_as_short_as_one_loop() {
    // Each loop has ten nodes, and shares the one opposite its first with the next loop.
    let (loops, first) = (100, |index: usize| if index == 0 { 0 } else { 9 * index - 4 });
    let edges = (0..loops).flat_map(|index| {
        let node =
            move |place: usize| if place.is_multiple_of(10) { first(index) } else { 9 * index + place };
        (0..10).map(move |place| (node(place), node(place + 1), 1))
    });
    let plan = proven(9 * loops + 1, edges);
    assert_eq!((plan.partitions()[0].tears().len(), plan.partitions()[0].levels().len()), (loops, 10));
}

#[test]
fn overlapping_recycles_along_a_line_are_torn_like_intervals() {
    let nodes = 20_000;
    let recycles = (15..nodes).step_by(3).map(|node| (node, node - 4 - node * node % 11, 1));
    // The fewest points that pierce all intervals: take the end of each that is not pierced yet.
    let (mut least, mut pierced) = (0, 0);
    for (end, start, _) in recycles.clone() {
        if start >= pierced {
            (least, pierced) = (least + 1, end);
        }
    }
    let plan = proven(nodes, (1..nodes).map(|node| (node - 1, node, 1)).chain(recycles));
    assert_eq!(total(&plan, Partition::weight), least);
}

/// Each of its rows and columns is a ring, so it needs a tear for each, and the closing edges suffice.
fn torus(side: usize) -> impl Iterator<Item = Edge> {
    (0..side * side).flat_map(move |node| {
        let (row, column) = (node / side, node % side);
        [(node, row * side + (column + 1) % side, 1), (node, (row + 1) % side * side + column, 1)]
    })
}

#[test]
fn a_torus_needs_a_tear_for_each_ring() {
    for side in [3, 20, 60] {
        assert_eq!(proven(side * side, torus(side)).partitions()[0].tears().len(), 2 * side);
    }
}

#[test]
fn past_the_budget_the_set_is_marked_as_unproven() {
    let tournament = || {
        let pairs = (0..60).flat_map(|a| (0..a).map(move |b| (a, b)));
        pairs.map(|(a, b)| if weight(60 * a + b).is_multiple_of(2) { (a, b, 1) } else { (b, a, 1) })
    };
    let with = |budget| plan_with(60, tournament(), PlanOptions::default().budget(budget));
    let (hasty, patient) = (with(0), with(20_000_000));
    assert_eq!(patient, with(20_000_000));
    let (hasty, patient) = (&hasty.partitions()[0], &patient.partitions()[0]);
    assert!(!hasty.is_optimal() && !patient.is_optimal() && !patient.is_shortest());
    assert!(0 < hasty.lower_bound() && hasty.lower_bound() <= patient.lower_bound());
    assert!(patient.weight() <= hasty.weight());
}
