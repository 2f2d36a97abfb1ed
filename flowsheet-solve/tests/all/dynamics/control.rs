//! Controllers, schedules, design specifications and mistakes.

use flowsheet_solve::{DesignSpec, Error, Pid};
use process_quantity::Dimension;
use unit_ops::{Characteristic, Controller, Valve};

use super::vessels::hexane_tank;
use super::*;

/// The level's distance from a half at each recorded time, after a step of 1 mol/s in a tank's feed.
fn level_response(pid: impl Fn(Pid, f64) -> Pid, expected: impl Fn(f64) -> f64) {
    let (plant, amount) = hexane_tank();
    let (mut dynamics, capacity) = (Dynamics::new(&solve(&plant)), 2.0 * amount);
    dynamics.controller("lc", pid(Pid::new("tank.level", "tank.outlet_flow"), capacity));
    let trajectory = run(dynamics.step("in.total_flow", 0.0, 11.0), &[], 2000.0);
    for (&time, level) in trajectory.times().iter().zip(trajectory.series("tank.level").unwrap()) {
        assert_relative_eq!((level - 0.5) * capacity, expected(time), epsilon = 0.02);
    }
}

#[test]
fn level_control_matches_its_closed_forms() {
    level_response(|pid, capacity| pid.gain(-capacity / 100.0), |t| 100.0 * (1.0 - (-t / 100.0).exp()));
    let critically_damped = |t: f64| t * (-t / 200.0).exp();
    level_response(|pid, capacity| pid.gain(-capacity / 100.0).integral_time(400.0), critically_damped);
    level_response(|pid, _| pid.response_time(100.0), critically_damped);
    // With the filter, the poles are the roots of 5 s² + 1.55 s + 0.01.
    let poles = [1.0, -1.0].map(|sign| (-1.55 + sign * f64::sqrt(1.55 * 1.55 - 0.2)) / 10.0);
    let mode = move |k: usize, t: f64| {
        (5.0 * poles[k] + 1.0) / (5.0 * poles[k] * (poles[k] - poles[1 - k])) * (poles[k] * t).exp()
    };
    level_response(
        |pid, capacity| pid.gain(-capacity / 100.0).derivative_time(50.0),
        |t| 100.0 + mode(0, t) + mode(1, t),
    );
}

#[test]
fn a_controller_keeps_to_its_limits_and_does_not_wind_up() {
    let (plant, amount) = hexane_tank();
    let mut dynamics = Dynamics::new(&solve(&plant));
    let pid = Pid::new("tank.level", "tank.outlet_flow")
        .gain(-amount / 25.0)
        .integral_time(200.0)
        .between(9.0, 11.0);
    dynamics.controller("lc", pid).step("lc.setpoint", 0.0, 0.8);
    let trajectory = run(&mut dynamics, &[], 2e4);
    let [levels, flows] = ["tank.level", "tank.outlet_flow"].map(|path| trajectory.series(path).unwrap());
    assert!(
        flows.iter().all(|flow| (9.0..=11.0).contains(flow)) && flows[1..40].iter().all(|&flow| flow == 9.0)
    );
    // An integral that had wound up would carry the level as far again, and flood the tank.
    assert!(levels.iter().all(|&level| level < 0.805));
    assert_relative_eq!(last(&trajectory, "tank.level"), 0.8, epsilon = 1e-6);
}

#[test]
fn a_cascade_tunes_itself() {
    let mut plant = hexane_tank().0;
    plant.unit(
        "valve",
        Valve::new(1e5).characteristic(Characteristic::EqualPercentage),
        ["out"],
        ["drained"],
    );
    let mut dynamics = Dynamics::new(&solve(&plant));
    dynamics.controller("lc", Pid::new("tank.level", "fc.setpoint").setpoint(0.6));
    dynamics.controller("fc", Pid::new("drained.mass_flow", "valve.opening").response_time(2.0));
    assert_relative_eq!(last(&run(&mut dynamics, &[], 1e5), "tank.level"), 0.6, epsilon = 1e-6);
}

#[test]
fn steps_and_ramps_take_effect_on_time() {
    let mut dynamics = Dynamics::new(&solve(&hexane_tank().0));
    dynamics.ramp("in.total_flow", [100.0, 150.0], 12.0).step("in.total_flow", 20.0, 11.0).step(
        "in.total_flow",
        150.0,
        9.0,
    );
    let trajectory =
        run(dynamics.total("fed", "in.total_flow"), &["in.total_flow".into(), "fed".into()], 200.0);
    let flows = trajectory.series("in.total_flow").unwrap();
    assert_relative_eq!(
        &[20, 21, 100, 125, 150, 151].map(|time| flows[time])[..],
        &[10.0, 11.0, 11.0, 11.5, 12.0, 9.0][..]
    );
    assert_relative_eq!(last(&trajectory, "fed"), 200.0 + 880.0 + 575.0 + 450.0, max_relative = 1e-6);
}

#[test]
fn design_specifications_and_steady_controllers_go_on_working() {
    let mut plant = separator(Flash::new().temperature(330.0).pressure(10e5));
    plant.spec(
        "rich",
        DesignSpec::new("drum.temperature", [280.0, 380.0], "gas.mole_fractions.propane", 0.25),
    );
    assert_follows_steady_states(&plant, &[("rich.value", 0.26), ("well.flows.propane", 6.5)], 3e5);

    let mut plant = separator(adiabatic());
    let thermostat = Controller::new(Dimension::TEMPERATURE, Dimension::POWER, 3e3).setpoint(330.0);
    plant
        .measure("hot", "drum.temperature")
        .unit("tc", thermostat, ["hot"], ["heat"])
        .manipulate("heat", "drum.duty");
    assert_follows_steady_states(&plant, &[("tc.setpoint", 340.0)], 4e4);
}

#[test]
fn a_recycle_without_holdup_is_torn() {
    let mut plant = well();
    plant.unit("mixer", Mixer::new(), ["well", "back"], ["mixed"]);
    plant.unit("knockout", Flash::new().temperature(340.0).pressure(20e5), ["mixed"], ["vent", "wet"]);
    plant.unit("tee", Splitter::new([0.5, 0.5]), ["wet"], ["back", "on"]);
    plant.unit("drum", adiabatic().volume(2.0), ["on"], ["gas", "oil"]);
    assert_follows_steady_states(&plant, &[("well.flows.methane", 10.0)], 4e4);
}

#[test]
fn the_loops_of_a_strong_recycle_do_not_make_it_oscillate() {
    let (mut plant, amount) = hexane_tank();
    plant.unit("mixer", Mixer::new(), ["out", "back"], ["s0"]);
    for k in 0..4 {
        plant.unit(&format!("t{k}"), Tank::new(20.0), [format!("s{k}")], [format!("s{}", k + 1)]);
    }
    plant.unit("tee", Splitter::new([0.9, 0.1]), ["s4"], ["back", "product"]);
    assert_follows_steady_states(&plant, &[("in.total_flow", 11.0)], 40.0 * amount);

    let mut plant = well();
    plant.unit("mixer", Mixer::new(), ["well", "back"], ["mixed"]);
    plant.unit("furnace", Heater::new().temperature(700.0).volume(3.0), ["mixed"], ["hot"]);
    plant.unit("quench", Heater::new().temperature(600.0).volume(3.0), ["hot"], ["warm"]);
    plant.unit("cooler", Heater::new().temperature(310.0).volume(1.0), ["warm"], ["cool"]);
    plant.unit("drum", Flash::new().pressure(20e5).duty(0.0).volume(3.0), ["cool"], ["gas", "oil"]);
    plant.unit("tee", Splitter::new([0.9, 0.1]), ["gas"], ["back", "purge"]);
    assert_follows_steady_states(&plant, &[("well.total_flow", 32.0)], 4e4);
}

#[test]
fn a_unit_without_holdup_that_becomes_infeasible_is_a_warning() {
    let plant = separator(adiabatic()).unit("valve", Valve::new(9e5), ["gas"], ["flare"]).clone();
    let trajectory = run(Dynamics::new(&solve(&plant)).step("drum.pressure", 10.0, 8e5), &[], 2000.0);
    assert!(matches!(trajectory.warnings(), [only] if only.contains("unit `valve`: a valve cannot raise")));
}

#[test]
fn mistakes_are_reported_together() {
    let steady = solve(&separator(adiabatic()));
    let mut dynamics = Dynamics::new(&steady);
    dynamics.record("drum.levle").step("drum.liquid_flow", 5.0, -1.0).step("drum.level", 5.0, 0.6);
    dynamics.ramp("well.temperature", [0.0, 10.0], 330.0).step("well.temperature", 5.0, 300.0);
    dynamics
        .controller("a", Pid::new("drum.temperature", "drum.liquid_flow"))
        .controller("b", Pid::new("x", "y").integral_time(-1.0));
    let message = dynamics.build().unwrap_err().to_string();
    for part in [
        "`level`",
        "after its change",
        "nothing follows it",
        "overlap",
        "as a schedule does",
        "times must be positive",
    ] {
        assert!(message.contains(part), "{part}: {message}");
    }
    let refusal = |plant: &Builder| Dynamics::new(&solve(plant)).build().unwrap_err().to_string();
    assert!(refusal(&well()).contains("no unit has a holdup"));
    assert!(
        refusal(&separator(Flash::new().temperature(500.0).pressure(1e5).level(0.5)))
            .contains("no liquid at steady state")
    );
    let deaf = Dynamics::new(&steady).controller("c", Pid::new("well.temperature", "drum.duty")).build();
    assert!(deaf.unwrap_err().to_string().contains("does not respond"));
    let simulation = Dynamics::new(&steady).build().unwrap();
    for run in [Run::until(f64::NAN), Run::until(1.0).interval(1e-12), Run::until(1.0).tolerance(0.0)] {
        assert!(matches!(simulation.run(&run), Err(Error::Options(_))));
    }
}
