//! The tests of thermo-core, as one binary.

mod components;
mod derivatives;
mod diagrams;
mod models;
mod properties;
mod pseudo_components;
mod random;
mod reference;
