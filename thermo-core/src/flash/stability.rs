//! The search for a phase that would lower the Gibbs energy: where trial phases start, and how many are needed.
//!
//! Two measures say how hard to look. The *firmness* of each phase falls to zero at a critical point, where a new
//! phase can arise close to an old one. The *sum of activities*, Σ fᵢ/fᵢ(pure liquid), is 1 for an ideal liquid; where
//! the excess Gibbs energy is positive, no liquid lies further below the tangent plane than its logarithm, and two
//! liquids need well above 1. The thresholds are checked by the example `flash_sweep`.

use super::clearance::Clearance;
use super::split::Split;
use super::trial::{Outcome, Plane, Trial};
use super::workspace::Evaluator;
use crate::linalg::{add_scaled, at_least, at_most, exp, largest, sum_over, update};
use crate::{GAS_CONSTANT, PhaseKind, PhaseModel, Wanted};

/// A tangent plane distance below minus this proves a split. Rounding errors are about a hundredth of it.
const THRESHOLD: f64 = 1e-12;
/// A split at a distance above minus this may gain less than the rounding error of the Gibbs energy.
pub(super) const MARGINAL: f64 = 1e-8;

/// From this sum of activities on, a second liquid may be rich in any active component.
const CROWDED: f64 = 1.2;
/// A component below this activity cannot be a main part of a new liquid.
const INACTIVE: f64 = 0.05;
/// The logarithm of the most that [`Start::Enriched`] multiplies a mole fraction by.
const ENRICHMENT: f64 = 2.0;

/// Where a trial phase starts.
#[derive(Clone, Copy, Debug)]
enum Start {
    /// The ideal gas with the fugacities of the existing phases.
    IdealGas,
    /// The ideal liquid solution with those fugacities.
    IdealSolution,
    /// An existing phase times the estimated K-values to a power.
    Wilson(usize, f64),
    /// An existing phase with a few times as much of its heavy components, however heavy they are.
    Enriched(usize),
    /// An existing phase on its other volume root.
    OtherRoot(usize),
    /// Halfway between two existing phases.
    Between(usize, usize),
    /// A component as a pure liquid.
    Pure(usize),
    /// A liquid of three parts of one component and one of another.
    Blend(usize, usize),
}

/// What all trials against one state share.
#[derive(Debug, Default)]
pub(super) struct Stability {
    plane: Plane,
    trial: Trial,
    estimated_ln_k: Vec<f64>,
    /// ln φ of each pure liquid, estimated.
    pure_liquids: Vec<f64>,
    /// For each component that has not had its trial: how far its activity exceeds its share of any liquid.
    surpluses: Vec<f64>,
    activities: Vec<f64>,
    starts: Vec<Start>,
}

impl Stability {
    pub(super) fn resize(&mut self, n: usize) {
        for vector in [
            &mut self.plane.potentials,
            &mut self.estimated_ln_k,
            &mut self.pure_liquids,
            &mut self.activities,
            &mut self.surpluses,
        ] {
            vector.resize(n, 0.0);
        }
        self.trial.resize(n);
        self.starts.clear();
        self.starts.reserve(64);
    }

    /// Looks for a phase that `split` lacks, and returns its tangent plane distance. The phases of `split` must be
    /// at equilibrium with each other, and have all their derivatives.
    pub(super) fn search(
        &mut self,
        split: &Split,
        evaluator: &mut Evaluator,
        clearance: &mut Clearance,
    ) -> Option<f64> {
        self.survey(split, evaluator);
        let mut margin = self.plan(split, evaluator.mixture().model());
        let mut marginal = None;
        for trial in 0..self.starts.len() {
            match self.run(self.starts[trial], split, evaluator) {
                Outcome::Splits(distance) if distance < -MARGINAL => return Some(distance),
                // This one may come to nothing, and must not hide a better one.
                Outcome::Splits(_) => marginal = marginal.or(Some(self.starts[trial])),
                Outcome::Rests(distance) => margin = margin.min(0.5 * distance),
                Outcome::Joins => {}
            }
        }
        if let Some(Outcome::Splits(distance)) = marginal.map(|start| self.run(start, split, evaluator)) {
            return Some(distance);
        }
        clearance.grant(split, margin, &self.pure_liquids);
        None
    }

    /// Lists the starts, the likeliest first. Returns the margin of stability if no trial finds a minimum.
    fn plan(&mut self, split: &Split, model: &dyn PhaseModel) -> f64 {
        let (count, vapor) = (split.state.count, split.vapor());
        let firmness = self.plane.firmness[..count].iter().copied().fold(1.0, f64::min);
        let activity: f64 = self.activities.iter().sum();
        let liquids = || split.phases().iter().filter(|part| part.residual.kind == PhaseKind::Liquid);
        let (has_liquid, crowded) = (liquids().next().is_some(), activity >= CROWDED);
        // A solvent that is nearly saturated can part from a much larger solute without crowding.
        let saturated = has_liquid && largest(&self.activities) > 0.7;
        let calm = !crowded && firmness > 0.3;
        let margin = firmness * firmness * if calm { 0.25 } else { 0.03 };

        self.starts.clear();
        let is_gas = |k: usize| {
            let compressibility = split.parts[k].residual.volume * split.state.pressure
                / (GAS_CONSTANT * split.state.temperature);
            self.plane.firmness[k] > 0.6 && (0.75..1.1).contains(&compressibility)
        };
        if !(has_liquid && vapor.is_some_and(is_gas)) {
            self.starts.push(Start::IdealGas);
        }
        if has_liquid && !model.splits_liquids() {
            return margin;
        }
        if !(has_liquid && calm) {
            self.starts.push(Start::IdealSolution);
        }
        for (i, surplus) in self.surpluses.iter_mut().enumerate() {
            let held = liquids().fold(0.0, |held, part| at_least(held, part.composition[i]));
            // The solvent of a liquid needs no trial while it follows Raoult's law.
            *surplus = self.activities[i] - held;
            if split.feed[i] == 0.0 || (held > 0.9 && *surplus < 0.1 * (1.0 - held)) {
                *surplus = f64::MIN;
            }
        }
        for rank in 0..if crowded {
            8
        } else if calm && !saturated {
            1
        } else {
            3
        } {
            let i = (1..split.feed.len())
                .fold(0, |best, i| if self.surpluses[i] > self.surpluses[best] { i } else { best });
            if std::mem::replace(&mut self.surpluses[i], f64::MIN) == f64::MIN {
                break;
            }
            if rank == 0 || self.activities[i] > INACTIVE {
                self.starts.push(Start::Pure(i));
            }
        }
        let is_present = |i: usize| split.feed.get(i).is_some_and(|&z| z > 0.0);
        for &[i, j] in model.attracting_pairs().iter().filter(|pair| pair.iter().all(|&i| is_present(i))) {
            self.starts.extend([Start::Blend(i, j), Start::Blend(j, i)]);
        }
        if saturated && !crowded {
            self.starts.push(Start::Wilson(split.densest(), -1.0));
        }
        if calm {
            return margin;
        }
        for k in 0..count {
            self.starts.extend((0..k).map(|l| Start::Between(k, l)));
            let powers: &[f64] = match (self.plane.firmness[k], crowded) {
                (..0.1, _) | (..0.25, true) => &[1.0, 1.0 / 3.0, -1.0 / 3.0, -1.0],
                (_, true) if k == split.loosest() => &[-1.0 / 3.0, -1.0],
                (_, true) if k == split.densest() => &[1.0 / 3.0, -1.0],
                (_, true) => &[1.0 / 3.0, -1.0 / 3.0],
                (_, false) => &[],
            };
            self.starts.extend(powers.iter().map(|&power| Start::Wilson(k, power)));
            // Beside a wax, the liquid that a nearly critical vapor forms has far less of it than K-values suggest.
            if has_liquid && Some(k) == vapor && self.plane.firmness[k] < 0.3 {
                self.starts.push(Start::Enriched(k));
            }
            if self.plane.firmness[k] < 0.1 {
                self.starts.push(Start::OtherRoot(k));
            }
        }
        margin
    }

    /// Whether the lightest phase that could meet `split`, whose mole fractions go as the fugacities, is a vapor.
    pub(super) fn admits_vapor(&mut self, split: &Split, evaluator: &mut Evaluator) -> bool {
        split.potentials(&mut self.trial.ln_shares);
        self.trial.start_at_shares(&split.feed);
        self.trial.evaluate(PhaseKind::Vapor, Wanted::FUGACITY, split, evaluator);
        self.trial.residual.kind == PhaseKind::Vapor
    }

    /// Adds the phase that [`search`](Self::search) found to `split`, with a fraction of zero and mole fractions that
    /// add up to e^`excess`.
    pub(super) fn add_to(&self, split: &mut Split, excess: f64) {
        split.substitute();
        let ln_pulls = self
            .trial
            .ln_shares
            .iter()
            .zip(&self.plane.potentials)
            .map(|(ln_share, potential)| ln_share - potential + excess);
        split.state.push(self.trial.residual.kind, 0.0, ln_pulls);
    }

    /// The `excess` with which to add a phase at this tangent plane distance. Substitution would take the distance
    /// itself, but a large one can flood the new phase with the whole feed, so this stops halfway to that.
    pub(super) fn excess(&self, split: &Split, distance: f64) -> f64 {
        let flood = sum_over([&split.feed, &self.trial.ln_shares], |[z, ln_share]| {
            z * exp(at_most(-ln_share, 100.0))
        })
        .ln();
        (-distance).min((0.5 * flood).max(1e-3))
    }

    /// Finds the tangent plane, and the estimates from which trials start.
    fn survey(&mut self, split: &Split, evaluator: &mut Evaluator) {
        let (t, p, n) = (split.state.temperature, split.state.pressure, split.feed.len());
        let plane = &mut self.plane;
        split.potentials(&mut plane.potentials);
        for (firmness, part) in plane.firmness.iter_mut().zip(split.phases()) {
            let phase = &part.residual;
            // The determinant of the Hessian in the amounts, and the compressibility, each over its ideal value.
            // A bound on the least eigenvalue saves a dense factorization.
            let bound = phase
                .coupling
                .factors()
                .is_none()
                .then(|| 1.0 - phase.coupling.norm(&part.composition))
                .filter(|&bound| bound > 0.6);
            let against_demixing = bound.unwrap_or_else(|| {
                self.trial.kernel.factor(&part.composition, 0.0, &[(&phase.coupling, 1.0)])
            });
            let softness =
                (phase.volume_by_pressure * GAS_CONSTANT * t / (phase.volume * phase.volume)).abs();
            let usual = if phase.kind == PhaseKind::Vapor { 1.3 } else { 0.2 };
            *firmness = against_demixing.clamp(0.0, 1.0) * (usual / softness).min(1.0);
        }
        // A phase beyond its limit of stability must split, however little that gains.
        plane.threshold =
            THRESHOLD * if plane.firmness[..split.state.count].contains(&0.0) { 0.01 } else { 1.0 };
        evaluator.mixture().estimate_ln_k(t, p, &mut self.estimated_ln_k);
        self.pure_liquids.copy_from_slice(&self.estimated_ln_k);
        evaluator.estimate_pure_liquids(t, p, &mut self.pure_liquids);
        let (potentials, pure, activities) =
            (&plane.potentials[..n], &self.pure_liquids[..n], &mut self.activities[..n]);
        for i in 0..n {
            activities[i] = split.feed[i] * exp(at_most(at_least(potentials[i] - pure[i], -500.0), 690.0));
        }
    }

    fn run(&mut self, start: Start, split: &Split, evaluator: &mut Evaluator) -> Outcome {
        let (trial, parts) = (&mut self.trial, &split.parts);
        let mut shift_from_plane = |terms: &[(f64, &[f64])]| {
            trial.ln_shares.copy_from_slice(&self.plane.potentials);
            terms.iter().for_each(|(weight, term)| add_scaled(&mut trial.ln_shares, *weight, term));
            trial.start_at_shares(&split.feed);
        };
        match start {
            Start::IdealGas => shift_from_plane(&[]),
            Start::IdealSolution => shift_from_plane(&[(-1.0, &self.pure_liquids)]),
            Start::Wilson(k, power) => {
                shift_from_plane(&[(-1.0, &parts[k].residual.ln_phi), (power, &self.estimated_ln_k)])
            }
            Start::OtherRoot(k) => shift_from_plane(&[(-1.0, &parts[k].residual.ln_phi)]),
            Start::Enriched(k) => {
                let vectors = [&self.plane.potentials[..], &parts[k].residual.ln_phi, &self.estimated_ln_k];
                update(&mut trial.ln_shares, vectors, |_, [potential, ln_phi, ln_k]| {
                    potential - ln_phi - at_least(ln_k, -ENRICHMENT)
                });
                trial.start_at_shares(&split.feed);
            }
            Start::Between(k, l) => {
                update(&mut trial.ln_shares, [&parts[k].shares, &parts[l].shares], |_, [a, b]| (a + b).ln());
                trial.start_at_shares(&split.feed);
            }
            Start::Pure(i) => trial.start_at(&[(i, 1.0)], &split.feed),
            Start::Blend(i, j) => trial.start_at(&[(i, 0.75), (j, 0.25)], &split.feed),
        }
        let kind = match start {
            Start::IdealGas | Start::Wilson(_, 1.0) => PhaseKind::Vapor,
            Start::OtherRoot(k) if parts[k].residual.kind == PhaseKind::Liquid => PhaseKind::Vapor,
            _ => PhaseKind::Liquid,
        };
        trial.descend(kind, &self.plane, split, evaluator)
    }
}
