//! Flowsheets in time, against their steady states, closed forms and conservation laws.

mod columns;
mod control;
mod equations;
mod vessels;

use approx::assert_relative_eq;
use flowsheet_solve::{Builder, Dynamics, Flowsheet, Run, Solution, Trajectory};
use thermo_core::{Mixture, Model};
use unit_ops::{Cstr, Feed, Flash, Heater, Mixer, PowerLaw, Pump, Reaction, Splitter, Tank};

const OIL: [&str; 3] = ["methane", "propane", "n-hexane"];

fn well() -> Builder {
    let mut plant = Flowsheet::builder(&Mixture::new(Model::PengRobinson, OIL).unwrap());
    plant.feed(
        "well",
        Feed::new().temperature(320.0).pressure(20e5).flows(OIL.into_iter().zip([8.0, 6.0, 16.0])),
    );
    plant
}

fn separator(drum: Flash) -> Builder {
    well().unit("drum", drum.volume(2.0), ["well"], ["gas", "oil"]).clone()
}

fn adiabatic() -> Flash {
    Flash::new().pressure(10e5).duty(0.0)
}

/// Every kind of holdup but the column, and three units without any, in a recycle.
fn reactor_loop() -> Builder {
    let mixture = Mixture::new(Model::PengRobinson, ["n-butane", "isobutane", "n-octane"]).unwrap();
    let isomerization = Reaction::new([("n-butane", -1.0), ("isobutane", 1.0)]);
    let reactor = Cstr::new(1.0).reaction(isomerization, PowerLaw::new(1e7, 60e3)).duty(-2e4);
    Flowsheet::builder(&mixture)
        .feed(
            "fresh",
            Feed::new().temperature(300.0).pressure(25e5).flows([("n-butane", 10.0), ("n-octane", 2.0)]),
        )
        .unit("mixer", Mixer::new(), ["fresh", "back"], ["cold"])
        .unit("heater", Heater::new().temperature(345.0).pressure_drop(1e5).volume(0.2), ["cold"], ["warm"])
        .unit("reactor", reactor, ["warm"], ["effluent"])
        .unit(
            "drum",
            Flash::new().temperature(330.0).pressure(4e5).volume(1.5),
            ["effluent"],
            ["gas", "liquid"],
        )
        .unit("pump", Pump::new(26e5, 0.7), ["liquid"], ["pumped"])
        .unit("tank", Tank::new(1.0), ["pumped"], ["stored"])
        .unit("tee", Splitter::new([0.6, 0.4]), ["stored"], ["back", "purge"])
        .clone()
}

fn solve(plant: &Builder) -> Solution {
    plant.build().unwrap().solve().unwrap()
}

fn last(trajectory: &Trajectory, path: &str) -> f64 {
    *trajectory.series(path).unwrap().last().unwrap()
}

/// The path of every value of every stream, but only of the flows of one that is empty.
fn stream_paths(steady: &Solution) -> Vec<String> {
    let of = |(name, stream): (&str, &unit_ops::Stream)| {
        Vec::from_iter(stream.medium().layout().entries().map(|entry| format!("{name}.{}", entry.name())))
    };
    steady.streams().flat_map(of).filter(|path| steady.get(path).is_ok()).collect()
}

fn run(dynamics: &mut Dynamics, paths: &[String], duration: f64) -> Trajectory {
    paths.iter().for_each(|path| _ = dynamics.record(path));
    let simulation = dynamics.build().unwrap_or_else(|error| panic!("{error}"));
    simulation
        .run(&Run::until(duration).tolerance(1e-7))
        .unwrap_or_else(|error| panic!("{error}\n{simulation:#?}"))
}

/// Left alone a plant stays at its steady state, and after each step it settles on the steady solver's new one.
#[track_caller]
fn assert_follows_steady_states(plant: &Builder, steps: &[(&str, f64)], duration: f64) {
    let steady = solve(plant);
    let paths = stream_paths(&steady);
    let agree = |path: &str, found: f64, solution: &Solution, tolerance: f64| {
        let expected = solution.get(path).unwrap();
        assert!(
            (found - expected).abs() <= tolerance * (expected.abs() + 1e-2),
            "{path}: {found} for {expected}, with {steps:?}"
        );
    };
    for (quantity, values) in run(&mut Dynamics::new(&steady), &paths, duration).iter() {
        values.iter().for_each(|&value| agree(quantity.name(), value, &steady, 1e-6));
    }
    for &(path, value) in steps {
        let mut changed = steady.flowsheet().clone();
        changed.set(path, value).unwrap();
        let expected = changed.solve().unwrap();
        let trajectory = run(Dynamics::new(&steady).step(path, 10.0, value), &paths, duration);
        paths.iter().for_each(|path| agree(path, last(&trajectory, path), &expected, 1e-5));
    }
}

/// What the `holdups` gain over a run is what the `streams` and `powers` bring: by component unless it `reacts`, by
/// mass, and in energy. Each stream has the sign of its direction.
#[track_caller]
fn assert_conserves(
    dynamics: &mut Dynamics,
    mixture: &Mixture,
    holdups: &[String],
    streams: &[(&str, f64)],
    powers: &[&str],
    reacts: bool,
) {
    let mut gain = |stored: &str, flowing: &str, powers: &[&str]| {
        let flows = streams.iter().map(|(stream, sign)| (format!("{stream}.{flowing}"), *sign));
        let mut terms = Vec::from_iter(holdups.iter().map(|holdup| (format!("{holdup}.{stored}"), 1.0)));
        for (path, sign) in flows.chain(powers.iter().map(|&power| (power.into(), 1.0))) {
            dynamics.total(&format!("total of {path}"), &path);
            terms.push((format!("total of {path}"), -sign));
        }
        terms
    };
    let by_component = Vec::from_iter(
        mixture.names().iter().map(|name| gain(&format!("amounts.{name}"), &format!("flows.{name}"), &[])),
    );
    let by_mass = by_component
        .iter()
        .zip(mixture.molar_masses())
        .flat_map(|(terms, mass)| terms.iter().map(move |(path, sign)| (path.clone(), sign * mass)));
    let mut balances = vec![gain("energy", "energy_flow", powers), by_mass.collect()];
    balances.extend(by_component.into_iter().filter(|_| !reacts));
    let trajectory =
        run(dynamics, &Vec::from_iter(balances.iter().flatten().map(|(path, _)| path.clone())), 1000.0);
    for terms in balances {
        let changes = terms
            .iter()
            .map(|(path, sign)| sign * (last(&trajectory, path) - trajectory.series(path).unwrap()[0]));
        let (imbalance, largest) =
            (changes.clone().sum::<f64>(), changes.clone().fold(0.0, |a, b| b.abs().max(a)));
        assert!(
            changes.take(holdups.len()).any(|change| change.abs() > 1e-5 * largest),
            "nothing was stored"
        );
        assert_relative_eq!(imbalance, 0.0, epsilon = 1e-8 * largest);
    }
}
