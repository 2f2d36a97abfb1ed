//! The flash of the crate vle-thermo, the yardstick of everything that flashes.

use thermo_core::{GAS_CONSTANT, Interactions, Mixture, MixtureBuilder, Model};
use vle_thermo::eos::{CubicEos, LiquidModel, PhaseId, VaporModel};
use vle_thermo::flash::adiabatic::flash_adiabatic;
use vle_thermo::flash::isothermal::{FlashResult, flash_isothermal};
use vle_thermo::flash::stability::stability_analysis;
use vle_thermo::flash::{SystemSpec, phase_enthalpy_entropy};
use vle_thermo::mixing::MixingRule;
use vle_thermo::types::Component;

/// The feed of the Cavett problem.
pub const CAVETT_FEED: [(&str, f64); 16] = [
    ("nitrogen", 358.2),
    ("carbon dioxide", 4965.6),
    ("hydrogen sulfide", 339.4),
    ("methane", 2995.5),
    ("ethane", 2395.5),
    ("propane", 2291.0),
    ("isobutane", 604.1),
    ("n-butane", 1539.9),
    ("isopentane", 790.4),
    ("n-pentane", 1129.9),
    ("n-hexane", 1764.7),
    ("n-heptane", 2606.7),
    ("n-octane", 1844.5),
    ("n-nonane", 1669.0),
    ("n-decane", 831.7),
    ("n-undecane", 1214.5),
];
/// The temperature (K) and pressure (Pa) at which it is flashed.
pub const CAVETT_STATE: (f64, f64) = (310.93, 1.963e6);

/// The peer stops far short of rounding, where thermo-core stops.
const TOLERANCE: f64 = 1e-10;
const ITERATIONS: usize = 200;
/// The peer's reference temperature (K) and pressure (kPa).
const REFERENCE: (f64, f64) = (298.15, 101.325);

/// Peng-Robinson for a feed, with no binary parameters yet, and its mole fractions.
pub fn mixture_of(feed: &[(&str, f64)]) -> (MixtureBuilder, Vec<f64>) {
    let total: f64 = feed.iter().map(|(_, amount)| amount).sum();
    let builder = Mixture::builder(Model::PengRobinson).components(feed.iter().map(|(name, _)| name));
    (builder.interactions(Interactions::None), feed.iter().map(|(_, amount)| amount / total).collect())
}

/// A feed in vle-thermo, with the constants of a Peng-Robinson mixture.
pub struct PeerFlash {
    components: Vec<Component>,
    kij: Vec<Vec<f64>>,
    feed: Vec<f64>,
}

impl PeerFlash {
    /// The Cavett feed with every kij zero, which is the peer's fastest case.
    pub fn cavett() -> Self {
        let (builder, feed) = mixture_of(&CAVETT_FEED);
        Self::new(&builder.build().expect("the databank has the components"), &feed)
    }

    /// Takes the constants of `mixture`, and the kij that were given to it.
    pub fn new(mixture: &Mixture, feed: &[f64]) -> Self {
        let n = mixture.len();
        // The peer wants a polynomial heat capacity: the tangent at 300 K is exact enough over a valve.
        let (mut heat_capacities, mut slopes) = (vec![0.0; n], vec![0.0; n]);
        mixture.ideal_gas().heat_capacities(300.0, &mut heat_capacities);
        mixture.ideal_gas().heat_capacity_slopes(300.0, &mut slopes);
        let components = mixture.components().iter().enumerate().map(|(i, component)| Component {
            name: component.name().into(),
            tc: component.critical_temperature(),
            pc: component.critical_pressure() / 1e3,
            omega: component.acentric_factor(),
            mw: component.molar_mass() * 1e3,
            cp_coeffs: [heat_capacities[i] - 300.0 * slopes[i], slopes[i], 0.0, 0.0, 0.0]
                .map(|c| c / GAS_CONSTANT),
            ..Component::default()
        });
        let given = &mixture.settings().kij;
        let mut kij = vec![vec![0.0; n]; if given.is_empty() { 0 } else { n }];
        for (first, second, value) in given {
            let [i, j] = [first, second].map(|name| mixture.index_of(name).expect("the mixture was built"));
            (kij[i][j], kij[j][i]) = (*value, *value);
        }
        Self { components: components.collect(), kij, feed: feed.to_vec() }
    }

    /// The unit in which flowsheets are timed: [`isothermal`](Self::isothermal) at [`CAVETT_STATE`].
    pub fn flash(&self) -> f64 {
        self.isothermal(CAVETT_STATE.0, CAVETT_STATE.1)
    }

    /// A stability test and a flash at a temperature (K) and pressure (Pa). Returns the vapor fraction.
    pub fn isothermal(&self, temperature: f64, pressure: f64) -> f64 {
        let stability =
            stability_analysis(&self.system(), temperature, pressure / 1e3, &self.feed, ITERATIONS);
        std::hint::black_box(stability.expect("the peer's stability test converges"));
        self.split(temperature, pressure).beta
    }

    /// The enthalpy at a temperature (K) and pressure (Pa) of two phases, on the peer's own scale.
    pub fn enthalpy(&self, temperature: f64, pressure: f64) -> f64 {
        let split = self.split(temperature, pressure);
        let (t, p) = REFERENCE;
        let of = |x: &[f64], phase| {
            let found =
                phase_enthalpy_entropy(&self.system(), temperature, pressure / 1e3, x, phase, t, p, &[], &[]);
            found.expect("the peer has an enthalpy").0
        };
        split.beta * of(&split.y, PhaseId::Vapor) + (1.0 - split.beta) * of(&split.x, PhaseId::Liquid)
    }

    /// A flash at a pressure (Pa) and enthalpy, between 250 and 350 K. Returns the temperature.
    pub fn adiabatic(&self, pressure: f64, enthalpy: f64) -> f64 {
        let (system, (t, p)) = (self.system(), REFERENCE);
        let found = flash_adiabatic(
            &system,
            pressure / 1e3,
            &self.feed,
            enthalpy,
            t,
            p,
            250.0,
            350.0,
            1e-4,
            ITERATIONS,
        );
        found.expect("the peer's adiabatic flash converges").t
    }

    fn split(&self, temperature: f64, pressure: f64) -> FlashResult {
        let found =
            flash_isothermal(&self.system(), temperature, pressure / 1e3, &self.feed, TOLERANCE, ITERATIONS);
        found.expect("the peer's flash converges")
    }

    fn system(&self) -> SystemSpec<'_> {
        SystemSpec {
            components: &self.components,
            vapor: VaporModel::Cubic(CubicEos::PR1976),
            liquid: LiquidModel::Cubic(CubicEos::PR1976),
            mixing_rule: MixingRule::Classical,
            kij: &self.kij,
            aij: &[],
            alpha: &[],
            vl: &[],
            delta: &[],
            sat_models: &[],
            ge_model: None,
        }
    }
}
