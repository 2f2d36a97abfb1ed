//! The argument `--vary`.

use flowsheet::document::limits;
use flowsheet::flowsheet_solve::Flowsheet;

use crate::failure::Failure;

/// The path and the SI values of one axis of a grid that has `cases` cases so far.
pub(super) fn parse<'t>(
    typed: &'t str,
    flowsheet: &Flowsheet,
    cases: usize,
) -> Result<(&'t str, Vec<f64>), Failure> {
    const FORM: &str = "write PATH=FROM:TO:COUNT, or PATH=VALUE;VALUE";
    let wrong = |cause: &str| Failure::Usage(format!("--vary `{typed}`: {cause}"));
    let (path, values) = typed.rsplit_once('=').ok_or_else(|| wrong(FORM))?;
    let dimension = flowsheet.parameter(path.trim())?.quantity().dimension();
    let value = |text: &str| dimension.parse(text).map_err(|error| wrong(&error.to_string()));
    let checked = |count: usize| match count.saturating_mul(cases) {
        1..=limits::STUDY_CASES => Ok(count),
        0 => Err(wrong("the count must be at least 1")),
        _ => Err(wrong(&format!("the study is past the limit of {} cases", limits::STUDY_CASES))),
    };
    let values = match values.split(':').collect::<Vec<_>>()[..] {
        [list] => {
            checked(list.split(';').count())?;
            list.split(';').map(value).collect::<Result<_, _>>()?
        }
        [from, to, count] => {
            // A bare number is SI, which beside a unit of measure is far more often a slip than meant.
            let has_measure = |text: &str| text.trim().parse::<f64>().is_err();
            let (start, end) = (value(from)?, value(to)?);
            if has_measure(from) != has_measure(to)
                && !(start == 0.0 && has_measure(to) && !is_offset(to, &value))
            {
                return Err(wrong("give both ends a unit of measure, or neither for SI"));
            }
            let is_digits =
                !count.trim().is_empty() && count.trim().bytes().all(|byte| byte.is_ascii_digit());
            let count = is_digits.then(|| count.trim().parse().unwrap_or(usize::MAX));
            evenly(start, end, checked(count.ok_or_else(|| wrong("the count must be a whole number"))?)?)
        }
        _ => return Err(wrong(FORM)),
    };
    Ok((path.trim(), values))
}

/// Whether zero in the unit of measure of `typed` is not zero in SI, as with degC and barg.
fn is_offset(typed: &str, value: &dyn Fn(&str) -> Result<f64, Failure>) -> bool {
    let symbol = typed.trim_start_matches(|c: char| c.is_ascii_digit() || "+-., ".contains(c));
    !value(&format!("0 {symbol}")).is_ok_and(|zero| zero == 0.0)
}

/// Evenly spaced values that hit both ends exactly.
fn evenly(from: f64, to: f64, count: usize) -> Vec<f64> {
    let steps = (count - 1).max(1);
    (0..count)
        .map(|step| if step == steps { to } else { from + (to - from) * step as f64 / steps as f64 })
        .collect()
}
