//! Reads the text of every value into its cell.
//!
//! The walk only deals out the pieces of text. Then each column is read by itself, where one
//! notation keeps the branches predictable and most texts come more than once.

use std::ops::Range;

use super::columns::Fields;
use super::layout::{Form, Layout};
use super::piece::Piece;
use super::scan::is_same;
use super::strings::{Interner, Strings, string_of, string_value};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::simd::accelerated;
use crate::base::table::{Table, prefetch};

/// The choice of link that led to a field, the field, and the span of its value.
pub type Arrival = (u32, usize, Range<usize>);

/// The cells of `layout`, with a [`Piece`] in the place of each value.
pub fn deal(
    text: &[u8],
    arrivals: impl Iterator<Item = Arrival>,
    layout: &Layout,
) -> Result<Table<i64>, CodecError> {
    // What has no column goes to a spare cell. A stop has the next cell of the field's values and,
    // in its high half, of its choices; and then the step of each.
    let spare = layout.cells();
    let column = |cells: &Range<usize>| {
        if cells.is_empty() { [spare as u64, 0] } else { [cells.start as u64, 1] }
    };
    let stops = layout.fields.iter().map(|field| {
        let (values, choices) = (column(&field.values), column(&field.choices));
        [values[0] | choices[0] << 32, values[1] | choices[1] << 32]
    });
    let (mut stops, mut table) = (stops.collect::<Vec<_>>(), Table::scratch(spare + 1)?);
    let (stops, cells) = (&mut stops[..], &mut table[..]);
    let mut next = stops[0][0];
    stops[0][0] += stops[0][1];
    accelerated(
        #[inline(always)]
        move || {
            for (choice, field, span) in arrivals {
                cells[(next >> 32) as usize] = choice.into();
                let [stop, step] = &mut stops[field];
                next = std::mem::replace(stop, *stop + *step);
                // A wide table has more columns than the processor follows by itself.
                prefetch(cells, next as u32 as usize + 16);
                cells[next as u32 as usize] = bytemuck::cast(Piece::of(text, span));
            }
        },
    );
    table.truncate(spare);
    Ok(table)
}

/// Replaces each piece by its value. Strings are numbered as they first appear among the cells.
pub fn read(text: &[u8], fields: &mut Fields, cancel: &Cancel) -> Result<(), CodecError> {
    let Fields { layout, cells, strings, .. } = fields;
    let (mut interner, mut known, mut known_for) = (Interner::new()?, Vec::new(), None);
    for (index, field) in layout.fields.iter().enumerate() {
        cancel.check()?;
        let pieces: &mut [Piece] = bytemuck::cast_slice_mut(&mut cells[field.values.clone()]);
        if !matches!(field.form, Form::Strings | Form::Numbers(_)) {
            pieces.iter_mut().for_each(|run| *run = bytemuck::cast(run.bytes(text).len() as u64));
            continue;
        }
        let bits = table_bits(pieces.len() / 2, 4, 12);
        if known_for.replace((&field.form, bits)) != Some((&field.form, bits)) {
            known.clear();
            known.resize(1 << bits, (Piece::INVALID, 0));
        }
        let mut value_of =
            |text: &[u8]| value_of(text, (&field.form, index), &mut interner, strings);
        read_column(text, pieces, &mut known, &mut value_of)?;
    }
    Ok(())
}

/// `known` has texts that were read before. Finding a short one takes no branch on its bytes.
#[inline(never)]
fn read_column(
    text: &[u8],
    pieces: &mut [Piece],
    known: &mut [(Piece, i64)],
    value_of: &mut impl FnMut(&[u8]) -> Result<i64, CodecError>,
) -> Result<(), CodecError> {
    /// Long texts are fetched so many rows ahead.
    const AHEAD: usize = 8;
    let bits = known.len().ilog2();
    for row in 0..pieces.len() {
        let piece = pieces[row];
        let (entry, is_known) = match piece.text() {
            Ok(_) => {
                let entry = &mut known[hash(bytemuck::cast(piece), bits)];
                let is_known = entry.0 == piece;
                (entry, is_known)
            }
            Err(span) => {
                if let Some(Err(later)) = pieces.get(row + AHEAD).map(|piece| piece.text()) {
                    prefetch(text, later.start);
                    prefetch(text, later.end);
                }
                let (long, entry) =
                    (&text[span.clone()], &mut known[hash(sketch(&text[span]), bits)]);
                let earlier = entry.0.text().err().and_then(|span| text.get(span));
                (entry, earlier.is_some_and(|earlier| is_same(earlier, long)))
            }
        };
        if !is_known {
            *entry = (piece, value_of(piece.bytes(text))?);
        }
        pieces[row] = bytemuck::cast(entry.1);
    }
    Ok(())
}

/// A mix of the first, the middle and the last bytes of `text`.
#[inline(always)]
fn sketch(text: &[u8]) -> u64 {
    let word = |at: usize| text[at..].first_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes));
    let last = text.len().saturating_sub(8);
    word(0).rotate_left(43) ^ word(last / 2).rotate_left(21) ^ word(last).swap_bytes()
}

#[inline(never)]
fn value_of(
    text: &[u8],
    (form, field): (&Form, usize),
    interner: &mut Interner,
    strings: &mut Strings,
) -> Result<i64, CodecError> {
    match form {
        Form::Numbers(notation) => notation.parse(text).filter(|&n| string_of(n).is_none()),
        _ => None,
    }
    .map_or_else(|| interner.intern(strings, text, field).map(string_value), Ok)
}

/// Gathers the bases and the qualities, whose lengths have been read.
pub fn read_runs(
    text: &[u8],
    arrivals: impl Iterator<Item = Arrival>,
    fields: &mut Fields,
) -> Result<(), CodecError> {
    fields.make_room_for_runs(text.len())?;
    let (mut bases, mut qualities) = (&mut fields.bases[..], &mut fields.qualities[..]);
    let arrivals = arrivals.take(if bases.len() + qualities.len() > 0 { usize::MAX } else { 0 });
    for (_, index, span) in arrivals {
        let run = match fields.layout.fields[index].form {
            Form::Bases => bases.split_off_mut(..span.len()),
            Form::Qualities => qualities.split_off_mut(..span.len()),
            _ => None,
        };
        run.into_iter().for_each(|run| run.copy_from_slice(&text[span.clone()]));
    }
    Ok(())
}
