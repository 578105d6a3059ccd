//! The quick model of level 1: static trees over words, fields, bases, or what repeats leave.
//!
//! A block is coded in *parts* that share nothing, so memory does not grow past that of one part.
//! `docs/quick-model.md` gives the reasons for the model's shape, and its payload.

mod bases;
mod bytes;
mod counts;
mod fasta;
#[cfg(test)]
mod tests;
mod topics;
mod words;

use super::codec::Codec;
use super::options::{Level, Options};
use super::survey::{Glance, Survey};
use crate::base::error::{CodecError, require};
use crate::base::leb128;
use crate::engine::static_tree::{Reader, Writer};

pub const MAX_PART: usize = 8 << 20;
/// Every part but a block's last has at least this many bytes, to repay its tables.
const MIN_PART: usize = 1 << 16;

/// Shorter text does not repay a vocabulary. A fuzzer needs words in short text too.
const MIN_WORDS: usize = if cfg!(fuzzing) { 100 } else { 50_000 };

pub struct Quick;

/// How a part is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Way {
    Bytes,
    Words,
    Fasta,
}

impl Way {
    const ALL: [Self; 3] = [Self::Bytes, Self::Words, Self::Fasta];
}

impl Codec for Quick {
    fn encode(&self, survey: &Survey, options: Options) -> Result<Option<Vec<u8>>, CodecError> {
        let (block, mut payload, mut done) = (survey.block, Vec::new(), 0);
        while done < block.len() {
            let part = &block[done..block.len().min(done + MAX_PART)];
            let mut writer = Writer::new(options.cancel)?;
            let (way, len) = write_part(&mut writer, part)?;
            payload.push(way as u8);
            leb128::push(&mut payload, (block.len() - done - len) as u64);
            writer.finish(&mut payload)?;
            done += len;
            options.cancel.reach(done, block.len())?;
        }
        Ok(Some(payload))
    }

    fn decode(&self, payload: &[u8], block: &mut [u8], options: Options) -> Result<(), CodecError> {
        let (mut input, mut done) = (payload, 0);
        while done < block.len() {
            let way = input.split_off_first().and_then(|&way| Way::ALL.get(usize::from(way)));
            let after;
            (after, input) = leb128::split(input).map_err(|_| CodecError::Malformed)?;
            let len = ((block.len() - done) as u64).saturating_sub(after) as usize;
            require(len <= MAX_PART && (len >= MIN_PART || after == 0))?;
            let mut reader = Reader::new(&mut input, options.cancel)?;
            let part = &mut block[done..done + len];
            match way.ok_or(CodecError::Malformed)? {
                Way::Bytes => bytes::read(&mut reader, part),
                Way::Words => words::read(&mut reader, part),
                Way::Fasta => fasta::read(&mut reader, part),
            }?;
            reader.finish()?;
            done += len;
            options.cancel.reach(done, block.len())?;
        }
        require(input.is_empty())
    }

    fn encoder_memory(&self, len: usize, _: Level) -> usize {
        2 * len + working_memory(len)
    }

    fn decoder_memory(&self, len: usize) -> usize {
        working_memory(len)
    }
}

fn working_memory(len: usize) -> usize {
    let part = len.min(MAX_PART);
    (2 << 20) + 11 * part + (64 * part).min(32 << 20)
}

/// Writes the start of `part`, and tells how, and how much of it.
fn write_part(writer: &mut Writer, part: &[u8]) -> Result<(Way, usize), CodecError> {
    let glance = Glance::at(part);
    if glance.is_text() && !glance.is_periodic() {
        if glance.is_nucleotides() && fasta::write(writer, part)? {
            return Ok((Way::Fasta, part.len()));
        }
        if part.len() >= MIN_WORDS && words::write(writer, part)? {
            return Ok((Way::Words, part.len()));
        }
    }
    bytes::write(writer, part).map(|()| (Way::Bytes, part.len()))
}
