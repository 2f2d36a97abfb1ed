//! Formats, translators and pipes.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use thermo_core::{GAS_CONSTANT, Lumping, Mixture, Model, Spec};
use unit_ops::{Block, Conformance, Export, Import, Pipe, Probe, Stream, StreamFormat, Translator};

use crate::support::{MONATOMIC, block, conform, hard_states, mixture, perfect_gas, refusal, stream};

fn read(stream: &Stream, name: &str) -> f64 {
    Probe::new(stream.medium(), name).unwrap().read(stream).unwrap()
}

#[test]
fn every_format_goes_there_and_back() {
    let formats = [
        StreamFormat::hp("kmol/h", "kJ/kg", "psig"),
        StreamFormat::hp("t/h", "kJ/mol", "bar"),
        StreamFormat::tp("kg/h", "degF", "kPa"),
    ];
    for (name, inlet) in hard_states() {
        // Temperature and pressure lose the state of a boiling pure fluid, and the export says so.
        let boils = name == "pure in the dome";
        for (index, format) in formats.clone().map(Result::unwrap).into_iter().enumerate() {
            let exported = conform(name, Export::new(format.clone()), &[&inlet], 1);
            assert_eq!(exported.warnings().len(), usize::from(boils && index == 2));
            if exported.warnings().is_empty() {
                let import = Block::new(Import::new(format), inlet.medium(), &["in"], &["out"]).unwrap();
                let imported = Conformance::new().check(&import, &[&exported.outlets()[0]]).unwrap();
                assert_relative_eq!(imported.outlets()[0].values(), inlet.values(), max_relative = 1e-10);
                assert_relative_eq!(imported.results()[0], -exported.results()[0], max_relative = 1e-10);
            }
        }
    }
}

#[test]
fn formats_have_the_right_numbers_and_do_not_mix() {
    let gas = stream(&mixture(&["nitrogen"]), &[10.0], Spec::Tp(373.15, 301_325.0));
    let format = StreamFormat::tp("kmol/h", "degF", "barg").unwrap();
    let state = conform("export", Export::new(format.clone()), &[&gas], 1);
    assert_relative_eq!(state.outlets()[0].values(), &[36.0, 2.0, 212.0][..], max_relative = 1e-12);
    assert_ne!(
        format.medium(gas.medium()),
        StreamFormat::tp("kg/h", "degF", "barg").unwrap().medium(gas.medium())
    );
    assert!(StreamFormat::hp("kW", "kJ/kg", "bar").is_err());
}

#[test]
fn translators_conform() {
    for (name, inlet) in hard_states() {
        let components = inlet.medium().mixture().unwrap().components().iter().rev();
        let target =
            Mixture::builder(Model::Srk).component("nitrogen").components(components).build().unwrap();
        let warm = conform(name, Translator::new(&target), &[&inlet], 1);
        assert!(warm.outlets()[0].flows()[1..].iter().eq(inlet.flows().iter().rev()));
        if name == "pure in the dome" {
            assert_relative_eq!(warm.outlets()[0].vapor_fraction(), 0.4, epsilon = 1e-12);
        } else {
            assert_eq!(warm.outlets()[0].temperature(), inlet.temperature());
        }
        assert_eq!(conform(name, Translator::new(&target).keep_enthalpy(), &[&inlet], 1).results(), [0.0]);
    }
}

#[test]
fn a_component_with_no_place_is_refused_unless_it_is_mapped() {
    let (inlet, target) = (&hard_states()[2].1, mixture(&["74-82-8", "n-butane", "hexane"]));
    let message = refusal(Translator::new(&target), &[inlet], 1);
    assert!(message.contains("no place for `propane`"), "{message}");
    let mapped =
        conform("mapped", Translator::new(&target).mapping("propane", [("n-butane", 1.0)]), &[inlet], 1);
    assert_relative_eq!(mapped.outlets()[0].mass_flow(), inlet.mass_flow(), max_relative = 1e-14);
    let wrong = Translator::new(&target).mapping("propane", [("n-butane", 0.5), ("ethane", 0.1)]);
    let message = Block::new(wrong, inlet.medium(), &["in"], &["out"]).unwrap_err().to_string();
    assert!(message.contains("sum to 1") && message.contains("`ethane`"), "{message}");
}

#[test]
fn lumps_are_made_and_split_again() {
    let detailed = mixture(&["methane", "n-heptane", "n-octane", "n-decane"]);
    let oil = stream(&detailed, &[5.0, 2.0, 2.0, 1.0], Spec::Tp(350.0, 20e5));
    let lumping =
        Lumping::new(&detailed, oil.flows(), [("C7+", ["n-heptane", "n-octane", "n-decane"])]).unwrap();
    let lumped = conform("lump", Translator::new(lumping.mixture()).lumping(lumping.clone()), &[&oil], 1);
    assert_relative_eq!(lumped.outlets()[0].flows(), &[5.0, 5.0][..], max_relative = 1e-12);
    let split = conform("delump", Translator::new(&detailed).lumping(lumping), &[&lumped.outlets()[0]], 1);
    assert_relative_eq!(split.outlets()[0].values(), oil.values(), max_relative = 1e-10);
}

#[test]
fn pipes_conform() {
    for (name, inlet) in hard_states() {
        let line = Pipe::new().length(200.0).diameter(0.06).segments(3);
        let exposed = |pipe: Pipe| pipe.heat_transfer_coefficient(12.0).ambient_temperature(280.0);
        conform(name, Pipe::new(), &[&inlet], 1);
        conform(name, Pipe::new().pressure_drop(2e4).heat_loss(5e3), &[&inlet], 1);
        conform(name, exposed(line.clone().pressure_drop(2e4)), &[&inlet], 1);
        conform(name, exposed(line.clone().diameter(0.1).rise(-5.0)), &[&inlet], 1);
        conform(name, line.diameter(0.1).heat_loss(1e3).roughness(0.0), &[&inlet], 1);
    }
}

#[test]
fn liquids_follow_poiseuille_colebrook_and_their_weight() {
    let (water, diameter, length) = (mixture(&["water"]), 0.05, 100.0);
    for flow in [1.0, 300.0] {
        let inlet = stream(&water, &[flow], Spec::Tp(300.0, 20e5));
        let (density, speed) =
            (read(&inlet, "density"), inlet.volume_flow() / (0.25 * PI * diameter * diameter));
        let reynolds = density * speed * diameter / read(&inlet, "viscosity");
        let colebrook =
            (0..50).fold(8.0, |x: f64, _| -2.0 * (4.5e-5 / diameter / 3.7 + 2.51 * x / reynolds).log10());
        // Churchill's formula is a fit to Colebrook's, good to about 1 %.
        let (factor, tolerance) =
            if reynolds < 1e3 { (64.0 / reynolds, 1e-6) } else { (colebrook.powi(-2), 1e-2) };
        let pipe = Pipe::new().length(length).diameter(diameter);
        let level = conform("level", pipe.clone(), &[&inlet], 1).results()[1];
        assert_relative_eq!(
            level,
            factor * length / diameter * 0.5 * density * speed * speed,
            max_relative = tolerance
        );
        let riser = conform("riser", pipe.rise(30.0), &[&inlet], 1);
        assert_relative_eq!(riser.results()[1] - level, density * 9.80665 * 30.0, max_relative = 1e-4);
        assert_relative_eq!(riser.outlets()[0].temperature(), 300.0, epsilon = 0.1);
    }
}

#[test]
fn a_perfect_gas_cools_exponentially_and_loses_its_squared_pressure_evenly() {
    for flow in [1e-6, 0.5, 50.0] {
        let pipe = Pipe::new().length(10.0).diameter(0.1).pressure_drop(0.0);
        let pipe = pipe.heat_transfer_coefficient(4.0).ambient_temperature(280.0);
        let state = conform("cooling", pipe, &[&perfect_gas(flow, 400.0)], 1);
        let expected = 280.0 + 120.0 * (-4.0 * PI / (flow * MONATOMIC)).exp();
        assert_relative_eq!(state.outlets()[0].temperature(), expected, epsilon = 1e-5);
    }
    let gas = perfect_gas(1e-8, 300.0);
    let state = conform("laminar", Pipe::new().length(10.0).diameter(0.05).segments(40), &[&gas], 1);
    let loss = 256.0 * read(&gas, "viscosity") * 10.0 * 1e-8 * GAS_CONSTANT * 300.0 / (PI * 0.05f64.powi(4));
    assert_relative_eq!(state.outlets()[0].pressure().powi(2), 1.0 - loss, max_relative = 1e-5);
}

#[test]
fn a_pipe_that_cannot_work_says_why() {
    let gas = &hard_states()[0].1;
    assert!(refusal(Pipe::new().length(1e4).diameter(0.02), &[gas], 1).contains("uses up"));
    assert!(refusal(Pipe::new().length(1e-3).diameter(0.008), &[gas], 1).contains("chokes"));
    assert!(
        block(Pipe::new().length(1e-3).diameter(0.016), &[gas], 1).run(&[gas]).unwrap().warnings()[0]
            .contains("Mach")
    );
    let message =
        Block::new(Pipe::new().length(5.0).ambient_temperature(280.0), gas.medium(), &["a"], &["b"]);
    let message = message.unwrap_err().to_string();
    assert!(message.contains("needs `diameter`") && message.contains("needs `heat_transfer_coefficient`"));
}
