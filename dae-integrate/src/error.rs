//! What can go wrong.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use crate::State;

/// An error of this crate.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or option makes no sense.
    #[error("{what} is invalid: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The thing at fault.
        what: String,
        /// What is wrong with it.
        reason: String,
    },
    /// A matrix has no inverse.
    #[error("the matrix is singular: no pivot is left for row {row} and column {column}")]
    SingularMatrix {
        /// A row left without a pivot.
        row: usize,
        /// A column that depends on the others.
        column: usize,
    },
    /// The equations do not determine the variables.
    #[error(
        "the equations are singular: they do not determine {variable}, and {equation} adds nothing to the others"
    )]
    #[non_exhaustive]
    Singular {
        /// The name of a variable that is left free.
        variable: String,
        /// The name of an equation that is left over.
        equation: String,
    },
    /// The model could not be evaluated.
    #[error("the model could not be evaluated: {0}")]
    Refused(#[from] Refusal),
    /// Newton's method found no solution. The variables hold its last iterate.
    #[error("Newton's method {reason} after {} iterations; the worst residual is {residual:.3e}, in {equation}", history.len())]
    #[non_exhaustive]
    NotConverged {
        /// Why it stopped.
        reason: Stall,
        /// The name of the equation with the largest scaled residual.
        equation: String,
        /// That equation's residual, in its own units.
        residual: f64,
        /// The scaled size of the correction at each iteration.
        history: Vec<f64>,
    },
    /// The equations have an index above one: they fix a variable only once they are differentiated.
    #[error("the model has an index above 1: {variable} is fixed only by the derivative of a constraint")]
    #[non_exhaustive]
    HigherIndex {
        /// The name of such a variable.
        variable: String,
    },
    /// An integration could not go on. The stepper still holds the same state.
    #[error("the integration stopped at time {}: {cause}", state.time())]
    #[non_exhaustive]
    Stopped {
        /// The last good state.
        state: Box<State>,
        /// What even the shortest step ran into.
        #[source]
        cause: Box<Error>,
    },
    /// No step is short enough to follow a variable. This is a cause of [`Stopped`](Self::Stopped).
    #[error(
        "no step is short enough to follow {variable}; it may jump or blow up here, or the tolerance is too tight"
    )]
    #[non_exhaustive]
    StepTooSmall {
        /// The variable's name.
        variable: String,
    },
    /// The solution leaves the bounds of a variable. This is a cause of [`Stopped`](Self::Stopped).
    #[error("{variable} leaves its bounds")]
    #[non_exhaustive]
    OutOfBounds {
        /// The variable's name.
        variable: String,
    },
    /// The stop time was not reached in the steps allowed. This is a cause of [`Stopped`](Self::Stopped).
    #[error("{limit} steps did not reach the stop time; the model may chatter, or `max_steps` may be raised")]
    #[non_exhaustive]
    TooManySteps {
        /// The steps allowed.
        limit: usize,
    },
}

impl Error {
    pub(crate) fn invalid(what: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Invalid { what: what.into(), reason: reason.into() }
    }

    #[inline]
    pub(crate) fn check_length(what: &str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found {
            return Ok(());
        }
        Err(Self::invalid(
            format!("the number of {}", what.trim_start_matches("the ")),
            format!("expected {expected}, found {found}"),
        ))
    }
}

/// Why Newton's method stopped short of a solution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Stall {
    /// It used up its iterations.
    IterationLimit,
    /// No damped step came closer to a solution.
    NoProgress,
    /// The steps lead out of the bounds of a variable.
    #[non_exhaustive]
    AtBound {
        /// The variable's name.
        variable: String,
        /// The bound it is held at.
        bound: f64,
    },
    /// The model refused even the shortest step.
    Refused(Refusal),
}

impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::IterationLimit => write!(f, "ran out of iterations"),
            Self::NoProgress => write!(f, "made no more progress"),
            Self::AtBound { variable, bound } => write!(f, "was stopped by the bound {bound} of {variable}"),
            Self::Refused(refusal) => write!(f, "was stopped by the model ({refusal})"),
        }
    }
}

/// A model's answer that it cannot be evaluated at a point. The solver then tries a shorter step.
///
/// Any error converts into one with [`Refusal::caused_by`]; a fixed text costs no allocation.
#[derive(Clone, Debug)]
pub struct Refusal {
    reason: Reason,
    fatal: bool,
}

#[derive(Clone, Debug)]
enum Reason {
    Text(Cow<'static, str>),
    Error(Arc<dyn std::error::Error + Send + Sync>),
}

impl Refusal {
    /// A refusal for the reason given, such as `"the drum is empty"`.
    pub fn new(reason: impl Into<Cow<'static, str>>) -> Self {
        Self { reason: Reason::Text(reason.into()), fatal: false }
    }

    /// A refusal that keeps `error` as its source.
    pub fn caused_by(error: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self { reason: Reason::Error(Arc::new(error)), fatal: false }
    }

    pub(crate) fn not_finite(equation: &str) -> Self {
        Self::new(format!("{equation} or its derivative is not finite"))
    }

    /// Marks the refusal as one that no shorter step can mend, so that the solver stops at once.
    #[must_use]
    pub fn fatal(self) -> Self {
        Self { fatal: true, ..self }
    }

    /// Whether the solver must stop at once.
    pub fn is_fatal(&self) -> bool {
        self.fatal
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.reason {
            Reason::Text(text) => text.fmt(f),
            Reason::Error(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Refusal {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match &self.reason {
            Reason::Text(_) => None,
            Reason::Error(error) => Some(error.as_ref()),
        }
    }
}
