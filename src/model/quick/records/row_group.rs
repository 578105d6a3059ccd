//! A coded row group, of which only the parts that are asked for are decoded.

use super::super::bases;
use super::super::format::Format;
use super::super::side_contexts::COUNT;
use super::directory::{self, Part};
use super::prelude::{self, Prelude};
use super::qualities;
use super::read::{ColumnReader, Columns};
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::simd::accelerated;
use crate::base::table::Table;
use crate::engine::static_tree::Reader;
use crate::transform::fields::{self, Cells, Form, Layout, Strings, join_columns, string_of};

pub struct RowGroup<'a> {
    format: Format,
    /// The bytes of its text.
    len: usize,
    layout: Layout,
    strings: Strings,
    columns: Columns,
    /// The bases and the qualities, which follow the last field.
    runs: Option<[Table<u8>; 2]>,
    parts: Vec<Part<&'a [u8]>>,
    stages: Vec<Stage<'a>>,
    /// What is left of the most text that the preludes may hold.
    text_room: usize,
    cancel: &'a Cancel,
}

/// How far a part has been read.
enum Stage<'a> {
    Unread,
    AfterStrings(Box<Reader<'a>>),
    Done,
}

impl<'a> RowGroup<'a> {
    /// Reads the layout of the row group of `len` bytes that starts `input`, and moves past it.
    pub fn open(
        input: &mut &'a [u8],
        (format, len): (Format, usize),
        cancel: &'a Cancel,
    ) -> Result<Self, CodecError> {
        let mut parts = match format {
            Format::Columns => directory::read(input)?,
            Format::Quick => vec![Part { message: Reader::measure(input)?, ..Part::default() }],
        };
        let mut reader = open_message(&parts[0], cancel)?;
        let Prelude { bytes, description_len } =
            prelude::read(&mut reader, prelude::limit(len), len / preludes(&parts))?;
        let (description, text) = bytes.split_at(description_len);
        if format == Format::Quick {
            parts[0].strings = 0..reader.side(COUNT, text.len())?;
        }
        let (mut description, mut text) = (fields::Reader(description), fields::Reader(text));
        let layout = Layout::read(&mut description, &mut text, len)?;
        if format == Format::Quick {
            require(!layout.has_additions())?;
            parts[0].fields = 0..layout.fields.len();
        }
        let last = &parts[parts.len() - 1];
        require(description.0.is_empty() && layout.visits() <= format.max_visits(len))?;
        require(last.fields.end == layout.fields.len() && !last.fields.is_empty())?;
        require(last.strings.end <= layout.visits().min(len + 1))?;
        let mut strings = Strings::with_room(last.strings.end, len)?;
        (0..last.strings.end).try_for_each(|_| strings.announce(0).map(drop))?;
        read_strings(&mut strings, &parts[0], text)?;
        let mut stages: Vec<_> = parts.iter().map(|_| Stage::Unread).collect();
        stages[0] = Stage::AfterStrings(Box::new(reader));
        let (columns, text_room) = (Columns::new(&layout), prelude::limit(len) - bytes.len());
        Ok(Self {
            format,
            len,
            layout,
            strings,
            columns,
            runs: None,
            parts,
            stages,
            text_room,
            cancel,
        })
    }

    /// The bytes of its text.
    pub fn text_len(&self) -> usize {
        self.len
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Those that have not been loaded are empty.
    pub fn strings(&self) -> &Strings {
        &self.strings
    }

    /// The values and the choices of a field that has been loaded.
    pub fn cells(&self, field: usize) -> [Cells<'_>; 2] {
        self.columns.of_field(field)
    }

    /// Decodes the text of every string, and no cell.
    pub fn load_strings(&mut self) -> Result<(), CodecError> {
        self.load_strings_between(0, usize::MAX)
    }

    /// Decodes the cells of these fields, and the strings that they name.
    pub fn load(&mut self, fields: &[usize]) -> Result<(), CodecError> {
        let mut is_wanted = vec![false; self.parts.len()];
        for &field in fields {
            is_wanted[self.parts.partition_point(|part| part.fields.end <= field)] = true;
        }
        for (index, part) in self.parts.iter().enumerate().rev() {
            if is_wanted[index] {
                part.needs.iter().for_each(|&need| is_wanted[need] = true);
            }
        }
        (0..self.parts.len())
            .filter(|&part| is_wanted[part])
            .try_for_each(|part| self.read(part))?;
        for &field in fields {
            let values = match &self.cells(field)[0] {
                Cells::Constant(value) => &[*value],
                Cells::Dictionary { values, .. } | Cells::Plain(values) => *values,
            };
            let (first, last) = named_strings(values);
            require(first > last || last < self.strings.len())?;
            self.load_strings_between(first, last)?;
        }
        Ok(())
    }

    /// Decodes all that is left, and writes the text.
    pub fn join(mut self, text: &mut [u8]) -> Result<(), CodecError> {
        (0..self.parts.len()).try_for_each(|part| self.read(part))?;
        let [bases, qualities] = self.runs.as_ref().expect("the last part has been read");
        join_columns(&self.layout, self.columns.spare(), &self.strings, [bases, qualities], text)
    }

    fn load_strings_between(&mut self, first: usize, last: usize) -> Result<(), CodecError> {
        for part in 0..self.parts.len() {
            let strings = &self.parts[part].strings;
            if !strings.is_empty() && first < strings.end && strings.start <= last {
                self.start(part)?;
            }
        }
        Ok(())
    }

    /// Reads a part as far as the end of its strings.
    fn start(&mut self, index: usize) -> Result<(), CodecError> {
        let (part, Stage::Unread) = (&self.parts[index], &self.stages[index]) else {
            return Ok(());
        };
        let mut reader = open_message(part, self.cancel)?;
        if !part.strings.is_empty() {
            let share = self.len / preludes(&self.parts);
            let Prelude { bytes, description_len } =
                prelude::read(&mut reader, self.text_room, share)?;
            require(description_len == 0)?;
            self.text_room -= bytes.len();
            read_strings(&mut self.strings, part, fields::Reader(&bytes))?;
        }
        self.stages[index] = Stage::AfterStrings(Box::new(reader));
        Ok(())
    }

    /// Reads a part to its end. Those that it needs have been read.
    fn read(&mut self, index: usize) -> Result<(), CodecError> {
        self.start(index)?;
        let Stage::AfterStrings(mut reader) =
            std::mem::replace(&mut self.stages[index], Stage::Done)
        else {
            return Ok(());
        };
        let part = &self.parts[index];
        let needed = part.needs.iter().chain([&index]).map(|&need| self.parts[need].fields.clone());
        let mut column_reader = ColumnReader::new(self.format, needed.collect());
        for (column, _) in self.layout.columns(part.fields.clone()) {
            column_reader.read(&mut reader, &mut self.columns, column)?;
        }
        drop(column_reader);
        if index + 1 == self.parts.len() {
            self.runs = Some(self.read_runs(&mut reader)?);
        }
        reader.finish()
    }

    fn read_runs(&self, reader: &mut Reader) -> Result<[Table<u8>; 2], CodecError> {
        let last = &self.parts[self.parts.len() - 1].fields;
        let mut lengths = [Vec::new(), Vec::new()];
        for (index, field) in self.layout.fields.iter().enumerate() {
            if let Form::Bases | Form::Qualities = field.form {
                require(last.contains(&index))?;
                let column = (self.cells(index)[0], field.visits);
                lengths[usize::from(field.form == Form::Qualities)].push(column);
            }
        }
        let [bases, qualities] = lengths.each_ref().map(|columns| {
            columns
                .iter()
                .flat_map(|&(cells, rows)| (0..rows).map(move |row| cells.get(row) as usize))
        });
        let sizes = [bases, qualities.clone()].map(|all| all.fold(0, usize::saturating_add));
        require(sizes[0].saturating_add(sizes[1]) <= self.len)?;
        let mut runs = [Table::scratch(sizes[0])?, Table::scratch(sizes[1])?];
        let [bases, room] = &mut runs;
        bases::read(reader, bases)?;
        qualities::read(reader, bases, qualities, room)?;
        Ok(runs)
    }
}

/// The first and the last of the strings that these cells name.
fn named_strings(cells: &[i64]) -> (usize, usize) {
    accelerated(
        #[inline(always)]
        || {
            let mut range = (usize::MAX, 0);
            for batch in cells.chunks(64) {
                if batch.iter().fold(false, |any, &cell| any | string_of(cell).is_some()) {
                    let named = batch.iter().filter_map(|&cell| string_of(cell));
                    range = named.fold(range, |(first, last), n| (first.min(n), last.max(n)));
                }
            }
            range
        },
    )
}

/// How many parts start with a prelude.
fn preludes(parts: &[Part<&[u8]>]) -> usize {
    1 + parts[1..].iter().filter(|part| !part.strings.is_empty()).count()
}

fn open_message<'a>(part: &Part<&'a [u8]>, cancel: &'a Cancel) -> Result<Reader<'a>, CodecError> {
    let mut message = part.message;
    require(part.check.is_none_or(|check| directory::is_sound(message, check)))?;
    let reader = Reader::new(&mut message, cancel)?;
    require(message.is_empty()).map(|()| reader)
}

fn read_strings(
    strings: &mut Strings,
    part: &Part<&[u8]>,
    mut text: fields::Reader,
) -> Result<(), CodecError> {
    part.strings.clone().try_for_each(|string| strings.read(string, &mut text))?;
    require(text.0.is_empty())
}
