//! How units turn their specifications into an outlet's pressure and state.

use process_quantity::{Dimension, Quantity};
use thermo_core::Spec;

use super::quantities;
use crate::{Derivatives, Error, Io, PressureRule, Setup, Stream, Term};

/// The least share of its pressure that a stream keeps, however large the drop, while a recycle is converging.
pub(crate) const LEAST_PRESSURE_SHARE: f64 = 0.01;

/// An outlet's pressure: a parameter, or the inlet's less an optional drop.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) enum OutletPressure {
    #[default]
    Inlet,
    Given(usize),
    Drop(usize),
}

impl OutletPressure {
    pub(crate) fn declare(setup: &mut Setup<'_>, pressure: Option<f64>, drop: Option<f64>) -> Self {
        if pressure.is_some() && drop.is_some() {
            setup.problem(
                "pressure_drop",
                "too many specifications: give `pressure` or `pressure_drop`, not both",
            );
        }
        match (pressure, drop) {
            (Some(pressure), _) => Self::Given(setup.parameter(quantities::pressure(), pressure)),
            (None, Some(drop)) => Self::Drop(setup.parameter(quantities::pressure_drop(), drop)),
            (None, None) => Self::Inlet,
        }
    }

    pub(crate) fn rule(self) -> PressureRule {
        if let Self::Given(index) = self {
            PressureRule::Parameter(index)
        } else {
            PressureRule::FollowsInlets
        }
    }

    pub(crate) fn value(self, io: &Io<'_>, inlet: f64) -> f64 {
        match self {
            Self::Inlet => inlet,
            Self::Given(index) => io.parameter(index),
            Self::Drop(index) => (inlet - io.parameter(index)).max(LEAST_PRESSURE_SHARE * inlet),
        }
    }

    pub(crate) fn term<'t>(self, d: &Derivatives<'t>, inlet: Term<'t>) -> Term<'t> {
        match self {
            Self::Inlet => inlet,
            Self::Given(index) => d.parameter(index),
            Self::Drop(index) => {
                let (dropped, least) = (inlet - d.parameter(index), inlet * LEAST_PRESSURE_SHARE);
                if dropped.value() >= least.value() { dropped } else { least }
            }
        }
    }

    pub(crate) fn verify(self, io: &Io<'_>, inlet: f64) -> Result<(), Error> {
        match self {
            Self::Drop(index) if inlet - io.parameter(index) < LEAST_PRESSURE_SHARE * inlet => {
                let [drop, inlet] = [io.parameter(index), inlet].map(|value| Dimension::PRESSURE.show(value));
                Err(Error::Infeasible(format!(
                    "a pressure drop of {drop} uses up the inlet's pressure of {inlet}"
                )))
            }
            _ => Ok(()),
        }
    }
}

/// Which way a device moves the pressure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Up,
    Down,
}

impl Direction {
    /// Checks that outlet 0 is on the right side of inlet 0.
    pub(crate) fn verify(self, io: &Io<'_>, device: &str) -> Result<(), Error> {
        let (inlet, outlet) = (io.inlet(0).pressure(), io.outlet(0).pressure());
        let (gain, verb) =
            if self == Self::Up { (outlet - inlet, "lower") } else { (inlet - outlet, "raise") };
        // A converged recycle may miss an equal pressure by its tolerance.
        if gain >= -1e-6 * inlet {
            return Ok(());
        }
        let [inlet, outlet] = [inlet, outlet].map(|value| Dimension::PRESSURE.show(value));
        Err(Error::Infeasible(format!("{device} cannot {verb} the pressure, here from {inlet} to {outlet}")))
    }
}

/// What fixes an outlet's state besides its pressure, with the index of that parameter.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Thermal {
    Temperature(usize),
    Duty(usize),
    VaporFraction(usize),
}

impl Default for Thermal {
    fn default() -> Self {
        Self::Duty(0)
    }
}

impl Thermal {
    /// Declares a choice between a temperature and a duty.
    pub(crate) fn declare(setup: &mut Setup<'_>, temperature: Option<f64>, duty: Option<f64>) -> Self {
        let [temperature, duty] =
            setup.choose(1, [(quantities::temperature(), temperature), (quantities::duty(), duty)]);
        temperature.map(Self::Temperature).or(duty.map(Self::Duty)).unwrap_or_default()
    }

    /// Sets outlet 0 to `flows` at `pressure`, and returns the duty (W) that takes inlet 0 there.
    pub(crate) fn apply(self, io: &mut Io<'_>, flows: &[f64], pressure: f64) -> Result<f64, Error> {
        let entering = io.inlet(0).energy_flow();
        let spec = match self {
            Self::Temperature(index) => Spec::Tp(io.parameter(index), pressure),
            Self::VaporFraction(index) => Spec::Pvf(pressure, io.parameter(index)),
            Self::Duty(index) => {
                Spec::Ph(pressure, (entering + io.parameter(index)) / flows.iter().sum::<f64>())
            }
        };
        io.set_outlet(0, flows.iter().copied(), spec)?;
        let Self::Duty(index) = self else { return Ok(io.outlet(0).energy_flow() - entering) };
        // Flash now, so that a duty that the stream cannot take is this unit's failure and not the next one's.
        let duty = io.parameter(index);
        if duty != 0.0 {
            io.flash_outlet(0).map_err(|error| impossible_duty(duty, error))?;
        }
        Ok(duty)
    }

    /// States outlet 0 as [`apply`](Self::apply) set it, and returns the duty.
    pub(crate) fn differentiate<'t>(
        self,
        d: &Derivatives<'t>,
        flows: crate::Terms<'t>,
        pressure: Term<'t>,
    ) -> Result<Term<'t>, Error> {
        let (entering, total) = (d.inlet(0).total_flow() * d.inlet(0).enthalpy(), flows.sum());
        let enthalpy = match self {
            Self::Temperature(index) => d.set_outlet(0, flows, Spec::Tp, [d.parameter(index), pressure])?,
            Self::VaporFraction(index) => {
                d.set_outlet(0, flows, Spec::Pvf, [pressure, d.parameter(index)])?
            }
            Self::Duty(index) => {
                d.set_outlet(0, flows, Spec::Ph, [pressure, (entering + d.parameter(index)) / total])?;
                return Ok(d.parameter(index));
            }
        };
        Ok(total * enthalpy - entering)
    }
}

/// Whether a stream has one component, so that temperature and pressure may not fix its state.
pub(crate) fn is_pure(stream: &Stream) -> bool {
    stream.flows().iter().filter(|&&flow| flow > 0.0).count() == 1
}

/// Declares heat or work as a result. What passes through a port is no input to the flowsheet's energy balance.
pub(crate) fn declare_energy(setup: &mut Setup<'_>, name: &'static str, through_port: bool) {
    if through_port {
        setup.result(Quantity::new(name, Dimension::POWER).with_nominal(1e3));
    } else {
        setup.energy_input(name);
    }
}

/// Checks that no power arrives at a unit through which nothing flows.
pub(crate) fn verify_unpowered(io: &Io<'_>) -> Result<(), Error> {
    let power: f64 = io.inlets().iter().map(Stream::energy_flow).sum();
    if power == 0.0 {
        return Ok(());
    }
    Err(Error::Infeasible(format!("nothing flows to take up a power of {}", Dimension::POWER.show(power))))
}

/// Blames a failed flash on the duty, if there is one.
pub(crate) fn impossible_duty(duty: f64, error: Error) -> Error {
    if duty == 0.0 {
        return error;
    }
    Error::Infeasible(format!("the stream cannot take a duty of {}: {error}", Dimension::POWER.show(duty)))
}
