//! How the command ends when it does not succeed.

use std::io;
use std::process::ExitCode;

use flowsheet::Error;

use crate::terminal::note;

/// More mistakes than this are counted, not shown.
const MOST_SHOWN: usize = 50;

/// Why a subcommand stopped.
pub(crate) enum Failure {
    /// An error of the library, which knows whether the input is at fault.
    Library(Error),
    /// A wrong argument.
    Usage(String),
    /// Some work did not converge, and the rest was printed.
    Unconverged(String),
    /// Standard output could not be written.
    Output(io::Error),
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Library(error.into())
    }
}

impl Failure {
    /// Prints the cause, and returns the exit status.
    pub(crate) fn report(self) -> ExitCode {
        let (message, is_wrong_input) = match self {
            // The reader has all that it wants, as `head` does.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => return ExitCode::SUCCESS,
            Self::Output(error) => (format!("cannot write the output: {error}"), true),
            Self::Usage(message) => (message, true),
            Self::Unconverged(message) => (message, false),
            Self::Library(Error::Document(mistakes)) if mistakes.len() > 1 => {
                mistakes.iter().take(MOST_SHOWN).for_each(|mistake| note("error", format!("{mistake}\n\n")));
                let shown = if mistakes.len() > MOST_SHOWN {
                    format!("; the first {MOST_SHOWN} are shown")
                } else {
                    String::new()
                };
                (format!("the document has {} mistakes{shown}", mistakes.len()), true)
            }
            Self::Library(error) => (error.to_string(), error.is_wrong_input()),
        };
        note("error", message);
        ExitCode::from(if is_wrong_input { 2 } else { 1 })
    }
}
