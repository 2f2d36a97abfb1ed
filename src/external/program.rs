//! What to start.

use std::ffi::OsString;
use std::path::{self, Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{fmt, io, iter};

/// A program that serves a component. It is started directly, never through a shell.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Program {
    program: OsString,
    arguments: Vec<OsString>,
    directory: Option<PathBuf>,
    pub(super) time_limit: Duration,
}

impl Program {
    /// The time that one answer may take unless [`time_limit`](Self::time_limit) is set.
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(10);

    /// A program by its path, or by a bare name that is looked up in `PATH`.
    pub fn new(program: impl Into<OsString>) -> Self {
        let time_limit = Self::DEFAULT_TIME_LIMIT;
        Self { program: program.into(), arguments: Vec::new(), directory: None, time_limit }
    }

    /// Adds an argument.
    #[must_use]
    pub fn arg(self, argument: impl Into<OsString>) -> Self {
        self.args([argument])
    }

    /// Adds arguments.
    #[must_use]
    pub fn args(mut self, arguments: impl IntoIterator<Item: Into<OsString>>) -> Self {
        self.arguments.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// Runs the program in this directory, from which a relative path to it starts too.
    #[must_use]
    pub fn current_dir(self, directory: impl Into<PathBuf>) -> Self {
        Self { directory: Some(directory.into()).filter(|path| path != Path::new("")), ..self }
    }

    /// Sets the time that one answer may take. That of the first includes the start of the program.
    #[must_use]
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    pub(super) fn words(&self) -> impl Iterator<Item = String> {
        iter::once(&self.program).chain(&self.arguments).map(|word| word.to_string_lossy().into())
    }

    pub(super) fn start(&self) -> io::Result<Child> {
        let path = Path::new(&self.program);
        let mut command = match &self.directory {
            Some(directory) if path.components().count() > 1 => {
                Command::new(path::absolute(directory.join(path))?)
            }
            _ => Command::new(path),
        };
        // Windows hands a batch file to its shell, and ignores dots and spaces at the end of a name.
        let name = self.program.to_string_lossy().trim_end_matches(['.', ' ']).to_ascii_lowercase();
        if cfg!(windows) && [".bat", ".cmd"].iter().any(|ending| name.ends_with(ending)) {
            return Err(io::Error::other("a batch file needs a shell"));
        }
        self.directory.iter().for_each(|directory| _ = command.current_dir(directory));
        // In a group of its own, whatever it starts can be killed with it.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command
            .args(&self.arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
    }
}

/// The program and its arguments, with spaces between.
impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.words()).join(" "))
    }
}
