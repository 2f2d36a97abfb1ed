//! Property packages.

use thermo_core::{Mixture, MixtureBuilder, Model};

use super::{About, Registry};

/// A thermodynamic model that is waiting for its components.
#[derive(Debug, Clone)]
pub struct Package(MixtureBuilder);

impl Package {
    pub(super) fn new(start: MixtureBuilder) -> Self {
        Self(start)
    }

    /// Starts a mixture with this model.
    pub fn builder(&self) -> MixtureBuilder {
        self.0.clone()
    }
}

pub(super) fn with_built_in(registry: Registry) -> Registry {
    const CUBIC: &[&str] = &["vapor-liquid", "liquid-liquid", "high-pressure", "light-gases"];
    const POLAR: &[&str] = &["vapor-liquid", "liquid-liquid", "polar"];
    let packages: [(Model, &str, &str, &[&str], f64); 7] = [
        (Model::PengRobinson, "cubic/peng-robinson", "Peng and Robinson's equation of state.", CUBIC, 1e-5),
        (Model::Srk, "cubic/srk", "Soave's Redlich-Kwong equation of state.", CUBIC, 1e-5),
        (Model::Ideal, "activity/ideal", "Raoult's law.", &["vapor-liquid"], 5e-6),
        (Model::Nrtl, "activity/nrtl", "The non-random two-liquid model.", POLAR, 2e-5),
        (Model::Uniquac, "activity/uniquac", "The universal quasi-chemical model.", POLAR, 3e-5),
        (
            Model::Wilson,
            "activity/wilson",
            "Wilson's model, for one liquid.",
            &["vapor-liquid", "polar"],
            1.5e-5,
        ),
        (
            Model::Unifac,
            "activity/unifac",
            "Group contributions, which need no binary data.",
            &["vapor-liquid", "liquid-liquid", "polar", "predictive"],
            5e-5,
        ),
    ];
    packages.into_iter().fold(registry, |registry, (model, name, summary, offers, cost)| {
        registry
            .with_package(About::new(name, summary).offering(offers).costing(cost), Mixture::builder(model))
    })
}
