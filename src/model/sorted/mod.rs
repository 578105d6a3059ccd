//! The block-sorting model, for speed. `docs/format/sorted.md` gives the reasons for its shape.
//!
//! Sorting a block by context visits the leaves of an unbounded context tree in order, so small,
//! quick counters suffice behind it. Sorting and coding both cost time by the symbol, so text
//! first becomes a quarter as many symbols:
//!
//! bytes → frequent words → long repeats go → [`block_sort`] → [`mod@column`] (predict and code).
//!
//! In random digits sorting would find nothing. Their payload is a mark, then their [`rans`] code.

#[cfg(test)]
mod tests;

use super::classify::Classified;
use super::codec::Codec;
use super::levels::Level;
use super::options::Options;
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::table::Table;
use crate::coder::binary::BitCoder;
use crate::coder::binary::{Decoder, Encoder};
use crate::coder::rans;
use crate::engine::side::{Field, Side};
use crate::engine::{self, bisection, column};
use crate::transform::block_sort;
use crate::transform::long_repeats::{self, Repeat, Repeats};
use crate::transform::words::vocabulary::Spacing;
use crate::transform::words::{self, Search};

/// No sorted payload starts so: the range coder's first interval ends just below this number.
const DIGITS_MARK: [u8; 8] = [0xFF; 8];

pub struct Sorted;

impl Codec for Sorted {
    fn encode(&self, input: &Classified, options: Options) -> Result<Option<Vec<u8>>, CodecError> {
        encode(input, options.cancel).map(Some)
    }

    fn decode(&self, payload: &[u8], block: &mut [u8], options: Options) -> Result<(), CodecError> {
        decode(payload, block, options.cancel)
    }

    fn encoder_memory(&self, len: usize, _: Level) -> usize {
        // Symbols take 2 bytes, and suffixes 4.
        6 * len + table_memory(len)
    }

    fn decoder_memory(&self, len: usize) -> usize {
        // Symbols take 2 bytes, and links 4.
        6 * len + len / 4 + table_memory(len)
    }
}

fn table_memory(len: usize) -> usize {
    (3 << 20) + (16 * len).min(24 << 20)
}

fn encode(input: &Classified, cancel: &Cancel) -> Result<Vec<u8>, CodecError> {
    if input.block.is_empty() {
        return Ok(Vec::new());
    }
    let Some(frequencies) = input.random_digits(cancel)? else {
        return sort_and_encode(input, cancel);
    };
    let mut payload = DIGITS_MARK.to_vec();
    rans::encode(input.block, &frequencies, &mut payload, cancel)?;
    Ok(payload)
}

fn sort_and_encode(input: &Classified, cancel: &Cancel) -> Result<Vec<u8>, CodecError> {
    let block = input.block;
    let mut room = Table::zeroed(block.len())?;
    let search = if input.may_have_words() { Search::FrequentWords } else { Search::Nothing };
    let (vocabulary, symbols) = words::forward(block, search, &mut room, cancel)?;
    let repeats = long_repeats::forward(symbols, cancel)?;
    let symbols = &mut symbols[..repeats.kept()];
    let entry_rows = block_sort::forward(symbols, vocabulary.len())?;

    let mut encoder = Encoder::default();
    let mut side = Side::new(&mut encoder, block.len())?;
    engine::vocabulary::write(&vocabulary, &mut side);
    code_repeats(&mut side, repeats.list(), repeats.total(), block.len())?;
    for &row in &entry_rows {
        side.below(symbols.len() + 1, row as usize);
    }
    let nodes = bisection::code(&mut side, &bisection::weigh(symbols, vocabulary.len()));
    Ok(column::code(encoder, &nodes, symbols, cancel)?.finish())
}

/// Fills `block`. Any payload is safe to give: each number in it is checked before use.
fn decode(payload: &[u8], block: &mut [u8], cancel: &Cancel) -> Result<(), CodecError> {
    if block.is_empty() {
        return Ok(());
    }
    if let Some(payload) = payload.strip_prefix(&DIGITS_MARK) {
        return rans::decode(payload, block, cancel);
    }
    let mut decoder = Decoder::new(payload);
    let mut side = Side::new(&mut decoder, block.len())?;
    let vocabulary = engine::vocabulary::read(&mut side, block.len())?;
    let repeats = code_repeats(&mut side, &[], 0, block.len())?;
    let len = repeats.kept();
    let entry_rows: Vec<_> =
        (0..block_sort::chain_count(len)).map(|_| side.below(len + 1, 0) as u32).collect();
    let nodes = bisection::code(&mut side, &vec![0; vocabulary.len()]);

    let mut symbols = Table::zeroed(repeats.total())?;
    let column = &mut symbols[repeats.total() - len..];
    column::code(decoder, &nodes, column, cancel)?;
    block_sort::inverse(column, vocabulary.len(), &entry_rows, cancel)?;
    long_repeats::inverse(&repeats, &mut symbols);
    words::inverse(&vocabulary, Spacing::AllLetters, &symbols, block)
}

/// Writes the repeats among `total` symbols, or reads them, in a block of `limit` bytes.
fn code_repeats(
    side: &mut Side<'_, impl BitCoder>,
    known: &[Repeat],
    total: usize,
    limit: usize,
) -> Result<Repeats, CodecError> {
    const MIN_LEN: usize = long_repeats::MIN_LEN;
    let total = side.below(limit + 1, total);
    let count = side.number(Field::Count, known.len());
    require(total > 0 && count <= total / MIN_LEN)?;
    let code = |index| {
        let Repeat { gap, len, distance } = known.get(index).copied().unwrap_or_default();
        let gap = side.number(Field::Gap, gap as usize) as u32;
        let len = side.number(Field::Len, (len as usize).saturating_sub(MIN_LEN)) + MIN_LEN;
        let distance = side.number(Field::Distance, distance as usize) as u32;
        Repeat { gap, len: len as u32, distance }
    };
    Repeats::new((0..count).map(code).collect(), total)
}
