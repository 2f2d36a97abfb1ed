//! The derivatives of the fugacity coefficients in the amounts, in the cheapest form that holds them.

use crate::linalg::{add_rows, add_scaled, dot, sum_over};

/// The rank of a cubic's matrix when every kij is zero (Michelsen, Ind. Eng. Chem. Process Des. Dev. 25, 1986).
pub(crate) const RANK: usize = 3;

/// The symmetric matrix n ∂ln φᵢ/∂nⱼ of one phase.
#[derive(Clone, Debug, Default)]
pub struct Coupling {
    components: usize,
    form: Form,
    /// The matrix by rows, or the `RANK` vectors of the basis.
    values: Vec<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
enum Form {
    #[default]
    Zero,
    Dense,
    /// B C Bᵀ with this C. All phases of a model at one temperature and pressure share the basis B.
    Factored([[f64; RANK]; RANK]),
}

impl Coupling {
    /// Makes the matrix zero, as for an ideal gas or an ideal solution.
    pub fn set_zero(&mut self) {
        self.form = Form::Zero;
    }

    /// The matrix by rows, for the model to overwrite in full.
    pub fn set_dense(&mut self) -> &mut [f64] {
        self.form = Form::Dense;
        self.values.resize(self.components * self.components, 0.0);
        &mut self.values
    }

    /// Sets the core of the factored form, and returns the basis to be overwritten.
    pub(crate) fn set_factored(&mut self, core: [[f64; RANK]; RANK]) -> &mut [f64] {
        self.form = Form::Factored(core);
        self.values.resize(RANK * self.components, 0.0);
        &mut self.values
    }

    pub(crate) fn resize(&mut self, components: usize) {
        self.components = components;
        self.form = Form::Zero;
    }

    /// The core and the basis, if the matrix is held that way.
    pub(crate) fn factors(&self) -> Option<(&[[f64; RANK]; RANK], &[f64])> {
        match &self.form {
            Form::Factored(core) => Some((core, &self.values)),
            _ => None,
        }
    }

    /// Adds `weight` times row `i`, which is also column `i`, to `out`.
    #[inline]
    fn add_row(&self, i: usize, weight: f64, out: &mut [f64]) {
        let n = self.components;
        match &self.form {
            Form::Zero => {}
            Form::Dense => add_scaled(out, weight, &self.values[i * n..][..n]),
            Form::Factored(core) => {
                self.add_expanded(core, std::array::from_fn(|r| weight * self.values[r * n + i]), out);
            }
        }
    }

    /// Row `i`, which is written to `scratch` unless the matrix is dense.
    #[inline]
    pub(crate) fn row<'a>(&'a self, i: usize, scratch: &'a mut [f64]) -> &'a [f64] {
        if let Form::Dense = self.form {
            return &self.values[i * self.components..][..self.components];
        }
        scratch.fill(0.0);
        self.add_row(i, 1.0, scratch);
        scratch
    }

    /// Adds `weight` times the whole matrix to `out`, by rows.
    pub(crate) fn add_to(&self, weight: f64, out: &mut [f64]) {
        match self.form {
            Form::Dense => add_scaled(out, weight, &self.values),
            _ => out
                .chunks_exact_mut(self.components)
                .enumerate()
                .for_each(|(i, row)| self.add_row(i, weight, row)),
        }
    }

    /// Adds the product with `vector` to `out`.
    pub(crate) fn add_product(&self, vector: &[f64], out: &mut [f64]) {
        let n = self.components;
        match &self.form {
            Form::Zero => {}
            Form::Dense => add_rows(out, vector, &self.values, n),
            Form::Factored(core) => {
                let projected = std::array::from_fn(|r| dot(&self.values[r * n..][..n], vector));
                self.add_expanded(core, projected, out);
            }
        }
    }

    /// For a dense matrix Φ, the Frobenius norm of √x Φ √x, which bounds its eigenvalues.
    pub(crate) fn dense_norm(&self, x: &[f64]) -> Option<f64> {
        let rows = self.values.chunks_exact(self.components).zip(x);
        let square =
            || rows.map(|(row, own)| own * sum_over([row, x], |[entry, x]| entry * entry * x)).sum::<f64>();
        match self.form {
            Form::Zero => Some(0.0),
            Form::Dense => Some(square().sqrt()),
            Form::Factored(_) => None,
        }
    }

    /// Adds B C `projected` to `out`.
    #[inline]
    fn add_expanded(&self, core: &[[f64; RANK]; RANK], projected: [f64; RANK], out: &mut [f64]) {
        let n = out.len();
        let weights = core.map(|row| dot(&row, &projected));
        let basis: [&[f64]; RANK] = std::array::from_fn(|r| &self.values[r * self.components..][..n]);
        for i in 0..n {
            out[i] += weights[0] * basis[0][i] + weights[1] * basis[1][i] + weights[2] * basis[2][i];
        }
    }
}
