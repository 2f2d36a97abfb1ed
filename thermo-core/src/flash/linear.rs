//! The equations of equilibrium, linearized: one system for every Newton step and every sensitivity.
//!
//! With phase 0 as the reference, the equations for each other phase k are
//!
//! - equal fugacities, ln Kᵢₖ + ln φᵢₖ − ln φᵢ₀ = 0, in the *inner* unknowns ln Kᵢₖ;
//! - equal sums of mole fractions, ln(Sₖ/S₀) = 0.
//!
//! The sums and the two specifications are the *border*, whose unknowns are the fractions βₖ, ln T and ln P. The
//! inner block is eliminated first. It stays regular for an incipient phase, an absent component, an azeotrope and
//! a pure fluid, all of which make the Hessian of the Gibbs energy in the amounts singular or infinite.

use super::kernel::Kernel;
use super::spec::Variable;
use super::split::{SLOTS, Split};
use super::totals::{Feed, transfer};
use crate::linalg::{
    add_products, add_rows, add_scaled, at_least, dot, largest, lu_factor, lu_solve, lu_solve_many, max_over,
    scale, sum_over, update,
};
use crate::model::add_combination;

const WIDEST: usize = SLOTS + 1;

/// Values for the border's equations or its unknowns: one for each phase but the first, and then two.
pub(super) type Border = [f64; WIDEST];

/// The specified variables, and what to do with them.
#[derive(Clone, Copy)]
pub(super) struct Closure<'a> {
    pub variables: [Variable; 2],
    pub feed: &'a Feed,
    /// The phase whose fraction is the vapor fraction.
    pub vapor: usize,
    /// Whether a specified temperature or pressure will be varied, as it is for sensitivities.
    pub varied: bool,
}

/// The factored Jacobian.
#[derive(Debug, Default)]
pub(super) struct Linear {
    /// The phases besides the reference.
    others: usize,
    /// The size of the border.
    width: usize,
    /// The inner block, for two phases.
    kernel: Kernel,
    /// The inner block, for more.
    matrix: Vec<f64>,
    pivots: Vec<usize>,
    /// For each unknown of the border, its column, solved with the inner block.
    columns: Vec<f64>,
    /// For each equation of the border, its coefficients of the inner unknowns.
    rows: Vec<f64>,
    /// Whether each of those has any.
    live_rows: [bool; WIDEST],
    /// The Schur complement of the inner block.
    corner: Vec<f64>,
    corner_pivots: [usize; WIDEST],
    scratch: [Vec<f64>; 2],
}

/// Writes the residuals of equal fugacity, negated, to `out`. Returns the largest, scaled to its rounding error.
pub(super) fn mismatch(split: &Split, out: &mut Vec<f64>) -> f64 {
    let n = split.feed.len();
    out.resize((split.state.count - 1) * n, 0.0);
    let of = |k: usize| (&split.state.ln_pulls[k][..n], &split.parts[k].residual.ln_phi[..n]);
    let (mut worst, mut size, mut sum) = (0.0, 0.0, 0.0);
    for (k, out) in out.chunks_exact_mut(n).enumerate() {
        let (reference, own) = (of(0), of(k + 1));
        update(out, [reference.0, own.0, reference.1, own.1], |_, [a, b, c, d]| (a - b) + (c - d));
        worst = at_least(worst, largest(out));
        size = at_least(size, max_over([reference.1, own.1], |[a, b]| a.abs() + b.abs()));
        sum += sum_over([out], |[lack]| lack);
    }
    if sum.is_finite() { worst / (1.0 + 0.05 * size) } else { f64::NAN }
}

impl Linear {
    /// Linearizes at `split`, at a fixed temperature and pressure if there is no `closure`. The composition
    /// derivatives are scaled by `trust`: 1 gives Newton's method, and 0 successive substitution.
    ///
    /// Returns whether the determinants are those of locally stable phases, or `None` if the system is singular.
    pub(super) fn factor(&mut self, split: &Split, closure: Option<Closure<'_>>, trust: f64) -> Option<bool> {
        let (n, others) = (split.feed.len(), split.state.count - 1);
        let (inner, width) = (others * n, others + if closure.is_some() { 2 } else { 0 });
        (self.others, self.width) = (others, width);
        self.scratch.iter_mut().for_each(|vector| vector.resize(n, 0.0));
        for block in [&mut self.columns, &mut self.rows] {
            block.clear();
            block.resize(width * inner, 0.0);
        }
        self.corner.clear();
        self.corner.resize(width * width, 0.0);

        let stable = self.factor_inner(split, trust)?;
        self.fill_fraction_columns(split, trust);
        self.fill_sum_rows(split);
        let (mut live_rows, mut live_columns) = ([true; WIDEST], [true; WIDEST]);
        if let Some(closure) = closure {
            for (c, variable) in [Variable::Temperature, Variable::Pressure].into_iter().enumerate() {
                live_columns[others + c] = closure.varied || !closure.variables.contains(&variable);
                if live_columns[others + c] {
                    self.fill_state_column(split, c);
                }
                live_rows[others + c] = self.fill_specification_row(split, &closure, c);
            }
        }

        let mut columns = std::mem::take(&mut self.columns);
        for c in (0..width).filter(|&c| live_columns[c]) {
            let column = &mut columns[c * inner..][..inner];
            self.solve_inner(column);
            for r in (0..width).filter(|&r| live_rows[r]) {
                self.corner[r * width + c] -= dot(column, &self.rows[r * inner..]);
            }
        }
        (self.columns, self.live_rows) = (columns, live_rows);
        let sign = lu_factor(&mut self.corner, &mut self.corner_pivots[..width])?;
        // At a minimum of the Gibbs energy, a larger fraction lowers that phase's sum of mole fractions.
        Some(stable && (closure.is_some() || (sign > 0.0) == (others % 2 == 0)))
    }

    /// Turns right-hand sides into the changes of the unknowns.
    pub(super) fn solve(&mut self, inner: &mut [f64], border: &mut Border) {
        let size = inner.len();
        self.solve_inner(inner);
        for r in (0..self.width).filter(|&r| self.live_rows[r]) {
            border[r] -= dot(inner, &self.rows[r * size..]);
        }
        lu_solve(&self.corner, &self.corner_pivots[..self.width], border);
        for c in (0..self.width).filter(|&c| border[c] != 0.0) {
            add_scaled(inner, -border[c], &self.columns[c * size..]);
        }
    }

    /// As [`solve`](Self::solve), for right-hand sides that are the columns of `inner` and `border`. It needs a closure.
    pub(super) fn solve_many(&mut self, inner: &mut [f64], border: &mut [f64]) {
        let columns = border.len() / self.width;
        let size = inner.len() / columns;
        match self.others {
            0 => {}
            1 => self.kernel.solve_many(inner, columns),
            _ => lu_solve_many(&self.matrix, &self.pivots, inner, columns),
        }
        // The border is solved negated, so that both eliminations are sums.
        scale(border, -1.0);
        for (r, row) in border.chunks_exact_mut(columns).enumerate().filter(|(r, _)| self.live_rows[*r]) {
            add_rows(row, &self.rows[r * size..][..size], inner, columns);
        }
        lu_solve_many(&self.corner, &self.corner_pivots[..self.width], border, columns);
        for (i, row) in inner.chunks_exact_mut(columns).enumerate() {
            let weight = |c: usize| self.columns[c * size + i];
            add_combination(row, [weight(0), weight(1), weight(2)], border);
            (3..self.width).for_each(|c| add_scaled(row, weight(c), &border[c * columns..]));
        }
        scale(border, -1.0);
    }

    fn solve_inner(&mut self, rhs: &mut [f64]) {
        match self.others {
            0 => {}
            1 => self.kernel.solve(rhs),
            _ => lu_solve(&self.matrix, &self.pivots, rhs),
        }
    }

    fn factor_inner(&mut self, split: &Split, trust: f64) -> Option<bool> {
        let (n, others) = (split.feed.len(), self.others);
        let (reference, fractions) = (&split.parts[0], &split.state.fractions);
        let [first, second] = self.scratch.each_mut().map(|vector| &mut vector[..n]);
        if others == 0 {
            return Some(true);
        }
        if others == 1 {
            let other = &split.parts[1];
            update(first, [&split.feed, &reference.shares, &other.shares], |_, [z, a, b]| z * a * b);
            let terms = [
                (&other.residual.coupling, trust * fractions[0] / other.sum),
                (&reference.residual.coupling, trust * fractions[1] / reference.sum),
            ];
            return Some(self.kernel.factor(first, 0.0, &terms) > 0.0);
        }
        let size = others * n;
        self.matrix.resize(size * size, 0.0);
        self.pivots.resize(size, 0);
        for (r, row) in self.matrix.chunks_exact_mut(size).enumerate() {
            let (k, i) = (r / n + 1, r % n);
            for (part, out) in [(&split.parts[k], &mut *first), (reference, second)] {
                part.residual.coupling.with_row(i, out, &part.composition, |_, entry, x| trust * entry * x);
            }
            for (l, block) in (1..).zip(row.chunks_exact_mut(n)) {
                let (own, fraction) = (f64::from(k == l), fractions[l]);
                update(block, [first, second, &split.parts[l].shares], |_, [first, second, share]| {
                    own * first + fraction * share * (second - first)
                });
            }
            row[r] += 1.0;
        }
        lu_factor(&mut self.matrix, &mut self.pivots).map(|sign| sign > 0.0)
    }

    /// How a change in each fraction moves the compositions, and so the fugacity coefficients.
    fn fill_fraction_columns(&mut self, split: &Split, trust: f64) {
        let (n, others) = (split.feed.len(), self.others);
        let [moved, spare] = &mut self.scratch;
        for l in 1..=others {
            let column = &mut self.columns[(l - 1) * others * n..][..others * n];
            let (own, reference) = (&split.parts[l].shares[..n], &split.parts[0].shares[..n]);
            for (k, part) in split.phases().iter().enumerate() {
                let (composition, weight) = (&part.composition[..n], if k == 0 { -trust } else { trust });
                update(moved, [composition, reference, own], |_, [x, reference, own]| {
                    weight * x * (reference - own)
                });
                if k == 0 {
                    part.residual.coupling.add_product(moved, &mut column[..n], spare);
                    (1..others).for_each(|block| column.copy_within(..n, block * n));
                } else {
                    part.residual.coupling.add_product(moved, &mut column[(k - 1) * n..][..n], spare);
                }
            }
        }
    }

    /// The column of ln T (0) or ln P (1).
    fn fill_state_column(&mut self, split: &Split, which: usize) {
        let (n, others) = (split.feed.len(), self.others);
        let value = [split.state.temperature, split.state.pressure][which];
        let slopes = |k: usize| {
            let residual = &split.parts[k].residual;
            [&residual.ln_phi_by_temperature, &residual.ln_phi_by_pressure][which]
        };
        for k in 1..=others {
            let block = &mut self.columns[((others + which) * others + k - 1) * n..][..n];
            add_scaled(block, value, slopes(k));
            add_scaled(block, -value, slopes(0));
        }
    }

    fn fill_sum_rows(&mut self, split: &Split) {
        let n = split.feed.len();
        for k in 1..=self.others {
            let (own, reference) = (&split.parts[k].composition[..n], &split.parts[0].composition[..n]);
            self.rows[((k - 1) * self.others + k - 1) * n..][..n].copy_from_slice(own);
            update(&mut self.scratch[0], [own, reference], |_, [own, reference]| own - reference);
            self.dilute(split, k - 1);
        }
    }

    /// Fills the row of a specified variable, and says whether it depends on the inner unknowns.
    fn fill_specification_row(&mut self, split: &Split, closure: &Closure<'_>, which: usize) -> bool {
        let (n, others, variable) = (split.feed.len(), self.others, closure.variables[which]);
        let r = others + which;
        let corner = &mut self.corner[r * self.width..][..self.width];
        corner[others..].copy_from_slice(&closure.feed.slopes(variable, split));
        match (variable, closure.vapor) {
            (Variable::Temperature | Variable::Pressure, _) => {}
            (Variable::VaporFraction, k) => corner[..others].copy_from_slice(&growth(k)[..others]),
            _ => {
                let [weighted, gains] = &mut self.scratch;
                weighted.fill(0.0);
                for k in 1..=others {
                    let part = &split.parts[k];
                    transfer(variable, split, k, gains);
                    let moles = closure.feed.fluid * part.sum;
                    update(gains, [&part.composition], |gain, [x]| gain * moles * x);
                    corner[k - 1] = sum_over([gains], |[gain]| gain);
                    add_scaled(
                        &mut self.rows[(r * others + k - 1) * n..][..n],
                        split.state.fractions[k],
                        gains,
                    );
                    add_scaled(weighted, split.state.fractions[k], gains);
                }
                self.dilute(split, r);
                return true;
            }
        }
        false
    }

    /// Completes row `r` of an equation Σᵢₖ cᵢₖxᵢₖ, given Σₖ cᵢₖxᵢₖ in the first scratch vector: what one phase
    /// takes of a component, all phases lose in proportion.
    fn dilute(&mut self, split: &Split, r: usize) {
        let (n, others) = (split.feed.len(), self.others);
        let (weighted, reference) = (&self.scratch[0][..n], &split.parts[0].shares[..n]);
        for l in 1..=others {
            let (block, shares) =
                (&mut self.rows[(r * others + l - 1) * n..][..n], &split.parts[l].shares[..n]);
            add_products(block, -split.state.fractions[l], shares, weighted);
            self.corner[r * self.width + l - 1] +=
                sum_over([reference, shares, weighted], |[reference, own, weighted]| {
                    (reference - own) * weighted
                });
        }
    }
}

/// Writes the slopes of each ln x of phase `k` in the same component's ln K of phase `l`, and in the fraction of `l`.
pub(super) fn composition_slopes(
    split: &Split,
    k: usize,
    l: usize,
    by_ln_k: &mut [f64],
    by_fraction: &mut [f64],
) {
    update(by_fraction, [&split.parts[0].shares, &split.parts[l].shares], |_, [reference, own]| {
        reference - own
    });
    by_ln_k.fill(0.0);
    // Summing the other phases' parts keeps the slope exact for a component that lies almost wholly in this one.
    for m in (0..split.state.count).filter(|&m| if k == l { m != k } else { m == l }) {
        add_scaled(
            by_ln_k,
            if k == l { 1.0 } else { -1.0 } * split.state.fractions[m],
            &split.parts[m].shares,
        );
    }
}

/// The slopes of the fraction of phase `k` in those of the phases but the first.
pub(super) fn growth(k: usize) -> Border {
    std::array::from_fn(|l| if k == 0 { -1.0 } else { f64::from(l + 1 == k) })
}
