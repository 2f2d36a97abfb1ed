//! Newton's method on a whole system, between two sequential passes.
//!
//! Steps are judged and shifted as in [`Newton`](crate::Newton). The iteration ends with a pass from its tears, in
//! which every unit is computed in full. That finds any phase that the equations did not know of, and it leaves the
//! test of convergence to the one driver of all methods. If the test fails, the equations start anew from that pass.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::linear::Linear;
use super::secant::Secants;
use super::system::System;
use crate::methods::{NEGLIGIBLE_STEP, RETREAT_SHIFT, SHIFTS};
use crate::{Error, Method, Recycle, Setback};

const NAME: &str = "equation-oriented";
/// The residual at which one pass is not worth making. The more passes are allowed, the nearer they go.
const NEAR: f64 = 0.05;
const LENGTHS: [f64; 3] = [1.0, 0.35, 0.12];
/// The most iterations between two passes.
const MOST_ITERATIONS: usize = 30;
/// Factors are kept, with Broyden's updates, while each step is less than this share of the one before: in the norm,
/// and in the largest entry. They serve for no more than so many steps.
const KEEPING_SHARES: [f64; 2] = [0.5, 0.7];
const MOST_UPDATES: usize = 12;
/// After a pass has so often contradicted the converged equations, all units are computed instead.
const MOST_CONTRADICTIONS: usize = 3;

/// The method that [`EquationOriented`](super::EquationOriented) gives to the driver.
#[derive(Debug)]
pub(super) struct Simultaneous {
    passes: usize,
    modular: Arc<BTreeSet<String>>,
    steps_taken: usize,
    times_converged: usize,
    iteration: Option<Iteration>,
}

impl Simultaneous {
    pub(super) fn new(passes: usize, modular: Arc<BTreeSet<String>>) -> Self {
        Self { passes, modular, steps_taken: 0, times_converged: 0, iteration: None }
    }
}

impl Method for Simultaneous {
    fn name(&self) -> &'static str {
        NAME
    }

    fn fresh(&self) -> Box<dyn Method> {
        Box::new(Self::new(self.passes, self.modular.clone()))
    }

    fn step(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback> {
        self.steps_taken += 1;
        let substitution = recycle.residual().to_vec();
        let is_early =
            self.steps_taken <= self.passes && recycle.norm(&substitution) > NEAR / self.passes as f64;
        // A stream that is about to start has no state to take slopes at.
        let is_filling = recycle
            .structure
            .tears
            .iter()
            .any(|tear| tear.flow(recycle.guess()) == 0.0 && tear.flow(&substitution) > 0.0);
        if (is_early && !recycle.specs_move()) || is_filling {
            return substitute(recycle, substitution);
        }
        let iteration = self.iteration.get_or_insert_with(|| Iteration::new(recycle));
        let is_trusted = self.times_converged < MOST_CONTRADICTIONS;
        iteration.system.start(recycle, |unit| is_trusted && !self.modular.contains(unit))?;
        let end = iteration.run(recycle)?;
        iteration.system.restore(recycle)?;
        match end {
            End::Converged => {
                self.times_converged += 1;
                recycle.advance(&iteration.correction[..substitution.len()])
            }
            End::Moved => recycle.advance(&vec![0.0; substitution.len()]),
            End::Stuck if recycle.specs_move() => Err(Setback::Stalled("no step makes progress".into())),
            End::Stuck => recycle.advance(&substitution),
        }
    }

    fn patience(&self) -> usize {
        self.passes.saturating_add(25)
    }

    fn meets_specs(&self) -> bool {
        true
    }
}

/// A step of substitution, in which design specifications stay where they are.
fn substitute(recycle: &mut Recycle<'_>, mut step: Vec<f64>) -> Result<(), Setback> {
    recycle.structure.specs().for_each(|spec| step[spec.places.start] = 0.0);
    recycle.advance(&step)
}

/// How the iteration between two passes ended.
#[derive(Debug, Clone, Copy, PartialEq)]
enum End {
    Converged,
    Moved,
    Stuck,
}

#[derive(Debug)]
struct Iteration {
    system: System,
    linear: Linear,
    secants: Secants,
    step: Vec<f64>,
    /// What would follow the last trial, by the same factors and their updates.
    correction: Vec<f64>,
}

/// A step that passed the test.
#[derive(Debug, Clone, Copy)]
struct Taken {
    length: f64,
    shift: f64,
}

impl Iteration {
    fn new(recycle: &Recycle<'_>) -> Self {
        Self {
            system: System::new(recycle),
            linear: Linear::default(),
            secants: Secants::default(),
            step: Vec::new(),
            correction: Vec::new(),
        }
    }

    fn run(&mut self, recycle: &mut Recycle<'_>) -> Result<End, Setback> {
        let mut keeps_factors = false;
        for count in 0..MOST_ITERATIONS {
            let taken = match self.find_step(recycle, keeps_factors, count == 0) {
                Ok(Some(taken)) => taken,
                Ok(None) | Err(Setback::Refused(_)) => {
                    return Ok(if count == 0 { End::Stuck } else { End::Moved });
                }
                Err(setback) => return Err(setback),
            };
            let is_full = taken.length == 1.0 && taken.shift == 0.0;
            let is_updated =
                is_full && self.secants.update(&self.step, &self.system.sizes, &mut self.correction);
            let [before, after] = [&self.step, &self.correction].map(|step| self.largest(recycle, step));
            let contraction = self.system.norm(&self.correction) / self.system.norm(&self.step);
            let has_changed = self.system.accept(recycle)?;
            // Far from the solution, or where a stream starts or stops, a pass carries the news fastest.
            if taken.shift > 0.0 || self.system.has_switched() {
                break;
            }
            // With the same factors, errors go on to shrink about half as fast as this step's did.
            let (rate, goal) =
                (if keeps_factors { 1.2 } else { 2.0 } * after / before, 0.05 * recycle.tolerance());
            if is_full && (after == 0.0 || after * rate.min(1.0) <= goal) {
                return Ok(End::Converged);
            }
            let is_noise = rate > 1.0 && self.system.norm(&self.step) < NEGLIGIBLE_STEP;
            if is_noise || recycle.count_iteration().is_err() {
                break;
            }
            recycle.report(NAME, self.system.largest_residual(recycle));
            let is_fast = contraction < KEEPING_SHARES[0] && after < KEEPING_SHARES[1] * before;
            keeps_factors = is_updated && is_fast && !has_changed && self.secants.len() < MOST_UPDATES;
        }
        Ok(End::Moved)
    }

    /// The largest relative entry of a step. At the tears a trace counts in full.
    fn largest(&self, recycle: &Recycle<'_>, step: &[f64]) -> f64 {
        self.system.relative(step).fold(recycle.largest(step), f64::max)
    }

    /// Finds an acceptable trial point. Only at the point of a pass is it known which way a loop is filling, so only
    /// there are shifts tried.
    fn find_step(
        &mut self,
        recycle: &Recycle<'_>,
        keeps_factors: bool,
        is_first: bool,
    ) -> Result<Option<Taken>, Setback> {
        let tears = recycle.guess().len();
        if keeps_factors {
            std::mem::swap(&mut self.step, &mut self.correction);
            if recycle.longest(&self.step[..tears]) == 1.0 && self.try_length(recycle, 1.0, 0.0)? {
                return Ok(Some(Taken { length: 1.0, shift: 0.0 }));
            }
            return Ok(None);
        }
        self.secants.clear();
        self.system.measure(recycle)?;
        self.linear.update(&mut self.system, recycle)?;
        let mut least_shift = 0.0;
        for shift in SHIFTS.into_iter().take(if is_first { SHIFTS.len() } else { 1 }) {
            if shift < least_shift
                || !self.aim(recycle, shift)
                || (is_first && recycle.backfires(&self.step[..tears]))
            {
                continue;
            }
            let longest = recycle.longest(&self.step[..tears]);
            if longest < 1e-6 && recycle.specs_move() {
                break;
            }
            for length in LENGTHS.map(|share| share * longest) {
                if self.try_length(recycle, length, shift)? {
                    return Ok(Some(Taken { length, shift }));
                }
            }
            least_shift = RETREAT_SHIFT.max(5.0 * shift);
        }
        Ok(None)
    }

    /// Finds the step for a shift, if the matrix is regular.
    fn aim(&mut self, recycle: &Recycle<'_>, shift: f64) -> bool {
        self.step.clone_from(&self.system.iterate.residual);
        recycle.shifts(shift).into_iter().any(|shift| self.linear.factor(shift))
            && self.linear.solve(&self.system, &mut self.step)
    }

    /// Tries one length of the step, and tells whether the correction that would follow is short enough.
    fn try_length(&mut self, recycle: &Recycle<'_>, length: f64, shift: f64) -> Result<bool, Error> {
        match self.system.visit(recycle, &self.step, length) {
            Err(Error::Unit { .. }) => return Ok(false),
            outcome => outcome?,
        }
        self.correction.clone_from(&self.system.trial.residual);
        for tear in recycle.structure.tears.iter().filter(|tear| !tear.is_spec()) {
            tear.places.clone().for_each(|place| self.correction[place] -= shift * length * self.step[place]);
        }
        let size = self.system.norm(&self.step);
        Ok(self.linear.solve(&self.system, &mut self.correction)
            && (size < NEGLIGIBLE_STEP || self.system.norm(&self.correction) <= (1.0 - 0.25 * length) * size))
    }
}
