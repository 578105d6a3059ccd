//! The bytes of a token.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::u8x16;

use crate::base::simd::baseline;

pub const MAX_SPELLING: usize = 15;

/// How a token meets its neighbours. A space stands between a word and a word or stem after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    Plain = 0,
    /// The start of a word that is too long for one token.
    Stem = 1,
    Word = 3,
}

impl Spacing {
    pub const ALL: [Self; 3] = [Self::Plain, Self::Stem, Self::Word];
}

/// Up to 15 bytes, padded with zeros, and a last byte with their number and their [`Spacing`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Spelling(u128);

/// For each last byte of a spelling, a mask of its bytes, and that last byte in its place.
static SHAPES: [[u128; 2]; 64] = {
    let mut shapes = [[0; 2]; 64];
    let mut last = 0;
    while last < 64 {
        shapes[last] = [(1 << (8 * (last % 16))) - 1, (last as u128) << 120];
        last += 1;
    }
    shapes
};

impl Spelling {
    /// The `len` bytes at `start`: at most [`MAX_SPELLING`].
    #[inline(always)]
    pub fn at(text: &[u8], start: usize, len: usize, spacing: Spacing) -> Self {
        let bytes = match text[start..].first_chunk() {
            Some(&bytes) => bytes,
            None => last_bytes(&text[start..]).to_le_bytes(),
        };
        Self::starting(bytes, len as u32 | (spacing as u32) << 4)
    }

    /// The start of `bytes`, given the last byte that it is to have.
    #[inline(always)]
    pub(super) fn starting(bytes: [u8; 16], last: u32) -> Self {
        let load = |bytes| u8x16::load_array(baseline(), bytes);
        let [mask, last] =
            SHAPES[last as usize % SHAPES.len()].map(|shape| load(shape.to_le_bytes()));
        bytemuck::cast((load(bytes) & mask | last).to_array())
    }

    pub fn bytes(&self) -> &[u8] {
        &bytemuck::bytes_of(self)[..usize::from(self.last() % 16)]
    }

    pub fn spacing(self) -> Spacing {
        Spacing::ALL[usize::from(self.last() >> 4).min(2)]
    }

    /// Orders spellings as a dictionary does.
    pub fn sort_key(self) -> u128 {
        self.0.swap_bytes()
    }

    #[inline(always)]
    pub fn hash(self) -> u32 {
        let (low, high) = (self.0 as u64, (self.0 >> 64) as u64);
        (low.wrapping_mul(0x9E37_79B9_7F4A_7C15)
            .wrapping_add(high.wrapping_mul(0xE703_7ED1_A0B4_28DB))
            >> 32) as u32
    }

    #[inline(always)]
    pub(super) fn last(self) -> u8 {
        (self.0 >> 120) as u8
    }
}

#[cold]
fn last_bytes(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte))
}
