//! A cascade in the equation-oriented context: the MESH equations as they are.

use thermo_core::Derivatives;

use super::cascade::{Cascade, Memory};
use super::mesh::{LATENT_HEAT, LIQUID, Properties, VAPOR, one_phase};
use crate::{Equations, Error, Evaluation, Io, State, Unknown};

/// The mole fraction below which an error counts absolutely. The last computation solves for the traces.
const TRACE: f64 = 1e-6;

impl Equations for Cascade {
    fn start(&self, state: &State, unknowns: &mut Vec<Unknown>) -> bool {
        let Some(Memory { solution, refusal: None }) = state.memory() else { return false };
        let (mesh, values) = (&self.mesh, &solution.values[..]);
        for stage in 0..mesh.stages {
            let fractions = &values[mesh.fractions(stage, LIQUID).start..mesh.temperature(stage)];
            unknowns
                .extend(fractions.iter().map(|&x| Unknown::intensive(x, TRACE).at_least(0.0).within(0.2)));
            unknowns.push(Unknown::temperature(values[mesh.temperature(stage)]));
            let flows = [LIQUID, VAPOR].map(|phase| values[mesh.flow(stage, phase)]);
            unknowns.extend(flows.map(|flow| Unknown::extensive(flow, 1e-2 * flow).at_least(0.0)));
        }
        let heat = |&(stage, place): &(usize, usize)| {
            Unknown::extensive(values[place], LATENT_HEAT * mesh.throughput(values, stage))
        };
        unknowns.extend(mesh.duties[..mesh.free_duties()].iter().map(heat));
        true
    }

    fn evaluate(&self, at: &mut Evaluation<'_>) -> Result<(), Error> {
        let (mesh, values, n) = (&self.mesh, at.values(), self.mesh.unknowns());
        let derivatives = if at.with_slopes() { Derivatives::All } else { Derivatives::None };
        at.with_scratch(|at, properties: &mut Properties| {
            properties.resize(mesh);
            for stage in 0..mesh.stages {
                if properties.evaluate(mesh, values, stage, derivatives, at.workspace().thermo())?.is_some() {
                    return Err(one_phase(stage));
                }
            }
            let (residuals, outputs) = at.rows_mut().split_at_mut(n);
            mesh.residuals(values, properties, &mesh.targets(values).collect::<Vec<_>>(), residuals);
            let (outlets, results) = outputs.split_at_mut(mesh.products.len() * mesh.outlet_len);
            for (from, outlet) in mesh.products.iter().zip(outlets.chunks_exact_mut(mesh.outlet_len)) {
                let state =
                    [mesh.pressure(values, from.stage), properties.phase(from.stage, from.phase).enthalpy];
                let found = mesh.component_flows(values, from).chain(state);
                outlet.iter_mut().zip(found).for_each(|(place, value)| *place = value);
            }
            mesh.results(values, |index, value| results[index] = value);
            if at.with_slopes() {
                mesh.slopes(values, properties, &mut |row, place, slope| at.slope(row, place, slope));
                mesh.output_slopes(values, properties, &mut |output, place, slope| {
                    at.slope(n + output, place, slope)
                });
            }
            Ok(())
        })
    }

    fn restore(&self, unknowns: &[f64], io: &mut Io<'_>) {
        io.with_memory(|_, memory: &mut Memory| {
            memory.solution.values.iter_mut().zip(unknowns).for_each(|(kept, found)| *kept = *found);
        });
    }
}
