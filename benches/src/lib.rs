//! The harness of all benchmarks: criterion times each case, and a table of ratios closes the run.

#[cfg(feature = "thermo")]
pub mod peer_flash;

use std::fmt::Display;
use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};

/// What a ratio should be.
#[derive(Debug, Clone, Copy)]
pub enum Target {
    /// This or more.
    AtLeast(f64),
    /// This or less.
    AtMost(f64),
    /// Reported for information.
    None,
}

/// One topic's measurements. Criterion's command line applies, so a name filters the cases.
pub struct Bench {
    criterion: Criterion,
    topic: String,
    rows: Vec<String>,
}

impl Bench {
    /// Starts a table under the heading `topic`.
    pub fn new(topic: &str) -> Self {
        let criterion = Criterion::default()
            .sample_size(10)
            .nresamples(1001)
            .warm_up_time(Duration::from_millis(100))
            .measurement_time(Duration::from_millis(500))
            .configure_from_args();
        Self { criterion, topic: topic.into(), rows: Vec::new() }
    }

    /// The median time of one call of `work` in seconds, or NaN if the filter skipped the case.
    pub fn time<R>(&mut self, case: &str, mut work: impl FnMut() -> R) -> f64 {
        let mut samples = Vec::new();
        let mut group = self.criterion.benchmark_group(&self.topic);
        group.sampling_mode(SamplingMode::Flat).bench_function(case, |bencher| {
            bencher.iter_custom(|calls| {
                let start = Instant::now();
                for _ in 0..calls {
                    black_box(work());
                }
                let elapsed = start.elapsed();
                samples.push(elapsed.as_secs_f64() / calls as f64);
                elapsed
            });
        });
        group.finish();
        // Criterion's warm-up comes first.
        let mut measured = samples.split_off(samples.len().saturating_sub(10));
        measured.sort_by(f64::total_cmp);
        measured.get(measured.len() / 2).copied().unwrap_or(f64::NAN)
    }

    /// Adds a row for how many times faster `ours` is than `other`, both in seconds.
    pub fn speedup(&mut self, case: &str, ours: f64, other: f64, target: Target) {
        self.row(case, seconds(ours), seconds(other), other / ours, target);
    }

    /// Adds a row for how many times as long `ours` takes as `other`, both in seconds.
    pub fn cost(&mut self, case: &str, ours: f64, other: f64, target: Target) {
        self.row(case, seconds(ours), seconds(other), ours / other, target);
    }

    /// Adds a row with any figure. A NaN figure, from a skipped case, adds none.
    pub fn row(&mut self, case: &str, ours: impl Display, other: impl Display, figure: f64, target: Target) {
        let verdict = |met: bool| if met { "" } else { " (**short**)" };
        let target = match target {
            Target::AtLeast(least) => format!("≥ {least}{}", verdict(figure >= least)),
            Target::AtMost(most) => format!("≤ {most}{}", verdict(figure <= most)),
            Target::None => String::new(),
        };
        if !figure.is_nan() {
            self.rows.push(format!("| {case} | {ours} | {other} | {} | {target} |", three_digits(figure)));
        }
    }

    /// Prints the table in Markdown.
    pub fn finish(self) {
        println!("\n### {}\n\n| Case | Measured | Against | Figure | Target |", self.topic);
        println!("| --- | --- | --- | --- | --- |\n{}", self.rows.join("\n"));
    }
}

/// The least seconds of each kind of work. They take turns, so that a slow spell of the machine hits all alike, and
/// the least time is the one that the machine's other tenants disturbed least.
pub fn in_turns<const N: usize>(turns: usize, mut works: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut least = [f64::INFINITY; N];
    for _ in 0..turns {
        for (work, least) in works.iter_mut().zip(&mut least) {
            let clock = Instant::now();
            work();
            *least = least.min(clock.elapsed().as_secs_f64());
        }
    }
    least
}

/// A time with three digits and a fitting prefix.
pub fn seconds(time: f64) -> String {
    let prefixes = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (size, symbol) = prefixes.into_iter().find(|&(size, _)| time >= size).unwrap_or((1e-9, "ns"));
    format!("{} {symbol}", three_digits(time / size))
}

/// A thread pool of its own for one measurement.
pub fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("the threads start")
}

fn three_digits(value: f64) -> String {
    let decimals = if value.is_normal() { (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) } else { 0.0 };
    format!("{value:.*}", decimals as usize)
}

/// One of the flowsheets in `examples/flowsheets`.
#[cfg(feature = "plants")]
pub fn reference(name: &str) -> flowsheet::prelude::Flowsheet {
    use flowsheet::prelude::{Document, Registry};
    let path = format!("{}/../examples/flowsheets/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    Document::open(path, &Registry::new()).expect("the example is a valid document").flowsheet
}
