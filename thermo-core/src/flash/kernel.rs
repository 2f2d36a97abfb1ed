//! The linear system at the heart of a two-phase Newton step and of a stability test.

use crate::linalg::{Symmetric, add_rows, at_least, scale, sums_over, update};
use crate::model::{Core, Coupling, PairedSum, RANK, add_combination, times};

/// Stands in for the weight of an absent component, so that the symmetric form needs no special case.
const LEAST_WEIGHT: f64 = 1e-200;

/// The factors of I + Φ diag(u), where Φ is a constant plus a weighted sum of couplings, and u ≥ 0.
///
/// The matrix is similar to a symmetric one, which is positive definite where the phases are locally stable. In
/// general that is diag(1/u) + Φ. A Φ of low rank needs only Woodbury's identity, in linear time.
#[derive(Debug, Default)]
pub(super) struct Kernel {
    /// For Φ = B C Bᵀ, the matrix −(I + C BᵀUB)⁻¹ C.
    gain: Option<Core>,
    /// With a gain: B and then UB. Without: 1/u.
    vectors: Vec<f64>,
    dense: Symmetric,
    paired: PairedSum,
    /// The projections of several right-hand sides, before and after the gain.
    projected: Vec<f64>,
}

impl Kernel {
    /// Factors the matrix. Returns its determinant if it is positive definite, and otherwise a number ≤ 0.
    pub(super) fn factor(&mut self, weights: &[f64], constant: f64, terms: &[(&Coupling, f64)]) -> f64 {
        let (mut core, mut basis) = (Core::default(), [].as_slice());
        core[0][0] = constant;
        for (coupling, weight) in terms {
            let Some((own_core, own_basis)) = coupling.factors() else {
                return self.factor_dense(weights, constant, terms);
            };
            (core, basis) = (from_entries(|r, s| core[r][s] + weight * own_core[r][s]), own_basis);
        }
        self.factor_low_rank(weights, &core, basis)
    }

    fn factor_low_rank(&mut self, weights: &[f64], core: &Core, basis: &[f64]) -> f64 {
        let n = weights.len();
        self.vectors.resize(2 * RANK * n, 0.0);
        let (plain, weighted) = self.vectors.split_at_mut(RANK * n);
        plain.copy_from_slice(basis);
        for r in 0..RANK {
            update(&mut weighted[r * n..][..n], [weights, &basis[r * n..]], |_, [weight, entry]| {
                weight * entry
            });
        }
        let [one, a, b, aa, ab, bb] = sums_over([weights, &basis[n..], &basis[2 * n..]], |[u, a, b]| {
            [u, u * a, u * b, u * a * a, u * a * b, u * b * b]
        });
        let gram = [[one, a, b], [a, aa, ab], [b, ab, bb]];
        let m = from_entries(|r, s| times(&gram, core[r])[s] + f64::from(r == s));
        let adjugate = from_entries(|r, s| {
            let (r1, r2, s1, s2) = ((r + 1) % 3, (r + 2) % 3, (s + 1) % 3, (s + 2) % 3);
            m[s1][r1] * m[s2][r2] - m[s1][r2] * m[s2][r1]
        });
        let determinant = m[0][0] * adjugate[0][0] + m[0][1] * adjugate[1][0] + m[0][2] * adjugate[2][0];
        let inverse = -determinant.recip();
        self.gain = Some(from_entries(|r, s| times(core, adjugate[r])[s] * inverse));
        // The eigenvalues are real, so they are positive just when all three invariants are.
        let trace = |m: &Core| m[0][0] + m[1][1] + m[2][2];
        if trace(&m) > 0.0 && trace(&adjugate) > 0.0 { determinant } else { 0.0 }
    }

    fn factor_dense(&mut self, weights: &[f64], constant: f64, terms: &[(&Coupling, f64)]) -> f64 {
        self.gain = None;
        self.vectors.resize(weights.len(), 0.0);
        update(&mut self.vectors, [weights], |_, [weight]| at_least(weight, LEAST_WEIGHT).recip());
        if let Some(tiles) = self.paired.tiles(constant, terms) {
            return self.dense.factor(&self.vectors, tiles);
        }
        self.dense.factor(&self.vectors, |row, column| {
            let mut tile = [constant.into(); _];
            for (coupling, weight) in terms {
                coupling.add_tile(row, column, *weight, &mut tile);
            }
            tile
        })
    }

    /// Solves in place.
    pub(super) fn solve(&mut self, rhs: &mut [f64]) {
        let n = rhs.len();
        if let Some(gain) = &self.gain {
            let weighted = &self.vectors[RANK * n..];
            let projected =
                sums_over([rhs, weighted, &weighted[n..], &weighted[2 * n..]], |[rhs, one, a, b]| {
                    [rhs * one, rhs * a, rhs * b]
                });
            add_combination(rhs, times(gain, projected), &self.vectors);
        } else {
            self.dense.solve(rhs);
            update(rhs, [&self.vectors], |value, [inverse_weight]| value * inverse_weight);
        }
    }

    /// Solves in place for right-hand sides that are the `width` columns of `rhs`.
    pub(super) fn solve_many(&mut self, rhs: &mut [f64], width: usize) {
        let n = rhs.len() / width;
        let Some(gain) = &self.gain else {
            self.dense.solve_many(rhs, width);
            return rhs
                .chunks_exact_mut(width)
                .zip(&self.vectors)
                .for_each(|(row, factor)| scale(row, *factor));
        };
        self.projected.clear();
        self.projected.resize(2 * RANK * width, 0.0);
        let (projected, gained) = self.projected.split_at_mut(RANK * width);
        for (r, row) in projected.chunks_exact_mut(width).enumerate() {
            add_rows(row, &self.vectors[(RANK + r) * n..][..n], rhs, width);
        }
        for (row, gain) in gained.chunks_exact_mut(width).zip(gain) {
            add_combination(row, *gain, projected);
        }
        for (i, row) in rhs.chunks_exact_mut(width).enumerate() {
            add_combination(row, [1.0, self.vectors[n + i], self.vectors[2 * n + i]], gained);
        }
    }
}

#[inline(always)]
fn from_entries(entry: impl Fn(usize, usize) -> f64) -> Core {
    let row = |r: usize| [entry(r, 0), entry(r, 1), entry(r, 2)];
    [row(0), row(1), row(2)]
}
