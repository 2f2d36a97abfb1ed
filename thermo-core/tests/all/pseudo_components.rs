//! Components from ChemSep files, from boiling point and gravity, and from distributions.

use approx::assert_relative_eq;
use thermo_core::{Component, Curve, Distribution};

/// Part of the entry in ChemSep 8.32, © Harry Kooijman and Ross Taylor, Artistic License 2.0.
const ETHANOL: &str = r#"<compounds><compound>
<CompoundID name="Name" value="Ethanol" /><StructureFormula value="CH3CH2OH" /><CAS value="64-17-5" />
<CriticalTemperature units="K" value="513.92" /><CriticalPressure units="Pa" value="6148000" />
<MolecularWeight units="kg/kmol" value="46.06844" /><AcentricityFactor value="0.649" />
<HeatOfFormation units="J/kmol" value="-2.3495E+08" />
<IdealGasHeatCapacityCp units="J/kmol/K"><eqno value="16" /><A value="44530" /><B value="-660.89" />
<C value="12.153" /><D value="0.000019532" /><E value="-1.5636E-08" /><Tmin value="150" /><Tmax value="1500" />
</IdealGasHeatCapacityCp>
<VaporPressure><eqno value="200" /><A value="1" /><Tmin value="159" /><Tmax value="516" /></VaporPressure>
<AntoineVaporPressure><eqno value="10" /><A value="22.994" /><B value="3337.3" /><C value="-60.406" />
<Tmin value="308.5" /><Tmax value="458.7" /></AntoineVaporPressure>
<UnifacVLE><group id="1" value="1" /><group id="2" value="1" /><group id="15" value="1" /></UnifacVLE>
</compound></compounds>"#;

#[test]
fn a_chemsep_file_is_read_in_its_own_units() {
    let ethanol = &Component::from_chemsep_xml(ETHANOL).unwrap()[0];
    assert!(ethanol.is_called("EtOH"));
    assert_relative_eq!(ethanol.formation_enthalpy(), -234_950.0);
    assert_relative_eq!(ethanol.evaluate(Curve::HeatCapacity, 298.15).unwrap(), 65.2, max_relative = 0.005);
    assert_relative_eq!(ethanol.vapor_pressure(351.4), 101_325.0, max_relative = 0.01);
    assert_eq!(ethanol.unifac_groups(), [(1, 1), (2, 1), (14, 1)]);
    assert_eq!(ethanol.elements().iter().map(|atom| atom.1).collect::<Vec<_>>(), [2.0, 6.0, 1.0]);
}

#[test]
fn a_bad_chemsep_file_says_what_is_wrong() {
    for (text, cause) in [
        (ETHANOL.replace("513.92", "513,92"), "<CriticalTemperature> holds `513,92`"),
        (ETHANOL.replace("CriticalPressure", "Other"), "no critical pressure"),
        (ETHANOL[..200].to_owned(), "ChemSep file"),
        ("<html/>".to_owned(), "no <compound>"),
    ] {
        let message = Component::from_chemsep_xml(&text).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn petroleum_correlations_recover_pure_hydrocarbons() {
    for name in ["n-heptane", "n-decane", "n-hexadecane", "methylcyclohexane", "ethylbenzene"] {
        let real = Component::from_databank(name).unwrap();
        let boiling_point = real.boiling_point().unwrap();
        let gravity = real.molar_mass() / real.liquid_volume(288.706) / 999.016;
        let cut = Component::petroleum("cut", boiling_point, gravity).unwrap();
        let near = |what: &str, found: f64, expected: f64, tolerance: f64| {
            assert!((found / expected - 1.0).abs() < tolerance, "{what} of {name}: {found}, not {expected}");
        };
        near("Tc", cut.critical_temperature(), real.critical_temperature(), 0.015);
        near("Pc", cut.critical_pressure(), real.critical_pressure(), 0.08);
        near("Vc", cut.critical_volume(), real.critical_volume(), 0.1);
        near("molar mass", cut.molar_mass(), real.molar_mass(), 0.05);
        near("vapor pressure", cut.vapor_pressure(boiling_point), 101_325.0, 1e-9);
        near("density", cut.molar_mass() / cut.liquid_volume(288.706), 999.016 * gravity, 1e-5);
        for (curve, temperature, tolerance) in [
            (Curve::HeatCapacity, 500.0, 0.1),
            (Curve::LiquidViscosity, 340.0, 0.3),
            (Curve::VaporViscosity, 600.0, 0.15),
            (Curve::LiquidThermalConductivity, 340.0, 0.25),
            (Curve::VaporThermalConductivity, 600.0, 0.35),
            (Curve::SurfaceTension, 340.0, 0.1),
        ] {
            let [found, expected] = [&cut, &real].map(|of| of.evaluate(curve, temperature).unwrap());
            near(&curve.to_string(), found, expected, tolerance);
        }
    }
}

#[test]
fn petroleum_cuts_are_ordered_and_impossible_ones_are_refused() {
    for watson in [10.0, 11.0, 12.0, 13.0] {
        let cut = |tb: f64| Component::petroleum("cut", tb, (1.8 * tb).cbrt() / watson).unwrap();
        for tb in (310..980).step_by(20).map(f64::from) {
            let (light, heavy) = (cut(tb), cut(tb + 20.0));
            assert!(
                tb < light.critical_temperature()
                    && light.critical_temperature() < heavy.critical_temperature()
            );
            assert!(light.molar_mass() < heavy.molar_mass(), "{watson}, {tb}");
        }
    }
    assert!(Component::petroleum("API gravity by mistake", 500.0, 35.0).is_err());
    assert!(Component::petroleum("cut", f64::NAN, 0.8).is_err());
}

#[test]
fn quadrature_gives_the_classical_rules() {
    let laguerre = Distribution::gamma(1.0, 0.0, 1.0).unwrap().quadrature(2).unwrap();
    assert_relative_eq!(laguerre[0].0, 2.0 - 2.0_f64.sqrt(), max_relative = 1e-13);
    assert_relative_eq!(laguerre[0].1, (2.0 + 2.0_f64.sqrt()) / 4.0, max_relative = 1e-13);
    let legendre = Distribution::from_density(-1.0..=1.0, |_| 7.0).unwrap().quadrature(3).unwrap();
    assert_relative_eq!(legendre[2].0, 0.6_f64.sqrt(), max_relative = 1e-12);
    assert_relative_eq!(legendre[2].1, 5.0 / 18.0, max_relative = 1e-12);
}

#[test]
fn a_sampled_density_gives_the_rule_of_its_closed_form() {
    let sampled =
        Distribution::from_density(90.0..=3000.0, |m| (m - 90.0).powi(2) * (-(m - 90.0) / 30.0).exp());
    let exact = Distribution::gamma(3.0, 90.0, 180.0).unwrap();
    for (found, expected) in sampled.unwrap().quadrature(6).unwrap().iter().zip(exact.quadrature(6).unwrap())
    {
        assert_relative_eq!(found.0, expected.0, max_relative = 1e-9);
        assert_relative_eq!(found.1, expected.1, max_relative = 1e-7);
    }
    assert!(exact.quadrature(0).is_err());
    assert!(Distribution::from_density(0.0..=1.0, |x| x - 0.5).is_err());
    assert!(Distribution::gamma(1.0, 100.0, 90.0).is_err());
}
