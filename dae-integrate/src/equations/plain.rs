//! Equation sets from a closure on `f64`.

use std::fmt;

use crate::{EquationSet, Error, Pattern, Point, Refusal, Scratch, Variables};

/// An equation set whose residuals are a closure on plain `f64`. Its derivatives are differences.
///
/// ```
/// use dae_integrate::{Bdf, Options, PlainModel, Stepper, Variables};
///
/// let mut variables = Variables::new();
/// let level = variables.differential("level", 4.0);
/// let tank = PlainModel::new(variables, |at, f| {
///     f[0] = at.rates[level] + at.values[level].sqrt();
///     Ok(())
/// });
/// let mut bdf = Bdf::new(tank, &Options::new())?;
/// assert!((bdf.advance(2.0)?.values()[level] - 1.0).abs() < 1e-5);
/// # Ok::<(), dae_integrate::Error>(())
/// ```
#[derive(Clone)]
pub struct PlainModel<F> {
    variables: Variables,
    pattern: Pattern,
    residuals: F,
}

impl<F: Fn(Point<'_>, &mut [f64]) -> Result<(), Refusal>> PlainModel<F> {
    /// A model in which any equation may use any variable.
    pub fn new(variables: Variables, residuals: F) -> Self {
        Self { pattern: variables.dense_pattern(), variables, residuals }
    }

    /// A model that uses only the `(equation, column)` entries given, numbered as in [`EquationSet::pattern`].
    ///
    /// # Errors
    /// If an entry is out of range, or is the rate of an algebraic variable.
    pub fn sparse(
        variables: Variables,
        entries: impl IntoIterator<Item = (usize, usize)>,
        residuals: F,
    ) -> Result<Self, Error> {
        let size = variables.len();
        let integrals = variables.quadratures().iter().map(|&k| (k, size + k));
        let pattern = Pattern::new(size, 2 * size, entries.into_iter().chain(integrals))?;
        variables.check(&pattern)?;
        Ok(Self { variables, pattern, residuals })
    }
}

impl<F: Fn(Point<'_>, &mut [f64]) -> Result<(), Refusal> + Send + Sync> EquationSet for PlainModel<F> {
    fn variables(&self) -> &Variables {
        &self.variables
    }

    fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    fn residuals(&self, at: Point<'_>, _: &mut Scratch, residuals: &mut [f64]) -> Result<(), Refusal> {
        residuals.fill(0.0);
        (self.residuals)(at, residuals)?;
        self.variables.quadratures().iter().for_each(|&k| residuals[k] -= at.rates[k]);
        Ok(())
    }
}

impl<F> fmt::Debug for PlainModel<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PlainModel").field("variables", &self.variables).finish_non_exhaustive()
    }
}
