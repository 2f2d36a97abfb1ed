//! The two values that fix a state.

use std::fmt;
use std::ops::RangeInclusive;

use process_quantity::Dimension;
use serde::{Deserialize, Serialize};

use crate::Error;

/// The temperatures that a state may have, K.
pub(super) const TEMPERATURES: RangeInclusive<f64> = 1.0..=1e5;
/// The pressures that a state may have, Pa.
pub(super) const PRESSURES: RangeInclusive<f64> = 1e-50..=1e11;

/// The two values that fix an equilibrium state, in SI units and per mole of feed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Spec {
    /// Temperature (K) and pressure (Pa).
    Tp(f64, f64),
    /// Pressure (Pa) and enthalpy (J/mol).
    Ph(f64, f64),
    /// Pressure (Pa) and entropy (J/(mol K)).
    Ps(f64, f64),
    /// Pressure (Pa) and vapor fraction: 0 at the bubble point, 1 at the dew point. Of two solutions, the one
    /// where heating makes vapor is taken.
    Pvf(f64, f64),
    /// Temperature (K) and vapor fraction. Of two solutions, the one where compression makes liquid is taken.
    Tvf(f64, f64),
    /// Temperature (K) and volume (m³/mol).
    Tv(f64, f64),
    /// Internal energy (J/mol) and volume (m³/mol).
    Uv(f64, f64),
    /// Temperature (K) and enthalpy (J/mol). Of two solutions, the one where compression lowers the enthalpy is
    /// taken, which has the lower pressure.
    Th(f64, f64),
    /// Enthalpy (J/mol) and vapor fraction. Of two solutions, the one where enthalpy rises with temperature is taken.
    Hvf(f64, f64),
}

/// A variable that can be specified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    Temperature,
    Pressure,
    Enthalpy,
    Entropy,
    Volume,
    Energy,
    VaporFraction,
}

/// A specification as two variables with their values.
pub(super) type Goal = [(Variable, f64); 2];

impl Spec {
    pub(super) fn goal(self) -> Goal {
        use Variable::*;
        match self {
            Self::Tp(t, p) => [(Temperature, t), (Pressure, p)],
            Self::Ph(p, h) => [(Pressure, p), (Enthalpy, h)],
            Self::Ps(p, s) => [(Pressure, p), (Entropy, s)],
            Self::Pvf(p, fraction) => [(Pressure, p), (VaporFraction, fraction)],
            Self::Tvf(t, fraction) => [(Temperature, t), (VaporFraction, fraction)],
            Self::Tv(t, v) => [(Temperature, t), (Volume, v)],
            Self::Uv(u, v) => [(Energy, u), (Volume, v)],
            Self::Hvf(h, fraction) => [(Enthalpy, h), (VaporFraction, fraction)],
            Self::Th(t, h) => [(Temperature, t), (Enthalpy, h)],
        }
    }
}

impl Variable {
    fn describe(self) -> (&'static str, Dimension) {
        match self {
            Self::Temperature => ("temperature", Dimension::TEMPERATURE),
            Self::Pressure => ("pressure", Dimension::PRESSURE),
            Self::Enthalpy => ("enthalpy", Dimension::MOLAR_ENERGY),
            Self::Entropy => ("entropy", Dimension::MOLAR_ENTROPY),
            Self::Volume => ("volume", Dimension::MOLAR_VOLUME),
            Self::Energy => ("internal energy", Dimension::MOLAR_ENERGY),
            Self::VaporFraction => ("vapor fraction", Dimension::NONE),
        }
    }

    /// The values that it may have.
    #[inline]
    fn range(self) -> RangeInclusive<f64> {
        match self {
            Self::Temperature => TEMPERATURES,
            Self::Pressure => PRESSURES,
            Self::VaporFraction => 0.0..=1.0,
            Self::Volume => f64::MIN_POSITIVE..=f64::MAX,
            Self::Enthalpy | Self::Entropy | Self::Energy => f64::MIN..=f64::MAX,
        }
    }

    #[inline]
    pub(crate) fn check(self, value: f64) -> Result<(), Error> {
        if self.range().contains(&value) { Ok(()) } else { Err(self.refuse(value)) }
    }

    #[cold]
    fn refuse(self, value: f64) -> Error {
        let rule = match self {
            Self::Temperature => "from 1 to 1e5 K",
            Self::Pressure => "from 1e-50 to 1e11 Pa",
            Self::VaporFraction => "from 0 to 1",
            Self::Volume => "positive and finite",
            Self::Enthalpy | Self::Entropy | Self::Energy => "finite",
        };
        let (name, dimension) = self.describe();
        let value = dimension.show_beside(value, [*self.range().start(), *self.range().end()]);
        Error::InvalidState { reason: format!("the {name} must be {rule}, but is {value}") }
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for ((variable, value), joint) in self.goal().into_iter().zip(["", " and "]) {
            let (name, dimension) = variable.describe();
            write!(f, "{joint}{name} {}", dimension.show(value))?;
        }
        Ok(())
    }
}
