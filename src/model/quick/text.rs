//! Text of no special form: as words if they pay, and else as bytes.

use super::side_contexts::CHOICE;
use super::{bytes, words};
use crate::base::error::CodecError;
use crate::engine::static_tree::{Reader, Writer};
use crate::transform::tokens::Tokens;
use crate::transform::tokens::spelling::Spelling;

/// Shorter text does not repay a vocabulary. A fuzzer needs words in short text too.
const MIN_WORDS: usize = if cfg!(fuzzing) { 100 } else { 50_000 };

/// Writes any bytes, whose number the reader must know.
pub fn write(writer: &mut Writer, text: &[u8]) -> Result<(), CodecError> {
    let tokens = if text.len() < MIN_WORDS { None } else { words::tokens(text, writer.cancel)? };
    write_as(writer, text, tokens)
}

/// The same as these `tokens`, which are at most half as many as the bytes, or else as bytes.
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
