//! Meeting design specifications.
//!
//! A method that can solves them together with the tears. If it cannot, or fails, the recycle is converged at each
//! trial value of the parameters: first along Newton's direction, and then by searching each one's whole range.

use super::converge::Halt;
use super::{Point, Recycle, Tear};
use crate::{DesignSpec, Error, Method, Shortfall};

/// The tolerance to which the recycle is converged before the parameters start to move with it.
const ROUGH_TOLERANCE: f64 = 1e-2;
/// The number of equal parts in which a range is searched for a change of sign.
const SEARCH_PARTS: usize = 12;
const MOST_SEARCHES: usize = 8;
const MOST_NEWTON_STEPS: usize = 20;
const MOST_STEPS: usize = 100;
/// The golden sections that look for a peak between two samples.
const PEAK_STEPS: usize = 16;

/// A value of a varied parameter, and how far the result is above its target there.
type Sample = (f64, f64);

impl Recycle<'_> {
    /// Converges tears and design specifications from the computed point.
    pub(super) fn meet_specs(&mut self, method: &dyn Method, is_warm: bool) -> Result<(), Halt> {
        let tolerance = self.job.run.solver.tolerance;
        let mut anchor = Point::default();
        anchor.copy(&self.point);
        if !is_warm && tolerate(self.converge(method, ROUGH_TOLERANCE, false))? {
            anchor.copy(&self.point);
        } else {
            self.point.copy(&anchor);
        }
        if method.meets_specs() && tolerate(self.converge(method, tolerance, true))? {
            return Ok(());
        }
        self.point.copy(&anchor);
        let mut is_settled = tolerate(self.converge(method, tolerance, false))?;
        for _ in 0..MOST_SEARCHES {
            if is_settled && self.descend(method, &mut anchor)? {
                return Ok(());
            }
            let (mut misses, mut has_moved) = (Vec::new(), false);
            for spec in self.structure.specs() {
                let before = anchor.guess[spec.places.start];
                misses.extend(self.search(method, spec, &mut anchor)?.map(|closest| (spec, closest)));
                has_moved |= (anchor.guess[spec.places.start] - before).abs() > 1e-4 * before.abs();
            }
            is_settled = true;
            let is_alone = self.structure.specs().count() == 1;
            match misses.first() {
                Some(&(spec, closest)) if is_alone || !has_moved => {
                    return Err(Halt::Error(self.out_of_reach(spec, closest)));
                }
                None if !has_moved => break,
                _ => {}
            }
        }
        match self.descend(method, &mut anchor)? {
            true => Ok(()),
            false => Err(Halt::Limit(
                "the design specifications cannot be met; a result may jump past its target".into(),
            )),
        }
    }

    /// Newton's method on the parameters, with the recycle converged at each. Leaves the best point in `anchor`.
    fn descend(&mut self, method: &dyn Method, anchor: &mut Point) -> Result<bool, Halt> {
        let tolerance = self.job.run.solver.tolerance;
        anchor.copy(&self.point);
        'steps: for _ in 0..MOST_NEWTON_STEPS {
            self.specs_move = true;
            self.accept();
            self.record(method.name());
            let deviation = self.deviation();
            if self.is_converged()? {
                return Ok(true);
            }
            self.count_iteration()?;
            let linearized = self.linearize().and_then(|()| self.factor(0.0)).map_err(Halt::from);
            let Some(step) = tolerate(linearized)?.then(|| self.correction()).flatten() else { break };
            let longest = self.longest(&step);
            for length in
                [1.0, 0.4, 0.1].map(|share| share * longest).into_iter().filter(|&length| length > 0.0)
            {
                let moved = self.try_step(&step, length).map_err(Halt::from);
                if tolerate(moved.and_then(|()| self.converge(method, tolerance, false)))?
                    && self.deviation() < (1.0 - 0.1 * length) * deviation
                {
                    anchor.copy(&self.point);
                    continue 'steps;
                }
                self.return_to(anchor);
            }
            break;
        }
        self.return_to(anchor);
        // On a plateau there is no Newton step, and any value that gives the target will do.
        Ok(self.structure.specs().all(|spec| self.is_on_target(spec)))
    }

    /// Searches one parameter's range for its target, and moves `anchor` there. If there is no such value, moves it
    /// to the closest and returns that.
    fn search(
        &mut self,
        method: &dyn Method,
        spec: &Tear,
        anchor: &mut Point,
    ) -> Result<Option<Sample>, Halt> {
        let ([lower, upper], start) = (spec.link.spec.unwrap_or_default(), anchor.guess[spec.places.start]);
        let grid = (0..SEARCH_PARTS)
            .map(|part| lower + (upper - lower) * part as f64 / SEARCH_PARTS as f64)
            .chain([upper]);
        let mut values: Vec<_> = grid.chain([start]).collect();
        values.sort_by(|a, b| (a - start).abs().total_cmp(&(b - start).abs()));
        values.dedup();
        // Outwards from the start, so that the nearest solution is found.
        let (mut samples, mut refusal) = (Vec::new(), None);
        for &value in &values {
            match self.explore(method, spec, value, anchor, &mut samples) {
                Ok(true) => return Ok(None),
                Ok(false) => {}
                Err(halt @ (Halt::Failed(_) | Halt::Refused(_))) => refusal = refusal.or(Some(halt)),
                Err(halt) => return Err(halt),
            }
        }
        // The result may reach its target in a peak beside the closest sample, or on the way to a value that failed.
        let closest = |samples: &[Sample]| {
            (0..samples.len()).min_by(|&a, &b| samples[a].1.abs().total_cmp(&samples[b].1.abs()))
        };
        for _ in 0..PEAK_STEPS {
            let Some(best) = closest(&samples) else { break };
            let offsets = values.iter().map(|value| value - samples[best].0);
            let below = offsets.clone().filter(|&offset| offset < 0.0).reduce(f64::max).unwrap_or(0.0);
            let above = offsets.filter(|&offset| offset > 0.0).reduce(f64::min).unwrap_or(0.0);
            let value = samples[best].0 + 0.382 * if above > -below { above } else { below };
            values.push(value);
            match self.explore(method, spec, value, anchor, &mut samples) {
                Ok(true) => return Ok(None),
                Ok(false) | Err(Halt::Failed(_) | Halt::Refused(_)) => {}
                Err(halt) => return Err(halt),
            }
        }
        match closest(&samples) {
            Some(best) => self.sample(method, spec, samples[best].0, anchor).map(Some),
            None => Err(refusal.unwrap_or_else(|| Halt::Failed("no value could be computed".into()))),
        }
    }

    /// Adds a sample to those in rising order. If the target is there or next to it, goes there and tells so.
    fn explore(
        &mut self,
        method: &dyn Method,
        spec: &Tear,
        value: f64,
        anchor: &mut Point,
        samples: &mut Vec<Sample>,
    ) -> Result<bool, Halt> {
        let (sample, at) =
            (self.sample(method, spec, value, anchor)?, samples.partition_point(|other| other.0 < value));
        if self.is_on_target(spec) {
            return Ok(true);
        }
        let neighbors = &samples[at.saturating_sub(1)..(at + 1).min(samples.len())];
        if let Some(&other) = neighbors.iter().find(|other| other.1 * sample.1 < 0.0) {
            return self.close_in(method, spec, [other, sample], anchor).map(|()| true);
        }
        samples.insert(at, sample);
        Ok(false)
    }

    /// Whether a result is within the tolerance of its target at the computed point.
    fn is_on_target(&self, spec: &Tear) -> bool {
        self.point.image[spec.places.start].abs() <= self.tolerance * self.target(spec).abs()
    }

    fn target(&self, spec: &Tear) -> f64 {
        self.point.states[spec.from].read().parameters().values()[0]
    }

    /// Narrows a bracket by the Illinois method (Dowell and Jarratt, BIT 11, 1971), with a bisection now and then.
    fn close_in(
        &mut self,
        method: &dyn Method,
        spec: &Tear,
        bracket: [Sample; 2],
        anchor: &mut Point,
    ) -> Result<(), Halt> {
        let [mut old, mut new] = bracket;
        for step in 1..=MOST_STEPS {
            if new.1 == 0.0 || (new.0 - old.0).abs() <= 0.1 * self.tolerance * self.scales[spec.places.start]
            {
                break;
            }
            let share = if step % 4 == 0 { 0.5 } else { new.1 / (new.1 - old.1) };
            let sample = self.sample(method, spec, new.0 + share * (old.0 - new.0), anchor)?;
            old = if sample.1 * new.1 < 0.0 { new } else { (old.0, 0.5 * old.1) };
            new = sample;
        }
        Ok(())
    }

    /// Converges the recycle with one parameter at `value`, and moves `anchor` there if that succeeds.
    fn sample(
        &mut self,
        method: &dyn Method,
        spec: &Tear,
        value: f64,
        anchor: &mut Point,
    ) -> Result<Sample, Halt> {
        self.count_iteration()?;
        self.point.copy(anchor);
        self.point.guess[spec.places.start] = value;
        self.job.first_pass(self.structure, &mut self.point)?;
        self.converge(method, self.job.run.solver.tolerance, false)?;
        anchor.copy(&self.point);
        Ok((value, self.point.image[spec.places.start]))
    }

    fn return_to(&mut self, anchor: &Point) {
        self.point.copy(anchor);
        self.specs_move = true;
        self.accept();
    }

    /// How far the results are from their targets together, each relative to its target.
    fn deviation(&self) -> f64 {
        let relative = |spec: &Tear| {
            let [lower, upper] = spec.link.spec.unwrap_or_default();
            self.point.image[spec.places.start] * spec.spec_gain / (upper - lower)
        };
        self.structure.specs().map(relative).fold(0.0, f64::hypot)
    }

    fn out_of_reach(&self, spec: &Tear, (varied, deviation): Sample) -> Error {
        let (node, target) = (self.job.node(spec.from), self.target(spec));
        let definition = self.job.flowsheet.specs().iter().find(|(name, _)| name == node.name());
        let (vary, measured) = definition.map(|(_, spec)| (&*spec.vary, &*spec.target)).unwrap_or_default();
        let quantities = [spec.other(0), node.block().parameters().quantity_at(0)];
        Error::OutOfReach(Box::new(Shortfall {
            name: node.name().into(),
            spec: DesignSpec::new(vary, spec.link.spec.unwrap_or_default(), measured, target),
            dimensions: quantities
                .map(|quantity| quantity.map(|quantity| quantity.dimension()).unwrap_or_default()),
            closest: target + deviation,
            varied,
            at_bound: spec.link.spec.is_some_and(|bounds| bounds.contains(&varied)),
        }))
    }
}

/// Whether something succeeded that may fail without ending the attempt.
fn tolerate(outcome: Result<(), Halt>) -> Result<bool, Halt> {
    match outcome {
        Ok(()) => Ok(true),
        Err(Halt::Failed(_) | Halt::Refused(_)) => Ok(false),
        Err(halt) => Err(halt),
    }
}
