//! Keeping to a mixture's limit on the number of phases.
//!
//! A flash first finds the true equilibrium, however many phases it has. Leaving phases out of that state, and not
//! out of the search, makes the answer independent of the start, and leaves no gaps in enthalpy or volume.

use super::newton::vapor_fraction;
use super::spec::{Goal, Variable};
use super::{Saved, Solver};

impl Solver {
    /// Drops phases until the limit is met, each time the one that costs the least. Says whether it dropped any.
    pub(super) fn keep_to_limit(&mut self, goal: &Goal) -> Option<bool> {
        let limit = self.evaluator.mixture().settings().max_phases;
        let limited = self.split.state.count > limit;
        while self.split.state.count > limit {
            self.save(Saved::Crowded);
            let mut least = f64::INFINITY;
            for k in 0..self.split.state.count {
                self.restore(Saved::Crowded);
                if let Some(potential) = self.without(k, goal).filter(|&potential| potential < least) {
                    least = potential;
                    self.save(Saved::Best);
                }
            }
            least.is_finite().then(|| self.restore(Saved::Best))?;
            self.converge(goal)?;
        }
        Some(limited)
    }

    /// Converges without one phase, and returns the potential that equilibrium minimizes at this specification.
    fn without(&mut self, phase: usize, goal: &Goal) -> Option<f64> {
        let (kind, fraction) = (self.split.state.kinds[phase], self.split.state.fractions[phase]);
        self.split.remove(phase);
        if vapor_fraction(goal).is_some() {
            (kind == crate::PhaseKind::Liquid).then_some(())?;
        } else {
            self.minimize()?;
        }
        self.converge(goal)?;
        let temperature = self.split.state.temperature;
        self.feed.heat(self.evaluator.mixture(), temperature);
        let value = |variable| self.feed.value(variable, &self.split);
        Some(match goal.map(|(variable, _)| variable) {
            [_, Variable::Pressure] => self.split.gibbs_energy(),
            [_, Variable::VaporFraction] => fraction,
            [_, Variable::Entropy] => value(Variable::Enthalpy),
            [Variable::Temperature, Variable::Volume] => {
                value(Variable::Energy) - temperature * value(Variable::Entropy)
            }
            _ => -value(Variable::Entropy),
        })
    }

    /// Converges on the goal without looking for more phases.
    fn converge(&mut self, goal: &Goal) -> Option<()> {
        if goal[1].0 == Variable::Pressure { self.minimize().map(drop) } else { self.newton(goal) }
    }
}
