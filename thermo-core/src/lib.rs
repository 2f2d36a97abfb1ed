//! Pure components, mixtures, physical properties and phase equilibrium.

mod activity;
mod component;
mod constants;
mod custom;
pub mod databank;
mod diagram;
mod distribution;
mod error;
mod flash;
mod ideal_gas;
mod linalg;
mod lumping;
mod mixture;
mod model;
mod package;
mod phase;
mod property;
mod scalar;
mod warning;

pub use activity::Pair;
pub use component::{Component, ComponentBuilder, Correlation, Curve, Formula};
pub use constants::{GAS_CONSTANT, REFERENCE_PRESSURE, REFERENCE_TEMPERATURE};
pub use custom::{ExcessGibbs, ResidualHelmholtz};
pub use diagram::{Envelope, EnvelopePoint, Saturation, TieLine};
pub use distribution::Distribution;
pub use error::Error;
pub use flash::{Equilibrium, Phase, Sensitivity, Spec, Workspace};
pub use ideal_gas::{Caloric, IdealGas};
pub use lumping::Lumping;
pub use mixture::{IntoComponent, Mixture, MixtureBuilder};
pub use model::{Conditions, Coupling, Interactions, Model, PhaseModel, Residual, Settings, Wanted};
pub use package::PropertyPackage;
pub use phase::{Derivatives, PhaseKind, PhaseProperties, Slopes};
pub use property::{Basis, IntoProperty, MultiPhase, Property, SinglePhase};
pub use scalar::Scalar;
pub use warning::Warning;
