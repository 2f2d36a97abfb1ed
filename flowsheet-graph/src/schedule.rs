//! How long an acyclic graph of tasks takes. Costs are whole numbers, so that ties are exact.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::adjacency::Adjacency;

/// The cost of the longest path from the start of each node, along the edges that `keep` accepts.
/// `order` is topological; nodes that it leaves out count as nothing.
pub(crate) fn remaining_paths(
    successors: &Adjacency,
    keep: impl Fn(usize) -> bool,
    order: &[usize],
    cost: impl Fn(usize) -> u64,
) -> Vec<u64> {
    let mut remaining = vec![0_u64; successors.nodes()];
    for &node in order.iter().rev() {
        let after = successors.of(node).iter().filter(|link| keep(link.edge));
        let longest = after.map(|link| remaining[link.node]).max().unwrap_or(0);
        remaining[node] = longest.saturating_add(cost(node));
    }
    remaining
}

/// When the last task ends, if a free thread always takes the ready task with the longest remaining path
/// (list scheduling; Graham, 1969). With a thread for every task this is the critical path.
pub(crate) fn makespan(
    successors: &Adjacency,
    keep: impl Fn(usize) -> bool,
    costs: &[u64],
    threads: usize,
) -> u64 {
    if threads <= 1 {
        return costs.iter().sum();
    }
    let remaining = remaining_paths(successors, &keep, &successors.sorted(&keep), |node| costs[node]);
    if threads >= costs.len() {
        return remaining.into_iter().max().unwrap_or(0);
    }
    let mut waiting = successors.in_degrees(&keep);
    let by_priority = |node: usize| (remaining[node], Reverse(node));
    let mut ready: BinaryHeap<_> =
        (0..costs.len()).filter(|&node| waiting[node] == 0).map(by_priority).collect();
    let mut running = BinaryHeap::new();
    let mut now = 0;
    loop {
        while running.len() < threads
            && let Some((_, Reverse(node))) = ready.pop()
        {
            running.push(Reverse((now + costs[node], node)));
        }
        let Some(&Reverse((next_end, _))) = running.peek() else { return now };
        now = next_end;
        while let Some(&Reverse((end, node))) = running.peek()
            && end == now
        {
            running.pop();
            successors.release(node, &keep, &mut waiting, |next| ready.push(by_priority(next)));
        }
    }
}
