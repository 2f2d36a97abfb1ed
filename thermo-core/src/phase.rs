//! The properties of one phase at a given temperature, pressure and composition, without a flash.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::flash::{Variable, Workspace};
use crate::linalg::{dot, sums_over, update};
use crate::{Conditions, Error, GAS_CONSTANT, Mixture, REFERENCE_PRESSURE, Residual, Spec, Wanted};

/// The slope of entropy in the amount of an absent component is infinite. It is given as for this mole fraction.
pub(crate) const ABSENT: f64 = 1e-30;

/// The state of aggregation of a phase.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PhaseKind {
    /// A vapor, a gas, or a fluid above its pseudo-critical temperature.
    #[default]
    Vapor,
    /// A liquid.
    Liquid,
    /// The inert solids.
    Solid,
}

impl fmt::Display for PhaseKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Vapor => "vapor",
            Self::Liquid => "liquid",
            Self::Solid => "solid",
        })
    }
}

/// Which derivatives [`Mixture::evaluate_into`] computes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Derivatives {
    /// None.
    #[default]
    None,
    /// Those whose cost is linear in the number of components: all but those of ln φ in the amounts.
    State,
    /// All of them.
    All,
}

/// The derivatives of a molar property of a phase.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Slopes {
    /// In temperature at constant pressure, per K.
    pub temperature: f64,
    /// In pressure at constant temperature, per Pa.
    pub pressure: f64,
    /// In each amount, at a total of 1 mol: the partial molar property less the molar one.
    pub amounts: Vec<f64>,
}

/// The properties of one phase, from [`Mixture::evaluate_into`]. Derivatives that were not asked for are empty.
#[derive(Clone, Debug, Default)]
pub struct PhaseProperties {
    residual: Residual,
    composition: Vec<f64>,
    derivatives: Derivatives,
    compressibility: f64,
    enthalpy: f64,
    /// Without the entropy of mixing, whose logarithms most callers do not need.
    unmixed_entropy: f64,
    enthalpy_slopes: Slopes,
    /// Likewise.
    unmixed_entropy_slopes: Slopes,
    volume_slopes: Slopes,
    ln_phi_by_amounts: Vec<f64>,
}

impl PhaseProperties {
    /// What the phase would be called. It differs from the request where a cubic has only the other root.
    pub fn kind(&self) -> PhaseKind {
        self.residual.kind
    }

    /// The mole fractions.
    pub fn composition(&self) -> &[f64] {
        &self.composition
    }

    /// The logarithm of each fugacity coefficient.
    pub fn ln_phi(&self) -> &[f64] {
        &self.residual.ln_phi
    }

    /// The molar enthalpy, J/mol.
    pub fn enthalpy(&self) -> f64 {
        self.enthalpy
    }

    /// The molar entropy, J/(mol K).
    pub fn entropy(&self) -> f64 {
        self.unmixed_entropy + mixing_entropy(self.kind(), &self.composition)
    }

    /// The molar volume, m³/mol.
    pub fn volume(&self) -> f64 {
        self.residual.volume
    }

    /// Pv/RT.
    pub fn compressibility(&self) -> f64 {
        self.compressibility
    }

    /// ∂ln φᵢ/∂T, 1/K.
    pub fn ln_phi_by_temperature(&self) -> &[f64] {
        if self.derivatives == Derivatives::None { &[] } else { &self.residual.ln_phi_by_temperature }
    }

    /// ∂ln φᵢ/∂P, 1/Pa.
    pub fn ln_phi_by_pressure(&self) -> &[f64] {
        if self.derivatives == Derivatives::None { &[] } else { &self.residual.ln_phi_by_pressure }
    }

    /// ∂ln φᵢ/∂nⱼ at a total of 1 mol, at index `i * n + j`. The matrix is symmetric.
    pub fn ln_phi_by_amounts(&self) -> &[f64] {
        &self.ln_phi_by_amounts
    }

    /// The derivatives of the molar enthalpy. The one in temperature is the heat capacity.
    pub fn enthalpy_slopes(&self) -> &Slopes {
        &self.enthalpy_slopes
    }

    /// The derivatives of the molar volume.
    pub fn volume_slopes(&self) -> &Slopes {
        &self.volume_slopes
    }

    /// Writes the derivatives of the molar entropy, which cost a logarithm for each component, to `out`. That in an
    /// absent component is infinite, and is given as for a mole fraction of 1e-30.
    pub fn entropy_slopes_into(&self, out: &mut Slopes) {
        let unmixed = &self.unmixed_entropy_slopes;
        (out.temperature, out.pressure) = (unmixed.temperature, unmixed.pressure);
        out.amounts.clone_from(&unmixed.amounts);
        if self.kind() != PhaseKind::Solid {
            let mixing = mixing_entropy(self.kind(), &self.composition);
            for (slope, &x) in out.amounts.iter_mut().zip(&self.composition) {
                *slope -= GAS_CONSTANT * if x > 0.0 { x } else { ABSENT }.ln() + mixing;
            }
        }
    }
}

/// −R Σ x ln x. Solids do not mix.
pub(crate) fn mixing_entropy(kind: PhaseKind, composition: &[f64]) -> f64 {
    let present = composition.iter().filter(|&&x| x > 0.0 && kind != PhaseKind::Solid);
    -GAS_CONSTANT * present.map(|x| x * x.ln()).sum::<f64>()
}

/// What a phase's entropy has beyond that of the pure ideal gases at the reference pressure and that of mixing,
/// given its residual enthalpy.
pub(crate) fn unmixed_entropy(
    enthalpy: f64,
    ln_phi: &[f64],
    temperature: f64,
    pressure: f64,
    x: &[f64],
) -> f64 {
    enthalpy / temperature - GAS_CONSTANT * (dot(x, ln_phi) + (pressure / REFERENCE_PRESSURE).ln())
}

impl Residual {
    /// ∂s/∂P = (∂h/∂P − ∂g/∂P)/T.
    pub(crate) fn entropy_by_pressure(&self, temperature: f64, pressure: f64, composition: &[f64]) -> f64 {
        let ln_fugacity_by_pressure = dot(composition, &self.ln_phi_by_pressure) + pressure.recip();
        self.enthalpy_by_pressure / temperature - GAS_CONSTANT * ln_fugacity_by_pressure
    }

    /// The incompressible solids in the form of a fluid: their fugacity is that at the reference pressure, times
    /// a Poynting factor.
    fn set_solid(&mut self, mixture: &Mixture, at: &Conditions<'_>) {
        let (excess, energy) = (at.pressure - REFERENCE_PRESSURE, GAS_CONSTANT * at.temperature);
        self.partial_volumes.fill(0.0);
        for &(i, volume) in mixture.solids() {
            self.partial_volumes[i] = volume;
        }
        for (i, volume) in self.partial_volumes.iter().enumerate() {
            self.ln_phi[i] = volume * excess / energy - (at.pressure / REFERENCE_PRESSURE).ln();
            self.ln_phi_by_temperature[i] = -volume * excess / (energy * at.temperature);
            self.ln_phi_by_pressure[i] = volume / energy - at.pressure.recip();
        }
        self.kind = PhaseKind::Solid;
        self.volume = dot(at.composition, &self.partial_volumes);
        (self.enthalpy, self.enthalpy_by_pressure) = (self.volume * excess, self.volume);
        (self.enthalpy_by_temperature, self.volume_by_temperature, self.volume_by_pressure) = (0.0, 0.0, 0.0);
        self.coupling.set_zero();
    }
}

impl Mixture {
    /// Computes the properties of one phase, whether or not it is stable. The composition may be any amounts.
    /// Nothing is allocated once `out` and `workspace` have been used, and calls at one temperature share what
    /// depends on it alone.
    ///
    /// # Errors
    /// [`Error::InvalidState`] for an impossible temperature, pressure or amount, for inert solids in a fluid or
    /// fluids in a solid, and where the model gives no finite values.
    pub fn evaluate_into(
        &self,
        at: &Conditions<'_>,
        derivatives: Derivatives,
        out: &mut PhaseProperties,
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        let (n, temperature, pressure) = (self.len(), at.temperature, at.pressure);
        Variable::Temperature.check(temperature)?;
        Variable::Pressure.check(pressure)?;
        let total = self.total(at.composition)?;
        let solid = at.kind == PhaseKind::Solid;
        if solid || !self.solids().is_empty() {
            let stray = |&i: &usize| at.composition[i] > 0.0 && self.components()[i].is_solid() != solid;
            if let Some(i) = (0..n).find(stray) {
                let reason = format!("{} cannot be part of a {} phase", self.names()[i], at.kind);
                return Err(Error::InvalidState { reason });
            }
        }
        out.composition.resize(n, 0.0);
        update(&mut out.composition, [at.composition], |_, [amount]| amount / total);
        let (x, residual) = (&out.composition[..], &mut out.residual);
        let at = Conditions { composition: x, ..*at };
        let slopes = derivatives != Derivatives::None;
        let coupling = derivatives == Derivatives::All;
        residual.resize(n);
        let evaluator = workspace.evaluator(self);
        if solid {
            residual.set_solid(self, &at);
        } else {
            evaluator.evaluate(&at, Wanted { enthalpy: true, slopes, coupling }, residual);
        }

        let [heat_capacities, enthalpies, entropies] = evaluator.ideal_gas(temperature);
        let [enthalpy, entropy] = sums_over([x, enthalpies, entropies], |[x, h, s]| [x * h, x * s]);
        out.derivatives = derivatives;
        out.compressibility = pressure * residual.volume / (GAS_CONSTANT * temperature);
        out.enthalpy = enthalpy + residual.enthalpy;
        out.unmixed_entropy =
            entropy + unmixed_entropy(residual.enthalpy, &residual.ln_phi, temperature, pressure, x);
        if !(out.unmixed_entropy + out.compressibility).is_finite() {
            let reason = format!("the model has no {} at {}", at.kind, Spec::Tp(temperature, pressure));
            return Err(Error::InvalidState { reason });
        }
        out.ln_phi_by_amounts.resize(if coupling { n * n } else { 0 }, 0.0);
        if coupling {
            for (i, row) in out.ln_phi_by_amounts.chunks_exact_mut(n).enumerate() {
                residual.coupling.with_row(i, row, x, |_, entry, _| entry);
            }
        }

        let (h, s, v) = (&mut out.enthalpy_slopes, &mut out.unmixed_entropy_slopes, &mut out.volume_slopes);
        for property in [&mut *h, s, v] {
            (property.temperature, property.pressure) = (f64::NAN, f64::NAN);
            property.amounts.resize(if slopes { n } else { 0 }, 0.0);
        }
        if slopes {
            h.temperature = dot(x, heat_capacities) + residual.enthalpy_by_temperature;
            h.pressure = residual.enthalpy_by_pressure;
            s.temperature = h.temperature / temperature;
            s.pressure = residual.entropy_by_pressure(temperature, pressure, x);
            (v.temperature, v.pressure) = (residual.volume_by_temperature, residual.volume_by_pressure);
            let (energy, by_temperature) = (GAS_CONSTANT * temperature, &residual.ln_phi_by_temperature);
            let (enthalpy, volume) = (out.enthalpy, residual.volume);
            let entropy = out.unmixed_entropy + GAS_CONSTANT * (pressure / REFERENCE_PRESSURE).ln();
            update(&mut h.amounts, [enthalpies, by_temperature], |_, [ideal, slope]| {
                ideal - energy * temperature * slope - enthalpy
            });
            update(
                &mut s.amounts,
                [entropies, by_temperature, &residual.ln_phi],
                |_, [ideal, slope, ln_phi]| ideal - energy * slope - GAS_CONSTANT * ln_phi - entropy,
            );
            update(&mut v.amounts, [&residual.partial_volumes], |_, [partial]| partial - volume);
        }
        Ok(())
    }
}
