//! Derivatives at a solution, through the recycles, by the implicit function theorem.

use nalgebra::DMatrix;
use unit_ops::{Block, Probe, Sensor, State, Stream};

use crate::jacobian::{Blocks, Chain, Factors};
use crate::model::{Origin, Reading};
use crate::sequential::{Job, Loop, Run};
use crate::solution::Converged;
use crate::{Error, Measurement, Parameter, Sequential, Solution};

/// The derivatives of a node's inputs and outputs, with one column per parameter.
#[derive(Clone)]
struct Tangents {
    inputs: DMatrix<f64>,
    outputs: DMatrix<f64>,
}

impl Solution {
    /// The derivatives of measurements (rows) by parameters (columns), in SI, without solving again.
    ///
    /// Recycles stay converged and design specifications stay met. The derivatives are exact where the units' own
    /// are. Nothing passes through a unit that has no flow.
    ///
    /// # Errors
    /// A handle is another flowsheet's, a unit cannot be perturbed, or a recycle is singular.
    pub fn derivatives(
        &self,
        measurements: &[Measurement],
        parameters: &[Parameter],
    ) -> Result<DMatrix<f64>, Error> {
        let network = &self.flowsheet.network;
        measurements.iter().try_for_each(|handle| network.check_handle(&handle.network, &handle.quantity))?;
        parameters.iter().try_for_each(|handle| network.check_handle(&handle.network, &handle.quantity))?;
        let solver = Sequential::new();
        let run = Run::new(&solver)?;
        let mut tangents: Vec<Option<Tangents>> = vec![None; network.nodes.len()];
        let last =
            measurements.iter().map(|measurement| self.flowsheet.plan.places[measurement.node].0 + 1).max();
        for index in 0..last.unwrap_or(0) {
            self.differentiate_section(
                &Job::new(&run, &self.flowsheet, index),
                index,
                parameters,
                &mut tangents,
            )?;
        }
        let mut derivatives = DMatrix::zeros(measurements.len(), parameters.len());
        for (measurement, mut row) in measurements.iter().zip(derivatives.row_iter_mut()) {
            let Some(Tangents { inputs, outputs }) = &tangents[measurement.node] else { continue };
            let (node, state) = (&network.nodes[measurement.node], self.state(measurement.node));
            match &measurement.reading {
                Reading::Parameter(index) => {
                    row.copy_from(&inputs.row(node.block().first_parameter() + index))
                }
                Reading::Result(index) => row.copy_from(&outputs.row(node.block().first_result() + index)),
                Reading::Outlet(port, probe) => {
                    let slopes = gradient(node.block(), probe, &state.outlets()[*port], &run)
                        .map_err(|error| node.blame(error))?;
                    for (slope, output) in slopes.into_iter().zip(node.block().outlets()[*port].places()) {
                        row += outputs.row(output) * slope;
                    }
                }
            }
        }
        Ok(derivatives)
    }

    fn differentiate_section(
        &self,
        job: &Job<'_>,
        index: usize,
        parameters: &[Parameter],
        tangents: &mut [Option<Tangents>],
    ) -> Result<(), Error> {
        let (section, solved) = (job.section, &self.sections[index]);
        let mut outside = section.wires.iter().flatten().filter(|wire| wire.origin == Origin::Outside);
        let is_own = |parameter: &Parameter| self.flowsheet.plan.places[parameter.node].0 == index;
        if !(parameters.iter().any(is_own) || outside.any(|wire| tangents[wire.link.from].is_some())) {
            return Ok(());
        }
        let mut blocks = Blocks::default();
        blocks.want_recycle(job);
        let mut inputs = Vec::with_capacity(section.nodes.len());
        for (slot, &node) in section.nodes.iter().enumerate() {
            let block = job.node(slot).block();
            let mut direct = DMatrix::zeros(block.input_count(), parameters.len());
            for (column, parameter) in
                parameters.iter().enumerate().filter(|(_, parameter)| parameter.node == node)
            {
                direct[(block.first_parameter() + parameter.index, column)] = 1.0;
            }
            for link in section.wires[slot]
                .iter()
                .filter(|wire| wire.origin == Origin::Outside)
                .map(|wire| &wire.link)
            {
                if let Some(from) = &tangents[link.from] {
                    direct
                        .rows_range_mut(job.network.inputs(link))
                        .copy_from(&from.outputs.rows_range(job.network.outputs(link)));
                }
            }
            let (wanted_inputs, wanted_outputs) = &mut blocks.wanted[slot];
            wanted_inputs
                .iter_mut()
                .zip(direct.row_iter())
                .for_each(|(wanted, row)| *wanted |= row.iter().any(|&slope| slope != 0.0));
            wanted_outputs.fill(true);
            inputs.push(direct);
        }
        let states: Vec<_> = solved.states.iter().collect();
        blocks.update(job, &states, true, &|_, _| true)?;
        if let Some((structure, converged)) = section.recycle.as_deref().zip(solved.recycle.as_deref()) {
            close_loop(job, structure, converged, &states, &blocks, &mut inputs)?;
        }
        for (slot, inputs) in inputs.into_iter().enumerate() {
            let output = |output, column| {
                blocks.row(slot, output).map(|(input, slope)| slope * inputs[(input, column)]).sum()
            };
            let outputs = DMatrix::from_fn(job.node(slot).block().output_count(), parameters.len(), output);
            tangents[section.nodes[slot]] = Some(Tangents { inputs, outputs });
        }
        Ok(())
    }
}

/// Completes the tangents of the `inputs`, which hold what comes from outside, with what goes round the recycle.
fn close_loop(
    job: &Job<'_>,
    structure: &Loop,
    converged: &Converged,
    states: &[&State],
    blocks: &Blocks,
    inputs: &mut [DMatrix<f64>],
) -> Result<(), Error> {
    let (n, tears) = (structure.size(), &converged.tears);
    let least_flow = 1e-26 * structure.tears.iter().map(|tear| tear.flow(tears)).fold(1e-100, f64::max);
    let (mut chain, mut scales) = (Chain::default(), vec![0.0; n]);
    chain.assemble(job, structure, states, blocks, &converged.pressure_sources, least_flow);
    structure.tears.iter().for_each(|tear| tear.scale(tears, tears, 1e-3, least_flow, &mut scales));
    let singular = || Error::Singular { units: job.network.unit_names(&job.section.nodes) };
    let factors = Factors::new(&mut chain, structure, 0.0, true, &scales, tears).ok_or_else(singular)?;
    let first_image = n + chain.links();
    for column in 0..inputs[0].ncols() {
        // The tears, then the link variables, then the image, with only the direct effects.
        let mut direct = vec![0.0; first_image + n];
        for (slot, outputs, first) in &chain.outputs {
            for (output, effect) in outputs.clone().zip(&mut direct[*first..]) {
                *effect = blocks
                    .row(*slot, output)
                    .map(|(input, slope)| slope * inputs[*slot][(input, column)])
                    .sum();
            }
        }
        for (tear, source) in structure.tears.iter().zip(&converged.pressure_sources) {
            if let &Some((slot, inlet)) = source {
                let pressure = job.node(slot).block().inlets()[inlet].places().start
                    + states[slot].inlets()[inlet].flows().len();
                direct[first_image + tear.places.start + tear.components()] =
                    inputs[slot][(pressure, column)];
            }
        }
        let mut open = direct.clone();
        chain.substitute(&mut open);
        let change = &mut open[first_image..];
        structure.specs().for_each(|spec| change[spec.places.start] *= -spec.spec_gain);
        factors.solve(change).then_some(()).ok_or_else(singular)?;
        direct[..n].copy_from_slice(change);
        chain.substitute(&mut direct);
        for (tangents, variables) in inputs.iter_mut().zip(&chain.inputs) {
            for (input, variable) in
                variables.iter().enumerate().filter_map(|(input, variable)| Some((input, (*variable)?)))
            {
                tangents[(input, column)] = direct[variable as usize];
            }
        }
    }
    Ok(())
}

/// The derivatives of what a probe reads by the values of its stream.
fn gradient(
    owner: &Block,
    probe: &Probe,
    stream: &Stream,
    run: &Run<'_>,
) -> Result<Vec<f64>, unit_ops::Error> {
    let mut slopes = vec![0.0; stream.values().len()];
    if let Some(place) = probe.place() {
        slopes[place] = 1.0;
        return Ok(slopes);
    }
    let sensor = Block::new(
        Sensor::new(stream.medium(), probe.quantity().name())?,
        owner.medium(),
        &["stream"],
        &["signal"],
    )?;
    let mut state = sensor.new_state();
    state.inlets_mut()[0].receive(stream);
    run.workspaces.with(|workspace| {
        sensor.compute(&mut state, workspace)?;
        sensor.differentiate(&state, workspace, &mut slopes)
    })?;
    Ok(slopes)
}
