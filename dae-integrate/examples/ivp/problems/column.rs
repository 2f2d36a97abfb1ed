//! A pressure-driven distillation column of six components, in h, kmol, K, bar, m³ and MJ.
//!
//! Each stage has 7 differential and 28 algebraic variables. The condenser, the feed flash and the products add
//! 60 more. Each equation has the index of the variable it is written for.

use std::array::from_fn;

use dae_integrate::{Point, Refusal, Residuals, Scalar, Variables};
use process_quantity::{Dimension, Quantity};

const COMPONENTS: usize = 6;
const STAGE: usize = 35;
const BOILING_POINTS: [f64; COMPONENTS] = [310.0, 325.0, 340.0, 355.0, 370.0, 385.0];
const LATENT_HEATS: [f64; COMPONENTS] = [26.0, 27.5, 29.0, 30.5, 32.0, 33.5];
const HEAT_CAPACITIES: [f64; COMPONENTS] = [0.16, 0.175, 0.19, 0.205, 0.22, 0.235];
const LIQUID_VOLUMES: [f64; COMPONENTS] = [0.11, 0.12, 0.13, 0.14, 0.15, 0.16];
const FEED_BEFORE: [f64; COMPONENTS] = [0.10, 0.15, 0.20, 0.25, 0.20, 0.10];
const FEED_AFTER: [f64; COMPONENTS] = [0.15, 0.20, 0.20, 0.20, 0.15, 0.10];

/// The index of the parameter that steps from 0 to 1 to change the feed.
pub(crate) const FEED_STEP: usize = 3;

/// Where each quantity of a stage starts.
mod stage {
    pub(super) const HOLDUPS: usize = 0;
    pub(super) const ENERGY: usize = 6;
    pub(super) const X: usize = 7;
    pub(super) const Y: usize = 13;
    pub(super) const K: usize = 19;
    pub(super) const LIQUID_HOLDUP: usize = 25;
    pub(super) const VAPOR_HOLDUP: usize = 26;
    pub(super) const TEMPERATURE: usize = 27;
    pub(super) const PRESSURE: usize = 28;
    pub(super) const LIQUID_ENTHALPY: usize = 29;
    pub(super) const VAPOR_ENTHALPY: usize = 30;
    pub(super) const LIQUID_VOLUME: usize = 31;
    pub(super) const VAPOR_VOLUME: usize = 32;
    pub(super) const LIQUID_FLOW: usize = 33;
    pub(super) const VAPOR_FLOW: usize = 34;
}

/// Where each quantity after the stages starts.
mod ends {
    pub(super) const DRUM_X: usize = 0;
    pub(super) const DRUM_K: usize = 6;
    pub(super) const DRUM_TEMPERATURE: usize = 12;
    pub(super) const DRUM_ENTHALPY: usize = 13;
    pub(super) const CONDENSER_DUTY: usize = 14;
    pub(super) const REFLUX: usize = 15;
    pub(super) const DISTILLATE: usize = 16;
    pub(super) const FEED_Z: usize = 17;
    pub(super) const FEED_X: usize = 23;
    pub(super) const FEED_Y: usize = 29;
    pub(super) const FEED_K: usize = 35;
    pub(super) const FEED_VAPOR_FRACTION: usize = 41;
    pub(super) const FEED_LIQUID_ENTHALPY: usize = 42;
    pub(super) const FEED_VAPOR_ENTHALPY: usize = 43;
    pub(super) const FEED_ENTHALPY: usize = 44;
    pub(super) const FEED: usize = 45;
    pub(super) const TOP_FLOWS: usize = 46;
    pub(super) const BOTTOM_FLOWS: usize = 52;
    pub(super) const REBOILER_DUTY: usize = 58;
    pub(super) const PRESSURE_DROP: usize = 59;
}

use ends::*;
use stage::*;

fn dot<S: Scalar>(properties: [f64; COMPONENTS], fractions: &[S]) -> S {
    (0..COMPONENTS).map(|i| fractions[i] * properties[i]).sum()
}

fn total<S: Scalar>(fractions: &[S]) -> S {
    fractions[..COMPONENTS].iter().copied().sum()
}

fn k_values<S: Scalar>(temperature: S, pressure: S) -> [S; COMPONENTS] {
    let (coldness, dilution) = (temperature.recip(), pressure.recip());
    from_fn(|i| ((1.0 / BOILING_POINTS[i] - coldness) * (LATENT_HEATS[i] / 0.008314)).exp() * dilution)
}

fn liquid_enthalpy<S: Scalar>(x: &[S], temperature: S) -> S {
    (temperature - 300.0) * dot(HEAT_CAPACITIES, x)
}

fn vapor_enthalpy<S: Scalar>(y: &[S], temperature: S) -> S {
    liquid_enthalpy(y, temperature) + dot(LATENT_HEATS, y)
}

/// Stage 0 is the top tray, and the last is the reboiler.
pub(crate) struct Column {
    pub(crate) stages: usize,
}

impl Column {
    fn volume(&self, stage: usize) -> f64 {
        if stage + 1 == self.stages { 5.0 } else { 0.5 }
    }

    /// Stages full of boiling feed. The holdups are exact; most of the rest are rough guesses.
    pub(crate) fn variables(&self) -> Variables {
        let mut variables = Variables::new();
        for j in 0..self.stages {
            let pressure = 1.0 + 0.005 * (j + 1) as f64;
            let vapor = |temperature: f64| {
                from_fn::<_, COMPONENTS, _>(|i| k_values(temperature, pressure)[i] * FEED_BEFORE[i])
            };
            // The logarithm of the sum is nearly linear in 1/T, with about this slope.
            let temperature =
                (0..40).fold(340.0, |t: f64, _| 1.0 / (1.0 / t + total(&vapor(t)).ln() / 3400.0));
            let (x, y) = (FEED_BEFORE, vapor(temperature));
            let liquid_holdup = if j + 1 == self.stages { 10.0 } else { 0.52 };
            let (liquid_volume, vapor_volume) = (dot(LIQUID_VOLUMES, &x), 0.08314 * temperature / pressure);
            let vapor_holdup = (self.volume(j) - liquid_holdup * liquid_volume) / vapor_volume;
            let (liquid, vapor) = (liquid_enthalpy(&x, temperature), vapor_enthalpy(&y, temperature));
            let energy = liquid_holdup * liquid + vapor_holdup * vapor - 0.1 * pressure * self.volume(j);
            let holdups: [_; COMPONENTS] = from_fn(|i| liquid_holdup * x[i] + vapor_holdup * y[i]);
            let mut add = |name: &str, values: &[f64]| {
                add(&mut variables, format!("stage{}.{name}", j + 1), values, name == "N" || name == "U")
            };
            add("N", &holdups);
            add("U", &[energy]);
            [("x", x), ("y", y), ("K", k_values(temperature, pressure))]
                .iter()
                .for_each(|(name, values)| add(name, values));
            let names = ["ML", "MV", "T", "P", "hL", "hV", "vL", "vV", "L", "V"];
            let values = [
                liquid_holdup,
                vapor_holdup,
                temperature,
                pressure,
                liquid,
                vapor,
                liquid_volume,
                vapor_volume,
                100.0,
                100.0,
            ];
            names.iter().zip(values).for_each(|(name, value)| add(name, &[value]));
        }
        let (fractions, k) = (&FEED_BEFORE[..], &[3.0, 2.0, 1.2, 0.8, 0.5, 0.3][..]);
        #[rustfmt::skip]
        let guesses: [(&str, &[f64]); 20] = [
            ("xD", fractions), ("KD", k), ("TD", &[330.0]), ("hD", &[5.0]), ("QC", &[3000.0]), ("R", &[70.0]),
            ("D", &[30.0]), ("z", fractions), ("xF", fractions), ("yF", &FEED_AFTER), ("KF", k), ("psi", &[0.5]),
            ("hLF", &[10.0]), ("hVF", &[40.0]), ("hF", &[25.0]), ("F", &[100.0]), ("d", fractions), ("b", fractions),
            ("QR", &[5000.0]), ("dP", &[0.1]),
        ];
        guesses.iter().for_each(|(name, values)| add(&mut variables, name.to_string(), values, false));
        for (name, value) in [("r", 0.7), ("UA", 55.0), ("TF", 360.0), ("s", 0.0)] {
            variables.parameter(name, value);
        }
        variables
    }

    /// The equations of one stage that involve no other.
    fn holdup<S: Scalar>(&self, j: usize, v: &[S; STAGE], f: &mut [S; STAGE]) {
        let (temperature, pressure) = (v[TEMPERATURE], v[PRESSURE]);
        let k = k_values(temperature, pressure);
        for i in 0..COMPONENTS {
            f[X + i] = v[LIQUID_HOLDUP] * v[X + i] + v[VAPOR_HOLDUP] * v[Y + i] - v[HOLDUPS + i];
            f[Y + i] = v[K + i] * v[X + i] - v[Y + i];
            f[K + i] = k[i] - v[K + i];
        }
        f[LIQUID_HOLDUP] = total(&v[X..]) - 1.0;
        f[VAPOR_HOLDUP] =
            v[LIQUID_HOLDUP] * v[LIQUID_VOLUME] + v[VAPOR_HOLDUP] * v[VAPOR_VOLUME] - self.volume(j);
        f[TEMPERATURE] = v[LIQUID_HOLDUP] * v[LIQUID_ENTHALPY] + v[VAPOR_HOLDUP] * v[VAPOR_ENTHALPY]
            - 0.1 * self.volume(j) * pressure
            - v[ENERGY];
        f[PRESSURE] = total(&v[Y..]) - 1.0;
        f[LIQUID_ENTHALPY] = liquid_enthalpy(&v[X..], temperature) - v[LIQUID_ENTHALPY];
        f[VAPOR_ENTHALPY] = vapor_enthalpy(&v[Y..], temperature) - v[VAPOR_ENTHALPY];
        f[LIQUID_VOLUME] = dot(LIQUID_VOLUMES, &v[X..]) - v[LIQUID_VOLUME];
        f[VAPOR_VOLUME] = 0.08314 * temperature / pressure - v[VAPOR_VOLUME];
        let crest = (v[LIQUID_HOLDUP] * v[LIQUID_VOLUME] - 0.05).max(0.0);
        let outflow = if j + 1 == self.stages {
            5.0 * v[LIQUID_HOLDUP]
        } else {
            4600.0 * crest * crest.sqrt() / v[LIQUID_VOLUME]
        };
        f[LIQUID_FLOW] = outflow - v[LIQUID_FLOW];
    }

    /// The condenser, the feed flash and the products.
    fn ends<S: Scalar>(top: &[S; STAGE], bottom: &[S; STAGE], e: &[S], p: &[S], f: &mut [S]) {
        let (reflux_fraction, conductance, feed_temperature, step) = (p[0], p[1], p[2], p[FEED_STEP]);
        let (drum_k, feed_k) =
            (k_values(e[DRUM_TEMPERATURE], 1.0.into()), k_values(feed_temperature, 1.5.into()));
        let vaporized = e[FEED_VAPOR_FRACTION];
        for i in 0..COMPONENTS {
            f[DRUM_X + i] = top[Y + i] - e[DRUM_X + i];
            f[DRUM_K + i] = drum_k[i] - e[DRUM_K + i];
            f[FEED_Z + i] = FEED_BEFORE[i] + step * (FEED_AFTER[i] - FEED_BEFORE[i]) - e[FEED_Z + i];
            f[FEED_X + i] = (1.0 - vaporized) * e[FEED_X + i] + vaporized * e[FEED_Y + i] - e[FEED_Z + i];
            f[FEED_Y + i] = e[FEED_K + i] * e[FEED_X + i] - e[FEED_Y + i];
            f[FEED_K + i] = feed_k[i] - e[FEED_K + i];
            f[TOP_FLOWS + i] = e[DISTILLATE] * e[DRUM_X + i] - e[TOP_FLOWS + i];
            f[BOTTOM_FLOWS + i] = bottom[LIQUID_FLOW] * bottom[X + i] - e[BOTTOM_FLOWS + i];
        }
        f[DRUM_TEMPERATURE] = (0..COMPONENTS).map(|i| e[DRUM_K + i] * e[DRUM_X + i]).sum::<S>() - 1.0;
        f[DRUM_ENTHALPY] = liquid_enthalpy(&e[DRUM_X..], e[DRUM_TEMPERATURE]) - e[DRUM_ENTHALPY];
        f[CONDENSER_DUTY] = top[VAPOR_FLOW] * (top[VAPOR_ENTHALPY] - e[DRUM_ENTHALPY]) - e[CONDENSER_DUTY];
        f[REFLUX] = reflux_fraction * top[VAPOR_FLOW] - e[REFLUX];
        f[DISTILLATE] = (1.0 - reflux_fraction) * top[VAPOR_FLOW] - e[DISTILLATE];
        f[FEED_VAPOR_FRACTION] = total(&e[FEED_Y..]) - total(&e[FEED_X..]);
        f[FEED_LIQUID_ENTHALPY] = liquid_enthalpy(&e[FEED_X..], feed_temperature) - e[FEED_LIQUID_ENTHALPY];
        f[FEED_VAPOR_ENTHALPY] = vapor_enthalpy(&e[FEED_Y..], feed_temperature) - e[FEED_VAPOR_ENTHALPY];
        f[FEED_ENTHALPY] = (1.0 - vaporized) * e[FEED_LIQUID_ENTHALPY] + vaporized * e[FEED_VAPOR_ENTHALPY]
            - e[FEED_ENTHALPY];
        f[FEED] = 100.0 + 20.0 * step - e[FEED];
        f[REBOILER_DUTY] = conductance * (450.0 - bottom[TEMPERATURE]) - e[REBOILER_DUTY];
        f[PRESSURE_DROP] = bottom[PRESSURE] - 1.0 - e[PRESSURE_DROP];
    }
}

fn add(variables: &mut Variables, name: String, values: &[f64], differential: bool) {
    let quantity = match values.len() {
        // The flash has other roots outside these bounds.
        1 if name == "psi" => Quantity::new(name, Dimension::NONE).between(0.0, 1.0),
        1 => Quantity::new(name, Dimension::NONE),
        count => Quantity::vector(name, Dimension::NONE, 1..=count),
    };
    let first =
        if differential { variables.differential(quantity, 0.0) } else { variables.algebraic(quantity, 0.0) };
    variables.values_mut()[first..].copy_from_slice(values);
}

/// The flow of each component, and of enthalpy.
fn carried<S: Scalar>(flow: S, fractions: &[S], enthalpy: S) -> [S; COMPONENTS + 1] {
    from_fn(|i| flow * if i < COMPONENTS { fractions[i] } else { enthalpy })
}

impl Residuals for Column {
    fn residuals<S: Scalar>(&self, at: Point<S>, residuals: &mut [S]) -> Result<(), Refusal> {
        let (stages, e) = at.values.split_at(STAGE * self.stages);
        let (stages, rates) = (stages.as_chunks::<STAGE>().0, at.rates.as_chunks::<STAGE>().0);
        let (stage_residuals, end_residuals) = residuals.split_at_mut(STAGE * self.stages);
        let rising = |v: &[S; STAGE]| carried(v[VAPOR_FLOW], &v[Y..], v[VAPOR_ENTHALPY]);
        let mut liquid_in = carried(e[REFLUX], &e[DRUM_X..], e[DRUM_ENTHALPY]);
        let mut vapor_out = rising(&stages[0]);
        let mut pressure_above = S::from(1.0);
        for (j, (v, f)) in stages.iter().zip(stage_residuals.as_chunks_mut().0).enumerate() {
            self.holdup(j, v, f);
            let drop = v[PRESSURE] - pressure_above;
            f[VAPOR_FLOW] =
                11000.0 * drop / ((drop * drop + 1e-8).sqrt() * v[VAPOR_VOLUME]).sqrt() - v[VAPOR_FLOW];
            let liquid_out = carried(v[LIQUID_FLOW], &v[X..], v[LIQUID_ENTHALPY]);
            let vapor_in = match stages.get(j + 1) {
                Some(below) => rising(below),
                None => from_fn(|i| if i == ENERGY { e[REBOILER_DUTY] } else { 0.0.into() }),
            };
            for i in 0..=ENERGY {
                f[i] = liquid_in[i] + vapor_in[i] - liquid_out[i] - vapor_out[i] - rates[j][i];
            }
            if j == self.stages / 2 {
                f.iter_mut()
                    .zip(carried(e[FEED], &e[FEED_Z..], e[FEED_ENTHALPY]))
                    .for_each(|(f, fed)| *f += fed);
            }
            (liquid_in, vapor_out, pressure_above) = (liquid_out, vapor_in, v[PRESSURE]);
        }
        Self::ends(&stages[0], &stages[self.stages - 1], e, at.parameters, end_residuals);
        Ok(())
    }
}
