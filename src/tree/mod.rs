//! Exact predictors over any alphabet: the textbook algorithms in `f64`, with no merged
//! contexts, no pruning and no clipping, so that their numbers can be cited.
//!
//! A [`Model`] is a [`ctw`] tree, of which a Markov mixture is the case that never stops early,
//! or an [`lz78`] tree. Both keep their nodes in a [`trie`], whose [`arena`]s can undo any
//! change. [`posterior`], [`evidence`] and [`entropy`] read what a CTW tree has learned.
//!
//! Predictions use only IEEE add, multiply and divide, in a fixed order, so a [`message`]
//! decodes on every machine. Changing that order changes the format.

pub mod arena;
pub mod ctw;
pub mod entropy;
pub mod evidence;
mod history;
pub mod lz78;
mod maps;
pub mod memory;
pub mod message;
mod model;
pub mod posterior;
mod pulse;
pub mod rows;
mod saved;
#[cfg(test)]
mod tests;
pub mod trie;
mod wide;
mod wire;

pub use model::Model;
pub use pulse::Pulse;

use crate::base::cancel::Cancelled;
use memory::OutOfMemory;

/// A column of the alphabet.
pub type Symbol = u32;

pub const MAX_ALPHABET: u32 = 1 << 24;
pub const MAX_DEPTH: usize = 100_000;
/// Within these, every prediction and every ratio of two lies between 2^-400 and 2^400.
pub const ALPHAS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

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
    fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }
}
