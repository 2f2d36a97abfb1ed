//! The statement of one stage.

use std::fmt;
use std::sync::Arc;

use dae_integrate::shooting::{self, Integrator, Linearization};
use dae_integrate::{EquationSet, Options};

use crate::expression::{Leaf, Place};
use crate::{Expr, Variable};

type Guess<'a> = dyn Fn(f64) -> f64 + Send + Sync + 'a;

/// A span of time with one model, cut into shooting intervals.
///
/// The model's parameters keep their default values unless they are made [controls](Self::control) or
/// [set](Self::parameter). A differential variable starts where its namesake ended in the stage before, or else
/// from the model's initial value, unless it is given a [start](Self::start). The bounds that the model gives
/// its parameters and differential variables are respected.
#[derive(Clone)]
pub struct Stage<'a> {
    pub(super) name: String,
    pub(super) model: Arc<dyn EquationSet + 'a>,
    shooting: shooting::Stage<'a>,
    options: Options,
    tolerances: [f64; 2],
    pub(super) duration: Expr,
    pub(super) start_time: Option<Expr>,
    /// The end of each interval, in any unit.
    pub(super) grid: Vec<f64>,
    /// Each control, and whether it is linear.
    pub(super) controls: Vec<(Variable, bool)>,
    pub(super) parameters: Vec<(String, Expr)>,
    pub(super) starts: Vec<(String, Expr)>,
    pub(super) guesses: Vec<(String, Arc<Guess<'a>>)>,
}

impl fmt::Debug for Stage<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Stage").field("name", &self.name).field("intervals", &self.grid.len()))
            .field("controls", &self.controls)
            .finish_non_exhaustive()
    }
}

impl<'a> Stage<'a> {
    /// A stage of one interval, integrated by BDF. The `model` may be a value, a reference, a `Box` or an `Arc`.
    /// The `duration`, in the model's unit of time, is a number or a formula such as a free variable.
    pub fn new(name: impl Into<String>, model: impl EquationSet + 'a, duration: impl Into<Expr>) -> Self {
        let (name, model): (_, Arc<dyn EquationSet + 'a>) = (name.into(), Arc::new(model));
        let stage = Self {
            shooting: shooting::Stage::new(model.clone()).name(format!("stage `{name}`")),
            name,
            model,
            options: Options::new().max_steps(20_000),
            tolerances: [0.0; 2],
            duration: duration.into(),
            start_time: None,
            grid: vec![1.0],
            controls: Vec::new(),
            parameters: Vec::new(),
            starts: Vec::new(),
            guesses: Vec::new(),
        };
        stage.tolerances(1e-7, 1e-8)
    }

    /// Cuts the stage into `count` equal intervals.
    #[must_use]
    pub fn intervals(self, count: usize) -> Self {
        self.grid((1..=count).map(|end| end as f64))
    }

    /// Cuts the stage into intervals that end at these rising times after its start. They are stretched so that
    /// the last is its duration.
    #[must_use]
    pub fn grid(self, ends: impl IntoIterator<Item = f64>) -> Self {
        Self { grid: ends.into_iter().collect(), ..self }
    }

    /// Lets the optimizer choose the model's parameter of this name, with one value for each interval.
    #[must_use]
    pub fn control(mut self, control: Variable) -> Self {
        self.controls.push((control, false));
        self
    }

    /// The same with one value for each node, and a straight line from each to the next.
    #[must_use]
    pub fn linear_control(mut self, control: Variable) -> Self {
        self.controls.push((control, true));
        self
    }

    /// Sets a parameter of the model for the whole stage, to a number or a formula.
    #[must_use]
    pub fn parameter(mut self, name: impl Into<String>, value: impl Into<Expr>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Sets the value that a differential variable starts from: a number, a free variable, or a transition from
    /// earlier stages.
    #[must_use]
    pub fn start(mut self, name: impl Into<String>, value: impl Into<Expr>) -> Self {
        self.starts.push((name.into(), value.into()));
        self
    }

    /// Sets the time at the start, which is otherwise the end of the stage before, or zero.
    #[must_use]
    pub fn start_time(self, time: impl Into<Expr>) -> Self {
        Self { start_time: Some(time.into()), ..self }
    }

    /// Guesses a control or a variable as a function of the time, in place of the control's one guess or of the
    /// start integration. Measurements, or a straight line to a known end, are often far better than those.
    #[must_use]
    pub fn guess(mut self, name: impl Into<String>, guess: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Self {
        self.guesses.push((name.into(), Arc::new(guess)));
        self
    }

    /// Chooses the integrator, such as a [`Method`](dae_integrate::Method).
    #[must_use]
    pub fn integrator(self, integrator: impl Integrator + 'a) -> Self {
        Self { shooting: self.shooting.integrator(integrator), ..self }
    }

    /// Keeps the error of a step below `relative * |value| + absolute * size`, where the size of each variable is
    /// the largest in the start integration. The defaults are 1e-7 and 1e-8. The first iterations of a solve
    /// use 1e-4 if that is much looser.
    #[must_use]
    pub fn tolerances(self, relative: f64, absolute: f64) -> Self {
        Self {
            options: self.options.tolerances(relative, absolute),
            tolerances: [relative, absolute],
            ..self
        }
    }

    /// Limits the integrator's step, so that a short pulse in an input is not stepped over.
    #[must_use]
    pub fn max_step(self, max_step: f64) -> Self {
        Self { options: self.options.max_step(max_step), ..self }
    }

    /// Limits the integrator's steps on one interval. The default is 20,000.
    #[must_use]
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { options: self.options.max_steps(max_steps), ..self }
    }

    /// Chooses how the algebraic variables are treated at the nodes.
    #[must_use]
    pub fn linearization(self, linearization: Linearization) -> Self {
        Self { shooting: self.shooting.linearization(linearization), ..self }
    }

    /// The relative error of an integration.
    pub(super) fn tolerance(&self) -> f64 {
        self.tolerances[0].max(self.tolerances[1])
    }

    /// What integrates the stage, before it is told what varies.
    pub(super) fn integration(&self, rough_tolerance: Option<f64>) -> shooting::Stage<'a> {
        // An error in the gradient changes the optimal objective only by its square.
        let stage = self.shooting.clone().options(self.options.clone().sensitivity_tolerance(30.0));
        let Some(rough) = rough_tolerance else { return stage };
        let [relative, absolute] = self.tolerances.map(|tolerance| tolerance * (rough / self.tolerance()));
        stage.rough_options(self.options.clone().tolerances(relative, absolute))
    }

    /// Every formula in the statement.
    pub(super) fn formulas(&self) -> impl Iterator<Item = &Expr> {
        let settings = self.parameters.iter().chain(&self.starts).map(|(_, formula)| formula);
        settings.chain([&self.duration]).chain(&self.start_time)
    }
}

/// A stage of a [`Problem`](crate::Problem). Its methods turn running formulas, or just names, into numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StageId(pub(crate) usize);

impl StageId {
    /// The value at the start of the stage.
    pub fn start(self, running: impl Into<Expr>) -> Expr {
        self.at(0, running)
    }

    /// The value at the end of the stage.
    pub fn end(self, running: impl Into<Expr>) -> Expr {
        running.into().at(self.0, Place::End)
    }

    /// The value at the end of the first `intervals`. Whatever jumps there is taken before the jump.
    pub fn at(self, intervals: usize, running: impl Into<Expr>) -> Expr {
        running.into().at(self.0, Place::Node(intervals))
    }

    /// The integral over the stage.
    pub fn integral(self, running: impl Into<Expr>) -> Expr {
        Leaf::Integral(self.0, Arc::new(running.into())).into()
    }
}
