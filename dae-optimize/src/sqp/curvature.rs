//! Approximations of the Hessian of the Lagrangian, one small matrix for each block.
//!
//! Updating each block by its own secant (Bock and Plitt 1984; Griewank and Toint 1982) is an update of high
//! rank, so the iterations needed hardly grow with the number of intervals. BFGS keeps a block positive definite,
//! which the true one seldom is. So a symmetric rank-one (SR1) matrix is kept beside it, and used whenever the
//! whole problem is convex with it (Janka, Kirches, Sager and Wächter 2016).

use super::graph::{Graph, Point, Role, Slopes};
use crate::dense::{add_outer, add_scaled, dot, rows, zero};

/// Powell's (1978) damping keeps at least this share of the curvature along a step.
const DAMPING: f64 = 0.2;

#[derive(Clone, Debug, Default)]
struct Element {
    /// Rows and columns stay zero for inputs that the block has so far been linear in.
    bfgs: Vec<f64>,
    /// What the Gauss-Newton matrix, if there is one, leaves out.
    rank_one: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Curvature {
    elements: Vec<Element>,
    /// The updates since the last reset.
    pub(super) updates: usize,
}

/// One block's step and change of gradient.
#[derive(Debug, Default)]
struct Secant {
    step: Vec<f64>,
    change: Vec<f64>,
    scales: Vec<f64>,
}

impl Secant {
    fn step_length(&self, step: &[f64]) -> f64 {
        step.iter().zip(&self.scales).map(|(step, scale)| (step / scale).powi(2)).sum::<f64>().sqrt()
    }

    fn gradient_length(&self, gradient: &[f64]) -> f64 {
        gradient.iter().zip(&self.scales).map(|(slope, scale)| (slope * scale).powi(2)).sum::<f64>().sqrt()
    }
}

fn multiply(matrix: &[f64], vector: &[f64]) -> Vec<f64> {
    rows(matrix, vector.len()).map(|row| dot(row, vector)).collect()
}

fn gauss_newton(slopes: &Slopes, adjoints: &[f64]) -> Vec<f64> {
    let mut sum = Vec::new();
    for (slot, matrix) in &slopes.squares {
        sum.resize(matrix.len(), 0.0);
        add_scaled(&mut sum, adjoints[*slot].max(0.0), matrix);
    }
    sum
}

impl Element {
    fn update_bfgs(&mut self, secant: &Secant, ls: bool) {
        let size = secant.step.len();
        self.bfgs.resize(size * size, 0.0);
        self.rank_one.resize(size * size, 0.0);
        let change_length = secant.gradient_length(&secant.change);
        let is_curved = |k: usize| (secant.change[k] * secant.scales[k]).abs() > 1e-9 * change_length;
        let curved: Vec<_> = (0..size).map(|k| self.bfgs[k * size + k] > 0.0 || is_curved(k)).collect();
        let only_curved =
            |all: &[f64]| all.iter().zip(&curved).map(|(x, &on)| if on { *x } else { 0.0 }).collect();
        let (step, mut change): (Vec<_>, Vec<_>) = (only_curved(&secant.step), only_curved(&secant.change));
        let step_length = secant.step_length(&step);
        if step_length < 1e-3 * secant.step_length(&secant.step).min(1e-6) {
            return;
        }
        let measured = dot(&step, &change);
        let typical = (measured / step_length).max(0.1 * change_length) / step_length;
        for k in (0..size).filter(|&k| curved[k]) {
            if self.bfgs[k * size + k] <= 0.0 {
                self.bfgs[k * size + k] = typical / secant.scales[k].powi(2);
                if !ls {
                    self.rank_one[k * size + k] += 0.5 * self.bfgs[k * size + k];
                }
            }
        }
        let mut image = multiply(&self.bfgs, &step);
        let mut expected = dot(&step, &image);
        if !expected.is_normal() || expected < 0.0 {
            return;
        }
        // BFGS is quick to raise a curvature and slow to lower it, so a matrix that is too large is sized down.
        let sizing = (measured.max(0.1 * change_length * step_length) / expected).clamp(0.5, 1.0);
        self.bfgs.iter_mut().chain(&mut image).chain([&mut expected]).for_each(|entry| *entry *= sizing);
        if measured < DAMPING * expected {
            let share = (1.0 - DAMPING) * expected / (expected - measured);
            change
                .iter_mut()
                .zip(&image)
                .for_each(|(change, image)| *change = share * *change + (1.0 - share) * image);
        }
        add_outer(&mut self.bfgs, -1.0 / expected, &image);
        add_outer(&mut self.bfgs, 1.0 / dot(&step, &change), &change);
    }

    fn update_rank_one(&mut self, secant: &Secant, known: &[f64]) {
        self.rank_one.resize(secant.step.len().pow(2), 0.0);
        let mut error = secant.change.clone();
        add_scaled(&mut error, -1.0, &multiply(&self.rank_one, &secant.step));
        add_scaled(&mut error, -1.0, &multiply(known, &secant.step));
        let (along, length) = (dot(&error, &secant.step), secant.step_length(&secant.step));
        if along.abs() > 1e-3 * length * secant.gradient_length(&error) && along.is_normal() {
            add_outer(&mut self.rank_one, 1.0 / along, &error);
        }
    }
}

impl Curvature {
    pub(super) fn new(graph: &Graph) -> Self {
        Self { elements: vec![Element::default(); graph.blocks.len()], updates: 0 }
    }

    /// Learns from the step between two linearized points.
    pub(super) fn update(
        &mut self,
        graph: &Graph,
        old: &Point,
        new: &Point,
        adjoints: &[f64],
        scales: &[f64],
    ) {
        self.updates += 1;
        let mut secant = Secant::default();
        for (k, block) in graph.blocks.iter().enumerate().filter(|(_, block)| !block.linear) {
            block.gather(scales, &mut secant.scales);
            block.gather(&new.values, &mut secant.step);
            secant.step.iter_mut().zip(&block.inputs).for_each(|(step, &slot)| *step -= old.values[slot]);
            // A step that drowns in the error of the derivatives teaches nothing.
            if secant.step_length(&secant.step) < 10.0 * graph.noise {
                continue;
            }
            zero(&mut secant.change, block.inputs.len());
            for ((output, after), (_, before)) in
                block.rows(&new.slopes[k].jacobian).zip(block.rows(&old.slopes[k].jacobian))
            {
                if adjoints[output] != 0.0 {
                    let differences = after.iter().zip(before).map(|(after, before)| after - before);
                    secant
                        .change
                        .iter_mut()
                        .zip(differences)
                        .for_each(|(sum, change)| *sum += adjoints[output] * change);
                }
            }
            for (change, &slot) in secant.change.iter_mut().zip(&block.inputs) {
                if graph.slots[slot].role == Role::Fixed {
                    *change = 0.0;
                }
            }
            self.elements[k].update_bfgs(&secant, graph.least_squares);
            self.elements[k].update_rank_one(&secant, &gauss_newton(&new.slopes[k], adjoints));
        }
    }

    /// Matrices that are never indefinite: Gauss-Newton for least squares, and otherwise BFGS.
    pub(super) fn convex(&self, graph: &Graph, point: &Point, adjoints: &[f64]) -> Vec<Vec<f64>> {
        if graph.least_squares {
            return point.slopes.iter().map(|slopes| gauss_newton(slopes, adjoints)).collect();
        }
        self.elements.iter().map(|element| element.bfgs.clone()).collect()
    }

    /// Matrices that come closer to the true ones, and like them may be indefinite.
    pub(super) fn indefinite(&self, point: &Point, adjoints: &[f64]) -> Vec<Vec<f64>> {
        let sums = self.elements.iter().zip(&point.slopes).map(|(element, slopes)| {
            let mut sum = gauss_newton(slopes, adjoints);
            sum.resize(sum.len().max(element.rank_one.len()), 0.0);
            add_scaled(&mut sum, 1.0, &element.rank_one);
            sum
        });
        sums.collect()
    }
}
