//! Chemical process simulation.
