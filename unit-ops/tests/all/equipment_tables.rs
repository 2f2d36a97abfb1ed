//! Exchangers, machines and connections load from a document's table, and save to one that loads the same.

use approx::assert_relative_eq;
use serde_json::{Value, json};
use thermo_core::{Mixture, Model, Spec};
use unit_ops::registry::{Fields, Registry, Saver};
use unit_ops::{
    Block, Compressor, Decanter, Expander, Export, HeatExchanger, Heater, Import, Medium,
    MultistageCompressor, Pipe, Stream, StreamFormat, Translator, Unit,
};

use crate::support::{mixture, stream};

fn own() -> Mixture {
    mixture(&["methane", "n-hexane", "water"])
}

fn other() -> Mixture {
    Mixture::new(Model::Srk, ["methane", "n-heptane", "water"]).unwrap()
}

/// Checks that a table, and the table that it saves to, both give the `expected` unit.
fn round_trip(name: &str, table: Value, inlets: &[&Stream], expected: impl Unit) {
    let (registry, mut table) = (Registry::new(), table.as_object().unwrap().clone());
    let (kind, mut media) =
        (registry.unit_types().find(name).unwrap().1, vec![("other".into(), Medium::from(&other()))]);
    let outputs = |block: &Block| block.run(inlets).unwrap().outputs().collect::<Vec<_>>();
    let (mut found, mut streams) = (Vec::new(), <[Vec<String>; 2]>::default());
    for _ in 0..2 {
        let (unit, problems) = Fields::read(&table, |fields| {
            fields.set_media(media.clone());
            let unit = kind.read(fields);
            streams = fields.take_streams();
            unit
        });
        assert_eq!(problems, [], "{table:?}");
        let block = Block::new(unit, &own(), &streams[0], &streams[1]).unwrap();
        found.push(outputs(&block));
        let parameters = block.configured();
        let mut saver = Saver::new(&block, &parameters, [&streams[0], &streams[1]], &mut media);
        kind.save(&mut saver);
        table = saver.finish();
    }
    assert_eq!(found[0], found[1], "{name}");
    let expected = outputs(&Block::new(expected, &own(), &streams[0], &streams[1]).unwrap());
    assert_relative_eq!(&found[0][..], &expected[..], max_relative = 1e-9);
}

fn with_ports(mut table: Value) -> Value {
    (table["inlet"], table["outlet"]) = (json!("in"), json!("out"));
    table
}

#[test]
fn exchangers_and_decanters() {
    let hot = stream(&own(), &[0.0, 1.0, 1.0], Spec::Tp(350.0, 5e5));
    let cold = stream(&other(), &[0.0, 0.0, 9.0], Spec::Tp(290.0, 2e5));
    let new = || HeatExchanger::new().cold_medium(&other());
    for (key, value, expected) in [
        ("duty", "2 kW", new().duty(2e3)),
        ("hot_outlet_temperature", "40 degC", new().hot_outlet_temperature(313.15)),
        ("cold_outlet_temperature", "20 degC", new().cold_outlet_temperature(293.15)),
        ("ua", "0.3 kW/K", new().ua(300.0)),
        ("min_approach", "18 degF", new().min_approach(10.0)),
    ] {
        let table = json!({
            "hot_inlet": "a", "hot_outlet": "b", "cold_inlet": "c", "cold_outlet": "d", "cold_mixture": "other", key: value
        });
        round_trip("heat-exchanger", table, &[&hot, &cold], expected);
    }
    let table = json!({ "inlet": "a", "light_liquid": "b", "heavy_liquid": "c", "heavy_key": "n-hexane" });
    round_trip("decanter", table, &[&hot], Decanter::new().heavy_key("n-hexane"));
}

#[test]
fn machines_and_energy_ports() {
    let (gas, mut power) =
        (stream(&own(), &[9.0, 0.2, 0.2], Spec::Tp(340.0, 5e5)), Stream::empty(Medium::energy()));
    power.values_mut()[0] = 1e4;
    let table = with_ports(json!({ "shaft": "w", "efficiency": 0.8, "polytropic": true }));
    round_trip("compressor", table, &[&gas, &power], Compressor::driven(0.8).polytropic());
    let table =
        with_ports(json!({ "shaft": "w", "pressure": "2 bar", "efficiency": 0.8, "polytropic": true }));
    round_trip("expander", table, &[&gas], Expander::new(2e5, 0.8).polytropic());
    round_trip("heater", with_ports(json!({ "heat_inlet": "q" })), &[&gas, &power], Heater::new());
    round_trip(
        "heater",
        with_ports(json!({ "heat_outlet": "q", "duty": -5.0 })),
        &[&gas],
        Heater::new().duty(-5.0),
    );
    let table = with_ports(json!({
        "condensate": "c", "pressure": "40 bar", "efficiency": 0.8, "stages": 2, "polytropic": true,
        "intercooler_temperature": "30 degC", "pressure_drop": "0.2 bar"
    }));
    let train = MultistageCompressor::new(40e5, 0.8, 2)
        .polytropic()
        .intercooler_temperature(303.15)
        .pressure_drop(2e4);
    round_trip("multistage-compressor", table, &[&gas], train);
}

#[test]
fn connections() {
    let gas = stream(&own(), &[9.0, 0.2, 0.2], Spec::Tp(340.0, 5e5));
    let table = with_ports(json!({
        "length": "0.1 km", "diameter": "80 mm", "rise": 3, "heat_transfer_coefficient": "8 W/(m2 K)",
        "ambient_temperature": 280, "segments": 2
    }));
    let pipe = Pipe::new().length(100.0).diameter(0.08).rise(3.0).segments(2);
    round_trip("pipe", table, &[&gas], pipe.heat_transfer_coefficient(8.0).ambient_temperature(280.0));
    let table = json!({ "to": "other", "keep": "enthalpy", "mappings": [{ "from": "n-hexane", "to": { "n-heptane": 1 } }] });
    let translator = Translator::new(&other()).keep_enthalpy().mapping("n-hexane", [("n-heptane", 1.0)]);
    round_trip("translator", with_ports(table), &[&gas], translator);

    let format = StreamFormat::hp("kg/h", "kJ/kg", "Pa").unwrap();
    let table = with_ports(json!({ "flow_unit": "kg/h", "enthalpy_unit": "kJ/kg" }));
    round_trip("export", table.clone(), &[&gas], Export::new(format.clone()));
    let exported =
        Block::new(Export::new(format.clone()), &own(), &["a"], &["b"]).unwrap().run(&[&gas]).unwrap();
    round_trip("import", table, &[&exported.outlets()[0]], Import::new(format));
}
