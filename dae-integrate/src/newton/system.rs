//! What Newton's method needs of a system of equations.

use crate::Refusal;

/// As many equations as variables, with a sparse Jacobian.
pub trait NonlinearSystem {
    /// Writes the residuals at `x`.
    ///
    /// # Errors
    /// A refusal, like a residual that is not finite, shortens the step.
    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Refusal>;

    /// Writes the Jacobian at `x` into the zeroed `values`, in the order of the solver's [`Pattern`](crate::Pattern). The last
    /// call of [`residuals`](Self::residuals) was at the same `x`, so what it computed can be used here.
    ///
    /// # Errors
    /// A refusal moves the iterate a little, and ends the solve if that does not help.
    fn jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<(), Refusal>;

    /// The lower and upper bound of a variable. The system is never evaluated outside them.
    fn bounds(&self, _variable: usize) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    /// The size below which a variable's error is measured absolutely instead of relatively.
    fn nominal(&self, _variable: usize) -> f64 {
        1.0
    }

    /// The most a variable may change in one iteration. The whole step is shortened to respect it.
    fn max_step(&self, _variable: usize) -> f64 {
        f64::INFINITY
    }

    /// A variable's name, for errors.
    fn variable_name(&self, variable: usize) -> String {
        format!("variable {variable}")
    }

    /// An equation's name, for errors.
    fn equation_name(&self, equation: usize) -> String {
        format!("equation {equation}")
    }
}
