//! The tear set of one partition: a minimum-weight feedback arc set, and of those the quickest to compute.
//!
//! A small partition is settled by [`enumerate`] alone. Otherwise [`reduce`] shrinks it, [`pack`] and
//! [`greedy`] bound the least weight of what is left, [`branch`] closes the gap, and [`retime`] slides the
//! tears to shorten the critical path.

mod branch;
mod cover;
mod enumerate;
mod greedy;
mod net;
mod pack;
mod reduce;
mod retime;

use crate::adjacency::Link;
use crate::schedule::makespan;
pub(crate) use net::{FORBIDDEN, Net, Stream, Weight};

/// Up to this many streams, trying all sets is quicker than setting up anything cleverer.
const SMALL: usize = 24;
/// Trying all sets gets one part in this many of the budget. It mostly settles ties, which are worth little.
const ENUMERATION_SHARE: u64 = 2048;
/// How many times a piece that fell off in the reductions is itself reduced.
const REDUCTION_DEPTH: usize = 8;

/// Counted work that may still be done.
#[derive(Debug)]
struct Budget(u64);

impl Budget {
    fn spend(&mut self, steps: usize) {
        self.0 = self.0.saturating_sub(steps as u64);
    }

    fn is_spent(&self) -> bool {
        self.0 == 0
    }
}

/// What decides between tear sets of equal weight.
#[derive(Debug)]
pub(crate) struct Goal {
    costs: Vec<u64>,
    threads: usize,
    /// The streams that close a loop, as seen from where material enters. They are a tear set themselves.
    recycles: Vec<bool>,
}

/// The merit of a tear set: the least is best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    weight: Weight,
    /// The time of one pass.
    span: u64,
    /// How many of the tears are not recycles.
    strays: usize,
}

impl Goal {
    pub(crate) fn new(
        net: &Net,
        costs: Vec<u64>,
        threads: usize,
        entries: impl Iterator<Item = usize>,
    ) -> Self {
        let mut recycles = vec![false; net.streams.len()];
        let mark = |_: &[_], back: Link| {
            recycles[back.edge] = true;
            None::<()>
        };
        net.leaving.back_edges(entries.chain(0..net.nodes()), |_| true, mark);
        Self { costs, threads, recycles }
    }

    fn score(&self, net: &Net, torn: &[bool]) -> Score {
        Score {
            weight: net.weight(torn),
            span: makespan(&net.leaving, |stream| !torn[stream], &self.costs, self.threads),
            strays: torn.iter().zip(&self.recycles).filter(|&(&torn, &recycle)| torn && !recycle).count(),
        }
    }
}

/// A tear set, and what is proven of it.
#[derive(Debug)]
pub(crate) struct Choice {
    pub torn: Vec<bool>,
    /// The lightest set is at most this much lighter.
    pub gap: u64,
    pub shortest: bool,
}

/// The best tear set that `budget` steps find. No cycle of `net` may be all forbidden.
pub(crate) fn choose(net: &Net, goal: &Goal, budget: u64) -> Choice {
    let settle = |torn: &mut [bool], floor| {
        enumerate::improve(net, goal, torn, floor, &mut Budget(budget / ENUMERATION_SHARE))
    };
    let mut torn = goal.recycles.clone();
    if net.streams.len() <= SMALL && settle(&mut torn, 0) {
        return Choice { torn, gap: 0, shortest: true };
    }

    let Ordering { order, bound } = lightest(net, REDUCTION_DEPTH, &mut Budget(budget));
    let mut found = net.backward(&order);
    if net.weight(&found) >= FORBIDDEN {
        found = net.backward(&greedy::respect_forbidden(net, &order));
    }
    if goal.score(net, &found) < goal.score(net, &torn) {
        torn = found;
    }
    retime::shorten(net, goal, &mut torn);
    let shortest = settle(&mut torn, bound);
    let gap = if shortest { 0 } else { (net.weight(&torn) - bound) as u64 };
    Choice { torn, gap, shortest }
}

/// An order of the nodes, whose backward streams are the tears, and a lower bound on their weight.
#[derive(Debug)]
struct Ordering {
    order: Vec<usize>,
    bound: Weight,
}

/// Reduces the net, and orders each strongly connected piece of what remains.
fn lightest(net: &Net, depth: usize, budget: &mut Budget) -> Ordering {
    let reduction = reduce::Reduction::of(net);
    let mut pieces = reduction.pieces();
    let mut bound = reduction.settled_weight();
    let may_shrink = pieces.len() > 1 && depth > 0;
    // Small pieces first, so that one hard piece does not use up the budget of many easy ones.
    let mut by_size: Vec<_> = pieces.iter_mut().filter(|piece| piece.nodes.len() > 1).collect();
    by_size.sort_by_key(|piece| piece.streams.len());
    for piece in by_size {
        let net = Net::new(piece.nodes.len(), std::mem::take(&mut piece.streams));
        let part = if may_shrink { lightest(&net, depth - 1, budget) } else { branch::solve(&net, budget) };
        piece.nodes = part.order.iter().map(|&place| piece.nodes[place]).collect();
        bound += part.bound;
    }
    Ordering { order: reduction.expand(pieces.into_iter().flat_map(|piece| piece.nodes)), bound }
}
