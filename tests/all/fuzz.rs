//! The readers on damaged input: whatever they are given, they answer, and do not panic.
//!
//! `FUZZ_ROUNDS` sets the length of a run, and `FUZZ_SEED` picks other inputs.

use std::panic::{AssertUnwindSafe, catch_unwind};

use flowsheet::Error;
use flowsheet::document::Syntax;
use flowsheet::prelude::*;
use serde_json::{Value, json};

use crate::support::{example, open, repository};

pub(crate) const CHEMSEP: &str = r#"<?xml version="1.0"?>
<compounds><compound>
<CompoundID value="Stuff"/><StructureFormula value="CH3(CH2)2CH3"/><MolecularWeight value="58.123"/>
<CriticalTemperature value="400"/><CriticalPressure value="3.8e6"/><AcentricityFactor value="0.2"/>
<IdealGasHeatCapacityCp><eqno value="16"/><A value="50000"/><B value="-600"/><C value="12.6"/><D value="0"/>
<E value="0"/><Tmin value="100"/><Tmax value="1500"/></IdealGasHeatCapacityCp>
<UnifacVLE><group id="1" value="2"/><group id="2" value="2"/></UnifacVLE>
</compound></compounds>"#;

const PIECES: [&str; 30] = [
    "\"",
    "'",
    "[",
    "]",
    "{",
    "}",
    "(",
    ")",
    ",",
    ".",
    "=",
    "\n",
    "-",
    "/",
    "^",
    "%",
    "<",
    ">",
    "0",
    "9",
    "e",
    "1e999",
    "°",
    "\u{a0}",
    "\u{feff}",
    "“",
    "\0",
    "\\",
    "é",
    "99999999999999999999",
];

/// Vigna's SplitMix64.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    /// Deletes, replaces or repeats a few short stretches.
    fn damage(&mut self, text: &str) -> String {
        let mut text = text.to_owned();
        for _ in 0..=self.below(3) {
            let start = text.floor_char_boundary(self.below(text.len() + 1));
            let end = text.floor_char_boundary(start + self.below(6));
            let patch = match self.below(3) {
                0 => String::new(),
                1 => text[start..end].repeat(2 + self.below(3)),
                _ => self.pick(&PIECES).to_string(),
            };
            text.replace_range(start..end, &patch);
        }
        text
    }

    /// Some value of a tree, more likely a deep one.
    fn descend<'v>(&mut self, value: &'v mut Value) -> &'v mut Value {
        let count =
            value.as_array().map(Vec::len).or(value.as_object().map(|table| table.len())).unwrap_or(0);
        if count == 0 || self.below(12) == 0 {
            return value;
        }
        let index = self.below(count);
        match value {
            Value::Array(items) => self.descend(&mut items[index]),
            table => self.descend(table.as_object_mut().unwrap().values_mut().nth(index).unwrap()),
        }
    }
}

fn fuzz(rounds: u64, make: impl Fn(&mut Random) -> String, read: impl Fn(&str)) {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().unwrap());
    let mut random = Random(setting("FUZZ_SEED").unwrap_or(1));
    for _ in 0..setting("FUZZ_ROUNDS").unwrap_or(rounds) {
        let input = make(&mut random);
        assert!(catch_unwind(AssertUnwindSafe(|| read(&input))).is_ok(), "panicked on:\n{input}");
    }
}

fn samples() -> Vec<String> {
    let fixtures = ["format-1", "equipment"].map(|name| repository(&format!("tests/fixtures/{name}.toml")));
    ["ammonia", "depropanizer"].map(example).into_iter().chain(fixtures).collect()
}

/// A document is refused with a place for every mistake, or else it can be saved.
fn read_document(text: &str, registry: &Registry) {
    match Document::parse(text, registry) {
        Ok(document) => drop(document.to_text(Syntax::Toml, registry).unwrap()),
        Err(Error::Document(mistakes)) => {
            assert!(
                !mistakes.is_empty()
                    && mistakes.iter().all(|mistake| mistake.to_string().contains("--> line"))
            );
        }
        Err(other) => panic!("{other}"),
    }
}

#[test]
fn damaged_text_is_read_or_refused() {
    let registry = Registry::new();
    let mut texts: Vec<_> = samples().iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    texts.push(open(&example("ammonia")).to_text(Syntax::Json, &registry).unwrap());
    let make = |random: &mut Random| {
        let text = random.pick(&texts);
        random.damage(text)
    };
    fuzz(1500, make, |text| read_document(text, &registry));
}

#[test]
fn wrong_values_are_read_or_refused() {
    let registry = Registry::new();
    let tree =
        |path: &String| serde_json::from_str(&open(path).to_text(Syntax::Json, &registry).unwrap()).unwrap();
    let trees: Vec<Value> = samples().iter().map(tree).collect();
    let odd = json!([null, true, 0, 1, -1, 1e308, -1e308, 5e-324, 4e9, "", "a.b", "50 %", [], [[]], [0, 0], {}, { "": {} }]);
    let make = |random: &mut Random| {
        let mut tree = random.pick(&trees).clone();
        for _ in 0..=random.below(2) {
            let value = if random.below(3) == 0 {
                random.descend(&mut tree)
            } else {
                random.pick(odd.as_array().unwrap())
            }
            .clone();
            *random.descend(&mut tree) = value;
        }
        tree.to_string()
    };
    fuzz(1500, make, |text| read_document(text, &registry));
}

#[test]
fn a_damaged_quantity_is_finite_or_refused() {
    let typed = [
        "-40.5 °C",
        "1 234,5 kJ/(kg K)",
        "1,000.5e-3 lb-mol/h",
        "14.7 psi (g)",
        "2 m³·h⁻¹",
        "78 mol %",
        "3 Nm3/h",
    ];
    let dimensions = [Dimension::NONE, Dimension::TEMPERATURE, Dimension::PRESSURE, Dimension::MOLAR_FLOW];
    let make = |random: &mut Random| {
        let text = random.pick(&typed);
        random.damage(text)
    };
    fuzz(30_000, make, |text| {
        assert!(dimensions.iter().flat_map(|dimension| dimension.parse(text)).all(f64::is_finite))
    });
}

#[test]
fn a_damaged_chemsep_file_is_sound_or_refused() {
    let read = |text: &str| {
        let mut components = Component::from_chemsep_xml(text).into_iter().flatten();
        assert!(
            components.all(|component| component.molar_mass() > 0.0 && component.critical_pressure() > 0.0)
        );
    };
    fuzz(10_000, |random| random.damage(CHEMSEP), read);
}
