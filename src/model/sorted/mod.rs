//! The block-sorting model, for speed. `docs/sorted-model.md` gives the reasons for its shape.
//!
//! Sorting a block by context visits the leaves of an unbounded context tree in order, so small,
//! quick counters suffice behind it. Sorting and coding both cost time by the symbol, so text
//! first becomes a quarter as many symbols:
//!
//! bytes → frequent words → long repeats go → [`block_sort`] → [`mod@column`] (predict and code).
//!
//! A block in which sorting would find nothing is coded as [`digits`] instead.

mod digits;
#[cfg(test)]
mod tests;

use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::coder::binary::{Decoder, Encoder};
use crate::coder::rans;
use crate::engine::side::Side;
use crate::engine::{column, search_tree};
use crate::transform::block_sort;
use crate::transform::long_repeats::Repeats;
use crate::transform::words::tokenize;
use crate::transform::words::vocabulary::Vocabulary;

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

pub fn encode(block: &[u8], cancel: &Cancel) -> Result<Vec<u8>, CodecError> {
    if block.is_empty() {
        return Ok(Vec::new());
    }
    digits::encode(block, cancel)?.map_or_else(|| sort_and_encode(block, cancel), Ok)
}

fn sort_and_encode(block: &[u8], cancel: &Cancel) -> Result<Vec<u8>, CodecError> {
    let mut room = Table::zeroed(block.len())?;
    let (vocabulary, symbols) = tokenize::tokenize(block, &mut room, cancel)?;
    let repeats = Repeats::remove(symbols, cancel)?;
    let symbols = &mut symbols[..repeats.kept];
    let entry_rows = block_sort::sort(symbols, vocabulary.len())?;

    let mut encoder = Encoder::default();
    let mut side = Side::new(&mut encoder, block.len())?;
    vocabulary.write(&mut side);
    Repeats::code(&mut side, Some(repeats), block.len())?;
    for &row in &entry_rows {
        side.below(symbols.len() + 1, row as usize);
    }
    let tree = search_tree::code(&mut side, &search_tree::weigh(symbols, vocabulary.len()));
    Ok(column::code(encoder, &tree, symbols, cancel)?.finish())
}

/// Fills `block`. Any payload is safe to give: each number in it is checked before use.
pub fn decode(payload: &[u8], block: &mut [u8], cancel: &Cancel) -> Result<(), CodecError> {
    if block.is_empty() {
        return Ok(());
    }
    if let Some(payload) = payload.strip_prefix(&digits::MARK) {
        return rans::decode(payload, block, cancel);
    }
    let mut decoder = Decoder::new(payload);
    let mut side = Side::new(&mut decoder, block.len())?;
    let vocabulary = Vocabulary::read(&mut side, block.len())?;
    let repeats = Repeats::code(&mut side, None, block.len())?;
    let len = repeats.kept;
    let entry_rows: Vec<_> =
        (0..block_sort::chain_count(len)).map(|_| side.below(len + 1, 0) as u32).collect();
    let tree = search_tree::code(&mut side, &vec![0; vocabulary.len()]);

    let mut symbols = Table::zeroed(repeats.total)?;
    let column = &mut symbols[repeats.total - len..];
    column::code(decoder, &tree, column, cancel)?;
    block_sort::unsort(column, vocabulary.len(), &entry_rows, cancel)?;
    repeats.restore(&mut symbols);
    vocabulary.spell(&symbols, block)
}
