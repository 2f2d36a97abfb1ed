//! A feed divided among phases: the iterate of every flash.

use super::fractions;
use super::workspace::Evaluator;
use crate::linalg::{add_scaled, at_least, at_most, dot, exp, normalize, update};
use crate::{Conditions, PhaseKind, Residual, Wanted};

/// The most fluid phases during a flash, which is more than it may return.
pub(super) const SLOTS: usize = 6;
/// A phase attracts a component at least e⁻³⁰⁰ times as much as any other, so that no product overflows.
const LEAST_LN_PULL: f64 = -300.0;

/// The unknowns of a flash.
#[derive(Debug, Default)]
pub(super) struct State {
    pub temperature: f64,
    pub pressure: f64,
    pub count: usize,
    /// The volume root of each phase.
    pub kinds: [PhaseKind; SLOTS],
    pub fractions: [f64; SLOTS],
    /// How much each phase attracts each component. Only differences between phases count: they are the ln K, and
    /// at equilibrium those of −ln φ. Absent components have them too, and a mass balance holds for any values.
    pub ln_pulls: [Vec<f64>; SLOTS],
}

impl State {
    pub(super) fn copy_from(&mut self, other: &Self) {
        (self.temperature, self.pressure, self.count) = (other.temperature, other.pressure, other.count);
        (self.kinds, self.fractions) = (other.kinds, other.fractions);
        for k in 0..other.count {
            self.ln_pulls[k].clone_from(&other.ln_pulls[k]);
        }
    }

    /// Adds a phase.
    pub(super) fn push(&mut self, kind: PhaseKind, fraction: f64, ln_pulls: impl Iterator<Item = f64>) {
        let k = self.count;
        (self.kinds[k], self.fractions[k], self.count) = (kind, fraction, k + 1);
        self.ln_pulls[k].clear();
        self.ln_pulls[k].extend(ln_pulls);
    }
}

/// What follows from the unknowns for one phase.
#[derive(Debug, Default)]
pub(super) struct Part {
    /// Each mole fraction over that of the feed, before normalizing.
    pub shares: Vec<f64>,
    /// The sum of the mole fractions before normalizing, which is 1 at a solution.
    pub sum: f64,
    pub composition: Vec<f64>,
    pub residual: Residual,
}

/// The fluid of a feed, and its phases. Phase 0 is the reference of every ln K.
#[derive(Debug, Default)]
pub(super) struct Split {
    /// The mole fractions of the fluid as a whole.
    pub feed: Vec<f64>,
    pub state: State,
    pub parts: [Part; SLOTS],
    /// tᵢ = Σₖ βₖ exp(ln pullᵢₖ)
    pub totals: Vec<f64>,
    /// What the model was last asked for.
    pub evaluated: Wanted,
}

impl Split {
    pub(super) fn resize(&mut self, n: usize) {
        self.feed.resize(n, 0.0);
        self.totals.resize(n, 0.0);
        for part in &mut self.parts {
            part.shares.resize(n, 0.0);
            part.composition.resize(n, 0.0);
            part.residual.resize(n);
        }
    }

    /// The phases in use.
    pub(super) fn phases(&self) -> &[Part] {
        &self.parts[..self.state.count]
    }

    /// Finds the compositions for the present fractions.
    pub(super) fn divide(&mut self) {
        if self.state.count == 1 {
            let only = &mut self.parts[0];
            (self.state.fractions[0], only.sum) = (1.0, 1.0);
            self.state.ln_pulls[0].fill(0.0);
            self.totals.fill(1.0);
            only.shares.fill(1.0);
            return only.composition.copy_from_slice(&self.feed);
        }
        self.exponentiate();
        self.compose();
    }

    /// Finds the fractions for which every phase's mole fractions add up to 1, and the compositions.
    pub(super) fn balance(&mut self) {
        if self.state.count == 1 {
            return self.divide();
        }
        self.exponentiate();
        let count = self.state.count;
        let fractions = &mut self.state.fractions[..count];
        let pulls = self.parts.each_ref().map(|part| &part.shares[..]);
        match fractions {
            [first, second] => {
                [*first, *second] = fractions::of_two(&self.feed, [pulls[0], pulls[1]], [*first, *second])
            }
            [_, _, _] => fractions::of_many::<3>(&self.feed, &pulls[..count], fractions, &mut self.totals),
            _ => fractions::of_many::<SLOTS>(&self.feed, &pulls[..count], fractions, &mut self.totals),
        }
        self.compose();
    }

    /// Shifts each component's largest ln pull to zero, and leaves the pulls in the place of the shares.
    fn exponentiate(&mut self) {
        let count = self.state.count;
        // Of two phases, only the weaker needs an exponential.
        if let ([first, second], [first_part, second_part, ..]) =
            (&mut self.state.ln_pulls[..count], &mut self.parts)
        {
            add_scaled(second, -1.0, first);
            update(first, [second], |_, [ln_k]| exp(at_least(-ln_k.abs(), LEAST_LN_PULL)));
            update(
                &mut first_part.shares,
                [first, second],
                |_, [weaker, ln_k]| if ln_k > 0.0 { weaker } else { 1.0 },
            );
            update(
                &mut second_part.shares,
                [first, second],
                |_, [weaker, ln_k]| if ln_k > 0.0 { 1.0 } else { weaker },
            );
            update(first, [second], |_, [ln_k]| at_most(-ln_k, 0.0));
            update(second, [], |ln_k, []| at_most(ln_k, 0.0));
            return;
        }
        let tops = &mut self.totals;
        tops.fill(f64::NEG_INFINITY);
        for ln_pulls in &self.state.ln_pulls[..count] {
            update(tops, [ln_pulls], |top, [ln_pull]| at_least(top, ln_pull));
        }
        for (ln_pulls, part) in self.state.ln_pulls[..count].iter_mut().zip(&mut self.parts) {
            add_scaled(ln_pulls, -1.0, tops);
            update(&mut part.shares, [ln_pulls], |_, [ln_pull]| exp(at_least(ln_pull, LEAST_LN_PULL)));
        }
    }

    fn compose(&mut self) {
        let (n, count) = (self.feed.len(), self.state.count);
        let totals = &mut self.totals[..n];
        totals.fill(0.0);
        for (part, fraction) in self.parts[..count].iter().zip(self.state.fractions) {
            add_scaled(totals, fraction, &part.shares);
        }
        for part in &mut self.parts[..count] {
            update(&mut part.shares, [totals], |pull, [total]| pull / total);
            update(&mut part.composition, [&self.feed, &part.shares], |_, [z, share]| z * share);
            part.sum = normalize(&mut part.composition);
        }
    }

    /// Evaluates the model for every phase.
    pub(super) fn evaluate(&mut self, evaluator: &mut Evaluator, wanted: Wanted) {
        let State { temperature, pressure, count, kinds, .. } = self.state;
        self.evaluated = wanted;
        for (part, kind) in self.parts[..count].iter_mut().zip(kinds) {
            let at = Conditions { kind, temperature, pressure, composition: &part.composition };
            evaluator.evaluate(&at, wanted, &mut part.residual);
        }
    }

    /// Has each phase ask for the root that it got, so that it stays on that root when another appears.
    pub(super) fn relabel(&mut self) {
        for k in 0..self.state.count {
            self.state.kinds[k] = self.parts[k].residual.kind;
        }
    }

    /// G/RT, less what depends on the feed and the pressure alone.
    pub(super) fn gibbs_energy(&self) -> f64 {
        if let [only] = self.phases() {
            return dot(&self.feed, &only.residual.ln_phi);
        }
        let mut gibbs = -self.feed.iter().zip(&self.totals).map(|(z, total)| z * total.ln()).sum::<f64>();
        for (k, part) in self.phases().iter().enumerate() {
            let terms = part.composition.iter().zip(&self.state.ln_pulls[k]).zip(&part.residual.ln_phi);
            let molar: f64 = terms.map(|((x, ln_pull), ln_phi)| x * (ln_pull + ln_phi)).sum();
            gibbs += self.state.fractions[k] * part.sum * molar;
        }
        gibbs
    }

    /// Writes ln(fᵢ/zᵢP), which at equilibrium is the same for all phases, to `out`.
    pub(super) fn potentials(&self, out: &mut [f64]) {
        let (part, n) = (&self.parts[0], out.len());
        if self.state.count == 1 {
            return out.copy_from_slice(&part.residual.ln_phi);
        }
        let (ln_pulls, ln_phi) = (&self.state.ln_pulls[0][..n], &part.residual.ln_phi[..n]);
        for i in 0..n {
            out[i] = ln_pulls[i] + ln_phi[i] - (self.totals[i] * part.sum).ln();
        }
    }

    /// Takes the K-values from the fugacity coefficients: a step of successive substitution.
    pub(super) fn substitute(&mut self) {
        for k in 0..self.state.count {
            let ln_phi = &self.parts[k].residual.ln_phi;
            self.state.ln_pulls[k].iter_mut().zip(ln_phi).for_each(|(ln_pull, ln_phi)| *ln_pull = -ln_phi);
        }
    }

    /// The vapor: the most expanded phase, if it is labeled so.
    pub(super) fn vapor(&self) -> Option<usize> {
        Some(self.loosest()).filter(|&k| self.parts[k].residual.kind == PhaseKind::Vapor)
    }

    /// The most expanded phase.
    pub(super) fn loosest(&self) -> usize {
        self.best_by(|k| self.parts[k].residual.expansion)
    }

    /// The least expanded phase.
    pub(super) fn densest(&self) -> usize {
        self.best_by(|k| -self.parts[k].residual.expansion)
    }

    /// The first phase with the highest score.
    fn best_by(&self, score: impl Fn(usize) -> f64) -> usize {
        (1..self.state.count).fold(0, |best, k| if score(k) > score(best) { k } else { best })
    }

    /// The first of the first `count` phases that asks for the vapor root, or else phase 0.
    pub(super) fn vapor_among(&self, count: usize) -> usize {
        self.state.kinds[..count].iter().position(|&kind| kind == PhaseKind::Vapor).unwrap_or(0)
    }

    /// Sets the fraction of one phase. The others keep their proportions.
    pub(super) fn set_fraction(&mut self, phase: usize, fraction: f64) {
        let fractions = &mut self.state.fractions[..self.state.count];
        fractions[phase] = 0.0;
        let (rest, equal) = (fractions.iter().sum::<f64>(), ((fractions.len() - 1) as f64).recip());
        for other in fractions.iter_mut() {
            *other = (1.0 - fraction) * if rest > 0.0 { *other / rest } else { equal };
        }
        fractions[phase] = fraction;
    }

    pub(super) fn swap(&mut self, first: usize, second: usize) {
        if first != second {
            self.state.kinds.swap(first, second);
            self.state.fractions.swap(first, second);
            self.state.ln_pulls.swap(first, second);
            self.parts.swap(first, second);
        }
    }

    /// Makes the largest phase the reference, since its fraction is found by difference. Returns where it was.
    pub(super) fn lead_with_largest(&mut self) -> usize {
        let largest = self.best_by(|k| self.state.fractions[k]);
        self.swap(0, largest);
        largest
    }

    /// Takes a phase away. The others grow in proportion.
    pub(super) fn remove(&mut self, phase: usize) {
        self.state.count -= 1;
        self.swap(phase, self.state.count);
        let fractions = &mut self.state.fractions[..self.state.count];
        if fractions.iter().all(|&fraction| fraction == 0.0) {
            fractions.fill(1.0);
        }
        normalize(fractions);
    }

    /// Merges two phases that have become the same, and says whether there were any.
    pub(super) fn merge_twins(&mut self) -> bool {
        for (k, l) in (1..self.state.count).flat_map(|l| (0..l).map(move |k| (k, l))) {
            let (first, second) = (&self.parts[k], &self.parts[l]);
            // Different labels mark the two roots of a fluid that is all but pure and all but critical.
            let margin = if first.residual.kind == second.residual.kind { 3e-4 } else { 1e-7 };
            if (first.residual.expansion - second.residual.expansion).abs()
                > margin * first.residual.expansion
            {
                continue;
            }
            let ln_k = self.state.ln_pulls[k].iter().zip(&self.state.ln_pulls[l]).map(|(a, b)| a - b);
            let gaps = first.composition.iter().zip(&second.composition).map(|(a, b)| a - b);
            if gaps.zip(ln_k).map(|(gap, ln_k)| gap * ln_k).sum::<f64>() < 1e-7 {
                self.state.fractions[k] += self.state.fractions[l];
                self.remove(l);
                return true;
            }
        }
        false
    }
}
