//! Data for phase diagrams.

mod binary;
mod corner;
mod envelope;
mod tracer;

pub use binary::TieLine;
pub use envelope::{Envelope, EnvelopePoint, Saturation};
