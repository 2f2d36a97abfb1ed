//! The SQP iteration.

use dae_integrate::Refusal;

use super::condense::Condensed;
use super::curvature::Curvature;
use super::graph::{Graph, Point, Program, Role};
use super::merit::{Merit, Standing};
use super::optimality::Optimality;
use super::search::{Advance, Search};
use super::subproblem::{Feasibility, Quadratic, Step, Subproblem};
use crate::dense::largest;
use crate::{Hessian, Progress, Sqp};

/// An objective or variable that has grown by this factor is taken to grow without bound.
const UNBOUNDED: f64 = 1e15;
/// The trust region never gets smaller than this; the line search does the rest.
const LEAST_RADIUS: f64 = 0.02;
/// How many iterations in a row may promise no more than noise.
const MAX_IDLE: usize = 6;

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

/// An iterate, and all that has been learned on the way to it.
#[derive(Clone, Debug)]
pub(crate) struct Iteration {
    pub(crate) point: Point,
    trial: Point,
    scales: Vec<f64>,
    curvature: Curvature,
    condensed: Condensed,
    adjoints: Vec<f64>,
    radius: f64,
    penalty: f64,
    /// Curvature that stands in for what is not yet known. It fades with each full step.
    damping: Option<f64>,
    /// The largest scaled slope of the objective so far.
    steepest: f64,
    /// The largest scaled multiplier that the Hessians have been updated with.
    heaviest: f64,
    /// What the objective gains per unit of each slot's active bound.
    pub(crate) multipliers: Vec<f64>,
    pub(crate) history: Vec<Progress>,
    pub(crate) evaluations: usize,
}

/// What a single solve keeps count of.
#[derive(Debug, Default)]
struct Course {
    merit: Merit,
    /// Iterations in a row in which no step could lower the violation, and by how much the last one could.
    stuck: usize,
    last_relief: f64,
    idle: usize,
    step_length: f64,
    /// Whether the Hessians were reset, and no good step has been taken since.
    restarted: bool,
}

impl Iteration {
    pub(crate) fn new(graph: &Graph, values: Vec<f64>) -> Self {
        let point = Point::new(graph, values);
        Self {
            trial: point.clone(),
            point,
            scales: graph.slots.iter().map(|slot| slot.scale).collect(),
            curvature: Curvature::new(graph),
            condensed: Condensed::default(),
            adjoints: Vec::new(),
            radius: 1.0,
            penalty: 0.0,
            damping: None,
            steepest: 0.0,
            heaviest: 0.0,
            multipliers: vec![0.0; graph.slots.len()],
            history: Vec::new(),
            evaluations: 0,
        }
    }

    /// Evaluates and linearizes the present point, unless that has been done.
    fn linearize(&mut self, graph: &Graph, program: &mut dyn Program) -> Result<(), Refusal> {
        if !self.point.linearized {
            self.evaluations += 1;
            program.evaluate(graph, &mut self.point, true)?;
        }
        if self.point.linearized { Ok(()) } else { program.linearize(graph, &mut self.point) }
    }

    /// The size of the objective's changes.
    fn unit(&self) -> f64 {
        if self.steepest > 0.0 { self.steepest } else { 1.0 }
    }

    fn restart(&mut self, graph: &Graph) {
        (self.curvature, self.damping, self.heaviest) = (Curvature::new(graph), None, 0.0);
    }

    fn subproblem<'a>(&'a self, graph: &'a Graph, options: &Sqp) -> Subproblem<'a> {
        let Self { point, scales, condensed, radius, .. } = self;
        Subproblem {
            graph,
            point,
            scales,
            condensed,
            radius: *radius,
            negligible: 0.5 * options.feasibility(graph),
        }
    }

    /// Condenses the linearized point, and factors the convex Hessian there. `caution` raises its curvature.
    fn condense(&mut self, graph: &Graph, options: &Sqp, caution: f64) -> Option<Quadratic> {
        graph.rescale(&self.point, &mut self.scales);
        self.condensed.update(graph, &self.point, &self.scales);
        if self.adjoints.is_empty() {
            let (none, still) = (vec![Vec::new(); graph.blocks.len()], vec![0.0; graph.slots.len()]);
            self.adjoints = self.condensed.adjoints(graph, &self.point, &self.scales, &none, &still, &[]);
        }
        let slope = largest(self.condensed.gradient.iter().copied());
        self.steepest = self.steepest.max(slope);
        let unit = if slope > 0.0 { slope } else { self.unit() };
        let damping = match graph.objective {
            None => 1.0,
            Some(_) if graph.least_squares => *self.damping.get_or_insert(1e-6 * unit),
            Some(_) => *self.damping.get_or_insert(unit / (0.3 * self.radius.min(1.0))),
        };
        self.penalty = self.penalty.max(30.0 * unit);
        let matrices = self.curvature.convex(graph, &self.point, &self.adjoints);
        self.subproblem(graph, options).convex(matrices, damping.max(caution * self.penalty))
    }

    /// Solves the QP with the convex Hessian.
    fn convex_step(
        &mut self,
        graph: &Graph,
        options: &Sqp,
        shifts: &[f64],
    ) -> Option<(Quadratic, Step, Feasibility)> {
        [1e-12, 1e-8, 1e-4].into_iter().find_map(|caution| {
            let quadratic = self.condense(graph, options, caution)?;
            let (problem, mut penalty) = (self.subproblem(graph, options), self.penalty);
            let (step, feasibility) =
                problem.steer(&quadratic, &problem.constants(shifts), &mut penalty, 1e8 * self.unit())?;
            self.penalty = penalty;
            Some((quadratic, step, feasibility))
        })
    }

    /// Iterates from the present point. An error is the model's refusal of that point.
    pub(crate) fn solve(
        &mut self,
        graph: &Graph,
        program: &mut dyn Program,
        options: &Sqp,
    ) -> Result<Stop, Refusal> {
        self.history.clear();
        self.evaluations = 0;
        self.linearize(graph, program)?;
        let (mut course, mut shifts) = (Course::default(), Vec::new());
        let start = graph.objective_at(&self.point.values).abs();
        loop {
            graph.shifts(&self.point, &self.point, &mut shifts);
            let Some((convex, step, feasibility)) = self.convex_step(graph, options, &shifts) else {
                return Ok(Stop::Stalled(None));
            };
            let optimality = Optimality::new(&self.subproblem(graph, options), &step);
            let standing = Standing::at(graph, &self.point);
            let (violation, ..) = standing.worst(&self.scales);
            let objective = graph.objective_at(&self.point.values);
            let feasible = violation <= options.feasibility(graph);

            // Errors count against the objective, unless that is far from the size of its own changes.
            let variation = self.steepest.max(convex.size);
            let size =
                objective.abs().min(variation).max(1e-4 * self.steepest.min(1.0)).max(f64::MIN_POSITIVE);
            let slack = (optimality.slack - graph.noise * optimality.leverage).max(0.0);
            let slope = optimality.slope / size.max(0.01 * self.steepest.min(1.0));
            let error = ((optimality.gain + slack) / size).max(slope * slope);
            let error = if graph.objective.is_some() { error } else { 0.0 };
            self.multipliers.clone_from(&optimality.multipliers);
            let progress = Progress {
                iteration: self.history.len(),
                objective: program.reported(objective),
                violation,
                kkt_residual: error.max(violation),
                step_length: course.step_length,
            };
            self.history.push(progress);
            let proceed = options.notify(&progress);
            let extent = largest(step.minimum.x.iter().copied());
            let is_flat = |beside: f64| optimality.slope <= options.tolerance.sqrt() * beside;
            // Only a Gauss-Newton matrix can be trusted not to be too large.
            let at_rest = feasible && extent <= (10.0 * graph.noise).max(1e-12);
            if feasible && error <= options.tolerance
                || at_rest && graph.least_squares && is_flat(convex.size)
            {
                return Ok(Stop::Converged);
            }
            if course.is_stuck(feasibility, self.radius) {
                return Ok(Stop::Infeasible(self.most_violated(graph)));
            }
            if let Some(slot) = self
                .runaway(graph, objective < -UNBOUNDED * start.max(1.0))
                .filter(|_| feasibility.least == 0.0)
            {
                return Ok(Stop::Unbounded(slot));
            }
            if !proceed {
                return Ok(Stop::Cancelled);
            }
            if progress.iteration >= options.max_iterations {
                return Ok(Stop::IterationLimit);
            }

            let refined = self.indefinite_step(graph, options, &shifts, &step).filter(|(_, refined)| {
                feasibility.least == 0.0
                    && -crate::dense::dot(&optimality.gradient, &refined.minimum.x) >= 0.1 * optimality.gain
            });
            let (quadratic, step) = refined.unwrap_or((convex, step));
            let Self { point, trial, scales, condensed, evaluations, radius, .. } = self;
            let negligible = 0.5 * options.feasibility(graph);
            let problem = Subproblem { graph, point, scales, condensed, radius: *radius, negligible };
            let promise = course.merit.weigh(&problem, &standing, &step).max(0.0);
            let noise = course.merit.noise(graph, point, &step);
            course.idle = if promise <= noise { course.idle + 1 } else { 0 };
            let mut search = Search { problem, program, merit: &course.merit, trial, evaluations };
            let outcome = match course.idle > MAX_IDLE || at_rest && !course.restarted {
                true => Err(Default::default()),
                false => search.run(&quadratic, &step, self.penalty, promise),
            };
            match outcome {
                Ok(advance) => {
                    course.merit.remember(standing);
                    course.step_length = advance.length;
                    course.restarted &= advance.length * promise <= noise.max(options.tolerance * size);
                    self.accept(graph, step, advance);
                }
                Err(failure) if failure.refusal.as_ref().is_some_and(Refusal::is_fatal) => {
                    return Ok(Stop::Stalled(failure.refusal));
                }
                // No evaluation can tell this point from the minimum along the step.
                Err(failure)
                    if feasible
                        && failure.refusal.is_none()
                        && (error <= 1e2 * options.tolerance.max(graph.noise)
                            || course.restarted && is_flat(failure.steepest)) =>
                {
                    return Ok(Stop::Converged);
                }
                Err(_) if !course.restarted => {
                    self.restart(graph);
                    course.merit.forget();
                    (course.restarted, course.idle, course.step_length) = (true, 0, 0.0);
                }
                Err(_)
                    if feasibility.before - feasibility.least
                        < 0.1 * self.radius.min(1.0) * feasibility.before =>
                {
                    return Ok(Stop::Infeasible(self.most_violated(graph)));
                }
                Err(failure) => return Ok(Stop::Stalled(failure.refusal)),
            }
        }
    }

    /// Solves the QP with the indefinite Hessian, if that is convex where the convex `step` leads.
    fn indefinite_step(
        &self,
        graph: &Graph,
        options: &Sqp,
        shifts: &[f64],
        step: &Step,
    ) -> Option<(Quadratic, Step)> {
        if options.hessian != Hessian::Automatic || self.curvature.updates < 2 {
            return None;
        }
        let problem = self.subproblem(graph, options);
        let matrices = self.curvature.indefinite(&self.point, &self.adjoints);
        let quadratic =
            problem.indefinite(matrices, self.damping.unwrap_or(0.0).max(1e-12 * self.penalty), step)?;
        let refined = problem.solve(&quadratic, &problem.constants(shifts), self.penalty, step)?;
        Some((quadratic, refined))
    }

    /// Moves to the trial point.
    fn accept(&mut self, graph: &Graph, step: Step, advance: Advance) {
        let extent = largest(step.minimum.x.iter().copied());
        if advance.length < 1.0 {
            self.radius =
                (2.0 * advance.length * extent).max(0.1 * self.radius).min(self.radius).max(LEAST_RADIUS);
        } else if advance.agreement < 0.0 {
            self.radius = (0.5 * extent).max(0.1 * self.radius).min(self.radius).max(LEAST_RADIUS);
        } else if advance.agreement > 0.25 {
            self.radius = self.radius.max(2.0 * extent);
        }
        if advance.length > 0.0 {
            self.damping = self.damping.map(|damping| 0.1 * damping);
        }
        let heaviest = largest(step.minimum.multipliers[step.minimum.x.len()..].iter().copied());
        self.penalty = self.penalty.min((10.0 * heaviest).max(0.01 * self.penalty));
        self.adjoints = step.adjoints;
        self.heaviest = self.heaviest.max(heaviest);
        // What was learned while the constraints were hard to meet is far too large once they are met.
        if self.heaviest > 1e3 * heaviest.max(self.unit()) {
            self.restart(graph);
        } else if graph.objective.is_some() {
            self.curvature.update(graph, &self.point, &self.trial, &self.adjoints, &self.scales);
        }
        std::mem::swap(&mut self.point, &mut self.trial);
    }

    fn most_violated(&self, graph: &Graph) -> usize {
        let violation = |k: usize| graph.slots[k].violation(self.point.values[k]) / self.scales[k];
        (0..graph.slots.len()).max_by(|&a, &b| violation(a).total_cmp(&violation(b))).unwrap_or(0)
    }

    /// The free slot that has grown most, if it or the objective has left all reasonable sizes.
    fn runaway(&self, graph: &Graph, objective_ran_away: bool) -> Option<usize> {
        let growth = |k: usize| self.scales[k] / graph.slots[k].scale;
        let free = (0..graph.slots.len()).filter(|&k| graph.slots[k].role == Role::Free);
        free.max_by(|&a, &b| growth(a).total_cmp(&growth(b)))
            .filter(|&k| growth(k) > if objective_ran_away { 1e6 } else { UNBOUNDED })
    }
}

impl Course {
    /// Whether the violation has come to a minimum above zero.
    fn is_stuck(&mut self, Feasibility { before, least }: Feasibility, radius: f64) -> bool {
        let relief = (before - least) / before.max(f64::MIN_POSITIVE);
        // Relief that keeps growing means that the feasible set is only far away.
        let stuck =
            least > 0.0 && relief <= 1e-4 * radius.min(1.0) && relief <= 1.2 * self.last_relief + 1e-13;
        (self.stuck, self.last_relief) = (if stuck { self.stuck + 1 } else { 0 }, relief);
        self.stuck >= 3
    }
}
