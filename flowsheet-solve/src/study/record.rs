//! A case as one line of JSON, for a journal or for another rank.

use serde::{Deserialize, Serialize};

use super::Case;
use crate::Error;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Record {
    case: usize,
    inputs: Vec<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    values: Option<Vec<Number>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    wrong_input: bool,
}

/// JSON has no NaN and no infinity, so those are written as text.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Number {
    Finite(f64),
    Other(String),
}

fn written(values: &[f64]) -> Vec<Number> {
    let number = |&value: &f64| {
        if value.is_finite() { Number::Finite(value) } else { Number::Other(value.to_string()) }
    };
    values.iter().map(number).collect()
}

fn read(numbers: Vec<Number>) -> Option<Vec<f64>> {
    let value = |number| match number {
        Number::Finite(value) => Some(value),
        Number::Other(text) => text.parse().ok(),
    };
    numbers.into_iter().map(value).collect()
}

impl Case {
    /// The line, with its line feed.
    pub(super) fn to_line(&self) -> Vec<u8> {
        let record = Record {
            case: self.index,
            inputs: written(&self.inputs),
            values: self.outcome.as_deref().ok().map(written),
            error: self.outcome.as_ref().err().map(Error::to_string),
            wrong_input: self.outcome.as_ref().is_err_and(Error::is_wrong_input),
        };
        let mut line = serde_json::to_vec(&record).unwrap_or_default();
        line.push(b'\n');
        line
    }

    pub(super) fn from_line(line: &[u8]) -> Option<Self> {
        let Record { case, inputs, values, error, wrong_input } = serde_json::from_slice(line).ok()?;
        let outcome = match (values, error) {
            (Some(values), None) => Ok(read(values)?),
            (None, Some(message)) => Err(Error::Recorded { message, is_wrong_input: wrong_input }),
            _ => return None,
        };
        Some(Self { index: case, inputs: read(inputs)?, outcome })
    }
}
