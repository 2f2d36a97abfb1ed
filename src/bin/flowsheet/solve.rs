//! `flowsheet solve`.

use std::path::PathBuf;

use flowsheet::document::save_solution;
use flowsheet::flowsheet_solve::{self, Solution, Solver};
use flowsheet::process_quantity::MeasureSystem;
use flowsheet::report::{Report, Table};
use flowsheet::thermo_core::Basis;
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::options::{Input, Solving, choice, measure_system};
use crate::terminal::{self, Progress, note, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// Print the whole solution as JSON, in SI
    #[arg(long, conflicts_with_all = ["csv", "units", "basis"])]
    json: bool,
    /// Print the tables as CSV, with a blank line between them
    #[arg(long)]
    csv: bool,
    /// The units of measure of the tables
    #[arg(long, ignore_case = true, value_parser = measure_system(), default_value = "metric")]
    units: MeasureSystem,
    /// Show streams by mole or by mass
    #[arg(long, ignore_case = true, value_parser = choice(&[("mole", Basis::Mole), ("mass", Basis::Mass)]), default_value = "mole")]
    basis: Basis,
    /// Save the solution, for a later --start
    #[arg(long, value_name = "OUT")]
    save: Option<PathBuf>,
    #[command(flatten)]
    solving: Solving,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let solution = self.solve()?;
        if let Some(path) = &self.save {
            save_solution(&solution, path)?;
        }
        let report = Report::new(&solution).measures(self.units).basis(self.basis);
        let printed = if self.json {
            print_json(&report.to_json())
        } else if self.csv {
            print(report.tables().iter().map(Table::to_csv).collect::<Vec<_>>().join("\n"))
        } else {
            print(format_args!("{report:0$}", terminal::width()))
        };
        solution.warnings().iter().for_each(|warning| note("warning", warning));
        printed
    }

    fn solve(&self) -> Result<Solution, Failure> {
        let mut document = self.input.open()?;
        let progress = Progress::new(None);
        let solver = self.solving.apply(&mut document.solver)?.observer(move |step| {
            progress.show(step.iteration, || {
                format!(
                    "{}: iteration {} of {}, residual {:.1e}",
                    step.tear, step.iteration, step.method, step.residual
                )
            });
        });
        let outcome = solver.solve(&document.flowsheet);
        drop(solver);
        if let Some(error) = outcome.as_ref().err().filter(|error| self.json && !error.is_wrong_input()) {
            // The failure to converge is what gets reported, even if nobody reads this.
            let _ = print_json(&failure_to_json(error));
        }
        Ok(outcome?)
    }
}

/// What is known about a solve that did not converge. It has no streams, as they would be no result.
fn failure_to_json(error: &flowsheet_solve::Error) -> Value {
    let mut value = json!({ "converged": false, "error": error.to_string() });
    if let flowsheet_solve::Error::NotConverged(failure) = error {
        value["worst_variable"] = json!(failure.worst_variable);
        value["history"] = json!(failure.history);
    }
    value
}
