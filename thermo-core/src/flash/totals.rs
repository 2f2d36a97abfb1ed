//! The properties of the whole feed, phases and inert solids together, and their derivatives.

use super::spec::Variable;
use super::split::Split;
use crate::phase::{mixing_entropy, unmixed_entropy};
use crate::{Caloric, GAS_CONSTANT, Mixture, PhaseKind, REFERENCE_PRESSURE, Residual};

/// The feed with its inert solids.
#[derive(Debug, Default)]
pub(super) struct Feed {
    /// The mole fractions of all components.
    pub composition: Vec<f64>,
    /// The moles of fluid per mole of feed.
    pub fluid: f64,
    /// The volume of solids per mole of feed.
    pub solid_volume: f64,
    /// The pure components' properties, at the temperature of the last [`heat`](Self::heat).
    ideal: Caloric,
}

impl Feed {
    /// Takes `amounts` that add up to `total`, and writes the mole fractions of their fluid to `fluid`.
    pub(super) fn set(&mut self, mixture: &Mixture, amounts: &[f64], total: f64, fluid: &mut [f64]) {
        self.composition.clear();
        self.composition.extend(amounts.iter().map(|amount| amount / total));
        fluid.copy_from_slice(&self.composition);
        (self.fluid, self.solid_volume) = (1.0, 0.0);
        for &(i, volume) in mixture.solids() {
            self.solid_volume += std::mem::take(&mut fluid[i]) * volume;
        }
        if self.solid_volume > 0.0 {
            self.fluid = fluid.iter().sum();
            if self.fluid > 0.0 {
                fluid.iter_mut().for_each(|z| *z /= self.fluid);
            } else if let Some(i) = mixture.components().iter().position(|component| !component.is_solid()) {
                // Solids alone carry a fluid of no weight, so that they need no case of their own.
                fluid[i] = 1.0;
            }
        }
    }

    /// The moles of feed per mole of fluid, or zero if there is none.
    pub(super) fn per_fluid(&self) -> f64 {
        if self.fluid > 0.0 { self.fluid.recip() } else { 0.0 }
    }

    pub(super) fn heat(&mut self, mixture: &Mixture, temperature: f64) {
        self.ideal = mixture.ideal_gas().mix(temperature, &self.composition);
    }

    /// The value of a variable per mole of feed. The phases need their enthalpies.
    pub(super) fn value(&self, variable: Variable, split: &Split) -> f64 {
        let (t, p) = (split.state.temperature, split.state.pressure);
        match variable {
            Variable::Temperature => t,
            Variable::Pressure => p,
            Variable::VaporFraction => split.vapor().map_or(0.0, |k| split.state.fractions[k]),
            Variable::Enthalpy => {
                let solids = self.solid_volume * (p - REFERENCE_PRESSURE);
                self.ideal.enthalpy + solids + self.sum(split, |phase, _| phase.enthalpy)
            }
            Variable::Entropy => {
                let entropy = |phase: &Residual, x: &[f64]| {
                    unmixed_entropy(phase.enthalpy, &phase.ln_phi, t, p, x)
                        + mixing_entropy(PhaseKind::Liquid, x)
                };
                self.ideal.entropy + self.sum(split, entropy)
            }
            Variable::Volume => self.solid_volume + self.sum(split, |phase, _| phase.volume),
            Variable::Energy => {
                self.value(Variable::Enthalpy, split) - p * self.value(Variable::Volume, split)
            }
        }
    }

    /// A variable's slopes in ln T and ln P while no component changes phase. The phases need their slopes.
    pub(super) fn slopes(&self, variable: Variable, split: &Split) -> [f64; 2] {
        let (t, p) = (split.state.temperature, split.state.pressure);
        let heat_capacity =
            || self.ideal.heat_capacity + self.sum(split, |phase, _| phase.enthalpy_by_temperature);
        match variable {
            Variable::Temperature => [t, 0.0],
            Variable::Pressure => [0.0, p],
            Variable::VaporFraction => [0.0; 2],
            Variable::Enthalpy => [
                t * heat_capacity(),
                p * (self.solid_volume + self.sum(split, |phase, _| phase.enthalpy_by_pressure)),
            ],
            Variable::Entropy => {
                [heat_capacity(), p * self.sum(split, |phase, x| phase.entropy_by_pressure(t, p, x))]
            }
            Variable::Volume => [
                t * self.sum(split, |phase, _| phase.volume_by_temperature),
                p * self.sum(split, |phase, _| phase.volume_by_pressure),
            ],
            Variable::Energy => {
                let (h, v) = (self.slopes(Variable::Enthalpy, split), self.slopes(Variable::Volume, split));
                [h[0] - p * v[0], h[1] - p * (v[1] + self.value(Variable::Volume, split))]
            }
        }
    }

    fn sum(&self, split: &Split, molar: impl Fn(&Residual, &[f64]) -> f64) -> f64 {
        let phases = split.phases().iter().zip(split.state.fractions);
        self.fluid
            * phases
                .map(|(part, fraction)| fraction * part.sum * molar(&part.residual, &part.composition))
                .sum::<f64>()
    }
}

/// Writes what a variable gains when a mole of each component moves from phase 0 to phase `k` to `out`. Between
/// phases at equilibrium the ideal-gas terms cancel, and entropy follows from enthalpy.
pub(super) fn transfer(variable: Variable, split: &Split, k: usize, out: &mut [f64]) {
    let (t, p, n) = (split.state.temperature, split.state.pressure, out.len());
    let (of_slope, of_volume) = match variable {
        Variable::Temperature | Variable::Pressure | Variable::VaporFraction => (0.0, 0.0),
        Variable::Enthalpy => (-GAS_CONSTANT * t * t, 0.0),
        Variable::Entropy => (-GAS_CONSTANT * t, 0.0),
        Variable::Volume => (0.0, 1.0),
        Variable::Energy => (-GAS_CONSTANT * t * t, -p),
    };
    let [from, to] = [0, k].map(|k| &split.parts[k].residual);
    let [from, to] = [from, to].map(|phase| (&phase.ln_phi_by_temperature[..n], &phase.partial_volumes[..n]));
    for i in 0..n {
        out[i] = of_slope * (to.0[i] - from.0[i]) + of_volume * (to.1[i] - from.1[i]);
    }
}
