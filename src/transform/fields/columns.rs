//! A row group, taken apart.

use super::layout::{Field, Form, Layout, MAX_LINKS, max_visits};
use super::strings::{MAX_STRINGS, Strings, string_of, string_value};
use crate::base::error::{CodecError, require};
use crate::base::table::Table;

/// A block is split in row groups of at most this many bytes, which bounds the memory.
pub const MAX_ROW_GROUP_LEN: usize = 32 << 20;

pub struct Fields {
    pub layout: Layout,
    /// Every field's columns. A value is a number, or [names a string](super::string_of).
    pub cells: Table<i64>,
    pub strings: Strings,
    pub bases: Table<u8>,
    pub qualities: Table<u8>,
}

impl Fields {
    /// Room for a row group of `len` bytes, but for its runs: see [`Self::make_room_for_runs`].
    pub fn blank(layout: Layout, len: usize) -> Result<Self, CodecError> {
        Self::around(Table::zeroed(layout.cells())?, layout, len)
    }

    pub(super) fn around(
        cells: Table<i64>,
        layout: Layout,
        len: usize,
    ) -> Result<Self, CodecError> {
        Ok(Self {
            cells,
            strings: Strings::for_layout(&layout, len)?,
            bases: Table::zeroed(0)?,
            qualities: Table::zeroed(0)?,
            layout,
        })
    }

    pub fn values(&self, field: &Field) -> &[i64] {
        &self.cells[field.values.clone()]
    }

    pub fn choices(&self, field: &Field) -> &[i64] {
        &self.cells[field.choices.clone()]
    }

    /// Sizes the bases and the qualities by their lengths in the cells.
    pub fn make_room_for_runs(&mut self, len: usize) -> Result<(), CodecError> {
        let [bases, qualities] = [Form::Bases, Form::Qualities].map(|form| {
            let fields = self.layout.fields.iter().filter(|field| field.form == form);
            let lengths = fields.flat_map(|field| self.values(field));
            lengths.fold(0u64, |sum, &length| sum.saturating_add(length as u64))
        });
        require(bases.saturating_add(qualities) <= len as u64)?;
        self.bases = Table::scratch(bases as usize)?;
        self.qualities = Table::scratch(qualities as usize)?;
        Ok(())
    }

    /// Numbers the strings anew, as they first appear on the walk.
    pub(super) fn number_strings_by_rows(&mut self) -> Result<(), CodecError> {
        let Self { layout, cells, strings: old, .. } = self;
        let mut strings = Strings::with_room(old.len(), old.total_bytes())?;
        // Each is one more than a string's new number, or 0.
        let mut numbers = Table::<u32>::zeroed(old.len())?;
        layout.walk(|visit| {
            let cell = cells[visit.field.values.clone()].get_mut(visit.position);
            if let Some((string, cell)) = cell.and_then(|cell| Some((string_of(*cell)?, cell))) {
                if numbers[string] == 0 {
                    let new = strings.announce(visit.index)?;
                    strings.set(new, old.get(string))?;
                    numbers[string] = new as u32 + 1;
                }
                *cell = string_value(numbers[string] as usize - 1);
            }
            Ok(visit.choice(cells))
        })?;
        self.strings = strings;
        Ok(())
    }

    /// For each row, how many bases and how many qualities it has.
    pub fn reads(&self) -> Result<Table<[u32; 2]>, CodecError> {
        let (mut reads, mut row) = (Table::<[u32; 2]>::zeroed(self.layout.fields[0].visits)?, 0);
        self.layout.walk(|visit| {
            let length = || self.values(visit.field)[visit.position] as u32;
            match visit.field.form {
                _ if visit.index == 0 => row = visit.position,
                Form::Bases => reads[row][0] += length(),
                Form::Qualities => reads[row][1] += length(),
                _ => {}
            }
            Ok(visit.choice(&self.cells))
        })?;
        Ok(reads)
    }
}

/// The most memory that the [`Fields`] of a block of `len` bytes hold.
pub fn memory(len: usize) -> usize {
    let len = len.min(MAX_ROW_GROUP_LEN);
    let visits = max_visits(len);
    // Two cells for each visit. The bytes of the strings have room for the whole row group.
    16 * visits + 10 * visits.min(MAX_STRINGS) + 2 * len + 24 * MAX_LINKS.min(visits) + (1 << 20)
}

/// The most that splitting takes beside those: the steps, the drafts and the index of the strings.
pub fn splitting_memory(len: usize) -> usize {
    let visits = max_visits(len);
    8 * visits + 256 * MAX_LINKS.min(len) + 24 * visits.min(MAX_STRINGS) + (4 << 20)
}
