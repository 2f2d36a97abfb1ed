//! The Cavett problem: four drums and three interlocking recycles, with no tears and no guesses given.
//!
//! The feed and the drums are those of Cavett (1963) as Rosen and Pauls (1977) used them, with the published lbmol/h
//! taken as kmol/h. The kij are typical values.

use flowsheet::prelude::*;
use flowsheet::thermo_core::Interactions;

/// Each component with its flow (kmol/h), and its kij with nitrogen, carbon dioxide and hydrogen sulfide.
const FEED: [(&str, f64, &[f64]); 16] = [
    ("nitrogen", 358.2, &[]),
    ("carbon dioxide", 4965.6, &[-0.02]),
    ("hydrogen sulfide", 339.4, &[0.17, 0.1]),
    ("methane", 2995.5, &[0.03, 0.1, 0.08]),
    ("ethane", 2395.5, &[0.05, 0.13, 0.08]),
    ("propane", 2291.0, &[0.08, 0.13, 0.08]),
    ("isobutane", 604.1, &[0.1, 0.13, 0.06]),
    ("n-butane", 1539.9, &[0.1, 0.13, 0.06]),
    ("isopentane", 790.4, &[0.1, 0.12, 0.06]),
    ("n-pentane", 1129.9, &[0.1, 0.12, 0.06]),
    ("n-hexane", 1764.7, &[0.1, 0.11, 0.05]),
    ("n-heptane", 2606.7, &[0.1, 0.11, 0.05]),
    ("n-octane", 1844.5, &[0.1, 0.11, 0.05]),
    ("n-nonane", 1669.0, &[0.1, 0.11, 0.05]),
    ("n-decane", 831.7, &[0.1, 0.11, 0.05]),
    ("n-undecane", 1214.5, &[0.1, 0.11, 0.05]),
];

fn cavett() -> Result<Flowsheet, flowsheet::Error> {
    let mut mixture = Mixture::builder(Model::PengRobinson).interactions(Interactions::None);
    for (name, _, kijs) in FEED {
        mixture = FEED.iter().zip(kijs).fold(mixture, |mixture, (gas, &kij)| mixture.kij(gas.0, name, kij));
    }
    let mixture = mixture.components(FEED.map(|(name, ..)| name)).build()?;

    let feed = Feed::new().temperature(322.038889).pressure(1_861_584.47);
    let drum = |temperature, pressure| Flash::new().temperature(temperature).pressure(pressure);
    Ok(Flowsheet::builder(&mixture)
        .title("The Cavett problem")
        .feed("feed", feed.flows(FEED.map(|(name, flow, _)| (name, flow / 3.6))))
        .unit("ad1", Mixer::new(), ["feed", "r1", "r2"], ["z1"])
        .unit("fl2", drum(322.038889, 1_861_584.47), ["z1"], ["s1", "s2"])
        .unit("fl1", drum(310.927778, 5_515_805.83), ["s1"], ["p1", "r1"])
        .unit("ad2", Mixer::new(), ["s2", "r3"], ["z2"])
        .unit("fl3", drum(308.705556, 337_843.11), ["z2"], ["r2", "s3"])
        .unit("fl4", drum(302.594444, 89_631.84), ["s3"], ["r3", "p2"])
        .build()?)
}

fn main() -> Result<(), flowsheet::Error> {
    let plant = cavett()?;
    let solution = plant.solve()?;
    println!("{}", Report::new(&solution));

    // Derivatives through all three recycles, without solving again.
    let (loss, pressure) = (plant.measurement("p1.flows.n-butane")?, plant.parameter("fl4.pressure")?);
    let slope = solution.derivatives(&[loss], &[pressure])?[0];
    println!("0.1 bar more in fl4 changes the butane in the gas by {:+.2} kmol/h.", slope * 1e4 * 3.6);
    Ok(())
}

#[test]
fn it_has_the_reference_solution_within_the_budget_of_evaluations() {
    let solution = cavett().unwrap().solve().unwrap();
    assert!((solution.get("p1.flows.propane").unwrap() * 3.6 - 1837.40).abs() < 0.005);
    assert!(solution.stats().unit_evaluations <= 150);
    main().unwrap();
}
