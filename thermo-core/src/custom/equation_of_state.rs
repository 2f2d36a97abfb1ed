//! An equation of state from its residual Helmholtz energy.
//!
//! The relations between F = Aʳ/RT and the properties are those of Michelsen and Mollerup, Thermodynamic Models:
//! Fundamentals and Computational Aspects (2007), chapter 2.

use std::fmt;

use num_dual::Dual2_64;

use super::{Differentiator, Energy, fluids};
use crate::model::{Conditions, PhaseModel, Residual, Wanted};
use crate::{Component, Error, GAS_CONSTANT, PhaseKind, Scalar};

/// An equation of state of one's own, for [`Mixture::with_equation_of_state`](crate::Mixture::with_equation_of_state).
///
/// The example `custom_equation_of_state` shows one at work.
pub trait ResidualHelmholtz: Send + Sync + 'static {
    /// The Helmholtz energy less that of the ideal gas, over RT (so in mol), of `amounts` (mol) in a `volume` (m³)
    /// at a temperature (K).
    ///
    /// The amounts need not add up to one, and may be exactly zero. In a volume too small to hold them the result
    /// may be NaN, as the logarithm of a negative free volume is.
    fn residual_helmholtz<D: Scalar>(&self, temperature: D, volume: D, amounts: &[D]) -> D;
}

/// Volumes in terms of RTc/Pc that are typical of any fluid. They only start the search and name the phase.
const COVOLUME: f64 = 0.08;
const CRITICAL_VOLUME: f64 = 0.31;

const TEMPERATURE: usize = 0;
const VOLUME: usize = 1;
const AMOUNTS: usize = 2;

pub(super) struct CustomEquation<E> {
    model: E,
    places: Vec<usize>,
    /// Tc and RTc/Pc of each fluid.
    scales: Vec<(f64, f64)>,
}

impl<E> fmt::Debug for CustomEquation<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(std::any::type_name::<E>())
    }
}

impl<E: ResidualHelmholtz> CustomEquation<E> {
    pub(super) fn new(
        components: &[Component],
        make: impl Fn(&[Component]) -> Result<E, Error>,
    ) -> Result<Self, Error> {
        let (places, fluids) = fluids(components);
        let scale = |c: &Component| {
            (c.critical_temperature(), GAS_CONSTANT * c.critical_temperature() / c.critical_pressure())
        };
        Ok(Self { model: make(&fluids)?, places, scales: fluids.iter().map(scale).collect() })
    }

    /// The molar density of the phase, or NaN.
    ///
    /// An isotherm is concave on its vapor branch and convex on its liquid branch, so Newton's method from the
    /// outer end of a branch stays on it if it has a root. If not, bisection finds the root on the other branch.
    fn density(&self, at: &Conditions<'_>, volume_scale: f64) -> f64 {
        let amounts: Vec<_> = self.places.iter().map(|&i| Dual2_64::from(at.composition[i])).collect();
        let target = at.pressure / (GAS_CONSTANT * at.temperature);
        // The excess of P/RT and its slope in density. Where the model is undefined, the pressure counts as infinite.
        let excess = |density: f64| {
            let f = self.model.residual_helmholtz(
                at.temperature.into(),
                Dual2_64::new(density.recip(), 1.0, 0.0),
                &amounts,
            );
            let (value, slope) = (density - f.v1 - target, 1.0 + f.v2 / (density * density));
            if (f.re + value + slope).is_finite() { (value, slope) } else { (f64::INFINITY, f64::NAN) }
        };

        let (mut sparse, mut undefined) = (0.0, f64::INFINITY);
        let mut dense = 0.9 / (COVOLUME * volume_scale);
        for attempt in 0.. {
            match excess(dense) {
                _ if attempt == 200 => return f64::NAN,
                (f64::INFINITY, _) => (undefined, dense) = (dense, (0.9 * dense).max(0.5 * (sparse + dense))),
                (value, slope) if value > 0.0 && slope > 0.0 => break,
                _ => (sparse, dense) = (dense, (1.1 * dense).min(0.5 * (dense + undefined))),
            }
        }

        let (mut low, mut high) = (0.0, dense);
        let mut density = if at.kind == PhaseKind::Vapor { target.min(0.1 * dense) } else { dense };
        for _ in 0..200 {
            let (value, slope) = excess(density);
            *(if value > 0.0 { &mut high } else { &mut low }) = density;
            let newton = density - value / slope;
            if slope > 0.0 && (newton - density).abs() <= 1e-11 * density {
                return newton;
            }
            density = if slope > 0.0 && low < newton && newton < high { newton } else { 0.5 * (low + high) };
        }
        f64::NAN
    }
}

impl<E: ResidualHelmholtz> Energy for CustomEquation<E> {
    fn at<D: Scalar>(&self, variables: &[D]) -> D {
        self.model.residual_helmholtz(variables[TEMPERATURE], variables[VOLUME], &variables[AMOUNTS..])
    }
}

impl<E: ResidualHelmholtz> PhaseModel for CustomEquation<E> {
    fn evaluate(&self, at: &Conditions<'_>, wanted: Wanted, _: &mut [f64], out: &mut Residual) {
        let (t, p, rt) = (at.temperature, at.pressure, GAS_CONSTANT * at.temperature);
        let x = || self.places.iter().map(|&i| at.composition[i]);
        let volume_scale: f64 = x().zip(&self.scales).map(|(x, scale)| x * scale.1).sum();
        let critical_temperature =
            x().zip(&self.scales).map(|(x, scale)| x * scale.0 * scale.1).sum::<f64>() / volume_scale;
        let v = self.density(at, volume_scale).recip();
        let is_liquid = v < CRITICAL_VOLUME * volume_scale && t < critical_temperature;
        out.kind = if is_liquid { PhaseKind::Liquid } else { PhaseKind::Vapor };
        (out.volume, out.expansion) = (v, v / (COVOLUME * volume_scale));

        let mut f = Differentiator::new(self, [t, v].into_iter().chain(x()));
        let z = p * v / rt;
        out.ln_phi.fill(0.0);
        for (k, &i) in self.places.iter().enumerate() {
            out.ln_phi[i] = f.first(AMOUNTS + k) - z.ln();
        }
        if wanted.enthalpy {
            out.enthalpy = rt * (z - 1.0 - t * f.first(TEMPERATURE));
        }
        if !(wanted.slopes || wanted.coupling) {
            return;
        }

        let p_v = -rt * (f.second(VOLUME, VOLUME).eps1eps2 + (v * v).recip());
        out.partial_volumes.fill(0.0);
        for (k, &i) in self.places.iter().enumerate() {
            out.partial_volumes[i] = rt * (f.second(AMOUNTS + k, VOLUME).eps1eps2 - v.recip()) / p_v;
        }
        let partial = &out.partial_volumes;
        if wanted.coupling {
            let entry = |i: usize, j: usize, f_ij: f64| f_ij + 1.0 + partial[i] * partial[j] * p_v / rt;
            f.fill_hessian(&self.places, AMOUNTS, out.coupling.set_dense(), entry);
        }
        if wanted.slopes {
            let p_t = p / t - rt * f.second(TEMPERATURE, VOLUME).eps1eps2;
            out.ln_phi_by_temperature.fill(0.0);
            out.ln_phi_by_pressure.fill(0.0);
            for (k, &i) in self.places.iter().enumerate() {
                let f_it = f.second(AMOUNTS + k, TEMPERATURE).eps1eps2;
                out.ln_phi_by_temperature[i] = f_it + t.recip() - partial[i] * p_t / rt;
                out.ln_phi_by_pressure[i] = partial[i] / rt - p.recip();
            }
            let by_t = f.second(TEMPERATURE, TEMPERATURE);
            let cv = -rt * (t * by_t.eps1eps2 + 2.0 * by_t.eps1);
            out.enthalpy_by_temperature = cv - t * p_t * p_t / p_v - GAS_CONSTANT;
            (out.volume_by_temperature, out.volume_by_pressure) = (-p_t / p_v, p_v.recip());
            out.enthalpy_by_pressure = v - t * out.volume_by_temperature;
        }
    }
}
