//! Conversions against NIST Special Publication 811, and the ways people type them.

use approx::assert_relative_eq;
use process_quantity::{Dimension as D, Error, Layout, Measure, Quantity, Reading};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn conversions_match_published_factors() {
    for (text, dimension, si) in [
        ("212 degF", D::TEMPERATURE, 373.15),
        ("-40 degC", D::TEMPERATURE, 233.15),
        ("491.67 degR", D::TEMPERATURE, 273.15),
        ("18 degF", D::TEMPERATURE_DIFFERENCE, 10.0),
        ("1 psia", D::PRESSURE, 6.894_757e3),
        ("0 psig", D::PRESSURE, 101_325.0),
        ("2 atm", D::PRESSURE_DIFFERENCE, 202_650.0),
        ("1 kgf/cm2", D::PRESSURE, 98_066.5),
        ("3600 lbmol/h", D::MOLAR_FLOW, 453.592_37),
        ("22.41397 Nm3/s", D::MOLAR_FLOW, 1000.0),
        ("3.6 t/h", D::MASS_FLOW, 1.0),
        ("1 MMBtu/h", D::POWER, 2.930_711e5),
        ("1 hp", D::POWER, 745.699_9),
        ("1 Btu/(h ft2 degF)", D::HEAT_TRANSFER_COEFFICIENT, 5.678_263),
        ("1 Btu/lb-F", D::SPECIFIC_ENTROPY, 4186.8),
        ("1 bbl", D::VOLUME, 0.158_987_3),
        ("1 gpm", D::VOLUME_FLOW, 6.309_02e-5),
        ("2 mPa s", D::VISCOSITY, 2e-3),
        ("60 1/min", D::FREQUENCY, 1.0),
    ] {
        assert_relative_eq!(dimension.parse(text).unwrap(), si, max_relative = 2e-7);
    }
}

#[test]
fn spellings_of_one_value_agree() {
    let groups: [(D, f64, &[&str]); 6] = [
        (
            D::TEMPERATURE,
            313.15,
            &["40degC", "40 °C", " 40\u{a0}ºC ", "40 deg C", "40 DEGC", "4e1 C", "313.15"],
        ),
        (D::TEMPERATURE, 268.15, &["−5 degC", "-5.°C", "-5,0 degC"]),
        (D::PRESSURE, 301_325.0, &["2 barg", "2 bar(g)", "2 bar g", "2 BARG", "301.325 KPa", "301 325 Pa"]),
        (D::NONE, 0.78, &["78 %", "78%", "0,78", "0,780", ".78"]),
        (
            D::MOLAR_ENTROPY,
            2.0,
            &["2 J/mol/K", "2 J/(mol K)", "2 J/mol·K", "2 J mol⁻¹ K⁻¹", "2 kJ/kmol-degC"],
        ),
        (D::MASS, 1_234_567.5, &["1,234,567.5 kg", "1.234.567,5 kg", "1'234'567.5 kg", "1_234_567.5"]),
    ];
    for (dimension, si, spellings) in groups {
        for text in spellings {
            assert_relative_eq!(dimension.parse(text).expect(text), si, max_relative = 1e-14);
        }
    }
}

#[test]
fn doubt_is_reported_and_never_guessed() {
    for (text, dimension) in [
        ("1,500 kg/h", D::MASS_FLOW),
        ("2 mPa", D::PRESSURE),
        ("2 MPA", D::PRESSURE),
        ("2 mJ/h", D::POWER),
        ("2 mw", D::POWER),
        ("2 ton/h", D::MASS_FLOW),
        ("2 MBTU/h", D::POWER),
    ] {
        assert!(matches!(dimension.parse(text), Err(Error::Ambiguous { .. })), "{text}");
    }
}

#[test]
fn errors_name_the_cause() {
    let message = |dimension: D, text| dimension.parse(text).unwrap_err().to_string();
    assert_eq!(
        message(D::TEMPERATURE, "20 bar"),
        "`bar` measures a pressure, but a temperature is needed here, for example in degC"
    );
    assert!(message(D::PRESSURE_DIFFERENCE, "2 barg").contains("a pressure difference is needed"));
    assert_eq!(message(D::MOLAR_FLOW, "2 kmlo/h"), "unknown unit of measure `kmlo`; did you mean `kmol`?");
    for text in ["", "nan", "inf K", "1e999", "1.2.3", "1,2,3", "1e308 MPa"] {
        assert!(message(D::PRESSURE, text).contains("finite number"), "{text}");
    }
}

#[test]
fn a_value_is_rounded_unless_that_hides_what_is_wrong() {
    let fraction = Quantity::new("split", D::NONE).between(0.0, 1.0);
    let message = |value| fraction.check(value).unwrap_err().to_string();
    assert_eq!(message(4.0 / 3.0), "`split` is 1.33333, but must be between 0 and 1");
    assert_eq!(message(1.000_000_012_345), "`split` is 1.00000001, but must be between 0 and 1");
    assert_eq!(message(1.0 + f64::EPSILON), "`split` is 1.0000000000000002, but must be between 0 and 1");
}

#[test]
fn a_layout_resolves_names_and_checks_values() {
    let layout = Layout::from_iter([
        Quantity::vector("none", D::NONE, [""; 0]),
        Quantity::vector("flows", D::MOLAR_FLOW, ["a", "1.2-b"]).at_least(0.0),
        Quantity::new("flows_total", D::MOLAR_FLOW).positive(),
    ]);
    assert_eq!(
        ["flows.1.2-b", "flows_total", "flows"].map(|path| layout.find(path)),
        [Some(1), Some(2), None]
    );
    let errors: Vec<_> = layout.violations(&[0.0, -1.0, 0.0]).map(|error| error.to_string()).collect();
    assert_eq!(
        errors,
        [
            "`flows.1.2-b` is -1 mol/s, but must be finite and at least 0 mol/s",
            "`flows_total` is 0 mol/s, but must be finite and above zero"
        ]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 4000, ..Default::default() })]

    #[test]
    fn any_text_gives_a_finite_value_or_an_error(text in "[-+0-9.,eE ']{0,8}[ a-zA-Z0-9°µ³/()^*%−-]{0,10}") {
        if let Ok(reading) = text.parse::<Reading>() {
            prop_assert!(reading.to_si(reading.dimension().unwrap_or(D::NONE)).is_ok_and(f64::is_finite) || text.contains(['e', 'E']));
        }
    }

    #[test]
    fn the_si_symbol_of_any_dimension_reads_back(mass in -2i8..3, length in -3i8..4, time in -3i8..2, amount in -1i8..2) {
        let dimension = D::MASS.powi(mass) * D::LENGTH.powi(length) * D::TIME.powi(time) * D::AMOUNT.powi(amount);
        prop_assert_eq!(dimension.parse(&format!("2.5 {}", Measure::si(dimension))), Ok(2.5));
    }
}
