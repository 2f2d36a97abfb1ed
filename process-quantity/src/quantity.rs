//! The description of a number or a vector of numbers.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, de};

use crate::{Dimension, Error};

/// Where a quantity's value comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The user fixed it.
    Specified,
    /// It is a starting value that a solver will move.
    Estimated,
    /// A model or a solver gives it.
    #[default]
    Computed,
}

/// Describes a scalar or a vector of like numbers. It holds no value: those are SI `f64` in flat slices.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Quantity {
    name: Cow<'static, str>,
    dimension: Dimension,
    labels: Option<Arc<[String]>>,
    // Options, as JSON has no infinity.
    lower: Option<f64>,
    upper: Option<f64>,
    #[serde(deserialize_with = "nominal")]
    nominal: f64,
    status: Status,
}

/// Solvers divide by the nominal size, so a file must not bring in one that no method would set.
fn nominal<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    let size = f64::deserialize(deserializer)?;
    if size.is_normal() && size > 0.0 {
        Ok(size)
    } else {
        Err(de::Error::invalid_value(de::Unexpected::Float(size), &"a nominal size above zero"))
    }
}

impl Quantity {
    /// A computed scalar with no bounds and a nominal size of 1.
    pub fn new(name: impl Into<Cow<'static, str>>, dimension: Dimension) -> Self {
        let (name, status) = (name.into(), Status::Computed);
        Self { name, dimension, labels: None, lower: None, upper: None, nominal: 1.0, status }
    }

    /// A vector with one entry per label, such as a flow per component. Entries are named `name.label`.
    pub fn vector<L: ToString>(
        name: impl Into<Cow<'static, str>>,
        dimension: Dimension,
        labels: impl IntoIterator<Item = L>,
    ) -> Self {
        Self {
            labels: Some(labels.into_iter().map(|label| label.to_string()).collect()),
            ..Self::new(name, dimension)
        }
    }

    /// The same description under another name.
    #[must_use]
    pub fn with_name(self, name: impl Into<Cow<'static, str>>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets both bounds, in SI. Either may be infinite.
    #[must_use]
    pub fn between(self, lower: f64, upper: f64) -> Self {
        self.at_least(lower).at_most(upper)
    }

    /// Sets the lower bound, in SI.
    #[must_use]
    pub fn at_least(self, lower: f64) -> Self {
        Self { lower: lower.is_finite().then_some(lower), ..self }
    }

    /// Sets the upper bound, in SI.
    #[must_use]
    pub fn at_most(self, upper: f64) -> Self {
        Self { upper: upper.is_finite().then_some(upper), ..self }
    }

    /// Allows only values above zero.
    #[must_use]
    pub fn positive(self) -> Self {
        self.at_least(f64::MIN_POSITIVE)
    }

    /// Sets the typical size, in SI, by which solvers scale. Zero or a non-finite size changes nothing.
    #[must_use]
    pub fn with_nominal(self, nominal: f64) -> Self {
        if nominal.is_normal() { Self { nominal: nominal.abs(), ..self } } else { self }
    }

    /// Sets where the value comes from.
    #[must_use]
    pub fn with_status(self, status: Status) -> Self {
        Self { status, ..self }
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The dimension of every entry.
    pub fn dimension(&self) -> Dimension {
        self.dimension
    }

    /// The labels of a vector's entries, or `None` for a scalar.
    pub fn labels(&self) -> Option<&[String]> {
        self.labels.as_deref()
    }

    /// The number of values: 1 for a scalar.
    pub fn len(&self) -> usize {
        self.labels().map_or(1, <[String]>::len)
    }

    /// Whether this is a vector with no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The lower bound in SI, or minus infinity.
    pub fn lower(&self) -> f64 {
        self.lower.unwrap_or(f64::NEG_INFINITY)
    }

    /// The upper bound in SI, or infinity.
    pub fn upper(&self) -> f64 {
        self.upper.unwrap_or(f64::INFINITY)
    }

    /// The typical size, in SI. It is above zero.
    pub fn nominal(&self) -> f64 {
        self.nominal
    }

    /// Where the value comes from.
    pub fn status(&self) -> Status {
        self.status
    }

    /// One entry as a scalar named `name.label`. A scalar is its own entry 0.
    pub fn entry(&self, index: usize) -> Option<Self> {
        match self.labels() {
            None => (index == 0).then(|| self.clone()),
            Some(labels) => {
                let name = format!("{}.{}", self.name, labels.get(index)?).into();
                Some(Self { name, labels: None, ..*self })
            }
        }
    }

    /// Whether an SI value is finite and within the bounds.
    pub fn admits(&self, value: f64) -> bool {
        value.is_finite() && self.lower() <= value && value <= self.upper()
    }

    /// Checks that an SI value is finite and within the bounds.
    ///
    /// # Errors
    /// [`Error::OutOfRange`], naming this quantity.
    pub fn check(&self, value: f64) -> Result<(), Error> {
        if self.admits(value) {
            return Ok(());
        }
        let (name, lower, upper) = (self.name.to_string(), self.lower(), self.upper());
        Err(Error::OutOfRange { name, dimension: self.dimension, value, lower, upper })
    }
}
