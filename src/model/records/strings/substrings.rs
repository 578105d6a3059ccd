//! A string often repeats another value of its row, as a link does a name. A mark then stands for
//! it.

use memchr::memmem;

use crate::base::error::CodecError;
use crate::base::leb128;
use crate::transform::fields::{Fields, Form, Layout, Reader, Strings, string_of, string_value};

pub const MAX_SUBSTRINGS: usize = 4;
/// The most bytes that a substring reference leaves out at either end.
pub const MAX_TRIM: usize = 255;
/// A shorter piece is not worth its mark.
pub const MIN_PIECE: usize = 3;

/// The latest value of the field `source`, without some bytes at its start and at its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Substring {
    pub source: usize,
    pub trim: [usize; 2],
}

impl Substring {
    pub fn write_all(bytes: &mut Vec<u8>, substrings: &[Self]) {
        let numbers = substrings
            .iter()
            .flat_map(|substring| [substring.source, substring.trim[0], substring.trim[1]]);
        [substrings.len()].into_iter().chain(numbers).for_each(|n| leb128::push(bytes, n as u64));
    }

    pub fn read_all(reader: &mut Reader, fields: usize) -> Result<Vec<Self>, CodecError> {
        let count = reader.number(MAX_SUBSTRINGS)?;
        let substring = |_| {
            let source = reader.number(fields - 1)?;
            Ok(Self { source, trim: [reader.number(MAX_TRIM)?, reader.number(MAX_TRIM)?] })
        };
        (0..count).map(substring).collect()
    }

    /// What is left of the source field's `text`, unless that is nothing.
    pub fn piece(self, text: &[u8]) -> Option<&[u8]> {
        let piece = text.get(self.trim[0]..text.len().checked_sub(self.trim[1])?);
        piece.filter(|piece| !piece.is_empty())
    }
}

/// The mark of a field's first substring reference is the byte 1, and so on.
pub fn is_mark(byte: u8) -> bool {
    (1..=MAX_SUBSTRINGS).contains(&byte.into())
}

/// The latest value of every field, at one point of the walk.
pub struct Row<'a> {
    layout: &'a Layout,
    latest: Vec<Option<&'a i64>>,
    /// The fields of the last visits, in a ring.
    pub visited: [u16; 32],
}

impl Row<'_> {
    /// The text of a field's latest value, if it is a number or one of the first `known` strings.
    pub fn text<'a>(
        &self,
        field: usize,
        (strings, known): (&'a Strings, usize),
        printed: &'a mut Vec<u8>,
    ) -> Option<&'a [u8]> {
        let value = *self.latest[field]?;
        match (string_of(value), &self.layout.fields[field].form) {
            (Some(string), _) => (string < known).then(|| strings.get(string)),
            (None, Form::Numbers(notation)) => {
                notation.spell(value, printed);
                Some(printed)
            }
            _ => None,
        }
    }

    /// Sets the text of `string` to `line`, with what each mark stands for in its place.
    pub fn expand(
        &self,
        substrings: &[Substring],
        line: &[u8],
        string: usize,
        strings: &mut Strings,
    ) -> Result<(), CodecError> {
        let (mut printed, mut piece) = (Vec::new(), Vec::new());
        strings.set(string, &[])?;
        for part in line.split_inclusive(|&byte| is_mark(byte)) {
            let Some((&mark, plain)) = part.split_last().filter(|last| is_mark(*last.0)) else {
                return strings.extend(string, part);
            };
            let substring = substrings.get(usize::from(mark) - 1).ok_or(CodecError::Malformed)?;
            let text = self.text(substring.source, (strings, string), &mut printed);
            text.and_then(|text| substring.piece(text))
                .ok_or(CodecError::Malformed)?
                .clone_into(&mut piece);
            strings.extend(string, plain)?;
            strings.extend(string, &piece)?;
        }
        Ok(())
    }
}

/// Tells `appear` of each string where it first appears: its number, its field and its row so far.
pub fn each_new_string(
    layout: &Layout,
    cells: &[i64],
    owners: &[u16],
    mut appear: impl FnMut(usize, usize, &Row) -> Result<(), CodecError>,
) -> Result<(), CodecError> {
    let mut row = Row { layout, latest: vec![None; layout.fields.len()], visited: [0; _] };
    let (mut strings, mut visits) = (0, 0);
    layout.walk(|visit| {
        if !visit.field.values.is_empty() {
            // Most cells need not be fetched.
            let value = &cells[visit.field.values.start + visit.position];
            let is_next = owners.get(strings) == Some(&(visit.index as u16));
            if is_next && *value == string_value(strings) {
                appear(strings, visit.index, &row)?;
                strings += 1;
            }
            row.latest[visit.index] = Some(value);
            row.visited[visits % row.visited.len()] = visit.index as u16;
            visits += 1;
        }
        Ok(visit.choice(cells))
    })
}

/// For each field that has substring references, the lines of its strings. Those must have no marks
/// of their own.
pub fn lines(fields: &Fields, substrings: &[Vec<Substring>]) -> Result<Vec<Vec<u8>>, CodecError> {
    let mut lines = vec![Vec::new(); substrings.len()];
    if substrings.iter().all(Vec::is_empty) {
        return Ok(lines);
    }
    let (mut printed, mut line, mut marked) = (Vec::new(), Vec::new(), Vec::new());
    each_new_string(
        &fields.layout,
        &fields.cells,
        fields.strings.owners(),
        |string, field, row| {
            if substrings[field].is_empty() {
                return Ok(());
            }
            fields.strings.get(string).clone_into(&mut line);
            for (mark, substring) in (1..).zip(&substrings[field]) {
                let text = row.text(substring.source, (&fields.strings, string), &mut printed);
                let piece = text.and_then(|text| substring.piece(text));
                let may_stand_in = |piece: &&[u8]| {
                    (MIN_PIECE..=line.len()).contains(&piece.len())
                        && !piece.iter().any(|&b| is_mark(b))
                };
                if let Some(piece) = piece.filter(may_stand_in) {
                    replace(&line, piece, mark, &mut marked);
                    std::mem::swap(&mut line, &mut marked);
                }
            }
            Reader::write_text(&mut lines[field], &line);
            Ok(())
        },
    )?;
    Ok(lines)
}

/// Makes `marked` the `line` with `mark` in place of every `piece`.
pub fn replace(mut line: &[u8], piece: &[u8], mark: u8, marked: &mut Vec<u8>) {
    marked.clear();
    while let Some(at) = memmem::find(line, piece) {
        marked.extend_from_slice(&line[..at]);
        marked.push(mark);
        line = &line[at + piece.len()..];
    }
    marked.extend_from_slice(line);
}
