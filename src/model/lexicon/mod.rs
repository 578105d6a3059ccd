//! Turns text into a quarter as many symbols, for models that pay by the symbol.
//!
//! [`tokenize`] finds a block's frequent words and numbers them so that words used alike are
//! neighbours. The [`vocabulary`] and the symbols' [`tree`] travel ahead of the symbols, as
//! [`side`] information. `docs/sorted-model.md` gives the reasons.

mod census;
mod classes;
pub mod odds;
pub mod side;
pub mod tokenize;
pub mod tree;
pub mod vocabulary;

use super::ModelError;

/// A byte or a word, by its number in the block's vocabulary.
pub type Symbol = u16;

pub fn require(condition: bool) -> Result<(), ModelError> {
    if condition { Ok(()) } else { Err(ModelError::Malformed) }
}

/// Fibonacci hashing: the top `bits` bits of a product.
#[inline(always)]
pub fn hash(key: u64, bits: u32) -> usize {
    (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits)) as usize
}

/// The bits that index a table of about `wanted` entries, within `least..=most`.
pub fn table_bits(wanted: usize, least: u32, most: u32) -> u32 {
    wanted.next_power_of_two().ilog2().clamp(least, most)
}
