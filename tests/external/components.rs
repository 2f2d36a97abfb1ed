//! Served components beside their local selves.

use std::collections::HashSet;
use std::sync::Barrier;

use approx::assert_relative_eq;
use flowsheet::dae_integrate::{Bdf, Directions, EquationSet, Options, Point, Scratch, Stepper};
use flowsheet::external::{ExternalEquations, ExternalProperty, ExternalUnit};
use flowsheet::prelude::*;
use flowsheet::thermo_core::PhaseKind;

use crate::children::*;

crate::tests![
    a_served_set_is_the_local_one,
    a_refusal_leaves_the_child_at_work,
    a_served_unit_is_the_local_one,
    a_served_unit_is_verified,
    a_served_property_is_the_local_one,
    a_jacobian_is_one_round_trip,
    children_start_only_when_threads_overlap,
];

const AT: Point<'_> =
    Point { time: 0.1, values: &[1.0 / 3.0, 5e-324], rates: &[-0.7, 0.0], parameters: &[1.1, 2.3] };

fn a_served_set_is_the_local_one() {
    let (local, served) = (tank(), ExternalEquations::start(child(&["tank"])).unwrap());
    assert_eq!(format!("{:?}", local.variables().layout()), format!("{:?}", served.variables().layout()));
    assert_eq!(local.pattern(), served.pattern());
    let sets: [&dyn EquationSet; 2] = [&local, &served];
    let [ours, theirs] =
        sets.map(|set| Bdf::new(set, &Options::new()).unwrap().advance(2.0).unwrap().values()[0]);
    assert_relative_eq!(theirs, 1.0, max_relative = 1e-5);
    assert_eq!(ours, theirs);

    let (values, rates, parameters) = (&[1.0, 2.0, 3.0, 4.0], &[0.5, 0.0, 0.0, 0.0], &[0.0, 7.0, -1.0, 2.0]);
    let directions = Directions { count: 2, time: &[0.0, 3.0], values, rates, parameters };
    let [ours, theirs] = sets.map(|set| {
        let mut derivatives = [f64::NAN; 4];
        set.directional_derivatives(AT, directions, &mut Scratch::default(), &mut derivatives).unwrap();
        derivatives
    });
    assert_relative_eq!(ours[..], theirs[..], max_relative = 1e-14);
}

fn a_refusal_leaves_the_child_at_work() {
    let served = ExternalEquations::start(child(&["tank"])).unwrap();
    let (mut scratch, mut residuals) = (Scratch::default(), [0.0; 2]);
    let refusal =
        served.residuals(Point { values: &[-1.0, 0.0], ..AT }, &mut scratch, &mut residuals).unwrap_err();
    assert!(
        !refusal.is_fatal() && refusal.to_string().ends_with("tank` refused: its residuals are not finite")
    );
    served.residuals(AT, &mut scratch, &mut residuals).unwrap();
    assert_eq!(residuals[1], -1.1 * AT.values[0].sqrt());
}

fn a_served_unit_is_the_local_one() {
    let served = recycle(ExternalUnit::new(child(&["drum"])).parameter("temperature", 290.0)).unwrap();
    let expected = recycle(drum().temperature(290.0)).unwrap().solve().unwrap();
    let solutions = [
        Sequential::new().threads(1).solve(&served).unwrap(),
        Sequential::new().threads(4).solve(&served).unwrap(),
        EquationOriented::new().solve(&served).unwrap(),
    ];
    for path in ["top.flows.propane", "back.flows.methane", "product.temperature", "own.duty"] {
        let found = solutions.each_ref().map(|solution| solution.get(path).unwrap());
        found
            .iter()
            .for_each(|&found| assert_relative_eq!(found, expected.get(path).unwrap(), max_relative = 1e-7));
        assert_eq!(found[0], found[1]);
    }
    assert!(solutions[0].balance().energy.abs() < 1e-7);
}

fn a_served_unit_is_verified() {
    let stream = Stream::new(&mixture(), &[1.0, 0.0, 0.0], Spec::Tp(300.0, 20e5)).unwrap();
    let run = |unit: Box<dyn Unit>| Block::new(unit, &mixture(), &["in"], &["out"]).unwrap().run(&[&stream]);
    let [local, served] = [Valve::new(30e5).into(), ExternalUnit::new(child(&["valve"])).into()].map(run);
    assert_eq!(format!("{:?}", served.unwrap_err()), format!("{:?}", local.unwrap_err()));
}

fn a_served_property_is_the_local_one() {
    let liquid = |mixture: &Mixture| {
        mixture.single_phase(PhaseKind::Liquid, 300.0, 30e5, &[0.125, 0.25, 0.625]).unwrap()
    };
    for name in ["viscosity", "density"] {
        let routine = ExternalProperty::start(child(&["property", name]), &mixture()).unwrap();
        // Another model, so that the values can only be the child's.
        let host = Mixture::builder(Model::Ideal)
            .components(mixture().components())
            .routine(routine)
            .build()
            .unwrap();
        let (mut local, mut served) = (liquid(&mixture()), liquid(&host));
        assert_relative_eq!(served.get(name).unwrap()[0], local.get(name).unwrap()[0], max_relative = 1e-15);
        let slope =
            |phase: &mut flowsheet::thermo_core::SinglePhase| phase.slopes(name).unwrap()[0].temperature;
        assert_relative_eq!(slope(&mut served), slope(&mut local), max_relative = 1e-6);
    }
}

/// The process and the number of points of each call.
fn calls(log: &str) -> Vec<(String, usize)> {
    let text = std::fs::read_to_string(log).unwrap();
    text.lines()
        .filter_map(|line| line.split_once(' '))
        .map(|(id, count)| (id.into(), count.parse().unwrap()))
        .collect()
}

fn a_jacobian_is_one_round_trip() {
    let sizes = |work: &dyn Fn(flowsheet::external::Program)| {
        let log = scratch("batches.log", "");
        work(child(&["mock", &log]));
        Vec::from_iter(calls(&log).into_iter().map(|call| call.1))
    };
    let of_set = sizes(&|program| {
        let (at, mut jacobian) =
            (Point { time: 0.0, values: &[1.0], rates: &[1.0], parameters: &[] }, [0.0; 2]);
        ExternalEquations::start(program)
            .unwrap()
            .jacobian(at, &mut Scratch::default(), &mut jacobian)
            .unwrap();
        assert_relative_eq!(jacobian[..], [1.0, 1.0][..], max_relative = 1e-9);
    });
    assert_eq!(of_set, [5]);

    let of_property = sizes(&|program| {
        let routine = ExternalProperty::start(program, &mixture()).unwrap();
        let host = mixture().to_builder().routine(routine).build().unwrap();
        let mut phase = host.single_phase(PhaseKind::Vapor, 300.0, 1e5, &[1.0, 1.0, 0.0]).unwrap();
        assert_relative_eq!(phase.slopes("tp").unwrap()[0].pressure, 300.0, max_relative = 1e-9);
    });
    assert_eq!(of_property.into_iter().filter(|&size| size > 1).collect::<Vec<_>>(), [10]);

    let of_unit = sizes(&|program| {
        let solution = recycle(ExternalUnit::new(program)).unwrap().solve().unwrap();
        assert_relative_eq!(solution.get("mixed.total_flow").unwrap(), 6.5 / 0.7, max_relative = 1e-8);
    });
    assert!(of_unit.iter().any(|&size| size >= 4) && of_unit.len() < 12, "{of_unit:?}");
}

fn children_start_only_when_threads_overlap() {
    let log = scratch("threads.log", "");
    let served = ExternalEquations::start(child(&["mock", &log])).unwrap();
    let processes = || HashSet::<String>::from_iter(calls(&log).into_iter().map(|call| call.0)).len();
    // More than a pipe holds, in both directions.
    let call =
        || served.residuals_batch(&[0.125; 60_000], &mut Scratch::default(), &mut [0.0; 20_000]).unwrap();
    (0..3).for_each(|_| std::thread::scope(|scope| _ = scope.spawn(call)));
    assert_eq!(processes(), 1);
    let start = Barrier::new(3);
    for _ in (0..50).take_while(|_| processes() == 1) {
        std::thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(|| (start.wait(), call()))));
    }
    assert!((2..=3).contains(&processes()));
}
