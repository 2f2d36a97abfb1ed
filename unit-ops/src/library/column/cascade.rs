//! What the rigorous column and the extractor share: a cascade of stages as a unit.

use thermo_core::{Equilibrium, Phase, PhaseKind, Spec};

use super::mesh::{BOTTOM, LATENT_HEAT, LIQUID, Mesh, TOP, VAPOR};
use super::solver::{Scratch, Solution, Solver};
use crate::{Derivatives, Differentiable, Error, Io, Setup, Stream};

/// The most stages, which keeps a mistyped number from taking all memory.
const MOST_STAGES: usize = 2000;

/// Reports a number of stages that is below `least` or absurd, and says whether it is sound.
pub(super) fn check_stages(setup: &mut Setup<'_>, stages: usize, least: usize) -> bool {
    let sound = (least..=MOST_STAGES).contains(&stages);
    if !sound {
        setup.problem("stages", format!("`stages` must be from {least} to {MOST_STAGES}, but is {stages}"));
    }
    sound
}

/// What a cascade keeps between computations.
#[derive(Debug, Clone, Default)]
pub(super) struct Memory {
    pub(super) solution: Solution,
    /// Why the last computation passed the feeds through instead.
    pub(super) refusal: Option<Error>,
}

/// A cascade that is ready to be solved.
#[derive(Debug)]
pub(super) struct Cascade {
    pub(super) mesh: Mesh,
}

impl Cascade {
    /// Declares the results and the cost.
    pub(super) fn new(mesh: Mesh, setup: &mut Setup<'_>) -> Self {
        mesh.declare_results(setup);
        setup.cost(3e-8 * (mesh.stages * mesh.width().pow(2)) as f64);
        Self { mesh }
    }

    /// The cascade of a unit that has been set up.
    pub(super) fn of(cascade: Option<&Self>) -> Result<&Self, Error> {
        cascade.ok_or_else(|| Error::Failed("it was not set up".into()))
    }

    pub(super) fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let inputs = io.inlets().iter().flat_map(|inlet| inlet.values()).chain(io.parameters().values());
        io.with_memory(|io, Memory { solution, refusal }: &mut Memory| {
            io.with_scratch(|io, scratch: &mut Scratch| {
                let mut solver = Solver::new(&self.mesh, solution, scratch, io.workspace());
                *refusal = solver.solve(inputs.clone().copied()).err();
                match refusal {
                    None => self.publish(io, &solution.values, scratch),
                    Some(Error::Infeasible(_)) if self.mesh.free_duties() == 0 => {
                        let values = std::iter::repeat_n(0.0, self.mesh.unknowns()).chain(inputs.copied());
                        self.pass_through(io, &values.collect::<Vec<_>>())
                    }
                    Some(error) => {
                        if let Some(nearest) = &scratch.nearest {
                            // These outlets only guide a stand-in, so a failure to set them changes nothing.
                            _ = self.publish(io, nearest, scratch);
                        }
                        Err(error.clone())
                    }
                }
            })
        })
    }

    /// The nearest that an absorber or extractor comes while it lacks a phase, as it does until its solvent has come
    /// round: the feeds mix, and leave by the end that their phase would.
    fn pass_through(&self, io: &mut Io<'_>, values: &[f64]) -> Result<(), Error> {
        let (mesh, inlets) = (&self.mesh, io.inlets());
        let flows: Vec<f64> = (0..mesh.components).map(|i| mesh.fed(values, i)).collect();
        let (total, mut state) = (flows.iter().sum::<f64>(), Equilibrium::default());
        let enthalpy = inlets.iter().map(Stream::energy_flow).sum::<f64>() / total;
        io.flash(Spec::Ph(mesh.pressure(values, 0), enthalpy), &flows, &mut state)?;
        let mostly_solvent = inlets[0].total_flow() < 0.5 * total;
        let rises = |phase: &Phase<'_>| match mesh.rising {
            PhaseKind::Vapor => phase.kind() == PhaseKind::Vapor,
            _ => mostly_solvent,
        };
        for outlet in [TOP, BOTTOM] {
            io.set_outlet_phases(outlet, &state, total, |_, phase| rises(phase) == (outlet == TOP));
        }
        Ok(())
    }

    fn publish(&self, io: &mut Io<'_>, values: &[f64], scratch: &Scratch) -> Result<(), Error> {
        let mesh = &self.mesh;
        for (outlet, from) in mesh.products.iter().enumerate() {
            let flows = mesh.component_flows(values, from);
            let pressure = mesh.pressure(values, from.stage);
            let enthalpy = scratch.properties.phase(from.stage, from.phase).enthalpy;
            // A flash to the phase boundary marks the stream as saturated, but the heat balance has the last word.
            let saturated = mesh.rising == PhaseKind::Vapor
                && mesh.efficiency(values, from.stage) == 1.0
                && io
                    .set_outlet(outlet, flows.clone(), Spec::Pvf(pressure, f64::from(from.phase == VAPOR)))
                    .is_ok()
                && (io.outlet(outlet).enthalpy() - enthalpy).abs() < 1e-9 * LATENT_HEAT;
            if !saturated {
                io.set_outlet(outlet, flows, Spec::Ph(pressure, enthalpy))?;
            }
        }
        mesh.results(values, |index, value| io.set_result(index, value));
        Ok(())
    }

    /// Complains if the feeds were only passed through, and warns of stages that would have a phase more than the equations know of.
    pub(super) fn verify(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let (mesh, mut state) = (&self.mesh, Equilibrium::default());
        io.with_memory(|io, Memory { solution: Solution { values, failures, .. }, refusal }: &mut Memory| {
            *failures = 0;
            match refusal {
                Some(reason) if io.inlets().iter().any(Stream::is_empty) => {
                    io.warn(format!("the feeds pass through, because {reason}"));
                    return Ok(());
                }
                Some(error) => return Err(error.clone()),
                None => {}
            }
            let mut has_third_phase = |&stage: &usize| {
                let spec = Spec::Tp(values[mesh.temperature(stage)], mesh.pressure(values, stage));
                let foreign = |phase: Phase<'_>| {
                    let differs = |known: usize| {
                        let pairs = phase.composition().iter().zip(&values[mesh.fractions(stage, known)]);
                        pairs.map(|(a, b)| (a - b).abs()).sum::<f64>() > 1e-4
                    };
                    phase.kind() != mesh.rising && differs(LIQUID)
                };
                io.flash(spec, &values[mesh.fractions(stage, LIQUID)], &mut state).is_ok()
                    && state.phases().any(foreign)
            };
            let stages: Vec<_> = (0..mesh.stages).filter(&mut has_third_phase).collect();
            if let (Some(first), Some(last)) = (stages.first(), stages.last()) {
                let change = if mesh.rising == PhaseKind::Vapor { "split in two" } else { "boil" };
                let (first, last) = (first + 1, last + 1);
                io.warn(format!(
                    "the liquid would {change} on stages {first} to {last}, which is not modeled"
                ));
            }
            Ok(())
        })
    }
}

impl Differentiable for Cascade {
    fn differentiate(&self, d: &Derivatives<'_>) -> Result<(), Error> {
        let Memory { solution, refusal } = d.memory()?;
        refusal.clone().map_or(Ok(()), Err)?;
        let (mesh, mut solution) = (&self.mesh, solution.clone());
        let mut scratch = d.with_workspace(|workspace| workspace.take::<Scratch>());
        let by_inputs = d.with_workspace(|workspace| {
            Solver::new(mesh, &mut solution, &mut scratch, workspace).sensitivities()
        })?;
        let (n, width) = (mesh.unknowns(), mesh.inputs);
        let mut rows: Vec<(usize, Vec<f64>)> = Vec::new();
        mesh.output_slopes(&solution.values, &scratch.properties, &mut |output, place, slope| {
            if rows.last().is_none_or(|(last, _)| *last != output) {
                rows.push((output, vec![0.0; width]));
            }
            let Some((_, row)) = rows.last_mut() else { return };
            match place.checked_sub(n) {
                Some(input) => row[input] += slope,
                None => row
                    .iter_mut()
                    .zip(by_inputs[place..].iter().step_by(n))
                    .for_each(|(sum, by)| *sum += slope * by),
            }
        });
        for (output, row) in rows {
            d.set_output(output, d.term(0.0, row.into_iter().zip(d.inputs().iter())));
        }
        d.with_workspace(|workspace| workspace.put(scratch));
        Ok(())
    }
}
