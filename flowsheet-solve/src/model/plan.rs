//! Partitions, tears, and the order of computation.

use std::collections::HashMap;

use flowsheet_graph::{Graph, PlanOptions, Tasks};

use super::{Builder, Link, Network, Role};
use crate::error::quoted;
use crate::sequential::Loop;
use crate::{Error, Problem, Subject};

/// Units that are solved together because they form a recycle, or one unit on none.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Partition {
    /// The units in computing order.
    pub units: Vec<String>,
    /// The torn streams and the design specifications.
    pub tears: Vec<String>,
    /// The number of variables in those.
    pub tear_variables: usize,
    /// Whether it is proven that no allowed tear set has fewer variables.
    pub optimal: bool,
    /// No allowed tear set has fewer variables than this.
    pub lower_bound: usize,
    /// The units by level. Those of one level can be computed at the same time.
    pub levels: Vec<Vec<String>>,
}

/// Where a link's values come from, as seen from the section where it ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// An earlier section.
    Outside,
    /// The node in this slot of the same section.
    Inside(usize),
    /// The tear with this index.
    Tear(usize),
}

/// A link into a node of a section.
#[derive(Debug, Clone)]
pub(crate) struct Wire {
    pub(crate) link: Link,
    pub(crate) origin: Origin,
}

/// A partition as the solver uses it. Feeds and instruments are nodes like any other.
#[derive(Debug)]
pub(crate) struct Section {
    /// The nodes in computing order. A node's place here is its *slot*.
    pub(crate) nodes: Vec<usize>,
    /// The links into each slot.
    pub(crate) wires: Vec<Vec<Wire>>,
    pub(crate) recycle: Option<Box<Loop>>,
}

#[derive(Debug)]
pub(crate) struct Plan {
    graph: flowsheet_graph::Plan,
    pub(crate) sections: Vec<Section>,
    /// The section and slot of each node.
    pub(crate) places: Vec<(usize, usize)>,
    /// One task per section.
    pub(crate) tasks: Tasks,
}

impl Plan {
    pub(super) fn new(network: &Network, builder: &Builder, options: &PlanOptions) -> Result<Self, Error> {
        let refuse = |error| Error::Setup(vec![explain(network, error)]);
        let graph = graph_of(network, builder).and_then(|graph| graph.plan(options)).map_err(refuse)?;
        let mut places = vec![(0, 0); network.nodes.len()];
        let mut tear_of = vec![None; network.links.len()];
        let mut sections = Vec::with_capacity(graph.partitions().len());
        for (index, partition) in graph.partitions().iter().enumerate() {
            partition.nodes().iter().enumerate().for_each(|(slot, &node)| places[node] = (index, slot));
            partition.tears().iter().enumerate().for_each(|(tear, &link)| tear_of[link] = Some(tear));
            let nodes = partition.nodes().to_vec();
            sections.push(Section { wires: vec![Vec::new(); nodes.len()], nodes, recycle: None });
        }
        for (link, tear) in network.links.iter().zip(tear_of) {
            let ((source, from), (section, slot)) = (places[link.from], places[link.to]);
            let origin = tear
                .map_or(if source == section { Origin::Inside(from) } else { Origin::Outside }, Origin::Tear);
            sections[section].wires[slot].push(Wire { link: link.clone(), origin });
        }
        let tasks = Tasks::new(sections.len(), graph.dependencies().iter().copied()).map_err(refuse)?;
        let mut problems = Vec::new();
        for (index, (section, partition)) in sections.iter_mut().zip(graph.partitions()).enumerate() {
            let mut cost: f64 = section.nodes.iter().map(|&node| network.nodes[node].cost()).sum();
            if !partition.tears().is_empty() {
                let recycle = Loop::new(network, section, partition.tears(), &places).map_err(refuse)?;
                problems.extend(recycle.idle_specs().map(|node| {
                    let message = "its target does not depend on what it varies";
                    Problem::new(network.nodes[node].subject(), "target", message)
                }));
                section.recycle = Some(Box::new(recycle));
                cost *= 10.0;
            }
            tasks.set_cost(index, cost).map_err(refuse)?;
        }
        if problems.is_empty() {
            Ok(Self { graph, sections, places, tasks })
        } else {
            Err(Error::Setup(problems))
        }
    }

    /// Each pair of sections of which the first feeds the second.
    pub(crate) fn dependencies(&self) -> &[(usize, usize)] {
        self.graph.dependencies()
    }

    /// The partitions that hold a unit or a tear.
    pub(super) fn partitions(&self, network: &Network) -> impl Iterator<Item = Partition> {
        let partitions = self.graph.partitions().iter().map(|partition| Partition {
            units: network.unit_names(partition.nodes()),
            tears: partition.tears().iter().map(|&link| network.name_of(&network.links[link])).collect(),
            tear_variables: partition.weight() as usize,
            optimal: partition.is_optimal(),
            lower_bound: partition.lower_bound() as usize,
            levels: partition
                .levels()
                .map(|level| network.unit_names(level))
                .filter(|level| !level.is_empty())
                .collect(),
        });
        partitions.filter(|partition| !(partition.units.is_empty() && partition.tears.is_empty()))
    }

    /// The mean measured time of each node (s), or its estimate if it was never computed.
    pub(super) fn measured_costs(&self, network: &Network) -> Vec<f64> {
        let measured = |&(section, slot): &(usize, usize)| match &self.sections[section].recycle {
            Some(recycle) => recycle.tasks.cost(slot),
            None => self.tasks.cost(section),
        };
        self.places
            .iter()
            .zip(&network.nodes)
            .map(|(place, node)| measured(place).unwrap_or_else(|| node.cost()))
            .collect()
    }
}

impl Network {
    /// The names of the units among `nodes`.
    pub(crate) fn unit_names(&self, nodes: &[usize]) -> Vec<String> {
        let nodes = nodes.iter().map(|&node| &self.nodes[node]);
        nodes.filter(|node| node.role == Role::Unit).map(|node| node.name().to_owned()).collect()
    }
}

fn graph_of(network: &Network, builder: &Builder) -> Result<Graph, flowsheet_graph::Error> {
    let mut rules: HashMap<&str, Vec<bool>> = HashMap::new();
    builder.tear_rules.iter().for_each(|(stream, forced)| rules.entry(stream).or_default().push(*forced));
    let mut graph = Graph::new(network.nodes.len());
    for link in &network.links {
        let edge = graph.add_edge(link.from, link.to, network.inputs(link).len() as u64)?;
        if link.spec.is_some() {
            graph.force(edge)?;
        }
        let only_measures = matches!(network.nodes[link.to].role, Role::Sensor | Role::Spec);
        for &forced in network.stream_of(link).and_then(|stream| rules.get(stream)).into_iter().flatten() {
            match forced {
                true if only_measures => {}
                true => graph.force(edge)?,
                false => graph.forbid(edge)?,
            }
        }
    }
    for (index, _) in network.nodes.iter().enumerate().filter(|(_, node)| node.role == Role::Feed) {
        graph.mark_entry(index)?;
    }
    Ok(graph)
}

fn explain(network: &Network, error: flowsheet_graph::Error) -> Problem {
    let name = |edge: usize| network.name_of(&network.links[edge]);
    match error {
        flowsheet_graph::Error::ForcedAndForbidden { edge } => {
            Problem::new(Subject::Stream(name(edge)), "tear", "it is both forced and forbidden as a tear")
        }
        flowsheet_graph::Error::ForbiddenCycle { edges } => {
            let streams: Vec<_> = edges.into_iter().map(name).collect();
            let message =
                format!("every stream of the loop {} is forbidden as a tear; allow one", quoted(&streams));
            Problem::new(Subject::Flowsheet, "tear", message)
        }
        other => Problem::new(Subject::Flowsheet, "", other),
    }
}
