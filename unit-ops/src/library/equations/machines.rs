//! The equations of the compressor, the expander and the pump.

use super::{ALL, Fluid, Molar, equate, evaluate_inlet, inlet_places, unstarted};
use crate::library::compressor::Machine;
use crate::library::conditions::Direction;
use crate::library::route::Trail;
use crate::{Equations, Error, Evaluation, Pump, State, Unknown};

const PRESSURE: usize = 0;
const EFFICIENCY: usize = 1;
/// The place of the first unknown: the enthalpy that the machine adds to each mole.
const HEAD: usize = 0;

/// The state of the inlet, unless the machine has a shaft port, which is left to `compute`.
fn inlet_fluid(state: &State) -> Option<Fluid<'_>> {
    let ([inlet], [_]) = (state.inlets(), state.outlets()) else { return None };
    Fluid::bulk(inlet.equilibrium()?, HEAD + 1)
}

fn start_head(state: &State, unknowns: &mut Vec<Unknown>) {
    unknowns.push(Unknown::intensive(state.outlets()[0].enthalpy() - state.inlets()[0].enthalpy(), 1e3));
}

/// Writes the outlet and the work.
fn deliver(at: &mut Evaluation<'_>) {
    let (values, [flows, pressure, enthalpy], first) = (at.values(), inlet_places(at), at.outlet(0));
    let given = (flows..pressure).chain([at.parameter(PRESSURE), enthalpy]);
    (first..).zip(given).for_each(|(row, place)| at.add_value(row, 1.0, place));
    at.add_value(first + enthalpy - flows, 1.0, HEAD);
    let total: f64 = values[flows..pressure].iter().sum();
    let slopes = (flows..pressure).map(|place| (place, values[HEAD])).chain([(HEAD, total)]);
    at.add(at.result(0), total * values[HEAD], slopes);
}

/// The inlet's state, and the state of the same entropy at the outlet's pressure.
fn machine_fluids(state: &State) -> Option<[Fluid<'_>; 2]> {
    let inlet = inlet_fluid(state)?;
    Some([inlet, Fluid::bulk(state.memory::<Trail>()?.states.first()?, inlet.end())?])
}

impl Equations for Machine {
    fn start(&self, state: &State, unknowns: &mut Vec<Unknown>) -> bool {
        start_head(state, unknowns);
        // A polytropic path is an integral, which is left to `compute`.
        !self.stage.polytropic
            && machine_fluids(state)
                .inspect(|fluids| fluids.iter().for_each(|fluid| fluid.start(unknowns)))
                .is_some()
    }

    fn evaluate(&self, at: &mut Evaluation<'_>) -> Result<(), Error> {
        let [inlet, ideal] = machine_fluids(at.start()).ok_or_else(unstarted)?;
        let ([flows, _, enthalpy], efficiency) = (inlet_places(at), at.values()[at.parameter(EFFICIENCY)]);
        let (factor, by_efficiency) = match self.stage.direction {
            Direction::Up => (efficiency.recip(), -efficiency.powi(-2)),
            Direction::Down => (efficiency, 1.0),
        };
        evaluate_inlet(at, &inlet, |at, phases| {
            phases.add_molar(at, ideal.temperature(), -1.0, Molar::Entropy, ALL)
        })?;
        equate(at, ideal.pressure(), at.parameter(PRESSURE));
        let reached = ideal.evaluate(at, flows, |at, phases| {
            phases.add_molar(at, ideal.temperature(), 1.0, Molar::Entropy, ALL);
            phases.add_molar(at, HEAD, factor, Molar::Enthalpy, ALL)
        })?;
        at.add_value(HEAD, -factor, enthalpy);
        at.add_value(HEAD, -1.0, HEAD);
        at.slope(HEAD, at.parameter(EFFICIENCY), by_efficiency * (reached - at.values()[enthalpy]));
        deliver(at);
        Ok(())
    }
}

impl Equations for Pump {
    fn start(&self, state: &State, unknowns: &mut Vec<Unknown>) -> bool {
        start_head(state, unknowns);
        inlet_fluid(state).inspect(|fluid| fluid.start(unknowns)).is_some()
    }

    fn evaluate(&self, at: &mut Evaluation<'_>) -> Result<(), Error> {
        let (values, inlet) = (at.values(), inlet_fluid(at.start()).ok_or_else(unstarted)?);
        let [suction, discharge, efficiency] =
            [inlet_places(at)[1], at.parameter(PRESSURE), at.parameter(EFFICIENCY)];
        let lift = (values[discharge] - values[suction]) / values[efficiency];
        let volume =
            evaluate_inlet(at, &inlet, |at, phases| phases.add_molar(at, HEAD, lift, Molar::Volume, ALL))?;
        let slope = volume / values[efficiency];
        at.add(HEAD, 0.0, [(discharge, slope), (suction, -slope), (efficiency, -slope * lift)]);
        at.add_value(HEAD, -1.0, HEAD);
        deliver(at);
        Ok(())
    }
}
