//! The derivatives of a flash's answer, by the implicit function theorem.

use super::linear::{Border, Closure, relative_changes};
use super::spec::Variable;
use super::split::SLOTS;
use super::totals::transfer;
use super::{Equilibrium, Solver, Spec, Workspace};
use crate::linalg::{add_scaled, dot};
use crate::phase::ABSENT;
use crate::{Error, GAS_CONSTANT, Mixture, PhaseKind, REFERENCE_PRESSURE, Wanted};

/// The variables that have a gradient of their own, in the order in which they are stored.
const OVERALL: [Variable; 6] = [
    Variable::Enthalpy,
    Variable::Entropy,
    Variable::Volume,
    Variable::Temperature,
    Variable::Pressure,
    Variable::VaporFraction,
];
/// The first of those are extensive.
const EXTENSIVE: usize = 3;

/// The gradients of an [`Equilibrium`], from [`Mixture::sensitivity_into`].
///
/// For n components each has n + 2 entries: the derivatives in the n amounts fed, taken at a total of 1 mol and
/// free of any constraint, then those in the first and the second value of the [`Spec`].
#[derive(Clone, Debug, Default)]
pub struct Sensitivity {
    components: usize,
    /// Those of `OVERALL`, and then for each phase that of its enthalpy and those of its amounts.
    gradients: Vec<f64>,
}

impl Sensitivity {
    /// The gradient of the temperature.
    pub fn temperature(&self) -> &[f64] {
        self.gradient(3)
    }

    /// The gradient of the pressure.
    pub fn pressure(&self) -> &[f64] {
        self.gradient(4)
    }

    /// The gradient of the molar enthalpy.
    pub fn enthalpy(&self) -> &[f64] {
        self.gradient(0)
    }

    /// The gradient of the molar entropy. Its slope in an absent component is infinite, and is given as for a mole
    /// fraction of 1e-30; the choice cancels between an entropy that is computed and one that is specified.
    pub fn entropy(&self) -> &[f64] {
        self.gradient(1)
    }

    /// The gradient of the molar volume.
    pub fn volume(&self) -> &[f64] {
        self.gradient(2)
    }

    /// The gradient of the vapor fraction.
    pub fn vapor_fraction(&self) -> &[f64] {
        self.gradient(5)
    }

    /// The gradient of the molar enthalpy of a phase, numbered as in [`Equilibrium::phases`].
    ///
    /// # Panics
    /// If there is no such phase.
    pub fn phase_enthalpy(&self, phase: usize) -> &[f64] {
        self.gradient(self.first_of(phase))
    }

    /// The gradient of the moles of a component in a phase.
    ///
    /// # Panics
    /// If there is no such phase or component.
    pub fn phase_amount(&self, phase: usize, component: usize) -> &[f64] {
        assert!(component < self.components, "there is no component {component}");
        self.gradient(self.first_of(phase) + 1 + component)
    }

    fn first_of(&self, phase: usize) -> usize {
        OVERALL.len() + phase * (self.components + 1)
    }

    fn gradient(&self, row: usize) -> &[f64] {
        let width = self.components + 2;
        if self.gradients.is_empty() { &[] } else { &self.gradients[row * width..][..width] }
    }
}

impl Mixture {
    /// Differentiates an equilibrium in the amounts fed and in the two variables of `spec`, whose values do not
    /// matter: a state that was found at `Tp` can be differentiated as `Ph`. The phases are held, so at a bubble or
    /// dew point the derivatives are those of the side on which the incipient phase exists.
    ///
    /// Nothing is allocated once `out` and `workspace` have been used.
    ///
    /// # Errors
    /// [`Error::InvalidState`] if the equilibrium is not one of this mixture, and [`Error::NotDifferentiable`] if
    /// the two variables do not fix it.
    pub fn sensitivity_into(
        &self,
        spec: Spec,
        equilibrium: &Equilibrium,
        out: &mut Sensitivity,
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        if equilibrium.mixture() != Some(self) {
            return Err(Error::InvalidState { reason: "the equilibrium is not one of this mixture".into() });
        }
        let variables = spec.goal().map(|(variable, _)| variable);
        workspace
            .solver(self)
            .differentiate(variables, equilibrium, out)
            .ok_or(Error::NotDifferentiable { spec })
    }
}

/// Partial molar properties, as scratch space for sensitivities.
#[derive(Debug, Default)]
pub(super) struct Partials {
    /// For enthalpy, entropy and volume: the change in the molar value of the whole when a mole of each component
    /// is added, and divides among the phases as what is there already.
    added: [Vec<f64>; EXTENSIVE],
    /// For the same: the change when a mole of each component moves from phase 0 to each other phase.
    moved: [Vec<f64>; EXTENSIVE],
    /// For each phase, the solids last: the partial molar enthalpies less the molar one.
    enthalpies: [Vec<f64>; SLOTS],
    heat_capacities: Vec<f64>,
}

impl Solver {
    fn differentiate(
        &mut self,
        variables: [Variable; 2],
        at: &Equilibrium,
        out: &mut Sensitivity,
    ) -> Option<()> {
        self.feed.set(self.evaluator.mixture(), at.composition(), 1.0, &mut self.split.feed);
        self.load(at);
        let largest = self.split.lead_with_largest();
        let place = |k: usize| {
            if k == 0 {
                largest
            } else if k == largest {
                0
            } else {
                k
            }
        };
        let (n, count, fluids) = (self.split.feed.len(), self.split.state.count, at.fluids().count());
        let present = self.split.feed.iter().filter(|&&z| z > 0.0).count();
        let has_vapor = at.phase(0).kind() == PhaseKind::Vapor;
        let unfixed = match variables {
            [Variable::Temperature, Variable::Pressure] => count > present,
            [_, Variable::VaporFraction] => !has_vapor,
            _ => false,
        };
        self.split.divide();
        self.split.evaluate(&mut self.evaluator, Wanted::ALL);
        self.feed.heat(self.evaluator.mixture(), at.temperature());
        let vapor = place(0);
        let closure = Closure { variables, feed: &self.feed, vapor, varied: true };
        self.linear.factor(&self.split, Some(closure), 1.0).filter(|_| !unfixed)?;
        let heat_capacities = self.find_partials(at);

        let Self { split, feed, linear, partials, step, scratch, lack: amounts, evaluator, .. } = self;
        let (width, others) = (n + 2, count - 1);
        let (temperature, pressure) = (at.temperature(), at.pressure());
        out.components = n;
        out.gradients.clear();
        out.gradients.resize(out.first_of(at.phases().len()) * width, 0.0);
        step.resize(others * n, 0.0);
        amounts.resize(n, 0.0);
        let slopes = OVERALL.map(|variable| feed.slopes(variable, split));
        let per_fluid = if feed.fluid > 0.0 { feed.fluid.recip() } else { 0.0 };
        let components = evaluator.mixture().components();

        for j in 0..width {
            let mut border = Border::default();
            step.fill(0.0);
            let is_fluid = j < n && !components[j].is_solid();
            if is_fluid {
                let reference = &split.parts[0];
                for (k, block) in (1..).zip(step.chunks_exact_mut(n)) {
                    let part = &split.parts[k];
                    part.residual.coupling.add_row(j, -part.shares[j] * per_fluid, block);
                    reference.residual.coupling.add_row(j, reference.shares[j] * per_fluid, block);
                    border[k - 1] = (reference.shares[j] - part.shares[j]) * per_fluid;
                }
            }
            let added = |row: usize| partials.added[row].get(j).copied().unwrap_or(0.0);
            for (which, variable) in variables.into_iter().enumerate() {
                border[others + which] = f64::from(j == n + which)
                    - match variable {
                        Variable::Enthalpy => added(0),
                        Variable::Entropy => added(1),
                        Variable::Volume => added(2),
                        Variable::Energy => added(0) - pressure * added(2),
                        _ => 0.0,
                    };
            }
            linear.solve(step, &mut border);

            let state = [border[others], border[others + 1]];
            let of_fraction =
                |k: usize| if k == 0 { -border[..others].iter().sum::<f64>() } else { border[k - 1] };
            let mut overall = slopes.map(|slopes| dot(&slopes, &state));
            (0..EXTENSIVE).for_each(|row| overall[row] += added(row));
            overall[5] = if has_vapor { of_fraction(vapor) } else { 0.0 };
            for k in 0..fluids {
                let (part, fraction) = (&split.parts[k], split.state.fractions[k]);
                relative_changes(split, k, step, &border, scratch);
                let (changes, amounts, x) = (&mut scratch[..n], &mut amounts[..n], &part.composition[..n]);
                let grown = of_fraction(k);
                for i in 0..n {
                    changes[i] *= x[i];
                    amounts[i] = feed.fluid * (fraction * changes[i] + grown * x[i]);
                }
                for row in (0..EXTENSIVE).filter(|_| k > 0) {
                    overall[row] += dot(amounts, &partials.moved[row][(k - 1) * n..]);
                }
                if is_fluid {
                    changes[j] += part.shares[j] * per_fluid;
                    amounts[j] += fraction * part.shares[j];
                }
                let first = out.first_of(place(k)) * width;
                let rows = &mut out.gradients[first..][..(n + 1) * width];
                rows[j] = dot(changes, &partials.enthalpies[k])
                    + heat_capacities[k] * temperature * state[0]
                    + part.residual.enthalpy_by_pressure * pressure * state[1];
                for (row, amount) in rows[width..].chunks_exact_mut(width).zip(&*amounts) {
                    row[j] = *amount;
                }
            }
            if let Some(solids) = at.phases().nth(fluids) {
                let first = out.first_of(fluids) * width;
                let rows = &mut out.gradients[first..];
                rows[j] = heat_capacities[SLOTS - 1] * temperature * state[0]
                    + solids.volume() * pressure * state[1];
                if j < n && !is_fluid {
                    rows[j] += partials.enthalpies[SLOTS - 1][j] / solids.fraction();
                    rows[(1 + j) * width + j] = 1.0;
                }
            }
            for (row, (variable, value)) in OVERALL.into_iter().zip(overall).enumerate() {
                // A specified variable is exact.
                let specified = variables.iter().position(|&specified| specified == variable);
                out.gradients[row * width + j] = specified.map_or(value, |which| f64::from(j == n + which));
            }
        }
        out.gradients[..OVERALL.len() * width].iter().all(|value| value.is_finite()).then_some(())
    }

    /// Fills the partial molar properties, and returns each phase's heat capacity.
    fn find_partials(&mut self, at: &Equilibrium) -> [f64; SLOTS] {
        let (split, mixture, partials) = (&self.split, self.evaluator.mixture(), &mut self.partials);
        let (n, others) = (split.feed.len(), split.state.count - 1);
        let (temperature, pressure) = (at.temperature(), at.pressure());
        let energy = GAS_CONSTANT * temperature;
        partials
            .added
            .iter_mut()
            .chain([&mut partials.heat_capacities])
            .for_each(|vector| vector.resize(n, 0.0));
        let [enthalpies, entropies, volumes] = &mut partials.added;
        mixture.ideal_gas().enthalpies(temperature, enthalpies);
        mixture.ideal_gas().entropies(temperature, entropies);
        mixture.ideal_gas().heat_capacities(temperature, &mut partials.heat_capacities);

        let mut heat_capacities = [0.0; SLOTS];
        for (k, part) in split.phases().iter().enumerate() {
            let own = &mut partials.enthalpies[k];
            own.clone_from(enthalpies);
            add_scaled(own, -energy * temperature, &part.residual.ln_phi_by_temperature);
            let molar = dot(own, &part.composition);
            own.iter_mut().for_each(|partial| *partial -= molar);
            heat_capacities[k] =
                dot(&part.composition, &partials.heat_capacities) + part.residual.enthalpy_by_temperature;
        }

        let reference = &split.parts[0];
        let compression = pressure / REFERENCE_PRESSURE;
        volumes.copy_from_slice(&reference.residual.partial_volumes);
        for i in (0..n).filter(|&i| !mixture.components()[i].is_solid()) {
            let slope = energy * reference.residual.ln_phi_by_temperature[i];
            let z = if split.feed[i] > 0.0 { split.feed[i] } else { ABSENT };
            let ln_x = if z > 1e-100 {
                (z * reference.shares[i] * compression).ln()
            } else {
                z.ln() + (reference.shares[i] * compression).ln()
            };
            enthalpies[i] -= temperature * slope;
            entropies[i] -= slope + GAS_CONSTANT * (reference.residual.ln_phi[i] + ln_x);
        }
        for (row, moved) in partials.moved.iter_mut().enumerate() {
            moved.resize(others * n, 0.0);
            for (k, moved) in (1..).zip(moved.chunks_exact_mut(n)) {
                transfer(OVERALL[row], split, k, moved);
                for (i, added) in partials.added[row].iter_mut().enumerate() {
                    if !mixture.components()[i].is_solid() {
                        *added += split.state.fractions[k] * split.parts[k].shares[i] * moved[i];
                    }
                }
            }
        }
        for &(i, volume) in mixture.solids() {
            partials.added[0][i] += volume * (pressure - REFERENCE_PRESSURE);
            partials.added[2][i] = volume;
        }
        if let Some(solids) = at.phases().find(|phase| phase.kind() == PhaseKind::Solid) {
            partials.enthalpies[SLOTS - 1].clear();
            partials.enthalpies[SLOTS - 1]
                .extend(partials.added[0].iter().map(|partial| partial - solids.enthalpy()));
            heat_capacities[SLOTS - 1] = dot(solids.composition(), &partials.heat_capacities);
        }
        for added in &mut partials.added {
            let molar = dot(added, at.composition());
            added.iter_mut().for_each(|partial| *partial -= molar);
        }
        heat_capacities
    }
}
