//! Phase fractions for given K-values: the Rachford-Rice problem.
//!
//! Phase k attracts component i in proportion to eᵢₖ, and gets the mole fraction xᵢₖ = zᵢeᵢₖ/tᵢ, with
//! tᵢ = Σₖ βₖeᵢₖ. A fraction as small as a trace component keeps its relative accuracy.

use crate::linalg::{add_scaled, at_least, lu_factor, lu_solve, normalize, sums_over};

/// The fractions of two phases, from a guess of them. One is zero if the feed does not split.
pub(super) fn of_two(feed: &[f64], pulls: [&[f64]; 2], guess: [f64; 2]) -> [f64; 2] {
    // Solving for the minor phase keeps a tiny fraction exact.
    let mut minor = usize::from(guess[1] < guess[0]);
    let mut start = guess[minor];
    let mut fractions = [0.5; 2];
    for _ in 0..2 {
        if let Some(fraction) = minor_fraction(feed, pulls[minor], pulls[1 - minor], start) {
            (fractions[minor], fractions[1 - minor]) = (fraction, 1.0 - fraction);
            break;
        }
        (minor, start) = (1 - minor, 0.25);
    }
    fractions
}

/// The fraction of the `minor` phase, by Newton's method within a bracket, or `None` if it is far from minor.
fn minor_fraction(feed: &[f64], minor: &[f64], major: &[f64], start: f64) -> Option<f64> {
    const MOST: f64 = 0.75;

    // Until a side of the bracket has been tried, it lies outside the range.
    let (mut low, mut high) = (-1.0, 1.0);
    let mut fraction = if start > 0.0 { start.min(MOST) } else { 0.25 };
    for _ in 0..100 {
        let [excess, steepness] = sums_over([feed, minor, major], |[z, minor, major]| {
            let term = (minor - major) / (major + fraction * (minor - major));
            [z * term, z * term * term]
        });
        *(if excess > 0.0 { &mut low } else { &mut high }) = fraction;
        if low == MOST {
            return None;
        }
        if high == 0.0 || excess * excess <= 1e-32 * steepness.min(1.0) {
            break;
        }
        // The last factor makes the step exact next to a pole, and is 1 at the root.
        let step = excess / steepness * at_least(1.0 + excess, 1.0);
        let next = fraction + step;
        if step.abs() <= 1e-8 * fraction {
            return Some(next);
        }
        let middle = if low > 0.0 { (low * high).sqrt() } else { 0.01 * high };
        fraction = if next <= 0.0 && low < 0.0 {
            0.0
        } else if next >= MOST && high > MOST {
            MOST
        } else if !(next > low && next < high) {
            middle
        } else if step > 0.5 * fraction && high > 100.0 * next && fraction > 0.0 {
            // Beside the pole of a trace component, Newton's steps would only double.
            middle
        } else {
            next
        };
    }
    Some(fraction)
}

/// Improves the `fractions` of up to `MOST` phases until they minimize Σₖ βₖ − Σᵢ zᵢ ln tᵢ over β ≥ 0
/// (Michelsen, Comput. Chem. Eng. 18, 1994). `totals` is scratch space.
pub(super) fn of_many<const MOST: usize>(
    feed: &[f64],
    pulls: &[&[f64]],
    fractions: &mut [f64],
    totals: &mut [f64],
) {
    let count = fractions.len();
    'iterate: for _ in 0..100 {
        totals.fill(0.0);
        for k in 0..count {
            add_scaled(totals, fractions[k], pulls[k]);
        }
        let mut sums = [0.0; MOST];
        let mut hessian = [[0.0; MOST]; MOST];
        for (i, (z, total)) in feed.iter().zip(&*totals).enumerate() {
            let inverse = total.recip();
            let shares: [f64; MOST] = std::array::from_fn(|k| pulls.get(k).map_or(0.0, |e| e[i] * inverse));
            for k in 0..MOST {
                sums[k] += z * shares[k];
                add_scaled(&mut hessian[k], z * shares[k], &shares);
            }
        }

        // A phase that is far too small would only double at each step. No mole fraction can exceed 1.
        if let Some(k) = (0..count).find(|&k| sums[k] > 2.0) {
            let lack = (0..feed.len()).fold(0.0, |lack, i| at_least(lack, feed[i] - totals[i] / pulls[k][i]));
            let newton = sums[k] * (sums[k] - 1.0) / hessian[k][k];
            fractions[k] = (fractions[k] + lack.max(newton)).max(fractions[k] * sums[k]);
            continue;
        }

        let mut free: [bool; MOST] =
            std::array::from_fn(|k| k < count && (fractions[k] > 0.0 || sums[k] > 1.0));
        let miss = (0..count).filter(|&k| free[k]).fold(0.0, |miss, k| at_least(miss, (sums[k] - 1.0).abs()));
        let step = loop {
            let Some(step) = newton_step(&hessian, &sums, free) else { break 'iterate };
            match (0..count).find(|&k| free[k] && fractions[k] == 0.0 && step[k] < 0.0) {
                Some(k) => free[k] = false,
                None => break step,
            }
        };
        let room = |k: usize| if step[k] < 0.0 { -fractions[k] / step[k] } else { f64::INFINITY };
        let rooms: [f64; MOST] = std::array::from_fn(|k| if k < count { room(k) } else { 1.0 });
        let length = rooms.into_iter().fold(1.0, f64::min);
        let settled = (0..count).all(|k| step[k].abs() <= 1e-8 * fractions[k]);
        for k in 0..count {
            fractions[k] = if rooms[k] <= length { 0.0 } else { fractions[k] + length * step[k] };
        }
        if settled || miss < 2e-15 {
            break;
        }
    }
    normalize(fractions);
}

fn newton_step<const MOST: usize>(
    hessian: &[[f64; MOST]; MOST],
    sums: &[f64; MOST],
    free: [bool; MOST],
) -> Option<[f64; MOST]> {
    let mut matrix = *hessian;
    let mut step = [0.0; MOST];
    for k in 0..MOST {
        if free[k] {
            // With more phases than components the matrix is singular, and the step runs on until one vanishes.
            matrix[k][k] *= 1.0 + 1e-14;
            step[k] = sums[k] - 1.0;
        } else {
            for l in 0..MOST {
                (matrix[k][l], matrix[l][k]) = (0.0, 0.0);
            }
            matrix[k][k] = 1.0;
        }
    }
    let mut pivots = [0; MOST];
    lu_factor(matrix.as_flattened_mut(), &mut pivots)?;
    lu_solve(matrix.as_flattened(), &pivots, &mut step);
    Some(step)
}
