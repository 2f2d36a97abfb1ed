//! The component balances alone, which are linear when the K-values and the flows are known.

use super::Solver;
use crate::library::column::mesh::{LIQUID, VAPOR};

/// Smaller mole fractions are zero, so that no arithmetic is subnormal.
const UNDERFLOW: f64 = 1e-250;

/// One stage in the elimination. With `inflow` of the component coming down, its liquid has the mole fraction
/// `(inflow + source) / outflow`, and its vapor has `k` times that, plus `bypassed`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Rung {
    source: f64,
    outflow: f64,
    k: f64,
    bypassed: f64,
    drawn: [f64; 2],
}

impl Solver<'_> {
    /// Sets the mole fractions to those that close the component balances. They need not add up to 1.
    ///
    /// This is Thomas's algorithm arranged so that it never subtracts (Boston and Sullivan, Can. J. Chem. Eng. 50,
    /// 1972), which gives the smallest trace to full relative accuracy.
    pub(super) fn distribute(&mut self) {
        let (mesh, values, scratch) = (self.mesh, &mut self.values[..], &mut *self.scratch);
        let rungs = &mut scratch.rungs;
        for i in 0..mesh.components {
            rungs.clear();
            rungs.resize(mesh.stages, Rung::default());
            mesh.feeds.iter().for_each(|&(stage, place)| rungs[stage].source += values[place + i]);
            mesh.products.iter().for_each(|from| rungs[from.stage].drawn[from.phase] += values[from.flow]);
            // The vapor from below has the mole fraction `gain * inflow + offset`, and the share `loss` of what
            // flows down never comes back.
            let (mut gain, mut offset, mut loss, mut rising) = (0.0, 0.0, 0.0, 0.0);
            for (stage, rung) in rungs.iter_mut().enumerate().rev() {
                let efficiency = mesh.efficiency(values, stage);
                let liquid = values[mesh.flow(stage, LIQUID)];
                let vapor = if stage == 0 { 0.0 } else { values[mesh.flow(stage, VAPOR)] };
                rung.k = efficiency * scratch.properties.k(stage)[i] + (1.0 - efficiency) * gain * liquid;
                rung.bypassed = (1.0 - efficiency) * offset;
                rung.source += rising * offset - (vapor + rung.drawn[VAPOR]) * rung.bypassed;
                let lost = liquid * loss + rung.drawn[LIQUID] + rung.drawn[VAPOR] * rung.k;
                rung.outflow = lost + vapor * rung.k;
                (gain, loss, rising) = (rung.k / rung.outflow, lost / rung.outflow, vapor);
                offset = flushed(gain * rung.source + rung.bypassed);
            }
            let mut inflow = 0.0;
            for (stage, rung) in rungs.iter().enumerate() {
                let x = flushed((inflow + rung.source) / rung.outflow);
                values[mesh.fractions(stage, LIQUID).start + i] = x;
                values[mesh.fractions(stage, VAPOR).start + i] = flushed(rung.k * x + rung.bypassed);
                inflow = values[mesh.flow(stage, LIQUID)] * x;
            }
        }
    }
}

fn flushed(fraction: f64) -> f64 {
    if fraction < UNDERFLOW { 0.0 } else { fraction }
}
