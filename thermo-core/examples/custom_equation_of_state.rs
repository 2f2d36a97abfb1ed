//! An equation of state of one's own: Redlich and Kwong's, in a dozen lines. Every derivative, property, flash and
//! diagram follows from the one energy function.

use thermo_core::{Component, Error, GAS_CONSTANT, Mixture, ResidualHelmholtz, Scalar, Spec};

/// √(a/R) and b of each component.
struct RedlichKwong(Vec<(f64, f64)>);

impl RedlichKwong {
    fn new(components: &[Component]) -> Result<Self, Error> {
        let parameters = |component: &Component| {
            let critical = component.critical_temperature();
            let volume = GAS_CONSTANT * critical / component.critical_pressure();
            ((0.427_480_2 * volume * critical.powf(1.5)).sqrt(), 0.086_640_35 * volume)
        };
        Ok(Self(components.iter().map(parameters).collect()))
    }
}

impl ResidualHelmholtz for RedlichKwong {
    fn residual_helmholtz<D: Scalar>(&self, temperature: D, volume: D, amounts: &[D]) -> D {
        let total: D = amounts.iter().copied().sum();
        let root_a: D = amounts.iter().zip(&self.0).map(|(&n, own)| n * own.0).sum();
        let b: D = amounts.iter().zip(&self.0).map(|(&n, own)| n * own.1).sum();
        -total * (-b / volume).ln_1p() - root_a * root_a / (b * temperature.powf(1.5)) * (b / volume).ln_1p()
    }
}

fn main() -> Result<(), Error> {
    let mixture = Mixture::with_equation_of_state(RedlichKwong::new)
        .components(["methane", "ethane", "n-butane"])
        .build()?;
    let feed = [0.7, 0.2, 0.1];

    let inlet = mixture.flash(Spec::Tp(290.0, 100e5), &feed)?;
    let mut outlet = mixture.multi_phase(Spec::Ph(20e5, inlet.enthalpy()), &feed)?;
    let state = outlet.equilibrium();
    println!(
        "Throttled from 100 to 20 bar: {:.2} K, {:.1} % vapor",
        state.temperature(),
        100.0 * state.vapor_fraction()
    );
    println!("K-values: {:.3?}", outlet.k_values()?);

    if let Some(critical) = mixture.phase_envelope(&feed, 1e5)?.critical_point() {
        println!("Critical point: {:.2} K, {:.2} bar", critical.temperature, critical.pressure / 1e5);
    }
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
