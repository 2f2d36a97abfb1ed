//! JSON-RPC 2.0 messages of one line each, and the lists of numbers in them.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;

use base64_simd::STANDARD as BASE64;
use serde::de::{self, DeserializeOwned, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::Fault;

/// The error code by which a child says that it has no answer at a point.
pub(super) const REFUSED: i64 = 1;
/// How many bytes around a fault in a line are shown.
const EXCERPT: usize = 60;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Complaint {
    pub(super) code: i64,
    pub(super) message: String,
}

#[derive(Deserialize)]
#[serde(expecting = "a JSON-RPC response")]
struct Response<'a, T> {
    #[serde(borrow)]
    jsonrpc: Cow<'a, str>,
    id: Option<u64>,
    result: Option<T>,
    error: Option<Complaint>,
}

pub(super) fn write_request(line: &mut Vec<u8>, id: u64, method: &str, params: impl FnOnce(&mut Vec<u8>)) {
    line.clear();
    let _ = write!(line, r#"{{"jsonrpc":"2.0","id":{id},"method":"{method}","params":"#);
    params(line);
    line.extend(b"}\n");
}

pub(super) fn write_json(line: &mut Vec<u8>, value: &impl Serialize) {
    // Neither a vector nor the types of the protocol can fail.
    let _ = serde_json::to_writer(line, value);
}

pub(super) fn read_response<T: DeserializeOwned>(line: &[u8], id: u64) -> Result<T, Fault> {
    let response: Response<'_, T> = serde_json::from_slice(line).map_err(|error| unreadable(line, &error))?;
    let malformed = |reason: &str| Err(Fault::Malformed(reason.into()));
    match (response.result, response.error) {
        _ if response.jsonrpc != "2.0" => malformed("`jsonrpc` must be \"2.0\""),
        // A child that could not read the request does not know its id.
        (None, Some(error)) if response.id.is_none() => Err(Fault::Failed(error.message)),
        _ if response.id != Some(id) => malformed(&format!("`id` must be that of the request, {id}")),
        (Some(result), None) => Ok(result),
        (None, Some(Complaint { code: REFUSED, message })) => Err(Fault::Refused(message)),
        (None, Some(error)) => Err(Fault::Failed(error.message)),
        _ => malformed("it must have either `result` or `error`"),
    }
}

fn unreadable(line: &[u8], error: &serde_json::Error) -> Fault {
    let (row, column) = (error.line().saturating_sub(1), error.column());
    let line = line.split(|&byte| byte == b'\n').nth(row).filter(|line| !line.is_empty()).unwrap_or(line);
    let start = column.min(line.len()).saturating_sub(EXCERPT);
    let excerpt = String::from_utf8_lossy(&line[start..line.len().min(start + 2 * EXCERPT)]);
    let from_fault = line.get(column.saturating_sub(1)..).unwrap_or_default();
    let reason = match error.to_string() {
        _ if from_fault.starts_with(b"NaN") || from_fault.starts_with(b"Infinity") => {
            "a number is not finite".into()
        }
        _ if !line.starts_with(b"{") => "its standard output is for answers alone".into(),
        text => text
            .rsplit_once(" at line ")
            .map_or(&*text, |split| split.0)
            .chars()
            .take(200)
            .collect::<String>(),
    };
    Fault::Malformed(format!("{reason}: `{}`", excerpt.trim_end().replace(char::is_control, " ")))
}

/// A list of finite numbers, written as a JSON array, or packed: the Base64 of their little-endian bytes.
#[derive(Debug, Default)]
pub(super) struct Numbers {
    pub(super) values: Vec<f64>,
    pub(super) is_packed: bool,
}

impl Numbers {
    /// Writes Base64 past serde, which would look at each character for one to escape.
    pub(super) fn write(line: &mut Vec<u8>, values: &[f64], is_packed: bool) {
        if !is_packed {
            return write_json(line, &values);
        }
        let bytes = Vec::from_iter(values.iter().map(|value| value.to_le_bytes()));
        line.push(b'"');
        BASE64.encode_append(bytes.as_flattened(), line);
        line.push(b'"');
    }
}

impl<'de> Deserialize<'de> for Numbers {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl<'de> Visitor<'de> for Numbers {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of numbers")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(value) = items.next_element()? {
            self.values.push(value);
        }
        Ok(self)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        let bytes = BASE64.decode_to_vec(text).map_err(|_| E::custom("packed numbers must be Base64"))?;
        let (words, []) = bytes.as_chunks() else {
            return Err(E::custom("packed numbers take 8 bytes each"));
        };
        let values = Vec::from_iter(words.iter().map(|&word| f64::from_le_bytes(word)));
        if !are_finite(&values) {
            return Err(E::custom("a number is not finite"));
        }
        Ok(Self { values, is_packed: true })
    }
}

/// Without an early exit, so that it vectorizes.
pub(super) fn are_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |are_finite, value| are_finite & value.is_finite())
}

pub(super) fn check_length(what: &str, expected: usize, found: usize) -> Result<(), String> {
    if found == expected { Ok(()) } else { Err(format!("it has {found} {what} in place of {expected}")) }
}
