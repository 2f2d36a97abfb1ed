//! Kernels on dense vectors.

/// The inner product over the shorter length, summed in four lanes so that it vectorizes.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

/// Adds `factor * term` to `sum`, over the shorter length.
#[inline]
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    if factor != 0.0 {
        sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
    }
}

/// The largest magnitude, or zero.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| largest.max(value.abs()))
}

/// Makes `vector` hold `length` zeros.
pub(crate) fn zero(vector: &mut Vec<f64>, length: usize) {
    vector.clear();
    vector.resize(length, 0.0);
}

/// The rows of a matrix stored row by row. One with no columns has none.
pub(crate) fn rows(matrix: &[f64], columns: usize) -> std::slice::ChunksExact<'_, f64> {
    matrix.chunks_exact(columns.max(1))
}

/// Adds `factor * vector * vectorᵀ` to a square `matrix`.
pub(crate) fn add_outer(matrix: &mut [f64], factor: f64, vector: &[f64]) {
    for (row, entry) in matrix.chunks_exact_mut(vector.len().max(1)).zip(vector) {
        add_scaled(row, factor * entry, vector);
    }
}
