//! A quantity of one's own on the ports: the sizes of sand in a closed grinding circuit.
//!
//! The mill and the screen are written here. The mixer knows nothing of sizes, yet blends them, and the solver
//! converges them with the flows of the recycle.

use flowsheet::prelude::*;
use flowsheet::unit_ops::Error;

const CLASSES: [&str; 3] = ["coarse", "medium", "fine"];
/// The place of the sand among the components.
const SAND: usize = 1;

/// Breaks a share of each class into the next finer one.
struct Mill;

impl Unit for Mill {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        setup.inlet("inlet");
        setup.outlet("outlet");
        setup.parameter(Quantity::new("breakage", Dimension::NONE).between(0.0, 1.0), 0.4);
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let (inlet, breakage) = (io.inlet(0), io.parameter(0));
        io.outlet_mut(0).receive(inlet);
        let sizes = io.outlet_mut(0).attributes_mut();
        for class in 0..CLASSES.len() - 1 {
            let broken = breakage * inlet.attributes()[class];
            sizes[class] -= broken;
            sizes[class + 1] += broken;
        }
        Ok(())
    }
}

/// Holds back a share of each class, and some of the water.
struct Screen {
    retained: [f64; 3],
}

impl Unit for Screen {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        setup.inlet("inlet");
        setup.outlet("oversize");
        setup.outlet("undersize");
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let inlet = io.inlet(0);
        let passed = self.retained.map(|share| 1.0 - share);
        for (outlet, shares, water) in [(0, self.retained, 0.1), (1, passed, 0.9)] {
            let sand: [f64; 3] = std::array::from_fn(|class| shares[class] * inlet.attributes()[class]);
            let share: f64 = sand.iter().sum();
            let flows = [water * inlet.flows()[0], share * inlet.flows()[SAND]];
            io.set_outlet(outlet, flows, Spec::Tp(inlet.temperature(), inlet.pressure()))?;
            if share > 0.0 {
                io.outlet_mut(outlet).attributes_mut().copy_from_slice(&sand.map(|class| class / share));
            }
        }
        Ok(())
    }
}

const RETAINED: [f64; 3] = [0.99, 0.8, 0.05];

fn solve() -> Result<Solution, flowsheet::Error> {
    let sand = Component::solid("sand", 0.06, 2650.0, 45.0)?;
    let mixture = Mixture::builder(Model::PengRobinson).component("water").component(sand).build()?;
    let sizes = Quantity::vector("sizes", Dimension::NONE, CLASSES).between(0.0, 1.0);
    let slurry = Medium::material(&mixture).with_attribute_of("sand", sizes)?;
    let ore = Feed::new().temperature(293.15).pressure(1e5).flows([("water", 500.0), ("sand", 100.0)]);
    Ok(Flowsheet::builder(&slurry)
        .title("Closed grinding circuit")
        .feed("ore", ore.attributes([("sizes.coarse", 1.0)]))
        .unit("sump", Mixer::new(), ["ore", "oversize"], ["charge"])
        .unit("mill", Mill, ["charge"], ["ground"])
        .unit("screen", Screen { retained: RETAINED }, ["ground"], ["oversize", "product"])
        .build()?
        .solve()?)
}

fn main() -> Result<(), flowsheet::Error> {
    let solution = solve()?;
    println!("{:<10}{:>12}{:>8}{:>8}{:>8}", "Stream", "Sand, mol/s", CLASSES[0], CLASSES[1], CLASSES[2]);
    for (name, stream) in solution.streams() {
        let sizes: String = stream.attributes().iter().map(|share| format!("{share:>8.3}")).collect();
        println!("{name:<10}{:>12.1}{sizes}", stream.flows()[SAND]);
    }
    Ok(())
}

#[test]
fn it_matches_the_closed_form() {
    // Of each class in the mill's charge, 0.6 stays unbroken, and the screen returns its share of what is ground.
    let coarse = 1.0 / (1.0 - 0.6 * RETAINED[0]);
    let medium = 0.4 * coarse * RETAINED[1] / (1.0 - 0.6 * RETAINED[1]);
    let expected = [0.6 * coarse * (1.0 - RETAINED[0]), (0.4 * coarse + 0.6 * medium) * (1.0 - RETAINED[1])];
    let solution = solve().unwrap();
    for (class, expected) in CLASSES.iter().zip(expected) {
        assert!((solution.get(&format!("product.sizes.{class}")).unwrap() / expected - 1.0).abs() < 1e-7);
    }
    assert!(solution.balance().worst_component() < 1e-7);
    main().unwrap();
}
