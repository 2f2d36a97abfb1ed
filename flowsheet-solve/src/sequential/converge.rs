//! The one driver of all methods: limits, counting, observers, and the test of convergence.

use std::sync::atomic::Ordering::Relaxed;

use super::{Job, Progress, Recycle, Setback};
use crate::{Error, Method};

/// How far, relative to every variable, a Jacobian may be from an iterate whose error it estimates.
const JACOBIAN_REACH: f64 = 0.3;
/// The factor by which an estimated error must be within the tolerance, and its growth with that distance.
const MARGIN: f64 = 2.0;
const MARGIN_PER_AGE: f64 = 30.0;
/// A method that runs into failing units this often without progress gives up. A failure can be slow.
const MOST_REFUSALS: usize = 60;

/// Why the iteration on a recycle ended without converging.
#[derive(Debug)]
pub(crate) enum Halt {
    /// This method failed, and another may succeed.
    Failed(String),
    /// A unit failed, and the method found no way round.
    Refused(Error),
    /// The iteration or time limit was reached.
    Limit(String),
    /// Nothing more is to be tried.
    Error(Error),
}

impl From<Setback> for Halt {
    fn from(setback: Setback) -> Self {
        match setback {
            Setback::Refused(error) => Self::Refused(error),
            Setback::Abort(error) => Self::Error(error),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Setback::from(error).into()
    }
}

impl Job<'_> {
    pub(super) fn is_out_of_time(&self) -> bool {
        self.run.solver.time_limit.is_some_and(|limit| self.started.elapsed() > limit)
    }
}

impl Recycle<'_> {
    /// Iterates from the computed point until it is within `tolerance` of the solution.
    pub(super) fn converge(
        &mut self,
        method: &dyn Method,
        tolerance: f64,
        specs_move: bool,
    ) -> Result<(), Halt> {
        (self.tolerance, self.specs_move) = (tolerance, specs_move);
        let mut method = method.fresh();
        let (mut best, mut since_best, mut refusals) = (f64::INFINITY, 0, 0);
        loop {
            self.accept();
            let residual = self.record(method.name());
            if let Some(cause) = self.accumulation() {
                return Err(Halt::Failed(cause));
            }
            if self.is_converged()? {
                return Ok(());
            }
            refusals += std::mem::take(&mut self.refusals);
            (best, since_best, refusals) =
                if residual < 0.5 * best { (residual, 0, 0) } else { (best, since_best + 1, refusals) };
            if since_best > method.patience() || (refusals > MOST_REFUSALS && since_best > 1) {
                return Err(Halt::Failed(format!(
                    "the residual has not halved in {} iterations",
                    since_best - 1
                )));
            }
            self.count_iteration()?;
            method.step(self)?;
            if !(self.is_computed && self.has_moved) {
                return Err(Halt::Failed("the method took no step".into()));
            }
        }
    }

    pub(crate) fn count_iteration(&mut self) -> Result<(), Halt> {
        let limit = self.job.run.solver.max_iterations;
        if self.iterations >= limit {
            return Err(Halt::Limit(format!("the limit of {limit} iterations was reached")));
        }
        if self.job.is_out_of_time() {
            return Err(Halt::Limit("the time limit was reached".into()));
        }
        self.iterations += 1;
        self.job.run.iterations.fetch_add(1, Relaxed);
        Ok(())
    }

    pub(super) fn record(&mut self, method: &str) -> f64 {
        self.report(method, self.largest(&self.residual))
    }

    /// Adds a residual to the history, shows it to the observer, and returns it.
    pub(crate) fn report(&mut self, method: &str, residual: f64) -> f64 {
        self.history.push(residual);
        if let Some(observer) = &self.job.run.solver.observer {
            observer(&Progress {
                tear: &self.structure.tears[0].name,
                method,
                iteration: self.iterations,
                residual,
            });
        }
        residual
    }

    /// Whether both the residual and the distance from the solution are within the tolerance.
    ///
    /// In a loop of gain 0.998 the distance is 500 times the residual, and no history of steps can rule out such a
    /// slow mode. So whatever the method, the distance is Newton's correction, by a Jacobian from nearby.
    pub(super) fn is_converged(&mut self) -> Result<bool, Halt> {
        let tears =
            self.structure.tears.iter().filter(|tear| !tear.is_spec()).flat_map(|tear| tear.places.clone());
        if !tears.into_iter().all(|i| self.residual[i].abs() <= self.tolerance * self.scales[i]) {
            return Ok(false);
        }
        if self.residual.iter().all(|&residual| residual == 0.0) {
            return Ok(true);
        }
        // With only design specifications torn, nothing above has shown that the solution is near.
        if self.largest(&self.residual) > self.tolerance.sqrt() {
            return Ok(false);
        }
        // The further away the Jacobian was taken, the wider the margin that it must leave.
        let age = self.factors.as_ref().filter(|_| self.has_factors()).map_or(f64::INFINITY, |factors| {
            let offsets = factors.at.iter().zip(&self.guess).zip(&self.scales);
            offsets.map(|((at, guess), scale)| (at - guess).abs() / scale).fold(0.0, f64::max)
        });
        if age <= JACOBIAN_REACH {
            let distance = self.distance();
            if distance * (MARGIN + MARGIN_PER_AGE * age) <= self.tolerance {
                return Ok(true);
            } else if distance * MARGIN > self.tolerance || age * MARGIN_PER_AGE < MARGIN {
                return Ok(false);
            }
        }
        self.linearize()?;
        Ok(self.factor(0.0).is_ok() && self.distance() * MARGIN <= self.tolerance)
    }

    /// The estimated distance from the solution of the guess or of its image, whichever is further.
    fn distance(&self) -> f64 {
        let Some(mut correction) = self.correction() else { return f64::INFINITY };
        let of_guess = self.largest(&correction);
        correction.iter_mut().zip(&self.residual).for_each(|(change, residual)| *change -= residual);
        of_guess.max(self.largest(&correction))
    }

    /// Newton's correction to the current guess, if there are factors for it.
    pub(super) fn correction(&self) -> Option<Vec<f64>> {
        let mut correction = self.residual.clone();
        (self.has_factors() && self.solve(&mut correction).is_ok()).then_some(correction)
    }
}
