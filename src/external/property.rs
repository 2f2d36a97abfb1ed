//! A property routine in another process, and its server.

use std::io;
use std::sync::Arc;

use process_quantity::Quantity;
use serde::{Deserialize, Serialize};
use thermo_core::{Mixture, PhaseKind, PropertyRoutine, SinglePhase};

use super::children::Children;
use super::description::Entry;
use super::rpc::{Complaint, check_length, write_json};
use super::serve::{Service, read_params, serve};
use super::{Error, Program};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Description {
    pub(super) property: Entry,
}

#[derive(Serialize, Deserialize)]
struct Points {
    points: Vec<Point>,
}

#[derive(Serialize, Deserialize)]
struct Point {
    phase: PhaseKind,
    temperature: f64,
    pressure: f64,
    mole_fractions: Vec<f64>,
}

/// A [`PropertyRoutine`] that a [`Program`] serves. All the differences of its slopes cross in one round trip.
///
/// Clones share their children.
#[derive(Debug, Clone)]
pub struct ExternalProperty {
    children: Arc<Children>,
    quantity: Quantity,
    components: Vec<String>,
}

impl ExternalProperty {
    /// Starts the first child for the components of `mixture`, and reads its description. More are started when
    /// several threads call at once.
    ///
    /// # Errors
    /// The program cannot be run, or describes no property of these components.
    pub fn start(program: Program, mixture: &Mixture) -> Result<Self, Error> {
        let read = |description: Description| description.property.quantity();
        let (children, quantity) = Children::start(program, "property", mixture.names(), read)?;
        Ok(Self { children: Arc::new(children), quantity, components: mixture.names().to_vec() })
    }

    /// Why the program is no longer used, if it has failed. A flash cannot pass on why a density was not to be had.
    pub fn failure(&self) -> Option<&Error> {
        self.children.failure()
    }
}

impl PropertyRoutine for ExternalProperty {
    fn quantity(&self) -> Quantity {
        self.quantity.clone()
    }

    fn evaluate(&self, phase: &mut SinglePhase, values: &mut [f64]) -> Result<(), thermo_core::Error> {
        self.evaluate_batch(std::slice::from_mut(phase), values)
    }

    fn evaluate_batch(
        &self,
        phases: &mut [SinglePhase],
        values: &mut [f64],
    ) -> Result<(), thermo_core::Error> {
        let unavailable =
            |reason| thermo_core::Error::UnavailableProperty { name: self.quantity.name().into(), reason };
        if phases.iter().any(|phase| phase.mixture().names() != self.components) {
            return Err(unavailable(format!("its program was started for {}", self.components.join(", "))));
        }
        let points = phases.iter().map(|phase| Point {
            phase: phase.kind(),
            temperature: phase.temperature(),
            pressure: phase.pressure(),
            mole_fractions: phase.composition(),
        });
        let points = Points { points: points.collect() };
        let check = |found: Vec<f64>| {
            check_length("values", values.len(), found.len()).map(|()| values.copy_from_slice(&found))
        };
        let outcome = self.children.call("evaluate", |line| write_json(line, &points), check);
        outcome.map_err(|error| unavailable(error.to_string()))
    }
}

/// Serves one property of a mixture, built in or its own, to an [`ExternalProperty`] until the standard input ends.
/// Nothing else may write to the standard output.
///
/// # Errors
/// The standard streams cannot be used.
pub fn serve_property(mixture: &Mixture, name: &str) -> io::Result<()> {
    serve(Served { mixture, name })
}

pub(super) struct Served<'m> {
    pub(super) mixture: &'m Mixture,
    pub(super) name: &'m str,
}

impl Service for Served<'_> {
    const KIND: &'static str = "property";

    fn mixture(&self) -> Option<&Mixture> {
        Some(self.mixture)
    }

    fn describe(&self) -> Result<impl Serialize, Complaint> {
        let any_phase =
            self.mixture.single_phase(PhaseKind::Vapor, 300.0, 1e5, &vec![1.0; self.mixture.len()]);
        let quantity = any_phase.and_then(|phase| phase.quantity(self.name)).map_err(Complaint::failed)?;
        Ok(Description { property: Entry::new(&quantity, None) })
    }

    fn answer(&mut self, method: &str, params: &str, line: &mut Vec<u8>) -> Result<(), Complaint> {
        if method != "evaluate" {
            return Err(Complaint::no_method(method));
        }
        let mut values = Vec::new();
        for Point { phase, temperature, pressure, mole_fractions } in read_params::<Points>(params)?.points {
            let phase = self.mixture.single_phase(phase, temperature, pressure, &mole_fractions);
            values.extend_from_slice(
                phase.map_err(Complaint::refused)?.get(self.name).map_err(Complaint::refused)?,
            );
        }
        write_json(line, &values);
        Ok(())
    }
}
