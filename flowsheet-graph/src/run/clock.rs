//! The one place that reads the time. The standard clock panics in a browser; this one does not.

use web_time::Instant;

#[derive(Debug, Clone, Copy)]
pub(super) struct Clock(Instant);

impl Clock {
    #[inline]
    pub(super) fn start() -> Self {
        Self(Instant::now())
    }

    /// Nanoseconds since the start.
    #[inline]
    pub(super) fn now(self) -> u64 {
        self.0.elapsed().as_nanos() as u64
    }
}

pub(super) fn to_seconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 * 1e-9
}

/// Negative times and NaN become zero.
pub(super) fn to_nanoseconds(seconds: f64) -> u64 {
    (seconds * 1e9).round() as u64
}
