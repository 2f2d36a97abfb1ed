//! `flowsheet simulate`.

use std::path::PathBuf;

use flowsheet::dae_integrate::Method;
use flowsheet::document::{SimulationOptions, write_atomically};
use flowsheet::flowsheet_solve::{Error, Simulation, Solver, Trajectory};
use flowsheet::process_quantity::{self, Dimension, MeasureSystem};
use flowsheet::report::{Table, Trends};
use serde_json::{Map, json};

use crate::failure::Failure;
use crate::options::{Input, Solving, choice, measure_system};
use crate::terminal::{self, Progress, note, print, print_json};

/// The text table is thinned to about this many intervals.
const ROWS: usize = 20;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// How long to simulate, as in "1 h" [default: the document's]
    #[arg(long, value_name = "TIME", value_parser = time)]
    duration: Option<f64>,
    /// The time between records [default: the document's, or a 200th of the duration]
    #[arg(long, value_name = "TIME", value_parser = time)]
    interval: Option<f64>,
    /// Record this, in the place of the document's list
    #[arg(long, value_name = "PATH", num_args = 1..)]
    record: Vec<String>,
    /// The integrator [default: the document's, or bdf]
    #[arg(long, ignore_case = true, value_parser = choice(SimulationOptions::INTEGRATORS))]
    integrator: Option<Method>,
    /// Print every record as JSON, in SI
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print every record as CSV
    #[arg(long)]
    csv: bool,
    /// Also draw the trends into this file
    #[arg(long, value_name = "OUT")]
    svg: Option<PathBuf>,
    /// The units of measure of the table, the CSV and the chart
    #[arg(long, ignore_case = true, value_parser = measure_system(), default_value = "metric")]
    units: MeasureSystem,
    #[command(flatten)]
    solving: Solving,
}

fn time(typed: &str) -> Result<f64, process_quantity::Error> {
    Dimension::TIME.parse(typed)
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Failure> {
        self.input.check_outputs(&self.svg)?;
        let mut document = self.input.open()?;
        let options = &mut document.simulation;
        options.duration = self.duration.or(options.duration);
        options.interval = self.interval.or(options.interval);
        options.integrator = self.integrator.or(options.integrator);
        if !self.record.is_empty() {
            options.record.clone_from(&self.record);
        }
        let Some((run, duration)) = options.run().zip(options.duration) else {
            return Err(Failure::Usage("give a `duration` in the table [simulation], or --duration".into()));
        };
        let steady = self.solving.apply(&mut document.solver)?.solve(&document.flowsheet)?;
        steady.warnings().iter().for_each(|warning| note("warning", warning));
        let simulation = document.simulation.dynamics(&steady)?.build()?;
        let progress = Progress::new(Some(100));
        let outcome = simulation.run(&run.observer(move |time| {
            progress
                .show((100.0 * time / duration) as usize, || format!("at {}", Dimension::TIME.show(time)));
        }));
        // What led up to a stop is what explains it.
        match &outcome {
            Ok(trajectory) => self.report(&simulation, trajectory, None)?,
            Err(Error::Stopped(stopped)) => {
                self.report(&simulation, &stopped.trajectory, Some(stopped.to_string()))?
            }
            Err(_) => {}
        }
        Ok(outcome.map(drop)?)
    }

    fn report(
        &self,
        simulation: &Simulation,
        trajectory: &Trajectory,
        stop: Option<String>,
    ) -> Result<(), Failure> {
        trajectory.warnings().iter().for_each(|warning| note("warning", warning));
        let trends = Trends::new(trajectory).measures(self.units);
        if let Some(path) = &self.svg {
            write_atomically(path, trends.to_svg())?;
        }
        if self.json {
            let (values, work) =
                (trajectory.iter().map(|(it, values)| (it.name().into(), json!(values))), trajectory.work());
            return print_json(&json!({
                "completed": stop.is_none(),
                "error": stop,
                "times": trajectory.times(),
                "values": Map::from_iter(values),
                "stats": { "steps": work.steps, "residuals": work.residuals, "jacobians": work.jacobians },
            }));
        }
        let mut table = trends.table();
        if self.csv {
            return print(table.to_csv());
        }
        let (last, width) = (table.rows.len() - 1, terminal::width());
        let mut numbers = 0..;
        table
            .rows
            .retain(|_| numbers.next().is_some_and(|row| row == last || row % last.div_ceil(ROWS) == 0));
        print(format_args!("{table:width$}\n{:width$}", loops(simulation)))
    }
}

fn loops(simulation: &Simulation) -> Table {
    let mut table = Table::new("Control loops", ["name", "holds", "by", "gain (SI)", "integral time (s)"], 1);
    table.rows.extend(simulation.loops().map(|it| {
        let words = [&it.name, &it.measured, &it.manipulated].map(|word| word.as_str().into());
        words.into_iter().chain([it.gain.into(), it.integral_time.into()]).collect()
    }));
    table
}
