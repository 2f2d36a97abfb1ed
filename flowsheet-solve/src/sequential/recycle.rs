//! A recycle as a method sees it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use flowsheet_graph::for_each;
use parking_lot::Mutex;

use super::{Activity, Job, Loop, Point, run_error};
use crate::Error;
use crate::jacobian::{Factors, Linearization};

/// In the norm that guides steps, a flow counts as at least this share of its stream. Traces would otherwise steer.
const LEAST_SHARE: f64 = 1e-3;
/// How many times larger one step may make a stream.
const MOST_GROWTH: f64 = 1e3;
/// The shift that stands in for none where a loop may be closed, so that its inventory is undetermined.
const LEAST_SHIFT: f64 = 1e-7;

/// Why a step of a [`Method`](crate::Method) could not be taken.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Setback {
    /// A unit failed at the trial point. A shorter step may succeed.
    #[error(transparent)]
    Refused(Error),
    /// The Jacobian is singular.
    #[error("the Jacobian is singular")]
    Singular,
    /// The method has nothing more to try.
    #[error("{0}")]
    Stalled(String),
    /// The solve must end at once, because it was cancelled or a unit panicked. A method passes this on.
    #[error(transparent)]
    Abort(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        if matches!(error, Error::Unit { .. }) { Self::Refused(error) } else { Self::Abort(error) }
    }
}

/// A recycle at its current iterate: the variables of the tears, and the means to try others.
///
/// One pass through the units turns a guess `x` into an image `g(x)`, and the residual is `g(x) - x`. A method takes
/// one step from the current guess; the last that it tried, or the one that it kept, becomes the next iterate.
pub struct Recycle<'a> {
    pub(crate) job: &'a Job<'a>,
    pub(crate) structure: &'a Loop,
    /// The last point that was computed, and whether that succeeded.
    pub(crate) point: Point,
    pub(super) is_computed: bool,
    /// Whether the point has left the current iterate.
    pub(super) has_moved: bool,
    pub(super) guess: Vec<f64>,
    pub(super) image: Vec<f64>,
    pub(super) residual: Vec<f64>,
    pub(super) scales: Vec<f64>,
    soft_scales: Vec<f64>,
    trial_residual: Vec<f64>,
    trials: Vec<Mutex<(Point, bool)>>,
    /// Whether design specifications move. If not, their residuals are zero.
    pub(super) specs_move: bool,
    pub(super) linearization: Linearization,
    pub(super) factors: Option<Arc<Factors>>,
    pub(super) tolerance: f64,
    pub(super) history: Vec<f64>,
    pub(super) iterations: usize,
    /// How many trials a unit has refused since the last iterate.
    pub(super) refusals: usize,
}

impl<'a> Recycle<'a> {
    pub(super) fn new(job: &'a Job<'a>, structure: &'a Loop) -> Self {
        let zeros = || vec![0.0; structure.size()];
        Self {
            job,
            structure,
            point: Point::default(),
            is_computed: false,
            has_moved: false,
            guess: zeros(),
            image: zeros(),
            residual: zeros(),
            scales: zeros(),
            soft_scales: zeros(),
            trial_residual: zeros(),
            trials: Vec::new(),
            specs_move: false,
            linearization: Linearization::default(),
            factors: None,
            tolerance: job.run.solver.tolerance,
            history: Vec::new(),
            iterations: 0,
            refusals: 0,
        }
    }

    /// The current guess, in SI.
    pub fn guess(&self) -> &[f64] {
        &self.guess
    }

    /// The residual of the current guess, which is also the step of plain substitution.
    pub fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// The size of each variable, against which its error is measured.
    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// The relative tolerance that the iteration is to reach.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Whether the parameters of design specifications are among the unknowns. Their residuals are then no steps of
    /// substitution, and only a method that [`meets_specs`](crate::Method::meets_specs) is asked.
    pub fn specs_move(&self) -> bool {
        self.specs_move
    }

    /// The largest entry of a step or a residual, relative to [`scales`](Self::scales). Convergence is judged so.
    pub fn largest(&self, vector: &[f64]) -> f64 {
        let relative = vector.iter().zip(&self.scales).map(|(value, scale)| (value / scale).abs());
        relative.fold(0.0, |most, value| if value > most || value.is_nan() { value } else { most })
    }

    /// The relative length of a step or a residual, in which traces count for little. Steps are best judged so.
    pub fn norm(&self, vector: &[f64]) -> f64 {
        vector.iter().zip(&self.soft_scales).map(|(value, scale)| (value / scale).powi(2)).sum::<f64>().sqrt()
    }

    /// Whether a step would empty the loop of something that is still building up.
    ///
    /// While a loop fills its gain can exceed 1, and extrapolation then points away from the solution.
    pub fn backfires(&self, step: &[f64]) -> bool {
        self.structure.tears.iter().any(|tear| {
            let flows = tear.places.start..tear.places.start + tear.components();
            let overdrawn = flows.filter(|&i| self.residual[i] > 0.0 && self.guess[i] + step[i] < 0.0);
            overdrawn.map(|i| -step[i] - self.guess[i]).sum::<f64>() > LEAST_SHARE * tear.flow(&self.image)
        })
    }

    /// The largest share of a step, at most 1, that keeps growth within reason and varied parameters within bounds.
    pub fn longest(&self, step: &[f64]) -> f64 {
        let limits = self.structure.tears.iter().map(|tear| match tear.link.spec {
            Some([lower, upper]) => {
                let (value, change) = (self.guess[tear.places.start], step[tear.places.start]);
                (if change < 0.0 { value - lower } else { upper - value }) / change.abs()
            }
            None => {
                MOST_GROWTH * tear.flow(&self.guess).max(tear.flow(&self.image)).max(self.point.supply)
                    / tear.flow(step).max(0.0)
            }
        });
        limits.fold(1.0, f64::min)
    }

    /// Makes a pass at the current guess plus `length` times `step`, brought within bounds.
    /// [`trial_residual`](Self::trial_residual) then holds the outcome.
    ///
    /// # Errors
    /// A unit fails there.
    pub fn try_step(&mut self, step: &[f64], length: f64) -> Result<(), Setback> {
        let mut point = std::mem::take(&mut self.point);
        let outcome = self.visit(&mut point, step, length);
        (self.point, self.is_computed, self.has_moved) = (point, outcome.is_ok(), true);
        self.refusals += usize::from(outcome.is_err());
        fill_residual(self.structure, self.specs_move, &self.point, &mut self.trial_residual);
        outcome
    }

    /// The residual at the step that was last tried or kept.
    pub fn trial_residual(&self) -> &[f64] {
        &self.trial_residual
    }

    /// Takes `step`. If a unit fails there, takes the step of substitution or, failing that, a part of it.
    ///
    /// # Errors
    /// A unit fails even for a very short step.
    pub fn advance(&mut self, step: &[f64]) -> Result<(), Setback> {
        let mut outcome = self.try_step(step, self.longest(step));
        for length in [1.0, 0.5, 0.1, 0.01] {
            if matches!(outcome, Err(Setback::Refused(_))) {
                outcome = self.try_step(&self.residual.clone(), length);
            }
        }
        outcome
    }

    /// Tries several steps, each with its length, at the same time. For each, returns the guess within bounds and its
    /// residual, unless a unit fails there. None is taken before [`keep`](Self::keep).
    ///
    /// # Errors
    /// The solve must end.
    #[expect(clippy::type_complexity, reason = "a pair of vectors per trial")]
    pub fn try_steps(
        &mut self,
        steps: &[(&[f64], f64)],
    ) -> Result<Vec<Option<(Vec<f64>, Vec<f64>)>>, Setback> {
        self.trials.resize_with(steps.len(), Mutex::default);
        let options = self.job.options(Activity::Trials).cost_hint(self.job.pass_time());
        let outcome = for_each(steps.len(), &options, |trial, _| {
            let (point, is_computed) = &mut *self.trials[trial].lock();
            point.copy(&self.point);
            match self.visit(point, steps[trial].0, steps[trial].1) {
                Err(Setback::Abort(error)) => return Err(error),
                outcome => *is_computed = outcome.is_ok(),
            }
            Ok(())
        });
        outcome.map_err(|error| Setback::Abort(run_error(error, |_| self.job.node(0))))?;
        let outcomes = self.trials.iter_mut().map(Mutex::get_mut).map(|(point, is_computed)| {
            let mut residual = vec![0.0; point.guess.len()];
            fill_residual(self.structure, self.specs_move, point, &mut residual);
            is_computed.then(|| (point.guess.clone(), residual))
        });
        Ok(outcomes.collect())
    }

    /// Takes one of the steps of the last [`try_steps`](Self::try_steps).
    pub fn keep(&mut self, trial: usize) {
        if let Some((point, is_computed)) = self.trials.get_mut(trial).map(Mutex::get_mut) {
            std::mem::swap(&mut self.point, point);
            (self.is_computed, self.has_moved) = (std::mem::take(is_computed), true);
            fill_residual(self.structure, self.specs_move, &self.point, &mut self.trial_residual);
        }
    }

    /// Finds the Jacobian `J` of the image at the current guess, by the solver's [`Jacobian`](crate::Jacobian) option.
    ///
    /// # Errors
    /// A unit fails on both sides of a perturbation.
    pub fn linearize(&mut self) -> Result<(), Setback> {
        if self.has_moved {
            self.try_step(&vec![0.0; self.guess.len()], 0.0)?;
            self.has_moved = false;
        }
        self.factors = None;
        self.job.run.jacobians.fetch_add(1, Relaxed);
        Ok(self.linearization.update(self.job, self.structure, &self.point)?)
    }

    /// About how many passes [`linearize`](Self::linearize) costs.
    pub fn jacobian_cost(&self) -> f64 {
        self.linearization.cost()
    }

    /// Factors `(1 + shift) I - J` with the last Jacobian.
    ///
    /// A shift of 0 gives Newton's step. A positive one gives an implicit Euler step of the loop's start-up that is
    /// `1 / shift` passes long.
    ///
    /// # Errors
    /// The matrix is singular, or there is no Jacobian yet.
    pub fn factor(&mut self, shift: f64) -> Result<(), Setback> {
        let factors = self.shifts(shift).into_iter().find_map(|shift| {
            self.linearization.factor(self.structure, shift, self.specs_move, &self.scales, &self.guess)
        });
        self.factors = factors.map(Arc::new);
        self.factors.as_ref().map(|_| ()).ok_or(Setback::Singular)
    }

    /// The shift to factor with in place of `shift`, and the one to try if that gives a singular matrix.
    pub(crate) fn shifts(&self, shift: f64) -> [f64; 2] {
        let may_be_closed =
            self.job.section.wires.iter().flatten().any(|wire| self.job.guess_for(wire).is_some());
        [if may_be_closed { LEAST_SHIFT } else { 0.0 }, LEAST_SHIFT].map(|least| shift.max(least))
    }

    /// Whether there are factors with no shift to solve with, perhaps from an earlier iterate or an earlier solution.
    pub fn has_factors(&self) -> bool {
        self.factors
            .as_ref()
            .is_some_and(|factors| factors.shift <= LEAST_SHIFT && factors.specs_move == self.specs_move)
    }

    /// Turns a residual into a step, by solving with the last factors.
    ///
    /// # Errors
    /// There are none, or the step is not finite.
    pub fn solve(&self, vector: &mut [f64]) -> Result<(), Setback> {
        let is_solved = vector.len() == self.guess.len()
            && self.factors.as_ref().is_some_and(|factors| factors.solve(vector));
        if is_solved { Ok(()) } else { Err(Setback::Singular) }
    }

    /// Makes the computed point the current iterate.
    pub(crate) fn accept(&mut self) {
        (self.is_computed, self.has_moved) = (true, false);
        self.guess.copy_from_slice(&self.point.guess);
        self.image.copy_from_slice(&self.point.image);
        fill_residual(self.structure, self.specs_move, &self.point, &mut self.residual);
        for tear in &self.structure.tears {
            tear.scale(&self.guess, &self.image, 0.0, self.point.least_flow(), &mut self.scales);
            tear.scale(&self.guess, &self.image, LEAST_SHARE, self.point.least_flow(), &mut self.soft_scales);
        }
    }

    fn visit(&self, point: &mut Point, step: &[f64], length: f64) -> Result<(), Setback> {
        if step.len() != self.guess.len() || !step.iter().all(|change| (length * change).is_finite()) {
            return Err(Setback::Stalled("the step is not finite".into()));
        }
        for (i, target) in point.guess.iter_mut().enumerate() {
            // A step of substitution lands on the image exactly, so that the stream's state is reused.
            let substitutes = length * step[i] == self.image[i] - self.guess[i];
            *target = if substitutes { self.image[i] } else { self.guess[i] + length * step[i] };
        }
        self.structure.tears.iter().for_each(|tear| tear.confine(&self.guess, &self.image, &mut point.guess));
        Ok(self.job.pass(self.structure, point)?)
    }
}

/// A design specification's deviation is turned into a change of its parameter that is of a sensible size.
fn fill_residual(structure: &Loop, specs_move: bool, point: &Point, residual: &mut [f64]) {
    for (i, residual) in residual.iter_mut().enumerate() {
        *residual = point.image[i] - point.guess[i];
    }
    for tear in structure.specs() {
        let place = tear.places.start;
        residual[place] = if specs_move { -point.image[place] * tear.spec_gain } else { 0.0 };
    }
}

impl fmt::Debug for Recycle<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recycle")
            .field("guess", &self.guess)
            .field("residual", &self.residual)
            .finish_non_exhaustive()
    }
}
