//! Greedy packings of cycles. Every tear set pays for each cycle, so cycles that share out the weights give a
//! lower bound; and the streams whose weight they use up suggest a tear set (Demetrescu and Finocchi, 2003).

use super::net::Walk;
use super::{Net, Weight};
use crate::adjacency::ranks;

/// How far to look for a cycle through one node, in steps.
const REACH: usize = 512;
/// The search for longer cycles may take this many steps per stream, which keeps it linear.
const LONG_STEPS_PER_STREAM: usize = 1024;

#[derive(Debug)]
pub(super) struct Packing<'a> {
    net: &'a Net,
    walk: Walk,
    /// The weight of each stream that is not shared out.
    left: Vec<Weight>,
    /// The streams with none left, as they ran out.
    used_up: Vec<usize>,
    pub cycles: Vec<Vec<usize>>,
    pub bound: Weight,
}

impl<'a> Packing<'a> {
    /// Short cycles first, as they take the least from the others.
    pub(super) fn shortest_first(net: &'a Net) -> Self {
        let mut packing = Self::new(net);
        for reach in [REACH / 32, REACH / 8, REACH] {
            for node in 0..net.nodes() {
                packing.fill(node, reach, |_| true);
            }
        }
        let parts = net.leaving.components(|stream| packing.left[stream] > 0).of_node;
        let mut steps = LONG_STEPS_PER_STREAM * net.streams.len();
        for node in 0..net.nodes() {
            steps = steps.saturating_sub(packing.fill(node, steps, |other| parts[other] == parts[node]));
        }
        packing
    }

    /// Each cycle as soon as its last node comes up in `order`. For recycles that overlap along a line this
    /// is optimal, as it is for intervals.
    pub(super) fn sweep(net: &'a Net, order: &[usize]) -> Self {
        let mut packing = Self::new(net);
        let rank = ranks(order);
        for &node in order {
            packing.fill(node, REACH, |other| rank[other] <= rank[node]);
        }
        packing
    }

    /// Streams whose tearing breaks the short cycles: those that were used up, less any that prove needless.
    pub(super) fn tears(&mut self) -> Vec<bool> {
        let mut torn: Vec<bool> = self.left.iter().map(|&left| left == 0).collect();
        for &stream in self.used_up.iter().rev() {
            torn[stream] = self.walk.closes_cycle(self.net, stream, REACH, |other| !torn[other]);
        }
        torn
    }

    fn new(net: &'a Net) -> Self {
        let left = net.streams.iter().map(|stream| stream.weight).collect();
        Self { net, walk: Walk::new(net), left, used_up: Vec::new(), cycles: Vec::new(), bound: 0 }
    }

    /// Packs cycles through a node and others that are `allowed`, and returns the steps taken.
    fn fill(&mut self, node: usize, reach: usize, allowed: impl Fn(usize) -> bool) -> usize {
        let mut steps = 0;
        loop {
            let open = |stream: usize, _| self.left[stream] > 0 && allowed(self.net.streams[stream].to);
            let found = self.walk.find(self.net, node, reach, false, open, |end| end == node);
            steps += self.walk.steps;
            if found.is_none() {
                return steps;
            }
            let cycle = self.walk.path.clone();
            let share = cycle.iter().map(|&stream| self.left[stream]).min().unwrap_or(0);
            cycle.iter().for_each(|&stream| self.left[stream] -= share);
            self.used_up.extend(cycle.iter().filter(|&&stream| self.left[stream] == 0));
            self.cycles.push(cycle);
            self.bound += share;
        }
    }
}
