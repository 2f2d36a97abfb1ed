//! Replays measured tasks on more ranks than this machine has.
//!
//! The tasks go to the first free rank in their real order. Rank 0 receives their results one after the other, and a
//! broadcast takes a step for each doubling of the ranks. Messages are as fast as between two ranks of this machine.

use std::sync::Mutex;
use std::{fmt, fs};

use dae_integrate::Refusal;
use dae_integrate::shooting::{Executor, Task};
use flowsheet::prelude::Study;

use super::timed;

#[derive(Clone, Copy)]
pub(crate) struct Network {
    /// The seconds from a worker's message to rank 0's answer.
    pub(crate) latency: f64,
    /// The seconds that each byte of a result adds.
    pub(crate) byte_time: f64,
}

impl Network {
    /// The bytes of the result with which the speed is measured.
    pub(crate) const LONG: usize = 1 << 22;
}

/// The seconds of a task, and the bytes of its result.
type Cost = (f64, usize);

pub(crate) struct Profile {
    /// The seconds of what every rank repeats.
    serial: f64,
    rounds: Vec<Vec<Cost>>,
    is_broadcast: bool,
    /// The seconds that rank 0 takes to read a byte of a result.
    reading_time: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Recorder(Mutex<Vec<Vec<Cost>>>);

impl Executor for Recorder {
    fn run(&self, inputs: &[Vec<f64>], task: &Task<'_>) -> Vec<Result<Vec<f64>, Refusal>> {
        let mut outcomes = Vec::new();
        let times = Vec::from_iter(inputs.iter().map(|input| timed(|| outcomes.push(task(input)))));
        let sizes = outcomes.iter().map(|outcome| outcome.as_deref().map_or(0, size_of_val));
        self.0.lock().unwrap().push(times.into_iter().zip(sizes).collect());
        outcomes
    }
}

impl Profile {
    /// `solve` returns its seconds.
    pub(crate) fn of_shooting(solve: impl FnOnce(&Recorder) -> f64) -> Self {
        let recorder = Recorder::default();
        let (total, rounds) = (solve(&recorder), recorder.0.into_inner().unwrap());
        let serial = total - rounds.iter().flatten().map(|task| task.0).sum::<f64>();
        Self { serial, rounds, is_broadcast: true, reading_time: 0.0 }
    }

    /// A case travels as its line of a journal, so reading one back bounds the work of rank 0.
    pub(crate) fn of_study(study: &Study) -> Self {
        let (mut journaled, path) = (study.clone(), concat!(env!("CARGO_TARGET_TMPDIR"), "/clusters.jsonl"));
        fs::write(path, "").unwrap();
        journaled.journal(path).stream(drop).unwrap();
        let bytes = fs::metadata(path).unwrap().len() as usize;
        // A journal is read twice: to check it, and to hand its cases over.
        let reading_time = timed(|| _ = journaled.stream(drop).unwrap()) / (2 * bytes) as f64;
        let batches = study.batches().unwrap();
        let tasks =
            (0..batches.len()).map(|batch| (timed(|| _ = batches.run(batch, drop)), bytes / batches.len()));
        Self {
            serial: batches.preparation().seconds,
            rounds: vec![tasks.collect()],
            is_broadcast: false,
            reading_time,
        }
    }

    pub(crate) fn total(&self) -> f64 {
        self.serial + self.rounds.iter().flatten().map(|task| task.0).sum::<f64>()
    }

    pub(crate) fn serial_share(&self) -> f64 {
        self.serial / self.total()
    }

    pub(crate) fn projected(&self, ranks: usize, network: Network) -> f64 {
        let round = |tasks: &Vec<Cost>| {
            let (mut free, mut arrivals) = (vec![0.0_f64; ranks], Vec::new());
            for &(time, bytes) in tasks {
                let rank = (0..ranks).min_by(|&a, &b| free[a].total_cmp(&free[b])).unwrap();
                let (wait, bytes) = if rank == 0 { (0.0, 0) } else { (network.latency, bytes) };
                free[rank] += wait + time;
                arrivals.push((free[rank], bytes as f64 * (network.byte_time + self.reading_time)));
            }
            arrivals.sort_by(|a, b| a.0.total_cmp(&b.0));
            let gathered = arrivals.iter().fold(0.0_f64, |now, (arrival, time)| now.max(*arrival) + time);
            let bytes: usize = tasks.iter().filter(|_| self.is_broadcast).map(|task| task.1).sum();
            gathered + (ranks as f64).log2().ceil() * (network.latency + bytes as f64 * network.byte_time)
        };
        self.serial + self.rounds.iter().map(round).sum::<f64>()
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rounds, tasks) = (self.rounds.len(), self.rounds.iter().flatten().count());
        let bytes: usize = self.rounds.iter().flatten().map(|task| task.1).sum();
        let time = flowsheet_benches::seconds((self.total() - self.serial) / tasks as f64);
        write!(f, "{tasks} tasks of {time} and {} kB in {rounds} rounds", bytes / tasks / 1000)
    }
}
