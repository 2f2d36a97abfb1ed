//! The tests of `unit-ops`.

mod basic_units;
mod columns;
mod conformance;
mod reactors;
mod support;
