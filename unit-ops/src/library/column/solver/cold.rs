//! The way to a solution with no guess.
//!
//! A column that is run by its flows or duties is solved by the first of these that works:
//! 1. Newton's method from a few bubble-point sweeps.
//! 2. Continuation in the efficiency of its trays.
//! 3. Relaxation in time, from stages that are filled with the feed.
//!
//! Any other is first solved for flows that should come near its specifications, and then steered to them. Where that
//! gets stuck from every start tells why the specifications cannot be met.

use std::mem::discriminant;

use thermo_core::Derivatives;

use super::Solver;
use super::estimate::{Operation, Survey};
use super::newton::Limits;
use crate::Error;
use crate::library::column::mesh::{BOTTOM, LIQUID, Measure, TOP, Target, VAPOR};

/// How many sharp cuts one continuation may leap over.
const LEAPS: usize = 2;
/// No new start is made after this many factorizations, or after this many have ended equally far from the targets.
const BUDGET: usize = 1200;
const REPEATS: usize = 3;

/// The solution that came nearest to specifications which were not met.
struct Nearest {
    values: Vec<f64>,
    distance: f64,
    repeats: usize,
}

impl Solver<'_> {
    pub(super) fn solve_cold(&mut self, targets: &[Target], is_thorough: bool) -> Result<(), Error> {
        let survey = self.survey()?;
        let operations = self.operations(&survey, targets);
        let (mut failure, mut nearest) = (None, None);
        if targets.iter().all(|target| target.measure.is_operating()) {
            match self.operate(&survey, operations[0], targets).and_then(|()| self.finish(targets)) {
                Ok(()) => return Ok(()),
                Err(error) => failure = Some(self.why_unsolved(error)),
            }
        }
        // More reflux keeps every stage wet, and two ratios leave the distillate free.
        let (extra, net) = (f64::from(self.mesh.free_duties() == 2), self.mesh.net_feed(self.values));
        let generous = operations.iter().take(2).map(|&Operation { distillate, reflux }| {
            (Operation { distillate, reflux: reflux + extra * (reflux + net) }, true)
        });
        for (operation, by_ratios) in operations.iter().map(|&operation| (operation, false)).chain(generous) {
            self.fill(&survey, operation);
            let flows = self.flow_targets(by_ratios);
            let is_flow =
                |target: &Target| matches!(target.measure, Measure::Ratio { .. } | Measure::Flow { .. });
            let same = flows
                .iter()
                .zip(targets)
                .all(|(a, b)| is_flow(b) && discriminant(&a.measure) == discriminant(&b.measure));
            if same && self.distance(targets) < 1e-9 {
                continue;
            }
            match self.approach(&survey, operation, by_ratios, targets, &mut nearest) {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) => _ = failure.get_or_insert_with(|| self.why_unsolved(error)),
            }
            if nearest.as_ref().is_some_and(|nearest| {
                !is_thorough || nearest.repeats >= REPEATS || self.factorizations > BUDGET
            }) {
                break;
            }
        }
        let Some(Nearest { values, .. }) = nearest else {
            return Err(failure.unwrap_or_else(|| self.stalled()));
        };
        *self.values = values;
        let error = self.why_stuck(targets);
        self.scratch.nearest = self.evaluate(Derivatives::None).ok().map(|()| self.values.clone());
        Err(error)
    }

    /// Solves the column for an `operation` and steers it to `targets`. Says whether it got there.
    fn approach(
        &mut self,
        survey: &Survey,
        mut operation: Operation,
        by_ratios: bool,
        targets: &[Target],
        nearest: &mut Option<Nearest>,
    ) -> Result<bool, Error> {
        for leap in 0..=LEAPS {
            self.fill(survey, operation);
            self.operate(survey, operation, &self.flow_targets(by_ratios))?;
            let from = self.operation();
            if self.steer(targets) {
                return Ok(true);
            }
            let distance = self.distance(targets);
            match nearest {
                Some(known) if distance > 1.05 * known.distance => {}
                Some(known) if distance > 0.95 * known.distance => known.repeats += usize::from(leap == 0),
                _ => *nearest = Some(Nearest { values: self.values.clone(), distance, repeats: 1 }),
            }
            let Some(beyond) = self.beyond(from) else { break };
            operation = beyond;
        }
        Ok(false)
    }

    /// Solves a column that is run by its flows or duties.
    fn operate(&mut self, survey: &Survey, operation: Operation, targets: &[Target]) -> Result<(), Error> {
        self.fill(survey, operation);
        if self.mesh.free_duties() > 0 {
            self.sweep();
        }
        if self
            .newton(targets, Limits { factorizations: 16, persistent: true, ..Limits::FINAL }, false)
            .is_ok()
        {
            return Ok(());
        }
        self.fill(survey, operation);
        if self.sharpen(targets) {
            return Ok(());
        }
        self.fill(survey, operation);
        self.relax(targets)
    }

    /// Specifications that hold the current flows: the reflux ratio and the distillate, or the two ratios.
    fn flow_targets(&self, by_ratios: bool) -> Vec<Target> {
        let measure = |product| match product == BOTTOM && !by_ratios {
            true => Measure::Flow { product: TOP },
            false => Measure::Ratio { product },
        };
        self.mesh.heated_ends().map(|product| self.mesh.reached(self.values, measure(product))).collect()
    }

    fn operation(&self) -> Operation {
        let [reflux, distillate] = [LIQUID, VAPOR].map(|phase| self.values[self.mesh.flow(0, phase)]);
        Operation { distillate, reflux: if self.mesh.condenser { reflux } else { 0.0 } }
    }

    /// A continuation gets stuck where the distillate passes a sharp cut, because a front must then cross the whole
    /// column at once. This is a start on the other side, unless it got stuck for a better reason.
    fn beyond(&self, from: Operation) -> Option<Operation> {
        let (stuck, net) = (self.operation(), self.mesh.net_feed(self.values));
        let leap = 0.02 * stuck.distillate.min(net - stuck.distillate);
        let distillate = stuck.distillate + leap.copysign(stuck.distillate - from.distillate);
        (self.limit().is_none() && self.internal_flow() < 20.0).then_some(Operation { distillate, ..stuck })
    }

    /// How far the values are from `targets`.
    fn distance(&self, targets: &[Target]) -> f64 {
        let (mesh, values) = (self.mesh, &self.values[..]);
        targets.iter().map(|target| (mesh.miss(values, target) / mesh.miss_scale(values, target)).abs()).sum()
    }
}
