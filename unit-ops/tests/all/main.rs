//! The tests of `unit-ops`.

mod basic_units;
mod columns;
mod conformance;
mod connections;
mod exchanger;
mod machines;
mod quantities;
mod equations;
mod reactors;
mod support;
