//! Numbers with a sparse gradient in the variables of a whole plant.

use std::cell::RefCell;
use std::fmt;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

/// The memory behind [`Number`]s: sparse forward-mode differentiation. Slopes of zero are kept, so one evaluation
/// shows the sparsity pattern.
#[derive(Debug, Default)]
pub struct Tape {
    tracking: bool,
    store: RefCell<Store>,
}

#[derive(Debug, Default)]
struct Store {
    /// The column and the slope of each entry of each gradient, end to end.
    entries: Vec<(u32, f64)>,
    /// For each column, where its latest entry is.
    latest: Vec<u32>,
}

impl Tape {
    /// Forgets all numbers. Those that follow have gradients only if `tracking`.
    pub fn restart(&mut self, tracking: bool) {
        self.tracking = tracking;
        self.store.get_mut().entries.clear();
    }

    /// Whether numbers have gradients. If not, slopes are ignored and need not be computed.
    pub fn is_tracking(&self) -> bool {
        self.tracking
    }

    /// A number that depends on nothing.
    pub fn constant(&self, value: f64) -> Number<'_> {
        Number { value, first: 0, end: 0, tape: self }
    }

    /// An independent variable, which is the given column of the Jacobian.
    pub fn independent(&self, column: usize, value: f64) -> Number<'_> {
        if !self.tracking {
            return self.constant(value);
        }
        let Store { entries, latest } = &mut *self.store.borrow_mut();
        latest.resize(latest.len().max(column + 1), 0);
        entries.push((column as u32, 1.0));
        Number { value, first: entries.len() as u32 - 1, end: entries.len() as u32, tape: self }
    }

    /// A number with the given value, whose differential is the sum of `slope * d(number)`.
    #[inline]
    pub fn combine<'t>(
        &'t self,
        value: f64,
        slopes: impl IntoIterator<Item = (f64, Number<'t>)>,
    ) -> Number<'t> {
        // The iterator may itself make numbers, so it runs first.
        if self.tracking { self.merge(value, &Vec::from_iter(slopes)) } else { self.constant(value) }
    }

    /// The sum of numbers.
    pub fn sum<'t>(&'t self, numbers: &[Number<'t>]) -> Number<'t> {
        self.combine(
            numbers.iter().map(|number| number.value).sum(),
            numbers.iter().map(|&number| (1.0, number)),
        )
    }

    /// The `first` number if the `condition` holds, and otherwise the `second`. Both count in the sparsity pattern.
    pub fn select<'t>(&'t self, condition: bool, first: Number<'t>, second: Number<'t>) -> Number<'t> {
        first.join(second, if condition { (first.value, 1.0, 0.0) } else { (second.value, 0.0, 1.0) })
    }

    fn merge(&self, value: f64, slopes: &[(f64, Number<'_>)]) -> Number<'_> {
        let Store { entries, latest } = &mut *self.store.borrow_mut();
        let first = entries.len();
        for &(factor, number) in slopes {
            for source in number.first..number.end {
                let (column, slope) = entries[source as usize];
                let place = &mut latest[column as usize];
                match entries.get_mut(*place as usize) {
                    Some(entry) if *place as usize >= first && entry.0 == column => entry.1 += factor * slope,
                    _ => {
                        *place = entries.len() as u32;
                        entries.push((column, factor * slope));
                    }
                }
            }
        }
        Number { value, first: first as u32, end: entries.len() as u32, tape: self }
    }
}

/// A value in a dynamic model. Arithmetic applies the chain rule, and mixes with `f64` on either side.
#[derive(Clone, Copy)]
pub struct Number<'t> {
    value: f64,
    first: u32,
    end: u32,
    tape: &'t Tape,
}

impl<'t> Number<'t> {
    /// The value.
    pub fn value(self) -> f64 {
        self.value
    }

    /// Whether it has no gradient.
    pub fn is_constant(self) -> bool {
        self.first == self.end
    }

    /// Gives `entry` the column and the slope of each entry of the gradient.
    pub fn for_each_slope(self, mut entry: impl FnMut(usize, f64)) {
        for place in self.first..self.end {
            let (column, slope) = self.tape.store.borrow().entries[place as usize];
            entry(column as usize, slope);
        }
    }

    /// A function of this number, from the function's value and slope here.
    #[must_use]
    #[inline]
    pub fn map(self, value: f64, slope: f64) -> Self {
        if self.is_constant() { Self { value, ..self } } else { self.tape.merge(value, &[(slope, self)]) }
    }

    /// A constant power. A slope that is infinite is taken as zero.
    #[must_use]
    pub fn powf(self, power: f64) -> Self {
        let slope = if self.is_constant() { 0.0 } else { power * self.value.powf(power - 1.0) };
        self.map(self.value.powf(power), if slope.is_finite() { slope } else { 0.0 })
    }

    /// The exponential.
    #[must_use]
    pub fn exp(self) -> Self {
        self.map(self.value.exp(), self.value.exp())
    }

    /// The square root. Its slope at zero is taken as zero.
    #[must_use]
    pub fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.map(root, if root > 0.0 { 0.5 / root } else { 0.0 })
    }

    /// The natural logarithm.
    #[must_use]
    pub fn ln(self) -> Self {
        self.map(self.value.ln(), self.value.recip())
    }

    /// The absolute value.
    #[must_use]
    pub fn abs(self) -> Self {
        self.map(self.value.abs(), self.value.signum())
    }

    /// This number, or `bound` if that is larger.
    #[must_use]
    pub fn max(self, bound: f64) -> Self {
        if self.value < bound { self.map(bound, 0.0) } else { self }
    }

    /// This number, or `bound` if that is smaller.
    #[must_use]
    pub fn min(self, bound: f64) -> Self {
        if self.value > bound { self.map(bound, 0.0) } else { self }
    }

    #[inline]
    fn join(self, other: Self, (value, slope, other_slope): (f64, f64, f64)) -> Self {
        match self.is_constant() && other.is_constant() {
            true => Self { value, ..self },
            false => self.tape.merge(value, &[(slope, self), (other_slope, other)]),
        }
    }
}

macro_rules! operator {
    ($name:ident $method:ident, $assigning:ident $assign:ident, |$a:ident, $b:ident| $rule:expr) => {
        impl $name for Number<'_> {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.value, other.value);
                self.join(other, $rule)
            }
        }
        impl $name<f64> for Number<'_> {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(self.tape.constant(other))
            }
        }
        impl<T> $assigning<T> for Number<'_>
        where
            Self: $name<T, Output = Self>,
        {
            #[inline]
            fn $assign(&mut self, other: T) {
                *self = $name::$method(*self, other);
            }
        }
        impl<'t> $name<Number<'t>> for f64 {
            type Output = Number<'t>;
            #[inline]
            fn $method(self, other: Number<'t>) -> Number<'t> {
                other.tape.constant(self).$method(other)
            }
        }
    };
}

operator!(Add add, AddAssign add_assign, |a, b| (a + b, 1.0, 1.0));
operator!(Sub sub, SubAssign sub_assign, |a, b| (a - b, 1.0, -1.0));
operator!(Mul mul, MulAssign mul_assign, |a, b| (a * b, b, a));
operator!(Div div, DivAssign div_assign, |a, b| (a / b, 1.0 / b, -(a / b) / b));

impl Neg for Number<'_> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.map(-self.value, -1.0)
    }
}

impl fmt::Debug for Number<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Number").field(&self.value).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn evaluate(tape: &Tape, at: [f64; 2]) -> Number<'_> {
        let [x, y] = [0, 1].map(|column| tape.independent(column, at[column]));
        let mut sum = (x * y).sqrt() + (x / y).ln() * (1.0 - y).abs() - x.powf(1.5).exp();
        sum *= tape.select(at[0] < at[1], x, y * y);
        sum /= 3.0;
        sum
    }

    #[test]
    fn slopes_match_differences() {
        let mut tape = Tape::default();
        tape.restart(true);
        for at in [[0.7, 1.9], [1.2, 0.4]] {
            let mut columns = 0;
            evaluate(&tape, at).for_each_slope(|column, slope| {
                let [above, below] = [1e-6, -1e-6].map(|step| {
                    let mut moved = at;
                    moved[column] += step;
                    evaluate(&Tape::default(), moved).value()
                });
                assert!((slope - (above - below) / 2e-6).abs() < 1e-7, "{at:?}, column {column}");
                columns += 1;
            });
            assert_eq!(columns, 2);
        }
    }
}
