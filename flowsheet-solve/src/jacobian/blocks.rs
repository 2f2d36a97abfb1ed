//! The Jacobians of a section's nodes, each on its own.

use flowsheet_graph::for_each;
use nalgebra_sparse::CsrMatrix;
use parking_lot::Mutex;
use unit_ops::{Perturbation, State};

use crate::Error;
use crate::model::Origin;
use crate::sequential::{Activity, Job, run_error};

/// One sparse block per slot, from the node's inputs to its outputs.
#[derive(Debug, Default)]
pub(crate) struct Blocks {
    /// For each slot, the inputs and the outputs whose derivatives are wanted.
    pub(crate) wanted: Vec<(Vec<bool>, Vec<bool>)>,
    matrices: Vec<CsrMatrix<f64>>,
}

/// A dense Jacobian, or one column of it, in a worker's scratch memory.
#[derive(Default)]
struct Dense(Vec<f64>);

impl Blocks {
    /// Wants what links inside the section carry, and nothing else.
    pub(crate) fn want_recycle(&mut self, job: &Job<'_>) {
        if !self.wanted.is_empty() {
            return;
        }
        let blocks = (0..job.section.nodes.len()).map(|slot| job.node(slot).block());
        self.wanted = blocks
            .map(|block| (vec![false; block.input_count()], vec![false; block.output_count()]))
            .collect();
        for (slot, wires) in job.section.wires.iter().enumerate() {
            for link in wires.iter().filter(|wire| wire.origin != Origin::Outside).map(|wire| &wire.link) {
                self.wanted[slot].0[job.network.inputs(link)].fill(true);
                self.wanted[job.flowsheet.plan.places[link.from].1].1[job.network.outputs(link)].fill(true);
            }
        }
    }

    /// The wanted inputs on which one output depends, with the derivatives.
    pub(crate) fn row(&self, slot: usize, output: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (offsets, columns, values) = self.matrices[slot].csr_data();
        let entries = offsets[output]..offsets[output + 1];
        columns[entries.clone()].iter().copied().zip(values[entries].iter().copied())
    }

    /// Finds every block: from the unit's own derivatives if they are to be `exact` and it has them here, and
    /// otherwise by perturbing the wanted inputs that `can_change`.
    pub(crate) fn update(
        &mut self,
        job: &Job<'_>,
        states: &[&State],
        exact: bool,
        can_change: &dyn Fn(usize, usize) -> bool,
    ) -> Result<(), Error> {
        self.matrices.resize_with(states.len(), || CsrMatrix::zeros(0, 0));
        let wanted = &self.wanted;
        // A slot with no wanted output is done from the start.
        let is_unwanted = |slot: usize| !wanted[slot].1.contains(&true);
        let matrices = self.matrices.iter_mut().enumerate();
        let slots: Vec<_> = matrices.map(|(slot, matrix)| Mutex::new((matrix, is_unwanted(slot)))).collect();
        let options = job.options(Activity::Derivatives);
        let outcome = for_each(
            if exact { states.len() } else { 0 },
            &options.clone().cost_hint(job.pass_time() / states.len() as f64),
            |slot, _| {
                if is_unwanted(slot) {
                    return Ok(());
                }
                job.run.workspaces.with(|workspace| {
                    let mut dense = workspace.take::<Dense>();
                    // A unit whose derivatives fail here is perturbed instead.
                    if let Ok(true) =
                        job.node(slot).block().differentiate(states[slot], workspace, &mut dense.0)
                    {
                        job.count(slot);
                        let (matrix, is_done) = &mut *slots[slot].lock();
                        compress(&dense.0, &wanted[slot], matrix);
                        *is_done = true;
                    }
                    workspace.put(dense);
                    Ok(())
                })
            },
        );
        outcome.map_err(|error| run_error(error, |slot| job.node(slot)))?;
        let rest: Vec<_> = (0..states.len()).filter(|&slot| !slots[slot].lock().1).collect();
        if !rest.is_empty() {
            let perturbed =
                perturb(job, states, &rest, &|slot, input| wanted[slot].0[input] && can_change(slot, input))?;
            rest.iter()
                .zip(perturbed)
                .for_each(|(&slot, dense)| compress(&dense, &wanted[slot], slots[slot].lock().0));
        }
        Ok(())
    }
}

/// The dense Jacobians of some slots by perturbation, with all their columns as one group of tasks.
fn perturb(
    job: &Job<'_>,
    states: &[&State],
    slots: &[usize],
    wanted: &dyn Fn(usize, usize) -> bool,
) -> Result<Vec<Vec<f64>>, Error> {
    // The first is for parameters. Each task is a place in `slots`, an input, and its perturbation.
    let (mut perturbations, mut tasks) = (vec![Perturbation::default()], Vec::new());
    for (place, &slot) in slots.iter().enumerate().filter(|&(_, &slot)| !states[slot].is_idle()) {
        let block = job.node(slot).block();
        for (port, stream) in block.inlets().iter().zip(states[slot].inlets()) {
            if port.places().any(|input| wanted(slot, input)) {
                let along = job
                    .run
                    .workspaces
                    .with(|workspace| Perturbation::new(stream, stream.saturation(), workspace));
                let inputs = port
                    .places()
                    .enumerate()
                    .filter(|&(value, input)| wanted(slot, input) && along.is_free(stream, value));
                tasks.extend(inputs.map(|(_, input)| (place, input, perturbations.len())));
                perturbations.push(along);
            }
        }
        let parameters = (block.first_parameter()..block.input_count()).filter(|&input| wanted(slot, input));
        tasks.extend(parameters.map(|input| (place, input, 0)));
    }
    // The costliest units first, so that the threads finish together.
    let times: Vec<_> = slots.iter().map(|&slot| job.node_time(slot)).collect();
    tasks.sort_by(|a, b| job.node(slots[b.0]).cost().total_cmp(&job.node(slots[a.0]).cost()));
    let mean_time = tasks.iter().map(|task| times[task.0]).sum::<f64>() / tasks.len().max(1) as f64;

    let blocks = slots.iter().map(|&slot| job.node(slot).block());
    let dense: Vec<_> =
        blocks.map(|block| Mutex::new(vec![0.0; block.output_count() * block.input_count()])).collect();
    let is_batched = |place: usize| job.node(slots[place]).block().computes_in_batches();
    let calls: Vec<_> = tasks.chunk_by(|a, b| a.0 == b.0 && is_batched(a.0)).collect();
    let outcome =
        for_each(calls.len(), &job.options(Activity::Derivatives).cost_hint(mean_time), |call, _| {
            let (tasks, place) = (calls[call], calls[call][0].0);
            let (slot, node) = (slots[place], job.node(slots[place]));
            let (block, outputs) = (node.block(), node.block().output_count());
            tasks.iter().for_each(|_| job.count(slot));
            job.run.workspaces.with(|workspace| {
                let mut columns = workspace.take::<Dense>();
                columns.0.resize(tasks.len() * outputs, 0.0);
                let inputs = tasks.iter().map(|&(_, input, along)| (input, &perturbations[along]));
                block
                    .perturb_all(states[slot], inputs, workspace, &mut columns.0)
                    .map_err(|error| node.blame(error))?;
                let mut jacobian = dense[place].lock();
                for (&(_, input, _), column) in tasks.iter().zip(columns.0.chunks_exact(outputs.max(1))) {
                    let entries = jacobian.iter_mut().skip(input).step_by(block.input_count());
                    entries.zip(column).for_each(|(to, from)| *to = *from);
                }
                workspace.put(columns);
                Ok(())
            })
        });
    outcome.map_err(|error| run_error(error, |call| job.node(slots[calls[call][0].0])))?;
    Ok(dense.into_iter().map(Mutex::into_inner).collect())
}

/// Keeps the wanted nonzeros of a dense Jacobian, in the memory that `matrix` has.
fn compress(dense: &[f64], (inputs, outputs): &(Vec<bool>, Vec<bool>), matrix: &mut CsrMatrix<f64>) {
    let (mut offsets, mut columns, mut values) =
        std::mem::replace(matrix, CsrMatrix::zeros(0, 0)).disassemble();
    let most =
        inputs.iter().filter(|&&wanted| wanted).count() * outputs.iter().filter(|&&wanted| wanted).count();
    columns.resize(most + 1, 0);
    values.resize(most + 1, 0.0);
    offsets.clear();
    offsets.push(0);
    let mut count = 0;
    for (output, &is_wanted) in outputs.iter().enumerate() {
        let row = if is_wanted { &dense[output * inputs.len()..][..inputs.len()] } else { &[] };
        for (input, (&value, &is_wanted)) in row.iter().zip(inputs).enumerate() {
            // Without a branch, since zeros come and go in no order.
            (columns[count], values[count]) = (input, value);
            count += usize::from(is_wanted & (value != 0.0));
        }
        offsets.push(count);
    }
    columns.truncate(count);
    values.truncate(count);
    let built = CsrMatrix::try_from_csr_data(outputs.len(), inputs.len(), offsets, columns, values);
    *matrix = built.unwrap_or_else(|_| CsrMatrix::zeros(outputs.len(), inputs.len()));
}
