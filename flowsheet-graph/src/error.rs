//! What can be wrong with a graph, its options or a set of tasks.

/// A fault in the input. Nodes, edges and tasks are given by index, for the caller to name.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A node or task index is out of range.
    #[error("there is no node {node}: there are {nodes}, numbered from 0")]
    NoSuchNode {
        /// The index given.
        node: usize,
        /// How many there are.
        nodes: usize,
    },
    /// An edge index is out of range.
    #[error("there is no edge {edge}: there are {edges}, numbered from 0")]
    NoSuchEdge {
        /// The index given.
        edge: usize,
        /// How many there are.
        edges: usize,
    },
    /// There are more than 2²⁸ nodes or tasks.
    #[error("{nodes} nodes are too many: the limit is {MAX_NODES}")]
    TooManyNodes {
        /// The number asked for.
        nodes: usize,
    },
    /// The weights of all edges add up to more than a `u64` holds.
    #[error("the weight {weight} takes the total past 2^64; to keep an edge whole, forbid it")]
    WeightOverflow {
        /// The weight of the edge that was refused.
        weight: u64,
    },
    /// One edge was both forced and forbidden.
    #[error("edge {edge} cannot be both forced and forbidden as a tear")]
    ForcedAndForbidden {
        /// The edge.
        edge: usize,
    },
    /// A cycle cannot be torn, because each of its edges is forbidden.
    #[error("every edge of the cycle {edges:?} is forbidden as a tear; allow one of them")]
    ForbiddenCycle {
        /// The edges, in the direction of flow.
        edges: Vec<usize>,
    },
    /// Tasks wait for each other.
    #[error("the tasks {tasks:?} wait for each other in a cycle")]
    DependencyCycle {
        /// Each task comes before the next, and the last before the first.
        tasks: Vec<usize>,
    },
    /// The number of costs is not the number of nodes.
    #[error("{found} costs were given for {expected} nodes")]
    CostCount {
        /// The number of nodes.
        expected: usize,
        /// The number of costs.
        found: usize,
    },
    /// A cost is negative, infinite or not a number.
    #[error("the cost of node {node} is {cost}; it must be finite and not negative")]
    InvalidCost {
        /// The node or task.
        node: usize,
        /// The cost given.
        cost: f64,
    },
}

/// Far beyond any plant. A larger count is a slip, better refused than allocated.
const MAX_NODES: usize = 1 << 28;

pub(crate) fn check_count(nodes: usize) -> Result<(), Error> {
    if nodes <= MAX_NODES { Ok(()) } else { Err(Error::TooManyNodes { nodes }) }
}

pub(crate) fn check_node(node: usize, nodes: usize) -> Result<(), Error> {
    if node < nodes { Ok(()) } else { Err(Error::NoSuchNode { node, nodes }) }
}

pub(crate) fn check_cost(node: usize, cost: f64) -> Result<(), Error> {
    if cost.is_finite() && cost >= 0.0 { Ok(()) } else { Err(Error::InvalidCost { node, cost }) }
}
