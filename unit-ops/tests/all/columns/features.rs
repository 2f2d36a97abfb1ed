//! What a column can be configured to do.

use thermo_core::{Model, PhaseKind, Spec};
use unit_ops::{Column, Condenser, Stream};

use super::{BAR, Run, assert_close, depropanizer, mixture, natural_gas_liquids, stream};

/// A column with everything at once, and its feeds. It has four outlets.
pub(super) fn complex() -> (Column, [Stream; 2]) {
    let first = natural_gas_liquids();
    let second = stream(
        first.medium().mixture().unwrap(),
        &[0.0, 20.0, 5.0, 1e-9, 0.0, 0.0],
        Spec::Tp(360.0, 18.0 * BAR),
    );
    let column = Column::new(20)
        .feed(12)
        .feed(7)
        .condenser(Condenser::Partial)
        .side_draw(4, PhaseKind::Liquid, 30.0)
        .side_draw(17, PhaseKind::Vapor, 20.0)
        .pressure(16.0 * BAR)
        .stage_pressure(2, 16.3 * BAR)
        .stage_pressure(18, 17.1 * BAR)
        .efficiency(0.8)
        .stage_efficiency(12, 0.6)
        .stage_duty(3, -3e5)
        .stage_duty(15, 5e5);
    (column, [first, second])
}

#[test]
fn draws_duties_pressures_and_efficiencies_do_what_they_say() {
    let (column, feeds) = complex();
    let run = Run::new(column.reflux_ratio(5.0).bottoms_flow(150.0), &feeds, 4).unwrap();
    run.check_balances();
    let outlets = run.state.outlets();
    for (outlet, flow) in [(1, 150.0), (2, 30.0), (3, 20.0)] {
        assert_close(outlets[outlet].total_flow(), flow, 1e-11);
    }
    assert_close(run.purity(2, 1), run.fractions("liquid", 4)[1], 1e-11);
    assert_close(run.purity(3, 3), run.fractions("vapor", 17)[3], 1e-11);
    assert_eq!((outlets[0].saturation(), outlets[1].saturation()), (Some(1.0), Some(0.0)));
    for (stage, pressure) in [(1, 16.0), (2, 16.3), (10, 16.7), (18, 17.1), (20, 17.1)] {
        assert_close(run.result(&format!("pressures.{stage}")), pressure * BAR, 1e-14);
    }
    assert_eq!(run.result("stage_duties.3"), -3e5);
}

#[test]
fn a_tray_goes_its_efficiency_of_the_way_to_equilibrium() {
    for (model, names, pressure) in [
        (Model::Nrtl, ["methanol", "water"], BAR),
        (Model::PengRobinson, ["propane", "n-pentane"], 14.0 * BAR),
    ] {
        let mixture = mixture(model, &names);
        let column = Column::new(12).feed(7).pressure(pressure).efficiency(0.7).stage_efficiency(9, 0.4);
        let run = Run::solved(
            column.reflux_ratio(2.0).distillate_flow(4.0),
            &[stream(&mixture, &[4.0, 6.0], Spec::Tp(330.0, pressure))],
        );
        for stage in 2..12 {
            let bubble = mixture.flash(Spec::Pvf(pressure, 0.0), &run.fractions("liquid", stage)).unwrap();
            let [leaving, entering] = [stage, stage + 1].map(|stage| run.fractions("vapor", stage)[0]);
            let efficiency = (leaving - entering) / (bubble.phase(0).composition()[0] - entering);
            assert_close(efficiency, if stage == 9 { 0.4 } else { 0.7 }, 1e-8);
        }
    }
}

#[test]
fn any_two_specifications_give_the_same_column() {
    let feed = [natural_gas_liquids()];
    let base = Run::solved(depropanizer().reflux_ratio(3.0).distillate_flow(112.5), &feed);
    let efforts: [&dyn Fn(Column) -> Column; 6] = [
        &|column| column.reflux_ratio(3.0),
        &|column| column.reflux_flow(337.5),
        &|column| column.boilup_ratio(base.result("boilup_ratio")),
        &|column| column.condenser_duty(base.result("condenser_duty")),
        &|column| column.reboiler_duty(base.result("reboiler_duty")),
        &|column| column.bottoms_recovery("isobutane", base.recovery(1, 2)),
    ];
    let cuts: [&dyn Fn(Column) -> Column; 6] = [
        &|column| column.distillate_flow(112.5),
        &|column| column.bottoms_flow(base.state.outlets()[1].total_flow()),
        &|column| column.bottoms_purity("propane", base.purity(1, 1)),
        &|column| column.distillate_recovery("propane", base.recovery(0, 1)),
        &|column| column.stage_temperature(18, base.result("temperatures.18")),
        &|column| column.stage_temperature(24, base.result("temperatures.24")),
    ];
    for (effort, cut) in efforts.iter().flat_map(|effort| cuts.iter().map(move |cut| (effort, cut))) {
        let run = Run::solved(cut(effort(depropanizer())), &feed);
        run.state
            .outputs()
            .zip(base.state.outputs())
            .for_each(|(found, expected)| assert_close(found, expected, 1e-7));
    }
}

#[test]
fn of_two_distillates_with_one_purity_the_larger_is_found() {
    let run = Run::solved(
        depropanizer().reflux_ratio(3.0).distillate_purity("propane", 0.95),
        &[natural_gas_liquids()],
    );
    assert!(run.recovery(0, 1) > 0.95);
}

#[test]
fn a_stripper_and_a_rectifier_take_one_specification() {
    let mixture = mixture(Model::Nrtl, &["methanol", "water"]);
    let liquid = [stream(&mixture, &[5.0, 95.0], Spec::Tp(340.0, BAR))];
    let stripper = || Column::new(10).condenser(Condenser::None).feed(1).pressure(BAR);
    for column in [
        stripper().boilup_ratio(0.3),
        stripper().bottoms_purity("methanol", 1e-6),
        stripper().reboiler_duty(1e6),
    ] {
        let run = Run::solved(column, &liquid);
        run.check_equilibria(10);
        assert!(run.recovery(0, 0) > 0.99);
    }
    let vapor = [stream(&mixture, &[50.0, 50.0], Spec::Pvf(BAR, 1.0))];
    let rectifier = || Column::new(10).reboiler(false).feed(10).pressure(BAR);
    for column in [
        rectifier().reflux_ratio(3.0),
        rectifier().distillate_flow(30.0),
        rectifier().distillate_purity("methanol", 0.99),
    ] {
        let run = Run::solved(column, &vapor);
        run.check_equilibria(10);
        assert!(run.purity(0, 0) > 0.95);
    }
}

/// A trace changes neither flows nor temperatures, so Kremser's equation is exact for it.
#[test]
fn a_trace_is_absorbed_as_kremser_says() {
    let mixture = mixture(Model::Ideal, &["n-pentane", "n-hexane", "n-octane"]);
    let (stages, boiling) = (30, mixture.flash(Spec::Pvf(BAR, 0.5), &[1.0, 1e-30, 1.0]).unwrap());
    let (y, x) = (boiling.phase(0).composition(), boiling.phase(1).composition());
    let liquid = stream(&mixture, &[30.0 * x[0], 0.0, 30.0 * x[2]], Spec::Pvf(BAR, 0.0));
    let vapor = stream(&mixture, &[10.0 * y[0], 1e-20, 10.0 * y[2]], Spec::Pvf(BAR, 1.0));
    let run = Run::solved(Column::absorber(stages).feed(1).feed(stages).pressure(BAR), &[liquid, vapor]);
    let factor = 3.0 * x[1] / y[1];
    assert_close(run.recovery(0, 1), (factor - 1.0) / (factor.powi(stages as i32 + 1) - 1.0), 1e-9);
}

#[test]
fn absent_components_and_empty_feeds_change_nothing() {
    let solve = |components: &[&str], flows: &[f64], second_feed: bool| {
        let mixture = mixture(Model::Srk, components);
        let column = Column::new(15).feed(8).pressure(BAR).reflux_ratio(2.0).distillate_flow(4.0);
        let feed = stream(&mixture, flows, Spec::Tp(350.0, BAR));
        match second_feed {
            true => Run::solved(column.feed(3), &[feed, Stream::empty(&mixture)]),
            false => Run::solved(column, &[feed]),
        }
    };
    let plain = solve(&["benzene", "toluene"], &[4.0, 6.0], false);
    let padded = solve(&["hydrogen", "benzene", "toluene", "biphenyl"], &[0.0, 4.0, 6.0, 0.0], true);
    assert_close(padded.flow(0, 2), plain.flow(0, 1), 1e-10);
    assert_close(padded.result("reboiler_duty"), plain.result("reboiler_duty"), 1e-10);
    assert_eq!([padded.flow(0, 0), padded.flow(1, 3)], [0.0; 2]);
    assert_close(solve(&["benzene", "toluene"], &[10.0, 0.0], false).flow(1, 0), 6.0, 1e-12);
}

#[test]
fn an_absorber_without_its_solvent_passes_the_gas_on() {
    let mixture = mixture(Model::PengRobinson, &["methane", "propane", "n-decane"]);
    let feeds = [Stream::empty(&mixture), stream(&mixture, &[9.0, 1.0, 0.0], Spec::Tp(300.0, 20.0 * BAR))];
    let run = Run::solved(Column::absorber(5).feed(1).feed(5).pressure(20.0 * BAR), &feeds);
    assert!(run.state.outlets()[1].is_empty());
    assert!(run.state.warnings()[0].contains("stage 1 runs dry of liquid"));
}

#[test]
fn a_second_liquid_on_the_trays_earns_a_warning() {
    let mixture = mixture(Model::Unifac, &["water", "1-butanol"]);
    let column = Column::new(8).feed(3).pressure(BAR).reflux_ratio(1.0).distillate_flow(30.0);
    let run = Run::solved(column, &[stream(&mixture, &[30.0, 70.0], Spec::Tp(350.0, BAR))]);
    assert!(run.state.warnings()[0].contains("would split in two on stages 1 to"));
    let sound =
        Run::solved(depropanizer().reflux_ratio(3.0).distillate_flow(112.5), &[natural_gas_liquids()]);
    assert!(sound.state.warnings().is_empty());
}
