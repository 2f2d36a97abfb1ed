//! The staged separations as units: the conformance kit, native equations and documents.

use thermo_core::{Model, Spec};
use unit_ops::registry::{Fields, Registry, Saver, Value, json};
use unit_ops::{Block, Column, Condenser, Extractor, ShortcutColumn};

use super::features::complex;
use super::{BAR, Run, depropanizer, mixture, natural_gas_liquids, stream};
use crate::support::conform;

#[test]
fn they_pass_the_conformance_kit() {
    let feed = natural_gas_liquids();
    conform("by flows", depropanizer().reflux_ratio(3.0).distillate_flow(112.5), &[&feed], 2);
    let by_purities = depropanizer().distillate_purity("propane", 0.95).bottoms_purity("propane", 0.02);
    conform("by purities", by_purities, &[&feed], 2);
    let (column, [first, second]) = complex();
    conform("complex", column.reflux_ratio(5.0).boilup_ratio(2.5), &[&first, &second], 4);
    for condenser in [Condenser::Total, Condenser::Partial] {
        let shortcut = ShortcutColumn::new(17.0 * BAR, ("propane", 0.98), ("isobutane", 0.95));
        conform("shortcut", shortcut.condenser(condenser).reflux_factor(1.3), &[&feed], 2);
    }

    let rich = mixture(Model::PengRobinson, &["methane", "propane", "n-decane"]);
    let [oil, gas] =
        [[0.0, 0.0, 4.0], [9.0, 1.0, 0.0]].map(|flows| stream(&rich, &flows, Spec::Tp(300.0, 20.0 * BAR)));
    conform("absorber", Column::absorber(5).feed(1).feed(5).pressure(20.0 * BAR), &[&oil, &gas], 2);
    let wet = mixture(Model::Unifac, &["water", "acetone", "toluene"]);
    let [feed, solvent] =
        [[9.0, 1.0, 0.0], [0.0, 0.0, 2.0]].map(|flows| stream(&wet, &flows, Spec::Tp(300.0, BAR)));
    conform("extractor", Extractor::new(4), &[&feed, &solvent], 2);
}

/// Reads a unit's table, checks that saving gives it back, and returns the unit.
fn read_and_save(kind: &str, table: &Value) -> Block {
    let (registry, table) = (Registry::new(), table.as_object().unwrap());
    let (_, unit_type) = registry.unit_types().find(kind).unwrap();
    let ((unit, [inlets, outlets]), problems) =
        Fields::read(table, |fields| (unit_type.read(fields), fields.take_streams()));
    assert_eq!(problems, []);
    let block = Block::new(unit, natural_gas_liquids().medium(), &inlets, &outlets).unwrap();
    let (parameters, mut media) = (block.configured(), Vec::new());
    let mut saver = Saver::new(&block, &parameters, [&inlets, &outlets], &mut media);
    unit_type.save(&mut saver);
    assert_eq!(&saver.finish(), table);
    block
}

#[test]
fn they_load_from_and_save_to_documents() {
    let table = json!({
        "feeds": [{ "stream": "a", "stage": 12 }, { "stream": "b", "stage": 7 }],
        "distillate": "top", "bottoms": "bottom",
        "side_draws": [
            { "stream": "c", "stage": 4, "phase": "liquid", "flow": 30.0 },
            { "stream": "d", "stage": 17, "phase": "vapor", "flow": 20.0 },
        ],
        "stages": 20, "condenser": "partial",
        "pressure": 16.0 * BAR, "stage_pressures": { "2": 16.3 * BAR, "18": 17.1 * BAR },
        "efficiency": 0.8, "stage_efficiencies": { "12": 0.6 }, "stage_duties": { "3": -3e5, "15": 5e5 },
        "reflux_ratio": 5.0, "bottoms_purity": { "propane": 0.02 },
    });
    let (column, feeds) = complex();
    let built = Run::new(column.reflux_ratio(5.0).bottoms_purity("propane", 0.02), &feeds, 4).unwrap();
    assert!(
        read_and_save("column", &table)
            .run(&[&feeds[0], &feeds[1]])
            .unwrap()
            .outputs()
            .eq(built.state.outputs())
    );

    let stripper = json!({
        "feeds": [{ "stream": "a", "stage": 1 }, { "stream": "b", "stage": 5 }], "distillate": "top", "bottoms": "bottom",
        "stages": 5, "condenser": "none", "reboiler": false, "pressure": 1e5, "pressure_drop": 1e3,
    });
    read_and_save("column", &stripper);
    let shortcut = json!({
        "feeds": [{ "stream": "a" }], "distillate": "top", "bottoms": "bottom", "condenser": "total", "pressure": 17e5,
        "distillate_recovery": { "propane": 0.98 }, "bottoms_recovery": { "isobutane": 0.9 }, "reflux_factor": 1.2,
    });
    read_and_save("shortcut-column", &shortcut);
    let extractor = json!({ "feed": "a", "solvent": "b", "extract": "c", "raffinate": "d", "stages": 3, "efficiency": 0.5 });
    read_and_save("extractor", &extractor);
}
