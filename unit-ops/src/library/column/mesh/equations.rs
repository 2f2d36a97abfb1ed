//! The residuals and their Jacobian.

use super::{LIQUID, Mesh, Properties, Target, VAPOR};

impl Mesh {
    /// Writes the residuals. Balances are what enters less what leaves, in mol/s and W.
    pub(crate) fn residuals(
        &self,
        values: &[f64],
        properties: &Properties,
        targets: &[Target],
        out: &mut [f64],
    ) {
        for stage in 0..self.stages {
            let [x, y] = [LIQUID, VAPOR].map(|phase| self.fractions(stage, phase));
            let (k, efficiency) = (properties.k(stage), self.efficiency(values, stage));
            for (i, (x, y)) in x.zip(y).enumerate() {
                let bypassed = if efficiency == 1.0 { 0.0 } else { values[y + self.width()] };
                out[x] = 0.0;
                out[y] = values[y] - efficiency * k[i] * values[x] - (1.0 - efficiency) * bypassed;
            }
            out[self.temperature(stage)] = 0.0;
            for phase in [LIQUID, VAPOR] {
                out[self.flow(stage, phase)] = values[self.fractions(stage, phase)].iter().sum::<f64>() - 1.0;
            }
        }
        let mut add = |stage: usize, flow: f64, amounts: &[f64], enthalpy: f64| {
            let balances = &mut out[self.fractions(stage, LIQUID)];
            balances.iter_mut().zip(amounts).for_each(|(balance, amount)| *balance += flow * amount);
            out[self.temperature(stage)] += flow * enthalpy;
        };
        for (from, to) in self.streams() {
            let (flow, fractions) = (values[from.flow], &values[self.fractions(from.stage, from.phase)]);
            let enthalpy = properties.phase(from.stage, from.phase).enthalpy;
            add(from.stage, -flow, fractions, enthalpy);
            if let Some(to) = to {
                add(to, flow, fractions, enthalpy);
            }
        }
        for &(stage, place) in &self.feeds {
            let (flows, enthalpy) = self.feed(values, place);
            add(stage, 1.0, flows, flows.iter().sum::<f64>() * enthalpy);
        }
        for &(stage, place) in &self.duties {
            add(stage, 1.0, &[], values[place]);
        }
        for (row, target) in self.ends().zip(targets) {
            out[row] = self.miss(values, target);
        }
    }

    /// Gives `entry` the row, the place and the slope of each entry of the Jacobian by all values, but for the
    /// specifications. The entries and their order never change, and those of one row and place add up.
    pub(crate) fn stage_slopes(
        &self,
        values: &[f64],
        properties: &Properties,
        entry: &mut impl FnMut(usize, usize, f64),
    ) {
        for stage in 0..self.stages {
            self.equilibrium_slopes(values, properties, stage, entry);
            for phase in [LIQUID, VAPOR] {
                self.fractions(stage, phase).for_each(|place| entry(self.flow(stage, phase), place, 1.0));
            }
        }
        for (from, to) in self.streams() {
            let phase = properties.phase(from.stage, from.phase);
            for (stage, sign) in [(from.stage, -1.0)].into_iter().chain(to.map(|to| (to, 1.0))) {
                let (flow, heat) = (sign * values[from.flow], self.temperature(stage));
                for (row, place) in self.fractions(stage, LIQUID).zip(self.fractions(from.stage, from.phase))
                {
                    entry(row, place, flow);
                    entry(row, from.flow, sign * values[place]);
                }
                entry(heat, from.flow, sign * phase.enthalpy);
                self.phase_slopes(heat, from.stage, from.phase, flow, phase.enthalpy_slopes, entry);
            }
        }
        for &(stage, first) in &self.feeds {
            let ((flows, enthalpy), heat) = (self.feed(values, first), self.temperature(stage));
            for (row, place) in self.fractions(stage, LIQUID).zip(first..) {
                entry(row, place, 1.0);
                entry(heat, place, enthalpy);
            }
            entry(heat, first + self.components + 1, flows.iter().sum());
        }
        for &(stage, place) in &self.duties {
            entry(self.temperature(stage), place, 1.0);
        }
    }

    /// The whole Jacobian for the unit's own specifications, as [`stage_slopes`](Self::stage_slopes) gives it.
    pub(crate) fn slopes(
        &self,
        values: &[f64],
        properties: &Properties,
        entry: &mut impl FnMut(usize, usize, f64),
    ) {
        self.stage_slopes(values, properties, entry);
        for ((row, target), &(_, place)) in self.ends().zip(self.targets(values)).zip(&self.specifications) {
            let by_value = self.miss_slopes(values, &target, &mut |place, slope| entry(row, place, slope));
            entry(row, place, by_value);
        }
    }

    fn equilibrium_slopes(
        &self,
        values: &[f64],
        properties: &Properties,
        stage: usize,
        entry: &mut impl FnMut(usize, usize, f64),
    ) {
        let (k, efficiency) = (properties.k(stage), self.efficiency(values, stage));
        let phases = [LIQUID, VAPOR].map(|phase| properties.phase(stage, phase));
        for (i, (x, y)) in self.fractions(stage, LIQUID).zip(self.fractions(stage, VAPOR)).enumerate() {
            let reached = efficiency * k[i] * values[x];
            entry(y, y, 1.0);
            entry(y, x, -efficiency * k[i]);
            self.phase_slopes(y, stage, LIQUID, -reached, phases[LIQUID].ln_phi_slopes(i), entry);
            let slopes = phases[VAPOR].ln_phi_slopes(i);
            self.phase_slopes(y, stage, VAPOR, reached, slopes, entry);
            // The vapor at equilibrium lies beyond that which leaves, as seen from that which enters.
            if let Some(stated) = self.stated_efficiencies[stage] {
                let (inverse, mut by_efficiency) = (values[stated].recip(), 0.0);
                for (place, slope) in self.fractions(stage, VAPOR).zip(&slopes[2..]) {
                    let (below, beyond) = (place + self.width(), reached * slope * (inverse - 1.0));
                    entry(y, place, beyond);
                    entry(y, below, -beyond);
                    by_efficiency -= reached * slope * (values[place] - values[below]) * inverse * inverse;
                }
                entry(y, stated, by_efficiency);
            }
            if let Some(place) = self.efficiencies[stage] {
                let below = y + self.width();
                entry(y, below, efficiency - 1.0);
                entry(y, place, values[below] - k[i] * values[x]);
            }
        }
    }

    /// The entries of `factor` times a property of one phase.
    pub(super) fn phase_slopes(
        &self,
        row: usize,
        stage: usize,
        phase: usize,
        factor: f64,
        slopes: &[f64],
        entry: &mut impl FnMut(usize, usize, f64),
    ) {
        entry(row, self.temperature(stage), factor * slopes[0]);
        for (weight, place) in self.pressures[stage] {
            entry(row, place, weight * factor * slopes[1]);
        }
        for (place, slope) in self.fractions(stage, phase).zip(&slopes[2..]) {
            entry(row, place, factor * slope);
        }
    }
}
