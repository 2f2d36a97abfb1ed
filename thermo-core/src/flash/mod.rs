//! Phase equilibrium.
//!
//! A flash iterates on a `split` of the feed. At a given temperature and pressure, `two_phase` and `isothermal`
//! descend on its Gibbs energy, and `stability` looks for one more phase. For any other specification, `newton` tries
//! all equations at once, and `bracket` falls back on isothermal flashes. `linear` serves these and `sensitivity`.

mod bracket;
mod clearance;
mod equilibrium;
mod fractions;
mod isothermal;
mod kernel;
mod limit;
mod linear;
mod newton;
mod report;
mod sensitivity;
mod spec;
mod split;
mod stability;
mod totals;
mod trend;
mod trial;
mod two_phase;
mod workspace;

pub use equilibrium::{Equilibrium, Phase};
pub use sensitivity::Sensitivity;
pub use spec::Spec;
pub(crate) use spec::Variable;
pub use workspace::Workspace;

use self::clearance::Clearance;
use self::equilibrium::Summary;
use self::linear::Linear;
use self::newton::{Accept, is_ambiguous};
use self::sensitivity::Partials;
use self::spec::Goal;
use self::split::{SLOTS, Split, State};
use self::stability::Stability;
use self::totals::Feed;
use self::trend::Predictor;
use self::two_phase::TwoPhase;
use self::workspace::Evaluator;
use crate::linalg::{dot, normalize};
use crate::{Error, Mixture, PhaseKind, REFERENCE_PRESSURE, Wanted};

impl Mixture {
    /// The stable state of `amounts` of the components, in any unit, that meets `spec`.
    ///
    /// # Errors
    /// [`Error::InvalidState`] for an impossible value or amount, [`Error::NoSolution`] if no state meets the
    /// specification, and [`Error::NotConverged`] if the model gives no usable values on the way.
    pub fn flash(&self, spec: Spec, amounts: &[f64]) -> Result<Equilibrium, Error> {
        let mut equilibrium = Equilibrium::default();
        self.flash_into(spec, amounts, &mut equilibrium, &mut Workspace::default())?;
        Ok(equilibrium)
    }

    /// As [`flash`](Self::flash), starting from what `equilibrium` holds, if that is a state of this mixture. The
    /// start changes the time taken, and the answer only by rounding. Nothing is allocated once `equilibrium` and
    /// `workspace` have been used.
    ///
    /// # Errors
    /// As [`flash`](Self::flash). `equilibrium` is then left as it was.
    pub fn flash_into(
        &self,
        spec: Spec,
        amounts: &[f64],
        equilibrium: &mut Equilibrium,
        workspace: &mut Workspace,
    ) -> Result<(), Error> {
        let goal = spec.goal();
        goal.iter().try_for_each(|&(variable, value)| variable.check(value))?;
        let total = self.total(amounts)?;
        let solver = workspace.solver(self);
        solver.feed.set(self, amounts, total, &mut solver.split.feed);
        // Where several states may meet the specification, a start would choose among them.
        let start = Some(&*equilibrium).filter(|start| start.is_of(self) && !is_ambiguous(&goal));
        let limited =
            solver.solve(&goal, start).map_err(|failure| failure.into_error(spec, &solver.split.state))?;
        solver.store(equilibrium);
        solver.predictor.record(equilibrium);
        equilibrium.limited = limited;
        Ok(())
    }
}

/// A scaled residual below this is as small as it can be made.
const ROUNDING: f64 = 1e-13;

/// Whether an iteration has reached rounding, given its scaled residual and the one before.
fn converged(miss: f64, last: f64) -> bool {
    miss < ROUNDING || (miss < 1e-10 && miss > 0.5 * last)
}

/// Whether a scaled residual is all rounding, or else the last step hardly moved the fractions. Beside a critical
/// point, a residual of 1e-10 stalls while a phase still has a long way to grow.
fn is_at_rest(miss: f64, fractions: &[f64], before: &[f64]) -> bool {
    miss < ROUNDING || fractions.iter().zip(before).all(|(now, before)| (now - before).abs() <= 1e-4 * now)
}

/// Why a flash found no answer.
#[derive(Clone, Copy, Debug)]
enum Failure {
    /// The target lies beyond the cold or dense end of the search (0), or the other (1).
    Beyond(usize),
    /// The specified variable passes its target without taking it.
    Gap,
    Diverged,
}

impl Failure {
    fn into_error(self, spec: Spec, last: &State) -> Error {
        let reason = match (self, spec) {
            (Self::Diverged, _) | (Self::Gap, Spec::Tp(..) | Spec::Ph(..) | Spec::Ps(..)) => {
                return Error::NotConverged { spec, temperature: last.temperature, pressure: last.pressure };
            }
            (_, Spec::Pvf(..)) => {
                "vapor and liquid do not coexist in that ratio at this pressure, which may be above the cricondenbar"
            }
            (_, Spec::Tvf(..)) => {
                "vapor and liquid do not coexist in that ratio at this temperature, which may be above the cricondentherm"
            }
            (_, Spec::Hvf(..)) => {
                "vapor and liquid in that ratio do not have that enthalpy at any temperature"
            }
            (_, Spec::Th(..)) => "no pressure gives that enthalpy at this temperature",
            (Self::Beyond(1), Spec::Tv(..)) => "the pressure would be below 1e-50 Pa",
            (_, Spec::Tv(..)) => "the fluid does not fit into that volume at any pressure",
            (_, Spec::Uv(..)) => "no temperature from 1 to 1e5 K gives that energy in that volume",
            (Self::Beyond(0), _) => "the temperature would be below 1 K",
            (_, _) => "the temperature would be above 1e5 K",
        };
        Error::NoSolution { spec, reason }
    }
}

/// The states that the methods put aside, each in a place of its own since the methods call each other.
#[derive(Clone, Copy)]
enum Saved {
    Step,
    Stable,
    Crowded,
    Best,
    Colder,
    Hotter,
    Denser,
    Thinner,
    Reached,
}

/// Everything that a flash works on. Its methods are spread over this module by the job they do.
struct Solver {
    evaluator: Evaluator,
    feed: Feed,
    split: Split,
    linear: Linear,
    two_phase: TwoPhase,
    predictor: Predictor,
    clearance: Clearance,
    stability: Stability,
    partials: Partials,
    saved: [State; Saved::Reached as usize + 1],
    /// The change of each ln K, by phase.
    step: Vec<f64>,
    /// The change that successive substitution would make.
    lack: Vec<f64>,
    /// These two have one number for each component.
    scratch: Vec<f64>,
    spare: Vec<f64>,
}

impl Solver {
    fn new(mixture: &Mixture) -> Self {
        let mut solver = Self {
            evaluator: Evaluator::new(mixture),
            feed: Feed::default(),
            split: Split::default(),
            linear: Linear::default(),
            two_phase: TwoPhase::default(),
            predictor: Predictor::default(),
            clearance: Clearance::default(),
            stability: Stability::default(),
            partials: Partials::default(),
            saved: Default::default(),
            step: Vec::new(),
            lack: Vec::new(),
            scratch: Vec::new(),
            spare: Vec::new(),
        };
        solver.resize();
        solver
    }

    fn resize(&mut self) {
        let n = self.evaluator.mixture().len();
        self.split.resize(n);
        self.stability.resize(n);
        self.predictor.resize(n);
        self.clearance.reserve(n);
        self.scratch.resize(n, 0.0);
        self.spare.resize(n, 0.0);
    }

    /// Looks for a phase that the present equilibrium lacks, and returns its tangent plane distance.
    fn find_phase(&mut self) -> Option<f64> {
        if self.feed.fluid == 0.0 || self.split.state.count == SLOTS || self.clearance.covers(&self.split) {
            return None;
        }
        if self.split.evaluated != Wanted::ALL {
            self.split.evaluate(&mut self.evaluator, Wanted::ALL);
        }
        self.stability.search(&self.split, &mut self.evaluator, &mut self.clearance)
    }

    fn save(&mut self, place: Saved) {
        self.saved[place as usize].copy_from(&self.split.state);
    }

    fn restore(&mut self, place: Saved) {
        self.split.state.copy_from(&self.saved[place as usize]);
    }

    /// Finds the state, and says whether the limit on the number of phases applied.
    fn solve(&mut self, goal: &Goal, start: Option<&Equilibrium>) -> Result<bool, Failure> {
        let [(first, given), (second, target)] = *goal;
        if second == Variable::VaporFraction && self.feed.fluid == 0.0 {
            return Err(Failure::Gap);
        }
        self.clearance.revoke();
        self.predictor.forget();
        if let Some(start) = start {
            self.load(start);
            self.clearance.copy_from(&start.clearance);
            for &(variable, value) in goal {
                match variable {
                    Variable::Temperature => self.split.state.temperature = value,
                    Variable::Pressure => self.split.state.pressure = value,
                    _ => {}
                }
            }
        }
        let found = match ((first, second), start) {
            ((Variable::Temperature, Variable::Pressure), Some(start)) => {
                self.predictor.predict(start, &self.feed.composition, &mut self.split);
                self.flash_from_anywhere()
            }
            ((Variable::Temperature, Variable::Pressure), None) => self.flash_cold(given, target),
            (_, Some(_)) if self.settle(goal, Accept::Ordinary).is_some() => Some(()),
            _ => return self.solve_cold(goal),
        };
        found.and_then(|()| self.keep_to_limit(goal)).ok_or(Failure::Diverged)
    }

    /// Takes the temperature, the pressure and the fluid phases of an equilibrium.
    fn load(&mut self, from: &Equilibrium) {
        let state = &mut self.split.state;
        (state.temperature, state.pressure, state.count) = (from.temperature(), from.pressure(), 0);
        for phase in from.fluids() {
            state.push(phase.kind(), phase.fraction(), phase.ln_phi().iter().map(|ln_phi| -ln_phi));
        }
        if state.count == 0 {
            state.push(PhaseKind::Vapor, 1.0, self.scratch.iter().map(|_| 0.0));
        }
        normalize(&mut state.fractions[..state.count]);
    }

    /// Writes the answer, with its phases in their order.
    fn store(&mut self, out: &mut Equilibrium) {
        let (mixture, split, feed) = (self.evaluator.mixture(), &self.split, &self.feed);
        let (temperature, pressure) = (split.state.temperature, split.state.pressure);
        out.start(mixture, temperature, pressure);
        out.vectors.copy_from_slice(&feed.composition);
        out.clearance.copy_from(&self.clearance);
        mixture.ideal_gas().enthalpies(temperature, &mut self.scratch);

        let vapor = split.vapor();
        let mut order = [0, 1, 2].map(|k| (k, 0.0));
        let order = &mut order[..if feed.fluid > 0.0 { split.state.count } else { 0 }];
        if let ([_, _], Some(k)) = (&*order, vapor) {
            order.swap(0, k);
        } else if order.len() > 1 {
            // The vapor keeps a density of zero, so that it comes first even where it is the heavier.
            for (k, density) in order.iter_mut().filter(|(k, _)| Some(*k) != vapor) {
                let part = &split.parts[*k];
                *density = dot(&part.composition, mixture.molar_masses()) / part.residual.volume;
            }
            order.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        }
        for &(k, _) in &*order {
            let (x, residual) = (&split.parts[k].composition, &split.parts[k].residual);
            out.phases.push(Summary {
                kind: if Some(k) == vapor { PhaseKind::Vapor } else { PhaseKind::Liquid },
                fraction: feed.fluid * split.state.fractions[k],
                enthalpy: dot(x, &self.scratch) + residual.enthalpy,
                departure: residual.enthalpy,
                volume: residual.volume,
            });
            out.vectors.extend_from_slice(x);
            out.vectors.extend_from_slice(&residual.ln_phi);
        }

        if feed.solid_volume > 0.0 {
            let first = out.vectors.len();
            out.vectors.resize(first + 2 * mixture.len(), 0.0);
            let x = &mut out.vectors[first..][..mixture.len()];
            mixture.solids().iter().for_each(|&(i, _)| x[i] = feed.composition[i]);
            let fraction = normalize(x);
            let volume = feed.solid_volume / fraction;
            let departure = volume * (pressure - REFERENCE_PRESSURE);
            let enthalpy = dot(x, &self.scratch) + departure;
            out.phases.push(Summary { kind: PhaseKind::Solid, fraction, enthalpy, departure, volume });
        }
    }
}
