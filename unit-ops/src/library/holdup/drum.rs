//! The flash drum in time: a rigid vessel with a liquid level.

use thermo_core::Equilibrium;

use super::{
    HALF_FULL, check_ports, check_volume, combine, declare_duty, declare_level, declare_outflow, is_vapor,
};
use crate::dynamic::{Dynamic, Holdup, Inventory, Moment, Start};
use crate::library::quantities;
use crate::{Error, Flash, Setup};

/// The size of a drum.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Drum {
    pub(crate) volume: Option<f64>,
    pub(crate) level: Option<f64>,
}

impl Drum {
    pub(crate) fn check(&self, setup: &mut Setup<'_>) {
        check_volume(setup, "volume", self.volume);
        match self.level.map(|level| super::level("level").check(level)) {
            Some(_) if self.volume.is_none() => setup.problem("level", "a `level` needs a `volume`"),
            Some(Err(error)) => setup.problem("level", error),
            _ => {}
        }
    }

    pub(crate) fn dynamic(&self) -> Option<&dyn Dynamic> {
        self.volume.map(|_| self as _)
    }
}

impl Flash {
    /// Gives the drum a volume (m³), and so a holdup in a simulation.
    #[must_use]
    pub fn volume(mut self, volume: f64) -> Self {
        self.holdup.volume = Some(volume);
        self
    }

    /// Sets the share of the [`volume`](Self::volume) that is liquid at steady state. The default is a half.
    #[must_use]
    pub fn level(mut self, level: f64) -> Self {
        self.holdup.level = Some(level);
        self
    }
}

struct Vessel {
    inventory: Inventory,
    volume: f64,
    /// The least outflow by which a vapor fraction is divided.
    trickle: f64,
    duty: usize,
    outflows: [usize; 2],
}

const TEMPERATURE: usize = 0;
const PRESSURE: usize = 1;
const VAPOR_FRACTION: usize = 2;
const LEVEL: usize = 3;

impl Dynamic for Drum {
    fn start(&self, start: &mut Start<'_>) -> Result<Box<dyn Holdup>, Error> {
        check_ports(start, 2)?;
        let (volume, level) = (self.volume.unwrap_or_default(), self.level.unwrap_or(HALF_FULL));
        let (contents, amount) = fill(start, [1.0 - level, level].map(|share| share * volume))?;
        let inventory = Inventory::new(start, "", contents, amount, true)?;
        let readings = [quantities::temperature(), quantities::pressure(), quantities::vapor_fraction()];
        let [temperature, pressure, vapor_fraction] = readings.map(|quantity| {
            let specified = start.parameter(quantity.name());
            let reading = start.reading(quantity);
            specified.map(|setpoint| [reading, setpoint])
        });
        let feed = start.steady().inlets()[0].total_flow();
        let (level, duty) = (declare_level(start, "level", "it", level), declare_duty(start, "duty", feed));
        let outflows = [("vapor_flow", 0), ("liquid_flow", 1)]
            .map(|(name, outlet)| declare_outflow(start, name, outlet, feed));

        // The first of what is specified takes the vapor, and the second the duty.
        let (residence_time, specified) =
            (amount / feed, [vapor_fraction, pressure, temperature].into_iter().flatten());
        for ([reading, setpoint], (handle, speed)) in specified.zip([(outflows[0], 30.0), (duty, 10.0)]) {
            start.hold(reading, setpoint, handle, residence_time / speed);
        }
        start.hold(level[0], level[1], outflows[1], residence_time / 4.0);
        Ok(Box::new(Vessel { inventory, volume, trickle: 1e-6 * feed, duty, outflows }))
    }
}

/// The state and the amount (mol) of the given volumes of the steady vapor and liquid.
fn fill(start: &Start<'_>, volumes: [f64; 2]) -> Result<(Equilibrium, f64), Error> {
    let steady =
        start.steady().memory::<Equilibrium>().ok_or_else(|| Error::Failed("it was not computed".into()))?;
    let mut phases = Vec::new();
    for (vapor, volume) in [true, false].into_iter().zip(volumes) {
        // A phase that is only just forming has no share of its own.
        let chosen = || steady.phases().filter(|phase| is_vapor(phase) == vapor);
        let share = |phase: &thermo_core::Phase<'_>| phase.fraction().max(1e-100);
        let taken: f64 = chosen().map(|phase| share(&phase) * phase.volume()).sum();
        if taken == 0.0 {
            let lacking = if vapor { "vapor" } else { "liquid" };
            return Err(Error::Infeasible(format!(
                "it has no {lacking} at steady state, so it cannot have a level"
            )));
        }
        phases.extend(
            chosen().map(|phase| (volume * share(&phase) / taken, phase.composition(), phase.enthalpy())),
        );
    }
    combine(start.block().mixture(), steady.pressure(), phases)
}

impl Holdup for Vessel {
    fn discharge(&self, now: &mut Moment<'_, '_>) -> Result<(), Error> {
        let (fluid, flows) = (self.inventory.fluid(now, None)?, self.outflows.map(|input| now.input(input)));
        for (outlet, portion) in [&fluid.vapor, &fluid.liquid].into_iter().enumerate() {
            let flow = portion.draw(flows[outlet]);
            self.inventory.release(now, &flow);
            now.set_outlet(outlet, &flow);
        }
        self.inventory.heat(now, now.input(self.duty));
        now.set_reading(TEMPERATURE, fluid.temperature);
        now.set_reading(PRESSURE, fluid.pressure);
        now.set_reading(VAPOR_FRACTION, flows[0] / (flows[0] + flows[1]).max(self.trickle));
        now.set_reading(LEVEL, fluid.liquid.volume / self.volume);
        Ok(())
    }

    fn admit(&self, now: &mut Moment<'_, '_>) -> Result<(), Error> {
        self.inventory.receive(now, &now.inlet(0));
        Ok(())
    }
}
