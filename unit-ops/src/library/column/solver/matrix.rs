//! The Jacobian by the unknowns: block tridiagonal, with a border for the specifications.
//!
//! It is eliminated from the top down with pivoting inside each stage (Naphtali and Sandholm, AIChE J. 17, 1971).
//! That keeps time and memory linear in the stages. A general sparse LU pivots across stages, and in a long column
//! its factors fill up.

use crate::library::column::mesh::{LIQUID, Mesh};

/// A Jacobian, and after [`factor`](Self::factor) its factors.
#[derive(Debug, Clone, Default)]
pub(super) struct Matrix {
    stages: usize,
    width: usize,
    border: usize,
    /// Two places that trade columns. The stages above any one must make a column that can be run, so the condenser's
    /// duty is eliminated with its stage, and the reflux waits for the border.
    traded: [usize; 2],
    /// Each row has the columns of the stage above, its own, the stage below, and the border. The specifications
    /// count as rows of the last stage.
    rows: Vec<f64>,
    /// What each specification has in the columns of the stages before the last.
    edge: Vec<f64>,
    /// The row that each step of the elimination was exchanged with.
    pivots: Vec<usize>,
    weights: Vec<f64>,
    factored: bool,
}

impl Matrix {
    /// Makes this the zero matrix of a cascade.
    pub(super) fn reset(&mut self, mesh: &Mesh) {
        (self.stages, self.width, self.border) = (mesh.stages, mesh.width(), mesh.free_duties());
        self.traded = if mesh.condenser { [mesh.flow(0, LIQUID), mesh.ends().start] } else { [0; 2] };
        let (rows, edge) = (mesh.unknowns() * self.stride(), self.border * self.edge_len());
        for (values, len) in
            [(&mut self.rows, rows), (&mut self.edge, edge), (&mut self.weights, mesh.unknowns())]
        {
            values.clear();
            values.resize(len, 0.0);
        }
        self.pivots.resize(mesh.unknowns(), 0);
        self.factored = false;
    }

    pub(super) fn forget(&mut self) {
        self.factored = false;
    }

    fn stride(&self) -> usize {
        3 * self.width + self.border
    }

    fn edge_len(&self) -> usize {
        (self.stages - 1) * self.width
    }

    /// The number of rows of a stage.
    fn height(&self, stage: usize) -> usize {
        self.width + if stage + 1 == self.stages { self.border } else { 0 }
    }

    /// Where a row has the column that its stage eliminates in step `k`.
    fn pivot_column(&self, k: usize) -> usize {
        k + if k < self.width { self.width } else { 2 * self.width }
    }

    /// Adds to the slope of a row by an unknown of typical `size`. Pivots are compared as if all unknowns were 1.
    #[inline]
    pub(super) fn add(&mut self, row: usize, place: usize, slope: f64, size: f64) {
        let ([reflux, duty], width, inner) = (self.traded, self.width, self.stages * self.width);
        let column = if place == reflux {
            duty
        } else if place == duty {
            reflux
        } else {
            place
        };
        let (start, edge_len) = (row * self.stride(), self.edge_len());
        self.weights[row] += slope.abs() * size;
        if column >= inner {
            self.rows[start + 3 * width + column - inner] += slope;
        } else if row < inner {
            self.rows[start + width + column - (row as u32 / width as u32) as usize * width] += slope;
        } else if column >= edge_len {
            self.rows[start + width + column - edge_len] += slope;
        } else {
            self.edge[(row - inner) * edge_len + column] += slope;
        }
    }

    /// Factors the matrix in place, and says whether it is regular.
    pub(super) fn factor(&mut self) -> bool {
        self.weights.iter_mut().for_each(|weight| *weight = weight.recip());
        self.factored =
            (0..self.stages).all(|stage| (0..self.height(stage)).all(|k| self.eliminate(stage, k)));
        self.factored
    }

    /// Step `k` of a stage. Multipliers take the places of the entries that they eliminate.
    fn eliminate(&mut self, stage: usize, k: usize) -> bool {
        let (width, stride, edge_len, column) =
            (self.width, self.stride(), self.edge_len(), self.pivot_column(k));
        let (row, end) = (stage * width + k, stage * width + self.height(stage));
        let size = |row: usize| self.rows[row * stride + column].abs() * self.weights[row];
        let best = (row..end).fold(row, |best, other| if size(other) > size(best) { other } else { best });
        self.pivots[row] = best;
        self.weights.swap(row, best);
        let (above, below) = self.rows.split_at_mut((row + 1) * stride);
        let pivot = &mut above[row * stride..];
        if best != row {
            pivot[width..].swap_with_slice(&mut below[(best - row - 1) * stride..][width..stride]);
        }
        let inverse = pivot[column].recip();
        if !inverse.is_normal() {
            return false;
        }
        pivot[column] = inverse;
        let (own, below) = below.split_at_mut((end - row - 1) * stride);
        for other in own.chunks_exact_mut(stride).filter(|other| other[column] != 0.0) {
            other[column] *= inverse;
            let multiplier = other[column];
            subtract(&mut other[column + 1..], multiplier, &pivot[column + 1..]);
        }
        if stage + 1 == self.stages {
            return true;
        }
        let (banded, border) = (&pivot[column + 1..3 * width], &pivot[3 * width..]);
        for other in below.chunks_exact_mut(stride).take(width).filter(|other| other[k] != 0.0) {
            other[k] *= inverse;
            let multiplier = other[k];
            subtract(&mut other[k + 1..], multiplier, banded);
            subtract(&mut other[3 * width..], multiplier, border);
        }
        let first_specification = below.len() - self.border * stride;
        for (edge, tail) in
            self.edge.chunks_exact_mut(edge_len).zip(below[first_specification..].chunks_exact_mut(stride))
        {
            edge[row] *= inverse;
            let (multiplier, within) = (edge[row], (edge_len - row - 1).min(banded.len()));
            subtract(&mut edge[row + 1..], multiplier, &banded[..within]);
            subtract(&mut tail[width..], multiplier, &banded[within..]);
            subtract(&mut tail[3 * width..], multiplier, border);
        }
        true
    }

    /// Overwrites a right-hand side with the solution, and says whether there are factors to do so.
    pub(super) fn solve(&self, right: &mut [f64]) -> bool {
        if !self.factored {
            return false;
        }
        let (width, stride, inner) = (self.width, self.stride(), self.stages * self.width);
        let row_of = |row: usize| &self.rows[row * stride..][..stride];
        for stage in 0..self.stages {
            let (first, height) = (stage * width, self.height(stage));
            let (done, own) = right.split_at_mut(first);
            if stage > 0 {
                (0..width).for_each(|k| own[k] -= dot(row_of(first + k), &done[first - width..]));
                (width..height).for_each(|k| own[k] -= dot(&self.edge[(k - width) * first..], done));
            }
            (0..height).for_each(|k| own.swap(k, self.pivots[first + k] - first));
            for k in 0..height {
                let row = row_of(first + k);
                own[k] -=
                    dot(&row[width..], &own[..k.min(width)]) + dot(&row[3 * width..], &own[k.min(width)..k]);
            }
        }
        for row in (0..right.len()).rev() {
            let first = (row / width).min(self.stages - 1) * width;
            let (entries, column) = (row_of(row), self.pivot_column(row - first));
            let known = match row.checked_sub(inner) {
                Some(_) => dot(&entries[column + 1..], &right[row + 1..]),
                None => {
                    // The unknown that was found last comes last, so that the sums of successive rows overlap.
                    let banded = entries[column + 1..3 * width].iter().zip(&right[row + 1..inner]).rev();
                    banded.fold(dot(&entries[3 * width..], &right[inner..]), |sum, (a, b)| sum + a * b)
                }
            };
            right[row] = (right[row] - known) * entries[column];
        }
        right.swap(self.traded[0], self.traded[1]);
        true
    }
}

#[inline]
fn subtract(from: &mut [f64], multiplier: f64, values: &[f64]) {
    from.iter_mut().zip(values).for_each(|(from, value)| *from -= multiplier * value);
}

/// The sum of products over the shorter of the two.
#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
