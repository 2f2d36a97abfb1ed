//! The overall balances of a solution.

use std::collections::HashSet;

use thermo_core::{Component, Mixture};
use unit_ops::{MediumKind, Stream};

use crate::{Role, Solution};

/// How well what leaves a flowsheet matches what enters it and is made in it.
///
/// The errors come from the tolerance on the tears, and from any unit that does not conserve what it should.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Balance {
    /// For each component: feeds plus generation less products, relative to the largest of the three.
    pub components: Vec<(String, f64)>,
    /// Feeds plus heat and work less products, relative to the sum of their sizes over two.
    pub energy: f64,
}

impl Balance {
    /// The size of the largest error among the components.
    pub fn worst_component(&self) -> f64 {
        self.components.iter().map(|(_, error)| error.abs()).fold(0.0, f64::max)
    }
}

const FED: usize = 0;
const MADE: usize = 1;
const LEFT: usize = 2;

/// What is fed, made and leaves of each component, across mixtures.
#[derive(Default)]
struct Ledger<'s> {
    accounts: Vec<(&'s str, &'s Component, [f64; 3])>,
    /// For each mixture, the account of each of its components.
    mixtures: Vec<(&'s Mixture, Vec<usize>)>,
}

impl<'s> Ledger<'s> {
    fn enter(&mut self, stream: &'s Stream, column: usize, sign: f64) {
        let Some(mixture) = stream.medium().mixture() else { return };
        let known = self.mixtures.iter().position(|known| known.0 == mixture).unwrap_or_else(|| {
            let accounts = mixture.names().iter().zip(mixture.components()).map(|(name, component)| {
                self.accounts.iter().position(|account| account.1.name() == component.name()).unwrap_or_else(
                    || {
                        self.accounts.push((name, component, [0.0; 3]));
                        self.accounts.len() - 1
                    },
                )
            });
            self.mixtures.push((mixture, accounts.collect()));
            self.mixtures.len() - 1
        });
        self.mixtures[known]
            .1
            .iter()
            .zip(stream.flows())
            .for_each(|(&account, flow)| self.accounts[account].2[column] += sign * flow);
    }
}

impl Solution {
    /// The errors of the overall component and energy balances.
    pub fn balance(&self) -> Balance {
        let products: HashSet<_> = self.flowsheet.products().into_iter().collect();
        let (mut ledger, mut energies) = (Ledger::default(), Vec::new());
        for (node, state) in self.nodes() {
            let outlets = node
                .outlets()
                .iter()
                .zip(state.outlets())
                .filter(|(_, s)| s.medium().kind() != MediumKind::Information);
            for (name, stream) in outlets {
                if node.role() == Role::Feed {
                    ledger.enter(stream, FED, 1.0);
                    energies.push(stream.energy_flow());
                }
                if products.contains(name.as_str()) {
                    ledger.enter(stream, LEFT, 1.0);
                    energies.push(-stream.energy_flow());
                }
            }
            if node.block().converts_components() {
                state.inlets().iter().for_each(|stream| ledger.enter(stream, MADE, -1.0));
                state.outlets().iter().for_each(|stream| ledger.enter(stream, MADE, 1.0));
            }
            energies.extend(node.block().energy_inputs().iter().map(|&result| state.results()[result]));
        }
        let relative = |error: f64, size: f64| if size > 0.0 { error / size } else { 0.0 };
        // An intermediate that is made and used up again nets to a rounding error, which is no size to compare with.
        let least = 1e-12 * ledger.accounts.iter().map(|account| account.2[FED]).sum::<f64>();
        let components = ledger.accounts.iter().map(|&(name, _, [fed, made, left])| {
            let size = if made == 0.0 { fed.max(left) } else { fed.max(left).max(made.abs()).max(least) };
            (name.to_owned(), relative(fed + made - left, size))
        });
        let energy =
            relative(energies.iter().sum(), 0.5 * energies.iter().map(|energy| energy.abs()).sum::<f64>());
        Balance { components: components.collect(), energy }
    }
}
