//! What the activity models have in common.

use std::fmt::Debug;

use crate::model::{Residual, Wanted};

/// An excess Gibbs energy.
pub(crate) trait Excess: Debug + Send + Sync {
    fn cache_len(&self) -> usize {
        0
    }

    fn prepare(&self, _temperature: f64, _cache: &mut [f64]) {}

    fn splits_liquids(&self) -> bool {
        true
    }

    /// Whether the fugacity of a dissolved gas rests on its measured Henry's constant in this liquid.
    fn knows_solubility(&self, _component: usize, _temperature: f64, _x: &[f64]) -> bool {
        false
    }

    /// Writes ln γ in the place of ln φ, and likewise its slope in temperature if the enthalpy is wanted, and the
    /// coupling if that is. Returns ∂²(gᴱ/RT)/∂T² if the slopes are wanted.
    fn evaluate(
        &self,
        temperature: f64,
        x: &[f64],
        wanted: Wanted,
        cache: &mut [f64],
        out: &mut Residual,
    ) -> f64;
}

/// Raoult's law.
#[derive(Debug)]
pub(crate) struct IdealSolution;

impl Excess for IdealSolution {
    fn splits_liquids(&self) -> bool {
        false
    }

    fn evaluate(&self, _: f64, _: &[f64], _: Wanted, _: &mut [f64], out: &mut Residual) -> f64 {
        out.ln_phi.fill(0.0);
        out.ln_phi_by_temperature.fill(0.0);
        out.coupling.set_zero();
        0.0
    }
}

/// The quantity a + b/T of an ordered pair.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Interaction {
    pub(super) a: f64,
    pub(super) b: f64,
}

impl Interaction {
    /// The value and its first two derivatives in temperature, given 1/T.
    #[inline]
    pub(super) fn at(self, inverse: f64) -> [f64; 3] {
        let term = self.b * inverse;
        [self.a + term, -term * inverse, 2.0 * term * inverse * inverse]
    }
}

/// The exponential and its first two derivatives, from those of the exponent.
#[inline]
pub(super) fn exponential([value, slope, curvature]: [f64; 3]) -> [f64; 3] {
    // Within a few kelvin of absolute zero, where a search may stray, squares of the exponential would overflow.
    const LARGEST: f64 = 150.0;
    if value.abs() > LARGEST {
        return [LARGEST.copysign(value).exp(), 0.0, 0.0];
    }
    let exp = value.exp();
    [exp, exp * slope, exp * (slope * slope + curvature)]
}

/// Cuts `N` slices of `len` numbers off the front of `buffer`.
#[inline]
pub(super) fn carve<'a, const N: usize>(buffer: &mut &'a mut [f64], len: usize) -> [&'a mut [f64]; N] {
    std::array::from_fn(|_| {
        let (front, rest) = std::mem::take(buffer).split_at_mut(len);
        *buffer = rest;
        front
    })
}
