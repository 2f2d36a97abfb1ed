//! The few dense kernels that flashes need, on plain slices and without allocation.

/// The sum of `term` over the entries of equally long vectors, in four lanes so that it vectorizes.
#[inline(always)]
pub(crate) fn sum_over<const N: usize>(vectors: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    sums_over(vectors, |entries| [term(entries)])[0]
}

/// Several such sums in one pass.
#[inline(always)]
pub(crate) fn sums_over<const N: usize, const M: usize>(
    vectors: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; M],
) -> [f64; M] {
    fold_over(vectors, terms, |sum, term| sum + term)
}

/// The greatest `term`, or zero, likewise. It passes over NaN.
#[inline(always)]
pub(crate) fn max_over<const N: usize>(vectors: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    fold_over(vectors, |entries| [term(entries)], at_least)[0]
}

#[inline(always)]
fn fold_over<const N: usize, const M: usize>(
    vectors: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; M],
    join: impl Fn(f64, f64) -> f64,
) -> [f64; M] {
    let n = vectors[0].len();
    let parts: [_; N] = std::array::from_fn(|v| vectors[v][..n].as_chunks::<4>());
    let mut lanes = [[0.0; 4]; M];
    for block in 0..n / 4 {
        for lane in 0..4 {
            let terms = terms(std::array::from_fn(|v| parts[v].0[block][lane]));
            for m in 0..M {
                lanes[m][lane] = join(lanes[m][lane], terms[m]);
            }
        }
    }
    let mut all: [f64; M] =
        std::array::from_fn(|m| join(join(lanes[m][0], lanes[m][2]), join(lanes[m][1], lanes[m][3])));
    for i in 0..n % 4 {
        let terms = terms(std::array::from_fn(|v| parts[v].1[i]));
        all = std::array::from_fn(|m| join(all[m], terms[m]));
    }
    all
}

/// The scalar product. `b` may be the longer.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_over([a, b], |[a, b]| a * b)
}

/// `out += weight * vector`
#[inline]
pub(crate) fn add_scaled(out: &mut [f64], weight: f64, vector: &[f64]) {
    out.iter_mut().zip(vector).for_each(|(out, value)| *out += weight * value);
}

/// `out += weight * a * b`, entry by entry.
#[inline]
pub(crate) fn add_products(out: &mut [f64], weight: f64, a: &[f64], b: &[f64]) {
    out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out += weight * a * b);
}

/// `out += Σᵣ weights[r] * row r`, where the rows of `matrix` begin `stride` apart. The sums stay in registers.
#[inline]
pub(crate) fn add_rows(out: &mut [f64], weights: &[f64], matrix: &[f64], stride: usize) {
    #[inline(always)]
    fn blocks<const WIDTH: usize>(
        out: &mut [f64],
        done: usize,
        weights: &[f64],
        matrix: &[f64],
        stride: usize,
    ) -> usize {
        let mut column = done;
        for block in out[done..].as_chunks_mut::<WIDTH>().0 {
            let mut sums = *block;
            for (r, weight) in weights.iter().enumerate() {
                let row = &matrix[r * stride + column..][..WIDTH];
                for j in 0..WIDTH {
                    sums[j] += weight * row[j];
                }
            }
            (*block, column) = (sums, column + WIDTH);
        }
        column
    }
    let mut done = blocks::<16>(out, 0, weights, matrix, stride);
    done = blocks::<8>(out, done, weights, matrix, stride);
    done = blocks::<4>(out, done, weights, matrix, stride);
    done = blocks::<2>(out, done, weights, matrix, stride);
    blocks::<1>(out, done, weights, matrix, stride);
}

/// Scales `values` to a sum of 1, and returns the sum that they had.
#[inline]
pub(crate) fn normalize(values: &mut [f64]) -> f64 {
    let sum = sum_over([values], |[value]| value);
    let scale = sum.recip();
    values.iter_mut().for_each(|value| *value *= scale);
    sum
}

/// The larger of two numbers, or NaN if `value` is. Cheaper than `f64::max`, which would also hide the NaN.
#[inline]
pub(crate) fn at_least(value: f64, floor: f64) -> f64 {
    if value < floor { floor } else { value }
}

/// The smaller of two numbers, likewise.
#[inline]
pub(crate) fn at_most(value: f64, ceiling: f64) -> f64 {
    if value > ceiling { ceiling } else { value }
}

/// The largest magnitude. It passes over NaN.
#[inline]
pub(crate) fn largest(values: &[f64]) -> f64 {
    max_over([values], |[value]| value.abs())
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

/// eˣ for x from −700 to 700, to within two units in the last place. It has no branch and no table, so a loop over
/// it vectorizes, which one over `f64::exp` does not.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    // Adding this rounds to an integer k and leaves k + 1023 in the lowest bits.
    const ROUND: f64 = 6_755_399_441_055_744.0 + 1023.0;
    // ln 2 in two parts, of which the first times k is exact.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    let rounded = x * std::f64::consts::LOG2_E + ROUND;
    let k = rounded - ROUND;
    let r = (x - k * LN_2[0]) - k * LN_2[1];
    // The Padé approximant of degree 6 is (even + odd)/(even − odd).
    let s = r * r;
    let even = 1.0 + s * (5.0 / 44.0 + s * (1.0 / 792.0 + s * (1.0 / 665_280.0)));
    let odd = r * (0.5 + s * (1.0 / 66.0 + s * (1.0 / 15_840.0)));
    (1.0 + (odd + odd) / (even - odd)) * f64::from_bits(rounded.to_bits() << 52)
}

/// As [`lu_solve`], for right-hand sides that are the columns of `rhs`.
pub(crate) fn lu_solve_many(matrix: &[f64], pivots: &[usize], rhs: &mut [f64], width: usize) {
    let n = pivots.len();
    let negate = |row: &mut [f64], scale: f64| row.iter_mut().for_each(|value| *value *= -scale);
    for k in 0..n {
        let (done, rest) = rhs.split_at_mut(k * width);
        let (row, below) = rest.split_at_mut(width);
        if pivots[k] != k {
            row.swap_with_slice(&mut below[(pivots[k] - k - 1) * width..][..width]);
        }
        negate(row, 1.0);
        add_rows(row, &matrix[k * n..][..k], done, width);
        negate(row, 1.0);
    }
    for k in (0..n).rev() {
        let (row, done) = rhs[k * width..].split_at_mut(width);
        negate(row, 1.0);
        add_rows(row, &matrix[k * n..][k + 1..n], done, width);
        negate(row, matrix[k * n + k]);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn exp_agrees_with_the_standard_one() {
        assert_eq!(super::exp(0.0), 1.0);
        for x in (-70_000..=70_000).map(|k| f64::from(k) * 0.009_999_7) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() <= 2.0 * f64::EPSILON, "{x}");
        }
        assert!(super::exp(f64::NAN).is_nan());
    }
}
