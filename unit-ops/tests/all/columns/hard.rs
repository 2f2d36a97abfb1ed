//! Columns that are known to be hard to converge.

use thermo_core::{Model, Spec};
use unit_ops::{Column, Condenser};

use super::{BAR, Run, assert_close, mixture, natural_gas_liquids, stream};

#[test]
fn a_propylene_splitter_of_150_stages() {
    let mixture = mixture(Model::PengRobinson, &["ethane", "propylene", "propane", "isobutane"]);
    let feed = [stream(&mixture, &[0.02, 70.0, 29.5, 0.48], Spec::Pvf(19.0 * BAR, 0.0))];
    let splitter = || Column::new(150).feed(100).pressure(18.0 * BAR).pressure_drop(BAR);
    let run = Run::solved(splitter().reflux_ratio(16.0).distillate_flow(69.0), &feed);
    run.check_equilibria(150);
    assert!(run.purity(0, 1) > 0.97);
    let run =
        Run::solved(splitter().distillate_purity("propylene", 0.995).bottoms_purity("propane", 0.9), &feed);
    assert_close(run.purity(0, 1), 0.995, 1e-10);
    assert_close(run.purity(1, 2), 0.9, 1e-10);
}

#[test]
fn a_demethanizer_with_hydrogen() {
    let components = ["hydrogen", "methane", "ethylene", "ethane", "propylene", "n-butane", "n-hexane"];
    let mixture = mixture(Model::Srk, &components);
    let feed = [stream(&mixture, &[15.0, 27.0, 35.0, 8.0, 10.0, 4.0, 1.0], Spec::Tp(200.0, 32.0 * BAR))];
    let tower = || Column::new(30).feed(10).condenser(Condenser::Partial).pressure(32.0 * BAR);
    for column in [
        tower().reflux_ratio(1.0).distillate_flow(42.0),
        tower().reflux_ratio(2.0).boilup_ratio(1.0),
        tower().bottoms_purity("methane", 1e-4).bottoms_recovery("ethylene", 0.995),
    ] {
        let run = Run::solved(column, &feed);
        run.check_equilibria(30);
        assert!(run.recovery(0, 0) > 0.999_999 && run.recovery(1, 4) > 0.999_999);
        assert!(run.result("temperatures.30") - run.result("temperatures.1") > 80.0);
    }
}

#[test]
fn a_lean_oil_absorber() {
    let mixture = mixture(
        Model::PengRobinson,
        &["methane", "ethane", "propane", "n-butane", "n-pentane", "n-dodecane"],
    );
    let oil = stream(&mixture, &[0.0, 0.0, 0.0, 0.05, 0.78, 164.17], Spec::Tp(305.0, 27.6 * BAR));
    let gas = stream(&mixture, &[160.0, 370.0, 240.0, 25.0, 5.0, 0.0], Spec::Tp(314.0, 27.6 * BAR));
    for stages in [1, 6, 40] {
        let column = Column::absorber(stages).feed(1).feed(stages).pressure(27.6 * BAR);
        let run = Run::solved(column, &[oil.clone(), gas.clone()]);
        run.check_equilibria(stages);
        assert!((0..3).all(|i| run.recovery(1, i) < run.recovery(1, i + 1)));
        assert!(run.state.outlets()[1].temperature() > 314.0, "absorption gives off heat");
    }
}

#[test]
fn ethanol_and_water_close_to_the_azeotrope() {
    for model in [Model::Nrtl, Model::Uniquac, Model::Wilson, Model::Unifac] {
        let mixture = mixture(model, &["ethanol", "water"]);
        let enriches =
            |x: f64| mixture.flash(Spec::Pvf(BAR, 0.0), &[x, 1.0 - x]).unwrap().phase(0).composition()[0] > x;
        let azeotrope = (800..1000).map(|x| f64::from(x) / 1000.0).find(|&x| !enriches(x)).unwrap();
        let feed = [stream(&mixture, &[10.0, 90.0], Spec::Tp(350.0, BAR))];
        let tower = || Column::new(70).feed(62).pressure(BAR);
        let run = Run::solved(tower().reflux_ratio(12.0).distillate_flow(10.5), &feed);
        run.check_equilibria(70);
        assert!((azeotrope - 0.02..azeotrope).contains(&run.purity(0, 0)), "{model:?}");
        let near = tower().distillate_purity("ethanol", azeotrope - 0.015).bottoms_purity("ethanol", 1e-4);
        assert_close(Run::solved(near, &feed).purity(0, 0), azeotrope - 0.015, 1e-10);
        let beyond = tower().distillate_purity("ethanol", azeotrope + 0.01).bottoms_purity("ethanol", 1e-4);
        let error = Run::new(beyond, &feed, 2).err().unwrap().to_string();
        assert!(error.contains("ethanol in the distillate") && error.contains("cannot be met"), "{error}");
    }
}

#[test]
fn extractive_distillation_of_acetone_and_methanol_with_water() {
    for model in [Model::Nrtl, Model::Uniquac, Model::Wilson] {
        let mixture = mixture(model, &["acetone", "methanol", "water"]);
        let water = stream(&mixture, &[0.0, 0.0, 305.0], Spec::Tp(320.0, BAR));
        let feeds = [water, stream(&mixture, &[75.0, 75.0, 0.0], Spec::Tp(320.0, BAR))];
        let tower = || Column::new(57).feed(25).feed(40).pressure(BAR);
        let run = Run::solved(tower().reflux_ratio(3.5).distillate_flow(75.0), &feeds);
        run.check_equilibria(57);
        assert!(run.purity(0, 0) > 0.95, "the azeotrope at 0.78 is broken");
        let run = Run::solved(
            tower().distillate_purity("acetone", 0.96).distillate_recovery("acetone", 0.99),
            &feeds,
        );
        assert_close(run.recovery(0, 0), 0.99, 1e-10);
    }
}

/// With the distillate equal to the light components' feed, only the impurities place the composition front.
#[test]
fn a_cut_exactly_between_two_components() {
    for stages in [24, 60, 120, 240] {
        let column = Column::new(stages).feed(stages / 2).pressure(17.0 * BAR);
        let run =
            Run::solved(column.reflux_ratio(5.0).distillate_flow(408.0 / 3.6), &[natural_gas_liquids()]);
        assert!(run.recovery(1, 1) < 0.5 * 0.85_f64.powi(stages as i32) + 1e-9);
    }
    let mixture = mixture(Model::PengRobinson, &["n-pentane", "n-octane", "n-dodecane"]);
    for (stages, distillate) in [(20, 30.0), (40, 30.0), (40, 70.0), (100, 70.0)] {
        let column =
            Column::new(stages).feed(stages / 2).pressure(BAR).reflux_ratio(2.0).distillate_flow(distillate);
        let run = Run::solved(column, &[stream(&mixture, &[30.0, 40.0, 30.0], Spec::Pvf(BAR, 0.0))]);
        assert!(run.recovery(0, 0) > 0.9999 && run.recovery(1, 2) > 0.9999);
    }
}
