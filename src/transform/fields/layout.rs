//! The graph of fields and links that a row group's records walk through.

use std::ops::Range;

use super::notation::Notation;
use crate::base::error::{CodecError, require};
use crate::base::leb128;

pub const MAX_FIELDS: usize = 4096;
pub const MAX_LINKS: usize = 1 << 18;
/// The most visits to fields in one row group.
pub const MAX_VISITS: usize = 5 << 20;

/// The splitter that took most of a row group. Joining does not depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordKind {
    Table,
    Json,
    Log,
    Fastq,
    Sam,
    Vcf,
}

impl RecordKind {
    pub const ALL: [Self; 6] =
        [Self::Table, Self::Json, Self::Log, Self::Fastq, Self::Sam, Self::Vcf];

    pub fn is_tabular(self) -> bool {
        matches!(self, Self::Table | Self::Json)
    }

    pub fn name(self) -> &'static str {
        ["table", "json", "log", "fastq", "sam", "vcf"][self as usize]
    }
}

/// What a field's values stand for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// The field has no values.
    Empty,
    Strings,
    /// Numbers, and strings for the text that the notation cannot write.
    Numbers(Notation),
    /// A value is the length of the next run in the row group's bases.
    Bases,
    /// The same, in its qualities.
    Qualities,
    /// No values: the text is the row's first line again, less its first byte.
    RepeatedHeader,
}

impl Form {
    pub fn has_values(&self) -> bool {
        !matches!(self, Self::Empty | Self::RepeatedHeader)
    }

    pub fn notation(&self) -> Option<&Notation> {
        if let Self::Numbers(notation) = self { Some(notation) } else { None }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Empty => "none",
            Self::Strings => "string",
            Self::Numbers(notation) => notation.name(),
            Self::Bases => "bases",
            Self::Qualities => "qualities",
            Self::RepeatedHeader => "repeated name",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub form: Form,
    pub visits: usize,
    /// In `Layout::links`, the commonest first. There is at least one.
    pub links: Range<usize>,
    /// Where its two columns lie among the cells. Each is empty, or has a cell for every visit.
    pub values: Range<usize>,
    pub choices: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    /// In `Layout::literals`.
    pub literal: Range<u32>,
    pub target: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    pub fields: Vec<Field>,
    pub links: Vec<Link>,
    pub literals: Vec<u8>,
}

/// One step of a walk.
#[derive(Clone, Copy)]
pub struct Visit<'a> {
    pub index: usize,
    pub field: &'a Field,
    /// How often the field was visited before: the place in its columns.
    pub position: usize,
}

impl Visit<'_> {
    /// The link that was taken, counted among the field's own.
    #[inline(always)]
    pub fn choice(self, cells: &[i64]) -> usize {
        let choices = &self.field.choices;
        if choices.is_empty() { 0 } else { cells[choices.start + self.position] as usize }
    }
}

impl Layout {
    pub fn cells(&self) -> usize {
        self.fields.last().map_or(0, |field| field.choices.end)
    }

    pub fn visits(&self) -> usize {
        self.fields.iter().map(|field| field.visits).sum()
    }

    /// The columns of these fields that have cells: each one's number, and its place among the
    /// cells. Field `f` has its values in column `2f`, and its choices in the next.
    pub fn columns(&self, fields: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let columns =
            self.fields[fields.clone()].iter().flat_map(|f| [f.values.clone(), f.choices.clone()]);
        (2 * fields.start..).zip(columns).filter(|(_, cells)| !cells.is_empty())
    }

    /// Whether it has a notation that ids 8, 9 and 12 refuse.
    pub fn has_additions(&self) -> bool {
        self.fields.iter().filter_map(|field| field.form.notation()).any(Notation::is_addition)
    }

    pub fn literal(&self, link: &Link) -> &[u8] {
        &self.literals[link.literal.start as usize..link.literal.end as usize]
    }

    pub(super) fn push_link(&mut self, literal: &[u8], target: usize) {
        let start = self.literals.len() as u32;
        self.literals.extend_from_slice(literal);
        self.links.push(Link { literal: start..self.literals.len() as u32, target: target as u32 });
    }

    /// Adds a field that has the links pushed since the last one.
    pub(super) fn push_field(&mut self, form: Form, visits: usize) {
        let links = self.fields.last().map_or(0, |field| field.links.end)..self.links.len();
        let values = self.cells()..self.cells() + visits * usize::from(form.has_values());
        let choices = values.end..values.end + visits * usize::from(links.len() > 1);
        self.fields.push(Field { form, visits, links, values, choices });
    }

    /// Walks every row. `visit` returns the choice of link. The walk must use up every field.
    #[inline(always)]
    pub fn walk(
        &self,
        mut visit: impl FnMut(Visit) -> Result<usize, CodecError>,
    ) -> Result<(), CodecError> {
        let (mut positions, mut index) = (vec![0u32; self.fields.len()], 0);
        loop {
            let (field, position) = (&self.fields[index], positions[index] as usize);
            if position == field.visits {
                let mut counts = self.fields.iter().zip(positions);
                return require(
                    index == 0 && counts.all(|(f, positions)| f.visits == positions as usize),
                );
            }
            positions[index] += 1;
            let choice = visit(Visit { index, field, position })?;
            require(choice < field.links.len())?;
            index = self.links[field.links.start + choice].target as usize;
        }
    }

    /// The forms, then the visits, then the links: like beside like, for a byte model to code.
    /// The literals go to `text`.
    pub fn write(&self, bytes: &mut Vec<u8>, text: &mut Vec<u8>) {
        leb128::push(bytes, self.fields.len() as u64);
        for field in &self.fields {
            match &field.form {
                Form::Empty => bytes.push(0),
                Form::Strings => bytes.push(1),
                Form::Bases => bytes.push(2),
                Form::Qualities => bytes.push(3),
                Form::RepeatedHeader => bytes.push(4),
                Form::Numbers(notation) => {
                    bytes.push(5);
                    notation.write(bytes);
                }
            }
        }
        self.fields.iter().for_each(|field| leb128::push(bytes, field.visits as u64));
        for (index, field) in self.fields.iter().enumerate() {
            leb128::push(bytes, field.links.len() as u64);
            for link in &self.links[field.links.clone()] {
                // Most links lead to the next field.
                let is_next = link.target as usize == index + 1;
                leb128::push(bytes, if is_next { 0 } else { u64::from(link.target) + 1 });
            }
        }
        self.links.iter().for_each(|link| Reader::write_text(text, self.literal(link)));
    }

    /// Reads the layout of a row group of `len` bytes.
    pub fn read(reader: &mut Reader, text: &mut Reader, len: usize) -> Result<Self, CodecError> {
        let count = reader.number(MAX_FIELDS)?;
        let mut forms = Vec::new();
        for _ in 0..count {
            forms.push(match reader.number(5)? {
                0 => Form::Empty,
                1 => Form::Strings,
                2 => Form::Bases,
                3 => Form::Qualities,
                4 => Form::RepeatedHeader,
                _ => Form::Numbers(Notation::read(&mut reader.0).ok_or(CodecError::Malformed)?),
            });
        }
        let visits = forms.iter().map(|_| reader.number(MAX_VISITS));
        let visits = visits.collect::<Result<Vec<_>, _>>()?;
        let mut layout = Self::default();
        for (index, (form, visits)) in forms.into_iter().zip(visits).enumerate() {
            let links = reader.number(MAX_LINKS - layout.links.len())?;
            require(links > 0)?;
            for _ in 0..links {
                let target = reader.number(count)?.checked_sub(1).unwrap_or(index + 1);
                require(target < count)?;
                layout.push_link(&[], target);
            }
            layout.push_field(form, visits);
        }
        for link in &mut layout.links {
            link.literal.start = layout.literals.len() as u32;
            text.text(|piece| layout.literals.extend_from_slice(piece))?;
            link.literal.end = layout.literals.len() as u32;
        }
        require(count > 0 && layout.visits() <= max_visits(len) && layout.literals.len() <= len)?;
        Ok(layout)
    }
}

/// Every visit but a row's first two follows a byte of its own, and every row has a byte.
pub fn max_visits(len: usize) -> usize {
    (3 * len).min(MAX_VISITS)
}

/// The unread part of a description.
pub struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    /// Text ends at a line feed. This byte stands for one within it; if a 1 follows, for itself.
    const ESCAPE: u8 = 0x1B;

    pub fn wide_number(&mut self) -> Result<u64, CodecError> {
        leb128::take(&mut self.0).ok_or(CodecError::Malformed)
    }

    /// Refuses a number above `most`.
    pub fn number(&mut self, most: usize) -> Result<usize, CodecError> {
        let number = self.wide_number()?;
        require(number <= most as u64).map(|()| number as usize)
    }

    pub fn write_text(bytes: &mut Vec<u8>, mut text: &[u8]) {
        while let Some(at) = memchr::memchr2(b'\n', Self::ESCAPE, text) {
            bytes.extend_from_slice(&text[..at]);
            bytes.extend([Self::ESCAPE, u8::from(text[at] == Self::ESCAPE)]);
            text = &text[at + 1..];
        }
        bytes.extend_from_slice(text);
        bytes.push(b'\n');
    }

    /// Gives the pieces of one text to `take`.
    pub fn text(&mut self, mut take: impl FnMut(&[u8])) -> Result<(), CodecError> {
        loop {
            let at = memchr::memchr2(b'\n', Self::ESCAPE, self.0).ok_or(CodecError::Malformed)?;
            take(&self.0[..at]);
            match self.0[at..] {
                [b'\n', ..] => break self.0 = &self.0[at + 1..],
                [_, 0, ..] => take(b"\n"),
                [_, 1, ..] => take(&[Self::ESCAPE]),
                _ => return Err(CodecError::Malformed),
            }
            self.0 = &self.0[at + 2..];
        }
        Ok(())
    }
}
