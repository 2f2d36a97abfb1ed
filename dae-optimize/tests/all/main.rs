//! The tests of dae-optimize.

mod boundary_values;
mod classics;
mod controller;
mod hock_schittkowski;
mod nlp;
#[path = "../../examples/optimal_control/problems/mod.rs"]
mod problems;
mod reference;
mod statements;
mod support;
