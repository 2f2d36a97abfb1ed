//! Parametric studies.

mod batches;
mod journal;
mod predict;
#[cfg(feature = "mpi")]
mod ranks;
mod record;

use std::path::PathBuf;

use flowsheet_graph::for_each;
use parking_lot::Mutex;
use web_time::Instant;

pub use batches::Batches;

use self::journal::Journal;
use crate::sequential::{Activity, Run, outer_error};
use crate::{Error, Flowsheet, Measurement, Parameter, Sequential, Stats};

/// The most cases in one study.
const MOST_CASES: usize = 1_000_000_000;

/// Many solves of one flowsheet, over a grid or a list of parameter values.
///
/// Only the partitions that the varied parameters reach are solved again. Each case starts from those before it, in
/// an order that does not depend on the number of threads, so neither do the results.
///
/// ```
/// # use flowsheet_solve::{Flowsheet, Study};
/// # use thermo_core::{Mixture, Model};
/// # use unit_ops::{Feed, Flash};
/// # let mixture = Mixture::new(Model::PengRobinson, ["methane", "n-hexane"])?;
/// # let plant = Flowsheet::builder(&mixture)
/// #     .feed("gas", Feed::new().temperature(320.0).pressure(2e6).flows([("methane", 9.0), ("n-hexane", 1.0)]))
/// #     .unit("drum", Flash::new().temperature(300.0).pressure(2e6), ["gas"], ["top", "bottom"])
/// #     .build()?;
/// let mut study = Study::new(&plant);
/// study.vary("drum.temperature", [260.0, 280.0, 300.0])?.vary("drum.pressure", [1e6, 2e6])?.report("drum.duty")?;
/// let cases = study.run()?;
/// assert_eq!(cases[1].inputs, [260.0, 2e6]);
/// assert!(cases.iter().all(|case| case.outcome.is_ok()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Study {
    flowsheet: Flowsheet,
    solver: Sequential,
    parameters: Vec<Parameter>,
    /// Each axis has some of the parameters, in order, and a list of values for them.
    axes: Vec<Vec<Vec<f64>>>,
    measurements: Vec<Measurement>,
    journal: Option<PathBuf>,
    identity: String,
}

/// One case of a study.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Case {
    /// The number of the case, from 0. The last axis varies fastest.
    pub index: usize,
    /// The SI values of the varied parameters.
    pub inputs: Vec<f64>,
    /// The SI values of what is reported, or why the case failed. An intensive quantity of an empty stream is NaN.
    pub outcome: Result<Vec<f64>, Error>,
}

impl Study {
    /// A study with one case, which varies and reports nothing yet.
    pub fn new(flowsheet: &Flowsheet) -> Self {
        let (flowsheet, solver) = (flowsheet.clone(), Sequential::new());
        let (parameters, axes, measurements, identity) = Default::default();
        Self { flowsheet, solver, parameters, axes, measurements, journal: None, identity }
    }

    /// Sets the solver.
    pub fn solver(&mut self, solver: Sequential) -> &mut Self {
        self.solver = solver;
        self
    }

    /// Appends each case to the file at `path` as it ends, and takes the cases that are there already from it.
    ///
    /// So a study that was killed goes on where it stopped, and ends with the bits of an unbroken run. The error of a
    /// case that was read is an [`Error::Recorded`]. A file that is not this study's is refused and left as it is.
    pub fn journal(&mut self, path: impl Into<PathBuf>) -> &mut Self {
        self.journal = Some(path.into());
        self
    }

    /// Sets a text that tells this study's models from others, such as their document or their version.
    ///
    /// A journal, and the ranks of a cluster, must agree on it. They are also compared by the flowsheet's structure,
    /// parameters and guesses, the cases, the solver's options and the results of the first case.
    pub fn identity(&mut self, text: impl Into<String>) -> &mut Self {
        self.identity = text.into();
        self
    }

    /// Adds an axis to the grid, along which the parameter at `path` takes the given SI values.
    ///
    /// # Errors
    /// As for [`vary_together`](Self::vary_together).
    pub fn vary(&mut self, path: &str, values: impl IntoIterator<Item = f64>) -> Result<&mut Self, Error> {
        self.vary_together(&[path], values.into_iter().map(|value| [value]))
    }

    /// Adds an axis along which several parameters move together. Alone, it is a plain list of cases.
    ///
    /// # Errors
    /// A path is no parameter or is varied already, a row has the wrong length, or there are no rows or too many.
    pub fn vary_together(
        &mut self,
        paths: &[&str],
        rows: impl IntoIterator<Item: Into<Vec<f64>>>,
    ) -> Result<&mut Self, Error> {
        let mut parameters = self.parameters.clone();
        for path in paths {
            let parameter = self.flowsheet.parameter(path)?;
            if parameters.iter().any(|other| (other.node, other.index) == (parameter.node, parameter.index)) {
                return Err(Error::path(path, "this is varied twice"));
            }
            parameters.push(parameter);
        }
        let most = MOST_CASES / self.len();
        let rows: Vec<Vec<f64>> = rows.into_iter().take(most + 1).map(Into::into).collect();
        let fault = match rows.len() {
            0 => "there are no values".into(),
            count if count > most => format!("a study can have at most {MOST_CASES} cases"),
            _ if rows.iter().any(|row| row.len() != paths.len()) => {
                format!("each row needs {} values", paths.len())
            }
            _ => String::new(),
        };
        if !fault.is_empty() {
            return Err(Error::path(&paths.join(", "), fault));
        }
        self.parameters = parameters;
        self.axes.push(rows);
        Ok(self)
    }

    /// Adds the quantity at `path` to what each case reports.
    ///
    /// # Errors
    /// There is no such quantity.
    pub fn report(&mut self, path: &str) -> Result<&mut Self, Error> {
        self.measurements.push(self.flowsheet.measurement(path)?);
        Ok(self)
    }

    /// The varied parameters, in the order of [`Case::inputs`].
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// What is reported, in the order of [`Case::outcome`].
    pub fn measurements(&self) -> &[Measurement] {
        &self.measurements
    }

    /// The number of cases, at least 1.
    #[expect(clippy::len_without_is_empty, reason = "a study is never empty")]
    pub fn len(&self) -> usize {
        self.axes.iter().map(Vec::len).product()
    }

    /// Solves every case, and returns them in order. A case that fails is recorded, and spoils no other.
    ///
    /// # Errors
    /// The solver's options are wrong, the journal cannot be used, or the study was cancelled.
    pub fn run(&self) -> Result<Vec<Case>, Error> {
        let cases = Mutex::new(Vec::new());
        self.stream(|case| cases.lock().push(case))?;
        let mut cases = cases.into_inner();
        cases.sort_by_key(|case| case.index);
        Ok(cases)
    }

    /// Solves every case, and hands each to `sink` as soon as it ends, in no fixed order and on any thread.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn stream(&self, sink: impl Fn(Case) + Sync) -> Result<Stats, Error> {
        let (started, batches) = (Instant::now(), self.batches()?);
        let journal = self.open_journal(&batches, &sink)?;
        let (total, tasks) = (Mutex::new(batches.preparation()), batches.unfinished(journal.as_ref()));
        let record = |case: Case| match &journal {
            Some(journal) if journal.has(case.index) || journal.write(&case.to_line()).is_err() => {}
            _ => sink(case),
        };
        let options =
            Run::new(&self.solver)?.options(Activity::Batches, 0).cost_hint(batches.expected_time());
        let outcome = for_each(tasks.len(), &options, |task, _| {
            let work = batches.run(tasks[task], record)?;
            journal.iter().try_for_each(Journal::check)?;
            let mut total = total.lock();
            *total = *total + work;
            Ok(())
        });
        outcome.map_err(outer_error)?;
        Ok(Stats { seconds: started.elapsed().as_secs_f64(), ..total.into_inner() })
    }

    fn open_journal(&self, batches: &Batches<'_>, sink: impl Fn(Case)) -> Result<Option<Journal<'_>>, Error> {
        self.journal.as_deref().map(|path| Journal::open(path, batches, sink)).transpose()
    }

    /// Solves the first case, and divides the study into batches that can run in any order, or in other processes.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn batches(&self) -> Result<Batches<'_>, Error> {
        Batches::new(self)
    }

    /// The SI values of the varied parameters in a case. The numbers of cases wrap round.
    pub fn inputs(&self, case: usize) -> Vec<f64> {
        let mut stride = self.len();
        let rows = self.axes.iter().flat_map(|rows| {
            stride /= rows.len();
            &rows[case / stride % rows.len()]
        });
        rows.copied().collect()
    }
}
