//! Units of measure, simple and compound.

use std::fmt;

use crate::{Dimension, Error, symbols};

/// No real unit of measure is longer. The limit also bounds the parser's depth.
const LONGEST_SYMBOL: usize = 64;

/// A unit of measure, such as `degF` or `kJ/(kg K)`, for values of one dimension.
#[derive(Debug, Clone, PartialEq)]
pub struct Measure {
    symbol: String,
    dimension: Dimension,
    factor: f64,
    zero: f64,
}

impl Measure {
    /// Reads a unit of measure for values of `dimension`.
    ///
    /// Symbols multiply by a space, `*`, `.`, `-` or `·`, take powers as `m3`, `m^3` or `m³`, and group in
    /// parentheses. Everything after a `/` divides, so `J/mol K` is `J/(mol K)`. Letter case is free where it leaves
    /// no doubt.
    ///
    /// # Errors
    /// The symbol is unknown, ambiguous or of another dimension.
    pub fn parse(symbol: &str, dimension: Dimension) -> Result<Self, Error> {
        Self::read(symbol)?.applied_to(dimension)
    }

    /// The coherent SI unit of a dimension.
    pub fn si(dimension: Dimension) -> Self {
        let symbol = if dimension == Dimension::NONE { String::new() } else { dimension.symbol() };
        Self { symbol, dimension, factor: 1.0, zero: 0.0 }
    }

    /// What this unit measures.
    pub fn dimension(&self) -> Dimension {
        self.dimension
    }

    /// The SI value of `value` in this unit.
    pub fn to_si(&self, value: f64) -> f64 {
        value * self.factor + self.zero
    }

    /// The value in this unit of an SI value.
    pub fn express(&self, si: f64) -> f64 {
        (si - self.zero) / self.factor
    }

    /// Reads a symbol and finds its dimension.
    pub(crate) fn read(typed: &str) -> Result<Self, Error> {
        let typed = typed.trim();
        if typed.len() > LONGEST_SYMBOL {
            return Err(symbols::unknown(&typed.chars().take(LONGEST_SYMBOL).collect::<String>()));
        }
        let text = normalize(typed);
        if let Some(lone) = symbols::find(&text)? {
            // Nobody means these on their own, and the slip is a factor of a thousand million.
            if text == "mPa" || text == "mW" {
                let base = &text[1..];
                let advice = format!("a small `m` is milli; write `M{base}` for mega, or use `{base}`");
                return Err(Error::Ambiguous { text, advice });
            }
            let symbols::Symbol { dimension, factor, zero, .. } = lone;
            return Ok(Self { symbol: typed.into(), dimension, factor, zero });
        }
        let mut rest = text.as_str();
        match product(&mut rest)? {
            Some((dimension, factor)) if rest.is_empty() && factor.is_normal() => {
                Ok(Self { symbol: typed.into(), dimension, factor, zero: 0.0 })
            }
            _ => Err(symbols::unknown(typed)),
        }
    }

    /// This unit for values of `expected`, which decides whether `degC` is a level or a difference.
    pub(crate) fn applied_to(self, expected: Dimension) -> Result<Self, Error> {
        let gauge_as_difference = self.is_gauge() && !expected.is_level();
        if self.dimension.difference() != expected.difference() || gauge_as_difference {
            return Err(Error::WrongDimension { symbol: self.symbol, found: self.dimension, expected });
        }
        Ok(Self { dimension: expected, zero: if expected.is_level() { self.zero } else { 0.0 }, ..self })
    }

    fn is_gauge(&self) -> bool {
        self.dimension == Dimension::PRESSURE && self.zero != 0.0
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.symbol)
    }
}

/// Folds the ways in which keyboards and data sheets spell one symbol.
fn normalize(typed: &str) -> String {
    let mut text = typed.split_whitespace().collect::<Vec<_>>().join(" ");
    const SPELLINGS: &[(&str, &str)] = &[
        ("º", "°"),
        ("˚", "°"),
        ("° ", "°"),
        ("deg ", "deg"),
        ("Deg ", "deg"),
        ("DEG ", "deg"),
        ("μ", "µ"),
        ("\u{212a}", "K"),
        ("⁻", "-"),
        ("−", "-"),
        ("¹", "1"),
        ("²", "2"),
        ("³", "3"),
        ("**", "^"),
        ("Nm^3", "Nm3"),
        ("mol %", "mol%"),
        (" per ", "/"),
    ];
    for (from, to) in SPELLINGS {
        text = text.replace(from, to);
    }
    for base in ["lb", "kg"] {
        text = text.replace(&format!("{base}-mol"), &format!("{base}mol"));
        text = text.replace(&format!("{base} mol/"), &format!("{base}mol/"));
    }
    for (suffix, letter) in
        [(" (g)", 'g'), ("(g)", 'g'), (" g", 'g'), (" (a)", 'a'), ("(a)", 'a'), (" abs", 'a')]
    {
        if let Some(joined) = text.strip_suffix(suffix).map(|stem| format!("{stem}{letter}"))
            && symbols::find(&joined)
                .is_ok_and(|found| found.is_some_and(|s| s.dimension == Dimension::PRESSURE))
        {
            return joined;
        }
    }
    text
}

/// Reads factors up to a closing parenthesis or the end. `None` is a syntax error.
fn product(rest: &mut &str) -> Result<Option<(Dimension, f64)>, Error> {
    let (mut dimension, mut size, mut sign) = (Dimension::NONE, 1.0, 1);
    loop {
        *rest = rest.trim_start();
        if let Some(divisor) = rest.strip_prefix('/') {
            (*rest, sign) = (divisor.trim_start(), -1);
        }
        let Some((base, factor)) = factor(rest)? else { return Ok(None) };
        let Some(power) = power(rest) else { return Ok(None) };
        dimension = dimension.times(base, sign * power);
        size *= factor.powi(i32::from(sign * power));
        *rest = rest.trim_start();
        if rest.is_empty() || rest.starts_with(')') {
            return Ok(Some((dimension, size)));
        }
        *rest = rest.strip_prefix(['*', '.', '-', '·', '⋅']).unwrap_or(rest);
    }
}

fn factor(rest: &mut &str) -> Result<Option<(Dimension, f64)>, Error> {
    if let Some(inner) = rest.strip_prefix('(') {
        *rest = inner;
        let group = product(rest)?;
        let Some(after) = rest.strip_prefix(')') else { return Ok(None) };
        *rest = after;
        return Ok(group);
    }
    if rest.starts_with("1/") {
        *rest = &rest[1..];
        return Ok(Some((Dimension::NONE, 1.0)));
    }
    let mut length = rest.find(|c: char| !(c.is_alphabetic() || "°%℃℉".contains(c))).unwrap_or(rest.len());
    if rest
        .get(..=length)
        .is_some_and(|word| word.eq_ignore_ascii_case("Nm3") || word.eq_ignore_ascii_case("Sm3"))
    {
        length += 1;
    }
    let (word, after) = rest.split_at(length);
    *rest = after;
    if word.is_empty() {
        return Ok(None);
    }
    let symbol = symbols::find(word)?.ok_or_else(|| symbols::unknown(word))?;
    Ok(Some((symbol.dimension, symbol.factor)))
}

/// Reads an optional one-digit power.
fn power(rest: &mut &str) -> Option<i8> {
    let marked = rest.strip_prefix('^');
    let signed = marked.unwrap_or(rest);
    let (sign, digits) = signed.strip_prefix('-').map_or((1, signed), |digits| (-1, digits));
    match digits.bytes().next() {
        Some(digit @ b'1'..=b'9') => {
            *rest = &digits[1..];
            Some(sign * (digit - b'0') as i8)
        }
        _ => marked.is_none().then_some(1),
    }
}
