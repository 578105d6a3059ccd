//! The quick model of level 1: static trees over words, fields, bases, or what repeats leave.
//!
//! A block is coded in *chunks* that share nothing, so memory does not grow past that of one chunk.
//! `docs/format/quick.md` gives the reasons for the model's shape, and its payload.

mod bases;
mod bytes;
mod counts;
mod fasta;
mod format;
mod records;
mod side_contexts;
#[cfg(test)]
mod tests;
pub(super) mod text;
pub(super) mod words;

pub use self::format::Format;
pub use self::records::{RowGroup, directory};
use super::classify::{Classified, Kind};
use super::codec::{Codec, Fact};
use super::levels::Level;
use super::options::Options;
use crate::base::cancel::{Cancel, Cancelled};
use crate::base::error::{CodecError, require};
use crate::base::{leb128, scratch};
use crate::engine::static_tree::{Reader, Writer};
use crate::table::{FactsWriter, TableError};
use crate::transform::fields::RecordKind;
use crate::transform::tokens::spelling::Spelling;

pub const MAX_CHUNK: usize = 8 << 20;
/// Every chunk but a block's last has at least this many bytes, to repay its tables.
const MIN_CHUNK: usize = 1 << 16;

/// How a chunk is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Way {
    Bytes,
    Text,
    Fasta,
    Records(RecordKind),
}

impl Way {
    const FIRST_KIND: u8 = 3;

    fn to_byte(self) -> u8 {
        match self {
            Self::Bytes => 0,
            Self::Text => 1,
            Self::Fasta => 2,
            Self::Records(kind) => Self::FIRST_KIND + kind as u8,
        }
    }

    fn from_byte(byte: u8) -> Option<Self> {
        match byte.checked_sub(Self::FIRST_KIND) {
            Some(kind) => RecordKind::ALL.get(usize::from(kind)).copied().map(Self::Records),
            None => Some([Self::Bytes, Self::Text, Self::Fasta][usize::from(byte)]),
        }
    }
}

/// A piece of a block, of which nothing but a row group's layout has been decoded.
pub enum Chunk<'a> {
    Records(RecordKind, Box<RowGroup<'a>>),
    Other(OtherChunk<'a>),
}

pub struct OtherChunk<'a> {
    way: Way,
    len: usize,
    reader: Reader<'a>,
}

impl OtherChunk<'_> {
    /// Its tokens, if it is a text of words.
    pub fn vocabulary(mut self) -> Result<Option<Vec<Spelling>>, CodecError> {
        if self.way == Way::Text { text::vocabulary(&mut self.reader, self.len) } else { Ok(None) }
    }
}

impl Chunk<'_> {
    pub fn text_len(&self) -> usize {
        match self {
            Self::Records(_, row_group) => row_group.text_len(),
            Self::Other(other) => other.len,
        }
    }

    /// Fills `text`, which is of that length.
    pub fn decode(self, text: &mut [u8]) -> Result<(), CodecError> {
        let OtherChunk { way, mut reader, .. } = match self {
            Self::Records(_, row_group) => return row_group.join(text),
            Self::Other(other) => other,
        };
        match way {
            Way::Bytes => bytes::read(&mut reader, text),
            Way::Text => text::read(&mut reader, text),
            _ => fasta::read(&mut reader, text),
        }?;
        reader.finish()
    }
}

/// The chunks of a payload, in order.
pub struct Chunks<'a> {
    format: Format,
    input: &'a [u8],
    /// The bytes of the block that are still to come.
    rest: usize,
    cancel: &'a Cancel,
}

impl<'a> Chunks<'a> {
    pub fn new(format: Format, payload: &'a [u8], len: usize, cancel: &'a Cancel) -> Self {
        keep_scratch(len);
        Self { format, input: payload, rest: len, cancel }
    }

    pub fn next_chunk(&mut self) -> Result<Option<Chunk<'a>>, CodecError> {
        if self.rest == 0 {
            return require(self.input.is_empty()).map(|()| None);
        }
        let way = self.input.split_off_first().and_then(|&way| Way::from_byte(way));
        let after = leb128::take(&mut self.input).ok_or(CodecError::Malformed)?;
        let len = (self.rest as u64).saturating_sub(after) as usize;
        require(len <= MAX_CHUNK && (len >= MIN_CHUNK || after == 0))?;
        self.rest -= len;
        begin_chunk(self.cancel);
        Ok(Some(match way.ok_or(CodecError::Malformed)? {
            Way::Records(kind) => {
                let row_group = RowGroup::open(&mut self.input, (self.format, len), self.cancel)?;
                Chunk::Records(kind, Box::new(row_group))
            }
            way => Chunk::Other(OtherChunk {
                way,
                len,
                reader: Reader::new(&mut self.input, self.cancel)?,
            }),
        }))
    }
}

/// The row groups of a payload of the column model. Any other chunk is an error.
pub fn row_groups<'a>(
    payload: &'a [u8],
    len: usize,
    cancel: &'a Cancel,
) -> impl Iterator<Item = Result<Box<RowGroup<'a>>, TableError>> {
    let mut chunks = Chunks::new(Format::Columns, payload, len, cancel);
    std::iter::from_fn(move || chunks.next_chunk().transpose()).map(|chunk| match chunk? {
        Chunk::Records(kind, row_group) if kind.is_tabular() => Ok(row_group),
        _ => Err(TableError::NeedsText),
    })
}

/// What the encoder found, from its payload alone.
fn table_facts(payload: &[u8], len: usize, cancel: &Cancel) -> Result<Option<Vec<u8>>, CodecError> {
    let mut facts = FactsWriter::default();
    for row_group in row_groups(payload, len, cancel) {
        match row_group {
            Ok(row_group) => facts.add(row_group)?,
            Err(TableError::Codec(error)) => return Err(error),
            Err(_) => return Ok(None),
        }
    }
    Ok(facts.finish(payload.len()))
}

impl Codec for Format {
    fn encode(&self, input: &Classified, options: Options) -> Result<Option<Vec<u8>>, CodecError> {
        let (block, mut payload, mut done) = (input.block, Vec::new(), 0);
        keep_scratch(block.len());
        let mut facts = FactsWriter::default();
        while done < block.len() {
            let chunk = whole_lines(&block[done..]);
            begin_chunk(options.cancel);
            let own = Classified::of(chunk);
            let chunk = if chunk.len() == block.len() { input } else { &own };
            let len =
                self.write_chunk(&mut payload, chunk, block.len() - done, &mut facts, options)?;
            done += len;
            end_chunk(options.cancel, len, block.len())?;
        }
        if let (Self::Columns, Some(found)) = (self, options.found_facts) {
            found.keep(&payload, facts);
        }
        Ok(Some(payload))
    }

    fn facts(
        &self,
        payload: &[u8],
        block: &[u8],
        options: Options,
    ) -> Result<Vec<Fact>, CodecError> {
        let bytes = match options.found_facts.and_then(|found| found.of(payload)) {
            _ if *self == Self::Quick => None,
            Some(found) => found,
            None => table_facts(payload, block.len(), options.cancel)?,
        };
        Ok(bytes.map(|bytes| Fact { tag: Fact::TABLE, bytes }).into_iter().collect())
    }

    fn decode(&self, payload: &[u8], block: &mut [u8], options: Options) -> Result<(), CodecError> {
        let (mut chunks, mut done) = (Chunks::new(*self, payload, block.len(), options.cancel), 0);
        while let Some(chunk) = chunks.next_chunk()? {
            let len = chunk.text_len();
            chunk.decode(&mut block[done..done + len])?;
            done += len;
            end_chunk(options.cancel, len, block.len())?;
        }
        Ok(())
    }

    fn content(&self, first_byte: u8) -> Option<&'static str> {
        match Way::from_byte(first_byte)? {
            Way::Records(kind) => Some(kind.name()),
            _ => None,
        }
    }

    fn encoder_memory(&self, len: usize, _: Level) -> usize {
        2 * len.saturating_sub(MAX_CHUNK) + working_memory(len)
    }

    fn decoder_memory(&self, len: usize) -> usize {
        working_memory(len)
    }
}

/// Progress goes by whole chunks, and not by what a nested model reports.
fn begin_chunk(cancel: &Cancel) {
    cancel.begin_phase(0, 1);
}

fn end_chunk(cancel: &Cancel, len: usize, block_len: usize) -> Result<(), Cancelled> {
    cancel.begin_phase(len, block_len);
    cancel.reach(1, 1)
}

/// The hungriest chunks are records, whose visits are limited, and words, at 14 bytes for each
/// of a token's two.
fn working_memory(len: usize) -> usize {
    let chunk = len.min(MAX_CHUNK);
    (3 << 20) + (8 << 10) + 4 * chunk + (200 * chunk).min(88 << 20)
}

/// Half of the stated memory holds what most blocks use, and leaves room for the rest. The heap
/// serves a short block, which any of the caller's threads may code.
pub fn keep_scratch(len: usize) {
    let limit = working_memory(len) / 2 + len.min(MAX_CHUNK);
    scratch::keep_up_to(if len > MIN_CHUNK { limit } else { 0 });
}

/// The longest chunk that starts `rest`, to the end of a line if one is near.
fn whole_lines(rest: &[u8]) -> &[u8] {
    let Some(longest) = rest.get(..MAX_CHUNK).filter(|_| rest.len() > MAX_CHUNK) else {
        return rest;
    };
    let near = MAX_CHUNK - MIN_CHUNK;
    memchr::memrchr(b'\n', &longest[near..]).map_or(longest, |end| &longest[..=near + end])
}

impl Format {
    /// Codes the start of a chunk, which starts the `rest` of a block, and tells how much of it.
    fn write_chunk(
        self,
        payload: &mut Vec<u8>,
        input: &Classified,
        rest: usize,
        facts: &mut FactsWriter,
        options: Options,
    ) -> Result<usize, CodecError> {
        let (chunk, cancel, effort) = (input.block, options.cancel, options.level.tier().quick);
        let begin = |payload: &mut Vec<u8>, way: Way, len: usize| {
            payload.push(way.to_byte());
            leb128::push(payload, (rest - len) as u64);
        };
        let (kind, least) = (input.kind(cancel)?, chunk.len().min(MIN_CHUNK));
        if self == Self::Columns
            && kind.has_fields()
            && let Some((kind, len, coded)) =
                records::write(chunk, input.records(cancel)?, least, effort, facts, cancel)?
        {
            begin(payload, Way::Records(kind), len);
            payload
                .try_reserve(coded.len())
                .map_err(|_| CodecError::OutOfMemory { bytes: coded.len() })?;
            payload.extend(coded);
            return Ok(len);
        }
        facts.fail();
        let start = payload.len();
        if kind == Kind::Binary || input.is_periodic() {
            begin(payload, Way::Bytes, chunk.len());
            let mut writer = Writer::new(cancel)?;
            bytes::write(&mut writer, chunk)?;
            return writer.finish(payload).map(|()| chunk.len());
        }
        begin(payload, Way::Fasta, chunk.len());
        if kind != Kind::Nucleotides || !fasta::append_chunk(payload, chunk, cancel)? {
            payload[start] = Way::Text.to_byte();
            text::append_chunk(payload, input, cancel)?;
        }
        Ok(chunk.len())
    }
}
