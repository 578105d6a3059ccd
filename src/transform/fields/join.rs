//! Writes the text of a batch from its fields.

use std::ops::Range;

use super::columns::Fields;
use super::layout::Form;
use super::notation::digits::Printed;
use super::strings::string_of;
use crate::base::error::{CodecError, require};

/// Short pieces are copied at this fixed length, which needs no call and no branch on the length.
const STRIDE: usize = 32;

/// Fills `batch`. The fields may be forged: whatever does not add up is `Malformed`.
pub fn join(fields: &Fields, batch: &mut [u8]) -> Result<(), CodecError> {
    let Fields { layout, cells, strings, bases, qualities } = fields;
    let mut text = Text { bytes: batch, len: 0 };
    let (mut bases, mut qualities) = (&bases[..], &qualities[..]);
    let (mut printed, mut row_start) = (Printed::new(), 0);
    // Each field's last number, and where it was written: copying is quicker than printing.
    let mut last_printed = vec![(i64::MIN, 0..0); layout.fields.len()];
    layout.walk(
        #[inline(always)]
        |visit| {
            let value = || cells[visit.field.values.start + visit.turn];
            match &visit.field.form {
                Form::Empty => row_start = text.len,
                Form::Numbers(notation) if string_of(value()).is_none() => {
                    let (last, span) = &mut last_printed[visit.index];
                    if *last == value() {
                        text.repeat(span.clone())?;
                    } else {
                        notation.print(value(), &mut printed);
                        (*last, *span) = (value(), text.len..text.len + printed.len());
                        text.push(printed.padded(), printed.len())?;
                    }
                }
                Form::Numbers(_) | Form::Strings => {
                    let string = string_of(value()).filter(|&string| string < strings.len());
                    let span = strings.span(string.ok_or(CodecError::Malformed)?);
                    text.push(&strings.bytes()[span.start..], span.len())?;
                }
                Form::Bases => text.push_run(&mut bases, value())?,
                Form::Qualities => text.push_run(&mut qualities, value())?,
                Form::Echo => text.echo(row_start)?,
            }
            let choice = visit.choice(cells);
            require(choice < visit.field.links.len())?;
            let literal = &layout.links[visit.field.links.start + choice].literal;
            text.push(&layout.literals[literal.start as usize..], literal.len())?;
            Ok(choice)
        },
    )?;
    require(text.len == text.bytes.len())
}

struct Text<'a> {
    bytes: &'a mut [u8],
    len: usize,
}

impl Text<'_> {
    /// Appends the first `len` bytes of `source`.
    #[inline(always)]
    fn push(&mut self, source: &[u8], len: usize) -> Result<(), CodecError> {
        let room = &mut self.bytes[self.len..];
        match (room.first_chunk_mut::<STRIDE>(), source.first_chunk()) {
            (Some(room), Some(source)) if len <= STRIDE => *room = *source,
            _ => {
                require(len <= room.len().min(source.len()))?;
                room[..len].copy_from_slice(&source[..len]);
            }
        }
        self.len += len;
        Ok(())
    }

    fn push_run(&mut self, runs: &mut &[u8], len: i64) -> Result<(), CodecError> {
        self.push(runs, len as usize)?;
        *runs = &runs[len as usize..];
        Ok(())
    }

    #[inline(always)]
    fn repeat(&mut self, span: Range<usize>) -> Result<(), CodecError> {
        let room = self.bytes.len() - self.len;
        if span.len() <= STRIDE && STRIDE <= room {
            self.bytes.copy_within(span.start..span.start + STRIDE, self.len);
        } else {
            require(span.len() <= room)?;
            self.bytes.copy_within(span.clone(), self.len);
        }
        self.len += span.len();
        Ok(())
    }

    fn echo(&mut self, row_start: usize) -> Result<(), CodecError> {
        let row = &self.bytes[row_start..self.len];
        let len = memchr::memchr2(b'\r', b'\n', row).ok_or(CodecError::Malformed)?;
        self.repeat(row_start + 1..row_start + len.max(1))
    }
}
