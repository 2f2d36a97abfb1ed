//! Thermodynamics in [`Number`]s.

use thermo_core::{Conditions, Derivatives, Equilibrium, PhaseKind, PhaseProperties, Sensitivity, Spec};

use super::{Flow, Moment, Number, Tape};
use crate::Error;

/// Material at equilibrium, from [`Moment::flash`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fluid<'t> {
    /// The temperature (K).
    pub temperature: Number<'t>,
    /// The pressure (Pa).
    pub pressure: Number<'t>,
    /// All of it.
    pub whole: Portion<'t>,
    /// The vapor.
    pub vapor: Portion<'t>,
    /// The liquids, with any solids.
    pub liquid: Portion<'t>,
}

/// Some of a [`Fluid`]. A phase that is absent has no amount, and the composition and enthalpy of the whole.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Portion<'t> {
    /// The amount (mol).
    pub amount: Number<'t>,
    /// The volume (m³).
    pub volume: Number<'t>,
    /// The mole fractions.
    pub fractions: Vec<Number<'t>>,
    /// The molar enthalpy (J/mol).
    pub enthalpy: Number<'t>,
    pressure: Number<'t>,
}

impl<'t> Portion<'t> {
    /// A stream of `flow` mol/s of this.
    pub fn draw(&self, flow: Number<'t>) -> Flow<'t> {
        let flows = self.fractions.iter().map(|&fraction| fraction * flow).collect();
        Flow { flows, pressure: self.pressure, enthalpy: self.enthalpy }
    }
}

#[derive(Default)]
struct Scratch {
    amounts: Vec<f64>,
    state: Equilibrium,
    sensitivity: Sensitivity,
    phase: PhaseProperties,
}

/// Makes numbers from the gradients of a flash. Each has all the flash's inputs in its gradient, whatever the phases.
struct Slopes<'s, 't> {
    tape: &'t Tape,
    state: &'s Equilibrium,
    sensitivity: &'s Sensitivity,
    /// The amounts over their present total, and the two given values.
    inputs: Vec<Number<'t>>,
    total: f64,
}

impl<'t> Slopes<'_, 't> {
    fn number(&self, value: f64, slopes: impl FnOnce(&Sensitivity) -> &[f64]) -> Number<'t> {
        match self.tape.is_tracking() {
            true => self
                .tape
                .combine(value, slopes(self.sensitivity).iter().copied().zip(self.inputs.iter().copied())),
            false => self.tape.constant(value),
        }
    }

    /// The vapor, or all the rest, without its volume.
    fn portion(&self, vapor: bool, whole: &Portion<'t>) -> Portion<'t> {
        let nothing = whole.enthalpy.map(0.0, 0.0);
        let phases = self.state.phases().enumerate();
        let mut parts = phases
            .filter(|(_, phase)| (phase.kind() == PhaseKind::Vapor) == vapor && phase.fraction() > 0.0)
            .map(|(index, phase)| {
                let amount =
                    |(i, x)| self.number(phase.fraction() * x, |slopes| slopes.phase_amount(index, i));
                let amounts: Vec<_> = phase.composition().iter().enumerate().map(amount).collect();
                (
                    self.tape.sum(&amounts),
                    amounts,
                    self.number(phase.enthalpy(), |slopes| slopes.phase_enthalpy(index)),
                )
            });
        let Some((mut amount, mut fractions, mut enthalpy)) = parts.next() else {
            return Portion { amount: nothing, volume: nothing, ..whole.clone() };
        };
        for (more, amounts, its_enthalpy) in parts {
            (enthalpy, amount) = ((enthalpy * amount + its_enthalpy * more) / (amount + more), amount + more);
            fractions.iter_mut().zip(amounts).for_each(|(sum, part)| *sum += part);
        }
        fractions.iter_mut().for_each(|part| *part /= amount);
        Portion {
            amount: amount * self.total,
            volume: nothing,
            fractions,
            enthalpy,
            pressure: whole.pressure,
        }
    }
}

impl<'t> Moment<'_, 't> {
    /// The equilibrium of `amounts` of the unit's mixture at the two values `given` to a kind of `spec`, such as
    /// `Spec::Ph`. It starts from the state `near`, so that it does not depend on earlier evaluations.
    ///
    /// # Errors
    /// The flash fails, or its state has no derivatives.
    pub fn flash(
        &mut self,
        near: &Equilibrium,
        spec: fn(f64, f64) -> Spec,
        given: [Number<'t>; 2],
        amounts: &[Number<'t>],
    ) -> Result<Fluid<'t>, Error> {
        let (mixture, tape, spec) = (self.mixture(), self.tape(), spec(given[0].value(), given[1].value()));
        let mut scratch = self.workspace().take::<Scratch>();
        let Scratch { amounts: feed, state, sensitivity, .. } = &mut *scratch;
        feed.clear();
        feed.extend(amounts.iter().map(|amount| amount.value().max(0.0)));
        state.clone_from(near);
        mixture.flash_into(spec, feed, state, self.workspace().thermo())?;
        let (total, mut inputs) = (feed.iter().sum::<f64>(), Vec::new());
        if tape.is_tracking() {
            mixture.sensitivity_into(spec, state, sensitivity, self.workspace().thermo())?;
            inputs.extend(amounts.iter().map(|&amount| amount / total).chain(given));
        }
        let slopes = Slopes { tape, state, sensitivity, inputs, total };
        let temperature = slopes.number(state.temperature(), Sensitivity::temperature);
        let pressure = slopes.number(state.pressure(), Sensitivity::pressure);
        let amount = tape.sum(amounts) + temperature.map(0.0, 0.0);
        let whole = Portion {
            amount,
            volume: amount * slopes.number(state.volume(), Sensitivity::volume),
            fractions: amounts.iter().map(|part| part.map(part.value().max(0.0), 1.0) / amount).collect(),
            enthalpy: slopes.number(state.enthalpy(), Sensitivity::enthalpy),
            pressure,
        };
        let [mut vapor, mut liquid] = [true, false].map(|vapor| slopes.portion(vapor, &whole));
        let vapor_volume =
            state.phases().find(|phase| phase.kind() == PhaseKind::Vapor).map(|phase| phase.volume());
        self.workspace().put(scratch);
        if let Some(volume) = vapor_volume {
            vapor.volume = vapor.amount
                * match tape.is_tracking() {
                    true => self.phase(PhaseKind::Vapor, temperature, pressure, &vapor.fractions)?[1],
                    false => tape.constant(volume),
                };
        }
        liquid.volume = whole.volume - vapor.volume;
        Ok(Fluid { temperature, pressure, whole, vapor, liquid })
    }

    /// The molar enthalpy (J/mol) and molar volume (m³/mol) of one phase, stable or not. The `amounts` have any unit.
    ///
    /// # Errors
    /// The conditions are impossible.
    pub fn phase(
        &mut self,
        kind: PhaseKind,
        temperature: Number<'t>,
        pressure: Number<'t>,
        amounts: &[Number<'t>],
    ) -> Result<[Number<'t>; 2], Error> {
        let (mixture, tape, mut scratch) = (self.mixture(), self.tape(), self.workspace().take::<Scratch>());
        let Scratch { amounts: composition, phase, .. } = &mut *scratch;
        composition.clear();
        composition.extend(amounts.iter().map(|amount| amount.value().max(0.0)));
        let at =
            Conditions { kind, temperature: temperature.value(), pressure: pressure.value(), composition };
        let wanted = if tape.is_tracking() { Derivatives::State } else { Derivatives::None };
        mixture.evaluate_into(&at, wanted, phase, self.workspace().thermo())?;
        let total: f64 = composition.iter().sum();
        let properties =
            [(phase.enthalpy(), phase.enthalpy_slopes()), (phase.volume(), phase.volume_slopes())];
        let numbers = properties.map(|(value, slopes)| {
            let by_amounts = slopes.amounts.iter().map(|slope| slope / total).zip(amounts.iter().copied());
            tape.combine(
                value,
                by_amounts.chain([(slopes.temperature, temperature), (slopes.pressure, pressure)]),
            )
        });
        self.workspace().put(scratch);
        Ok(numbers)
    }
}
