//! The MESH equations of a countercurrent cascade: material balances, equilibrium, summations and heat balances.
//!
//! Nothing here solves anything. All functions read one vector of *values*: the unknowns, then the unit's inputs.
//! The unknowns are each stage's mole fractions in both phases, its temperature and the two flows that it passes
//! on, and last the duties of the condenser and the reboiler. Mole fractions, unlike component flows, still
//! describe the first bubble in a total condenser and a component that is absent.

mod equations;
mod outputs;
mod properties;
mod specification;

use std::ops::Range;

use thermo_core::{Mixture, PhaseKind};

pub(crate) use properties::{Properties, one_phase};
pub(crate) use specification::{Measure, Target};

/// The phase that flows down.
pub(crate) const LIQUID: usize = 0;
/// The phase that flows up. In an extractor it is the extract.
pub(crate) const VAPOR: usize = 1;
/// The product of the first stage.
pub(crate) const TOP: usize = 0;
/// The product of the last stage.
pub(crate) const BOTTOM: usize = 1;

/// A typical heat of vaporization (J/mol), which puts heat on the scale of the flows.
pub(crate) const LATENT_HEAT: f64 = 3e4;

/// A stream that leaves a stage.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outflow {
    pub(crate) stage: usize,
    pub(crate) phase: usize,
    /// The place of its molar flow.
    pub(crate) flow: usize,
}

/// The structure of a cascade. Stages count from 0 at the top, and a *place* is an index into the values.
#[derive(Debug, Clone)]
pub(crate) struct Mesh {
    pub(crate) mixture: Mixture,
    pub(crate) stages: usize,
    pub(crate) components: usize,
    /// What the phase that flows up is.
    pub(crate) rising: PhaseKind,
    pub(crate) condenser: bool,
    pub(crate) reboiler: bool,
    /// The stage of each feed, and the place of its first value.
    pub(crate) feeds: Vec<(usize, usize)>,
    /// The top and bottom products, then the side draws. The vapor flow of a total condenser stands for its liquid
    /// distillate.
    pub(crate) products: Vec<Outflow>,
    /// The stage and the place of each duty: the condenser's, the reboiler's, then those that are given.
    pub(crate) duties: Vec<(usize, usize)>,
    /// Each stage's pressure, as a weighted sum of two places.
    pub(crate) pressures: Vec<[(f64, usize); 2]>,
    /// The place of each stage's Murphree vapor efficiency, unless it is an equilibrium stage.
    pub(crate) efficiencies: Vec<Option<usize>>,
    /// The same as the user stated them, which a continuation in the efficiencies leaves alone.
    pub(crate) stated_efficiencies: Vec<Option<usize>>,
    /// What is specified, with the place of its value: one for the condenser and one for the reboiler.
    pub(crate) specifications: Vec<(Measure, usize)>,
    /// The number of places that one outlet takes among the outputs.
    pub(crate) outlet_len: usize,
    /// The number of inputs.
    pub(crate) inputs: usize,
}

impl Mesh {
    /// The number of unknowns of one stage.
    pub(crate) fn width(&self) -> usize {
        2 * self.components + 3
    }

    /// The number of duties that are unknown.
    pub(crate) fn free_duties(&self) -> usize {
        usize::from(self.condenser) + usize::from(self.reboiler)
    }

    /// The number of unknowns and of equations, which is also the place of the first input.
    pub(crate) fn unknowns(&self) -> usize {
        self.stages * self.width() + self.free_duties()
    }

    /// The places of a phase's mole fractions. Those of the liquid are also the rows of the component balances, and
    /// those of the vapor the rows of the equilibria.
    pub(crate) fn fractions(&self, stage: usize, phase: usize) -> Range<usize> {
        let first = stage * self.width() + phase * self.components;
        first..first + self.components
    }

    /// The place of a stage's temperature, and the row of its heat balance.
    pub(crate) fn temperature(&self, stage: usize) -> usize {
        stage * self.width() + 2 * self.components
    }

    /// The place of the flow of a phase that a stage passes on, and the row of that phase's summation.
    pub(crate) fn flow(&self, stage: usize, phase: usize) -> usize {
        self.temperature(stage) + 1 + phase
    }

    /// The places of the unknown duties, and the rows of the specifications.
    pub(crate) fn ends(&self) -> Range<usize> {
        self.stages * self.width()..self.unknowns()
    }

    pub(crate) fn last(&self) -> usize {
        self.stages - 1
    }

    pub(crate) fn side_draws(&self) -> &[Outflow] {
        &self.products[BOTTOM + 1..]
    }

    pub(crate) fn given_duties(&self) -> &[(usize, usize)] {
        &self.duties[self.free_duties()..]
    }

    /// Every stream that leaves a stage, with the stage that it enters.
    fn streams(&self) -> impl Iterator<Item = (Outflow, Option<usize>)> {
        let passed = |stage, phase, to| (Outflow { stage, phase, flow: self.flow(stage, phase) }, Some(to));
        let inner = (1..self.stages).flat_map(move |j| [passed(j - 1, LIQUID, j), passed(j, VAPOR, j - 1)]);
        inner.chain(self.products.iter().map(|&product| (product, None)))
    }

    pub(crate) fn pressure(&self, values: &[f64], stage: usize) -> f64 {
        self.pressures[stage].iter().map(|&(weight, place)| weight * values[place]).sum()
    }

    pub(crate) fn efficiency(&self, values: &[f64], stage: usize) -> f64 {
        self.efficiencies[stage].map_or(1.0, |place| values[place])
    }

    /// The component flows and the molar enthalpy of the feed whose first value is at `place`.
    pub(crate) fn feed<'v>(&self, values: &'v [f64], place: usize) -> (&'v [f64], f64) {
        (&values[place..place + self.components], values[place + self.components + 1])
    }

    /// The flow of one component in all feeds.
    pub(crate) fn fed(&self, values: &[f64], component: usize) -> f64 {
        self.feeds.iter().map(|&(_, place)| values[place + component]).sum()
    }

    /// What the side draws leave of the feeds for the top and bottom products.
    pub(crate) fn net_feed(&self, values: &[f64]) -> f64 {
        let drawn: f64 = self.side_draws().iter().map(|draw| values[draw.flow]).sum();
        (0..self.components).map(|i| self.fed(values, i)).sum::<f64>() - drawn
    }

    /// The flow that a stage passes on in both phases.
    pub(crate) fn throughput(&self, values: &[f64], stage: usize) -> f64 {
        values[self.flow(stage, LIQUID)] + values[self.flow(stage, VAPOR)]
    }
}
