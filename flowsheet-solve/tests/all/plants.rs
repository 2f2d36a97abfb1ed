//! Plants and units that several tests use.

use flowsheet_solve::{
    Anderson, Broyden, Builder, EquationOriented, Flowsheet, Gdem, Newton, Sequential, Solution,
    Substitution, Wegstein,
};
use thermo_core::{Interactions, Mixture, Model, Spec};
use unit_ops::{Error, Feed, Flash, Io, Mixer, Setup, Splitter, Unit};

pub(crate) const BAR: f64 = 1e5;

pub(crate) fn mixture(components: &[&str]) -> Mixture {
    let builder = Mixture::builder(Model::PengRobinson).interactions(Interactions::None);
    builder.components(components.iter().copied()).build().unwrap()
}

pub(crate) fn feed(temperature: f64, pressure: f64, flows: &[(&str, f64)]) -> Feed {
    Feed::new().temperature(temperature).pressure(pressure).flows(flows.iter().copied())
}

pub(crate) fn drum(temperature: f64, pressure: f64) -> Flash {
    Flash::new().temperature(temperature).pressure(pressure)
}

pub(crate) fn every_method() -> Vec<(&'static str, Sequential)> {
    let solver = Sequential::new;
    vec![
        ("auto", solver()),
        ("substitution", solver().method(Substitution::new())),
        ("wegstein", solver().method(Wegstein::new())),
        ("gdem", solver().method(Gdem::new())),
        ("concurrent gdem", solver().method(Gdem::new().concurrent())),
        ("anderson", solver().method(Anderson::new())),
        ("broyden", solver().method(Broyden::new())),
        ("newton", solver().method(Newton::new())),
        ("newton with trials", solver().method(Newton::new().trials(3))),
        ("equation-oriented", EquationOriented::new().into()),
    ]
}

/// The bits of every stream and result.
pub(crate) fn bits(solution: &Solution) -> Vec<u64> {
    let flowing = solution.streams().filter(|(_, stream)| !stream.is_empty());
    let results = solution.nodes().flat_map(|(_, state)| state.results().to_vec());
    flowing.flat_map(|(_, stream)| stream.values().to_vec()).chain(results).map(f64::to_bits).collect()
}

/// Checks every flow to a relative tolerance, and every temperature to match.
pub(crate) fn assert_same(found: &Solution, expected: &Solution, tolerance: f64, context: &str) {
    for ((name, found), (_, expected)) in found.streams().zip(expected.streams()) {
        for (a, b) in found.flows().iter().zip(expected.flows()) {
            assert!((a - b).abs() <= tolerance * b, "{context}: a flow of {name} is {a}, not {b}");
        }
        if !expected.is_empty() && !expected.flows().is_empty() {
            assert!(
                (found.temperature() - expected.temperature()).abs() < 1e3 * tolerance,
                "{context}: {name}"
            );
        }
    }
}

/// A drum whose liquid partly comes back.
pub(crate) fn liquid_loop(fraction: f64) -> Builder {
    let mut plant = Flowsheet::builder(&mixture(&["methane", "propane", "n-hexane"]));
    plant
        .feed("gas", feed(313.15, 20.0 * BAR, &[("methane", 3.0), ("propane", 3.0), ("n-hexane", 1.5)]))
        .unit("mix", Mixer::new(), ["gas", "back"], ["mixed"])
        .unit("drum", drum(283.15, 20.0 * BAR), ["mixed"], ["top", "bottom"])
        .unit("tee", Splitter::new([fraction, 1.0 - fraction]), ["bottom"], ["back", "product"]);
    plant
}

/// Cavett's four drums and three recycles, with five components of which one is absent.
pub(crate) fn four_drums() -> Builder {
    let mut plant = Flowsheet::builder(&mixture(&["methane", "propane", "n-butane", "n-octane", "argon"]));
    plant
        .feed(
            "feed",
            feed(
                322.0,
                18.6 * BAR,
                &[("methane", 40.0), ("propane", 12.0), ("n-butane", 8.0), ("n-octane", 35.0)],
            ),
        )
        .unit("ad1", Mixer::new(), ["feed", "r1", "r2"], ["z1"])
        .unit("fl2", drum(322.0, 18.6 * BAR), ["z1"], ["s1", "s2"])
        .unit("fl1", drum(290.0, 45.0 * BAR), ["s1"], ["p1", "r1"])
        .unit("ad2", Mixer::new(), ["s2", "r3"], ["z2"])
        .unit("fl3", drum(308.7, 3.4 * BAR), ["z2"], ["r2", "s3"])
        .unit("fl4", drum(302.6, 0.9 * BAR), ["s3"], ["r3", "p2"]);
    plant
}

/// Sends back a flow that is any function of what comes in, and lets the rest go. It has no derivatives.
pub(crate) struct Returns(pub(crate) fn(f64) -> f64);

impl Unit for Returns {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        setup.inlet("inlet");
        setup.outlet("back");
        setup.outlet("rest");
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let inlet = io.inlet(0);
        let share = (self.0(inlet.total_flow()) / inlet.total_flow()).clamp(0.0, 1.0);
        let state = Spec::Tp(inlet.temperature(), inlet.pressure());
        io.set_outlet(0, inlet.flows().iter().map(|flow| flow * share), state)?;
        io.set_outlet(1, inlet.flows().iter().map(|flow| flow * (1.0 - share)), state)
    }
}

/// One mol/s of nitrogen and one unit, whose first outlet comes back.
pub(crate) fn loop_around(unit: impl Unit) -> Builder {
    let mut plant = Flowsheet::builder(&mixture(&["nitrogen"]));
    plant
        .feed("feed", feed(300.0, BAR, &[("nitrogen", 1.0)]))
        .unit("mix", Mixer::new(), ["feed", "back"], ["mixed"])
        .unit("own", unit, ["mixed"], ["back", "product"]);
    plant
}
