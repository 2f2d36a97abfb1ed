//! Sparse Newton and stiff integrators with sensitivities for differential-algebraic equations.

mod error;
mod linear;
mod newton;

pub use error::{Error, Refusal, Stall};
pub use linear::{Block, Decomposition, LinearSolver, Pattern, SparseLu};
pub use newton::{Convergence, Newton, NonlinearSystem};
