//! `flowsheet diagram`.

use std::ffi::OsStr;
use std::path::PathBuf;

use flowsheet::document::write_atomically;
use flowsheet::report::Diagram;

use crate::failure::Failure;
use crate::options::{Input, choice};
use crate::terminal::print;

type Format = fn(&Diagram) -> String;

const FORMATS: &[(&str, Format)] =
    &[("svg", Diagram::to_svg), ("dot", Diagram::to_dot), ("mermaid", Diagram::to_mermaid)];

/// The usual endings of their files.
const ENDINGS: &[(&str, Format)] = &[
    ("svg", Diagram::to_svg),
    ("dot", Diagram::to_dot),
    ("gv", Diagram::to_dot),
    ("mmd", Diagram::to_mermaid),
    ("mermaid", Diagram::to_mermaid),
];

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// The file to write [default: standard output]
    out: Option<PathBuf>,
    /// The language of the diagram [default: as the file's ending says, or else svg]
    #[arg(long, ignore_case = true, value_parser = choice(FORMATS))]
    format: Option<Format>,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let format = self.format.map_or_else(|| self.format_by_ending(), Ok)?;
        self.input.check_outputs(&self.out)?;
        let text = format(&Diagram::new(&self.input.open()?.flowsheet));
        match &self.out {
            Some(path) => Ok(write_atomically(path, text)?),
            None => print(text),
        }
    }

    fn format_by_ending(&self) -> Result<Format, Failure> {
        let ending = self.out.as_ref().and_then(|out| out.extension()).unwrap_or(OsStr::new("svg"));
        let found = ENDINGS.iter().find(|(known, _)| ending.eq_ignore_ascii_case(known));
        found.map(|found| found.1).ok_or_else(|| {
            let ending = ending.display();
            Failure::Usage(format!(
                "a diagram is a .svg, .dot or .mmd file, and not .{ending}; or give --format"
            ))
        })
    }
}
