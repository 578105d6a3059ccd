//! Copies the pieces of every row.

use std::ops::Range;

use super::super::piece::Piece;
use super::chains::{Chain, Chains, Opening, Printed};
use super::store::STRIDE;
use crate::base::error::{CodecError, require};
use crate::base::table::prefetch;

/// The pieces of a chain are gathered for this many rows at a time, a column after another. That
/// makes an odd number of cache lines, so the pieces of one row do not vie for a few sets.
const BATCH: usize = 40;

/// The end of a piece that does not fit. A `Result` would pass through memory at every piece.
const FAILED: usize = usize::MAX / 2;

/// Where the walk stands in a chain.
struct Stop<'a> {
    chain: &'a Chain<'a>,
    /// The rows of the batch, and how many of them are written.
    rows: Range<usize>,
    done: usize,
    /// A choice of exit has its literals last.
    pieces: Vec<[Piece; BATCH]>,
    next_chains: [u32; BATCH],
}

impl Chains<'_> {
    /// Does what `Layout::walk` does, and writes the text on the way.
    #[inline(always)]
    pub fn walk(&self, mut runs: [&[u8]; 2], text: &mut [u8]) -> Result<(), CodecError> {
        let stop =
            |chain| Stop { chain, rows: 0..0, done: 0, pieces: Vec::new(), next_chains: [0; _] };
        let (store, mut stops) =
            (self.store.bytes(), self.chains.iter().map(stop).collect::<Vec<_>>());
        let (mut index, mut at, mut row_start) = (0, 0, 0);
        while let stop = &mut stops[index]
            && (stop.rows.start + stop.done < stop.rows.end || self.gather(stop)?)
        {
            let row = stop.done.min(BATCH - 1);
            stop.done += 1;
            if index == 0 && self.starts_rows {
                row_start = at;
            }
            if let Some(opening) = &stop.chain.opening {
                at = open(opening, stop.rows.start + row, &mut runs, &mut row_start, text, at);
            }
            for column in &stop.pieces {
                at = copy(store, column[row], text, at);
            }
            require(at != FAILED)?;
            index = stop.next_chains[row] as usize;
        }
        let is_used_up = |stop: &Stop| stop.rows.start + stop.done == stop.chain.visits;
        require(index == 0 && at == text.len() && stops.iter().all(is_used_up))
    }

    /// Gathers the next batch, unless there is none.
    #[inline(never)]
    fn gather(&self, stop: &mut Stop) -> Result<bool, CodecError> {
        let (chain, is_first) = (stop.chain, stop.rows.end == 0);
        let rows = stop.rows.end..chain.visits.min(stop.rows.end + BATCH);
        (stop.rows, stop.done) = (rows.clone(), 0);
        let (columns, exits) =
            (&self.columns[chain.columns.clone()], &self.exits[chain.exits.clone()]);
        if is_first {
            stop.pieces =
                vec![[Piece::default(); BATCH]; columns.len() + usize::from(exits.len() > 1)];
            stop.next_chains.fill(exits[0].chain as u32);
        }
        for (batch, column) in stop.pieces.iter_mut().zip(columns) {
            match column {
                Printed::Constant(piece) if is_first => batch.fill(*piece),
                Printed::Constant(_) => {}
                Printed::Dictionary { pieces, symbols } => {
                    let look_up =
                        |(slot, &symbol): (&mut Piece, &u16)| *slot = pieces[usize::from(symbol)];
                    // The compiler unrolls a whole batch.
                    match symbols[rows.start..].first_chunk::<BATCH>() {
                        Some(symbols) => batch.iter_mut().zip(symbols).for_each(look_up),
                        None => batch.iter_mut().zip(&symbols[rows.start..]).for_each(look_up),
                    }
                    prefetch(symbols, rows.end + BATCH);
                }
                Printed::Plain(pieces) => {
                    match pieces[rows.start..].first_chunk() {
                        Some(whole) => *batch = *whole,
                        None => batch[..rows.len()].copy_from_slice(&pieces[rows.clone()]),
                    }
                    (0..BATCH).step_by(8).for_each(|row| prefetch(pieces, rows.end + row));
                }
            }
        }
        if let Some(literals) = stop.pieces.get_mut(columns.len()) {
            let mut room = [0; BATCH];
            let choices = chain.choices.batch(rows.clone(), &mut room);
            for ((literal, next), &choice) in
                literals.iter_mut().zip(&mut stop.next_chains).zip(choices)
            {
                let exit = exits.get(choice as usize).ok_or(CodecError::Malformed)?;
                (*literal, *next) = (exit.literal, exit.chain as u32);
            }
        }
        Ok(!rows.is_empty())
    }
}

/// Writes what a chain starts with, and returns where that ends.
#[inline(never)]
fn open(
    opening: &Opening,
    row: usize,
    runs: &mut [&[u8]; 2],
    row_start: &mut usize,
    text: &mut [u8],
    at: usize,
) -> usize {
    match opening {
        Opening::RowStart => {
            *row_start = at;
            at
        }
        Opening::Runs { of_qualities, lengths } => {
            let run = runs[usize::from(*of_qualities)].split_off(..lengths.get(row) as usize);
            copy_exactly(run, text, at)
        }
        Opening::RepeatedHeader => {
            let (row, room) = text[*row_start..].split_at_mut(at - *row_start);
            let header = memchr::memchr2(b'\r', b'\n', row).map(|end| &row[end.min(1)..end]);
            FAILED.min(at + copy_exactly(header, room, 0))
        }
    }
}

/// Writes `piece` at `at`, and perhaps more. Returns where it ends.
#[inline(always)]
fn copy(store: &[u8], piece: Piece, text: &mut [u8], at: usize) -> usize {
    let span = match piece.text() {
        Ok((bytes, len)) if at < text.len().saturating_sub(bytes.len()) => {
            text[at..][..bytes.len()].copy_from_slice(&bytes);
            return at + len;
        }
        Ok(_) => return copy_last(store, piece, text, at),
        Err(span) => span,
    };
    let (len, padded) = (span.end - span.start, span.end - span.start + STRIDE);
    let (Some(source), Some(room)) =
        (store.get(span.start..span.start + padded), text.get_mut(at..at + padded))
    else {
        return copy_last(store, piece, text, at);
    };
    room[..STRIDE].copy_from_slice(&source[..STRIDE]);
    if len > STRIDE {
        room[STRIDE..2 * STRIDE].copy_from_slice(&source[STRIDE..2 * STRIDE]);
        if len > 2 * STRIDE {
            room.copy_from_slice(source);
        }
    }
    at + len
}

/// The same, where there is no room for more.
#[cold]
#[inline(never)]
fn copy_last(store: &[u8], piece: Piece, text: &mut [u8], at: usize) -> usize {
    match piece.text() {
        Ok((bytes, len)) => copy_exactly(bytes.get(..len), text, at),
        Err(span) => copy_exactly(store.get(span), text, at),
    }
}

fn copy_exactly(source: Option<&[u8]>, text: &mut [u8], at: usize) -> usize {
    let Some(source) = source else { return FAILED };
    let Some(room) = text.get_mut(at..at + source.len()) else { return FAILED };
    room.copy_from_slice(source);
    at + source.len()
}
