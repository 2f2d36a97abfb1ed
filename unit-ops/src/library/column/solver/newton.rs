//! Newton's method on all equations at once (Naphtali and Sandholm, AIChE J. 17, 1971).
//!
//! Each unknown's step is limited on its own, and there is no line search: when a composition front has to move,
//! the residuals are smaller at the start than anywhere on the way.

use thermo_core::{Derivatives, PhaseKind};

use super::Solver;
use crate::Error;
use crate::library::column::mesh::{LATENT_HEAT, LIQUID, Target, VAPOR, one_phase};

/// The most that a temperature changes in one step, as a share of itself.
const TEMPERATURE_STEP: f64 = 0.05;
/// The largest factor by which a flow changes in one step.
const FLOW_STEP: f64 = 4.0;
/// The most that a mole fraction grows in one step.
const FRACTION_STEP: f64 = 0.5;
/// A component that is present stays above this mole fraction until the traces are solved for.
const SMALLEST_FRACTION: f64 = 1e-100;
/// Old factors serve while each step is this much smaller than the last.
const CONTRACTION: f64 = 0.15;
/// Scaled residuals below this are rounding errors, or soon will be.
const ROUNDING: f64 = 1e-12;

/// After a very sharp split the Jacobian is singular to rounding, and the composition front may stand anywhere. This
/// much inertia keeps rounding errors from throwing it far.
const INERTIA: f64 = 3e-14;
/// This much holds it still.
const HOLDING_INERTIA: f64 = 1e-5;

/// Pivots are chosen as if no mole fraction were below this. The equations of a trace then determine that trace and
/// nothing else, which keeps its relative accuracy and that of its sensitivities.
const SMALLEST_SCALE: f64 = 1e-6;

/// When to stop.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limits {
    /// The size of the last step.
    pub(super) tolerance: f64,
    /// The mole fraction below which a change is measured absolutely.
    pub(super) trace: f64,
    pub(super) factorizations: usize,
    /// Whether to go on when the steps grow.
    pub(super) persistent: bool,
}

impl Limits {
    /// For a solution, from a start that should be near.
    pub(super) const FINAL: Self =
        Self { tolerance: 1e-11, trace: 1e-7, factorizations: 8, persistent: false };
    /// For the first point of a path.
    pub(super) const FIRST: Self = Self { factorizations: 16, persistent: true, ..Self::ROUGH };
    /// For a point on the way.
    pub(super) const ROUGH: Self =
        Self { tolerance: 1e-3, trace: 1e-2, factorizations: 4, persistent: false };
}

impl Solver<'_> {
    /// Iterates from the current values. `reuse` says that the factors at hand are worth a try.
    pub(super) fn newton(&mut self, targets: &[Target], limits: Limits, reuse: bool) -> Result<(), Error> {
        let (mut factored, mut reuse) = (0, reuse);
        let (mut last_size, mut last_fresh, mut last_residual) =
            (f64::INFINITY, f64::INFINITY, f64::INFINITY);
        loop {
            let derivatives = if reuse { Derivatives::None } else { Derivatives::All };
            let residual = self.residuals(targets, derivatives)?;
            let mut size = if reuse { self.correction(limits.trace) } else { f64::NAN };
            let contracts = size < (CONTRACTION * last_size).min(1.0);
            let helps = size < 1e-8 && (contracts || last_residual >= ROUNDING);
            if residual < if helps { 0.02 * ROUNDING } else { ROUNDING } {
                return Ok(());
            }
            if !contracts {
                let exhausted = factored == limits.factorizations;
                if reuse {
                    self.evaluate(Derivatives::All)?;
                }
                if !exhausted {
                    self.factor(targets, INERTIA).or_else(|_| self.factor(targets, HOLDING_INERTIA))?;
                    (size, factored) = (self.correction(limits.trace), factored + 1);
                }
                let diverges =
                    exhausted || !size.is_finite() || (!limits.persistent && size > 2.0 * last_fresh);
                // Long steps for small residuals: a front is moving that the products hardly depend on.
                let drifts = size > 1e3 * residual.max(1e-9) && residual < 1e-4 && factored % 4 == 0;
                if (drifts || (diverges && residual < 1e-2)) && limits.tolerance < 1e-6 {
                    if self.settle(targets, residual)? {
                        return Ok(());
                    }
                    if !diverges {
                        (last_size, last_fresh, reuse) = (f64::INFINITY, f64::INFINITY, false);
                        continue;
                    }
                }
                if diverges {
                    return Err(self.stalled());
                }
                last_fresh = size;
            }
            self.advance();
            if size < limits.tolerance {
                return Ok(());
            }
            (last_size, last_residual, reuse) = (size, residual, size < 1.0);
        }
    }

    /// Tries to bring the residuals down to rounding errors while the slowest changes are held back.
    fn settle(&mut self, targets: &[Target], mut residual: f64) -> Result<bool, Error> {
        for _ in 0..3 {
            self.factor(targets, HOLDING_INERTIA)?;
            let start = residual;
            loop {
                self.correction(1.0);
                self.advance();
                let last = std::mem::replace(&mut residual, self.residuals(targets, Derivatives::All)?);
                if residual < ROUNDING {
                    return Ok(true);
                } else if residual >= 0.3 * last {
                    break;
                }
            }
            if residual > 0.1 * start {
                break;
            }
        }
        Ok(false)
    }

    pub(super) fn evaluate(&mut self, derivatives: Derivatives) -> Result<(), Error> {
        (0..self.mesh.stages).try_for_each(|stage| self.evaluate_stage(stage, derivatives))
    }

    /// Evaluates a stage. If it is too cold to have a vapor or too hot to have a liquid, that is put right first.
    pub(super) fn evaluate_stage(&mut self, stage: usize, derivatives: Derivatives) -> Result<(), Error> {
        let (mesh, mut nudge, mut last) = (self.mesh, 0.01, None);
        for _ in 0..if mesh.rising == PhaseKind::Vapor { 16 } else { 1 } {
            let missing =
                self.scratch.properties.evaluate(mesh, self.values, stage, derivatives, self.thermo)?;
            let Some(phase) = missing else { return Ok(()) };
            nudge *= if last.replace(phase).is_some_and(|last| last != phase) { 0.3 } else { 1.3 };
            self.values[mesh.temperature(stage)] *=
                if phase == VAPOR { 1.0 + nudge } else { 1.0 / (1.0 + nudge) };
        }
        Err(one_phase(stage))
    }

    /// Evaluates the properties and the residuals, and returns the largest scaled one.
    pub(super) fn residuals(&mut self, targets: &[Target], derivatives: Derivatives) -> Result<f64, Error> {
        self.evaluate(derivatives)?;
        let (mesh, values, residuals) = (self.mesh, &self.values[..], &mut self.scratch.residuals);
        mesh.residuals(values, &self.scratch.properties, targets, residuals);
        for term in &self.scratch.accumulation {
            residuals[term.row] -= term.rate * (values[term.place] - term.start);
        }
        let residuals = &self.scratch.residuals;
        let misses =
            mesh.ends().zip(targets).map(|(row, target)| residuals[row] / mesh.miss_scale(values, target));
        Ok(largest(misses.chain((0..mesh.stages).map(|stage| self.stage_residual(stage)))))
    }

    fn stage_residual(&self, stage: usize) -> f64 {
        let (mesh, residuals) = (self.mesh, &self.scratch.residuals);
        let throughput = mesh.throughput(self.values, stage);
        let [balance, equilibrium] =
            [LIQUID, VAPOR].map(|rows| largest(residuals[mesh.fractions(stage, rows)].iter().copied()));
        let heat = residuals[mesh.temperature(stage)] / (LATENT_HEAT * throughput);
        let [x, y] = [LIQUID, VAPOR].map(|phase| residuals[mesh.flow(stage, phase)]);
        largest([balance / throughput, equilibrium, heat, x, y])
    }

    pub(super) fn stalled(&self) -> Error {
        let worst =
            (0..self.mesh.stages).max_by(|&a, &b| self.stage_residual(a).total_cmp(&self.stage_residual(b)));
        Error::Failed(format!("the largest residual is on stage {}", worst.unwrap_or(0) + 1))
    }

    /// Factors the Jacobian at the current values, whose properties have all their slopes.
    ///
    /// `inertia` is the holdup of a stage over the length of a step in time, as a share of its throughput. It holds
    /// back what is slower than that, and nothing else.
    pub(super) fn factor(&mut self, targets: &[Target], inertia: f64) -> Result<(), Error> {
        let (mesh, values, scratch, matrix) =
            (self.mesh, &self.values[..], &mut *self.scratch, &mut *self.matrix);
        let scales = &mut scratch.scales;
        scales.clear();
        scales.extend(values[..mesh.ends().start].iter().map(|value| value.max(SMALLEST_SCALE)));
        for stage in 0..mesh.stages {
            scales[mesh.flow(stage, LIQUID)..=mesh.flow(stage, VAPOR)].fill(mesh.throughput(values, stage));
        }
        let duties = &mesh.duties[..mesh.free_duties()];
        scales.extend(duties.iter().map(|&(stage, _)| LATENT_HEAT * mesh.throughput(values, stage)));

        matrix.reset(mesh);
        // Inputs have no scale and no column.
        let mut add = |row, place: usize, slope| {
            if let Some(&size) = scales.get(place) {
                matrix.add(row, place, slope, size);
            }
        };
        mesh.stage_slopes(values, &scratch.properties, &mut add);
        for (row, target) in mesh.ends().zip(targets) {
            mesh.miss_slopes(values, target, &mut |place, slope| add(row, place, slope));
        }
        scratch.accumulation.iter().for_each(|term| add(term.row, term.place, -term.rate));
        for stage in 0..mesh.stages {
            let rate = inertia * mesh.throughput(values, stage);
            mesh.fractions(stage, LIQUID).for_each(|place| add(place, place, -rate));
        }
        self.factorizations += 1;
        if matrix.factor() { Ok(()) } else { Err(Error::Failed("its equations are singular".into())) }
    }

    /// Solves for the step, and returns its relative size. That is NaN if there are no factors.
    fn correction(&mut self, trace: f64) -> f64 {
        let (mesh, values, step) = (self.mesh, &self.values[..], &mut self.scratch.step);
        step.iter_mut().zip(&self.scratch.residuals).for_each(|(step, residual)| *step = -residual);
        if !self.matrix.solve(step) {
            return f64::NAN;
        }
        largest((0..mesh.stages).map(|stage| {
            let (first, heat) = (mesh.fractions(stage, LIQUID).start, mesh.temperature(stage));
            let fractions = largest((first..heat).map(|place| step[place] / values[place].max(trace)));
            let [liquid, vapor] =
                [LIQUID, VAPOR].map(|phase| mesh.flow(stage, phase)).map(|place| step[place] / values[place]);
            largest([fractions, 10.0 * step[heat] / values[heat], liquid, vapor])
        }))
    }

    /// Takes as much of the step as keeps every unknown positive and in a range where the step means something.
    fn advance(&mut self) {
        let (mesh, values, step) = (self.mesh, &mut self.values[..], &self.scratch.step);
        for stage in 0..mesh.stages {
            let heat = mesh.temperature(stage);
            values[heat] *= 1.0 + (step[heat] / values[heat]).clamp(-TEMPERATURE_STEP, TEMPERATURE_STEP);
            for phase in [LIQUID, VAPOR] {
                let (flow, places) = (mesh.flow(stage, phase), mesh.fractions(stage, phase));
                values[flow] *= (1.0 + step[flow] / values[flow]).clamp(FLOW_STEP.recip(), FLOW_STEP);
                for (place, &fed) in places.clone().zip(&self.scratch.fed) {
                    values[place] = if fed > 0.0 { moved(values[place], step[place]) } else { 0.0 };
                }
                normalize(&mut values[places]);
            }
        }
        mesh.ends().for_each(|place| values[place] += step[place]);
    }
}

/// A mole fraction after its step. One that would lose more than half decays exponentially from there.
fn moved(fraction: f64, step: f64) -> f64 {
    let linear = fraction + step.min(FRACTION_STEP);
    let decayed = || 0.5 * fraction * (1.0 + 2.0 * step / fraction).max(-7.0).exp();
    if linear >= 0.5 * fraction { linear } else { decayed() }.max(SMALLEST_FRACTION)
}

/// Makes `amounts` add up to 1, and returns their former sum.
pub(super) fn normalize(amounts: &mut [f64]) -> f64 {
    let total: f64 = amounts.iter().sum();
    amounts.iter_mut().for_each(|amount| *amount /= total);
    total
}

/// The largest magnitude, or infinity if one is not a number.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { most.max(value.abs()) })
}
