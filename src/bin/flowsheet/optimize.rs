//! `flowsheet optimize`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use flowsheet::flowsheet_solve::Optimization;
use flowsheet::process_quantity::MeasureSystem;
use flowsheet::report::Report;
use flowsheet::thermo_core::Basis;
use serde_json::json;

use crate::failure::Failure;
use crate::options::{Input, Solving, basis, measure_system};
use crate::terminal::{self, Progress, note, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// Print the optimum and its whole solution as JSON, in SI
    #[arg(long, conflicts_with_all = ["csv", "units", "basis"])]
    json: bool,
    /// Print the table of the optimum as CSV
    #[arg(long)]
    csv: bool,
    /// The units of measure of the tables
    #[arg(long, ignore_case = true, value_parser = measure_system(), default_value = "metric")]
    units: MeasureSystem,
    /// Show streams and profiles by mole or by mass
    #[arg(long, ignore_case = true, value_parser = basis(), default_value = "mole")]
    basis: Basis,
    /// Write the document again, with the optimal parameters
    #[arg(long, value_name = "OUT")]
    write: Option<PathBuf>,
    #[command(flatten)]
    solving: Solving,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut document = self.input.open()?;
        let problem = document.optimization().ok_or_else(|| {
            Failure::Usage("the document has no table `[optimize]`, with an objective and `variables`".into())
        })?;
        let mut options = document.solver.clone();
        options.tolerance.get_or_insert(Optimization::SOLVER_TOLERANCE);
        let progress = Progress::new(None);
        let problem = problem.solver(self.solving.apply(&mut options)?).observer(move |step| {
            progress.show(step.iteration, || {
                format!("iteration {}, KKT residual {:.1e}", step.iteration, step.kkt_residual)
            });
            ControlFlow::Continue(())
        });
        let outcome = problem.run(&document.flowsheet);
        drop(problem);
        if let Some(error) = outcome.as_ref().err().filter(|error| self.json && !error.is_wrong_input()) {
            // The failure is what gets reported, even if nobody reads this.
            let _ = print_json(&json!({ "converged": false, "error": error.to_string() }));
        }
        let optimum = outcome?;
        document.flowsheet = optimum.solution().flowsheet().clone();
        // The optimum is printed even if it cannot be written.
        let written = self.write.iter().try_for_each(|path| document.save(path, &self.input.registry()));
        let report = Report::new(optimum.solution()).measures(self.units).basis(self.basis);
        let width = terminal::width();
        let printed = if self.json {
            let mut value = report.to_json();
            value["stats"] = Report::stats_to_json(optimum.stats());
            value["optimum"] = Report::optimum_to_json(&optimum);
            print_json(&value)
        } else if self.csv {
            print(report.optimum_table(&optimum).to_csv())
        } else {
            let tables = report.tables().into_iter().chain([report.optimum_table(&optimum)]);
            let (search, milliseconds) = (optimum.search(), 1e3 * optimum.stats().seconds);
            print(format_args!(
                "{}Optimized in {} iterations and {} solves, in {milliseconds:.2} ms.\n",
                tables.map(|table| format!("{table:width$}\n")).collect::<String>(),
                search.iterations(),
                search.evaluations(),
            ))
        };
        optimum.solution().warnings().iter().for_each(|warning| note("warning", warning));
        written?;
        printed
    }
}
