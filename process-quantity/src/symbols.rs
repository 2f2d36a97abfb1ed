//! The table of unit symbols. Factors are from NIST Special Publication 811, appendix B.

use crate::{Dimension as D, Error, closest_name};

const ATMOSPHERE: f64 = 101_325.0;
const POUND: f64 = 0.453_592_37;
const GRAVITY: f64 = 9.806_65;
const INCH: f64 = 0.0254;
const FOOT: f64 = 0.3048;
const GALLON: f64 = 231.0 * INCH * INCH * INCH;
const PSI: f64 = POUND * GRAVITY / (INCH * INCH);
const BTU: f64 = 1_055.055_852_62;
const RANKINE: f64 = 5.0 / 9.0;
const DAY: f64 = 86_400.0;
const GAS_CONSTANT: f64 = 8.314_462_618_153_24;
/// Moles in a normal cubic metre: ideal gas at 0 degC and 1 atm.
const NORMAL_CUBIC_METER: f64 = ATMOSPHERE / (GAS_CONSTANT * 273.15);
/// Moles in a standard cubic foot: ideal gas at 60 degF and 1 atm.
const STANDARD_CUBIC_FOOT: f64 = ATMOSPHERE * FOOT * FOOT * FOOT / (GAS_CONSTANT * 519.67 * RANKINE);

/// One unit of measure: the SI value of `x` of it is `x * factor + zero`.
#[derive(Clone, Copy)]
pub(crate) struct Symbol {
    spellings: &'static [&'static str],
    pub(crate) dimension: D,
    pub(crate) factor: f64,
    pub(crate) zero: f64,
}

const fn unit(spellings: &'static [&'static str], dimension: D, factor: f64) -> Symbol {
    Symbol { spellings, dimension, factor, zero: 0.0 }
}

const fn scale(spellings: &'static [&'static str], dimension: D, factor: f64, zero: f64) -> Symbol {
    Symbol { spellings, dimension, factor, zero }
}

const SYMBOLS: &[Symbol] = &[
    unit(&["%", "percent", "mol%"], D::NONE, 1e-2),
    unit(&["ppm"], D::NONE, 1e-6),
    unit(&["ppb"], D::NONE, 1e-9),
    unit(&["K", "kelvin", "degK", "°K"], D::TEMPERATURE, 1.0),
    scale(&["degC", "°C", "C", "℃", "celsius"], D::TEMPERATURE, 1.0, 273.15),
    scale(&["degF", "°F", "F", "℉", "fahrenheit"], D::TEMPERATURE, RANKINE, 459.67 * RANKINE),
    unit(&["degR", "°R", "R", "rankine"], D::TEMPERATURE, RANKINE),
    unit(&["Pa", "pascal"], D::PRESSURE, 1.0),
    unit(&["mPa"], D::PRESSURE, 1e-3),
    unit(&["uPa", "µPa"], D::PRESSURE, 1e-6),
    unit(&["hPa", "mbar", "mbara"], D::PRESSURE, 1e2),
    unit(&["kPa", "kPaa"], D::PRESSURE, 1e3),
    unit(&["MPa", "MPaa"], D::PRESSURE, 1e6),
    unit(&["GPa"], D::PRESSURE, 1e9),
    unit(&["bar", "bara"], D::PRESSURE, 1e5),
    unit(&["atm"], D::PRESSURE, ATMOSPHERE),
    unit(&["psi", "psia"], D::PRESSURE, PSI),
    unit(&["torr"], D::PRESSURE, ATMOSPHERE / 760.0),
    unit(&["mmHg"], D::PRESSURE, 133.322_387_415),
    unit(&["inHg"], D::PRESSURE, 133.322_387_415 * 25.4),
    scale(&["mbarg"], D::PRESSURE, 1e2, ATMOSPHERE),
    scale(&["kPag"], D::PRESSURE, 1e3, ATMOSPHERE),
    scale(&["MPag"], D::PRESSURE, 1e6, ATMOSPHERE),
    scale(&["barg"], D::PRESSURE, 1e5, ATMOSPHERE),
    scale(&["psig"], D::PRESSURE, PSI, ATMOSPHERE),
    unit(&["mol", "mole", "gmol"], D::AMOUNT, 1.0),
    unit(&["mmol"], D::AMOUNT, 1e-3),
    unit(&["kmol", "kmole", "kgmol", "kgmole"], D::AMOUNT, 1e3),
    unit(&["lbmol", "lbmole"], D::AMOUNT, 1e3 * POUND),
    unit(&["Nm3"], D::AMOUNT, NORMAL_CUBIC_METER),
    unit(&["scf"], D::AMOUNT, STANDARD_CUBIC_FOOT),
    unit(&["MMscf"], D::AMOUNT, 1e6 * STANDARD_CUBIC_FOOT),
    unit(&["MMscfd"], D::MOLAR_FLOW, 1e6 * STANDARD_CUBIC_FOOT / DAY),
    unit(&["kg"], D::MASS, 1.0),
    unit(&["g"], D::MASS, 1e-3),
    unit(&["mg"], D::MASS, 1e-6),
    unit(&["t", "tonne", "tonnes", "Mg"], D::MASS, 1e3),
    unit(&["kt"], D::MASS, 1e6),
    unit(&["lb", "lbs", "lbm"], D::MASS, POUND),
    unit(&["klb"], D::MASS, 1e3 * POUND),
    unit(&["s", "sec", "second", "seconds"], D::TIME, 1.0),
    unit(&["ms"], D::TIME, 1e-3),
    unit(&["min", "minute", "minutes"], D::TIME, 60.0),
    unit(&["h", "hr", "hour", "hours"], D::TIME, 3600.0),
    unit(&["d", "day", "days"], D::TIME, DAY),
    unit(&["Hz"], D::FREQUENCY, 1.0),
    unit(&["m"], D::LENGTH, 1.0),
    unit(&["km"], D::LENGTH, 1e3),
    unit(&["dm"], D::LENGTH, 1e-1),
    unit(&["cm"], D::LENGTH, 1e-2),
    unit(&["mm"], D::LENGTH, 1e-3),
    unit(&["um", "µm"], D::LENGTH, 1e-6),
    unit(&["in", "inch"], D::LENGTH, INCH),
    unit(&["ft"], D::LENGTH, FOOT),
    unit(&["L", "liter", "litre"], D::VOLUME, 1e-3),
    unit(&["mL", "ml"], D::VOLUME, 1e-6),
    unit(&["ML"], D::VOLUME, 1e3),
    unit(&["gal"], D::VOLUME, GALLON),
    unit(&["bbl"], D::VOLUME, 42.0 * GALLON),
    unit(&["gpm"], D::VOLUME_FLOW, GALLON / 60.0),
    unit(&["N"], D::FORCE, 1.0),
    unit(&["mN"], D::FORCE, 1e-3),
    unit(&["kN"], D::FORCE, 1e3),
    unit(&["dyn", "dyne"], D::FORCE, 1e-5),
    unit(&["kgf"], D::FORCE, GRAVITY),
    unit(&["lbf"], D::FORCE, POUND * GRAVITY),
    unit(&["J"], D::ENERGY, 1.0),
    unit(&["kJ"], D::ENERGY, 1e3),
    unit(&["MJ"], D::ENERGY, 1e6),
    unit(&["GJ"], D::ENERGY, 1e9),
    unit(&["cal"], D::ENERGY, 4.1868),
    unit(&["kcal"], D::ENERGY, 4.1868e3),
    unit(&["Mcal"], D::ENERGY, 4.1868e6),
    unit(&["Gcal"], D::ENERGY, 4.1868e9),
    unit(&["Btu"], D::ENERGY, BTU),
    unit(&["kBtu"], D::ENERGY, 1e3 * BTU),
    unit(&["MMBtu"], D::ENERGY, 1e6 * BTU),
    unit(&["kWh"], D::ENERGY, 3.6e6),
    unit(&["MWh"], D::ENERGY, 3.6e9),
    unit(&["W"], D::POWER, 1.0),
    unit(&["mW"], D::POWER, 1e-3),
    unit(&["kW"], D::POWER, 1e3),
    unit(&["MW"], D::POWER, 1e6),
    unit(&["GW"], D::POWER, 1e9),
    unit(&["hp"], D::POWER, 550.0 * FOOT * POUND * GRAVITY),
    unit(&["cP"], D::VISCOSITY, 1e-3),
];

/// Symbols that mean different things to different trades.
const CONTESTED: &[(&str, &str)] = &[
    ("ton", "write `t` for the metric tonne, or use `kg` or `lb`"),
    ("tons", "write `t` for the metric tonne, or use `kg` or `lb`"),
    ("MBtu", "write `kBtu` for a thousand Btu or `MMBtu` for a million"),
    ("Mscf", "write `scf`, or `MMscf` for a million"),
    ("Sm3", "standard conditions differ; write `Nm3` (0 degC, 1 atm) or `kmol`"),
];

/// Finds a symbol by its exact spelling, or else in any letter case if that leaves no doubt.
pub(crate) fn find(typed: &str) -> Result<Option<Symbol>, Error> {
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| symbol.spellings.contains(&typed)) {
        return Ok(Some(*symbol));
    }
    if let Some((_, advice)) = CONTESTED.iter().find(|(name, _)| name.eq_ignore_ascii_case(typed)) {
        return Err(Error::Ambiguous { text: typed.into(), advice: (*advice).into() });
    }
    let mut alike = SYMBOLS.iter().filter_map(|symbol| {
        symbol
            .spellings
            .iter()
            .find(|spelling| spelling.eq_ignore_ascii_case(typed))
            .map(|name| (name, symbol))
    });
    match (alike.next(), alike.next()) {
        (Some((first, _)), Some((second, _))) => Err(Error::Ambiguous {
            text: typed.into(),
            advice: format!("letter case matters here; write `{first}` or `{second}`"),
        }),
        // A small `m` is milli, and must not quietly become mega, nor the other way round.
        (Some((name, _)), None) if swaps_milli_and_mega(typed, name) => Err(Error::Ambiguous {
            text: typed.into(),
            advice: format!("`m` is milli and `M` is mega; if `{name}` is meant, write it so"),
        }),
        (found, _) => Ok(found.map(|(_, symbol)| *symbol)),
    }
}

fn swaps_milli_and_mega(typed: &str, name: &str) -> bool {
    let prefixed = name.strip_prefix(['m', 'M']).is_some_and(|rest| {
        !rest.starts_with(['m', 'M']) && {
            SYMBOLS.iter().any(|symbol| symbol.spellings.contains(&rest) && rest != "in")
        }
    });
    prefixed && typed.as_bytes().first() != name.as_bytes().first()
}

pub(crate) fn unknown(typed: &str) -> Error {
    let nearest = closest_name(typed, SYMBOLS.iter().flat_map(|symbol| symbol.spellings));
    Error::UnknownMeasure { symbol: typed.into(), suggestion: nearest.map(|&near| near.into()) }
}
