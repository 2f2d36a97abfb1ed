//! Spreads the sequences of a step over threads.

use std::ops::Range;

use super::MAX_SEQUENCES;

/// The head start of the calling thread over one that must be woken, in substeps.
const WAKING_COST: f64 = 2.0;

/// Which sequences each thread runs, as bits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Packing {
    shares: [u32; MAX_SEQUENCES],
    loads: [f64; MAX_SEQUENCES],
    threads: usize,
}

impl Packing {
    /// Gives each sequence, costliest first, to the thread with the least load (Graham 1969), and then swaps
    /// sequences while that shortens the longest load. `cost` must rise with the index.
    pub(super) fn new(sequences: Range<usize>, threads: usize, cost: impl Fn(usize) -> f64) -> Self {
        let threads = threads.clamp(1, MAX_SEQUENCES);
        let mut packing = Self { shares: [0; MAX_SEQUENCES], loads: [0.0; MAX_SEQUENCES], threads };
        packing.loads[1..].fill(WAKING_COST);
        for index in sequences.clone().rev() {
            packing.give(packing.extremes().0, index, cost(index));
        }
        for _ in 0..if threads > 1 { sequences.len() } else { 0 } {
            let (light, heavy) = packing.extremes();
            let gap = packing.loads[heavy] - packing.loads[light];
            let pairs = members(packing.shares[heavy])
                .flat_map(|a| members(packing.shares[light]).map(move |b| (a, b)));
            let new_gap = |&(a, b): &(usize, usize)| (gap - 2.0 * (cost(a) - cost(b))).abs();
            let best = pairs.min_by(|a, b| new_gap(a).total_cmp(&new_gap(b)));
            let Some((a, b)) = best.filter(|pair| new_gap(pair) < gap) else { break };
            for (thread, index, sign) in
                [(heavy, a, -1.0), (light, a, 1.0), (light, b, -1.0), (heavy, b, 1.0)]
            {
                packing.give(thread, index, sign * cost(index));
            }
        }
        packing
    }

    /// Adds a sequence that may not be needed, if a thread would otherwise be idle throughout.
    pub(super) fn speculate(&mut self, index: usize) -> bool {
        let idle = self.shares[..self.threads].iter_mut().find(|share| **share == 0);
        idle.map(|share| *share = 1 << index).is_some()
    }

    /// Adds a sequence to a share, or removes it if it is there.
    fn give(&mut self, thread: usize, index: usize, cost: f64) {
        self.shares[thread] ^= 1 << index;
        self.loads[thread] += cost;
    }

    /// The threads with the least and the most load.
    fn extremes(&self) -> (usize, usize) {
        let by_load = |a: &usize, b: &usize| self.loads[*a].total_cmp(&self.loads[*b]);
        ((0..self.threads).min_by(by_load).unwrap_or(0), (0..self.threads).max_by(by_load).unwrap_or(0))
    }

    /// Runs every sequence. Each thread goes from its shortest, so that a verdict comes as early as it can.
    pub(super) fn run(&self, task: &(impl Fn(usize) + Sync)) {
        fn split(shares: &[u32], task: &(impl Fn(usize) + Sync)) {
            match shares {
                [] => {}
                [share] => members(*share).for_each(task),
                [rest @ .., 0] => split(rest, task),
                _ => {
                    let (left, right) = shares.split_at(shares.len() / 2);
                    rayon::join(|| split(left, task), || split(right, task));
                }
            }
        }
        split(&self.shares[..self.threads], task);
    }
}

fn members(share: u32) -> impl Iterator<Item = usize> {
    (0..MAX_SEQUENCES).filter(move |index| share >> index & 1 == 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_threads_share_the_work_evenly() {
        for count in 4..=MAX_SEQUENCES {
            let packing = Packing::new(0..count, 2, |index| index as f64 + 5.0);
            assert_eq!(
                (packing.shares[0] ^ packing.shares[1], packing.shares[0] & packing.shares[1]),
                ((1 << count) - 1, 0)
            );
            assert!((packing.loads[0] - packing.loads[1]).abs() <= WAKING_COST, "{count}: {packing:?}");
        }
    }
}
