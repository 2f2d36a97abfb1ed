//! The simple units as equations.
//!
//! Each unit that flashes has its states of equilibrium among the unknowns. The mixer, the splitter and the valve
//! solve nothing: their outlets less what they compute are already their equations.

mod fluid;
mod machines;
mod vessels;

pub(crate) use fluid::{ALL, Fluid, Molar, Phases};

use super::conditions::{OutletPressure, Thermal};
use crate::{Error, Evaluation};

/// The places of the first flow, the pressure and the enthalpy of inlet 0.
fn inlet_places(at: &Evaluation<'_>) -> [usize; 3] {
    let (first, n) = (at.inlet(0), at.block().mixture().len());
    [first, first + n, first + n + 1]
}

/// Writes that the unknown at `place` equals the value at `other`.
fn equate(at: &mut Evaluation<'_>, place: usize, other: usize) {
    at.add_value(place, 1.0, place);
    at.add_value(place, -1.0, other);
}

/// Takes the flow of enthalpy of inlet 0 from a row.
fn subtract_inflow(at: &mut Evaluation<'_>, row: usize) {
    let [flows, pressure, enthalpy] = inlet_places(at);
    let (total, molar) = (at.values()[flows..pressure].iter().sum::<f64>(), at.values()[enthalpy]);
    at.add(row, -total * molar, (flows..pressure).map(|place| (place, -molar)).chain([(enthalpy, -total)]));
}

/// Writes that a fluid is the state of inlet 0, and lets `work` use its phases.
fn evaluate_inlet<R>(
    at: &mut Evaluation<'_>,
    fluid: &Fluid<'_>,
    work: impl FnOnce(&mut Evaluation<'_>, &mut Phases<'_>) -> R,
) -> Result<R, Error> {
    let [flows, pressure, enthalpy] = inlet_places(at);
    equate(at, fluid.pressure(), pressure);
    at.add_value(fluid.temperature(), -1.0, enthalpy);
    fluid.evaluate(at, flows, |at, phases| {
        phases.add_molar(at, fluid.temperature(), 1.0, Molar::Enthalpy, ALL);
        work(at, phases)
    })
}

/// The error of equations that were evaluated where they had not started.
fn unstarted() -> Error {
    Error::Failed("it has no equations for this state".into())
}

impl Thermal {
    /// Writes this specification of a fluid that was made from inlet 0 into a row.
    fn specify(
        self,
        at: &mut Evaluation<'_>,
        row: usize,
        fluid: &Fluid<'_>,
        phases: &mut Phases<'_>,
    ) -> Result<(), Error> {
        match self {
            Self::Temperature(_) => at.add_value(row, 1.0, fluid.temperature()),
            Self::VaporFraction(_) => at.add_value(row, 1.0, fluid.vapor_fraction().ok_or_else(unstarted)?),
            Self::Duty(_) => add_duty(at, row, phases),
        }
        let (Self::Temperature(index) | Self::VaporFraction(index) | Self::Duty(index)) = self;
        at.add_value(row, -1.0, at.parameter(index));
        Ok(())
    }
}

/// Adds the heat that turns inlet 0 into the `phases` to a row.
fn add_duty(at: &mut Evaluation<'_>, row: usize, phases: &mut Phases<'_>) {
    phases.add_energy(at, row);
    subtract_inflow(at, row);
}

impl OutletPressure {
    /// Writes the row of the unknown pressure at `place`.
    fn specify(self, at: &mut Evaluation<'_>, place: usize) -> Result<(), Error> {
        let inlet = inlet_places(at)[1];
        match self {
            Self::Given(index) => equate(at, place, at.parameter(index)),
            Self::Inlet => equate(at, place, inlet),
            Self::Drop(index) if at.values()[at.parameter(index)] > 0.9 * at.values()[inlet] => {
                return Err(Error::Failed("its pressure drop is most of the inlet's pressure".into()));
            }
            Self::Drop(index) => {
                equate(at, place, inlet);
                at.add_value(place, 1.0, at.parameter(index));
            }
        }
        Ok(())
    }
}
