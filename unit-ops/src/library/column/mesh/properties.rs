//! The thermodynamic properties of every stage.

use thermo_core::{Conditions, Derivatives, PhaseKind, PhaseProperties, Workspace};

use super::{LIQUID, Mesh, VAPOR};
use crate::Error;

/// Two phases of one kind whose molar volumes differ by less than this factor are the same root of the model.
const DISTINCT_VOLUMES: f64 = 1.3;
/// Two liquids are the same if no ln K is larger than this.
const DISTINCT_LIQUIDS: f64 = 1e-2;

/// One phase on one stage. The slopes are by temperature, by pressure and then by each mole fraction.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Phase<'a> {
    pub(crate) enthalpy: f64,
    pub(crate) enthalpy_slopes: &'a [f64],
    ln_phi_slopes: &'a [f64],
}

impl<'a> Phase<'a> {
    pub(crate) fn ln_phi_slopes(&self, component: usize) -> &'a [f64] {
        let len = self.enthalpy_slopes.len();
        &self.ln_phi_slopes[component * len..][..len]
    }
}

/// The K-values and enthalpies of all stages at the values last given to [`evaluate`](Self::evaluate).
#[derive(Debug, Clone, Default)]
pub(crate) struct Properties {
    components: usize,
    k: Vec<f64>,
    enthalpies: Vec<f64>,
    slopes: Vec<f64>,
    phases: [PhaseProperties; 2],
    at_equilibrium: Vec<f64>,
}

impl Properties {
    /// Makes room for a cascade.
    pub(crate) fn resize(&mut self, mesh: &Mesh) {
        self.components = mesh.components;
        self.k.resize(mesh.stages * mesh.components, 0.0);
        self.enthalpies.resize(2 * mesh.stages, 0.0);
        self.slopes.resize(2 * mesh.stages * self.slopes_len(), 0.0);
    }

    fn slopes_len(&self) -> usize {
        (self.components + 1) * (self.components + 2)
    }

    /// A stage's K-values.
    pub(crate) fn k(&self, stage: usize) -> &[f64] {
        &self.k[stage * self.components..][..self.components]
    }

    pub(crate) fn k_mut(&mut self, stage: usize) -> &mut [f64] {
        &mut self.k[stage * self.components..][..self.components]
    }

    pub(crate) fn phase(&self, stage: usize, phase: usize) -> Phase<'_> {
        let slopes = &self.slopes[(2 * stage + phase) * self.slopes_len()..][..self.slopes_len()];
        let (enthalpy_slopes, ln_phi_slopes) = slopes.split_at(self.components + 2);
        Phase { enthalpy: self.enthalpies[2 * stage + phase], enthalpy_slopes, ln_phi_slopes }
    }

    /// Evaluates one stage, and says which phase does not exist there, if one does not. The equilibria could then be
    /// satisfied by two equal phases. Slopes that are not asked for keep their values.
    pub(crate) fn evaluate(
        &mut self,
        mesh: &Mesh,
        values: &[f64],
        stage: usize,
        derivatives: Derivatives,
        thermo: &mut Workspace,
    ) -> Result<Option<usize>, Error> {
        let (temperature, pressure) = (values[mesh.temperature(stage)], mesh.pressure(values, stage));
        let len = self.slopes_len();
        for (phase, kind) in [(LIQUID, PhaseKind::Liquid), (VAPOR, mesh.rising)] {
            let (composition, found) = (&values[mesh.fractions(stage, phase)], &mut self.phases[phase]);
            let at = Conditions { kind, temperature, pressure, composition };
            mesh.mixture.evaluate_into(&at, derivatives, found, thermo)?;
            self.enthalpies[2 * stage + phase] = found.enthalpy();
            if derivatives != Derivatives::None {
                let slopes = &mut self.slopes[(2 * stage + phase) * len..][..len];
                copy_slopes(found, composition.iter().sum::<f64>().recip(), slopes);
            }
        }
        // Murphree's K-values are those of the vapor that would be in equilibrium, not of that which leaves.
        if let Some(place) = mesh.stated_efficiencies[stage] {
            let reached = |y: usize| {
                let below = values[y + mesh.width()];
                (below + (values[y] - below) / values[place]).max(0.0)
            };
            self.at_equilibrium.clear();
            self.at_equilibrium.extend(mesh.fractions(stage, VAPOR).map(reached));
            let (composition, found) = (&self.at_equilibrium[..], &mut self.phases[VAPOR]);
            let at = Conditions { kind: mesh.rising, temperature, pressure, composition };
            mesh.mixture.evaluate_into(&at, derivatives, found, thermo)?;
            if derivatives != Derivatives::None {
                let slopes = &mut self.slopes[(2 * stage + VAPOR) * len..][..len];
                let per_amount = composition.iter().sum::<f64>().recip();
                copy_ln_phi_slopes(found, per_amount, &mut slopes[mesh.components + 2..]);
            }
        }
        let [liquid, vapor] = &self.phases;
        let mut contrast: f64 = 0.0;
        for (i, k) in self.k[stage * mesh.components..][..mesh.components].iter_mut().enumerate() {
            let ln_k = liquid.ln_phi()[i] - vapor.ln_phi()[i];
            contrast = contrast.max(ln_k.abs());
            *k = ln_k.exp();
        }
        Ok(match (mesh.rising, liquid.kind(), vapor.kind()) {
            (PhaseKind::Vapor, _, PhaseKind::Liquid) => Some(VAPOR),
            // Near a mixture's critical point, a true liquid may be called a vapor.
            (PhaseKind::Vapor, PhaseKind::Vapor, _) => {
                let dense =
                    liquid.compressibility() < 0.5 && vapor.volume() > DISTINCT_VOLUMES * liquid.volume();
                (!dense).then_some(LIQUID)
            }
            (PhaseKind::Vapor, ..) => None,
            _ => (contrast < DISTINCT_LIQUIDS).then_some(VAPOR),
        })
    }
}

/// The error for a stage that lacks a phase.
pub(crate) fn one_phase(stage: usize) -> Error {
    Error::Failed(format!("stage {} has only one phase", stage + 1))
}

/// The model's slopes are by the amounts in one mole, and `per_amount` turns them into those by the mole fractions.
fn copy_slopes(phase: &PhaseProperties, per_amount: f64, slopes: &mut [f64]) {
    let (first, rest) = slopes.split_at_mut(phase.composition().len() + 2);
    let enthalpy = phase.enthalpy_slopes();
    write_row(first, [enthalpy.temperature, enthalpy.pressure], &enthalpy.amounts, per_amount);
    copy_ln_phi_slopes(phase, per_amount, rest);
}

fn copy_ln_phi_slopes(phase: &PhaseProperties, per_amount: f64, slopes: &mut [f64]) {
    let n = phase.composition().len();
    for (i, row) in slopes.chunks_exact_mut(n + 2).enumerate() {
        let by_amounts = phase.ln_phi_by_amounts().get(i * n..).unwrap_or_default();
        let by_state = [phase.ln_phi_by_temperature()[i], phase.ln_phi_by_pressure()[i]];
        write_row(row, by_state, by_amounts, per_amount);
    }
}

fn write_row(row: &mut [f64], by_state: [f64; 2], by_amounts: &[f64], per_amount: f64) {
    row[..2].copy_from_slice(&by_state);
    row[2..].iter_mut().zip(by_amounts).for_each(|(slope, by_amount)| *slope = per_amount * by_amount);
}
