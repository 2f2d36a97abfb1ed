//! The flash at a given temperature and pressure: descent on the Gibbs energy, one phase at a time.

use super::linear::{Border, composition_slopes, mismatch};
use super::stability::MARGINAL;
use super::{Saved, Solver, converged, is_at_rest};
use crate::linalg::{add_scaled, dot, largest, scale, sum_over};
use crate::{PhaseKind, Wanted};

/// Whether one G/RT is below another by more than their rounding errors.
fn is_lower(gibbs: f64, than: f64) -> bool {
    gibbs < than - 1e-13 * (1.0 + gibbs.abs())
}

/// How far the steps of a descent go.
#[derive(Clone, Copy, PartialEq)]
enum Pace {
    /// As far as the Gibbs energy falls.
    Full,
    /// A part of a step of substitution until the answer is near, for where the energy is no guide.
    Creeping,
}

/// That part.
const CREEP: f64 = 0.1;

impl Solver {
    /// Starts from a vapor and a liquid with the estimated K-values.
    pub(super) fn start_cold(&mut self, temperature: f64, pressure: f64) {
        let (state, ln_k) = (&mut self.split.state, &mut self.scratch);
        self.evaluator.mixture().estimate_ln_k(temperature, pressure, ln_k);
        (state.temperature, state.pressure, state.count) = (temperature, pressure, 0);
        state.push(PhaseKind::Liquid, 0.5, ln_k.iter().map(|_| 0.0));
        state.push(PhaseKind::Vapor, 0.5, ln_k.iter().copied());
    }

    /// Finds the stable phases without a start.
    pub(super) fn flash_cold(&mut self, temperature: f64, pressure: f64) -> Option<()> {
        self.start_cold(temperature, pressure);
        self.flash_isothermal(true)
    }

    /// Finds the stable phases from the present ones, or failing that from none.
    pub(super) fn flash_from_anywhere(&mut self) -> Option<()> {
        self.flash_isothermal(false)
            .or_else(|| self.flash_cold(self.split.state.temperature, self.split.state.pressure))
    }

    /// Finds the stable phases at the present temperature and pressure, starting from the present ones.
    fn flash_isothermal(&mut self, is_cold: bool) -> Option<()> {
        let is_pair = self.split.state.count == 2;
        let quick =
            is_pair && self.two_phase.converge(&mut self.split, &mut self.evaluator, is_cold).is_some();
        if !quick && self.minimize().is_none() {
            // The feed as one phase cannot fail to converge, and the stability test goes on from there.
            self.split.state.count = 1;
            self.minimize()?;
        }
        let mut pace = Pace::Full;
        for _ in 0..24 {
            let Some(distance) = self.find_phase() else { return Some(()) };
            let (count, gibbs) = (self.split.state.count, self.split.gibbs_energy());
            self.save(Saved::Stable);
            let grown = self.grow_phase(distance, gibbs, pace);
            if grown.is_some_and(|lower| self.split.state.count > count || is_lower(lower, gibbs)) {
                pace = Pace::Full;
                continue;
            }
            if distance >= -MARGINAL {
                // A split that rounding cannot tell from none is not one.
                self.restore(Saved::Stable);
                return self.minimize().map(drop);
            }
            // What a phase of traces gains does not show in the Gibbs energy, so it may have replaced another or lost
            // its way.
            if grown.is_none() {
                (pace == Pace::Full).then(|| self.restore(Saved::Stable))?;
                self.minimize()?;
            }
            pace = Pace::Creeping;
        }
        None
    }

    /// Adds the phase that was found at this tangent plane distance to an equilibrium whose G/RT is `gibbs`, and
    /// returns the G/RT of the next one.
    fn grow_phase(&mut self, distance: f64, gibbs: f64, pace: Pace) -> Option<f64> {
        let (count, n) = (self.split.state.count, self.split.feed.len());
        self.stability.add_to(&mut self.split, 0.0);
        self.save(Saved::Step);
        // The first step makes the new phase grow, and is shortened like any other if it overshoots.
        self.step.clear();
        self.step.resize((count - 1) * n, 0.0);
        let excess = if pace == Pace::Full { self.stability.excess(&self.split, distance) } else { 1e-3 };
        self.step.resize(count * n, excess);
        self.advance(1.0);
        if count == 1 && pace == Pace::Full {
            let quick = self.two_phase.converge(&mut self.split, &mut self.evaluator, false);
            if let Some(lower) =
                quick.map(|()| self.split.gibbs_energy()).filter(|&lower| is_lower(lower, gibbs))
            {
                return Some(lower);
            }
            self.restore(Saved::Step);
            self.advance(1.0);
        }
        self.minimize_below(gibbs, pace)
    }

    /// Descends to an equilibrium among the present phases, or those of them that survive, and returns its G/RT.
    pub(super) fn minimize(&mut self) -> Option<f64> {
        self.minimize_below(f64::INFINITY, Pace::Full)
    }

    /// The same, after a step from a saved state whose G/RT is `gibbs`.
    fn minimize_below(&mut self, mut gibbs: f64, pace: Pace) -> Option<f64> {
        let (mut miss, is_guarded) = (f64::INFINITY, gibbs.is_finite());
        let (mut retreats, mut substituted) = (0, true);
        let (unstable, newest) = (gibbs, self.split.state.count - 1);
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
            let count = self.split.state.count;
            self.split.evaluate(&mut self.evaluator, Wanted { coupling: count > 1, ..Wanted::VALUES });
            let reached = self.split.gibbs_energy();
            // A new phase that swallows an old one whole has only taken its place.
            let was_bulk = |k: usize| self.saved[Saved::Step as usize].fractions[k] > 1e-6;
            let floods = vanished(self).is_some_and(was_bulk) && !is_lower(reached, gibbs);
            // One that vanishes leads back to the unstable state, though with traces the energy does not show it.
            let relapses =
                count == newest + 1 && vanished(self) == Some(newest) && !is_lower(reached, unstable);
            let overshoots = is_guarded && gibbs.is_finite() && retreats < 8 && (floods || relapses);
            if reached.is_nan() || is_lower(gibbs, reached) || overshoots {
                retreats += 1;
                if gibbs.is_infinite() || retreats > 30 {
                    return None;
                }
                self.restore(Saved::Step);
                scale(&mut self.step, 0.4);
                if !substituted && largest(&self.step) < 0.1 * largest(&self.lack) {
                    self.step.clone_from(&self.lack);
                    substituted = true;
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
            let (now, before) =
                (&self.split.state.fractions[..count], &self.saved[Saved::Step as usize].fractions);
            if converged(miss, last) && (iteration > 200 || is_at_rest(miss, now, before)) {
                return Some(gibbs);
            }
            self.save(Saved::Step);
            if pace == Pace::Creeping && miss > 1e-2 {
                scale(&mut self.step, CREEP);
                substituted = true;
            } else {
                substituted = (iteration < 2 && miss > 0.5 && !is_guarded) || !self.descend();
            }
            self.advance(1.0);
        }
        None
    }

    /// Turns the step of substitution into Newton's, damped until it descends. Says whether it did.
    fn descend(&mut self) -> bool {
        std::mem::swap(&mut self.lack, &mut self.step);
        // Only beside a critical point is a step with so small a residual not Newton's, and there it needs less damping.
        let is_flat = largest(&self.lack) < 1e-7;
        let trusts = [1.0, 0.999_999, 0.999_99, 0.9999, 0.999, 0.99, 0.96, 0.85, 0.6, 0.3];
        for trust in trusts.into_iter().filter(|&trust| is_flat || trust == 1.0 || trust <= 0.9999) {
            if self.linear.factor(&self.split, None, trust) != Some(true) {
                continue;
            }
            let mut border = Border::default();
            self.step.clone_from(&self.lack);
            self.linear.solve(&mut self.step, &mut border);
            if largest(&self.lack) < 1e-9 || self.gain(&border) >= 0.0 {
                let length = ((largest(&self.lack) + 2.0) / largest(&self.step)).min(1.0);
                scale(&mut self.step, length);
                let fractions = &mut self.split.state.fractions;
                if let ([first, second], true) = (&mut fractions[..self.split.state.count], length == 1.0) {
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
            let x = &split.parts[k].composition[..];
            gain += border[k - 1] * dot(x, lack);
            for (l, step) in (1..).zip(self.step.chunks_exact(n)) {
                composition_slopes(split, k, l, &mut self.scratch, &mut self.spare);
                let term = |[x, lack, step, by_ln_k, by_fraction]: [f64; 5]| {
                    x * lack * (by_ln_k * step + by_fraction * border[l - 1])
                };
                gain +=
                    split.state.fractions[k] * sum_over([x, lack, step, &self.scratch, &self.spare], term);
            }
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
