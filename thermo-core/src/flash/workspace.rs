//! Scratch space.

use std::fmt;

use super::Solver;
use crate::{Conditions, Mixture, Residual, Wanted};

/// Scratch space for flashes and properties, so that they need not allocate.
///
/// One workspace serves any mixtures in turn. What it was used for before never changes a bit of a result.
#[derive(Default)]
pub struct Workspace {
    evaluator: Option<Evaluator>,
    solver: Option<Box<Solver>>,
}

impl Workspace {
    pub(crate) fn evaluator(&mut self, mixture: &Mixture) -> &mut Evaluator {
        let evaluator = self.evaluator.get_or_insert_with(|| Evaluator::new(mixture));
        evaluator.bind(mixture);
        evaluator
    }

    pub(super) fn solver(&mut self, mixture: &Mixture) -> &mut Solver {
        let solver = self.solver.get_or_insert_with(|| Box::new(Solver::new(mixture)));
        if solver.evaluator.bind(mixture) {
            solver.resize();
        }
        solver
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}

/// A mixture's model with its cache.
pub(crate) struct Evaluator {
    mixture: Mixture,
    cache: Vec<f64>,
    /// The temperature that the cache is for, or NaN.
    prepared: f64,
}

impl Evaluator {
    pub(super) fn new(mixture: &Mixture) -> Self {
        Self { mixture: mixture.clone(), cache: vec![0.0; mixture.model().cache_len()], prepared: f64::NAN }
    }

    /// Turns to `mixture`, and says whether that is a change.
    fn bind(&mut self, mixture: &Mixture) -> bool {
        let changes = !self.mixture.is(mixture);
        if changes {
            (self.mixture, self.prepared) = (mixture.clone(), f64::NAN);
            self.cache.resize(mixture.model().cache_len(), 0.0);
        }
        changes
    }

    pub(super) fn mixture(&self) -> &Mixture {
        &self.mixture
    }

    fn prepare(&mut self, temperature: f64) {
        if temperature != self.prepared {
            // A user's model that panics must not leave a half-written cache marked as valid.
            self.prepared = f64::NAN;
            self.mixture.model().prepare(temperature, &mut self.cache);
            self.prepared = temperature;
        }
    }

    #[inline]
    pub(crate) fn evaluate(&mut self, at: &Conditions<'_>, wanted: Wanted, out: &mut Residual) {
        self.prepare(at.temperature);
        self.mixture.model().evaluate(at, wanted, &mut self.cache, out);
    }

    /// See [`PhaseModel::estimate_pure_liquids`](crate::PhaseModel::estimate_pure_liquids).
    pub(super) fn estimate_pure_liquids(&mut self, temperature: f64, pressure: f64, ln_phi: &mut [f64]) {
        self.prepare(temperature);
        self.mixture.model().estimate_pure_liquids(temperature, pressure, &self.cache, ln_phi);
    }
}
