//! Why a cascade has no solution.

use super::Solver;
use crate::Error;
use crate::library::column::mesh::{BOTTOM, LIQUID, Measure, TOP, Target, VAPOR};

const PRODUCTS: [&str; 2] = ["distillate", "bottoms"];
/// A flow below this share of the feeds has vanished.
const DRY: f64 = 2e-3;

impl Solver<'_> {
    /// Refuses at once what the overall balances rule out, as they do while a recycle fills.
    pub(super) fn check_balances(&self, targets: &[Target]) -> Result<(), Error> {
        let (mesh, fed) = (self.mesh, &self.scratch.fed);
        let refuse = |reason: String| Err(Error::Infeasible(reason));
        let (total, net, names) = (fed.iter().sum::<f64>(), mesh.net_feed(self.values), mesh.mixture.names());
        if let Some(i) = (0..fed.len()).find(|&i| fed[i] > 0.0 && mesh.mixture.components()[i].is_solid()) {
            return refuse(format!("the solid {} is fed, but the stages take only fluids", names[i]));
        }
        if net <= 0.0 {
            return refuse(format!(
                "the side draws take {:.6} mol/s, but only {total:.6} mol/s are fed",
                total - net
            ));
        }
        let ends = [(0, mesh.condenser, LIQUID), (mesh.last(), mesh.reboiler, VAPOR)];
        for (stage, _, phase) in ends.into_iter().filter(|&(_, heated, _)| !heated && mesh.stages > 1) {
            let is_fed = |&(at, place): &(usize, usize)| {
                at == stage && mesh.feed(self.values, place).0.iter().sum::<f64>() > 0.0
            };
            if !mesh.feeds.iter().any(is_fed) && mesh.duties.iter().all(|duty| duty.0 != stage) {
                return refuse(format!(
                    "stage {} runs dry of {}: nothing is fed to it",
                    stage + 1,
                    mesh.phase_names()[phase]
                ));
            }
        }
        let flow_of = |wanted| {
            targets.iter().find_map(|target| match target.measure {
                Measure::Flow { product } => {
                    Some(if product == wanted { target.level } else { net - target.level })
                }
                _ => None,
            })
        };
        for target in targets {
            let reason = match target.measure {
                Measure::Flow { .. } if target.level >= net => format!("the feeds leave only {net:.6} mol/s"),
                Measure::Purity { component, .. } | Measure::Recovery { component, .. }
                    if fed[component] == 0.0 =>
                {
                    "none is fed".into()
                }
                Measure::Purity { component, .. } if fed[component] == total => "nothing else is fed".into(),
                Measure::Purity { product, component } => match flow_of(product) {
                    Some(flow) if flow * target.value() > fed[component] => {
                        format!(
                            "only {:.6} mol/s of it are fed, for {flow:.6} mol/s of product",
                            fed[component]
                        )
                    }
                    Some(flow) if flow * (1.0 - target.value()) > total - fed[component] => {
                        format!("too little else is fed for {flow:.6} mol/s of product")
                    }
                    _ => continue,
                },
                _ => continue,
            };
            return refuse(format!("{} is impossible: {reason}", self.describe(target)));
        }
        Ok(())
    }

    /// Explains the last solution of a continuation that got stuck.
    pub(super) fn why_stuck(&self, targets: &[Target]) -> Error {
        let (mesh, values) = (self.mesh, &self.values[..]);
        let wanted = targets.iter().map(|target| self.describe(target)).collect::<Vec<_>>().join(" and ");
        let reached = targets.iter().map(|target| significant(mesh.reached(values, target.measure).value()));
        let reached = reached.collect::<Vec<_>>().join(" and ");
        let limit = self.limit().map_or_else(String::new, |limit| format!(", where {limit}"));
        Error::Infeasible(format!("{wanted} cannot be met: the column gets no further than {reached}{limit}"))
    }

    /// The end of its range that the column has come to, in words.
    pub(super) fn limit(&self) -> Option<String> {
        match self.internal_flow() > 100.0 {
            true => Some(format!("its {} stages are at total reflux", self.mesh.stages)),
            false => self.dry_stage(),
        }
    }

    /// The larger of the reflux and the boil-up, as a multiple of the feeds.
    pub(super) fn internal_flow(&self) -> f64 {
        let returned = self.mesh.heated_ends().map(|product| self.values[self.mesh.returned(product)]);
        returned.fold(0.0, f64::max) / self.scratch.fed.iter().sum::<f64>()
    }

    /// Explains the last iterate of a solve that failed.
    pub(super) fn why_unsolved(&self, error: Error) -> Error {
        match self.dry_stage() {
            Some(dry) => Error::Infeasible(dry),
            None => Error::Failed(format!("no steady state was found: {error}")),
        }
    }

    /// The smallest flow, in words, if it has vanished.
    fn dry_stage(&self) -> Option<String> {
        let (mesh, values) = (self.mesh, &self.values[..]);
        let flow = |&(stage, phase): &(usize, usize)| values[mesh.flow(stage, phase)];
        let flows = (0..mesh.stages).flat_map(|stage| [(stage, LIQUID), (stage, VAPOR)]);
        let least = flows
            .min_by(|a, b| flow(a).total_cmp(&flow(b)))
            .filter(|least| flow(least) < DRY * mesh.net_feed(values))?;
        Some(match least {
            (0, VAPOR) if mesh.condenser => "no distillate is left".into(),
            (stage, phase) => format!("stage {} runs dry of {}", stage + 1, mesh.phase_names()[phase]),
        })
    }

    fn describe(&self, target: &Target) -> String {
        let (value, names) = (significant(target.value()), self.mesh.mixture.names());
        match target.measure {
            Measure::Ratio { product: TOP } => format!("a reflux ratio of {value}"),
            Measure::Ratio { .. } => format!("a boil-up ratio of {value}"),
            Measure::Flow { product } => format!("a {} flow of {value} mol/s", PRODUCTS[product]),
            Measure::Reflux => format!("a reflux of {value} mol/s"),
            Measure::Duty { product: BOTTOM } => format!("a reboiler duty of {value} W"),
            Measure::Duty { .. } => format!("a condenser duty of {value} W"),
            Measure::Temperature { stage } => format!("a temperature of {value} K on stage {}", stage + 1),
            Measure::Purity { product, component } => {
                format!("a purity of {value} {} in the {}", names[component], PRODUCTS[product])
            }
            Measure::Recovery { product, component } => {
                format!("a recovery of {value} of the {} in the {}", names[component], PRODUCTS[product])
            }
        }
    }
}

/// A value to six digits, or to three of its distance from 1 if that takes more.
fn significant(value: f64) -> String {
    let digits = |size: f64, count: f64| (count - 1.0 - size.abs().log10().floor()).clamp(0.0, 15.0) as usize;
    let decimals = digits(value, 6.0).max(digits(1.0 - value, 3.0));
    let text = format!("{value:.decimals$}");
    if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}
