//! A study as independent runs of consecutive cases.

use std::hash::Hasher;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use flowsheet_graph::Tasks;
use web_time::Instant;

use super::journal::Journal;
use super::predict::extrapolate;
use super::{Case, Study};
use crate::sequential::{Activity, Job, Run, Seed, outer_error};
use crate::solution::Solved;
use crate::{Error, Flowsheet, Stats};

/// The first case of a batch starts from afar and costs several of the others, so batches are long. But there should
/// be enough of them for many threads.
const WANTED_BATCHES: usize = 48;
const BATCH_LENGTHS: [usize; 2] = [4, 100];

type Outcome = Result<Arc<Solved>, Error>;

/// A study whose first case is solved, divided into batches.
///
/// A batch depends on nothing but that first case, so it gives the same bits wherever and whenever it runs.
#[derive(Debug)]
pub struct Batches<'s> {
    study: &'s Study,
    length: usize,
    /// The flowsheet of the first case, and the outcome of each of its sections.
    base: (Flowsheet, Vec<Outcome>),
    /// The sections that the varied parameters reach, in order, and the place of each section among those.
    affected: Vec<usize>,
    places: Vec<Option<usize>>,
    preparation: Stats,
}

impl<'s> Batches<'s> {
    pub(super) fn new(study: &'s Study) -> Result<Self, Error> {
        let (run, plan) = (Run::new(&study.solver)?, &study.flowsheet.plan);
        let flowsheet = study.flowsheet_of(&study.inputs(0)).unwrap_or_else(|_| study.flowsheet.clone());
        let outcomes: Vec<OnceLock<Outcome>> = vec![OnceLock::new(); plan.sections.len()];
        let tasks = plan.tasks.run(&run.options(Activity::Sections, 0), |index, _| {
            let outcome =
                solve(&Job::new(&run, &flowsheet, index), None, &|section| outcomes[section].get())?;
            outcomes[index].get_or_init(|| outcome);
            Ok(())
        });
        tasks.map_err(outer_error)?;

        let mut is_affected = vec![false; plan.sections.len()];
        study.parameters.iter().for_each(|parameter| is_affected[plan.places[parameter.node].0] = true);
        for (index, section) in plan.sections.iter().enumerate() {
            is_affected[index] |=
                section.wires.iter().flatten().any(|wire| is_affected[plan.places[wire.link.from].0]);
        }
        let affected: Vec<_> = (0..is_affected.len()).filter(|&index| is_affected[index]).collect();
        let mut places = vec![None; is_affected.len()];
        affected.iter().enumerate().for_each(|(place, &index)| places[index] = Some(place));
        let wanted = study.len().div_ceil(WANTED_BATCHES).clamp(BATCH_LENGTHS[0], BATCH_LENGTHS[1]);
        // Extrapolation starts afresh with each row of a grid, so batches end where rows do.
        let row = study.axes.last().map_or(1, Vec::len);
        let length = if row <= wanted { wanted.next_multiple_of(row) } else { row.div_ceil(row / wanted) };
        let base = (flowsheet, outcomes.into_iter().filter_map(OnceLock::into_inner).collect());
        Ok(Self { study, length, base, affected, places, preparation: run.stats() })
    }

    /// The number of batches, at least 1.
    #[expect(clippy::len_without_is_empty, reason = "a study is never empty")]
    pub fn len(&self) -> usize {
        self.study.len().div_ceil(self.length)
    }

    /// The numbers of the cases in a batch. There are none past the last batch.
    pub fn cases(&self, batch: usize) -> Range<usize> {
        let start = batch.saturating_mul(self.length).min(self.study.len());
        start..(start + self.length).min(self.study.len())
    }

    /// The work that solving the first case took.
    pub fn preparation(&self) -> Stats {
        self.preparation
    }

    pub(super) fn study(&self) -> &Study {
        self.study
    }

    /// The batches with a case that the journal lacks. One that was begun runs again from its start, since each case
    /// starts from those before it.
    pub(super) fn unfinished(&self, journal: Option<&Journal<'_>>) -> Vec<usize> {
        let is_finished =
            |batch| journal.is_some_and(|journal| self.cases(batch).all(|case| journal.has(case)));
        (0..self.len()).filter(|&batch| !is_finished(batch)).collect()
    }

    /// A hash of all that is known to decide the results. The first case stands for the code of the models.
    pub(super) fn fingerprint(&self) -> u64 {
        let Study { flowsheet, solver, parameters, axes, measurements, identity, .. } = self.study;
        let mut hash = fnv::FnvHasher::default();
        let mut add = |texts: &[&str], values: &[f64]| {
            texts.iter().for_each(|text| hash.write(&[text.as_bytes(), &[0xff]].concat()));
            values.iter().for_each(|value| hash.write(&value.to_le_bytes()));
            hash.write_u8(0xfe);
        };
        for (index, node) in flowsheet.nodes().iter().enumerate() {
            add(&[node.name()], flowsheet.parameters_of(index).as_ref().map_or(&[], |set| set.values()));
            for stream in node.inlets().iter().chain(node.outlets()) {
                add(&[stream], flowsheet.guess(stream).map_or(&[], |guess| guess.values()));
            }
        }
        let quantities = parameters.iter().map(|varied| varied.quantity());
        quantities
            .chain(measurements.iter().map(|reported| reported.quantity()))
            .for_each(|quantity| add(&[quantity.name()], &[]));
        axes.iter().for_each(|rows| add(&[], &rows.concat()));
        solver.methods.iter().for_each(|method| add(&[method.name()], &[]));
        add(&[identity, &format!("{:?}", solver.jacobian)], &[solver.tolerance, self.length as f64]);
        add(&[], &self.report(&|section| self.base.1.get(section)).unwrap_or_default());
        hash.finish()
    }

    pub(super) fn expected_time(&self) -> f64 {
        0.1 * self.preparation.seconds * self.length as f64
    }

    /// Solves the cases of one batch, and hands each to `sink` as it ends.
    ///
    /// A case's section waits only for the sections that feed it, and for the same section of the case before.
    ///
    /// # Errors
    /// The study was cancelled.
    pub fn run(&self, batch: usize, sink: impl Fn(Case) + Sync) -> Result<Stats, Error> {
        let (study, run, cases) = (self.study, Run::new(&self.study.solver)?, self.cases(batch));
        let inputs: Vec<_> = cases.clone().map(|case| study.inputs(case)).collect();
        let flowsheets: Vec<_> = inputs.iter().map(|inputs| study.flowsheet_of(inputs)).collect();
        // Each case has a task per affected section, and one to report.
        let width = self.affected.len() + 1;
        let outcomes: Vec<OnceLock<Outcome>> = vec![OnceLock::new(); cases.len() * width];
        let outcome_of = |case: usize, section: usize| match self.places[section] {
            Some(place) => outcomes[case * width + place].get(),
            None => self.base.1.get(section),
        };
        let starts: Vec<OnceLock<Instant>> = vec![OnceLock::new(); cases.len()];
        let tasks = Tasks::new(outcomes.len(), self.dependencies(cases.len()))
            .map_err(|error| Error::Options(error.to_string()))?;
        let options = run.options(Activity::Cases, 0);
        let outcome = tasks.run(&options, |task, _| {
            let (case, place) = (task / width, task % width);
            let Some(&index) = self.affected.get(place) else {
                let outcome = flowsheets[case]
                    .as_ref()
                    .map_err(Clone::clone)
                    .and_then(|_| self.report(&|section| outcome_of(case, section)));
                sink(Case { index: cases.start + case, inputs: inputs[case].clone(), outcome });
                return Ok(());
            };
            let Ok(flowsheet) = &flowsheets[case] else { return Ok(()) };
            let mut earlier = (0..case).rev().filter_map(|before| {
                Some((before, flowsheets[before].as_ref().ok()?, outcome_of(before, index)?.as_ref().ok()?))
            });
            let history = earlier.clone().map_while(|(before, _, solved)| {
                Some((&inputs[before][..], &solved.recycle.as_ref()?.tears[..]))
            });
            let guess = extrapolate(&inputs[case], history);
            let seed = earlier.next().map(|(_, flowsheet, solved)| (flowsheet, solved));
            let seed = seed.or_else(|| Some((&self.base.0, self.base.1[index].as_ref().ok()?)));
            let seed = seed.map(|(flowsheet, solved)| Seed { solved, flowsheet, guess: guess.as_deref() });
            let mut job = Job::new(&run, flowsheet, index);
            job.started = *starts[case].get_or_init(Instant::now);
            let outcome = solve(&job, seed, &|section| outcome_of(case, section))?;
            outcomes[task].get_or_init(|| outcome);
            Ok(())
        });
        outcome.map_err(outer_error)?;
        Ok(run.stats())
    }

    fn dependencies(&self, cases: usize) -> impl Iterator<Item = (usize, usize)> {
        let (plan, width) = (&self.study.flowsheet.plan, self.affected.len() + 1);
        (0..cases).flat_map(move |case| {
            let task = move |place: usize| case * width + place;
            let within = plan.dependencies().iter().filter_map(move |&(before, after)| {
                Some((task(self.places[before]?), task(self.places[after]?)))
            });
            let to_report = (0..width - 1).map(move |place| (task(place), task(width - 1)));
            let from_last_case =
                (0..width).filter(move |_| case > 0).map(move |place| (task(place) - width, task(place)));
            within.chain(to_report).chain(from_last_case)
        })
    }

    /// The reported values of a case, or the first of its failures.
    fn report<'o>(&self, outcome_of: &dyn Fn(usize) -> Option<&'o Outcome>) -> Result<Vec<f64>, Error> {
        let solved = |section: usize| {
            outcome_of(section)
                .map_or(Err(Error::Cancelled), |outcome| outcome.as_ref().map_err(Clone::clone))
        };
        (0..self.places.len()).try_for_each(|section| solved(section).map(|_| ()))?;
        let values = self.study.measurements.iter().map(|measurement| {
            let (section, slot) = self.study.flowsheet.plan.places[measurement.node];
            Ok(measurement.read(&solved(section)?.states[slot]).unwrap_or(f64::NAN))
        });
        values.collect()
    }
}

/// Solves a section, unless one that feeds it has failed. Only a cancellation is an error of the study.
fn solve<'o>(
    job: &Job<'_>,
    seed: Option<Seed<'_>>,
    outcome_of: &dyn Fn(usize) -> Option<&'o Outcome>,
) -> Result<Outcome, Error> {
    let outside =
        job.section.wires.iter().flatten().filter(|wire| wire.origin == crate::model::Origin::Outside);
    if let Some(failed) = outside
        .filter_map(|wire| outcome_of(job.flowsheet.plan.places[wire.link.from].0))
        .find(|outcome| outcome.is_err())
    {
        return Ok(failed.clone());
    }
    match job.guard(0, || job.solve(seed, &|section| outcome_of(section)?.as_deref().ok())) {
        Err(Error::Cancelled) => Err(Error::Cancelled),
        outcome => Ok(outcome),
    }
}

impl Study {
    fn flowsheet_of(&self, inputs: &[f64]) -> Result<Flowsheet, Error> {
        let mut flowsheet = self.flowsheet.clone();
        self.parameters
            .iter()
            .zip(inputs)
            .try_for_each(|(parameter, &value)| flowsheet.set_parameter(parameter, value))?;
        Ok(flowsheet)
    }
}
