//! Solves the MESH equations with no guess from the user.
//!
//! Each of these is tried when the one before it fails:
//! 1. Newton's method from the last solution.
//! 2. Newton's method from a few bubble-point sweeps.
//! 3. Relaxation from a column filled with its feed.
//! 4. Continuation from a column that is run by its flows, and solved by 2 or 3, to the specifications. This is the
//!    first resort for purities and recoveries. Where it gets stuck tells why specifications cannot be met.

mod balances;
mod diagnosis;
mod estimate;
mod matrix;
mod newton;
mod paths;
mod start;

use dae_integrate::{LinearSolver, SparseLu};
use thermo_core::{Derivatives, PhaseKind};

use super::mesh::{BOTTOM, LIQUID, Measure, Mesh, Properties, TOP, Target, VAPOR};
use crate::{Error, Workspace};
use estimate::{Operation, Survey};
pub(super) use matrix::Matrix;
use newton::Limits;

/// The largest scaled residual of a solution.
const ACCEPTED: f64 = 1e-10;
/// How many sharp cuts one continuation may leap over.
const LEAPS: usize = 3;

/// A cascade's last solution.
#[derive(Debug, Clone, Default)]
pub(super) struct Solution {
    /// Empty before the first.
    pub(super) values: Vec<f64>,
    /// The factors of a Jacobian near it.
    lu: Option<SparseLu>,
}

/// Memory that carries nothing from one solve to the next.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    pub(super) properties: Properties,
    /// The flow of each component in all feeds.
    fed: Vec<f64>,
    residuals: Vec<f64>,
    step: Vec<f64>,
    jacobian: Vec<f64>,
    scales: Vec<f64>,
    accumulation: Vec<paths::Accumulation>,
    rungs: Vec<balances::Rung>,
    estimates: [Vec<f64>; 2],
}

/// One solve.
pub(super) struct Solver<'a> {
    mesh: &'a Mesh,
    matrix: &'a Matrix,
    values: &'a mut Vec<f64>,
    lu: &'a mut Option<SparseLu>,
    scratch: &'a mut Scratch,
    thermo: &'a mut thermo_core::Workspace,
    factorizations: usize,
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        mesh: &'a Mesh,
        matrix: &'a Matrix,
        solution: &'a mut Solution,
        scratch: &'a mut Scratch,
        workspace: &'a mut Workspace,
    ) -> Self {
        scratch.properties.resize(mesh);
        scratch.residuals.resize(mesh.unknowns(), 0.0);
        scratch.step.resize(mesh.unknowns(), 0.0);
        scratch.accumulation.clear();
        let Solution { values, lu } = solution;
        Self { mesh, matrix, values, lu, scratch, thermo: workspace.thermo(), factorizations: 0 }
    }

    /// Solves for `inputs`, and leaves the solution's properties in the scratch memory. A failure keeps the last
    /// solution.
    pub(super) fn solve(&mut self, inputs: impl Iterator<Item = f64>) -> Result<(), Error> {
        let (mesh, last) = (self.mesh, self.values.clone());
        self.values.resize(mesh.unknowns(), 0.0);
        self.values.extend(inputs);
        self.scratch.fed.clear();
        self.scratch.fed.extend((0..mesh.components).map(|i| mesh.fed(self.values, i)));
        let targets: Vec<_> = mesh.targets(self.values).collect();
        let outcome = self.check_balances(&targets).and_then(|()| {
            if !last.is_empty() && self.finish(&targets, true).is_ok() {
                return Ok(());
            }
            *self.lu = None;
            self.solve_cold(&targets)
        });
        if outcome.is_err() {
            (*self.values, *self.lu) = (last, None);
        }
        outcome
    }

    fn solve_cold(&mut self, targets: &[Target]) -> Result<(), Error> {
        let survey = self.survey()?;
        let operations = self.operations(&survey, targets);
        let mut failure = None;
        let given = targets.iter().all(|target| target.measure.is_operating());
        if given {
            match self.operate(&survey, operations[0], targets).and_then(|()| self.finish(targets, true)) {
                Ok(()) => return Ok(()),
                Err(error) if targets.is_empty() => return Err(self.why_unsolved(error)),
                Err(error) => failure = Some(error),
            }
        }
        let net = self.mesh.net_feed(self.values);
        // More reflux keeps every stage wet.
        let extra = f64::from(self.mesh.free_duties() == 2);
        let generous = operations.iter().take(2).map(|&Operation { distillate, reflux }| Operation {
            distillate,
            reflux: reflux + extra * (reflux + net),
        });
        let starts = operations.iter().map(|&operation| (operation, false));
        let mut nearest: Option<(f64, Vec<f64>)> = None;
        for (mut operation, by_ratios) in starts.chain(generous.map(|operation| (operation, true))) {
            for leap in 0..=LEAPS {
                self.fill(&survey, operation);
                let flows = self.flow_targets(by_ratios);
                if given
                    && leap == 0
                    && !by_ratios
                    && self.distance(targets) < 1e-9
                    && targets.iter().any(|target| matches!(target.measure, Measure::Flow { .. }))
                {
                    break;
                }
                if let Err(error) = self.operate(&survey, operation, &flows) {
                    failure = Some(error);
                    break;
                }
                let from = self.operation();
                if self.steer(targets) {
                    return Ok(());
                }
                let distance = self.distance(targets);
                if nearest.as_ref().is_none_or(|(least, _)| distance < *least) {
                    nearest = Some((distance, self.values.clone()));
                }
                let Some(beyond) = self.beyond(from) else { break };
                operation = beyond;
            }
        }
        Err(match (nearest, failure) {
            (Some((_, values)), _) => {
                *self.values = values;
                self.why_stuck(targets)
            }
            (None, failure) => self.why_unsolved(failure.unwrap_or_else(|| self.stalled())),
        })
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
        (self.limit().is_none() && self.is_sharp()).then_some(Operation { distillate, ..stuck })
    }

    /// Whether each component leaves nearly all by one end.
    fn is_sharp(&self) -> bool {
        let recoveries = (0..self.mesh.components)
            .filter(|&component| self.scratch.fed[component] > 1e-3 * self.mesh.net_feed(self.values));
        recoveries
            .map(|component| Measure::Recovery { product: TOP, component })
            .all(|measure| self.mesh.reached(self.values, measure).level.abs() > 2.0)
    }

    /// How far the values are from `targets`.
    fn distance(&self, targets: &[Target]) -> f64 {
        let miss =
            |target: &Target| self.mesh.miss(self.values, target) / self.mesh.miss_scale(self.values, target);
        targets.iter().map(|target| miss(target).abs()).sum()
    }

    /// Specifications that hold the current flows: the reflux ratio and the distillate, or the two ratios.
    fn flow_targets(&self, by_ratios: bool) -> Vec<Target> {
        let measure = |product| match product == BOTTOM && !by_ratios {
            true => Measure::Flow { product: TOP },
            false => Measure::Ratio { product },
        };
        self.mesh.heated_ends().map(|product| self.mesh.reached(self.values, measure(product))).collect()
    }

    /// Solves a column that is run by its flows or duties.
    fn operate(&mut self, survey: &Survey, operation: Operation, targets: &[Target]) -> Result<(), Error> {
        self.fill(survey, operation);
        if self.mesh.free_duties() > 0 && self.mesh.rising == PhaseKind::Vapor {
            self.sweep();
        }
        let limits = Limits { factorizations: 16, persistent: true, ..Limits::FINAL };
        let outcome = self.newton(targets, limits, false);
        if outcome.is_ok() {
            return Ok(());
        }
        self.fill(survey, operation);
        self.relax(targets)
    }

    /// Converges from nearby, then closes each component's balances exactly and checks the result.
    fn finish(&mut self, targets: &[Target], reuse: bool) -> Result<(), Error> {
        for _ in 0..3 {
            self.newton(targets, Limits::FINAL, reuse)?;
            self.evaluate(Derivatives::None)?;
            self.distribute();
            let residual = self.residuals(targets, Derivatives::None)?;
            if residual < ACCEPTED {
                return Ok(());
            }
        }
        Err(Error::Failed("its traces do not settle".into()))
    }

    /// The slopes of the unknowns of a solution by the inputs, row by row. Leaves the properties with their slopes.
    pub(super) fn sensitivities(&mut self) -> Result<Vec<f64>, Error> {
        let (mesh, n) = (self.mesh, self.mesh.unknowns());
        self.evaluate(Derivatives::All)?;
        self.factor(&mesh.targets(self.values).collect::<Vec<_>>(), 0.0)?;
        let mut slopes = vec![0.0; n * mesh.inputs];
        mesh.slopes(self.values, &self.scratch.properties, &mut |row, place, slope| {
            if let Some(input) = place.checked_sub(n) {
                slopes[row * mesh.inputs + input] -= slope;
            }
        });
        self.lu.as_mut().map_or(Ok(()), |lu| lu.solve(&mut slopes)).map_err(Error::other)?;
        Ok(slopes)
    }
}
