//! The tests of documents, reports and the command.

mod command;
mod drawings;
mod equation_oriented;
mod files;
mod fuzz;
mod journal;
mod mistakes;
mod pictures;
mod reference;
mod saving;
mod simulate;
mod support;
mod tables;
