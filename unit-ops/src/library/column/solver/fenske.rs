//! Where a column must cut its feed to meet purities, recoveries and temperatures, if volatilities were constant.

use super::newton::normalize;
use crate::library::column::mesh::{BOTTOM, Measure, TOP, Target};

/// The sharpnesses to try, as shares of the number of stages, the likeliest first.
const SHARPNESSES: [f64; 8] = [0.5, 0.7, 0.35, 1.0, 0.22, 0.14, 0.08, 0.04];

/// A feed, to be split by Fenske's equation.
pub(super) struct Fenske<'a> {
    pub(super) fed: &'a [f64],
    pub(super) ln_k: &'a [f64],
    pub(super) stages: f64,
}

/// A target, with the K-values at its temperature if it is one.
pub(super) struct Goal {
    pub(super) target: Target,
    pub(super) k: Vec<f64>,
}

/// The split in which each component has ln(distillate/bottoms) = `sharpness * (ln K - cut)`.
#[derive(Debug, Clone, Copy)]
struct Split {
    sharpness: f64,
    cut: f64,
}

impl Fenske<'_> {
    /// The flow of a component in one product.
    fn flow(&self, split: Split, product: usize, component: usize) -> f64 {
        let ln_ratio = (split.sharpness * (self.ln_k[component] - split.cut)).clamp(-200.0, 200.0);
        self.fed[component] / (1.0 + if product == TOP { -ln_ratio } else { ln_ratio }.exp())
    }

    fn flows(&self, split: Split, product: usize) -> impl Iterator<Item = f64> {
        (0..self.fed.len()).map(move |component| self.flow(split, product, component))
    }

    /// A product's share of the feed.
    fn share(&self, split: Split, product: usize) -> f64 {
        self.flows(split, product).sum::<f64>() / self.fed.iter().sum::<f64>()
    }

    /// How far a split is from a goal, as a logarithm.
    fn miss(&self, split: Split, Goal { target, k }: &Goal) -> f64 {
        match target.measure {
            Measure::Purity { product, component } => {
                let others = self.flows(split, product).enumerate().filter(|&(i, _)| i != component);
                let others: f64 = others.map(|(_, flow)| flow).sum();
                (self.flow(split, product, component) / others).ln() - target.level
            }
            Measure::Recovery { product, component } => {
                let sign = if product == TOP { 1.0 } else { -1.0 };
                sign * split.sharpness * (self.ln_k[component] - split.cut) - target.level
            }
            Measure::Temperature { stage } => {
                let depth = split.sharpness * stage as f64 / (self.stages - 1.0);
                let (mut liquid, mut vapor) = (0.0, 0.0);
                for (i, top) in self.flows(split, TOP).enumerate() {
                    let amount = top * (-depth * self.ln_k[i]).clamp(-300.0, 300.0).exp();
                    (liquid, vapor) = (liquid + amount, vapor + k[i] * amount);
                }
                f64::ln(vapor / liquid)
            }
            _ => 0.0,
        }
    }

    /// The splits of one sharpness at which `miss` is zero.
    fn roots(&self, sharpness: f64, miss: impl Fn(Split) -> f64) -> Vec<Split> {
        let present = self.ln_k.iter().zip(self.fed).filter(|(_, fed)| **fed > 0.0);
        let around =
            |(ln_k, _): (&f64, _)| [-16.0, -3.0, 0.0, 3.0, 16.0].map(|offset| ln_k + offset / sharpness);
        let mut cuts: Vec<f64> = present.flat_map(around).collect();
        cuts.sort_by(f64::total_cmp);
        let is_above = |cut| miss(Split { sharpness, cut }) > 0.0;
        let sides: Vec<_> = cuts.into_iter().map(|cut| (cut, is_above(cut))).collect();
        let bisect = |pair: &[(f64, bool)]| {
            let (mut low, mut high) = (pair[0].0, pair[1].0);
            for _ in 0..14 {
                let middle = 0.5 * (low + high);
                *(if is_above(middle) == pair[1].1 { &mut high } else { &mut low }) = middle;
            }
            Split { sharpness, cut: high }
        };
        sides.windows(2).filter(|pair| pair[0].1 != pair[1].1).map(bisect).collect()
    }

    /// The split near `split` that meets two goals, if Newton's method finds one.
    fn refined(&self, mut split: Split, goals: &[Goal; 2]) -> Option<Split> {
        const STEP: f64 = 1e-6;
        let misses = |split| goals.each_ref().map(|goal| self.miss(split, goal));
        for _ in 0..8 {
            let [a, b] = misses(split);
            if a.abs() + b.abs() < 1e-3 {
                return Some(split);
            }
            let moved = [
                Split { sharpness: split.sharpness + STEP, ..split },
                Split { cut: split.cut + STEP, ..split },
            ];
            let [[a0, b0], [a1, b1]] = moved.map(misses).map(|[x, y]| [(x - a) / STEP, (y - b) / STEP]);
            let determinant = a0 * b1 - a1 * b0;
            split.sharpness -= (a * b1 - a1 * b) / determinant;
            split.cut -= (a0 * b - a * b0) / determinant;
            if !(0.1..3.0 * self.stages).contains(&split.sharpness) {
                break;
            }
        }
        None
    }

    /// The distillate's shares of the feed that meet the `goals`, the best first. Of two that give a purity, the one
    /// with more of that product is better.
    pub(super) fn distillate_shares(&self, goals: &[Goal]) -> Vec<f64> {
        let mut found = Vec::new();
        for (rank, sharpness) in SHARPNESSES.into_iter().enumerate() {
            let sharpness = (sharpness * self.stages).max(1.0);
            for split in goals.iter().flat_map(|goal| self.roots(sharpness, |split| self.miss(split, goal))) {
                let split = goals.try_into().ok().and_then(|pair| self.refined(split, pair)).unwrap_or(split);
                let flaws = goals.iter().map(|goal| match goal.target.measure {
                    Measure::Purity { product, .. } => {
                        self.miss(split, goal).abs() - self.share(split, product)
                    }
                    _ => self.miss(split, goal).abs(),
                });
                found.push((flaws.sum::<f64>() + 0.02 * rank as f64, self.share(split, TOP)));
            }
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut shares: Vec<f64> = Vec::new();
        for (_, share) in found {
            if shares.iter().all(|other| (other - share).abs() > 0.15 * share.min(1.0 - share)) {
                shares.push(share);
            }
        }
        shares
    }

    /// A reflux, as a share of the feed, that is somewhat above the least for a sharp split of that `share`.
    pub(super) fn reflux(&self, share: f64) -> f64 {
        let Some(split) = self.roots(0.5 * self.stages, |split| self.share(split, TOP) - share).pop() else {
            return 1.0;
        };
        let [top, bottom] = [TOP, BOTTOM].map(|product| {
            let mut fractions: Vec<f64> = self.flows(split, product).collect();
            normalize(&mut fractions);
            fractions.iter().zip(self.ln_k).map(|(fraction, ln_k)| fraction * ln_k).sum::<f64>()
        });
        (1.5 / (top - bottom).max(0.1)).max(0.5)
    }
}
