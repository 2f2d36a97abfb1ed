//! A recycle as one system of equations.
//!
//! Every link is treated as a tear: its variables are unknowns, and they must equal what its source makes of its own
//! inputs. The true tears come first, in the recycle's order. After the links come the nodes' own unknowns.

use flowsheet_graph::for_each;
use parking_lot::Mutex;
use unit_ops::{State, Workspace};

use super::member::{Context, Member};
use crate::model::Origin;
use crate::sequential::{Activity, Tear, run_error};
use crate::{Error, Recycle};

/// In the norm that guides steps, a flow counts as at least this share of its stream, and of the recycle's supply.
const LEAST_SHARES: [f64; 2] = [1e-3, 1e-5];

/// The links' variables, what their sources make of them, and the residuals of all equations.
#[derive(Debug, Default)]
pub(super) struct Values {
    pub(super) variables: Vec<f64>,
    pub(super) image: Vec<f64>,
    pub(super) residual: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct System {
    pub(super) links: Vec<Tear>,
    pub(super) members: Vec<Mutex<Member>>,
    pub(super) iterate: Values,
    pub(super) trial: Values,
    /// The size of each unknown at the iterate, for judging steps. It is infinite in an empty stream.
    pub(super) sizes: Vec<f64>,
}

impl System {
    pub(super) fn new(recycle: &Recycle<'_>) -> Self {
        let job = recycle.job;
        let mut links = recycle.structure.tears.clone();
        for (to, wires) in job.section.wires.iter().enumerate() {
            for wire in wires {
                if let Origin::Inside(from) = wire.origin {
                    let first = links.last().map_or(0, |link| link.places.end);
                    links.push(Tear::new(job.network, &wire.link, [from, to], first));
                }
            }
        }
        let mut members: Vec<Mutex<Member>> = job.section.nodes.iter().map(|_| Mutex::default()).collect();
        for (index, link) in links.iter().enumerate() {
            members[link.from].get_mut().outgoing.push(index);
            members[link.to].get_mut().incoming.push(index);
        }
        Self { links, members, iterate: Values::default(), trial: Values::default(), sizes: Vec::new() }
    }

    /// The number of the links' variables.
    pub(super) fn link_variables(&self) -> usize {
        self.links.last().map_or(0, |link| link.places.end)
    }

    /// Starts from the recycle's computed point. The residuals are unknown until [`measure`](Self::measure).
    pub(super) fn start(
        &mut self,
        recycle: &Recycle<'_>,
        may_use_equations: impl Fn(&str) -> bool + Sync,
    ) -> Result<(), Error> {
        let (job, count) = (recycle.job, self.link_variables());
        self.iterate.variables.resize(count, 0.0);
        for link in &self.links {
            let state = recycle.point.states[link.to].read();
            link.read(link.link.received(&state), &mut self.iterate.variables[link.places.clone()]);
        }
        self.iterate.variables[..recycle.guess().len()].copy_from_slice(recycle.guess());
        self.each(recycle, Activity::Pass, |slot, member, state, _| {
            member.may_use_equations = may_use_equations(job.node(slot).name());
            member.start(job.node(slot).block(), state);
            Ok(())
        })
    }

    /// Evaluates the nodes' equations with their slopes at the iterate, which must be the last point visited, and
    /// numbers the own unknowns.
    pub(super) fn measure(&mut self, recycle: &Recycle<'_>) -> Result<(), Error> {
        self.each(recycle, Activity::Derivatives, |slot, member, state, workspace| {
            let node = (recycle.job, slot);
            match member.context == Context::Modular || member.evaluate(node, state, true, workspace) {
                true => Ok(()),
                false => member.abandon_equations(node, &self.links, state, workspace),
            }
        })?;
        let mut first = self.link_variables();
        for member in self.members.iter_mut().map(Mutex::get_mut) {
            member.first = first;
            first += member.unknowns.len();
        }
        self.trial.variables.clone_from(&self.iterate.variables);
        self.gather(recycle);
        std::mem::swap(&mut self.iterate, &mut self.trial);
        self.size_up(recycle);
        Ok(())
    }

    /// Evaluates every node at the iterate plus `length` times `step`, brought within bounds.
    pub(super) fn visit(&mut self, recycle: &Recycle<'_>, step: &[f64], length: f64) -> Result<(), Error> {
        let (Values { variables, image, .. }, target) = (&self.iterate, &mut self.trial.variables);
        target.clear();
        target.extend(variables.iter().zip(step).map(|(value, change)| value + length * change));
        self.links.iter().for_each(|link| link.confine(variables, image, target));
        self.each(recycle, Activity::Pass, |slot, member, state, workspace| {
            let links = (&self.links[..], &self.trial.variables[..]);
            member.visit((recycle.job, slot), links, (step, length), state, workspace)
        })?;
        self.gather(recycle);
        Ok(())
    }

    /// Makes the trial point the iterate, also of the recycle. Tells whether the own unknowns are now other ones.
    pub(super) fn accept(&mut self, recycle: &mut Recycle<'_>) -> Result<bool, Error> {
        std::mem::swap(&mut self.iterate, &mut self.trial);
        let (job, n, mut has_changed) = (recycle.job, recycle.guess().len(), false);
        for (slot, (member, state)) in self.members.iter_mut().zip(&mut recycle.point.states).enumerate() {
            has_changed |=
                job.guard(slot, || Ok(member.get_mut().accept(job.node(slot).block(), state.get_mut())))?;
        }
        recycle.point.guess.copy_from_slice(&self.iterate.variables[..n]);
        recycle.point.image.copy_from_slice(&self.iterate.image[..n]);
        recycle.accept();
        self.size_up(recycle);
        Ok(has_changed)
    }

    /// Whether a stream flows at one end of its link only, or has started or stopped with the last step.
    pub(super) fn has_switched(&self) -> bool {
        self.links.iter().any(|link| {
            let flows = |values: &[f64]| link.flow(values) > 0.0;
            [&self.iterate.image, &self.trial.image]
                .iter()
                .any(|image| flows(image) != flows(&self.iterate.variables))
        })
    }

    /// Leaves the own unknowns in the nodes' states as warm starts for a pass.
    pub(super) fn restore(&self, recycle: &mut Recycle<'_>) -> Result<(), Error> {
        // The states no longer hold the image, so a pass must not take the tears from them.
        recycle.point.image.fill(f64::NAN);
        let job = recycle.job;
        self.each(recycle, Activity::Pass, |slot, member, state, workspace| {
            if member.context != Context::Modular {
                let values: Vec<_> = member.unknowns.iter().map(|unknown| unknown.value).collect();
                job.node(slot).block().restore(state, &values, workspace);
            }
            Ok(())
        })
    }

    /// The relative size of each entry of a step, in which traces count for little.
    pub(super) fn relative<'s>(&'s self, step: &'s [f64]) -> impl Iterator<Item = f64> + 's {
        step.iter().zip(&self.sizes).map(|(change, size)| (change / size).abs())
    }

    /// The largest relative residual of the links at the iterate. At the tears a trace counts in full.
    pub(super) fn largest_residual(&self, recycle: &Recycle<'_>) -> f64 {
        self.relative(&self.iterate.residual[..self.link_variables()])
            .fold(recycle.largest(recycle.residual()), f64::max)
    }

    pub(super) fn norm(&self, step: &[f64]) -> f64 {
        self.relative(step).map(|change| change * change).sum::<f64>().sqrt()
    }

    /// Runs `work` on all nodes at once, since none waits for another.
    fn each(
        &self,
        recycle: &Recycle<'_>,
        activity: Activity,
        work: impl Fn(usize, &mut Member, &mut State, &mut Workspace) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let (job, states, count) = (recycle.job, &recycle.point.states, self.members.len());
        let outcome =
            for_each(count, &job.options(activity).cost_hint(job.pass_time() / count as f64), |slot, _| {
                let (mut member, mut state) = (self.members[slot].lock(), states[slot].write());
                job.run.workspaces.with(|workspace| work(slot, &mut member, &mut state, workspace))
            });
        outcome.map_err(|error| run_error(error, |slot| job.node(slot)))
    }

    /// Finds the image and the residuals of the trial point.
    fn gather(&mut self, recycle: &Recycle<'_>) {
        let (job, Values { variables, image, residual }) = (recycle.job, &mut self.trial);
        image.resize(variables.len(), 0.0);
        for (index, link) in self.links.iter().enumerate() {
            let (state, places, n) =
                (recycle.point.states[link.from].read(), link.places.clone(), link.components());
            link.read(self.members[link.from].get_mut().sent(job, link, &state), &mut image[places.clone()]);
            if n > 0 && link.flow(image) < recycle.point.least_flow() {
                link.empty(variables, image);
            } else if let Some((slot, input)) = pressure_source(recycle, index) {
                image[places.start + n] = self.members[slot].get_mut().inputs()[input];
            }
        }
        residual.clear();
        residual.extend(image.iter().zip(&*variables).map(|(image, value)| image - value));
        for spec in recycle.structure.specs() {
            let place = spec.places.start;
            residual[place] = if recycle.specs_move() { -image[place] * spec.spec_gain } else { 0.0 };
        }
        for member in self.members.iter_mut().map(Mutex::get_mut) {
            match member.context {
                Context::Equations => residual.extend(member.rows.residuals().iter().map(|value| -value)),
                _ => residual.extend(member.unknowns.iter().map(|_| 0.0)),
            }
        }
    }

    fn size_up(&mut self, recycle: &Recycle<'_>) {
        let (Values { variables, image, .. }, [share, of_supply]) = (&self.iterate, LEAST_SHARES);
        let least_flow = (of_supply * recycle.point.supply).max(recycle.point.least_flow());
        self.sizes.resize(variables.len(), 0.0);
        for link in &self.links {
            link.scale(variables, image, share, least_flow, &mut self.sizes);
            if link.components() > 0 && link.flow(variables) == 0.0 {
                self.sizes[link.places.clone()].fill(f64::INFINITY);
            }
        }
        let unknowns = self.members.iter_mut().flat_map(|member| &member.get_mut().unknowns);
        self.sizes
            .extend(unknowns.map(|unknown| unknown.value.abs().max(unknown.nominal).max(f64::MIN_POSITIVE)));
    }
}

/// The slot and the input whose pressure a tear takes, if it is on a loop in which nothing sets one.
pub(super) fn pressure_source(recycle: &Recycle<'_>, link: usize) -> Option<(usize, usize)> {
    let (slot, inlet) = (*recycle.point.pressure.sources.get(link)?)?;
    let port = &recycle.job.node(slot).block().inlets()[inlet];
    Some((slot, port.places().start + port.medium().mixture()?.len()))
}
