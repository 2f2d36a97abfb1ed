//! The equations that take the place of the condenser's and the reboiler's duty.

use super::{BOTTOM, LATENT_HEAT, LIQUID, Mesh, TOP, VAPOR};

/// What can be specified. Products are [`TOP`] or [`BOTTOM`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    /// What is returned to the column over what is taken: the reflux ratio or the boil-up ratio.
    Ratio {
        product: usize,
    },
    Flow {
        product: usize,
    },
    Reflux,
    /// That of the condenser or the reboiler.
    Duty {
        product: usize,
    },
    Temperature {
        stage: usize,
    },
    Purity {
        product: usize,
        component: usize,
    },
    Recovery {
        product: usize,
        component: usize,
    },
}

impl Measure {
    /// Whether this says how the column is run, and not what comes of it.
    pub(crate) fn is_operating(self) -> bool {
        !self.is_share() && !matches!(self, Self::Temperature { .. })
    }

    fn is_share(self) -> bool {
        matches!(self, Self::Purity { .. } | Self::Recovery { .. })
    }
}

/// A measure with the level that it must have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Target {
    pub(crate) measure: Measure,
    /// The value, or for a share s, ln(s/(1 − s)). That is nearly linear in the stages and keeps an impurity's digits.
    pub(crate) level: f64,
}

impl Target {
    pub(crate) fn new(measure: Measure, value: f64) -> Self {
        Self { measure, level: if measure.is_share() { (value / (1.0 - value)).ln() } else { value } }
    }

    pub(crate) fn value(&self) -> f64 {
        if self.measure.is_share() { 1.0 / (1.0 + (-self.level).exp()) } else { self.level }
    }

    /// The target that is the `share` of the way to the level `end`.
    pub(crate) fn toward(self, end: f64, share: f64) -> Self {
        let level = match self.measure {
            _ if share == 1.0 => end,
            Measure::Ratio { .. } | Measure::Reflux => self.level * (end / self.level).powf(share),
            _ => self.level + share * (end - self.level),
        };
        Self { level, ..self }
    }
}

impl Mesh {
    /// The unit's own specifications.
    pub(crate) fn targets(&self, values: &[f64]) -> impl Iterator<Item = Target> {
        self.specifications.iter().map(|&(measure, place)| Target::new(measure, values[place]))
    }

    /// The target that the values meet.
    pub(crate) fn reached(&self, values: &[f64], measure: Measure) -> Target {
        let level = match measure {
            Measure::Ratio { product } => {
                values[self.returned(product)] / values[self.products[product].flow]
            }
            Measure::Purity { .. } | Measure::Recovery { .. } => {
                let [wanted, rest] = self.shares(values, measure);
                (wanted / rest).ln()
            }
            _ => values[self.place_of(measure)],
        };
        Target { measure, level }
    }

    /// The residual of a specification.
    pub(crate) fn miss(&self, values: &[f64], target: &Target) -> f64 {
        match target.measure {
            Measure::Ratio { product } => {
                values[self.returned(product)] - target.level * values[self.products[product].flow]
            }
            measure => self.reached(values, measure).level - target.level,
        }
    }

    /// The size of the terms of [`miss`](Self::miss).
    pub(crate) fn miss_scale(&self, values: &[f64], target: &Target) -> f64 {
        match target.measure {
            Measure::Ratio { product } => values[self.returned(product)],
            Measure::Duty { product } => LATENT_HEAT * self.throughput(values, self.products[product].stage),
            _ if target.measure.is_share() => 10.0,
            _ => target.level,
        }
    }

    /// Gives `entry` the place and the slope of each value in [`miss`](Self::miss), and returns the slope by the
    /// specified value.
    pub(crate) fn miss_slopes(
        &self,
        values: &[f64],
        target: &Target,
        entry: &mut impl FnMut(usize, f64),
    ) -> f64 {
        match target.measure {
            Measure::Ratio { product } => {
                entry(self.returned(product), 1.0);
                entry(self.products[product].flow, -target.level);
                -values[self.products[product].flow]
            }
            Measure::Purity { .. } | Measure::Recovery { .. } => {
                let [wanted, rest] = self.shares(values, target.measure);
                self.share_terms(target.measure, |is_wanted, fraction, flow| {
                    let slope = if is_wanted { wanted.recip() } else { -rest.recip() };
                    entry(fraction, slope * flow.map_or(1.0, |flow| values[flow]));
                    if let Some(flow) = flow {
                        entry(flow, slope * values[fraction]);
                    }
                });
                -2.0 - 2.0 * target.level.cosh()
            }
            measure => {
                entry(self.place_of(measure), 1.0);
                -1.0
            }
        }
    }

    /// The place of the reflux or the boil-up.
    pub(crate) fn returned(&self, product: usize) -> usize {
        if product == TOP { self.flow(0, LIQUID) } else { self.flow(self.last(), VAPOR) }
    }

    /// The place of a measure that is one of the unknowns.
    fn place_of(&self, measure: Measure) -> usize {
        match measure {
            Measure::Flow { product } => self.products[product].flow,
            Measure::Duty { product } => self.ends().start + usize::from(product == BOTTOM && self.condenser),
            Measure::Temperature { stage } => self.temperature(stage),
            _ => self.returned(TOP),
        }
    }

    /// What a purity or recovery counts and what it does not.
    fn shares(&self, values: &[f64], measure: Measure) -> [f64; 2] {
        let mut sums = [0.0; 2];
        self.share_terms(measure, |is_wanted, fraction, flow| {
            sums[usize::from(!is_wanted)] += values[fraction] * flow.map_or(1.0, |flow| values[flow]);
        });
        sums
    }

    /// Visits the terms of a purity or recovery: whether it counts, a mole fraction, and a flow to multiply that by.
    fn share_terms(&self, measure: Measure, mut term: impl FnMut(bool, usize, Option<usize>)) {
        match measure {
            Measure::Purity { product, component } => {
                let from = self.products[product];
                for (i, fraction) in self.fractions(from.stage, from.phase).enumerate() {
                    term(i == component, fraction, None);
                }
            }
            Measure::Recovery { product, component } => {
                for (index, from) in self.products.iter().enumerate() {
                    let fraction = self.fractions(from.stage, from.phase).start + component;
                    term(index == product, fraction, Some(from.flow));
                }
            }
            _ => {}
        }
    }
}
