//! How a run is steered, and how it can end.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Timeline;
use super::clock::to_nanoseconds;

/// Settings for [`Tasks::run`](super::Tasks::run) and [`for_each`](super::for_each).
/// None of them changes what is computed.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct RunOptions {
    pub(super) threads: usize,
    /// In nanoseconds.
    pub(super) cost_hint: Option<u64>,
    pub(super) cancel: Option<Cancel>,
    pub(super) timeline: Option<Timeline>,
    pub(super) label: usize,
}

impl RunOptions {
    /// Runs at most this many tasks of the run at once. With 1, no pool is ever touched.
    /// The default, 0, allows as many as the current rayon pool has threads.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// The expected time of a task that has not been timed yet, in seconds. Without it the first task runs
    /// alone, since nothing says that it is long.
    pub fn cost_hint(mut self, seconds: f64) -> Self {
        self.cost_hint = Some(to_nanoseconds(seconds));
        self
    }

    /// Starts no more tasks once this token is cancelled.
    pub fn cancel(mut self, token: Cancel) -> Self {
        self.cancel = Some(token);
        self
    }

    /// Records every task on this timeline.
    pub fn timeline(mut self, timeline: Timeline) -> Self {
        self.timeline = Some(timeline);
        self
    }

    /// A number of the caller's choice that tells the [`Span`](super::Span)s of this run from others.
    pub fn label(mut self, label: usize) -> Self {
        self.label = label;
        self
    }

    /// How many workers may be used. This starts rayon's global pool if there is no other.
    pub(super) fn workers(&self) -> usize {
        match self.threads {
            0 => rayon::current_num_threads(),
            1 => 1,
            threads => threads.min(rayon::current_num_threads()),
        }
    }
}

/// A request to stop, shared by all clones of the token. Tasks that have started run to their end, unless
/// they look at the token themselves.
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks every run that holds the token to stop. This cannot be undone.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Release);
    }

    /// Whether [`cancel`](Self::cancel) was called on any clone.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Acquire)
    }
}

/// Why a run did not finish. Of several failures it is the one that a single thread would have met first.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RunError<E> {
    /// A task returned an error.
    #[error("task {task} failed")]
    Failed {
        /// The task.
        task: usize,
        /// What it returned.
        source: E,
    },
    /// A task panicked.
    #[error("task {task} panicked: {message}")]
    Panicked {
        /// The task.
        task: usize,
        /// The message of the panic.
        message: String,
    },
    /// The run's [`Cancel`] token stopped it.
    #[error("the run was cancelled")]
    Cancelled,
}
