//! Solving one section, from its seed or from nothing.

use std::sync::Arc;

use parking_lot::RwLock;
use unit_ops::State;

use super::converge::Halt;
use super::{Job, Loop, Point, Recycle};
use crate::model::{End, Origin};
use crate::solution::{Converged, Solved};
use crate::{Error, Flowsheet, Method};

/// An earlier solution of a section to start from.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Seed<'a> {
    pub(crate) solved: &'a Arc<Solved>,
    /// The flowsheet whose parameters it was solved for.
    pub(crate) flowsheet: &'a Flowsheet,
    /// A better guess of the tears than the seed's own.
    pub(crate) guess: Option<&'a [f64]>,
}

/// Finds the solution of an earlier section by its index.
pub(crate) type Upstream<'a> = dyn Fn(usize) -> Option<&'a Solved> + 'a;

impl Job<'_> {
    /// Solves the section, unless nothing that it depends on has changed since the seed.
    pub(crate) fn solve(
        &self,
        seed: Option<Seed<'_>>,
        upstream: &Upstream<'_>,
    ) -> Result<Arc<Solved>, Error> {
        let seed = seed.filter(|seed| !self.flowsheet.guesses_differ(seed.flowsheet, self.section));
        if let Some(seed) = seed.filter(|seed| self.is_unchanged(seed, upstream)) {
            return Ok(seed.solved.clone());
        }
        let mut solved = match &self.section.recycle {
            Some(structure) => self.solve_loop(structure, seed, upstream)?,
            None => {
                let mut states = self.states(seed, upstream);
                self.guard(0, || {
                    self.run.workspaces.with(|workspace| self.compute(0, &mut states[0], workspace))
                })?;
                Solved { states, recycle: None }
            }
        };
        self.finish(&mut solved.states)?;
        Ok(Arc::new(solved))
    }

    fn source<'u>(&self, node: usize, upstream: &Upstream<'u>) -> Option<&'u State> {
        let (section, slot) = self.flowsheet.plan.places[node];
        upstream(section).map(|solved| &solved.states[slot])
    }

    fn is_unchanged(&self, seed: &Seed<'_>, upstream: &Upstream<'_>) -> bool {
        let mut slots = self.section.nodes.iter().zip(&self.section.wires).zip(&seed.solved.states);
        let is_accurate =
            seed.solved.recycle.as_ref().is_none_or(|recycle| recycle.tolerance <= self.run.solver.tolerance);
        is_accurate
            && slots.all(|((&node, wires), state)| {
                let mut outside =
                    wires.iter().filter(|wire| wire.origin == Origin::Outside).map(|wire| &wire.link);
                self.flowsheet.settings_of(node).eq(seed.flowsheet.settings_of(node))
                    && outside.all(|link| {
                        self.source(link.from, upstream)
                            .is_some_and(|from| link.sent(from) == link.received(state))
                    })
            })
    }

    /// The nodes' states with their parameters and with what comes from earlier sections.
    fn states(&self, seed: Option<Seed<'_>>, upstream: &Upstream<'_>) -> Vec<State> {
        let states = self.section.nodes.iter().enumerate().map(|(slot, &node)| {
            let block = self.node(slot).block();
            let mut state = seed.map_or_else(|| block.new_state(), |seed| seed.solved.states[slot].clone());
            let set_in = |flowsheet| Flowsheet::settings_of(flowsheet, node).map(|(index, _)| index);
            if seed.is_some_and(|seed| !set_in(seed.flowsheet).eq(set_in(self.flowsheet))) {
                *state.parameters_mut() = block.configured();
            }
            self.flowsheet.apply_settings(node, state.parameters_mut());
            for wire in self.section.wires[slot].iter().filter(|wire| wire.origin == Origin::Outside) {
                if let Some(from) = self.source(wire.link.from, upstream) {
                    wire.link.carry(from, &mut state);
                }
            }
            state
        });
        states.collect()
    }

    /// Tries the first method from the seed, and then each method from nothing.
    fn solve_loop(
        &self,
        structure: &Loop,
        seed: Option<Seed<'_>>,
        upstream: &Upstream<'_>,
    ) -> Result<Solved, Error> {
        let methods = &self.run.solver.methods;
        let mut recycle = Recycle::new(self, structure);
        let warm = seed.filter(|seed| seed.solved.recycle.is_some()).map(|seed| (&methods[0], Some(seed)));
        let (mut tried, mut failure) = (Vec::new(), None);
        for (method, seed) in warm.into_iter().chain(methods.iter().map(|method| (method, None))) {
            recycle.point = Point::new(self.states(seed, upstream), structure.size());
            let halt = match recycle.attempt(&**method, seed) {
                Ok(()) => {
                    self.check_pressures(structure, &recycle.point)?;
                    return Ok(recycle.into_solved(method.name()));
                }
                Err(halt) => halt,
            };
            if !tried.iter().any(|name| name == method.name()) {
                tried.push(method.name().to_owned());
            }
            match halt {
                Halt::Error(error) if seed.is_none() || !matches!(error, Error::Unit { .. }) => {
                    return Err(error);
                }
                Halt::Error(_) => {}
                Halt::Limit(cause) => return Err(recycle.failure(tried, cause)),
                Halt::Failed(cause) => failure = Some(recycle.failure(tried.clone(), cause)),
                Halt::Refused(error) => failure = Some(recycle.failure(tried.clone(), error.to_string())),
            }
        }
        Err(failure.unwrap_or(Error::Cancelled))
    }

    /// Verifies every unit at the solution, and finds the equilibrium states that nobody needed on the way.
    fn finish(&self, states: &mut [State]) -> Result<(), Error> {
        // Where the consumer of a stream has flashed it, that serves the producer too.
        for (slot, wires) in self.section.wires.iter().enumerate() {
            for wire in wires {
                if let (Origin::Inside(from), End::Port(outlet), End::Port(inlet)) =
                    (wire.origin, wire.link.source, wire.link.target)
                    && let Ok([from, to]) = states.get_disjoint_mut([from, slot])
                {
                    from.outlets_mut()[outlet].receive(&to.inlets()[inlet]);
                }
            }
        }
        self.run.workspaces.with(|workspace| {
            for stage in [unit_ops::Block::verify, unit_ops::Block::flash_outlets] {
                for (slot, state) in states.iter_mut().enumerate() {
                    let node = self.node(slot);
                    self.guard(slot, || {
                        stage(node.block(), state, workspace).map_err(|error| node.blame(error))
                    })?;
                }
            }
            Ok(())
        })
    }
}

impl Recycle<'_> {
    /// Runs one method on the new point, which has only what comes from outside unless there is a seed.
    fn attempt(&mut self, method: &dyn Method, seed: Option<Seed<'_>>) -> Result<(), Halt> {
        let (job, structure) = (self.job, self.structure);
        (self.factors, self.is_computed) = (None, false);
        if let Some((seed, earlier)) = seed.and_then(|seed| Some((seed, seed.solved.recycle.as_ref()?))) {
            self.point.guess.copy_from_slice(seed.guess.unwrap_or(&earlier.tears));
            structure
                .tears
                .iter()
                .for_each(|tear| tear.confine(&earlier.tears, &earlier.tears, &mut self.point.guess));
            self.factors.clone_from(&earlier.factors);
            job.measure_supply(&mut self.point);
            job.pass(structure, &mut self.point).map_err(Halt::Error)?;
        } else {
            job.prime(structure, &mut self.point).map_err(Halt::Error)?;
            self.first_pass_at_any_spec().map_err(Halt::Error)?;
        }
        match structure.specs().next() {
            Some(_) => self.meet_specs(method, seed.is_some()),
            None => self.converge(method, job.run.solver.tolerance, false),
        }
    }

    /// Makes the first pass. If the configured values of varied parameters are infeasible, tries others.
    fn first_pass_at_any_spec(&mut self) -> Result<(), Error> {
        let first = self.job.first_pass(self.structure, &mut self.point);
        if matches!(first, Err(Error::Unit { .. })) && self.structure.specs().next().is_some() {
            for share in [0.5, 0.1, 0.9, 0.0, 1.0] {
                for spec in self.structure.specs() {
                    let [lower, upper] = spec.link.spec.unwrap_or_default();
                    self.point.guess[spec.places.start] = lower + share * (upper - lower);
                }
                if self.job.first_pass(self.structure, &mut self.point).is_ok() {
                    return Ok(());
                }
            }
        }
        first
    }

    fn into_solved(self, method: &'static str) -> Solved {
        // The last correction is free, and makes the tears good enough for a study to extrapolate.
        let mut tears = self.guess.clone();
        tears
            .iter_mut()
            .zip(self.correction().unwrap_or_default())
            .for_each(|(value, change)| *value += change);
        let recycle = Converged {
            tears,
            factors: self.factors,
            tolerance: self.job.run.solver.tolerance,
            method,
            jacobian: self.linearization.way(),
            history: self.history,
            pressure_sources: self.point.pressure.sources,
        };
        Solved {
            states: self.point.states.into_iter().map(RwLock::into_inner).collect(),
            recycle: Some(Box::new(recycle)),
        }
    }
}
