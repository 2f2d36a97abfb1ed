//! The Jacobian of a recycle, in the three ways of van Baten and Baur, "COCO 3.0: some experiences with
//! multi-threading", CO-LaN annual meeting, 2015, and the choice among them.

mod blocks;
mod chain;
mod changing;
mod factors;
mod tears;

use unit_ops::State;

pub(crate) use blocks::Blocks;
pub(crate) use chain::Chain;
pub(crate) use changing::Changing;
pub(crate) use factors::Factors;

use crate::Error;
use crate::sequential::{Job, Loop, Point};

/// Past this many tear variables, perturbing them is never the cheapest, and it would fill a dense matrix.
const MOST_PERTURBED_TEARS: usize = 200;
/// The most tear variables that are perturbed even on request.
const TEAR_LIMIT: usize = 5000;
/// The cost of a unit's own derivatives, in computations of that unit, with its share of the chain rule.
const DERIVATIVE_COST: f64 = 2.5;

/// How the derivatives of a recycle are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Jacobian {
    /// `Exact` or `Tear`, whichever is predicted to be cheaper for each partition.
    #[default]
    Auto,
    /// A unit's own derivatives where it has them, and as `Chain` where not.
    Exact,
    /// Perturb each unit on its own and apply the chain rule. Inputs that cannot change are skipped.
    Chain,
    /// Perturb each tear variable, and compute the units that it affects.
    Tear,
}

/// The Jacobian at one point, and the memory to find the next.
#[derive(Debug, Default)]
pub(crate) struct Linearization {
    blocks: Blocks,
    chain: Chain,
    /// The way in use and its cost in passes, once chosen.
    choice: Option<(Jacobian, f64)>,
    is_current: bool,
}

impl Linearization {
    pub(crate) fn update(&mut self, job: &Job<'_>, structure: &Loop, point: &Point) -> Result<(), Error> {
        self.is_current = false;
        let guards: Vec<_> = point.states.iter().map(|state| state.read()).collect();
        let states: Vec<&State> = guards.iter().map(|state| &**state).collect();
        let changing = std::sync::LazyLock::new(|| Changing::new(job, structure, &states));
        let can_change = |slot: usize, input: usize| changing.contains(slot, input);
        let (way, _) = *self.choice.get_or_insert_with(|| choose(job, structure, &can_change));
        if way == Jacobian::Tear {
            if structure.size() > TEAR_LIMIT {
                let message = format!(
                    "{} tear variables are too many to perturb; choose another Jacobian",
                    structure.size()
                );
                return Err(Error::Options(message));
            }
            self.chain.set_dense(structure.size(), &tears::perturb(job, structure, point, &can_change)?);
        } else {
            self.blocks.want_recycle(job);
            self.blocks.update(job, &states, way == Jacobian::Exact, &can_change)?;
            self.chain.assemble(
                job,
                structure,
                &states,
                &self.blocks,
                &point.pressure.sources,
                point.least_flow(),
            );
        }
        self.is_current = true;
        Ok(())
    }

    pub(crate) fn factor(
        &mut self,
        structure: &Loop,
        shift: f64,
        specs_move: bool,
        scales: &[f64],
        at: &[f64],
    ) -> Option<Factors> {
        self.is_current.then(|| Factors::new(&mut self.chain, structure, shift, specs_move, scales, at))?
    }

    /// The cost of an update, in passes.
    pub(crate) fn cost(&self) -> f64 {
        self.choice.map_or(DERIVATIVE_COST, |(_, cost)| cost)
    }

    pub(crate) fn way(&self) -> Option<Jacobian> {
        self.choice.map(|(way, _)| way)
    }
}

/// Resolves `Auto` from the units' stated costs, and not from measured ones: the way changes the rounding.
fn choose(job: &Job<'_>, structure: &Loop, can_change: &dyn Fn(usize, usize) -> bool) -> (Jacobian, f64) {
    let slots = 0..job.section.nodes.len();
    let pass: f64 = slots.clone().map(|slot| job.node(slot).cost()).sum();
    let by_units = |exact: bool| -> f64 {
        let cost = |slot: usize| match job.node(slot).block() {
            block if exact && block.unit().differentiable().is_some() => DERIVATIVE_COST,
            block => (0..block.input_count()).filter(|&input| can_change(slot, input)).count() as f64,
        };
        slots.clone().map(|slot| cost(slot) * job.node(slot).cost()).sum::<f64>() / pass
    };
    let by_tears = || -> f64 {
        let cost = |tear: &crate::sequential::Tear| {
            let affected = structure.reach(tear.to, false);
            let path: f64 =
                slots.clone().filter(|&slot| affected[slot]).map(|slot| job.node(slot).cost()).sum();
            path * job.network.inputs(&tear.link).filter(|&input| can_change(tear.to, input)).count() as f64
        };
        structure.tears.iter().map(cost).sum::<f64>() / pass
    };
    match job.run.solver.jacobian {
        Jacobian::Tear if structure.size() > MOST_PERTURBED_TEARS => {
            (Jacobian::Tear, structure.size() as f64)
        }
        Jacobian::Tear => (Jacobian::Tear, by_tears()),
        Jacobian::Chain => (Jacobian::Chain, by_units(false)),
        way => {
            let exact = by_units(true);
            // A torn material beside exact derivatives is never cheaper to perturb.
            let is_open =
                exact > 1.01 * DERIVATIVE_COST || structure.tears.iter().all(|tear| tear.components() == 0);
            let tear =
                (way == Jacobian::Auto && is_open && structure.size() <= MOST_PERTURBED_TEARS).then(by_tears);
            tear.filter(|&tear| tear < exact).map_or((Jacobian::Exact, exact), |tear| (Jacobian::Tear, tear))
        }
    }
}

impl Job<'_> {
    /// The expected time of computing one node (s). It only guides dispatch, so a clock may have a say.
    pub(crate) fn node_time(&self, slot: usize) -> f64 {
        let measured = self.section.recycle.as_ref().and_then(|structure| structure.tasks.cost(slot));
        measured.unwrap_or_else(|| self.node(slot).cost())
    }

    /// The expected time of a pass (s).
    pub(crate) fn pass_time(&self) -> f64 {
        (0..self.section.nodes.len()).map(|slot| self.node_time(slot)).sum()
    }
}
