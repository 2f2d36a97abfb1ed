//! How fast one reaction goes.

use dae_integrate::Scalar;
use process_quantity::did_you_mean;
use thermo_core::{GAS_CONSTANT, Mixture, PhaseKind};

/// Below about this fraction, an order under one gives way to first order, so that a reactant stops at zero.
const DEPLETED: f64 = 1e-10;

/// The rate of one reaction. It is written once, for any [`Scalar`], and its derivatives follow.
///
/// ```
/// use dae_integrate::Scalar;
/// use unit_ops::{RateLaw, Reacting};
///
/// /// A surface reaction of component 0, which component 1 inhibits.
/// #[derive(Clone)]
/// struct Langmuir;
///
/// impl RateLaw for Langmuir {
///     fn rate<S: Scalar>(&self, at: &Reacting<'_, S>) -> S {
///         let free_sites = (1.0 + 2e-5 * at.partial_pressure(1)).recip();
///         40.0 * (-6000.0 / at.temperature()).exp() * at.partial_pressure(0) * free_sites
///     }
/// }
/// ```
pub trait RateLaw: Clone + Send + Sync + 'static {
    /// The rate (mol/(m³ s)) in one phase. A component forms at its coefficient times this. It may be negative, and
    /// must vanish when something that it uses up does.
    fn rate<S: Scalar>(&self, at: &Reacting<'_, S>) -> S;

    /// Looks components up by name, once. `coefficients` is the reaction's stoichiometry by component.
    ///
    /// # Errors
    /// What is wrong with the law, as a sentence.
    fn setup(&mut self, mixture: &Mixture, coefficients: &[f64]) -> Result<(), String> {
        let _ = (mixture, coefficients);
        Ok(())
    }
}

/// The phase in which a [`RateLaw`] is evaluated. Components go by their place in the mixture, and a place that it
/// does not have panics.
#[derive(Debug, Clone, Copy)]
pub struct Reacting<'a, S> {
    pub(super) kind: PhaseKind,
    pub(super) temperature: S,
    pub(super) pressure: S,
    pub(super) molar_volume: S,
    pub(super) mole_fractions: &'a [S],
    pub(super) molar_masses: &'a [f64],
}

impl<S: Scalar> Reacting<'_, S> {
    /// Vapor or liquid.
    pub fn kind(&self) -> PhaseKind {
        self.kind
    }

    /// The temperature (K).
    pub fn temperature(&self) -> S {
        self.temperature
    }

    /// The pressure (Pa).
    pub fn pressure(&self) -> S {
        self.pressure
    }

    /// The mass density (kg/m³).
    pub fn density(&self) -> S {
        self.molar_mass() / self.molar_volume
    }

    /// A component's mole fraction.
    pub fn mole_fraction(&self, component: usize) -> S {
        self.mole_fractions[component]
    }

    /// A component's mass fraction.
    pub fn mass_fraction(&self, component: usize) -> S {
        self.mole_fractions[component] * self.molar_masses[component] / self.molar_mass()
    }

    /// A component's concentration (mol/m³).
    pub fn concentration(&self, component: usize) -> S {
        self.mole_fractions[component] / self.molar_volume
    }

    /// A component's mole fraction times the pressure (Pa).
    pub fn partial_pressure(&self, component: usize) -> S {
        self.mole_fractions[component] * self.pressure
    }

    fn molar_mass(&self) -> S {
        self.mole_fractions.iter().zip(self.molar_masses).map(|(&x, &molar_mass)| x * molar_mass).sum()
    }
}

/// What a [`PowerLaw`] raises to its orders.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum RateBasis {
    /// Concentrations (mol/m³).
    #[default]
    Concentration,
    /// Partial pressures (Pa).
    PartialPressure,
    /// Mole fractions.
    MoleFraction,
    /// Mass fractions.
    MassFraction,
}

/// The rate `factor Tⁿ exp(-activation_energy / RT) ∏ cᵢ^orderᵢ`, in mol/(m³ s).
///
/// A reaction that also runs backwards is two reactions.
#[derive(Debug, Clone, PartialEq)]
pub struct PowerLaw {
    pub(super) factor: f64,
    pub(super) activation_energy: f64,
    pub(super) temperature_exponent: f64,
    pub(super) basis: RateBasis,
    pub(super) orders: Option<Vec<(String, f64)>>,
    powers: Vec<Power>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Power {
    component: usize,
    order: f64,
    /// Whether the rate is zero without this component.
    needed: bool,
}

impl PowerLaw {
    /// An elementary reaction, whose orders are its reactants' coefficients. The pre-exponential `factor` is in SI,
    /// and the `activation_energy` in J/mol.
    pub fn new(factor: f64, activation_energy: f64) -> Self {
        let basis = RateBasis::default();
        Self { factor, activation_energy, temperature_exponent: 0.0, basis, orders: None, powers: Vec::new() }
    }

    /// Sets the orders by component. One that is left out has order zero.
    #[must_use]
    pub fn orders<S: Into<String>>(self, orders: impl IntoIterator<Item = (S, f64)>) -> Self {
        Self { orders: Some(orders.into_iter().map(|(name, order)| (name.into(), order)).collect()), ..self }
    }

    /// Sets what is raised to the orders. The default is the concentration.
    #[must_use]
    pub fn basis(self, basis: RateBasis) -> Self {
        Self { basis, ..self }
    }

    /// Sets the power `n` of the temperature (K). The default is zero.
    #[must_use]
    pub fn temperature_exponent(self, temperature_exponent: f64) -> Self {
        Self { temperature_exponent, ..self }
    }
}

impl RateLaw for PowerLaw {
    fn rate<S: Scalar>(&self, at: &Reacting<'_, S>) -> S {
        let mut rate = self.factor * (-self.activation_energy / GAS_CONSTANT / at.temperature).exp();
        if self.temperature_exponent != 0.0 {
            rate *= at.temperature.powf(self.temperature_exponent);
        }
        let scale = match self.basis {
            RateBasis::Concentration => at.molar_volume.recip(),
            RateBasis::PartialPressure => at.pressure,
            RateBasis::MoleFraction | RateBasis::MassFraction => S::from(1.0),
        };
        for &Power { component, order, needed } in &self.powers {
            let share = match self.basis {
                RateBasis::MassFraction => at.mass_fraction(component),
                _ => at.mole_fraction(component),
            };
            rate *= if order == 1.0 {
                share * scale
            } else if order > 1.0 {
                (share * scale).powf(order)
            } else {
                let power = ((share + DEPLETED) * scale).powf(order);
                if needed { power * share / (share + DEPLETED) } else { power }
            };
        }
        rate
    }

    fn setup(&mut self, mixture: &Mixture, coefficients: &[f64]) -> Result<(), String> {
        let mut orders: Vec<_> = coefficients.iter().map(|nu| f64::max(-nu, 0.0)).collect();
        if let Some(given) = &self.orders {
            orders.fill(0.0);
            for (name, order) in given {
                let component = mixture.index_of(name).ok_or_else(|| {
                    let hint = did_you_mean(name, mixture.names());
                    format!("`{name}` has an order, but is not one of the mixture's components{hint}")
                })?;
                orders[component] += order;
            }
        }
        if !(self.factor >= 0.0 && self.factor.is_finite()) {
            return Err(format!("the pre-exponential factor must be zero or more, but is {}", self.factor));
        }
        if !orders.iter().chain([&self.activation_energy, &self.temperature_exponent]).all(|x| x.is_finite())
        {
            return Err(
                "the activation energy, the temperature exponent and the orders must be finite".into()
            );
        }
        let powers = orders.iter().enumerate().map(|(component, &order)| Power {
            component,
            order,
            needed: order > 0.0 || coefficients[component] < 0.0,
        });
        self.powers = powers.filter(|power| power.needed || power.order != 0.0).collect();
        Ok(())
    }
}
