//! The course of one stage.

use serde::{Deserialize, Serialize};

use super::plan::StageSlots;
use crate::Stage;

/// The variables and parameters of a stage's model over time.
///
/// Each interval has a point at its start and one at its end. So the time of a node appears twice, with the
/// values before and after any jump, and a line through the points shows the controls as they are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    stage: String,
    names: Vec<String>,
    times: Vec<f64>,
    points: Vec<Vec<f64>>,
    controls: Vec<(String, Vec<f64>)>,
}

impl Trajectory {
    pub(super) fn new(stage: &Stage) -> Self {
        let variables = stage.model.variables();
        let entries = variables.layout().entries().chain(variables.parameter_layout().entries());
        Self {
            stage: stage.name.clone(),
            names: entries.map(|entry| entry.name().to_owned()).collect(),
            times: Vec::new(),
            points: Vec::new(),
            controls: stage.controls.iter().map(|(control, _)| (control.name.clone(), Vec::new())).collect(),
        }
    }

    pub(super) fn at_nodes(stage: &Stage, slots: &StageSlots, values: &[f64]) -> Self {
        let mut trajectory = Self::new(stage);
        for (number, interval) in slots.intervals.iter().enumerate() {
            for (fraction, node) in [(0.0, &interval.start[..]), (1.0, &interval.end[..interval.start.len()])]
            {
                trajectory.push(slots, number, fraction, values, node.iter().map(|&slot| values[slot]));
            }
        }
        trajectory
    }

    /// Adds the point at a `fraction` of an interval.
    pub(super) fn push(
        &mut self,
        slots: &StageSlots,
        number: usize,
        fraction: f64,
        values: &[f64],
        variables: impl Iterator<Item = f64>,
    ) {
        let between = |start: f64, end: f64| {
            if start == end { start } else { (1.0 - fraction) * start + fraction * end }
        };
        let interval = &slots.intervals[number];
        let mut point: Vec<_> = variables.chain(slots.template.parameters.iter().copied()).collect();
        for (&k, &[start, end]) in slots.parameters.iter().zip(&interval.parameters) {
            point[interval.start.len() + k] = between(values[start], values[end]);
        }
        point.truncate(self.names.len());
        self.points.push(point);
        self.times.push(
            values[slots.start_time]
                + values[slots.duration] * between(slots.fractions[number], slots.fractions[number + 1]),
        );
        for ((_, control), &[start, end]) in
            self.controls.iter_mut().zip(&interval.parameters).filter(|_| fraction == 0.0)
        {
            control.extend(
                (number == 0 && start != end).then_some(values[start]).into_iter().chain([values[end]]),
            );
        }
    }

    /// The point at the start of one of `count` intervals.
    pub(super) fn start_of(&self, number: usize, count: usize) -> Option<&[f64]> {
        self.points.get(number * (self.points.len() / count)).map(Vec::as_slice)
    }

    /// The name of the stage.
    pub fn stage(&self) -> &str {
        &self.stage
    }

    /// The names of the model's variables, and then of its parameters.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The time of each point.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The values of a variable or parameter at those times, if the model has one of this name.
    pub fn values(&self, name: &str) -> Option<Vec<f64>> {
        let column = self.names.iter().position(|known| known == name)?;
        self.points.iter().map(|point| point.get(column).copied()).collect()
    }

    /// The name of each control with its values: one for each interval, or for a linear control each node.
    pub fn controls(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        self.controls.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }
}
