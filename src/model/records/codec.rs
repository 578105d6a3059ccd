//! A block as one row group after another.

use super::super::classify::Classified;
use super::super::codec::Codec;
use super::super::effort::{RecordsEffort, Strength};
use super::super::levels::Level;
use super::super::nested::Inner;
use super::super::options::Options;
use super::row_group;
use super::strength::short_text;
use crate::base::error::CodecError;
use crate::base::streams::{StreamReader, StreamWriter};
use crate::engine::field_tree::{pass, search};
use crate::engine::quick_bases;
use crate::transform::fields::{self, MAX_ROW_GROUP_LEN, RecordKind};

/// The least that a row group holds, unless it is a block's last.
const MIN_ROW_GROUP_LEN: usize = 1 << 20;

impl Codec for Strength {
    fn encode(&self, input: &Classified, options: Options) -> Result<Option<Vec<u8>>, CodecError> {
        let (sample, mut effort) = (input.records(options.cancel)?, options.level.tier().records);
        // Only a caller that names a model can ask for one strength at the other's level.
        if effort.strength != *self {
            effort =
                RecordsEffort { strength: *self, tree: self.effort(), fallbacks: &[], ..effort };
        }
        let (mut writer, mut rest) = (StreamWriter::default(), input.block);
        while !rest.is_empty() {
            let split = fields::split(rest, sample, options.cancel)?;
            let Some(split) = split.filter(|split| split.len >= MIN_ROW_GROUP_LEN.min(rest.len()))
            else {
                return Ok(None);
            };
            rest = &rest[split.len..];
            if row_group::write(&mut writer, split, &effort, false, input.block.len(), options)?
                .is_none()
                || writer.len() >= input.block.len()
            {
                return Ok(None);
            }
        }
        Ok(Some(writer.finish()))
    }

    fn decode(&self, payload: &[u8], block: &mut [u8], options: Options) -> Result<(), CodecError> {
        decode(payload, block, (*self, true), options)
    }

    fn content(&self, first_byte: u8) -> Option<&'static str> {
        RecordKind::ALL.get(usize::from(first_byte)).map(|kind| kind.name())
    }

    fn encoder_memory(&self, len: usize, level: Level) -> usize {
        let (row_group, effort) = (len.min(MAX_ROW_GROUP_LEN), self.effort());
        let searching = search::memory(fields::max_visits(row_group), &effort);
        let working =
            fields::splitting_memory(row_group).max(searching).max(self.pass_memory(row_group));
        let nested = self.nested_memory(row_group, |model, len| model.encoder_memory(len, level));
        // The payload is given up once it is as long as the block.
        len + row_group::nested_room(row_group) + nested.max(fields::memory(row_group) + working)
    }

    fn decoder_memory(&self, len: usize) -> usize {
        let row_group = len.min(MAX_ROW_GROUP_LEN);
        let nested = self.nested_memory(row_group, |model, len| model.decoder_memory(len));
        row_group::nested_room(row_group)
            + nested.max(fields::memory(row_group) + self.pass_memory(row_group))
    }
}

/// Ids 8 and 12, which lack the later notations, lags and long keys. The encoder writes neither.
pub struct Released(pub Strength);

impl Codec for Released {
    fn encode(&self, _: &Classified, _: Options) -> Result<Option<Vec<u8>>, CodecError> {
        Ok(None)
    }

    fn decode(&self, payload: &[u8], block: &mut [u8], options: Options) -> Result<(), CodecError> {
        decode(payload, block, (self.0, false), options)
    }

    fn content(&self, first_byte: u8) -> Option<&'static str> {
        self.0.content(first_byte)
    }

    fn encoder_memory(&self, _: usize, _: Level) -> usize {
        0
    }

    fn decoder_memory(&self, len: usize) -> usize {
        self.0.decoder_memory(len)
    }
}

/// The `format` is a strength, and whether it has the additions of ids 15 and 16.
fn decode(
    payload: &[u8],
    mut block: &mut [u8],
    format: (Strength, bool),
    options: Options,
) -> Result<(), CodecError> {
    let (mut reader, block_len) = (StreamReader::new(payload), block.len());
    while !block.is_empty() {
        let len =
            row_group::read(&mut reader, block, MIN_ROW_GROUP_LEN, block_len, format, options)?;
        block = &mut block[len..];
    }
    reader.finish()
}

impl Strength {
    fn pass_memory(self, len: usize) -> usize {
        pass::memory(
            2 * fields::max_visits(len),
            2 * row_group::most_fields(len),
            self.most_slots(len),
        )
    }

    /// The most that a nested model takes in a row group of `len` bytes.
    fn nested_memory(self, len: usize, memory: impl Fn(&dyn Codec, usize) -> usize) -> usize {
        let room = row_group::nested_room(len);
        let models = self.text_models().iter().chain(self.base_models());
        let long = models.map(|model| memory(model.codec(), room)).max().unwrap_or(0);
        long.max(memory(Inner::Bytes9.codec(), short_text(len)))
            .max(room + quick_bases::memory(room))
    }
}
