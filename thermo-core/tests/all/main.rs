//! The tests of thermo-core, as one binary.

mod allocation;
mod components;
mod derivatives;
mod diagrams;
mod flashes;
mod models;
mod properties;
mod pseudo_components;
mod random;
mod reference;
