//! Staged separations.

mod cascade;
mod mesh;
mod rigorous;
mod solver;
mod wiring;

pub use rigorous::{Column, Condenser};
