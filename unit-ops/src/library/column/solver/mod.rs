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

use super::mesh::{BOTTOM, Measure, Mesh, Properties, TOP, Target};
use crate::{Error, Workspace};
use estimate::{Operation, Survey};
pub(super) use matrix::Matrix;
use newton::Limits;

/// The largest scaled residual of a solution.
const ACCEPTED: f64 = 1e-10;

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
        let mut failure = Error::Failed(String::new());
        if targets.iter().all(|target| target.measure.is_operating()) {
            match self.operate(&survey, operations[0], targets).and_then(|()| self.finish(targets, true)) {
                Ok(()) => return Ok(()),
                Err(error) if targets.is_empty() => return Err(self.why_unsolved(error)),
                Err(error) => failure = error,
            }
        }
        let mut stuck: Option<(f64, Vec<f64>)> = None;
        let net = self.mesh.net_feed(self.values);
        // More reflux keeps every stage wet.
        let generous = operations.iter().take(2).map(|&operation| Operation {
            reflux: if self.mesh.free_duties() == 2 {
                2.0 * operation.reflux + net
            } else {
                operation.reflux
            },
            ..operation
        });
        let given = targets.iter().all(|target| target.measure.is_operating());
        let starts = operations.iter().skip(usize::from(given)).map(|&operation| (operation, false));
        for (operation, by_ratios) in starts.chain(generous.map(|operation| (operation, true))) {
            self.fill(&survey, operation);
            let flows = self.flow_targets(by_ratios);
            match self.operate(&survey, operation, &flows).map(|()| self.steer(targets)) {
                Ok(Ok(())) => return Ok(()),
                Ok(Err(covered)) if stuck.as_ref().is_none_or(|(best, _)| covered > *best) => {
                    stuck = Some((covered, self.values.clone()));
                }
                Ok(Err(_)) => {}
                Err(error) => failure = error,
            }
        }
        Err(match stuck {
            Some((_, values)) => {
                *self.values = values;
                self.why_stuck(targets)
            }
            None => self.why_unsolved(failure),
        })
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
