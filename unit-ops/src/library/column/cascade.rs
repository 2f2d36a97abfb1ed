//! What the rigorous column and the extractor share: a cascade of stages as a unit.

use thermo_core::{Equilibrium, PhaseKind, Spec};

use super::mesh::{LATENT_HEAT, LIQUID, Mesh, VAPOR};
use super::solver::{Matrix, Scratch, Solution, Solver};
use crate::{Derivatives, Differentiable, Error, Io, Setup};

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

/// A cascade that is ready to be solved.
#[derive(Debug)]
pub(super) struct Cascade {
    mesh: Mesh,
    matrix: Matrix,
}

impl Cascade {
    /// Declares the results and the cost, and analyzes the equations.
    pub(super) fn new(mesh: Mesh, setup: &mut Setup<'_>) -> Option<Self> {
        mesh.declare_results(setup);
        setup.cost(5e-8 * (mesh.stages * mesh.width().pow(2)) as f64);
        let singular = |_| setup.problem("", "its specifications do not determine the column");
        Some(Self { matrix: Matrix::new(&mesh).map_err(singular).ok()?, mesh })
    }

    /// The cascade of a unit that has been set up.
    pub(super) fn of(cascade: Option<&Self>) -> Result<&Self, Error> {
        cascade.ok_or_else(|| Error::Failed("it was not set up".into()))
    }

    pub(super) fn compute(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let inputs = io.inlets().iter().flat_map(|inlet| inlet.values()).chain(io.parameters().values());
        io.with_memory(|io, solution: &mut Solution| {
            io.with_scratch(|io, scratch: &mut Scratch| {
                Solver::new(&self.mesh, &self.matrix, solution, scratch, io.workspace())
                    .solve(inputs.copied())?;
                self.publish(io, &solution.values, scratch)
            })
        })
    }

    fn publish(&self, io: &mut Io<'_>, values: &[f64], scratch: &Scratch) -> Result<(), Error> {
        let mesh = &self.mesh;
        for (outlet, from) in mesh.products.iter().enumerate() {
            let flows = values[mesh.fractions(from.stage, from.phase)].iter().map(|x| x * values[from.flow]);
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
        let mut index = 0;
        mesh.results(values, |value| {
            io.set_result(index, value);
            index += 1;
        });
        Ok(())
    }

    /// Warns of stages that would have a phase more than the equations know of.
    pub(super) fn verify(&self, io: &mut Io<'_>) -> Result<(), Error> {
        let (mesh, mut state) = (&self.mesh, Equilibrium::default());
        io.with_memory(|io, Solution { values, .. }: &mut Solution| {
            let mut has_third_phase = |&stage: &usize| {
                let spec = Spec::Tp(values[mesh.temperature(stage)], mesh.pressure(values, stage));
                let foreign = |phase: thermo_core::Phase<'_>| {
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
        });
        Ok(())
    }
}

impl Differentiable for Cascade {
    fn differentiate(&self, d: &Derivatives<'_>) -> Result<(), Error> {
        let (mesh, mut solution) = (&self.mesh, d.memory::<Solution>()?.clone());
        let mut scratch = d.with_workspace(|workspace| workspace.take::<Scratch>());
        let by_inputs = d.with_workspace(|workspace| {
            Solver::new(mesh, &self.matrix, &mut solution, &mut scratch, workspace).sensitivities()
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
                None => {
                    row.iter_mut().zip(&by_inputs[place * width..]).for_each(|(sum, by)| *sum += slope * by)
                }
            }
        });
        for (output, row) in rows {
            d.set_output(output, d.term(0.0, row.into_iter().zip(d.inputs().iter())));
        }
        d.with_workspace(|workspace| workspace.put(scratch));
        Ok(())
    }
}
