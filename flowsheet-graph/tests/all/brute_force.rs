//! Random graphs against exhaustive searches that share nothing with the crate.

use flowsheet_graph::{Error, Partition, PlanOptions};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{Edge, checked_plan, graph, seeded, total};

fn graphs(
    nodes: std::ops::Range<usize>,
    edges_per_node: std::ops::Range<usize>,
) -> impl Strategy<Value = (usize, Vec<Edge>)> {
    let weights = prop_oneof![Just(1..2_u64), Just(18..19), Just(0..4), Just(1..23), Just(1..1_000_000)];
    (nodes, weights).prop_flat_map(move |(nodes, weights)| {
        let count = edges_per_node.start * nodes..edges_per_node.end * nodes;
        (Just(nodes), vec((0..nodes, 0..nodes, weights), count))
    })
}

/// The least weight of backward edges over all orders of the nodes, by dynamic programming over subsets.
/// `None` is the weight of an edge that may not be torn.
fn least_weight(nodes: usize, edges: &[(usize, usize, Option<u64>)]) -> Option<u64> {
    let leaving: Vec<Vec<_>> =
        (0..nodes).map(|node| edges.iter().filter(|e| e.0 == node).collect()).collect();
    let mut least = vec![Some(0); 1 << nodes];
    for set in 1..least.len() {
        let with_last = |last: usize| {
            let backward = leaving[last].iter().filter(|edge| set >> edge.1 & 1 == 1);
            Some(least[set ^ 1 << last]? + backward.map(|edge| edge.2).sum::<Option<u64>>()?)
        };
        least[set] = (0..nodes).filter(|node| set >> node & 1 == 1).filter_map(with_last).min();
    }
    least[least.len() - 1]
}

/// The longest path through the edges that are kept, if they have no cycle.
fn critical_path(costs: &[u64], edges: &[Edge], torn: impl Fn(usize) -> bool) -> Option<u64> {
    let mut ends = costs.to_vec();
    for _ in 0..=costs.len() {
        let before = ends.clone();
        for (_, &(from, to, _)) in edges.iter().enumerate().filter(|&(edge, _)| !torn(edge)) {
            ends[to] = ends[to].max(ends[from] + costs[to]);
        }
        if ends == before {
            return ends.into_iter().max();
        }
    }
    None
}

/// In the Paley tournament of 11 nodes, tearing a third of every edge breaks each cycle in the relaxation,
/// for 55/3. The optimum is more, so only branching can prove it.
#[test]
fn a_gap_in_the_relaxation_is_closed_by_branching() {
    let pairs = (0..11).flat_map(|from| [1, 3, 4, 5, 9].map(|square| (from, (from + square) % 11)));
    let least =
        least_weight(11, &pairs.clone().map(|(from, to)| (from, to, Some(1))).collect::<Vec<_>>()).unwrap();
    assert!(least > 19);
    for weight in [1, 18, 1 << 57] {
        let edges: Vec<Edge> = pairs.clone().map(|(from, to)| (from, to, weight)).collect();
        for budget in (0..=30).map(|power| 1 << power) {
            let plan = checked_plan(&graph(11, &edges), &edges, &PlanOptions::default().budget(budget));
            let partition = &plan.partitions()[0];
            assert!((partition.lower_bound()..=partition.weight()).contains(&(least * weight)));
            assert!(budget < 1 << 30 || partition.is_optimal());
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn weighted_tournaments_get_the_least_weight(draws in vec((any::<bool>(), 4..7_u64), 15 * 14 / 2)) {
        let pairs = (0..15).flat_map(|a| (0..a).map(move |b| (a, b))).zip(draws);
        let edges: Vec<Edge> = pairs.map(|((a, b), (flip, w))| if flip { (a, b, w) } else { (b, a, w) }).collect();
        let plan = checked_plan(&graph(15, &edges), &edges, &PlanOptions::default());
        let allowed: Vec<_> = edges.iter().map(|&(from, to, weight)| (from, to, Some(weight))).collect();
        let found = [Partition::lower_bound, Partition::weight].map(|of| Some(total(&plan, of)));
        prop_assert_eq!(found, [least_weight(15, &allowed); 2]);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn the_weight_is_the_least((nodes, edges) in graphs(1..14, 0..9)) {
        let plan = checked_plan(&graph(nodes, &edges), &edges, &PlanOptions::default());
        let allowed: Vec<_> = edges.iter().map(|&(from, to, weight)| (from, to, Some(weight))).collect();
        prop_assert_eq!(Some(total(&plan, Partition::weight)), least_weight(nodes, &allowed));
        prop_assert!(plan.partitions().iter().all(Partition::is_optimal));
    }

    #[test]
    fn rules_and_bounds_hold_on_any_budget(
        (nodes, edges) in graphs(2..13, 1..8),
        dice in vec(0..16, 96),
        budget in prop_oneof![Just(0), 0..20_000_u64, 0..400_000_u64, Just(1 << 30)],
    ) {
        let (forced, forbidden) = (|edge: usize| dice[edge] == 0, |edge: usize| dice[edge] > 13);
        let mut graph = graph(nodes, &edges);
        let (mut free, mut forced_weight) = (Vec::new(), 0);
        for (edge, &(from, to, weight)) in edges.iter().enumerate() {
            if forced(edge) {
                graph.force(edge)?;
                forced_weight += weight;
            } else if forbidden(edge) {
                graph.forbid(edge)?;
                free.push((from, to, None));
            } else {
                free.push((from, to, Some(weight)));
            }
        }
        let options = PlanOptions::default().budget(budget);
        let Some(least) = least_weight(nodes, &free) else {
            let Err(Error::ForbiddenCycle { edges: cycle }) = graph.plan(&options) else { panic!("no error") };
            prop_assert!(!cycle.is_empty());
            for (&edge, &next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
                prop_assert!(forbidden(edge) && edges[edge].1 == edges[next].0);
            }
            return Ok(());
        };
        let plan = checked_plan(&graph, &edges, &options);
        for edge in 0..edges.len() {
            let torn = plan.partitions().iter().any(|partition| partition.tears().contains(&edge));
            let obeyed = if torn { !forbidden(edge) } else { !forced(edge) };
            prop_assert!(obeyed);
        }
        let (bound, weight) = (total(&plan, Partition::lower_bound), total(&plan, Partition::weight));
        prop_assert!((bound..=weight).contains(&(least + forced_weight)));
        prop_assert!(budget < 1 << 30 || bound == weight);
    }

    #[test]
    fn of_the_lightest_sets_the_shortest_is_taken(
        (costs, chords) in (2..9_usize).prop_flat_map(|n| (vec(1..6_u64, n), vec((0..n, 0..n, 1..3_u64), 0..6))),
    ) {
        let nodes = costs.len();
        let edges: Vec<Edge> = (0..nodes).map(|node| (node, (node + 1) % nodes, 1)).chain(chords).collect();
        let options = PlanOptions::default().costs(costs.iter().map(|&cost| cost as f64).collect());
        let plan = checked_plan(&graph(nodes, &edges), &edges, &options);
        let partition = &plan.partitions()[0];
        let span = critical_path(&costs, &edges, |edge| partition.tears().contains(&edge)).unwrap();
        for set in 0..1_u32 << edges.len() {
            let torn = |edge: usize| set >> edge & 1 == 1;
            let weight: u64 = (0..edges.len()).filter(|&edge| torn(edge)).map(|edge| edges[edge].2).sum();
            if weight <= partition.weight() && let Some(other) = critical_path(&costs, &edges, torn) {
                prop_assert!((weight, other) >= (partition.weight(), span));
            }
        }
        prop_assert!(partition.is_shortest());
    }

    #[test]
    fn nodes_share_a_partition_when_each_reaches_the_other((nodes, edges) in graphs(1..20, 0..2)) {
        let plan = checked_plan(&graph(nodes, &edges), &edges, &PlanOptions::default());
        let mut reach: Vec<u32> = (0..nodes).map(|node| 1 << node).collect();
        for _ in 0..nodes {
            edges.iter().for_each(|&(from, to, _)| reach[from] |= reach[to]);
        }
        let of = |node| plan.partition_of(node).unwrap();
        for (first, second) in (0..nodes * nodes).map(|pair| (pair / nodes, pair % nodes)) {
            prop_assert_eq!(of(first) == of(second), reach[first] == reach[second]);
        }
        let joined = edges.iter().map(|edge| (of(edge.0), of(edge.1))).filter(|pair| pair.0 != pair.1);
        prop_assert!(joined.collect::<std::collections::BTreeSet<_>>().iter().eq(plan.dependencies()));
    }
}
