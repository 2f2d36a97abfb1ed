//! The three Jacobians agree, and cost what they should.

use std::sync::{Arc, Mutex};

use flowsheet_solve::{Flowsheet, Jacobian, Method, Recycle, Sequential, Setback, Solver};
use process_quantity::Dimension;
use unit_ops::{Compressor, Controller, Heater, Mixer, Pump, Splitter, Valve};

use crate::plants::*;

/// A user's own method. It takes plain Newton steps, and notes each relative to its variable's size.
#[derive(Clone, Default)]
struct Spy(Arc<Mutex<Vec<Vec<f64>>>>);

impl Method for Spy {
    fn name(&self) -> &'static str {
        "spy"
    }

    fn fresh(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn step(&mut self, recycle: &mut Recycle<'_>) -> Result<(), Setback> {
        let mut step = recycle.residual().to_vec();
        recycle.linearize()?;
        recycle.factor(0.0)?;
        recycle.solve(&mut step)?;
        self.0
            .lock()
            .unwrap()
            .push(step.iter().zip(recycle.scales()).map(|(step, scale)| step / scale).collect());
        recycle.advance(&step)
    }
}

/// The first Newton step, the number of iterations, and the unit evaluations of each Jacobian.
fn observe(plant: &Flowsheet, jacobian: Jacobian) -> (Vec<f64>, usize, f64) {
    let spy = Spy::default();
    let stats = Sequential::new().method(spy.clone()).jacobian(jacobian).solve(plant).unwrap().stats();
    let passes = (2 + stats.iterations) * plant.partitions()[0].units.len();
    let step = spy.0.lock().unwrap()[0].clone();
    (step, stats.iterations, (stats.unit_evaluations - passes) as f64 / stats.jacobians as f64)
}

#[test]
fn the_three_jacobians_agree_and_skip_what_cannot_change() {
    let mut plant = four_drums();
    let plant = plant.force_tear("r1").force_tear("r2").force_tear("r3").build().unwrap();
    let (exact, iterations, cost) = observe(&plant, Jacobian::Exact);
    assert_eq!(cost, 6.0);
    // Four components are present and no pressure can change. A drum's outlet is saturated, so its enthalpy is not free.
    // Chain: the tears r1, r2 and r3 have 5 variables each, z1 and z2 have 5, and s1, s2 and s3 have 4.
    // Tear: r1 and r2 reach 6 units and r3 reaches 3, each with 4 variables once it is on its boundary, and 5 before.
    for (jacobian, costs) in [(Jacobian::Chain, 30.0..=37.0), (Jacobian::Tear, 60.0..=75.0)] {
        let (step, perturbed_iterations, cost) = observe(&plant, jacobian);
        assert!(costs.contains(&cost), "{jacobian:?} costs {cost}");
        assert!(perturbed_iterations <= iterations + 1);
        step.iter()
            .zip(&exact)
            .for_each(|(a, b)| assert!((a - b).abs() < 1e-4 * (1.0 + b.abs()), "{jacobian:?}: {a} {b}"));
    }
}

#[test]
fn saturated_streams_are_perturbed_along_their_boundary() {
    // Across the bubble line the pump's volume flow has a kink, and across the dew line the compressor's work.
    let mut plant = Flowsheet::builder(&mixture(&["propane", "n-butane", "n-hexane"]));
    let plant = plant
        .feed("feed", feed(330.0, 5.0 * BAR, &[("propane", 3.0), ("n-butane", 3.0), ("n-hexane", 2.0)]))
        .unit("mix", Mixer::new().pressure(5.0 * BAR), ["feed", "pumped", "hot"], ["mixed"])
        .unit("drum", unit_ops::Flash::new().pressure(2.0 * BAR).duty(0.0), ["mixed"], ["vapor", "liquid"])
        .unit("liquid tee", Splitter::new([0.8, 0.2]), ["liquid"], ["suction", "bottoms"])
        .unit("pump", Pump::new(50.0 * BAR, 0.5), ["suction"], ["pumped"])
        .unit("vapor tee", Splitter::new([0.3, 0.7]), ["vapor"], ["gas", "tops"])
        .unit("compressor", Compressor::new(5.0 * BAR, 0.8), ["gas"], ["hot"])
        .build()
        .unwrap();
    let (exact, iterations, _) = observe(&plant, Jacobian::Exact);
    for jacobian in [Jacobian::Chain, Jacobian::Tear] {
        let (step, perturbed_iterations, _) = observe(&plant, jacobian);
        assert!(perturbed_iterations <= iterations + 1, "{jacobian:?}");
        step.iter()
            .zip(&exact)
            .for_each(|(a, b)| assert!((a - b).abs() < 1e-4 * (1.0 + b.abs()), "{jacobian:?}: {a} {b}"));
    }
}

#[test]
fn auto_perturbs_a_narrow_tear_and_takes_exact_derivatives_of_a_wide_one() {
    let way = |plant: &Flowsheet| plant.solve().unwrap().convergence().next().unwrap().jacobian;
    assert_eq!(way(&four_drums().build().unwrap()), Some(Jacobian::Exact));
    let controller = Controller::new(Dimension::TEMPERATURE, Dimension::POWER, 500.0).setpoint(320.0);
    let controlled = Flowsheet::builder(&mixture(&["methane", "ethane", "propane", "nitrogen"]))
        .feed(
            "gas",
            feed(
                300.0,
                30.0 * BAR,
                &[("methane", 7.0), ("ethane", 1.0), ("propane", 1.0), ("nitrogen", 1.0)],
            ),
        )
        .unit("heater", Heater::new().duty(0.0), ["gas"], ["warm"])
        .unit("valve", Valve::new(5.0 * BAR), ["warm"], ["low"])
        .measure("thermometer", "low.temperature")
        .unit("controller", controller, ["thermometer"], ["firing"])
        .manipulate("firing", "heater.duty")
        .build()
        .unwrap();
    assert_eq!((way(&controlled), controlled.partitions()[0].tear_variables), (Some(Jacobian::Tear), 1));
    let solution = controlled.solve().unwrap();
    let offset = 320.0 - solution.get("low.temperature").unwrap();
    assert!(offset > 1.0 && (solution.get("heater.duty").unwrap() / (500.0 * offset) - 1.0).abs() < 1e-6);
}
