//! Where intervals run.

use std::fmt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Refusal;

/// Integrates the interval that its input describes. The input is all it needs, and any thread of any process
/// that has built the same problem gets the same numbers from it, but for the time it took.
pub type Task<'a> = dyn Fn(&[f64]) -> Result<Vec<f64>, Refusal> + Sync + 'a;

/// Runs independent tasks, on threads or on other machines.
///
/// Processes that run the same program call [`run`](Self::run) with the same inputs in the same order, provided
/// that each is given all of the results. A [`Refusal`] crosses between them as its text and whether it is fatal.
pub trait Executor: fmt::Debug + Send + Sync {
    /// Returns the result of `task` for each of the `inputs`. They come longest first, so starting each on the
    /// next free worker takes at most a third longer than the best schedule (Graham 1969).
    fn run(&self, inputs: &[Vec<f64>], task: &Task<'_>) -> Vec<Result<Vec<f64>, Refusal>>;
}

impl<E: Executor + ?Sized> Executor for &E {
    fn run(&self, inputs: &[Vec<f64>], task: &Task<'_>) -> Vec<Result<Vec<f64>, Refusal>> {
        (**self).run(inputs, task)
    }
}

/// Runs tasks on the current rayon pool, with the calling thread as one of the workers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Threads;

impl Executor for Threads {
    fn run(&self, inputs: &[Vec<f64>], task: &Task<'_>) -> Vec<Result<Vec<f64>, Refusal>> {
        let workers = if inputs.len() > 1 { rayon::current_num_threads().min(inputs.len()) } else { 1 };
        if workers == 1 {
            return inputs.iter().map(|input| task(input)).collect();
        }
        let results: Vec<_> = inputs.iter().map(|_| OnceLock::new()).collect();
        let next = AtomicUsize::new(0);
        let work = || {
            while let Some(k) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&k| k < inputs.len()) {
                let _ = results[k].set(task(&inputs[k]));
            }
        };
        rayon::in_place_scope(|scope| {
            (1..workers).for_each(|_| scope.spawn(|_| work()));
            work();
        });
        results.into_iter().filter_map(OnceLock::into_inner).collect()
    }
}
