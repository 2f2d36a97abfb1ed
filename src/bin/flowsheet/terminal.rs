//! Standard output and standard error. Nothing here panics if they are closed.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::time::Duration;

use flowsheet::report::printable;
use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::Failure;

/// Writes a result to standard output.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut output = BufWriter::new(io::stdout().lock());
    write!(output, "{text}").and_then(|()| output.flush()).map_err(Failure::Output)
}

/// Writes JSON to standard output.
pub(crate) fn print_json(value: &serde_json::Value) -> Result<(), Failure> {
    print(format!("{value:#}\n"))
}

/// Writes an error or a warning to standard error.
pub(crate) fn note(kind: &str, message: impl Display) {
    let lines: Vec<_> = message.to_string().lines().map(|line| printable(line).into_owned()).collect();
    // There is nowhere left to say that this failed.
    let _ = io::stderr().write_all(format!("{kind}: {}\n", lines.join("\n")).as_bytes());
}

/// The width at which tables wrap: `COLUMNS`, or else the terminal's, or else 120.
pub(crate) fn width() -> usize {
    let asked = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse::<u16>().ok());
    asked.or_else(|| Some(console::Term::stdout().size_checked()?.1)).map_or(120, usize::from).max(40)
}

/// A line of progress on standard error, which is drawn only if that is a terminal.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    /// Work that ends sooner than this shows no progress.
    const PATIENCE: Duration = Duration::from_millis(300);

    /// Progress toward a known `total` of steps, or else just messages.
    pub(crate) fn new(total: Option<usize>) -> Self {
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total as u64), "{bar:40} {pos}/{len}, {eta} to go {msg}"),
            None => (ProgressBar::new_spinner(), "{spinner} {wide_msg}"),
        };
        Self(bar.with_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        ))
    }

    /// Shows how many steps are done, and a message, which is made only if it will be seen.
    pub(crate) fn show(&self, done: usize, message: impl FnOnce() -> String) {
        if !self.0.is_hidden() && self.0.elapsed() > Self::PATIENCE {
            self.0.set_position(done as u64);
            self.0.set_message(printable(&message()).into_owned());
        }
    }

    /// Takes the line away while something else is printed.
    pub(crate) fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        if self.0.position() == 0 { print() } else { self.0.suspend(print) }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
