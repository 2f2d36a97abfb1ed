//! The duty that follows from a UA or a closest approach, and its derivatives.

use process_quantity::Dimension;
use thermo_core::{Equilibrium, Spec};

use super::chebyshev::FINEST;
use super::curve::Curve;
use super::profile::{PINCHED, Pinch, Profile};
use super::{COLD, HOT};
use crate::{Derivatives, Error, FlashTerms, Io, Term};

/// What a rating found, and the warm starts of the next. Pairs are for the warmer and the cooler stream.
#[derive(Debug, Clone, Default)]
pub(super) struct Rating {
    /// The inlet of each. They are swapped while the hot inlet is the cooler.
    inlets: [usize; 2],
    curves: [Curve; 2],
    /// From the warmer to the cooler, W.
    duty: f64,
    /// The place that limits the duty, unless the area does.
    pinch: Option<Pinch>,
    at_pinch: [Equilibrium; 2],
    at_other_inlet: [Equilibrium; 2],
}

impl Rating {
    /// The duty (W), from hot to cold, that a `ua` (W/K) passes.
    pub(super) fn by_conductance(&mut self, io: &mut Io<'_>, ua: f64) -> Result<f64, Error> {
        let difference = self.restart(io).abs();
        if ua > 0.0 && difference > PINCHED {
            let pinched = self.widest(io)?.with_approach(PINCHED);
            match pinched.with_conductance(ua, difference) {
                Some(profile) => self.duty = profile.duty,
                None => {
                    let duty = pinched.duty;
                    self.pinch_at(io, duty)?;
                }
            }
        }
        Ok(self.direction() * self.duty)
    }

    /// The duty (W) at which the streams come within `approach` (K). It is zero if the inlets already are.
    pub(super) fn by_approach(&mut self, io: &mut Io<'_>, approach: f64) -> Result<f64, Error> {
        let approach = approach.max(PINCHED);
        if self.restart(io) > approach {
            let duty = self.widest(io)?.with_approach(approach).duty;
            self.pinch_at(io, duty)?;
        }
        Ok(self.duty)
    }

    /// Checks that the hot stream stays the warmer all along while it passes `duty` (W).
    pub(super) fn verify(&mut self, io: &mut Io<'_>, duty: f64, tolerance: f64) -> Result<(), Error> {
        self.inlets = [HOT, COLD];
        let section = self.trace(io, duty)?.pinch().section;
        if section.approach() >= -tolerance {
            return Ok(());
        }
        let [hot, cold] = section.temperatures.map(|value| Dimension::TEMPERATURE.show(value));
        let share = 100.0 * section.heat[0] / duty;
        Err(Error::Infeasible(format!(
            "the temperatures cross inside: after {share:.0} % of the duty the hot side is at {hot}, and the cold \
             side there is at {cold}"
        )))
    }

    /// Starts with no duty, and returns by how much the hot inlet is the warmer (K).
    fn restart(&mut self, io: &Io<'_>) -> f64 {
        let difference = io.inlet(HOT).temperature() - io.inlet(COLD).temperature();
        self.inlets = if difference < 0.0 { [COLD, HOT] } else { [HOT, COLD] };
        (self.duty, self.pinch) = (0.0, None);
        difference
    }

    fn direction(&self) -> f64 {
        if self.inlets[0] == HOT { 1.0 } else { -1.0 }
    }

    /// The profile in which one stream leaves at the temperature of the other's inlet.
    fn widest(&mut self, io: &mut Io<'_>) -> Result<Profile<'_>, Error> {
        let [first, second] = [0, 1].map(|k| {
            let (inlet, other) = (io.inlet(self.inlets[k]), io.inlet(self.inlets[1 - k]));
            let state = &mut self.at_other_inlet[k];
            flash_inlet(io, self.inlets[k], Spec::Tp(other.temperature(), inlet.pressure()), state)?;
            Ok::<_, Error>(inlet.total_flow() * (state.enthalpy() - inlet.enthalpy()).abs())
        });
        // A stream need not have a state at a temperature that it does not reach.
        let duty = match (first, second) {
            (Ok(first), Ok(second)) => first.min(second),
            (first, second) => first.or(second)?,
        };
        self.trace(io, duty.max(f64::MIN_POSITIVE))
    }

    fn trace(&mut self, io: &mut Io<'_>, duty: f64) -> Result<Profile<'_>, Error> {
        for (k, heat) in [-duty, duty].into_iter().enumerate() {
            self.curves[k].trace(io.inlet(self.inlets[k]), heat, io.workspace())?;
        }
        Ok(Profile { curves: &self.curves, duty })
    }

    fn pinch_at(&mut self, io: &mut Io<'_>, duty: f64) -> Result<(), Error> {
        let pinch = Profile { curves: &self.curves, duty }.pinch();
        (self.duty, self.pinch) = (duty, Some(pinch));
        for k in (0..2).filter(|&k| pinch.section.heat[k] > 0.0) {
            let inlet = io.inlet(self.inlets[k]);
            let enthalpy = inlet.enthalpy() + pinch.section.heat[k] * self.curves[k].per_watt;
            flash_inlet(io, self.inlets[k], Spec::Ph(inlet.pressure(), enthalpy), &mut self.at_pinch[k])?;
        }
        Ok(())
    }

    /// The duty of [`by_conductance`](Self::by_conductance) as a term.
    pub(super) fn conductance_term<'t>(
        &'t self,
        d: &Derivatives<'t>,
        ua: Term<'t>,
    ) -> Result<Term<'t>, Error> {
        if self.duty == 0.0 {
            return Ok(ua * (d.inlet_state(HOT)?.temperature() - d.inlet_state(COLD)?.temperature()));
        }
        let duty = match self.pinch {
            Some(_) => self.approach_term(d, d.constant(PINCHED))?,
            None => self.area_term(d, ua)?,
        };
        Ok(duty * self.direction())
    }

    /// The duty of [`by_approach`](Self::by_approach) as a term, by the implicit function theorem at the pinch.
    ///
    /// A pinch at an inlet or a kink moves with it. Where the curves are tangent, its move has no first-order effect.
    pub(super) fn approach_term<'t>(
        &'t self,
        d: &Derivatives<'t>,
        approach: Term<'t>,
    ) -> Result<Term<'t>, Error> {
        let Some(Pinch { section, anchor }) = self.pinch else { return Ok(d.constant(0.0)) };
        let (curve, inlet, heat) = (&self.curves[anchor], d.inlet(self.inlets[anchor]), section.heat[anchor]);
        let (heat, anchored) = match curve.kinks.iter().find(|kink| kink.heat == heat) {
            Some(kink) => {
                let state = &curve.states[kink.state];
                let beside = self.state(d, anchor, state, d.constant(state.enthalpy()))?;
                let fraction = beside.flows_of(|phase, _| phase == kink.phase).sum() / inlet.total_flow();
                let shift = -fraction / kink.fraction_slope;
                let gain = (state.enthalpy() + shift - inlet.enthalpy()) * inlet.total_flow();
                (gain * curve.per_watt.signum(), beside.temperature() + shift * kink.temperature_slope)
            }
            None if heat == 0.0 => (d.constant(0.0), d.inlet_state(self.inlets[anchor])?.temperature()),
            None => (d.constant(heat), self.pinch_temperature(d, anchor, d.constant(heat))?),
        };
        let facing = self.pinch_temperature(d, 1 - anchor, self.duty - heat)?;
        let excess = if anchor == 0 { anchored - facing } else { facing - anchored } - approach;
        Ok(excess.map(self.duty, section.slopes[1 - anchor].abs().recip()))
    }

    fn pinch_temperature<'t>(
        &'t self,
        d: &Derivatives<'t>,
        k: usize,
        heat: Term<'t>,
    ) -> Result<Term<'t>, Error> {
        let inlet = d.inlet(self.inlets[k]);
        let enthalpy = inlet.enthalpy() + heat * self.curves[k].per_watt.signum() / inlet.total_flow();
        Ok(self.state(d, k, &self.at_pinch[k], enthalpy)?.temperature())
    }

    /// Differentiates UA = ∫ dq / ΔT under the integral. How a curve's temperature moves at a fixed enthalpy is
    /// interpolated from the states inside each panel, since it jumps at a kink.
    fn area_term<'t>(&'t self, d: &Derivatives<'t>, ua: Term<'t>) -> Result<Term<'t>, Error> {
        let profile = Profile { curves: &self.curves, duty: self.duty };
        let mut shares = d.with_workspace(|workspace| workspace.take::<[Vec<[f64; FINEST]>; 2]>());
        for (shares, curve) in shares.iter_mut().zip(&self.curves) {
            shares.clear();
            shares.resize(curve.panels.len(), [0.0; FINEST]);
        }
        let (mut by_heat, mut by_log_flow) = ([0.0; 2], [0.0; 2]);
        profile.integrate(&mut |section, weight| {
            let weight = weight / section.approach().max(PINCHED).powi(2);
            for (k, weight) in [weight, -weight].into_iter().enumerate() {
                let panel = &self.curves[k].panels[section.panels[k]];
                panel.series.spread(panel.place(section.heat[k]), weight, &mut shares[k][section.panels[k]]);
                by_heat[k] += weight * section.slopes[k];
                by_log_flow[k] -= weight * section.slopes[k] * section.heat[k];
            }
        });
        let mut spare = ua;
        for (k, curve) in self.curves.iter().enumerate() {
            let (inlet, fixed) = (d.inlet(self.inlets[k]), d.constant(0.0));
            let flow = inlet.total_flow();
            spare = spare
                + inlet.enthalpy() * (by_heat[k] / curve.per_watt)
                + flow * (by_log_flow[k] / flow.value());
            for (panel, shares) in curve.panels.iter().zip(&shares[k]) {
                for index in panel.series.inner_points().filter(|&index| shares[index] != 0.0) {
                    let state = self.state(d, k, &curve.states[panel.states[index]], fixed)?;
                    spare = d.term(0.0, [(1.0, spare), (shares[index], state.temperature())]);
                }
            }
        }
        d.with_workspace(|workspace| workspace.put(shares));
        Ok(spare.map(self.duty, profile.conductance().1.recip()))
    }

    /// A state of stream `k` as a function of its inlet's flows and pressure, and of `enthalpy`.
    fn state<'t>(
        &self,
        d: &Derivatives<'t>,
        k: usize,
        state: &'t Equilibrium,
        enthalpy: Term<'t>,
    ) -> Result<FlashTerms<'t>, Error> {
        let (inlet, mixture) = (d.inlet(self.inlets[k]), state.mixture().unwrap_or(d.block().mixture()));
        d.flash(mixture, state, inlet.flows(), Spec::Ph, [inlet.pressure(), enthalpy])
    }
}

/// Flashes what flows in at an inlet, which need not be of the unit's own mixture.
fn flash_inlet(io: &mut Io<'_>, inlet: usize, spec: Spec, state: &mut Equilibrium) -> Result<(), Error> {
    let inlet = io.inlet(inlet);
    let mixture = inlet.medium().mixture().unwrap_or(io.mixture());
    Ok(mixture.flash_into(spec, inlet.flows(), state, io.workspace().thermo())?)
}
