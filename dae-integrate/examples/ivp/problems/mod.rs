//! The reference problems, shared by the example, the tests and the benchmarks.

pub(crate) mod column;
pub(crate) mod small;

use dae_integrate::{EquationSet, Error, Model, Options, Residuals, Stepper, Variables};

use self::column::{Column, FEED_STEP};
use self::small::{Akzo, Hires, Robertson, Transistor};

pub(crate) const NAMES: [&str; 7] =
    ["robertson", "akzo", "hires", "transistor", "column9", "column29", "column59"];

/// An equation set and the run that is asked of it.
pub(crate) struct Problem {
    pub(crate) set: Box<dyn EquationSet>,
    pub(crate) end: f64,
    /// The absolute tolerance over the relative one.
    pub(crate) floor: f64,
    /// The time at which a parameter steps to 1, and its index.
    pub(crate) input_step: Option<(f64, usize)>,
}

impl Problem {
    /// One of [`NAMES`], or a column of any other number of stages.
    pub(crate) fn named(name: &str) -> Result<Self, Box<dyn std::error::Error>> {
        let stages = name.strip_prefix("column").and_then(|stages| stages.parse().ok());
        Ok(match (name, stages) {
            ("robertson", _) => Self::new(Robertson::variables(), Robertson, 1e11, 1e-4)?,
            ("akzo", _) => Self::new(Akzo::variables(), Akzo, 180.0, 1e-4)?,
            ("hires", _) => Self::new(Hires::variables(), Hires, 321.8122, 1e-4)?,
            ("transistor", _) => Self::new(Transistor::variables(), Transistor, 0.2, 1.0)?,
            (_, Some(stages @ 2..=10_000)) => {
                let column = Column { stages };
                Self {
                    input_step: Some((0.5, FEED_STEP)),
                    ..Self::new(column.variables(), column, 1.0, 1e-2)?
                }
            }
            _ => {
                return Err(
                    format!("there is no problem `{name}`; choose one of {}", NAMES.join(", ")).into()
                );
            }
        })
    }

    fn new(
        variables: Variables,
        residuals: impl Residuals + 'static,
        end: f64,
        floor: f64,
    ) -> Result<Self, Error> {
        Ok(Self { set: Box::new(Model::new(variables, residuals)?), end, floor, input_step: None })
    }

    pub(crate) fn options(&self, relative: f64) -> Options {
        Options::new().tolerances(relative, relative * self.floor).max_steps(100_000_000)
    }

    /// Integrates to the end, calling `observe` at each start and after each step.
    pub(crate) fn run(
        &self,
        stepper: &mut dyn Stepper,
        mut observe: impl FnMut(&mut dyn Stepper) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut run_to = |stepper: &mut dyn Stepper, stop: f64| {
            stepper.initialize()?;
            observe(stepper)?;
            while stepper.state().time() < stop {
                stepper.step(stop)?;
                observe(stepper)?;
            }
            Ok::<_, Error>(())
        };
        if let Some((time, parameter)) = self.input_step {
            run_to(stepper, time)?;
            stepper.state_mut().parameters_mut()[parameter] = 1.0;
        }
        run_to(stepper, self.end)
    }
}
