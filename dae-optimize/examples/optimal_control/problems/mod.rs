//! The seven reference problems, shared by the examples, the tests and the benchmarks.

pub(crate) mod distillation;
mod reactors;
pub(crate) mod tracking;

use std::sync::Arc;

use dae_integrate::shooting::Linearization;
use dae_integrate::{EquationSet, Error, Method, Model, Residuals, Variables};
use dae_optimize::{Expr, Problem, Stage};

pub(crate) const NAMES: [&str; 7] =
    ["twobat", "cooled_batch", "batch10", "batch50", "cyclic_batch", "vdp_path", "cstr_nmpc"];

/// What may stand between a model and its stage, such as a proxy for another process.
pub(crate) type Wrap<'a> = &'a dyn Fn(Arc<dyn EquationSet>) -> Arc<dyn EquationSet>;

/// How every stage of a problem is integrated.
#[derive(Clone, Copy, Default)]
pub(crate) struct Setup<'a> {
    pub(crate) method: Method,
    pub(crate) linearization: Linearization,
    /// The relative tolerance, in place of the default.
    pub(crate) tolerance: Option<f64>,
    pub(crate) wrap: Option<Wrap<'a>>,
}

impl Setup<'_> {
    /// The problem of this name, if it is one of the [`NAMES`].
    pub(crate) fn problem(self, name: &str) -> Result<Option<Problem<'static>>, Error> {
        match name {
            "twobat" => reactors::twobat(self),
            "cooled_batch" => reactors::cooled_batch(self),
            "batch10" => distillation::batch(self, 1),
            "batch50" => distillation::batch(self, 5),
            "cyclic_batch" => reactors::cyclic_batch(self),
            "vdp_path" => tracking::vdp_path(self),
            "cstr_nmpc" => tracking::cstr_nmpc(self),
            _ => return Ok(None),
        }
        .map(Some)
    }

    fn stage(self, name: &str, model: Arc<dyn EquationSet>, duration: impl Into<Expr>) -> Stage<'static> {
        let model = self.wrap.map_or(model.clone(), |wrap| wrap(model));
        let stage =
            Stage::new(name, model, duration).integrator(self.method).linearization(self.linearization);
        match self.tolerance {
            Some(tolerance) => stage.tolerances(tolerance, 0.1 * tolerance),
            None => stage,
        }
    }
}

/// A model from the names and first values of its differential variables, algebraic variables and parameters.
fn model(
    residuals: impl Residuals + 'static,
    differential: &[(&str, f64)],
    algebraic: &[(&str, f64)],
    parameters: &[(&str, f64)],
) -> Result<Arc<dyn EquationSet>, Error> {
    let mut variables = Variables::new();
    differential.iter().for_each(|&(name, value)| _ = variables.differential(name, value));
    algebraic.iter().for_each(|&(name, guess)| _ = variables.algebraic(name, guess));
    parameters.iter().for_each(|&(name, value)| _ = variables.parameter(name, value));
    Ok(Arc::new(Model::new(variables, residuals)?))
}

/// The first `N` of `values`.
fn first<S: Copy, const N: usize>(values: &[S]) -> [S; N] {
    std::array::from_fn(|k| values[k])
}
