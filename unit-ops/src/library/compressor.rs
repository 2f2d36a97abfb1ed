//! Compression and expansion with an isentropic efficiency.

use thermo_core::{Equilibrium, Spec};

use super::conditions::Direction;
use super::quantities;
use crate::{Derivatives, Differentiable, Error, Io, PressureRule, Setup, Unit};

const PRESSURE: usize = 0;
const EFFICIENCY: usize = 1;

/// Compresses the `inlet` to a `pressure`. The result `work` is the isentropic work over the `efficiency`.
#[derive(Debug, Clone)]
pub struct Compressor(Machine);

/// Expands the `inlet` to a `pressure`. The result `work` is the isentropic work times the `efficiency`. It is
/// negative, since work counts into the fluid.
#[derive(Debug, Clone)]
pub struct Expander(Machine);

impl Compressor {
    /// A compressor with the given outlet pressure (Pa) and isentropic efficiency.
    pub fn new(pressure: f64, efficiency: f64) -> Self {
        Self(Machine { pressure, efficiency, direction: Direction::Up })
    }
}

impl Expander {
    /// An expander with the given outlet pressure (Pa) and isentropic efficiency.
    pub fn new(pressure: f64, efficiency: f64) -> Self {
        Self(Machine { pressure, efficiency, direction: Direction::Down })
    }
}

#[derive(Debug, Clone)]
struct Machine {
    pressure: f64,
    efficiency: f64,
    direction: Direction,
}

impl Machine {
    fn setup(&self, setup: &mut Setup<'_>) {
        setup.parameter(quantities::pressure(), self.pressure);
        setup.parameter(quantities::efficiency(), self.efficiency);
        setup.inlet("inlet");
        setup.outlet("outlet").pressure_by(PressureRule::Parameter(PRESSURE));
        setup.energy_input("work");
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let (inlet, pressure, efficiency) = (io.inlet(0), io.parameter(PRESSURE), io.parameter(EFFICIENCY));
        let ideal = io.with_memory(|io, isentropic: &mut Equilibrium| {
            io.flash(Spec::Ps(pressure, inlet.entropy()), inlet.flows(), isentropic)?;
            Ok::<_, Error>(isentropic.enthalpy() - inlet.enthalpy())
        })?;
        let head = if self.direction == Direction::Up { ideal / efficiency } else { ideal * efficiency };
        io.set_result(0, head * inlet.total_flow());
        io.set_outlet(0, inlet.flows().iter().copied(), Spec::Ph(pressure, inlet.enthalpy() + head))
    }
}

impl Differentiable for Machine {
    fn differentiate(&self, d: &Derivatives<'_>) -> Result<(), Error> {
        let (inlet, pressure, efficiency) = (d.inlet(0), d.parameter(PRESSURE), d.parameter(EFFICIENCY));
        let given = [pressure, d.inlet_state(0)?.entropy()];
        let isentropic = d.flash(d.block().mixture(), d.memory()?, inlet.flows(), Spec::Ps, given)?;
        let ideal = isentropic.enthalpy() - inlet.enthalpy();
        let head = if self.direction == Direction::Up { ideal / efficiency } else { ideal * efficiency };
        d.set_result(0, head * inlet.total_flow());
        d.set_outlet(0, inlet.flows(), Spec::Ph, [pressure, inlet.enthalpy() + head]).map(|_| ())
    }
}

impl Unit for Compressor {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        self.0.setup(setup);
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        self.0.compute(io)
    }

    fn verify(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let liquid = 1.0 - io.inlet(0).vapor_fraction();
        if liquid > 1e-3 {
            io.warn(format!("the compressor's inlet is {:.1} % liquid", 100.0 * liquid));
        }
        Direction::Up.verify(io, "a compressor")
    }

    fn differentiable(&self) -> Option<&dyn Differentiable> {
        Some(&self.0)
    }
}

impl Unit for Expander {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        self.0.setup(setup);
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        self.0.compute(io)
    }

    fn verify(&self, io: &mut Io<'_>) -> Result<(), Error> {
        Direction::Down.verify(io, "an expander")
    }

    fn differentiable(&self) -> Option<&dyn Differentiable> {
        Some(&self.0)
    }
}
