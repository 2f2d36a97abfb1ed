//! The first guess of the tears, from nothing but the feeds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use parking_lot::Mutex;
use unit_ops::{StandIn, State, Stream, Workspace};

use super::pass::gather;
use super::{Job, Loop, Point};
use crate::Error;
use crate::model::{End, Origin, Wire};

/// How often a failing unit is tried again while its recycle fills, and the most passes between two tries.
const MOST_TRIES: u32 = 12;
const MOST_FILLING_PASSES: usize = 100;
/// The least share of the largest flow that a first guess keeps. Along a cascade the flow would otherwise fade to
/// nothing, and derivatives do not pass through empty streams.
const TRICKLE: f64 = 1e-12;

impl Job<'_> {
    /// Fills the recycle as a plant is started: unit after unit in the direction of flow, whatever the tears are.
    /// What has not come round yet is empty, or at its guess.
    pub(super) fn prime(&self, structure: &Loop, point: &mut Point) -> Result<(), Error> {
        let guess = |wire: &Wire| self.guess_for(wire);
        let order =
            self.flow_order(structure, |wire| wire.origin == Origin::Outside || guess(wire).is_some());
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &slot)| rank[slot] = place);
        for tear in structure.specs() {
            let (state, [lower, upper]) =
                (point.states[tear.to].get_mut(), tear.link.spec.unwrap_or_default());
            tear.link.deliver(&[tear.link.received(state)[0].max(lower).min(upper)], state);
        }
        // How many outlets of each slot flow, once it has been computed.
        let mut flowing: Vec<Option<usize>> = vec![None; order.len()];
        let mut largest: f64 = 0.0;
        let mut queue: BinaryHeap<_> = (0..order.len()).map(Reverse).collect();
        while let Some(Reverse(place)) = queue.pop() {
            let slot = order[place];
            for wire in self.section.wires[slot].iter().filter(|wire| wire.link.spec.is_none()) {
                let from = self.flowsheet.plan.places[wire.link.from].1;
                if wire.origin == Origin::Outside {
                    continue;
                } else if let (Some(guess), None) = (guess(wire), flowing[from]) {
                    wire.link.deliver(guess.values(), point.states[slot].get_mut());
                } else if let (Some(_), Ok([from, to])) =
                    (flowing[from], point.states.get_disjoint_mut([from, slot]))
                {
                    wire.link.carry(from.get_mut(), to.get_mut());
                }
            }
            let state = point.states[slot].get_mut();
            self.run.workspaces.with(|workspace| self.compute_or_stand_in(slot, state, workspace))?;
            largest = state.outlets().iter().map(Stream::total_flow).fold(largest, f64::max);
            for outlet in state.outlets_mut().iter_mut().filter(|outlet| outlet.total_flow() > 0.0) {
                outlet.scale((TRICKLE * largest / outlet.total_flow()).clamp(1.0, 1e100));
            }
            let count = state.outlets().iter().filter(|outlet| !outlet.is_empty()).count();
            if flowing[slot].is_none_or(|before| count > before) {
                flowing[slot] = Some(count);
                // A unit that was passed while dry, like the far side of an exchanger, may now have something to give.
                let waits = |next: usize| {
                    flowing[next].is_some_and(|count| count < self.node(next).block().outlets().len())
                };
                queue.extend(
                    structure.successors[slot]
                        .iter()
                        .filter(|next| waits(next.0))
                        .map(|next| Reverse(rank[next.0])),
                );
            }
        }
        self.measure_supply(point);
        for tear in &structure.tears {
            tear.read(
                tear.link.received(point.states[tear.to].get_mut()),
                &mut point.guess[tear.places.clone()],
            );
        }
        self.trace_pressures(structure, point);
        gather(structure, point);
        substitute(structure, point);
        Ok(())
    }

    /// Makes the first true pass. A unit that fails, as a column does whose feed is less than its specified
    /// distillate, gets a stand-in so that the recycle can go on filling.
    pub(super) fn first_pass(&self, structure: &Loop, point: &mut Point) -> Result<(), Error> {
        let error =
            match self.fill(structure, point, |_, state, workspace| StandIn::nearest(state, workspace)) {
                Err(error @ Error::Unit { .. }) => error,
                outcome => return outcome,
            };
        // With open products a loop holds only a few times its feed. Shut them, as an operator would.
        let guess = point.guess.clone();
        let shut = |slot, _: &mut State, _: &mut Workspace| {
            StandIn::through(self.node(slot).block(), |outlet| self.stays_in_loop(structure, slot, outlet))
        };
        self.fill(structure, point, shut).map_err(|later| {
            // The flooded loop says less about the fault, and is no start for another try.
            point.guess = guess;
            if matches!(later, Error::Unit { .. }) { error } else { later }
        })
    }

    /// Substitutes until a pass needs no stand-in. A failure may be slow, so the units are tried ever more rarely.
    fn fill(
        &self,
        structure: &Loop,
        point: &mut Point,
        stand_in: impl Fn(usize, &mut State, &mut Workspace) -> StandIn + Sync,
    ) -> Result<(), Error> {
        let mut tries = 0;
        loop {
            let failures: Vec<_> = self.section.nodes.iter().map(|_| Mutex::new(None)).collect();
            let pass = |point: &mut Point| {
                self.pass_by(structure, point, |slot, state, workspace| {
                    let mut failure = failures[slot].lock();
                    if failure.is_none() {
                        let error = self.compute(slot, state, workspace).err();
                        *failure = error.map(|error| Box::new((error, stand_in(slot, state, workspace))));
                    }
                    if let Some((_, stand_in)) = failure.as_deref() {
                        stand_in.compute(self.node(slot).block(), state, workspace);
                    }
                    Ok(())
                })
            };
            pass(point)?;
            let Some(error) = failures.iter().find_map(|failure| Some(failure.lock().as_ref()?.0.clone()))
            else {
                return Ok(());
            };
            if tries == MOST_TRIES || has_settled(structure, point) || self.is_out_of_time() {
                return Err(error);
            }
            for _ in 0..MOST_FILLING_PASSES.min((1 << tries) - 1) {
                substitute(structure, point);
                pass(point)?;
                if has_settled(structure, point) || self.is_out_of_time() {
                    break;
                }
            }
            substitute(structure, point);
            tries += 1;
        }
    }

    fn stays_in_loop(&self, structure: &Loop, slot: usize, outlet: usize) -> bool {
        let mut wires = structure.successors[slot].iter().flat_map(|&(next, _)| &self.section.wires[next]);
        wires.any(|Wire { link, .. }| {
            (link.from, link.source) == (self.section.nodes[slot], End::Port(outlet))
                && self.network.consumes(link)
        })
    }

    pub(super) fn guess_for(&self, wire: &Wire) -> Option<&Stream> {
        let applies = !self.flowsheet.guesses.is_empty() && wire.origin != Origin::Outside;
        applies.then(|| self.flowsheet.guesses.get(self.network.stream_of(&wire.link)?))?
    }

    /// The material streams that enter the section, from earlier ones or from feeds inside it.
    pub(super) fn for_each_supply(&self, point: &Point, mut visit: impl FnMut(&Stream)) {
        for (wires, state) in self.section.wires.iter().zip(&point.states) {
            let state = state.read();
            for wire in wires
                .iter()
                .filter(|wire| wire.origin == Origin::Outside && self.network.consumes(&wire.link))
            {
                if let End::Port(inlet) = wire.link.target {
                    visit(&state.inlets()[inlet]);
                }
            }
            if state.inlets().is_empty() {
                state.outlets().iter().for_each(&mut visit);
            }
        }
    }

    pub(super) fn measure_supply(&self, point: &mut Point) {
        let mut supply = 0.0;
        self.for_each_supply(point, |stream| supply += stream.total_flow());
        // A closed loop has only its inventory.
        let guesses = self.section.wires.iter().flatten().filter_map(|wire| self.guess_for(wire));
        point.supply =
            if supply > 0.0 { supply } else { guesses.map(Stream::total_flow).fold(0.0, f64::max) };
    }

    fn compute_or_stand_in(
        &self,
        slot: usize,
        state: &mut State,
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        match self.guard(slot, || self.compute(slot, state, workspace)) {
            Err(Error::Unit { .. }) => {
                StandIn::nearest(state, workspace).compute(self.node(slot).block(), state, workspace);
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// The slots in reverse postorder of a depth-first search from those that a link `enters`.
    fn flow_order(&self, structure: &Loop, enters: impl Fn(&Wire) -> bool) -> Vec<usize> {
        let count = self.section.nodes.len();
        let is_entry = |&slot: &usize| {
            self.node(slot).block().inlets().is_empty() || self.section.wires[slot].iter().any(&enters)
        };
        let is_spec = |slot: usize| self.node(slot).role() == crate::Role::Spec;
        let (mut seen, mut order, mut path) = (vec![false; count], Vec::with_capacity(count), Vec::new());
        for root in (0..count).filter(is_entry).chain(0..count) {
            if !std::mem::replace(&mut seen[root], true) {
                path.push((root, 0));
            }
            while let Some((slot, taken)) = path.pop() {
                match structure.successors[slot].get(taken).filter(|_| !is_spec(slot)) {
                    Some(&(next, _)) => {
                        path.push((slot, taken + 1));
                        if !std::mem::replace(&mut seen[next], true) {
                            path.push((next, 0));
                        }
                    }
                    None => order.push(slot),
                }
            }
        }
        order.reverse();
        order
    }
}

fn has_settled(structure: &Loop, point: &Point) -> bool {
    let mut places =
        structure.tears.iter().filter(|tear| !tear.is_spec()).flat_map(|tear| tear.places.clone());
    places.all(|place| (point.image[place] - point.guess[place]).abs() <= 1e-5 * point.guess[place].abs())
}

/// Makes the image the next guess. Design specifications stay where they are.
fn substitute(structure: &Loop, point: &mut Point) {
    for tear in structure.tears.iter().filter(|tear| !tear.is_spec()) {
        point.guess[tear.places.clone()].copy_from_slice(&point.image[tear.places.clone()]);
        tear.confine(&point.image, &point.image, &mut point.guess);
    }
}
