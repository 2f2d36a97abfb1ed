//! Two single-threaded MPI ranks against one thread without MPI, and a projection to more ranks.
//!
//! The benchmark starts itself under `mpirun`, on this machine alone, and as `nobody` if it is root. The times leave out
//! the start of MPI, which has a row of its own. Do not give it a real-time priority: a rank's messenger thread has to
//! be able to interrupt its computing thread.

#[expect(dead_code, reason = "only one problem is timed")]
#[path = "../../../dae-optimize/examples/optimal_control/problems/mod.rs"]
mod problems;
mod projection;

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::time::Instant;

use dae_integrate::cluster::Cluster;
use dae_integrate::shooting::{Executor, Threads};
use dae_optimize::Sqp;
use flowsheet::flowsheet_solve::Case;
use flowsheet::prelude::{Document, Registry, Study};
use flowsheet_benches::{Bench, Target, pool, seconds};
use projection::{Network, Profile};

const TURNS: usize = 3;
const NOBODY: u32 = 65534;

fn timed(work: impl FnOnce()) -> f64 {
    let clock = Instant::now();
    work();
    clock.elapsed().as_secs_f64()
}

fn median(times: impl Iterator<Item = f64>) -> f64 {
    let mut times = Vec::from_iter(times);
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn batch50(executor: impl Executor) -> f64 {
    let optima: serde_json::Value =
        serde_json::from_str(include_str!("../../../dae-optimize/tests/data/optima.json")).unwrap();
    let optimum = optima["batch50"]["objective"].as_f64().unwrap();
    let mut problem = problems::Setup::default().problem("batch50").unwrap().unwrap();
    problem.set_executor(executor);
    timed(|| assert!((Sqp::new().solve(&problem).unwrap().objective() / optimum - 1.0).abs() <= 1e-5))
}

fn cavett_study() -> Study {
    let document =
        Document::parse(include_str!("../../../examples/flowsheets/cavett.toml"), &Registry::new());
    let mut study = Study::new(&document.unwrap().flowsheet);
    study.vary("fl3.pressure", (0..100).map(|step| 2.5e5 + 2e3 * f64::from(step))).unwrap();
    study.vary("fl2.temperature", (0..200).map(|step| 305.0 + 0.15 * f64::from(step))).unwrap();
    study.report("p1.flows.propane").unwrap().report("fl1.duty").unwrap();
    study
}

fn check(case: Case) {
    assert!(case.outcome.is_ok(), "{case:?}");
}

/// Rank 0 prints the seconds of batch50, of the study, of a round without tasks, and of one with a long result.
fn be_a_rank() {
    let (cluster, study) = (Cluster::join().unwrap(), cavett_study());
    let times = pool(1).install(|| {
        let round = |inputs: &[Vec<f64>]| {
            let long = |_: &[f64]| Ok(vec![1.0; Network::LONG / 8]);
            median((0..21).map(|_| timed(|| drop(cluster.run(inputs, &long)))))
        };
        let (empty, long) = (round(&[]), round(&[Vec::new()]));
        [batch50(&cluster), timed(|| _ = study.stream_on(&cluster, check).unwrap()), empty, long]
    });
    if cluster.rank() == 0 {
        println!("{times:?}");
    }
}

/// What [`be_a_rank`] prints, and the seconds of the whole job.
fn on_two_ranks() -> ([f64; 4], f64) {
    let folder = std::env::temp_dir().join(format!("clusters-{}", std::process::id()));
    fs::create_dir(&folder).unwrap();
    fs::copy(std::env::current_exe().unwrap(), folder.join("rank")).unwrap();
    let mut mpirun = Command::new("mpirun");
    mpirun.args(["-n", "2", "--oversubscribe", "--timeout", "60", "./rank", "--rank"]).current_dir(&folder);
    mpirun.env("HOME", &folder).env("TMPDIR", &folder).envs([
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_osc", "sm"),
        ("OMPI_MCA_plm", "isolated"),
        ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ("PMIX_MCA_ptl_tcp_if_include", "lo"),
    ]);
    if folder.metadata().unwrap().uid() == 0 {
        chown(&folder, Some(NOBODY), Some(NOBODY)).unwrap();
        mpirun.uid(NOBODY).gid(NOBODY);
    }
    let clock = Instant::now();
    let output = mpirun.output().expect("mpirun is installed");
    let job = clock.elapsed().as_secs_f64();
    fs::remove_dir_all(folder).unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (serde_json::from_slice(&output.stdout).unwrap(), job)
}

fn main() {
    if std::env::args().any(|word| word == "--rank") {
        return be_a_rank();
    }
    let (mut bench, study, pools) = (Bench::new("Clusters"), cavett_study(), [1, 2].map(pool));
    let alone = |pool: &rayon::ThreadPool| {
        pool.install(|| [batch50(Threads), timed(|| _ = study.stream(check).unwrap())])
    };
    let turns = Vec::from_iter((0..TURNS).map(|_| (pools.each_ref().map(alone), on_two_ranks())));
    let two = |which: usize| median(turns.iter().map(|turn| turn.1.0[which]));
    let network = Network { latency: two(2), byte_time: (two(3) - two(2)) / Network::LONG as f64 };
    let profiles =
        pools[0].install(|| [Profile::of_shooting(|executor| batch50(executor)), Profile::of_study(&study)]);

    let names = ["batch50", "20,000 Cavett cases"];
    for (which, name) in names.iter().enumerate() {
        let [one, threads] = [0, 1].map(|pool| median(turns.iter().map(|turn| turn.0[pool][which])));
        bench.speedup(&format!("{name}: two ranks against one"), two(which), one, Target::AtLeast(1.8));
        bench.speedup(&format!("{name}: two threads against one, without MPI"), threads, one, Target::None);
    }
    let start = median(
        turns.iter().map(|(_, (times, job))| job - times[0] - times[1] - 21.0 * (times[2] + times[3])),
    );
    bench.row("Starting and ending an MPI job, in s", seconds(start), "", start, Target::None);
    bench.row(
        "A round without tasks, in ms",
        seconds(network.latency),
        "",
        1e3 * network.latency,
        Target::None,
    );
    bench.row("Speed of a broadcast, in GB/s", "", "", 1e-9 / network.byte_time, Target::None);
    for (name, profile) in names.iter().zip(profiles) {
        bench.row(
            &format!("{name}: share that is not spread, in %"),
            profile.to_string(),
            "",
            100.0 * profile.serial_share(),
            Target::None,
        );
        for ranks in [2, 8, 32, 128, 1000] {
            let case = format!("{name}: PROJECTION to {ranks} ranks, not measured");
            bench.speedup(&case, profile.projected(ranks, network), profile.total(), Target::None);
        }
    }
    bench.finish();
}
