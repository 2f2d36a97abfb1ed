//! One trial phase on its way down the tangent plane distance (Michelsen, Fluid Phase Equilib. 9, 1982).

use super::kernel::Kernel;
use super::split::{SLOTS, Split};
use super::workspace::Evaluator;
use crate::linalg::{add_scaled, at_least, at_most, dot, exp, largest, normalize, sum_over};
use crate::{Conditions, PhaseKind, Residual, Wanted};

/// Substitution is cheaper per step than Newton's method, and most trials end within this many.
const SUBSTITUTIONS: usize = 5;

/// The tangent plane of the existing phases.
#[derive(Debug, Default)]
pub(super) struct Plane {
    /// ln(fᵢ/zᵢP)
    pub potentials: Vec<f64>,
    /// How firmly each phase curves away from the plane: 1 for an ideal solution, 0 at a limit of stability.
    pub firmness: [f64; SLOTS],
    /// A distance below minus this is more than a rounding error.
    pub threshold: f64,
}

/// How a trial ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Outcome {
    /// Below the plane, at this distance.
    Splits(f64),
    /// In a minimum of its own, at this distance above the plane.
    Rests(f64),
    /// On its way to an existing phase.
    Joins,
}

/// A trial phase.
#[derive(Debug, Default)]
pub(super) struct Trial {
    /// ln(xᵢ/zᵢ)
    pub ln_shares: Vec<f64>,
    pub residual: Residual,
    composition: Vec<f64>,
    step: Vec<f64>,
    /// The composition before the step.
    previous: Vec<f64>,
    pub kernel: Kernel,
}

impl Trial {
    pub(super) fn resize(&mut self, n: usize) {
        for vector in [&mut self.ln_shares, &mut self.composition, &mut self.step, &mut self.previous] {
            vector.resize(n, 0.0);
        }
        self.residual.resize(n);
    }

    /// Starts at the composition that the shares give, which need be right only up to a factor.
    pub(super) fn start_at_shares(&mut self, feed: &[f64]) {
        let present =
            feed.iter().zip(&self.ln_shares).map(|(&z, &share)| if z > 0.0 { share } else { f64::MIN });
        self.step.fill(-present.fold(f64::MIN, at_least));
        self.advance(feed);
    }

    /// Starts at the composition that `write` makes of zeros. The shares are found by the first step.
    pub(super) fn start_at(&mut self, write: impl FnOnce(&mut [f64])) {
        self.composition.fill(0.0);
        write(&mut self.composition);
        self.ln_shares[0] = f64::NAN;
    }

    /// Takes the step, and finds the composition.
    #[inline]
    fn advance(&mut self, feed: &[f64]) {
        let n = feed.len();
        let (ln_shares, composition, step) =
            (&mut self.ln_shares[..n], &mut self.composition[..n], &self.step[..n]);
        for i in 0..n {
            ln_shares[i] = at_most(ln_shares[i] + step[i], 690.0);
            composition[i] = feed[i] * exp(at_least(ln_shares[i], -500.0));
        }
        let ln_sum = normalize(composition).ln();
        ln_shares.iter_mut().for_each(|ln_share| *ln_share -= ln_sum);
    }

    /// Descends from the start, on the volume root of this `kind` for as long as that exists.
    pub(super) fn descend(
        &mut self,
        mut kind: PhaseKind,
        plane: &Plane,
        split: &Split,
        evaluator: &mut Evaluator,
    ) -> Outcome {
        let (temperature, pressure, n) = (split.state.temperature, split.state.pressure, split.feed.len());
        let potentials = &plane.potentials[..n];
        let (mut distance, mut retreats) = (f64::INFINITY, 0);
        for iteration in 0..100 {
            let newton = iteration >= SUBSTITUTIONS;
            let at = Conditions { kind, temperature, pressure, composition: &self.composition };
            evaluator.evaluate(&at, Wanted { coupling: newton, ..Wanted::FUGACITY }, &mut self.residual);
            let (ln_phi, ln_shares, step) =
                (&self.residual.ln_phi[..n], &mut self.ln_shares[..n], &mut self.step[..n]);
            if iteration == 0 && ln_shares[0].is_nan() {
                ln_shares.copy_from_slice(potentials);
                add_scaled(ln_shares, -1.0, ln_phi);
                self.start_at_shares(&split.feed);
                kind = self.residual.kind;
                continue;
            }
            let lacks = &mut self.previous[..n];
            for i in 0..n {
                lacks[i] = potentials[i] - ln_phi[i] - ln_shares[i];
            }
            let reached = -dot(&self.composition, lacks);
            if reached.is_nan() || reached > distance + 0.1 * plane.threshold {
                retreats += 1;
                if distance.is_infinite() {
                    break;
                }
                // After many retreats the step is undone, so that the trial is the best one seen.
                let (gives_up, back) = (retreats > 12, if retreats >= 12 { 1.0 } else { 0.6 });
                if gives_up {
                    break;
                }
                step.iter_mut().for_each(|step| *step *= -back);
                self.advance(&split.feed);
                self.step.iter_mut().for_each(|step| *step *= (back - 1.0) / back);
                continue;
            }
            (distance, retreats, kind) = (reached, 0, self.residual.kind);
            for i in 0..n {
                step[i] = lacks[i] + distance;
            }
            let exact = newton && self.improve_step();
            std::mem::swap(&mut self.previous, &mut self.composition);
            self.advance(&split.feed);
            if distance >= -plane.threshold && self.nears_existing(plane, split) {
                return Outcome::Joins;
            }
            // About twice what the step gains.
            let gain = sum_over([&self.composition, &self.previous, &self.step], |[x, before, step]| {
                (x - before) * step
            });
            let enough = if exact || distance < 0.0 { 0.05 } else { 2e-3 };
            if gain <= enough * distance.abs() + 1e-3 * plane.threshold {
                break;
            }
        }
        if distance < -plane.threshold { Outcome::Splits(distance) } else { Outcome::Rests(distance) }
    }

    /// Turns the step of substitution into Newton's, damped until it descends. Says whether it needed no damping.
    fn improve_step(&mut self) -> bool {
        let plain = largest(&self.step);
        for trust in [1.0, 0.999, 0.99, 0.96, 0.85, 0.6, 0.3] {
            if self.kernel.factor(&self.composition, 0.0, &[(&self.residual.coupling, trust)]) > 0.0 {
                self.kernel.solve(&mut self.step);
                let scale = ((plain + 2.0) / largest(&self.step)).min(1.0);
                self.step.iter_mut().for_each(|step| *step *= scale);
                return trust == 1.0 && scale == 1.0;
            }
        }
        false
    }

    /// Whether the trial has entered the convex basin of an existing phase.
    #[inline]
    fn nears_existing(&self, plane: &Plane, split: &Split) -> bool {
        split.phases().iter().zip(plane.firmness).any(|(part, firmness)| {
            let gap = (self.residual.expansion - part.residual.expansion).abs();
            let vectors = [
                &self.composition,
                &part.composition,
                &self.ln_shares,
                &plane.potentials,
                &part.residual.ln_phi,
            ];
            let divergence = |[own, other, ln_share, potential, ln_phi]: [f64; 5]| {
                (own - other) * (ln_share - potential + ln_phi)
            };
            gap <= (0.3 * firmness + 1e-5) * part.residual.expansion
                && self.residual.kind == part.residual.kind
                && sum_over(vectors.map(|vector| &vector[..]), divergence) < 0.1 * firmness * firmness + 1e-10
        })
    }
}
