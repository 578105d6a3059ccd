//! Removes long repeats, which sorting would scatter and pay for symbol by symbol.

use super::symbol::Symbol;
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::hash::{hash, table_bits};
use crate::base::table::Table;

/// Sorting codes a shorter repeat more cheaply.
pub const MIN_LEN: usize = 256;
/// The symbols that are hashed to find a repeat.
const WINDOW: usize = 16;
/// Windows are indexed at one step and sought at another. The two are coprime, so they meet
/// in any repeat longer than their product, though most places are never looked at.
const INDEX_STEP: usize = 15;
const SEEK_STEP: usize = 8;

/// After `gap` symbols that are kept, `len` are a copy of those `distance` before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Repeat {
    pub gap: u32,
    pub len: u32,
    pub distance: u32,
}

/// Repeats that are safe to restore.
pub struct Repeats {
    list: Vec<Repeat>,
    total: usize,
    kept: usize,
}

impl Repeats {
    /// Refuses repeats that do not lie within `total` symbols.
    pub fn new(list: Vec<Repeat>, total: usize) -> Result<Self, CodecError> {
        let (mut at, mut kept) = (0, total);
        for repeat in &list {
            let [gap, len, distance] =
                [repeat.gap, repeat.len, repeat.distance].map(|n| n as usize);
            require(gap <= total - at && len <= total - at - gap)?;
            require((1..=at + gap).contains(&distance))?;
            (at, kept) = (at + gap + len, kept - len);
        }
        Ok(Self { list, total, kept })
    }

    pub fn list(&self) -> &[Repeat] {
        &self.list
    }

    /// The symbols before any were removed.
    pub fn total(&self) -> usize {
        self.total
    }

    pub fn kept(&self) -> usize {
        self.kept
    }
}

/// Takes the repeats out, and leaves what is kept at the start of `symbols`.
pub fn forward(symbols: &mut [Symbol], cancel: &Cancel) -> Result<Repeats, CodecError> {
    let (list, total) = (find(symbols, cancel)?, symbols.len());
    let (mut from, mut kept) = (0, 0);
    for repeat in &list {
        symbols.copy_within(from..from + repeat.gap as usize, kept);
        from += (repeat.gap + repeat.len) as usize;
        kept += repeat.gap as usize;
    }
    symbols.copy_within(from.., kept);
    kept += total - from;
    Ok(Repeats { list, total, kept })
}

/// Puts the repeats back, given `total` symbols of which the last are those that were kept.
pub fn inverse(repeats: &Repeats, symbols: &mut [Symbol]) {
    let (mut from, mut at) = (repeats.total - repeats.kept, 0);
    for repeat in &repeats.list {
        symbols.copy_within(from..from + repeat.gap as usize, at);
        from += repeat.gap as usize;
        at += repeat.gap as usize;
        let (source, end) = (at - repeat.distance as usize, at + repeat.len as usize);
        // A repeat may overlap its source; each copy then doubles what can be copied.
        while at < end {
            let len = (at - source).min(end - at);
            symbols.copy_within(source..source + len, at);
            at += len;
        }
    }
}

fn find(symbols: &[Symbol], cancel: &Cancel) -> Result<Vec<Repeat>, CodecError> {
    // Each entry is a window's place and more of its hash, which spares most visits to it.
    let bits = table_bits(symbols.len() / INDEX_STEP, 4, 22);
    let mut seen = Table::<[u32; 2]>::zeroed(1 << bits)?;
    let mut list = Vec::new();
    let (mut at, mut indexed, mut last_end) = (0, 0, 0);
    while at + WINDOW <= symbols.len() {
        cancel.check()?;
        while indexed < at {
            let key = fingerprint(symbols, indexed);
            seen[hash(key, bits)] = [indexed as u32, key as u32];
            indexed += INDEX_STEP;
        }
        let key = fingerprint(symbols, at);
        let [source, check] = seen[hash(key, bits)];
        let source = source as usize;
        if check == key as u32 && source < at {
            let same = |(a, b): &(&Symbol, &Symbol)| a == b;
            let after = symbols[source..].iter().zip(&symbols[at..]).take_while(same).count();
            let earlier = symbols[..source].iter().rev().zip(symbols[last_end..at].iter().rev());
            let before = earlier.take_while(same).count();
            if before + after >= MIN_LEN {
                let [gap, len, distance] = [at - before - last_end, before + after, at - source];
                list.push(Repeat { gap: gap as u32, len: len as u32, distance: distance as u32 });
                last_end = at + after;
                // What the repeat holds has been indexed at its source.
                indexed = last_end.next_multiple_of(INDEX_STEP);
            }
            at += after / SEEK_STEP * SEEK_STEP;
        }
        at += SEEK_STEP;
    }
    Ok(list)
}

#[inline(always)]
fn fingerprint(symbols: &[Symbol], at: usize) -> u64 {
    symbols[at..at + WINDOW].chunks_exact(4).fold(0, |key: u64, four| {
        let word = four.iter().rev().fold(0, |word, &symbol| word << 16 | u64::from(symbol));
        (key ^ word).wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(29)
    })
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{noise, seeded};

    fn round_trip(original: &[Symbol]) -> Repeats {
        let mut symbols = original.to_vec();
        let repeats = forward(&mut symbols, &Cancel::default()).unwrap();
        let checked = Repeats::new(repeats.list().to_vec(), repeats.total()).unwrap();
        assert_eq!(checked.kept(), repeats.kept());
        symbols.rotate_left(repeats.kept());
        inverse(&checked, &mut symbols);
        assert!(symbols == original);
        repeats
    }

    fn random(seed: u64, len: usize) -> Vec<Symbol> {
        noise(seed, len).into_iter().map(|byte| Symbol::from(byte) << (seed % 8)).collect()
    }

    #[test]
    fn a_repeat_is_taken_whole_if_it_is_long_enough() {
        let source = random(1, 4000);
        for (len, found) in [(MIN_LEN - 1, 0), (MIN_LEN, 1), (3000, 1)] {
            let repeats = round_trip(&[&source[..], &source[3..][..len], &[7; 20]].concat());
            let expected = [Repeat { gap: 4000, len: len as u32, distance: 3997 }];
            assert_eq!(repeats.list(), &expected[..found]);
        }
    }

    #[test]
    fn repeats_that_leave_the_block_are_refused() {
        let fits = |[gap, len, distance]: [u32; 3]| {
            let first = Repeat { gap: 2, len: 3, distance: 1 };
            Repeats::new(vec![first, Repeat { gap, len, distance }], 10).is_ok()
        };
        assert_eq!([[2, 3, 7], [5, 0, 1], [0, 5, 5]].map(fits), [true; 3]);
        assert_eq!([[2, 3, 8], [2, 3, 0], [2, 4, 7], [6, 0, 1]].map(fits), [false; 4]);
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn any_symbols_come_back(pieces in vec((0..3u64, 0..600usize, 1..5usize), 0..8)) {
            let piece = |&(seed, len, times): &(u64, usize, usize)| random(seed, len).repeat(times);
            round_trip(&pieces.iter().flat_map(piece).collect::<Vec<_>>());
        }
    }
}
