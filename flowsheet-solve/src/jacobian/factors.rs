//! Solving with a recycle's Jacobian.

use dae_integrate::{LinearSolver, Pattern, SparseLu};
use nalgebra::{DMatrix, DVectorViewMut, Dyn, LU};
use parking_lot::Mutex;

use super::Chain;
use crate::sequential::Loop;

/// Up to this many tear variables, their own dense Jacobian is the quickest to solve with.
const MOST_DENSE_TEARS: usize = 120;
/// The most values that substituting a chain may take.
const MOST_DENSE_VALUES: usize = 4_000_000;

/// The factors of `(1 + shift) I - J`. The row of a design specification is that of its own equation.
#[derive(Debug)]
pub(crate) struct Factors {
    lu: Lu,
    pub(crate) shift: f64,
    pub(crate) specs_move: bool,
    /// The guess at which the Jacobian was taken.
    pub(crate) at: Vec<f64>,
}

#[derive(Debug)]
enum Lu {
    /// Of the tears alone, each relative to its scale.
    Dense(LU<f64, Dyn, Dyn>, Vec<f64>),
    /// Of the tears and all link variables, with room for a right-hand side.
    Sparse(Box<Mutex<(SparseLu, Vec<f64>)>>),
}

impl Factors {
    /// `None` if the matrix is singular.
    pub(crate) fn new(
        chain: &mut Chain,
        structure: &Loop,
        shift: f64,
        specs_move: bool,
        scales: &[f64],
        at: &[f64],
    ) -> Option<Self> {
        let (n, links) = (chain.tears, chain.links());
        // For each row, its diagonal and the factor on its row of the Jacobian.
        let mut rows = vec![(1.0 + shift, -1.0); n];
        for spec in structure.specs() {
            rows[spec.places.start] = if specs_move { (0.0, spec.spec_gain) } else { (1.0, 0.0) };
        }
        let lu = if links == 0 || (n <= MOST_DENSE_TEARS && n * links <= MOST_DENSE_VALUES) {
            let (jacobian, mut matrix) = (chain.jacobian(), DMatrix::zeros(n, n));
            for (i, &(diagonal, factor)) in rows.iter().enumerate() {
                let factor = factor / scales[i];
                for (j, (slope, scale)) in jacobian[i * n..][..n].iter().zip(scales).enumerate() {
                    matrix[(i, j)] = factor * slope * scale;
                }
                matrix[(i, i)] += diagonal;
            }
            Lu::Dense(Some(matrix.lu()).filter(LU::is_invertible)?, scales.to_vec())
        } else {
            let (mut entries, mut values) = (Vec::new(), Vec::new());
            for row in 0..n + links {
                let (statement, (diagonal, factor)) =
                    if row < n { (links + row, rows[row]) } else { (row - n, (1.0, -1.0)) };
                let terms = chain
                    .statement(statement)
                    .iter()
                    .map(|&(variable, slope)| (variable as usize, factor * slope));
                for (column, value) in terms.chain([(row, diagonal)]).filter(|term| term.1 != 0.0) {
                    entries.push((row, column));
                    values.push(value);
                }
            }
            let mut lu = SparseLu::new(&Pattern::new(n + links, n + links, entries).ok()?).ok()?;
            lu.set_scales(&[scales, &chain.sizes].concat());
            lu.factor(&values).ok()?;
            Lu::Sparse(Box::new(Mutex::new((lu, vec![0.0; n + links]))))
        };
        Some(Self { lu, shift, specs_move, at: at.to_vec() })
    }

    /// Overwrites a right-hand side with the solution, and tells whether that is finite.
    pub(crate) fn solve(&self, vector: &mut [f64]) -> bool {
        let n = vector.len();
        let is_solved = match &self.lu {
            Lu::Dense(lu, scales) => {
                vector.iter_mut().zip(scales).for_each(|(value, scale)| *value /= scale);
                let is_solved = lu.solve_mut(&mut DVectorViewMut::from_slice(vector, n));
                vector.iter_mut().zip(scales).for_each(|(value, scale)| *value *= scale);
                is_solved
            }
            Lu::Sparse(shared) => {
                let (lu, all) = &mut *shared.lock();
                all.fill(0.0);
                all[..n].copy_from_slice(vector);
                let is_solved = lu.solve(all).is_ok();
                vector.copy_from_slice(&all[..n]);
                is_solved
            }
        };
        is_solved && vector.iter().all(|value| value.is_finite())
    }
}
