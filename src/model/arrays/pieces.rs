//! A payload is *pieces*: records whose columns are series of numbers, or any other bytes.

use std::ops::Range;

use super::coding::{MAX_COUNT, positive, push_number};
use super::cut::{self, MAX_SERIES, Piece, Stretch};
use super::search::{self, Plan};
use super::series::Series;
use super::{read, repeats, write};
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::streams::StreamReader;
use crate::engine::static_tree::Reader;
use crate::engine::static_tree::cost::{BIT, Cost};
use crate::model::effort::ArraysEffort as Effort;
use crate::model::quick::{MAX_CHUNK, text};
use crate::transform::numbers::column::{Column, Element, Kind};
use crate::transform::numbers::region::Region;

/// Below this share of their bytes, numbers are so regular that repeats are worth a trial too.
const REGULAR: usize = 24;
/// So are they if this percentage of runs came before. Smooth numbers need more, since what no
/// repeat covers loses its predictor.
const REPEATS: usize = 6;
const REPEATS_IF_SMOOTH: usize = 33;

/// The most series and pieces of other bytes in a block of `len` bytes, each of which has tables.
fn most_parts(len: usize) -> usize {
    16 + len / 16
}

pub struct Encoded {
    pub payload: Vec<u8>,
    /// The bytes of the payload for what is no array, or for what repeats code about as well.
    pub doubtful: usize,
}

/// Codes each stretch with each of `efforts`, and keeps the shortest.
pub fn encode(
    block: &[u8],
    regions: &[Region],
    efforts: &[Effort],
    cancel: &Cancel,
) -> Result<Encoded, CodecError> {
    let (mut encoded, bytes) = (Encoded { payload: Vec::new(), doubtful: 0 }, block.len());
    encoded.payload.try_reserve(bytes).map_err(|_| CodecError::OutOfMemory { bytes })?;
    // Chunks end where the blocks of level 1 do, so that no higher level loses to it.
    for start in (0..block.len()).step_by(MAX_CHUNK) {
        let (mut done, end) = (start, block.len().min(start + MAX_CHUNK));
        for stretch in cut::stretches(regions, start..end) {
            encoded.add_other(block, done..stretch.bytes.start, cancel)?;
            encoded.add_stretch(block, &stretch, efforts, cancel)?;
            done = stretch.bytes.end;
            cancel.reach(done, block.len())?;
        }
        encoded.add_other(block, done..end, cancel)?;
    }
    Ok(encoded)
}

type Planned<'a> = Vec<(Piece<'a>, Vec<Vec<Plan>>)>;

fn estimate(planned: &Planned) -> usize {
    /// What a series takes beside its cells.
    const TABLES: usize = 200;
    planned.iter().flat_map(|(_, plans)| plans).map(|plans| TABLES + plans[0].size).sum()
}

/// The arrangement that promises most, with the plans of its series.
fn plan<'a>(block: &'a [u8], stretch: &Stretch, effort: Effort) -> Planned<'a> {
    let with_plans = |piece: Piece<'a>| {
        let plans = piece.iter().map(|series| search::plans(series, effort)).collect();
        (piece, plans)
    };
    let ways = stretch.arrangements(block).into_iter();
    let planned = ways.map(|pieces| pieces.into_iter().map(with_plans).collect());
    let mut planned = planned.min_by_key(estimate).expect("there is always one");
    for (series, plans) in planned.iter_mut().flat_map(|(piece, plans)| piece.iter().zip(plans)) {
        let best = &mut plans[0];
        search::refine(series, &mut best.coding, best.rate, effort);
    }
    planned
}

impl Encoded {
    fn add_other(
        &mut self,
        block: &[u8],
        bytes: Range<usize>,
        cancel: &Cancel,
    ) -> Result<(), CodecError> {
        if !bytes.is_empty() {
            let message = repeats::as_bytes(&block[bytes.clone()], cancel)?;
            self.doubtful += message.len();
            self.add_message(bytes.len(), &message)?;
        }
        Ok(())
    }

    fn add_message(&mut self, len: usize, message: &[u8]) -> Result<(), CodecError> {
        let bytes = message.len() + 8;
        self.payload.try_reserve(bytes).map_err(|_| CodecError::OutOfMemory { bytes })?;
        [len, 0].into_iter().for_each(|number| push_number(&mut self.payload, number));
        self.payload.extend_from_slice(message);
        Ok(())
    }

    fn add_stretch(
        &mut self,
        block: &[u8],
        stretch: &Stretch,
        efforts: &[Effort],
        cancel: &Cancel,
    ) -> Result<(), CodecError> {
        let (bytes, start) = (&block[stretch.bytes.clone()], self.payload.len());
        let (planned, stride) = (plan(block, stretch, efforts[0]), stretch.stride());
        let (estimate, is_thorough) = (estimate(&planned), efforts.len() > 1);
        let best = || planned.iter().flat_map(|(_, plans)| plans).map(|plans| &plans[0]);
        let rate = match best().collect::<Vec<_>>()[..] {
            [plan] if planned[0].0[0].column.channels == 1 => plan.rate,
            _ => (8 * estimate * stride) as Cost * BIT / bytes.len() as Cost,
        };
        let is_smooth = best().any(|plan| plan.is_smooth);
        let least = if is_smooth { REPEATS_IF_SMOOTH } else { REPEATS };
        let has_repeats = repeats::percentage(bytes, stride, rate) >= least;

        let mut by_repeats = usize::MAX;
        if let Some(series) =
            stretch.sole(block).filter(|_| has_repeats && stride > 1 && !is_smooth)
        {
            self.add_header(std::slice::from_ref(&series));
            match write::ids(&mut self.payload, &series, cancel)? {
                true => by_repeats = self.payload.len() - start,
                false => self.payload.truncate(start),
            }
        }
        // Contexts seldom take so much off an estimate.
        let is_settled = by_repeats < estimate * 7 / 8;
        if !is_settled {
            self.keep_shorter(start, |it| it.add_pieces(&planned, cancel))?;
        }
        drop(planned);
        for &effort in efforts[1..].iter().filter(|_| !is_settled) {
            self.keep_shorter(start, |it| it.add_pieces(&plan(block, stretch, effort), cancel))?;
        }
        let is_regular = self.payload.len() - start < bytes.len() / REGULAR;
        if is_regular || (has_repeats && (is_thorough || !is_settled)) {
            let message = repeats::as_bytes(bytes, cancel)?;
            by_repeats = by_repeats.min(message.len());
            self.keep_shorter(start, |it| it.add_message(bytes.len(), &message))?;
        }
        if by_repeats < (self.payload.len() - start) * 5 / 4 {
            self.doubtful += self.payload.len() - start;
        }
        Ok(())
    }

    /// Lets `add` write what the payload already has from `start` on, if anything.
    fn keep_shorter(
        &mut self,
        start: usize,
        add: impl FnOnce(&mut Self) -> Result<(), CodecError>,
    ) -> Result<(), CodecError> {
        let end = self.payload.len();
        add(self)?;
        if end == start || self.payload.len() - end < end - start {
            self.payload.drain(start..end);
        } else {
            self.payload.truncate(end);
        }
        Ok(())
    }

    fn add_header(&mut self, piece: &[Series]) {
        push_number(&mut self.payload, piece[0].bytes.len());
        push_number(&mut self.payload, piece.len());
        for Column { element, channels, .. } in piece.iter().map(|series| series.column) {
            let form = 4 * usize::from(element.is_big_endian) + element.width.ilog2() as usize;
            push_number(&mut self.payload, 8 * (channels - 1) + form);
        }
    }

    fn add_pieces(&mut self, planned: &Planned, cancel: &Cancel) -> Result<(), CodecError> {
        for (piece, plans) in planned {
            self.add_header(piece);
            for (series, plans) in piece.iter().zip(plans) {
                let start = self.payload.len();
                for plan in plans {
                    self.keep_shorter(start, |it| {
                        write::series(&mut it.payload, series, &plan.coding, cancel)
                    })?;
                }
            }
        }
        Ok(())
    }
}

pub fn decode(payload: &[u8], block: &mut [u8], cancel: &Cancel) -> Result<(), CodecError> {
    let (mut reader, mut done, mut room) = (StreamReader::new(payload), 0, most_parts(block.len()));
    while done < block.len() {
        let len = positive(&mut reader, MAX_CHUNK.min(block.len() - done))?;
        let (count, bytes) = (reader.number(len.min(MAX_SERIES))?, &mut block[done..done + len]);
        room = room.checked_sub(count.max(1)).ok_or(CodecError::Malformed)?;
        if count == 0 {
            let mut rest = reader.last();
            let mut message = Reader::new(&mut rest, cancel)?;
            text::read(&mut message, bytes)?;
            message.finish()?;
            reader = StreamReader::new(rest);
        } else {
            for column in columns(&mut reader, count, len)? {
                read::series(&mut reader, column, bytes, cancel)?;
            }
        }
        done += len;
        cancel.reach(done, block.len())?;
    }
    reader.finish()
}

/// The `count` columns of a piece of `len` bytes.
fn columns(reader: &mut StreamReader, count: usize, len: usize) -> Result<Vec<Column>, CodecError> {
    let (mut columns, mut stride) = (Vec::with_capacity(count), 0);
    for _ in 0..count {
        let form = reader.number(8 * len)?;
        let element =
            Element { kind: Kind::Unsigned, width: 1 << (form % 4), is_big_endian: form & 4 != 0 };
        columns.push(Column {
            channels: form / 8 + 1,
            offset: stride,
            ..Column::dense(element, 0)
        });
        stride += element.width * (form / 8 + 1);
    }
    for column in &mut columns {
        (column.stride, column.records) = (stride, len / stride);
        require(len.is_multiple_of(stride) && column.count() <= MAX_COUNT)?;
    }
    Ok(columns)
}
