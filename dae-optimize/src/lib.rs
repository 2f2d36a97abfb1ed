#![doc = include_str!("../README.md")]

mod dense;
mod error;
mod nlp;
mod qp;
mod solution;
mod sqp;
mod variable;

pub use dae_integrate::Refusal;
pub use error::Error;
pub use nlp::Nlp;
pub use solution::{Progress, Solution, Timing};
pub use sqp::{Hessian, Sqp};
pub use variable::{Constraint, Variable};
