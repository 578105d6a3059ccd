//! Text of no special form: as words if they pay, and else as bytes.

use std::ops::Range;

use super::side_contexts::CHOICE;
use super::{bytes, words};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::engine::static_tree::{Reader, Writer};
use crate::model::classify::Classified;
use crate::transform::repeats::Search;
use crate::transform::tokens::Tokens;
use crate::transform::tokens::spelling::Spelling;

/// Shorter text does not repay a vocabulary. A fuzzer needs words in short text too.
const MIN_WORDS: usize = if cfg!(fuzzing) { 100 } else { 50_000 };
/// With more of a text in its vocabulary, the tokens are no words, but hashes, base64 or the like.
/// Strings are each given once, which leaves more of them there.
const MAX_VOCABULARY_PERCENT: usize = 42;
const MAX_STRINGS_VOCABULARY_PERCENT: usize = 70;
/// Bytes often beat words in shorter text, and in text that shrinks by more than this ratio.
const MIN_SURE_LEN: usize = 200_000;
const MAX_SURE_RATIO: usize = 32;
/// Words take about so many bytes. Longer tokens, if spaces are so far apart, are pieces of
/// sequences. Shorter ones, if so much of the text is in the vocabulary, are pieces of base64.
const BYTES_PER_WORD: Range<usize> = 4..6;
const MAX_WORD_LEN: usize = 32;
const MAX_SURE_VOCABULARY_PERCENT: usize = 10;

/// The tokens and the bytes of their vocabulary, unless that is over `most_percent` of the text.
fn as_words(
    text: &[u8],
    most_percent: usize,
    cancel: &Cancel,
) -> Result<Option<(Tokens, usize)>, CodecError> {
    let tokens = if text.len() < MIN_WORDS { None } else { words::tokens(text, cancel)? };
    Ok(tokens.and_then(|mut tokens| {
        let spelled = tokens.parts().0.iter().map(|spelling| spelling.bytes().len()).sum();
        (100 * spelled <= most_percent * text.len() || cfg!(fuzzing)).then_some((tokens, spelled))
    }))
}

/// Writes a row group's strings, whose length the reader must know.
pub fn write(writer: &mut Writer, text: &[u8]) -> Result<(), CodecError> {
    let found = as_words(text, MAX_STRINGS_VOCABULARY_PERCENT, writer.cancel)?;
    write_as(writer, text, found.map(|(tokens, _)| tokens))
}

/// Writes any text as these `tokens`, which are at most half as many as the bytes, or else as bytes.
pub fn write_as(
    writer: &mut Writer,
    text: &[u8],
    tokens: Option<Tokens>,
) -> Result<(), CodecError> {
    writer.side(CHOICE, tokens.is_some().into());
    match tokens {
        Some(tokens) => words::write(writer, tokens),
        None => bytes::write(writer, text),
    }
}

/// Codes a whole chunk, which is worth more care than a row group's strings. It is tried as bytes too
/// where those often win.
pub fn append_chunk(
    payload: &mut Vec<u8>,
    input: &Classified,
    cancel: &Cancel,
) -> Result<(), CodecError> {
    let text = input.block;
    let as_bytes = |payload: &mut Vec<u8>| {
        let mut writer = Writer::new(cancel)?;
        writer.side(CHOICE, 0);
        bytes::write_with(&mut writer, text, Search::FOR_TEXT)?;
        writer.finish(payload)
    };
    let Some((mut tokens, spelled)) = as_words(text, MAX_VOCABULARY_PERCENT, cancel)? else {
        return as_bytes(payload);
    };
    let (_, numbers) = tokens.parts();
    let is_chopped = if text.len() > BYTES_PER_WORD.end * numbers.len() {
        MAX_WORD_LEN * memchr::memchr_iter(b' ', text).count() < text.len()
    } else {
        text.len() < BYTES_PER_WORD.start * numbers.len()
            && 100 * spelled > MAX_SURE_VOCABULARY_PERCENT * text.len()
    };
    let (start, mut writer) = (payload.len(), Writer::new(cancel)?);
    write_as(&mut writer, text, Some(tokens))?;
    writer.finish(payload)?;
    let len = payload.len() - start;
    let is_short = text.len() < MIN_SURE_LEN && !input.is_sample;
    if is_short || is_chopped || len * MAX_SURE_RATIO < text.len() {
        keep_shorter(payload, start, as_bytes)?;
    }
    Ok(())
}

/// Codes again what `payload` has from `start` on, and keeps the shorter code.
pub fn keep_shorter(
    payload: &mut Vec<u8>,
    start: usize,
    append: impl FnOnce(&mut Vec<u8>) -> Result<(), CodecError>,
) -> Result<(), CodecError> {
    let end = payload.len();
    append(payload)?;
    match payload.len() - end < end - start {
        true => drop(payload.drain(start..end)),
        false => payload.truncate(end),
    }
    Ok(())
}

pub fn read(reader: &mut Reader, text: &mut [u8]) -> Result<(), CodecError> {
    match reader.side(CHOICE, 1)? {
        0 => bytes::read(reader, text),
        _ => words::read(reader, text),
    }
}

/// Reads no further than the tokens of a text of `len` bytes, if it has any.
pub fn vocabulary(reader: &mut Reader, len: usize) -> Result<Option<Vec<Spelling>>, CodecError> {
    (reader.side(CHOICE, 1)? == 1).then(|| words::spellings(reader, len)).transpose()
}
