//! One solve: the loop of iterations, and how it ends.

use std::ops::ControlFlow::{self, Break, Continue};

use dae_integrate::Refusal;

use super::graph::{Graph, Program};
use super::iteration::Iteration;
use super::merit::{Merit, Standing};
use super::optimality::Optimality;
use super::search::Search;
use super::subproblem::{Feasibility, Quadratic, Step, Subproblem};
use crate::dense::dot;
use crate::{Progress, Sqp};

/// An objective or variable that has grown by this factor is taken to grow without bound.
const UNBOUNDED: f64 = 1e15;
/// How many iterations in a row may get nowhere.
const MAX_IDLE: usize = 8;
/// How many iterations in a row may fail to lower a violation that no step can remove.
const MAX_CIRCLING: usize = 15;
/// The share of the convex step's descent that the indefinite step must have, or else its Hessian is suspect.
const FAIR_DESCENT: f64 = 0.1;

/// Why the iteration ended.
#[derive(Clone, Debug)]
pub(crate) enum Stop {
    Converged,
    /// With the slot whose bounds are violated most.
    Infeasible(usize),
    /// With the free slot that has grown most.
    Unbounded(usize),
    /// With the model's refusal, if that stood in the way.
    Stalled(Option<Refusal>),
    IterationLimit,
    Cancelled,
}

impl Stop {
    /// Whether more accurate evaluations could not change it.
    fn is_final(&self) -> bool {
        match self {
            Self::Stalled(refusal) => refusal.as_ref().is_some_and(Refusal::is_fatal),
            Self::Converged | Self::Infeasible(_) => false,
            Self::Unbounded(_) | Self::IterationLimit | Self::Cancelled => true,
        }
    }
}

/// What the convex QP tells about an iterate.
struct Verdict {
    standing: Standing,
    feasibility: Feasibility,
    optimality: Optimality,
    feasible: bool,
    /// The size of the objective, and its error relative to that.
    size: f64,
    error: f64,
    /// Whether the iterate is feasible, and the step too short for an evaluation to resolve.
    at_rest: bool,
}

struct Run<'a> {
    iteration: &'a mut Iteration,
    graph: &'a Graph,
    program: &'a mut dyn Program,
    options: &'a Sqp,
    merit: Merit,
    first_objective: f64,
    step_length: f64,
    /// Iterations in a row in which no step could lower the violation, and the share that the last one could.
    stuck: usize,
    last_relief: f64,
    /// The least violation while no step could remove it, and the iterations since it last fell.
    least_violation: f64,
    circling: usize,
    /// Iterations that have got nowhere, and the error before them.
    idle: usize,
    least_error: f64,
    /// Whether the Hessians were forgotten, and no good step has been taken since.
    restarted: bool,
    /// The steepest rise of the merit function since then, which shows the true curvature.
    rise: f64,
}

impl Iteration {
    /// Iterates from the present point to the nearest end. An error is the model's refusal of that point.
    pub(super) fn descend(
        &mut self,
        graph: &Graph,
        program: &mut dyn Program,
        options: &Sqp,
    ) -> Result<Stop, Refusal> {
        // The first iterations of a cold start need little accuracy.
        self.point.rough = graph.rough_noise.is_some() && self.adjoints.is_empty();
        match self.linearize(graph, program) {
            Err(refusal) if self.point.rough && !refusal.is_fatal() => self.sharpen(graph, program),
            outcome => outcome,
        }?;
        let first_objective = graph.objective_at(&self.point.values);
        let (merit, step_length, stuck, last_relief, idle, least_error, restarted, rise) = Default::default();
        let mut run = Run {
            iteration: self,
            graph,
            program,
            options,
            merit,
            first_objective,
            step_length,
            stuck,
            last_relief,
            least_violation: f64::INFINITY,
            circling: 0,
            idle,
            least_error,
            restarted,
            rise,
        };
        loop {
            match run.iterate() {
                Continue(()) => {}
                Break(stop) if stop.is_final() || !run.iteration.point.rough => return Ok(stop),
                Break(_) => {
                    run.merit.forget();
                    (run.stuck, run.idle, run.circling) = (0, 0, 0);
                    if let Err(refusal) = run.iteration.sharpen(graph, run.program) {
                        return Ok(Stop::Stalled(Some(refusal)));
                    }
                }
            }
        }
    }

    /// Evaluates the present point again, at full accuracy.
    fn sharpen(&mut self, graph: &Graph, program: &mut dyn Program) -> Result<(), Refusal> {
        (self.point.rough, self.point.linearized) = (false, false);
        self.linearize(graph, program)
    }
}

impl Run<'_> {
    fn iterate(&mut self) -> ControlFlow<Stop> {
        let (graph, options, shifts) = (self.graph, self.options, self.iteration.point.defects.clone());
        let Some((convex, step, feasibility)) = self.iteration.convex_step(graph, options, &shifts) else {
            return Break(Stop::Stalled(None));
        };
        let verdict = self.judge(&convex, &step, feasibility)?;
        let refined = (feasibility.least == 0.0)
            .then(|| self.iteration.indefinite_step(graph, options, &shifts, &step));
        let Optimality { gradient, gain, .. } = &verdict.optimality;
        let refined =
            refined.flatten().filter(|(_, step)| -dot(gradient, &step.minimum.x) >= FAIR_DESCENT * gain);
        let (quadratic, step) = refined.unwrap_or((convex, step));
        match self.advance(&quadratic, step, &verdict) {
            Ok(()) => {
                // A penalty that stays high can sustain the very multipliers that seem to call for it.
                self.iteration.penalty *= if feasibility.least == 0.0 { 0.1 } else { 1.0 };
                Continue(())
            }
            Err(refusal) => self.recover(refusal, &verdict),
        }
    }

    /// Records the iterate, and stops if there is reason to.
    fn judge(
        &mut self,
        convex: &Quadratic,
        step: &Step,
        feasibility: Feasibility,
    ) -> ControlFlow<Stop, Verdict> {
        let (graph, options, iteration) = (self.graph, self.options, &mut *self.iteration);
        let optimality = Optimality::new(&iteration.subproblem(graph, options), step);
        let standing = Standing::at(graph, &iteration.point);
        let (objective, violation) =
            (graph.objective_at(&iteration.point.values), standing.worst(&iteration.scales));
        // Errors count against the objective, unless that is far from the size of its own changes.
        let unit = iteration.steepest.min(1.0);
        let size =
            objective.abs().min(iteration.steepest.max(convex.size)).max(1e-4 * unit).max(f64::MIN_POSITIVE);
        let error = if graph.objective.is_some() { optimality.error(size, 1e-2 * unit) } else { 0.0 };
        let progress = Progress {
            iteration: iteration.history.len(),
            objective: self.program.reported(objective),
            violation,
            kkt_residual: error.max(violation),
            step_length: self.step_length,
        };
        iteration.history.push(progress);
        iteration.multipliers.clone_from(&optimality.multipliers);
        let proceed = options.notify(&progress);

        let feasible = violation <= options.feasibility(graph);
        let at_rest = feasible && step.extent() <= (10.0 * graph.noise).max(1e-12);
        // A short step proves nothing unless the Hessian is known not to be too large, as Gauss-Newton's is.
        if feasible && error <= options.tolerance
            || at_rest && graph.least_squares && self.is_flat(&optimality, convex.size)
        {
            return Break(Stop::Converged);
        }
        if self.is_stuck(feasibility) {
            return Break(self.infeasible());
        }
        match self.runaway(objective) {
            Some(slot) if feasibility.least == 0.0 => Break(Stop::Unbounded(slot)),
            _ if !proceed => Break(Stop::Cancelled),
            _ if progress.iteration >= options.max_iterations => Break(Stop::IterationLimit),
            _ => Continue(Verdict { standing, feasibility, optimality, feasible, size, error, at_rest }),
        }
    }

    /// Searches along `step`, and moves.
    fn advance(
        &mut self,
        quadratic: &Quadratic,
        step: Step,
        verdict: &Verdict,
    ) -> Result<(), Option<Refusal>> {
        let Iteration { point, trial, scales, condensed, evaluations, radius, penalty, .. } =
            &mut *self.iteration;
        let graph = self.graph;
        let problem = Subproblem {
            graph,
            point,
            scales,
            condensed,
            radius: *radius,
            negligible: self.options.negligible(graph),
        };
        let promise = self.merit.weigh(&problem, &verdict.standing, &step).max(0.0);
        let noise = Merit::noise(graph, point, &step);
        let negligible = (10.0 * noise).max(self.options.tolerance * verdict.size);
        // Full steps that are short and do not lower the error come from a Hessian that has grown too large.
        let creeping = verdict.feasible && self.step_length == 1.0 && step.extent() < 1e-2 * radius.min(1.0);
        if verdict.error < 0.5 * self.least_error || !(creeping || promise <= negligible) {
            (self.idle, self.least_error) = (0, verdict.error);
        }
        self.idle += 1;
        if self.idle > MAX_IDLE || self.idle > 2 && verdict.at_rest {
            return Err(None);
        }
        // Evaluations stay rough while they can resolve what a step promises.
        trial.rough = point.rough && promise > noise;
        let sharpened = point.rough && !trial.rough;
        let mut search = Search {
            problem,
            program: self.program,
            merit: &self.merit,
            trial,
            evaluations,
            rise: &mut self.rise,
        };
        let advance = search.run(quadratic, &step, *penalty, promise)?;
        self.merit.remember(verdict.standing.clone());
        if sharpened {
            self.merit.forget();
        }
        self.step_length = advance.length;
        self.restarted &= advance.length * promise <= negligible;
        self.iteration.accept(graph, step, advance);
        Ok(())
    }

    /// The error and the violation that are accepted once evaluations cannot tell the iterate from a better one.
    fn tolerable(&self) -> f64 {
        10.0 * self.options.tolerance.max(self.graph.noise)
    }

    /// Decides what a failed search means. Before giving up, it tries once more with no curvature at all.
    fn recover(&mut self, refusal: Option<Refusal>, verdict: &Verdict) -> ControlFlow<Stop> {
        let Feasibility { before, least } = verdict.feasibility;
        let at_minimum = verdict.error <= self.tolerable()
            || self.restarted
                && (verdict.error <= 10.0 * self.tolerable() || self.is_flat(&verdict.optimality, self.rise));
        match refusal {
            refusal if self.iteration.point.rough || refusal.as_ref().is_some_and(Refusal::is_fatal) => {
                Break(Stop::Stalled(refusal))
            }
            None if at_minimum && verdict.standing.worst(&self.iteration.scales) <= self.tolerable() => {
                Break(Stop::Converged)
            }
            _ if !self.restarted => {
                self.iteration.restart(self.graph);
                self.merit.forget();
                (self.restarted, self.rise, self.idle, self.step_length) = (true, 0.0, 0, 0.0);
                Continue(())
            }
            None if before - least < 0.1 * self.iteration.radius.min(1.0) * before => {
                Break(self.infeasible())
            }
            refusal => Break(Stop::Stalled(refusal)),
        }
    }

    /// Whether the slope of the Lagrangian is negligible beside `other`.
    fn is_flat(&self, optimality: &Optimality, other: f64) -> bool {
        optimality.slope() <= self.options.tolerance.sqrt() * other
    }

    /// Whether the violation has come to a minimum above zero.
    fn is_stuck(&mut self, Feasibility { before, least }: Feasibility) -> bool {
        let relief = (before - least) / before.max(f64::MIN_POSITIVE);
        // Relief that keeps growing means that the feasible set is only far away.
        let stuck = least > 0.0
            && relief <= 1e-4 * self.iteration.radius.min(1.0)
            && relief <= 1.2 * self.last_relief + 1e-13;
        (self.stuck, self.last_relief) = (if stuck { self.stuck + 1 } else { 0 }, relief);
        // Without curvature the steps may circle the minimum, and never come near enough to find it flat.
        if least == 0.0 || before < 0.999 * self.least_violation {
            (self.least_violation, self.circling) = (if least > 0.0 { before } else { f64::INFINITY }, 0);
        }
        self.circling += 1;
        self.stuck >= 3 || self.circling > MAX_CIRCLING && relief < 0.1
    }

    fn infeasible(&self) -> Stop {
        let (slots, Iteration { point, scales, .. }) = (&self.graph.slots, &*self.iteration);
        let violation = |k: usize| slots[k].violation(point.values[k]) / scales[k];
        let violated = (0..slots.len())
            .filter(|&k| slots[k].is_constrained() && violation(k) > self.options.negligible(self.graph));
        violated
            .max_by(|&a, &b| violation(a).total_cmp(&violation(b)))
            .map_or(Stop::Stalled(None), Stop::Infeasible)
    }

    /// The free slot that has grown most, if it or the `objective` has left all reasonable sizes.
    fn runaway(&self, objective: f64) -> Option<usize> {
        let growth = |k: usize| self.iteration.scales[k] / self.graph.slots[k].scale;
        let limit = match -objective / self.first_objective.abs().max(1.0) {
            fall if fall > UNBOUNDED.powi(4) => 0.0,
            fall if fall > UNBOUNDED => 1e6,
            _ => UNBOUNDED,
        };
        self.graph.free().max_by(|&a, &b| growth(a).total_cmp(&growth(b))).filter(|&k| growth(k) > limit)
    }
}
