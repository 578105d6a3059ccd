//! Watches and stops long work from another thread, for progress bars and Ctrl-C.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// A flag that one thread raises and a working thread polls, telling how far it has come.
#[derive(Debug, Default)]
pub struct Cancel {
    raised: AtomicBool,
    /// The bits of an `f32` from 0 to 1.
    progress: AtomicU32,
}

/// The work was abandoned on request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cancelled")]
pub struct Cancelled;

impl Cancel {
    pub fn raise(&self) {
        self.raised.store(true, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<(), Cancelled> {
        if self.raised.load(Ordering::Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    /// Records that `done` of `total` units are finished, then checks the flag.
    pub fn reach(&self, done: usize, total: usize) -> Result<(), Cancelled> {
        self.progress.store((done as f32 / total.max(1) as f32).to_bits(), Ordering::Relaxed);
        self.check()
    }

    /// The share of the work that is finished, from 0 to 1.
    pub fn progress(&self) -> f32 {
        f32::from_bits(self.progress.load(Ordering::Relaxed))
    }
}
