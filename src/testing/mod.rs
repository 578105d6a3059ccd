//! What the unit tests share.

pub mod heap;

use proptest::test_runner::{Config, RngSeed};

/// A property-test configuration that draws the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1995), failure_persistence: None, ..Config::default() }
}

/// Repeatable bytes that no model can predict (SplitMix64).
pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let word = |index: u64| {
        let z = (seed << 32 | index).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        (z ^ z >> 31).to_le_bytes()
    };
    (0..).flat_map(word).take(len).collect()
}

/// Repeatable lines of made-up words, some far commoner than others.
pub fn prose(seed: u64, len: usize) -> Vec<u8> {
    const LETTERS: &[u8] = b"eeetttaaooiinnsshrdlucmwfgypbvkT";
    let spellings = noise(0, 256 * 8);
    let word = |draws: &[u8]| {
        let rank = usize::from(draws[0]) * usize::from(draws[1]) / 256;
        let letters = spellings[8 * rank..][..2 + rank % 7].iter();
        let end = *b",.\n".get(usize::from(draws[2] % 32)).unwrap_or(&b' ');
        letters.map(|&draw| LETTERS[usize::from(draw) % LETTERS.len()]).chain([end])
    };
    noise(seed, 3 * len).chunks(3).flat_map(word).take(len).collect()
}
