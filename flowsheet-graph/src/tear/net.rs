//! The graph on which tears are chosen.

use crate::adjacency::{Adjacency, NONE, ranks};

/// Wide enough for any sum of weights, forbidden ones included.
pub(crate) type Weight = i128;

/// The weight of a forbidden edge: more than all others together, so that no method needs a special case.
pub(crate) const FORBIDDEN: Weight = 1 << 80;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Stream {
    pub from: usize,
    pub to: usize,
    pub weight: Weight,
}

/// A weighted directed graph without self-loops or parallel streams. A tear set is one `bool` per stream.
#[derive(Debug)]
pub(crate) struct Net {
    pub streams: Vec<Stream>,
    pub leaving: Adjacency,
    pub entering: Adjacency,
}

impl Net {
    pub(crate) fn new(nodes: usize, streams: Vec<Stream>) -> Self {
        let leaving = Adjacency::new(nodes, streams.iter().map(|stream| (stream.from, stream.to)));
        let entering = Adjacency::new(nodes, streams.iter().map(|stream| (stream.to, stream.from)));
        Self { streams, leaving, entering }
    }

    pub(super) fn nodes(&self) -> usize {
        self.leaving.nodes()
    }

    pub(super) fn weight(&self, torn: &[bool]) -> Weight {
        self.streams.iter().zip(torn).filter(|&(_, &torn)| torn).map(|(stream, _)| stream.weight).sum()
    }

    /// The tear set of an order of the nodes.
    pub(super) fn backward(&self, order: &[usize]) -> Vec<bool> {
        let rank = ranks(order);
        self.streams.iter().map(|stream| rank[stream.from] > rank[stream.to]).collect()
    }

    /// A computing order for a tear set, level by level.
    pub(crate) fn order(&self, torn: &[bool]) -> Vec<usize> {
        self.leaving.sorted(|stream| !torn[stream])
    }
}

/// A breadth-first search that is repeated often, and costs only what it visits.
#[derive(Debug)]
pub(super) struct Walk {
    /// The stream by which each visited node was reached.
    via: Vec<usize>,
    visited: Vec<usize>,
    /// The streams of the path last found, from its end back to its start.
    pub path: Vec<usize>,
    /// The links looked at in the last search.
    pub steps: usize,
}

impl Walk {
    pub(super) fn new(net: &Net) -> Self {
        Self { via: vec![NONE; net.nodes()], visited: Vec::new(), path: Vec::new(), steps: 0 }
    }

    /// Whether `limit` steps show that a stream forms a cycle with those that are `kept`.
    pub(super) fn closes_cycle(
        &mut self,
        net: &Net,
        stream: usize,
        limit: usize,
        kept: impl Fn(usize) -> bool,
    ) -> bool {
        let Stream { from, to, .. } = net.streams[stream];
        self.find(net, to, limit, false, |other, _| kept(other), |node| node == from).is_some()
    }

    /// The nodes that can be reached from `start`, the nearest first.
    pub(super) fn by_distance(&mut self, net: &Net, start: usize, two_way: bool) -> &[usize] {
        self.find(net, start, usize::MAX, two_way, |_, _| true, |_| false);
        &self.visited
    }

    /// Looks for the nearest node that `is_goal`, at least one stream away, and gives up after `limit` steps.
    /// It moves along the streams that are `open`, and if `two_way`, against those that are open that way:
    /// the second argument is true for the direction of flow.
    pub(super) fn find(
        &mut self,
        net: &Net,
        start: usize,
        limit: usize,
        two_way: bool,
        open: impl Fn(usize, bool) -> bool,
        is_goal: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        self.visited.drain(..).for_each(|node| self.via[node] = NONE);
        self.visited.push(start);
        self.path.clear();
        self.steps = 0;
        let mut next = 0;
        while let Some(&(mut node)) = self.visited.get(next) {
            next += 1;
            let against = if two_way { net.entering.of(node) } else { &[] };
            let along = net.leaving.of(node).iter().map(|link| (link, true));
            for (link, forward) in along.chain(against.iter().map(|link| (link, false))) {
                self.steps += 1;
                if self.steps > limit {
                    return None;
                }
                if !open(link.edge, forward) {
                    continue;
                }
                if is_goal(link.node) {
                    self.path.push(link.edge);
                    while node != start {
                        let stream = &net.streams[self.via[node]];
                        self.path.push(self.via[node]);
                        node = if stream.to == node { stream.from } else { stream.to };
                    }
                    return Some(link.node);
                }
                if self.via[link.node] == NONE && link.node != start {
                    self.via[link.node] = link.edge;
                    self.visited.push(link.node);
                }
            }
        }
        None
    }
}
