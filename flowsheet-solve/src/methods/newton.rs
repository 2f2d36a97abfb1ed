//! Newton's method, globalized.

use super::{Method, add_scaled};
use crate::{Recycle, Setback};

/// The shifts that are tried in turn. The first gives Newton's own step.
pub(crate) const SHIFTS: [f64; 8] = [0.0, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0];
/// The least shift after a line search has failed.
pub(crate) const RETREAT_SHIFT: f64 = 0.1;
const MOST_TRIES: usize = 3;
/// A step this short is in the noise, or moves only traces, and is not judged.
pub(crate) const NEGLIGIBLE_STEP: f64 = 1e-7;

/// Newton's method on the tears and the design specifications together.
///
/// A step is judged by the size of the correction that would follow it, which is independent of how the equations
/// are scaled (the natural monotonicity test of Deuflhard, "Newton Methods for Nonlinear Problems", 2004). Where
/// Newton's direction is wrong, as in a loop that is still filling, the step becomes an implicit Euler step of the
/// start-up (pseudo-transient continuation: Kelley and Keyes, SIAM J. Numer. Anal. 35 (1998) 508). Near the solution
/// a Jacobian is kept for as long as that is cheaper than a new one.
#[derive(Debug, Clone)]
pub struct Newton {
    passes: usize,
    trials: usize,
    steps_taken: usize,
    keeps_jacobian: bool,
    step: Vec<f64>,
    correction: Vec<f64>,
}

impl Default for Newton {
    fn default() -> Self {
        Self {
            passes: 0,
            trials: 1,
            steps_taken: 0,
            keeps_jacobian: true,
            step: Vec::new(),
            correction: Vec::new(),
        }
    }
}

impl Newton {
    /// The method.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts with up to this many passes of substitution.
    #[must_use]
    pub fn after_passes(self, passes: usize) -> Self {
        Self { passes, ..self }
    }

    /// Tries this many step lengths at the same time, at most 16. The default is 1.
    ///
    /// The full step is nearly always taken, so more can pay only when units are slow and threads are idle.
    #[must_use]
    pub fn trials(self, trials: usize) -> Self {
        Self { trials: trials.clamp(1, 16), ..self }
    }

    /// Finds the step by the recycle's factors, and tells whether it is worth trying.
    fn aim(&mut self, recycle: &Recycle<'_>) -> bool {
        recycle.residual().clone_into(&mut self.step);
        recycle.solve(&mut self.step).is_ok() && !recycle.backfires(&self.step)
    }

    /// The correction that would follow a trial, as a share of the step.
    fn contraction(&mut self, recycle: &Recycle<'_>, residual: &[f64], length: f64, shift: f64) -> f64 {
        residual.clone_into(&mut self.correction);
        add_scaled(&mut self.correction, -shift * length, &self.step);
        let size = recycle.norm(&self.step);
        match recycle.solve(&mut self.correction) {
            Ok(()) if size < NEGLIGIBLE_STEP => {
                (recycle.largest(&self.correction) / recycle.largest(&self.step)).min(0.5)
            }
            Ok(()) => recycle.norm(&self.correction) / size,
            Err(_) => f64::INFINITY,
        }
    }

    /// Judges a trial by its residual, and decides whether the Jacobian would serve for the next step.
    fn accepts(&mut self, recycle: &Recycle<'_>, residual: &[f64], length: f64, shift: f64) -> bool {
        let contraction = self.contraction(recycle, residual, length, shift);
        // With the old Jacobian, errors go on to shrink about half as fast as this step's did.
        let (rate, left) =
            (2.0 * contraction, recycle.largest(&self.correction) / (0.5 * recycle.tolerance()));
        let steps_needed = left.ln() / -rate.ln();
        self.keeps_jacobian = length == 1.0
            && shift == 0.0
            && rate < 0.5
            && steps_needed <= 1.0 + 1.5 * recycle.jacobian_cost();
        contraction <= 1.0 - 0.25 * length
            || recycle.norm(residual) <= (1.0 - 0.5 * length) * recycle.norm(recycle.residual())
    }

    /// Tries one length, and tells whether to take it.
    fn try_length(&mut self, recycle: &mut Recycle<'_>, length: f64, shift: f64) -> Result<bool, Setback> {
        match recycle.try_step(&self.step, length) {
            Ok(()) => Ok(self.accepts(recycle, recycle.trial_residual(), length, shift)),
            Err(Setback::Refused(_)) => Ok(false),
            Err(setback) => Err(setback),
        }
    }

    /// Takes the longest acceptable part of the step, if there is one.
    fn search_line(&mut self, recycle: &mut Recycle<'_>, shift: f64) -> Result<bool, Setback> {
        let longest = recycle.longest(&self.step);
        if longest < 1e-6 && recycle.specs_move() {
            return Err(Setback::Stalled("a varied parameter is held at its bound".into()));
        }
        let lengths = (0..MOST_TRIES.max(self.trials) as i32).map(|tried| longest * 0.35_f64.powi(tried));
        if self.trials == 1 {
            for length in lengths {
                if self.try_length(recycle, length, shift)? {
                    return Ok(true);
                }
            }
            return Ok(false);
        }
        for lengths in lengths.collect::<Vec<_>>().chunks(self.trials) {
            let outcomes = recycle
                .try_steps(&lengths.iter().map(|&length| (&self.step[..], length)).collect::<Vec<_>>())?;
            for (trial, (outcome, &length)) in outcomes.iter().zip(lengths).enumerate() {
                if outcome
                    .as_ref()
                    .is_some_and(|(_, residual)| self.accepts(recycle, residual, length, shift))
                {
                    recycle.keep(trial);
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn substitute(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback> {
        self.keeps_jacobian = false;
        recycle.residual().clone_into(&mut self.step);
        recycle.advance(&self.step)
    }
}

impl Method for Newton {
    fn name(&self) -> &'static str {
        "newton"
    }

    fn fresh(&self) -> Box<dyn Method> {
        Box::new(Self::new().after_passes(self.passes).trials(self.trials))
    }

    fn step(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback> {
        self.steps_taken += 1;
        if self.steps_taken <= self.passes
            && !recycle.specs_move()
            && recycle.largest(recycle.residual()) > 1e-4
        {
            return self.substitute(recycle);
        }
        if self.keeps_jacobian
            && recycle.has_factors()
            && self.aim(recycle)
            && recycle.longest(&self.step) == 1.0
            && self.try_length(recycle, 1.0, 0.0)?
        {
            return Ok(());
        }
        match recycle.linearize() {
            Err(Setback::Refused(_)) if !recycle.specs_move() => return self.substitute(recycle),
            outcome => outcome?,
        }
        let mut least_shift = 0.0;
        for shift in SHIFTS {
            if shift >= least_shift && recycle.factor(shift).is_ok() && self.aim(recycle) {
                if self.search_line(recycle, shift)? {
                    return Ok(());
                }
                least_shift = RETREAT_SHIFT.max(5.0 * shift);
            }
        }
        if recycle.specs_move() {
            Err(Setback::Stalled("no step makes progress".into()))
        } else {
            self.substitute(recycle)
        }
    }

    fn patience(&self) -> usize {
        self.passes.saturating_add(25)
    }

    fn meets_specs(&self) -> bool {
        true
    }
}
