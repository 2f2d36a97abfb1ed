//! What the intervals of one stage share.

use std::fmt;
use std::sync::Arc;

use crate::{EquationSet, Error, Method, Options, Scratch, Stepper};

/// Makes steppers. [`Method`] does so for those of this crate.
pub trait Integrator: Send + Sync {
    /// A stepper for `set`. One is made for each worker, and restarted for each interval.
    ///
    /// # Errors
    /// If the set or the options do not suit the method.
    fn make<'a>(
        &self,
        set: Arc<dyn EquationSet + 'a>,
        options: &Options,
    ) -> Result<Box<dyn Stepper + 'a>, Error>;
}

impl Integrator for Method {
    fn make<'a>(
        &self,
        set: Arc<dyn EquationSet + 'a>,
        options: &Options,
    ) -> Result<Box<dyn Stepper + 'a>, Error> {
        self.stepper(set, options)
    }
}

/// An argument of an [`Integrand`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Input {
    /// The variable with this index.
    Variable(usize),
    /// The parameter with this index.
    Parameter(usize),
    /// The time.
    Time,
}

/// A function to integrate over each interval beside the model, such as a running cost.
pub trait Integrand: Send + Sync {
    /// What it depends on.
    fn inputs(&self) -> &[Input];

    /// Returns its value for these values of the inputs, and writes its `gradient` unless that is empty.
    fn evaluate(&self, inputs: &[f64], scratch: &mut Scratch, gradient: &mut [f64]) -> f64;

    /// If it is a sum of squares, appends the gradient of each number that is squared.
    fn roots(&self, _inputs: &[f64], _scratch: &mut Scratch, _gradients: &mut Vec<f64>) {}
}

/// How the algebraic variables of a node enter the sensitivities. All three give a [`Shot`](super::Shot) of the
/// same form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Linearization {
    /// The equations are relaxed, and the algebraic variables are projected out before the integration.
    #[default]
    Directional,
    /// The equations are relaxed, every algebraic variable is a direction of its own, and they are projected out
    /// afterwards. This is the classical way, and is here for comparison.
    Complete,
    /// Each node is made consistent first. The other two fall back on this where the relaxed integration fails,
    /// and for a model that does not have one equation without rates for each algebraic variable.
    Consistent,
}

/// A model, its integrator, and what its intervals are differentiated by.
///
/// The directions of the sensitivities come in this order: the differential variables of the node, the
/// [varied](Self::vary) parameters, the end values of the [ramps](Self::ramp), the start time and the length if
/// they vary, and last the [correction](super::Shot::correction) of the node.
#[derive(Clone)]
pub struct Stage<'a> {
    pub(super) name: String,
    pub(super) set: Arc<dyn EquationSet + 'a>,
    pub(super) integrator: Arc<dyn Integrator + 'a>,
    pub(super) options: Options,
    pub(super) rough_options: Option<Options>,
    pub(super) linearization: Linearization,
    pub(super) extra_parameters: usize,
    pub(super) varied: Vec<usize>,
    pub(super) ramps: Vec<usize>,
    pub(super) vary_start_time: bool,
    pub(super) vary_length: bool,
    pub(super) integrands: Vec<Arc<dyn Integrand + 'a>>,
}

impl fmt::Debug for Stage<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Stage").field("name", &self.name).field("options", &self.options))
            .field("varied", &self.varied)
            .finish_non_exhaustive()
    }
}

impl<'a> Stage<'a> {
    /// A stage of `set` with BDF and the default options, differentiated by the node alone.
    pub fn new(set: impl EquationSet + 'a) -> Self {
        Self {
            name: "the model".into(),
            set: Arc::new(set),
            integrator: Arc::new(Method::Bdf),
            options: Options::new(),
            rough_options: None,
            linearization: Linearization::default(),
            extra_parameters: 0,
            varied: Vec::new(),
            ramps: Vec::new(),
            vary_start_time: false,
            vary_length: false,
            integrands: Vec::new(),
        }
    }

    /// Sets what errors call it.
    #[must_use]
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Chooses the integrator.
    #[must_use]
    pub fn integrator(self, integrator: impl Integrator + 'a) -> Self {
        Self { integrator: Arc::new(integrator), ..self }
    }

    /// Sets the integrator's options.
    #[must_use]
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Sets looser options for intervals that are marked [rough](super::Interval::rough).
    #[must_use]
    pub fn rough_options(self, options: Options) -> Self {
        Self { rough_options: Some(options), ..self }
    }

    /// Chooses how the algebraic variables are treated.
    #[must_use]
    pub fn linearization(self, linearization: Linearization) -> Self {
        Self { linearization, ..self }
    }

    /// Adds parameters after the model's own, for the integrands to use.
    #[must_use]
    pub fn extra_parameters(self, extra_parameters: usize) -> Self {
        Self { extra_parameters, ..self }
    }

    /// Differentiates by a parameter too.
    #[must_use]
    pub fn vary(mut self, parameter: usize) -> Self {
        self.varied.push(parameter);
        self
    }

    /// Lets a parameter change linearly over each interval, and differentiates by its value at the end.
    #[must_use]
    pub fn ramp(mut self, parameter: usize) -> Self {
        self.ramps.push(parameter);
        self
    }

    /// Whether to differentiate by the `start` time of each interval, and by its `length`.
    #[must_use]
    pub fn vary_times(self, start: bool, length: bool) -> Self {
        Self { vary_start_time: start, vary_length: length, ..self }
    }

    /// Adds an integral over each interval. It follows the model's variables in the results.
    #[must_use]
    pub fn integral(mut self, integrand: impl Integrand + 'a) -> Self {
        self.integrands.push(Arc::new(integrand));
        self
    }

    pub(super) fn parameter_count(&self) -> usize {
        self.set.variables().parameters().len() + self.extra_parameters
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.set.variables().check(self.set.pattern())?;
        let parameters = self.varied.iter().chain(&self.ramps).map(|&k| Input::Parameter(k));
        let mut inputs =
            parameters.chain(self.integrands.iter().flat_map(|integrand| integrand.inputs().iter().copied()));
        let missing = inputs.find(|input| match *input {
            Input::Variable(k) => k >= self.set.variables().len(),
            Input::Parameter(k) => k >= self.parameter_count(),
            Input::Time => false,
        });
        if let Some(input) = missing {
            return Err(Error::invalid(&self.name, format!("it has no {input:?}")));
        }
        match (1..self.ramps.len()).find(|&k| self.ramps[..k].contains(&self.ramps[k])) {
            Some(k) => Err(Error::invalid(&self.name, format!("parameter {} has two ramps", self.ramps[k]))),
            None => Ok(()),
        }
    }
}
