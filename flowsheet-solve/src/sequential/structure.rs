//! What is known about a recycle before it is solved.

use flowsheet_graph::Tasks;

use super::Tear;
use super::pressure::PressurePaths;
use crate::model::{Network, Origin, Section};

/// The structure of a section with tears.
#[derive(Debug)]
pub(crate) struct Loop {
    pub(crate) tears: Vec<Tear>,
    /// One task per slot, for a pass.
    pub(crate) tasks: Tasks,
    /// For each slot, the slots that it feeds, and whether it does so through a tear.
    pub(crate) successors: Vec<Vec<(usize, bool)>>,
    pub(super) pressure: Option<PressurePaths>,
}

impl Loop {
    pub(crate) fn new(
        network: &Network,
        section: &Section,
        torn: &[usize],
        places: &[(usize, usize)],
    ) -> Result<Self, flowsheet_graph::Error> {
        let mut tears: Vec<Tear> = Vec::with_capacity(torn.len());
        for link in torn.iter().map(|&link| &network.links[link]) {
            let first = tears.last().map_or(0, |tear| tear.places.end);
            tears.push(Tear::new(network, link, [places[link.from].1, places[link.to].1], first));
        }
        let mut successors = vec![Vec::new(); section.nodes.len()];
        for (slot, wires) in section.wires.iter().enumerate() {
            for wire in wires.iter().filter(|wire| wire.origin != Origin::Outside) {
                successors[places[wire.link.from].1].push((slot, matches!(wire.origin, Origin::Tear(_))));
            }
        }
        let direct = successors
            .iter()
            .enumerate()
            .flat_map(|(from, all)| all.iter().filter(|(_, torn)| !torn).map(move |&(to, _)| (from, to)));
        let tasks = Tasks::new(section.nodes.len(), direct)?;
        Ok(Self { tears, tasks, successors, pressure: PressurePaths::new(network, section, places) })
    }

    /// The number of tear variables.
    pub(crate) fn size(&self) -> usize {
        self.tears.last().map_or(0, |tear| tear.places.end)
    }

    pub(crate) fn specs(&self) -> impl Iterator<Item = &Tear> + Clone {
        self.tears.iter().filter(|tear| tear.is_spec())
    }

    /// The slots that a change in slot `first` reaches: in one pass, or also `through_tears`.
    pub(crate) fn reach(&self, first: usize, through_tears: bool) -> Vec<bool> {
        let (mut reached, mut open) = (vec![false; self.successors.len()], vec![first]);
        reached[first] = true;
        while let Some(slot) = open.pop() {
            for &(next, torn) in &self.successors[slot] {
                if (through_tears || !torn) && !std::mem::replace(&mut reached[next], true) {
                    open.push(next);
                }
            }
        }
        reached
    }

    /// The nodes of the design specifications whose parameter cannot affect their target.
    pub(crate) fn idle_specs(&self) -> impl Iterator<Item = usize> {
        self.specs().filter(|spec| !self.reach(spec.to, true)[spec.from]).map(|spec| spec.link.from)
    }
}
