#![doc = include_str!("../README.md")]

mod adjacency;
mod error;
mod graph;
mod plan;
mod run;
mod schedule;
mod tear;

pub use error::Error;
pub use graph::Graph;
pub use plan::{Partition, Plan, PlanOptions};
pub use run::{Cancel, Replay, RunError, RunOptions, Span, Tasks, Timeline, for_each};
