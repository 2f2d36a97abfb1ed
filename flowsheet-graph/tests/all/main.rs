//! The tests of `flowsheet-graph`, in one binary.

mod brute_force;
mod executor;
mod plans;
mod shapes;
mod support;
mod timeline;
