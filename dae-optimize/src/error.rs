//! What can go wrong.

use dae_integrate::Refusal;

use crate::Solution;
use crate::sqp::{Graph, Iteration, Program, Stop};

/// An error of this crate. A solve that got under way returns its [last iterate](Self::last).
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem or a setting makes no sense.
    #[error("{what} is invalid: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The thing at fault.
        what: String,
        /// What is wrong with it.
        reason: String,
    },
    /// A stage's model cannot be integrated as it is stated.
    #[error(transparent)]
    Model(dae_integrate::Error),
    /// The problem cannot be evaluated at its guess.
    #[error("the problem cannot be evaluated at its guess: {0}")]
    Refused(#[source] Refusal),
    /// The constraints are violated, and no small move helps. Another guess may still lead to a feasible point.
    #[error(
        "the constraints cannot all be met from this guess; the worst is {constraint}, violated by {violation:.3e}"
    )]
    #[non_exhaustive]
    Infeasible {
        /// The name of the constraint with the largest scaled violation.
        constraint: String,
        /// Its distance from its bounds, in its own units.
        violation: f64,
        /// The iterate of least violation.
        last: Box<Solution>,
    },
    /// The objective improves without end.
    #[error(
        "the problem is unbounded: the objective keeps improving as {variable} runs away; give it a bound"
    )]
    #[non_exhaustive]
    Unbounded {
        /// The name of the variable that has grown most.
        variable: String,
        /// The last iterate.
        last: Box<Solution>,
    },
    /// No step improves on a point that is not optimal.
    #[error("the optimizer stalled at a KKT residual of {:.1e}: {}", last.kkt_residual(), explain(refusal.as_ref()))]
    #[non_exhaustive]
    Stalled {
        /// The model's refusal, if that is what stood in the way.
        #[source]
        refusal: Option<Refusal>,
        /// The last iterate.
        last: Box<Solution>,
    },
    /// The iterations allowed were not enough.
    #[error("the KKT residual is still {:.1e} after {} iterations, the most allowed", last.kkt_residual(), last.iterations())]
    #[non_exhaustive]
    IterationLimit {
        /// The last iterate.
        last: Box<Solution>,
    },
    /// The observer ended the solve.
    #[error("the solve was cancelled after {} iterations", last.iterations())]
    #[non_exhaustive]
    Cancelled {
        /// The last iterate.
        last: Box<Solution>,
    },
}

fn explain(refusal: Option<&Refusal>) -> String {
    refusal.map_or_else(
        || "no step improves; the functions may have a kink or noise here, or wrong derivatives".into(),
        |refusal| format!("the model refuses the steps that would improve ({refusal})"),
    )
}

impl Error {
    /// The last iterate with its history, if the solve got that far. It is not an optimum.
    pub fn last(&self) -> Option<&Solution> {
        match self {
            Self::Invalid { .. } | Self::Model(_) | Self::Refused(_) => None,
            Self::Infeasible { last, .. }
            | Self::Unbounded { last, .. }
            | Self::Stalled { last, .. }
            | Self::IterationLimit { last }
            | Self::Cancelled { last } => Some(last),
        }
    }

    pub(crate) fn invalid(what: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Invalid { what: what.into(), reason: reason.into() }
    }

    pub(crate) fn unless_converged(
        stop: Stop,
        solution: Solution,
        graph: &Graph,
        program: &dyn Program,
        iteration: &Iteration,
    ) -> Result<Solution, Self> {
        let last = Box::new(solution);
        Err(match stop {
            Stop::Converged => return Ok(*last),
            Stop::Infeasible(slot) => {
                let violation = graph.slots[slot].violation(iteration.point.values[slot]);
                Self::Infeasible { constraint: program.name(slot), violation, last }
            }
            Stop::Unbounded(slot) => Self::Unbounded { variable: program.name(slot), last },
            Stop::Stalled(refusal) => Self::Stalled { refusal, last },
            Stop::IterationLimit => Self::IterationLimit { last },
            Stop::Cancelled => Self::Cancelled { last },
        })
    }
}
