//! The linear system at the heart of a two-phase Newton step and of a stability test.

use crate::linalg::{add_rows, add_scaled, at_least, dot};
use crate::model::{Coupling, RANK};

/// Stands in for the weight of an absent component, so that the symmetric form needs no special case.
const LEAST_WEIGHT: f64 = 1e-200;

type Core = [[f64; RANK]; RANK];

/// The factors of I + Φ diag(u), where Φ is a constant plus a weighted sum of couplings, and u ≥ 0.
///
/// The matrix is similar to a symmetric one, which is positive definite where the phases are locally stable. A
/// dense Φ is factored as diag(1/u) + Φ = LDLᵀ. A factored one needs only Woodbury's identity, in linear time.
#[derive(Debug, Default)]
pub(super) struct Kernel {
    /// For a factored Φ = B C Bᵀ, the matrix (I + C BᵀUB)⁻¹ C.
    gain: Option<Core>,
    /// With a gain: B, then UB. Without: −L below the diagonal, D⁻¹ on it, and DLᵀ above.
    factors: Vec<f64>,
    /// 1/u.
    resistances: Vec<f64>,
}

impl Kernel {
    /// Factors the matrix. Returns its determinant if it is positive definite, and otherwise a number ≤ 0.
    pub(super) fn factor(&mut self, weights: &[f64], constant: f64, terms: &[(&Coupling, f64)]) -> f64 {
        let mut core = Core::default();
        // The first vector of a basis is all ones.
        core[0][0] = constant;
        let mut basis = None;
        for (coupling, weight) in terms {
            let Some((own_core, own_basis)) = coupling.factors() else {
                return self.factor_dense(weights, constant, terms);
            };
            add_scaled(core.as_flattened_mut(), *weight, own_core.as_flattened());
            basis = Some(own_basis);
        }
        self.factor_low_rank(weights, &core, basis.unwrap_or_default())
    }

    fn factor_low_rank(&mut self, weights: &[f64], core: &Core, basis: &[f64]) -> f64 {
        let n = weights.len();
        self.factors.resize(2 * RANK * n, 0.0);
        let (plain, weighted) = self.factors.split_at_mut(RANK * n);
        plain.copy_from_slice(basis);
        let mut gram = Core::default();
        for r in 0..RANK {
            let (row, vector) = (&mut weighted[r * n..][..n], &basis[r * n..][..n]);
            for i in 0..n {
                row[i] = weights[i] * vector[i];
            }
            for s in 0..=r {
                gram[r][s] = dot(row, &basis[s * n..]);
                gram[s][r] = gram[r][s];
            }
        }
        let m: Core = from_entries(|r, s| dot(&core[r], &gram[s]) + f64::from(r == s));
        let adjugate = from_entries(|r, s| {
            let (r1, r2, s1, s2) = ((r + 1) % 3, (r + 2) % 3, (s + 1) % 3, (s + 2) % 3);
            m[s1][r1] * m[s2][r2] - m[s1][r2] * m[s2][r1]
        });
        let determinant = (0..RANK).map(|r| m[0][r] * adjugate[r][0]).sum::<f64>();
        let inverse = determinant.recip();
        self.gain = Some(from_entries(|r, s| dot(&adjugate[r], &core[s]) * inverse));
        // The eigenvalues are real, so they are positive just when all three invariants are.
        let trace = |m: &Core| m[0][0] + m[1][1] + m[2][2];
        if trace(&m) > 0.0 && trace(&adjugate) > 0.0 { determinant } else { 0.0 }
    }

    fn factor_dense(&mut self, weights: &[f64], constant: f64, terms: &[(&Coupling, f64)]) -> f64 {
        let n = weights.len();
        self.gain = None;
        self.resistances.clear();
        self.resistances.extend(weights.iter().map(|&weight| at_least(weight, LEAST_WEIGHT).recip()));
        self.factors.clear();
        self.factors.resize(n * n, constant);
        for (coupling, weight) in terms {
            coupling.add_to(*weight, &mut self.factors);
        }
        let mut determinant = 1.0;
        let mut definite = true;
        for i in 0..n {
            let (done, rest) = self.factors.split_at_mut(i * n);
            let (row, below) = rest.split_at_mut(n);
            let (multipliers, row) = row.split_at_mut(i);
            row[0] += self.resistances[i];
            add_rows(row, multipliers, done.get(i..).unwrap_or_default(), n);
            definite &= row[0] > 0.0;
            determinant *= row[0] * at_least(weights[i], LEAST_WEIGHT);
            row[0] = row[0].recip();
            for (j, entry) in row[1..].iter().enumerate() {
                below[j * n + i] = -entry * row[0];
            }
        }
        if definite { determinant } else { 0.0 }
    }

    /// Solves in place.
    pub(super) fn solve(&self, rhs: &mut [f64]) {
        let n = rhs.len();
        if let Some(gain) = &self.gain {
            let row = |r: usize| &self.factors[r * n..][..n];
            let projected: [f64; RANK] = std::array::from_fn(|r| dot(row(RANK + r), rhs));
            let (weights, basis) = (gain.map(|gain| dot(&gain, &projected)), [row(0), row(1), row(2)]);
            for i in 0..n {
                rhs[i] -= weights[0] * basis[0][i] + weights[1] * basis[1][i] + weights[2] * basis[2][i];
            }
            return;
        }
        // Both sums end with the latest unknown, so that the rest of each overlaps with the row before.
        for i in 0..n {
            rhs[i] = self.factors[i * n..][..i].iter().zip(&*rhs).fold(rhs[i], |sum, (a, b)| sum + a * b);
        }
        for i in (0..n).rev() {
            let row = &self.factors[i * n..][i..n];
            let known = row[1..].iter().zip(&rhs[i + 1..]).rev();
            rhs[i] = known.fold(rhs[i], |sum, (a, b)| sum - a * b) * row[0];
        }
        rhs.iter_mut().zip(&self.resistances).for_each(|(value, resistance)| *value *= resistance);
    }

    /// Solves in place for right-hand sides that are the columns of `rhs`.
    pub(super) fn solve_many(&self, rhs: &mut [f64], width: usize, scratch: &mut Vec<f64>) {
        let n = rhs.len() / width;
        if let Some(gain) = &self.gain {
            scratch.clear();
            scratch.resize(2 * RANK * width, 0.0);
            let (projected, gained) = scratch.split_at_mut(RANK * width);
            for (r, row) in projected.chunks_exact_mut(width).enumerate() {
                add_rows(row, &self.factors[(RANK + r) * n..][..n], rhs, width);
            }
            for (row, gain) in gained.chunks_exact_mut(width).zip(gain) {
                add_rows(row, gain, projected, width);
            }
            for (i, row) in rhs.chunks_exact_mut(width).enumerate() {
                add_rows(
                    row,
                    &std::array::from_fn::<_, RANK, _>(|r| -self.factors[r * n + i]),
                    gained,
                    width,
                );
            }
            return;
        }
        for i in 0..n {
            let (done, rest) = rhs.split_at_mut(i * width);
            add_rows(&mut rest[..width], &self.factors[i * n..][..i], done, width);
        }
        // The rows that are done hold the solution negated, so that they can be added.
        for i in (0..n).rev() {
            let (row, done) = rhs[i * width..].split_at_mut(width);
            add_rows(row, &self.factors[i * n..][i + 1..n], done, width);
            row.iter_mut().for_each(|value| *value *= -self.factors[i * n + i]);
        }
        for (row, resistance) in rhs.chunks_exact_mut(width).zip(&self.resistances) {
            row.iter_mut().for_each(|value| *value *= -resistance);
        }
    }
}

#[inline]
fn from_entries(entry: impl Fn(usize, usize) -> f64) -> Core {
    std::array::from_fn(|r| std::array::from_fn(|s| entry(r, s)))
}
