//! The Jacobian by the unknowns, in the form that the sparse LU takes.

use dae_integrate::{LinearSolver, Pattern, SparseLu};

use super::Solver;
use crate::Error;
use crate::library::column::mesh::{LATENT_HEAT, LIQUID, Mesh, Properties, Target, VAPOR};

/// Pivots are chosen as if no mole fraction were below this. The equations of a trace then determine that trace and
/// nothing else, which keeps its relative accuracy and that of its sensitivities.
const SMALLEST_SCALE: f64 = 1e-6;

/// The pattern of the Jacobian, analyzed once.
#[derive(Debug)]
pub(crate) struct Matrix {
    pattern: Pattern,
    /// Where in the pattern each entry of [`Mesh::stage_slopes`] goes. Those by inputs go to a spare place at the end.
    slots: Vec<u32>,
    /// The first entry of each row.
    starts: Vec<usize>,
    blank: SparseLu,
}

impl Matrix {
    pub(crate) fn new(mesh: &Mesh) -> Result<Self, dae_integrate::Error> {
        let (n, mut properties, mut listed) = (mesh.unknowns(), Properties::default(), Vec::new());
        let values = vec![1.0; n + mesh.inputs];
        properties.resize(mesh);
        mesh.stage_slopes(&values, &properties, &mut |row, place, _| listed.push((row, place)));
        let mut rows = vec![Vec::with_capacity(mesh.width()); n];
        listed.iter().for_each(|&(row, place)| rows[row].push(place));
        for (row, target) in mesh.ends().zip(mesh.targets(&values)) {
            mesh.miss_slopes(&values, &target, &mut |place, _| rows[row].push(place));
            // On the way to its own specifications, a column is run by its flows.
            rows[row]
                .extend([0, mesh.last()].iter().flat_map(|&j| [mesh.flow(j, LIQUID), mesh.flow(j, VAPOR)]));
        }
        let (mut entries, mut starts) = (Vec::with_capacity(listed.len()), vec![0]);
        for (row, places) in rows.iter_mut().enumerate() {
            places.sort_unstable();
            places.dedup();
            entries.extend(places.iter().filter(|&&place| place < n).map(|&place| (row, place)));
            starts.push(entries.len());
        }
        let pattern = Pattern::new(n, n, entries)?;
        let mut matrix = Self { blank: SparseLu::new(&pattern)?, pattern, slots: Vec::new(), starts };
        matrix.slots = listed.iter().map(|&(row, place)| matrix.slot(row, place) as u32).collect();
        Ok(matrix)
    }

    fn slot(&self, row: usize, place: usize) -> usize {
        let (entries, start) = (self.pattern.entries(), self.starts[row]);
        let found = entries[start..self.starts[row + 1]].binary_search(&(row, place));
        found.map_or(entries.len(), |index| start + index)
    }
}

impl Solver<'_> {
    /// Factors the Jacobian at the current values, whose properties have all their slopes.
    ///
    /// `inertia` is the holdup of a stage over the length of a step in time, as a share of its throughput. It holds
    /// back what is slower than that, and nothing else.
    pub(super) fn factor(&mut self, targets: &[Target], inertia: f64) -> Result<(), Error> {
        let (mesh, matrix, values, scratch) = (self.mesh, self.matrix, &self.values[..], &mut *self.scratch);
        let (jacobian, len) = (&mut scratch.jacobian, matrix.pattern.entries().len());
        jacobian.clear();
        jacobian.resize(len + 1, 0.0);
        let mut slots = matrix.slots.iter();
        mesh.stage_slopes(values, &scratch.properties, &mut |_, _, slope| {
            if let Some(&slot) = slots.next() {
                jacobian[slot as usize] += slope;
            }
        });
        for (row, target) in mesh.ends().zip(targets) {
            mesh.miss_slopes(values, target, &mut |place, slope| jacobian[matrix.slot(row, place)] += slope);
        }
        for term in &scratch.accumulation {
            jacobian[matrix.slot(term.row, term.place)] -= term.rate;
        }
        scratch.scales.clear();
        scratch.scales.extend(values[..mesh.ends().start].iter().map(|value| value.max(SMALLEST_SCALE)));
        for stage in 0..mesh.stages {
            for place in mesh.fractions(stage, LIQUID) {
                jacobian[matrix.slot(place, place)] -= inertia * mesh.throughput(values, stage);
            }
            for phase in [LIQUID, VAPOR] {
                scratch.scales[mesh.flow(stage, phase)] = mesh.throughput(values, stage);
            }
        }
        let duties = &mesh.duties[..mesh.free_duties()];
        scratch.scales.extend(duties.iter().map(|&(stage, _)| LATENT_HEAT * mesh.throughput(values, stage)));

        self.factorizations += 1;
        let lu = self.lu.get_or_insert_with(|| matrix.blank.clone());
        lu.set_scales(&scratch.scales);
        lu.refactor(&jacobian[..len]).map_err(|_| Error::Failed("its equations are singular".into()))
    }
}
