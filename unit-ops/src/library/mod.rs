//! The built-in units. They use only what a user's own unit can.

mod column;
mod component_separator;
mod compressor;
mod conditions;
mod conversion_reactor;
mod exchanger;
mod feed;
mod flash;
mod heater;
mod mixer;
mod pump;
mod quantities;
mod reaction;
mod reactors;
mod signals;
pub(crate) mod splitter;
mod valve;

pub use column::{Column, Condenser};
pub use component_separator::ComponentSeparator;
pub use compressor::{Compressor, Expander};
pub use conversion_reactor::ConversionReactor;
pub use exchanger::HeatExchanger;
pub use feed::Feed;
pub use flash::Flash;
pub use heater::Heater;
pub use mixer::Mixer;
pub use pump::Pump;
pub use reaction::Reaction;
pub use reactors::*;
pub use signals::{Controller, Sensor, Source};
pub use splitter::Splitter;
pub use valve::Valve;
