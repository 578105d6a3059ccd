//! The pieces of text that a row group is put together from.

use super::super::notation::Notation;
use super::super::notation::digits::{Date, Printed};
use super::super::piece::Piece;
use super::super::strings::{Strings, string_of};
use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::table::Table;

/// Text is copied this many bytes at a time, which needs no call and seldom a branch.
pub const STRIDE: usize = 32;

/// The strings, then free room, and then what has been printed. A number is printed from its end,
/// so that part grows downward. `STRIDE` bytes can be read past any valid piece.
pub struct Store<'a> {
    bytes: Table<u8>,
    /// Where the last piece starts.
    start: usize,
    strings: &'a Strings,
    date: Date,
}

impl<'a> Store<'a> {
    /// There is room for `len` bytes beside the strings.
    pub fn new(strings: &'a Strings, len: usize) -> Result<Self, CodecError> {
        let text = &strings.bytes()[..strings.total_bytes()];
        let start = text.len() + Printed::ROOM + len;
        let mut bytes = Table::scratch(start + STRIDE)?;
        bytes[..text.len()].copy_from_slice(text);
        Ok(Self { bytes, start, strings, date: None })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn add(&mut self, text: &[u8]) -> Piece {
        let end = self.start;
        let piece = self.prepend(text).map_or(Piece::INVALID, |()| Piece::stored(self.start..end));
        self.shortened(piece).unwrap_or(piece)
    }

    /// Appends the text of `value`, and keeps nothing.
    pub fn spell(
        &mut self,
        value: i64,
        notation: Option<&Notation>,
        text: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        let start = self.start;
        let span = self.print(value, notation, &[]).text().err();
        self.start = start;
        let spelling = span.and_then(|span| self.bytes.get(span)).ok_or(CodecError::Malformed)?;
        text.extend_from_slice(spelling);
        Ok(())
    }

    /// Prints a dictionary. Its pieces are all of one sort, so the walk can foresee which.
    #[inline(always)]
    pub fn print_each(
        &mut self,
        values: &[i64],
        notation: Option<&Notation>,
        suffix: &[u8],
    ) -> Vec<Piece> {
        let start = self.start;
        let pieces: Vec<_> =
            values.iter().map(|&value| self.print(value, notation, suffix)).collect();
        let short: Option<Vec<_>> = pieces.iter().map(|&piece| self.shortened(piece)).collect();
        short.inspect(|_| self.start = start).unwrap_or(pieces)
    }

    /// Prints a column in place. Most values have been printed shortly before.
    pub fn print_all<'c>(
        &mut self,
        cells: &'c mut [i64],
        notation: Option<&Notation>,
        suffix: &[u8],
    ) -> &'c [Piece] {
        let Some(&first) = cells.first() else { return &[] };
        let mut print = |value: i64| {
            let (start, piece) = (self.start, self.print(value, notation, suffix));
            let short = notation.and_then(|_| self.shortened(piece));
            short.inspect(|_| self.start = start).unwrap_or(piece)
        };
        let bits = table_bits(cells.len() / 4, 1, 12);
        let mut known = vec![(first, print(first)); 1 << bits];
        for cell in &mut *cells {
            let (value, piece) = &mut known[hash(*cell as u64, bits)];
            if *value != *cell {
                (*value, *piece) = (*cell, print(*cell));
            }
            *cell = bytemuck::cast(*piece);
        }
        bytemuck::cast_slice(cells)
    }

    /// Stores the text of `value`, and then `suffix`.
    #[inline(always)]
    fn print(&mut self, value: i64, notation: Option<&Notation>, suffix: &[u8]) -> Piece {
        self.try_print(value, notation, suffix).unwrap_or(Piece::INVALID)
    }

    #[inline(always)]
    fn try_print(
        &mut self,
        value: i64,
        notation: Option<&Notation>,
        suffix: &[u8],
    ) -> Option<Piece> {
        let end = self.start;
        self.prepend(suffix)?;
        if let Some(string) = string_of(value) {
            let span = (string < self.strings.len()).then(|| self.strings.span(string))?;
            if suffix.is_empty() {
                return Some(Piece::stored(span));
            }
            self.take_room(span.len())?;
            self.bytes.copy_within(span, self.start);
        } else {
            let mut printed = Printed::new(self.bytes[..self.start].last_chunk_mut()?);
            printed.date = self.date;
            notation?.print(value, &mut printed);
            let len;
            (len, self.date) = (printed.text().len(), printed.date);
            self.take_room(len)?;
        }
        Some(Piece::stored(self.start..end))
    }

    /// The piece that holds the same text itself.
    #[inline(always)]
    fn shortened(&self, piece: Piece) -> Option<Piece> {
        let span = piece.text().err().filter(|span| span.len() < size_of::<Piece>())?;
        Some(Piece::of(&self.bytes, span))
    }

    /// The room to print one more number always stays free.
    #[inline(always)]
    fn take_room(&mut self, len: usize) -> Option<()> {
        (self.strings.total_bytes() + Printed::ROOM + len <= self.start).then(|| self.start -= len)
    }

    #[inline(always)]
    fn prepend(&mut self, text: &[u8]) -> Option<()> {
        self.take_room(text.len())?;
        match (&mut self.bytes[self.start..], text) {
            (_, []) => {}
            (room, [byte]) => room[0] = *byte,
            (room, _) => room[..text.len()].copy_from_slice(text),
        }
        Some(())
    }
}
