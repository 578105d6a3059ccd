//! A sequence of nucleotides: copies of either strand, and a static tree over the other bases.

use super::side_contexts::{CHOICE, COUNT};
use super::{bytes, counts};
use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::engine::static_tree::{Reader, Shape, Writer};
use crate::transform::strands::copies::{self, Copied, MIN_COPY};
use crate::transform::strands::letters::{self, RUN_KINDS};

const KINDS: Shape = Shape::new(RUN_KINDS, RUN_KINDS, 1);
/// Two bases are a symbol, under the four before them.
const PAIRS: Shape = Shape::new(16, 16, 16);

/// With more runs than this, a sequence is not of nucleotides, and is coded as bytes.
fn run_limit(len: usize) -> usize {
    len / 16 + 1
}

/// Writes any bytes, whose number the reader must know.
pub fn write(writer: &mut Writer, sequence: &[u8]) -> Result<(), CodecError> {
    let split = letters::split(sequence, run_limit(sequence.len()))?;
    let Some((runs, codes, len)) = split else { return write_as_bytes(writer, sequence) };
    writer.side(CHOICE, 1);
    writer.side(COUNT, runs.kinds.len());
    writer.stream(KINDS, &runs.kinds, |past| past.last)?;
    counts::write(writer, runs.lengths.into_iter())?;

    let copies = copies::find(&codes[..len], writer.cancel)?;
    let (mut fresh, mut count) = (Table::<[u8; 2]>::cleared(len.div_ceil(2))?, 0);
    copies::for_each_fresh(&codes[..len], &copies, |stretch| {
        fresh.as_flattened_mut()[count..count + stretch.len()].copy_from_slice(stretch);
        count += stretch.len();
    });
    [len, copies.len(), count].into_iter().for_each(|number| writer.side(COUNT, number));
    counts::write(writer, copies.iter().map(|copy| copy.fresh))?;
    counts::write(writer, copies.iter().map(|copy| copy.len - MIN_COPY as u32))?;
    counts::write(writer, copies.iter().map(|copy| copy.source))?;
    let mut pairs = codes;
    let pairs = &mut pairs[..count.div_ceil(2)];
    pairs
        .iter_mut()
        .zip(fresh.iter())
        .for_each(|(pair, [first, second])| *pair = first | second << 2);
    writer.stream(PAIRS, pairs, |past| PAIRS.context(past.last, past.second))
}

pub fn write_as_bytes(writer: &mut Writer, sequence: &[u8]) -> Result<(), CodecError> {
    writer.side(CHOICE, 0);
    bytes::write(writer, sequence)
}

pub fn read(reader: &mut Reader, sequence: &mut [u8]) -> Result<(), CodecError> {
    if reader.side(CHOICE, 1)? == 0 {
        return bytes::read(reader, sequence);
    }
    let runs = reader.side(COUNT, run_limit(sequence.len()))?;
    let kinds: Table<u16> = reader.stream(KINDS, runs, |past| past.last)?;
    let run_lengths = counts::read(reader, runs)?;

    let len = reader.side(COUNT, sequence.len())?;
    let copies = reader.side(COUNT, len / MIN_COPY)?;
    let count = reader.side(COUNT, len)?;
    let (gaps, lengths) = (counts::read(reader, copies)?, counts::read(reader, copies)?);
    let sources = counts::read(reader, copies)?;
    let pairs: Table<u8> =
        reader.stream(PAIRS, count.div_ceil(2), |past| PAIRS.context(past.last, past.second))?;
    // The sequence has room for the new bases until it is written itself.
    let (whole, odd) = sequence[..count].as_chunks_mut();
    whole.iter_mut().zip(pairs.iter()).for_each(|(codes, pair)| *codes = [pair & 3, pair >> 2]);
    odd.fill(pairs.last().map_or(0, |pair| pair & 3));
    let copies = (0..copies).map(|at| Copied {
        fresh: gaps[at],
        len: lengths[at] + MIN_COPY as u32,
        source: sources[at],
    });
    let mut codes = Table::scratch(len)?;
    copies::restore(copies, &sequence[..count], &mut codes)?;
    letters::join(kinds.iter().copied().zip(run_lengths.iter().copied()), &codes, sequence)
}
