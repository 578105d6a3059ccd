//! The bytes of a token, and the way back from tokens to text.

use bytemuck::{Pod, Zeroable};

use crate::base::error::{CodecError, require};
use crate::base::table::prefetch;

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

/// For each length, a mask of that many bytes.
pub static MASKS: [u128; 17] = {
    let mut masks = [u128::MAX; 17];
    let mut len = 0;
    while len < 16 {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

impl Spelling {
    /// The `len` bytes at `start`: at most [`MAX_SPELLING`].
    #[inline(always)]
    pub fn at(text: &[u8], start: usize, len: usize, spacing: Spacing) -> Self {
        let bytes = match text.get(start..start + 16) {
            Some(bytes) => bytemuck::pod_read_unaligned(bytes),
            None => last_bytes(&text[start..]),
        };
        let last = len as u8 | (spacing as u8) << 4;
        Self(bytes & MASKS[len % 16] | u128::from(last) << 120)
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
        let mixed = low.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(32) ^ high;
        (mixed.wrapping_mul(0xE703_7ED1_A0B4_28DB) >> 32) as u32
    }

    #[inline(always)]
    fn last(self) -> u8 {
        (self.0 >> 120) as u8
    }
}

#[cold]
fn last_bytes(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte))
}

/// Fills `text` with the tokens of these numbers, if they fit it exactly.
pub fn spell(vocabulary: &[Spelling], numbers: &[u32], text: &mut [u8]) -> Result<(), CodecError> {
    let (mut at, mut after_word) = (0, 0);
    // While a batch is sure to fit, one test serves all its tokens.
    const BATCH: usize = 15;
    let mut batches = numbers.chunks_exact(BATCH);
    let mut done = 0;
    while let (Some(room), Some(batch)) =
        (text[at..].first_chunk_mut::<{ 256 + 17 }>(), batches.next())
    {
        let mut used = 0u8;
        if let Some(later) = numbers[done..].first_chunk::<{ 3 * BATCH }>() {
            later[2 * BATCH..].iter().for_each(|&number| prefetch(vocabulary, number as usize));
        }
        for &number in batch {
            let spelling = vocabulary.get(number as usize).ok_or(CodecError::Malformed)?;
            let last = bytemuck::bytes_of(spelling)[15];
            // What is written in excess, the next token overwrites.
            room[usize::from(used)] = b' ';
            used += after_word & last >> 4;
            room[usize::from(used)..][..16].copy_from_slice(bytemuck::bytes_of(spelling));
            (used, after_word) = (used + last % 16, last >> 5);
        }
        (at, done) = (at + usize::from(used), done + BATCH);
    }
    for &number in &numbers[done..] {
        let spelling = vocabulary.get(number as usize).ok_or(CodecError::Malformed)?;
        let space = usize::from(after_word & spelling.last() >> 4);
        let end = at + space + spelling.bytes().len();
        let room = text.get_mut(at..end).ok_or(CodecError::Malformed)?;
        room[..space].fill(b' ');
        room[space..].copy_from_slice(spelling.bytes());
        (at, after_word) = (end, spelling.last() >> 5);
    }
    require(at == text.len())
}
