//! Predicts new text from the text around it, which a model that is given only the kept bytes never
//! sees. That decides the size of a small patch.

use super::values::{Field, Values};
use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::table::Table;
use crate::coder::binary::{BitCoder, Probability};

const MAX_BITS: u32 = 18;
/// The most that the tables take.
pub const MEMORY: usize = (64 + 4) << MAX_BITS;
/// So many bytes find the last place that is like the present one.
const MATCH_ORDER: u32 = 5;

/// Takes the bits that it is given, so that a model learns from them.
struct Known;

impl BitCoder for Known {
    const DECODES: bool = false;

    fn code(&mut self, bit: bool, _: Probability) -> bool {
        bit
    }
}

pub struct Text {
    values: Values,
    /// All that was learned or coded, end to end.
    past: Vec<u8>,
    /// Its last eight bytes, the latest lowest, and a hash of the letters that end it.
    last: u64,
    word: u32,
    /// Where each context last ended in `past`.
    places: Table<u32>,
    /// The place that predicts the next byte, and how many it has got right since it was found.
    place: usize,
    run: u32,
}

impl Text {
    pub fn new(block_len: usize) -> Result<Self, CodecError> {
        let bits = table_bits(block_len.saturating_mul(16), 8, MAX_BITS);
        let (values, places) = (Values::new(bits)?, Table::zeroed(1 << bits)?);
        Ok(Self { values, past: Vec::new(), last: 0, word: 0, places, place: 0, run: 0 })
    }

    pub fn seen(&self) -> usize {
        self.past.len()
    }

    pub fn learn(&mut self, byte: u8) {
        self.code(&mut Known, byte);
    }

    pub fn code(&mut self, coder: &mut impl BitCoder, byte: u8) -> u8 {
        let (last, expected) =
            (self.last, u32::from(self.past.get(self.place).copied().unwrap_or(0)));
        let strength = (self.run + 1).ilog2().min(5) + 1;
        let order = |count: u32| hash(last << (64 - 8 * count) >> (64 - 8 * count), 32) as u32;
        let contexts = |matched: u32| {
            [0, order(1), order(2), order(3), order(4), order(6), self.word, matched]
        };
        let mut own = contexts(strength << 4 | expected >> 4);
        let high = self.values.nibble(coder, (Field::Text, 0), own, 4, u32::from(byte) >> 4);
        own[7] = if high == expected >> 4 { strength << 4 | expected & 15 } else { 0 };
        let byte = (high << 4
            | self.values.nibble(coder, (Field::Text, 16 + high), own, 4, byte.into()))
            as u8;

        self.past.push(byte);
        self.last = last << 8 | u64::from(byte);
        let is_letter = byte.is_ascii_alphanumeric() || byte >= 0x80;
        self.word = if is_letter {
            (self.word ^ u32::from(byte | 32)).wrapping_mul(0x9E37_79B1)
        } else {
            0
        };
        let key = hash(self.last % (1 << (8 * MATCH_ORDER)), self.places.len().ilog2());
        let found = std::mem::replace(&mut self.places[key], self.past.len() as u32) as usize;
        (self.place, self.run) = match found {
            _ if self.run > 0 && u32::from(byte) == expected => (self.place + 1, self.run + 1),
            0 => (0, 0),
            _ => (found, 1),
        };
        byte
    }
}
