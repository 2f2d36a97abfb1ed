//! Physical constants and the reference state.

/// The molar gas constant, J/(mol K).
pub const GAS_CONSTANT: f64 = 8.314_462_618_153_24;

/// The temperature at which a pure ideal gas has its enthalpy of formation and zero entropy, K.
pub const REFERENCE_TEMPERATURE: f64 = 298.15;

/// The pressure at which a pure ideal gas has zero entropy, Pa.
pub const REFERENCE_PRESSURE: f64 = 101_325.0;
