//! Pure components, mixtures, physical properties and phase equilibrium.

mod component;
mod constants;
pub mod databank;
mod distribution;
mod error;
mod flash;
mod ideal_gas;
mod linalg;
mod mixture;
mod model;
mod phase;
mod scalar;
mod warning;

pub use component::{Component, ComponentBuilder, Correlation, Curve, Formula};
pub use constants::{GAS_CONSTANT, REFERENCE_PRESSURE, REFERENCE_TEMPERATURE};
pub use distribution::Distribution;
pub use error::Error;
pub use flash::{Equilibrium, Phase, Sensitivity, Spec, Workspace};
pub use ideal_gas::{Caloric, IdealGas};
pub use mixture::{IntoComponent, Mixture, MixtureBuilder};
pub use model::{Conditions, Coupling, Interactions, Model, PhaseModel, Residual, Settings, Wanted};
pub use phase::{Derivatives, PhaseKind, PhaseProperties, Slopes};
pub use scalar::Scalar;
pub use warning::Warning;
