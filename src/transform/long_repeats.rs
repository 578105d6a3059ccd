//! Removes long repeats, which sorting would scatter and pay for symbol by symbol.

use super::words::Symbol;
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::hash::{hash, table_bits};
use crate::base::table::Table;
use crate::coder::binary::BitCoder;
use crate::engine::side::{Field, Side};

/// Sorting codes a shorter repeat more cheaply.
const MIN_LEN: usize = 256;
/// The symbols that are hashed to find a repeat.
const WINDOW: usize = 16;
/// Windows are recorded at one stride and sought at another. The two are coprime, so they meet
/// in any repeat longer than their product, though most places are never looked at.
const RECORD_STRIDE: usize = 15;
const SEEK_STRIDE: usize = 8;

/// After `gap` symbols that are kept, `len` are a copy of those `distance` before.
#[derive(Clone, Copy, Debug, Default)]
struct Repeat {
    gap: u32,
    len: u32,
    distance: u32,
}

pub struct Repeats {
    list: Vec<Repeat>,
    /// The symbols before any were removed, and after.
    pub total: usize,
    pub kept: usize,
}

impl Repeats {
    /// Takes the repeats out, and leaves what is kept at the start of `symbols`.
    pub fn remove(symbols: &mut [Symbol], cancel: &Cancel) -> Result<Self, CodecError> {
        let (list, total) = (find(symbols, cancel)?, symbols.len());
        let (mut from, mut kept) = (0, 0);
        for repeat in &list {
            symbols.copy_within(from..from + repeat.gap as usize, kept);
            from += (repeat.gap + repeat.len) as usize;
            kept += repeat.gap as usize;
        }
        symbols.copy_within(from.., kept);
        kept += total - from;
        Ok(Self { list, total, kept })
    }

    /// Undoes `remove`, given `total` symbols of which the last `kept` are those that were kept.
    pub fn restore(&self, symbols: &mut [Symbol]) {
        let (mut from, mut at) = (self.total - self.kept, 0);
        for repeat in &self.list {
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

    /// Writes `known`, or reads repeats that are safe to restore, in at most `limit` symbols.
    pub fn code(
        side: &mut Side<'_, impl BitCoder>,
        known: Option<Self>,
        limit: usize,
    ) -> Result<Self, CodecError> {
        let total = side.below(limit + 1, known.as_ref().map_or(0, |known| known.total));
        let count = side.number(Field::Count, known.as_ref().map_or(0, |known| known.list.len()));
        require(total > 0 && count <= total / MIN_LEN)?;
        let mut list = known.map_or_else(|| vec![Repeat::default(); count], |known| known.list);
        let (mut at, mut kept) = (0, total);
        for repeat in &mut list {
            let gap = side.number(Field::Gap, repeat.gap as usize);
            let len =
                side.number(Field::Len, (repeat.len as usize).saturating_sub(MIN_LEN)) + MIN_LEN;
            let distance = side.number(Field::Distance, repeat.distance as usize);
            require(gap <= total - at && len <= total - at - gap)?;
            require((1..=at + gap).contains(&distance))?;
            *repeat = Repeat { gap: gap as u32, len: len as u32, distance: distance as u32 };
            (at, kept) = (at + gap + len, kept - len);
        }
        Ok(Self { list, total, kept })
    }
}

fn find(symbols: &[Symbol], cancel: &Cancel) -> Result<Vec<Repeat>, CodecError> {
    // Each entry is a window's place and more of its hash, which spares most visits to it.
    let bits = table_bits(symbols.len() / RECORD_STRIDE, 4, 22);
    let mut seen = Table::<[u32; 2]>::zeroed(1 << bits)?;
    let mut list = Vec::new();
    let (mut at, mut recorded, mut last_end) = (0, 0, 0);
    while at + WINDOW <= symbols.len() {
        cancel.check()?;
        while recorded < at {
            let key = fingerprint(symbols, recorded);
            seen[hash(key, bits)] = [recorded as u32, key as u32];
            recorded += RECORD_STRIDE;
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
                // What the repeat holds has been recorded at its source.
                recorded = last_end.next_multiple_of(RECORD_STRIDE);
            }
            at += after / SEEK_STRIDE * SEEK_STRIDE;
        }
        at += SEEK_STRIDE;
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
