//! What the bytes so far say about the next: the features that contexts are made of.

use std::hint::select_unpredictable;

use crate::model::ModelError;
use crate::model::table::Table;

/// Each feature is 64 bits. Those that are lists hold their newest item in the lowest byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// The last eight bytes.
    Bytes,
    /// A hash of the letters of the current word, case folded; between words, the last byte.
    Word,
    /// The word before that.
    LastWord,
    /// The word before that.
    OlderWord,
    /// The last bytes, with each run of small letters, capitals or digits as one.
    Shape,
    /// The last bytes that were neither letters nor spaces.
    Marks,
    /// The fields of [`line`](mod@line).
    Line,
    /// The fields of [`record`].
    Record,
    /// The last four bytes that followed the last byte; above them, those that followed the last two.
    Followers,
    /// The byte that the first match model expects, plus 256; or 0.
    Expected,
    /// The brackets that are open.
    Brackets,
    /// The position in the block.
    Position,
}

pub const FEATURES: usize = Feature::Position as usize + 1;

/// The fields of [`Feature::Line`].
pub mod line {
    pub const COLUMN: u64 = 0xFF;
    /// The byte in this column of the last line, and the one after it.
    pub const ABOVE: u64 = 0xFF << 8;
    pub const ABOVE_NEXT: u64 = 0xFF << 16;
    /// The line's first byte that is no blank.
    pub const LINE_START: u64 = 0xFF << 24;
}

/// The fields of [`Feature::Record`].
pub mod record {
    /// The byte one record back, the one after it, and the one before it.
    pub const UP: u64 = 0xFF;
    pub const UP_NEXT: u64 = 0xFF << 8;
    pub const UP_LAST: u64 = 0xFF << 16;
    /// The same, two records back.
    pub const TWO_UP: u64 = UP << 24;
    pub const TWO_UP_NEXT: u64 = UP_NEXT << 24;
    pub const TWO_UP_LAST: u64 = UP_LAST << 24;
    /// The position in the record.
    pub const FIELD: u64 = 0xFFFF << 48;
}

/// Some bits of a feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term(pub Feature, pub u64);

/// Two terms, hashed together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Context(pub Term, pub Term);

/// A set of features. Those outside it are not kept up to date.
#[derive(Clone, Copy)]
pub struct Needs(u32);

impl Needs {
    pub const NONE: Self = Self(0);

    pub const fn and(self, feature: Feature) -> Self {
        Self(self.0 | 1 << feature as u32)
    }

    #[inline(always)]
    fn has(self, feature: Feature) -> bool {
        self.0 >> feature as u32 & 1 == 1
    }
}

/// Stands for a byte in [`Feature::Shape`]. Bytes above ASCII count as small letters.
static SHAPES: [u8; 256] = {
    let mut shapes = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        shapes[byte] = match byte as u8 {
            b'a'..=b'z' | 128.. => b'a',
            b'A'..=b'Z' => b'A',
            b'0'..=b'9' => b'0',
            other => other,
        };
        byte += 1;
    }
    shapes
};

pub struct History {
    features: [u64; FEATURES],
    /// The hash of the word being read, or 0.
    word: u64,
    line_start: usize,
    last_line_start: usize,
    record_length: usize,
    column_in_record: usize,
    /// By the last byte in its first 256 entries, and by a hash of the last two in the rest.
    followers: Table<u32>,
}

impl History {
    pub const MAX_MEMORY: usize = (256 + (1 << 16)) * size_of::<u32>();

    pub fn new(needs: Needs, record_length: usize, block_len: usize) -> Result<Self, ModelError> {
        let pairs = (4 * block_len).clamp(1, 1 << 16).next_power_of_two();
        Ok(Self {
            features: [0; FEATURES],
            word: 0,
            line_start: 0,
            last_line_start: 0,
            record_length,
            column_in_record: 0,
            followers: Table::zeroed(if needs.has(Feature::Followers) { 256 + pairs } else { 0 })?,
        })
    }

    #[inline(always)]
    pub fn get(&self, feature: Feature) -> u64 {
        self.features[feature as usize]
    }

    #[inline(always)]
    fn set(&mut self, feature: Feature, value: u64) {
        self.features[feature as usize] = value;
    }

    #[inline(always)]
    fn push_if(&mut self, condition: bool, feature: Feature, byte: u8) {
        let list = self.get(feature);
        self.set(feature, select_unpredictable(condition, list << 8 | u64::from(byte), list));
    }

    #[inline(always)]
    pub fn hash(&self, Context(a, b): Context) -> u64 {
        let product = u128::from(self.get(a.0) & a.1 ^ 0xA076_1D64_78BD_642F)
            * u128::from(self.get(b.0) & b.1 ^ 0xE703_7ED1_A0B4_28DB);
        product as u64 ^ (product >> 64) as u64
    }

    /// Takes in `byte`, which is the last of `past`.
    #[inline(always)]
    pub fn advance(&mut self, needs: Needs, past: &[u8], byte: u8, expected: Option<u8>) {
        let shape = SHAPES[usize::from(byte)];
        let is_letter = shape | 0x20 == b'a';
        if needs.has(Feature::Followers) {
            self.advance_followers(byte);
        }
        self.push_if(true, Feature::Bytes, byte);
        if needs.has(Feature::Word) || needs.has(Feature::LastWord) || needs.has(Feature::OlderWord)
        {
            self.advance_words(byte, is_letter);
        }
        if needs.has(Feature::Shape) {
            self.push_if(shape != self.get(Feature::Shape) as u8, Feature::Shape, shape);
        }
        if needs.has(Feature::Marks) {
            self.push_if(!is_letter & (byte != b' '), Feature::Marks, byte);
        }
        if needs.has(Feature::Line) {
            self.advance_line(past, byte);
        }
        if needs.has(Feature::Record) {
            self.advance_record(past);
        }
        if needs.has(Feature::Brackets) {
            match byte {
                b'(' | b'[' | b'{' | b'<' => self.push_if(true, Feature::Brackets, byte),
                b')' | b']' | b'}' | b'>' => {
                    self.set(Feature::Brackets, self.get(Feature::Brackets) >> 8)
                }
                _ => {}
            }
        }
        if needs.has(Feature::Expected) {
            self.set(Feature::Expected, expected.map_or(0, |byte| 256 + u64::from(byte)));
        }
        if needs.has(Feature::Position) {
            self.set(Feature::Position, past.len() as u64);
        }
    }

    #[inline(always)]
    fn advance_words(&mut self, byte: u8, is_letter: bool) {
        let ended = !is_letter & (self.word != 0);
        let (last, older) = (self.get(Feature::LastWord), self.get(Feature::OlderWord));
        self.set(Feature::OlderWord, select_unpredictable(ended, last, older));
        self.set(Feature::LastWord, select_unpredictable(ended, self.word, last));
        let folded = if byte.is_ascii() { byte | 0x20 } else { byte };
        let longer = self.word.wrapping_add(folded.into()).wrapping_mul(0x2F0B_4C47_F5A3_D1B5);
        self.word = select_unpredictable(is_letter, longer, 0);
        self.set(Feature::Word, select_unpredictable(is_letter, longer, byte.into()));
    }

    #[inline(always)]
    fn advance_line(&mut self, past: &[u8], byte: u8) {
        let mut first = (self.get(Feature::Line) >> 24) as u8;
        if byte == b'\n' {
            (self.last_line_start, self.line_start, first) = (self.line_start, past.len(), 0);
        } else if first == 0 && byte > b' ' {
            first = byte;
        }
        let column = past.len() - self.line_start;
        let last_line = &past[self.last_line_start..self.line_start];
        let above = |column| last_line.get(column).copied().unwrap_or(0);
        let line = [column.min(255) as u8, above(column), above(column + 1), first];
        self.set(Feature::Line, u32::from_le_bytes(line).into());
    }

    #[inline(always)]
    fn advance_record(&mut self, past: &[u8]) {
        let length = self.record_length;
        self.column_in_record =
            if self.column_in_record + 1 == length { 0 } else { self.column_in_record + 1 };
        let around = |distance: usize| match past.get(past.len().wrapping_sub(distance + 1)..) {
            Some(&[before, at, after, ..]) => u64::from(u32::from_le_bytes([at, after, before, 0])),
            _ => 0,
        };
        self.set(
            Feature::Record,
            around(length) | around(2 * length) << 24 | (self.column_in_record as u64) << 48,
        );
    }

    #[inline(always)]
    fn advance_followers(&mut self, byte: u8) {
        let pair_mask = self.followers.len() - 257;
        let entries = |bytes: u64| {
            let pair = (bytes as u16).wrapping_mul(0x9E37).swap_bytes();
            [usize::from(bytes as u8), 256 + (usize::from(pair) & pair_mask)]
        };
        let bytes = self.get(Feature::Bytes);
        for entry in entries(bytes) {
            self.followers[entry] = self.followers[entry] << 8 | u32::from(byte);
        }
        let [of_byte, of_pair] = entries(bytes << 8 | u64::from(byte));
        self.set(
            Feature::Followers,
            u64::from(self.followers[of_byte]) | u64::from(self.followers[of_pair]) << 32,
        );
    }
}
