//! Solves one of the reference problems of optimal control.
//!
//! ```text
//! cargo run --release --example optimal_control -- batch10 --threads 2 --json
//!
//! cargo build --release --features mpi --example optimal_control
//! mpirun -n 2 target/release/examples/optimal_control batch10 --mpi --json
//! ```

mod plot;
mod problems;

use std::error::Error;
use std::process::ExitCode;
use std::time::Instant;

use dae_integrate::shooting::Linearization;
use dae_optimize::{Problem, Solution, Sqp};
use problems::{NAMES, Setup};

const USAGE: &str = "usage: optimal_control NAME [--threads N] [--mpi] [--json] [--svg FILE] \
    [--method bdf|extrapolation|euler] [--linearization directional|complete|consistent]";

#[derive(Default)]
struct Arguments {
    name: String,
    /// Zero stands for all cores.
    threads: usize,
    mpi: bool,
    json: bool,
    svg: Option<String>,
    setup: Setup<'static>,
}

fn parse() -> Result<Arguments, Box<dyn Error>> {
    let (mut parsed, mut words) = (Arguments::default(), std::env::args().skip(1));
    while let Some(word) = words.next() {
        let mut value = || words.next().ok_or_else(|| format!("{word} needs a value\n{USAGE}"));
        match word.as_str() {
            "--mpi" => parsed.mpi = true,
            "--json" => parsed.json = true,
            "--svg" => parsed.svg = Some(value()?),
            "--threads" => {
                parsed.threads = value()?.parse().map_err(|error| format!("--threads: {error}"))?
            }
            "--method" => parsed.setup.method = value()?.parse()?,
            "--linearization" => {
                parsed.setup.linearization = match value()?.as_str() {
                    "directional" => Linearization::Directional,
                    "complete" => Linearization::Complete,
                    "consistent" => Linearization::Consistent,
                    other => return Err(format!("there is no linearization `{other}`\n{USAGE}").into()),
                }
            }
            _ if parsed.name.is_empty() && !word.starts_with('-') => parsed.name = word,
            _ => return Err(format!("`{word}` is not understood\n{USAGE}").into()),
        }
    }
    Ok(parsed)
}

fn report(solution: &Solution, simulated: &Solution) {
    println!("iteration       objective  violation  KKT residual  step");
    for at in solution.history() {
        println!(
            "{:9} {:15.9} {:10.1e} {:13.1e} {:5.2}",
            at.iteration, at.objective, at.violation, at.kkt_residual, at.step_length
        );
    }
    println!("\nobjective {:.9}; simulated afresh, {:.9}", solution.objective(), simulated.objective());
    println!("variables {:.5?}", solution.variables());
    for stage in solution.trajectories() {
        stage.controls().for_each(|(name, values)| println!("{}, {name}: {values:.4?}", stage.stage()));
    }
    let timing = solution.timing();
    println!(
        "integration {:.2?}, with sensitivities {:.2?}, optimization {:.2?}",
        timing.integration, timing.sensitivities, timing.optimization
    );
}

fn run() -> Result<(), Box<dyn Error>> {
    let arguments = parse()?;
    let problem = arguments.setup.problem(&arguments.name)?;
    let problem = problem.ok_or_else(|| format!("name one of {}\n{USAGE}", NAMES.join(", ")))?;
    if arguments.mpi {
        return run_on_ranks(problem, &arguments);
    }
    show(&problem, solve(&problem, arguments.threads)?, &arguments)
}

/// Every rank solves the same problem. They share its intervals, and rank 0 speaks for all.
#[cfg(feature = "mpi")]
fn run_on_ranks(problem: Problem<'_>, arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let cluster = dae_integrate::cluster::Cluster::join()?;
    let mut problem = problem;
    problem.set_executor(&cluster);
    let solved = solve(&problem, arguments.threads);
    if cluster.rank() == 0 { show(&problem, solved?, arguments) } else { Ok(()) }
}

#[cfg(not(feature = "mpi"))]
fn run_on_ranks(_: Problem<'_>, _: &Arguments) -> Result<(), Box<dyn Error>> {
    Err("--mpi needs an example that was built with `--features mpi`".into())
}

/// The solution, and the seconds that it took.
fn solve(problem: &Problem<'_>, threads: usize) -> Result<(Solution, f64), Box<dyn Error>> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    let clock = Instant::now();
    Ok((pool.install(|| Sqp::new().solve(problem))?, clock.elapsed().as_secs_f64()))
}

fn show(problem: &Problem<'_>, solved: (Solution, f64), arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let (solution, seconds) = solved;
    if arguments.json {
        println!(
            "{}",
            serde_json::json!({ "objective": solution.objective(), "seconds": seconds, "iterations": solution.iterations() })
        );
    } else {
        report(&solution, &problem.simulate(&solution, 1)?);
    }
    arguments.svg.as_ref().map_or(Ok(()), |path| plot::draw(&problem.simulate(&solution, 12)?, path))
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
