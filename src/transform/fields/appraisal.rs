//! A rough price of a cut, to tell the best way of cutting a log.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cutter::{DraftLink, Key};

/// The bits of a link or a value that is as expected, and of one that came a moment ago.
const EXPECTED: f32 = 0.1;
const RECENT: f32 = 2.0;
/// The bits of a new byte of text, and of a new field.
const BYTE: f32 = 3.0;
const FIELD: f32 = 48.0;

/// What a model might make of these steps, in bits. Each is a link's number, the link and its value.
pub fn bits<'a>(fields: usize, steps: impl Iterator<Item = (u32, &'a DraftLink, &'a [u8])>) -> f32 {
    let (mut links, mut values) = (Guesser::new(fields), Guesser::new(fields));
    let (mut bits, mut last) = (FIELD * fields as f32, vec![&[][..]; fields]);
    for (number, link, value) in steps {
        let [source, target] = [link.source, link.target].map(|field| field as usize);
        bits += links.bits(source, Key(number.into()), link.literal.len() + 2);
        let before = std::mem::replace(&mut last[target], value);
        if before != value {
            let shared = before.iter().zip(value).take_while(|(a, b)| a == b).count();
            bits += values.bits(target, Key(0).and_text(value), value.len() - shared);
        }
    }
    bits
}

/// Expects what followed the last symbol when that last came.
struct Guesser {
    /// The last few different symbols, the latest first.
    recent: [Key; 8],
    followers: FxHashMap<Key, Key>,
    seen: FxHashSet<Key>,
    /// For each field, how many symbols first came there.
    counts: Vec<u32>,
}

impl Guesser {
    fn new(fields: usize) -> Self {
        Self {
            recent: [Key(0); _],
            followers: <_>::default(),
            seen: <_>::default(),
            counts: vec![1; fields],
        }
    }

    /// If the symbol is new, it has `len` bytes to spell.
    fn bits(&mut self, field: usize, symbol: Key, len: usize) -> f32 {
        let expected = self.followers.insert(self.recent[0].and(field), symbol);
        let rank = self.recent.iter().position(|&recent| recent == symbol);
        self.recent[..=rank.unwrap_or(7)].rotate_right(1);
        self.recent[0] = symbol;
        if expected == Some(symbol) {
            EXPECTED
        } else if rank.is_some() {
            RECENT
        } else if self.seen.insert(symbol) {
            self.counts[field] += 1;
            RECENT + BYTE * len as f32
        } else {
            RECENT + self.counts[field].ilog2() as f32
        }
    }
}
