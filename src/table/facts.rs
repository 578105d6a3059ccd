//! What the index keeps of a block's table. `docs/format/table-facts.md` specifies it.

use std::sync::OnceLock;

use super::cell::Syntax;
use super::delimited::{Row, Separator, without_mark};
use super::dialect::{Dialect, USUAL_SEPARATORS};
use super::error::TableError;
use super::gather::Group;
use super::kinds::{self, Kind, Kinds};
use super::paths::{MAX_DEPTH, Selection};
use super::store::Store;
use super::summary::{Column, MAX_BOUND_LEN, Range, Stats, Summary};
use super::survey::summarize;
use crate::base::error::CodecError;
use crate::base::leb128::{self, take as take_number, unzigzag, zigzag};
use crate::transform::fields::Measure;

/// The facts take one byte for so many of the payload, within these limits.
const PAYLOAD_SHARE: usize = 200;
const MIN_ROOM: usize = 320;
const MAX_ROOM: usize = 1 << 15;
/// The header is sought among so many first lines.
const HEADER_LINES: usize = 8;

/// That a block has facts at all says that each hole of its rows holds one whole value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableFacts {
    syntax: Syntax,
    /// The check of the cells of a line that is left out wherever it is kept aside.
    header: Option<u32>,
    /// Of the rows that fit. The columns of a delimited table have no names here.
    summary: Summary,
    has_columns: bool,
}

/// The facts that an encoder found while it had the cells in hand, with its payload's check.
/// To decode that payload for them would add a fifth to its time.
#[derive(Debug, Default)]
pub struct FoundFacts(OnceLock<(u32, Option<Vec<u8>>)>);

impl FoundFacts {
    pub fn keep(&self, payload: &[u8], facts: FactsWriter) {
        self.0.get_or_init(|| (crc32fast::hash(payload), facts.finish(payload.len())));
    }

    /// What [`FactsWriter::finish`] gave, if that was for this payload.
    pub fn of(&self, payload: &[u8]) -> Option<Option<Vec<u8>>> {
        self.0.get().filter(|kept| kept.0 == crc32fast::hash(payload)).map(|kept| kept.1.clone())
    }
}

/// Collects the facts of a block, a row group at a time.
#[derive(Default)]
pub struct FactsWriter {
    found: Option<(Dialect, Summary)>,
    has_failed: bool,
    is_in_line: bool,
}

impl FactsWriter {
    /// The block has something else than rows of one table.
    pub fn fail(&mut self) {
        self.has_failed = true;
    }

    pub fn add(&mut self, store: impl Store) -> Result<(), CodecError> {
        match if self.has_failed { Ok(()) } else { self.try_add(store) } {
            Err(TableError::Codec(error)) => return Err(error),
            outcome => self.has_failed |= outcome.is_err(),
        }
        Ok(())
    }

    fn try_add(&mut self, store: impl Store) -> Result<(), TableError> {
        let mut group = Group::new(store)?;
        if std::mem::replace(&mut self.is_in_line, !group.shapes.ends_line()) {
            return Err(TableError::NeedsText);
        }
        let (dialect, summary) = match &mut self.found {
            Some(found) => found,
            none => none.insert((dialect_of(&mut group)?, Summary::default())),
        };
        let sheet = group.gather(dialect, Selection::for_survey(), (0, true))?;
        group.load_nodes(&sheet, 0..sheet.paths.nodes.len() as u32)?;
        summary.merge(&summarize(&sheet, Some(&group.store))?);
        Ok(())
    }

    pub fn finish(self, payload_len: usize) -> Option<Vec<u8>> {
        let (dialect, summary) = self.found.filter(|_| !self.has_failed)?;
        let header = dialect.repeated.first().map(|cells| check_of(cells));
        let facts = TableFacts { syntax: dialect.syntax(), header, summary, has_columns: true };
        Some(facts.to_bytes((payload_len / PAYLOAD_SHARE).clamp(MIN_ROOM, MAX_ROOM)))
    }
}

/// That of the commonest shape.
fn dialect_of(group: &mut Group<impl Store>) -> Result<Dialect, TableError> {
    let shapes = group.shapes.all.iter().rev().filter(|shape| !shape.is_one_value());
    let template = &shapes.max_by_key(|shape| shape.rows).ok_or(TableError::NeedsText)?.template;
    if without_mark(template).trim_ascii_start().starts_with(b"{") {
        return Ok(Dialect::default());
    }
    let read = |text: &[u8], byte| {
        let mut row = Row::default();
        row.read(text, 0, Separator::new(byte));
        row
    };
    let counts =
        USUAL_SEPARATORS.iter().rev().map(|&byte| (byte, read(template, byte).cells.len()));
    let most = counts.filter(|&(_, columns)| columns > 1).max_by_key(|&(_, columns)| columns);
    let (byte, columns) = most.ok_or(TableError::NeedsText)?;
    let mut dialect = Dialect::new(Separator::new(byte), columns, None, Default::default());
    let mut forms = group.store.layout().fields.iter().filter_map(|field| field.form.notation());
    // Above columns of words alone, a line of words is as likely to be a row.
    let is_bare = |measure: Measure| !measure.has_affixes;
    if forms.any(|notation| notation.float().is_some() || notation.measure().is_some_and(is_bare)) {
        let lines = group.first_lines(HEADER_LINES)?;
        let mut rows = lines.iter().map(|line| read(line, byte).texts(line));
        let has_no_values = |cells: &[Vec<u8>]| !cells.iter().any(|cell| kinds::is_value(cell));
        dialect.repeated.extend(rows.find(|cells| cells.len() == columns && has_no_values(cells)));
    }
    Ok(dialect)
}

fn check_of(cells: &[Vec<u8>]) -> u32 {
    crc32fast::hash(&cells.join(&0))
}

impl TableFacts {
    /// Whether they were found by reading the rows as this dialect does.
    pub fn vouch_for(&self, dialect: &Dialect) -> bool {
        self.syntax == dialect.syntax()
            && (self.syntax == Syntax::Json || self.summary.columns.len() == dialect.names.len())
    }

    /// `None` if they may count other rows than this dialect does.
    pub fn summary(&self, dialect: &Dialect) -> Option<Summary> {
        let columns = &self.summary.columns;
        let is_left_out = |check| dialect.repeated.iter().any(|cells| check_of(cells) == check);
        let may_be_counted = |cells: &Vec<Vec<u8>>| {
            cells.len() == columns.len()
                && columns.iter().zip(cells).all(|(column, cell)| column.stats.admits(cell))
        };
        let is_usable = self.has_columns
            && self.vouch_for(dialect)
            && self.header.is_none_or(is_left_out)
            && !dialect.leading.iter().any(may_be_counted);
        let mut summary = is_usable.then(|| self.summary.clone())?;
        let named = summary.columns.iter_mut().zip(&dialect.names);
        named.for_each(|(column, name)| column.name = Some(name.clone()));
        Some(summary)
    }

    /// The ranges are the first to go where `room` is short, from the last column back.
    fn to_bytes(&self, room: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        match self.syntax {
            Syntax::Json => bytes.push(0),
            Syntax::Delimited(separator) => {
                bytes.extend([separator, self.header.is_some().into()]);
                bytes.extend(self.header.iter().flat_map(|check| check.to_le_bytes()));
            }
        }
        let (start, Summary { rows, columns }) = (bytes.len(), &self.summary);
        leb128::push(&mut bytes, *rows);
        leb128::push(&mut bytes, columns.len() as u64);
        for (index, column) in columns.iter().enumerate() {
            if self.syntax == Syntax::Json {
                let distance = column.parent.map_or(0, |parent| index as u64 - u64::from(parent));
                leb128::push(&mut bytes, distance);
                leb128::push(
                    &mut bytes,
                    column.name.as_ref().map_or(0, |name| name.len() as u64 + 1),
                );
                bytes.extend(column.name.iter().flatten());
            }
            leb128::push(&mut bytes, (column.stats.kinds.0 & !(1 << Kind::Binary as u16)).into());
            leb128::push(&mut bytes, zigzag(*rows as i64 - column.stats.values as i64));
        }
        if self.syntax == Syntax::Json && bytes.len() > room {
            bytes.truncate(start);
            return bytes;
        }
        for column in columns {
            let start = bytes.len();
            write_range(column.stats.range.as_ref(), &mut bytes);
            if bytes.len() > room {
                bytes.truncate(start);
                break;
            }
        }
        bytes
    }

    /// `None` unless they are well formed.
    pub fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        let input = &mut bytes;
        let (syntax, header) = match *input.split_off_first()? {
            0 => (Syntax::Json, None),
            separator if *input.split_off_first()? == 0 => (Syntax::Delimited(separator), None),
            separator => {
                let check = u32::from_le_bytes(input.split_off(..4)?.try_into().ok()?);
                (Syntax::Delimited(separator), Some(check))
            }
        };
        let mut facts = Self { syntax, header, summary: Summary::default(), has_columns: false };
        if input.is_empty() {
            return Some(facts);
        }
        let (rows, mut depths) = (take_number(input)?, Vec::new());
        for index in 0..take_number(input)? {
            let (mut parent, mut name) = (None, Some(Vec::new()));
            if syntax == Syntax::Json {
                let distance = take_number(input)?;
                parent = Some(index.checked_sub(distance)? as u32).filter(|_| distance > 0);
                name = match take_number(input)?.checked_sub(1) {
                    Some(len) => Some(str::from_utf8(take_bytes(input, len)?).ok()?.into()),
                    None => parent.map(|_| None)?,
                };
            }
            let depth = parent.map_or(1, |parent| depths[parent as usize] + 1);
            depths.push(Some(depth).filter(|&depth| depth <= MAX_DEPTH)?);
            let kinds = Kinds(take_number(input)? as u16 | 1 << Kind::Binary as u16) & Kinds::ALL;
            let values = rows.wrapping_sub(unzigzag(take_number(input)?) as u64);
            let stats = Stats { kinds, values, range: None };
            facts.summary.columns.push(Column { parent, name, stats });
        }
        for Column { stats, .. } in &mut facts.summary.columns {
            if !input.is_empty() {
                stats.range = read_range(input, stats.kinds.first())?;
            }
        }
        (facts.summary.rows, facts.has_columns) = (rows, true);
        input.is_empty().then_some(facts)
    }
}

fn write_range(range: Option<&Range>, bytes: &mut Vec<u8>) {
    match range {
        // No number is left to tell of the whole range of `i64`.
        None | Some(Range::Keys([i64::MIN, i64::MAX])) => bytes.push(0),
        Some(Range::Keys([least, greatest])) => {
            leb128::push(bytes, greatest.abs_diff(*least) + 1);
            leb128::push(bytes, zigzag(*least));
        }
        Some(Range::Texts(texts)) => {
            for text in texts {
                bytes.push(text.len() as u8 + 1);
                bytes.extend(text);
            }
        }
    }
}

fn read_range(input: &mut &[u8], kind: Kind) -> Option<Option<Range>> {
    let Some(first) = take_number(input)?.checked_sub(1) else { return Some(None) };
    if Kinds::FIXED_WIDTH.has(kind) {
        let least = unzigzag(take_number(input)?);
        return Some(Some(Range::Keys([least, least.checked_add_unsigned(first)?])));
    }
    let least = take_bytes(input, first)?;
    let greatest = take_number(input)?.checked_sub(1).and_then(|len| take_bytes(input, len))?;
    let is_valid = kind == Kind::String && least.len().max(greatest.len()) <= MAX_BOUND_LEN;
    is_valid.then(|| Some(Range::Texts([least.into(), greatest.into()])))
}

fn take_bytes<'a>(input: &mut &'a [u8], len: u64) -> Option<&'a [u8]> {
    input.split_off(..usize::try_from(len).ok()?)
}
