//! Each word's path through the nibbles: a bisection, four decisions to a nibble.
//!
//! It keeps the symbols' order, in which like words are neighbours, so its first nibble
//! chooses a kind of word and the later ones a word of that kind.

use std::ops::Range;

use crate::base::fixed_point::log2;
use crate::base::simd::Row;
use crate::base::table::prefetch;
use crate::engine::bisection::halfway;
use crate::engine::mixing::Binarize;
use crate::engine::mixing::nibble::{Leaf, NO_LEAF, Nibble, Target};
use crate::engine::mixing::squash::NAT;
use crate::transform::symbol::Symbol;

/// Shares a range of symbols among 16 leaves, of which some may be empty.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Split {
    /// The first symbol of each leaf.
    starts: [Symbol; 16],
    /// The number, from 1, of each leaf's nibble among this one's children; 0 for a lone symbol.
    children: [u8; 16],
    /// The nibble before the first child.
    before_children: Nibble,
    last: Symbol,
}

pub struct Binarization {
    splits: Vec<Split>,
    priors: Vec<Row>,
}

impl Binarization {
    /// `sums` rise from 0 by each symbol's weight. There are fewer nibbles than symbols, or one.
    pub fn new(sums: &[u64]) -> Self {
        let mut binarization = Self { splits: Vec::new(), priors: Vec::new() };
        let mut ranges = Vec::from([Range { start: 0, end: sums.len() - 1 }]);
        while let Some(range) = ranges.get(binarization.splits.len()).cloned() {
            let before_children = ranges.len() - 1;
            let mut split = Split {
                before_children: before_children as Nibble,
                last: (range.end - 1) as Symbol,
                ..Split::default()
            };
            let mut priors = Row::ZERO;
            // The ranges of the nibble's nodes, then of its leaves.
            let mut parts: [Range<usize>; 32] = std::array::from_fn(|_| range.clone());
            for node in 1..16usize {
                let Range { start, end } = parts[node];
                let middle = start + divide(&sums[start..=end], 8 >> node.ilog2());
                priors.0[node] = log_odds(sums[middle] - sums[start], sums[end] - sums[middle]);
                (parts[2 * node], parts[2 * node + 1]) = (start..middle, middle..end);
            }
            for (leaf, part) in parts[16..].iter().enumerate() {
                split.starts[leaf] = part.start as Symbol;
                if part.len() > 1 {
                    split.children[leaf] = (ranges.len() - before_children) as u8;
                    ranges.push(part.clone());
                }
            }
            binarization.splits.push(split);
            binarization.priors.push(priors);
        }
        binarization
    }
}

impl Binarize<Symbol> for Binarization {
    #[inline(always)]
    fn first(&self) -> Nibble {
        0
    }

    fn priors(&self) -> Vec<Row> {
        self.priors.clone()
    }

    fn symbols(&self) -> impl Iterator<Item = Symbol> {
        0..=self.splits[0].last
    }

    #[inline(always)]
    fn fetch(&self, nibble: Nibble) {
        prefetch(&self.splits, nibble.into());
    }

    #[inline(always)]
    fn leaf(&self, nibble: Nibble, symbol: Symbol) -> Leaf {
        let split = &self.splits[usize::from(nibble)];
        // An empty leaf starts where the next does, so the last that has begun is the one.
        let begun =
            split.starts.iter().map(|&start| u16::from(start <= symbol)).sum::<u16>() as Leaf;
        std::hint::select_unpredictable(
            (begun > 0) & (symbol <= split.last),
            begun.wrapping_sub(1),
            NO_LEAF,
        )
    }

    #[inline(always)]
    fn target(&self, nibble: Nibble, leaf: Leaf) -> Target<Symbol> {
        let split = &self.splits[usize::from(nibble)];
        match split.children[usize::from(leaf)] {
            0 => Target::Symbol(split.starts[usize::from(leaf)]),
            child => Target::Nibble(split.before_children + Nibble::from(child)),
        }
    }
}

/// How many symbols go to a node's 0 side, where each side has `room` leaves: about half of the
/// weight, but so that symbols which fit in this nibble need no other. A lone one goes to side 1.
fn divide(sums: &[u64], room: usize) -> usize {
    let symbols = sums.len() - 1;
    if symbols < 2 {
        return 0;
    }
    let half = halfway(sums);
    if symbols <= 2 * room { half.clamp(symbols.saturating_sub(room), room) } else { half }
}

fn log_odds(zeros: u64, ones: u64) -> i16 {
    if zeros == 0 {
        return i16::MAX;
    }
    (i64::from(log2(ones) - log2(zeros)) * i64::from(NAT) * 709 / 1024 / i64::from(log2(2)))
        .clamp(-20_000, 20_000) as i16
}
