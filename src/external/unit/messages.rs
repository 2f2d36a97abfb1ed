//! What a unit and its host say to each other.

use serde::{Deserialize, Serialize};
use thermo_core::Spec;
use unit_ops::Stream;

use crate::external::description::Entry;
use crate::external::rpc::check_length;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::external) struct Description {
    pub(super) inlets: Vec<Port>,
    pub(super) outlets: Vec<Port>,
    #[serde(default)]
    pub(super) parameters: Vec<Entry>,
    #[serde(default)]
    pub(super) results: Vec<Entry>,
    /// Whether the host is to add the result `duty`, which closes the energy balance.
    #[serde(default)]
    pub(super) duty: bool,
    #[serde(default)]
    pub(super) converts_components: bool,
    #[serde(default)]
    pub(super) verifies: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Port {
    pub(super) name: String,
    #[serde(default)]
    pub(super) side: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Points {
    pub(super) points: Vec<Point>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Point {
    pub(super) inlets: Vec<Material>,
    pub(super) parameters: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::external) struct Computed {
    pub(super) outlets: Vec<Material>,
    #[serde(default)]
    pub(super) results: Vec<f64>,
}

/// A stream. An inlet has all of its state and an outlet two values of it, unless nothing flows.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Material {
    pub(super) flows: Vec<f64>,
    pub(super) temperature: Option<f64>,
    pub(super) pressure: Option<f64>,
    pub(super) enthalpy: Option<f64>,
    pub(super) entropy: Option<f64>,
    pub(super) vapor_fraction: Option<f64>,
}

impl Material {
    pub(super) fn inlet(stream: &Stream) -> Self {
        let [temperature, entropy, vapor_fraction] =
            [Stream::temperature, Stream::entropy, Stream::vapor_fraction]
                .map(|read| (!stream.is_empty()).then(|| read(stream)));
        Self { temperature, entropy, vapor_fraction, ..Self::outlet(stream) }
    }

    pub(super) fn outlet(stream: &Stream) -> Self {
        let [pressure, enthalpy] =
            [stream.pressure(), stream.enthalpy()].map(|it| (!stream.is_empty()).then_some(it));
        Self { flows: stream.flows().to_vec(), pressure, enthalpy, ..Self::default() }
    }

    /// What fixes the state of an outlet, or `None` if it is empty.
    pub(super) fn spec(&self, components: usize) -> Result<Option<Spec>, String> {
        check_length("flows in an outlet", components, self.flows.len())?;
        Ok(Some(match (self.temperature, self.pressure, self.enthalpy, self.entropy, self.vapor_fraction) {
            _ if self.flows.iter().all(|&flow| flow == 0.0) => return Ok(None),
            (Some(temperature), Some(pressure), None, None, None) => Spec::Tp(temperature, pressure),
            (None, Some(pressure), Some(enthalpy), None, None) => Spec::Ph(pressure, enthalpy),
            (None, Some(pressure), None, Some(entropy), None) => Spec::Ps(pressure, entropy),
            (None, Some(pressure), None, None, Some(fraction)) => Spec::Pvf(pressure, fraction),
            (Some(temperature), None, None, None, Some(fraction)) => Spec::Tvf(temperature, fraction),
            _ => {
                return Err(
                    "an outlet needs `pressure` and one of `temperature`, `enthalpy`, `entropy` and \
                    `vapor_fraction`, or else `temperature` and `vapor_fraction`"
                        .into(),
                );
            }
        }))
    }
}
