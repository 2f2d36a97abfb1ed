//! The equilibrium and kinetic reactors against closed forms, each other and the conformance kit.

use approx::assert_relative_eq;
use dae_integrate::Scalar;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use thermo_core::{GAS_CONSTANT, Mixture, Model, PhaseKind, REFERENCE_PRESSURE, Spec};
use unit_ops::registry::{Fields, Registry, Saver, json};
use unit_ops::{
    Block, Cstr, EquilibriumReactor, GibbsReactor, PlugFlow, PowerLaw, RateBasis, RateLaw, Reacting,
    Reaction, Stream, Tank, Unit, Workspace,
};

use crate::support::conform;

const SYNGAS: [&str; 6] = ["methane", "water", "carbon monoxide", "carbon dioxide", "hydrogen", "nitrogen"];

fn block(unit: impl Into<Box<dyn Unit>>, feed: &Stream) -> Block {
    Block::new(unit, feed.medium(), &["in"], &["out"]).unwrap()
}

fn outlet(unit: impl Into<Box<dyn Unit>>, feed: &Stream) -> Stream {
    block(unit, feed).run(&[feed]).unwrap().outlets()[0].clone()
}

fn stream(model: Model, names: &[&str], flows: &[f64], spec: Spec) -> Stream {
    Stream::new(&Mixture::new(model, names.iter().copied()).unwrap(), flows, spec).unwrap()
}

fn butanes() -> Stream {
    stream(Model::Ideal, &["n-butane", "isobutane"], &[2.0, 0.0], Spec::Tp(500.0, 1e5))
}

fn isomerization() -> Reaction {
    Reaction::new([("n-butane", -1.0), ("isobutane", 1.0)])
}

fn ethane() -> Stream {
    stream(Model::Ideal, &["ethane", "ethylene", "hydrogen"], &[3.0, 0.0, 0.0], Spec::Tp(1000.0, 2e5))
}

fn cracking() -> Reaction {
    Reaction::new([("ethane", -1.0), ("ethylene", 1.0), ("hydrogen", 1.0)])
}

fn reforming() -> EquilibriumReactor {
    let reforming = [("methane", -1.0), ("water", -1.0), ("carbon monoxide", 1.0), ("hydrogen", 3.0)];
    let shift = [("carbon monoxide", -1.0), ("water", -1.0), ("carbon dioxide", 1.0), ("hydrogen", 1.0)];
    EquilibriumReactor::new().reaction(Reaction::new(reforming)).reaction(Reaction::new(shift))
}

/// Partly vapor and partly liquid, before and after the reaction.
fn boiling_benzene() -> (Stream, Reaction) {
    let names = ["benzene", "hydrogen", "cyclohexane"];
    let feed = stream(Model::PengRobinson, &names, &[5.0, 20.0, 30.0], Spec::Tp(430.0, 30e5));
    (feed, Reaction::new([("benzene", -1.0), ("hydrogen", -3.0), ("cyclohexane", 1.0)]))
}

#[test]
fn first_order_reactions_match_their_closed_forms() {
    let (feed, rate_constant) = (butanes(), 40.0 * (-2e4 / (GAS_CONSTANT * 500.0)).exp());
    for volume in [1e-6, 0.3, 3.0] {
        let (law, damkoehler) = (PowerLaw::new(40.0, 2e4), rate_constant * volume / feed.volume_flow());
        let tank = outlet(Cstr::new(volume).reaction(isomerization(), law.clone()).temperature(500.0), &feed);
        assert_relative_eq!(tank.flows()[1], 2.0 * damkoehler / (1.0 + damkoehler), max_relative = 1e-13);
        let tube = outlet(PlugFlow::new(volume).reaction(isomerization(), law).temperature(500.0), &feed);
        assert_relative_eq!(tube.flows()[0], 2.0 * (-damkoehler).exp(), max_relative = 1e-8);
        assert_relative_eq!(tube.flows()[1], -2.0 * (-damkoehler).exp_m1(), max_relative = 1e-8);
    }
}

#[test]
fn a_gas_that_expands_as_it_reacts_matches_levenspiel() {
    let (feed, conversion, law) = (ethane(), 0.8_f64, PowerLaw::new(2.0, 0.0));
    let tank = feed.volume_flow() / 2.0 * conversion * (1.0 + conversion) / (1.0 - conversion);
    let tube = feed.volume_flow() / 2.0 * (-2.0 * (1.0 - conversion).ln() - conversion);
    let tank = outlet(Cstr::new(tank).reaction(cracking(), law.clone()).temperature(1000.0), &feed);
    let tube = outlet(PlugFlow::new(tube).reaction(cracking(), law).temperature(1000.0), &feed);
    assert_relative_eq!(tank.flows()[1], 3.0 * conversion, max_relative = 1e-12);
    assert_relative_eq!(tube.flows()[1], 3.0 * conversion, max_relative = 1e-9);
}

#[test]
fn the_pressure_falls_evenly_along_a_tube() {
    let law = PowerLaw::new(1e-5, 0.0).basis(RateBasis::PartialPressure);
    let tube = PlugFlow::new(3.0).reaction(isomerization(), law).temperature(500.0).pressure_drop(4e4);
    let left = 2.0 * (-1e-5 * 0.8e5 * 3.0 / 2.0_f64).exp();
    assert_relative_eq!(outlet(tube, &butanes()).flows()[0], left, max_relative = 1e-9);
}

#[test]
fn a_reaction_of_low_order_stops_when_its_reactant_runs_out() {
    for (order, volume, left) in [(0.0, 1.5, 0.5), (0.0, 5.0, 0.0), (0.5, 2.0, 0.5), (0.5, 9.0, 0.0)] {
        let law = PowerLaw::new(1.0, 0.0).basis(RateBasis::MoleFraction).orders([("n-butane", order)]);
        let tube = PlugFlow::new(volume).reaction(isomerization(), law).temperature(500.0);
        assert_relative_eq!(outlet(tube, &butanes()).flows(), &[left, 2.0 - left][..], epsilon = 1e-8);
    }
    let law = PowerLaw::new(1.0, 0.0).orders([("n-butane", 0.0)]);
    let tank = outlet(Cstr::new(5.0).reaction(isomerization(), law).temperature(500.0), &butanes());
    assert_relative_eq!(tank.flows(), &[0.0, 2.0][..], epsilon = 1e-9);
}

#[derive(Clone)]
struct Saturating;

impl RateLaw for Saturating {
    fn rate<S: Scalar>(&self, at: &Reacting<'_, S>) -> S {
        4.0 * at.mass_fraction(0) / (0.5 + at.mass_fraction(0))
    }
}

#[test]
fn a_users_rate_law_matches_the_integrated_michaelis_menten_equation() {
    let volume = 2.0 / 4.0 * (0.5 * 10_f64.ln() + 0.9);
    let tube = PlugFlow::new(volume).reaction(isomerization(), Saturating).temperature(500.0);
    assert_relative_eq!(outlet(tube, &butanes()).flows()[0], 0.2, max_relative = 1e-9);
}

#[test]
fn an_adiabatic_tube_is_the_limit_of_many_tanks() {
    let (feed, law) = (ethane(), PowerLaw::new(6e16, 3e5));
    let cascade = |count: i32| {
        let tank = || Cstr::new(0.02 / f64::from(count)).reaction(cracking(), law.clone()).duty(0.0);
        (0..count).fold(feed.clone(), |stream, _| outlet(tank(), &stream)).flows()[1]
    };
    let tube = outlet(PlugFlow::new(0.02).reaction(cracking(), law.clone()).duty(0.0), &feed);
    assert!(tube.temperature() < 950.0);
    assert_relative_eq!(tube.flows()[1], 2.0 * cascade(200) - cascade(100), max_relative = 1e-4);
}

#[test]
fn a_tank_ignites_and_stays_lit() {
    let cold = |temperature| {
        stream(
            Model::Ideal,
            &["ethane", "ethylene", "hydrogen"],
            &[6.0, 1.0, 3.0],
            Spec::Tp(temperature, 2e5),
        )
    };
    let hydrogenation = Reaction::new([("ethane", 1.0), ("ethylene", -1.0), ("hydrogen", -1.0)]);
    let tank = block(Cstr::new(1.0).reaction(hydrogenation, PowerLaw::new(1e9, 9e4)).duty(0.0), &cold(330.0));
    assert!(tank.run(&[&cold(330.0)]).unwrap().outlets()[0].flows()[1] > 0.9);
    let mut lit = tank.run(&[&cold(450.0)]).unwrap();
    for temperature in [420.0, 390.0, 360.0, 330.0] {
        lit.inlets_mut()[0].receive(&cold(temperature));
        tank.compute(&mut lit, &mut Workspace::default()).unwrap();
    }
    assert!(lit.outlets()[0].flows()[1] < 0.2);
}

#[test]
fn a_tube_is_smooth_in_every_component() {
    let (feed, law) = (butanes(), PowerLaw::new(1.0, 0.0));
    let left = |step: i32| {
        let volume = (18.0 + 1e-7 * f64::from(step)) * feed.volume_flow();
        outlet(PlugFlow::new(volume).reaction(isomerization(), law.clone()).temperature(500.0), &feed).flows()
            [0]
    };
    for three in (0..20).map(left).collect::<Vec<_>>().windows(3) {
        assert_relative_eq!(three[0] + three[2], 2.0 * three[1], max_relative = 2e-9, epsilon = 0.0);
    }
}

#[test]
fn a_dissociation_matches_its_given_constant() {
    for ln_k in [-200.0, -3.0, 0.5, 80.0] {
        let terms = [ln_k - 2.0 - 1000_f64.ln() - 1.0, 2000.0, 1.0, 1e-3];
        let reactor = EquilibriumReactor::new().reaction_with_constant(cracking(), terms).temperature(1000.0);
        let (flows, ratio) = (outlet(reactor, &ethane()), 2e5 / REFERENCE_PRESSURE / f64::exp(ln_k));
        let converted = (1.0 + ratio).powf(-0.5);
        let left = ratio * converted * converted / (1.0 + converted);
        assert_relative_eq!(flows.flows()[1], 3.0 * converted, max_relative = 1e-11, epsilon = 0.0);
        assert_relative_eq!(flows.flows()[0], 3.0 * left, max_relative = 1e-11, epsilon = 0.0);
    }
}

/// The JANAF tables give 1.44 for the water-gas shift at 1000 K.
#[test]
fn constants_from_formation_data_match_the_tables() {
    let feed = stream(Model::Ideal, &SYNGAS, &[1.0, 3.0, 0.0, 0.0, 0.0, 0.0], Spec::Tp(800.0, 1e5));
    for reactor in
        [GibbsReactor::new().temperature(1000.0), GibbsReactor::new().temperature(950.0).approach(50.0)]
    {
        let gas = outlet(reactor, &feed);
        let [_, water, monoxide, dioxide, hydrogen, _] = gas.flows().try_into().unwrap();
        assert_relative_eq!(dioxide * hydrogen / (monoxide * water), 1.44, max_relative = 0.02);
    }
}

#[test]
fn the_gibbs_reactor_matches_the_equilibrium_reactor() {
    let feeds =
        [[10.0, 30.0, 0.0, 0.0, 0.0, 1.0], [0.0, 0.0, 10.0, 2.0, 40.0, 0.0], [5.0, 0.0, 0.0, 5.0, 0.0, 0.0]];
    for flows in feeds {
        let feed = stream(Model::PengRobinson, &SYNGAS, &flows, Spec::Tp(700.0, 25e5));
        // Water condenses at the lowest of these.
        let isothermal =
            [330.0, 600.0, 1200.0].map(|t| (GibbsReactor::new().temperature(t), reforming().temperature(t)));
        let heated = [0.0, 1e6].map(|duty| (GibbsReactor::new().duty(duty), reforming().duty(duty)));
        for (gibbs, equilibrium) in isothermal.into_iter().chain(heated) {
            let (gibbs, equilibrium) = (outlet(gibbs, &feed), outlet(equilibrium, &feed));
            assert_relative_eq!(gibbs.values(), equilibrium.values(), max_relative = 1e-9, epsilon = 0.0);
        }
    }
}

#[test]
fn what_the_atoms_cannot_make_stays_absent() {
    let feed = stream(Model::Srk, &SYNGAS, &[0.0, 0.0, 4.0, 0.0, 0.0, 1.0], Spec::Tp(900.0, 1e5));
    assert_relative_eq!(
        outlet(GibbsReactor::new().duty(0.0), &feed).flows(),
        feed.flows(),
        epsilon = 0.0,
        max_relative = 1e-14
    );
}

/// At the minimum, the atoms are those of the feed, and each potential is the sum of those of its atoms.
#[test]
fn random_feeds_reach_equilibrium_with_no_guess() {
    let names = [
        "hydrogen",
        "oxygen",
        "nitrogen",
        "methane",
        "water",
        "carbon dioxide",
        "carbon monoxide",
        "ammonia",
        "nitric oxide",
        "methanol",
        "ethylene",
        "n-octane",
        "benzene",
    ];
    let mixture = Mixture::new(Model::PengRobinson, names).unwrap();
    let atoms = |stream: &Stream, element: &str| -> f64 {
        let counts = mixture
            .components()
            .iter()
            .map(|c| c.elements().iter().find(|e| e.0 == element).map_or(0.0, |e| e.1));
        counts.zip(stream.flows()).map(|(count, flow)| count * flow).sum()
    };
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]);
    for case in 0..300 {
        let mut flows =
            names.map(|_| f64::from(random.random_bool(0.4)) * 10_f64.powf(random.random_range(-6.0..2.0)));
        flows[case % names.len()] += 1.0;
        let at = Spec::Tp(random.random_range(250.0..1000.0), 10_f64.powf(random.random_range(4.0..7.0)));
        let feed = Stream::new(&mixture, &flows, at).unwrap();
        let reactor = GibbsReactor::new();
        let reactor = if case % 2 == 0 { reactor.duty(0.0) } else { reactor.temperature(feed.temperature()) };
        let state = block(reactor, &feed)
            .run(&[&feed])
            .unwrap_or_else(|error| panic!("{flows:?} {at:?} {case}: {error}"));
        let product = &state.outlets()[0];
        for element in ["C", "H", "O", "N"] {
            assert_relative_eq!(
                atoms(product, element),
                atoms(&feed, element),
                max_relative = 1e-11,
                epsilon = 0.0
            );
        }
        // Equilibrium of one reaction among the many is already there.
        let again = outlet(reforming().temperature(product.temperature()), product);
        assert_relative_eq!(
            again.flows(),
            product.flows(),
            max_relative = 1e-7,
            epsilon = 1e-14 * feed.total_flow()
        );
    }
}

#[track_caller]
fn assert_conforms(unit: impl Unit, feed: &Stream) {
    conform("reactor", unit, &[feed], 1);
}

#[test]
fn every_reactor_conforms_in_one_phase_and_in_two() {
    let gas = stream(Model::Srk, &SYNGAS, &[10.0, 30.0, 0.0, 1.0, 2.0, 0.0], Spec::Tp(900.0, 25e5));
    assert_conforms(GibbsReactor::new().duty(1e6).pressure_drop(1e5).approach(-10.0), &gas);
    assert_conforms(reforming().temperature(400.0), &gas);
    assert_conforms(Tank::new(1.0), &gas);
    let law = PowerLaw::new(2e3, 5e4);
    assert_conforms(Cstr::new(1.0).reaction(cracking(), law.clone()).temperature(950.0), &ethane());
    assert_conforms(PlugFlow::new(0.1).reaction(cracking(), law).temperature(950.0), &ethane());
    let (feed, reaction) = boiling_benzene();
    let law =
        PowerLaw::new(3e-2, 2e4).orders([("benzene", 0.5), ("hydrogen", 1.5)]).temperature_exponent(0.5);
    let given = EquilibriumReactor::new().reaction_with_constant(reaction.clone(), [-44.0, 1.5e4, 0.1, 1e-3]);
    assert_conforms(given.duty(-5e5), &feed);
    assert_conforms(Cstr::new(0.1).reaction(reaction.clone(), law.clone()).duty(-5e5), &feed);
    let liquid = Cstr::new(0.1).reaction(reaction.clone(), law.clone()).phase(PhaseKind::Liquid);
    assert_conforms(liquid.temperature(440.0).pressure_drop(1e5), &feed);
    assert_conforms(PlugFlow::new(0.1).reaction(reaction, law).duty(-5e5).pressure_drop(1e5), &feed);
}

#[test]
fn mistakes_are_refused_at_set_up() {
    let feed = ethane();
    let refusal =
        |unit: Box<dyn Unit>| Block::new(unit, feed.medium(), &["a"], &["b"]).unwrap_err().to_string();
    let lossy = Reaction::new([("ethane", -1.0), ("ethylene", 1.0)]);
    let tank = Cstr::new(1.0).reaction(lossy, PowerLaw::new(1.0, 0.0).orders([("ethan", 1.0)]));
    let message = refusal(tank.into());
    for part in ["does not conserve mass", "`ethan` has an order", "too few specifications"] {
        assert!(message.contains(part), "{message}");
    }
    let twice = EquilibriumReactor::new().reaction(cracking()).reaction(cracking()).duty(0.0);
    assert!(refusal(twice.into()).contains("reaction 2 is a combination"));
    let frozen = block(GibbsReactor::new().duty(-1e9), &feed).run(&[&feed]).unwrap_err();
    assert!(frozen.to_string().contains("duty"), "{frozen}");
}

#[test]
fn reactors_load_from_documents_and_save_to_them() {
    let (feed, stoichiometry) = (ethane(), json!({ "ethane": -1, "ethylene": 1, "hydrogen": 1 }));
    let by_pressure = PowerLaw::new(1e-3, 0.0).basis(RateBasis::PartialPressure).temperature_exponent(0.5);
    let cases: [(_, _, Box<dyn Unit>); 4] = [
        (
            "cstr",
            json!({ "volume": "500 L", "phase": "vapor", "reactions": [
                { "stoichiometry": stoichiometry, "factor": "120 1/min", "activation_energy": "2 kJ/mol" }] }),
            Cstr::new(0.5)
                .reaction(cracking(), PowerLaw::new(2.0, 2e3))
                .phase(PhaseKind::Vapor)
                .duty(1e4)
                .into(),
        ),
        (
            "plug-flow",
            json!({ "volume": 0.1, "reactions": [{ "stoichiometry": stoichiometry, "factor": 1e-3,
                "orders": { "ethane": 0.5 }, "basis": "partial-pressure", "temperature_exponent": 0.5 }] }),
            PlugFlow::new(0.1).reaction(cracking(), by_pressure.orders([("ethane", 0.5)])).duty(1e4).into(),
        ),
        (
            "equilibrium-reactor",
            json!({ "approach": "5 K", "reactions": [{ "stoichiometry": stoichiometry, "ln_k": [1, -900] }] }),
            EquilibriumReactor::new()
                .reaction_with_constant(cracking(), [1.0, -900.0, 0.0, 0.0])
                .approach(5.0)
                .duty(1e4)
                .into(),
        ),
        (
            "gibbs-reactor",
            json!({ "inerts": ["hydrogen"] }),
            GibbsReactor::new().inerts(["hydrogen"]).duty(1e4).into(),
        ),
    ];
    for (name, mut table, expected) in cases {
        (table["inlet"], table["outlet"], table["duty"]) = (json!("in"), json!("out"), json!("10 kW"));
        let (registry, mut table) = (Registry::new(), table.as_object().unwrap().clone());
        let (kind, expected) = (registry.unit_types().find(name).unwrap().1, outlet(expected, &feed));
        for _ in 0..2 {
            let (unit, problems) = Fields::read(&table, |fields| kind.read(fields));
            assert_eq!(problems, []);
            let block = block(unit, &feed);
            assert_relative_eq!(
                block.run(&[&feed]).unwrap().outlets()[0].values(),
                expected.values(),
                max_relative = 1e-12
            );
            let (parameters, streams, mut media) =
                (block.configured(), [["in".into()], ["out".into()]], Vec::new());
            let mut saver = Saver::new(&block, &parameters, [&streams[0], &streams[1]], &mut media);
            kind.save(&mut saver);
            table = saver.finish();
        }
    }
}
