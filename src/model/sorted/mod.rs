//! The block-sorting model, for speed. `docs/sorted-model.md` gives the reasons for its shape.
//!
//! Sorting a block by context visits the leaves of an unbounded context tree in order, so small,
//! quick counters suffice behind it. Sorting and coding both cost time by the symbol, so text
//! first becomes a quarter as many symbols:
//!
//! bytes → [`lexicon`](super::lexicon) (frequent words) → [`repeats`] (long ones go) →
//! [`transform`] (sort) → [`mod@column`] (predict and code).
//!
//! A block in which sorting would find nothing is coded as [`digits`] instead.

mod column;
mod digits;
mod repeats;
#[cfg(test)]
mod tests;
mod transform;

use super::ModelError;
use super::lexicon::side::Side;
use super::lexicon::vocabulary::Vocabulary;
use super::lexicon::{tokenize, tree};
use super::table::Table;
use crate::cancel::Cancel;
use crate::coder::binary::{Decoder, Encoder};
use repeats::Repeats;

pub const DEFAULT_BLOCK_SIZE: usize = 64 << 20;

/// The most working memory that `encode` takes: symbols (2 bytes), suffixes (4), and tables.
pub fn encoder_memory(len: usize) -> usize {
    6 * len + table_memory(len)
}

/// The most working memory that `decode` takes: symbols (2 bytes), links (4), and tables.
pub fn decoder_memory(len: usize) -> usize {
    6 * len + len / 4 + table_memory(len)
}

fn table_memory(len: usize) -> usize {
    (3 << 20) + (16 * len).min(24 << 20)
}

pub fn encode(block: &[u8], cancel: &Cancel) -> Result<Vec<u8>, ModelError> {
    if block.is_empty() {
        return Ok(Vec::new());
    }
    digits::encode(block, cancel)?.map_or_else(|| sort_and_encode(block, cancel), Ok)
}

fn sort_and_encode(block: &[u8], cancel: &Cancel) -> Result<Vec<u8>, ModelError> {
    let mut room = Table::zeroed(block.len())?;
    let (vocabulary, symbols) = tokenize::tokenize(block, &mut room, cancel)?;
    let repeats = Repeats::remove(symbols, cancel)?;
    let symbols = &mut symbols[..repeats.kept];
    let entry_rows = transform::sort(symbols, vocabulary.len())?;

    let mut encoder = Encoder::default();
    let mut side = Side::new(&mut encoder, block.len())?;
    vocabulary.write(&mut side);
    Repeats::code(&mut side, Some(repeats), block.len())?;
    for &row in &entry_rows {
        side.below(symbols.len() + 1, row as usize);
    }
    let tree = tree::code(&mut side, &tree::weigh(symbols, vocabulary.len()));
    Ok(column::code(encoder, &tree, symbols, cancel)?.finish())
}

/// Fills `block`. Any payload is safe to give: each number in it is checked before use.
pub fn decode(payload: &[u8], block: &mut [u8], cancel: &Cancel) -> Result<(), ModelError> {
    if block.is_empty() {
        return Ok(());
    }
    if let Some(payload) = payload.strip_prefix(&digits::MARK) {
        return digits::decode(payload, block, cancel);
    }
    let mut decoder = Decoder::new(payload);
    let mut side = Side::new(&mut decoder, block.len())?;
    let vocabulary = Vocabulary::read(&mut side, block.len())?;
    let repeats = Repeats::code(&mut side, None, block.len())?;
    let len = repeats.kept;
    let entry_rows: Vec<_> =
        (0..transform::chain_count(len)).map(|_| side.below(len + 1, 0) as u32).collect();
    let tree = tree::code(&mut side, &vec![0; vocabulary.len()]);

    let mut symbols = Table::zeroed(repeats.total)?;
    let column = &mut symbols[repeats.total - len..];
    column::code(decoder, &tree, column, cancel)?;
    transform::unsort(column, vocabulary.len(), &entry_rows, cancel)?;
    repeats.restore(&mut symbols);
    vocabulary.spell(&symbols, block)
}
