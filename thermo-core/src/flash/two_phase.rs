//! Two phases at a given temperature and pressure. This is the commonest flash, so it has a short way of its own.

use super::kernel::Kernel;
use super::split::Split;
use super::workspace::Evaluator;
use super::{ROUNDING, converged, fractions, is_at_rest};
use crate::Wanted;
use crate::linalg::{add_scaled, dot, exp, largest, max_over, sum_over, update};

/// Below this fraction of a phase, the Hessian in the amounts is too near to singular.
const LEAST_FRACTION: f64 = 1e-7;
/// Above this residual, substitution gains as much as Newton's method does, at a fraction of the cost.
const FAR: f64 = 0.1;
/// Substitution usually shrinks the residual by about this factor.
const USUAL_RATE: f64 = 0.1;

/// Scratch space for [`converge`](Self::converge).
#[derive(Debug, Default)]
pub(super) struct TwoPhase {
    kernel: Kernel,
    /// xᵢyᵢ/zᵢ, when the kernel was factored.
    weights: Vec<f64>,
    step: Vec<f64>,
}

impl TwoPhase {
    /// Converges two phases by Newton's method on the Gibbs energy, in the K-values (Michelsen, Fluid Phase
    /// Equilib. 9, 1982). It has no safeguards: at the first sign of trouble it stops and returns `None`.
    ///
    /// The phases end up with their enthalpies, but no derivatives.
    pub(super) fn converge(
        &mut self,
        split: &mut Split,
        evaluator: &mut Evaluator,
        is_cold: bool,
    ) -> Option<()> {
        let n = split.feed.len();
        self.weights.resize(n, 0.0);
        self.step.resize(n, 0.0);
        let (step, weights) = (&mut self.step[..n], &mut self.weights[..n]);
        let [reference, ln_k, ..] = &mut split.state.ln_pulls;
        add_scaled(ln_k, -1.0, reference);
        reference.fill(0.0);
        let (mut miss, mut factored) = (f64::INFINITY, false);
        // Newton's method with dense factors costs about as much as this many steps of substitution.
        let patience = (n / 8) as i32;
        let (mut substitutions, mut before) = (0, split.state.fractions);
        for round in 0..16 + 2 * patience {
            let iteration = round - substitutions;
            balance(split)?;
            // The last step can do with old factors, and the first from estimated K-values with none.
            let refactors = if factored { miss >= 1e-6 } else { round > 0 || !is_cold };
            split.evaluate(evaluator, Wanted { enthalpy: true, slopes: false, coupling: refactors });

            let [first, second, ..] = &split.parts;
            let ln_k = &mut split.state.ln_pulls[1][..n];
            let (first_phi, second_phi) = (&first.residual.ln_phi[..n], &second.residual.ln_phi[..n]);
            update(step, [first_phi, second_phi, ln_k], |_, [first, second, ln_k]| (first - second) - ln_k);
            let size = max_over([first_phi, second_phi], |[a, b]| a.abs() + b.abs());
            let last = std::mem::replace(&mut miss, largest(step) / (1.0 + 0.05 * size));
            if !sum_over([step], |[lack]| lack).is_finite() {
                return None;
            }
            if converged(miss, last) && is_at_rest(miss, &split.state.fractions[..2], &before) {
                split.relabel();
                return (!split.merge_twins()).then_some(());
            }
            if miss > last && round > 1 {
                return None;
            }

            before = split.state.fractions;
            let fractions = &mut split.state.fractions;
            let is_dense = first.residual.coupling.factors().is_none();
            let rate = if round < 2 { USUAL_RATE } else { miss / last };
            if is_dense && !factored && miss * rate.powi(patience) < ROUNDING {
                substitutions += 1;
            } else if refactors && (miss < FAR || iteration > 1 || !is_dense) {
                update(weights, [&first.composition, &second.shares], |_, [x, share]| x * share);
                let terms =
                    [(&second.residual.coupling, fractions[0]), (&first.residual.coupling, fractions[1])];
                factored = self.kernel.factor(weights, -1.0, &terms) > 0.0;
                if !factored && iteration > 2 {
                    return None;
                }
            }
            if factored {
                self.kernel.solve(step);
                let moved = dot(step, weights);
                update(step, [], |step, []| step - moved);
                let grown = moved * fractions[0] * fractions[1];
                if largest(step) > 2.0 + 2.0 * miss * (1.0 + 0.05 * size) {
                    return None;
                }
                // Only a guess: the balance finds the fractions.
                if -fractions[1] < grown && grown < fractions[0] {
                    (fractions[0], fractions[1]) = (fractions[0] - grown, fractions[1] + grown);
                }
            }
            add_scaled(ln_k, 1.0, step);
        }
        None
    }
}

/// [`Split::balance`] for two phases that both exist, with K-values of ordinary size and no ln pulls in the first.
#[inline]
fn balance(split: &mut Split) -> Option<()> {
    let ([first, second, ..], ln_k, feed) = (&mut split.parts, &split.state.ln_pulls[1], &split.feed);
    (largest(ln_k) < 300.0).then_some(())?;
    first.shares.fill(1.0);
    update(&mut second.shares, [ln_k], |_, [ln_k]| exp(ln_k));
    let fractions = &mut split.state.fractions;
    let [a, b] = fractions::of_two(feed, [&first.shares, &second.shares], [fractions[0], fractions[1]]);
    (fractions[0], fractions[1]) = (a, b);
    (a > LEAST_FRACTION && b > LEAST_FRACTION).then_some(())?;
    update(&mut split.totals, [&second.shares], |_, [k]| a + b * k);
    update(&mut first.shares, [&split.totals], |_, [total]| total.recip());
    update(&mut second.shares, [&first.shares], |k, [share]| k * share);
    for part in [&mut *first, second] {
        update(&mut part.composition, [feed, &part.shares], |_, [z, share]| z * share);
    }
    (first.sum, second.sum) = (1.0, 1.0);
    Some(())
}
