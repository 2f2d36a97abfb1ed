//! The general dominant eigenvalue method.

use super::least_squares::{Secant, best_step};
use super::{Method, advance_or_substitute, difference};
use crate::{Recycle, Setback};

/// The general dominant eigenvalue method of Crowe and Nishio, AIChE J. 21 (1975) 528.
///
/// It makes a few passes of substitution, fits the slowest modes to them, and jumps to where those would end.
#[derive(Debug, Clone)]
pub struct Gdem {
    order: usize,
    is_concurrent: bool,
    /// The guesses and residuals that the next jump builds on, the oldest first.
    iterates: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Default for Gdem {
    fn default() -> Self {
        Self { order: 3, is_concurrent: false, iterates: Vec::new() }
    }
}

impl Gdem {
    /// The method with three modes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of modes, at least 1.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order: order.max(1), ..self }
    }

    /// Fits the modes to passes that run at the same time, from guesses along the last few residuals.
    ///
    /// A jump then takes two rounds of passes whatever the order, but a poorer fit means more passes in all. It can
    /// pay when units are slow and threads are idle.
    #[must_use]
    pub fn concurrent(self) -> Self {
        Self { is_concurrent: true, ..self }
    }

    fn jump_concurrently(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback> {
        // The way from an earlier iterate lies mostly along the slow modes, and the residual has the rest.
        let (now, earlier) =
            self.iterates.split_last().map_or((&[][..], &[][..]), |(now, earlier)| (&now.1[..], earlier));
        let ways: Vec<_> =
            earlier.iter().rev().map(|(guess, _)| difference(recycle.guess(), guess)).collect();
        let size = recycle.norm(now);
        let directions = std::iter::once(now).chain(ways.iter().map(Vec::as_slice));
        let trials: Vec<_> = directions.map(|way| (way, (size / recycle.norm(way)).min(1.0))).collect();
        let secants: Vec<_> = recycle
            .try_steps(&trials)?
            .into_iter()
            .flatten()
            .map(|(guess, residual)| Secant {
                guess: difference(&guess, recycle.guess()),
                residual: difference(&residual, now),
            })
            .collect();
        let mut step = best_step(secants.iter(), now, recycle.scales());
        if self.iterates.len() >= self.order {
            self.iterates.remove(0);
        }
        advance_or_substitute(recycle, &mut step).map(|_| ())
    }
}

impl Method for Gdem {
    fn name(&self) -> &'static str {
        "gdem"
    }

    fn fresh(&self) -> Box<dyn Method> {
        Box::new(Self { iterates: Vec::new(), ..*self })
    }

    fn step(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback> {
        self.iterates.push((recycle.guess().to_vec(), recycle.residual().to_vec()));
        if self.is_concurrent {
            return self.jump_concurrently(recycle);
        }
        // One pass more than the fit needs lets the fast modes that the last jump stirred up die down.
        let mut step = recycle.residual().to_vec();
        if self.iterates.len() > self.order.saturating_add(1) {
            let pairs = self.iterates[1..].windows(2).rev();
            let secants = pairs.map(|pair| Secant {
                guess: difference(&pair[1].0, &pair[0].0),
                residual: difference(&pair[1].1, &pair[0].1),
            });
            step = best_step(secants.collect::<Vec<_>>().iter(), recycle.residual(), recycle.scales());
            self.iterates.clear();
        }
        advance_or_substitute(recycle, &mut step).map(|_| ())
    }
}
