//! How to run a column so that it comes near its specifications, by constant molar overflow and Fenske's equation.

use thermo_core::{Equilibrium, PhaseKind, Spec};

use super::Solver;
use super::fenske::{Fenske, Goal};
use crate::Error;
use crate::library::column::mesh::{LATENT_HEAT, LIQUID, Measure, Mesh, TOP, Target, VAPOR};

/// What the feeds tell about a cascade before anything is solved.
#[derive(Debug)]
pub(super) struct Survey {
    /// Two phases in equilibrium that together are the feeds.
    pub(super) phases: [Vec<f64>; 2],
    pub(super) temperature: f64,
    pub(super) ln_k: Vec<f64>,
    latent_heat: f64,
    /// What feeds, draws and duties add to each phase on each stage (mol/s).
    gains: Vec<[f64; 2]>,
}

/// The distillate and the reflux (mol/s), from which all flows follow.
#[derive(Debug, Clone, Copy)]
pub(super) struct Operation {
    pub(super) distillate: f64,
    pub(super) reflux: f64,
}

impl Solver<'_> {
    pub(super) fn survey(&mut self) -> Result<Survey, Error> {
        let (mesh, values) = (self.mesh, &self.values[..]);
        let (mut gains, mut state) = (vec![[0.0; 2]; mesh.stages], Equilibrium::default());
        let mut energy: f64 = mesh.given_duties().iter().map(|&(_, place)| values[place]).sum();
        let mut feeds = Vec::new();
        for &(stage, place) in &mesh.feeds {
            let (flows, enthalpy) = mesh.feed(values, place);
            let flow: f64 = flows.iter().sum();
            energy += flow * enthalpy;
            if flow > 0.0 {
                let spec = Spec::Ph(mesh.pressure(values, stage), enthalpy);
                mesh.mixture.flash_into(spec, flows, &mut state, self.thermo)?;
                feeds.push((stage, flow, state.vapor_fraction()));
            }
        }
        let total: f64 = self.scratch.fed.iter().sum();
        let pressure = mesh.pressure(values, mesh.stages / 2);
        let vaporized = feeds.iter().map(|(_, flow, fraction)| flow * fraction).sum::<f64>() / total;
        let adiabatic = (mesh.free_duties() == 0).then_some(Spec::Ph(pressure, energy / total));
        let boiling = [vaporized.clamp(0.3, 0.7), 0.1, 0.9].map(|fraction| Spec::Pvf(pressure, fraction));
        let tried = if mesh.rising == PhaseKind::Vapor { boiling.len() } else { 0 };
        let phases = adiabatic.iter().chain(&boiling[..tried]).find_map(|&spec| {
            mesh.mixture.flash_into(spec, &self.scratch.fed, &mut state, self.thermo).ok()?;
            two_phases(mesh, values, &state)
        });
        let Some((phases, ln_k)) = phases else {
            let kinds = if tried > 0 { "vapor and liquid" } else { "two liquids" };
            return Err(Error::Infeasible(format!("the feeds do not form {kinds} at {pressure:.0} Pa")));
        };
        let temperature = state.temperature();
        let departure = |phase: thermo_core::Phase<'_>| {
            let ideal = mesh.mixture.ideal_gas().mix(temperature, phase.composition()).enthalpy;
            if phase.kind() == PhaseKind::Vapor { phase.enthalpy() - ideal } else { ideal - phase.enthalpy() }
        };
        let latent_heat = state.phases().take(2).map(departure).sum::<f64>().max(0.1 * LATENT_HEAT);
        for (stage, flow, fraction) in feeds {
            // Of two liquids, each feed is the one that has the longer way to go.
            let fraction = if tried > 0 { fraction } else { f64::from(2 * stage >= mesh.stages) };
            gains[stage][LIQUID] += flow * (1.0 - fraction);
            gains[stage][VAPOR] += flow * fraction;
        }
        mesh.side_draws().iter().for_each(|draw| gains[draw.stage][draw.phase] -= values[draw.flow]);
        for &(stage, place) in mesh.given_duties() {
            gains[stage][LIQUID] -= values[place] / latent_heat;
            gains[stage][VAPOR] += values[place] / latent_heat;
        }
        Ok(Survey { phases, temperature, ln_k, latent_heat, gains })
    }

    /// Ways to run the column that may come near `targets`, the most promising first.
    pub(super) fn operations(&mut self, survey: &Survey, targets: &[Target]) -> Vec<Operation> {
        let (mesh, net) = (self.mesh, self.mesh.net_feed(self.values));
        let vapor_fed: f64 = survey.gains.iter().map(|gain| gain[VAPOR]).sum();
        // Each is a linear equation: the factors of the distillate and the reflux, and their sum.
        let mut equations = Vec::from_iter((!mesh.condenser).then_some([0.0, 1.0, 0.0]));
        equations.extend((!mesh.reboiler).then_some([1.0, 1.0, vapor_fed]));
        equations.extend(targets.iter().filter_map(|&Target { measure, level }| match measure {
            Measure::Ratio { product: TOP } => Some([-level, 1.0, 0.0]),
            Measure::Ratio { .. } => Some([1.0 + level, 1.0, level * net + vapor_fed]),
            Measure::Flow { product } => Some([1.0, 0.0, if product == TOP { level } else { net - level }]),
            Measure::Reflux => Some([0.0, 1.0, level]),
            Measure::Duty { product: TOP } => {
                Some([f64::from(mesh.products[TOP].phase == LIQUID), 1.0, -level / survey.latent_heat])
            }
            Measure::Duty { .. } => Some([1.0, 1.0, vapor_fed + level / survey.latent_heat]),
            _ => None,
        }));
        let fenske = Fenske { fed: &self.scratch.fed, ln_k: &survey.ln_k, stages: mesh.stages as f64 };
        let meet = |[a, b, c]: [f64; 3], [d, e, f]: [f64; 3]| (c * e - b * f) / (a * e - b * d);
        let mut shares = match equations[..] {
            [first, second] if meet(first, second).is_finite() => vec![meet(first, second) / net],
            [[factor, 0.0, sum], ..] => vec![sum / factor / net],
            _ => {
                let cuts = targets.iter().filter(|target| !target.measure.is_operating());
                let goals: Vec<_> =
                    cuts.map(|&target| Goal { target, k: self.boiling(survey, &target) }).collect();
                let mut shares = fenske.distillate_shares(&goals);
                shares.truncate(3);
                shares.extend([0.5, 0.15, 0.85]);
                shares
            }
        };
        shares.iter_mut().for_each(|share| *share = share.clamp(1e-6, 1.0 - 1e-6));
        let operation = |share: f64| {
            let distillate = share * net;
            let given = equations.iter().find(|equation| equation[1] != 0.0);
            let reflux = given.map_or_else(
                || net * fenske.reflux(share) + vapor_fed,
                |[factor, _, sum]| sum - factor * distillate,
            );
            survey.wetted(mesh, net, Operation { distillate, reflux })
        };
        shares.into_iter().map(operation).collect()
    }

    /// The K-values at a specified temperature. Other targets have none.
    fn boiling(&self, survey: &Survey, target: &Target) -> Vec<f64> {
        let Measure::Temperature { stage } = target.measure else { return Vec::new() };
        let [surveyed, wanted] = [(survey.temperature, self.mesh.stages / 2), (target.level, stage)].map(
            |(temperature, stage)| {
                let mut ln_k = survey.ln_k.clone();
                self.mesh.mixture.estimate_ln_k(
                    temperature,
                    self.mesh.pressure(self.values, stage),
                    &mut ln_k,
                );
                ln_k
            },
        );
        (0..wanted.len()).map(|i| (survey.ln_k[i] + wanted[i] - surveyed[i]).exp()).collect()
    }
}

/// The compositions of the falling and the rising phase, and ln K, if `state` has both.
fn two_phases(mesh: &Mesh, values: &[f64], state: &Equilibrium) -> Option<([Vec<f64>; 2], Vec<f64>)> {
    let of_kind = |kind| state.phases().filter(move |phase| phase.kind() == kind);
    let pair = if mesh.rising == PhaseKind::Vapor {
        let liquid = of_kind(PhaseKind::Liquid).max_by(|a, b| a.fraction().total_cmp(&b.fraction()))?;
        [liquid, of_kind(PhaseKind::Vapor).next()?]
    } else {
        let mut liquids = of_kind(PhaseKind::Liquid);
        let (first, second) = (liquids.next()?, liquids.next()?);
        // The extract is the liquid that is more like the solvent and less like the feed.
        let likeness = |&(stage, place): &(usize, usize)| {
            let flows = mesh.feed(values, place).0;
            let terms = flows.iter().zip(first.composition().iter().zip(second.composition()));
            let lean = terms.map(|(flow, (a, b))| flow * (a - b)).sum::<f64>() / flows.iter().sum::<f64>();
            (stage, lean)
        };
        let (top, bottom) = (likeness(mesh.feeds.first()?).1, likeness(mesh.feeds.last()?).1);
        if top > bottom { [first, second] } else { [second, first] }
    };
    let ln_k = pair[LIQUID].ln_phi().iter().zip(pair[VAPOR].ln_phi()).map(|(x, y)| x - y).collect();
    Some((pair.map(|phase| phase.composition().to_vec()), ln_k))
}

impl Survey {
    /// The flows that each stage passes on. They may be negative.
    pub(super) fn flows(&self, mesh: &Mesh, net: f64, operation: Operation) -> Vec<[f64; 2]> {
        let Operation { distillate, reflux } = operation;
        let (mut liquid, mut vapor) = (reflux, reflux + distillate);
        let mut flows = Vec::with_capacity(mesh.stages);
        for (stage, gain) in self.gains.iter().enumerate() {
            if stage == 0 && mesh.condenser {
                flows.push([reflux, distillate]);
                vapor -= gain[LIQUID] + gain[VAPOR];
            } else {
                liquid += gain[LIQUID];
                flows.push([liquid, vapor]);
                vapor -= gain[VAPOR];
            }
        }
        flows[mesh.last()][LIQUID] = net - distillate;
        flows
    }

    /// `operation`, with more reflux if a stage would run dry and the column has the freedom.
    fn wetted(&self, mesh: &Mesh, net: f64, operation: Operation) -> Operation {
        let flows = self.flows(mesh, net, operation);
        let inner = flows.windows(2).map(|pair| pair[0][LIQUID].min(pair[1][VAPOR]));
        let least = inner.fold(f64::INFINITY, f64::min);
        let extra = if least <= 0.0 && mesh.free_duties() == 2 { 0.2 * net - least } else { 0.0 };
        Operation { reflux: operation.reflux + extra, ..operation }
    }
}
