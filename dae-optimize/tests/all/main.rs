//! The tests of dae-optimize.

mod hock_schittkowski;
mod nlp;
mod support;
