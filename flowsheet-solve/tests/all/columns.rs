//! Columns inside recycles.

use flowsheet_solve::{DesignSpec, Flowsheet, Solution};
use thermo_core::{Mixture, Model};
use unit_ops::{
    Block, Column, Condenser, ConversionReactor, Extractor, Feed, Heater, Mixer, Pump, Reaction,
    ShortcutColumn, Splitter, Unit,
};

const BAR: f64 = 1e5;

fn feed<const N: usize>(temperature: f64, pressure: f64, flows: [(&str, f64); N]) -> Feed {
    Feed::new().temperature(temperature).pressure(pressure).flows(flows)
}

/// Solves a plant and checks its balances.
#[track_caller]
fn solve(plant: &Flowsheet) -> Solution {
    let solution = plant.solve().unwrap_or_else(|error| panic!("{error}"));
    assert!(solution.balance().worst_component() < 1e-7);
    solution
}

#[track_caller]
fn assert_reads(solution: &Solution, path: &str, expected: f64, tolerance: f64) {
    let found = solution.get(path).unwrap();
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{path} is {found}, not {expected}");
}

/// The unit, started cold on the inlets that it has in the solution, gives the same outlets to the last trace.
fn assert_stands_alone(solution: &Solution, name: &str, unit: impl Unit) {
    let state = solution.unit(name).unwrap();
    let inlets: Vec<_> = state.inlets().iter().collect();
    let block = Block::new(unit, inlets[0].medium(), &vec!["in"; inlets.len()], &["top", "bottom"]).unwrap();
    for (cold, warm) in block.run(&inlets).unwrap().outlets().iter().zip(state.outlets()) {
        assert!(cold.flows().iter().zip(warm.flows()).all(|(a, b)| (a - b).abs() <= 1e-8 * b), "{name}");
    }
}

/// Acetone and methanol have an azeotrope at 78 % acetone at 1 bar, and at 37 % at 10 bar.
fn pressure_swing(low: Column, high: Column) -> Flowsheet {
    Flowsheet::builder(&Mixture::new(Model::Uniquac, ["acetone", "methanol"]).unwrap())
        .feed("feed", feed(320.0, BAR, [("acetone", 50.0), ("methanol", 50.0)]))
        .unit("low", low, ["feed", "recycle"], ["overhead", "methanol"])
        .unit("pump", Pump::new(10.0 * BAR, 0.7), ["overhead"], ["pressed"])
        .unit("high", high, ["pressed"], ["recycle", "acetone"])
        .build()
        .unwrap()
}

#[test]
fn pressure_swing_distillation_breaks_an_azeotrope() {
    let low = || Column::new(52).feed(37).feed(41).pressure(BAR).bottoms_purity("methanol", 0.995);
    let high = || Column::new(62).feed(41).pressure(10.0 * BAR).bottoms_purity("acetone", 0.994);
    let by_purities = (low().distillate_purity("acetone", 0.74), high().distillate_purity("acetone", 0.5));
    for (low, high) in [by_purities, (low().reflux_ratio(2.84), high().reflux_ratio(3.11))] {
        let solution = solve(&pressure_swing(low.clone(), high.clone()));
        // The two purities alone fix the products.
        let acetone = 100.0 * (0.5 - 0.005) / (0.994 - 0.005);
        assert_reads(&solution, "acetone.flows.acetone", 0.994 * acetone, 1e-7);
        assert_stands_alone(&solution, "low", low);
        assert_stands_alone(&solution, "high", high);
    }
}

/// Butane is isomerized, and what did not react comes back from the bottom of `tower`.
fn isomerization(tower: impl Unit) -> flowsheet_solve::Builder {
    let mixture =
        Mixture::new(Model::PengRobinson, ["propane", "isobutane", "n-butane", "isopentane"]).unwrap();
    let reaction = Reaction::new([("n-butane", -1.0), ("isobutane", 1.0)]);
    let reactor = ConversionReactor::new().reaction(reaction, "n-butane", 0.4).temperature(330.0);
    let mut plant = Flowsheet::builder(&mixture);
    plant
        .feed("feed", feed(320.0, 9.0 * BAR, [("propane", 0.2), ("n-butane", 19.7), ("isopentane", 0.1)]))
        .unit("mix", Mixer::new().pressure(9.0 * BAR), ["feed", "recycle"], ["mixed"])
        .unit("reactor", reactor, ["mixed"], ["crude"])
        .unit("tower", tower, ["crude"], ["product", "bottoms"])
        .unit("tee", Splitter::new([0.95, 0.05]), ["bottoms"], ["recycle", "purge"]);
    plant
}

fn deisobutanizer() -> Column {
    Column::new(50).feed(25).pressure(7.0 * BAR)
}

#[test]
fn a_column_in_a_reactor_loop_takes_any_specifications() {
    let by_recoveries =
        deisobutanizer().distillate_recovery("isobutane", 0.95).bottoms_recovery("n-butane", 0.98);
    let base = solve(&isomerization(by_recoveries).build().unwrap());
    let read = |path| base.get(path).unwrap();
    let total = |stream| base.stream(stream).unwrap().total_flow();
    assert_reads(&base, "crude.flows.n-butane", 0.6 * 19.7 / (1.0 - 0.6 * 0.98 * 0.95), 1e-7);
    let reflux_ratio = read("tower.reflux_ratio");
    for tower in [
        deisobutanizer().reflux_ratio(reflux_ratio).distillate_flow(total("product")),
        // This is more than the first pass brings.
        deisobutanizer().reflux_ratio(reflux_ratio).bottoms_flow(total("bottoms")),
        deisobutanizer().reflux_ratio(reflux_ratio).boilup_ratio(read("tower.boilup_ratio")),
        deisobutanizer()
            .reboiler_duty(read("tower.reboiler_duty"))
            .distillate_purity("n-butane", read("product.mole_fractions.n-butane")),
    ] {
        let solution = solve(&isomerization(tower.clone()).build().unwrap());
        assert_reads(&solution, "product.flows.isopentane", read("product.flows.isopentane"), 1e-5);
        assert_stands_alone(&solution, "tower", tower);
    }
}

#[test]
fn a_rigorous_column_takes_the_place_of_a_shortcut_one() {
    let shortcut = ShortcutColumn::new(7.0 * BAR, ("isobutane", 0.95), ("n-butane", 0.98)).reflux_factor(1.3);
    let mut plant = isomerization(shortcut);
    let design = solve(&plant.build().unwrap());
    let [stages, feed_stage] =
        ["tower.stages", "tower.feed_stage"].map(|path| design.get(path).unwrap().round() as usize);
    let tower = Column::new(stages).feed(feed_stage).pressure(7.0 * BAR);
    plant
        .replace("tower", tower.distillate_recovery("isobutane", 0.95).bottoms_recovery("n-butane", 0.98))
        .unwrap();
    let rigorous = solve(&plant.build().unwrap());
    assert_reads(&rigorous, "product.flows.isobutane", design.get("product.flows.isobutane").unwrap(), 1e-7);
    assert_reads(&rigorous, "tower.reboiler_duty", design.get("tower.reboiler_duty").unwrap(), 0.15);
}

#[test]
fn a_design_specification_moves_a_column_in_a_loop() {
    let mut plant = isomerization(deisobutanizer().reflux_ratio(8.0).distillate_flow(18.5));
    plant.spec(
        "purity",
        DesignSpec::new("tower.reflux_ratio", [5.0, 30.0], "product.mole_fractions.n-butane", 0.01),
    );
    let varied = solve(&plant.build().unwrap());
    let direct = deisobutanizer().distillate_flow(18.5).distillate_purity("n-butane", 0.01);
    let direct = solve(&isomerization(direct).build().unwrap());
    assert_reads(&varied, "tower.reboiler_duty", direct.get("tower.reboiler_duty").unwrap(), 1e-6);
}

#[test]
fn an_impossible_column_in_a_loop_says_why() {
    let plant = isomerization(deisobutanizer().reflux_ratio(8.0).distillate_flow(25.0)).build().unwrap();
    let error = plant.solve().unwrap_err().to_string();
    assert!(error.contains("tower") && error.contains("distillate flow of 25"), "{error}");
}

/// The loop holds fifty times its make-up, and the absorber has next to no oil at first.
#[test]
fn an_absorber_and_its_still_circulate_lean_oil() {
    let mixture = Mixture::new(Model::PengRobinson, ["methane", "propane", "n-butane", "n-decane"]).unwrap();
    let absorber = Column::absorber(8).feed(1).feed(8).pressure(30.0 * BAR);
    let still = Column::new(12).feed(5).condenser(Condenser::Partial).pressure(6.0 * BAR);
    let still = still.reflux_ratio(1.0).bottoms_purity("n-butane", 1e-3);
    let plant = Flowsheet::builder(&mixture)
        .feed("gas", feed(300.0, 30.0 * BAR, [("methane", 85.0), ("propane", 10.0), ("n-butane", 5.0)]))
        .feed("make-up", feed(300.0, 30.0 * BAR, [("n-decane", 0.5)]))
        .unit("mix", Mixer::new(), ["make-up", "cooled"], ["lean"])
        .unit("absorber", absorber.clone(), ["lean", "gas"], ["dry", "rich"])
        .unit("preheater", Heater::new().temperature(420.0), ["rich"], ["warm"])
        .unit("still", still.clone(), ["warm"], ["liquids", "stripped"])
        .unit("tee", Splitter::new([0.98, 0.02]), ["stripped"], ["back", "purge"])
        .unit("cooler", Heater::new().temperature(300.0).pressure(30.0 * BAR), ["back"], ["cooled"])
        .build()
        .unwrap();
    let solution = solve(&plant);
    assert!(solution.get("liquids.flows.n-butane").unwrap() > 4.5);
    assert_stands_alone(&solution, "absorber", absorber);
    assert_stands_alone(&solution, "still", still);
}

#[test]
fn extractive_distillation_recovers_its_solvent() {
    let mixture = Mixture::new(Model::Uniquac, ["acetone", "methanol", "water"]).unwrap();
    let extractive = Column::new(57).feed(25).feed(40).pressure(BAR).reflux_ratio(3.5).distillate_flow(75.0);
    let recovery = Column::new(26).feed(14).pressure(BAR).reflux_ratio(1.6).bottoms_purity("methanol", 1e-3);
    let plant = Flowsheet::builder(&mixture)
        .feed("feed", feed(320.0, BAR, [("acetone", 75.0), ("methanol", 75.0)]))
        .feed("make-up", feed(320.0, BAR, [("water", 30.0)]))
        .unit("mix", Mixer::new(), ["make-up", "cooled"], ["solvent"])
        .unit("extractive", extractive.clone(), ["solvent", "feed"], ["acetone", "wet"])
        .unit("recovery", recovery, ["wet"], ["methanol", "water"])
        .unit("tee", Splitter::new([0.9, 0.1]), ["water"], ["back", "purge"])
        .unit("cooler", Heater::new().temperature(320.0), ["back"], ["cooled"])
        .build()
        .unwrap();
    let solution = solve(&plant);
    assert!(solution.get("acetone.mole_fractions.acetone").unwrap() > 0.9);
    assert_stands_alone(&solution, "extractive", extractive);
}

#[test]
fn an_extractor_gets_its_solvent_back() {
    let mixture = Mixture::new(Model::Unifac, ["water", "acetone", "toluene"]).unwrap();
    let still = Column::new(15).feed(8).pressure(BAR).reflux_ratio(3.0).bottoms_purity("acetone", 1e-3);
    let plant = Flowsheet::builder(&mixture)
        .feed("feed", feed(300.0, BAR, [("water", 95.0), ("acetone", 5.0)]))
        .feed("make-up", feed(300.0, BAR, [("toluene", 1.0)]))
        .unit("mix", Mixer::new(), ["make-up", "cooled"], ["solvent"])
        .unit("extractor", Extractor::new(6), ["feed", "solvent"], ["extract", "water"])
        .unit("still", still, ["extract"], ["acetone", "stripped"])
        .unit("tee", Splitter::new([0.97, 0.03]), ["stripped"], ["back", "purge"])
        .unit("cooler", Heater::new().temperature(300.0), ["back"], ["cooled"])
        .build()
        .unwrap();
    let solution = solve(&plant);
    assert!(solution.get("acetone.flows.acetone").unwrap() > 4.9);
    assert_stands_alone(&solution, "extractor", Extractor::new(6));
}

/// The specified bottoms are the recycle itself, and twice all that is fed.
#[test]
fn a_loop_fills_up_to_a_specified_circulation() {
    let mixture = Mixture::new(Model::Uniquac, ["acetone", "methanol", "water"]).unwrap();
    let extractive = Column::new(57).feed(25).feed(40).pressure(BAR).reflux_ratio(3.5).distillate_flow(75.0);
    let recovery = Column::new(26).feed(14).pressure(BAR).reflux_ratio(1.6).bottoms_flow(305.0);
    let plant = Flowsheet::builder(&mixture)
        .feed("feed", feed(320.0, BAR, [("acetone", 75.0), ("methanol", 75.0)]))
        .feed("make-up", feed(320.0, BAR, [("water", 2.0)]))
        .unit("mix", Mixer::new(), ["make-up", "cooled"], ["solvent"])
        .unit("extractive", extractive, ["solvent", "feed"], ["acetone", "wet"])
        .unit("recovery", recovery.clone(), ["wet"], ["methanol", "water"])
        .unit("cooler", Heater::new().temperature(320.0), ["water"], ["cooled"])
        .build()
        .unwrap();
    let solution = solve(&plant);
    assert_reads(&solution, "methanol.total_flow", 77.0, 1e-7);
    assert_stands_alone(&solution, "recovery", recovery);
}

/// The fresh feed is too near the azeotrope for these recoveries. Only the recycle makes them possible.
#[test]
fn a_column_that_fails_on_the_fresh_feed_alone_is_stood_in_for() {
    let mixture = Mixture::new(Model::Nrtl, ["methanol", "ethanol", "water"]).unwrap();
    let fresh = || feed(330.0, BAR, [("methanol", 10.0), ("ethanol", 20.0), ("water", 10.0)]);
    let plant = |tower: Column| {
        Flowsheet::builder(&mixture)
            .feed("feed", fresh())
            .unit("tower", tower.feed(5), ["feed", "back"], ["top", "bottom"])
            .unit("tee", Splitter::new([0.8, 0.2]), ["bottom"], ["back", "product"])
            .build()
            .unwrap()
    };
    let tower = || Column::new(9).feed(5).pressure(BAR);
    let base = solve(&plant(tower().reflux_ratio(5.0).distillate_flow(33.0)));
    let recovery = |component: &str, stream: &str| {
        let [top, bottom, chosen] =
            ["top", "bottom", stream].map(|s| base.get(&format!("{s}.flows.{component}")).unwrap());
        chosen / (top + bottom)
    };
    let by_recoveries = tower()
        .distillate_recovery("ethanol", recovery("ethanol", "top"))
        .bottoms_recovery("water", recovery("water", "bottom"));
    let alone = Flowsheet::builder(&mixture)
        .feed("feed", fresh())
        .unit("tower", by_recoveries.clone(), ["feed"], ["top", "bottom"])
        .build();
    assert!(alone.unwrap().solve().is_err());
    assert_reads(&solve(&plant(by_recoveries)), "tower.reflux_ratio", 5.0, 1e-5);
}
