//! Ways to a solution that is too far for Newton's method.

use thermo_core::Derivatives;

use super::Solver;
use super::newton::Limits;
use crate::Error;
use crate::library::column::mesh::{LIQUID, Mesh, Target};

/// The factorizations that one path may take.
const BUDGET: usize = 250;
/// The shortest step of a continuation, as a share of the way.
const SHORTEST: f64 = 1e-4;

/// How many equilibrium stages all trays together are worth when a column starts to sharpen.
const FIRST_STAGES: f64 = 2.0;

/// What a stage stores during a step in time: `rate * (values[place] - start)` is missing from the balance `row`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Accumulation {
    pub(super) row: usize,
    pub(super) place: usize,
    pub(super) rate: f64,
    pub(super) start: f64,
}

impl Solver<'_> {
    /// Gives each stage a liquid holdup and lets the column settle, by implicit Euler steps that grow without bound
    /// (Ketchum, Chem. Eng. Sci. 34, 1979). Time is counted in residence times of a stage.
    pub(super) fn relax(&mut self, targets: &[Target]) -> Result<(), Error> {
        let outcome = self.step_in_time(targets);
        self.scratch.accumulation.clear();
        outcome
    }

    fn step_in_time(&mut self, targets: &[Target]) -> Result<(), Error> {
        let (first, mut start) = (self.factorizations, self.values.clone());
        let (mut duration, mut started, mut failures) = (1.0_f64, false, 0);
        loop {
            let before = self.factorizations;
            self.hold_up(duration)?;
            // The first step must also find the flows and temperatures.
            let limits = match started {
                true => Limits::ROUGH,
                false => Limits::FIRST,
            };
            let outcome = self.newton(targets, limits, false).and_then(|()| self.evaluate(Derivatives::None));
            match outcome {
                Ok(()) => {
                    let change = self.largest_change(&start);
                    start.copy_from_slice(self.values);
                    if change < 0.03 && duration > self.mesh.stages as f64 {
                        self.scratch.accumulation.clear();
                        if self.newton(targets, Limits { factorizations: 4, ..Limits::FINAL }, false).is_ok()
                        {
                            return Ok(());
                        }
                        self.values.copy_from_slice(&start);
                    }
                    let easy = self.factorizations - before <= 2 || change < 0.03;
                    duration *= if failures > 0 {
                        1.5
                    } else if easy {
                        6.0
                    } else {
                        2.5
                    };
                    (started, failures) = (true, 0);
                }
                Err(error) => {
                    (duration, failures) = (0.25 * duration, failures + 1);
                    if duration < if started { 1e-3 } else { 0.05 } {
                        return Err(error);
                    }
                    self.values.copy_from_slice(&start);
                }
            }
            if self.factorizations - first > BUDGET + 8 * self.mesh.stages {
                return Err(Error::Failed("it does not settle".into()));
            }
        }
    }

    /// Sets up the accumulation terms of one step from the current values.
    fn hold_up(&mut self, duration: f64) -> Result<(), Error> {
        self.evaluate(Derivatives::State)?;
        let (mesh, scratch) = (self.mesh, &mut *self.scratch);
        scratch.accumulation.clear();
        for stage in 0..mesh.stages {
            let rate = mesh.throughput(self.values, stage) / duration;
            let enthalpies = &scratch.properties.phase(stage, LIQUID).enthalpy_slopes[2..];
            for (place, enthalpy) in mesh.fractions(stage, LIQUID).zip(enthalpies) {
                let material = Accumulation { row: place, place, rate, start: self.values[place] };
                let heat = Accumulation { row: mesh.temperature(stage), rate: rate * enthalpy, ..material };
                scratch.accumulation.extend([material, heat]);
            }
        }
        Ok(())
    }

    /// The most that a liquid mole fraction has changed since `start`.
    fn largest_change(&self, start: &[f64]) -> f64 {
        let places = (0..self.mesh.stages).flat_map(|stage| self.mesh.fractions(stage, LIQUID));
        places.map(|place| (self.values[place] - start[place]).abs()).fold(0.0, f64::max)
    }

    /// Takes a solved column to `targets` by moving their levels there step by step. If it gets stuck, it returns
    /// `false`, and the values are the last solution on the way.
    pub(super) fn steer(&mut self, targets: &[Target]) -> bool {
        let origins: Vec<_> =
            targets.iter().map(|target| self.mesh.reached(self.values, target.measure)).collect();
        self.follow(1.0, |_, share| {
            origins.iter().zip(targets).map(|(origin, target)| origin.toward(target.level, share)).collect()
        })
    }

    /// Solves a filled column by starting with trays that do next to nothing, and raising their efficiencies (Müller,
    /// thesis, ETH Zürich, 1979). Composition fronts then sharpen where they are, and need not travel.
    pub(super) fn sharpen(&mut self, targets: &[Target]) -> bool {
        let (real, known) = (self.mesh, self.values.len());
        // Murphree's definition makes no sense of a poor tray that has a feed or a duty.
        let is_plain = |stage: &usize| real.feeds.iter().chain(&real.duties).all(|fed| fed.0 != *stage);
        let trays: Vec<usize> = (0..real.last()).filter(is_plain).collect();
        let mut mesh = Mesh { inputs: real.inputs + trays.len(), ..real.clone() };
        trays.iter().zip(known..).for_each(|(&stage, place)| mesh.efficiencies[stage] = Some(place));

        let poorest = (FIRST_STAGES / trays.len() as f64).min(0.2);
        let set_efficiencies = |values: &mut Vec<f64>, share: f64| {
            values.truncate(known);
            for &stage in &trays {
                values.push(real.efficiency(values, stage) * poorest.powf(1.0 - share));
            }
            targets.to_vec()
        };
        set_efficiencies(self.values, 0.0);
        let (values, scratch, thermo) = (&mut *self.values, &mut *self.scratch, &mut *self.thermo);
        let mut poor = Solver {
            mesh: &mesh,
            matrix: self.matrix,
            failures: self.failures,
            values,
            scratch,
            thermo,
            factorizations: 0,
        };
        let solved = poor.newton(targets, Limits::FIRST, false).is_ok() && poor.follow(0.2, set_efficiencies);
        self.factorizations += poor.factorizations;
        self.values.truncate(known);
        solved
    }

    /// Follows the solution as `arrange` changes the values and the targets with the share of the way.
    fn follow(&mut self, mut stride: f64, arrange: impl Fn(&mut Vec<f64>, f64) -> Vec<Target>) -> bool {
        let (first, mut solved) = (self.factorizations, self.values.clone());
        let (mut covered, mut failed) = (0.0, false);
        while stride > SHORTEST && self.factorizations - first < BUDGET && self.internal_flow() < 1e3 {
            let (share, before) = ((covered + stride).min(1.0), self.factorizations);
            let targets = arrange(self.values, share);
            let near = self.newton(&targets, Limits { factorizations: 6, ..Limits::ROUGH }, false).is_ok();
            if near && share < 1.0 && self.evaluate(Derivatives::None).is_ok() {
                solved.copy_from_slice(self.values);
                stride *= if failed || self.factorizations - before > 3 { 1.2 } else { 2.5 };
                (covered, failed) = (share, false);
            } else if near && share == 1.0 && self.finish(&targets).is_ok() {
                return true;
            } else {
                self.values.copy_from_slice(&solved);
                (stride, failed) = (0.3 * (share - covered), true);
            }
        }
        false
    }
}
