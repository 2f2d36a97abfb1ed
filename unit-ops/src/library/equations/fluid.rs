//! A state of phase equilibrium as unknowns and equations.
//!
//! The unknowns are the temperature, the pressure, the fractions of all phases but the last, and the logarithms of
//! their K-values over the last, as in Michelsen, Fluid Phase Equilib. 9 (1982) 21. The material balances then hold
//! at every iterate, traces stay positive, and a first bubble or an absent component is no special case.
//!
//! The phases are those of the state that the equations start from (the variable substitution of Coats, SPE J. 20
//! (1980) 363). Complementarity conditions would need the composition of a missing phase, which an equation of state
//! cannot give far from the phase boundary.

use std::ops::Range;

use thermo_core::{
    Conditions, Derivatives, Equilibrium, GAS_CONSTANT, Phase, PhaseKind, PhaseProperties, Slopes,
};

use crate::{Error, Evaluation, Unknown};

const MOST_PHASES: usize = 3;
/// A stream that sits on its phase boundary has a phase this small, or none, by rounding.
const LEAST_FRACTION: f64 = 1e-7;
/// Two phases are one if no ln K, and not the logarithm of their volumes' ratio, is larger than this.
const LEAST_CONTRAST: f64 = 1e-3;

/// Which of a fluid's phases are meant.
pub(crate) type Choice = [bool; MOST_PHASES];
pub(crate) const ALL: Choice = [true; MOST_PHASES];

/// A molar property.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Molar {
    Enthalpy,
    Entropy,
    Volume,
}

/// The places of one state's unknowns. The unit writes the rows of the temperature and the pressure.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fluid<'a> {
    start: &'a Equilibrium,
    /// The index in `start` of each phase that is modeled.
    kept: [usize; MOST_PHASES],
    phases: usize,
    first: usize,
}

impl<'a> Fluid<'a> {
    /// The fluid with all phases of `start`, and its unknowns from the place `first`. `None` if it holds solids.
    pub(crate) fn whole(start: &'a Equilibrium, first: usize) -> Option<Self> {
        Self::keeping(start, first, |_| true)
    }

    /// Likewise, but without phases that are there only by rounding.
    pub(crate) fn bulk(start: &'a Equilibrium, first: usize) -> Option<Self> {
        Self::keeping(start, first, |phase| phase.fraction() > LEAST_FRACTION)
    }

    fn keeping(start: &'a Equilibrium, first: usize, keep: fn(&Phase<'_>) -> bool) -> Option<Self> {
        let mut fluid = Self { start, kept: [0; MOST_PHASES], phases: 0, first };
        for (index, phase) in start.phases().enumerate() {
            if phase.kind() == PhaseKind::Solid {
                return None;
            } else if keep(&phase) {
                fluid.kept[fluid.phases] = index;
                fluid.phases += 1;
            }
        }
        (fluid.phases > 0).then_some(fluid)
    }

    pub(crate) fn is_split(&self) -> bool {
        self.phases > 1
    }

    /// The phases that `chosen` accepts, given each with its index in the starting state.
    pub(crate) fn choose(&self, chosen: impl Fn(usize, &Phase<'_>) -> bool) -> Choice {
        std::array::from_fn(|k| k < self.phases && chosen(self.kept[k], &self.phase(k)))
    }

    pub(crate) fn temperature(&self) -> usize {
        self.first
    }

    pub(crate) fn pressure(&self) -> usize {
        self.first + 1
    }

    /// The place of the vapor fraction, if there is both vapor and liquid.
    pub(crate) fn vapor_fraction(&self) -> Option<usize> {
        (self.is_split() && self.phase(0).kind() == PhaseKind::Vapor).then(|| self.fraction(0))
    }

    /// The place after the last unknown.
    pub(crate) fn end(&self) -> usize {
        self.fraction(self.last()) + self.last() * self.components()
    }

    /// Adds the unknowns to a list that ends just before them.
    pub(crate) fn start(&self, unknowns: &mut Vec<Unknown>) {
        unknowns.push(Unknown::temperature(self.start.temperature()));
        unknowns.push(Unknown::intensive(self.start.pressure(), self.start.pressure()).at_least(0.0));
        unknowns.extend((0..self.last()).map(|k| Unknown::intensive(self.phase(k).fraction(), 1.0)));
        for k in 0..self.last() {
            let pairs = self.phase(self.last()).ln_phi().iter().zip(self.phase(k).ln_phi());
            unknowns.extend(pairs.map(|(last, own)| Unknown::intensive(last - own, 1.0).within(3.0)));
        }
    }

    /// Writes the conditions of equilibrium for the component flows from the place `flows`, and lets `work` use the
    /// phases for other rows.
    pub(crate) fn evaluate<R>(
        &self,
        at: &mut Evaluation<'_>,
        flows: usize,
        work: impl FnOnce(&mut Evaluation<'_>, &mut Phases<'_>) -> R,
    ) -> Result<R, Error> {
        at.with_scratch(|at, scratch: &mut Scratch| {
            let mut phases = Phases::new(self, at, flows, scratch)?;
            phases.equilibrate(at)?;
            Ok(work(at, &mut phases))
        })
    }

    fn phase(&self, k: usize) -> Phase<'a> {
        self.start.phase(self.kept[k])
    }

    fn last(&self) -> usize {
        self.phases - 1
    }

    fn components(&self) -> usize {
        self.start.composition().len()
    }

    fn fraction(&self, k: usize) -> usize {
        self.first + 2 + k
    }

    fn ln_k(&self, k: usize) -> Range<usize> {
        let first = self.fraction(self.last()) + k * self.components();
        first..first + self.components()
    }
}

/// One phase's numbers for each component.
#[derive(Debug, Default)]
struct Part {
    fraction: f64,
    /// The mole fractions over the overall ones.
    enrichment: Vec<f64>,
    /// The mole fractions, and their sum, which is 1 only at the solution.
    amounts: Vec<f64>,
    sum: f64,
    /// The slopes of the row that is being written by the `amounts`.
    weights: Vec<f64>,
    properties: PhaseProperties,
}

#[derive(Debug, Default)]
struct Scratch {
    parts: [Part; MOST_PHASES],
    /// For each component, the sum over the phases of its weight times its amount.
    moments: Vec<f64>,
    entropy_slopes: Slopes,
}

/// A fluid's phases at the current values.
pub(crate) struct Phases<'a> {
    fluid: &'a Fluid<'a>,
    flows: usize,
    total_flow: f64,
    scratch: &'a mut Scratch,
}

fn changed() -> Error {
    Error::Failed("its phases are no longer those that its equations started from".into())
}

impl<'a> Phases<'a> {
    fn new(
        fluid: &'a Fluid<'a>,
        at: &mut Evaluation<'_>,
        flows: usize,
        scratch: &'a mut Scratch,
    ) -> Result<Self, Error> {
        let (values, n, last) = (at.values(), fluid.components(), fluid.last());
        let (parts, feed) = (&mut scratch.parts[..fluid.phases], &values[flows..flows + n]);
        let (total_flow, fractions) = (feed.iter().sum::<f64>(), &values[fluid.fraction(0)..][..last]);
        for (k, part) in parts.iter_mut().enumerate() {
            let fraction = fractions.get(k).copied().unwrap_or(1.0 - fractions.iter().sum::<f64>());
            if fraction < -1e-14 || total_flow <= 0.0 {
                return Err(changed());
            }
            part.fraction = if fraction > 1e-14 { fraction } else { 0.0 };
            part.enrichment.clear();
            match k < last {
                true => part.enrichment.extend(values[fluid.ln_k(k)].iter().map(|ln_k| ln_k.exp())),
                false => part.enrichment.resize(n, 1.0),
            }
            part.amounts.resize(n, 0.0);
            part.weights.resize(n, 0.0);
        }
        for i in 0..n {
            let per_mean = parts.iter().map(|part| part.fraction * part.enrichment[i]).sum::<f64>().recip();
            for part in parts.iter_mut() {
                part.enrichment[i] *= per_mean;
                part.amounts[i] = part.enrichment[i] * feed[i] / total_flow;
            }
        }
        let derivatives = match (at.with_slopes(), fluid.is_split()) {
            (false, _) => Derivatives::None,
            (true, false) => Derivatives::State,
            (true, true) => Derivatives::All,
        };
        let mixture = fluid.start.mixture().ok_or_else(changed)?;
        let (temperature, pressure) = (values[fluid.temperature()], values[fluid.pressure()]);
        for (k, part) in parts.iter_mut().enumerate() {
            part.sum = part.amounts.iter().sum();
            let (kind, composition) = (fluid.phase(k).kind(), &part.amounts[..]);
            let conditions = Conditions { kind, temperature, pressure, composition };
            mixture.evaluate_into(&conditions, derivatives, &mut part.properties, at.workspace().thermo())?;
            if last == 0 && part.properties.kind() != kind {
                return Err(changed());
            }
        }
        scratch.moments.resize(n, 0.0);
        Ok(Self { fluid, flows, total_flow, scratch })
    }

    /// Writes the equality of the fugacities, and that of the sums of the mole fractions.
    fn equilibrate(&mut self, at: &mut Evaluation<'_>) -> Result<(), Error> {
        let (fluid, n, last) = (self.fluid, self.fluid.components(), self.fluid.last());
        for k in 0..last {
            let [own, other] = [k, last].map(|k| &self.scratch.parts[k]);
            let expansion = (own.properties.volume() / other.properties.volume()).ln();
            if at.values()[fluid.ln_k(k)].iter().chain([&expansion]).all(|ln| ln.abs() < LEAST_CONTRAST) {
                return Err(changed());
            }
            at.add(fluid.fraction(k), own.sum - other.sum, []);
            self.chain(at, fluid.fraction(k), |phase, _, weights| {
                weights.fill(f64::from(phase == k) - f64::from(phase == last));
            });
            for (i, row) in fluid.ln_k(k).enumerate() {
                let [own, other] = [k, last].map(|k| &self.scratch.parts[k].properties);
                let gap = |read: fn(&PhaseProperties) -> &[f64]| read(own)[i] - read(other)[i];
                at.add(row, at.values()[row] + gap(PhaseProperties::ln_phi), [(row, 1.0)]);
                if at.with_slopes() {
                    at.slope(row, fluid.temperature(), gap(PhaseProperties::ln_phi_by_temperature));
                    at.slope(row, fluid.pressure(), gap(PhaseProperties::ln_phi_by_pressure));
                }
                self.chain(at, row, |phase, (properties, sum), weights| {
                    let factor = (f64::from(phase == k) - f64::from(phase == last)) / sum;
                    scaled(weights, factor, &properties.ln_phi_by_amounts()[i * n..]);
                });
            }
        }
        Ok(())
    }

    /// Gives a row the slopes that come through the phases' mole fractions. `weigh` writes those by each phase's.
    fn chain(
        &mut self,
        at: &mut Evaluation<'_>,
        row: usize,
        mut weigh: impl FnMut(usize, (&PhaseProperties, f64), &mut [f64]),
    ) {
        if !at.with_slopes() {
            return;
        }
        let (fluid, Scratch { parts, moments, .. }) = (self.fluid, &mut *self.scratch);
        let parts = &mut parts[..fluid.phases];
        moments.fill(0.0);
        for (k, part) in parts.iter_mut().enumerate() {
            weigh(k, (&part.properties, part.sum), &mut part.weights);
            for (moment, (weight, amount)) in moments.iter_mut().zip(part.weights.iter().zip(&part.amounts)) {
                *moment += weight * amount;
            }
        }
        let (dilution, per_flow, n) = (moments.iter().sum::<f64>(), self.total_flow.recip(), moments.len());
        let by_flow = |i: usize| parts.iter().map(|part| part.weights[i] * part.enrichment[i]).sum::<f64>();
        at.add(row, 0.0, (0..n).map(|i| (self.flows + i, (by_flow(i) - dilution) * per_flow)));
        let last = &parts[fluid.last()];
        for (k, part) in parts[..fluid.last()].iter().enumerate() {
            let by_fraction = (0..n).map(|i| moments[i] * (last.enrichment[i] - part.enrichment[i])).sum();
            at.slope(row, fluid.fraction(k), by_fraction);
            let by_ln_k = |i: usize| {
                part.weights[i] * part.amounts[i] - moments[i] * part.fraction * part.enrichment[i]
            };
            at.add(row, 0.0, fluid.ln_k(k).zip((0..n).map(by_ln_k)));
        }
    }

    /// Adds `factor` times a molar property of the `chosen` phases together to a row, and returns the property.
    pub(crate) fn add_molar(
        &mut self,
        at: &mut Evaluation<'_>,
        row: usize,
        factor: f64,
        property: Molar,
        chosen: Choice,
    ) -> f64 {
        let (fluid, parts) = (self.fluid, &self.scratch.parts);
        let members = || (0..fluid.phases).filter(|&k| chosen[k]);
        let (count, whole) = (members().count(), members().map(|k| parts[k].fraction).sum::<f64>());
        let (mut shares, mut molar) = ([0.0; MOST_PHASES], [0.0; MOST_PHASES]);
        for k in members() {
            shares[k] = if whole > 0.0 { parts[k].fraction / whole } else { 1.0 / count as f64 };
            molar[k] = match property {
                Molar::Enthalpy => parts[k].properties.enthalpy(),
                Molar::Entropy => parts[k].properties.entropy(),
                Molar::Volume => parts[k].properties.volume(),
            };
        }
        let mean: f64 = members().map(|k| shares[k] * molar[k]).sum();
        let pull = |k: usize| if chosen[k] && whole > 0.0 { factor * (molar[k] - mean) / whole } else { 0.0 };
        at.add(
            row,
            factor * mean,
            (0..fluid.last()).map(|k| (fluid.fraction(k), pull(k) - pull(fluid.last()))),
        );

        let (mut by_state, mut spare) = ([0.0; 2], std::mem::take(&mut self.scratch.entropy_slopes));
        self.chain(at, row, |k, (properties, sum), weights| {
            let slopes = match property {
                Molar::Enthalpy => properties.enthalpy_slopes(),
                Molar::Volume => properties.volume_slopes(),
                Molar::Entropy => {
                    properties.entropy_slopes_into(&mut spare);
                    &spare
                }
            };
            by_state[0] += factor * shares[k] * slopes.temperature;
            by_state[1] += factor * shares[k] * slopes.pressure;
            scaled(weights, factor * shares[k] / sum, &slopes.amounts);
        });
        self.scratch.entropy_slopes = spare;
        if matches!(property, Molar::Entropy) && fluid.is_split() && at.with_slopes() {
            // An absent component's slope is given for the same tiny mole fraction in every phase, whereas the first
            // of it divides among them by its enrichments.
            for i in 0..fluid.components() {
                let mixing = (0..fluid.phases).map(|k| {
                    let Part { amounts, enrichment, .. } = &self.scratch.parts[k];
                    let is_absent = amounts[i] == 0.0 && enrichment[i] > 0.0;
                    if is_absent { shares[k] * enrichment[i] * enrichment[i].ln() } else { 0.0 }
                });
                at.slope(row, self.flows + i, -factor * GAS_CONSTANT * mixing.sum::<f64>() / self.total_flow);
            }
        }
        at.add(row, 0.0, [fluid.temperature(), fluid.pressure()].into_iter().zip(by_state));
        mean
    }

    /// Adds the flow of enthalpy (W) to a row.
    pub(crate) fn add_energy(&mut self, at: &mut Evaluation<'_>, row: usize) {
        let enthalpy = self.add_molar(at, row, self.total_flow, Molar::Enthalpy, ALL);
        at.add(row, 0.0, (0..self.fluid.components()).map(|i| (self.flows + i, enthalpy)));
    }

    /// Makes the `chosen` phases an outlet.
    pub(crate) fn set_outlet(&mut self, at: &mut Evaluation<'_>, outlet: usize, chosen: Choice) {
        let (fluid, first, n) = (self.fluid, at.outlet(outlet), self.fluid.components());
        let (parts, last) = (&self.scratch.parts[..fluid.phases], fluid.last());
        let count = chosen[..fluid.phases].iter().filter(|&&chosen| chosen).count();
        at.add_value(first + n, 1.0, fluid.pressure());
        if count == 0 {
            return;
        }
        for (i, row) in (first..first + n).enumerate() {
            if count == fluid.phases {
                at.add_value(row, 1.0, self.flows + i);
                continue;
            }
            let share = |wanted: bool| -> f64 {
                let side = parts.iter().zip(chosen).filter(|&(_, chosen)| chosen == wanted);
                side.map(|(part, _)| part.fraction * part.enrichment[i]).sum()
            };
            // Each side's share is summed by itself, since one less the other would lose a trace.
            let (flow, taken, left) = (at.values()[self.flows + i], share(true), share(false));
            let gain = |k: usize| flow * parts[k].enrichment[i] * if chosen[k] { left } else { -taken };
            at.add_value(row, taken, self.flows + i);
            for k in 0..last {
                at.slope(row, fluid.fraction(k), gain(k) - gain(last));
                at.slope(row, fluid.ln_k(k).start + i, parts[k].fraction * gain(k));
            }
        }
        self.add_molar(at, first + n + 1, 1.0, Molar::Enthalpy, chosen);
    }
}

fn scaled(out: &mut [f64], factor: f64, values: &[f64]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out = factor * value);
}
