//! Two phases at a given temperature and pressure. This is the commonest flash, so it has a short way of its own.

use super::kernel::Kernel;
use super::split::Split;
use super::workspace::Evaluator;
use super::{converged, fractions};
use crate::Wanted;
use crate::linalg::{at_least, at_most, dot, exp, largest, max_over, sum_over};

/// Below this fraction of a phase, the Hessian in the amounts is too near to singular.
const LEAST_FRACTION: f64 = 1e-7;
/// Above this residual, substitution gains as much as Newton's method does, at a fraction of the cost.
const FAR: f64 = 0.1;

/// Scratch space for [`converge`](Self::converge).
#[derive(Debug, Default)]
pub(super) struct Pair {
    kernel: Kernel,
    /// xᵢyᵢ/zᵢ, when the kernel was factored.
    weights: Vec<f64>,
    step: Vec<f64>,
}

impl Pair {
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
        let (mut miss, mut factored) = (f64::INFINITY, false);
        for iteration in 0..16 {
            balance(split)?;
            // The last step can do with old factors, and the first from estimated K-values with none.
            let refactors = if factored { miss >= 1e-6 } else { iteration > 0 || !is_cold };
            split.evaluate(evaluator, Wanted { enthalpy: true, slopes: false, coupling: refactors });

            let [first, second, ..] = &split.parts;
            let [ln_first, ln_second, ..] = &mut split.state.ln_pulls;
            let (ln_first, ln_second) = (&ln_first[..n], &mut ln_second[..n]);
            let (first_phi, second_phi) = (&first.residual.ln_phi[..n], &second.residual.ln_phi[..n]);
            for i in 0..n {
                step[i] = (first_phi[i] - second_phi[i]) - (ln_second[i] - ln_first[i]);
            }
            let size = max_over([first_phi, second_phi], |[a, b]| a.abs() + b.abs());
            let last = std::mem::replace(&mut miss, largest(step) / (1.0 + 0.05 * size));
            if !sum_over([step], |[lack]| lack).is_finite() {
                return None;
            }
            if converged(miss, last) {
                split.relabel();
                return (!split.merge_twins()).then_some(());
            }
            if miss > last && iteration > 1 {
                return None;
            }

            let fractions = &mut split.state.fractions;
            if refactors && (miss < FAR || iteration > 1 || first.residual.coupling.factors().is_some()) {
                let (composition, shares) = (&first.composition[..n], &second.shares[..n]);
                for i in 0..n {
                    weights[i] = composition[i] * shares[i];
                }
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
                step.iter_mut().for_each(|step| *step -= moved);
                let grown = moved * fractions[0] * fractions[1];
                if largest(step) > 2.0 + 2.0 * miss * (1.0 + 0.05 * size) {
                    return None;
                }
                // Only a guess: the balance finds the fractions.
                if -fractions[1] < grown && grown < fractions[0] {
                    (fractions[0], fractions[1]) = (fractions[0] - grown, fractions[1] + grown);
                }
            }
            ln_second.iter_mut().zip(&*step).for_each(|(ln_pull, step)| *ln_pull += step);
        }
        None
    }
}

/// [`Split::balance`] for two phases that both exist, with K-values of ordinary size.
#[inline]
fn balance(split: &mut Split) -> Option<()> {
    let n = split.feed.len();
    let ([first, second, ..], [ln_first, ln_second, ..]) = (&mut split.parts, &mut split.state.ln_pulls);
    let (ln_first, ln_second, feed) = (&mut ln_first[..n], &mut ln_second[..n], &split.feed[..n]);
    let (first_shares, second_shares) = (&mut first.shares[..n], &mut second.shares[..n]);
    for i in 0..n {
        (ln_first[i], ln_second[i]) = (0.0, ln_second[i] - ln_first[i]);
        (first_shares[i], second_shares[i]) = (1.0, exp(at_most(at_least(ln_second[i], -300.0), 300.0)));
    }
    let fractions = &mut split.state.fractions;
    let [a, b] = fractions::of_two(feed, [first_shares, second_shares], [fractions[0], fractions[1]]);
    (fractions[0], fractions[1]) = (a, b);
    if !(a > LEAST_FRACTION && b > LEAST_FRACTION && largest(ln_second) < 300.0) {
        return None;
    }
    let (x, y, totals) = (&mut first.composition[..n], &mut second.composition[..n], &mut split.totals[..n]);
    for i in 0..n {
        totals[i] = a + b * second_shares[i];
        first_shares[i] = totals[i].recip();
        second_shares[i] *= first_shares[i];
        (x[i], y[i]) = (feed[i] * first_shares[i], feed[i] * second_shares[i]);
    }
    (first.sum, second.sum) = (1.0, 1.0);
    Some(())
}
