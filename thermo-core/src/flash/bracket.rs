//! The sure way to any specification: bisection on isothermal flashes, with a try of Newton's method from each.

use std::ops::ControlFlow::{self, Break, Continue};

use super::newton::{Accept, is_ambiguous, vapor_fraction};
use super::spec::{Goal, PRESSURES, TEMPERATURES, Variable};
use super::split::{SLOTS, State};
use super::{Failure, Saved, Solver};
use crate::linalg::{dot, normalize};
use crate::{GAS_CONSTANT, PhaseKind, Wanted};

/// A phase with no more than this fraction adds nothing to the enthalpy or the volume.
const TRACE: f64 = 1e-10;
/// How many points of a bisection may fail to converge.
const DETOURS: usize = 4;

/// The variable that is searched: the temperature, unless that is specified.
#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Temperature,
    Pressure,
}

impl Axis {
    fn of(goal: &Goal) -> Self {
        if goal[0].0 == Variable::Temperature { Self::Pressure } else { Self::Temperature }
    }

    /// The position of a state: ln T or −ln P, along which every specified variable ordinarily rises.
    fn position(self, state: &State) -> f64 {
        match self {
            Self::Temperature => state.temperature.ln(),
            Self::Pressure => -state.pressure.ln(),
        }
    }

    fn place(self, state: &mut State, position: f64) {
        match self {
            Self::Temperature => state.temperature = position.exp(),
            Self::Pressure => state.pressure = (-position).exp(),
        }
    }

    fn range(self) -> [f64; 2] {
        match self {
            Self::Temperature => [TEMPERATURES.start().ln(), TEMPERATURES.end().ln() - 1e-12],
            Self::Pressure => [1e-12 - PRESSURES.end().ln(), -PRESSURES.start().ln() - 1e-12],
        }
    }

    /// A step that changes K-values about threefold.
    fn stride(self) -> f64 {
        match self {
            Self::Temperature => 0.1,
            Self::Pressure => 1.0,
        }
    }

    /// Where the two ends of a bracket are kept.
    fn ends(self) -> [Saved; 2] {
        match self {
            Self::Temperature => [Saved::Colder, Saved::Hotter],
            Self::Pressure => [Saved::Denser, Saved::Thinner],
        }
    }
}

/// One end of a bracket.
#[derive(Clone, Copy)]
struct End {
    position: f64,
    /// How far the specified variable is above its target. It is infinite where only its sign is known.
    excess: f64,
    /// The molar volume, or NaN if the excess is infinite.
    volume: f64,
}

/// Whether neither temperature nor pressure is given, so that each point of the search is a search itself.
fn is_nested(goal: &Goal) -> bool {
    !matches!(goal[0].0, Variable::Temperature | Variable::Pressure)
}

impl Solver {
    /// Reaches the goal without a start, and says whether the limit on the number of phases applied.
    pub(super) fn solve_cold(&mut self, goal: &Goal) -> Result<bool, Failure> {
        let outcome = self.solve_ordinary(goal).and_then(|()| self.keep_to_limit(goal).ok_or(Failure::Gap));
        if outcome.is_ok() || !is_ambiguous(goal) || is_nested(goal) {
            return outcome;
        }
        let followed = self.follow(goal).and_then(|()| self.keep_to_limit(goal));
        followed.or_else(|| self.scan(goal).and_then(|()| self.keep_to_limit(goal))).ok_or(Failure::Gap)
    }

    fn solve_ordinary(&mut self, goal: &Goal) -> Result<(), Failure> {
        let (temperature, pressure) = self.estimate(goal);
        self.start_cold(temperature, pressure);
        if vapor_fraction(goal).is_none() {
            self.split.balance();
            if let Some(k) = self.split.state.fractions[..2].iter().position(|&fraction| fraction == 0.0) {
                self.split.remove(k);
            }
        }
        if self.settle(goal, Accept::Ordinary).is_some() {
            return Ok(());
        }
        self.start_cold(temperature, pressure);
        self.bisect(goal)
    }

    /// A temperature and pressure to start from.
    fn estimate(&mut self, goal: &Goal) -> (f64, f64) {
        let [(first, given), (second, target)] = *goal;
        let critical = self.evaluator.mixture().components().iter().zip(&self.split.feed);
        let typical: f64 =
            critical.filter(|(_, z)| **z > 0.0).map(|(c, z)| 0.7 * z * c.critical_temperature()).sum();
        let temperature = if first == Variable::Temperature { given } else { typical.clamp(250.0, 500.0) };
        let pressure = match (first, second) {
            (Variable::Pressure, _) => given,
            (_, Variable::Volume) => (GAS_CONSTANT * temperature / target).clamp(*PRESSURES.start(), 1e7),
            _ => 1e5,
        };
        let fraction = match (first, second) {
            (_, Variable::VaporFraction) => target,
            (Variable::Temperature, Variable::Enthalpy) => 0.5,
            _ => return (temperature, pressure),
        };

        // The secant method on ln(Σy/Σx) with estimated K-values, which is nearly straight in 1/T and ln P.
        let axis = Axis::of(goal);
        let at =
            |s: f64| if axis == Axis::Temperature { (-1.0 / s, pressure) } else { (temperature, (-s).exp()) };
        let mut excess = |s: f64| {
            let (temperature, pressure) = at(s);
            self.evaluator.mixture().estimate_ln_k(temperature, pressure, &mut self.scratch);
            let (mut vapor, mut liquid) = (0.0, 0.0);
            for (z, ln_k) in self.split.feed.iter().zip(&self.scratch) {
                let k = ln_k.clamp(-300.0, 300.0).exp();
                let x = z / (1.0 - fraction + fraction * k);
                (vapor, liquid) = (vapor + k * x, liquid + x);
            }
            (vapor / liquid).ln()
        };
        let ([mut low, mut high], mut s, width) = match axis {
            Axis::Temperature => ([-0.5, -1.0 / 3000.0], -1.0 / typical.max(3.0), 0.1 / typical),
            Axis::Pressure => ([-(1e8_f64.ln()), axis.range()[1]], -pressure.ln(), 1.0),
        };
        let mut last = (s - width, excess(s - width));
        for _ in 0..30 {
            let value = excess(s);
            *(if value < 0.0 { &mut low } else { &mut high }) = s;
            let secant = s - value * (s - last.0) / (value - last.1);
            last = (s, value);
            s = if secant >= low && secant <= high { secant } else { 0.5 * (low + high) };
            if (s - last.0).abs() < 0.02 * width {
                break;
            }
        }
        at(s)
    }

    /// The lowest and the highest critical temperature in the fluid.
    fn critical_range(&self) -> [f64; 2] {
        let present =
            self.evaluator.mixture().components().iter().zip(&self.split.feed).filter(|(_, z)| **z > 0.0);
        let critical = present.map(|(component, _)| component.critical_temperature());
        critical.fold([f64::INFINITY, 0.0], |[low, high], critical| [low.min(critical), high.max(critical)])
    }

    /// The positions to search. A vapor and a liquid coexist only within a part of those that a state may have.
    fn range(&self, goal: &Goal) -> [f64; 2] {
        let (axis, [coldest, hottest]) = (Axis::of(goal), self.critical_range());
        let [low, high] = axis.range();
        match (vapor_fraction(goal), axis) {
            (None, _) => [low, high],
            (Some(_), Axis::Temperature) => {
                [0.1 * coldest, 2.0 * hottest].map(|end| end.ln().clamp(low, high))
            }
            (Some(_), Axis::Pressure) => [-(1e9_f64.ln()), high],
        }
    }

    /// Finds the stable state at a position, and returns how far the specified variable is above its target.
    fn probe(&mut self, goal: &Goal, position: f64) -> Result<f64, Failure> {
        let axis = Axis::of(goal);
        axis.place(&mut self.split.state, position);
        let (temperature, pressure) = (self.split.state.temperature, self.split.state.pressure);
        let mut measured = goal[1];
        if is_nested(goal) {
            measured = goal[0];
            let inner = [(Variable::Temperature, temperature), goal[1]];
            if let Err(failure) =
                self.settle(&inner, Accept::Ordinary).map_or_else(|| self.solve_ordinary(&inner), Ok)
            {
                self.start_cold(temperature, pressure);
                return match failure {
                    // Too cold to have a vapor, or too hot to have a liquid that fits.
                    Failure::Beyond(1) => Ok(f64::NEG_INFINITY),
                    Failure::Beyond(_) | Failure::Gap => Ok(f64::INFINITY),
                    Failure::Diverged => Err(failure),
                };
            }
        } else {
            self.flash_from_anywhere().ok_or(Failure::Diverged)?;
        }
        self.feed.heat(self.evaluator.mixture(), temperature);
        let excess = self.feed.value(measured.0, &self.split) - measured.1;
        Ok(match measured.0 {
            // At a bubble or dew point the fraction reaches its target and stays there.
            Variable::VaporFraction if excess == 0.0 => measured.1 - 0.5,
            // No pressure makes the liquid of an activity model fit.
            Variable::Volume
                if excess > 0.0
                    && self.split.vapor().is_none()
                    && self.evaluator.mixture().settings().is_activity() =>
            {
                return Err(Failure::Beyond(0));
            }
            // Past the least enthalpy of an isotherm, the ordinary branch lies at lower pressures.
            Variable::Enthalpy
                if axis == Axis::Pressure
                    && excess > 0.0
                    && self.split.state.kinds[..self.split.state.count] != [PhaseKind::Vapor] =>
            {
                self.split.evaluate(&mut self.evaluator, Wanted::ALL);
                if self.is_ordinary(goal) { excess } else { f64::NEG_INFINITY }
            }
            _ => excess,
        })
    }

    /// Whether Newton's method is worth a try from the present state. A try that fails is dear, and one for a vapor
    /// fraction nearly always does from liquids that cannot boil, or from three phases at a distant fraction.
    fn is_promising(&mut self, goal: &Goal) -> bool {
        let Some(target) = vapor_fraction(goal) else { return true };
        let is_near = (self.feed.value(Variable::VaporFraction, &self.split) - target).abs() < 0.05;
        (self.split.state.count < 3 || is_near)
            && (self.split.vapor().is_some() || self.stability.admits_vapor(&self.split, &mut self.evaluator))
    }

    /// Steps out from the present state until the goal is bracketed, and halves the bracket.
    fn bisect(&mut self, goal: &Goal) -> Result<(), Failure> {
        let axis = Axis::of(goal);
        let (range, saved) = (self.range(goal), axis.ends());
        let (mut position, mut stride) =
            (axis.position(&self.split.state).clamp(range[0], range[1]), axis.stride());
        let (mut ends, mut detours) = ([None::<End>; 2], 0);
        for _ in 0..80 {
            let excess = match self.probe(goal, position) {
                // A state that defeats the isothermal flash need not be near the answer. The search goes back halfway
                // to a known point, on either side in turn.
                Err(Failure::Diverged) if detours < DETOURS => {
                    let known = ends[detours % 2].or(ends[1 - detours % 2]);
                    let known = known.map_or(position + 2.0 * stride, |end| end.position);
                    (position, stride) =
                        ((0.5 * (position + known)).clamp(range[0], range[1]), axis.stride());
                    detours += 1;
                    self.start_cold(self.split.state.temperature, self.split.state.pressure);
                    continue;
                }
                outcome => outcome?,
            };
            let side = usize::from(excess > 0.0);
            let volume =
                if excess.is_finite() { self.feed.value(Variable::Volume, &self.split) } else { f64::NAN };
            ends[side] = Some(End { position, excess, volume });
            self.save(saved[side]);
            if excess.is_finite() && self.is_promising(goal) && self.settle(goal, Accept::Ordinary).is_some()
            {
                return Ok(());
            }
            position = if let [Some(low), Some(high)] = ends {
                let width = (high.position - low.position) / axis.stride();
                let lever = if (high.excess - low.excess).is_finite() {
                    low.excess / (low.excess - high.excess)
                } else {
                    0.5
                };
                if width < 0.3 && !is_nested(goal) && self.straddle(goal, saved, lever).is_some() {
                    return Ok(());
                }
                // A fraction that jumps while the volume does not marks a change of label, and not of phase.
                let relabels =
                    vapor_fraction(goal).is_some() && (high.volume / low.volume - 1.0).abs() < 1e-3;
                // Nor is the edge of the range in which the inner search succeeds worth locating exactly.
                if width < if relabels || (high.volume + low.volume).is_nan() { 1e-3 } else { 2e-14 } {
                    return Err(Failure::Gap);
                }
                0.5 * (low.position + high.position)
            } else if position == range[1 - side] {
                return Err(Failure::Beyond(1 - side));
            } else {
                stride *= 1.6;
                (position + if side == 0 { stride } else { -stride }).clamp(range[0], range[1])
            };
            self.restore(saved[side]);
        }
        Err(Failure::Diverged)
    }

    /// Tries Newton's method with the phases of both ends of a bracket together. That finds the states that no
    /// isothermal flash returns: a boiling pure fluid or azeotrope, and three phases of two components.
    fn straddle(&mut self, goal: &Goal, saved: [Saved; 2], lever: f64) -> Option<()> {
        let bulk = |end: usize| {
            let state = &self.saved[saved[end] as usize];
            state.fractions[..state.count].iter().filter(|&&fraction| fraction > TRACE).count()
        };
        let richer = usize::from(bulk(1) > bulk(0));
        let weight = if richer == 0 { lever } else { 1.0 - lever };
        self.restore_bulk(saved[1 - richer]);
        self.save(Saved::Best);
        self.restore_bulk(saved[richer]);

        // Each phase of the other end joins its like, but for the one that is least like any.
        let (count, split, other) =
            (self.split.state.count, &mut self.split, &self.saved[Saved::Best as usize]);
        let mut likes = [(0, 0.0); SLOTS];
        for (l, like) in likes[..other.count].iter_mut().enumerate() {
            let mut unlikeness = |k: usize| {
                for (i, gap) in self.scratch.iter_mut().enumerate() {
                    *gap = (other.ln_pulls[l][i] - split.state.ln_pulls[k][i]).abs();
                }
                dot(&self.scratch, &split.feed) + f64::from(other.kinds[l] != split.state.kinds[k])
            };
            *like = (0..count).map(|k| (k, unlikeness(k))).min_by(|a, b| a.1.total_cmp(&b.1))?;
        }
        let new = (0..other.count).max_by(|&a, &b| likes[a].1.total_cmp(&likes[b].1))?;
        if count == SLOTS {
            return None;
        }
        split.state.fractions.iter_mut().for_each(|fraction| *fraction *= 1.0 - weight);
        for l in (0..other.count).filter(|&l| l != new) {
            split.state.fractions[likes[l].0] += weight * other.fractions[l];
        }
        split.state.push(
            other.kinds[new],
            weight * other.fractions[new],
            other.ln_pulls[new].iter().copied(),
        );
        normalize(&mut split.state.fractions[..=count]);
        self.settle(goal, Accept::Ordinary)
    }

    /// Restores a state without the phases that traces form, which would dissolve in a new bulk phase.
    fn restore_bulk(&mut self, place: Saved) {
        self.restore(place);
        self.split.divide();
        self.split.evaluate(&mut self.evaluator, Wanted::FUGACITY);
        self.split.substitute();
        for k in (0..self.split.state.count).rev() {
            if self.split.state.fractions[k] <= TRACE {
                self.split.remove(k);
            }
        }
    }

    /// Follows a line of constant vapor fraction up from a lower pressure or temperature. Near a critical point or
    /// the top of an envelope, the two-phase range is too narrow for bisection to hit.
    fn follow(&mut self, goal: &Goal) -> Option<()> {
        vapor_fraction(goal)?;
        let (variable, target) = goal[0];
        let isobaric = variable == Variable::Pressure;
        let at = |value: f64| [(variable, value), goal[1]];
        let factor: f64 = if isobaric { 0.6 } else { 0.9 };
        let mut starts = [1, 2, 4].into_iter().map(|power| target * factor.powi(power));
        let mut reached =
            starts.find(|&value| variable.check(value).is_ok() && self.solve_ordinary(&at(value)).is_ok())?;
        let mut stride = 0.3 * (target - reached);
        for _ in 0..100 {
            self.save(Saved::Reached);
            let next = target.min(reached + stride);
            *(if isobaric { &mut self.split.state.pressure } else { &mut self.split.state.temperature }) =
                next;
            if self.settle(&at(next), Accept::Ordinary).is_some() {
                if next == target {
                    return Some(());
                }
                (reached, stride) = (next, 1.3 * stride);
            } else if stride > 1e-5 * target {
                self.restore(Saved::Reached);
                stride = 0.4 * (next - reached);
            } else {
                break;
            }
        }
        None
    }

    /// Tries Newton's method from states all along the axis, for a solution on any branch.
    fn scan(&mut self, goal: &Goal) -> Option<()> {
        let axis = Axis::of(goal);
        let [coldest, hottest] = self.critical_range();
        let [first, last] = match axis {
            Axis::Temperature => {
                [1.1 * hottest, (0.12 * hottest).min(0.7 * coldest)].map(|end| end.max(1.0).ln())
            }
            Axis::Pressure => [-(1e4_f64.ln()), -(1e9_f64.ln())],
        };
        let mut before = None;
        let spacing = if axis == Axis::Temperature { 0.047 } else { 0.245 };
        for position in (0..=((first - last) / spacing).ceil() as i32)
            .map(|point| (first - spacing * f64::from(point)).max(last))
        {
            let Continue(here) = self.try_from(goal, position) else { return Some(()) };
            // A solution may hide between two points that differ.
            if let Some((mut known, there)) =
                before.replace((position, here)).filter(|&(_, there)| there != here)
            {
                let mut other = position;
                for _ in 0..14 {
                    let middle = 0.5 * (known + other);
                    let Continue(found) = self.try_from(goal, middle) else { return Some(()) };
                    *(if found == there { &mut known } else { &mut other }) = middle;
                }
            }
        }
        None
    }

    /// Tries Newton's method from the stable state at a position. If that does not reach the goal, returns the
    /// number of phases there, and whether the specified variable is above its target.
    fn try_from(&mut self, goal: &Goal, position: f64) -> ControlFlow<(), Option<(usize, bool)>> {
        let state = &mut self.split.state;
        (state.temperature, state.pressure) = (goal[0].1, goal[0].1);
        Axis::of(goal).place(state, position);
        if self.flash_cold(self.split.state.temperature, self.split.state.pressure).is_none() {
            return Continue(None);
        }
        self.feed.heat(self.evaluator.mixture(), self.split.state.temperature);
        let (count, value) = (self.split.state.count, self.feed.value(goal[1].0, &self.split));
        // A range of two phases may be narrower than the grid, but a bubble is easily found from the liquid.
        let is_all_vapor = count == 1 && vapor_fraction(goal).is_some() && value > 0.0;
        if !is_all_vapor && self.is_promising(goal) && self.settle(goal, Accept::Stable).is_some() {
            Break(())
        } else {
            Continue(Some((count, value > goal[1].1)))
        }
    }
}
