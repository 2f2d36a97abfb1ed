//! Drums, tanks, heaters and reactors.

use flowsheet_solve::{Error, Stop, Subject};
use unit_ops::{Characteristic, Valve};

use super::*;

#[test]
fn a_drum_follows_its_steady_states_under_every_pair_of_specifications() {
    let drums = [
        (adiabatic(), ("drum.pressure", 8e5)),
        (Flash::new().temperature(330.0).pressure(10e5), ("drum.temperature", 340.0)),
        (Flash::new().temperature(312.0).duty(0.0), ("drum.duty", 2e4)),
        (Flash::new().pressure(10e5).vapor_fraction(0.4), ("drum.vapor_fraction", 0.45)),
        (Flash::new().temperature(330.0).vapor_fraction(0.4), ("drum.temperature", 325.0)),
        (Flash::new().duty(0.0).vapor_fraction(0.3), ("drum.duty", 1e4)),
    ];
    for (drum, step) in drums {
        assert_follows_steady_states(&separator(drum), &[step, ("well.flows.propane", 8.0)], 4e4);
    }
}

#[test]
fn a_drum_of_gas_fills_as_the_gas_law_says_and_drains_what_condenses() {
    let mut plant = Flowsheet::builder(&Mixture::new(Model::PengRobinson, ["argon"]).unwrap());
    plant.feed("in", Feed::new().temperature(300.0).pressure(1e3).flows([("argon", 0.01)]));
    plant.unit("drum", Flash::new().pressure(1e3).duty(0.0).volume(5.0), ["in"], ["gas", "drain"]);
    let mut dynamics = Dynamics::new(&solve(&plant));
    let trajectory = run(dynamics.step("drum.vapor_flow", 0.0, 0.0), &["drum.pressure".into()], 100.0);
    // A mole flows in, and its enthalpy becomes internal energy.
    let rise = 5.0 / 3.0 * 8.314_462_618 * 300.0 / 5.0;
    assert_relative_eq!(last(&trajectory, "drum.pressure") - 1e3, rise, max_relative = 1e-3);

    let dry = separator(Flash::new().temperature(440.0).pressure(10e5));
    assert_follows_steady_states(&dry, &[("drum.temperature", 390.0), ("well.total_flow", 40.0)], 4e3);
}

#[test]
fn a_heater_follows_its_steady_states_through_a_change_of_phase() {
    let heaters = [
        (Heater::new().temperature(400.0), ("heater.temperature", 480.0)),
        (Heater::new().duty(1e5).pressure(15e5), ("heater.pressure", 12e5)),
        (Heater::new().vapor_fraction(1.0), ("heater.vapor_fraction", 0.8)),
    ];
    for (heater, step) in heaters {
        let plant = well().unit("heater", heater.volume(0.5), ["well"], ["warm"]).clone();
        assert_follows_steady_states(
            &plant,
            &[step, ("well.total_flow", 20.0), ("well.pressure", 22e5)],
            3000.0,
        );
    }
}

#[test]
fn a_reactor_with_a_recycle_follows_its_steady_states() {
    let steps = [
        ("fresh.flows.n-butane", 12.0),
        ("heater.temperature", 340.0),
        ("reactor.volume", 0.9),
        ("tee.fractions.back", 0.5),
    ];
    assert_follows_steady_states(&reactor_loop(), &steps, 1e5);
}

#[test]
fn mass_and_energy_are_conserved() {
    let steady = solve(&separator(Flash::new().temperature(330.0).pressure(10e5)));
    let mut dynamics = Dynamics::new(&steady);
    dynamics.step("well.flows.propane", 10.0, 12.0).ramp("drum.level", [100.0, 400.0], 0.7);
    let (mixture, streams) =
        (steady.flowsheet().nodes()[0].block().mixture(), [("well", 1.0), ("gas", -1.0), ("oil", -1.0)]);
    assert_conserves(&mut dynamics, mixture, &["drum".into()], &streams, &["drum.duty"], false);

    let steady = solve(&reactor_loop());
    let mut dynamics = Dynamics::new(&steady);
    dynamics.step("fresh.flows.n-octane", 10.0, 3.0).step("heater.temperature", 300.0, 350.0);
    let (mixture, streams) =
        (steady.flowsheet().nodes()[0].block().mixture(), [("fresh", 1.0), ("gas", -1.0), ("purge", -1.0)]);
    let (holdups, powers) = (
        ["heater", "reactor", "drum", "tank"].map(String::from),
        ["heater.duty", "reactor.duty", "drum.duty", "pump.work"],
    );
    assert_conserves(&mut dynamics, mixture, &holdups, &streams, &powers, true);
}

/// Ten moles a second of liquid hexane into a tank, and the tank's amount (mol).
pub(super) fn hexane_tank() -> (Builder, f64) {
    let mut plant = Flowsheet::builder(&Mixture::new(Model::Ideal, ["n-hexane", "n-heptane"]).unwrap());
    plant.feed("in", Feed::new().temperature(300.0).pressure(3e5).flows([("n-hexane", 10.0)]));
    plant.unit("tank", Tank::new(2.0), ["in"], ["out"]);
    let amount = 10.0 / solve(&plant).get("in.volume_flow").unwrap();
    (plant, amount)
}

#[test]
fn a_tank_washes_out_as_a_first_order_lag() {
    let (plant, amount) = hexane_tank();
    let mut dynamics = Dynamics::new(&solve(&plant));
    dynamics
        .step("in.flows.n-hexane", 0.0, 0.0)
        .step("in.flows.n-heptane", 0.0, 10.0)
        .parameter("tank.outlet_flow");
    let trajectory = run(&mut dynamics, &["out.flows.n-hexane".into()], 3000.0);
    for (time, flow) in trajectory.times().iter().zip(trajectory.series("out.flows.n-hexane").unwrap()) {
        assert_relative_eq!(*flow, 10.0 * (-10.0 * time / amount).exp(), max_relative = 1e-5);
    }
}

#[test]
fn a_vessel_that_runs_dry_or_floods_stops_the_run_at_that_time() {
    let stop = |plant: &Builder, path: &str, value: f64| {
        let simulation = Dynamics::new(&solve(plant)).step(path, 50.0, value).build().unwrap();
        let Err(Error::Stopped(stopped)) = simulation.run(&Run::until(1e5)) else {
            panic!("{path} did not stop it")
        };
        assert_eq!(stopped.trajectory.times().last(), Some(&stopped.time));
        stopped
    };
    let (tank, amount) = hexane_tank();
    for (outflow, event) in [(12.0, "unit `tank`: it runs dry"), (8.0, "unit `tank`: it floods")] {
        let stopped = stop(&tank, "tank.outlet_flow", outflow);
        assert_relative_eq!(stopped.time, 50.0 + 0.98 * amount / 2.0, max_relative = 1e-6);
        assert!(stopped.to_string().ends_with(event), "{stopped}");
    }
    let boiling = stop(&tank, "in.temperature", 400.0).to_string();
    assert!(boiling.contains("its contents boil"), "{boiling}");
    for (path, value, expected) in [("drum.duty", 2e6, "it runs dry"), ("drum.liquid_flow", 0.0, "it floods")]
    {
        let stopped = stop(&separator(adiabatic()), path, value);
        let Stop::Limit { subject, event, .. } = stopped.cause else { panic!("{stopped}") };
        assert_eq!((subject, event.as_str()), (Subject::Unit("drum".into()), expected));
    }
}

#[test]
fn a_drum_that_loses_its_two_phases_at_high_pressure_says_so() {
    let stop = |flows: [(&str, f64); 3], drum: Flash, (path, value): (&str, f64)| {
        let mut plant = Flowsheet::builder(&Mixture::new(Model::PengRobinson, flows.map(|it| it.0)).unwrap());
        plant.feed("in", Feed::new().temperature(300.0).pressure(20e5).flows(flows));
        plant.unit("drum", drum.volume(2.0), ["in"], ["gas", "liquid"]);
        let simulation = Dynamics::new(&solve(&plant)).ramp(path, [0.0, 5e3], value).build().unwrap();
        simulation.run(&Run::until(1e5)).unwrap_err().to_string()
    };
    let boiler = Flash::new().pressure(20e5).duty(2.4e5);
    let blocked =
        stop([("ethane", 3.0), ("propane", 10.0), ("n-butane", 3.0)], boiler, ("drum.vapor_flow", 0.0));
    assert!(blocked.contains("nears its critical point"), "{blocked}");
    let receiver = Flash::new().pressure(120e5).temperature(330.0);
    let chilled =
        stop([("methane", 10.0), ("ethane", 6.0), ("propane", 3.0)], receiver, ("drum.temperature", 220.0));
    assert!(chilled.contains("one dense phase"), "{chilled}");
}

#[test]
fn a_valve_passes_what_its_characteristic_and_its_pressure_drop_allow() {
    let shares = [
        (Characteristic::Linear, 0.8 / 0.4),
        (Characteristic::EqualPercentage, (50_f64.powf(0.8) - 1.0) / (50_f64.powf(0.4) - 1.0)),
        (Characteristic::QuickOpening, 2_f64.sqrt()),
    ];
    for (characteristic, share) in shares {
        let mut plant = hexane_tank().0;
        plant.unit(
            "valve",
            Valve::new(2e5).characteristic(characteristic).opening(0.4),
            ["out"],
            ["drained"],
        );
        let mut dynamics = Dynamics::new(&solve(&plant));
        dynamics.step("valve.opening", 0.5, 0.8).step("valve.pressure", 50.5, 2.75e5).step(
            "valve.opening",
            100.5,
            0.0,
        );
        dynamics.step("valve.opening", 150.5, 0.5).step("valve.pressure", 150.5, 4e5);
        let trajectory = run(&mut dynamics, &["drained.total_flow".into()], 200.0);
        let flows = trajectory.series("drained.total_flow").unwrap();
        assert_relative_eq!(
            &[flows[25], flows[75]][..],
            &[10.0 * share, 5.0 * share][..],
            max_relative = 1e-4
        );
        assert!(flows[125] < 1e-3 && flows[175] < 1e-2);
    }
}

#[test]
fn a_drums_loops_move_the_valves_behind_it() {
    let mut plant = separator(adiabatic());
    plant.unit("cooler", Heater::new().temperature(300.0), ["oil"], ["cool"]);
    plant.unit("lv", Valve::new(2e5).characteristic(Characteristic::Linear), ["cool"], ["stock"]);
    plant.unit("pv", Valve::new(1e5).characteristic(Characteristic::EqualPercentage), ["gas"], ["flare"]);
    assert_follows_steady_states(&plant, &[("well.total_flow", 36.0), ("drum.pressure", 9e5)], 2e4);
    let simulation = Dynamics::new(&solve(&plant)).build().unwrap();
    assert_eq!(
        Vec::from_iter(simulation.loops().map(|it| it.manipulated.as_str())),
        ["pv.opening", "lv.opening"]
    );
}
