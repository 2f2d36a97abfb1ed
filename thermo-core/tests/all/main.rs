//! The tests of thermo-core, as one binary.

mod components;
mod derivatives;
mod pseudo_components;
mod reference;
