//! Components in real processes.
//!
//! The children are this program itself, whose standard output must stay clean, so it has no harness. Its tests run
//! one at a time, and after each no child may be left.

mod children;
mod components;
mod documents;
mod faults;
mod python;

use std::panic::catch_unwind;
use std::process::ExitCode;

type Test = (&'static str, fn());

/// Lists functions with their names.
macro_rules! tests {
    ($($test:ident),* $(,)?) => {
        pub(crate) const TESTS: &[crate::Test] = &[$((stringify!($test), $test)),*];
    };
}
use tests;

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    if let [flag, role @ ..] = &arguments[..]
        && flag == "--child"
    {
        children::play(&Vec::from_iter(role.iter().map(String::as_str)));
        return ExitCode::SUCCESS;
    }
    let filter = arguments.first().filter(|word| !word.starts_with('-')).map_or("", String::as_str);
    let python = if python::is_installed() { python::TESTS } else { &[] };
    let mut status = ExitCode::SUCCESS;
    for (name, test) in [components::TESTS, faults::TESTS, documents::TESTS, python].concat() {
        if name.contains(filter) {
            let passed = catch_unwind(|| {
                test();
                children::assert_none_left();
            });
            println!("test {name} ... {}", if passed.is_ok() { "ok" } else { "FAILED" });
            status = if passed.is_ok() { status } else { ExitCode::FAILURE };
        }
    }
    status
}
