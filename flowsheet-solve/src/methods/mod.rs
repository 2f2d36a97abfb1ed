//! Ways to choose the next guess of a recycle's tears.

mod anderson;
mod broyden;
mod gdem;
mod least_squares;
mod newton;
mod wegstein;

pub use anderson::Anderson;
pub use broyden::Broyden;
pub use gdem::Gdem;
pub use newton::Newton;
pub(crate) use newton::{NEGLIGIBLE_STEP, RETREAT_SHIFT, SHIFTS};
pub use wegstein::Wegstein;

use crate::{Recycle, Setback};

/// An update rule for the tears of a recycle.
///
/// The solver starts the recycle, keeps the guesses within bounds, counts, and decides when it has converged, in the
/// same way for every method.
pub trait Method: Send + Sync {
    /// The name, for reports.
    fn name(&self) -> &'static str;

    /// A method with the same options and no memory of earlier steps.
    fn fresh(&self) -> Box<dyn Method>;

    /// Takes one step from the current guess, by [`Recycle::advance`] or [`Recycle::try_step`].
    ///
    /// # Errors
    /// No step could be taken.
    fn step(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback>;

    /// After how many iterations without halving the residual the method has failed.
    fn patience(&self) -> usize {
        2000
    }

    /// Whether the method can move the parameters of design specifications, which takes derivatives. If not, it is
    /// asked only to converge the recycle at each of their values.
    fn meets_specs(&self) -> bool {
        false
    }
}

/// Successive substitution: the image is the next guess. It follows the plant's start-up, and is slow at high gain.
#[derive(Debug, Clone, Default)]
pub struct Substitution {
    step: Vec<f64>,
}

impl Substitution {
    /// The method.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Method for Substitution {
    fn name(&self) -> &'static str {
        "substitution"
    }

    fn fresh(&self) -> Box<dyn Method> {
        Box::new(Self::new())
    }

    fn step(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback> {
        recycle.residual().clone_into(&mut self.step);
        recycle.advance(&self.step)
    }
}

/// Takes an extrapolated `step`, or that of substitution if it points away from the solution. Tells which.
fn advance_or_substitute(recycle: &mut Recycle<'_>, step: &mut [f64]) -> Result<bool, Setback> {
    let is_sound = step.iter().all(|change| change.is_finite()) && !recycle.backfires(step);
    if !is_sound {
        step.copy_from_slice(recycle.residual());
    }
    recycle.advance(step).map(|()| is_sound)
}

/// `a - b`.
fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// Adds `factor` times `vector` to `sum`.
fn add_scaled(sum: &mut [f64], factor: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, value)| *sum += factor * value);
}
