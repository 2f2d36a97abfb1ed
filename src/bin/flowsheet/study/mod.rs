//! `flowsheet study`.

mod axis;
mod listing;

use std::sync::{Mutex, PoisonError};

use flowsheet::flowsheet_solve::{Cancel, Study};
use flowsheet::process_quantity::MeasureSystem;

use self::listing::{Form, Listing};
use crate::failure::Failure;
use crate::options::{Input, Solving, measure_system};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// An axis of the grid: evenly spaced values, or a list such as "drum.pressure=10 bar;25 bar"
    #[arg(long, value_name = "PATH=FROM:TO:COUNT", required = true, num_args = 1..)]
    vary: Vec<String>,
    /// A quantity to report, such as top.mole_fractions.propane
    #[arg(long, value_name = "PATH", num_args = 1..)]
    report: Vec<String>,
    /// Print JSON, in SI
    #[arg(long, conflicts_with_all = ["csv", "units"])]
    json: bool,
    /// Print CSV
    #[arg(long)]
    csv: bool,
    /// The units of measure [default: metric, and si for CSV]
    #[arg(long, ignore_case = true, value_parser = measure_system())]
    units: Option<MeasureSystem>,
    #[command(flatten)]
    solving: Solving,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let cancel = Cancel::new();
        let study = self.study(&cancel)?;
        let listing = Mutex::new(Listing::new(&study, self.form()));
        let outcome = study.stream(|case| {
            if !listing.lock().unwrap_or_else(PoisonError::into_inner).add(case) {
                cancel.cancel();
            }
        });
        listing.into_inner().unwrap_or_else(PoisonError::into_inner).finish(outcome)
    }

    fn study(&self, cancel: &Cancel) -> Result<Study, Failure> {
        let mut document = self.input.open()?;
        let mut study = Study::new(&document.flowsheet);
        study.solver(self.solving.apply(&mut document.solver)?.cancel(cancel.clone()));
        for typed in &self.vary {
            let (path, values) = axis::parse(typed, &document.flowsheet, study.len())?;
            study.vary(path, values)?;
        }
        for path in &self.report {
            study.report(path.trim())?;
        }
        Ok(study)
    }

    fn form(&self) -> Form {
        match (self.json, self.csv) {
            (true, _) => Form::Json,
            (_, true) => Form::Csv(self.units),
            _ => Form::Text(self.units.unwrap_or_default()),
        }
    }
}
