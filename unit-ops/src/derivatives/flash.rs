//! A flash as terms, by the sensitivities of its solution.

use thermo_core::{Equilibrium, Phase, Sensitivity};

use super::{Term, Terms};

/// The properties of an equilibrium state as functions of its flows and its two specified values.
#[derive(Debug, Clone, Copy)]
pub struct FlashTerms<'t> {
    pub(super) equilibrium: &'t Equilibrium,
    pub(super) sensitivity: usize,
    pub(super) flows: Terms<'t>,
    pub(super) total_flow: f64,
    pub(super) given: [Term<'t>; 2],
}

impl<'t> FlashTerms<'t> {
    /// The temperature (K).
    pub fn temperature(self) -> Term<'t> {
        self.intensive(self.equilibrium.temperature(), |slopes| slopes.temperature())
    }

    /// The pressure (Pa).
    pub fn pressure(self) -> Term<'t> {
        self.intensive(self.equilibrium.pressure(), |slopes| slopes.pressure())
    }

    /// The molar enthalpy (J/mol).
    pub fn enthalpy(self) -> Term<'t> {
        self.intensive(self.equilibrium.enthalpy(), |slopes| slopes.enthalpy())
    }

    /// The molar entropy (J/(mol K)).
    pub fn entropy(self) -> Term<'t> {
        self.intensive(self.equilibrium.entropy(), |slopes| slopes.entropy())
    }

    /// The molar volume (m3/mol).
    pub fn volume(self) -> Term<'t> {
        self.intensive(self.equilibrium.volume(), |slopes| slopes.volume())
    }

    /// The molar vapor fraction.
    pub fn vapor_fraction(self) -> Term<'t> {
        self.intensive(self.equilibrium.vapor_fraction(), |slopes| slopes.vapor_fraction())
    }

    /// The component flows (mol/s) of the `chosen` phases together.
    pub fn flows_of(self, chosen: impl Fn(usize, &Phase<'_>) -> bool) -> Terms<'t> {
        let (tape, n) = (self.flows.tape, self.equilibrium.composition().len());
        let (flows, flashes) = (tape.zeros(n), tape.flashes.borrow());
        for (index, phase) in
            self.equilibrium.phases().enumerate().filter(|(index, phase)| chosen(*index, phase))
        {
            for (i, flow) in flows.iter().enumerate() {
                flow.add_value(self.total_flow * phase.fraction() * phase.composition()[i]);
                self.chain(flow, self.total_flow, flashes.0[self.sensitivity].phase_amount(index, i));
            }
        }
        flows
    }

    /// The molar enthalpy (J/mol) of one phase.
    pub fn phase_enthalpy(self, phase: usize) -> Term<'t> {
        self.intensive(self.equilibrium.phase(phase).enthalpy(), |slopes| slopes.phase_enthalpy(phase))
    }

    /// The molar enthalpy (J/mol) of the `chosen` phases together, if they have any flow.
    pub(super) fn enthalpy_of(self, chosen: impl Fn(usize, &Phase<'_>) -> bool) -> Option<Term<'t>> {
        let present = |(index, phase): &(usize, Phase<'_>)| chosen(*index, phase) && phase.fraction() > 0.0;
        let phases = || self.equilibrium.phases().enumerate().filter(present).map(|(index, _)| index);
        if phases().count() == 1 {
            return phases().next().map(|index| self.phase_enthalpy(index));
        }
        let parts = phases().map(|index| {
            let flow = self.flows_of(|other, _| other == index).sum();
            (flow * self.phase_enthalpy(index), flow)
        });
        parts.reduce(|a, b| (a.0 + b.0, a.1 + b.1)).map(|(energy, flow)| energy / flow)
    }

    fn intensive(self, value: f64, slopes: impl FnOnce(&Sensitivity) -> &[f64]) -> Term<'t> {
        let term = self.flows.tape.term(value, []);
        self.chain(term, 1.0, slopes(&self.flows.tape.flashes.borrow().0[self.sensitivity]));
        term
    }

    /// Adds `size` times a gradient that was taken for one mole of feed.
    fn chain(self, term: Term<'t>, size: f64, slopes: &[f64]) {
        let (by_amount, by_given) = slopes.split_at(slopes.len() - 2);
        term.accumulate(size / self.total_flow, by_amount, self.flows);
        term.accumulate(size, &by_given[..1], self.given[0].into());
        term.accumulate(size, &by_given[1..], self.given[1].into());
    }
}
