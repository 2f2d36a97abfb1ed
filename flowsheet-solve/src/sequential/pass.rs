//! One pass through a recycle: from a guess of the tears to its image.

use parking_lot::{RwLock, RwLockWriteGuard};
use unit_ops::{State, Workspace};

use super::pressure::PressureLoops;
use super::{Activity, Job, Loop, Tear, run_error};
use crate::Error;
use crate::model::{End, Origin};

/// Flows below this share of what enters a section are no flows: a few molecules a second in a large plant.
const NEGLIGIBLE_FLOW: f64 = 1e-26;

/// The states of a recycle's nodes at one guess of the tears.
#[derive(Debug, Default)]
pub(crate) struct Point {
    /// A task writes its own slot, and reads only those that are finished.
    pub(crate) states: Vec<RwLock<State>>,
    pub(crate) guess: Vec<f64>,
    /// What the pass made of the guess. For a design specification, how far its result is above the target.
    pub(crate) image: Vec<f64>,
    pub(crate) pressure: PressureLoops,
    /// The total flow that enters the section (mol/s).
    pub(crate) supply: f64,
}

impl Point {
    pub(crate) fn new(states: Vec<State>, size: usize) -> Self {
        let states = states.into_iter().map(RwLock::new).collect();
        Self { states, guess: vec![0.0; size], image: vec![0.0; size], ..Self::default() }
    }

    /// Becomes a copy of `source` in place.
    pub(crate) fn copy(&mut self, source: &Self) {
        self.states.truncate(source.states.len());
        for (slot, state) in source.states.iter().enumerate() {
            match self.states.get_mut(slot) {
                Some(own) => own.get_mut().clone_from(&state.read()),
                None => self.states.push(RwLock::new(state.read().clone())),
            }
        }
        self.guess.clone_from(&source.guess);
        self.image.clone_from(&source.image);
        self.pressure.clone_from(&source.pressure);
        self.supply = source.supply;
    }

    pub(crate) fn least_flow(&self) -> f64 {
        (NEGLIGIBLE_FLOW * self.supply).max(1e-200)
    }

    /// Hands a tear's guess to the node that receives it.
    pub(crate) fn load(&mut self, tear: &Tear) {
        let (guess, image) = (&self.guess[tear.places.clone()], &self.image[tear.places.clone()]);
        let End::Port(inlet) = tear.link.target else {
            return tear.link.deliver(guess, self.states[tear.to].get_mut());
        };
        // The computed stream has the best warm start, and under substitution it is the guess itself.
        if let Ok([from, to]) = self.states.get_disjoint_mut([tear.from, tear.to]) {
            tear.link.carry(from.get_mut(), to.get_mut());
            let (received, n) = (tear.link.received(to.get_mut()), tear.components());
            if n > 0 && guess == image && received[..=n] == guess[..=n] {
                return;
            }
        }
        tear.write(guess, self.states[tear.to].get_mut().inlets_mut()[inlet].values_mut());
    }
}

impl Job<'_> {
    /// Computes every node from the point's guess, and gathers the image.
    pub(crate) fn pass(&self, structure: &Loop, point: &mut Point) -> Result<(), Error> {
        self.pass_by(structure, point, |slot, state, workspace| self.compute(slot, state, workspace))
    }

    /// Makes a pass in which `compute` gives each slot's outlets from its inputs.
    pub(super) fn pass_by(
        &self,
        structure: &Loop,
        point: &mut Point,
        compute: impl Fn(usize, &mut State, &mut Workspace) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        structure.tears.iter().for_each(|tear| point.load(tear));
        let states = &point.states;
        let outcome = structure.tasks.run(&self.options(Activity::Pass), |slot, _| {
            self.run.workspaces.with(|workspace| compute(slot, &mut self.fetch(states, slot), workspace))
        });
        outcome.map_err(|error| run_error(error, |slot| self.node(slot)))?;
        self.trace_pressures(structure, point);
        gather(structure, point);
        Ok(())
    }

    /// Computes only the slots that are `affected`, on this thread, and gathers the image.
    pub(crate) fn partial_pass(
        &self,
        structure: &Loop,
        point: &mut Point,
        affected: &[bool],
    ) -> Result<(), Error> {
        self.run.workspaces.with(|workspace| {
            let mut slots = (0..affected.len()).filter(|&slot| affected[slot]);
            slots.try_for_each(|slot| {
                self.guard(slot, || self.compute(slot, &mut self.fetch(&point.states, slot), workspace))
            })
        })?;
        gather(structure, point);
        Ok(())
    }

    /// Fetches a node's inputs from the nodes before it.
    fn fetch<'s>(&self, states: &'s [RwLock<State>], slot: usize) -> RwLockWriteGuard<'s, State> {
        let mut state = states[slot].write();
        for wire in &self.section.wires[slot] {
            if let Origin::Inside(from) = wire.origin {
                wire.link.carry(&states[from].read(), &mut state);
            }
        }
        state
    }
}

pub(super) fn gather(structure: &Loop, point: &mut Point) {
    let least_flow = point.least_flow();
    for (index, tear) in structure.tears.iter().enumerate() {
        let (first, n) = (tear.places.start, tear.components());
        tear.read(tear.link.sent(point.states[tear.from].get_mut()), &mut point.image[tear.places.clone()]);
        if n > 0 && tear.flow(&point.image) < least_flow {
            tear.empty(&point.guess, &mut point.image);
        } else if let Some(&Some((slot, inlet))) = point.pressure.sources.get(index) {
            point.image[first + n] = point.states[slot].get_mut().inlets()[inlet].pressure();
        }
    }
}
