//! Reads the text of every value into its cell.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::columns::Fields;
use super::layout::Form;
use super::strings::{Interner, Strings, string_of, string_value};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::table::prefetch;

/// The choice of link that led to a field, the field, and the span of its value.
pub type Arrival = (u32, usize, Range<usize>);

/// Texts of up to this many bytes fit in a key beside their length and their form.
const SHORT: usize = 6;
/// The forms that a key can tell apart. Form 0 is for fields whose values have no key.
const KEYED_FORMS: usize = 1 << 13;

/// All that a visit needs of a field, in one place.
struct Stop {
    /// The cell of the next visit's value, and how far after that its choice lies.
    next: u32,
    choice_offset: Option<u32>,
    /// The top bits of its keys. Fields of one form share them.
    form: u16,
    /// The last long text, which is likely to come again.
    last: (Range<u32>, i64),
}

pub fn read(
    text: &[u8],
    arrivals: impl Iterator<Item = Arrival> + Clone,
    fields: &mut Fields,
    cancel: &Cancel,
) -> Result<(), CodecError> {
    let Fields { layout, cells, strings, .. } = fields;
    let mut forms = FxHashMap::default();
    let stops = layout.fields.iter().map(|field| {
        let unused = forms.len() + 1;
        let is_keyed = matches!(field.form, Form::Strings | Form::Numbers(_));
        Stop {
            next: field.values.start as u32,
            choice_offset: (!field.choices.is_empty()).then_some(field.values.len() as u32),
            form: if is_keyed { *forms.entry(&field.form).or_insert(unused as u16) } else { 0 },
            last: (0..0, 0),
        }
    });
    let mut stops: Vec<_> = stops.collect();
    const { assert!(super::layout::MAX_FIELDS < KEYED_FORMS) };
    // Most short texts have been read before. Finding them takes no branch on their bytes.
    let bits = table_bits(cells.len() / 8, 4, 13);
    let mut known = vec![(0, 0); 1 << bits];
    let (cells, mut interner) = (&mut cells[..], Interner::new()?);
    let (mut choice_cell, mut has_runs) = (stops[0].choice_offset.map(|_| stops[0].next), false);
    stops[0].next += 1;
    for (choice, index, span) in arrivals.clone() {
        if let Some(cell) = choice_cell {
            cells[cell as usize] = choice.into();
        }
        let stop = &mut stops[index];
        let cell = stop.next as usize;
        choice_cell = stop.choice_offset.map(|offset| stop.next + offset);
        stop.next += 1;
        // A wide table has more columns than the processor follows by itself.
        prefetch(cells, cell + 12);
        let mut parse = || {
            value_of(
                &text[span.clone()],
                (&layout.fields[index].form, index),
                &mut interner,
                strings,
            )
        };
        if stop.form == 0 {
            if layout.fields[index].form.has_values() {
                (cells[cell], has_runs) = (span.len() as i64, true);
            }
            cancel.check()?;
        } else if let (..=SHORT, Some(bytes)) = (span.len(), text.get(span.start..span.start + 8)) {
            let bytes = bytemuck::pod_read_unaligned::<u64>(bytes) & ((1 << (8 * span.len())) - 1);
            let key = (u64::from(stop.form) << 3 | span.len() as u64) << (8 * SHORT) | bytes;
            let entry = &mut known[hash(key, bits)];
            if entry.0 != key {
                *entry = (key, parse()?);
            }
            cells[cell] = entry.1;
        } else {
            let last = stop.last.0.start as usize..stop.last.0.end as usize;
            if last.is_empty() || !is_same(text, last, span.clone()) {
                stop.last = (span.start as u32..span.end as u32, parse()?);
            }
            cells[cell] = stop.last.1;
        }
    }
    if has_runs { read_runs(text, arrivals, fields) } else { Ok(()) }
}

/// Whether two spans hold the same bytes. Those that differ mostly do so at their ends.
#[inline(always)]
fn is_same(text: &[u8], a: Range<usize>, b: Range<usize>) -> bool {
    let (a, b) = (&text[a], &text[b]);
    a.len() == b.len() && a.last_chunk::<4>() == b.last_chunk() && a == b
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

fn read_runs(
    text: &[u8],
    arrivals: impl Iterator<Item = Arrival>,
    fields: &mut Fields,
) -> Result<(), CodecError> {
    fields.make_room_for_runs(text.len())?;
    let (mut bases, mut qualities) = (&mut fields.bases[..], &mut fields.qualities[..]);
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
