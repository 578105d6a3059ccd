//! A row group's strings as one text for a text model, those of each field together.
//!
//! The digits of hashes are [packed](pattern) instead, and what a string repeats of its row is
//! replaced by [substring references](substrings).

mod pattern;
mod sources;
mod substrings;

use std::ops::Range;

use self::pattern::Pattern;
use self::substrings::{Substring, each_new_string};
use crate::base::error::{CodecError, require};
use crate::base::leb128;
use crate::transform::fields::{Fields, Reader, Strings};

/// How a field's strings are stored.
const LINES: usize = 0;
const PACKED_LOWER: usize = 1;
const PACKED_UPPER: usize = 2;
const WITH_SUBSTRINGS: usize = 3;

/// What became of the strings that first appear in one field.
pub struct Share {
    pub field: usize,
    pub text_len: usize,
    pub packed_len: usize,
    pub sources: Vec<usize>,
}

/// Each field that owns strings, and the stretch of `order` that they fill.
fn by_field(strings: &Strings, order: &[u32]) -> Vec<(usize, Range<usize>)> {
    let owner = |&string: &u32| usize::from(strings.owners()[string as usize]);
    let stretch = |end: &mut usize, own: &[u32]| {
        Some((owner(&own[0]), std::mem::replace(end, *end + own.len())..*end))
    };
    order.chunk_by(|a, b| owner(a) == owner(b)).scan(0, stretch).collect()
}

/// Returns the packed digits.
pub fn write(
    fields: &Fields,
    description: &mut Vec<u8>,
    text: &mut Vec<u8>,
) -> Result<(Vec<u8>, Vec<Share>), CodecError> {
    let strings = &fields.strings;
    let bytes = strings.total_bytes() + strings.len();
    text.try_reserve_exact(bytes).map_err(|_| CodecError::OutOfMemory { bytes })?;
    let (order, mut packed, mut shares) = (strings.by_owner()?, Vec::new(), Vec::new());
    let substrings = sources::find(fields)?;
    let mut marked = substrings::lines(fields, &substrings)?;
    for (field, own) in by_field(strings, &order) {
        let (before, mut sources) = ([text.len(), packed.len()], Vec::new());
        let own = order[own].iter().map(|&string| strings.get(string as usize));
        if !substrings[field].is_empty() {
            description.push(WITH_SUBSTRINGS as u8);
            Substring::write_all(description, &substrings[field]);
            text.extend(std::mem::take(&mut marked[field]));
            sources.extend(substrings[field].iter().map(|substring| substring.source));
        } else if let Some(pattern) = Pattern::of(own.clone()) {
            description.push(if pattern.is_upper { PACKED_UPPER } else { PACKED_LOWER } as u8);
            write_packed(&pattern, own, [description, text, &mut packed]);
        } else {
            description.push(LINES as u8);
            own.for_each(|string| Reader::write_text(text, string));
        }
        let [text_len, packed_len] = [text.len() - before[0], packed.len() - before[1]];
        shares.push(Share { field, text_len, packed_len, sources });
    }
    Ok((packed, shares))
}

/// The description tells how many strings fit the pattern before each that does not.
fn write_packed<'a>(
    pattern: &Pattern,
    strings: impl Iterator<Item = &'a [u8]>,
    [description, text, packed]: [&mut Vec<u8>; 3],
) {
    Reader::write_text(text, &pattern.text);
    let mut run = 0;
    for string in strings {
        if pattern.fits(string) {
            pattern.pack(string, packed);
            run += 1;
        } else {
            leb128::push(description, std::mem::take(&mut run));
            Reader::write_text(text, string);
        }
    }
    leb128::push(description, run);
}

/// Sets the text of every string that was announced.
pub fn read(
    fields: &mut Fields,
    description: &mut Reader,
    text: &mut Reader,
    mut packed: &[u8],
) -> Result<(), CodecError> {
    let Fields { layout, cells, strings, .. } = fields;
    // For each field that has substring references: those, and its lines.
    let mut marked_fields: Vec<_> = layout.fields.iter().map(|_| None).collect();
    let order = strings.by_owner()?;
    for (field, own) in by_field(strings, &order) {
        let mut own = order[own].iter().map(|&string| string as usize);
        match description.number(WITH_SUBSTRINGS)? {
            LINES => own.try_for_each(|string| strings.read(string, text))?,
            WITH_SUBSTRINGS => {
                let substrings = Substring::read_all(description, layout.fields.len())?;
                marked_fields[field] = Some((substrings, Reader(text.0)));
                own.try_for_each(|_| text.text(|_| {}))?;
            }
            case => {
                let mut pattern = Pattern { text: Vec::new(), is_upper: case == PACKED_UPPER };
                text.text(|piece| pattern.text.extend_from_slice(piece))?;
                read_packed(&pattern, own, strings, (description, text), &mut packed)?;
            }
        }
    }
    require(packed.is_empty())?;
    if marked_fields.iter().all(Option::is_none) {
        return Ok(());
    }
    let (mut line, owners) = (Vec::new(), strings.owners().to_vec());
    each_new_string(layout, cells, &owners, |string, field, row| {
        let Some((substrings, lines)) = &mut marked_fields[field] else { return Ok(()) };
        line.clear();
        lines.text(|piece| line.extend_from_slice(piece))?;
        row.expand(substrings, &line, string, strings)
    })
}

fn read_packed(
    pattern: &Pattern,
    mut own: impl ExactSizeIterator<Item = usize>,
    strings: &mut Strings,
    (description, text): (&mut Reader, &mut Reader),
    packed: &mut &[u8],
) -> Result<(), CodecError> {
    let mut unpacked = Vec::new();
    loop {
        let run = description.number(own.len())?;
        for string in own.by_ref().take(run) {
            pattern.unpack(packed, &mut unpacked)?;
            strings.set(string, &unpacked)?;
        }
        let Some(string) = own.next() else { return Ok(()) };
        strings.read(string, text)?;
    }
}
