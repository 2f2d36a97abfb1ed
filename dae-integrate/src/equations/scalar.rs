//! The numbers that generic residuals compute with.

use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use sealed::{Arithmetic, Assign, Mixed};

pub(super) mod sealed {
    use super::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Sub, SubAssign};

    /// The four operations with `R` on the right, giving `O`.
    pub trait Arithmetic<R, O>:
        Add<R, Output = O> + Sub<R, Output = O> + Mul<R, Output = O> + Div<R, Output = O>
    {
    }
    impl<R, O, T> Arithmetic<R, O> for T where
        T: Add<R, Output = O> + Sub<R, Output = O> + Mul<R, Output = O> + Div<R, Output = O>
    {
    }

    /// The four assigning operations with `R` on the right.
    pub trait Assign<R>: AddAssign<R> + SubAssign<R> + MulAssign<R> + DivAssign<R> {}
    impl<R, T: AddAssign<R> + SubAssign<R> + MulAssign<R> + DivAssign<R>> Assign<R> for T {}

    /// Names `f64` as an associated type. Bounds on that are implied by `S: Scalar`, as a `where` clause on
    /// `f64` would not be, so that generic code can write `2.0 * x`.
    pub trait Mixed {
        type Real;
    }
}

/// A real number that may carry derivatives: `f64`, a [`Dual`](crate::Dual), or the tracer of sparsity patterns.
///
/// Arithmetic mixes freely with `f64` on either side. Comparisons take the `f64` on the right, as in `x > 0.0`,
/// and may steer branches. A slope that is infinite, as that of a square root at zero, is taken as zero.
pub trait Scalar:
    Copy
    + Debug
    + From<f64>
    + PartialOrd
    + PartialOrd<f64>
    + Neg<Output = Self>
    + Sum
    + Arithmetic<Self, Self>
    + Arithmetic<f64, Self>
    + Assign<Self>
    + Assign<f64>
    + Mixed<Real = f64>
    + Mixed<Real: Arithmetic<Self, Self> + Arithmetic<f64, f64>>
{
    /// Applies any function of one number, such as a table or a library routine, given as its value and slope.
    #[must_use]
    fn apply(self, function: impl FnOnce(f64) -> (f64, f64)) -> Self;

    /// The larger of two numbers; `self` if either is NaN.
    #[must_use]
    #[inline]
    fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        if self < other { other } else { self }
    }

    /// The smaller of two numbers; `self` if either is NaN.
    #[must_use]
    #[inline]
    fn min(self, other: impl Into<Self>) -> Self {
        -(-self).max(-other.into())
    }

    /// The magnitude.
    #[must_use]
    #[inline]
    fn abs(self) -> Self {
        self.apply(|x| (x.abs(), x.signum()))
    }

    /// The reciprocal.
    #[must_use]
    #[inline]
    fn recip(self) -> Self {
        1.0 / self
    }

    /// The square root.
    #[must_use]
    #[inline]
    fn sqrt(self) -> Self {
        self.apply(|x| (x.sqrt(), 0.5 / x.sqrt()))
    }

    /// The cube root.
    #[must_use]
    #[inline]
    fn cbrt(self) -> Self {
        self.apply(|x| (x.cbrt(), x.cbrt() / (3.0 * x)))
    }

    /// An integer power.
    #[must_use]
    #[inline]
    fn powi(self, power: i32) -> Self {
        self.apply(|x| (x.powi(power), f64::from(power) * x.powi(power.saturating_sub(1))))
    }

    /// A constant power. For a variable one, write `(x.ln() * power).exp()`.
    #[must_use]
    #[inline]
    fn powf(self, power: f64) -> Self {
        self.apply(|x| {
            let value = x.powf(power);
            (value, power * if value == 0.0 { x.powf(power - 1.0) } else { value / x })
        })
    }

    /// The exponential.
    #[must_use]
    #[inline]
    fn exp(self) -> Self {
        self.apply(|x| (x.exp(), x.exp()))
    }

    /// The natural logarithm.
    #[must_use]
    #[inline]
    fn ln(self) -> Self {
        self.apply(|x| (x.ln(), 1.0 / x))
    }

    /// The logarithm to base 10.
    #[must_use]
    #[inline]
    fn log10(self) -> Self {
        self.apply(|x| (x.log10(), std::f64::consts::LOG10_E / x))
    }

    /// The sine of an angle in radians.
    #[must_use]
    #[inline]
    fn sin(self) -> Self {
        self.apply(f64::sin_cos)
    }

    /// The cosine of an angle in radians.
    #[must_use]
    #[inline]
    fn cos(self) -> Self {
        self.apply(|x| (x.cos(), -x.sin()))
    }

    /// The tangent of an angle in radians.
    #[must_use]
    #[inline]
    fn tan(self) -> Self {
        self.apply(|x| (x.tan(), 1.0 + x.tan().powi(2)))
    }

    /// The arcsine, in radians.
    #[must_use]
    #[inline]
    fn asin(self) -> Self {
        self.apply(|x| (x.asin(), 1.0 / (1.0 - x * x).sqrt()))
    }

    /// The arccosine, in radians.
    #[must_use]
    #[inline]
    fn acos(self) -> Self {
        self.apply(|x| (x.acos(), -1.0 / (1.0 - x * x).sqrt()))
    }

    /// The arctangent, in radians.
    #[must_use]
    #[inline]
    fn atan(self) -> Self {
        self.apply(|x| (x.atan(), 1.0 / (1.0 + x * x)))
    }

    /// The hyperbolic sine.
    #[must_use]
    #[inline]
    fn sinh(self) -> Self {
        self.apply(|x| (x.sinh(), x.cosh()))
    }

    /// The hyperbolic cosine.
    #[must_use]
    #[inline]
    fn cosh(self) -> Self {
        self.apply(|x| (x.cosh(), x.sinh()))
    }

    /// The hyperbolic tangent.
    #[must_use]
    #[inline]
    fn tanh(self) -> Self {
        self.apply(|x| {
            let value = x.tanh();
            (value, 1.0 - value * value)
        })
    }
}

impl Mixed for f64 {
    type Real = f64;
}

impl Scalar for f64 {
    #[inline(always)]
    fn apply(self, function: impl FnOnce(f64) -> (f64, f64)) -> Self {
        function(self).0
    }
}

/// The operators of a scalar that has `fn unary(self, value, slope)`, `fn binary(self, other, value, slope,
/// other_slope)` and a field `value`.
macro_rules! operators {
    ([$($generics:tt)*] $scalar:ty) => {
        operators!([$($generics)*] $scalar, Add add AddAssign add_assign, |a, b| (a + b, 1.0, 1.0));
        operators!([$($generics)*] $scalar, Sub sub SubAssign sub_assign, |a, b| (a - b, 1.0, -1.0));
        operators!([$($generics)*] $scalar, Mul mul MulAssign mul_assign, |a, b| (a * b, b, a));
        operators!([$($generics)*] $scalar, Div div DivAssign div_assign, |a, b| (a / b, 1.0 / b, -(a / b) * (1.0 / b)));

        impl<$($generics)*> std::ops::Neg for $scalar {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                self * -1.0
            }
        }

        impl<$($generics)*> std::iter::Sum for $scalar {
            #[inline(always)]
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::from(-0.0), |sum, term| sum + term)
            }
        }

        impl<$($generics)*> $crate::equations::scalar::sealed::Mixed for $scalar {
            type Real = f64;
        }
    };
    ([$($generics:tt)*] $scalar:ty, $operator:ident $method:ident $assign:ident $assign_method:ident, |$a:ident, $b:ident| $rule:expr) => {
        impl<$($generics)*> std::ops::$operator for $scalar {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.value, other.value);
                let (value, slope, other_slope) = $rule;
                self.binary(other, value, slope, other_slope)
            }
        }

        impl<$($generics)*> std::ops::$operator<f64> for $scalar {
            type Output = Self;
            #[inline(always)]
            fn $method(self, $b: f64) -> Self {
                let $a = self.value;
                let (value, slope, _) = $rule;
                self.unary(value, slope)
            }
        }

        impl<$($generics)*> std::ops::$operator<$scalar> for f64 {
            type Output = $scalar;
            #[inline(always)]
            fn $method(self, other: $scalar) -> $scalar {
                let ($a, $b) = (self, other.value);
                let (value, _, slope) = $rule;
                other.unary(value, slope)
            }
        }

        impl<$($generics)*, R> std::ops::$assign<R> for $scalar where Self: std::ops::$operator<R, Output = Self> {
            #[inline(always)]
            fn $assign_method(&mut self, other: R) {
                *self = std::ops::$operator::$method(*self, other);
            }
        }
    };
}

pub(super) use operators;
