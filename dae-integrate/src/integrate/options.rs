//! The settings of an integrator.

use crate::Error;

/// Tolerances and limits of an integration. Times are in the model's own unit.
#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    pub(super) relative: f64,
    pub(super) absolute: f64,
    pub(super) max_step: f64,
    pub(super) max_steps: usize,
    pub(super) max_order: usize,
    pub(super) fixed_step: Option<f64>,
    pub(super) sensitivity_factor: f64,
    pub(super) parallel: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            relative: 1e-6,
            absolute: 1e-9,
            max_step: f64::INFINITY,
            max_steps: 1_000_000,
            max_order: usize::MAX,
            fixed_step: None,
            sensitivity_factor: 1.0,
            parallel: true,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps the error of a step in every variable below `relative * |value| + absolute * nominal`, where
    /// `nominal` is the variable's nominal size. The defaults are 1e-6 and 1e-9.
    #[must_use]
    pub fn tolerances(self, relative: f64, absolute: f64) -> Self {
        Self { relative, absolute, ..self }
    }

    /// Limits the step, so that a short pulse in an input is not stepped over.
    #[must_use]
    pub fn max_step(self, max_step: f64) -> Self {
        Self { max_step, ..self }
    }

    /// Limits the steps tried on the way to one stop time. The default is a million.
    #[must_use]
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// Limits the order below the method's own limit.
    #[must_use]
    pub fn max_order(self, max_order: usize) -> Self {
        Self { max_order, ..self }
    }

    /// Takes steps of this size at the highest order allowed, **with no error control**. BDF above order 2 grows
    /// into the size from a small start. A step that fails is still shortened.
    #[must_use]
    pub fn fixed_step(self, step: f64) -> Self {
        Self { fixed_step: Some(step), ..self }
    }

    /// Allows the sensitivities this many times the error of the variables. The default is 1. With infinity they
    /// do not limit the step: they are still the derivatives of the steps taken, but those may be too long for
    /// them where the state is steady.
    #[must_use]
    pub fn sensitivity_tolerance(self, factor: f64) -> Self {
        Self { sensitivity_factor: factor, ..self }
    }

    /// Whether extrapolation may use the current rayon pool, as it does by default for a large model. The
    /// results are the same either way.
    #[must_use]
    pub fn parallel(self, parallel: bool) -> Self {
        Self { parallel, ..self }
    }

    /// The relative tolerance, for a [`Stepper`](crate::Stepper) of your own.
    pub fn relative_tolerance(&self) -> f64 {
        self.relative
    }

    /// The absolute tolerance, as a share of each variable's nominal size.
    pub fn absolute_tolerance(&self) -> f64 {
        self.absolute
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let require = |holds: bool, what: &str, value: f64, needed: &str| {
            if holds { Ok(()) } else { Err(Error::invalid(what, format!("{value:e} is not {needed}"))) }
        };
        let Self { relative, absolute, max_step, .. } = *self;
        let fixed_step = self.fixed_step.unwrap_or(1.0);
        require((1e-14..1.0).contains(&relative), "the relative tolerance", relative, "between 1e-14 and 1")?;
        require(
            absolute > 0.0 && absolute.is_normal(),
            "the absolute tolerance",
            absolute,
            "a positive number",
        )?;
        require(max_step > 0.0, "the largest step", max_step, "positive")?;
        require(
            fixed_step > 0.0 && fixed_step.is_finite(),
            "the fixed step",
            fixed_step,
            "a positive number",
        )?;
        require(
            self.sensitivity_factor >= 1.0,
            "the tolerance of the sensitivities",
            self.sensitivity_factor,
            "at least 1",
        )?;
        require(self.max_order > 0, "the highest order", 0.0, "at least 1")
    }
}
