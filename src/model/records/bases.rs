//! The bases of a row group's reads, end to end.

use super::super::nested::{self, Inner};
use super::super::options::Options;
use crate::base::error::CodecError;
use crate::base::leb128;
use crate::base::streams::{StreamReader, StreamWriter};
use crate::base::table::Table;
use crate::coder::binary::{Decoder, Encoder};
use crate::engine::quick_bases;
use crate::model::effort::{RecordsEffort, Strength};

const LETTERS: [u8; 4] = *b"ACGT";

/// The number of a letter in `LETTERS`, and any other for any other byte.
#[inline(always)]
fn base_of(letter: u8) -> u8 {
    (letter >> 1 ^ letter >> 2) & 3
}

/// Codes the bases by a nested model; or, if the level has quick bases and nearly all are
/// `LETTERS`, by the quick predictor with a list of the others.
pub fn write(
    writer: &mut StreamWriter,
    letters: &[u8],
    effort: &RecordsEffort,
    options: Options,
) -> Result<(), CodecError> {
    let is_other = |letter: u8| LETTERS[usize::from(base_of(letter))] != letter;
    let is_quick = effort.is_quick
        && !letters.is_empty()
        && letters.iter().filter(|&&letter| is_other(letter)).count() <= letters.len() / 64;
    writer.number(if is_quick { letters.len() } else { 0 });
    if !is_quick {
        return nested::write(writer, letters, effort.strength.base_models(), options);
    }
    let (mut bases, mut others, mut last) = (Table::zeroed(letters.len())?, Vec::new(), 0);
    bases.iter_mut().zip(letters).for_each(|(base, &letter)| *base = base_of(letter));
    for (position, &letter) in letters.iter().enumerate().filter(|(_, letter)| is_other(**letter)) {
        leb128::push(&mut others, (position - std::mem::replace(&mut last, position)) as u64);
        others.push(letter);
    }
    let mut coder = Encoder::default();
    quick_bases::code(&mut coder, &mut bases, options.cancel)?;
    writer.push(&coder.finish())?;
    nested::write(writer, &others, &[Inner::Sorted], options)
}

/// How many bases `read` would give.
pub fn peek_len(reader: &StreamReader) -> Result<usize, CodecError> {
    let mut reader = reader.clone();
    match reader.number(usize::MAX)? {
        0 => nested::peek_len(&reader),
        len => Ok(len),
    }
}

/// Reads at most `room` bases.
pub fn read(
    reader: &mut StreamReader,
    strength: Strength,
    mut room: usize,
    options: Options,
) -> Result<Table<u8>, CodecError> {
    let mut letters = match reader.number(room)? {
        0 => return nested::read(reader, strength.base_models(), &mut room, options),
        len => Table::zeroed(len)?,
    };
    room = letters.len() / 8;
    quick_bases::code(&mut Decoder::new(reader.stream()?), &mut letters, options.cancel)?;
    letters.iter_mut().for_each(|base| *base = LETTERS[usize::from(*base % 4)]);
    let others = nested::read(reader, &[Inner::Sorted], &mut room, options)?;
    let (mut others, mut position) = (StreamReader::new(&others), 0);
    while let Ok(gap) = others.number(letters.len()) {
        position += gap;
        *letters.get_mut(position).ok_or(CodecError::Malformed)? = others.bare_stream(1)?[0];
    }
    others.finish().map(|()| letters)
}
