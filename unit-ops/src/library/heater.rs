//! Heating and cooling.

use super::conditions::{OutletPressure, Thermal};
use super::quantities;
use crate::{Derivatives, Differentiable, Error, Io, Setup, Unit};

/// Heats or cools the `inlet` to one of a temperature, a duty and a vapor fraction. The result is the `duty`.
#[derive(Debug, Clone, Default)]
pub struct Heater {
    temperature: Option<f64>,
    duty: Option<f64>,
    vapor_fraction: Option<f64>,
    pressure: Option<f64>,
    pressure_drop: Option<f64>,
    thermal: Thermal,
    outlet_pressure: OutletPressure,
}

impl Heater {
    /// A heater with no specification yet, which keeps its inlet's pressure.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the outlet temperature (K).
    #[must_use]
    pub fn temperature(self, temperature: f64) -> Self {
        Self { temperature: Some(temperature), ..self }
    }

    /// Sets the duty (W), positive into the fluid.
    #[must_use]
    pub fn duty(self, duty: f64) -> Self {
        Self { duty: Some(duty), ..self }
    }

    /// Sets the outlet's molar vapor fraction.
    #[must_use]
    pub fn vapor_fraction(self, vapor_fraction: f64) -> Self {
        Self { vapor_fraction: Some(vapor_fraction), ..self }
    }

    /// Sets the outlet pressure (Pa).
    #[must_use]
    pub fn pressure(self, pressure: f64) -> Self {
        Self { pressure: Some(pressure), ..self }
    }

    /// Sets the pressure drop (Pa).
    #[must_use]
    pub fn pressure_drop(self, pressure_drop: f64) -> Self {
        Self { pressure_drop: Some(pressure_drop), ..self }
    }
}

impl Unit for Heater {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        let candidates = [
            (quantities::temperature(), self.temperature),
            (quantities::duty(), self.duty),
            (quantities::vapor_fraction(), self.vapor_fraction),
        ];
        self.thermal = match setup.choose(1, candidates) {
            [Some(index), ..] => Thermal::Temperature(index),
            [.., Some(index)] => Thermal::VaporFraction(index),
            [_, index, _] => Thermal::Duty(index.unwrap_or_default()),
        };
        self.outlet_pressure = OutletPressure::declare(setup, self.pressure, self.pressure_drop);
        setup.inlet("inlet").balance_only();
        setup.outlet("outlet").pressure_by(self.outlet_pressure.rule());
        setup.energy_input("duty");
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let inlet = io.inlet(0);
        let duty = self.thermal.apply(io, inlet.flows(), self.outlet_pressure.value(io, inlet.pressure()))?;
        io.set_result(0, duty);
        Ok(())
    }

    fn verify(&self, io: &mut Io<'_>) -> Result<(), Error> {
        self.outlet_pressure.verify(io, io.inlet(0).pressure())
    }

    fn differentiable(&self) -> Option<&dyn Differentiable> {
        Some(self)
    }
}

impl Differentiable for Heater {
    fn differentiate(&self, d: &Derivatives<'_>) -> Result<(), Error> {
        let inlet = d.inlet(0);
        let pressure = self.outlet_pressure.term(d, inlet.pressure());
        d.set_result(0, self.thermal.differentiate(d, inlet.flows(), pressure)?);
        Ok(())
    }
}
