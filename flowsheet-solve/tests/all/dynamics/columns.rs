//! Tray columns.

use flowsheet_solve::{Error, Pid, Stop};
use thermo_core::PhaseKind;
use unit_ops::{Column, Condenser};

use super::*;

const NGL: [&str; 3] = ["propane", "n-butane", "n-pentane"];

pub(super) fn tower(column: Column, products: &[&str]) -> Builder {
    let feed = Feed::new().temperature(340.0).pressure(15e5).flows(NGL.into_iter().zip([40.0, 35.0, 25.0]));
    Flowsheet::builder(&Mixture::new(Model::PengRobinson, NGL).unwrap())
        .feed("ngl", feed)
        .unit("tower", column.feed(5).pressure(14e5).tray_volume(0.2), ["ngl"], products.iter().copied())
        .clone()
}

/// With every feature that adds equations.
pub(super) fn elaborate() -> Builder {
    let column = Column::new(9).efficiency(0.7).pressure_drop(2e4).stage_duty(7, 1e5).side_draw(
        3,
        PhaseKind::Liquid,
        5.0,
    );
    tower(column.reflux_ratio(2.5).boilup_ratio(1.8), &["top", "bottom", "side"])
}

#[test]
fn a_column_follows_its_steady_states_whatever_is_specified() {
    let nine = || Column::new(9);
    let columns = [
        (nine().reflux_ratio(3.0).distillate_flow(40.0), ("tower.reflux_ratio", 3.3)),
        (nine().reflux_flow(120.0).reboiler_duty(2.4e6), ("tower.pressure", 13.5e5)),
        (nine().reflux_ratio(3.0).bottoms_flow(60.0), ("tower.bottoms_flow", 62.0)),
        (
            nine().distillate_purity("propane", 0.9).bottoms_recovery("n-butane", 0.9),
            ("tower.distillate_purity.propane", 0.91),
        ),
        (
            nine().condenser(Condenser::Partial).reflux_ratio(3.0).stage_temperature(7, 360.0),
            ("tower.stage_temperatures.7", 362.0),
        ),
        (
            nine().condenser(Condenser::Partial).reflux_flow(120.0).distillate_flow(40.0),
            ("tower.distillate_flow", 41.0),
        ),
    ];
    for (column, step) in columns {
        assert_follows_steady_states(
            &tower(column, &["top", "bottom"]),
            &[step, ("ngl.total_flow", 104.0)],
            5e6,
        );
    }
    assert_follows_steady_states(
        &elaborate(),
        &[("tower.side_draws.side", 8.0), ("tower.efficiency", 0.6)],
        2e5,
    );
}

#[test]
fn an_absorber_and_a_stripper_follow_their_steady_states() {
    let mut plant = well();
    plant.feed(
        "gas",
        Feed::new().temperature(310.0).pressure(20e5).flows([("methane", 50.0), ("propane", 10.0)]),
    );
    plant.unit(
        "absorber",
        Column::absorber(4).feed(1).feed(4).pressure(20e5).sump_volume(2.0),
        ["well", "gas"],
        ["lean", "rich"],
    );
    let stripper =
        Column::new(5).condenser(Condenser::None).feed(1).pressure(6e5).boilup_ratio(0.4).sump_volume(2.0);
    plant.unit("stripper", stripper, ["rich"], ["off", "stable"]);
    assert_follows_steady_states(&plant, &[("gas.flows.propane", 13.0), ("absorber.pressure", 19.5e5)], 5e4);
}

#[test]
fn a_column_conserves_mass_and_energy() {
    let steady = solve(&elaborate());
    let mut dynamics = Dynamics::new(&steady);
    dynamics.step("ngl.flows.propane", 10.0, 46.0);
    let stages = Vec::from_iter((1..=9).map(|stage| format!("tower.stages.{stage}")));
    let streams = [("ngl", 1.0), ("top", -1.0), ("bottom", -1.0), ("side", -1.0)];
    let powers = ["tower.condenser_duty", "tower.reboiler_duty", "tower.stage_duties.7"];
    assert_conserves(
        &mut dynamics,
        steady.flowsheet().nodes()[0].block().mixture(),
        &stages,
        &streams,
        &powers,
        false,
    );
}

#[test]
fn the_users_controllers_take_over_from_a_columns_own() {
    let steady = solve(&tower(Column::new(9).reflux_ratio(3.0).distillate_flow(40.0), &["top", "bottom"]));
    let mut dynamics = Dynamics::new(&steady);
    dynamics.controller("lc", Pid::new("tower.drum_level", "tower.distillate_flow"));
    dynamics.controller("tc", Pid::new("tower.temperatures.7", "tower.reboiler_duty"));
    let trajectory = run(dynamics.step("ngl.total_flow", 0.0, 110.0), &["top.total_flow".into()], 5e4);
    // With a ratio and a temperature held, every flow grows with the feed.
    assert_relative_eq!(last(&trajectory, "top.total_flow"), 44.0, max_relative = 1e-5);
}

#[test]
fn a_loss_of_reflux_heat_or_cooling_ends_in_an_event() {
    let steady = solve(&tower(Column::new(9).reflux_flow(120.0).reboiler_duty(2.4e6), &["top", "bottom"]));
    for lost in ["tower.reflux_flow", "tower.reboiler_duty", "tower.condenser_duty"] {
        let simulation = Dynamics::new(&steady).step(lost, 60.0, 0.0).build().unwrap();
        let Err(Error::Stopped(stopped)) = simulation.run(&Run::until(1e5)) else { panic!("{lost}") };
        assert!(matches!(stopped.cause, Stop::Limit { .. }), "{lost}: {stopped}");
    }
    // With its ratios held, the reboiler goes on raising the pressure.
    let steady = solve(&tower(Column::new(9).reflux_ratio(3.0).distillate_flow(40.0), &["top", "bottom"]));
    let simulation = Dynamics::new(&steady).step("tower.condenser_duty", 60.0, 0.0).build().unwrap();
    let message = simulation.run(&Run::until(1e4)).unwrap_err().to_string();
    assert!(message.contains("nears its critical point"), "{message}");
}

#[test]
fn loops_that_would_ring_together_are_damped() {
    let flows = [("methane", 3.0), ("benzene", 38.0), ("toluene", 13.0)];
    let stabilizer = Column::new(8).feed(3).condenser(Condenser::Partial).pressure(10e5).sump_volume(7.4);
    let stabilizer = stabilizer.stage_temperature(1, 318.0).bottoms_purity("methane", 1e-5);
    let mut plant = Flowsheet::builder(&Mixture::new(Model::PengRobinson, flows.map(|it| it.0)).unwrap());
    plant.feed("crude", Feed::new().temperature(433.0).pressure(10e5).flows(flows));
    plant.unit("stabilizer", stabilizer, ["crude"], ["fuel", "aromatics"]);
    assert_follows_steady_states(&plant, &[("crude.total_flow", 56.0)], 3e4);
}
