//! Numbers that know their gradient with respect to a unit's inputs.

use std::cell::RefCell;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use thermo_core::Sensitivity;

/// The memory behind terms: forward-mode differentiation in all directions at once, with no allocation once warm.
#[derive(Default)]
pub(crate) struct Tape {
    table: RefCell<Table>,
    /// The sensitivities of the flashes differentiated so far, and how many of them are in use.
    pub(super) flashes: RefCell<(Vec<Sensitivity>, usize)>,
}

/// The first `width` terms are the inputs, whose gradients are unit vectors and are not stored.
#[derive(Default)]
struct Table {
    width: usize,
    values: Vec<f64>,
    gradients: Vec<f64>,
}

impl Table {
    /// Adds `factor` times the gradient of term `source` to that of term `target`.
    #[inline]
    fn accumulate(&mut self, target: usize, factor: f64, source: usize) {
        let (width, to) = (self.width, (target - self.width) * self.width);
        if source < width {
            self.gradients[to + source] += factor;
        } else if factor != 0.0 {
            let from = (source - width) * width;
            if let Ok([to, from]) = self.gradients.get_disjoint_mut([to..to + width, from..from + width]) {
                to.iter_mut().zip(from).for_each(|(sum, slope)| *sum += factor * *slope);
            }
        }
    }
}

impl Tape {
    pub(super) fn restart(&mut self, inputs: impl Iterator<Item = f64>) {
        let table = self.table.get_mut();
        table.values.clear();
        table.values.extend(inputs);
        table.width = table.values.len();
        table.gradients.clear();
        self.flashes.get_mut().1 = 0;
    }

    pub(super) fn range(&self, first: usize, len: usize) -> Terms<'_> {
        Terms { tape: self, first, len }
    }

    /// Appends constant terms of value zero.
    pub(super) fn zeros(&self, len: usize) -> Terms<'_> {
        let table = &mut *self.table.borrow_mut();
        let first = table.values.len();
        table.values.resize(first + len, 0.0);
        table.gradients.resize(table.gradients.len() + len * table.width, 0.0);
        self.range(first, len)
    }

    /// A term with the given value, whose differential is the sum of `slope * d(term)`.
    pub(super) fn term<'t>(
        &'t self,
        value: f64,
        slopes: impl IntoIterator<Item = (f64, Term<'t>)>,
    ) -> Term<'t> {
        let term = self.zeros(1).at(0);
        self.table.borrow_mut().values[term.index] = value;
        for (slope, source) in slopes {
            self.table.borrow_mut().accumulate(term.index, slope, source.index);
        }
        term
    }
}

/// A number with its derivatives with respect to all of a unit's inputs. Arithmetic applies the chain rule.
#[derive(Clone, Copy)]
pub struct Term<'t> {
    pub(super) tape: &'t Tape,
    index: usize,
}

impl<'t> Term<'t> {
    /// The value.
    pub fn value(self) -> f64 {
        self.tape.table.borrow().values[self.index]
    }

    /// A function of this term, from the function's value and slope here.
    pub fn map(self, value: f64, slope: f64) -> Self {
        self.tape.term(value, [(slope, self)])
    }

    /// The exponential.
    pub fn exp(self) -> Self {
        let value = self.value().exp();
        self.map(value, value)
    }

    /// The natural logarithm.
    pub fn ln(self) -> Self {
        self.map(self.value().ln(), self.value().recip())
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        self.powf(0.5)
    }

    /// This to a constant power.
    pub fn powf(self, exponent: f64) -> Self {
        self.map(self.value().powf(exponent), exponent * self.value().powf(exponent - 1.0))
    }

    /// The smaller of two terms, and this one if they are equal.
    pub fn min(self, other: Self) -> Self {
        if other.value() < self.value() { other } else { self }
    }

    /// The larger of two terms, and this one if they are equal.
    pub fn max(self, other: Self) -> Self {
        if other.value() > self.value() { other } else { self }
    }

    /// Adds `factor` times the differential of each of `terms`, weighted by `slopes`, to a freshly made term.
    pub(super) fn accumulate(self, factor: f64, slopes: &[f64], terms: Terms<'t>) {
        let table = &mut *self.tape.table.borrow_mut();
        if terms.first + terms.len <= table.width {
            let row =
                &mut table.gradients[(self.index - table.width) * table.width + terms.first..][..terms.len];
            return row.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += factor * slope);
        }
        for (entry, slope) in slopes.iter().enumerate().take(terms.len) {
            table.accumulate(self.index, factor * slope, terms.first + entry);
        }
    }

    /// Adds to the value of a freshly made term.
    pub(super) fn add_value(self, value: f64) {
        self.tape.table.borrow_mut().values[self.index] += value;
    }

    pub(super) fn write_gradient(self, gradient: &mut [f64]) {
        let table = self.tape.table.borrow();
        match self.index.checked_sub(table.width) {
            Some(row) => gradient.copy_from_slice(&table.gradients[row * table.width..][..table.width]),
            None => {
                gradient.fill(0.0);
                gradient[self.index] = 1.0;
            }
        }
    }
}

/// A vector of terms, such as a stream's component flows.
#[derive(Clone, Copy)]
pub struct Terms<'t> {
    pub(super) tape: &'t Tape,
    first: usize,
    len: usize,
}

impl<'t> Terms<'t> {
    /// The number of entries.
    pub fn len(self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    /// One entry.
    ///
    /// # Panics
    /// If there is no such entry.
    pub fn at(self, entry: usize) -> Term<'t> {
        assert!(entry < self.len, "entry {entry} of {} terms", self.len);
        Term { tape: self.tape, index: self.first + entry }
    }

    /// The entries in order.
    pub fn iter(self) -> impl ExactSizeIterator<Item = Term<'t>> + Clone {
        (0..self.len).map(move |entry| self.at(entry))
    }

    /// The sum of the entries.
    pub fn sum(self) -> Term<'t> {
        self.tape.term(self.iter().map(Term::value).sum(), self.iter().map(|term| (1.0, term)))
    }

    /// The sum of the entries, each times its constant weight.
    pub fn dot(self, weights: &[f64]) -> Term<'t> {
        let weighted = weights.iter().copied().zip(self.iter());
        self.tape.term(weighted.clone().map(|(weight, term)| weight * term.value()).sum(), weighted)
    }

    pub(super) fn head(self, len: usize) -> Self {
        Self { len: len.min(self.len), ..self }
    }

    /// Makes a zero entry a copy of `term`.
    pub(super) fn fill(self, entry: usize, term: Term<'t>) {
        let (index, table) = (self.at(entry).index, &mut *self.tape.table.borrow_mut());
        table.values[index] = table.values[term.index];
        table.accumulate(index, 1.0, term.index);
    }
}

impl<'t> From<Term<'t>> for Terms<'t> {
    fn from(term: Term<'t>) -> Self {
        term.tape.range(term.index, 1)
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident |$a:ident, $b:ident| $value:expr, $by_a:expr, $by_b:expr;)*) => {$(
        impl<'t> $name for Term<'t> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.value(), other.value());
                self.tape.term($value, [($by_a, self), ($by_b, other)])
            }
        }
        impl<'t> $name<f64> for Term<'t> {
            type Output = Self;
            fn $method(self, $b: f64) -> Self {
                let $a = self.value();
                self.map($value, $by_a)
            }
        }
        impl<'t> $name<Term<'t>> for f64 {
            type Output = Term<'t>;
            fn $method(self, other: Term<'t>) -> Term<'t> {
                let ($a, $b) = (self, other.value());
                other.map($value, $by_b)
            }
        }
    )*};
}

arithmetic! {
    Add add |a, b| a + b, 1.0, 1.0;
    Sub sub |a, b| a - b, 1.0, -1.0;
    Mul mul |a, b| a * b, b, a;
    Div div |a, b| a / b, 1.0 / b, -(a / b) / b;
}

impl Neg for Term<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl fmt::Debug for Term<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Term").field(&self.value()).finish()
    }
}

impl fmt::Debug for Terms<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
