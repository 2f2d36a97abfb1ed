//! Neighbor lists in two flat arrays, and the linear-time searches on them. None of them recurses.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Marks an index that is not set.
pub(crate) const NONE: usize = usize::MAX;

/// An edge as seen from one of its ends.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Link {
    /// The other end.
    pub node: usize,
    pub edge: usize,
}

/// The links that leave each node, in the order in which they were given.
#[derive(Debug, Clone)]
pub(crate) struct Adjacency {
    starts: Vec<usize>,
    links: Vec<Link>,
}

impl Adjacency {
    /// Edges are `(from, to)`, and are numbered as they come.
    pub(crate) fn new(nodes: usize, edges: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        // Counted two places up, so that filling the lists leaves each start where it belongs.
        let mut starts = vec![0; nodes + 2];
        edges.clone().for_each(|(from, _)| starts[from + 2] += 1);
        for node in 2..starts.len() {
            starts[node] += starts[node - 1];
        }
        let mut links = vec![Link::default(); starts[nodes + 1]];
        edges.enumerate().for_each(|(edge, (from, node))| {
            links[starts[from + 1]] = Link { node, edge };
            starts[from + 1] += 1;
        });
        starts.pop();
        Self { starts, links }
    }

    pub(crate) fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn of(&self, node: usize) -> &[Link] {
        &self.links[self.starts[node]..self.starts[node + 1]]
    }

    /// Every edge as `(from, to)`.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..self.nodes()).flat_map(|from| self.of(from).iter().map(move |link| (from, link.node)))
    }

    /// How many of the edges that `keep` accepts enter each node.
    pub(crate) fn in_degrees(&self, keep: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut degrees = vec![0; self.nodes()];
        self.links.iter().filter(|link| keep(link.edge)).for_each(|link| degrees[link.node] += 1);
        degrees
    }

    /// A topological order, level by level, of the edges that `keep` accepts (Kahn, 1962).
    /// Nodes on a cycle or behind one are left out.
    pub(crate) fn sorted(&self, keep: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut waiting = self.in_degrees(&keep);
        let mut order = Vec::with_capacity(self.nodes());
        order.extend((0..self.nodes()).filter(|&node| waiting[node] == 0));
        let mut next = 0;
        while let Some(&node) = order.get(next) {
            next += 1;
            self.release(node, &keep, &mut waiting, |ready| order.push(ready));
        }
        order
    }

    /// As [`sorted`](Self::sorted), but of the nodes that may come next, the one with the least key does.
    pub(crate) fn sorted_by(&self, keep: impl Fn(usize) -> bool, key: impl Fn(usize) -> usize) -> Vec<usize> {
        let mut waiting = self.in_degrees(&keep);
        let keyed = |node| Reverse((key(node), node));
        let mut ready: BinaryHeap<_> =
            (0..self.nodes()).filter(|&node| waiting[node] == 0).map(keyed).collect();
        let mut order = Vec::with_capacity(self.nodes());
        while let Some(Reverse((_, node))) = ready.pop() {
            order.push(node);
            self.release(node, &keep, &mut waiting, |next| ready.push(keyed(next)));
        }
        order
    }

    /// Counts a node as done, and reports each successor that is then `waiting` for nothing more.
    pub(crate) fn release(
        &self,
        node: usize,
        keep: impl Fn(usize) -> bool,
        waiting: &mut [usize],
        mut ready: impl FnMut(usize),
    ) {
        for link in self.of(node).iter().filter(|link| keep(link.edge)) {
            waiting[link.node] -= 1;
            if waiting[link.node] == 0 {
                ready(link.node);
            }
        }
    }

    /// Searches depth first from each root in turn, along the edges that `keep` accepts. For each edge back
    /// to a node on the current path, `found` gets that path (as the links that led along it) and the edge;
    /// the search ends when it returns something.
    pub(crate) fn back_edges<T>(
        &self,
        roots: impl Iterator<Item = usize>,
        keep: impl Fn(usize) -> bool,
        mut found: impl FnMut(&[Link], Link) -> Option<T>,
    ) -> Option<T> {
        const LEFT: usize = NONE - 1;
        // The next link to try, for the nodes on the path.
        let mut cursor = vec![NONE; self.nodes()];
        let mut path = Vec::with_capacity(self.nodes());
        for root in roots {
            if cursor[root] == NONE {
                cursor[root] = 0;
                path.push(Link { node: root, edge: NONE });
            }
            while let Some(&Link { node, .. }) = path.last() {
                let Some(&link) = self.of(node).get(cursor[node]) else {
                    cursor[node] = LEFT;
                    path.pop();
                    continue;
                };
                cursor[node] += 1;
                if !keep(link.edge) || cursor[link.node] == LEFT {
                    continue;
                }
                if cursor[link.node] == NONE {
                    cursor[link.node] = 0;
                    path.push(link);
                } else if let Some(result) = found(&path, link) {
                    return Some(result);
                }
            }
        }
        None
    }

    /// The links of one cycle among the edges that `keep` accepts.
    pub(crate) fn cycle(&self, keep: impl Fn(usize) -> bool) -> Option<Vec<Link>> {
        self.back_edges(0..self.nodes(), keep, |path, back| {
            let start = path.iter().position(|link| link.node == back.node)?;
            Some(path[start + 1..].iter().copied().chain([back]).collect())
        })
    }

    /// The strongly connected components (Tarjan, 1972) of the edges that `keep` accepts. A component comes
    /// after all that it leads to, so lists of *incoming* links give them in the direction of flow.
    pub(crate) fn components(&self, keep: impl Fn(usize) -> bool) -> Components {
        let nodes = self.nodes();
        let mut of_node = vec![NONE; nodes];
        let mut count = 0;
        // The earliest place on `open` that each node is known to reach.
        let mut low = vec![NONE; nodes];
        let mut open = Vec::with_capacity(nodes);
        let mut path = Vec::with_capacity(nodes);
        for root in 0..nodes {
            let mut enter = (low[root] == NONE).then_some(root);
            loop {
                if let Some(node) = enter.take() {
                    low[node] = open.len();
                    path.push((node, open.len(), self.of(node).iter()));
                    open.push(node);
                }
                let Some(&mut (node, place, ref mut links)) = path.last_mut() else { break };
                match links.as_slice().first() {
                    // The link stays in the list, to be read again when the search comes back.
                    Some(link) if keep(link.edge) && low[link.node] == NONE => enter = Some(link.node),
                    Some(link) => {
                        if keep(link.edge) && of_node[link.node] == NONE {
                            low[node] = low[node].min(low[link.node]);
                        }
                        links.next();
                    }
                    None => {
                        if low[node] == place {
                            open.drain(place..).for_each(|member| of_node[member] = count);
                            count += 1;
                        }
                        path.pop();
                    }
                }
            }
        }
        let members = Adjacency::new(count, of_node.iter().copied().zip(0..));
        let mut place = low;
        for component in 0..count {
            members.of(component).iter().enumerate().for_each(|(index, link)| place[link.node] = index);
        }
        Components { of_node, place, members }
    }
}

/// The nodes of a graph, grouped into strongly connected components.
#[derive(Debug)]
pub(crate) struct Components {
    /// The component of each node.
    pub of_node: Vec<usize>,
    /// Where each node stands among the members of its component.
    pub place: Vec<usize>,
    /// The nodes of each component, in rising order.
    pub members: Adjacency,
}

/// Where each node stands in `order`.
pub(crate) fn ranks(order: &[usize]) -> Vec<usize> {
    let mut ranks = vec![0; order.len()];
    order.iter().enumerate().for_each(|(rank, &node)| ranks[node] = rank);
    ranks
}
