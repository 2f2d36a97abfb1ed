//! The products and the results as functions of the values.

use process_quantity::{Dimension, Quantity};
use thermo_core::PhaseKind;

use super::{BOTTOM, LIQUID, Measure, Mesh, Outflow, Properties, TOP, VAPOR};
use crate::Setup;
use crate::library::quantities;

/// What one result is.
#[derive(Debug, Clone, Copy)]
enum Reading {
    Value(usize),
    Ratio {
        product: usize,
    },
    Pressure {
        stage: usize,
    },
    /// The vapor flow of a total condenser.
    Zero,
}

impl Mesh {
    /// Declares the results, in the order of [`readings`](Self::readings).
    pub(crate) fn declare_results(&self, setup: &mut Setup<'_>) {
        let ends = [("condenser_duty", "reflux_ratio"), ("reboiler_duty", "boilup_ratio")];
        for (duty, ratio) in self.heated_ends().map(|product| ends[product]) {
            setup.energy_input(duty);
            setup.result(Quantity::new(ratio, Dimension::NONE).at_least(0.0));
        }
        for (stage, _) in self.given_duties() {
            setup.energy_input(format!("stage_duties.{}", stage + 1));
        }
        let profile = |name: String, dimension| Quantity::vector(name, dimension, 1..=self.stages);
        for (name, like) in
            [("temperatures", quantities::temperature()), ("pressures", quantities::pressure())]
        {
            setup.result(profile(name.into(), like.dimension()).positive().with_nominal(like.nominal()));
        }
        for phase in self.phase_names() {
            setup.result(profile(format!("{phase}_flows"), Dimension::MOLAR_FLOW).at_least(0.0));
            for component in self.mixture.names() {
                setup.result(profile(format!("{phase}_mole_fractions.{component}"), Dimension::NONE));
            }
        }
    }

    /// What the phases are called in results and errors.
    pub(crate) fn phase_names(&self) -> [&'static str; 2] {
        if self.rising == PhaseKind::Vapor { ["liquid", "vapor"] } else { ["raffinate", "extract"] }
    }

    /// The products whose stages have a condenser or a reboiler.
    pub(crate) fn heated_ends(&self) -> impl Iterator<Item = usize> + use<> {
        self.condenser.then_some(TOP).into_iter().chain(self.reboiler.then_some(BOTTOM))
    }

    fn readings(&self, mut read: impl FnMut(Reading)) {
        for (product, duty) in self.heated_ends().zip(self.ends()) {
            read(Reading::Value(duty));
            read(Reading::Ratio { product });
        }
        self.given_duties().iter().for_each(|&(_, place)| read(Reading::Value(place)));
        (0..self.stages).for_each(|stage| read(Reading::Value(self.temperature(stage))));
        (0..self.stages).for_each(|stage| read(Reading::Pressure { stage }));
        for phase in [LIQUID, VAPOR] {
            for stage in 0..self.stages {
                let condensed = (stage, phase, self.products[TOP].phase) == (0, VAPOR, LIQUID);
                read(if condensed { Reading::Zero } else { Reading::Value(self.flow(stage, phase)) });
            }
            for i in 0..self.components {
                (0..self.stages)
                    .for_each(|stage| read(Reading::Value(self.fractions(stage, phase).start + i)));
            }
        }
    }

    /// The component flows of a stream.
    pub(crate) fn component_flows(
        &self,
        values: &[f64],
        from: &Outflow,
    ) -> impl Iterator<Item = f64> + Clone {
        let flow = values[from.flow];
        values[self.fractions(from.stage, from.phase)].iter().map(move |fraction| fraction * flow)
    }

    /// Gives `result` the index and the value of each result.
    pub(crate) fn results(&self, values: &[f64], mut result: impl FnMut(usize, f64)) {
        let mut index = 0;
        self.readings(|reading| {
            let value = match reading {
                Reading::Value(place) => values[place],
                Reading::Ratio { product } => self.reached(values, Measure::Ratio { product }).level,
                Reading::Pressure { stage } => self.pressure(values, stage),
                Reading::Zero => 0.0,
            };
            result(index, value);
            index += 1;
        });
    }

    /// Gives `entry` the output, the place and the slope of each entry of the outputs' Jacobian, output by output.
    pub(crate) fn output_slopes(
        &self,
        values: &[f64],
        properties: &Properties,
        entry: &mut impl FnMut(usize, usize, f64),
    ) {
        let n = self.components;
        for (from, first) in self.products.iter().zip((0..).step_by(self.outlet_len)) {
            for (output, fraction) in (first..).zip(self.fractions(from.stage, from.phase)) {
                entry(output, fraction, values[from.flow]);
                entry(output, from.flow, values[fraction]);
            }
            self.pressures[from.stage].iter().for_each(|&(weight, place)| entry(first + n, place, weight));
            let slopes = properties.phase(from.stage, from.phase).enthalpy_slopes;
            self.phase_slopes(first + n + 1, from.stage, from.phase, 1.0, slopes, entry);
        }
        let mut output = self.products.len() * self.outlet_len;
        self.readings(|reading| {
            match reading {
                Reading::Value(place) => entry(output, place, 1.0),
                Reading::Ratio { product } => {
                    let (returned, taken) = (self.returned(product), self.products[product].flow);
                    entry(output, returned, values[taken].recip());
                    entry(output, taken, -values[returned] / values[taken].powi(2));
                }
                Reading::Pressure { stage } => {
                    self.pressures[stage].iter().for_each(|&(weight, place)| entry(output, place, weight));
                }
                Reading::Zero => {}
            }
            output += 1;
        });
    }
}
