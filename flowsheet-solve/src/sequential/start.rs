//! The first guess of the tears, from nothing but the feeds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use unit_ops::{State, Stream, Workspace};

use super::pass::gather;
use super::{Job, Loop, Point};
use crate::Error;
use crate::model::{End, Origin, Wire};

/// How many passes a recycle may take to bring a failing unit enough material.
const MOST_FILLING_PASSES: usize = 500;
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
            self.run.workspaces.with(|workspace| self.compute_or_bypass(slot, state, workspace))?;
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

    /// Makes the first true pass. While a unit fails, as a column does whose feed is less than its specified
    /// distillate, it is bypassed so that the recycle can go on filling.
    pub(super) fn first_pass(&self, structure: &Loop, point: &mut Point) -> Result<(), Error> {
        let mut passes = 0;
        loop {
            let error = match self.pass(structure, point, false) {
                Err(error @ Error::Unit { .. }) => error,
                outcome => return outcome,
            };
            // Each try costs a failure, which may be slow, so they get rarer.
            for _ in 0..=passes / 4 {
                self.pass(structure, point, true)?;
                let has_settled = structure
                    .tears
                    .iter()
                    .filter(|tear| !tear.is_spec())
                    .flat_map(|tear| tear.places.clone())
                    .all(|place| {
                        (point.image[place] - point.guess[place]).abs() <= 1e-5 * point.guess[place].abs()
                    });
                passes += 1;
                if has_settled || passes > MOST_FILLING_PASSES || self.is_out_of_time() {
                    return Err(error);
                }
                substitute(structure, point);
            }
        }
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
        let guesses = self.section.wires.iter().flatten().filter_map(|wire| self.guess_for(wire));
        let mut supply = guesses.map(Stream::total_flow).fold(0.0, f64::max);
        self.for_each_supply(point, |stream| supply += stream.total_flow());
        point.supply = supply;
    }

    fn compute_or_bypass(
        &self,
        slot: usize,
        state: &mut State,
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        match self.guard(slot, || self.compute(slot, state, workspace)) {
            Err(Error::Unit { .. }) => {
                self.node(slot).block().bypass(state, workspace);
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

/// Makes the image the next guess. Design specifications stay where they are.
fn substitute(structure: &Loop, point: &mut Point) {
    for tear in structure.tears.iter().filter(|tear| !tear.is_spec()) {
        point.guess[tear.places.clone()].copy_from_slice(&point.image[tear.places.clone()]);
        tear.confine(&point.image, &point.image, &mut point.guess);
    }
}
