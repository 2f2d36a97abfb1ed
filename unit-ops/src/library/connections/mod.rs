//! Connections with behavior: units that sit in a stream and change its form, its mixture or its state.

mod format;
mod pipe;
mod translator;

pub use format::{Export, Import, StreamFormat};
pub use pipe::Pipe;
pub use translator::Translator;
