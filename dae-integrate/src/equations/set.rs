//! The trait that every integrator works on.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::differences;
use crate::{Pattern, Refusal, Variables};

/// The arguments of the residuals `F(t, y, y', p)`.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a, S = f64> {
    /// The time.
    pub time: S,
    /// The variables, differential and algebraic, in the order they were added.
    pub values: &'a [S],
    /// The rate of change of each variable. Those of algebraic variables must not be used.
    pub rates: &'a [S],
    /// The parameters.
    pub parameters: &'a [S],
}

impl<S: Copy> Point<'_, S> {
    /// The values, the rates, the parameters and the time.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = S> {
        self.values.iter().chain(self.rates).chain(self.parameters).copied().chain([self.time])
    }
}

/// Several directions in the space of a [`Point`], stored row by row: direction `k` moves variable `i` by
/// `values[i * count + k]`. An empty slice stands for zeros.
#[derive(Clone, Copy, Debug, Default)]
pub struct Directions<'a> {
    /// How many directions there are.
    pub count: usize,
    /// The change of the time.
    pub time: &'a [f64],
    /// The changes of the variables.
    pub values: &'a [f64],
    /// The changes of their rates.
    pub rates: &'a [f64],
    /// The changes of the parameters.
    pub parameters: &'a [f64],
}

/// Memory that a model may use during an evaluation.
///
/// Every task that evaluates a model owns one, so the model needs no lock and allocates only once. Results
/// must not depend on what earlier evaluations left in it. A set that wraps another passes the same scratch
/// on, or keeps a second one in its own type if it needs both at once.
#[derive(Debug, Default)]
pub struct Scratch {
    slots: Vec<(TypeId, Box<dyn Any + Send>)>,
}

impl Scratch {
    /// The value of type `T`, which `make` makes on first use. One scratch serves one model.
    pub fn get_or_insert_with<T: Any + Send>(&mut self, make: impl FnOnce() -> T) -> &mut T {
        let slot = self.slots.iter().position(|slot| slot.0 == TypeId::of::<T>()).unwrap_or_else(|| {
            self.slots.push((TypeId::of::<T>(), Box::new(make())));
            self.slots.len() - 1
        });
        self.slots[slot].1.downcast_mut().expect("the slot was chosen by its type")
    }
}

/// Differential-algebraic equations `F(t, y, y', p) = 0` of index 0 or 1, as many as there are variables.
///
/// Most models need not implement this: [`Model`](crate::Model) derives it from generic residuals, and
/// [`PlainModel`](crate::PlainModel) from a closure. Implement it to supply derivatives of your own. Those that
/// you leave out are taken by differences.
///
/// Callers pass slices of the lengths that [`variables`](Self::variables) and [`pattern`](Self::pattern) imply.
/// Every evaluation may return a [`Refusal`], which, like a result that is not finite, shortens the step.
pub trait EquationSet: Send + Sync {
    /// The variables and parameters.
    fn variables(&self) -> &Variables;

    /// Where the Jacobian may be nonzero. For `n` variables it has `n` rows and `2 n` columns: column `j` is
    /// variable `j`, and column `n + j` is its rate.
    fn pattern(&self) -> &Pattern;

    /// Writes the residuals.
    fn residuals(&self, at: Point<'_>, scratch: &mut Scratch, residuals: &mut [f64]) -> Result<(), Refusal>;

    /// Writes the Jacobian into the zeroed `values`, in the order of the pattern. The default takes colored
    /// second-order differences, in batches.
    fn jacobian(&self, at: Point<'_>, scratch: &mut Scratch, values: &mut [f64]) -> Result<(), Refusal> {
        differences::jacobian(self, at, scratch, values)
    }

    /// Writes the derivatives of the residuals along `directions`, row by row. The default uses the Jacobian
    /// for variables and rates, and one batch of differences for parameters and time.
    fn directional_derivatives(
        &self,
        at: Point<'_>,
        directions: Directions<'_>,
        scratch: &mut Scratch,
        derivatives: &mut [f64],
    ) -> Result<(), Refusal> {
        differences::directional_derivatives(self, at, directions, scratch, derivatives)
    }

    /// Writes the residuals at each of several points (see [`Variables::points`]), end to end. Override this
    /// where a call is costly, as for a model in another process.
    fn residuals_batch(
        &self,
        inputs: &[f64],
        scratch: &mut Scratch,
        residuals: &mut [f64],
    ) -> Result<(), Refusal> {
        let variables = self.variables();
        let outputs = residuals.chunks_exact_mut(variables.len().max(1));
        variables.points(inputs).zip(outputs).try_for_each(|(at, output)| self.residuals(at, scratch, output))
    }

    /// An equation's name, for errors.
    fn equation_name(&self, equation: usize) -> String {
        format!("equation {equation}")
    }
}

macro_rules! forward_equation_set {
    ($($pointer:ty),*) => {$(
        impl<E: EquationSet + ?Sized> EquationSet for $pointer {
            fn variables(&self) -> &Variables {
                (**self).variables()
            }
            fn pattern(&self) -> &Pattern {
                (**self).pattern()
            }
            fn residuals(&self, at: Point<'_>, scratch: &mut Scratch, out: &mut [f64]) -> Result<(), Refusal> {
                (**self).residuals(at, scratch, out)
            }
            fn jacobian(&self, at: Point<'_>, scratch: &mut Scratch, out: &mut [f64]) -> Result<(), Refusal> {
                (**self).jacobian(at, scratch, out)
            }
            fn directional_derivatives(
                &self,
                at: Point<'_>,
                directions: Directions<'_>,
                scratch: &mut Scratch,
                out: &mut [f64],
            ) -> Result<(), Refusal> {
                (**self).directional_derivatives(at, directions, scratch, out)
            }
            fn residuals_batch(&self, at: &[f64], scratch: &mut Scratch, out: &mut [f64]) -> Result<(), Refusal> {
                (**self).residuals_batch(at, scratch, out)
            }
            fn equation_name(&self, equation: usize) -> String {
                (**self).equation_name(equation)
            }
        }
    )*};
}

forward_equation_set!(&E, Box<E>, Arc<E>);
