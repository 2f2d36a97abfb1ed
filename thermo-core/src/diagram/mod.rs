//! Data for phase diagrams.

mod binary;
mod envelope;
mod tracer;

pub use binary::TieLine;
pub use envelope::{Envelope, EnvelopePoint, Saturation};
