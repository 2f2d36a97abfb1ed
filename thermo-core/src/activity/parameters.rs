//! From the databank and the user's pairs to an excess Gibbs energy.

use serde::{Deserialize, Serialize};

use super::excess::{Excess, Interaction};
use super::henry::water_and_gas;
use super::local::LocalComposition;
use super::nrtl::Nrtl;
use crate::{Component, Error, Interactions, Warning, databank};

/// A component that is a gas at 0 °C and 1 atm needs no UNIFAC groups.
const LIGHT_GAS_BOILS_BELOW: f64 = 273.15;

/// The binary parameters of two components, 1 and 2, in an activity model.
///
/// | Model | a + b/T is | a unless given |
/// | --- | --- | --- |
/// | NRTL | τ₁₂, with G₁₂ = exp(−α τ₁₂) | 0 |
/// | UNIQUAC | ln τ₁₂ | 0 |
/// | Wilson | ln Λ₁₂ | ln(V₂/V₁) |
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Pair {
    b: [f64; 2],
    #[serde(default, skip_serializing_if = "Option::is_none")]
    a: Option<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    alpha: Option<f64>,
}

impl Pair {
    /// From b₁₂ and b₂₁, K.
    pub fn new(b12: f64, b21: f64) -> Self {
        Self { b: [b12, b21], a: None, alpha: None }
    }

    /// Sets a₁₂ and a₂₁.
    pub fn with_constants(self, a12: f64, a21: f64) -> Self {
        Self { a: Some([a12, a21]), ..self }
    }

    /// Sets NRTL's non-randomness α. The default is 0.3.
    pub fn with_alpha(self, alpha: f64) -> Self {
        Self { alpha: Some(alpha), ..self }
    }

    /// b₁₂ and b₂₁, K.
    pub fn energies(&self) -> [f64; 2] {
        self.b
    }

    /// a₁₂ and a₂₁, if they were set.
    pub fn constants(&self) -> Option<[f64; 2]> {
        self.a
    }

    /// NRTL's non-randomness α, if it was set.
    pub fn alpha(&self) -> Option<f64> {
        self.alpha
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.b.iter().chain(self.a.iter().flatten()).chain(&self.alpha).all(|value| value.is_finite())
    }

    fn interactions(&self) -> [Interaction; 2] {
        [0, 1].map(|k| Interaction { a: self.a.map_or(0.0, |a| a[k]), b: self.b[k] })
    }
}

/// All that the parameters of a mixture's activity model are drawn from.
pub(crate) struct Sources<'a> {
    pub(crate) components: &'a [Component],
    pub(crate) interactions: Interactions,
    /// The user's pairs, by places in `components`.
    pub(crate) pairs: &'a [(usize, usize, Pair)],
    pub(crate) warnings: &'a mut Vec<Warning>,
    /// Receives the places of water and of each gas that has no parameters with it, but a Henry's constant.
    pub(crate) aqueous: &'a mut Vec<[usize; 2]>,
}

impl Sources<'_> {
    pub(crate) fn nrtl(self) -> Box<dyn Excess> {
        let n = self.components.len();
        let mut pairs = vec![(Interaction::default(), 0.0); n * n];
        for (i, j, pair) in self.pairs("NRTL", databank::nrtl) {
            [pairs[j * n + i], pairs[i * n + j]] =
                pair.interactions().map(|tau| (tau, pair.alpha.unwrap_or(0.3)));
        }
        Box::new(Nrtl { components: n, pairs })
    }

    pub(crate) fn wilson(self) -> Box<dyn Excess> {
        let (n, components) = (self.components.len(), self.components);
        let volume =
            |i: usize| components[i].wilson_volume().unwrap_or_else(|| components[i].liquid_volume(298.15));
        let mut interactions = vec![Interaction::default(); n * n];
        for (i, j, mut pair) in self.pairs("Wilson", databank::wilson) {
            let ln_ratio = (volume(j) / volume(i)).ln();
            pair.a.get_or_insert([ln_ratio, -ln_ratio]);
            [interactions[i * n + j], interactions[j * n + i]] = pair.interactions();
        }
        Box::new(LocalComposition::new(interactions, (0..n).map(|i| vec![(i, 1.0)]).collect(), None))
    }

    pub(crate) fn uniquac(self) -> Result<Box<dyn Excess>, Error> {
        let n = self.components.len();
        let sizes: Vec<_> = self.components.iter().map(uniquac_size).collect::<Result<_, _>>()?;
        let mut interactions = vec![Interaction::default(); n * n];
        for (i, j, pair) in self.pairs("UNIQUAC", databank::uniquac) {
            [interactions[j * n + i], interactions[i * n + j]] = pair.interactions();
        }
        let areas = sizes.iter().enumerate().map(|(i, size)| vec![(i, size.1)]).collect();
        Ok(Box::new(LocalComposition::new(
            interactions,
            areas,
            Some(sizes.iter().map(|size| size.0).collect()),
        )))
    }

    pub(crate) fn unifac(self) -> Result<Box<dyn Excess>, Error> {
        let mut groups = Vec::new();
        let (mut areas, mut volumes) = (Vec::new(), Vec::new());
        for component in self.components {
            let parts = unifac_parts(component)?;
            let mut own: Vec<(usize, f64)> = Vec::new();
            for part in &parts {
                let k = groups.iter().position(|known| *known == part.group).unwrap_or(groups.len());
                if k == groups.len() {
                    groups.push(part.group);
                }
                match own.iter_mut().find(|entry| entry.0 == k) {
                    Some(entry) => entry.1 += part.area,
                    None => own.push((k, part.area)),
                }
            }
            areas.push(own);
            volumes.push(parts.iter().map(|part| part.volume).sum());
        }
        let m = groups.len();
        let mut interactions = vec![Interaction::default(); m * m];
        if self.interactions == Interactions::Databank {
            let n = self.components.len();
            let pairs = (0..n).flat_map(|j| (0..j).map(move |i| (i, j)));
            let known = pairs.filter_map(|(i, j)| water_and_gas(self.components, i, j));
            self.aqueous.extend(known.filter(|&[_, gas]| self.components[gas].unifac_groups().is_empty()));
            let is_aqueous = |k: usize, l: usize| {
                let mut groups = self.aqueous.iter().map(|pair| pair.map(|i| areas[i][0].0));
                groups.any(|pair| pair == [k, l] || pair == [l, k])
            };
            for (k, l) in (0..m).flat_map(|l| (0..l).map(move |k| (k, l))) {
                match (groups[k], groups[l]) {
                    (Group::Solid, _) | (_, Group::Solid) => {}
                    _ if is_aqueous(k, l) => {}
                    (Group::Main(first, _), Group::Main(second, _))
                        if let Some([forward, back]) = databank::unifac_interaction(first, second) =>
                    {
                        (interactions[l * m + k].b, interactions[k * m + l].b) = (-forward, -back);
                    }
                    (first, second) => self.warnings.push(missing("UNIFAC", &first.label(), &second.label())),
                }
            }
        }
        Ok(Box::new(LocalComposition::new(interactions, areas, Some(volumes))))
    }

    /// The databank's pairs that the user did not give, then the user's.
    fn pairs(
        self,
        model: &str,
        look_up: fn(&Component, &Component) -> Option<Pair>,
    ) -> Vec<(usize, usize, Pair)> {
        let mut found = Vec::new();
        if self.interactions == Interactions::Databank {
            let fluids = || self.components.iter().enumerate().filter(|entry| !entry.1.is_solid());
            for (i, first) in fluids() {
                for (j, second) in fluids().filter(|entry| entry.0 > i) {
                    if self.pairs.iter().any(|given| (given.0.min(given.1), given.0.max(given.1)) == (i, j)) {
                        continue;
                    }
                    match (look_up(first, second), water_and_gas(self.components, i, j)) {
                        (Some(pair), _) => found.push((i, j, pair)),
                        (None, Some(places)) => self.aqueous.push(places),
                        (None, None) => self.warnings.push(missing(model, first.name(), second.name())),
                    }
                }
            }
        }
        found.extend(self.pairs);
        found
    }
}

fn missing(model: &str, first: &str, second: &str) -> Warning {
    Warning::MissingPair { model: model.to_owned(), first: first.to_owned(), second: second.to_owned() }
}

fn invalid(component: &Component, reason: String) -> Error {
    Error::InvalidComponent { name: component.name().to_owned(), reason }
}

/// Without r and q, a light gas or a solid counts as one segment.
fn uniquac_size(component: &Component) -> Result<(f64, f64), Error> {
    let fallback = (component.is_solid() || is_light_gas(component)).then_some((1.0, 1.0));
    let reason = || invalid(component, "it has no r and q, which UNIQUAC needs".to_owned());
    component.uniquac_size().or(fallback).ok_or_else(reason)
}

fn is_light_gas(component: &Component) -> bool {
    component.vapor_pressure(LIGHT_GAS_BOILS_BELOW) > crate::REFERENCE_PRESSURE
}

#[derive(Clone, Copy, PartialEq)]
enum Group<'a> {
    /// Its number and name.
    Main(u32, &'a str),
    /// A whole molecule, by name.
    LightGas(&'a str),
    Solid,
}

impl Group<'_> {
    fn label(self) -> String {
        match self {
            Self::Main(_, name) => format!("the group {name}"),
            Self::LightGas(name) => name.to_owned(),
            Self::Solid => "a solid".to_owned(),
        }
    }
}

struct Part<'a> {
    group: Group<'a>,
    volume: f64,
    area: f64,
}

fn unifac_parts(component: &Component) -> Result<Vec<Part<'_>>, Error> {
    if component.is_solid() {
        return Ok(vec![Part { group: Group::Solid, volume: 1.0, area: 1.0 }]);
    }
    if component.unifac_groups().is_empty() && is_light_gas(component) {
        let (volume, area) = uniquac_size(component)?;
        return Ok(vec![Part { group: Group::LightGas(component.name()), volume, area }]);
    }
    let part = |&(number, count): &(u32, u32)| {
        let unknown = || invalid(component, format!("UNIFAC has no subgroup {number}"));
        let (main, name, [volume, area]) = databank::unifac_subgroup(number).ok_or_else(unknown)?;
        let count = f64::from(count);
        Ok(Part { group: Group::Main(main, name), volume: count * volume, area: count * area })
    };
    let parts: Vec<_> = component.unifac_groups().iter().map(part).collect::<Result<_, Error>>()?;
    if parts.iter().all(|part| part.area == 0.0) {
        return Err(invalid(
            component,
            "it has no UNIFAC groups; give them, or choose another model".to_owned(),
        ));
    }
    Ok(parts)
}
