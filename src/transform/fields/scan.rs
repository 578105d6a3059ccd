//! Finds separators, quotes and digits by bit masks, 32 bytes at a time, as simdjson does (Langdale,
//! Lemire 2019).
//!
//! The next one is seldom further away than that, so wider vectors would not repay their dispatch.
//! These are the instructions that every processor of an architecture has.

use fearless_simd::prelude::*;
use fearless_simd::u8x16;

use crate::base::simd::baseline;

const WINDOW: usize = 32;

/// The bytes that are looked for: the first and the last of each range.
pub type Wanted<const N: usize> = [[u8; 2]; N];

/// The place of the first `wanted` byte from `at` on, or else the text's length.
#[inline(always)]
pub fn find<const N: usize>(text: &[u8], at: usize, wanted: Wanted<N>) -> usize {
    Finder::new(text, at, wanted).next()
}

/// Gives the places of one `wanted` byte after another, and then the text's length.
pub struct Finder<'a, const N: usize> {
    text: &'a [u8],
    wanted: Wanted<N>,
    /// The window's start, and a bit for each of its places that is still to be given.
    start: usize,
    mask: u64,
}

impl<'a, const N: usize> Finder<'a, N> {
    #[inline(always)]
    pub fn new(text: &'a [u8], start: usize, wanted: Wanted<N>) -> Self {
        Self { text, wanted, start, mask: mask(text, start, wanted) }
    }

    #[inline(always)]
    pub fn next(&mut self) -> usize {
        while self.mask == 0 {
            if self.start + WINDOW >= self.text.len() {
                return self.text.len();
            }
            *self = Self::new(self.text, self.start + WINDOW, self.wanted);
        }
        let place = self.start + self.mask.trailing_zeros() as usize;
        self.mask &= self.mask - 1;
        place
    }
}

/// Bit `i` tells whether the byte at `at + i` is wanted.
#[inline(always)]
fn mask<const N: usize>(text: &[u8], at: usize, wanted: Wanted<N>) -> u64 {
    let Some(last) = text.len().checked_sub(WINDOW) else { return short_mask(text, at, wanted) };
    let simd = baseline();
    // Near the end, the window starts early, and its first bits are dropped.
    let (start, mut mask) = (at.min(last), 0);
    for (half, bytes) in text[start..][..WINDOW].as_chunks::<16>().0.iter().enumerate() {
        let bytes = u8x16::load_array_ref(simd, bytes);
        let within = |[first, last]: [u8; 2]| match last - first {
            0 => bytes.simd_eq(first),
            width => (bytes - first).simd_le(width),
        };
        let found =
            wanted[1..].iter().fold(within(wanted[0]), |found, &range| found | within(range));
        mask |= found.to_bitmask() << (16 * half);
    }
    mask >> (at - start).min(WINDOW)
}

#[inline(never)]
fn short_mask<const N: usize>(text: &[u8], at: usize, wanted: Wanted<N>) -> u64 {
    let mut padded = [0; WINDOW];
    padded[..text.len()].copy_from_slice(text);
    (mask(&padded, 0, wanted) & ((1 << text.len()) - 1)) >> at.min(WINDOW)
}

/// `a == b`, without a call for the lengths that values and literals mostly have.
#[inline(always)]
pub fn is_same(a: &[u8], b: &[u8]) -> bool {
    fn have_ends_of<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        (a.first_chunk::<N>() == b.first_chunk()) & (a.last_chunk::<N>() == b.last_chunk())
    }
    match a.len() {
        len if len != b.len() => false,
        0 => true,
        len @ 1..4 => (a[0] == b[0]) & (a[len / 2] == b[len / 2]) & (a[len - 1] == b[len - 1]),
        4..8 => have_ends_of::<4>(a, b),
        8..16 => have_ends_of::<8>(a, b),
        16..=32 => have_ends_of::<16>(a, b),
        _ => a == b,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn any_one_byte_tells_texts_apart(text in prop::collection::vec(any::<u8>(), 0..40)) {
            prop_assert!(is_same(&text, &text.clone()));
            for at in 0..text.len() {
                let mut other = text.clone();
                other[at] ^= 1;
                prop_assert!(!is_same(&text, &other) && !is_same(&text, &text[..at]));
            }
        }

        #[test]
        fn every_wanted_byte_is_found(text: Vec<u8>, at in 0..110usize, byte: u8, low in 0..250u8) {
            let mut finder = Finder::new(&text, at, [[byte; 2], [low, low + 6], [0; 2]]);
            let is_wanted = |found: u8| found == byte || found == 0 || (low..=low + 6).contains(&found);
            for place in (at..text.len()).filter(|&at| is_wanted(text[at])).chain([text.len(); 2]) {
                prop_assert_eq!(finder.next(), place);
            }
        }
    }
}
