//! What a model tells the engine of its symbols.

use bytemuck::Pod;
use fearless_simd::Simd;

use super::context::{Features, Needs};
use super::fork::{Fork, Leaf, Target};
use super::profile::Profile;
use crate::base::simd::{Lanes, Row};

/// How a model reads its symbols. Hot methods must be `#[inline(always)]`.
pub trait Language {
    type Symbol: Pod + Eq + Into<u64>;

    /// The default level's profiles, which get kernels of their own.
    const USUAL_PROFILES: [&'static Profile<'static>; 2];

    /// The fork at which every symbol's route starts.
    fn first_fork(&self) -> Fork;

    /// The log-odds of each fork's nodes before any context is asked.
    fn priors(&self) -> Vec<Row>;

    /// Starts to bring what it knows of `fork` into the cache, if it has many forks.
    #[inline(always)]
    fn fetch(&self, _fork: Fork) {}

    /// Log-odds for `fork` from outside the engine, which the mixer then corrects.
    #[inline(always)]
    fn advice<S: Simd>(&self, _simd: S, _fork: Fork) -> Option<Lanes<S>> {
        None
    }

    /// The leaf that `symbol` takes, or [`NO_LEAF`](super::fork::NO_LEAF) if it does not pass this fork.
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
