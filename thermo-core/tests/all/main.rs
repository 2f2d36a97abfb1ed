//! The tests of thermo-core, as one binary.

mod components;
mod pseudo_components;
