//! `flowsheet convert`.

use std::path::PathBuf;

use crate::failure::Failure;
use crate::options::Input;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// The file to write: JSON if it ends in .json, and else TOML
    out: PathBuf,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Failure> {
        Ok(self.input.open()?.save(&self.out, &self.input.registry())?)
    }
}
