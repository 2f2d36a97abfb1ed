//! The number type of formulas that are written once and differentiated automatically.

use num_dual::DualNum;

/// A real or dual number: `f64`, or a number that carries derivatives along.
///
/// It has the arithmetic operators (with an `f64` on the right, too), `Sum`, `From<f64>`, and `ln`, `exp`,
/// `sqrt`, `powi`, `powf`, `recip` and the other functions of [`num_dual::DualNum`]. `re()` is the plain value.
pub trait Scalar: DualNum<Primitive = f64> + Copy {}

impl<D: DualNum<Primitive = f64> + Copy> Scalar for D {}
