//! The basic units at hard states, and against closed forms.

use approx::assert_relative_eq;
use process_quantity::Dimension;
use thermo_core::Spec;
use unit_ops::{
    Block, ComponentSeparator, Conformance, Controller, ConversionReactor, Feed, Flash, Heater, Medium,
    Mixer, Pump, Reaction, Source, Splitter, Stream, Valve,
};

use crate::support::{MONATOMIC, conform, hard_states, mixture, perfect_gas, refusal, stream};

#[test]
fn heaters_conform() {
    for (name, inlet) in hard_states() {
        let (t, p) = (inlet.temperature(), inlet.pressure());
        for heater in
            [Heater::new().temperature(t + 15.0), Heater::new().duty(-2e4), Heater::new().vapor_fraction(0.9)]
        {
            for heater in [heater.clone(), heater.clone().pressure(0.8 * p), heater.pressure_drop(1e4)] {
                conform(&format!("{name}, {heater:?}"), heater, &[&inlet], 1);
            }
        }
        conform(name, Heater::new().vapor_fraction(1.0), &[&inlet], 1);
    }
}

#[test]
fn every_pair_of_flash_specifications_finds_the_same_state() {
    for (name, inlet) in hard_states() {
        let fraction = if name == "vapor" { 0.97 } else { 0.5 };
        let p = 0.7 * inlet.pressure();
        let known = conform(name, Flash::new().pressure(p).vapor_fraction(fraction), &[&inlet], 2);
        let (duty, t) = (known.results()[0], known.results()[1]);
        let mut drums = vec![
            Flash::new().pressure(p).duty(duty),
            Flash::new().temperature(t).vapor_fraction(fraction),
            Flash::new().temperature(t).duty(duty),
            Flash::new().duty(duty).vapor_fraction(fraction),
        ];
        drums.extend((inlet.flows().len() > 1).then(|| Flash::new().temperature(t).pressure(p)));
        for (drum, outlets) in drums.iter().flat_map(|drum| [(drum, 2), (drum, 3)]) {
            let state = conform(&format!("{name}, {drum:?}"), drum.clone(), &[&inlet], outlets);
            let (found, known) = (state.outlets()[0].values(), known.outlets()[0].values());
            assert_relative_eq!(found, known, max_relative = 1e-7);
        }
        conform(name, Flash::new().pressure(inlet.pressure()).duty(0.0), &[&inlet], 3);
    }
}

#[test]
fn a_third_outlet_takes_the_water() {
    let wet = stream(&mixture(&["methane", "n-hexane", "water"]), &[2.0, 4.0, 4.0], Spec::Tp(330.0, 8e5));
    let state = conform("separator", Flash::new().temperature(300.0).pressure(20e5), &[&wet], 3);
    for (i, outlet) in state.outlets().iter().enumerate() {
        assert!(outlet.flows()[i] > 0.85 * outlet.total_flow(), "{outlet:?}");
    }
}

#[test]
fn mixers_splitters_valves_and_pumps_conform() {
    for (name, inlet) in hard_states() {
        let p = inlet.pressure();
        let flows: Vec<_> = inlet.flows().iter().rev().map(|flow| 0.5 * flow).collect();
        let other = Stream::new(inlet.medium(), &flows, Spec::Tp(350.0, 1.2 * p)).unwrap();
        let empty = Stream::empty(inlet.medium());
        let mixed = conform(name, Mixer::new(), &[&other, &empty, &inlet], 1);
        assert_eq!(mixed.outlets()[0].pressure(), p);
        conform(name, Mixer::new(), &[&empty, &inlet], 1);
        conform(name, Mixer::new().pressure(0.5 * p), &[&inlet, &other], 1);
        conform(name, Splitter::new([0.2, 0.0, 0.8]), &[&inlet], 3);
        conform(name, Valve::new(0.3 * p), &[&inlet], 1);
        conform(name, Pump::new(2.0 * p, 0.7), &[&inlet], 1);
    }
}

#[test]
fn component_separators_conform() {
    for (name, inlet) in hard_states() {
        let names = inlet.medium().mixture().unwrap().names();
        conform(name, ComponentSeparator::new(names.iter().zip([0.9, 0.4, 0.05])), &[&inlet], 2);
    }
    let inlet = &hard_states()[2].1;
    let sharp = conform("sharp", ComponentSeparator::new([("methane", 1.0)]), &[inlet], 2);
    assert_eq!(sharp.outlets()[0].flows(), [3.0, 0.0, 0.0]);
}

#[test]
fn feeds_conform() {
    for (name, stream) in hard_states() {
        let names = stream.medium().mixture().unwrap().names();
        let feed = Feed::new().flows(names.iter().zip(stream.flows().iter().copied()));
        let at_pressure = feed.clone().pressure(stream.pressure());
        for feed in [
            at_pressure.clone().temperature(stream.temperature() + 1.0),
            at_pressure.clone().enthalpy(stream.enthalpy()),
            at_pressure.vapor_fraction(0.9),
            feed.temperature(300.0).vapor_fraction(0.95),
        ] {
            let block = Block::new(feed, stream.medium(), &[""; 0], &["feed"]).unwrap();
            Conformance::new().check(&block, &[]).unwrap_or_else(|error| panic!("{name}: {error}"));
        }
    }
}

#[test]
fn signals_conform() {
    let mut signal = Stream::empty(Medium::signal(Dimension::TEMPERATURE));
    signal.values_mut()[0] = 310.0;
    let gas = mixture(&["argon"]);
    let source = Block::new(Source::new(signal.clone()), &gas, &[""; 0], &["t"]).unwrap();
    assert_eq!(Conformance::new().check(&source, &[]).unwrap().outlets()[0].values(), [310.0]);
    let controller =
        Controller::new(Dimension::TEMPERATURE, Dimension::POWER, 50.0).setpoint(300.0).bias(1e3);
    for (controller, output) in [(controller.clone(), 500.0), (controller.between(600.0, 900.0), 600.0)] {
        let block = Block::new(controller, &gas, &["t"], &["q"]).unwrap();
        assert_eq!(Conformance::new().check(&block, &[&signal]).unwrap().outlets()[0].values(), [output]);
    }
}

#[test]
fn conversion_reactors_conform() {
    let plant = mixture(&["hydrogen", "methane", "benzene", "toluene", "biphenyl"]);
    let main = Reaction::new([("toluene", -1.0), ("hydrogen", -1.0), ("benzene", 1.0), ("methane", 1.0)]);
    let side = Reaction::new([("benzene", -2.0), ("biphenyl", 1.0), ("hydrogen", 1.0)]);
    let reactor = ConversionReactor::new().reaction(main, "toluene", 0.75).reaction(side, "benzene", 0.04);
    for temperature in [400.0, 890.0] {
        let feed = stream(&plant, &[10.0, 5.0, 0.0, 4.0, 0.0], Spec::Tp(temperature, 35e5));
        for reactor in
            [reactor.clone().temperature(temperature), reactor.clone().duty(0.0).pressure_drop(1e5)]
        {
            let state = conform("reactor", reactor, &[&feed], 1);
            assert_relative_eq!(
                state.outlets()[0].flows(),
                &[7.06, 8.0, 2.88, 1.0, 0.06][..],
                epsilon = 1e-12
            );
        }
    }
    let lean = stream(&plant, &[1.0, 5.0, 0.0, 4.0, 0.0], Spec::Tp(890.0, 35e5));
    assert!(refusal(reactor.duty(0.0), &[&lean], 1).contains("`hydrogen` runs out"));
}

#[test]
fn a_perfect_gas_follows_the_closed_forms() {
    let (cold, hot) = (perfect_gas(2.0, 300.0), perfect_gas(1.0, 600.0));
    let heated = conform("heater", Heater::new().temperature(400.0), &[&cold], 1);
    assert_relative_eq!(heated.results()[0], 200.0 * MONATOMIC, max_relative = 1e-4);
    let mixed = conform("mixer", Mixer::new(), &[&cold, &hot], 1);
    assert_relative_eq!(mixed.outlets()[0].temperature(), 400.0, epsilon = 1e-3);
    let throttled = conform("valve", Valve::new(0.1), &[&cold], 1);
    assert_relative_eq!(throttled.outlets()[0].temperature(), 300.0, epsilon = 1e-4);
}

#[test]
fn impossible_specifications_say_why() {
    let inlet = &hard_states()[1].1;
    assert!(refusal(Valve::new(50e5), &[inlet], 1).contains("cannot raise the pressure"));
    assert!(refusal(Pump::new(1e5, 0.7), &[inlet], 1).contains("cannot lower the pressure"));
    assert!(refusal(Heater::new().duty(-1e9), &[inlet], 1).contains("cannot take a duty"));
    assert!(refusal(Heater::new().duty(0.0).pressure_drop(20e5), &[inlet], 1).contains("uses up"));
}
