//! The statement of a problem.

use std::ops::RangeBounds;
use std::sync::Arc;

use dae_integrate::shooting::{Executor, Threads};
use web_time::Instant;

use super::evaluate::Transcription;
use crate::expression::Leaf;
use crate::sqp::Iteration;
use crate::{Constraint, Error, Expr, Hessian, Solution, Sqp, Stage, StageId, Variable};

/// Free variables, stages, an objective and constraints.
///
/// With no stage it is a plain NLP, and with no objective a boundary value problem. Mistakes in the statement are
/// reported when it is [solved](Sqp::solve).
#[derive(Clone, Debug)]
pub struct Problem<'a> {
    pub(super) variables: Vec<Variable>,
    pub(super) stages: Vec<Stage<'a>>,
    /// What is minimized, and the factor that turns it into what the user stated.
    pub(super) objective: Option<(Expr, f64)>,
    pub(super) constraints: Vec<(Constraint, Expr)>,
    pub(super) executor: Arc<dyn Executor + 'a>,
}

impl Default for Problem<'_> {
    fn default() -> Self {
        let (variables, stages, constraints) = Default::default();
        Self { variables, stages, objective: None, constraints, executor: Arc::new(Threads) }
    }
}

impl<'a> Problem<'a> {
    /// An empty problem.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a number for the optimizer to choose: a design parameter, a duration, or a free initial value.
    pub fn variable(&mut self, variable: Variable) -> Expr {
        self.variables.push(variable);
        Leaf::Variable(self.variables.len() - 1).into()
    }

    /// Adds a stage after those there are.
    pub fn stage(&mut self, stage: Stage<'a>) -> StageId {
        self.stages.push(stage);
        StageId(self.stages.len() - 1)
    }

    /// Sets the objective, to be as small as possible.
    pub fn minimize(&mut self, objective: impl Into<Expr>) {
        self.objective = Some((objective.into(), 1.0));
    }

    /// Sets the objective, to be as large as possible.
    pub fn maximize(&mut self, objective: impl Into<Expr>) {
        self.objective = Some((-objective.into(), -1.0));
    }

    /// Requires a formula, which may couple any points of any stages, to be within `bounds`.
    pub fn constrain(
        &mut self,
        name: impl Into<String>,
        formula: impl Into<Expr>,
        bounds: impl RangeBounds<f64>,
    ) {
        self.constraints.push((Constraint::new(name, bounds), formula.into()));
    }

    /// Requires two formulas to be equal. The constraint's value is their difference.
    pub fn equate(&mut self, name: impl Into<String>, left: impl Into<Expr>, right: impl Into<Expr>) {
        self.constrain(name, left.into() - right.into(), 0.0..=0.0);
    }

    /// Requires a running formula to be within `bounds` at the end of each interval of a stage. That makes one
    /// constraint for each interval, and one more at the start if the formula names a linear control.
    pub fn constrain_path(
        &mut self,
        name: &str,
        stage: StageId,
        running: impl Into<Expr>,
        bounds: impl RangeBounds<f64>,
    ) {
        let running = running.into();
        let bounds = (bounds.start_bound().cloned(), bounds.end_bound().cloned());
        // A stage that is not there still gets a constraint, so that it is reported.
        let nodes = self.stages.get(stage.0).map_or(1..=1, |stage| {
            let is_linear =
                |name: &str| stage.controls.iter().any(|(control, linear)| *linear && control.name == name);
            let free_start =
                running.leaves().any(|leaf| matches!(leaf, Leaf::Running(Some(name)) if is_linear(name)));
            usize::from(!free_start)..=stage.grid.len()
        });
        for node in nodes {
            self.constrain(format!("{name} at node {node}"), stage.at(node, &running), bounds);
        }
    }

    /// Runs the shooting intervals on `executor` instead of the current rayon pool. The result is the same.
    pub fn set_executor(&mut self, executor: impl Executor + 'a) {
        self.executor = Arc::new(executor);
    }

    /// Integrates afresh, from the start of each stage to its end without a break, with the variables and controls
    /// of `solution`. The result has the objective and constraints so found, and trajectories with every interval
    /// cut into `pieces`. Its multipliers and history are those of `solution`.
    ///
    /// # Errors
    /// If the solution is not one of this problem, or the integration fails.
    pub fn simulate(&self, solution: &Solution, pieces: usize) -> Result<Solution, Error> {
        let (mut transcription, graph, values) = Transcription::new(self, Hessian::Bfgs, false)?;
        transcription.simulate(&graph, values, solution, pieces)
    }
}

impl Sqp {
    /// Finds a local optimum of `problem` by multiple shooting, from a simulation of its guesses.
    ///
    /// # Errors
    /// If the problem is ill-stated, cannot be integrated at its guess, or has no optimum that could be found.
    pub fn solve(&self, problem: &Problem<'_>) -> Result<Solution, Error> {
        let clock = Instant::now();
        let (mut transcription, graph, values) = Transcription::new(problem, self.hessian, false)?;
        let mut iteration = Iteration::new(&graph, values);
        transcription.solve(&graph, &mut iteration, self, clock)
    }
}
