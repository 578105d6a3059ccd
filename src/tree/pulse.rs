//! Lets a long loop ask, every so often, whether it should stop.

use crate::base::cancel::Cancelled;

pub struct Pulse<'a> {
    poll: &'a dyn Fn() -> Result<(), Cancelled>,
    spent: usize,
}

impl<'a> Pulse<'a> {
    /// Units of work between two polls: some tens of milliseconds.
    pub const INTERVAL: usize = 1 << 21;

    pub fn new(poll: &'a dyn Fn() -> Result<(), Cancelled>) -> Self {
        Self { poll, spent: 0 }
    }

    /// Counts `work`, in nodes visited or probabilities computed.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Cancelled> {
        self.spent += work;
        if self.spent < Self::INTERVAL {
            return Ok(());
        }
        self.spent = 0;
        (self.poll)()
    }
}

impl Default for Pulse<'_> {
    /// A pulse that never stops the work.
    fn default() -> Self {
        Self::new(&|| Ok(()))
    }
}
