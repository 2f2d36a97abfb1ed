#![doc = include_str!("../README.md")]

mod control;
mod dense;
mod error;
mod expression;
mod nlp;
mod qp;
mod solution;
mod sqp;
mod variable;

pub use control::{Controller, Problem, Stage, StageId, Trajectory};
pub use dae_integrate::{self, Refusal};
pub use error::Error;
pub use expression::Expr;
pub use nlp::Nlp;
pub use solution::{Progress, Solution, Timing};
pub use sqp::{Hessian, Sqp};
pub use variable::{Constraint, Variable};
