//! The flash at a given temperature and pressure: descent on the Gibbs energy, one phase at a time.

use super::linear::{Border, mismatch, relative_changes};
use super::{Saved, Solver, converged};
use crate::linalg::{add_scaled, largest};
use crate::{PhaseKind, Wanted};

/// What a Newton step and a stability test need of each phase.
const WANTED: Wanted = Wanted { enthalpy: true, slopes: false, coupling: true };
/// The rounding error of G/RT, relative to 1 + |G/RT|.
const NOISE: f64 = 1e-13;

impl Solver {
    /// Starts from a vapor and a liquid with the estimated K-values.
    pub(super) fn start_cold(&mut self, temperature: f64, pressure: f64) {
        let (state, ln_k) = (&mut self.split.state, &mut self.scratch);
        self.evaluator.mixture().estimate_ln_k(temperature, pressure, ln_k);
        (state.temperature, state.pressure, state.count) = (temperature, pressure, 0);
        state.push(PhaseKind::Liquid, 0.5, ln_k.iter().map(|_| 0.0));
        state.push(PhaseKind::Vapor, 0.5, ln_k.iter().copied());
    }

    /// Finds the stable phases at the present temperature and pressure, starting from the present ones.
    pub(super) fn flash_isothermal(&mut self) -> Option<()> {
        let gibbs = self.minimize().or_else(|| {
            // The feed as one phase cannot fail to converge, and the stability test goes on from there.
            self.split.state.count = 1;
            self.minimize()
        })?;
        self.stabilize(gibbs)
    }

    /// Adds phases to an equilibrium for as long as that lowers its Gibbs energy.
    fn stabilize(&mut self, mut gibbs: f64) -> Option<()> {
        self.limited = false;
        for _ in 0..12 {
            let Some(distance) = self.stability.search(&self.split, &mut self.evaluator) else {
                return Some(());
            };
            let count = self.split.state.count;
            self.save(Saved::Stable);
            self.stability.add_to(&mut self.split);
            let mut lower = self.minimize();
            let limited = lower.is_some() && self.split.state.count > self.max_phases();
            if limited {
                lower = self.drop_a_phase();
            }
            match lower {
                Some(lower)
                    if self.split.state.count > count || lower < gibbs - NOISE * (1.0 + gibbs.abs()) =>
                {
                    gibbs = lower;
                }
                // A split that rounding cannot tell from none is not one.
                _ if limited || distance > -1e-8 => {
                    self.limited = limited;
                    self.restore(Saved::Stable);
                    return self.minimize().map(drop);
                }
                _ => return None,
            }
        }
        None
    }

    /// Of a state with one phase too many, keeps the phases whose equilibrium has the least Gibbs energy.
    fn drop_a_phase(&mut self) -> Option<f64> {
        self.save(Saved::Crowded);
        let mut least = f64::INFINITY;
        for k in 0..self.split.state.count {
            self.restore(Saved::Crowded);
            self.split.remove(k);
            if let Some(gibbs) = self.minimize().filter(|&gibbs| gibbs < least) {
                least = gibbs;
                self.save(Saved::Best);
            }
        }
        least.is_finite().then(|| self.restore(Saved::Best))?;
        self.minimize()
    }

    /// Descends to an equilibrium among the present phases, or those of them that survive, and returns its G/RT.
    pub(super) fn minimize(&mut self) -> Option<f64> {
        let (mut gibbs, mut miss) = (f64::INFINITY, f64::INFINITY);
        let (mut retreats, mut substituted) = (0, true);
        for iteration in 0..300 {
            self.split.balance();
            let vanished = |solver: &Self| {
                let state = &solver.split.state;
                state.fractions[..state.count].iter().position(|&fraction| fraction == 0.0)
            };
            if let Some(k) = vanished(self).filter(|_| gibbs.is_infinite()) {
                self.split.remove(k);
                continue;
            }
            self.split.evaluate(&mut self.evaluator, WANTED);
            let reached = self.split.gibbs_energy();
            if reached.is_nan() || reached > gibbs + NOISE * (1.0 + gibbs.abs()) {
                retreats += 1;
                if gibbs.is_infinite() || retreats > 16 {
                    return None;
                }
                self.restore(Saved::Step);
                if retreats == 5 && !substituted {
                    self.split.balance();
                    self.split.evaluate(&mut self.evaluator, WANTED);
                    mismatch(&self.split, &mut self.step);
                } else {
                    self.step.iter_mut().for_each(|step| *step *= 0.4);
                }
                self.advance(1.0);
                continue;
            }
            (gibbs, retreats) = (reached, 0);
            self.split.relabel();
            if vanished(self).map(|k| self.split.remove(k)).is_some() || self.split.merge_twins() {
                (gibbs, miss) = (f64::INFINITY, f64::INFINITY);
                continue;
            }
            if self.split.state.count > 2 {
                self.split.lead_with_largest();
            }
            let last = std::mem::replace(&mut miss, mismatch(&self.split, &mut self.step));
            if converged(miss, last) {
                return Some(gibbs);
            }
            self.save(Saved::Step);
            substituted = (iteration < 2 && miss > 0.5) || !self.descend();
            self.advance(1.0);
        }
        None
    }

    /// Turns the step of substitution into Newton's, damped until it descends. Says whether it did.
    fn descend(&mut self) -> bool {
        std::mem::swap(&mut self.lack, &mut self.step);
        for trust in [1.0, 0.9999, 0.999, 0.99, 0.96, 0.85, 0.6, 0.3] {
            if self.linear.factor(&self.split, None, trust) != Some(true) {
                continue;
            }
            let mut border = Border::default();
            self.step.clone_from(&self.lack);
            self.linear.solve(&mut self.step, &mut border);
            if self.gain(&border) >= -1e-24 {
                let scale = ((largest(&self.lack) + 2.0) / largest(&self.step)).min(1.0);
                self.step.iter_mut().for_each(|step| *step *= scale);
                let fractions = &mut self.split.state.fractions;
                if let ([first, second], true) = (&mut fractions[..self.split.state.count], scale == 1.0) {
                    // Only a guess: the balance finds the fractions.
                    (*first, *second) = (*first - border[0], *second + border[0]);
                }
                return true;
            }
        }
        self.step.clone_from(&self.lack);
        false
    }

    /// How fast G/RT falls along the step.
    fn gain(&mut self, border: &Border) -> f64 {
        let (split, n) = (&self.split, self.split.feed.len());
        let mut gain = 0.0;
        for (k, lack) in (1..).zip(self.lack.chunks_exact(n)) {
            relative_changes(split, k, &self.step, border, &mut self.scratch);
            let terms = split.parts[k].composition.iter().zip(&self.scratch).zip(lack);
            let fraction = split.state.fractions[k];
            gain +=
                terms.map(|((x, change), lack)| x * (fraction * change + border[k - 1]) * lack).sum::<f64>();
        }
        gain
    }

    /// Moves the ln K by `length` times the step.
    pub(super) fn advance(&mut self, length: f64) {
        let steps = self.step.chunks_exact(self.split.feed.len());
        for (ln_pulls, step) in self.split.state.ln_pulls[1..].iter_mut().zip(steps) {
            add_scaled(ln_pulls, length, step);
        }
    }
}
