//! One trial phase on its way down the tangent plane distance (Michelsen, Fluid Phase Equilib. 9, 1982).

use super::kernel::Kernel;
use super::split::{SLOTS, Split};
use super::workspace::Evaluator;
use crate::linalg::{at_least, at_most, exp, largest, normalize, scale, sum_over, sums_over, update};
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
    /// A distance below minus this is more than a rounding error, where ln φ is of order 1.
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

    /// Starts at these mole fractions of a few components.
    pub(super) fn start_at(&mut self, fractions: &[(usize, f64)], feed: &[f64]) {
        self.ln_shares.fill(-30.0);
        self.composition.fill(0.0);
        for &(i, fraction) in fractions {
            (self.ln_shares[i], self.composition[i]) = (fraction.ln() - feed[i].ln(), fraction);
        }
    }

    /// Takes the step, and finds the composition.
    #[inline]
    fn advance(&mut self, feed: &[f64]) {
        update(&mut self.ln_shares, [&self.step], |ln_share, [step]| at_most(ln_share + step, 690.0));
        update(&mut self.composition, [feed, &self.ln_shares], |_, [z, ln_share]| {
            z * exp(at_least(ln_share, -500.0))
        });
        let ln_sum = normalize(&mut self.composition).ln();
        update(&mut self.ln_shares, [], |ln_share, []| ln_share - ln_sum);
    }

    /// Evaluates the model at the present composition, and at the temperature and pressure of `split`.
    #[inline]
    pub(super) fn evaluate(
        &mut self,
        kind: PhaseKind,
        wanted: Wanted,
        split: &Split,
        evaluator: &mut Evaluator,
    ) {
        let (temperature, pressure) = (split.state.temperature, split.state.pressure);
        let at = Conditions { kind, temperature, pressure, composition: &self.composition };
        evaluator.evaluate(&at, wanted, &mut self.residual);
    }

    /// Descends from the start, on the volume root of this `kind` for as long as that exists.
    pub(super) fn descend(
        &mut self,
        mut kind: PhaseKind,
        plane: &Plane,
        split: &Split,
        evaluator: &mut Evaluator,
    ) -> Outcome {
        let n = split.feed.len();
        let potentials = &plane.potentials[..n];
        let (mut distance, mut retreats, mut threshold) = (f64::INFINITY, 0, 0.0);
        for iteration in 0..100 {
            let newton = iteration >= SUBSTITUTIONS;
            self.evaluate(kind, Wanted { coupling: newton, ..Wanted::FUGACITY }, split, evaluator);
            let (ln_phi, ln_shares, step) =
                (&self.residual.ln_phi[..n], &self.ln_shares[..n], &mut self.step[..n]);
            let lacks = &mut self.previous[..n];
            update(lacks, [potentials, ln_phi, ln_shares], |_, [potential, ln_phi, ln_share]| {
                potential - ln_phi - ln_share
            });
            let [reached, size] = sums_over([&self.composition, lacks, ln_phi], |[x, lack, ln_phi]| {
                [-x * lack, x * ln_phi.abs()]
            });
            if reached.is_nan() || reached > distance + 0.1 * threshold {
                retreats += 1;
                if distance.is_infinite() || retreats > 12 {
                    break;
                }
                scale(step, -0.6);
                self.advance(&split.feed);
                scale(&mut self.step, -0.4 / 0.6);
                continue;
            }
            (distance, retreats, kind) = (reached, 0, self.residual.kind);
            threshold = plane.threshold * (1.0 + 0.05 * size);
            update(step, [lacks], |_, [lack]| lack + distance);
            let exact = newton && self.improve_step();
            std::mem::swap(&mut self.previous, &mut self.composition);
            self.advance(&split.feed);
            if distance >= -threshold && self.nears_existing(plane, split) {
                return Outcome::Joins;
            }
            // About twice what the step gains.
            let gain = sum_over([&self.composition, &self.previous, &self.step], |[x, before, step]| {
                (x - before) * step
            });
            let enough = if exact || distance < 0.0 { 0.05 } else { 2e-3 };
            if gain <= enough * distance.abs() + 1e-3 * threshold {
                break;
            }
        }
        if distance >= -threshold {
            return Outcome::Rests(distance);
        }
        // Back to the composition that has this distance.
        scale(&mut self.step, -1.0);
        self.advance(&split.feed);
        Outcome::Splits(distance)
    }

    /// Turns the step of substitution into Newton's, damped until it descends. Says whether it needed no damping.
    fn improve_step(&mut self) -> bool {
        let plain = largest(&self.step);
        for trust in [1.0, 0.999, 0.99, 0.96, 0.85, 0.6, 0.3] {
            if self.kernel.factor(&self.composition, 0.0, &[(&self.residual.coupling, trust)]) > 0.0 {
                self.kernel.solve(&mut self.step);
                let length = ((plain + 2.0) / largest(&self.step)).min(1.0);
                scale(&mut self.step, length);
                return trust == 1.0 && length == 1.0;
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
