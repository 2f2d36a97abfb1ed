//! The workers of a run that has spread over the pool.
//!
//! A worker is a rayon job that takes ready tasks until there are none, and then ends. It never waits, so its
//! thread is free at once for other runs, and runs can nest to any depth without deadlock.
//!
//! Tasks go by *rank* here: their place in the order in which one thread would run them.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::Scope;

use super::RunError;

/// The tasks that are ready to start.
pub(super) trait Queue: Send {
    /// How many batches could be taken now.
    fn ready(&self) -> usize;
    fn take(&mut self) -> Option<Range<usize>>;
    /// Called for a batch in which no task failed.
    fn finish(&mut self, batch: Range<usize>);
    /// Forgets the ready tasks from this rank on.
    fn drop_from(&mut self, rank: usize);
}

/// Empties the queue with up to `workers` workers, each calling `perform(rank, worker)`.
pub(super) fn run<E: Send>(
    queue: impl Queue,
    workers: usize,
    perform: impl Fn(usize, usize) -> Result<(), RunError<E>> + Sync,
) -> Result<(), RunError<E>> {
    let state =
        State { queue, idle: (1..workers).rev().collect(), called: 1, threads: Vec::new(), error: None };
    let crew = Crew { state: Mutex::new(state), first_failure: AtomicUsize::new(usize::MAX), perform };
    rayon::scope(|scope| crew.work(scope, 0));
    crew.state.into_inner().error.map_or(Ok(()), Err)
}

struct State<Q, E> {
    queue: Q,
    /// The worker numbers that are not in use.
    idle: Vec<usize>,
    /// Workers that have been spawned and have not started yet.
    called: usize,
    /// The pool thread of each worker that has started.
    threads: Vec<Option<usize>>,
    error: Option<RunError<E>>,
}

struct Crew<Q, E, F> {
    state: Mutex<State<Q, E>>,
    /// The lowest rank that has failed. Later ranks are dropped, but earlier ones still run: one of them may
    /// fail too, and is then the failure that a single thread would report.
    first_failure: AtomicUsize,
    perform: F,
}

impl<Q: Queue, E: Send, F: Fn(usize, usize) -> Result<(), RunError<E>> + Sync> Crew<Q, E, F> {
    fn work<'s>(&'s self, scope: &Scope<'s>, worker: usize) {
        let thread = rayon::current_thread_index();
        let mut state = self.state.lock();
        state.called -= 1;
        // A thread that waits for a nested run picks up other jobs, and may pick up this one. The task beneath
        // cannot go on before this worker ends, so it then does one batch and hands over.
        let buries_a_task = state.threads.contains(&thread);
        state.threads.push(thread);
        let mut hand_over = false;
        while !hand_over && let Some(batch) = state.queue.take() {
            self.call_help(scope, &mut state);
            drop(state);
            let mut wanted = batch.clone().take_while(|&rank| rank < self.first_failure.load(Relaxed));
            let outcome =
                wanted.try_for_each(|rank| (self.perform)(rank, worker).map_err(|error| (rank, error)));
            state = self.state.lock();
            match outcome {
                Ok(()) => state.queue.finish(batch),
                Err((rank, error)) => {
                    if rank < self.first_failure.fetch_min(rank, Relaxed) {
                        state.error = Some(error);
                        state.queue.drop_from(rank);
                    }
                }
            }
            hand_over = buries_a_task;
        }
        if let Some(place) = state.threads.iter().position(|&other| other == thread) {
            state.threads.swap_remove(place);
        }
        state.idle.push(worker);
        self.call_help(scope, &mut state);
    }

    /// Spawns a worker for each ready batch that none is on its way to.
    fn call_help<'s>(&'s self, scope: &Scope<'s>, state: &mut State<Q, E>) {
        while state.called < state.queue.ready()
            && let Some(worker) = state.idle.pop()
        {
            state.called += 1;
            scope.spawn(move |scope| self.work(scope, worker));
        }
    }
}
