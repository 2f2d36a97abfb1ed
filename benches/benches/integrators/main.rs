//! Work against precision for the integrators and their peers, and how they scale.
//!
//! Every time includes setting up the solver. An argument keeps only the cases whose names contain it.

mod diffsol_peer;
mod diffsol_sparse_peer;
mod head_start;
#[cfg(feature = "sundials")]
mod ida_peer;
#[path = "../../../dae-integrate/examples/ivp/problems/mod.rs"]
mod problems;
#[path = "../../../dae-integrate/tests/all/solutions.rs"]
mod solutions;

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use dae_integrate::{Method, State, Stepper};
use flowsheet_benches::{Bench, Target, pool, seconds};

use head_start::HeadStart;
use problems::small::{Akzo, Hires, Robertson};
use problems::{NAMES, Problem};
use solutions::{SOLUTIONS, error, numbers};

/// The errors at which solvers are compared.
const ERRORS: [f64; 3] = [1e-4, 1e-6, 1e-8];

type Solver<'a> = Box<dyn Fn(f64) -> Option<Vec<f64>> + 'a>;

/// Counts the bytes in use.
struct Counting;

static BYTES: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call is passed on to the system's allocator. The count is not atomic as a whole, so that solvers
// that allocate often are not slowed; it is read only while one thread runs.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.store(BYTES.load(Relaxed).wrapping_add(layout.size()), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.store(BYTES.load(Relaxed).wrapping_sub(layout.size()), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The seconds that this thread has run, which other programs disturb less than they do the wall clock.
fn thread_clock() -> f64 {
    cpu_time::ThreadTime::now().as_duration().as_secs_f64()
}

/// The shortest of several runs, which take about `budget` seconds of the `clock` together.
fn shortest<R>(clock: impl Fn() -> f64, budget: f64, mut work: impl FnMut() -> R) -> (f64, R) {
    let (first, mut best) = (clock(), f64::INFINITY);
    loop {
        let start = clock();
        let result = black_box(work());
        best = best.min(clock() - start);
        if clock() - first > budget {
            return (best, result);
        }
    }
}

/// A solver's time and error over a range of tolerances, all as logarithms.
struct Curve(Vec<[f64; 3]>);

impl Curve {
    fn measure(
        name: &str,
        label: &str,
        problem: &Problem,
        half_digits: impl Iterator<Item = i32>,
        solver: &Solver,
    ) -> Self {
        let reference = numbers(&SOLUTIONS["ivp"][name]["y"]);
        let points = half_digits.filter_map(|half_digits| {
            let tolerance = 0.1_f64.powf(0.5 * f64::from(half_digits));
            let (time, values) = shortest(thread_clock, 0.04, || solver(tolerance));
            let error = error(&values?, &reference, problem.floor);
            // A run that went astray would bend the fit.
            (error < 0.1).then_some([tolerance, error, time])
        });
        let points: Vec<_> = points.collect();
        let listed: Vec<_> =
            points.iter().map(|[_, error, time]| format!("{error:.0e} {}", seconds(*time))).collect();
        println!("{name}, {label}: {}", listed.join(" | "));
        Self(points.into_iter().map(|point| point.map(f64::ln)).collect())
    }

    /// The time for an `error`. Errors scatter, so a straight line through them gives the tolerance that is
    /// needed, and the time is interpolated there; or is that of the loosest run, if that is already enough.
    fn time_for(&self, error: f64) -> f64 {
        let mean = |f: &dyn Fn(&[f64; 3]) -> f64| self.0.iter().map(f).sum::<f64>() / self.0.len() as f64;
        let (tolerance, typical) = (mean(&|point| point[0]), mean(&|point| point[1]));
        let slope =
            mean(&|point| (point[0] - tolerance) * point[1]) / mean(&|point| (point[0] - tolerance).powi(2));
        let needed = (tolerance + (error.ln() - typical) / slope).min(self.0[0][0]);
        let next = self.0.partition_point(|point| point[0] > needed).clamp(1, self.0.len() - 1);
        let (loose, tight) = (self.0[next - 1], self.0[next]);
        (loose[2] + (tight[2] - loose[2]) * (needed - loose[0]) / (tight[0] - loose[0])).exp()
    }
}

/// A problem with its consistent start, from which all solvers begin.
struct Case {
    problem: Problem,
    start: State,
}

impl Case {
    fn new(name: &str) -> Self {
        let problem = Problem::named(name).expect("the problem exists");
        let stepper = Method::Bdf.stepper(&problem.set, &problem.options(1e-10));
        let start = stepper.and_then(|mut stepper| stepper.advance(0.0).cloned()).expect("it has a start");
        Self { problem, start }
    }

    fn run(&self, method: Method, tolerance: f64, parallel: bool) -> Box<dyn Stepper + '_> {
        let options = self.problem.options(tolerance).parallel(parallel);
        let mut stepper = method.stepper(&self.problem.set, &options).expect("it is valid");
        stepper.state_mut().clone_from(&self.start);
        self.problem.run(&mut *stepper, |_| Ok(())).expect("it integrates");
        stepper
    }

    fn solver(&self, method: Method) -> Solver<'_> {
        Box::new(move |tolerance| Some(self.run(method, tolerance, false).state().values().to_vec()))
    }
}

/// The peers for a problem. Those for a column are `given` a head start.
fn peers<'a>(
    name: &str,
    problem: &'a Problem,
    given: Option<&'a HeadStart>,
) -> Vec<(&'static str, Solver<'a>)> {
    if let Some(given) = given {
        let diffsol = diffsol_sparse_peer::Diffsol::new(problem, given);
        #[cfg(feature = "sundials")]
        let ida = ida_peer::Ida::new(problem, given);
        return vec![
            ("diffsol", Box::new(move |tolerance| diffsol.solve(tolerance))),
            #[cfg(feature = "sundials")]
            ("IDA with KLU", Box::new(move |tolerance| ida.solve(tolerance))),
        ];
    }
    let diffsol: Solver = match name {
        "robertson" => Box::new(|tolerance| diffsol_peer::solve::<3>(&Robertson, problem, tolerance)),
        "akzo" => Box::new(|tolerance| diffsol_peer::solve::<6>(&Akzo, problem, tolerance)),
        "hires" => Box::new(|tolerance| diffsol_peer::solve::<8>(&Hires, problem, tolerance)),
        _ => return Vec::new(),
    };
    vec![("diffsol", diffsol)]
}

/// The least time for an `error` among `curves`, and whose it is.
fn fastest(curves: &[(String, Curve)], error: f64) -> Option<(&str, f64)> {
    curves.iter().map(|(label, curve)| (&label[..], curve.time_for(error))).min_by(|a, b| a.1.total_cmp(&b.1))
}

fn against_peers(bench: &mut Bench, name: &str) {
    let case = Case::new(name);
    let given = case.problem.input_step.map(|_| HeadStart::new(&case.problem));
    // The columns take long, and their errors scatter little.
    let (stride, factor) = if given.is_some() { (2, 2.0) } else { (1, 1.5) };
    let measure = |label: String, half_digits: RangeInclusive<i32>, solver: Solver| {
        let curve = Curve::measure(name, &label, &case.problem, half_digits.step_by(stride), &solver);
        (label, curve)
    };
    let peers = peers(name, &case.problem, given.as_ref()).into_iter();
    let theirs: Vec<_> = peers.map(|(label, solver)| measure(label.into(), 6..=20, solver)).collect();
    if theirs.is_empty() {
        return;
    }
    let ours = [(Method::Bdf, 4..=18), (Method::Extrapolation, 2..=14)]
        .map(|(method, half_digits)| measure(method.to_string(), half_digits, case.solver(method)));
    for error in ERRORS {
        if let Some(((method, time), (peer, other))) = fastest(&ours, error).zip(fastest(&theirs, error)) {
            let title = format!("{name} to an error of {error:e}: {method} against {peer}");
            bench.speedup(&title, time, other, Target::AtLeast(factor));
        }
    }
}

fn against_euler(bench: &mut Bench) {
    let case = Case::new("column9");
    let [euler, extrapolation] =
        [(Method::Euler, [14, 16, 18]), (Method::Extrapolation, [2, 3, 4])].map(|(method, half_digits)| {
            Curve::measure(
                "column9",
                &method.to_string(),
                &case.problem,
                half_digits.into_iter(),
                &case.solver(method),
            )
        });
    let title = "column9 to an error of 1e-6: extrapolation against implicit Euler";
    bench.speedup(title, extrapolation.time_for(1e-6), euler.time_for(1e-6), Target::AtLeast(100.0));
}

fn threads(bench: &mut Bench) {
    let case = Case::new("column59");
    let start = Instant::now();
    let wall_clock = || start.elapsed().as_secs_f64();
    // In turns, so that a slow spell of the machine meets both.
    let (pools, mut times) = ([1, 2].map(pool), [f64::INFINITY; 2]);
    for turn in (0..2).cycle().take(20) {
        let run = || case.run(Method::Extrapolation, 1e-6, true).work();
        times[turn] = times[turn].min(pools[turn].install(|| shortest(wall_clock, 0.0, run).0));
    }
    let title = "column59 by extrapolation at 1e-6: 2 threads against 1";
    bench.speedup(title, times[1], times[0], Target::AtLeast(1.7));
}

fn scaling(bench: &mut Bench) {
    let cases = ["column59", "column599"].map(Case::new);
    for method in [Method::Bdf, Method::Extrapolation] {
        let [small, large] = cases.each_ref().map(|case| {
            let (size, before) = (case.start.values().len() as f64, BYTES.load(Relaxed));
            let (time, stepper) = shortest(thread_clock, 0.5, || case.run(method, 1e-4, false));
            [
                time / stepper.work().steps as f64 / size,
                BYTES.load(Relaxed).wrapping_sub(before) as f64 / size,
            ]
        });
        let title = |what| format!("{method}, {what} per equation: 21,025 equations against 2,125");
        bench.cost(&title("time of a step"), large[0], small[0], Target::AtMost(1.5));
        let bytes = |count: f64| format!("{count:.0} B");
        bench.row(
            &title("memory"),
            bytes(large[1]),
            bytes(small[1]),
            large[1] / small[1],
            Target::AtMost(1.2),
        );
    }
}

fn main() {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let mut bench = Bench::new("Integrators");
    NAMES.iter().filter(|name| name.contains(&filter)).for_each(|name| against_peers(&mut bench, name));
    for (name, measure) in
        [("euler", against_euler as fn(&mut Bench)), ("threads", threads), ("scaling", scaling)]
    {
        if name.contains(&filter) {
            measure(&mut bench);
        }
    }
    bench.finish();
}
