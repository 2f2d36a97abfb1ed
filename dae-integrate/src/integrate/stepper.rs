//! The integrators, and the trait they share.

use std::fmt;
use std::ops::AddAssign;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::bdf::BdfScheme;
use super::driver::Driver;
use super::extrapolation::ExtrapolationScheme;
use super::system::System;
use crate::{EquationSet, Error, Options, State};

/// What an integrator has done since it was made. Only `cancelled_sequences` depends on the number of threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// Steps accepted.
    pub steps: usize,
    /// Steps tried and rejected.
    pub rejected_steps: usize,
    /// Evaluations of the residuals.
    pub residuals: usize,
    /// Evaluations of the Jacobian.
    pub jacobians: usize,
    /// Evaluations of directional derivatives, each for a block of directions.
    pub directional_derivatives: usize,
    /// Factorizations.
    pub factorizations: usize,
    /// Linear solves in steps, each for one vector or a block of directions.
    pub solves: usize,
    /// Sequences of extrapolation that were planned and then not needed. Their work is not counted above.
    pub cancelled_sequences: usize,
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.steps += other.steps;
        self.rejected_steps += other.rejected_steps;
        self.residuals += other.residuals;
        self.jacobians += other.jacobians;
        self.directional_derivatives += other.directional_derivatives;
        self.factorizations += other.factorizations;
        self.solves += other.solves;
        self.cancelled_sequences += other.cancelled_sequences;
    }
}

/// An integrator that the caller owns and moves forward in time.
///
/// It starts from the equation set's own values at time zero. To start elsewhere, change an input, or ask for
/// sensitivities, edit [`state_mut`](Self::state_mut). A restart keeps all symbolic work and memory, and its
/// results depend on that state alone, not on what the stepper did before.
pub trait Stepper: fmt::Debug + Send {
    /// The present state.
    fn state(&self) -> &State;

    /// The state, to change. The next call that needs to makes it consistent and restarts from it.
    fn state_mut(&mut self) -> &mut State;

    /// Makes an edited state consistent: solves for the algebraic variables, the rates, and the sensitivities of
    /// both, keeping the differential variables. It does nothing if the state has not been edited.
    ///
    /// # Errors
    /// [`Error::Singular`], [`Error::HigherIndex`], or whatever stopped Newton's method.
    fn initialize(&mut self) -> Result<(), Error>;

    /// Takes one step towards `stop`. The model is never evaluated past that time, and the step that arrives
    /// there ends on it exactly.
    ///
    /// # Errors
    /// Those of [`initialize`](Self::initialize), or [`Error::Stopped`] if no step succeeds however short.
    fn step(&mut self, stop: f64) -> Result<(), Error>;

    /// Writes the state at a `time` within the last step into `out`: with the sensitivities if `out` has any
    /// directions, and otherwise, at less cost, without.
    ///
    /// # Errors
    /// If the time is outside the last step.
    fn interpolate(&mut self, time: f64, out: &mut State) -> Result<(), Error>;

    /// The work done so far.
    fn work(&self) -> Work;

    /// Steps to `stop`, and returns the state there.
    ///
    /// # Errors
    /// As for [`step`](Self::step).
    fn advance(&mut self, stop: f64) -> Result<&State, Error> {
        loop {
            self.step(stop)?;
            if self.state().time() >= stop {
                return Ok(self.state());
            }
        }
    }

    /// Steps to the last of the rising `times`, and returns the state at each. The others are interpolated, so
    /// they do not shorten the steps.
    ///
    /// # Errors
    /// As for [`step`](Self::step), or if the times fall or begin before the present.
    fn sample(&mut self, times: &[f64]) -> Result<Vec<State>, Error> {
        self.initialize()?;
        let present = self.state().time();
        if !std::iter::once(&present).chain(times).is_sorted() {
            return Err(Error::invalid(
                "the list of times",
                format!("it must rise from the present, {present}"),
            ));
        }
        let states = times.iter().map(|&time| {
            while self.state().time() < time {
                self.step(times[times.len() - 1])?;
            }
            let mut state = self.state().clone();
            if time < state.time() {
                self.interpolate(time, &mut state)?;
            }
            Ok(state)
        });
        states.collect()
    }
}

macro_rules! stepper {
    ($(#[$doc:meta])* $name:ident($scheme:ty) = $make:expr) => {
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name<'a>(Driver<'a, $scheme>);

        impl<'a> $name<'a> {
            /// Analyzes `set`, which may be a value, a reference, a `Box` or an `Arc`.
            ///
            /// # Errors
            /// If an option is invalid, or the pattern is singular or does not fit the variables.
            pub fn new(set: impl EquationSet + 'a, options: &Options) -> Result<Self, Error> {
                Self::boxed(Box::new(set), options)
            }

            fn boxed(set: Box<dyn EquationSet + 'a>, options: &Options) -> Result<Self, Error> {
                let system = System::new(set, options)?;
                let scheme = $make(&system);
                Ok(Self(Driver::new(system, scheme)))
            }
        }

        impl Stepper for $name<'_> {
            fn state(&self) -> &State {
                self.0.state()
            }
            fn state_mut(&mut self) -> &mut State {
                self.0.state_mut()
            }
            fn initialize(&mut self) -> Result<(), Error> {
                self.0.initialize()
            }
            fn step(&mut self, stop: f64) -> Result<(), Error> {
                self.0.step(stop)
            }
            fn interpolate(&mut self, time: f64, out: &mut State) -> Result<(), Error> {
                self.0.interpolate(time, out)
            }
            fn work(&self) -> Work {
                self.0.work()
            }
        }
    };
}

stepper! {
    /// The implicit Euler method with adaptive steps. It never oscillates, but being of first order its global
    /// error falls only with the square root of the tolerance.
    ImplicitEuler(BdfScheme) = |system| BdfScheme::new(system, 1)
}

stepper! {
    /// Backward differentiation formulas of order 1 to 5, with adaptive order and step. The usual choice.
    Bdf(BdfScheme) = |system| BdfScheme::new(system, usize::MAX)
}

stepper! {
    /// Extrapolation of the linearly implicit Euler method, with adaptive order and step (Deuflhard, Hairer and
    /// Zugck 1987). It needs no past, so it restarts at full order, and it runs the sequences of a step in
    /// parallel on the current rayon pool, with the same bits on any number of threads.
    Extrapolation(ExtrapolationScheme) = ExtrapolationScheme::new
}

/// A choice among the integrators, written `euler`, `extrapolation` or `bdf`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// [`ImplicitEuler`].
    Euler,
    /// [`Extrapolation`].
    Extrapolation,
    /// [`Bdf`].
    #[default]
    Bdf,
}

impl Method {
    /// An integrator of this kind.
    ///
    /// # Errors
    /// As for [`Bdf::new`].
    pub fn stepper<'a>(
        self,
        set: impl EquationSet + 'a,
        options: &Options,
    ) -> Result<Box<dyn Stepper + 'a>, Error> {
        Ok(match self {
            Self::Euler => Box::new(ImplicitEuler::new(set, options)?),
            Self::Extrapolation => Box::new(Extrapolation::new(set, options)?),
            Self::Bdf => Box::new(Bdf::new(set, options)?),
        })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Euler => "euler",
            Self::Extrapolation => "extrapolation",
            Self::Bdf => "bdf",
        })
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        ([Self::Euler, Self::Extrapolation, Self::Bdf].into_iter().find(|method| method.to_string() == name))
            .ok_or_else(|| {
                Error::invalid(format!("the method `{name}`"), "choose euler, extrapolation or bdf")
            })
    }
}
