//! Finds a block's frequent words, and rewrites it as symbols. Only the encoder runs this, so
//! it can change without changing the format.

use super::census::{Census, SPELLED};
use super::vocabulary::Vocabulary;
use super::{Symbol, classes};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::table::Table;

/// Words must bring a block down to this many symbols for each hundred bytes.
const MAX_SYMBOL_PERCENT: usize = 80;

type Words<'a> = Vec<&'a [u8]>;

/// Returns the vocabulary and the symbols, which it puts in `room`, of the block's length.
/// Without `seek_words`, every symbol is a byte.
pub fn tokenize<'a>(
    block: &[u8],
    seek_words: bool,
    room: &'a mut [Symbol],
    cancel: &Cancel,
) -> Result<(Vocabulary, &'a mut [Symbol]), CodecError> {
    let words = if seek_words { write_words(block, room, cancel)? } else { None };
    let (words, len) = words.unwrap_or_else(|| {
        room.iter_mut().zip(block).for_each(|(symbol, &byte)| *symbol = byte.into());
        (Vec::new(), block.len())
    });
    let symbols = &mut room[..len];
    cancel.check()?;

    // So far a byte is its own symbol, and words follow from 256 on.
    let mut counts = vec![0u32; 256 + words.len()];
    symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
    let used: Vec<_> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
    let mut vocabulary = Vocabulary::default();
    for &symbol in &used {
        match symbol.checked_sub(256) {
            Some(word) => vocabulary.push(words[word], true),
            None => vocabulary.push(&[symbol as u8], false),
        }
    }
    if vocabulary.has_words() {
        classes::assign(&mut vocabulary, &used, &counts, symbols)?;
    }
    let mut renumbered = vec![0; counts.len()];
    for (rank, entry) in vocabulary.ranking().into_iter().enumerate() {
        renumbered[used[usize::from(entry)]] = rank as Symbol;
    }
    symbols.iter_mut().for_each(|symbol| *symbol = renumbered[usize::from(*symbol)]);
    Ok((vocabulary, symbols))
}

/// Returns the words in order and the number of symbols written, unless words help too little.
fn write_words<'a>(
    block: &'a [u8],
    output: &mut [Symbol],
    cancel: &Cancel,
) -> Result<Option<(Words<'a>, usize)>, CodecError> {
    let mut census = Census::new(block)?;
    let mut room = Table::zeroed(block.len())?;
    let runs = census.count_runs(&mut room, cancel)?;
    let (words, symbol_of) = census.choose_words();
    if words.is_empty() {
        return Ok(None);
    }
    let (mut at, mut len) = (0, 0);
    let mut owes_space = false;
    for &run in runs {
        let symbol = symbol_of[run.candidate()];
        if symbol == SPELLED {
            for &byte in &block[at - usize::from(owes_space)..at + run.len()] {
                output[len] = byte.into();
                len += 1;
            }
            owes_space = run.before_space();
        } else {
            output[len] = symbol;
            len += 1;
            owes_space = false;
        }
        at += run.len() + usize::from(run.before_space());
    }
    Ok((len <= block.len() / 100 * MAX_SYMBOL_PERCENT).then_some((words, len)))
}
