//! Optimal control by direct multiple shooting.

mod controller;
mod evaluate;
mod formulas;
mod plan;
mod problem;
mod stage;
mod stages;
mod start;
mod trajectory;

pub use controller::Controller;
pub use problem::Problem;
pub use stage::{Stage, StageId};
pub use trajectory::Trajectory;
