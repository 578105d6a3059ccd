//! What comes before the columns: the description of the layout, and the text of all strings.

use super::super::super::nested::{self, Inner};
use super::super::super::options::Options;
use super::super::side_contexts::{CHOICE, COUNT};
use super::super::{bytes, text};
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::streams::{StreamReader, StreamWriter};
use crate::base::table::Table;
use crate::engine::static_tree::{Reader, Writer};
use crate::model::effort::QuickEffort;

/// The byte model is slow, so it takes no more than one byte in so many of a chunk.
const BYTES_SHARE: usize = 64;
/// Sorting more would take more memory than words do.
pub const MAX_NESTED: usize = 6 << 20;

/// The first `description_len` bytes are the description, and the rest is the text.
pub struct Prelude<B> {
    pub bytes: B,
    pub description_len: usize,
}

/// The most bytes in the prelude of a chunk of `chunk_len` bytes.
pub fn limit(chunk_len: usize) -> usize {
    chunk_len + chunk_len / 4 + 256
}

/// The model of a prelude of `len` bytes, if it is nested. Each has an equal `share` of the chunk.
pub fn nested_model(len: usize, share: usize) -> Inner {
    if len <= share / BYTES_SHARE { Inner::Bytes } else { Inner::Sorted }
}

pub fn write(
    writer: &mut Writer,
    prelude: Prelude<&[u8]>,
    share: usize,
    effort: QuickEffort,
) -> Result<(), CodecError> {
    let (description, text) = prelude.bytes.split_at(prelude.description_len);
    let nested = (effort.nests_prelude && prelude.bytes.len() <= MAX_NESTED)
        .then(|| nested_code(&prelude, share, writer.cancel))
        .transpose()?
        .flatten();
    writer.side(COUNT, description.len());
    writer.side(COUNT, text.len());
    writer.side(CHOICE, nested.is_some().into());
    let Some(stream) = nested else { return write_plain(writer, &prelude) };
    writer.side(COUNT, stream.len());
    writer.verbatim(&stream.finish());
    Ok(())
}

fn write_plain(writer: &mut Writer, prelude: &Prelude<&[u8]>) -> Result<(), CodecError> {
    let (description, text) = prelude.bytes.split_at(prelude.description_len);
    bytes::write(writer, description)?;
    text::write(writer, text)
}

/// `None` if level 1's code is shorter, as it is where sorting breaks up a sorted list.
fn nested_code(
    prelude: &Prelude<&[u8]>,
    share: usize,
    cancel: &Cancel,
) -> Result<Option<StreamWriter>, CodecError> {
    let (mut stream, model) = (StreamWriter::default(), nested_model(prelude.bytes.len(), share));
    nested::write(&mut stream, prelude.bytes, &[model], Options::new(cancel))?;
    if model == Inner::Bytes {
        return Ok(Some(stream));
    }
    let (mut writer, mut plain) = (Writer::new(cancel)?, Vec::new());
    write_plain(&mut writer, prelude).and_then(|()| writer.finish(&mut plain))?;
    Ok((stream.len() < plain.len()).then_some(stream))
}

/// Reads at most `most` bytes.
pub fn read(
    reader: &mut Reader,
    most: usize,
    share: usize,
) -> Result<Prelude<Table<u8>>, CodecError> {
    let description_len = reader.side(COUNT, most)?;
    let len = description_len + reader.side(COUNT, most - description_len)?;
    if reader.side(CHOICE, 1)? == 0 {
        let mut bytes = Table::scratch(len)?;
        let (description, text) = bytes.split_at_mut(description_len);
        bytes::read(reader, description)?;
        text::read(reader, text)?;
        return Ok(Prelude { bytes, description_len });
    }
    let stream_len = reader.side(COUNT, 2 * MAX_NESTED)?;
    let (mut stream, mut room) =
        (StreamReader::new(reader.verbatim(stream_len)?), len.min(MAX_NESTED));
    let models = [nested_model(len, share)];
    let bytes = nested::read(&mut stream, &models, &mut room, Options::new(reader.cancel))?;
    require(bytes.len() == len)?;
    stream.finish().map(|()| Prelude { bytes, description_len })
}
