//! Independent jobs of one kind.

use std::ops::Range;

use super::clock::Clock;
use super::crew::{self, Queue};
use super::session::Session;
use super::{RunError, RunOptions, WORTH_SPREADING};

/// A worker takes about this much work at a time, in nanoseconds, so that the queue's lock is rarely held.
const BATCH_TIME: u64 = 20_000;
/// The jobs are timed for at least this long before their mean is trusted: the first find the caches cold.
const SHORTEST_SAMPLE: u64 = WORTH_SPREADING / 4;

/// Calls `work(job, worker)` for each job in `0..count`, starting them in that order.
///
/// The jobs run on the calling thread, without allocation, until the options' cost hint or their measured
/// time shows that the rest is worth spreading over the current rayon pool. `worker` is as in
/// [`Tasks::run`](super::Tasks::run).
///
/// # Errors
/// The failure or panic of the lowest job that has one, or cancellation. All lower jobs have then run.
pub fn for_each<E: Send>(
    count: usize,
    options: &RunOptions,
    work: impl Fn(usize, usize) -> Result<(), E> + Sync,
) -> Result<(), RunError<E>> {
    let session = Session::begin(options, work);
    let result = run(count, options, |job, worker| session.perform(job, worker));
    session.end(std::iter::empty());
    result
}

fn run<E: Send>(
    count: usize,
    options: &RunOptions,
    perform: impl Fn(usize, usize) -> Result<(), RunError<E>> + Sync,
) -> Result<(), RunError<E>> {
    let mut next = 0;
    if options.threads != 1 && count > 1 {
        let clock = Clock::start();
        let mut cost = options.cost_hint.unwrap_or(0);
        // One job takes its time on any number of threads; the others can be saved.
        while next + 1 < count && cost.saturating_mul((count - next - 1) as u64) < WORTH_SPREADING {
            perform(next, 0)?;
            next += 1;
            let elapsed = clock.now();
            if elapsed >= SHORTEST_SAMPLE {
                cost = elapsed / next as u64;
            }
        }
        if next + 1 < count
            && let workers @ 2.. = options.workers().min(count - next)
        {
            let batch = (BATCH_TIME / cost.max(1)) as usize;
            return crew::run(Batches { jobs: next..count, batch, workers }, workers, perform);
        }
    }
    (next..count).try_for_each(|job| perform(job, 0))
}

struct Batches {
    jobs: Range<usize>,
    batch: usize,
    workers: usize,
}

impl Batches {
    /// Batches shrink toward the end, so that the workers finish together.
    fn size(&self) -> usize {
        self.batch.min(self.jobs.len() / (4 * self.workers)).max(1)
    }
}

impl Queue for Batches {
    fn ready(&self) -> usize {
        self.jobs.len().div_ceil(self.size())
    }

    fn take(&mut self) -> Option<Range<usize>> {
        let start = self.jobs.clone().next()?;
        self.jobs.start += self.size();
        Some(start..self.jobs.start)
    }

    fn finish(&mut self, _: Range<usize>) {}

    fn drop_from(&mut self, rank: usize) {
        self.jobs.end = self.jobs.end.min(rank);
    }
}
