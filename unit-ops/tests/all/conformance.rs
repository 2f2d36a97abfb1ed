//! The kit finds each kind of fault.

use std::sync::atomic::{AtomicU32, Ordering};

use process_quantity::{Dimension, Quantity};
use thermo_core::Spec;
use unit_ops::{Conformance, Derivatives, Differentiable, Error, Io, Setup, Unit};

use crate::support::{block, hard_states};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Flaw {
    None,
    Leak,
    HiddenHeat,
    WrongSlope,
    IdleDuty,
    Counts,
    Drifts,
}

/// Adds a given molar enthalpy, with one flaw.
struct Warmer(Flaw, AtomicU32);

impl Unit for Warmer {
    fn setup(&mut self, setup: &mut Setup<'_>) {
        setup.inlet("inlet");
        setup.outlet("outlet");
        setup.parameter(Quantity::new("rise", Dimension::MOLAR_ENERGY), 500.0);
        setup.energy_input("duty");
        setup.result(Quantity::new("extra", Dimension::NONE));
        setup.computes_when_empty();
    }

    fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let (inlet, rise, has) = (io.inlet(0), io.parameter(0), |flaw| f64::from(self.0 == flaw));
        let flows = inlet.flows().iter().map(|flow| flow * (1.0 - 1e-6 * has(Flaw::Leak)));
        io.set_outlet(
            0,
            flows,
            Spec::Ph(inlet.pressure(), inlet.enthalpy() + rise + 1e-3 * has(Flaw::HiddenHeat)),
        )?;
        io.set_result(0, inlet.total_flow() * rise + f64::from(inlet.is_empty()) * has(Flaw::IdleDuty));
        let warm = io.with_memory(|_, seen: &mut bool| std::mem::replace(seen, true));
        let calls = f64::from(self.1.fetch_add(1, Ordering::Relaxed).min(1));
        io.set_result(1, 1e-20 * calls * has(Flaw::Counts) + f64::from(warm) * has(Flaw::Drifts));
        Ok(())
    }

    fn differentiable(&self) -> Option<&dyn Differentiable> {
        Some(self)
    }
}

impl Differentiable for Warmer {
    fn differentiate(&self, d: &Derivatives<'_>) -> Result<(), Error> {
        let (inlet, rise) = (d.inlet(0), d.parameter(0));
        d.set_outlet(0, inlet.flows(), Spec::Ph, [inlet.pressure(), inlet.enthalpy() + rise])?;
        let slope = if self.0 == Flaw::WrongSlope { 1.0001 } else { 1.0 };
        d.set_result(0, inlet.total_flow() * rise.map(rise.value(), slope));
        Ok(())
    }
}

#[test]
fn each_flaw_fails_its_check() {
    let inlet = &hard_states()[0].1;
    let check = |flaw| Conformance::new().check(&block(Warmer(flaw, 0.into()), &[inlet], 1), &[inlet]);
    check(Flaw::None).unwrap();
    for (flaw, key, words) in [
        (Flaw::Leak, "balances", "of propane"),
        (Flaw::HiddenHeat, "balances", "of energy"),
        (Flaw::WrongSlope, "derivatives", "`duty` by `rise`"),
        (Flaw::IdleDuty, "zero flow", "heat or work"),
        (Flaw::Counts, "repeatability", "cold start"),
        (Flaw::Drifts, "repeatability", "warm start"),
    ] {
        let Err(Error::Nonconforming(problems)) = check(flaw) else { panic!("{flaw:?} passed") };
        assert!(problems.iter().any(|p| p.key == key && p.message.contains(words)), "{flaw:?}: {problems:?}");
    }
}
