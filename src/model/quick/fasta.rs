//! Lines of nucleotides with headers between them, or bare nucleotides.

use super::side_contexts::COUNT;
use super::text::keep_shorter;
use super::{bases, bytes, counts};
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::table::Table;
use crate::engine::static_tree::{Reader, Writer};

/// A line's *shape* is its length, without its end, times 4, plus these. The last line has no
/// line feed, and may be empty.
const HAS_RETURN: u32 = 1;
const IS_HEADER: u32 = 2;
/// Sequences that shrink by this factor are closely related, as in an alignment. They are then tried
/// as bytes too, whose copies take in the gaps, and choose among more sources.
const RELATED: usize = 8;

type Write = fn(&mut Writer, &[u8]) -> Result<(), CodecError>;

/// Equal lines are told once, with their number. This bounds how many such stretches there are.
fn stretch_limit(len: usize) -> usize {
    len / 8 + 2
}

/// Codes `text`, unless its lines are too uneven; then nothing is written.
pub fn append_chunk(
    payload: &mut Vec<u8>,
    text: &[u8],
    cancel: &Cancel,
) -> Result<bool, CodecError> {
    let append = |payload: &mut Vec<u8>, write_sequence: Write| {
        let mut writer = Writer::new(cancel)?;
        let is_even = write(&mut writer, text, write_sequence)?;
        if is_even { writer.finish(payload).map(|()| true) } else { Ok(false) }
    };
    let start = payload.len();
    let is_even = append(payload, bases::write)?;
    if is_even && RELATED * (payload.len() - start) < text.len() {
        keep_shorter(payload, start, |payload| append(payload, bases::write_as_bytes).map(drop))?;
    }
    Ok(is_even)
}

pub fn write(writer: &mut Writer, text: &[u8], write_sequence: Write) -> Result<bool, CodecError> {
    let (mut sequence, mut bases) = (Table::cleared(text.len())?, 0);
    let (mut headers, mut stretches) = (Vec::new(), Vec::<(u32, u32)>::new());
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
        let line = text[start..end].strip_suffix(b"\r").unwrap_or(&text[start..end]);
        let mut line_shape =
            4 * line.len() as u32 + u32::from(line.len() < end - start) * HAS_RETURN;
        if matches!(line, [b'>' | b';', ..]) {
            headers.extend_from_slice(line);
            line_shape += IS_HEADER;
        } else {
            sequence[bases..bases + line.len()].copy_from_slice(line);
            bases += line.len();
        }
        match stretches.last_mut() {
            Some((last, more)) if *last == line_shape => *more += 1,
            _ => stretches.push((line_shape, 0)),
        }
        if stretches.len() > stretch_limit(text.len()) {
            return Ok(false);
        }
        start = end + 1;
    }
    [stretches.len(), headers.len(), bases].into_iter().for_each(|count| writer.side(COUNT, count));
    counts::write(writer, stretches.iter().map(|&(line_shape, _)| line_shape))?;
    counts::write(writer, stretches.iter().map(|&(_, more)| more))?;
    bytes::write(writer, &headers)?;
    drop((headers, stretches));
    write_sequence(writer, &sequence[..bases]).map(|()| true)
}

pub fn read(reader: &mut Reader, mut text: &mut [u8]) -> Result<(), CodecError> {
    let stretches = reader.side(COUNT, stretch_limit(text.len()))?;
    let headers = reader.side(COUNT, text.len())?;
    let bases = reader.side(COUNT, text.len() - headers)?;
    let (line_shapes, repeats) =
        (counts::read(reader, stretches)?, counts::read(reader, stretches)?);
    let mut contents = Table::cleared(headers + bases)?;
    let (headers, sequence) = contents.split_at_mut(headers);
    bytes::read(reader, headers)?;
    bases::read(reader, sequence)?;

    let (mut headers, mut sequence, mut is_first) = (&*headers, &*sequence, true);
    for (&line_shape, &more) in line_shapes.iter().zip(repeats.iter()) {
        let source = if line_shape & IS_HEADER == 0 { &mut sequence } else { &mut headers };
        let (len, returns) = (line_shape as usize / 4, (line_shape & HAS_RETURN) as usize);
        for _ in 0..=more {
            // A line feed goes before each line but the first.
            let feeds = usize::from(!std::mem::take(&mut is_first));
            let line = text.split_off_mut(..feeds + len + returns).ok_or(CodecError::Malformed)?;
            line[feeds..feeds + len]
                .copy_from_slice(source.split_off(..len).ok_or(CodecError::Malformed)?);
            line[..feeds].fill(b'\n');
            line[feeds + len..].fill(b'\r');
        }
    }
    require(text.is_empty() && headers.is_empty() && sequence.is_empty())
}
