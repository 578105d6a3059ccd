//! The one way to stop long work, and to see how far it has come: for Ctrl-C and progress bars.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// A flag that the work checks now and then. Another thread raises it, or its own watcher does.
#[derive(Debug, Default)]
pub struct Cancel {
    raised: AtomicBool,
    /// The bits of an `f32` from 0 to 1.
    progress: AtomicU32,
    watcher: Option<fn() -> bool>,
}

/// The work was abandoned on request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cancelled")]
pub struct Cancelled;

impl Cancel {
    /// For work on the thread that must notice the request: each check asks `should_stop`.
    pub const fn watched_by(should_stop: fn() -> bool) -> Self {
        let (raised, progress) = (AtomicBool::new(false), AtomicU32::new(0));
        Self { raised, progress, watcher: Some(should_stop) }
    }

    pub fn raise(&self) {
        self.raised.store(true, Ordering::Relaxed);
    }

    /// A watcher may read the clock, so a loop of short steps checks through a [`Pulse`].
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.raised.load(Ordering::Relaxed) {
            return Err(Cancelled);
        }
        if self.watcher.is_some_and(|should_stop| should_stop()) {
            self.raise();
            return Err(Cancelled);
        }
        Ok(())
    }

    /// Notes that `done` of `total` units are finished, then checks the flag.
    pub fn reach(&self, done: usize, total: usize) -> Result<(), Cancelled> {
        self.progress.store((done as f32 / total.max(1) as f32).to_bits(), Ordering::Relaxed);
        self.check()
    }

    /// The share of the work that is finished, from 0 to 1.
    pub fn progress(&self) -> f32 {
        f32::from_bits(self.progress.load(Ordering::Relaxed))
    }
}

/// Counts the short steps of a loop, and checks a [`Cancel`] once they add up.
pub struct Pulse<'a> {
    cancel: &'a Cancel,
    spent: usize,
}

impl<'a> Pulse<'a> {
    /// Units of work between two checks: some tens of milliseconds.
    pub const INTERVAL: usize = 1 << 21;

    pub fn new(cancel: &'a Cancel) -> Self {
        Self { cancel, spent: 0 }
    }

    /// Counts `work`, in nodes visited or probabilities computed.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Cancelled> {
        self.spent += work;
        if self.spent < Self::INTERVAL {
            return Ok(());
        }
        self.spent = 0;
        self.cancel.check()
    }
}

impl Default for Pulse<'_> {
    /// A pulse that never stops the work.
    fn default() -> Self {
        static NEVER: Cancel = Cancel::watched_by(|| false);
        Self::new(&NEVER)
    }
}
