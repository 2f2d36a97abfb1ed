//! An activity model of one's own: the regular solution of Scatchard and Hildebrand. Activity coefficients, the heat
//! of mixing and every flash follow from the one energy function.

use thermo_core::{Component, Curve, Error, ExcessGibbs, GAS_CONSTANT, Mixture, PhaseKind, Scalar};

/// The liquid volume and the solubility parameter of each component at 25 °C.
struct RegularSolution(Vec<(f64, f64)>);

impl RegularSolution {
    fn new(components: &[Component]) -> Result<Self, Error> {
        let parameters = |component: &Component| {
            let heat = component.evaluate(Curve::HeatOfVaporization, 298.15).filter(|heat| *heat > 0.0);
            let heat = heat.ok_or_else(|| Error::InvalidComponent {
                name: component.name().to_owned(),
                reason: "a regular solution needs its heat of vaporization at 25 °C".to_owned(),
            })?;
            let volume = component.liquid_volume(298.15);
            Ok((volume, ((heat - GAS_CONSTANT * 298.15) / volume).sqrt()))
        };
        components.iter().map(parameters).collect::<Result<_, _>>().map(Self)
    }
}

impl ExcessGibbs for RegularSolution {
    fn excess_gibbs<D: Scalar>(&self, temperature: D, x: &[D]) -> D {
        let moment =
            |k| x.iter().zip(&self.0).map(|(&x, (volume, delta))| x * (volume * delta.powi(k))).sum::<D>();
        (moment(2) - moment(1).powi(2) / moment(0)) / (temperature * GAS_CONSTANT)
    }
}

fn main() -> Result<(), Error> {
    let pair = ["benzene", "cyclohexane"];
    let mixture = Mixture::with_activity_model(RegularSolution::new).components(pair).build()?;

    let mut dilute = mixture.single_phase(PhaseKind::Liquid, 298.15, 1e5, &[0.0, 1.0])?;
    println!("Benzene at infinite dilution: γ = {:.3}\n", dilute.activity_coefficients()?[0]);

    println!("x benzene  y benzene  T / K");
    for line in mixture.txy(pair, 101_325.0, 11)? {
        println!("{:9.3}  {:9.3}  {:.2}", line.liquid, line.vapor, line.temperature);
    }
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
