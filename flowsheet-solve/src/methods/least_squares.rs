//! The small least-squares problem at the heart of multi-secant methods.

use super::add_scaled;

/// A secant that keeps less than this share of its length beside the others adds only noise.
const LEAST_NOVELTY: f64 = 1e-7;

/// A change of the guess, and the change of the residual that came with it.
#[derive(Debug, Clone)]
pub(super) struct Secant {
    pub(super) guess: Vec<f64>,
    pub(super) residual: Vec<f64>,
}

/// The step to the combination of secants with the least scaled residual, and on from there by substitution.
///
/// It uses modified Gram-Schmidt, and prefers the secants that come first.
pub(super) fn best_step<'s>(
    secants: impl Iterator<Item = &'s Secant>,
    residual: &[f64],
    scales: &[f64],
) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| {
        a.iter().zip(b).zip(scales).map(|((a, b), scale)| (a / scale) * (b / scale)).sum::<f64>()
    };
    let (mut step, mut left) = (vec![0.0; residual.len()], residual.to_vec());
    let mut basis: Vec<(Secant, f64)> = Vec::new();
    for secant in secants {
        let (mut novel, before) = (secant.clone(), dot(&secant.residual, &secant.residual));
        for (earlier, square) in &basis {
            let share = dot(&novel.residual, &earlier.residual) / square;
            add_scaled(&mut novel.residual, -share, &earlier.residual);
            add_scaled(&mut novel.guess, -share, &earlier.guess);
        }
        let square = dot(&novel.residual, &novel.residual);
        if square > LEAST_NOVELTY.powi(2) * before && square.is_finite() {
            let share = dot(&left, &novel.residual) / square;
            add_scaled(&mut left, -share, &novel.residual);
            add_scaled(&mut step, -share, &novel.guess);
            basis.push((novel, square));
        }
    }
    add_scaled(&mut step, 1.0, &left);
    step
}
