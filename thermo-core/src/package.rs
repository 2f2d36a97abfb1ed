//! Named mixtures.

use process_quantity::did_you_mean;

use crate::{Error, Mixture};

/// The mixtures that an application offers, by name. They may differ in components, or in the model alone.
///
/// ```
/// use thermo_core::{Mixture, Model, PropertyPackage};
///
/// let components = ["methanol", "water"];
/// let package = PropertyPackage::default()
///     .with("low pressure", Mixture::new(Model::Nrtl, components)?)
///     .with("high pressure", Mixture::new(Model::Srk, components)?);
/// assert_eq!(package.mixture("low pressure")?.settings().model, Model::Nrtl);
/// # Ok::<(), thermo_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PropertyPackage {
    mixtures: Vec<(String, Mixture)>,
}

impl PropertyPackage {
    /// Adds a mixture, in the place of any that has this name.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, mixture: Mixture) -> Self {
        let name = name.into();
        match self.mixtures.iter_mut().find(|entry| entry.0 == name) {
            Some(entry) => entry.1 = mixture,
            None => self.mixtures.push((name, mixture)),
        }
        self
    }

    /// The mixture of this name.
    ///
    /// # Errors
    /// [`Error::InvalidMixture`] if there is none.
    pub fn mixture(&self, name: &str) -> Result<&Mixture, Error> {
        self.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or_else(|| {
            let hint = did_you_mean(name, self.iter().map(|entry| entry.0));
            Error::InvalidMixture { reason: format!("the package has no mixture `{name}`{hint}") }
        })
    }

    /// Each name and mixture, in the order they were added.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Mixture)> {
        self.mixtures.iter().map(|(name, mixture)| (name.as_str(), mixture))
    }
}
