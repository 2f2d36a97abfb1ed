//! The shortcut column, against closed forms and the rigorous column.

use thermo_core::{Model, Spec};
use unit_ops::{Column, Condenser, ShortcutColumn};

use super::errors::assert_infeasible;
use super::{BAR, Run, assert_close, mixture, natural_gas_liquids, stream};

#[test]
fn a_binary_has_fenskes_stages_and_the_reflux_of_its_feed_pinch() {
    let mixture = mixture(Model::Ideal, &["benzene", "toluene"]);
    let design = || ShortcutColumn::new(BAR, ("benzene", 0.98), ("toluene", 0.95)).reflux_factor(1.5);
    for vapor_fraction in [0.0, 1.0] {
        let run = Run::solved(design(), &[stream(&mixture, &[40.0, 60.0], Spec::Pvf(BAR, vapor_fraction))]);
        assert_close(run.recovery(0, 0), 0.98, 1e-14);
        assert_close(run.recovery(1, 1), 0.95, 1e-14);
        let volatility = |outlet: usize, fraction| {
            let temperature =
                stream(&mixture, run.state.outlets()[outlet].flows(), Spec::Pvf(BAR, fraction)).temperature();
            let [light, heavy] = [0, 1].map(|i| mixture.components()[i].vapor_pressure(temperature));
            light / heavy
        };
        let mean = (volatility(0, 1.0) * volatility(1, 0.0)).sqrt();
        assert_close(run.result("minimum_stages") - 1.0, (49.0_f64 * 19.0).ln() / mean.ln(), 1e-9);
        let (x, y) = if vapor_fraction == 0.0 {
            (0.4, 0.4 * mean / (0.6 + 0.4 * mean))
        } else {
            (0.4 / (0.4 + 0.6 * mean), 0.4)
        };
        assert_close(run.result("minimum_reflux_ratio"), (run.purity(0, 0) - y) / (y - x), 1e-8);
        assert_close(run.result("reflux_ratio"), 1.5 * run.result("minimum_reflux_ratio"), 1e-14);
    }
}

/// These components have nearly the equal heats of vaporization and constant volatilities that the method assumes.
#[test]
fn the_rigorous_column_confirms_the_design() {
    let mixture = mixture(Model::Srk, &["benzene", "toluene", "p-xylene", "cumene"]);
    let feed = [stream(&mixture, &[30.0, 30.0, 20.0, 20.0], Spec::Pvf(BAR, 0.2))];
    let shortcut =
        |heavy_key| ShortcutColumn::new(BAR, ("benzene", 0.99), (heavy_key, 0.99)).reflux_factor(1.4);
    let rigorous = |stages, feed_stage, condenser, heavy_key| {
        let column = Column::new(stages).feed(feed_stage).condenser(condenser).pressure(BAR);
        Run::solved(column.distillate_recovery("benzene", 0.99).bottoms_recovery(heavy_key, 0.99), &feed)
    };
    for condenser in [Condenser::Total, Condenser::Partial] {
        let design = Run::solved(shortcut("toluene").condenser(condenser), &feed);
        let [stages, feed_stage] = ["stages", "feed_stage"].map(|name| design.result(name).round() as usize);
        let built = rigorous(stages, feed_stage, condenser, "toluene");
        for name in ["reflux_ratio", "condenser_duty", "reboiler_duty"] {
            assert_close(design.result(name), built.result(name), 0.15);
        }
    }
    // A very long column runs at the minimum reflux, also with a component between the keys.
    for heavy_key in ["toluene", "p-xylene"] {
        let minimum = Run::solved(shortcut(heavy_key), &feed).result("minimum_reflux_ratio");
        assert_close(minimum, rigorous(100, 50, Condenser::Total, heavy_key).result("reflux_ratio"), 0.15);
    }
}

#[test]
fn a_key_may_be_absent() {
    let mixture = mixture(Model::Srk, &["benzene", "toluene", "p-xylene"]);
    for flows in [[0.0, 5.0, 5.0], [5.0, 0.0, 5.0], [5.0, 0.0, 0.0]] {
        let column = ShortcutColumn::new(BAR, ("benzene", 0.99), ("toluene", 0.99)).reflux_factor(1.3);
        let run = Run::solved(column, &[stream(&mixture, &flows, Spec::Tp(300.0, BAR))]);
        assert_close(run.flow(0, 0) + run.flow(0, 1), 0.99 * flows[0] + 0.01 * flows[1], 1e-13);
    }
}

#[test]
fn impossible_designs_say_why() {
    let (feed, design) = ([natural_gas_liquids()], |light, heavy| {
        ShortcutColumn::new(17.0 * BAR, (light, 0.98), (heavy, 0.98))
    });
    assert_infeasible(design("propane", "isobutane").reflux_ratio(0.5), &feed, 2, &["not above the minimum"]);
    assert_infeasible(
        design("isobutane", "propane").reflux_ratio(5.0),
        &feed,
        2,
        &["isobutane, is less volatile"],
    );
}
