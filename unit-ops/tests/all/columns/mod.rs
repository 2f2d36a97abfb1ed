//! Staged separations.

mod contract;
mod errors;
mod extractor;
mod features;
mod hard;
mod random;
mod shortcut;
mod warm;

use thermo_core::{Mixture, Model, Spec};
use unit_ops::{Block, Column, Error, State, Stream, Unit};

const BAR: f64 = 1e5;

/// A unit that has been run.
struct Run {
    block: Block,
    state: State,
}

impl Run {
    fn new(unit: impl Unit, feeds: &[Stream], outlets: usize) -> Result<Self, Error> {
        let names = |kind: &str, count| (0..count).map(|index| format!("{kind}{index}")).collect::<Vec<_>>();
        let block = Block::new(unit, feeds[0].medium(), &names("in", feeds.len()), &names("out", outlets))?;
        let state = block.run(&feeds.iter().collect::<Vec<_>>())?;
        Ok(Self { block, state })
    }

    /// Runs a unit with two products, and checks its balances.
    fn solved(unit: impl Unit, feeds: &[Stream]) -> Self {
        let run = Self::new(unit, feeds, 2).unwrap();
        run.check_balances();
        run
    }

    fn result(&self, name: &str) -> f64 {
        self.state.results()[self.block.results().find(name).unwrap_or_else(|| panic!("no result {name}"))]
    }

    fn flow(&self, outlet: usize, component: usize) -> f64 {
        self.state.outlets()[outlet].flows()[component]
    }

    fn purity(&self, outlet: usize, component: usize) -> f64 {
        self.flow(outlet, component) / self.state.outlets()[outlet].total_flow()
    }

    fn recovery(&self, outlet: usize, component: usize) -> f64 {
        self.flow(outlet, component)
            / self.state.inlets().iter().map(|feed| feed.flows()[component]).sum::<f64>()
    }

    fn fractions(&self, phase: &str, stage: usize) -> Vec<f64> {
        let names = self.block.mixture().names().iter();
        names.map(|name| self.result(&format!("{phase}_mole_fractions.{name}.{stage}"))).collect()
    }

    /// Every component closes to 1e-9 of its own feed, and the heat to 1e-4 J per mole.
    fn check_balances(&self) {
        let net = |read: &dyn Fn(&Stream) -> f64| {
            let [fed, taken] =
                [self.state.inlets(), self.state.outlets()].map(|s| s.iter().map(read).sum::<f64>());
            (fed, fed - taken)
        };
        for i in 0..self.block.mixture().len() {
            let (fed, lost) = net(&|stream| stream.flows()[i]);
            assert!(lost.abs() <= 1e-9 * fed, "component {i} loses {lost} of {fed}");
        }
        let heat: f64 = self.block.energy_inputs().iter().map(|&index| self.state.results()[index]).sum();
        let lost = net(&Stream::energy_flow).1 + heat;
        assert!(lost.abs() < 1e-4 * net(&Stream::total_flow).0, "{lost} W are lost");
    }

    /// A flash of each stage's two phases together gives them back, traces included.
    fn check_equilibria(&self, stages: usize) {
        for stage in 1..=stages {
            let (x, y) = (self.fractions("liquid", stage), self.fractions("vapor", stage));
            let both: Vec<f64> = x.iter().zip(&y).map(|(x, y)| x + y).collect();
            let spec = Spec::Pvf(self.result(&format!("pressures.{stage}")), 0.5);
            let state = self.block.mixture().flash(spec, &both).unwrap();
            assert_close(state.temperature(), self.result(&format!("temperatures.{stage}")), 1e-9);
            for (found, expected) in
                y.iter().zip(state.phase(0).composition()).filter(|pair| *pair.0 > 1e-100)
            {
                assert_close(*found, *expected, 1e-8);
            }
        }
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found:e} is not {expected:e}");
}

fn mixture(model: Model, components: &[&str]) -> Mixture {
    Mixture::new(model, components.iter().copied()).unwrap()
}

fn stream(mixture: &Mixture, flows: &[f64], spec: Spec) -> Stream {
    Stream::new(mixture, flows, spec).unwrap()
}

/// The feed of the reference depropanizer, after its valve.
fn natural_gas_liquids() -> Stream {
    let mixture = Mixture::builder(Model::PengRobinson)
        .components(["ethane", "propane", "isobutane", "n-butane", "n-pentane", "n-hexane"])
        .interactions(thermo_core::Interactions::None)
        .kij("ethane", "n-butane", 0.01)
        .kij("ethane", "n-pentane", 0.008)
        .kij("propane", "n-pentane", 0.02)
        .build()
        .unwrap();
    let flows = [8.0, 400.0, 130.0, 230.0, 150.0, 82.0].map(|flow| flow / 3.6);
    let enthalpy = stream(&mixture, &flows, Spec::Tp(363.15, 25.0 * BAR)).enthalpy();
    stream(&mixture, &flows, Spec::Ph(17.0 * BAR, enthalpy))
}

/// The reference depropanizer without its specifications.
fn depropanizer() -> Column {
    Column::new(24).feed(12).pressure(17.0 * BAR)
}

/// The expected values were computed with the Python package `thermo` 0.6.1.
#[test]
fn the_depropanizer_matches_its_reference() {
    let run = Run::solved(depropanizer().reflux_ratio(3.0).distillate_flow(112.5), &[natural_gas_liquids()]);
    let expected = [
        [
            2.2222152369496935,
            108.11023772213873,
            1.8411339866601466,
            0.32631668995997504,
            9.636054045846541e-5,
            3.751373336246865e-9,
        ],
        [
            6.9852725313246485e-6,
            3.0008733889725416,
            34.26997712445108,
            63.56257219892897,
            41.66657030612621,
            22.77777777402639,
        ],
    ];
    for ((product, flows), temperature) in
        run.state.outlets().iter().zip(expected).zip([321.40870845946824, 392.81920728042877])
    {
        product.flows().iter().zip(flows).for_each(|(&found, flow)| assert_close(found, flow, 1e-9));
        assert_close(product.temperature(), temperature, 1e-10);
        assert_eq!((product.vapor_fraction(), product.saturation()), (0.0, Some(0.0)));
    }
    assert_close(run.result("condenser_duty"), -5754751.205870494, 1e-9);
    assert_close(run.result("reboiler_duty"), 6081478.245731786, 1e-9);
    run.check_equilibria(24);
}
