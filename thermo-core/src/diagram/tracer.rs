//! Following a saturation curve by continuation (Michelsen, Fluid Phase Equilib. 4 (1980) 1).
//!
//! The unknowns are ln(w/z) of each component, for the incipient phase w and the feed z, then ln T and ln P. One of
//! them is held at each step. Near the critical point that is a ratio, which keeps the two phases apart.

use crate::linalg::{add_scaled, dot, largest, lu_factor, lu_solve};
use crate::{Conditions, Derivatives, Equilibrium, Mixture, PhaseKind, PhaseProperties, Workspace};

/// The longest steps in ln T and ln P.
const STATE_STEPS: [f64; 2] = [0.015, 0.12];
const MOST_ITERATIONS: usize = 12;

/// A point of the curve.
#[derive(Clone)]
pub(super) struct Node {
    pub(super) unknowns: Vec<f64>,
    /// In the direction of travel, of any length.
    pub(super) tangent: Vec<f64>,
    /// Whether the feed is the more expanded of the two phases.
    pub(super) feed_is_vapor: bool,
    /// The unknown that was held.
    pub(super) held: usize,
    iterations: usize,
}

impl Node {
    pub(super) fn ratios(&self) -> &[f64] {
        &self.unknowns[..self.unknowns.len() - 2]
    }

    /// K and Pa.
    pub(super) fn state(&self) -> (f64, f64) {
        state(&self.unknowns)
    }

    /// Whether a critical point lies between the two. An azeotrope turns the ratios round, but not the densities.
    pub(super) fn is_across_from(&self, other: &Self) -> bool {
        self.feed_is_vapor != other.feed_is_vapor && dot(self.ratios(), other.ratios()) < 0.0
    }

    /// The unknowns and their slopes on the cubic through this node and the `next`, where the unknown `by` has `value`.
    pub(super) fn interpolate(&self, next: &Self, by: usize, value: f64) -> (Vec<f64>, Vec<f64>) {
        let width = next.unknowns[by] - self.unknowns[by];
        let s = (value - self.unknowns[by]) / width;
        let hermite = |k: usize| {
            let rise = next.unknowns[k] - self.unknowns[k];
            let [start, end] = [self, next].map(|node| width * node.tangent[k] / node.tangent[by]);
            let (square, cube) = (3.0 * rise - 2.0 * start - end, start + end - 2.0 * rise);
            (
                self.unknowns[k] + s * (start + s * (square + s * cube)),
                start + s * (2.0 * square + 3.0 * s * cube),
            )
        };
        (0..self.unknowns.len()).map(hermite).unzip()
    }
}

pub(super) fn state(unknowns: &[f64]) -> (f64, f64) {
    (unknowns[unknowns.len() - 2].exp(), unknowns[unknowns.len() - 1].exp())
}

pub(super) struct Tracer<'a> {
    mixture: &'a Mixture,
    z: &'a [f64],
    /// The components that are in the feed.
    present: Vec<usize>,
    /// The feed, then the incipient phase.
    phases: [PhaseProperties; 2],
    workspace: Workspace,
}

impl<'a> Tracer<'a> {
    pub(super) fn new(mixture: &'a Mixture, z: &'a [f64]) -> Self {
        let present = (0..z.len()).filter(|&i| z[i] > 0.0).collect();
        Self { mixture, z, present, phases: Default::default(), workspace: Workspace::default() }
    }

    /// The mole fractions of the incipient phase.
    pub(super) fn incipient(&self, unknowns: &[f64]) -> Vec<f64> {
        let mut w = vec![0.0; self.z.len()];
        self.present.iter().zip(unknowns).for_each(|(&i, ratio)| w[i] = self.z[i] * ratio.exp());
        w
    }

    /// The unknowns for an incipient phase at a temperature (K) and pressure (Pa).
    pub(super) fn unknowns(&self, incipient: &[f64], temperature: f64, pressure: f64) -> Vec<f64> {
        let ratios = self.present.iter().map(|&i| incipient[i] / self.z[i]);
        ratios.chain([temperature, pressure]).map(f64::ln).collect()
    }

    /// The curve from a dew or bubble point toward higher pressure, for as long as `is_inside` accepts its temperature
    /// and pressure, or until it cannot be continued.
    pub(super) fn trace(&mut self, start: &Equilibrium, is_inside: impl Fn(f64, f64) -> bool) -> Vec<Node> {
        let feed_is_vapor = start.vapor_fraction() > 0.5;
        let (feed, incipient) =
            (start.phase(usize::from(!feed_is_vapor)), start.phase(usize::from(feed_is_vapor)));
        let ratios = self.present.iter().map(|&i| feed.ln_phi()[i] - incipient.ln_phi()[i]);
        let guess = ratios.chain([start.temperature().ln(), start.pressure().ln()]).collect();
        let Some(mut node) = self.solve(guess, self.present.len() + 1, feed_is_vapor) else {
            return Vec::new();
        };

        let least_ratio_step = 0.02 * largest(node.ratios()).clamp(0.01, 1.0);
        let (mut nodes, mut stride) = (Vec::new(), 0.5_f64);
        while nodes.len() < 2000 && stride > 1e-4 {
            let Some(next) = self.step(&node, stride, least_ratio_step) else {
                stride *= 0.5;
                continue;
            };
            stride = (stride * if next.iterations <= 4 { 1.5 } else { 0.7 }).min(1.0);
            nodes.push(std::mem::replace(&mut node, next));
            let (temperature, pressure) = node.state();
            if !is_inside(temperature, pressure) {
                break;
            }
        }
        nodes.push(node);
        nodes
    }

    fn step(&mut self, from: &Node, stride: f64, least_ratio_step: f64) -> Option<Node> {
        let m = self.present.len();
        let limit = |k: usize| {
            if k < m { 0.25 * from.unknowns[k].abs() + least_ratio_step } else { STATE_STEPS[k - m] }
        };
        let speed = |k: &usize| from.tangent[*k].abs() / limit(*k);
        let mut held = (0..m + 2).max_by(|a, b| speed(a).total_cmp(&speed(b)))?;
        let mut distance = stride / speed(&held);

        // Where all ratios are about to vanish, go as far beyond that place as we are before it.
        let widest = (0..m).max_by(|&a, &b| from.unknowns[a].abs().total_cmp(&from.unknowns[b].abs()))?;
        let to_zero = -from.unknowns[widest] / from.tangent[widest];
        let crosses = to_zero > 0.0 && to_zero < 1.5 * distance;
        if crosses {
            (held, distance) = (widest, 2.0 * to_zero);
        }
        let mut guess = from.unknowns.clone();
        add_scaled(&mut guess, distance, &from.tangent);

        let roots = [from.feed_is_vapor, !from.feed_is_vapor];
        roots[..1 + usize::from(crosses)].iter().find_map(|&feed_is_vapor| {
            let mut next = self.solve(guess.clone(), held, feed_is_vapor)?;
            next.tangent.iter_mut().for_each(|slope| *slope *= from.tangent[held].signum());
            // A long correction means a sharp bend, or another curve.
            (0..m + 2).all(|k| (next.unknowns[k] - guess[k]).abs() < 0.3 * stride * limit(k)).then_some(next)
        })
    }

    /// Newton's method with one unknown held. The tangent is the derivative in that unknown.
    pub(super) fn solve(&mut self, mut unknowns: Vec<f64>, held: usize, feed_is_vapor: bool) -> Option<Node> {
        let size = unknowns.len();
        let (mut matrix, mut pivots) = (vec![0.0; size * size], vec![0; size]);
        for iterations in 0..MOST_ITERATIONS {
            let mut step = self.linearize(&unknowns, feed_is_vapor, &mut matrix)?;
            let miss = largest(&step);
            matrix[(size - 1) * size + held] = 1.0;
            lu_factor(&mut matrix, &mut pivots)?;
            lu_solve(&matrix, &pivots, &mut step);
            let length = largest(&step);
            add_scaled(&mut unknowns, -(0.5 / length).min(1.0), &step);
            if miss < 1e-10 && length < 1e-7 {
                let mut tangent = vec![0.0; size];
                tangent[size - 1] = 1.0;
                lu_solve(&matrix, &pivots, &mut tangent);
                let expansion = (self.expansion(0) / self.expansion(1)).ln();
                let is_trivial = expansion.abs() < 1e-6 && largest(&unknowns[..size - 2]) < 1e-6;
                return (!is_trivial).then_some(Node {
                    unknowns,
                    tangent,
                    feed_is_vapor: expansion > 0.0,
                    held,
                    iterations,
                });
            }
        }
        None
    }

    /// A phase's volume relative to the size of its molecules, but for a constant.
    fn expansion(&self, phase: usize) -> f64 {
        let (phase, components) = (&self.phases[phase], self.mixture.components());
        let size = |&i: &usize| {
            phase.composition()[i] * components[i].critical_temperature() / components[i].critical_pressure()
        };
        phase.volume() / self.present.iter().map(size).sum::<f64>()
    }

    /// Returns the residuals, and writes their Jacobian but for the last row, which is left zero.
    fn linearize(&mut self, unknowns: &[f64], feed_is_vapor: bool, matrix: &mut [f64]) -> Option<Vec<f64>> {
        let (n, m, size) = (self.z.len(), self.present.len(), unknowns.len());
        let ((temperature, pressure), w) = (state(unknowns), self.incipient(unknowns));
        let requests = [(self.z, feed_is_vapor, Derivatives::State), (&w, !feed_is_vapor, Derivatives::All)];
        for ((composition, is_vapor, derivatives), out) in requests.into_iter().zip(&mut self.phases) {
            let kind = if is_vapor { PhaseKind::Vapor } else { PhaseKind::Liquid };
            let at = Conditions { kind, temperature, pressure, composition };
            self.mixture.evaluate_into(&at, derivatives, out, &mut self.workspace).ok()?;
        }
        let [feed, incipient] = &self.phases;
        let mut residuals = vec![0.0; size];
        matrix.fill(0.0);
        for (a, &i) in self.present.iter().enumerate() {
            residuals[a] = unknowns[a] + incipient.ln_phi()[i] - feed.ln_phi()[i];
            let row = &mut matrix[a * size..][..size];
            for (b, &j) in self.present.iter().enumerate() {
                row[b] = incipient.ln_phi_by_amounts()[i * n + j] * incipient.composition()[j];
            }
            row[a] += 1.0;
            row[m] = temperature * (incipient.ln_phi_by_temperature()[i] - feed.ln_phi_by_temperature()[i]);
            row[m + 1] = pressure * (incipient.ln_phi_by_pressure()[i] - feed.ln_phi_by_pressure()[i]);
            matrix[m * size + a] = incipient.composition()[i];
        }
        residuals[m] = w.iter().sum::<f64>().ln();
        residuals.iter().all(|residual| residual.is_finite()).then_some(residuals)
    }
}
