//! Finds separators, quotes and digits by bit masks, 32 bytes at a time, as simdjson does (Langdale,
//! Lemire 2019).
//!
//! The next one is seldom further away than that, so wider vectors would not repay their dispatch.
//! These are the instructions that every processor of an architecture has.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u8x16;

use crate::base::simd::{baseline, flags};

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

/// The steps that [`delimiters`] may write in excess.
pub const SPARE_STEPS: usize = 8;

/// Ends a step at each `delimiter` outside quotes in the line at `start`. Tells their number, and
/// where the line feed is. It gives up at a quote that stays open or follows a backslash, and near
/// the end of the text.
#[inline(always)]
pub fn delimiters(
    text: &[u8],
    mut start: usize,
    [delimiter, line_feed]: [u8; 2],
    steps: &mut [[u32; 2]],
) -> Option<(usize, usize)> {
    let (mut count, mut is_quoted) = (0, false);
    loop {
        let bytes = text.get(start..)?.first_chunk()?;
        let ends = flags(bytes, |byte| byte == line_feed);
        let within = ends ^ ends.wrapping_sub(1);
        let quotes = flags(bytes, |byte| byte == b'"') & within;
        let mut found = flags(bytes, |byte| byte == delimiter) & within;
        if quotes != 0 || is_quoted {
            let escaped = flags(bytes, |byte| byte == b'\\') & within;
            if escaped & (quotes >> 1 | 1 << 63) != 0 {
                return None;
            }
            // Each bit becomes the parity of the quotes up to it.
            let quoted =
                (0..6).fold(quotes ^ u64::from(is_quoted), |bits, step| bits ^ bits << (1 << step));
            (found, is_quoted) = (found & !quoted, quoted >> 63 == 1);
        }
        // Their number decides few branches, since they are written several at a time.
        let mut room = steps.get_mut(count..)?.chunks_exact_mut(SPARE_STEPS);
        count += found.count_ones() as usize;
        while found != 0 {
            for step in room.next()? {
                step[1] = start as u32 + found.trailing_zeros();
                found &= found.wrapping_sub(1);
            }
        }
        if ends != 0 {
            return (!is_quoted).then_some((count, start + ends.trailing_zeros() as usize));
        }
        start += 64;
    }
}

/// The first and the last 8 bytes of a stretch. They are all of most literals, and tell most others
/// apart without a look at the text where they were first seen.
#[derive(Clone, Copy)]
pub struct Ends {
    words: [u64; 2],
    /// For the bytes that a shorter stretch has.
    mask: u64,
}

impl Ends {
    /// Near the end of the text, they match nothing.
    pub fn of(text: &[u8], stretch: Range<usize>) -> Self {
        let mask = u64::MAX.unbounded_shr(64 - 8 * stretch.len().min(8) as u32);
        let words = Self::words(text, stretch.start, stretch.len());
        words.map_or(Self { words: [1; 2], mask: 0 }, |words| Self {
            words: words.map(|word| word & mask),
            mask,
        })
    }

    #[inline(always)]
    fn words(text: &[u8], start: usize, len: usize) -> Option<[u64; 2]> {
        let bytes = text.get(start..start + len.max(8))?;
        Some([bytes.first_chunk()?, bytes.last_chunk()?].map(|&word| u64::from_le_bytes(word)))
    }

    /// Whether the stretch that these are of, which is `known`, stands at `found` too.
    #[inline(always)]
    pub fn recurs(&self, text: &[u8], known: &Range<usize>, found: usize) -> bool {
        let len = known.end - known.start;
        let Some([first, last]) = Self::words(text, found, len) else { return false };
        (first & self.mask ^ self.words[0]) | (last & self.mask ^ self.words[1]) == 0
            && (len <= 16 || agree::<false, WINDOW>(text, known.start + 8, found + 8, len - 16))
    }
}

/// Whether the `len` bytes at `known` and at `found` are the same but for which digits they have.
/// Near the end, none are.
#[inline(always)]
pub fn is_alike(text: &[u8], known: usize, found: usize, len: usize) -> bool {
    agree::<true, 16>(text, known, found, len)
}

#[inline(always)]
fn agree<const ANY_DIGIT: bool, const STEP: usize>(
    text: &[u8],
    known: usize,
    found: usize,
    len: usize,
) -> bool {
    let simd = baseline();
    let mut done = 0;
    loop {
        let window = |at: usize| text.get(at + done..at + done + STEP);
        let (Some(a), Some(b)) = (window(known), window(found)) else { return false };
        let mut agreeing = 0;
        for (half, (a, b)) in a.as_chunks::<16>().0.iter().zip(b.as_chunks().0).enumerate() {
            let [a, b] = [a, b].map(|bytes| u8x16::load_array_ref(simd, bytes));
            let mut same = a.simd_eq(b);
            if ANY_DIGIT {
                same |= (a - b'0').max(b - b'0').simd_le(9);
            }
            agreeing |= same.to_bitmask() << (16 * half);
        }
        let run = agreeing.trailing_ones() as usize;
        done += run;
        if done >= len || run < STEP {
            return done >= len;
        }
    }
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
        fn stretches_agree_as_their_bytes_do(known in "[a1]{0,80}", at in 0..80usize, other in "[a2b]") {
            let mut found = known.clone();
            if at < known.len() {
                found.replace_range(at..=at, &other);
            }
            let (text, len) = (format!("{known}x{found}y{:40}", ""), known.len());
            let ends = Ends::of(text.as_bytes(), 0..len);
            prop_assert_eq!(ends.recurs(text.as_bytes(), &(0..len), len + 1), known == found);
            prop_assert_eq!(is_alike(text.as_bytes(), 0, len + 1, len), known == found.replace('2', "1"));
        }

        #[test]
        fn delimiters_outside_quotes_end_steps(line in "[a,,,\"]{0,200}") {
            let (text, mut steps) = (format!("{line}\n{:,<64}", ""), [[0; 2]; 200 + SPARE_STEPS]);
            let is_outside = |at: usize| line[..at].matches('"').count().is_multiple_of(2);
            let places = line.match_indices(',').map(|(at, _)| at).filter(|&at| is_outside(at));
            let count = delimiters(text.as_bytes(), 0, *b",\n", &mut steps);
            prop_assert_eq!(count.is_some(), is_outside(line.len()));
            if let Some((count, end)) = count {
                prop_assert_eq!(end, line.len());
                prop_assert!(steps[..count].iter().map(|step| step[1] as usize).eq(places));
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
