//! Optimal control by multiple shooting, beside collocation with CasADi and IPOPT.
//!
//! The peer runs if `CASADI_PYTHON` names a Python that has `casadi`. Our times include the set-up and the start
//! integration; the peer's include neither. A word on the command line picks the cases whose name has it.

#[expect(dead_code, reason = "not every problem is timed")]
#[path = "../../dae-optimize/examples/optimal_control/problems/mod.rs"]
mod problems;

use std::process::Command;
use std::time::Instant;

use dae_integrate::shooting::Linearization;
use dae_optimize::{Controller, Error, Sqp};
use flowsheet_benches::{Bench, Target, pool, seconds};
use problems::Setup;
use serde_json::Value;

fn optimum(name: &str) -> f64 {
    let optima: Value =
        serde_json::from_str(include_str!("../../dae-optimize/tests/data/optima.json")).unwrap();
    optima[name]["objective"].as_f64().unwrap()
}

fn check(name: &str, objective: f64) {
    assert!((objective / optimum(name) - 1.0).abs() <= 1e-5, "{name}: {objective} is not the optimum");
}

/// The median seconds of a solve, or of its first few `iterations`, repeated for about a second.
fn time(name: &str, setup: Setup, threads: usize, iterations: Option<usize>) -> f64 {
    let problem = setup.problem(name).unwrap().unwrap();
    let sqp = setup.tolerance.map_or_else(Sqp::new, |tolerance| Sqp::new().tolerance(tolerance));
    let sqp = iterations.into_iter().fold(sqp, Sqp::max_iterations);
    let mut times = Vec::new();
    pool(threads).install(|| {
        while times.iter().sum::<f64>() < 1.0 {
            let clock = Instant::now();
            let outcome = sqp.solve(&problem);
            times.push(clock.elapsed().as_secs_f64());
            match outcome {
                Err(Error::IterationLimit { .. }) if iterations.is_some() => {}
                outcome => check(name, outcome.unwrap().objective()),
            }
        }
    });
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// The lesser of two times for each of two `cases`, taken in turns so that a slow spell of the machine meets both.
fn best_in_turns<T: Copy>(cases: [T; 2], time: impl Fn(T) -> f64) -> [f64; 2] {
    let [first, second] = [(); 2].map(|()| cases.map(&time));
    [0, 1].map(|k| first[k].min(second[k]))
}

/// The median seconds of the peer's solve.
fn collocation(name: &str) -> Option<f64> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/peers/collocation.py");
    let output = Command::new(std::env::var_os("CASADI_PYTHON")?)
        .args([script, name, &optimum(name).to_string()])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    check(name, result["objective"].as_f64()?);
    result["seconds"].as_f64()
}

/// The most memory that this process has held, where Linux tells.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with("VmHWM:"))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? / 1e3)
}

/// The mean seconds of the two phases of a real-time iteration on the stirred tank.
fn real_time_iteration() -> [f64; 2] {
    let mut controller =
        Controller::new(&problems::tracking::cstr_nmpc(Setup::default()).unwrap(), Sqp::new()).unwrap();
    let mut means = [0.0; 2];
    for sample in 0..100 {
        let clock = Instant::now();
        controller.prepare().unwrap();
        let prepared = clock.elapsed();
        controller.feedback(&[1.0, 0.5, 100.0 + f64::from(sample % 3), 100.0]).unwrap();
        means[0] += prepared.as_secs_f64() / 100.0;
        means[1] += (clock.elapsed() - prepared).as_secs_f64() / 100.0;
    }
    means
}

fn main() {
    use Linearization::{Complete, Directional};
    let mut bench = Bench::new("Optimal control");
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let wanted = |case: String| case.contains(&filter).then_some(case);

    for name in ["twobat", "cooled_batch", "batch10"] {
        let Some(case) = wanted(format!("{name}, against collocation")) else { continue };
        // The peer's grid and tolerance are the fastest that give the objective to 1e-5, which `check` asks of both.
        let [matched, default] =
            [Some(1e-6), None].map(|tolerance| time(name, Setup { tolerance, ..Setup::default() }, 1, None));
        match collocation(name) {
            Some(peer) => {
                bench.speedup(&format!("{case}, both to 1e-5"), matched, peer, Target::AtLeast(2.0));
                bench.speedup(&format!("{case}, ours at its tighter defaults"), default, peer, Target::None);
            }
            None => {
                bench.row(&format!("{name}, in seconds"), seconds(default), "no peer", default, Target::None)
            }
        }
    }
    if let Some(case) = wanted("batch50, 2 threads against 1".into()) {
        let [one, two] = best_in_turns([1, 2], |threads| time("batch50", Setup::default(), threads, None));
        bench.speedup(&case, two, one, Target::AtLeast(1.85));
        bench.row(
            "batch50, peak memory in MB",
            "",
            "",
            peak_megabytes().unwrap_or(f64::NAN),
            Target::AtMost(500.0),
        );
    }
    // Both take the same steps, so the first few of the large problem tell the ratio.
    for (name, iterations, target) in [("batch10", None, 1.9), ("batch50", Some(10), 4.8)] {
        let extent = iterations.map_or_else(String::new, |count| format!(" ({count} iterations)"));
        let Some(case) = wanted(format!("{name}{extent}, directional against complete linearization")) else {
            continue;
        };
        let [directional, complete] = best_in_turns([Directional, Complete], |linearization| {
            time(name, Setup { linearization, ..Setup::default() }, 1, iterations)
        });
        bench.speedup(&case, directional, complete, Target::AtLeast(target));
    }
    if let Some(case) = wanted("cstr_nmpc, feedback against preparation".into()) {
        let [preparation, feedback] = pool(1).install(real_time_iteration);
        bench.speedup(&case, feedback, preparation, Target::None);
    }
    bench.finish();
}
