//! The sequential solver: the reference flowsheets beside a peer's flash, studies, and threads.

use std::hint::black_box;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use flowsheet::flowsheet_solve::{Builder, Gdem, Jacobian, Method, Newton, Recycle, Setback, Timeline};
use flowsheet::prelude::*;
use flowsheet::unit_ops::Error;
use flowsheet_benches::peer_flash::PeerFlash;
use flowsheet_benches::{Bench, Target, in_turns, pool, reference, seconds};

fn main() {
    let mut bench = Bench::new("Recycles");
    cold_solves(&mut bench);
    command(&mut bench);
    ceiling(&mut bench);
    studies(&mut bench);
    slow_units(&mut bench);
    bench.finish();
}

/// Checks, plans and solves a flowsheet on this thread, as its first solve would.
fn solve_cold(builder: &Builder) -> Solution {
    Sequential::new().threads(1).solve(&builder.build().unwrap()).unwrap()
}

fn cold_solves(bench: &mut Bench) {
    let (peer, cavett) = (PeerFlash::cavett(), reference("cavett").to_builder());
    let flash = bench.time("peer's flash", || peer.flash());
    let cold = bench.time("cavett, cold", || solve_cold(&cavett));
    bench.cost("cavett, cold, in flashes of vle-thermo", cold, flash, Target::AtMost(20.0));
    let evaluations = solve_cold(&cavett).stats().unit_evaluations;
    bench.row("cavett, unit evaluations", evaluations, "", evaluations as f64, Target::AtMost(150.0));
    let others = [
        "cavett-12",
        "hda",
        "high-recycle",
        "ammonia",
        "turbo-expander",
        "propane-refrigeration",
        "vanishing-phase",
    ];
    for name in others {
        let plant = reference(name).to_builder();
        let time = bench.time(&format!("{name}, cold"), || solve_cold(&plant));
        let case = format!("{name}, cold, {} evaluations", solve_cold(&plant).stats().unit_evaluations);
        bench.cost(&case, time, flash, Target::None);
    }
    // Both run on one worker, since the cores of a shared machine are not equally fast.
    let on = |threads| {
        (0..20)
            .for_each(|_| drop(Sequential::new().threads(threads).solve(&cavett.build().unwrap()).unwrap()))
    };
    let [one, two] = pool(2).install(|| in_turns(25, [&mut || on(1), &mut || on(2)]));
    bench.cost("cavett on 2 threads against 1", two / 20.0, one / 20.0, Target::AtMost(1.05));
}

/// The whole process of the command that `FLOWSHEET_COMMAND` names.
fn command(bench: &mut Bench) {
    let Some(program) = std::env::var_os("FLOWSHEET_COMMAND") else { return };
    let document = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/flowsheets/cavett.toml");
    let mut command = Command::new(&program);
    command.args(["solve", document]).stdout(Stdio::null());
    let time = bench.time("command", || assert!(command.status().unwrap().success()));
    bench.row(
        "`flowsheet solve` on cavett, whole process, ms",
        seconds(time),
        "",
        1e3 * time,
        Target::AtMost(20.0),
    );
    // A child's peak starts at its parent's, so a small parent has to measure it: GNU time, where that is installed.
    let measured = Command::new("time").args(["-f", "%M"]).arg(&program).args(["solve", document]).output();
    let kibibytes =
        measured.ok().and_then(|output| String::from_utf8(output.stderr).ok()?.lines().last()?.parse().ok());
    let megabytes = kibibytes.unwrap_or(f64::NAN) * 1024e-6;
    bench.row("its peak memory, MB", format!("{megabytes:.1} MB"), "", megabytes, Target::AtMost(20.0));
}

/// What the machine itself gains from its second core: two threads that share nothing, each with half the solves.
fn ceiling(bench: &mut Bench) {
    let solve = |times: usize| {
        let cavett = reference("cavett").to_builder();
        (0..times).for_each(|_| drop(solve_cold(&cavett)));
    };
    let apart = || std::thread::scope(|scope| _ = (scope.spawn(|| solve(200)), solve(200)));
    let [one, two] = in_turns(15, [&mut || solve(400), &mut || apart()]);
    bench.speedup("the machine: 2 threads that share nothing against 1", two, one, Target::None);
}

/// The speed-up on two threads, and the efficiency on more as simulated from a run on one.
fn threads(bench: &mut Bench, case: &str, target: Target, work: impl Fn(Sequential) + Sync) {
    let (pools, work_on) = ([1, 2].map(pool), || work(Sequential::new()));
    let [one, two] = in_turns(21, [&mut || pools[0].install(work_on), &mut || pools[1].install(work_on)]);
    bench.speedup(&format!("{case}: 2 threads against 1"), two, one, target);
    let timeline = Timeline::new();
    pool(1).install(|| work(Sequential::new().timeline(timeline.clone())));
    for count in [8, 64] {
        let replay = timeline.replay(count);
        let case = format!("{case}: efficiency on {count} threads, simulated");
        bench.row(&case, seconds(replay.time), seconds(replay.work), replay.efficiency, Target::None);
    }
}

fn studies(bench: &mut Bench) {
    let plant = reference("cavett");
    let evenly = |from: f64, to: f64, count: u32| {
        (0..count).map(move |k| from + (to - from) * f64::from(k) / f64::from(count - 1))
    };
    let (mut line, mut grid) = (Study::new(&plant), Study::new(&plant));
    line.vary("fl2.temperature", evenly(305.0, 335.0, 2000)).unwrap();
    grid.vary("fl3.pressure", evenly(2.5e5, 4.5e5, 40))
        .unwrap()
        .vary("fl2.temperature", evenly(305.0, 335.0, 50))
        .unwrap();
    for (case, mut study) in [("cavett study of 2,000 cases", line), ("the same on a grid of 40 by 50", grid)]
    {
        study.report("p1.flows.n-butane").unwrap();
        threads(bench, case, Target::AtLeast(1.85), |solver| {
            assert!(study.clone().solver(solver).run().unwrap().iter().all(|case| case.outcome.is_ok()));
        });
        let builder = plant.to_builder();
        let colds = &mut || (0..200).for_each(|_| drop(solve_cold(&builder)));
        let [time, cold] = pool(1).install(|| in_turns(9, [&mut || drop(study.run().unwrap()), colds]));
        bench.cost(
            &format!("{case}: a warm case against a cold solve"),
            time / 2000.0,
            cold / 200.0,
            Target::AtMost(0.2),
        );
    }

    let mixture = plant.nodes()[0].block().mixture();
    let mut trains = Flowsheet::builder(mixture);
    for train in 0..64 {
        for node in plant.nodes() {
            let own =
                |streams: &[String]| streams.iter().map(|name| format!("{name} {train}")).collect::<Vec<_>>();
            let (name, block) = (format!("{} {train}", node.name()), node.block());
            match (block.unit_as::<Feed>(), block.unit_as::<Flash>()) {
                (Some(feed), _) => trains.feed(&name, feed.clone()),
                (_, Some(drum)) => trains.unit(&name, drum.clone(), own(node.inlets()), own(node.outlets())),
                _ => trains.unit(&name, Mixer::new(), own(node.inlets()), own(node.outlets())),
            };
        }
    }
    let trains = trains.build().unwrap();
    threads(bench, "64 independent cavett plants", Target::AtLeast(1.85), |solver| {
        drop(solver.solve(&trains).unwrap())
    });
}

/// A drum that takes a millisecond and has no derivatives, like a foreign model.
struct Slow(Flash);

impl Unit for Slow {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        self.0.setup(setup);
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let end = Instant::now() + Duration::from_millis(1);
        let outcome = self.0.compute(io);
        while black_box(Instant::now()) < end {}
        outcome
    }
}

/// A method that only times Jacobians, and gives up.
#[derive(Clone, Default)]
struct Stopwatch(Arc<Mutex<Vec<f64>>>);

impl Method for Stopwatch {
    fn name(&self) -> &'static str {
        "stopwatch"
    }

    fn fresh(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn step(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback> {
        for _ in 0..7 {
            let start = Instant::now();
            recycle.linearize()?;
            self.0.lock().unwrap().push(start.elapsed().as_secs_f64());
        }
        Err(Setback::Stalled("the Jacobians are timed".into()))
    }
}

/// The median time of a Jacobian at the first iterate.
fn jacobian_time(plant: &Flowsheet, jacobian: Jacobian) -> f64 {
    let stopwatch = Stopwatch::default();
    Sequential::new().method(stopwatch.clone()).jacobian(jacobian).solve(plant).unwrap_err();
    let mut times = stopwatch.0.lock().unwrap();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn slow_units(bench: &mut Bench) {
    let cavett = reference("cavett");
    let mut builder = cavett.to_builder();
    for node in cavett.nodes() {
        if let Some(drum) = node.block().unit_as::<Flash>() {
            builder.replace(node.name(), Slow(drum.clone())).unwrap();
        }
    }
    let plant = builder.build().unwrap();
    for (name, jacobian) in [("chain", Jacobian::Chain), ("tear", Jacobian::Tear)] {
        let case = format!("cavett with drums of 1 ms, {name} Jacobians, whole solve");
        let whole = |solver: Sequential| drop(solver.jacobian(jacobian).solve(&plant).unwrap());
        threads(bench, &case, Target::None, whole);
        let [one, two] = [1, 2].map(|threads| pool(threads).install(|| jacobian_time(&plant, jacobian)));
        bench.speedup(
            &format!("one such {name} Jacobian: 2 threads against 1"),
            two,
            one,
            Target::AtLeast(1.85),
        );
    }
    let two = pool(2);
    let mut on_two =
        |case: &str, solver: Sequential| bench.time(case, || two.install(|| solver.solve(&plant).unwrap()));
    let newton = [1, 2].map(|trials| {
        on_two(&format!("newton, {trials} trials"), Sequential::new().method(Newton::new().trials(trials)))
    });
    let gdem = [("gdem", Gdem::new()), ("concurrent gdem", Gdem::new().concurrent())];
    let gdem = gdem.map(|(case, method)| on_two(case, Sequential::new().method(method)));
    bench.speedup(
        "drums of 1 ms, 2 threads: Newton with 2 step lengths at once against 1",
        newton[1],
        newton[0],
        Target::None,
    );
    bench.speedup(
        "drums of 1 ms, 2 threads: GDEM from concurrent iterates against successive ones",
        gdem[1],
        gdem[0],
        Target::None,
    );
}
