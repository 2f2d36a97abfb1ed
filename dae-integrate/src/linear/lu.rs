//! The built-in linear solver.

use std::sync::Arc;

use super::dense::DenseFactors;
use super::ordering::Ordering;
use super::sparse::SparseFactors;
use super::{Decomposition, Lanes, LinearSolver, Pattern, Singular};
use crate::Error;

/// Matrices up to this size are factored as dense, and so are those that are half full.
const DENSE_SIZE: usize = 8;
/// The numbers in a cache line.
const LINE: usize = 8;

/// LU factorization of sparse matrices: block triangular form, a minimum degree or Markowitz order in each block, and
/// Gilbert and Peierls' (1988) elimination with threshold pivoting. Small or full matrices are treated as dense.
///
/// [`new`](Self::new) analyzes the pattern, and clones share that analysis. The methods of [`LinearSolver`] do
/// the rest, and allocate nothing once they have run. Nothing recurses.
///
/// ```
/// use dae_integrate::{LinearSolver, Pattern, SparseLu};
///
/// let mut lu = SparseLu::new(&Pattern::new(2, 2, [(0, 0), (0, 1), (1, 0)])?)?;
/// lu.factor(&[1.0, 2.0, 4.0])?;
/// let mut x = [5.0, 4.0];
/// lu.solve(&mut x)?;
/// assert_eq!(x, [1.0, 2.0]);
/// # Ok::<(), dae_integrate::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SparseLu {
    pattern: Arc<Pattern>,
    factors: Factors,
    factored: bool,
    scales: Vec<f64>,
    row_weights: Vec<f64>,
    work: Vec<f64>,
}

#[derive(Clone, Debug)]
enum Factors {
    Dense(DenseFactors),
    Sparse(Box<SparseFactors>),
}

impl SparseLu {
    /// Analyzes a square pattern.
    ///
    /// # Errors
    /// [`Error::SingularMatrix`] if every matrix of this pattern is singular; [`Decomposition`] says more.
    pub fn new(pattern: &Pattern) -> Result<Self, Error> {
        Self::analyze(pattern, false)
    }

    /// Analyzes the pattern of matrices whose diagonal makes good pivots, and keeps to those. An order that leaves
    /// the diagonal takes longer to find, and may choose entries too small to use.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn with_strong_diagonal(pattern: &Pattern) -> Result<Self, Error> {
        Self::analyze(pattern, true)
    }

    fn analyze(pattern: &Pattern, keeps_diagonal: bool) -> Result<Self, Error> {
        let size = pattern.rows();
        Error::check_length("the columns of a square pattern", size, pattern.columns())?;
        let decomposition = Decomposition::new(pattern);
        if let ([row, ..], [column, ..]) =
            (decomposition.overdetermined().rows, decomposition.underdetermined().columns)
        {
            return Err(Error::SingularMatrix { row: *row, column: *column });
        }
        let factors = if size <= DENSE_SIZE || pattern.entries().len() / size >= size.div_ceil(2) {
            Factors::Dense(DenseFactors::new(size))
        } else {
            Factors::Sparse(Box::new(SparseFactors::new(Ordering::new(
                pattern,
                &decomposition,
                keeps_diagonal,
            )?)))
        };
        Ok(Self {
            pattern: Arc::new(pattern.clone()),
            factors,
            factored: false,
            scales: vec![1.0; size],
            row_weights: vec![0.0; size],
            work: vec![0.0; 2 * size + LINE],
        })
    }

    /// The number of values in the last factors, which measures their memory and the cost of a solve.
    pub fn nonzeros(&self) -> usize {
        match &self.factors {
            Factors::Dense(dense) => dense.nonzeros(),
            Factors::Sparse(sparse) => sparse.nonzeros(),
        }
    }

    /// Makes the next factorization choose its pivots afresh, so that it does not depend on the past.
    pub(crate) fn forget_pivots(&mut self) {
        self.factored = false;
    }

    /// Whether the last factorization had to choose its pivots.
    pub(crate) fn has_new_pivots(&self) -> bool {
        matches!(&self.factors, Factors::Sparse(sparse) if sparse.renewed)
    }

    /// Makes the next factorization try the pivots of `other`, a clone, whatever this one has done since.
    pub(crate) fn adopt_pivots(&mut self, other: &Self) {
        self.factored = other.factored;
        if let (Factors::Sparse(own), Factors::Sparse(theirs), true) =
            (&mut self.factors, &other.factors, other.factored)
        {
            own.adopt_pivots(theirs);
        }
    }

    fn decompose(&mut self, values: &[f64], keep_pivots: bool) -> Result<(), Error> {
        let keep_pivots = std::mem::take(&mut self.factored) && keep_pivots;
        self.weigh_rows(values)?;
        let weights = &self.row_weights;
        match &mut self.factors {
            Factors::Dense(dense) => dense.factor(self.pattern.entries(), values, weights),
            Factors::Sparse(sparse) => {
                if keep_pivots && sparse.refactor(values, weights) {
                    Ok(())
                } else {
                    sparse.factor(values, weights)
                }
            }
        }
        .map_err(|Singular { row, column }| Error::SingularMatrix { row, column })?;
        self.factored = true;
        Ok(())
    }

    /// Weighs each row by the inverse of its scaled 1-norm.
    fn weigh_rows(&mut self, values: &[f64]) -> Result<(), Error> {
        let entries = self.pattern.entries();
        Error::check_length("the values of the matrix", entries.len(), values.len())?;
        self.row_weights.fill(0.0);
        for (&(row, column), value) in entries.iter().zip(values) {
            self.row_weights[row] += value.abs() * self.scales[column];
        }
        if let Some(row) = self.row_weights.iter().position(|norm| !norm.is_finite()) {
            return Err(Error::invalid(format!("row {row} of the matrix"), "its values are not finite"));
        }
        self.row_weights.iter_mut().for_each(|norm| *norm = 1.0 / (*norm + f64::MIN_POSITIVE));
        Ok(())
    }

    fn solve_all(&mut self, right: &mut [f64], transposed: bool) -> Result<(), Error> {
        let size = self.scales.len();
        if !self.factored {
            return Err(Error::invalid("the linear solver", "it holds no factorization"));
        }
        let count = if right.len() == size { 1 } else { right.len().checked_div(size).unwrap_or(0) };
        Error::check_length("the right-hand sides", count * size, right.len())?;
        let mut first = 0;
        while first < count {
            first += match count - first {
                1 => self.solve_lanes::<1>(right, count, first, transposed),
                2 => self.solve_lanes::<2>(right, count, first, transposed),
                3 | 4 => self.solve_lanes::<4>(right, count, first, transposed),
                5..=12 => self.solve_lanes::<8>(right, count, first, transposed),
                _ => self.solve_lanes::<16>(right, count, first, transposed),
            };
        }
        Ok(())
    }

    /// Solves for up to `N` of the `count` sides, from `first` on, and returns how many.
    fn solve_lanes<const N: usize>(
        &mut self,
        right: &mut [f64],
        count: usize,
        first: usize,
        transposed: bool,
    ) -> usize {
        let size = self.scales.len();
        if self.work.len() < 2 * N * size + LINE {
            self.work.resize(2 * N * size + LINE, 0.0);
        }
        let aligned = self.work.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        let (sides, rest) = self.work[aligned..].as_chunks_mut::<N>().0.split_at_mut(size);
        if count == N {
            sides.as_flattened_mut().copy_from_slice(right);
            self.factors.solve(sides, right.as_chunks_mut().0, transposed);
            return N;
        }
        // Spare lanes take what follows in memory, which is faster than filling them.
        for (lanes, start) in sides.iter_mut().zip((first..).step_by(count)) {
            let padded = || std::array::from_fn(|lane| right.get(start + lane).copied().unwrap_or(0.0));
            *lanes = right[start..].first_chunk().copied().unwrap_or_else(padded);
        }
        self.factors.solve(sides, &mut rest[..size], transposed);
        for (lanes, row) in rest.iter().zip(right.chunks_exact_mut(count)) {
            match row[first..].first_chunk_mut() {
                Some(whole) => *whole = *lanes,
                None => (0..N - 1).for_each(|lane| {
                    row.get_mut(first + lane).into_iter().for_each(|value| *value = lanes[lane])
                }),
            }
        }
        N.min(count - first)
    }
}

impl Factors {
    /// Solves for `right`, which it may destroy, into `solution`.
    fn solve<const N: usize>(&self, right: &mut [Lanes<N>], solution: &mut [Lanes<N>], transposed: bool) {
        #[cfg(target_arch = "x86_64")]
        if N >= 4 && is_x86_feature_detected!("avx") {
            #[target_feature(enable = "avx")]
            fn wide<const N: usize>(
                factors: &Factors,
                right: &mut [Lanes<N>],
                solution: &mut [Lanes<N>],
                transposed: bool,
            ) {
                factors.substitute(right, solution, transposed);
            }
            #[expect(
                unsafe_code,
                reason = "wider registers speed up solves with many sides, and round the same"
            )]
            // SAFETY: the processor has AVX, as was just checked.
            return unsafe { wide(self, right, solution, transposed) };
        }
        self.substitute(right, solution, transposed);
    }

    #[inline(always)]
    fn substitute<const N: usize>(
        &self,
        right: &mut [Lanes<N>],
        solution: &mut [Lanes<N>],
        transposed: bool,
    ) {
        match (self, transposed) {
            (Self::Dense(dense), false) => dense.solve(right, solution),
            (Self::Dense(dense), true) => dense.solve_transposed(right, solution),
            (Self::Sparse(sparse), false) => sparse.solve(right, solution),
            (Self::Sparse(sparse), true) => sparse.solve_transposed(right, solution),
        }
    }
}

impl LinearSolver for SparseLu {
    fn factor(&mut self, values: &[f64]) -> Result<(), Error> {
        self.decompose(values, false)
    }

    fn refactor(&mut self, values: &[f64]) -> Result<(), Error> {
        self.decompose(values, true)
    }

    #[inline]
    fn solve(&mut self, right: &mut [f64]) -> Result<(), Error> {
        if let Factors::Dense(dense) = &self.factors
            && self.factored
            && right.len() == self.scales.len()
            && dense.solve_small(right)
        {
            return Ok(());
        }
        self.solve_all(right, false)
    }

    fn solve_transposed(&mut self, right: &mut [f64]) -> Result<(), Error> {
        self.solve_all(right, true)
    }

    fn set_scales(&mut self, sizes: &[f64]) {
        for (scale, size) in self.scales.iter_mut().zip(sizes) {
            *scale = if size.is_normal() { size.abs() } else { 1.0 };
        }
    }
}
