//! What can stop a predictor.

use super::memory::OutOfMemory;
use crate::base::cancel::Cancelled;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    #[error(
        "the tree outgrew memory at {nodes} nodes ({} MB), after {symbols} symbols; use a \
         shallower model, or stream the data through ctxtree.compress, whose memory is fixed",
        bytes.div_ceil(1_000_000)
    )]
    TreeTooLarge { nodes: usize, bytes: usize, symbols: u32 },
    #[error(
        "the trees asked for hold more than {0} nodes and counts, too many to list; \
         lower k or the depth, or raise stop_prior"
    )]
    ListTooLarge(usize),
    /// Bad arguments or data, with a message for the user.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    pub(super) fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }
}
