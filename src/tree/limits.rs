//! Symbols, and the ranges of the settings.

/// A column of the alphabet.
pub type Symbol = u32;

pub const MAX_ALPHABET: u32 = 1 << 24;
pub const MAX_DEPTH: usize = 100_000;
/// Within these, every prediction and every ratio of two lies between 2^-400 and 2^400.
pub const ALPHAS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
