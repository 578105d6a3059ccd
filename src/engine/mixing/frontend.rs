//! What a model tells the engine of its symbols.

use bytemuck::Pod;
use fearless_simd::Simd;

use super::config::Config;
use super::context::{Features, Needs};
use super::nibble::{Leaf, Nibble, Target};
use crate::base::simd::{Lanes, Row};

/// How a model reads its symbols. Hot methods must be `#[inline(always)]`.
pub trait Frontend {
    type Symbol: Pod + Eq + Into<u64>;
    type Binarization: Binarize<Self::Symbol>;
    /// The default level's configurations, which get kernels of their own.
    const USUAL_CONFIGS: [&'static Config<'static>; 2];
    /// Whether `advance` changes only the features, so that an encoder can run ahead with a copy.
    const IS_STATELESS: bool = false;

    /// Log-odds for `nibble` from outside the engine, which the mixer then corrects.
    #[inline(always)]
    fn external<S: Simd>(&self, _simd: S, _nibble: Nibble) -> Option<Lanes<S>> {
        None
    }

    /// Brings the needed features up to `symbol`, which is the last of `past`.
    fn advance(
        &mut self,
        features: &mut Features,
        needs: Needs,
        past: &[Self::Symbol],
        symbol: Self::Symbol,
    );
}

/// Each symbol's path through the nibbles.
pub trait Binarize<Symbol> {
    /// The nibble at which every path starts.
    fn first(&self) -> Nibble;

    /// The log-odds of each nibble's nodes before any context is asked.
    fn priors(&self) -> Vec<Row>;

    /// Starts to bring what it knows of `nibble` into the cache, if it has many nibbles.
    #[inline(always)]
    fn fetch(&self, _nibble: Nibble) {}

    /// All its symbols in order, if its front end is stateless.
    fn symbols(&self) -> impl Iterator<Item = Symbol> {
        std::iter::empty()
    }

    /// The leaf that `symbol` takes, or [`NO_LEAF`](super::nibble::NO_LEAF) if it does not pass
    /// this nibble.
    fn leaf(&self, nibble: Nibble, symbol: Symbol) -> Leaf;

    fn target(&self, nibble: Nibble, leaf: Leaf) -> Target<Symbol>;
}

/// The paths of bytes, as tables.
#[derive(Clone)]
pub struct BytePaths<const NIBBLES: usize> {
    pub first: Nibble,
    pub targets: [[Target<u8>; 16]; NIBBLES],
    /// The leaf that each byte takes at each nibble that it passes.
    pub leaves: [[Leaf; 256]; NIBBLES],
}

impl<const NIBBLES: usize> Binarize<u8> for BytePaths<NIBBLES> {
    #[inline(always)]
    fn first(&self) -> Nibble {
        self.first
    }

    fn priors(&self) -> Vec<Row> {
        vec![Row::ZERO; NIBBLES]
    }

    #[inline(always)]
    fn leaf(&self, nibble: Nibble, byte: u8) -> Leaf {
        self.leaves[usize::from(nibble)][usize::from(byte)]
    }

    #[inline(always)]
    fn target(&self, nibble: Nibble, leaf: Leaf) -> Target<u8> {
        self.targets[usize::from(nibble)][usize::from(leaf)]
    }
}
