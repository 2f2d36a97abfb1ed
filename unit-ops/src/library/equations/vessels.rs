//! The equations of the drum, the heater, the conversion reactor and the component separator.

use thermo_core::Equilibrium;

use super::{ALL, Fluid, add_duty, equate, evaluate_inlet, inlet_places, subtract_inflow, unstarted};
use crate::library::conditions::{OutletPressure, Thermal, is_pure};
use crate::{
    ComponentSeparator, ConversionReactor, Equations, Error, Evaluation, Flash, Heater, State, Stream,
    Unknown,
};

/// Adds a stream's component flows as unknowns.
fn start_flows(stream: &Stream, unknowns: &mut Vec<Unknown>) {
    let nominal = 1e-3 * stream.total_flow();
    unknowns.extend(stream.flows().iter().map(|&flow| Unknown::extensive(flow, nominal).at_least(0.0)));
}

/// The state of a stream that flows and was flashed.
fn state_of(stream: &Stream) -> Option<&Equilibrium> {
    stream.equilibrium().filter(|_| !stream.is_empty())
}

/// A drum with one phase has no split to solve for. It is computed instead, so that a stability test finds a second
/// phase at once: a recycle may have no solution without it.
fn drum_fluid(state: &State) -> Option<Fluid<'_>> {
    Fluid::whole(state.memory()?, 0).filter(Fluid::is_split)
}

impl Equations for Flash {
    fn start(&self, state: &State, unknowns: &mut Vec<Unknown>) -> bool {
        drum_fluid(state).inspect(|fluid| fluid.start(unknowns)).is_some()
    }

    fn evaluate(&self, at: &mut Evaluation<'_>) -> Result<(), Error> {
        let (fluid, start) = drum_fluid(at.start()).zip(at.start().memory()).ok_or_else(unstarted)?;
        let kinds = |index| {
            [
                Some(Thermal::Temperature(index)),
                None,
                Some(Thermal::Duty(index)),
                Some(Thermal::VaporFraction(index)),
            ]
        };
        let settings = [self.temperature, self.pressure, self.duty, self.vapor_fraction];
        let given = (0..settings.len()).filter(|&kind| settings[kind].is_some());
        let mut rows = [fluid.temperature(), fluid.pressure()].into_iter();
        fluid.evaluate(at, at.inlet(0), |at, phases| {
            for (index, kind) in given.enumerate() {
                match kinds(index)[kind] {
                    Some(thermal) => {
                        thermal.specify(at, rows.next().ok_or_else(unstarted)?, &fluid, phases)?
                    }
                    None => equate(at, fluid.pressure(), at.parameter(index)),
                }
            }
            for outlet in 0..self.outlets {
                phases.set_outlet(at, outlet, fluid.choose(self.leaves_by(outlet, start)));
            }
            add_duty(at, at.result(0), phases);
            let found = [Some(fluid.temperature()), Some(fluid.pressure()), fluid.vapor_fraction()];
            for (index, place) in self.unspecified(found).enumerate() {
                place.into_iter().for_each(|place| at.add_value(at.result(1 + index), 1.0, place));
            }
            Ok(())
        })?
    }
}

/// The state of outlet 0, with its unknowns from the place `first`.
fn outlet_fluid(state: &State, thermal: Thermal, first: usize) -> Option<Fluid<'_>> {
    let start = state_of(&state.outlets()[0])?;
    match thermal {
        Thermal::VaporFraction(_) => Fluid::whole(start, first),
        // With no duty nothing is flashed.
        Thermal::Duty(index) if state.parameters().values()[index] == 0.0 => None,
        _ => Fluid::bulk(start, first),
    }
}

/// Writes outlet 0 and the duty for the component flows at the place `flows`.
fn evaluate_outlet(
    at: &mut Evaluation<'_>,
    (thermal, pressure): (Thermal, OutletPressure),
    flows: usize,
    first: usize,
) -> Result<(), Error> {
    let fluid = outlet_fluid(at.start(), thermal, first).ok_or_else(unstarted)?;
    pressure.specify(at, fluid.pressure())?;
    fluid.evaluate(at, flows, |at, phases| {
        phases.set_outlet(at, 0, ALL);
        add_duty(at, at.result(0), phases);
        thermal.specify(at, fluid.temperature(), &fluid, phases)
    })?
}

impl Equations for Heater {
    fn start(&self, state: &State, unknowns: &mut Vec<Unknown>) -> bool {
        // Heat that comes or goes by a port is left to `compute`.
        let is_plain = (state.inlets().len(), state.outlets().len()) == (1, 1);
        is_plain && outlet_fluid(state, self.thermal, 0).inspect(|fluid| fluid.start(unknowns)).is_some()
    }

    fn evaluate(&self, at: &mut Evaluation<'_>) -> Result<(), Error> {
        evaluate_outlet(at, (self.thermal, self.outlet_pressure), at.inlet(0), 0)
    }
}

/// The unknowns are the outlet's flows, the extents of the reactions, and the outlet's state.
impl Equations for ConversionReactor {
    fn start(&self, state: &State, unknowns: &mut Vec<Unknown>) -> bool {
        let (inlet, conversions) = (&state.inlets()[0], state.parameters().values());
        let mut flows = inlet.flows().to_vec();
        start_flows(&state.outlets()[0], unknowns);
        for (step, &conversion) in self.steps.iter().zip(conversions) {
            // A reactant that runs out is a state on the way, never the solution.
            if step.limit(conversion, |i| flows[i]).0 != step.key {
                return false;
            }
            let extent = conversion * flows[step.key] / -step.coefficients[step.key];
            unknowns.push(Unknown::extensive(extent, 1e-3 * inlet.total_flow()));
            step.apply(conversion, &mut flows);
        }
        outlet_fluid(state, self.thermal, unknowns.len()).inspect(|fluid| fluid.start(unknowns)).is_some()
    }

    fn evaluate(&self, at: &mut Evaluation<'_>) -> Result<(), Error> {
        let (values, inlet, n) = (at.values(), at.inlet(0), at.block().mixture().len());
        // The terms of a component's flow after the first reactions.
        let terms = |i: usize, reactions: usize| {
            let made =
                self.steps[..reactions].iter().zip(n..).map(move |(step, at)| (at, step.coefficients[i]));
            made.filter(|term| term.1 != 0.0).chain([(inlet + i, 1.0)])
        };
        let flow = |i, reactions| terms(i, reactions).map(|(place, nu)| nu * values[place]).sum::<f64>();
        for (index, step) in self.steps.iter().enumerate() {
            let (row, conversion, key) = (n + index, at.parameter(index), flow(step.key, index));
            if step.limit(values[conversion], |i| flow(i, index).max(0.0)).0 != step.key {
                return Err(Error::Failed("a reactant runs out".into()));
            }
            at.add_value(row, step.coefficients[step.key], row);
            let slopes = terms(step.key, index).map(|(place, nu)| (place, nu * values[conversion]));
            at.add(row, values[conversion] * key, slopes.chain([(conversion, key)]));
        }
        for i in 0..n {
            at.add_value(i, -1.0, i);
            at.add(i, flow(i, self.steps.len()), terms(i, self.steps.len()));
        }
        evaluate_outlet(at, (self.thermal, self.outlet_pressure), 0, n + self.steps.len())
    }
}

/// The states of a separator's inlet and outlets. Each outlet's flows come just before its state.
fn separator_fluids(state: &State) -> Option<[Fluid<'_>; 3]> {
    // A pure fluid keeps its enthalpy, so there is nothing to solve.
    let fed = state.inlets().first().filter(|inlet| !is_pure(inlet))?;
    let (inlet, flows) = (Fluid::bulk(state_of(fed)?, 0)?, fed.flows());
    let top = Fluid::bulk(state_of(&state.outlets()[0])?, inlet.end() + flows.len())?;
    Some([inlet, top, Fluid::bulk(state_of(&state.outlets()[1])?, top.end() + flows.len())?])
}

impl Equations for ComponentSeparator {
    fn start(&self, state: &State, unknowns: &mut Vec<Unknown>) -> bool {
        let Some([inlet, outlets @ ..]) = separator_fluids(state) else { return false };
        inlet.start(unknowns);
        for (stream, fluid) in state.outlets().iter().zip(outlets) {
            start_flows(stream, unknowns);
            fluid.start(unknowns);
        }
        true
    }

    fn evaluate(&self, at: &mut Evaluation<'_>) -> Result<(), Error> {
        let [inlet, outlets @ ..] = separator_fluids(at.start()).ok_or_else(unstarted)?;
        let (values, [fed, pressure, _], duty) = (at.values(), inlet_places(at), at.result(0));
        evaluate_inlet(at, &inlet, |_, _| ())?;
        subtract_inflow(at, duty);
        for (outlet, fluid) in outlets.iter().enumerate() {
            let (flows, sign) =
                (fluid.temperature() - (pressure - fed), if outlet == 0 { 1.0 } else { -1.0 });
            for (i, fed) in (fed..pressure).enumerate() {
                let recovery = at.parameter(i);
                let share = outlet as f64 + sign * values[recovery];
                at.add_value(flows + i, -1.0, flows + i);
                at.add(flows + i, share * values[fed], [(fed, share), (recovery, sign * values[fed])]);
            }
            equate(at, fluid.temperature(), inlet.temperature());
            equate(at, fluid.pressure(), pressure);
            fluid.evaluate(at, flows, |at, phases| {
                phases.set_outlet(at, outlet, ALL);
                phases.add_energy(at, duty);
            })?;
        }
        Ok(())
    }
}
