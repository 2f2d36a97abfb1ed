//! Columns that are wrong or impossible say why.

use thermo_core::{Model, PhaseKind, Spec};
use unit_ops::{Column, Condenser, Error, Stream, Unit};

use super::{BAR, Run, depropanizer, mixture, natural_gas_liquids, stream};

#[track_caller]
pub(super) fn assert_infeasible(unit: impl Unit, feeds: &[Stream], outlets: usize, words: &[&str]) {
    match Run::new(unit, feeds, outlets).err() {
        Some(Error::Infeasible(message)) => {
            assert!(words.iter().all(|word| message.contains(word)), "{message}")
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn an_impossible_purity_is_named() {
    let feed = [natural_gas_liquids()];
    let too_few_stages =
        depropanizer().distillate_recovery("propane", 0.9999).bottoms_recovery("isobutane", 0.9999);
    assert_infeasible(too_few_stages, &feed, 2, &["0.9999 of the propane in the distillate", "total reflux"]);
    let diluted_by_ethane = depropanizer().reflux_ratio(3.0).distillate_purity("propane", 0.995);
    assert_infeasible(
        diluted_by_ethane,
        &feed,
        2,
        &["purity of 0.995 propane in the distillate", "no further than"],
    );
    let more_than_is_fed = depropanizer().distillate_flow(150.0).distillate_purity("propane", 0.9);
    assert_infeasible(more_than_is_fed, &feed, 2, &["purity of 0.9 propane", "only 111.1"]);
}

#[test]
fn a_dry_stage_is_named() {
    let feed = natural_gas_liquids();
    let vapor = [stream(feed.medium().mixture().unwrap(), feed.flows(), Spec::Pvf(17.0 * BAR, 1.0))];
    let no_boil_up = depropanizer().reflux_ratio(0.5).distillate_flow(100.0);
    assert_infeasible(no_boil_up, &vapor, 2, &["reflux ratio of 0.5", "runs dry of vapor"]);
    let feed = [feed];
    let greedy =
        depropanizer().side_draw(5, PhaseKind::Liquid, 100.0).reflux_ratio(1.0).distillate_flow(50.0);
    assert_infeasible(greedy, &feed, 3, &["runs dry of liquid"]);
    let no_reflux = depropanizer().condenser(Condenser::None).distillate_flow(100.0);
    assert_infeasible(no_reflux, &feed, 2, &["stage 1 runs dry of liquid"]);

    let mixture = mixture(Model::PengRobinson, &["nitrogen", "n-pentane"]);
    let feeds = [[0.0, 1.0], [100.0, 0.0]].map(|flows| stream(&mixture, &flows, Spec::Tp(300.0, BAR)));
    assert_infeasible(Column::absorber(4).feed(1).feed(4).pressure(BAR), &feeds, 2, &["runs dry of liquid"]);
}

#[test]
fn products_larger_than_the_feed_are_refused() {
    let feed = [natural_gas_liquids()];
    assert_infeasible(
        depropanizer().reflux_ratio(3.0).distillate_flow(300.0),
        &feed,
        2,
        &["distillate flow of 300", "277.7"],
    );
    let drained = depropanizer().side_draw(5, PhaseKind::Liquid, 300.0).reflux_ratio(3.0).boilup_ratio(1.0);
    assert_infeasible(drained, &feed, 3, &["side draws take 300"]);
}

#[test]
fn a_pressure_above_the_critical_one_is_refused() {
    let column = depropanizer().pressure(100.0 * BAR).reflux_ratio(3.0).distillate_flow(100.0);
    assert_infeasible(column, &[natural_gas_liquids()], 2, &["do not form vapor and liquid"]);
}

#[test]
fn mistakes_in_the_configuration_are_found_before_the_solve() {
    let sound = || depropanizer().reflux_ratio(3.0).distillate_flow(100.0);
    let one = || depropanizer().reflux_ratio(3.0);
    let cases = [
        (one(), "too few specifications"),
        (sound().boilup_ratio(1.0), "too many specifications"),
        (depropanizer().distillate_flow(1.0).bottoms_flow(1.0), "follows from the other"),
        (one().distillate_purity("propan", 0.9), "did you mean `propane`"),
        (one().distillate_purity("propane", 1.0), "must be below 1"),
        (one().condenser(Condenser::None), "`reflux_ratio` needs a condenser"),
        (one().distillate_flow(f64::NAN), "distillate_flow"),
        (sound().stage_duty(24, 1.0), "names stage 24, but it takes 2 to 23"),
        (sound().stage_pressure(3, BAR).stage_pressure(3, BAR), "gives stage 3 twice"),
        (sound().stage_pressure(3, BAR).pressure_drop(1.0), "not both"),
        (sound().efficiency(0.0), "efficiency"),
        (Column::new(24).feed(12).reflux_ratio(3.0).distillate_flow(1.0), "needs a `pressure`"),
        (Column::new(24).feed(0).pressure(BAR).reflux_ratio(3.0).distillate_flow(1.0), "names stage 0"),
        (Column::new(0).feed(1), "`stages` must be from 2"),
        (Column::new(usize::MAX).feed(1), "`stages` must be from 2"),
    ];
    let feed = [natural_gas_liquids()];
    for (column, words) in cases {
        let error = Run::new(column, &feed, 2).err().unwrap();
        assert!(matches!(error, Error::Setup(_)) && error.to_string().contains(words), "{error}");
    }
}
