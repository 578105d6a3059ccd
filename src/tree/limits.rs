//! Symbols, and the ranges of the settings.

/// A column of the alphabet.
pub type Symbol = u32;

pub const MAX_ALPHABET: u32 = 1 << 24;
/// Not a symbol, but the mark that stands before a sequence whose past is unknown (Willems 1998).
/// It is never predicted, and no context reaches past it.
pub const START: Symbol = MAX_ALPHABET;
pub const MAX_DEPTH: usize = 100_000;
/// Within these, every prediction and every ratio of two lies between 2^-400 and 2^400.
pub const ALPHAS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
