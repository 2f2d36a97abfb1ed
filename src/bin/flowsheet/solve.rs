//! `flowsheet solve`.

use std::path::PathBuf;

use flowsheet::document::{Document, save_solution, write_atomically};
use flowsheet::flowsheet_solve::{self, Sequential, Solver, Timeline};
use flowsheet::process_quantity::MeasureSystem;
use flowsheet::report::{Page, Report, Table};
use flowsheet::thermo_core::Basis;
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::options::{Input, Solving, basis, measure_system};
use crate::terminal::{self, Progress, note, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// Print the whole solution as JSON, always in SI and by mole
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print the tables as CSV, with a blank line between them
    #[arg(long)]
    csv: bool,
    /// The units of measure of the tables and the page [default: metric]
    #[arg(long, ignore_case = true, value_parser = measure_system())]
    units: Option<MeasureSystem>,
    /// Show streams and profiles by mole or by mass [default: mole]
    #[arg(long, ignore_case = true, value_parser = basis())]
    basis: Option<Basis>,
    /// Save the solution, for a later --start
    #[arg(long, value_name = "OUT")]
    save: Option<PathBuf>,
    /// Write a page with the diagram, the tables and the convergence, also if the solve fails
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
    #[command(flatten)]
    solving: Solving,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Failure> {
        if self.json && self.html.is_none() && (self.units.is_some() || self.basis.is_some()) {
            return Err(Failure::Usage(
                "--json is always in SI and by mole; leave out --units and --basis".into(),
            ));
        }
        self.input.check_outputs(self.save.iter().chain(&self.html))?;
        let (mut document, timeline) = (self.input.open()?, Timeline::new());
        let outcome = self.solver(&mut document, &timeline)?.solve(&document.flowsheet);
        let write_page = |page: Page<'_>| {
            self.html.iter().try_for_each(|path| write_atomically(path, page.timeline(&timeline).to_html()))
        };
        let solution = outcome.inspect_err(|error| {
            // The failure to solve is what gets reported, even if these fail too.
            if self.json && !error.is_wrong_input() {
                let _ = print_json(&failure_to_json(error));
            }
            if let Err(error) = write_page(Page::of_failure(&document.flowsheet, error)) {
                note("error", error);
            }
        })?;
        let report = Report::new(&solution)
            .measures(self.units.unwrap_or_default())
            .basis(self.basis.unwrap_or(Basis::Mole));
        // An output that fails does not cost the others.
        let saved = self.save.iter().try_for_each(|path| save_solution(&solution, path));
        let written = write_page(Page::new(report));
        let printed = if self.json {
            print_json(&report.to_json())
        } else if self.csv {
            print(report.tables().iter().map(Table::to_csv).collect::<Vec<_>>().join("\n"))
        } else {
            print(format_args!("{report:0$}", terminal::width()))
        };
        solution.warnings().iter().for_each(|warning| note("warning", warning));
        saved.and(written)?;
        printed
    }

    /// The solver, which shows its progress until it is dropped.
    fn solver(&self, document: &mut Document, timeline: &Timeline) -> Result<Sequential, Failure> {
        let progress = Progress::new(None);
        let solver = self.solving.apply(&mut document.solver)?.observer(move |step| {
            progress.show(step.iteration, || {
                format!(
                    "{}: iteration {} of {}, residual {:.1e}",
                    step.tear, step.iteration, step.method, step.residual
                )
            });
        });
        Ok(if self.html.is_some() { solver.timeline(timeline.clone()) } else { solver })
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
