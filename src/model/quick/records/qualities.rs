//! The qualities of sequencing reads.

use super::super::side_contexts::CHOICE;
use crate::base::error::{CodecError, require};
use crate::base::table::Table;
use crate::engine::static_tree::{History, Reader, Shape, Writer};
use crate::transform::fields::{Fields, Form};

const ZONES: usize = 8;
/// Where the zones of a read begin, after the first.
const ZONE_STARTS: [usize; ZONES - 1] = [1, 4, 12, 24, 40, 64, 96];
const SHAPE: Shape = Shape::new(256, 128, 16 * ZONES);
/// Reads of this mean length come from machines whose errors depend on the bases at hand.
const LONG_READ: usize = 320;

/// A quality is coded under the last, and then under the bases around it, or else under the one
/// before the last with the zone of its read.
pub struct Guide {
    follows_bases: bool,
    /// For each quality, its three bases or its zone.
    marks: Table<u8>,
}

impl Guide {
    pub fn choose(fields: &Fields) -> Result<Self, CodecError> {
        let len = fields.qualities.len();
        let is_long = len > LONG_READ * read_lengths(fields).count();
        Self::new(is_long && fields.bases.len() == len, &fields.bases, read_lengths(fields), len)
    }

    /// The lengths of the `reads` add up to `len`.
    fn new(
        follows_bases: bool,
        bases: &[u8],
        reads: impl Iterator<Item = usize>,
        len: usize,
    ) -> Result<Self, CodecError> {
        let mut marks = Table::cleared(len)?;
        if follows_bases {
            require(bases.len() == len)?;
            let [before, own, after] = [0, 1, 2].map(|skip| &bases[skip.min(len)..]);
            let bases = before.iter().zip(own).zip(after);
            for (mark, ((before, own), after)) in marks[len.min(1)..].iter_mut().zip(bases) {
                *mark = (before & 6) << 3 | (own & 6) << 1 | (after & 6) >> 1;
            }
        } else {
            mark_zones(reads, &mut marks)?;
        }
        Ok(Self { follows_bases, marks })
    }

    #[inline(always)]
    fn context(&self) -> impl Fn(usize, History) -> usize {
        let kept = if self.follows_bases { 0 } else { 15 };
        move |mark, past| SHAPE.context(past.last % 128, ((past.second / 4) & kept) * ZONES + mark)
    }

    pub fn write(&self, writer: &mut Writer, qualities: &[u8]) -> Result<(), CodecError> {
        if qualities.is_empty() {
            return Ok(());
        }
        writer.side(CHOICE, self.follows_bases.into());
        writer.stream_given(SHAPE, qualities, &self.marks, self.context())
    }
}

/// The lengths of the `reads` add up to that of `qualities`.
pub fn read(
    reader: &mut Reader,
    bases: &[u8],
    reads: impl Iterator<Item = usize>,
    qualities: &mut [u8],
) -> Result<(), CodecError> {
    if qualities.is_empty() {
        return Ok(());
    }
    let guide = Guide::new(reader.side(CHOICE, 1)? == 1, bases, reads, qualities.len())?;
    reader.fill(SHAPE, qualities, &guide.marks, guide.context())
}

/// They add up to the qualities.
fn read_lengths(fields: &Fields) -> impl Iterator<Item = usize> {
    let columns = fields.layout.fields.iter().filter(|field| field.form == Form::Qualities);
    columns.flat_map(|field| fields.values(field)).map(|&len| len as usize)
}

fn mark_zones(reads: impl Iterator<Item = usize>, mut marks: &mut [u8]) -> Result<(), CodecError> {
    let pattern: [u8; 128] =
        std::array::from_fn(|at| ZONE_STARTS.partition_point(|&start| start <= at) as u8);
    for len in reads {
        let read = marks.split_off_mut(..len).ok_or(CodecError::Malformed)?;
        let (start, end) = read.split_at_mut(len.min(pattern.len()));
        start.copy_from_slice(&pattern[..start.len()]);
        end.fill(ZONES as u8 - 1);
    }
    Ok(())
}
