//! A unit of one's own inside a recycle: two membranes that recover hydrogen.
//!
//! The unit gives no derivatives, so the solver perturbs it. Its parameter can be varied like any other.

use flowsheet::prelude::*;
use flowsheet::unit_ops::Error;

/// A membrane through which each component passes in proportion to its selectivity and to what is left of it.
struct Membrane {
    selectivities: [f64; 2],
}

impl Unit for Membrane {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        setup.inlet("feed");
        setup.outlet("permeate");
        setup.outlet("retentate");
        setup.parameter(Quantity::new("transfer_units", Dimension::NONE).at_least(0.0), 2.0);
        setup.energy_input("duty");
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let (feed, size) = (io.inlet(0), io.parameter(0));
        let kept = |i: usize| feed.flows()[i] * (-size * self.selectivities[i]).exp();
        io.set_outlet(0, (0..2).map(|i| feed.flows()[i] - kept(i)), Spec::Tp(feed.temperature(), 5e5))?;
        io.set_outlet(1, (0..2).map(kept), Spec::Tp(feed.temperature(), feed.pressure()))?;
        io.set_result(0, io.outlet(0).energy_flow() + io.outlet(1).energy_flow() - feed.energy_flow());
        Ok(())
    }
}

fn solve() -> Result<Solution, flowsheet::Error> {
    let mixture = Mixture::new(Model::PengRobinson, ["hydrogen", "methane"])?;
    let gas = Feed::new().temperature(310.0).pressure(40e5).flows([("hydrogen", 60.0), ("methane", 40.0)]);
    let membrane = || Membrane { selectivities: [1.0, 0.05] };
    let purity =
        DesignSpec::new("second.transfer_units", [0.1, 10.0], "product.mole_fractions.hydrogen", 0.99);
    Ok(Flowsheet::builder(&mixture)
        .title("Hydrogen recovery")
        .feed("gas", gas)
        .unit("mix", Mixer::new(), ["gas", "back"], ["mixed"])
        .unit("first", membrane(), ["mixed"], ["crude", "fuel"])
        .unit("compressor", Compressor::new(40e5, 0.75), ["crude"], ["hot"])
        .unit("cooler", Heater::new().temperature(310.0), ["hot"], ["cooled"])
        .unit("second", membrane(), ["cooled"], ["product", "back"])
        .spec("purity", purity)
        .build()?
        .solve()?)
}

fn main() -> Result<(), flowsheet::Error> {
    println!("{}", Report::new(&solve()?));
    Ok(())
}

#[test]
fn it_matches_the_closed_form() {
    let solution = solve().unwrap();
    let size = solution.get("purity.varied").unwrap();
    let product = |fed: f64, selectivity: f64| {
        let [first, second] = [2.0, size].map(|size: f64| 1.0 - (-size * selectivity).exp());
        fed * first * second / (1.0 - first * (1.0 - second))
    };
    let (hydrogen, methane) = (product(60.0, 1.0), product(40.0, 0.05));
    assert!((hydrogen / (hydrogen + methane) - 0.99).abs() < 1e-8);
    assert!((solution.get("product.flows.hydrogen").unwrap() / hydrogen - 1.0).abs() < 1e-7);
    assert!(solution.balance().energy.abs() < 1e-7);
    main().unwrap();
}
