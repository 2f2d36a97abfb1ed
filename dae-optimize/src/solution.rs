//! What a solve returns.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::sqp::{Graph, Iteration, Program};
use crate::{Constraint, Trajectory, Variable};

/// The state of a solve at one iterate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    /// The number of the iterate; the guess is 0.
    pub iteration: usize,
    /// The objective.
    pub objective: f64,
    /// The largest violation of a constraint, relative to how much its variables can change it.
    pub violation: f64,
    /// The largest error in the Karush-Kuhn-Tucker conditions: the violation; what a further step would change
    /// the objective by, relative to it; or the square of the relative slope of the Lagrangian.
    pub kkt_residual: f64,
    /// The fraction of the full step that led here.
    pub step_length: f64,
}

/// Where the time of a solve went, by the clock on the wall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// Integration of the states alone, or the values of an [`Nlp`](crate::Nlp).
    pub integration: Duration,
    /// Integration of the states together with their sensitivities, or the derivatives of an NLP.
    pub sensitivities: Duration,
    /// Everything else: condensing, Hessian updates and quadratic programs.
    pub optimization: Duration,
}

impl Timing {
    /// Counts what is left of `total` as optimization.
    pub(crate) fn completed(self, total: Duration) -> Self {
        Self { optimization: total.saturating_sub(self.integration + self.sensitivities), ..self }
    }
}

/// An optimum, or inside an [`Error`](crate::Error) the last iterate.
///
/// A multiplier is the change of the optimal objective per unit that a bound is raised. It is zero where no bound
/// is active.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    pub(crate) objective: f64,
    variable_names: Vec<String>,
    variables: Vec<f64>,
    bound_multipliers: Vec<f64>,
    constraint_names: Vec<String>,
    pub(crate) constraints: Vec<f64>,
    multipliers: Vec<f64>,
    history: Vec<Progress>,
    evaluations: usize,
    timing: Timing,
    pub(crate) trajectories: Vec<Trajectory>,
    /// Every free variable and control, from which a simulation finds the rest.
    pub(crate) choices: Vec<f64>,
}

impl Solution {
    /// Reads the `variables`, which are the first slots, and the `constraints` from theirs.
    pub(crate) fn new<'c>(
        graph: &Graph,
        program: &dyn Program,
        iteration: &Iteration,
        variables: &[Variable],
        constraints: impl Iterator<Item = (&'c Constraint, usize)>,
        timing: Timing,
    ) -> Self {
        let read =
            |slot: usize| (iteration.point.values[slot], program.reported(iteration.multipliers[slot]) + 0.0);
        let variable_names = variables.iter().map(|variable| variable.name.clone()).collect();
        let (variables, bound_multipliers) = (0..variables.len()).map(read).unzip();
        let (constraint_names, (constraints, multipliers)) =
            constraints.map(|(constraint, slot)| (constraint.name.clone(), read(slot))).unzip();
        Self {
            objective: program.reported(graph.objective_at(&iteration.point.values)),
            variable_names,
            variables,
            bound_multipliers,
            constraint_names,
            constraints,
            multipliers,
            history: iteration.history.clone(),
            evaluations: iteration.evaluations,
            timing,
            trajectories: Vec::new(),
            choices: Vec::new(),
        }
    }

    /// The objective.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The variables, in the order they were given.
    pub fn variables(&self) -> &[f64] {
        &self.variables
    }

    /// The value of the first variable of this name.
    pub fn variable(&self, name: &str) -> Option<f64> {
        self.variable_names
            .iter()
            .zip(&self.variables)
            .find(|(known, _)| *known == name)
            .map(|(_, value)| *value)
    }

    /// The multiplier of each variable's bounds.
    pub fn bound_multipliers(&self) -> &[f64] {
        &self.bound_multipliers
    }

    /// The values of the constraints, in the order they were given.
    pub fn constraints(&self) -> &[f64] {
        &self.constraints
    }

    /// The name of each constraint. A path constraint has one for each node, such as `hot at node 3`.
    pub fn constraint_names(&self) -> &[String] {
        &self.constraint_names
    }

    /// The multiplier of each constraint.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// The course of each stage, at the ends of its intervals. [`Problem::simulate`](crate::Problem::simulate) fills
    /// in what lies between.
    pub fn trajectories(&self) -> &[Trajectory] {
        &self.trajectories
    }

    /// The last [KKT residual](Progress::kkt_residual).
    pub fn kkt_residual(&self) -> f64 {
        self.history.last().map_or(f64::INFINITY, |progress| progress.kkt_residual)
    }

    /// The number of iterations.
    pub fn iterations(&self) -> usize {
        self.history.len().saturating_sub(1)
    }

    /// The number of points at which the problem was evaluated.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    /// Every iterate, from the guess on.
    pub fn history(&self) -> &[Progress] {
        &self.history
    }

    /// Where the time went.
    pub fn timing(&self) -> Timing {
        self.timing
    }
}
