//! What can go wrong.

/// Why a component, a mixture or a state could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No component has this name.
    #[error("unknown component `{name}`{}", suggestion.as_ref().map_or(String::new(), |s| format!("; did you mean `{s}`?")))]
    UnknownComponent {
        /// The name as it was given.
        name: String,
        /// The nearest known name.
        suggestion: Option<String>,
    },
    /// A component's data are incomplete or impossible.
    #[error("component `{name}`: {reason}")]
    InvalidComponent {
        /// The component.
        name: String,
        /// What is wrong with it.
        reason: String,
    },
}
