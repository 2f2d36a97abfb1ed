//! The tests of `unit-ops`.

mod columns;
