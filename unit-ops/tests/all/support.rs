//! Hard states, and the short way to put a unit through the conformance kit.

use thermo_core::{Component, Correlation, Curve, Mixture, Model, Spec};
use unit_ops::{Block, Conformance, State, Stream, Unit};

pub(crate) fn mixture(names: &[&str]) -> Mixture {
    Mixture::new(Model::PengRobinson, names).unwrap()
}

pub(crate) fn stream(mixture: &Mixture, flows: &[f64], spec: Spec) -> Stream {
    Stream::new(mixture, flows, spec).unwrap()
}

/// Argon so thin that it is a perfect gas, whose heat capacity is [`MONATOMIC`].
pub(crate) fn perfect_gas(flow: f64, temperature: f64) -> Stream {
    let argon = Component::from_databank("argon").unwrap().to_builder();
    let argon = argon.correlation(Curve::HeatCapacity, Correlation::constant(MONATOMIC)).build().unwrap();
    stream(&Mixture::new(Model::PengRobinson, [argon]).unwrap(), &[flow], Spec::Tp(temperature, 1.0))
}

pub(crate) const MONATOMIC: f64 = 2.5 * thermo_core::GAS_CONSTANT;

/// Streams of every kind that a unit must take, by name.
pub(crate) fn hard_states() -> Vec<(&'static str, Stream)> {
    let oil = mixture(&["methane", "propane", "n-hexane"]);
    let wet = mixture(&["methane", "n-hexane", "water"]);
    let pure = mixture(&["propane"]);
    let spirit = Mixture::new(Model::Nrtl, ["ethanol", "water"]).unwrap();
    let sand = Component::solid("sand", 0.06, 2650.0, 45.0).unwrap();
    let dusty = oil.to_builder().component(sand).build().unwrap();
    vec![
        ("vapor", stream(&oil, &[8.0, 1.5, 0.5], Spec::Tp(400.0, 10e5))),
        ("liquid", stream(&oil, &[0.1, 2.0, 8.0], Spec::Tp(290.0, 15e5))),
        ("two phases", stream(&oil, &[3.0, 3.0, 4.0], Spec::Tp(320.0, 12e5))),
        ("bubble point", stream(&oil, &[0.2, 3.0, 4.0], Spec::Pvf(12e5, 0.0))),
        ("three phases", stream(&wet, &[2.0, 4.0, 4.0], Spec::Tp(330.0, 8e5))),
        ("pure in the dome", stream(&pure, &[10.0], Spec::Pvf(8e5, 0.4))),
        ("trace", stream(&oil, &[1e-11, 5.0, 5.0], Spec::Tp(330.0, 6e5))),
        ("absent", stream(&oil, &[4.0, 0.0, 6.0], Spec::Tp(320.0, 12e5))),
        ("activity model", stream(&spirit, &[3.0, 7.0], Spec::Pvf(2e5, 0.3))),
        ("solids", stream(&dusty, &[3.0, 3.0, 4.0, 1.0], Spec::Tp(320.0, 12e5))),
    ]
}

/// A unit set up for the medium of its first inlet.
pub(crate) fn block(unit: impl Unit, inlets: &[&Stream], outlets: usize) -> Block {
    let names = |count| (0..count).map(|k| format!("s{k}")).collect::<Vec<_>>();
    Block::new(unit, inlets[0].medium(), &names(inlets.len()), &names(outlets)).unwrap()
}

#[track_caller]
pub(crate) fn conform(label: &str, unit: impl Unit, inlets: &[&Stream], outlets: usize) -> State {
    match Conformance::new().check(&block(unit, inlets, outlets), inlets) {
        Ok(state) => state,
        Err(error) => panic!("{label}: {error}"),
    }
}

/// The message with which a unit refuses its inlets.
#[track_caller]
pub(crate) fn refusal(unit: impl Unit, inlets: &[&Stream], outlets: usize) -> String {
    block(unit, inlets, outlets).run(inlets).unwrap_err().to_string()
}
