//! The description of an equation set's variables and parameters.

use process_quantity::{Dimension, Layout, Quantity, Status};

use crate::{Error, Pattern, Point};

/// The part a variable plays in the equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Its rate of change appears. It keeps its value at a start or restart.
    Differential,
    /// Its rate does not appear. Its starting value is only a guess.
    Algebraic,
}

/// A [`Quantity`], or just a name for a dimensionless one with no bounds and a nominal size of 1.
pub trait IntoQuantity {
    /// The description.
    fn into_quantity(self) -> Quantity;
}

impl IntoQuantity for Quantity {
    fn into_quantity(self) -> Quantity {
        self
    }
}

impl IntoQuantity for String {
    fn into_quantity(self) -> Quantity {
        Quantity::new(self, Dimension::NONE)
    }
}

impl IntoQuantity for &str {
    fn into_quantity(self) -> Quantity {
        self.to_owned().into_quantity()
    }
}

/// The variables and parameters of an equation set, with their starting values.
///
/// Each method that adds a quantity returns the index of its first entry, and gives every entry the same value.
#[derive(Clone, Debug, Default)]
pub struct Variables {
    layout: Layout,
    kinds: Vec<Kind>,
    values: Vec<f64>,
    quadratures: Vec<usize>,
    parameter_layout: Layout,
    parameters: Vec<f64>,
}

impl Variables {
    /// No variables yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a differential variable with its initial value.
    pub fn differential(&mut self, quantity: impl IntoQuantity, value: f64) -> usize {
        self.push(quantity.into_quantity(), Kind::Differential, value)
    }

    /// Adds an algebraic variable with a guess of its initial value.
    pub fn algebraic(&mut self, quantity: impl IntoQuantity, guess: f64) -> usize {
        self.push(quantity.into_quantity(), Kind::Algebraic, guess)
    }

    /// Adds an integral that starts at zero. A [`Model`](crate::Model) or [`PlainModel`](crate::PlainModel)
    /// writes the *integrand* in place of the residual with this index. To everything else it is a differential
    /// variable, so it has error control, dense output and sensitivities.
    pub fn quadrature(&mut self, quantity: impl IntoQuantity) -> usize {
        let first = self.differential(quantity, 0.0);
        self.quadratures.extend(first..self.len());
        first
    }

    /// Adds a parameter with its default value. Parameters are indexed apart from variables.
    pub fn parameter(&mut self, quantity: impl IntoQuantity, value: f64) -> usize {
        let first = self.parameter_layout.push(quantity.into_quantity().with_status(Status::Specified));
        self.parameters.resize(self.parameter_layout.len(), value);
        first
    }

    fn push(&mut self, quantity: Quantity, kind: Kind, value: f64) -> usize {
        let first = self.layout.push(quantity);
        self.kinds.resize(self.layout.len(), kind);
        self.values.resize(self.layout.len(), value);
        first
    }

    /// The number of variables, which is also the number of equations.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there are no variables.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The variables' names, dimensions, bounds and nominal sizes.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The kind of each variable.
    pub fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    /// The initial value or guess of each variable.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The initial values and guesses, to change.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The parameters' names, dimensions, bounds and nominal sizes.
    pub fn parameter_layout(&self) -> &Layout {
        &self.parameter_layout
    }

    /// The default value of each parameter.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The default values of the parameters, to change.
    pub fn parameters_mut(&mut self) -> &mut [f64] {
        &mut self.parameters
    }

    /// The pattern in which every equation may use every variable and the rate of every differential one.
    pub fn dense_pattern(&self) -> Pattern {
        let size = self.len();
        let columns = (0..size).chain(self.indices(Kind::Differential).map(|variable| size + variable));
        Pattern::trusted(
            size,
            2 * size,
            columns.flat_map(|column| (0..size).map(move |row| (row, column))).collect(),
        )
    }

    /// Splits the inputs of a [batch](crate::EquationSet::residuals_batch) into its points. Each is stored as
    /// its values, its rates, the parameters and the time, end to end.
    pub fn points<'a, S: Copy>(&self, inputs: &'a [S]) -> impl Iterator<Item = Point<'a, S>> {
        inputs.chunks_exact(self.input_count()).map(|inputs| self.point(inputs))
    }

    pub(crate) fn input_count(&self) -> usize {
        2 * self.len() + self.parameters.len() + 1
    }

    pub(crate) fn point<'a, S: Copy>(&self, inputs: &'a [S]) -> Point<'a, S> {
        let (values, rest) = inputs.split_at(self.len());
        let (rates, rest) = rest.split_at(self.len());
        let (parameters, time) = rest.split_at(self.parameters.len());
        Point { time: time[0], values, rates, parameters }
    }

    pub(crate) fn indices(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(move |&variable| self.kinds[variable] == kind)
    }

    pub(crate) fn quadratures(&self) -> &[usize] {
        &self.quadratures
    }

    /// The name of a column of the Jacobian: a variable, or its rate.
    pub(crate) fn name(&self, column: usize) -> String {
        let entry = self.layout.entry(column % self.len().max(1));
        let name = entry.as_ref().map_or("?", Quantity::name);
        if column < self.len() { format!("`{name}`") } else { format!("the rate of `{name}`") }
    }

    /// Checks that a pattern fits these variables.
    pub(crate) fn check(&self, pattern: &Pattern) -> Result<(), Error> {
        let size = self.len();
        Error::check_length("the rows of the pattern", size, pattern.rows())?;
        Error::check_length("the columns of the pattern (values, then rates)", 2 * size, pattern.columns())?;
        match pattern
            .entries()
            .iter()
            .find(|entry| entry.1 >= size && self.kinds[entry.1 - size] == Kind::Algebraic)
        {
            Some((row, column)) => Err(Error::invalid(
                self.name(column - size),
                format!("it is algebraic, but equation {row} uses its rate"),
            )),
            None => Ok(()),
        }
    }
}

/// The description of each entry of a layout, without the cost of naming it.
pub(crate) fn per_entry(layout: &Layout) -> impl Iterator<Item = &Quantity> {
    layout.iter().flat_map(|(quantity, entries)| entries.map(move |_| quantity))
}
