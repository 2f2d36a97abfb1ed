//! The arguments that several subcommands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use flowsheet::document::{Document, MethodName, SolverOptions, start_from_file};
use flowsheet::external::ExternalUnit;
use flowsheet::flowsheet_solve::{Jacobian, Sequential};
use flowsheet::process_quantity::{Dimension, MeasureSystem};
use flowsheet::thermo_core::Basis;
use flowsheet::unit_ops::registry::Registry;

use crate::failure::Failure;

/// The document, and changes to it.
#[derive(clap::Args)]
pub(crate) struct Input {
    /// The flowsheet document: TOML or JSON, zipped or not
    file: PathBuf,
    /// Change a parameter, as in "drum.temperature=10 degC"
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// Start from a saved solution
    #[arg(long, value_name = "SOLUTION")]
    start: Option<PathBuf>,
    /// Let the document start the programs that it names, which can do whatever you can
    #[arg(long)]
    allow_programs: bool,
}

impl Input {
    /// The unit types and models that the document may name.
    pub(crate) fn registry(&self) -> Registry {
        match self.file.parent().filter(|_| self.allow_programs) {
            Some(folder) => Registry::new().with_reader(ExternalUnit::allowed_in(folder.to_owned())),
            None => Registry::new().with::<ExternalUnit>(),
        }
    }

    /// Refuses, before any work is done, to write a result over the document or into a folder that is not there.
    pub(crate) fn check_outputs<'p>(
        &self,
        paths: impl IntoIterator<Item = &'p PathBuf>,
    ) -> Result<(), Failure> {
        for path in paths {
            let wrong = |cause| Err(Failure::Usage(format!("cannot write {}: {cause}", path.display())));
            if path.canonicalize().is_ok_and(|path| self.file.canonicalize().is_ok_and(|file| file == path)) {
                return wrong("it is the document itself");
            }
            if path.is_dir() {
                return wrong("it is a folder");
            }
            if path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
                return wrong("its folder does not exist");
            }
        }
        Ok(())
    }

    pub(crate) fn open(&self) -> Result<Document, Failure> {
        let mut document = Document::open(&self.file, &self.registry())?;
        for setting in &self.set {
            let wrong = |cause: String| Failure::Usage(format!("--set `{setting}`: {cause}"));
            let (path, value) = setting.rsplit_once('=').ok_or_else(|| wrong("write PATH=VALUE".into()))?;
            let parameter = document.flowsheet.parameter(path.trim())?;
            let value =
                parameter.quantity().dimension().parse(value).map_err(|error| wrong(error.to_string()))?;
            document.flowsheet.set_parameter(&parameter, value)?;
        }
        if let Some(start) = &self.start {
            start_from_file(&mut document.flowsheet, start)?;
        }
        Ok(document)
    }
}

/// The solver's options, which override the document's.
#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub(crate) struct Solving {
    /// How recycles are converged [default: auto]
    #[arg(long, ignore_case = true, value_parser = choice(SolverOptions::METHODS))]
    method: Option<MethodName>,
    /// How the derivatives of a recycle are found [default: auto]
    #[arg(long, ignore_case = true, value_parser = choice(SolverOptions::JACOBIANS))]
    jacobian: Option<Jacobian>,
    /// The relative distance from the solution that every tear variable may have [default: 1e-8]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// The most iterations on each recycle
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
    /// The longest time of one solve, as in "10 s"
    #[arg(long, value_name = "TIME", value_parser = duration)]
    time_limit: Option<Duration>,
    /// The number of threads, which does not change the results [default: one per core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Solving {
    /// Puts the options that were given in the place of the document's, and sizes the thread pool. Call it once.
    pub(crate) fn apply(&self, options: &mut SolverOptions) -> Result<Sequential, Failure> {
        options.method = self.method.or(options.method);
        options.jacobian = self.jacobian.or(options.jacobian);
        options.tolerance = self.tolerance.or(options.tolerance);
        options.max_iterations = self.max_iterations.or(options.max_iterations);
        options.time_limit = self.time_limit.or(options.time_limit);
        let Some(threads) = self.threads.map(usize::from) else { return Ok(options.sequential()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        pool.map_err(|error| Failure::Usage(format!("cannot start {threads} threads: {error}")))?;
        Ok(options.sequential().threads(threads))
    }
}

/// Parses one of several words, in any letter case.
pub(crate) fn choice<T: Copy + Send + Sync>(
    choices: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(|typed| {
        let found = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(&typed));
        found.map(|choice| choice.1).ok_or("there is no such choice")
    })
}

/// Parses the name of a set of units of measure.
pub(crate) fn measure_system() -> impl TypedValueParser<Value = MeasureSystem> {
    choice(&[("si", MeasureSystem::Si), ("metric", MeasureSystem::Metric), ("field", MeasureSystem::Field)])
}

/// Parses whether amounts are by mole or by mass.
pub(crate) fn basis() -> impl TypedValueParser<Value = Basis> {
    choice(&[("mole", Basis::Mole), ("mass", Basis::Mass)])
}

fn duration(typed: &str) -> Result<Duration, Box<dyn std::error::Error + Send + Sync>> {
    Ok(Duration::try_from_secs_f64(Dimension::TIME.parse(typed)?)?)
}
