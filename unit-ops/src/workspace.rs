//! Scratch memory.

use std::any::Any;
use std::fmt;

use crate::State;
use crate::derivatives::Tape;

/// Scratch memory for computing any unit, one per worker. It grows on first use and never affects a result.
#[derive(Default)]
pub struct Workspace {
    pub(crate) thermo: thermo_core::Workspace,
    pub(crate) tape: Tape,
    pub(crate) perturbed: Option<State>,
    scratch: Vec<Box<dyn Any + Send>>,
}

impl Workspace {
    /// The scratch memory for flashes.
    pub fn thermo(&mut self) -> &mut thermo_core::Workspace {
        &mut self.thermo
    }

    /// Takes out the scratch value of type `T`, or makes one. Hand it back with [`put`](Self::put).
    pub fn take<T: Default + Send + 'static>(&mut self) -> Box<T> {
        let found = self.scratch.iter().position(|value| value.is::<T>());
        found.and_then(|at| self.scratch.swap_remove(at).downcast().ok()).unwrap_or_default()
    }

    /// Keeps a scratch value for the next [`take`](Self::take).
    pub fn put<T: Send + 'static>(&mut self, value: Box<T>) {
        self.scratch.push(value);
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}
