//! A cluster as an executor of shooting intervals.

use std::sync::OnceLock;

use super::Cluster;
use crate::Refusal;
use crate::shooting::{Executor, Task};

type Outcome = Result<Vec<f64>, Refusal>;

/// The kinds of outcome. The numbers of a refusal are the bytes of its text.
const RESULT: f64 = 0.0;
const REFUSAL: f64 = 1.0;
const FATAL_REFUSAL: f64 = 2.0;

/// Every rank gets all results, so that all take the same next step. If the ranks cannot work together, each task
/// gives a fatal refusal whose source is the [`Error`](super::Error).
impl Executor for Cluster {
    fn run(&self, inputs: &[Vec<f64>], task: &Task<'_>) -> Vec<Outcome> {
        let kept: Vec<OnceLock<Outcome>> = inputs.iter().map(|_| OnceLock::new()).collect();
        let work = |k: usize, emit: &(dyn Fn(&[u8]) + Sync)| {
            let outcome = kept[k].get_or_init(|| task(&inputs[k]));
            if self.rank != 0 {
                let mut numbers = Vec::new();
                encode(outcome, &mut numbers);
                emit(to_bytes(numbers).as_flattened());
            }
            Ok(())
        };
        let sink = |k: usize, bytes: &[u8]| {
            let numbers: Vec<_> = bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect();
            let outcome = decode(&mut &numbers[..]).ok_or("a result arrived garbled")?;
            kept[k].get_or_init(|| outcome);
            Ok(())
        };
        let (identity, tasks) = (to_bytes(inputs.concat()), Vec::from_iter(0..inputs.len()));
        if let Err(error) = self.spread(identity.as_flattened(), &tasks, work, sink) {
            return vec![Err(Refusal::caused_by(error).fatal()); inputs.len()];
        }
        let mut numbers = Vec::new();
        if self.rank == 0 && self.ranks > 1 {
            kept.iter().filter_map(OnceLock::get).for_each(|outcome| encode(outcome, &mut numbers));
        }
        self.member.lock().post.broadcast(&mut numbers);
        if self.rank == 0 {
            return kept.into_iter().filter_map(OnceLock::into_inner).collect();
        }
        let mut rest = &numbers[..];
        std::iter::from_fn(|| decode(&mut rest)).collect()
    }
}

fn to_bytes(numbers: Vec<f64>) -> Vec<[u8; 8]> {
    numbers.into_iter().map(f64::to_le_bytes).collect()
}

/// Appends the kind of the outcome, a count, and that many numbers.
fn encode(outcome: &Outcome, numbers: &mut Vec<f64>) {
    match outcome {
        Ok(result) => {
            numbers.extend([RESULT, result.len() as f64]);
            numbers.extend(result);
        }
        Err(refusal) => {
            let text = refusal.to_string();
            numbers.extend([if refusal.is_fatal() { FATAL_REFUSAL } else { REFUSAL }, text.len() as f64]);
            numbers.extend(text.bytes().map(f64::from));
        }
    }
}

fn decode(numbers: &mut &[f64]) -> Option<Outcome> {
    let (&[kind, count], rest) = numbers.split_first_chunk()?;
    let (own, rest) = rest.split_at_checked(count as usize)?;
    *numbers = rest;
    if kind == RESULT {
        return Some(Ok(own.to_vec()));
    }
    let refusal = Refusal::new(String::from_utf8(own.iter().map(|&byte| byte as u8).collect()).ok()?);
    Some(Err(if kind == FATAL_REFUSAL { refusal.fatal() } else { refusal }))
}
