//! The sparse Jacobian of a system, and solving with it.
//!
//! Nodes give slopes by molar enthalpy, while a link's variable is its flow of enthalpy. The matrix is kept in the
//! former, which is sparser, and the right-hand sides and steps are converted.

use std::sync::atomic::Ordering::Relaxed;

use dae_integrate::{LinearSolver, Pattern, SparseLu};
use parking_lot::Mutex;

use super::member::Context;
use super::system::{System, pressure_source};
use crate::jacobian::{Blocks, Changing};
use crate::sequential::Tear;
use crate::{Error, Jacobian, Recycle};

/// A material link where the Jacobian was taken.
#[derive(Debug, Clone, Copy)]
struct Heat {
    /// The total flow (mol/s) and the molar enthalpy (J/mol) of the variables, and then of the image.
    flows: [f64; 2],
    enthalpies: [f64; 2],
}

#[derive(Debug, Default)]
pub(super) struct Linear {
    blocks: Blocks,
    /// For each slot, the unknown that each input is, if it is one.
    columns: Vec<Vec<Option<u32>>>,
    heats: Vec<Option<Heat>>,
    entries: Vec<(usize, usize)>,
    slopes: Vec<f64>,
    /// How many of the first entries are those that a shift multiplies.
    shifted: usize,
    scales: Vec<f64>,
    least_flow: f64,
    /// The entries that were analyzed. The current ones are among them, in order.
    analysis: Option<(Pattern, SparseLu)>,
    values: Vec<f64>,
}

impl Linear {
    /// Finds the Jacobian at the system's iterate, which was just measured.
    pub(super) fn update(&mut self, system: &mut System, recycle: &Recycle<'_>) -> Result<(), Error> {
        recycle.job.run.jacobians.fetch_add(1, Relaxed);
        self.differentiate_modular(system, recycle)?;
        self.columns.resize_with(system.members.len(), Vec::new);
        for link in &system.links {
            let (columns, job) = (&mut self.columns[link.to], recycle.job);
            columns.resize(job.node(link.to).block().input_count(), None);
            let inputs = columns[job.network.inputs(&link.link)].iter_mut();
            inputs.zip(link.places.clone()).for_each(|(column, place)| *column = Some(place as u32));
        }
        self.measure(system, recycle);
        self.entries.clear();
        self.slopes.clear();
        let (tears, others) = system.links.split_at(recycle.structure.tears.len());
        tears
            .iter()
            .enumerate()
            .filter(|(_, tear)| !tear.is_spec())
            .for_each(|(index, tear)| self.own_side(index, tear, true));
        self.shifted = self.entries.len();
        others.iter().zip(tears.len()..).for_each(|(link, index)| self.own_side(index, link, false));
        (0..system.members.len()).for_each(|slot| self.node_side(system, recycle, slot));
        Ok(())
    }

    /// Factors the Jacobian, with `shift` as in [`Recycle::factor`]. Tells whether it is regular.
    pub(super) fn factor(&mut self, shift: f64) -> bool {
        let is_known = self.analysis.as_ref().is_some_and(|(pattern, _)| pattern.rows() == self.scales.len())
            && self.scatter(shift);
        if !is_known {
            let pattern = Pattern::new(self.scales.len(), self.scales.len(), self.entries.iter().copied());
            self.analysis = pattern
                .and_then(|pattern| SparseLu::with_strong_diagonal(&pattern).map(|lu| (pattern, lu)))
                .ok();
            self.scatter(shift);
        }
        self.analysis.as_mut().is_some_and(|(_, lu)| {
            lu.set_scales(&self.scales);
            lu.refactor(&self.values).is_ok()
        })
    }

    /// Turns residuals into a step with the last factors, and tells whether that is finite.
    pub(super) fn solve(&mut self, system: &System, vector: &mut [f64]) -> bool {
        let links = &system.links;
        let materials = || links.iter().zip(&self.heats).filter_map(|(link, heat)| Some((link, (*heat)?)));
        let carried = |link: &Tear, enthalpy: f64, vector: &[f64]| -> f64 {
            let flows = vector[link.places.clone()].iter().zip(&link.formation);
            flows.map(|(flow, formation)| flow * (enthalpy - formation)).sum()
        };
        for (link, Heat { flows, enthalpies }) in materials() {
            let rest = vector[enthalpy_place(link)] - carried(link, enthalpies[1], vector);
            vector[enthalpy_place(link)] = if flows[1] > 0.0 { rest / flows[1] } else { 0.0 };
        }
        let is_solved = self.analysis.as_mut().is_some_and(|(_, lu)| lu.solve(vector).is_ok());
        for (link, Heat { flows, enthalpies }) in materials() {
            // Rounding must not bring in a component that is absent.
            for place in link.places.clone().take(link.components()) {
                if system.iterate.variables[place] == 0.0 && vector[place].abs() < self.least_flow {
                    vector[place] = 0.0;
                }
            }
            let place = enthalpy_place(link);
            vector[place] = flows[0] * vector[place] + carried(link, enthalpies[0], vector);
        }
        is_solved && vector.iter().all(|value| value.is_finite())
    }

    /// Puts the slopes in the order of the analyzed pattern, and tells whether that has a place for each.
    fn scatter(&mut self, shift: f64) -> bool {
        let Some((pattern, _)) = &self.analysis else { return false };
        self.values.clear();
        self.values.resize(pattern.entries().len(), 0.0);
        let mut places = pattern.entries().iter().zip(&mut self.values);
        self.entries.iter().zip(&self.slopes).enumerate().all(|(index, (entry, slope))| {
            let factor = if index < self.shifted { 1.0 + shift } else { 1.0 };
            places.find(|place| place.0 == entry).map(|(_, value)| *value = factor * slope).is_some()
        })
    }

    fn differentiate_modular(&mut self, system: &mut System, recycle: &Recycle<'_>) -> Result<(), Error> {
        let job = recycle.job;
        self.blocks.want_recycle(job);
        for link in &system.links {
            let is_modular = system.members[link.from].get_mut().context == Context::Modular;
            self.blocks.wanted[link.from].1[job.network.outputs(&link.link)].fill(is_modular);
        }
        let guards: Vec<_> = recycle.point.states.iter().map(|state| state.read()).collect();
        let states: Vec<_> = guards.iter().map(|state| &**state).collect();
        let changing = std::sync::LazyLock::new(|| Changing::new(job, recycle.structure, &states));
        let exact = job.run.solver.jacobian != Jacobian::Chain;
        self.blocks.update(job, &states, exact, &|slot, input| changing.contains(slot, input))
    }

    /// Notes the links' heats, and the sizes by which pivots are compared. In these, a trace counts in full.
    fn measure(&mut self, system: &System, recycle: &Recycle<'_>) {
        let ends = [&system.iterate.variables, &system.iterate.image];
        self.scales.clone_from(&system.sizes);
        self.heats.clear();
        self.least_flow = recycle.point.least_flow();
        for link in &system.links {
            link.scale(ends[0], ends[1], 0.0, self.least_flow, &mut self.scales);
            self.heats.push((link.components() > 0).then(|| {
                let flows = ends.map(|values| link.flow(values));
                let enthalpies = [0, 1].map(|end| {
                    let formed =
                        ends[end][link.places.clone()].iter().zip(&link.formation).map(|(a, b)| a * b);
                    let energy = ends[end][enthalpy_place(link)] + formed.sum::<f64>();
                    if flows[end] > 0.0 { energy / flows[end] } else { 0.0 }
                });
                self.scales[enthalpy_place(link)] /= flows[0].max(flows[1]).max(self.least_flow);
                Heat { flows, enthalpies }
            }));
        }
    }

    fn push(&mut self, row: usize, column: usize, slope: f64) {
        self.entries.push((row, column));
        self.slopes.push(slope);
    }

    /// The slopes of a link's equations by its own variables.
    fn own_side(&mut self, index: usize, link: &Tear, is_torn: bool) {
        let heat = self.heats[index].filter(|heat| heat.flows.iter().all(|&flow| flow > 0.0));
        for place in link.places.clone() {
            match heat.filter(|_| place == enthalpy_place(link)) {
                None => self.push(place, place, 1.0),
                Some(Heat { flows, enthalpies }) => {
                    self.push(place, place, flows[0] / flows[1]);
                    // Only at a tear are the two ends far enough apart for this to matter.
                    for flow in link.places.clone().take(if is_torn { link.components() } else { 0 }) {
                        self.push(place, flow, (enthalpies[0] - enthalpies[1]) / flows[1]);
                    }
                }
            }
        }
    }

    /// The slopes of a node's own equations, and of what it sends along its links.
    fn node_side(&mut self, system: &System, recycle: &Recycle<'_>, slot: usize) {
        let (member, columns) = (Mutex::lock(&system.members[slot]), std::mem::take(&mut self.columns));
        let (blocks, own) = (std::mem::take(&mut self.blocks), member.unknowns.len());
        let column = |place: usize| match place.checked_sub(own) {
            None => Some(member.first + place),
            Some(input) => columns[slot].get(input).copied().flatten().map(|column| column as usize),
        };
        let native =
            || member.rows.slopes().take(if member.context == Context::Modular { 0 } else { usize::MAX });
        for (row, place, slope) in native().filter(|entry| entry.0 < own) {
            column(place).into_iter().for_each(|column| self.push(member.first + row, column, slope));
        }
        for (index, link) in member.outgoing.iter().map(|&index| (index, &system.links[index])) {
            let (first, outputs) = (link.places.start, recycle.job.network.outputs(&link.link));
            if link.is_spec() && !recycle.specs_move() {
                self.push(first, first, 1.0);
                continue;
            } else if self.heats[index].is_some_and(|heat| heat.flows[1] == 0.0) {
                continue;
            }
            let (pressure, source) = (first + link.components(), pressure_source(recycle, index));
            if let Some(&Some(column)) = source.and_then(|(slot, input)| columns[slot].get(input)) {
                self.push(pressure, column as usize, -1.0);
            }
            let factor = if link.is_spec() { link.spec_gain } else { -1.0 };
            let mut send = |output: usize, place: usize, slope: f64| {
                let row = first + output - outputs.start;
                if let Some(column) = column(place).filter(|_| source.is_none() || row != pressure) {
                    self.push(row, column, factor * slope);
                }
            };
            for (row, place, slope) in native().filter(|entry| outputs.contains(&entry.0.wrapping_sub(own))) {
                send(row - own, place, slope);
            }
            for output in outputs.clone().filter(|_| member.context == Context::Modular) {
                blocks.row(slot, output).for_each(|(input, slope)| send(output, input, slope));
            }
        }
        (self.columns, self.blocks) = (columns, blocks);
    }
}

fn enthalpy_place(link: &Tear) -> usize {
    link.places.start + link.components() + 1
}
