//! The variables on which a recycle is iterated.
//!
//! A torn material has its component flows, its pressure and, in place of its molar enthalpy, its flow of enthalpy
//! above formation. Mixing is linear in these, and a step that changes the composition does not mistake heat of
//! formation for a change of temperature.

use std::ops::Range;

use process_quantity::Quantity;
use unit_ops::Medium;

use crate::model::{End, Link, Network};

/// The molar enthalpy (J/mol) below which its errors count absolutely: about RT.
const ENTHALPY_FLOOR: f64 = 2500.0;
/// The share of its nominal size below which a signal's errors count absolutely.
const SIGNAL_FLOOR: f64 = 1e-4;

/// A torn link.
#[derive(Debug, Clone)]
pub(crate) struct Tear {
    pub(crate) link: Link,
    pub(crate) name: String,
    /// The slots of the nodes at its start and its end.
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// The places of its variables among those of the recycle.
    pub(crate) places: Range<usize>,
    /// The enthalpies of formation (J/mol) of a material's components. Empty for anything else.
    pub(crate) formation: Vec<f64>,
    /// For a design specification, the change of its parameter that stands for a unit deviation of its result.
    pub(crate) spec_gain: f64,
    /// The description of each variable after a material's own.
    others: Vec<Quantity>,
}

impl Tear {
    pub(crate) fn new(network: &Network, link: &Link, [from, to]: [usize; 2], first: usize) -> Self {
        let (block, inputs) = (network.nodes[link.to].block(), network.inputs(link));
        let mixture =
            if let End::Port(inlet) = link.target { block.inlets()[inlet].medium().mixture() } else { None };
        let components = mixture.map_or(&[][..], |mixture| mixture.components());
        let formation: Vec<_> = components.iter().map(|component| component.formation_enthalpy()).collect();
        let own = if formation.is_empty() { 0 } else { formation.len() + 2 };
        let others = inputs.clone().skip(own).filter_map(|input| block.input(input));
        let others = others.map(|quantity| match link.spec {
            Some([lower, upper]) => quantity.between(lower, upper).with_nominal(10.0 * (upper - lower)),
            None => quantity,
        });
        let (name, places) = (network.name_of(link), first..first + inputs.len());
        let target_size =
            network.nodes[link.from].block().parameters().quantity_at(0).map_or(1.0, Quantity::nominal);
        let spec_gain = link.spec.map_or(0.0, |[lower, upper]| 0.1 * (upper - lower) / target_size);
        Self { link: link.clone(), name, from, to, places, formation, spec_gain, others: others.collect() }
    }

    /// The number of components: 0 unless this is a material.
    pub(crate) fn components(&self) -> usize {
        self.formation.len()
    }

    pub(crate) fn is_spec(&self) -> bool {
        self.link.spec.is_some()
    }

    pub(crate) fn medium<'n>(&self, network: &'n Network) -> Option<&'n Medium> {
        let End::Port(inlet) = self.link.target else { return None };
        Some(network.nodes[self.link.to].block().inlets()[inlet].medium())
    }

    /// The total flow in the recycle's `variables`.
    pub(crate) fn flow(&self, variables: &[f64]) -> f64 {
        variables[self.places.start..][..self.components()].iter().sum()
    }

    /// The path of one of the tear's variables.
    pub(super) fn path(&self, network: &Network, variable: usize) -> String {
        let node = &network.nodes[self.link.to];
        let (owner, quantity) = match self.link.target {
            End::Port(_) => {
                (&*self.name, self.medium(network).and_then(|medium| medium.layout().entry(variable)))
            }
            End::Scalar(index) => (node.name(), node.block().parameters().entry(index)),
        };
        format!("{owner}.{}", quantity.as_ref().map_or("", Quantity::name))
    }

    /// Turns a stream's values into the tear's own variables.
    pub(crate) fn read(&self, values: &[f64], own: &mut [f64]) {
        own.copy_from_slice(values);
        if let n @ 1.. = self.components() {
            own[n + 1] = values
                .iter()
                .zip(&self.formation)
                .map(|(flow, formation)| flow * (values[n + 1] - formation))
                .sum();
        }
    }

    /// Turns the tear's own variables into a stream's values. With no flow, the stream keeps its enthalpy.
    pub(crate) fn write(&self, own: &[f64], values: &mut [f64]) {
        let (n, kept) = (self.components(), values.get(self.components() + 1).copied());
        values.copy_from_slice(own);
        if let (1.., Some(kept)) = (n, kept) {
            let flow: f64 = own[..n].iter().sum();
            let formation: f64 =
                own.iter().zip(&self.formation).map(|(flow, formation)| flow * formation).sum();
            values[n + 1] = if flow > 0.0 { (own[n + 1] + formation) / flow } else { kept };
        }
    }

    /// Makes the `image` of a material that of an empty stream, of which only the flows need to converge.
    pub(crate) fn empty(&self, guess: &[f64], image: &mut [f64]) {
        let (own, n) = (&mut image[self.places.clone()], self.components());
        own.copy_from_slice(&guess[self.places.clone()]);
        own[..n].fill(0.0);
        own[n + 1] = 0.0;
    }

    /// The size against which each variable's error is measured, from its values `before` and `after` a pass.
    /// Flows count as at least `least_share` of their stream, and as at least `least_flow`.
    pub(crate) fn scale(
        &self,
        before: &[f64],
        after: &[f64],
        least_share: f64,
        least_flow: f64,
        scales: &mut [f64],
    ) {
        let flow = self.flow(before).max(self.flow(after)).max(least_flow);
        let (before, after, scales) =
            (&before[self.places.clone()], &after[self.places.clone()], &mut scales[self.places.clone()]);
        for ((scale, before), after) in scales.iter_mut().zip(before).zip(after) {
            *scale = if self.is_spec() { before.abs() } else { before.abs().max(after.abs()) };
        }
        let (n, first_other) = (self.components(), scales.len() - self.others.len());
        if n > 0 {
            scales[..n].iter_mut().for_each(|scale| *scale = scale.max(least_share * flow).max(least_flow));
            scales[n + 1] = scales[n + 1].max(ENTHALPY_FLOOR * flow);
        }
        for (scale, quantity) in scales[first_other..].iter_mut().zip(&self.others) {
            *scale = scale.max(quantity.nominal() * SIGNAL_FLOOR.max(least_share));
        }
    }

    /// Brings a `target` within the bounds. It was reached from `origin`, where a pass gave `image`.
    pub(crate) fn confine(&self, origin: &[f64], image: &[f64], target: &mut [f64]) {
        let (flows, places, n) =
            ([self.flow(origin), self.flow(image)], self.places.clone(), self.components());
        let (origin, image, target) = (&origin[places.clone()], &image[places.clone()], &mut target[places]);
        if n > 0 {
            let wanted: f64 = target[..n].iter().sum();
            for i in 0..n {
                target[i] = match target[i] {
                    // What is left of a flow that the step meant to stop.
                    flow if flow.abs() <= 1e-10 * origin[i] && image[i] < origin[i] => 0.0,
                    flow if flow >= 0.0 => flow,
                    _ if image[i] >= origin[i] || image[i] == 0.0 => image[i],
                    flow => (-flow).min(0.1 * origin[i]).min(image[i]),
                };
            }
            let flow: f64 = target[..n].iter().sum();
            let known = if flows[1] > 0.0 {
                image[n + 1] / flows[1]
            } else {
                origin[n + 1] / flows[0].max(f64::MIN_POSITIVE)
            };
            // After most of a flow cancels, the rest of its enthalpy is noise.
            let is_noise = wanted.min(flow) < 0.05 * flows[0];
            target[n + 1] = if is_noise { known * flow } else { target[n + 1] + known * (flow - wanted) };
            target[n] = target[n].max(0.2 * origin[n].min(image[n]));
        }
        let first_other = target.len() - self.others.len();
        for (value, quantity) in target[first_other..].iter_mut().zip(&self.others) {
            *value = value.max(quantity.lower()).min(quantity.upper());
        }
    }

    /// The description of a variable that is not a material's own.
    pub(crate) fn other(&self, variable: usize) -> Option<&Quantity> {
        self.others.get(variable.checked_sub(self.places.len() - self.others.len())?)
    }
}
