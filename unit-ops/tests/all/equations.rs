//! Units as equations, and units that are given only so.

use approx::assert_relative_eq;
use dae_integrate::Scalar;
use process_quantity::{Dimension, Layout, Quantity};
use thermo_core::{PhaseKind, Spec};
use unit_ops::{
    ComponentSeparator, Compressor, ConversionReactor, EquationModel, EquationUnit, Error, Flash, Frame,
    Heater, Io, Pump, Reaction, Setup, Stream, Unit,
};

use crate::support::*;

/// The number of own unknowns of a unit that conforms, if it has equations for this inlet.
fn unknowns(unit: impl Unit + Clone, inlet: &Stream, outlets: usize) -> Option<usize> {
    let (state, mut list) = (conform("equations", unit.clone(), &[inlet], outlets), Vec::new());
    block(unit, &[inlet], outlets).start_equations(&state, &mut list).then_some(list.len())
}

#[test]
fn a_drum_has_its_phase_split_among_its_unknowns() {
    for (name, inlet) in hard_states() {
        let drum = Flash::new().pressure(inlet.pressure()).duty(0.0);
        // Temperature and pressure, and for each phase after the first its fraction and its K-values.
        let phases = match name {
            "vapor" | "liquid" | "solids" => None,
            "three phases" => Some(3),
            "bubble point" | "trace" => continue,
            _ => Some(2),
        };
        let expected = phases.map(|phases| 2 + (phases - 1) * (1 + inlet.flows().len()));
        assert_eq!(unknowns(drum, &inlet, 3), expected, "{name}");
    }
}

#[test]
fn the_other_simple_units_have_equations() {
    let oil = mixture(&["n-butane", "isobutane", "methane"]);
    let [gas, liquid] = [400.0, 250.0].map(|hot| stream(&oil, &[4.0, 1.0, 0.1], Spec::Tp(hot, 10e5)));
    let isomerization = Reaction::new([("n-butane", -1.0), ("isobutane", 1.0)]);
    let reactor =
        ConversionReactor::new().reaction(isomerization, "n-butane", 0.4).duty(1e3).pressure_drop(1e4);
    assert_eq!(unknowns(Heater::new().vapor_fraction(0.0), &gas, 1), Some(6));
    assert_eq!(unknowns(Compressor::new(15e5, 0.8), &gas, 1), Some(5));
    assert_eq!(unknowns(Pump::new(15e5, 0.8), &liquid, 1), Some(3));
    assert_eq!(unknowns(reactor, &gas, 1), Some(6));
    assert_eq!(unknowns(ComponentSeparator::new([("methane", 0.9), ("isobutane", 0.5)]), &gas, 2), Some(12));
}

/// An adiabatic let-down into two phases, written from its conditions of equilibrium.
struct Drum;

impl EquationModel for Drum {
    fn setup(&mut self, setup: &mut Setup<'_>) -> Layout {
        setup.inlet("inlet");
        setup.outlet("vapor");
        setup.outlet("liquid");
        setup.parameter(Quantity::new("pressure", Dimension::PRESSURE).positive(), 6e5);
        setup.result(Quantity::new("cooling", Dimension::NONE));
        Layout::from_iter([
            Quantity::new("temperature", Dimension::TEMPERATURE).positive(),
            Quantity::vector("shares", Dimension::NONE, setup.mixture().names()).between(0.0, 1.0),
        ])
    }

    fn guess(&self, io: &Io<'_>, variables: &mut [f64]) {
        variables.copy_from_slice(&[io.inlet(0).temperature(), 0.9, 0.3, 0.05]);
    }

    fn equations<S: Scalar>(&self, at: &mut Frame<'_, S>) -> Result<(), Error> {
        let (inlet, pressure, temperature) = (at.inlet(0), at.parameter(0), at.variables()[0]);
        let parts = || inlet.flows.iter().zip(&at.variables()[1..]);
        let up: Vec<_> = parts().map(|(&flow, &share)| flow * share).collect();
        let down: Vec<_> = parts().map(|(&flow, &share)| flow * (1.0 - share)).collect();
        let [rising, falling] = [&up, &down].map(|flows| flows.iter().copied().sum::<S>());
        let vapor = at.phase(PhaseKind::Vapor, temperature, pressure, &up)?;
        let liquid = at.phase(PhaseKind::Liquid, temperature, pressure, &down)?;
        at.equation(rising * vapor.enthalpy + falling * liquid.enthalpy - inlet.total_flow * inlet.enthalpy);
        for i in 0..up.len() {
            at.equation((up[i] * falling / (down[i] * rising)).ln() + vapor.ln_phi[i] - liquid.ln_phi[i]);
        }
        let before = at.flash(Spec::Ph, [inlet.pressure, inlet.enthalpy], inlet.flows)?;
        at.set_result(0, before.temperature - temperature);
        at.set_outlet(0, up, pressure, vapor.enthalpy);
        at.set_outlet(1, down, pressure, liquid.enthalpy);
        Ok(())
    }
}

#[test]
fn a_unit_given_as_equations_computes_what_a_flash_does() {
    let oil = mixture(&["methane", "propane", "n-hexane"]);
    let inlet = stream(&oil, &[3.0, 3.0, 4.0], Spec::Tp(320.0, 12e5));
    let state = conform("drum", EquationUnit::new(Drum), &[&inlet], 2);
    let expected = oil.flash(Spec::Ph(6e5, inlet.enthalpy()), inlet.flows()).unwrap();
    assert_relative_eq!(state.results()[0], 320.0 - expected.temperature(), max_relative = 1e-8);
    assert_relative_eq!(state.results()[1], expected.temperature(), max_relative = 1e-10);
    assert_relative_eq!(
        state.outlets()[0].total_flow(),
        10.0 * expected.vapor_fraction(),
        max_relative = 1e-9
    );
}

/// So many equations `x² = target` in one variable.
struct Root(usize, f64);

impl EquationModel for Root {
    fn setup(&mut self, setup: &mut Setup<'_>) -> Layout {
        setup.inlet("inlet");
        Layout::from_iter([Quantity::new("root", Dimension::NONE)])
    }

    fn guess(&self, _: &Io<'_>, _: &mut [f64]) {}

    fn equations<S: Scalar>(&self, at: &mut Frame<'_, S>) -> Result<(), Error> {
        (0..self.0).for_each(|_| at.equation(at.variables()[0].powi(2) - self.1));
        Ok(())
    }
}

#[test]
fn a_singular_guess_is_left_and_faults_are_named() {
    let inlet = perfect_gas(1.0, 300.0);
    let state = block(EquationUnit::new(Root(1, 9.0)), &[&inlet], 0).run(&[&inlet]).unwrap();
    assert_relative_eq!(state.results()[0].abs(), 3.0, max_relative = 1e-11);
    assert_eq!(
        refusal(EquationUnit::new(Root(2, 9.0)), &[&inlet], 0),
        "its equations number 2, but its variables 1"
    );
    assert!(refusal(EquationUnit::new(Root(1, -9.0)), &[&inlet], 0).contains("equation 1"));
}
