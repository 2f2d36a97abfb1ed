//! Checks a column's configuration, declares its ports and parameters, and lays out its equations.

use std::ops::RangeInclusive;

use process_quantity::{Dimension, Quantity};
use thermo_core::PhaseKind;

use super::cascade::check_stages;
use super::mesh::{BOTTOM, LIQUID, Measure, Mesh, Outflow, TOP, VAPOR};
use super::{Column, Condenser};
use crate::library::quantities;
use crate::{PressureRule, Setup};

/// The names of the ratio, the flow, the duty, the purities and the recoveries at each end.
pub(super) const END_KEYS: [[&str; 5]; 2] = [
    ["reflux_ratio", "distillate_flow", "condenser_duty", "distillate_purity", "distillate_recovery"],
    ["boilup_ratio", "bottoms_flow", "reboiler_duty", "bottoms_purity", "bottoms_recovery"],
];

/// Declares a purity or a recovery. No finite column makes one 0 or 1.
pub(super) fn share(setup: &mut Setup<'_>, name: String, value: f64) {
    if value == 1.0 {
        setup.problem(&name, format!("`{name}` must be below 1, since no column separates perfectly"));
    }
    setup.parameter(Quantity::new(name, Dimension::NONE).positive().at_most(1.0), value);
}

/// Builds a [`Mesh`] while it declares the parameters that the equations read.
pub(super) struct Wiring<'s, 'a> {
    pub(super) setup: &'s mut Setup<'a>,
    pub(super) mesh: Mesh,
    sound: bool,
}

impl<'s, 'a> Wiring<'s, 'a> {
    /// Starts a cascade whose inlets enter the `feeds` stages, counted from 1.
    pub(super) fn new(
        setup: &'s mut Setup<'a>,
        stages: usize,
        feeds: &[usize],
        heated: [bool; 2],
    ) -> Option<Self> {
        if !check_stages(setup, stages, if heated == [false; 2] { 1 } else { 2 }) {
            return None;
        }
        let (mixture, outlet_len) = (setup.mixture().clone(), setup.medium().layout().len());
        let mut mesh = Mesh {
            stages,
            components: mixture.len(),
            mixture,
            rising: PhaseKind::Vapor,
            condenser: heated[TOP],
            reboiler: heated[BOTTOM],
            feeds: Vec::new(),
            products: Vec::new(),
            duties: Vec::new(),
            pressures: Vec::new(),
            efficiencies: vec![None; stages],
            stated_efficiencies: vec![None; stages],
            specifications: Vec::new(),
            outlet_len,
            inputs: feeds.len() * outlet_len,
        };
        let product = |(stage, phase)| Outflow { stage, phase, flow: mesh.flow(stage, phase) };
        mesh.products = [(0, VAPOR), (mesh.last(), LIQUID)].map(product).into();
        mesh.duties =
            mesh.heated_ends().map(|product| mesh.products[product].stage).zip(mesh.ends()).collect();
        let mut wiring = Self { setup, mesh, sound: true };
        for (index, &stage) in feeds.iter().enumerate() {
            let stage = wiring.stage("feeds", stage, 1..=stages);
            wiring.mesh.feeds.push((stage, wiring.mesh.unknowns() + index * outlet_len));
        }
        Some(wiring)
    }

    /// The equations, unless there was a mistake.
    pub(super) fn finish(self) -> Option<Mesh> {
        self.sound.then_some(self.mesh)
    }

    fn problem(&mut self, key: &str, message: impl ToString) {
        self.setup.problem(key, message);
        self.sound = false;
    }

    /// Declares a parameter, and returns its place.
    pub(super) fn parameter(&mut self, quantity: Quantity, value: f64) -> usize {
        self.setup.parameter(quantity, value);
        self.next_place()
    }

    /// The place of the parameter that was just declared.
    fn next_place(&mut self) -> usize {
        self.mesh.inputs += 1;
        self.mesh.unknowns() + self.mesh.inputs - 1
    }

    /// The index of a stage that the setting `key` names.
    fn stage(&mut self, key: &str, stage: usize, allowed: RangeInclusive<usize>) -> usize {
        if !allowed.contains(&stage) {
            let (first, last) = allowed.into_inner();
            let choice =
                if first > last { "it takes none".into() } else { format!("it takes {first} to {last}") };
            self.problem(key, format!("`{key}` names stage {stage}, but {choice}"));
        }
        stage.clamp(1, self.mesh.stages) - 1
    }

    /// Declares a parameter `key.STAGE` for each entry, and returns the stages with the places, from the top down.
    fn by_stage(
        &mut self,
        key: &str,
        like: &Quantity,
        entries: &[(usize, f64)],
        allowed: RangeInclusive<usize>,
    ) -> Vec<(usize, usize)> {
        let mut places = Vec::new();
        for (index, &(stage, value)) in entries.iter().enumerate() {
            if entries[..index].iter().any(|earlier| earlier.0 == stage) {
                self.problem(key, format!("`{key}` gives stage {stage} twice"));
            }
            let quantity = like.clone().with_name(format!("{key}.{stage}"));
            places.push((self.stage(key, stage, allowed.clone()), self.parameter(quantity, value)));
        }
        places.sort_unstable();
        places
    }

    /// Declares the pressures. The one at the top is parameter 0.
    pub(super) fn pressures(&mut self, top: Option<f64>, drop: Option<f64>, others: &[(usize, f64)]) {
        if top.is_none() {
            self.problem("pressure", "it needs a `pressure`");
        }
        if drop.is_some() && !others.is_empty() {
            self.problem("pressure_drop", "give `pressure_drop` or `stage_pressures`, not both");
        }
        let (top, last) = (self.parameter(quantities::pressure(), top.unwrap_or(1e5)), self.mesh.last());
        let drop = drop.map(|drop| self.parameter(quantities::pressure_drop(), drop));
        let mut known = vec![(0, top)];
        known.extend(self.by_stage("stage_pressures", &quantities::pressure(), others, 2..=last + 1));
        let profile = (0..=last).map(|stage| match (drop, known.partition_point(|known| known.0 <= stage)) {
            (Some(drop), _) => [(1.0, top), (stage as f64 / last.max(1) as f64, drop)],
            (None, next) if next == known.len() => [(1.0, known[next - 1].1), (0.0, top)],
            (None, next) => {
                let ((above, upper), (below, lower)) = (known[next - 1], known[next]);
                let weight = (stage - above) as f64 / (below - above) as f64;
                [(1.0 - weight, upper), (weight, lower)]
            }
        });
        self.mesh.pressures = profile.collect();
    }

    /// Declares the efficiencies of all stages but a condenser and the last.
    pub(super) fn efficiencies(&mut self, common: Option<f64>, others: &[(usize, f64)]) {
        let (first, last) = (usize::from(self.mesh.condenser), self.mesh.last());
        let common = common.map(|efficiency| self.parameter(quantities::efficiency(), efficiency));
        self.mesh.efficiencies[first..last].fill(common);
        for (stage, place) in
            self.by_stage("stage_efficiencies", &quantities::efficiency(), others, first + 1..=last)
        {
            self.mesh.efficiencies[stage] = Some(place);
        }
        self.mesh.stated_efficiencies.clone_from(&self.mesh.efficiencies);
    }

    /// Makes the parameter `key`, which was just declared, a specification.
    fn specify(&mut self, measure: Measure, key: &str) {
        let lacking = match measure {
            Measure::Ratio { product: TOP } | Measure::Duty { product: TOP } | Measure::Reflux => {
                (!self.mesh.condenser).then_some("condenser")
            }
            Measure::Ratio { .. } | Measure::Duty { .. } => (!self.mesh.reboiler).then_some("reboiler"),
            _ => None,
        };
        if let Some(part) = lacking {
            self.problem(key, format!("`{key}` needs a {part}"));
        }
        let repeats = |&(other, _): &(Measure, usize)| match (measure, other) {
            (Measure::Flow { .. }, Measure::Flow { .. }) => true,
            (Measure::Recovery { component, .. }, Measure::Recovery { component: same, .. })
                if component == same =>
            {
                measure == other || self.mesh.side_draws().is_empty()
            }
            (Measure::Purity { product, .. }, Measure::Purity { product: same, .. }) if product == same => {
                measure == other || self.mesh.components == 2
            }
            _ => false,
        };
        if self.mesh.specifications.iter().any(repeats) {
            self.problem(key, format!("`{key}` follows from the other specification by a material balance"));
        }
        let place = self.next_place();
        self.mesh.specifications.push((measure, place));
    }
}

impl Column {
    pub(super) fn wire(&self, setup: &mut Setup<'_>) -> Option<Mesh> {
        for _ in &self.feeds {
            setup.inlet("feeds").in_list().balance_only();
        }
        if self.feeds.is_empty() {
            setup.problem("feeds", "it needs at least one feed");
        }
        for name in ["distillate", "bottoms"] {
            setup.outlet(name).pressure_by(PressureRule::Parameter(0));
        }
        for _ in &self.side_draws {
            setup.outlet("side_draws").in_list().pressure_by(PressureRule::Parameter(0));
        }
        let heated = [self.condenser != Condenser::None, self.reboiler];
        let mut wiring = Wiring::new(setup, self.stages, &self.feeds, heated)?;
        if self.condenser == Condenser::Total {
            wiring.mesh.products[TOP].phase = LIQUID;
        }
        wiring.pressures(self.pressure, self.pressure_drop, &self.stage_pressures);
        wiring.efficiencies(self.efficiency, &self.stage_efficiencies);
        let trays = 1 + usize::from(heated[TOP])..=self.stages - usize::from(heated[BOTTOM]);
        let duties = wiring.by_stage("stage_duties", &quantities::duty(), &self.stage_duties, trays);
        wiring.mesh.duties.extend(duties);
        self.wire_side_draws(&mut wiring);
        self.wire_specifications(&mut wiring);
        wiring.finish()
    }

    fn wire_side_draws(&self, wiring: &mut Wiring<'_, '_>) {
        for (index, draw) in self.side_draws.iter().enumerate() {
            let stage = wiring.stage("side_draws", draw.stage, 1..=self.stages);
            if draw.phase == PhaseKind::Solid {
                wiring.problem("side_draws", "a side draw takes liquid or vapor");
            }
            let stream = wiring.setup.outlet_streams().get(BOTTOM + 1 + index).copied().unwrap_or_default();
            let quantity = Quantity::new(format!("side_draws.{stream}"), Dimension::MOLAR_FLOW).at_least(0.0);
            let phase = if draw.phase == PhaseKind::Vapor { VAPOR } else { LIQUID };
            let flow = wiring.parameter(quantity, draw.flow);
            wiring.mesh.products.push(Outflow { stage, phase, flow });
        }
    }

    fn wire_specifications(&self, wiring: &mut Wiring<'_, '_>) {
        let mut given = Vec::new();
        let flow = |name| Quantity::new(name, Dimension::MOLAR_FLOW).positive();
        for (product, (end, [ratio, product_flow, duty, purity, recovery])) in
            self.ends.iter().zip(END_KEYS).enumerate()
        {
            let scalars = [
                (Measure::Ratio { product }, Quantity::new(ratio, Dimension::NONE).positive(), end.ratio),
                (Measure::Flow { product }, flow(product_flow), end.flow),
                (Measure::Duty { product }, quantities::duty().with_name(duty), end.duty),
                (Measure::Reflux, flow("reflux_flow"), self.reflux_flow.filter(|_| product == TOP)),
            ];
            for (measure, quantity, value) in scalars {
                if let Some(value) = value {
                    let key = quantity.name().to_owned();
                    wiring.setup.parameter(quantity, value);
                    wiring.specify(measure, &key);
                    given.push(key);
                }
            }
            for (key, entries) in [(purity, &end.purities), (recovery, &end.recoveries)] {
                for (name, value) in entries {
                    given.push(format!("{key}.{name}"));
                    let Some(component) = wiring.setup.component(&format!("{key}.{name}"), name) else {
                        wiring.sound = false;
                        continue;
                    };
                    let measure = match key == purity {
                        true => Measure::Purity { product, component },
                        false => Measure::Recovery { product, component },
                    };
                    let key = format!("{key}.{}", wiring.mesh.mixture.names()[component]);
                    share(wiring.setup, key.clone(), *value);
                    wiring.specify(measure, &key);
                }
            }
        }
        let (key, entries) = ("stage_temperatures", &self.stage_temperatures);
        for (stage, place) in wiring.by_stage(key, &quantities::temperature(), entries, 1..=self.stages) {
            given.push(format!("{key}.{}", stage + 1));
            wiring.mesh.specifications.push((Measure::Temperature { stage }, place));
        }
        let needed = wiring.mesh.free_duties();
        if given.len() != needed {
            let fault = if given.len() < needed { "few" } else { "many" };
            let has = if given.is_empty() { "none".into() } else { format!("`{}`", given.join("`, `")) };
            let kinds = "ratios, flows, duties, purities, recoveries or stage temperatures";
            let rule = format!("it needs {needed}, one for a condenser and one for a reboiler ({kinds})");
            wiring.problem("", format!("too {fault} specifications: {rule}, and has {has}"));
        }
    }
}
