//! The built-in models by name, and the settings from which a mixture's model is made.

use std::fmt;
use std::sync::Arc;

use process_quantity::did_you_mean;
use serde::{Deserialize, Serialize};

use super::{Cubic, Family, PhaseModel};
use crate::activity::{Activity, Excess, IdealSolution, Sources};
use crate::custom::Custom;
use crate::property::Registry;
use crate::{Component, Error, MixtureBuilder, Pair, Warning};

/// A thermodynamic model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Model {
    /// Peng and Robinson's equation of state, in its form of 1976 for every acentric factor.
    PengRobinson,
    /// Soave's form of the Redlich-Kwong equation of state (1972).
    Srk,
    /// Raoult's law: the activity model whose coefficients are all one.
    Ideal,
    /// The non-random two-liquid activity model of Renon and Prausnitz (1968).
    Nrtl,
    /// The universal quasi-chemical activity model of Abrams and Prausnitz (1975).
    Uniquac,
    /// Wilson's activity model (1964), which gives no second liquid, unless that is a liquefied gas over water.
    Wilson,
    /// The original group-contribution activity model of Fredenslund, Jones and Prausnitz (1975).
    Unifac,
    /// A model of one's own, from [`Mixture::with_equation_of_state`](crate::Mixture::with_equation_of_state) or its kin.
    #[serde(skip_deserializing)]
    Custom,
}

impl Model {
    fn family(self) -> Option<Family> {
        match self {
            Self::PengRobinson => Some(Family::PENG_ROBINSON),
            Self::Srk => Some(Family::SRK),
            _ => None,
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::PengRobinson => "Peng-Robinson",
            Self::Srk => "SRK",
            Self::Ideal => "Raoult's law",
            Self::Nrtl => "NRTL",
            Self::Uniquac => "UNIQUAC",
            Self::Wilson => "Wilson",
            Self::Unifac => "UNIFAC",
            Self::Custom => "a custom model",
        })
    }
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
    /// The user's own parameters for an activity model, under the names that the user gave.
    pub pairs: Vec<(String, String, Pair)>,
    /// The most fluid phases that a flash returns.
    pub max_phases: usize,
    /// Whether a cubic's volumes are shifted to match liquid densities.
    pub volume_translation: bool,
    /// The cubic for the vapor of an activity model, if that is not an ideal gas.
    pub vapor_model: Option<Model>,
    /// Whether the liquid of an activity model has a Poynting factor.
    pub poynting: bool,
    pub(crate) custom: Option<Custom>,
    pub(crate) properties: Registry,
}

impl MixtureBuilder {
    /// Sets the parameters of one pair for NRTL, UNIQUAC or Wilson, whatever the databank says.
    pub fn pair(mut self, first: impl Into<String>, second: impl Into<String>, parameters: Pair) -> Self {
        self.settings.pairs.push((first.into(), second.into(), parameters));
        self
    }

    /// Describes the vapor of an activity model by a cubic. The liquid then gets the fugacity coefficient at
    /// saturation too, so a pure component still boils at its vapor pressure, up to 0.9 of its critical
    /// temperature and unless that is below 200 K. The default is an ideal gas.
    pub fn vapor_model(mut self, cubic: Model) -> Self {
        self.settings.vapor_model = Some(cubic);
        self
    }

    /// Gives the liquid of an activity model the Poynting factor, so that pressure raises its fugacity, enthalpy
    /// and Gibbs energy. The default is none.
    pub fn poynting(mut self, poynting: bool) -> Self {
        self.settings.poynting = poynting;
        self
    }
}

impl Settings {
    pub(crate) fn new(model: Model) -> Self {
        Self {
            model,
            interactions: Interactions::default(),
            kij: Vec::new(),
            pairs: Vec::new(),
            max_phases: 3,
            volume_translation: false,
            vapor_model: None,
            poynting: false,
            custom: None,
            properties: Registry::default(),
        }
    }

    /// Whether the liquid and the vapor have different formulas.
    pub(crate) fn is_activity(&self) -> bool {
        self.model.family().is_none() && !matches!(self.custom, Some(Custom::Whole(_)))
    }

    /// The cubic that describes the mixture or its vapor.
    pub(crate) fn cubic(&self) -> Option<Family> {
        self.vapor_model.unwrap_or(self.model).family()
    }

    /// Makes the model. `kij` is the user's list, with the names resolved to places in `components`.
    pub(crate) fn build(
        &self,
        components: &[Component],
        kij: &[(usize, usize, f64)],
        warnings: &mut Vec<Warning>,
    ) -> Result<Arc<dyn PhaseModel>, Error> {
        if let Some(reason) = self.misfit() {
            return Err(Error::InvalidMixture { reason });
        }
        let cubic = self.cubic().map(|family| (family, Cubic::new(family, components, self, kij, warnings)));
        let model: Arc<dyn PhaseModel> = match (&self.custom, cubic) {
            (Some(Custom::Whole(make)), _) => make(components)?,
            (_, Some((_, cubic))) if !self.is_activity() => Arc::new(cubic),
            (_, vapor) => {
                let mut aqueous = Vec::new();
                let excess = self.excess(components, warnings, &mut aqueous)?;
                Arc::new(Activity::new(components, excess, &aqueous, vapor, self.poynting))
            }
        };
        self.properties.apply(model, components, self)
    }

    /// A setting that the model would ignore is a mistake.
    fn misfit(&self) -> Option<String> {
        let model = self.model;
        Some(if model == Model::Custom && self.custom.is_none() {
            "a custom model starts from `Mixture::with_equation_of_state` or its kin".to_owned()
        } else if !self.is_activity() && (self.vapor_model.is_some() || self.poynting) {
            format!("a vapor model and a Poynting factor belong to activity models, not to {model}")
        } else if let Some(vapor) = self.vapor_model.filter(|vapor| vapor.family().is_none()) {
            format!("the vapor model must be Peng-Robinson or SRK, not {vapor}")
        } else if self.cubic().is_none() && (!self.kij.is_empty() || self.volume_translation) {
            format!("kij and volume translation belong to Peng-Robinson and SRK, not to {model}")
        } else if !self.pairs.is_empty() && !matches!(model, Model::Nrtl | Model::Uniquac | Model::Wilson) {
            format!("pair parameters belong to NRTL, UNIQUAC and Wilson, not to {model}")
        } else if model != Model::Nrtl && self.pairs.iter().any(|pair| pair.2.alpha().is_some()) {
            format!("alpha belongs to NRTL, not to {model}")
        } else {
            return None;
        })
    }

    fn excess(
        &self,
        components: &[Component],
        warnings: &mut Vec<Warning>,
        aqueous: &mut Vec<[usize; 2]>,
    ) -> Result<Box<dyn Excess>, Error> {
        if let Some(Custom::Excess(make)) = &self.custom {
            return make(components);
        }
        let sources = Sources {
            components,
            interactions: self.interactions,
            pairs: &self.resolve_pairs(components)?,
            warnings,
            aqueous,
        };
        match self.model {
            Model::Nrtl => Ok(sources.nrtl()),
            Model::Uniquac => sources.uniquac(),
            Model::Wilson => Ok(sources.wilson()),
            Model::Unifac => sources.unifac(),
            _ => Ok(Box::new(IdealSolution)),
        }
    }

    fn resolve_pairs(&self, components: &[Component]) -> Result<Vec<(usize, usize, Pair)>, Error> {
        let invalid = |reason| Error::InvalidMixture { reason };
        let place = |name: &str| {
            components.iter().position(|component| component.is_called(name)).ok_or_else(|| {
                let hint = did_you_mean(name, components.iter().map(Component::name));
                invalid(format!("a pair names `{name}`, which is not among its components{hint}"))
            })
        };
        let resolve = |(first, second, pair): &(String, String, Pair)| match (place(first)?, place(second)?) {
            (i, j) if i == j => Err(invalid(format!("a pair names `{first}` twice"))),
            _ if !pair.is_finite() => {
                Err(invalid(format!("the parameters of `{first}` with `{second}` are not finite")))
            }
            (i, j) => Ok((i, j, *pair)),
        };
        self.pairs.iter().map(resolve).collect()
    }
}
