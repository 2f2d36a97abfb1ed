//! Pure components, mixtures, physical properties and phase equilibrium.

mod component;
mod constants;
pub mod databank;
mod distribution;
mod error;
mod ideal_gas;
mod scalar;
mod warning;

pub use component::{Component, ComponentBuilder, Correlation, Curve, Formula};
pub use constants::{GAS_CONSTANT, REFERENCE_PRESSURE, REFERENCE_TEMPERATURE};
pub use distribution::Distribution;
pub use error::Error;
pub use ideal_gas::{Caloric, IdealGas};
pub use scalar::Scalar;
pub use warning::Warning;
