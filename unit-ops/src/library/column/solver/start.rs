//! First profiles.

use thermo_core::Derivatives;

use super::Solver;
use super::estimate::{Operation, Survey};
use super::newton::normalize;
use crate::library::column::mesh::{BOTTOM, LIQUID, TOP, VAPOR};

/// The most bubble-point sweeps, and the relative change of temperature at which they end.
const SWEEPS: usize = 16;
const SETTLED: f64 = 1e-3;
/// The most that 1/T changes at once, as a share of itself.
const COOLING: f64 = 0.15;

impl Solver<'_> {
    /// Fills every stage with the flashed feeds, as at start-up, and sets the flows by constant molar overflow.
    pub(super) fn fill(&mut self, survey: &Survey, operation: Operation) {
        let (mesh, values) = (self.mesh, &mut self.values[..]);
        let net = mesh.net_feed(values);
        for (stage, flows) in survey.flows(mesh, net, operation).into_iter().enumerate() {
            values[mesh.temperature(stage)] = survey.temperature;
            for phase in [LIQUID, VAPOR] {
                values[mesh.fractions(stage, phase)].copy_from_slice(&survey.phases[phase]);
                values[mesh.flow(stage, phase)] = if flows[phase] > 0.0 { flows[phase] } else { 0.05 * net };
            }
            let k = self.scratch.properties.k_mut(stage);
            k.iter_mut().zip(&survey.ln_k).for_each(|(k, ln_k)| *k = ln_k.exp());
        }
        values[mesh.ends()].fill(0.0);
    }

    /// Improves a filled column by the bubble-point method at fixed flows, with Holland's theta correction
    /// (*Fundamentals of Multicomponent Distillation*, 1981, chapter 2).
    pub(super) fn sweep(&mut self) {
        let mesh = self.mesh;
        for _ in 0..SWEEPS {
            self.distribute();
            self.correct_split();
            if (0..mesh.stages).map(|stage| self.boil(stage)).fold(0.0, f64::max) < SETTLED {
                break;
            }
        }
    }

    /// Scales each component's profile so that the distillate has its flow while every balance stays closed.
    fn correct_split(&mut self) {
        let (mesh, values) = (self.mesh, &mut self.values[..]);
        let flows = |product: usize| mesh.component_flows(values, &mesh.products[product]).collect();
        let (top, bottom): (Vec<f64>, Vec<f64>) = (flows(TOP), flows(BOTTOM));
        let factor = |i: usize, theta: f64| (top[i] + bottom[i]) / (top[i] + theta * bottom[i]).max(1e-300);
        let ends = [TOP, BOTTOM].map(|product| values[mesh.products[product].flow]);
        let wanted = ends[TOP] / (ends[TOP] + ends[BOTTOM]) * top.iter().chain(&bottom).sum::<f64>();
        let (mut low, mut high) = (-80.0, 80.0_f64);
        for _ in 0..24 {
            let middle = 0.5 * (low + high);
            let distillate: f64 = (0..mesh.components).map(|i| top[i] * factor(i, middle.exp())).sum();
            *(if distillate > wanted { &mut low } else { &mut high }) = middle;
        }
        let factors: Vec<f64> = (0..mesh.components).map(|i| factor(i, high.exp())).collect();
        for stage in 0..mesh.stages {
            for phase in [LIQUID, VAPOR] {
                let fractions = &mut values[mesh.fractions(stage, phase)];
                fractions.iter_mut().zip(&factors).for_each(|(fraction, factor)| *fraction *= factor);
                normalize(fractions);
            }
        }
    }

    /// Moves a stage toward equilibrium, and returns the relative change of its temperature.
    fn boil(&mut self, stage: usize) -> f64 {
        let mesh = self.mesh;
        let (start, pressure) = (self.values[mesh.temperature(stage)], mesh.pressure(self.values, stage));
        // The slopes of ln K by ln T are those of the model's estimate, which exist far from saturation too.
        let [mut slopes, mut estimate] = std::mem::take(&mut self.scratch.estimates);
        for (ln_k, temperature) in [(&mut estimate, start), (&mut slopes, start / 0.99)] {
            ln_k.resize(mesh.components, 0.0);
            mesh.mixture.estimate_ln_k(temperature, pressure, ln_k);
        }
        slopes.iter_mut().zip(&estimate).for_each(|(warmer, ln_k)| *warmer = 100.0 * (*warmer - ln_k));
        let first = stage * mesh.width();
        equilibrate(&mut self.values[first..], self.scratch.properties.k_mut(stage), &slopes);
        let evaluated = self.evaluate_stage(stage, Derivatives::None);
        let (own, k) = (&mut self.values[first..], self.scratch.properties.k_mut(stage));
        if evaluated.is_err() {
            own[2 * k.len()] = start;
            k.iter_mut().zip(&estimate).for_each(|(k, ln_k)| *k = ln_k.exp());
        }
        let (x, y) = own[..2 * k.len()].split_at_mut(k.len());
        (0..k.len()).for_each(|i| y[i] = k[i] * x[i]);
        normalize(y);
        equilibrate(own, k, &slopes);
        self.scratch.estimates = [slopes, estimate];
        (self.values[mesh.temperature(stage)] / start - 1.0).abs()
    }
}

/// Moves the temperature and the K-values of a stage to where its two phases, taken in equal amounts, are in
/// equilibrium. For close boilers that is the liquid's bubble point, but unlike that it exists with hydrogen too.
fn equilibrate(unknowns: &mut [f64], k: &mut [f64], slopes: &[f64]) {
    let (x, rest) = unknowns.split_at_mut(k.len());
    let (y, rest) = rest.split_at_mut(k.len());
    let mut moved = 0.0;
    for _ in 0..4 {
        let (mut vapor, mut slope) = (0.0, 0.0);
        for i in 0..k.len() {
            let liquid = (x[i] + y[i]) / (1.0 + k[i]);
            vapor += k[i] * liquid;
            slope += slopes[i] * liquid * k[i] / (1.0 + k[i]);
        }
        let cooling = ((vapor / (2.0 - vapor)).ln() * vapor * (1.0 - 0.5 * vapor) / slope)
            .clamp(-COOLING - moved, COOLING - moved);
        if !cooling.is_finite() {
            break;
        }
        k.iter_mut().zip(slopes).for_each(|(k, slope)| *k *= (-cooling * slope).exp());
        moved += cooling;
        if cooling.abs() < 1e-3 {
            break;
        }
    }
    rest[0] /= 1.0 + moved;
    for i in 0..k.len() {
        x[i] = (x[i] + y[i]) / (1.0 + k[i]);
        y[i] = k[i] * x[i];
    }
    normalize(x);
    normalize(y);
}
