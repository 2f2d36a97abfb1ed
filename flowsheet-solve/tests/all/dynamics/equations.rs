//! A simulation as an equation set.

use dae_integrate::{Bdf, EquationSet, Method, Options, Scratch, State, Stepper};
use flowsheet_solve::Simulation;
use process_quantity::{Dimension, Quantity};
use unit_ops::dynamic::{Dynamic, Holdup, Moment, Start};
use unit_ops::{Characteristic, Io, Medium, Setup, Unit, Valve};

use super::*;

fn assert_exact_jacobian(simulation: &Simulation) {
    let mut bdf = Bdf::new(simulation, &Options::new()).unwrap();
    let (state, mut scratch) = (bdf.advance(60.0).unwrap().clone(), Scratch::default());
    let (size, entries) = (state.values().len(), simulation.pattern().entries());
    let mut slopes = vec![0.0; entries.len()];
    simulation.jacobian(state.point(), &mut scratch, &mut slopes).unwrap();
    let steps = Vec::from_iter(state.values().iter().map(|value| 1e-7 * value.abs()));
    let mut exact = vec![vec![0.0; size]; size];
    for (&(row, column), slope) in entries.iter().zip(slopes).filter(|(entry, _)| entry.1 < size) {
        exact[row][column] = slope * steps[column];
    }
    for column in 0..size {
        let [above, below] = [1.0, -1.0].map(|sign| {
            let (mut moved, mut residuals): (State, _) = (state.clone(), vec![0.0; size]);
            moved.values_mut()[column] += sign * steps[column];
            simulation.residuals(moved.point(), &mut scratch, &mut residuals).unwrap();
            residuals
        });
        for (row, exact) in exact.iter().enumerate() {
            let (change, scale) =
                (0.5 * (above[row] - below[row]), exact.iter().map(|term| term.abs()).sum::<f64>());
            assert!(
                (change - exact[column]).abs() <= 1e-4 * scale + 1e-14,
                "{} by {column}: {} for {change}",
                simulation.equation_name(row),
                exact[column]
            );
        }
    }
}

#[test]
fn the_jacobian_matches_differences() {
    let mut plant = reactor_loop();
    plant.unit("pv", Valve::new(2e5).characteristic(Characteristic::EqualPercentage), ["gas"], ["flare"]);
    assert_exact_jacobian(
        &Dynamics::new(&solve(&plant))
            .ramp("fresh.total_flow", [0.0, 90.0], 15.0)
            .variable("purge.temperature")
            .build()
            .unwrap(),
    );
    assert_exact_jacobian(
        &Dynamics::new(&solve(&columns::elaborate()))
            .ramp("ngl.total_flow", [0.0, 90.0], 110.0)
            .build()
            .unwrap(),
    );
}

#[test]
fn every_integrator_agrees_and_threads_change_no_bit() {
    let mut dynamics = Dynamics::new(&solve(&reactor_loop()));
    let simulation =
        dynamics.step("fresh.total_flow", 10.0, 14.0).record("gas.flows.isobutane").build().unwrap();
    let flow = |method, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        last(
            &pool.install(|| simulation.run(&Run::until(200.0).integrator(method))).unwrap(),
            "gas.flows.isobutane",
        )
    };
    assert_relative_eq!(flow(Method::Extrapolation, 1), flow(Method::Bdf, 1), max_relative = 1e-4);
    assert_relative_eq!(flow(Method::Euler, 1), flow(Method::Bdf, 1), max_relative = 1e-3);
    assert_eq!(flow(Method::Extrapolation, 3), flow(Method::Extrapolation, 1));
}

#[test]
fn sensitivities_match_differences() {
    let mut dynamics = Dynamics::new(&solve(&reactor_loop()));
    let simulation =
        dynamics.parameter("heater.temperature").variable("gas.mole_fractions.isobutane").build().unwrap();
    let variable = simulation.variable("gas.mole_fractions.isobutane").unwrap();
    let purity = |temperature: f64| {
        let mut bdf = Bdf::new(&simulation, &Options::new().tolerances(1e-8, 1e-9)).unwrap();
        let start = bdf.state_mut();
        start.set_directions(1);
        (start.parameters_mut()[0], start.parameter_directions_mut()[0]) = (temperature, 1.0);
        bdf.advance(300.0).map(|end| (end.values()[variable], end.sensitivities()[variable])).unwrap()
    };
    assert_relative_eq!(purity(346.0).1, (purity(346.1).0 - purity(345.9).0) / 0.2, max_relative = 1e-3);
}

/// A user's unit with a holdup of its own: a signal's first-order lag of 40 s.
struct Thermowell;

impl Unit for Thermowell {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        setup.inlet("actual").carrying(Medium::signal(Dimension::TEMPERATURE));
        setup.outlet("shown").carrying(Medium::signal(Dimension::TEMPERATURE));
    }
    fn compute(&self, io: &mut Io<'_>) -> Result<(), unit_ops::Error> {
        let actual = io.inlet(0);
        io.outlet_mut(0).receive(actual);
        Ok(())
    }
    fn dynamic(&self) -> Option<&dyn Dynamic> {
        Some(self)
    }
}

impl Dynamic for Thermowell {
    fn start(&self, start: &mut Start<'_>) -> Result<Box<dyn Holdup>, unit_ops::Error> {
        start.differential(
            Quantity::new("metal", Dimension::TEMPERATURE),
            start.steady().inlets()[0].values(),
        );
        Ok(Box::new(Self))
    }
}

impl Holdup for Thermowell {
    fn discharge(&self, now: &mut Moment<'_, '_>) -> Result<(), unit_ops::Error> {
        now.set_outlet_values(0, [now.variable(0)]);
        Ok(())
    }
    fn admit(&self, now: &mut Moment<'_, '_>) -> Result<(), unit_ops::Error> {
        now.add(0, (now.inlet_values(0)[0] - now.variable(0)) / 40.0);
        Ok(())
    }
}

#[test]
fn a_users_unit_can_have_a_holdup() {
    let plant =
        well().measure("actual", "well.temperature").unit("lag", Thermowell, ["actual"], ["shown"]).clone();
    let trajectory = run(
        Dynamics::new(&solve(&plant)).step("well.temperature", 20.0, 330.0),
        &["shown.value".into()],
        100.0,
    );
    assert_relative_eq!(
        last(&trajectory, "shown.value"),
        330.0 - 10.0 * (-2.0_f64).exp(),
        max_relative = 1e-6
    );
}
