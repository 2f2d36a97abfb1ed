//! Four problems of the Test Set for IVP Solvers (Mazzia and Magherini 2008).

use std::f64::consts::PI;

use dae_integrate::{Point, Refusal, Residuals, Scalar, Variables};
use process_quantity::{Dimension, Quantity};

/// Variables `y1`, `y2`, ... above `lower`, of which the first `differential` are differential.
fn numbered(values: &[f64], differential: usize, lower: f64) -> Variables {
    let mut variables = Variables::new();
    for (k, &value) in values.iter().enumerate() {
        let quantity = Quantity::new(format!("y{}", k + 1), Dimension::NONE).at_least(lower);
        if k < differential {
            variables.differential(quantity, value)
        } else {
            variables.algebraic(quantity, value)
        };
    }
    variables
}

/// Three reactions whose rates span nine orders of magnitude.
pub(crate) struct Robertson;

impl Robertson {
    pub(crate) fn variables() -> Variables {
        // Below zero the solution runs away, which an error within a loose tolerance could set off.
        numbered(&[1.0, 0.0, 0.0], 2, 0.0)
    }
}

impl Residuals for Robertson {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let (y, rate) = (at.values, at.rates);
        f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2] - rate[0];
        f[1] = 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] * y[1] - rate[1];
        f[2] = y[0] + y[1] + y[2] - 1.0;
        Ok(())
    }
}

/// Akzo Nobel's reactor, fed with carbon dioxide.
pub(crate) struct Akzo;

impl Akzo {
    pub(crate) fn variables() -> Variables {
        let mut variables =
            numbered(&[0.444, 0.00123, 0.0, 0.007, 0.0, 115.83 * 0.444 * 0.007], 5, f64::NEG_INFINITY);
        for (name, value) in [("k1", 18.7), ("k2", 0.58), ("klA", 3.3), ("Ks", 115.83)] {
            variables.parameter(name, value);
        }
        variables
    }
}

impl Residuals for Akzo {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let (y, rate, p) = (at.values, at.rates, at.parameters);
        if y[1] < 0.0 {
            return Err(Refusal::new("the carbon dioxide is negative"));
        }
        let r1 = p[0] * y[0].powi(4) * y[1].sqrt();
        let r2 = p[1] * y[2] * y[3];
        let r3 = p[1] / 34.4 * y[0] * y[4];
        let r4 = 0.09 * y[0] * y[3] * y[3];
        let r5 = 0.42 * y[5] * y[5] * y[1].sqrt();
        let inflow = p[2] * (0.9 / 737.0 - y[1]);
        f[0] = -2.0 * r1 + r2 - r3 - r4 - rate[0];
        f[1] = -0.5 * r1 - r4 - 0.5 * r5 + inflow - rate[1];
        f[2] = r1 - r2 + r3 - rate[2];
        f[3] = -r2 + r3 - 2.0 * r4 - rate[3];
        f[4] = r2 - r3 + r5 - rate[4];
        f[5] = p[3] * y[0] * y[3] - y[5];
        Ok(())
    }
}

/// The response of a plant to high irradiance.
pub(crate) struct Hires;

impl Hires {
    pub(crate) fn variables() -> Variables {
        numbered(&[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057], 8, f64::NEG_INFINITY)
    }
}

impl Residuals for Hires {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        let (y, rate) = (at.values, at.rates);
        let binding = 280.0 * y[5] * y[7];
        f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007 - rate[0];
        f[1] = 1.71 * y[0] - 8.75 * y[1] - rate[1];
        f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4] - rate[2];
        f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3] - rate[3];
        f[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6] - rate[4];
        f[5] = -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6] - rate[5];
        f[6] = binding - 1.81 * y[6] - rate[6];
        f[7] = -binding + 1.81 * y[6] - rate[7];
        Ok(())
    }
}

/// A two-stage amplifier. The matrix of its rates is singular, though every rate appears.
pub(crate) struct Transistor;

impl Transistor {
    pub(crate) fn variables() -> Variables {
        numbered(&[0.0, 3.0, 3.0, 6.0, 3.0, 3.0, 6.0, 0.0], 8, f64::NEG_INFINITY)
    }
}

impl Residuals for Transistor {
    fn residuals<S: Scalar>(&self, at: Point<S>, f: &mut [S]) -> Result<(), Refusal> {
        const RESISTANCE: f64 = 9000.0;
        let (y, rate) = (at.values, at.rates);
        let [first, second] =
            [y[1] - y[2], y[4] - y[5]].map(|voltage| 1e-6 * ((voltage / 0.026).exp() - 1.0));
        f[0] = (y[0] - 0.1 * (200.0 * PI * at.time).sin()) / 1000.0 - 1e-6 * (rate[1] - rate[0]);
        f[1] = (2.0 * y[1] - 6.0) / RESISTANCE + 0.01 * first - 1e-6 * (rate[0] - rate[1]);
        f[2] = y[2] / RESISTANCE - first + 2e-6 * rate[2];
        f[3] = (y[3] - 6.0) / RESISTANCE + 0.99 * first - 3e-6 * (rate[4] - rate[3]);
        f[4] = (2.0 * y[4] - 6.0) / RESISTANCE + 0.01 * second - 3e-6 * (rate[3] - rate[4]);
        f[5] = y[5] / RESISTANCE - second + 4e-6 * rate[5];
        f[6] = (y[6] - 6.0) / RESISTANCE + 0.99 * second - 5e-6 * (rate[7] - rate[6]);
        f[7] = y[7] / RESISTANCE - 5e-6 * (rate[6] - rate[7]);
        Ok(())
    }
}
