//! The qualities of sequencing reads.

use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::engine::static_tree::{History, Reader, Shape, Writer};
use crate::transform::fields::{Fields, Form};

/// A quality is coded under the last, and under the one before with the place in its read.
const PLACES: usize = 8;
const SHAPE: Shape = Shape::new(256, 128, 16 * PLACES);

#[inline(always)]
fn context(place: u8, past: History) -> usize {
    SHAPE.context(past.last % 128, past.second / 4 % 16 * PLACES + usize::from(place))
}

/// Where the places after the first begin. Long reads are alike all along.
const PLACE_STARTS: [usize; PLACES - 1] = [1, 4, 12, 24, 40, 64, 96];

/// The place of each quality. The lengths in the cells add up to the qualities.
fn places(fields: &Fields) -> Result<Table<u8>, CodecError> {
    let pattern: [u8; 128] =
        std::array::from_fn(|at| PLACE_STARTS.partition_point(|&start| start <= at) as u8);
    let mut places = Table::zeroed(fields.qualities.len())?;
    let mut rest = &mut places[..];
    let columns = fields.layout.fields.iter().filter(|field| field.form == Form::Qualities);
    for &len in columns.flat_map(|field| fields.values(field)) {
        let read = rest.split_off_mut(..len as usize).ok_or(CodecError::Malformed)?;
        let (start, end) = read.split_at_mut(read.len().min(pattern.len()));
        start.copy_from_slice(&pattern[..start.len()]);
        end.fill(PLACES as u8 - 1);
    }
    Ok(places)
}

pub fn write(writer: &mut Writer, fields: &Fields) -> Result<(), CodecError> {
    let places = places(fields)?;
    writer.stream(SHAPE, &fields.qualities, |at, past| context(places[at], past))
}

pub fn read(reader: &mut Reader, fields: &mut Fields) -> Result<(), CodecError> {
    let places = places(fields)?;
    reader.fill(SHAPE, &mut fields.qualities, |at, past| context(places[at], past))
}
