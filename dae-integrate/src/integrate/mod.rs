//! Integration in time.

mod bdf;
mod consistency;
mod driver;
mod events;
mod extrapolation;
mod history;
mod options;
mod ringing;
mod state;
mod stepper;
mod system;
mod vector;

pub use events::{Crossing, Events};
pub use options::Options;
pub use state::State;
pub use stepper::{Bdf, Extrapolation, ImplicitEuler, Method, Stepper, Work};
