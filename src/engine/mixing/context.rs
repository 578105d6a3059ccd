//! Contexts, and the features of the past that they are made of.

use std::hint::select_unpredictable;

/// Each feature is 64 bits. Those that are lists hold their newest item in the lowest bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// The last eight bytes, or the last four symbols of the word model.
    Symbols,
    /// A hash of the letters of the current word, case folded; between words, the last byte.
    /// In the word model: of the last symbol, or of the letters spelled so far.
    Word,
    /// The word before that.
    LastWord,
    /// The word before that.
    OlderWord,
    /// The last bytes, with each run of small letters, capitals or digits as one; or
    /// the classes of the last symbols.
    Shape,
    /// In the word model: the last four symbols that were not letters or words.
    Marks,
    /// How many bytes the line has so far, up to 255.
    Column,
    /// The fields of [`line`](mod@line).
    Line,
    /// The fields of [`stride`].
    Stride,
    /// The last four bytes that followed the last byte; above them, those that followed the last
    /// two.
    Followers,
    /// One more than the symbol that the first match model expects; or 0.
    Expected,
    /// The brackets that are open.
    Brackets,
    /// In the word model: the last four symbols that were letters or words.
    Words,
    /// The classes of the last eight such.
    WordClasses,
    /// In the word model: what `Shape` is for bytes, with a run of marks as one item.
    Kinds,
    /// In the word model: whether the last symbol was a letter of a word that is spelled out.
    Spelling,
    /// The position in the block.
    Position,
}

const FEATURES: usize = Feature::Position as usize + 1;

/// The fields of [`Feature::Line`].
pub mod line {
    /// As [`Column`](super::Feature::Column).
    pub const COLUMN: u64 = 0xFF;
    /// The byte in this column of the last line.
    pub const ABOVE: u64 = 0xFF << 8;
    /// The line's first byte that is no blank.
    pub const LINE_START: u64 = 0xFF << 24;
}

/// The fields of [`Feature::Stride`].
pub mod stride {
    /// The byte one stride back, the one after it, and the one before it.
    pub const UP: u64 = 0xFF;
    pub const UP_NEXT: u64 = 0xFF << 8;
    pub const UP_LAST: u64 = 0xFF << 16;
    /// The byte two strides back.
    pub const TWO_UP: u64 = UP << 24;
    /// The position in the stride.
    pub const FIELD: u64 = 0xFFFF << 48;
}

/// Some bits of a feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term(pub Feature, pub u64);

pub const NOTHING: Term = Term(Feature::Symbols, 0);

/// The lowest `bytes` of a feature: of a list, its newest items.
pub const fn last(bytes: u32, feature: Feature) -> Term {
    Term(feature, u64::MAX >> (64 - 8 * bytes))
}

pub const fn whole(feature: Feature) -> Term {
    Term(feature, u64::MAX)
}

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
    pub fn has(self, feature: Feature) -> bool {
        self.0 >> feature as u32 & 1 == 1
    }
}

#[derive(Clone, Default)]
pub struct Features([u64; FEATURES]);

impl Features {
    #[inline(always)]
    pub fn get(&self, feature: Feature) -> u64 {
        self.0[feature as usize]
    }

    #[inline(always)]
    pub fn set(&mut self, feature: Feature, value: u64) {
        self.0[feature as usize] = value;
    }

    #[inline(always)]
    pub fn push_if<T: Into<u64>>(&mut self, condition: bool, feature: Feature, item: T) {
        let list = self.get(feature);
        self.set(
            feature,
            select_unpredictable(condition, list << (8 * size_of::<T>()) | item.into(), list),
        );
    }

    #[inline(always)]
    pub fn hash(&self, Context(a, b): Context) -> u64 {
        let product = u128::from(self.get(a.0) & a.1 ^ 0xA076_1D64_78BD_642F)
            * u128::from(self.get(b.0) & b.1 ^ 0xE703_7ED1_A0B4_28DB);
        product as u64 ^ (product >> 64) as u64
    }
}
