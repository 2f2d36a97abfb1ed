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

/// A clone is empty, and gives the same results.
impl Clone for Workspace {
    fn clone(&self) -> Self {
        Self::default()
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
    /// The heat capacities, enthalpies and entropies of the ideal gases.
    ideal: Vec<f64>,
    /// The temperature that those are for, or NaN.
    tabulated: f64,
}

impl Evaluator {
    pub(super) fn new(mixture: &Mixture) -> Self {
        let (cache, ideal) = (vec![0.0; mixture.model().cache_len()], vec![0.0; 3 * mixture.len()]);
        Self { mixture: mixture.clone(), cache, prepared: f64::NAN, ideal, tabulated: f64::NAN }
    }

    /// Turns to `mixture`, and says whether that is a change.
    fn bind(&mut self, mixture: &Mixture) -> bool {
        let changes = !self.mixture.is(mixture);
        if changes {
            (self.mixture, self.prepared, self.tabulated) = (mixture.clone(), f64::NAN, f64::NAN);
            self.ideal.resize(3 * mixture.len(), 0.0);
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

    /// The heat capacities, the enthalpies and the entropies of the components as ideal gases.
    #[inline]
    pub(crate) fn ideal_gas(&mut self, temperature: f64) -> [&[f64]; 3] {
        if temperature != self.tabulated {
            self.mixture.ideal_gas().tabulate(temperature, &mut self.ideal);
            self.tabulated = temperature;
        }
        let n = self.mixture.len();
        [&self.ideal[..n], &self.ideal[n..2 * n], &self.ideal[2 * n..]]
    }

    /// See [`PhaseModel::estimate_pure_liquids`](crate::PhaseModel::estimate_pure_liquids).
    pub(super) fn estimate_pure_liquids(&mut self, temperature: f64, pressure: f64, ln_phi: &mut [f64]) {
        self.prepare(temperature);
        self.mixture.model().estimate_pure_liquids(temperature, pressure, &self.cache, ln_phi);
    }
}
