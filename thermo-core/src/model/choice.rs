//! The built-in models by name, and the settings from which a mixture's model is made.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Cubic, Family, PhaseModel};
use crate::{Component, Error, Warning};

/// A thermodynamic model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Model {
    /// Peng and Robinson's equation of state, in its form of 1976 for every acentric factor.
    PengRobinson,
    /// Soave's form of the Redlich-Kwong equation of state (1972).
    Srk,
}

/// Where the binary parameters that the user does not give come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Interactions {
    /// The databank. A pair that it lacks is zero, with a warning.
    #[default]
    Databank,
    /// They are all zero.
    None,
}

/// What a mixture was built with, besides its components.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The model.
    pub model: Model,
    /// The source of binary parameters.
    pub interactions: Interactions,
    /// The user's own kij, under the names that the user gave.
    pub kij: Vec<(String, String, f64)>,
    /// The most fluid phases that a flash returns.
    pub max_phases: usize,
    /// Whether a cubic's volumes are shifted to match liquid densities.
    pub volume_translation: bool,
}

impl Settings {
    pub(crate) fn new(model: Model) -> Self {
        let interactions = Interactions::default();
        Self { model, interactions, kij: Vec::new(), max_phases: 3, volume_translation: false }
    }

    /// Makes the model. `kij` is the user's list, with the names resolved to places in `components`.
    pub(crate) fn build(
        &self,
        components: &[Component],
        kij: &[(usize, usize, f64)],
        warnings: &mut Vec<Warning>,
    ) -> Result<Arc<dyn PhaseModel>, Error> {
        let family = match self.model {
            Model::PengRobinson => Family::PENG_ROBINSON,
            Model::Srk => Family::SRK,
        };
        Ok(Arc::new(Cubic::new(family, components, self, kij, warnings)))
    }
}
