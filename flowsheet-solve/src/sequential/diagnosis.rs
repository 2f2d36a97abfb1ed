//! Saying why a recycle does not converge.

use unit_ops::Stream;

use super::{Recycle, Tear};
use crate::model::{End, Origin};
use crate::{Error, Failure};

/// A flow this many times what enters and leaves cannot be told from one that grows without end, for rounding.
const UNRESOLVED_RATIO: f64 = 1e11;

impl Recycle<'_> {
    /// Says so if a flow has grown until the feeds no longer register in it. Its residual is then zero, and no
    /// sign of convergence.
    pub(super) fn accumulation(&self) -> Option<String> {
        let grown = self
            .structure
            .tears
            .iter()
            .find(|tear| tear.flow(&self.guess) > UNRESOLVED_RATIO * self.point.supply);
        let unresolved = || {
            (self.largest(&self.residual) <= self.tolerance).then(|| self.trapped(UNRESOLVED_RATIO, 0.5))?
        };
        let tear = grown.or_else(|| unresolved().map(|(tear, _)| tear))?;
        Some(format!("the flow of `{}` grows without bound", tear.name))
    }

    /// A tear and a component of it that is `ratio` times what enters the section, if any does, and of which less than
    /// `share` leaves.
    fn trapped(&self, ratio: f64, share: f64) -> Option<(&Tear, usize)> {
        let mut checked = Vec::new();
        self.structure.tears.iter().filter(|tear| tear.components() > 0).find_map(|tear| {
            let medium = tear.medium(self.job.network)?;
            if !checked.iter().any(|(known, _)| *known == medium) {
                let mut entering = vec![0.0; tear.components()];
                self.job.for_each_supply(&self.point, |stream| add_flows(medium, stream, &mut entering));
                checked.push((medium, entering));
            }
            let entering = &checked.iter().find(|(known, _)| *known == medium)?.1;
            let flows = &self.guess[tear.places.clone()];
            let mut suspects = (0..entering.len())
                .filter(|&i| entering[i] > 0.0 && flows[i] > ratio * entering[i])
                .peekable();
            suspects.peek()?;
            let leaving = self.leaving(medium, entering.len());
            suspects.find(|&i| leaving[i] < share * entering[i]).map(|i| (tear, i))
        })
    }

    /// The component flows of a medium that leave the section.
    fn leaving(&self, medium: &unit_ops::Medium, components: usize) -> Vec<f64> {
        let wires = self.job.section.wires.iter().flatten();
        let inside =
            wires.filter(|wire| wire.origin != Origin::Outside && self.job.network.consumes(&wire.link));
        let consumed: std::collections::HashSet<_> = inside
            .filter_map(|wire| {
                if let End::Port(outlet) = wire.link.source { Some((wire.link.from, outlet)) } else { None }
            })
            .collect();
        let mut leaving = vec![0.0; components];
        for (&node, state) in self.job.section.nodes.iter().zip(&self.point.states) {
            let state = state.read();
            let outlets =
                state.outlets().iter().enumerate().filter(|&(outlet, _)| !consumed.contains(&(node, outlet)));
            outlets.for_each(|(_, stream)| add_flows(medium, stream, &mut leaving));
        }
        leaving
    }

    /// The report on the current iterate.
    pub(super) fn failure(&mut self, methods: Vec<String>, cause: String) -> Error {
        let (network, tears) = (self.job.network, &self.structure.tears);
        let (mut last_iterate, mut worst) = (Vec::new(), (String::new(), -1.0));
        for tear in tears {
            let mut values = vec![0.0; tear.places.len()];
            tear.write(&self.guess[tear.places.clone()], &mut values);
            for (variable, place) in tear.places.clone().enumerate() {
                let (path, residual) =
                    (tear.path(network, variable), (self.residual[place] / self.scales[place]).abs());
                if residual > worst.1 {
                    worst = (path.clone(), residual);
                }
                last_iterate.push((path, values[variable]));
            }
        }
        Error::NotConverged(Box::new(Failure {
            units: network.unit_names(&self.job.section.nodes),
            methods,
            cause,
            worst_variable: worst.0,
            worst_residual: worst.1,
            history: self.history.clone(),
            last_iterate,
            hints: self.hints(),
        }))
    }

    fn hints(&mut self) -> Vec<String> {
        let mut hints = Vec::new();
        if let Some((tear, component)) = self.trapped(100.0, 0.99) {
            let name = tear.path(self.job.network, component);
            hints.push(format!(
                "`{name}` builds up, as less of it leaves than enters; the loop may need a purge"
            ));
        }
        for (slot, state) in self.point.states.iter_mut().enumerate().filter(|_| self.is_computed) {
            let node = self.job.node(slot);
            let verify = || {
                self.job
                    .run
                    .workspaces
                    .with(|w| node.block().verify(state.get_mut(), w).map_err(|e| node.blame(e)))
            };
            hints.extend(
                self.job.guard(slot, verify).err().map(|error| format!("at the last iterate, {error}")),
            );
        }
        hints
    }
}

fn add_flows(medium: &unit_ops::Medium, stream: &Stream, sums: &mut [f64]) {
    if stream.medium() == medium {
        sums.iter_mut().zip(stream.flows()).for_each(|(sum, flow)| *sum += flow);
    }
}
