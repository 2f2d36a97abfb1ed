//! The standard streams of a child, used so that nothing it does can block this process past a deadline.

#[cfg(unix)]
mod lookout;
#[cfg(unix)]
mod polled;
#[cfg(any(not(unix), test))]
mod threaded;

#[cfg(not(unix))]
pub(super) use threaded::Pipes;
#[cfg(unix)]
pub(super) use {lookout::Lookout, polled::Pipes};

use super::Fault;

/// The longest answer, in bytes.
const LONGEST_LINE: usize = 1 << 27;
/// The most bytes of one read.
const CHUNK: usize = 1 << 16;

/// Adds what was read to an answer, and returns whether that is complete.
fn extend_line(line: &mut Vec<u8>, chunk: &[u8]) -> Result<bool, Fault> {
    line.extend_from_slice(chunk);
    match chunk {
        [] => Err(Fault::Ended(None)),
        _ if line.len() > LONGEST_LINE => {
            Err(Fault::Malformed(format!("it is over {LONGEST_LINE} bytes long")))
        }
        _ => Ok(chunk.ends_with(b"\n") || chunk.contains(&b'\n')),
    }
}

/// The end of a child's standard error.
#[derive(Debug, Default)]
struct Tail(Vec<u8>);

impl Tail {
    const BYTES: usize = 2000;
    const LINES: usize = 12;

    fn push(&mut self, chunk: &[u8]) {
        self.0.extend_from_slice(chunk);
        self.0.drain(..self.0.len().saturating_sub(Self::BYTES));
    }

    fn text(&self) -> String {
        let text = String::from_utf8_lossy(&self.0);
        let lines = Vec::from_iter(text.trim_end().lines());
        lines[lines.len().saturating_sub(Self::LINES)..].join("\n")
    }
}
