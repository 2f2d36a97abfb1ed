//! How a unit can be wrong or fail.

use std::fmt;
use std::sync::Arc;

/// One mistake in a unit's configuration.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The setting at fault, such as `recoveries.methane`. Empty if it is the unit as a whole.
    pub key: String,
    /// What is wrong, as a sentence that does not need the key.
    pub message: String,
}

impl Problem {
    /// A mistake in the setting `key`.
    pub fn new(key: impl Into<String>, message: impl ToString) -> Self {
        Self { key: key.into(), message: message.to_string() }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Why a unit could not be set up or computed. A flowsheet adds the unit's name.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The configuration is wrong. These are all of its mistakes.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "))]
    Setup(Vec<Problem>),
    /// No real equipment could meet the specification with these inlets.
    #[error("{0}")]
    Infeasible(String),
    /// The unit's own calculation did not succeed.
    #[error("{0}")]
    Failed(String),
    /// A flash or a property failed.
    #[error(transparent)]
    Thermo(#[from] thermo_core::Error),
    /// The stream at a port has no equilibrium state.
    #[error("the stream at `{port}` has no state: {source}")]
    NoState {
        /// The port's name.
        port: String,
        /// Why the flash failed.
        source: thermo_core::Error,
    },
    /// A unit failed checks of the [`Conformance`](crate::Conformance) kit. Each key names the check.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Nonconforming(Vec<Problem>),
    /// An error of the code behind a user's own unit.
    #[error(transparent)]
    Other(Arc<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Whether the configuration or the specified state is at fault, so that no solver could succeed.
    pub fn is_wrong_input(&self) -> bool {
        matches!(
            self,
            Self::Setup(_)
                | Self::Infeasible(_)
                | Self::Thermo(
                    thermo_core::Error::NoSolution { .. } | thermo_core::Error::InvalidState { .. }
                )
        )
    }

    /// Wraps any error. [`Other`](Self::Other) gives it back, to downcast.
    pub fn other(source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::Other(Arc::new(source))
    }

    pub(crate) fn setup(key: impl Into<String>, message: impl ToString) -> Self {
        Self::Setup(vec![Problem::new(key, message)])
    }
}
