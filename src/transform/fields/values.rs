//! Reads the text of every value into its cell.
//!
//! The walk only deals out the pieces of text. Then each column is read by itself, where one
//! notation keeps the branches predictable and most texts come more than once.

use super::columns::Fields;
use super::dealing::Arrival;
use super::layout::Form;
use super::piece::Piece;
use super::scan::is_same;
use super::strings::{Interner, Strings, string_of, string_value};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::simd::accelerated;
use crate::base::table::prefetch;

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
    const AHEAD: usize = 16;
    accelerated(
        #[inline(always)]
        move || {
            let (bits, mut row) = (known.len().ilog2(), 0);
            loop {
                // A loop of its own keeps all that it needs in registers.
                for piece in &mut pieces[row..] {
                    match known.get(hash(bytemuck::cast(*piece), bits)) {
                        Some(&(same, value)) if same == *piece => *piece = bytemuck::cast(value),
                        _ => break,
                    }
                    row += 1;
                }
                while let Some(Err(span)) = pieces.get(row).map(|piece| piece.text()) {
                    if let Some(Err(later)) = pieces.get(row + AHEAD).map(|piece| piece.text()) {
                        prefetch(text, later.start);
                        prefetch(text, later.end);
                    }
                    let long = &text[span];
                    let entry = &mut known[hash(sketch(long), bits)];
                    let earlier = entry.0.text().err().and_then(|span| text.get(span));
                    if !earlier.is_some_and(|earlier| is_same(earlier, long)) {
                        *entry = (pieces[row], value_of(long)?);
                    }
                    pieces[row] = bytemuck::cast(entry.1);
                    row += 1;
                }
                let Some(piece) = pieces.get_mut(row) else { return Ok(()) };
                let entry = &mut known[hash(bytemuck::cast(*piece), bits)];
                if entry.0 != *piece {
                    *entry = (*piece, value_of(piece.bytes(text))?);
                }
                *piece = bytemuck::cast(entry.1);
                row += 1;
            }
        },
    )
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
