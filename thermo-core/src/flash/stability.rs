//! The search for a phase that would lower the Gibbs energy (Michelsen, Fluid Phase Equilib. 9, 1982).
//!
//! Each trial phase descends on the tangent plane distance until that is negative, has a positive minimum, or the
//! trial is plainly on its way to a phase that exists already.

use super::kernel::Kernel;
use super::split::{SLOTS, Split};
use super::workspace::Evaluator;
use crate::linalg::{add_scaled, at_least, dot, largest, normalize};
use crate::{Conditions, PhaseKind, Residual, Wanted};

/// A tangent plane distance below minus this proves a split. Rounding errors are about a tenth of it.
const THRESHOLD: f64 = 1e-12;
/// Substitution is cheaper per step, and most trials end within this many.
const SUBSTITUTIONS: usize = 4;
/// How many of the most active components start a trial of their own.
const SEEDS: usize = 3;

/// Where a trial phase starts.
#[derive(Clone, Copy, Debug)]
enum Start {
    /// The ideal gas with the fugacities of the existing phases.
    IdealGas,
    /// The ideal liquid solution with those fugacities.
    IdealSolution,
    /// An existing phase times the estimated K-values to a power.
    Wilson(usize, f64),
    /// An existing phase on its other volume root.
    OtherRoot(usize),
    /// Halfway between two existing phases.
    Between(usize, usize),
    /// A component as a pure liquid.
    Pure(usize),
}

/// A trial phase, and what all trials against one state share.
#[derive(Debug, Default)]
pub(super) struct Stability {
    /// ln(fᵢ/zᵢP) of the existing phases.
    potentials: Vec<f64>,
    estimated_ln_k: Vec<f64>,
    /// ln φ of each pure liquid, estimated.
    pure_liquids: Vec<f64>,
    activities: Vec<f64>,
    /// For each existing phase, the determinant of its Hessian over that of an ideal solution, up to 1.
    convexities: [f64; SLOTS],
    kind: PhaseKind,
    /// ln(xᵢ/zᵢ) of the trial.
    ln_shares: Vec<f64>,
    composition: Vec<f64>,
    residual: Residual,
    step: Vec<f64>,
    /// The composition before the step.
    previous: Vec<f64>,
    kernel: Kernel,
}

impl Stability {
    pub(super) fn resize(&mut self, n: usize) {
        let Self {
            potentials,
            estimated_ln_k,
            pure_liquids,
            activities,
            ln_shares,
            composition,
            step,
            previous,
            ..
        } = self;
        for vector in
            [potentials, estimated_ln_k, pure_liquids, activities, ln_shares, composition, step, previous]
        {
            vector.resize(n, 0.0);
        }
        self.residual.resize(n);
    }

    /// Looks for a phase that `split` lacks, and returns its tangent plane distance. The phases of `split` must be
    /// at equilibrium with each other, and have their couplings.
    pub(super) fn search(&mut self, split: &Split, evaluator: &mut Evaluator) -> Option<f64> {
        let (t, p, count) = (split.state.temperature, split.state.pressure, split.state.count);
        split.potentials(&mut self.potentials);
        for (convexity, part) in self.convexities.iter_mut().zip(split.phases()) {
            *convexity =
                self.kernel.factor(&part.composition, &[(&part.residual.coupling, 1.0)]).clamp(0.0, 1.0);
        }
        evaluator.mixture().estimate_ln_k(t, p, &mut self.estimated_ln_k);
        self.pure_liquids.copy_from_slice(&self.estimated_ln_k);
        evaluator.estimate_pure_liquids(t, p, &mut self.pure_liquids);
        for i in 0..split.feed.len() {
            self.activities[i] = split.feed[i] * (self.potentials[i] - self.pure_liquids[i]).min(600.0).exp();
        }

        let has_liquid = split.phases().iter().any(|part| part.residual.kind == PhaseKind::Liquid);
        let seeks_liquid = !has_liquid || evaluator.mixture().model().splits_liquids();
        let mut trial = |this: &mut Self, start| this.descend(start, split, evaluator);
        let mut found = trial(self, Start::IdealGas);
        if !seeks_liquid {
            return found;
        }
        found = found.or_else(|| trial(self, Start::IdealSolution));
        for _ in 0..SEEDS {
            let by_activity = |a: &usize, b: &usize| self.activities[*a].total_cmp(&self.activities[*b]);
            let Some(i) = (0..split.feed.len()).max_by(by_activity).filter(|&i| self.activities[i] > 0.0)
            else {
                break;
            };
            self.activities[i] = 0.0;
            found = found.or_else(|| trial(self, Start::Pure(i)));
        }
        for k in 0..count {
            found = found.or_else(|| trial(self, Start::OtherRoot(k)));
            for power in [1.0, -1.0, 1.0 / 3.0, -1.0 / 3.0] {
                found = found.or_else(|| trial(self, Start::Wilson(k, power)));
            }
            for l in 0..k {
                found = found.or_else(|| trial(self, Start::Between(k, l)));
            }
        }
        found
    }

    /// Adds the phase that [`search`](Self::search) found to `split`, with a fraction of zero.
    pub(super) fn add_to(&self, split: &mut Split) {
        split.substitute();
        split.state.push(self.residual.kind, 0.0, self.residual.ln_phi.iter().map(|ln_phi| -ln_phi));
    }

    /// Sets the trial's shares, up to a factor, and its root.
    fn begin(&mut self, start: Start, split: &Split) {
        let n = split.feed.len();
        let ln_phi = |k: usize| &split.parts[k].residual.ln_phi[..n];
        let shares = &mut self.ln_shares[..n];
        shares.copy_from_slice(&self.potentials);
        self.kind = PhaseKind::Liquid;
        match start {
            Start::IdealGas => self.kind = PhaseKind::Vapor,
            Start::IdealSolution => add_scaled(shares, -1.0, &self.pure_liquids),
            Start::Wilson(k, power) => {
                add_scaled(shares, -1.0, ln_phi(k));
                add_scaled(shares, power, &self.estimated_ln_k);
                if power == 1.0 {
                    self.kind = PhaseKind::Vapor;
                }
            }
            Start::OtherRoot(k) => {
                add_scaled(shares, -1.0, ln_phi(k));
                if split.parts[k].residual.kind == PhaseKind::Liquid {
                    self.kind = PhaseKind::Vapor;
                }
            }
            Start::Between(k, l) => {
                for i in 0..n {
                    shares[i] = (split.parts[k].shares[i] + split.parts[l].shares[i]).ln();
                }
            }
            Start::Pure(i) => {
                shares.fill(-100.0);
                shares[i] = -split.feed[i].ln();
            }
        }
    }

    /// Finds the composition from the shares, and normalizes both.
    fn compose(&mut self, feed: &[f64]) {
        let top = feed
            .iter()
            .zip(&self.ln_shares)
            .fold(f64::MIN, |top, (&z, &share)| if z > 0.0 { at_least(top, share) } else { top });
        for ((x, z), ln_share) in self.composition.iter_mut().zip(feed).zip(&self.ln_shares) {
            *x = z * (ln_share - top).clamp(-600.0, 0.0).exp();
        }
        let ln_sum = normalize(&mut self.composition).ln() + top;
        self.ln_shares.iter_mut().for_each(|ln_share| *ln_share -= ln_sum);
    }

    /// Runs one trial, and returns its tangent plane distance if that is negative.
    fn descend(&mut self, start: Start, split: &Split, evaluator: &mut Evaluator) -> Option<f64> {
        let (temperature, pressure, n) = (split.state.temperature, split.state.pressure, split.feed.len());
        self.begin(start, split);
        self.compose(&split.feed);
        let threshold = THRESHOLD * (1.0 + 0.05 * dot(&split.feed, &self.potentials).abs());
        let (mut distance, mut retreats) = (f64::INFINITY, 0);
        for iteration in 0..100 {
            let newton = iteration >= SUBSTITUTIONS;
            let at = Conditions { kind: self.kind, temperature, pressure, composition: &self.composition };
            evaluator.evaluate(&at, Wanted { coupling: newton, ..Wanted::FUGACITY }, &mut self.residual);
            let lack = |i: usize| self.potentials[i] - self.residual.ln_phi[i] - self.ln_shares[i];
            let reached = -(0..n).map(|i| self.composition[i] * lack(i)).sum::<f64>();
            if reached.is_nan() || reached > distance + 0.1 * threshold {
                retreats += 1;
                if iteration == 0 || retreats > 12 {
                    break;
                }
                add_scaled(&mut self.ln_shares, -0.6, &self.step);
                self.step.iter_mut().for_each(|step| *step *= 0.4);
                self.compose(&split.feed);
                continue;
            }
            (distance, retreats, self.kind) = (reached, 0, self.residual.kind);
            for i in 0..n {
                self.step[i] = lack(i) + distance;
            }
            let exact = newton && self.improve_step();
            add_scaled(&mut self.ln_shares, 1.0, &self.step);
            std::mem::swap(&mut self.previous, &mut self.composition);
            self.compose(&split.feed);

            // About twice what the step gains.
            let gain: f64 = (0..n).map(|i| (self.composition[i] - self.previous[i]) * self.step[i]).sum();
            let enough = if exact || distance < 0.0 { 0.05 } else { 1e-3 };
            if distance >= -threshold && self.nears_existing(split) {
                return None;
            }
            if gain <= enough * distance.abs() + 1e-3 * threshold {
                break;
            }
        }
        (distance < -threshold && retreats <= 12).then_some(distance)
    }

    /// Turns the step of substitution into Newton's, damped until it descends. Says whether it needed no damping.
    fn improve_step(&mut self) -> bool {
        let plain = largest(&self.step);
        for trust in [1.0, 0.999, 0.99, 0.96, 0.85, 0.6, 0.3] {
            if self.kernel.factor(&self.composition, &[(&self.residual.coupling, trust)]) > 0.0 {
                self.kernel.solve(&mut self.step);
                let scale = ((plain + 2.0) / largest(&self.step)).min(1.0);
                self.step.iter_mut().for_each(|step| *step *= scale);
                return trust == 1.0 && scale == 1.0;
            }
        }
        false
    }

    /// Whether the trial has entered the convex basin of an existing phase.
    fn nears_existing(&self, split: &Split) -> bool {
        split.phases().iter().zip(self.convexities).any(|(part, convexity)| {
            let ratio = self.residual.expansion / part.residual.expansion;
            let reach = convexity * convexity;
            if (ratio - 1.0).abs() > 0.3 * convexity + 1e-5 {
                return false;
            }
            let ln_ratio = |i: usize| self.ln_shares[i] - self.potentials[i] + part.residual.ln_phi[i];
            let gaps = self.composition.iter().zip(&part.composition).map(|(own, other)| own - other);
            gaps.enumerate().map(|(i, gap)| gap * ln_ratio(i)).sum::<f64>() < 0.05 * reach + 1e-10
        })
    }
}
