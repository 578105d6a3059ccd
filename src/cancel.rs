//! Stops long work from another thread, so that Ctrl-C is answered promptly.

use std::sync::atomic::{AtomicBool, Ordering};

/// A flag that one thread raises and working threads poll.
#[derive(Debug, Default)]
pub struct Cancel(AtomicBool);

/// The work was abandoned on request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cancelled")]
pub struct Cancelled;

impl Cancel {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<(), Cancelled> {
        if self.0.load(Ordering::Relaxed) { Err(Cancelled) } else { Ok(()) }
    }
}
