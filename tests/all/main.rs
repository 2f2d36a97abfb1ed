//! The tests of documents, reports and the command.

mod command;
mod reference;
mod support;
