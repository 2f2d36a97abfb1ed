//! Choosing a mixture's components and model.

use std::sync::Arc;

use process_quantity::closest_name;

use super::{Data, Mixture, position};
use crate::{Component, Error, IdealGas, Interactions, Model, Settings};

/// A [`Component`], or the name, synonym or CAS number of one in the databank.
pub trait IntoComponent {
    /// The name that the mixture will list it under, and the component.
    ///
    /// # Errors
    /// [`Error::UnknownComponent`] if the databank does not have it.
    fn into_component(self) -> Result<(String, Component), Error>;
}

impl<S: AsRef<str>> IntoComponent for S {
    fn into_component(self) -> Result<(String, Component), Error> {
        Ok((self.as_ref().into(), Component::from_databank(self.as_ref())?))
    }
}

impl IntoComponent for Component {
    fn into_component(self) -> Result<(String, Component), Error> {
        Ok((self.name().into(), self))
    }
}

impl IntoComponent for &Component {
    fn into_component(self) -> Result<(String, Component), Error> {
        self.clone().into_component()
    }
}

/// Collects the components and settings of a [`Mixture`]. Mistakes are reported by [`build`](Self::build).
#[derive(Clone, Debug)]
#[must_use]
pub struct MixtureBuilder {
    pub(crate) components: Vec<Result<(String, Component), Error>>,
    pub(crate) settings: Settings,
}

impl MixtureBuilder {
    pub(super) fn new(model: Model) -> Self {
        Self { components: Vec::new(), settings: Settings::new(model) }
    }

    /// Adds a component.
    pub fn component(self, component: impl IntoComponent) -> Self {
        self.components([component])
    }

    /// Adds components. Their order is the order of every composition.
    pub fn components(mut self, components: impl IntoIterator<Item: IntoComponent>) -> Self {
        self.components.extend(components.into_iter().map(IntoComponent::into_component));
        self
    }

    /// Sets a cubic's binary interaction parameter for one pair, whatever the databank says.
    pub fn kij(mut self, first: impl Into<String>, second: impl Into<String>, value: f64) -> Self {
        self.settings.kij.push((first.into(), second.into(), value));
        self
    }

    /// Sets where the other binary parameters come from. The default is the databank.
    pub fn interactions(mut self, interactions: Interactions) -> Self {
        self.settings.interactions = interactions;
        self
    }

    /// Sets the most fluid phases that a flash returns: 2, or the default of 3.
    pub fn max_phases(mut self, max_phases: usize) -> Self {
        self.settings.max_phases = max_phases;
        self
    }

    /// Shifts a cubic's volumes so that each pure liquid has its measured density at 25 °C, or at the nearest
    /// temperature from 0.45 to 0.7 of its critical one. Phase equilibria do not change. The default is no shift.
    pub fn volume_translation(mut self, translate: bool) -> Self {
        self.settings.volume_translation = translate;
        self
    }

    /// Makes the mixture.
    ///
    /// # Errors
    /// [`Error::UnknownComponent`] for a name that is not known, and [`Error::InvalidMixture`] if there is no fluid
    /// component, one is listed twice, or a setting is impossible.
    pub fn build(self) -> Result<Mixture, Error> {
        let Self { components, settings } = self;
        let (names, components): (Vec<_>, Vec<_>) = components.into_iter().collect::<Result<_, _>>()?;
        if components.iter().all(Component::is_solid) {
            return Err(invalid("it needs at least one component that is not an inert solid".into()));
        }
        for (i, component) in components.iter().enumerate() {
            if let Some(twin) =
                components[..i].iter().position(|c| c.name().eq_ignore_ascii_case(component.name()))
            {
                return Err(invalid(format!("`{}` and `{}` are the same component", names[twin], names[i])));
            }
        }
        if !(2..=3).contains(&settings.max_phases) {
            return Err(invalid(format!("max_phases must be 2 or 3, not {}", settings.max_phases)));
        }
        let kij = resolve_kij(&settings, &names, &components)?;
        let mut warnings = Vec::new();
        let model = settings.build(&components, &kij, &mut warnings)?;
        Ok(Mixture(Arc::new(Data {
            molar_masses: components.iter().map(Component::molar_mass).collect(),
            solids: components.iter().enumerate().filter_map(|(i, c)| Some((i, c.solid_volume()?))).collect(),
            wilson: components.iter().map(wilson_constants).collect(),
            ideal_gas: IdealGas::new(&components),
            names,
            components,
            settings,
            model,
            warnings,
        })))
    }
}

fn invalid(reason: String) -> Error {
    Error::InvalidMixture { reason }
}

fn resolve_kij(
    settings: &Settings,
    names: &[String],
    components: &[Component],
) -> Result<Vec<(usize, usize, f64)>, Error> {
    let place = |name: &String| {
        position(names, components, name).ok_or_else(|| {
            let hint =
                closest_name(name, names).map_or(String::new(), |near| format!("; did you mean `{near}`?"));
            invalid(format!("a kij names `{name}`, which is not among its components{hint}"))
        })
    };
    let pairs = settings.kij.iter().map(|(first, second, value)| {
        let (i, j) = (place(first)?, place(second)?);
        if i == j {
            return Err(invalid(format!("a kij pairs `{first}` with itself")));
        }
        if !(-1.0..=1.0).contains(value) {
            return Err(invalid(format!(
                "the kij of `{first}` with `{second}` must be from -1 to 1, not {value}"
            )));
        }
        Ok((i, j, *value))
    });
    pairs.collect()
}

/// Wilson's ln(K P) = first − second/T, the straight line through the critical point and the acentric point.
fn wilson_constants(component: &Component) -> [f64; 2] {
    if component.is_solid() {
        return [0.0; 2];
    }
    let slope = 7.0 / 3.0 * std::f64::consts::LN_10 * (1.0 + component.acentric_factor());
    [component.critical_pressure().ln() + slope, slope * component.critical_temperature()]
}
