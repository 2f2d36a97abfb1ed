//! Design specifications.

use process_quantity::Quantity;
use unit_ops::{Derivatives, Differentiable, Error, Io, Sensor, Setup, Unit};

/// Moves one parameter between bounds until one result meets its target.
///
/// The parameter's configured value is the first guess. A specification named `slip` has the parameter `slip.value`,
/// its target, and the readings `slip.measured` and `slip.varied`.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct DesignSpec {
    /// The path of the parameter to move, such as `drum.temperature`.
    pub vary: String,
    /// Its lower and upper bound, in SI.
    pub between: [f64; 2],
    /// The path of the result to watch, such as `top.mole_fractions.propane`.
    pub target: String,
    /// The value that the result should have, in SI.
    pub value: f64,
}

impl DesignSpec {
    /// Moves the parameter at the path `vary` until the result at the path `target` has the given SI `value`.
    pub fn new(vary: impl Into<String>, between: [f64; 2], target: impl Into<String>, value: f64) -> Self {
        Self { vary: vary.into(), between, target: target.into(), value }
    }
}

/// A sensor whose signal is how far its reading is above a target.
pub(super) struct Deviation {
    pub(super) sensor: Sensor,
    pub(super) target: f64,
}

impl Unit for Deviation {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        self.sensor.setup(setup);
        let dimension = self.sensor.probe().quantity().dimension();
        setup.parameter(Quantity::new("value", dimension).with_nominal(self.target), self.target);
        setup.result(Quantity::new("measured", dimension));
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        self.sensor.compute(io)?;
        let (measured, target) = (io.outlet(0).values()[0], io.parameter(0));
        io.set_result(0, measured);
        io.outlet_mut(0).values_mut()[0] = measured - target;
        Ok(())
    }

    fn verify(&self, io: &mut Io<'_>) -> Result<(), Error> {
        match self.sensor.probe().read(io.inlet(0)) {
            Some(_) => Ok(()),
            None => Err(Error::Infeasible("the stream that it measures is empty".into())),
        }
    }

    fn differentiable(&self) -> Option<&dyn Differentiable> {
        Some(self)
    }
}

impl Differentiable for Deviation {
    fn differentiate(&self, d: &Derivatives<'_>) -> Result<(), Error> {
        let measured = self.sensor.probe().term(d, 0)?;
        d.set_result(0, measured);
        d.set_output(0, measured - d.parameter(0));
        Ok(())
    }
}
