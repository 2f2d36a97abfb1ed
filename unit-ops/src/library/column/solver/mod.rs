//! Solves the MESH equations from the last solution, or failing that from nothing.

mod balances;
mod cold;
mod diagnosis;
mod estimate;
mod fenske;
mod matrix;
mod newton;
mod paths;
mod start;

use thermo_core::Derivatives;

use super::mesh::{Mesh, Properties, Target};
use crate::{Error, Workspace};
use matrix::Matrix;
use newton::Limits;

/// The largest scaled residual of a solution.
const ACCEPTED: f64 = 1e-10;
/// After this many failures, a cascade that has had a solution tries only its best start.
const THOROUGH_FAILURES: usize = 2;

/// A cascade's last solution.
#[derive(Debug, Clone, Default)]
pub(super) struct Solution {
    /// Empty before the first.
    pub(super) values: Vec<f64>,
    /// The factors of a Jacobian near it.
    matrix: Matrix,
    /// How many searches for another have failed since a solution was verified.
    pub(super) failures: usize,
}

/// Memory that carries nothing from one solve to the next.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    pub(super) properties: Properties,
    /// The flow of each component in all feeds.
    fed: Vec<f64>,
    residuals: Vec<f64>,
    step: Vec<f64>,
    scales: Vec<f64>,
    accumulation: Vec<paths::Accumulation>,
    rungs: Vec<balances::Rung>,
    estimates: [Vec<f64>; 2],
    /// After a failure, the solution that came nearest to the specifications, if there is one. It has the properties.
    pub(super) nearest: Option<Vec<f64>>,
}

/// One solve.
pub(super) struct Solver<'a> {
    mesh: &'a Mesh,
    values: &'a mut Vec<f64>,
    matrix: &'a mut Matrix,
    failures: &'a mut usize,
    scratch: &'a mut Scratch,
    thermo: &'a mut thermo_core::Workspace,
    factorizations: usize,
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        mesh: &'a Mesh,
        solution: &'a mut Solution,
        scratch: &'a mut Scratch,
        workspace: &'a mut Workspace,
    ) -> Self {
        scratch.properties.resize(mesh);
        scratch.residuals.resize(mesh.unknowns(), 0.0);
        scratch.step.resize(mesh.unknowns(), 0.0);
        scratch.accumulation.clear();
        scratch.nearest = None;
        let Solution { values, matrix, failures } = solution;
        Self { mesh, matrix, values, failures, scratch, thermo: workspace.thermo(), factorizations: 0 }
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
            if !last.is_empty() && self.finish(&targets).is_ok() {
                return Ok(());
            }
            self.matrix.forget();
            // A solver that keeps stepping over the edge of what is feasible needs no new proof of it each time.
            let is_thorough = last.is_empty() || *self.failures < THOROUGH_FAILURES;
            self.solve_cold(&targets, is_thorough).inspect_err(|_| *self.failures += 1)
        });
        if outcome.is_err() {
            *self.values = last;
            self.matrix.forget();
        }
        outcome
    }

    /// Converges from nearby, then closes each component's balances exactly and checks the result.
    fn finish(&mut self, targets: &[Target]) -> Result<(), Error> {
        for _ in 0..3 {
            self.newton(targets, Limits::FINAL, true)?;
            self.evaluate(Derivatives::None)?;
            self.distribute();
            if self.residuals(targets, Derivatives::None)? < ACCEPTED {
                return Ok(());
            }
        }
        Err(Error::Failed("its traces do not settle".into()))
    }

    /// The slopes of the unknowns of a solution by the inputs, input by input. Leaves the properties with their slopes.
    pub(super) fn sensitivities(&mut self) -> Result<Vec<f64>, Error> {
        let (mesh, n) = (self.mesh, self.mesh.unknowns());
        self.evaluate(Derivatives::All)?;
        self.factor(&mesh.targets(self.values).collect::<Vec<_>>(), 0.0)?;
        let mut slopes = vec![0.0; n * mesh.inputs];
        mesh.slopes(self.values, &self.scratch.properties, &mut |row, place, slope| {
            if let Some(input) = place.checked_sub(n) {
                slopes[input * n + row] -= slope;
            }
        });
        slopes.chunks_exact_mut(n).for_each(|by_input| _ = self.matrix.solve(by_input));
        Ok(slopes)
    }
}
