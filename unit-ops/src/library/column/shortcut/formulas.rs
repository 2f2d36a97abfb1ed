//! The equations of Fenske, Underwood, Gilliland and Kirkbride, for constant relative volatilities.

use nalgebra::{DMatrix, DVector};

/// A key is taken to be at least this share of the feed, and a component between the keys is ignored below it.
/// Underwood's roots would otherwise be lost in their poles.
const TRACE: f64 = 1e-9;

/// A split of a feed between two keys.
#[derive(Debug)]
pub(super) struct Split<'a> {
    pub(super) feed: &'a [f64],
    /// The light and the heavy key.
    pub(super) keys: [usize; 2],
    /// The share of the light key that goes to the top, and of the heavy key that goes to the bottom.
    pub(super) recoveries: [f64; 2],
    /// The logarithm of each component's volatility, relative to any one.
    pub(super) ln_volatilities: Vec<f64>,
}

impl Split<'_> {
    /// The stages at total reflux (Fenske, Ind. Eng. Chem. 24, 1932).
    pub(super) fn minimum_stages(&self) -> f64 {
        let [light, heavy] = self.keys.map(|key| self.ln_volatilities[key]);
        self.recoveries.map(ln_odds).iter().sum::<f64>() / (light - heavy)
    }

    /// The component flows of the distillate and the bottoms, distributed as at total reflux.
    pub(super) fn products(&self) -> [Vec<f64>; 2] {
        let (stages, light) = (self.minimum_stages(), self.ln_volatilities[self.keys[0]]);
        [-1.0, 1.0].map(|side| {
            let ln_odds = |i: usize| ln_odds(self.recoveries[0]) + stages * (self.ln_volatilities[i] - light);
            (0..self.feed.len()).map(|i| self.feed[i] / (1.0 + (side * ln_odds(i)).exp())).collect()
        })
    }

    /// The reflux ratio with infinitely many stages, for a feed of which the share `liquid` joins the reflux
    /// (Underwood, Chem. Eng. Prog. 44, 1948). The components between the keys distribute as those roots say.
    pub(super) fn minimum_reflux_ratio(&self, liquid: f64) -> Option<f64> {
        let [light, heavy] = self.keys;
        let (z, n) = (self.fractions(), self.feed.len());
        let volatility =
            |i: usize| (self.ln_volatilities[i] - self.ln_volatilities[heavy]).clamp(-50.0, 50.0).exp();
        let is_between =
            |&i: &usize| z[i] > TRACE && volatility(i) > 1.0 && volatility(i) < volatility(light);
        let mut poles: Vec<usize> = (0..n).filter(is_between).chain(self.keys).collect();
        poles.sort_by(|&a, &b| volatility(a).total_cmp(&volatility(b)));
        let between = &poles[1..poles.len() - 1];
        let to_top = |i: usize| match i {
            _ if i == light => self.recoveries[0] * z[i],
            _ if i == heavy => (1.0 - self.recoveries[1]) * z[i],
            _ => z[i] * f64::from(volatility(i) >= volatility(light)),
        };
        let weight = |i: usize, root: f64| volatility(i) / (volatility(i) - root);
        let counted = || (0..n).filter(|i| poles.contains(i) || z[*i] > TRACE);
        // The unknowns are the least vapor flow, then the distillate of each component between the keys.
        let (mut matrix, mut known) = (DMatrix::zeros(poles.len() - 1, poles.len() - 1), Vec::new());
        for (row, pair) in poles.windows(2).enumerate() {
            let (mut low, mut high) = (volatility(pair[0]), volatility(pair[1]));
            for _ in 0..100 {
                let middle = (low * high).sqrt();
                let vapor: f64 = counted().map(|i| weight(i, middle) * z[i]).sum();
                *(if vapor < 1.0 - liquid { &mut low } else { &mut high }) = middle;
            }
            matrix[(row, 0)] = 1.0;
            between.iter().enumerate().for_each(|(column, &i)| matrix[(row, column + 1)] = -weight(i, low));
            known.push(counted().map(|i| weight(i, low) * to_top(i)).sum());
        }
        let solution = matrix.lu().solve(&DVector::from_vec(known))?;
        let distillate = (0..n).map(to_top).sum::<f64>() + solution.iter().skip(1).sum::<f64>();
        Some(solution[0] / distillate - 1.0).filter(|ratio| ratio.is_finite())
    }

    /// The share of the stages that lie above the feed (Kirkbride, Petroleum Refiner 23, 1944).
    pub(super) fn share_above_feed(&self, distillate: f64, bottoms: f64) -> f64 {
        let (z, [light, heavy]) = (self.fractions(), self.keys);
        let strays = (1.0 - self.recoveries[0]) / (1.0 - self.recoveries[1]);
        let ratio = (z[light] / z[heavy] * strays.powi(2) * distillate / bottoms).powf(0.206);
        1.0 / (1.0 + ratio.recip())
    }

    fn fractions(&self) -> Vec<f64> {
        let total: f64 = self.feed.iter().sum();
        let least = |i| if self.keys.contains(&i) { TRACE } else { 0.0 };
        self.feed.iter().enumerate().map(|(i, flow)| (flow / total).max(least(i))).collect()
    }
}

/// The stages that a reflux ratio needs, by Gilliland's correlation in the form of Molokanov and others (Int. Chem.
/// Eng. 12, 1972). At and below the minimum reflux they are very many, but finite.
pub(super) fn stages(minimum_stages: f64, minimum_reflux_ratio: f64, reflux_ratio: f64) -> f64 {
    let x = ((reflux_ratio - minimum_reflux_ratio) / (reflux_ratio + 1.0)).max(1e-4);
    let y = 1.0 - ((1.0 + 54.4 * x) / (11.0 + 117.2 * x) * (x - 1.0) / x.sqrt()).exp();
    (minimum_stages + y) / (1.0 - y)
}

fn ln_odds(share: f64) -> f64 {
    (share / (1.0 - share)).ln()
}
