//! The pieces of text that a row group is put together from.

use super::super::notation::Notation;
use super::super::notation::digits::Printed;
use super::super::piece::Piece;
use super::super::strings::{Strings, string_of};
use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::table::Table;

/// Text is copied this many bytes at a time, which needs no call and seldom a branch.
pub const STRIDE: usize = 32;

/// The strings, and then what has been printed. `STRIDE` bytes can be read past any valid piece.
pub struct Store<'a> {
    bytes: Table<u8>,
    len: usize,
    strings: &'a Strings,
    printed: Printed,
}

impl<'a> Store<'a> {
    /// There is room for `len` bytes beside the strings.
    pub fn new(strings: &'a Strings, len: usize) -> Result<Self, CodecError> {
        let text = &strings.bytes()[..strings.total_bytes()];
        let mut bytes = Table::scratch(text.len() + len + Printed::END + STRIDE)?;
        bytes[..text.len()].copy_from_slice(text);
        Ok(Self { bytes, len: text.len(), strings, printed: Printed::new() })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn add(&mut self, text: &[u8]) -> Piece {
        let piece = self.end_with(0, text);
        self.shortened(piece).unwrap_or(piece)
    }

    /// Appends the text of `value`, and keeps nothing.
    pub fn spell(
        &mut self,
        value: i64,
        notation: Option<&Notation>,
        text: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        let len = self.len;
        let span = self.print(value, notation, &[]).text().err();
        self.len = len;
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
        let len = self.len;
        let pieces: Vec<_> =
            values.iter().map(|&value| self.print(value, notation, suffix)).collect();
        let short: Option<Vec<_>> = pieces.iter().map(|&piece| self.shortened(piece)).collect();
        short.inspect(|_| self.len = len).unwrap_or(pieces)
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
            let (len, piece) = (self.len, self.print(value, notation, suffix));
            let short = notation.and_then(|_| self.shortened(piece));
            short.inspect(|_| self.len = len).unwrap_or(piece)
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
        match (string_of(value), notation) {
            (None, Some(notation)) => {
                notation.print(value, &mut self.printed);
                let padded = &self.printed.padded()[..Printed::END];
                self.bytes[self.len..][..Printed::END].copy_from_slice(padded);
                self.end_with(self.printed.len(), suffix)
            }
            (Some(string), _) if string < self.strings.len() => {
                let span = self.strings.span(string);
                if suffix.is_empty() {
                    return Piece::stored(span);
                }
                if self.has_room(span.len()) {
                    self.bytes.copy_within(span.clone(), self.len);
                }
                self.end_with(span.len(), suffix)
            }
            _ => Piece::INVALID,
        }
    }

    /// The piece that holds the same text itself.
    #[inline(always)]
    fn shortened(&self, piece: Piece) -> Option<Piece> {
        let span = piece.text().err().filter(|span| span.len() < size_of::<Piece>())?;
        Some(Piece::of(&self.bytes, span))
    }

    #[inline(always)]
    fn has_room(&self, len: usize) -> bool {
        self.len + len + Printed::END + STRIDE <= self.bytes.len()
    }

    /// Makes a piece of the `written` bytes after the last piece, and `suffix`.
    #[inline(always)]
    fn end_with(&mut self, written: usize, suffix: &[u8]) -> Piece {
        if !self.has_room(written + suffix.len()) {
            return Piece::INVALID;
        }
        match (&mut self.bytes[self.len + written..], suffix) {
            (_, []) => {}
            (room, [byte]) => room[0] = *byte,
            (room, _) => room[..suffix.len()].copy_from_slice(suffix),
        }
        let start = self.len;
        self.len += written + suffix.len();
        Piece::stored(start..self.len)
    }
}
