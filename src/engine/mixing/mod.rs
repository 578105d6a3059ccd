//! The engine of the byte and word models: a context tree, mixed with what lies beside it.
//!
//! A [`Language`] spells each symbol as a few [forks](fork) and describes the past as
//! [features](context). For each fork, every context finds its [counters] in the [slots]. The
//! nested contexts are joined by [weighting], and the [mixer] adds the tree, the other counters
//! and the guess of a [repeat]. A [profile] says which of these a model has.

pub mod context;
pub mod counters;
pub mod fork;
mod mixer;
pub mod node_fsm;
pub mod pass;
mod predictor;
pub mod profile;
pub mod repeat;
mod slots;
mod squash;
mod weighting;

use bytemuck::Pod;

use self::context::{Features, Needs};
use self::fork::{Fork, Leaf, Target};
pub use self::predictor::memory;
use self::profile::Profile;
use crate::base::simd::Row;

/// How a model reads its symbols. Hot methods must be `#[inline(always)]`.
pub trait Language {
    type Symbol: Pod + Eq + Into<u64>;

    /// The default level's profiles, which get kernels of their own.
    const USUAL_PROFILES: [&'static Profile<'static>; 2];

    /// The fork at which every symbol's spelling starts.
    fn first_fork(&self) -> Fork;

    /// The log-odds of each fork's nodes before any context is asked.
    fn priors(&self) -> Vec<Row>;

    /// Starts to bring what it knows of `fork` into the cache, if it has many forks.
    #[inline(always)]
    fn fetch(&self, _fork: Fork) {}

    /// The leaf that `symbol` takes, or [`fork::NO_LEAF`] if it does not pass this fork.
    fn leaf(&self, fork: Fork, symbol: Self::Symbol) -> Leaf;

    fn target(&self, fork: Fork, leaf: Leaf) -> Target<Self::Symbol>;

    /// Brings the needed features up to `symbol`, which is the last of `past`.
    fn advance(
        &mut self,
        features: &mut Features,
        needs: Needs,
        past: &[Self::Symbol],
        symbol: Self::Symbol,
    );
}
