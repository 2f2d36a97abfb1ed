//! The secant predictor of warm starts.
//!
//! In a study, a time integration or a converging recycle, each state goes on about the way that the last one came.
//! Extrapolating the K-values then leaves an error of second order, and saves a Newton step.

use super::Equilibrium;
use super::split::Split;
use crate::linalg::{add_scaled, sums_over, update};

/// A relative change in temperature moves the K-values about this many times as much as one in pressure.
const TEMPERATURE_WEIGHT: f64 = 10.0;
/// The least squared cosine between two steps that go the same way.
const ALIGNED: f64 = 0.99;
/// The most lengths of the last step over which it is extrapolated.
const REACH: f64 = 3.0;
/// The squared length of the longest step over which the K-values are about straight.
const LONGEST: f64 = 0.1;

/// The step by which a state of two fluids was reached from another. The changes of the overall mole fractions and
/// of the ln K end the equilibrium's vectors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trend {
    /// The weighted relative changes of temperature and pressure.
    conditions: [f64; 2],
    /// The change of the second phase's fraction.
    fraction: f64,
}

/// Follows one flash from its start to its answer.
#[derive(Debug, Default)]
pub(super) struct Predictor {
    /// The step in the conditions and the fraction at its start, if this flash is followed.
    begun: Option<Trend>,
    /// The change of the overall mole fractions, and the ln K at the start.
    vectors: Vec<f64>,
}

impl Predictor {
    pub(super) fn resize(&mut self, components: usize) {
        self.vectors.resize(2 * components, 0.0);
    }

    pub(super) fn forget(&mut self) {
        self.begun = None;
    }

    /// Moves `split`, which holds the phases of `start` at the new conditions, along the trend of `start`.
    pub(super) fn predict(&mut self, start: &Equilibrium, composition: &[f64], split: &mut Split) {
        let (state, n) = (&mut split.state, composition.len());
        if state.count != 2 {
            return;
        }
        let conditions = [
            TEMPERATURE_WEIGHT * 2.0 * (state.temperature - start.temperature)
                / (state.temperature + start.temperature),
            2.0 * (state.pressure - start.pressure) / (state.pressure + start.pressure),
        ];
        let (step, ln_k) = self.vectors.split_at_mut(n);
        update(step, [composition, &start.vectors], |_, [now, then]| now - then);
        update(ln_k, [&state.ln_pulls[1], &state.ln_pulls[0]], |_, [second, first]| second - first);
        self.begun = Some(Trend { conditions, fraction: state.fractions[1] });

        let Some(last) = start.trend else { return };
        let (last_step, last_ln_k) = start.vectors[start.vectors.len() - 2 * n..].split_at(n);
        let products = |[now, then]: [f64; 2]| [now * now, now * then, then * then];
        let [of_feed, of_temperature, of_pressure] = [
            sums_over([step, last_step], products),
            products([conditions[0], last.conditions[0]]),
            products([conditions[1], last.conditions[1]]),
        ];
        let [now, both, then] = [0, 1, 2].map(|k| of_feed[k] + of_temperature[k] + of_pressure[k]);
        if both * both > ALIGNED * now * then && now < REACH * REACH * then && now.max(then) < LONGEST {
            let length = both / then;
            add_scaled(&mut state.ln_pulls[1], length, last_ln_k);
            let fraction = state.fractions[1] + length * last.fraction;
            if fraction > 0.0 && fraction < 1.0 {
                (state.fractions[0], state.fractions[1]) = (1.0 - fraction, fraction);
            }
        }
    }

    /// Gives the answer the step that led to it.
    pub(super) fn record(&mut self, answer: &mut Equilibrium) {
        let Some(begun) = self.begun.filter(|_| answer.fluids().count() == 2) else { return };
        let (first, second) = (answer.phase(0), answer.phase(1));
        let ln_k = &mut self.vectors[first.ln_phi().len()..];
        update(ln_k, [first.ln_phi(), second.ln_phi()], |then, [first, second]| (first - second) - then);
        let fraction = second.fraction() / (first.fraction() + second.fraction()) - begun.fraction;
        answer.trend = Some(Trend { fraction, ..begun });
        answer.vectors.extend_from_slice(&self.vectors);
    }
}
