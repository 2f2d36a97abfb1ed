//! The derivatives of a flash's answer, by the implicit function theorem.

use super::linear::{Border, Closure, composition_slopes, growth};
use super::spec::Variable;
use super::split::SLOTS;
use super::totals::transfer;
use super::{Equilibrium, Solver, Spec, Workspace};
use crate::linalg::{add_products, add_rows, add_scaled, copy, dot, sum_over, update};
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

/// Scratch space for sensitivities.
#[derive(Debug, Default)]
pub(super) struct Partials {
    /// For enthalpy, entropy and volume: the change in the molar value of the whole when a mole of each component
    /// is added, and divides among the phases as what is there already.
    added: [Vec<f64>; EXTENSIVE],
    /// For the same: the change when a mole of each component moves from phase 0 to each other phase.
    moved: [Vec<f64>; EXTENSIVE],
    /// For each phase, the solids last: the partial molar enthalpies less the molar one, and the heat capacity.
    enthalpies: [(Vec<f64>, f64); SLOTS],
    /// For each component: 1 if it is a fluid, and 0 if it is a solid.
    fluids: Vec<f64>,
    /// The gradients of the inner unknowns and of those of the border.
    inner: Vec<f64>,
    border: Vec<f64>,
    /// For one phase: the slopes of its ln x in the ln K and in the fractions, by phase.
    by_ln_k: Vec<f64>,
    by_fraction: Vec<f64>,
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
        // Turns the number of a phase in the equilibrium into that in the split, and back.
        let place = |k: usize| {
            if k == 0 {
                largest
            } else if k == largest {
                0
            } else {
                k
            }
        };
        let (n, others, fluids) = (self.split.feed.len(), self.split.state.count - 1, at.fluids().count());
        let vapor = (at.phase(0).kind() == PhaseKind::Vapor).then_some(place(0));
        let is_fixed = match variables {
            [Variable::Temperature, Variable::Pressure] => {
                others < self.split.feed.iter().filter(|&&z| z > 0.0).count()
            }
            [_, Variable::VaporFraction] => vapor.is_some(),
            _ => true,
        };
        self.split.divide();
        self.split.evaluate(&mut self.evaluator, Wanted { coupling: others > 0, ..Wanted::ALL });
        self.feed.heat(self.evaluator.mixture(), at.temperature());
        let closure = Closure { variables, feed: &self.feed, vapor: place(0), varied: true };
        self.linear.factor(&self.split, Some(closure), 1.0).filter(|_| is_fixed)?;
        self.find_partials(at);
        self.respond(variables);
        if let ([_, Variable::VaporFraction], 1) = (variables, others) {
            // Exactly, so that an incipient phase gains nothing by rounding.
            self.partials.border[..n + 2].fill(0.0);
            self.partials.border[n + 1] = growth(place(0))[0];
        }

        let width = n + 2;
        out.components = n;
        out.gradients.clear();
        out.gradients.resize(out.first_of(at.phases().len()) * width, 0.0);
        let (overall, phases) = out.gradients.split_at_mut(OVERALL.len() * width);
        for k in 0..fluids {
            self.write_fluid(
                k,
                variables,
                overall,
                &mut phases[place(k) * (n + 1) * width..][..(n + 1) * width],
            );
        }
        let Partials { added, border, enthalpies, .. } = &self.partials;
        let state = &border[others * width..];
        if let Some(solids) = at.phases().nth(fluids) {
            let (rows, (partials, heat_capacity)) =
                (&mut phases[fluids * (n + 1) * width..], &enthalpies[SLOTS - 1]);
            add_rows(
                &mut rows[..width],
                &[heat_capacity * at.temperature(), solids.volume() * at.pressure()],
                state,
                width,
            );
            for &(j, _) in self.evaluator.mixture().solids() {
                rows[j] += partials[j] / solids.fraction();
                rows[(1 + j) * width + j] = 1.0;
            }
        }
        for (row, (gradient, variable)) in overall.chunks_exact_mut(width).zip(OVERALL).enumerate() {
            if let Some(which) = variables.iter().position(|&specified| specified == variable) {
                gradient.fill(0.0);
                gradient[n + which] = 1.0;
            } else if variable != Variable::VaporFraction {
                add_rows(gradient, &self.feed.slopes(variable, &self.split), state, width);
                add_scaled(gradient, 1.0, added.get(row).map_or(&[], Vec::as_slice));
            } else if let Some(k) = vapor {
                add_rows(gradient, &growth(k)[..others], border, width);
            }
        }
        sum_over([overall], |[slope]| slope).is_finite().then_some(())
    }

    /// Finds the gradients of the unknowns.
    fn respond(&mut self, variables: [Variable; 2]) {
        let (split, Partials { added, fluids, inner, border, by_ln_k, .. }) =
            (&self.split, &mut self.partials);
        let (n, others, width) = (split.feed.len(), split.state.count - 1, split.feed.len() + 2);
        for (block, rows) in [(&mut *inner, others * n), (border, others + 2)] {
            block.clear();
            block.resize(rows * width, 0.0);
        }
        // A mole added to the feed raises each mole fraction of the component by its share.
        let reference = &split.parts[0];
        for (k, part) in split.phases().iter().enumerate().skip(1) {
            for (sign, part) in [(-1.0, part), (1.0, reference)] {
                let raised = &mut self.scratch[..n];
                raised.fill(0.0);
                add_products(raised, sign * self.feed.per_fluid(), &part.shares, fluids);
                add_scaled(&mut border[(k - 1) * width..], 1.0, raised);
                part.residual.coupling.add_scaled_columns(
                    raised,
                    &mut inner[(k - 1) * n * width..],
                    width,
                    by_ln_k,
                );
            }
        }
        for (which, (rhs, variable)) in
            border[others * width..].chunks_exact_mut(width).zip(variables).enumerate()
        {
            let weights = match variable {
                Variable::Enthalpy => [-1.0, 0.0, 0.0],
                Variable::Entropy => [0.0, -1.0, 0.0],
                Variable::Volume => [0.0, 0.0, -1.0],
                Variable::Energy => [-1.0, 0.0, split.state.pressure],
                _ => [0.0; EXTENSIVE],
            };
            added.iter().zip(weights).for_each(|(added, weight)| add_scaled(rhs, weight, added));
            rhs[n + which] = 1.0;
        }
        self.linear.solve_many(inner, border);
    }

    /// Writes the gradients of phase `k`'s enthalpy and amounts to `rows`, and adds its effect to those of
    /// `overall` that are not `specified`.
    fn write_fluid(&mut self, k: usize, specified: [Variable; 2], overall: &mut [f64], rows: &mut [f64]) {
        let (split, Partials { moved, enthalpies, fluids, inner, border, by_ln_k, by_fraction, .. }) =
            (&self.split, &mut self.partials);
        let (n, others, width) = (split.feed.len(), split.state.count - 1, split.feed.len() + 2);
        let (part, fraction, x) =
            (&split.parts[k], split.state.fractions[k], &split.parts[k].composition[..n]);
        by_ln_k.resize(others * n, 0.0);
        by_fraction.resize(others * n, 0.0);
        for (l, (by_ln_k, by_fraction)) in
            (1..).zip(by_ln_k.chunks_exact_mut(n).zip(by_fraction.chunks_exact_mut(n)))
        {
            composition_slopes(split, k, l, by_ln_k, by_fraction);
        }

        let ((enthalpy, amounts), growth) = (rows.split_at_mut(width), growth(k));
        for (i, amount) in amounts.chunks_exact_mut(width).enumerate() {
            let held = self.feed.fluid * x[i];
            for l in 0..others {
                let of_ln_k = held * fraction * by_ln_k[l * n + i];
                let of_fraction = held * (fraction * by_fraction[l * n + i] + growth[l]);
                let gradients = [&inner[(l * n + i) * width..], &border[l * width..]];
                update(amount, gradients, |amount, [ln_k, grown]| {
                    amount + of_ln_k * ln_k + of_fraction * grown
                });
            }
        }
        for ((gradient, moved), variable) in overall.chunks_exact_mut(width).zip(&*moved).zip(OVERALL) {
            if k > 0 && !specified.contains(&variable) {
                add_rows(gradient, &moved[(k - 1) * n..][..n], amounts, width);
            }
        }

        let (partials, heat_capacity) = &enthalpies[k];
        let mut weights = Border::default();
        for (l, (by_ln_k, by_fraction)) in
            by_ln_k.chunks_exact_mut(n).zip(by_fraction.chunks_exact(n)).enumerate()
        {
            weights[l] = sum_over([partials, x, by_fraction], |[partial, x, slope]| partial * x * slope);
            by_ln_k.iter_mut().zip(partials).zip(x).for_each(|((slope, partial), x)| *slope *= partial * x);
        }
        weights[others] = heat_capacity * split.state.temperature;
        weights[others + 1] = part.residual.enthalpy_by_pressure * split.state.pressure;
        add_rows(enthalpy, by_ln_k, inner, width);
        add_rows(enthalpy, &weights[..others + 2], border, width);
        for j in 0..n {
            amounts[j * width + j] += fraction * part.shares[j] * fluids[j];
            enthalpy[j] += partials[j] * part.shares[j] * fluids[j] * self.feed.per_fluid();
        }
    }

    /// Fills the partial molar properties.
    fn find_partials(&mut self, at: &Equilibrium) {
        let (split, partials) = (&self.split, &mut self.partials);
        let (n, others) = (split.feed.len(), split.state.count - 1);
        let (temperature, pressure) = (at.temperature(), at.pressure());
        let energy = GAS_CONSTANT * temperature;
        partials.added.iter_mut().chain([&mut partials.fluids]).for_each(|vector| vector.resize(n, 0.0));
        partials.fluids.fill(1.0);
        let [enthalpies, entropies, volumes] = &mut partials.added;
        for (own, ideal) in
            [&mut self.scratch, enthalpies, entropies].into_iter().zip(self.evaluator.ideal_gas(temperature))
        {
            copy(own, ideal);
        }
        let mixture = self.evaluator.mixture();
        mixture.solids().iter().for_each(|&(i, _)| partials.fluids[i] = 0.0);

        for (k, part) in split.phases().iter().enumerate() {
            let (own, heat_capacity) = &mut partials.enthalpies[k];
            own.clone_from(enthalpies);
            add_scaled(own, -energy * temperature, &part.residual.ln_phi_by_temperature);
            let molar = dot(own, &part.composition);
            own.iter_mut().for_each(|partial| *partial -= molar);
            *heat_capacity = dot(&part.composition, &self.scratch) + part.residual.enthalpy_by_temperature;
        }

        let reference = &split.parts[0];
        let compression = pressure / REFERENCE_PRESSURE;
        volumes.copy_from_slice(&reference.residual.partial_volumes);
        for i in (0..n).filter(|&i| partials.fluids[i] > 0.0) {
            let slope = energy * reference.residual.ln_phi_by_temperature[i];
            let z = if split.feed[i] > 0.0 { split.feed[i] } else { ABSENT };
            let enriched = reference.shares[i] * compression;
            // The second logarithm is needed only where the product would underflow.
            let ln_x = if z > 1e-100 { (z * enriched).ln() } else { z.ln() + enriched.ln() };
            enthalpies[i] -= temperature * slope;
            entropies[i] -= slope + GAS_CONSTANT * (reference.residual.ln_phi[i] + ln_x);
        }
        for (row, moved) in partials.moved.iter_mut().enumerate() {
            moved.resize(others * n, 0.0);
            for (k, moved) in (1..).zip(moved.chunks_exact_mut(n)) {
                transfer(OVERALL[row], split, k, moved);
                moved.iter_mut().zip(&partials.fluids).for_each(|(moved, fluid)| *moved *= fluid);
                add_products(
                    &mut partials.added[row],
                    split.state.fractions[k],
                    &split.parts[k].shares,
                    moved,
                );
            }
        }
        for &(i, volume) in mixture.solids() {
            partials.added[0][i] += volume * (pressure - REFERENCE_PRESSURE);
            partials.added[2][i] = volume;
        }
        if let Some(solids) = at.phases().find(|phase| phase.kind() == PhaseKind::Solid) {
            let (own, heat_capacity) = &mut partials.enthalpies[SLOTS - 1];
            own.clear();
            own.extend(partials.added[0].iter().map(|partial| partial - solids.enthalpy()));
            *heat_capacity = dot(solids.composition(), &self.scratch);
        }
        for added in &mut partials.added {
            let molar = dot(added, at.composition());
            added.iter_mut().for_each(|partial| *partial -= molar);
        }
    }
}
