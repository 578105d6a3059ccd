//! A sequence of bases at two bits each. A, C, G and T are 0 to 3, so `3 - base` pairs with `base`.

use crate::base::error::CodecError;
use crate::base::table::{Table, prefetch};

/// The position of the first base. What lies before reads as A, so windows need no edge case.
pub const START: usize = 128;

pub struct Strand {
    /// 32 bases a word, the earliest highest. Positions from `end` on read as A.
    words: Table<u64>,
    end: usize,
    /// The last 32 bases, the newest lowest.
    recent: u64,
    /// The reverse complement of `recent`.
    mirrored: u64,
}

/// The same 32 bases as the other strand reads them.
#[inline(always)]
pub fn reverse_complement(window: u64) -> u64 {
    const PAIRS: u64 = 0x3333_3333_3333_3333;
    const NIBBLES: u64 = 0x0F0F_0F0F_0F0F_0F0F;
    let window = (window & PAIRS) << 2 | window >> 2 & PAIRS;
    !((window & NIBBLES) << 4 | window >> 4 & NIBBLES).swap_bytes()
}

impl Strand {
    pub fn new(capacity: usize) -> Result<Self, CodecError> {
        Ok(Self {
            words: Table::zeroed(Self::memory(capacity) / 8)?,
            end: START,
            recent: 0,
            mirrored: !0,
        })
    }

    pub fn memory(capacity: usize) -> usize {
        (capacity + 2 * START).div_ceil(32) * 8
    }

    #[inline(always)]
    pub fn push(&mut self, base: usize) {
        self.words[self.end / 32] |= (base as u64) << (62 - self.end % 32 * 2);
        self.end += 1;
        self.recent = self.recent << 2 | base as u64;
        self.mirrored = self.mirrored >> 2 | (3 - base as u64) << 62;
    }

    /// The position of the next base.
    #[inline(always)]
    pub fn end(&self) -> usize {
        self.end
    }

    #[inline(always)]
    pub fn at(&self, position: usize) -> usize {
        (self.words[position / 32] >> (62 - position % 32 * 2)) as usize & 3
    }

    pub fn bases(&self) -> impl ExactSizeIterator<Item = usize> {
        (START..self.end).map(|position| self.at(position))
    }

    /// The 32 bases before `position`, the latest lowest.
    #[inline(always)]
    pub fn window(&self, position: usize) -> u64 {
        let (earlier, later) = (self.words[position / 32 - 1], self.words[position / 32]);
        ((u128::from(earlier) << 64 | u128::from(later)) << (position % 32 * 2) >> 64) as u64
    }

    #[inline(always)]
    pub fn prefetch(&self, position: usize) {
        prefetch(&self.words, position / 32);
    }

    /// The last `count` bases, from 1 to 32 of them, the newest lowest.
    #[inline(always)]
    pub fn last(&self, count: usize) -> u64 {
        self.recent & u64::MAX >> (64 - 2 * count)
    }

    /// The reverse complement of `last(count)`.
    #[inline(always)]
    pub fn last_mirrored(&self, count: usize) -> u64 {
        self.mirrored >> (64 - 2 * count)
    }
}
