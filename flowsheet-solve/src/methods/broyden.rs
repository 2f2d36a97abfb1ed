//! Broyden's method.

use super::{Method, add_scaled, advance_or_substitute, difference};
use crate::{Recycle, Setback};

/// The most updates that are kept before the method starts again, which bounds its memory.
const MOST_UPDATES: usize = 60;

/// Broyden's quasi-Newton method, Math. Comp. 19 (1965) 577.
///
/// It starts as substitution and learns the inverse Jacobian from its own steps, as a list of rank-one updates.
#[derive(Debug, Clone, Default)]
pub struct Broyden {
    /// The inverse is the product of `I + u vᵀ` for each `(u, v)`, the last leftmost.
    updates: Vec<(Vec<f64>, Vec<f64>)>,
    last: Option<(Vec<f64>, Vec<f64>)>,
}

impl Broyden {
    /// The method.
    pub fn new() -> Self {
        Self::default()
    }

    /// The step that would remove a residual.
    fn step_for(&self, mut residual: Vec<f64>) -> Vec<f64> {
        for (u, v) in &self.updates {
            let share = dot(v, &residual);
            add_scaled(&mut residual, share, u);
        }
        residual
    }

    /// Makes the step for the `fall` of the residual the one that was `taken`.
    fn learn(&mut self, taken: &[f64], fall: Vec<f64>, scales: &[f64]) {
        let (predicted, weights) =
            (self.step_for(fall), taken.iter().zip(scales).map(|(step, scale)| step / scale / scale));
        let weights: Vec<_> = weights.collect();
        let agreement = dot(&weights, &predicted);
        // Next to no agreement would make the Jacobian singular.
        if agreement.abs() > 1e-6 * dot(&weights, taken) {
            self.updates.push((
                difference(taken, &predicted),
                weights.iter().map(|weight| weight / agreement).collect(),
            ));
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Method for Broyden {
    fn name(&self) -> &'static str {
        "broyden"
    }

    fn fresh(&self) -> Box<dyn Method> {
        Box::new(Self::new())
    }

    fn step(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback> {
        if let Some((guess, residual)) =
            self.last.replace((recycle.guess().to_vec(), recycle.residual().to_vec()))
        {
            if self.updates.len() >= MOST_UPDATES
                || recycle.norm(recycle.residual()) > 10.0 * recycle.norm(&residual)
            {
                self.updates.clear();
            }
            self.learn(
                &difference(recycle.guess(), &guess),
                difference(&residual, recycle.residual()),
                recycle.scales(),
            );
        }
        let mut step = self.step_for(recycle.residual().to_vec());
        if !advance_or_substitute(recycle, &mut step)? {
            self.updates.clear();
        }
        Ok(())
    }
}
