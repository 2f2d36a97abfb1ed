//! Loops in which no unit sets the pressure.
//!
//! A mixer takes the lowest pressure of its inlets. If material comes back to it through units that only pass their
//! pressure on, then any low enough pressure would repeat itself, and with a drop on the way none would. So a tear on
//! such a loop takes the lowest pressure that enters the loop, and a loss that remains at the solution is an error.
//! Only streams that flow count, so the loops are found anew when a stream starts or stops.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use unit_ops::{MediumKind, PressureRule, State};

use super::{Job, Loop, Point};
use crate::Error;
use crate::model::{End, Network, Origin, Section};

/// The material streams of a section along which pressure may be passed round a loop.
#[derive(Debug)]
pub(super) struct PressurePaths {
    pipes: Vec<Pipe>,
}

#[derive(Debug, Clone)]
struct Pipe {
    from: usize,
    outlet: usize,
    tear: Option<usize>,
    /// Whether the unit says that the outlet follows its inlets. Otherwise it has to be tried.
    declared: bool,
    /// The inlets on the outlet's side, each with its pipe if it is one.
    inlets: Vec<(usize, Option<usize>)>,
}

/// The loops at one iterate.
#[derive(Debug, Clone, Default)]
pub(crate) struct PressureLoops {
    /// For each pipe, whether it flows and whether its unit was seen to pass the pressure on.
    known: Vec<(bool, Option<bool>)>,
    loops: Vec<Vec<usize>>,
    /// For each tear on a loop, the slot and inlet whose pressure it takes.
    pub(crate) sources: Vec<Option<(usize, usize)>>,
}

impl PressurePaths {
    pub(super) fn new(network: &Network, section: &Section, places: &[(usize, usize)]) -> Option<Self> {
        let mut pipes = Vec::new();
        let mut pipe_into: Vec<Vec<(usize, usize)>> = vec![Vec::new(); section.nodes.len()];
        for (slot, wires) in section.wires.iter().enumerate() {
            for wire in
                wires.iter().filter(|wire| wire.origin != Origin::Outside && network.consumes(&wire.link))
            {
                let (End::Port(outlet), End::Port(inlet)) = (wire.link.source, wire.link.target) else {
                    continue;
                };
                let port = &network.nodes[wire.link.from].block().outlets()[outlet];
                let declared = port.pressure_rule() == PressureRule::FollowsInlets;
                if port.medium().kind() == MediumKind::Material
                    && (declared || port.pressure_rule() == PressureRule::Unknown)
                {
                    let tear = if let Origin::Tear(tear) = wire.origin { Some(tear) } else { None };
                    pipe_into[slot].push((inlet, pipes.len()));
                    pipes.push(Pipe {
                        from: places[wire.link.from].1,
                        outlet,
                        tear,
                        declared,
                        inlets: Vec::new(),
                    });
                }
            }
        }
        pipes.iter().find(|pipe| pipe.tear.is_some())?;
        for pipe in &mut pipes {
            let block = network.nodes[section.nodes[pipe.from]].block();
            let side = block.outlets()[pipe.outlet].side();
            let inlets = block.inlets().iter().enumerate();
            let inlets = inlets
                .filter(|(_, port)| port.side() == side && port.medium().kind() == MediumKind::Material);
            let pipe_at = |inlet| pipe_into[pipe.from].iter().find(|into| into.0 == inlet).map(|into| into.1);
            pipe.inlets = inlets.map(|(inlet, _)| (inlet, pipe_at(inlet))).collect();
        }
        let paths = Self { pipes };
        (!paths.loops(|_| true).is_empty()).then_some(paths)
    }

    /// The strongly connected groups of the pipes that are `open`.
    fn loops(&self, open: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut graph = DiGraph::<(), (), usize>::with_capacity(self.pipes.len(), self.pipes.len());
        (0..self.pipes.len()).for_each(|_| _ = graph.add_node(()));
        for (index, pipe) in self.pipes.iter().enumerate().filter(|&(index, _)| open(index)) {
            for before in pipe.inlets.iter().filter_map(|inlet| inlet.1).filter(|&before| open(before)) {
                graph.add_edge(NodeIndex::new(before), NodeIndex::new(index), ());
            }
        }
        let groups = kosaraju_scc(&graph)
            .into_iter()
            .filter(|group| group.len() > 1 || graph.contains_edge(group[0], group[0]));
        let sorted = |group: Vec<NodeIndex<usize>>| {
            let mut pipes: Vec<_> = group.into_iter().map(NodeIndex::index).collect();
            pipes.sort_unstable();
            pipes
        };
        groups.map(sorted).collect()
    }
}

impl Job<'_> {
    /// Finds, for the computed `point`, the pressure that each tear on a loop takes.
    pub(super) fn trace_pressures(&self, structure: &Loop, point: &mut Point) {
        let Some(paths) = &structure.pressure else { return };
        let PressureLoops { known, loops, sources } = &mut point.pressure;
        known.resize(paths.pipes.len(), (false, None));
        let mut changed = false;
        for (pipe, (flows, follows)) in paths.pipes.iter().zip(known.iter_mut()) {
            let state = point.states[pipe.from].get_mut();
            changed |= std::mem::replace(flows, !state.outlets()[pipe.outlet].is_empty()) != *flows;
            if *flows && follows.is_none() && !state.is_idle() {
                (*follows, changed) = (Some(pipe.declared || self.passes_pressure_on(pipe, state)), true);
            }
        }
        if changed {
            *loops = paths.loops(|pipe| known[pipe].0 && known[pipe].1.unwrap_or(paths.pipes[pipe].declared));
        }
        sources.clear();
        sources.resize(structure.tears.len(), None);
        for group in loops.iter() {
            let mut lowest = (f64::INFINITY, None);
            for pipe in group.iter().map(|&pipe| &paths.pipes[pipe]) {
                let enters = |&&(_, before): &&(usize, Option<usize>)| {
                    before.is_none_or(|at| group.binary_search(&at).is_err())
                };
                for &(inlet, _) in pipe.inlets.iter().filter(enters) {
                    let stream = &point.states[pipe.from].get_mut().inlets()[inlet];
                    if !stream.is_empty() && stream.pressure() < lowest.0 {
                        lowest = (stream.pressure(), Some((pipe.from, inlet)));
                    }
                }
            }
            group.iter().filter_map(|&pipe| paths.pipes[pipe].tear).for_each(|tear| sources[tear] = lowest.1);
        }
    }

    /// Whether a unit that does not say so lets an outlet's pressure follow its inlets'.
    fn passes_pressure_on(&self, pipe: &Pipe, state: &State) -> bool {
        const CHANGE: f64 = 1e-3;
        let flowing =
            pipe.inlets.iter().map(|&(inlet, _)| &state.inlets()[inlet]).filter(|stream| !stream.is_empty());
        let (before, lowest) = (
            state.outlets()[pipe.outlet].pressure(),
            flowing.map(|s| s.pressure()).fold(f64::INFINITY, f64::min),
        );
        if before > lowest * (1.0 + 1e-12) {
            return false;
        }
        let mut lowered = state.clone();
        for &(inlet, _) in &pipe.inlets {
            let stream = &mut lowered.inlets_mut()[inlet];
            let place = stream.flows().len();
            stream.values_mut()[place] *= 1.0 - CHANGE;
        }
        let computed =
            self.guard(pipe.from, || self.run.workspaces.with(|w| self.compute(pipe.from, &mut lowered, w)));
        computed.is_ok() && lowered.outlets()[pipe.outlet].pressure() < before * (1.0 - 0.5 * CHANGE)
    }

    /// Checks that no loop loses pressure at a converged point.
    pub(super) fn check_pressures(&self, structure: &Loop, point: &Point) -> Result<(), Error> {
        let Some(paths) = &structure.pressure else { return Ok(()) };
        for group in &point.pressure.loops {
            for pipe in group.iter().map(|&pipe| &paths.pipes[pipe]) {
                let Some((slot, inlet)) = pipe.tear.and_then(|tear| point.pressure.sources[tear]) else {
                    continue;
                };
                let entering = point.states[slot].read().inlets()[inlet].pressure();
                let loss = entering - point.states[pipe.from].read().outlets()[pipe.outlet].pressure();
                if loss > 10.0 * self.run.solver.tolerance.max(1e-10) * entering {
                    let mut slots: Vec<_> = group.iter().map(|&pipe| paths.pipes[pipe].from).collect();
                    slots.sort_unstable();
                    slots.dedup();
                    let units = slots.into_iter().map(|slot| self.node(slot).name().to_owned()).collect();
                    return Err(Error::PressureLoop { units, loss });
                }
            }
        }
        Ok(())
    }
}
