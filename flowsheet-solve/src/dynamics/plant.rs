//! One evaluation of a flowsheet's equations in time.

use std::ops::{Deref, Range};

use unit_ops::dynamic::{Description, Holdup, Moment, Number, Tape};
use unit_ops::{Block, Perturbation, Probe, State, Workspace};

use super::pid::Controller;
use super::schedule::Schedule;
use crate::{Error, Node, Subject};

/// A unit, a feed or an instrument. Its inputs and then its outputs are consecutive *slots* of an evaluation.
pub(super) struct Part {
    pub(super) subject: Subject,
    pub(super) block: Owner,
    pub(super) steady: State,
    pub(super) model: Option<Model>,
    pub(super) inputs: Range<usize>,
    pub(super) outputs: Range<usize>,
    pub(super) wires: Vec<Wire>,
    /// The parameters that something moves.
    pub(super) moved: Vec<usize>,
}

/// Where a part's block is.
pub(super) enum Owner {
    Flowsheet(Node),
    Simulation(Box<Block>),
}

impl Deref for Owner {
    type Target = Block;

    fn deref(&self) -> &Block {
        match self {
            Self::Flowsheet(node) => node.block(),
            Self::Simulation(block) => block,
        }
    }
}

/// A part's dynamic context.
pub(super) struct Model {
    pub(super) description: Description,
    pub(super) holdup: Box<dyn Holdup>,
    pub(super) variables: Range<usize>,
}

/// Values that reach a part from the slots `from` of another.
#[derive(Debug, Clone)]
pub(super) struct Wire {
    pub(super) part: usize,
    pub(super) from: Range<usize>,
    pub(super) to: usize,
    /// The outlet and the inlet, if it carries a stream between ports.
    pub(super) ports: Option<[usize; 2]>,
}

/// What moves an input, other than a wire.
#[derive(Debug, Clone)]
pub(super) enum Source {
    Parameter(usize),
    Variable(usize),
    Controller(usize),
    Schedule(Schedule),
}

/// Where a value can be read.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Tap {
    Slot(usize),
    Variable(usize),
    /// A quantity of a part's outlet.
    Stream(usize, usize, Probe),
}

#[derive(Default)]
pub(super) struct Plant {
    pub(super) parts: Vec<Part>,
    /// The parts whose outlets are computed from their inlets, each after those that feed it.
    pub(super) order: Vec<usize>,
    /// The value of each slot that nothing moves.
    pub(super) baseline: Vec<f64>,
    pub(super) sources: Vec<(usize, Source)>,
    pub(super) controllers: Vec<Controller>,
    /// Each algebraic variable that equals a slot, with that slot.
    pub(super) copies: Vec<(usize, usize)>,
    /// Each differential variable that is an integral, with the variable that it integrates.
    pub(super) integrals: Vec<(usize, usize)>,
}

/// One task's memory for evaluations.
pub(super) struct Memory {
    pub(super) states: Vec<State>,
    /// For each part, the inputs for which its state was computed.
    computed: Vec<Vec<f64>>,
    jacobian: Vec<f64>,
    pub(super) workspace: Workspace,
}

/// The outcome of an evaluation.
pub(super) struct Evaluated<'t> {
    /// The rate of each differential variable, and the residual of each algebraic one.
    pub(super) terms: Vec<Number<'t>>,
    pub(super) slots: Vec<Number<'t>>,
}

impl Part {
    /// Its dynamic context, if that sets its outlets.
    pub(super) fn holdup(&self) -> Option<&Model> {
        self.model.as_ref().filter(|model| model.description.throttle.is_none())
    }

    pub(super) fn parameter_slot(&self, index: usize) -> usize {
        self.inputs.start + self.block.first_parameter() + index
    }

    /// The slot of a reading if it has a dynamic context, and otherwise of a result.
    pub(super) fn reading_slot(&self, index: usize) -> usize {
        self.outputs.start + self.block.first_result() + index
    }

    pub(super) fn blame(&self, source: unit_ops::Error) -> Error {
        Error::Unit { subject: self.subject.clone(), source }
    }

    /// Runs the unit's own code, which may fail or panic.
    pub(super) fn guard<T>(&self, work: impl FnOnce() -> Result<T, unit_ops::Error>) -> Result<T, Error> {
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)) {
            Ok(outcome) => outcome.map_err(|source| self.blame(source)),
            Err(payload) => {
                let text = payload
                    .downcast_ref::<&str>()
                    .copied()
                    .or(payload.downcast_ref::<String>().map(String::as_str));
                Err(Error::Panic { subject: self.subject.clone(), message: text.unwrap_or_default().into() })
            }
        }
    }

    fn receive(&self, slots: &mut [Number<'_>]) {
        self.wires.iter().for_each(|wire| slots.copy_within(wire.from.clone(), wire.to));
    }

    fn split<'s, 't>(&self, slots: &'s mut [Number<'t>]) -> (&'s [Number<'t>], &'s mut [Number<'t>]) {
        let (inputs, outputs) = slots[self.inputs.start..self.outputs.end].split_at_mut(self.inputs.len());
        (inputs, outputs)
    }
}

impl Plant {
    pub(super) fn memory(&self) -> Memory {
        Memory {
            states: self.parts.iter().map(|part| part.steady.clone()).collect(),
            computed: vec![Vec::new(); self.parts.len()],
            jacobian: Vec::new(),
            workspace: Workspace::default(),
        }
    }

    /// Evaluates everything. The tape's columns are the variables, then the parameters, then the time.
    pub(super) fn evaluate<'t>(
        &self,
        tape: &'t Tape,
        (time, values, parameters): (f64, &[f64], &[f64]),
        memory: &mut Memory,
    ) -> Result<Evaluated<'t>, Error> {
        let independent = values.iter().chain(parameters).chain([&time]).enumerate();
        let variables: Vec<_> = independent.map(|(column, &value)| tape.independent(column, value)).collect();
        let mut terms = vec![tape.constant(0.0); values.len()];
        let mut slots: Vec<_> = self.baseline.iter().map(|&value| tape.constant(value)).collect();
        for (slot, source) in &self.sources {
            slots[*slot] = match source {
                Source::Parameter(index) => variables[values.len() + index],
                Source::Variable(index) => variables[*index],
                Source::Controller(index) => self.controllers[*index].output(&variables),
                Source::Schedule(schedule) => {
                    schedule.at(variables[variables.len() - 1], self.baseline[*slot])
                }
            };
        }
        let mut in_time = |admit: bool, slots: &mut [Number<'t>], workspace: &mut Workspace| {
            for (part, model) in self.parts.iter().filter_map(|part| Some((part, part.model.as_ref()?))) {
                if admit {
                    part.receive(slots);
                }
                let own = (&variables[model.variables.clone()], &mut terms[model.variables.clone()]);
                let now = &mut Moment::new(&part.block, tape, own, part.split(slots), workspace);
                part.guard(|| if admit { model.holdup.admit(now) } else { model.holdup.discharge(now) })?;
            }
            Ok::<_, Error>(())
        };
        in_time(false, &mut slots, &mut memory.workspace)?;
        for &index in &self.order {
            self.parts[index].receive(&mut slots);
            self.parts[index].guard(|| self.compute(index, tape, &mut slots, memory))?;
        }
        in_time(true, &mut slots, &mut memory.workspace)?;
        self.controllers.iter().for_each(|it| it.equations(&variables, slots[it.setpoint], &mut terms));
        self.copies.iter().for_each(|&(variable, slot)| terms[variable] = variables[variable] - slots[slot]);
        self.integrals.iter().for_each(|&(integral, integrand)| terms[integral] = variables[integrand]);
        Ok(Evaluated { terms, slots })
    }

    /// Computes a part with no holdup. It starts from its steady state, so that the past leaves no trace in the bits.
    fn compute<'t>(
        &self,
        index: usize,
        tape: &'t Tape,
        slots: &mut [Number<'t>],
        memory: &mut Memory,
    ) -> Result<(), unit_ops::Error> {
        let (part, Memory { states, computed, jacobian, workspace }) = (&self.parts[index], memory);
        let (block, (inputs, outputs)) = (&*part.block, part.split(slots));
        let (inputs, computed) = (&inputs[..block.input_count()], &mut computed[index]);
        if !inputs.iter().map(|input| input.value()).eq(computed.iter().copied()) {
            computed.clear();
            states[index].clone_from(&part.steady);
            for (inlet, port) in block.inlets().iter().enumerate() {
                let wire = part
                    .wires
                    .iter()
                    .find_map(|wire| Some((wire.part, wire.ports.filter(|ports| ports[1] == inlet)?[0])));
                let source = wire.filter(|&(from, _)| self.parts[from].holdup().is_none());
                match source
                    .and_then(|(from, outlet)| Some((states.get_disjoint_mut([from, index]).ok()?, outlet)))
                {
                    Some(([from, to], outlet)) => to.inlets_mut()[inlet].receive(&from.outlets()[outlet]),
                    None => write(states[index].inlets_mut()[inlet].values_mut(), &inputs[port.places()]),
                }
            }
            for &parameter in &part.moved {
                states[index]
                    .parameters_mut()
                    .set(parameter, inputs[block.first_parameter() + parameter].value());
            }
            block.compute(&mut states[index], workspace)?;
            computed.extend(inputs.iter().map(|input| input.value()));
        }
        let (state, varies) = (&states[index], inputs.iter().any(|input| !input.is_constant()));
        if varies && !block.differentiate(state, workspace, jacobian).unwrap_or(false) {
            perturb(block, state, inputs, workspace, jacobian)?;
        }
        for (row, (output, value)) in outputs.iter_mut().zip(state.outputs()).enumerate() {
            let slopes = if varies { &jacobian[row * inputs.len()..] } else { &[][..] };
            *output = tape.combine(value, slopes.iter().copied().zip(inputs.iter().copied()));
        }
        Ok(())
    }

    /// The value at a tap after an evaluation. It is NaN for an intensive quantity of an empty stream.
    pub(super) fn read(
        &self,
        tap: &Tap,
        values: &[f64],
        slots: &[Number<'_>],
        memory: &mut Memory,
    ) -> Result<f64, Error> {
        Ok(match tap {
            Tap::Slot(slot) => slots[*slot].value(),
            Tap::Variable(index) => values[*index],
            Tap::Stream(index, outlet, probe) => {
                let (part, mut stream) =
                    (&self.parts[*index], memory.states[*index].outlets()[*outlet].clone());
                if part.holdup().is_some() {
                    write(
                        stream.values_mut(),
                        &slots[part.outputs.clone()][part.block.outlets()[*outlet].places()],
                    );
                }
                if probe.needs_equilibrium() {
                    stream.flash(&mut memory.workspace).map_err(|error| part.blame(error.into()))?;
                }
                probe.read(&stream).unwrap_or(f64::NAN)
            }
        })
    }
}

fn write(values: &mut [f64], numbers: &[Number<'_>]) {
    values.iter_mut().zip(numbers).for_each(|(value, number)| *value = number.value());
}

/// Writes the columns of a Jacobian for the inputs that vary, by differences.
fn perturb(
    block: &Block,
    state: &State,
    inputs: &[Number<'_>],
    workspace: &mut Workspace,
    jacobian: &mut Vec<f64>,
) -> Result<(), unit_ops::Error> {
    jacobian.clear();
    jacobian.resize(block.output_count() * inputs.len(), 0.0);
    let is_empty = |input| {
        block
            .inlets()
            .iter()
            .zip(state.inlets())
            .any(|(port, it)| port.places().contains(&input) && it.is_empty())
    };
    let varying = (0..inputs.len()).filter(|&input| !inputs[input].is_constant() && !is_empty(input));
    let (mut columns, plainly) = (vec![0.0; jacobian.len()], Perturbation::default());
    block.perturb_all(state, varying.clone().map(|input| (input, &plainly)), workspace, &mut columns)?;
    for (input, column) in varying.zip(columns.chunks_exact(block.output_count().max(1))) {
        jacobian[input..]
            .iter_mut()
            .step_by(inputs.len())
            .zip(column)
            .for_each(|(entry, slope)| *entry = *slope);
    }
    Ok(())
}
