//! Continuous mixtures, and their pseudo-components by Gaussian quadrature.

use std::ops::RangeInclusive;

use nalgebra::DMatrix;

use crate::error::rounded;
use crate::{Component, Error};

/// Beyond this many points the polynomials of a sampled distribution are no longer reliable.
const MOST_POINTS: usize = 40;

/// How the moles of a continuous mixture are spread over one variable, such as boiling point or molar mass.
///
/// `n` pseudo-components at the nodes of the distribution's own Gaussian quadrature reproduce its first `2n`
/// moments, so a few of them do the work of many equal cuts (Cotterman and Prausnitz, 1985). The nodes come from the
/// recurrence of the orthogonal polynomials (Golub and Welsch, 1969).
///
/// ```
/// use thermo_core::{Component, Distribution};
///
/// // A naphtha whose boiling points spread evenly from 340 to 460 K, with a Watson factor of 12.
/// let naphtha = Distribution::from_density(340.0..=460.0, |_| 1.0)?;
/// let cuts = naphtha.pseudo_components(4, |boiling_point| {
///     let gravity = (1.8 * boiling_point).cbrt() / 12.0;
///     Component::petroleum(&format!("NBP {boiling_point:.0}"), boiling_point, gravity)
/// })?;
/// assert_eq!(cuts[0].0.name(), "NBP 348");
/// # Ok::<(), thermo_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Distribution {
    /// The diagonal of the Jacobi matrix, and the entry below each.
    recurrence: Vec<(f64, f64)>,
}

impl Distribution {
    /// The gamma distribution that starts at `origin` and has this `mean`, as Whitson (1983) uses for the molar
    /// mass of a plus fraction. A `shape` of one makes it exponential.
    ///
    /// # Errors
    /// [`Error::InvalidComponent`] unless the shape is positive and the mean lies above the origin.
    pub fn gamma(shape: f64, origin: f64, mean: f64) -> Result<Self, Error> {
        let scale = (mean - origin) / shape;
        if !(shape > 0.0 && scale > 0.0 && scale.is_finite()) {
            let [shape, origin, mean] = [shape, origin, mean].map(rounded);
            return Err(invalid(format!(
                "shape {shape}, origin {origin} and mean {mean} give no gamma distribution"
            )));
        }
        let laguerre =
            |k: f64| (origin + scale * (2.0 * k + shape), scale * ((k + 1.0) * (k + shape)).sqrt());
        Ok(Self { recurrence: (0..MOST_POINTS).map(|k| laguerre(k as f64)).collect() })
    }

    /// Any molar density on a range. It need not integrate to one.
    ///
    /// # Errors
    /// [`Error::InvalidComponent`] if the range is empty, or the density is negative, not finite or always zero.
    pub fn from_density(range: RangeInclusive<f64>, density: impl Fn(f64) -> f64) -> Result<Self, Error> {
        const PANELS: usize = 100;
        let width = (range.end() - range.start()) / PANELS as f64;
        if !(width > 0.0 && width.is_finite()) {
            return Err(invalid(format!("{range:?} is not a range")));
        }
        let legendre = |k: f64| (0.5, 0.5 * k / (4.0 * k * k - 1.0).sqrt());
        let panel_rule =
            Self { recurrence: (1..=8).map(|k| legendre(f64::from(k))).collect() }.quadrature(8)?;
        let mut samples = Vec::with_capacity(PANELS * panel_rule.len());
        for panel in 0..PANELS {
            for (offset, weight) in &panel_rule {
                let x = range.start() + (panel as f64 + offset) * width;
                let value = density(x);
                if !(value >= 0.0 && value.is_finite()) {
                    return Err(invalid(format!("its density is {} at {}", rounded(value), rounded(x))));
                }
                samples.push((x, weight * value));
            }
        }
        samples.retain(|sample| sample.1 > 0.0);
        if samples.is_empty() {
            return Err(invalid("its density is zero everywhere".to_owned()));
        }
        Ok(Self { recurrence: stieltjes(&samples) })
    }

    /// The nodes of the `points`-point rule in rising order, each with its mole fraction.
    ///
    /// # Errors
    /// [`Error::InvalidComponent`] unless there are 1 to 40 points, or fewer for a very narrow density.
    pub fn quadrature(&self, points: usize) -> Result<Vec<(f64, f64)>, Error> {
        let most = self.recurrence.len();
        if !(1..=most).contains(&points) {
            return Err(invalid(format!("it can be split into 1 to {most} points, not {points}")));
        }
        let jacobi = DMatrix::from_fn(points, points, |i, j| match i.abs_diff(j) {
            0 => self.recurrence[i].0,
            1 => self.recurrence[i.min(j)].1,
            _ => 0.0,
        });
        let eigen = jacobi.try_symmetric_eigen(f64::EPSILON, 100 * MOST_POINTS);
        let eigen = eigen.ok_or_else(|| invalid("its moments overflow".to_owned()))?;
        let mut rule: Vec<_> =
            (0..points).map(|k| (eigen.eigenvalues[k], eigen.eigenvectors[(0, k)].powi(2))).collect();
        rule.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(rule)
    }

    /// The component that `characterize` makes of each node, with its mole fraction.
    ///
    /// # Errors
    /// Those of [`quadrature`](Self::quadrature) and of `characterize`.
    pub fn pseudo_components(
        &self,
        points: usize,
        mut characterize: impl FnMut(f64) -> Result<Component, Error>,
    ) -> Result<Vec<(Component, f64)>, Error> {
        self.quadrature(points)?
            .into_iter()
            .map(|(node, fraction)| Ok((characterize(node)?, fraction)))
            .collect()
    }
}

fn invalid(reason: String) -> Error {
    Error::InvalidComponent { name: "distribution".to_owned(), reason }
}

/// The recurrence of the polynomials that are orthonormal on weighted samples.
fn stieltjes(samples: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let total: f64 = samples.iter().map(|sample| sample.1).sum();
    // A polynomial is held as its values times the roots of the weights.
    let mut current: Vec<f64> = samples.iter().map(|sample| (sample.1 / total).sqrt()).collect();
    let mut previous = vec![0.0; samples.len()];
    let mut below = 0.0;
    let mut recurrence = Vec::new();
    for _ in 0..MOST_POINTS.min(samples.len().div_ceil(4)) {
        let diagonal: f64 = samples.iter().zip(&current).map(|(sample, p)| sample.0 * p * p).sum();
        for i in 0..samples.len() {
            previous[i] = (samples[i].0 - diagonal) * current[i] - below * previous[i];
        }
        below = previous.iter().map(|p| p * p).sum::<f64>().sqrt();
        previous.iter_mut().for_each(|p| *p /= below);
        std::mem::swap(&mut previous, &mut current);
        recurrence.push((diagonal, below));
    }
    recurrence
}
