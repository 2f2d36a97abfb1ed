//! Solves a reference initial value problem.
//!
//! `cargo run --release -p dae-integrate --example ivp -- column9 --method extrapolation --rtol 1e-6`

mod problems;
mod trajectory;

use std::error::Error;
use std::io::Write;
use std::process::ExitCode;
use std::time::Instant;

use dae_integrate::Method;

use problems::{NAMES, Problem};
use trajectory::Trajectory;

const USAGE: &str = "usage: ivp NAME [--method euler|extrapolation|bdf] [--rtol X] [--threads N] [--json] \
                     [--csv FILE] [--svg FILE]";

struct Arguments {
    name: String,
    method: Method,
    tolerance: f64,
    threads: usize,
    json: bool,
    csv: Option<String>,
    svg: Option<String>,
}

fn arguments() -> Result<Arguments, Box<dyn Error>> {
    let usage = || format!("{USAGE}\nproblems: {}", NAMES.join(", "));
    let mut parsed = Arguments {
        name: String::new(),
        method: Method::Bdf,
        tolerance: 1e-6,
        threads: 1,
        json: false,
        csv: None,
        svg: None,
    };
    let mut words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = words.next() {
        let mut value = || words.next().ok_or_else(|| format!("{word} needs a value"));
        match word.as_str() {
            "--method" => parsed.method = value()?.parse()?,
            "--rtol" => parsed.tolerance = value()?.parse().map_err(|_| "--rtol needs a number")?,
            "--threads" => {
                let threads = value()?.parse().ok().filter(|threads| (1..=1024).contains(threads));
                parsed.threads = threads.ok_or("--threads needs a whole number from 1 to 1024")?;
            }
            "--json" => parsed.json = true,
            "--csv" => parsed.csv = Some(value()?),
            "--svg" => parsed.svg = Some(value()?),
            _ if parsed.name.is_empty() && !word.starts_with('-') => parsed.name = word,
            _ => return Err(usage().into()),
        }
    }
    if parsed.name.is_empty() { Err(usage().into()) } else { Ok(parsed) }
}

fn run() -> Result<(), Box<dyn Error>> {
    let Arguments { name, method, tolerance, threads, json, csv, svg } = arguments()?;
    let problem = Problem::named(&name)?;
    let mut trajectory = (csv.is_some() || svg.is_some()).then(|| Trajectory::new(problem.set.variables()));
    let (stepper, seconds) = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| {
        let start = Instant::now();
        let mut stepper = method.stepper(&problem.set, &problem.options(tolerance))?;
        problem.run(&mut *stepper, |stepper| {
            trajectory.as_mut().map_or(Ok(()), |record| record.add_step(stepper))
        })?;
        Ok::<_, dae_integrate::Error>((stepper, start.elapsed().as_secs_f64()))
    })?;
    let save =
        |path: &str, text: String| std::fs::write(path, text).map_err(|error| format!("{path}: {error}"));
    if let Some((path, trajectory)) = csv.zip(trajectory.as_ref()) {
        save(&path, trajectory.csv())?;
    }
    if let Some((path, trajectory)) = svg.zip(trajectory.as_ref()) {
        save(&path, trajectory.svg(&name)?)?;
    }

    let (values, work, mut out) = (stepper.state().values(), stepper.work(), std::io::stdout().lock());
    if json {
        writeln!(out, "{}", serde_json::json!({ "y": values, "seconds": seconds, "steps": work.steps }))?;
        return Ok(());
    }
    for (quantity, value) in problem.set.variables().layout().entries().zip(values) {
        writeln!(out, "{:<12} {value:>17.9e}", quantity.name())?;
    }
    writeln!(
        out,
        "{name} to t = {} by {method} in {:.3} ms: {} steps ({} rejected), {} residuals, {} Jacobians, {} factorizations",
        problem.end,
        1e3 * seconds,
        work.steps,
        work.rejected_steps,
        work.residuals,
        work.jacobians,
        work.factorizations,
    )?;
    Ok(())
}

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
