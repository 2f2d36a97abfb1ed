//! Attributes through every unit, and what probes read.

use approx::assert_relative_eq;
use thermo_core::{Dimension, Mixture, Model, PhaseKind, Quantity, Spec};
use unit_ops::{
    Block, Column, ComponentSeparator, Compressor, Conformance, ConversionReactor, Decanter, Expander,
    Export, Feed, Flash, HeatExchanger, Heater, Import, Medium, Mixer, MultistageCompressor, Pipe, Probe,
    Pump, Reaction, Sensor, Splitter, State, Stream, StreamFormat, Translator, Valve,
};

use crate::support::{conform, hard_states, mixture, refusal, stream};

const NAMES: [&str; 3] = ["n-butane", "isobutane", "n-hexane"];

/// With an `age` of the whole, and two `isotopes` of the hexane.
fn tagged(mixture: &Mixture) -> Medium {
    let medium = Medium::material(mixture).with_attribute(Quantity::new("age", Dimension::TIME));
    medium
        .with_attribute_of("n-hexane", Quantity::vector("isotopes", Dimension::NONE, ["light", "heavy"]))
        .unwrap()
}

fn tagged_stream(flows: [f64; 3], temperature: f64, attributes: [f64; 3]) -> Stream {
    let mut stream = Stream::new(tagged(&mixture(&NAMES)), &flows, Spec::Tp(temperature, 5e5)).unwrap();
    stream.attributes_mut().copy_from_slice(&attributes);
    stream
}

#[test]
fn attributes_pass_through_every_unit() {
    let inlet = tagged_stream([3.0, 2.0, 5.0], 355.0, [60.0, 0.9, 0.1]);
    let inlets = &[&inlet];
    let isomerization = Reaction::new([("n-butane", -1.0), ("isobutane", 1.0)]);
    let other = tagged(&Mixture::new(Model::Srk, ["n-hexane", "isobutane", "n-butane"]).unwrap());
    let states: [State; 14] = [
        conform("heater", Heater::new().duty(1e4), inlets, 1),
        conform("valve", Valve::new(2e5), inlets, 1),
        conform("pump", Pump::new(6e5, 0.7), inlets, 1),
        conform("compressor", Compressor::new(6e5, 0.7), inlets, 1),
        conform("expander", Expander::new(2e5, 0.7), inlets, 1),
        conform("train", MultistageCompressor::new(6e5, 0.7, 2), inlets, 2),
        conform("splitter", Splitter::new([0.3, 0.7]), inlets, 2),
        conform("flash", Flash::new().pressure(3e5).duty(0.0), inlets, 2),
        conform("decanter", Decanter::new().temperature(290.0), inlets, 2),
        conform("separator", ComponentSeparator::new([("n-butane", 0.9), ("n-hexane", 0.1)]), inlets, 2),
        conform(
            "reactor",
            ConversionReactor::new().reaction(isomerization, "n-butane", 0.5).duty(0.0),
            inlets,
            1,
        ),
        conform(
            "column",
            Column::new(8).feed(4).pressure(5e5).reflux_ratio(2.0).distillate_flow(5.0),
            inlets,
            2,
        ),
        conform("pipe", Pipe::new().length(10.0).diameter(0.1).segments(1), inlets, 1),
        conform("translator", Translator::new(other), inlets, 1),
    ];
    for outlet in states.iter().flat_map(State::outlets).filter(|outlet| !outlet.is_empty()) {
        assert_relative_eq!(outlet.attributes(), inlet.attributes(), max_relative = 1e-14);
    }
}

#[test]
fn attributes_mix_by_their_carriers_and_keep_to_their_side() {
    let hot = tagged_stream([3.0, 2.0, 1.0], 400.0, [60.0, 0.9, 0.1]);
    let cold = tagged_stream([0.0, 1.0, 3.0], 300.0, [10.0, 0.5, 0.5]);
    let age = (60.0 * hot.mass_flow() + 10.0 * cold.mass_flow()) / (hot.mass_flow() + cold.mass_flow());
    let mixed = conform("mixer", Mixer::new(), &[&hot, &cold], 1);
    assert_relative_eq!(mixed.outlets()[0].attributes(), &[age, 0.6, 0.4][..], max_relative = 1e-14);
    let exchanged = conform("exchanger", HeatExchanger::new().ua(500.0), &[&hot, &cold], 2);
    for (outlet, inlet) in exchanged.outlets().iter().zip([&hot, &cold]) {
        assert_relative_eq!(outlet.attributes(), inlet.attributes(), max_relative = 1e-14);
    }
}

#[test]
fn attributes_are_fed_exported_and_imported() {
    let medium = tagged(&mixture(&NAMES));
    let feed = Feed::new().temperature(300.0).pressure(5e5).flows([("n-hexane", 1.0)]);
    let feed =
        Block::new(feed.attributes([("age", 5.0), ("isotopes.heavy", 1.0)]), &medium, &[""; 0], &["out"]);
    let fed = Conformance::new().check(&feed.unwrap(), &[]).unwrap();
    let format = StreamFormat::hp("kg/h", "kJ/kg", "bar").unwrap();
    let exported = conform("export", Export::new(format.clone()), &[&fed.outlets()[0]], 1);
    let import = Block::new(Import::new(format), &medium, &["in"], &["out"]).unwrap();
    let imported = Conformance::new().check(&import, &[&exported.outlets()[0]]).unwrap();
    assert_eq!(imported.outlets()[0].attributes(), [5.0, 0.0, 1.0]);
}

fn sense(label: &str, stream: &Stream, name: &str) -> f64 {
    let sensor = Sensor::new(stream.medium(), name).unwrap();
    conform(&format!("{label}, {name}"), sensor, &[stream], 1).outlets()[0].values()[0]
}

#[test]
fn sensors_conform() {
    for (label, stream) in hard_states() {
        let last = stream.medium().mixture().unwrap().names().last().unwrap();
        let of_component =
            ["flows", "mass_flows", "mole_fractions", "mass_fractions"].map(|name| format!("{name}.{last}"));
        let overall = "temperature vapor_fraction mass_flow volume_flow energy_flow molar_mass density";
        for name in overall.split(' ').chain(of_component.iter().map(String::as_str)) {
            sense(label, &stream, name);
        }
        sense(label, &stream, if label == "vapor" { "vapor.viscosity" } else { "liquid.viscosity" });
    }
}

#[test]
fn probes_read_what_the_mixture_offers() {
    let mixture = Mixture::builder(Model::PengRobinson)
        .components(["methane", "n-hexane", "water"])
        .property(Quantity::new("doubled", Dimension::VISCOSITY), |phase| Ok(2.0 * phase.viscosity()?))
        .build()
        .unwrap();
    let [wet, gas] = [330.0, 500.0].map(|t| stream(&mixture, &[2.0, 4.0, 4.0], Spec::Tp(t, 8e5)));
    let viscosity =
        mixture.single_phase(PhaseKind::Vapor, 500.0, 8e5, gas.flows()).unwrap().viscosity().unwrap();
    assert_relative_eq!(sense("gas", &gas, "doubled"), 2.0 * viscosity, max_relative = 1e-12);
    let [vapor, oil, water] = [0, 1, 2].map(|index| wet.equilibrium().unwrap().phase(index));
    assert_relative_eq!(sense("wet", &wet, "heavy_liquid.density"), water.density(), max_relative = 1e-10);
    let k_value = vapor.composition()[1] / oil.composition()[1];
    assert_relative_eq!(sense("wet", &wet, "k_values.hexane"), k_value, max_relative = 1e-9);
    for name in ["viscosity", "heat_capacity", "surface_tension", "liquid.doubled"] {
        assert!(sense("wet", &wet, name) > 0.0);
    }
    assert!(refusal(Sensor::new(gas.medium(), "surface_tension").unwrap(), &[&gas], 1).contains("has no"));
    assert!(Probe::new(gas.medium(), "viscosty").unwrap_err().to_string().contains("`viscosity`"));
    assert!(
        Probe::new(gas.medium(), "vapor.surface_tension").unwrap_err().to_string().contains("needs a liquid")
    );
}
