//! The file in which a study keeps the cases that have ended: a line that says which study it is, and a line per case.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::json;

use super::{Batches, Case, Study};
use crate::Error;

/// The version of the file's format.
const FORMAT: usize = 1;
/// A line that is longer than this, in bytes, is not read to its end.
const LONGEST_LINE: u64 = 1 << 26;

pub(super) struct Journal<'s> {
    path: &'s Path,
    /// Taken away once a write has failed, since a line after a torn one would damage the file.
    file: Mutex<Result<File, Error>>,
    /// Whether each case was in the file when it was opened.
    is_recorded: Vec<bool>,
}

impl<'s> Journal<'s> {
    /// Opens or creates the file, and hands the cases in it to `sink`. Unless all of it is right, nothing is handed
    /// over and nothing is changed.
    pub(super) fn open(path: &'s Path, batches: &Batches<'_>, sink: impl Fn(Case)) -> Result<Self, Error> {
        let open = || {
            if path.metadata().is_ok_and(|found| !found.is_file()) {
                return Err(refusal("this is not a plain file"));
            }
            let mut file = OpenOptions::new().read(true).append(true).create(true).open(path)?;
            // Some network file systems have no locks, and a study should run there all the same.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                return Err(io::Error::new(ErrorKind::ResourceBusy, "another study is writing to it"));
            }
            let heading = heading(batches);
            let (length, is_recorded) = read(&file, &heading, batches.study(), drop)?;
            // Opened to append, a file cannot be shortened on every system.
            if length < file.metadata()?.len() {
                OpenOptions::new().write(true).open(path)?.set_len(length)?;
            }
            if length == 0 {
                file.write_all(heading.as_bytes())?;
            }
            read(&file, &heading, batches.study(), &sink)?;
            Ok(Self { path, file: Mutex::new(Ok(file)), is_recorded })
        };
        open().map_err(|source| error(path, source))
    }

    pub(super) fn has(&self, case: usize) -> bool {
        self.is_recorded[case]
    }

    /// Appends the line of a case by one unbuffered write, so that a kill can tear no more than this line.
    pub(super) fn write(&self, line: &[u8]) -> Result<(), Error> {
        let mut file = self.file.lock();
        if let Err(source) = file.as_mut().map_err(|error| error.clone())?.write_all(line) {
            *file = Err(error(self.path, source));
        }
        file.as_ref().map(drop).map_err(Clone::clone)
    }

    /// Whether every write has succeeded.
    pub(super) fn check(&self) -> Result<(), Error> {
        self.write(&[])
    }
}

fn error(path: &Path, source: io::Error) -> Error {
    Error::Journal { path: path.into(), source: Arc::new(source) }
}

fn refusal(reason: impl std::fmt::Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("{reason}; it was left as it is"))
}

fn heading(batches: &Batches<'_>) -> String {
    let study = batches.study();
    let heading = json!({
        "journal": FORMAT,
        "study": format!("{:016x}", batches.fingerprint()),
        "cases": study.len(),
        "inputs": Vec::from_iter(study.parameters.iter().map(|varied| varied.quantity().name())),
        "values": Vec::from_iter(study.measurements.iter().map(|reported| reported.quantity().name())),
    });
    format!("{heading}\n")
}

/// Returns the length of the file up to the end of its last whole line, and which cases that holds.
fn read(mut file: &File, heading: &str, study: &Study, sink: impl Fn(Case)) -> io::Result<(u64, Vec<bool>)> {
    file.rewind()?;
    let (mut reader, mut line) = (BufReader::new(file), Vec::new());
    let (mut length, mut is_recorded) = (0, vec![false; study.len()]);
    for number in 1_usize.. {
        line.clear();
        let count = (&mut reader).take(LONGEST_LINE).read_until(b'\n', &mut line)? as u64;
        let is_torn = !line.ends_with(b"\n") && count < LONGEST_LINE;
        if is_torn && (number > 1 || heading.as_bytes().starts_with(&line)) {
            break;
        }
        length += count;
        let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii();
        if number == 1 {
            if is_torn || text != heading.trim_end().as_bytes() {
                return Err(refusal(match text.starts_with(b"{\"journal\":") {
                    true => {
                        "it is of another study: the flowsheet, the cases, the options or the program differ"
                    }
                    false => "this file is not the journal of a study",
                }));
            }
        } else if !text.is_empty() {
            let case = Case::from_line(text).filter(|case| belongs(case, study));
            let case = case.ok_or_else(|| refusal(format!("line {number} is no case of this study")))?;
            if std::mem::replace(&mut is_recorded[case.index], true) {
                return Err(refusal(format!("line {number} repeats case {}", case.index)));
            }
            sink(case);
        }
    }
    Ok((length, is_recorded))
}

fn belongs(case: &Case, study: &Study) -> bool {
    let is_same = |(a, b): (&f64, f64)| *a == b || (a.is_nan() && b.is_nan());
    case.index < study.len()
        && case.inputs.len() == study.parameters.len()
        && case.inputs.iter().zip(study.inputs(case.index)).all(is_same)
        && case.outcome.iter().all(|values| values.len() == study.measurements.len())
}
