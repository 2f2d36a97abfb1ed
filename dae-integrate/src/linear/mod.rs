//! Sparse linear systems.

mod decomposition;
mod dense;
mod lu;
mod markowitz;
mod ordering;
mod pattern;
mod sparse;

pub use decomposition::{Block, Decomposition};
pub use lu::SparseLu;
pub(crate) use pattern::Groups;
pub use pattern::Pattern;

use crate::Error;

/// A sum this small beside the magnitudes of its terms is rounding error, and no pivot.
const CANCELLATION: f64 = 4.0 * f64::EPSILON;

/// One row of `N` right-hand sides.
type Lanes<const N: usize> = [f64; N];

/// The place where a factorization found no pivot.
#[derive(Clone, Copy, Debug)]
struct Singular {
    row: usize,
    column: usize,
}

/// Factors square matrices of one [`Pattern`], and solves with them.
///
/// Several right-hand sides are stored **row by row**: side `k` of row `i` is `right[i * count + k]`, where
/// `count` is the length of the slice over the size of the matrix. One side is thus an ordinary vector.
pub trait LinearSolver {
    /// Factors the matrix with these `values`, one for each entry of the pattern. The result does not depend on
    /// earlier factorizations.
    ///
    /// # Errors
    /// [`Error::SingularMatrix`] names a row and a column. A value that is not finite is refused.
    fn factor(&mut self, values: &[f64]) -> Result<(), Error>;

    /// Like [`factor`](Self::factor), but keeps the last pivots while they are stable, which is several times
    /// faster. The rounding then depends on the matrix that chose them.
    ///
    /// # Errors
    /// As for [`factor`](Self::factor).
    fn refactor(&mut self, values: &[f64]) -> Result<(), Error> {
        self.factor(values)
    }

    /// Overwrites one or more right-hand sides with the solutions of `A x = right`.
    ///
    /// # Errors
    /// If there is no factorization, or the length is not a multiple of the size.
    fn solve(&mut self, right: &mut [f64]) -> Result<(), Error>;

    /// Overwrites one or more right-hand sides with the solutions of `Aᵀ x = right`.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    fn solve_transposed(&mut self, right: &mut [f64]) -> Result<(), Error>;

    /// Tells the solver the typical size of each unknown, so that it can compare pivots across units of measure.
    fn set_scales(&mut self, _sizes: &[f64]) {}
}
