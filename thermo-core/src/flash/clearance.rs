//! How far a state may move before its stability must be tested again.
//!
//! A search that finds no new phase also shows by what margin. The tangent plane distance of any trial phase is a
//! smooth function of the state, so a nearby state with the same phases is stable too. The idea is that of the
//! shadow region of Rasmussen, Krejbjerg, Michelsen and Bjurstrøm, SPE Reservoir Eval. Eng. 9 (2006).

use super::split::Split;
use crate::PhaseKind;
use crate::linalg::{at_least, at_most, exp, max_over};

/// The neighborhood of the last state that was tested.
#[derive(Debug, Default)]
pub(super) struct Clearance {
    /// How much the distance of a trial phase may change. Zero clears nothing.
    margin: f64,
    temperature: f64,
    pressure: f64,
    phases: (usize, bool),
    /// The mole fractions of the densest phase, and then how much a change in each moves the tangent plane.
    vectors: Vec<f64>,
}

/// How many phases there are, and whether one is a vapor.
fn phases(split: &Split) -> (usize, bool) {
    (split.state.count, split.vapor().is_some())
}

impl Clearance {
    pub(super) fn revoke(&mut self) {
        self.margin = 0.0;
    }

    pub(super) fn reserve(&mut self, components: usize) {
        self.vectors.resize(2 * components, 0.0);
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        (self.margin, self.temperature, self.pressure, self.phases) =
            (other.margin, other.temperature, other.pressure, other.phases);
        if other.margin > 0.0 {
            self.vectors.clone_from(&other.vectors);
        }
    }

    /// Records that `split` is stable by `margin`. `pure_liquids` is the ln φ of each component as a liquid.
    pub(super) fn grant(&mut self, split: &Split, margin: f64, pure_liquids: &[f64]) {
        let (densest, n) = (&split.parts[split.densest()], split.feed.len());
        (self.margin, self.phases) = (margin, phases(split));
        (self.temperature, self.pressure) = (split.state.temperature, split.state.pressure);
        let (composition, leverages) = self.vectors.split_at_mut(n);
        composition.copy_from_slice(&densest.composition);
        let (ln_phi, pure_liquids, leverages) =
            (&densest.residual.ln_phi[..n], &pure_liquids[..n], &mut leverages[..n]);
        for i in 0..n {
            // A component counts by its relative change, unless it is too dilute to matter to any gas or liquid.
            let ln_enrichment = at_most(at_least(ln_phi[i] - at_most(pure_liquids[i], 0.0), 0.0), 600.0);
            leverages[i] = at_most(composition[i].recip(), 100.0 * exp(ln_enrichment));
        }
    }

    /// Whether `split`, an equilibrium among its own phases, is known to be stable.
    pub(super) fn covers(&self, split: &Split) -> bool {
        if self.margin <= 0.0 || phases(split) != self.phases {
            return false;
        }
        let densest = &split.parts[split.densest()];
        let (composition, leverages) = self.vectors.split_at(split.feed.len());
        let by_composition =
            max_over([&densest.composition, composition, leverages], |[now, then, leverage]| {
                (now - then).abs() * leverage
            });
        // A missing vapor or liquid comes nearer with the heat of vaporization, a second liquid with that of mixing.
        let has_both = self.phases.1 && densest.residual.kind == PhaseKind::Liquid;
        let by_temperature =
            (split.state.temperature / self.temperature - 1.0).abs() * if has_both { 10.0 } else { 40.0 };
        let by_pressure = (split.state.pressure / self.pressure - 1.0).abs();
        3.0 * (by_composition + by_pressure) + by_temperature < self.margin
    }
}
