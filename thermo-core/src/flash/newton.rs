//! The fast way to any specification: Newton's method on all equations at once, with a stability test at the end.
//!
//! It may fail, but what it returns is right, since a stable state that meets the specification is the answer.

use super::fractions::of_two;
use super::linear::{Border, Closure, mismatch};
use super::spec::{Goal, PRESSURES, TEMPERATURES, Variable};
use super::split::{SLOTS, Split};
use super::{Solver, converged};
use crate::linalg::{add_scaled, at_least, largest, normalize};
use crate::{GAS_CONSTANT, PhaseKind, Wanted};

/// The longest step in ln T.
const TEMPERATURE_STEP: f64 = 0.25;
/// The longest step in ln P.
const PRESSURE_STEP: f64 = 2.5;

/// Which solutions will do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Accept {
    /// A stable state on the ordinary branch.
    Ordinary,
    /// Any stable state, such as a retrograde one.
    Stable,
}

/// The specified vapor fraction, if there is one.
pub(super) fn vapor_fraction(goal: &Goal) -> Option<f64> {
    (goal[1].0 == Variable::VaporFraction).then_some(goal[1].1)
}

/// Whether several states may meet the specification.
pub(super) fn is_ambiguous(goal: &Goal) -> bool {
    matches!(goal, [_, (Variable::VaporFraction, _)] | [(Variable::Temperature, _), (Variable::Enthalpy, _)])
}

impl Solver {
    /// Tries to reach the goal from the present state, adding and dropping phases on the way.
    pub(super) fn settle(&mut self, goal: &Goal, accept: Accept) -> Option<()> {
        for _ in 0..5 {
            self.newton(goal)?;
            if goal[1].0 == Variable::Volume && !self.has_physical_volume() {
                return None;
            }
            let Some(distance) = self.find_phase() else {
                return (accept == Accept::Stable || self.is_ordinary(goal)).then_some(());
            };
            let count = self.split.state.count;
            let excess = self.stability.excess(&self.split, distance);
            self.stability.add_to(&mut self.split, excess);
            match vapor_fraction(goal) {
                // Another liquid condenses first, and takes the place of this one.
                Some(1.0) => self.split.remove(1 - self.split.vapor_among(count)),
                Some(_) => self.share_liquids(),
                None => self.rebalance(1.0),
            }
        }
        None
    }

    /// Converges on the goal with the present phases, or those of them that survive.
    pub(super) fn newton(&mut self, goal: &Goal) -> Option<()> {
        let pinned = vapor_fraction(goal);
        if let Some(fraction) = pinned {
            self.pin_vapor(fraction);
        }
        let (mut miss, mut least, mut stalls) = (f64::INFINITY, f64::INFINITY, 0);
        for _ in 0..40 {
            self.split.lead_with_largest();
            self.split.divide();
            let count = self.split.state.count;
            let lopsided = |sum: f64| !(0.9..1.1).contains(&sum);
            if (pinned.is_none() || count > 2) && self.split.phases().iter().any(|part| lopsided(part.sum)) {
                self.rebalance(if pinned.is_none() { 0.2 } else { 0.01 });
            }
            self.split.evaluate(&mut self.evaluator, Wanted::ALL);
            if self.split.merge_twins() {
                if pinned.is_some() && count == 2 {
                    return None;
                }
                miss = f64::INFINITY;
                continue;
            }
            let mut border = Border::default();
            let last = std::mem::replace(&mut miss, self.residuals(goal, &mut border));
            if converged(miss, last) {
                if pinned.is_some() && self.split.vapor() != Some(self.split.vapor_among(count)) {
                    return None;
                }
                if pinned.is_none() {
                    self.split.relabel();
                }
                return Some(());
            }
            stalls += usize::from(miss >= least);
            least = least.min(miss);
            if miss.is_nan() || stalls > 6 {
                return None;
            }

            // Far from the answer, an unstable phase sends Newton's method astray, and substitution does better.
            if !self.linearize(goal, 1.0).is_some_and(|stable| stable || miss <= 1e-2) {
                self.linearize(goal, 0.0)?;
            }
            let plain = largest(&self.step);
            self.linear.solve(&mut self.step, &mut border);
            if self.take_step(goal, &border, plain)? {
                (miss, least) = (f64::INFINITY, f64::INFINITY);
            }
        }
        None
    }

    /// Whether the volume means anything. Nothing fixes the pressure of an incompressible liquid, and at thousands of
    /// bars the Poynting factor of an activity model brings back a vapor that is denser than the liquid.
    fn has_physical_volume(&self) -> bool {
        let volume = |k: usize| self.split.parts[k].residual.volume;
        let is_crushed = self.evaluator.mixture().settings().is_activity()
            && volume(self.split.loosest()) < volume(self.split.densest());
        !is_crushed && self.feed.slopes(Variable::Volume, &self.split)[1] != 0.0
    }

    fn linearize(&mut self, goal: &Goal, trust: f64) -> Option<bool> {
        let vapor = self.split.vapor_among(self.split.state.count);
        let closure =
            Closure { variables: goal.map(|(variable, _)| variable), feed: &self.feed, vapor, varied: false };
        self.linear.factor(&self.split, Some(closure), trust)
    }

    /// Writes the negated residuals to the step and to `border`, and returns the largest, scaled.
    fn residuals(&mut self, goal: &Goal, border: &mut Border) -> f64 {
        let split = &self.split;
        let mut miss = mismatch(split, &mut self.step);
        let (others, temperature) = (split.state.count - 1, split.state.temperature);
        for k in 1..=others {
            border[k - 1] = (split.parts[0].sum / split.parts[k].sum).ln();
            miss = at_least(miss, border[k - 1].abs());
        }
        self.feed.heat(self.evaluator.mixture(), temperature);
        for (lack, &(variable, target)) in border[others..].iter_mut().zip(goal) {
            let value = match variable {
                Variable::VaporFraction => split.state.fractions[split.vapor_among(others + 1)],
                _ => self.feed.value(variable, split),
            };
            // The volume of one phase is nearer to a power of the pressure than to a straight line.
            let logarithmic = variable == Variable::Volume && others == 0;
            *lack = if logarithmic { value * (target / value).ln() } else { target - value };
            let scale = match variable {
                Variable::Enthalpy | Variable::Energy => GAS_CONSTANT * temperature + 0.02 * target.abs(),
                Variable::Entropy => GAS_CONSTANT + 0.02 * target.abs(),
                Variable::Volume => target * if split.vapor().is_some() { 1.0 } else { 0.01 },
                _ => 1.0,
            };
            // Beside a critical point, the last bit of the temperature matters more than that.
            let scale =
                if others == 0 { scale + 0.01 * self.feed.slopes(variable, split)[0].abs() } else { scale };
            miss = if lack.is_nan() { f64::NAN } else { at_least(miss, lack.abs() / scale) };
        }
        miss
    }

    /// Takes the step, or as much of it as is safe, and says whether it dropped a phase instead.
    fn take_step(&mut self, goal: &Goal, border: &Border, plain: f64) -> Option<bool> {
        let count = self.split.state.count;
        let (by_temperature, by_pressure) = (border[count - 1], border[count]);
        let pinned = vapor_fraction(goal);
        let vapor = self.split.vapor_among(count);
        let is_pinned = |k: usize| pinned.is_some() && (k == vapor || count == 2);
        let change = |k: usize| if k == 0 { -border[..count - 1].iter().sum::<f64>() } else { border[k - 1] };
        let fractions = self.split.state.fractions;
        if let Some(k) = (0..count).find(|&k| !is_pinned(k) && fractions[k] == 0.0 && change(k) < 0.0) {
            self.split.remove(k);
            return Some(true);
        }

        let condensed = self.split.vapor().is_none();
        let reach = plain
            + 3.0
            + 15.0 * by_temperature.abs().min(TEMPERATURE_STEP)
            + by_pressure.abs().min(PRESSURE_STEP);
        let pressure_step = if condensed && by_pressure > 0.0 { 100.0 } else { PRESSURE_STEP };
        let limits = [
            TEMPERATURE_STEP / by_temperature.abs(),
            pressure_step / by_pressure.abs(),
            reach / largest(&self.step),
        ];
        let length = limits.into_iter().fold(1.0, f64::min);
        self.advance(length);

        let state = &mut self.split.state;
        for k in 0..count {
            state.fractions[k] = at_least(fractions[k] + length * change(k), 0.0);
        }
        normalize(&mut state.fractions[..count]);
        // Each variable moves along the scale on which the equations are most nearly linear.
        let (by_temperature, by_pressure) = (length * by_temperature, length * by_pressure);
        if goal[0].0 != Variable::Temperature {
            state.temperature *=
                if count > 1 { (1.0 - by_temperature).recip() } else { 1.0 + by_temperature };
        }
        if goal[0].0 != Variable::Pressure {
            state.pressure *= if condensed { (1.0 + by_pressure).max(0.05) } else { by_pressure.exp() };
        }
        let within = TEMPERATURES.contains(&state.temperature) && PRESSURES.contains(&state.pressure);
        if let Some(fraction) = pinned {
            self.split.set_fraction(vapor, fraction);
        }
        within.then_some(false)
    }

    /// Balances the phases if that moves no fraction further than `reach` and empties none. Where K-values differ
    /// widely, that is better than Newton's fractions; where they are all near 1, it is far worse.
    fn rebalance(&mut self, reach: f64) {
        let (before, count) = (self.split.state.fractions, self.split.state.count);
        self.split.balance();
        let after = &self.split.state.fractions;
        if !(0..count).all(|k| after[k] > 0.0 && (after[k] - before[k]).abs() <= reach) {
            self.split.state.fractions = before;
            self.split.divide();
            if count > 2 {
                self.feed_starved_phases();
            }
        }
    }

    /// Balances each tiny phase that is far too small against all the others, which keep their proportions.
    fn feed_starved_phases(&mut self) {
        for k in 0..self.split.state.count {
            let (split, rest) = (&mut self.split, &mut self.scratch);
            if split.parts[k].sum > 1.1 && split.state.fractions[k] < 1e-3 {
                rest.fill(0.0);
                for l in (0..split.state.count).filter(|&l| l != k) {
                    add_scaled(rest, split.state.fractions[l], &split.parts[l].shares);
                }
                let [_, fraction] = of_two(&split.feed, [rest, &split.parts[k].shares], [1.0, 0.0]);
                split.set_fraction(k, fraction.min(1e-3));
                split.divide();
            }
        }
    }

    /// Balances the liquids, the last of which was just added, as if the vapor had been drawn off.
    fn share_liquids(&mut self) {
        let (count, vapor) = (self.split.state.count, self.split.vapor_among(self.split.state.count));
        self.split.swap(vapor, count - 1);
        self.scratch.fill(0.0);
        for k in (0..count - 1).filter(|&k| self.split.state.fractions[k] > 0.0) {
            add_scaled(&mut self.scratch, self.split.state.fractions[k], &self.split.parts[k].composition);
        }
        let (split, liquid) = (&mut self.split, &mut self.scratch);
        let share = normalize(liquid);
        split.state.kinds[..count - 1].fill(PhaseKind::Liquid);
        // Balancing shifts the pulls of the liquids, and the vapor's must move with them.
        let shift = |split: &mut Split, sign: f64| {
            let (liquids, rest) = split.state.ln_pulls.split_at_mut(count - 1);
            add_scaled(&mut rest[0], sign, &liquids[0]);
        };
        shift(split, -1.0);
        std::mem::swap(&mut split.feed, liquid);
        split.state.count -= 1;
        normalize(&mut split.state.fractions[..count - 1]);
        split.balance();
        split.state.fractions[..count - 1].iter_mut().for_each(|fraction| *fraction *= share);
        split.state.count += 1;
        std::mem::swap(&mut split.feed, liquid);
        shift(split, 1.0);
    }

    /// Makes sure of one vapor with this fraction, and of a liquid.
    fn pin_vapor(&mut self, fraction: f64) {
        let state = &self.split.state;
        let kinds = &state.kinds[..state.count];
        let vapors = kinds.iter().filter(|&&kind| kind == PhaseKind::Vapor).count();
        if vapors != 1 || kinds.len() == 1 {
            self.split.divide();
            self.split.evaluate(&mut self.evaluator, Wanted::FUGACITY);
            self.split.substitute();
            let (vapor, split, ln_k) = (self.split.vapor(), &mut self.split, &mut self.scratch);
            let (count, state) = (split.state.count, &mut split.state);
            state.kinds =
                std::array::from_fn(|k| if Some(k) == vapor { PhaseKind::Vapor } else { PhaseKind::Liquid });
            self.evaluator.mixture().estimate_ln_k(state.temperature, state.pressure, ln_k);
            match vapor {
                None => {
                    state.count = count.min(SLOTS - 1);
                    state.push(PhaseKind::Vapor, 0.0, ln_k.iter().map(|_| 0.0));
                }
                Some(_) if count == 1 => state.push(PhaseKind::Liquid, 0.0, ln_k.iter().map(|ln_k| -ln_k)),
                Some(_) => {}
            }
        }
        while fraction == 1.0 && self.split.state.count > 2 {
            let state = &self.split.state;
            let liquids = (0..state.count).filter(|&k| state.kinds[k] == PhaseKind::Liquid);
            self.split.remove(
                liquids.min_by(|&a, &b| state.fractions[a].total_cmp(&state.fractions[b])).unwrap_or(0),
            );
        }
        self.split.set_fraction(self.split.vapor_among(self.split.state.count), fraction);
    }

    /// Whether a solution lies where heating makes vapor, or where compression makes liquid and lowers enthalpy.
    /// The other specifications have one solution only.
    pub(super) fn is_ordinary(&mut self, goal: &Goal) -> bool {
        if !is_ambiguous(goal) {
            return true;
        }
        let count = self.split.state.count;
        let mut border = Border::default();
        // The response of ln T − ln P to the second value, or where neither is given, that of ln T to the first.
        let (varied, of_pressure) = if goal[0].0 == Variable::Enthalpy { (0, 0.0) } else { (1, 1.0) };
        border[count - 1 + varied] = if goal[varied].0 == Variable::Enthalpy {
            GAS_CONSTANT * self.split.state.temperature
        } else {
            1.0
        };
        self.step.clear();
        self.step.resize((count - 1) * self.split.feed.len(), 0.0);
        self.linearize(goal, 1.0).is_some() && {
            self.linear.solve(&mut self.step, &mut border);
            border[count - 1] - of_pressure * border[count] >= -1e-9
        }
    }
}
