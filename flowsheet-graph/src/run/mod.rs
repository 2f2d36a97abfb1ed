//! The executor: tasks start when their own prerequisites end, and leave the calling thread only if that pays
//! (van Baten and Baur, "COCO 3.0: some experiences with multi-threading", 2015).

mod clock;
mod crew;
mod each;
mod options;
mod session;
mod tasks;
mod timeline;

pub use each::for_each;
pub use options::{Cancel, RunError, RunOptions};
pub use tasks::Tasks;
pub use timeline::{Replay, Span, Timeline};

/// The least time, in nanoseconds, that other threads must be able to save before they are woken. Waking
/// them and waiting for the last one costs some tens of microseconds, and starting a pool more.
const WORTH_SPREADING: u64 = 200_000;
