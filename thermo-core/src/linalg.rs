//! The few dense kernels that flashes need, on plain slices and without allocation.

/// The scalar product, summed in four lanes so that it vectorizes.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut lanes = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..4 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let sum = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
    a_rest.iter().zip(b_rest).fold(sum, |sum, (a, b)| sum + a * b)
}

/// `out += weight * vector`
#[inline]
pub(crate) fn add_scaled(out: &mut [f64], weight: f64, vector: &[f64]) {
    out.iter_mut().zip(vector).for_each(|(out, value)| *out += weight * value);
}

/// Scales `values` to a sum of 1, and returns the sum that they had.
#[inline]
pub(crate) fn normalize(values: &mut [f64]) -> f64 {
    let sum: f64 = values.iter().sum();
    let scale = sum.recip();
    values.iter_mut().for_each(|value| *value *= scale);
    sum
}

/// The larger of two numbers, or NaN if `value` is. Cheaper than `f64::max`, which would also hide the NaN.
#[inline]
pub(crate) fn at_least(value: f64, floor: f64) -> f64 {
    if value < floor { floor } else { value }
}

/// The largest magnitude. It passes over NaN.
#[inline]
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| at_least(largest, value.abs()))
}

/// Factors the n × n `matrix`, stored by rows, in place with partial pivoting. Returns the sign of its
/// determinant, or `None` if it is singular.
pub(crate) fn lu_factor(matrix: &mut [f64], pivots: &mut [usize]) -> Option<f64> {
    let n = pivots.len();
    let mut sign = 1.0;
    for k in 0..n {
        let size = |row: usize| matrix[row * n + k].abs();
        pivots[k] = (k + 1..n).fold(k, |best, row| if size(row) > size(best) { row } else { best });
        let (row, below) = matrix[k * n..n * n].split_at_mut(n);
        if pivots[k] != k {
            row.swap_with_slice(&mut below[(pivots[k] - k - 1) * n..][..n]);
            sign = -sign;
        }
        if !row[k].is_normal() {
            return None;
        }
        sign *= row[k].signum();
        row[k] = row[k].recip();
        for other in below.chunks_exact_mut(n) {
            other[k] *= row[k];
            let multiplier = other[k];
            add_scaled(&mut other[k + 1..], -multiplier, &row[k + 1..]);
        }
    }
    Some(sign)
}

/// Solves in place with the factors from [`lu_factor`].
pub(crate) fn lu_solve(matrix: &[f64], pivots: &[usize], rhs: &mut [f64]) {
    let n = pivots.len();
    for k in 0..n {
        rhs.swap(k, pivots[k]);
        rhs[k] -= dot(&matrix[k * n..][..k], rhs);
    }
    for k in (0..n).rev() {
        let row = &matrix[k * n..][..n];
        rhs[k] = (rhs[k] - dot(&row[k + 1..], &rhs[k + 1..])) * row[k];
    }
}
