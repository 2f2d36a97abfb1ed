//! What several reactions together make, in a mixture of any number of phases.

use std::any::{Any, type_name};
use std::fmt;

use dae_integrate::{Dual, Scalar};
use process_quantity::{Dimension, Quantity};
use thermo_core::{Derivatives, Mixture, PhaseKind, Workspace};

use super::contents::{Contents, add_scaled};
use super::{RateLaw, Reacting};
use crate::{Reaction, Setup};

/// The derivatives that one pass through a rate law gives.
const LANES: usize = 8;

/// A [`RateLaw`] of any type.
pub(super) trait AnyLaw: Any + Send + Sync {
    fn value(&self, at: &Reacting<'_, f64>) -> f64;
    fn slopes(&self, at: &Reacting<'_, Dual<LANES>>) -> [f64; LANES];
    fn prepare(&mut self, mixture: &Mixture, coefficients: &[f64]) -> Result<(), String>;
    fn duplicate(&self) -> Box<dyn AnyLaw>;
    fn name(&self) -> &'static str;
}

impl<L: RateLaw> AnyLaw for L {
    fn value(&self, at: &Reacting<'_, f64>) -> f64 {
        self.rate(at)
    }
    fn slopes(&self, at: &Reacting<'_, Dual<LANES>>) -> [f64; LANES] {
        self.rate(at).derivatives
    }
    fn prepare(&mut self, mixture: &Mixture, coefficients: &[f64]) -> Result<(), String> {
        self.setup(mixture, coefficients)
    }
    fn duplicate(&self) -> Box<dyn AnyLaw> {
        Box::new(self.clone())
    }
    fn name(&self) -> &'static str {
        type_name::<L>()
    }
}

impl Clone for Box<dyn AnyLaw> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

impl fmt::Debug for dyn AnyLaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Reactions with their rate laws, and the volume in which they go.
#[derive(Debug, Clone, Default)]
pub(super) struct Kinetics {
    pub(super) volume: f64,
    pub(super) reactions: Vec<(Reaction, Box<dyn AnyLaw>)>,
    pub(super) phase: Option<PhaseKind>,
    coefficients: Vec<Vec<f64>>,
}

/// What [`Kinetics`] computes, and the memory for it.
#[derive(Debug, Clone, Default)]
pub(super) struct Rates {
    /// How fast each component forms (mol/(m³ s)).
    pub(super) formation: Vec<f64>,
    /// For each component, the gradient of that in the amounts, the pressure and the heat.
    pub(super) slopes: Vec<f64>,
    /// A phase's temperature, pressure, molar volume and mole fractions, which are the inputs of a law.
    inputs: Vec<f64>,
    duals: Vec<Dual<LANES>>,
    by_input: Vec<f64>,
    gradient: Vec<f64>,
}

impl Kinetics {
    pub(super) fn new(volume: f64) -> Self {
        Self { volume, ..Self::default() }
    }

    /// Resolves the reactions, and declares the volume as parameter 0.
    pub(super) fn setup(&mut self, setup: &mut Setup<'_>) {
        setup.parameter(Quantity::new("volume", Dimension::VOLUME).at_least(0.0), self.volume);
        self.coefficients = fluid_coefficients(setup, self.reactions.iter().map(|(reaction, _)| reaction));
        for (index, ((_, law), coefficients)) in self.reactions.iter_mut().zip(&self.coefficients).enumerate()
        {
            if let Err(message) = law.prepare(setup.mixture(), coefficients) {
                setup.problem(format!("reactions.{index}"), format!("in reaction {}, {message}", index + 1));
            }
        }
        if self.phase == Some(PhaseKind::Solid) {
            setup.problem("phase", "solids are inert; reactions go in the vapor or the liquid");
        }
    }

    /// Whether any reaction makes or uses a component.
    pub(super) fn involves(&self, component: usize) -> bool {
        self.coefficients.iter().any(|coefficients| coefficients[component] != 0.0)
    }

    /// Finds the rates in flashed `contents`, and their slopes too if they are to be `linearized`.
    ///
    /// Each phase reacts at its own composition, in its share of the volume.
    pub(super) fn evaluate(
        &self,
        mixture: &Mixture,
        contents: &mut Contents,
        linearized: bool,
        rates: &mut Rates,
        workspace: &mut Workspace,
    ) -> Result<(), crate::Error> {
        let (n, volume) = (mixture.len(), contents.state.volume());
        if linearized {
            contents.linearize(mixture, workspace)?;
        }
        reset(&mut rates.formation, n);
        reset(&mut rates.slopes, if linearized { n * (n + 2) } else { 0 });
        let phases = contents.state.phases().len();
        for index in 0..phases {
            let kind = contents.state.phase(index).kind();
            if kind == PhaseKind::Solid || self.phase.is_some_and(|only| only != kind) {
                continue;
            }
            if linearized {
                contents.evaluate_phase(mixture, index, Derivatives::State, workspace)?;
            }
            let (state, phase) = (&contents.state, contents.state.phase(index));
            rates.inputs.clear();
            rates.inputs.extend([state.temperature(), state.pressure(), phase.volume()]);
            rates.inputs.extend(phase.composition());
            for (number, ((_, law), coefficients)) in (1..).zip(self.reactions.iter().zip(&self.coefficients))
            {
                let rate = law.value(&reacting(kind, &rates.inputs, mixture));
                if !rate.is_finite() {
                    let temperature = Dimension::TEMPERATURE.show(rates.inputs[0]);
                    return Err(crate::Error::Failed(format!(
                        "the rate of reaction {number} is {rate} at {temperature}"
                    )));
                }
                add_scaled(
                    &mut rates.formation,
                    rate * phase.fraction() * phase.volume() / volume,
                    coefficients,
                );
                if linearized {
                    rates.differentiate(&**law, rate, mixture, contents, index);
                    for (row, nu) in rates.slopes.chunks_exact_mut(n + 2).zip(coefficients) {
                        add_scaled(row, nu / volume, &rates.gradient);
                    }
                }
            }
        }
        // So far the volume of the whole was held.
        for (row, formation) in rates.slopes.chunks_exact_mut(n + 2).zip(&rates.formation) {
            add_scaled(row, -formation / volume, contents.sensitivity.volume());
            row[..n].iter_mut().for_each(|slope| *slope -= formation);
            contents.convert(row);
        }
        Ok(())
    }
}

impl Rates {
    /// Finds the gradient of one reaction's `rate` times the volume of a phase.
    fn differentiate(
        &mut self,
        law: &dyn AnyLaw,
        rate: f64,
        mixture: &Mixture,
        contents: &Contents,
        index: usize,
    ) {
        let phase = contents.state.phase(index);
        self.by_input.clear();
        for first in (0..self.inputs.len()).step_by(LANES) {
            self.duals.clear();
            self.duals.extend(self.inputs.iter().enumerate().map(|(input, &value)| {
                Dual::new(value, std::array::from_fn(|lane| f64::from(first + lane == input)))
            }));
            self.by_input.extend(law.slopes(&reacting(phase.kind(), &self.duals, mixture)));
        }
        let (by_state, by_fraction) = self.by_input.split_at(3);
        let (volume, swelling) = (phase.volume(), contents.phase.volume_slopes());
        let by_volume = rate + volume * by_state[2];
        let mean: f64 = by_fraction.iter().zip(phase.composition()).map(|(slope, x)| slope * x).sum();
        let by_conditions = [(by_state[0], swelling.temperature), (by_state[1], swelling.pressure)]
            .map(|(direct, swelling)| phase.fraction() * (volume * direct + by_volume * swelling));
        let by_amounts = (by_fraction.iter().zip(&swelling.amounts))
            .map(|(slope, swelling)| volume * (rate + slope - mean) + by_volume * swelling);
        reset(&mut self.gradient, mixture.len() + 2);
        contents.chain(index, by_conditions, by_amounts, &mut self.gradient);
    }
}

fn reacting<'a, S: Scalar>(kind: PhaseKind, inputs: &'a [S], mixture: &'a Mixture) -> Reacting<'a, S> {
    Reacting {
        kind,
        temperature: inputs[0],
        pressure: inputs[1],
        molar_volume: inputs[2],
        mole_fractions: &inputs[3..],
        molar_masses: mixture.molar_masses(),
    }
}

pub(super) fn reset(values: &mut Vec<f64>, len: usize) {
    values.clear();
    values.resize(len, 0.0);
}

/// The coefficients of each of one or more reactions among fluids.
pub(super) fn fluid_coefficients<'r>(
    setup: &mut Setup<'_>,
    reactions: impl Iterator<Item = &'r Reaction>,
) -> Vec<Vec<f64>> {
    let mut all = Vec::new();
    for (index, reaction) in reactions.enumerate() {
        let (key, mixture) = (format!("reactions.{index}.stoichiometry"), setup.mixture());
        let coefficients = reaction.coefficients(setup, &key);
        if let Some(i) =
            (0..mixture.len()).find(|&i| coefficients[i] != 0.0 && mixture.components()[i].is_solid())
        {
            setup.problem(key, format!("`{}` is an inert solid, and cannot react", mixture.names()[i]));
        }
        all.push(coefficients);
    }
    if all.is_empty() {
        setup.problem("reactions", "a reactor needs at least one reaction");
    }
    all
}

/// The builder methods of a reactor with a field `kinetics`.
macro_rules! kinetic_settings {
    () => {
        /// Adds a reaction with its rate: a [`PowerLaw`](crate::PowerLaw), or a law of your own.
        #[must_use]
        pub fn reaction(mut self, reaction: crate::Reaction, law: impl crate::RateLaw) -> Self {
            self.kinetics.reactions.push((reaction, Box::new(law)));
            self
        }

        /// Lets only the vapor or only the liquid react. Otherwise every fluid phase does, in its share of the volume.
        #[must_use]
        pub fn phase(mut self, phase: thermo_core::PhaseKind) -> Self {
            self.kinetics.phase = Some(phase);
            self
        }
    };
}
pub(super) use kinetic_settings;
