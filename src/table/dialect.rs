//! Guesses from the start of a file how its table is written. None of this is part of the format.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::cell::Syntax;
use super::delimited::{Row, Separator, without_mark};
use super::kinds::{self, Kinds};

/// Those that the column model cuts at.
pub const USUAL_SEPARATORS: &[u8] = b",\t;|";
const RARE_SEPARATORS: &[u8] = b"\x01\x1F^~ :";
/// The guess rests on so many rows.
pub const SAMPLE_ROWS: usize = 64;
/// Lines before the table, apart from comments and empty ones.
const MAX_TITLES: usize = 40;
/// A quote that is still open after so many bytes is an ordinary character.
const LONGEST_QUOTED: usize = 16 << 20;

/// What the caller knows better.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    pub header: Option<bool>,
    pub separator: Option<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Dialect {
    /// `None` for JSON lines.
    pub separator: Option<Separator>,
    /// All different: a name that came before is followed by a zero byte and a count.
    pub names: Vec<Vec<u8>>,
    /// The bytes of titles and header at the start of the file.
    pub preamble: usize,
    /// The cells of each of those lines.
    pub leading: Vec<Vec<Vec<u8>>>,
    /// Those of them that are left out wherever they come again.
    pub repeated: Vec<Vec<Vec<u8>>>,
}

impl Dialect {
    pub fn syntax(&self) -> Syntax {
        self.separator.map_or(Syntax::Json, |separator| Syntax::Delimited(separator.byte))
    }

    /// The length of the rows that start `text` and that no further text could change.
    pub fn whole_rows(&self, text: &[u8]) -> usize {
        let Some(separator) = self.separator else {
            return memchr::memrchr(b'\n', text).map_or(0, |end| end + 1);
        };
        // A line feed may yet follow a carriage return.
        let lines = text.strip_suffix(b"\r").unwrap_or(text);
        let text = &text[..memchr::memrchr2(b'\n', b'\r', lines).map_or(0, |end| end + 1)];
        let first_quote = memchr::memchr(b'"', text).unwrap_or(text.len());
        let mut start =
            memchr::memrchr2(b'\n', b'\r', &text[..first_quote]).map_or(0, |end| end + 1);
        let mut row = Row::default();
        while start < text.len() {
            row.read(text, start, separator);
            if row.is_open && text.len() - start <= LONGEST_QUOTED {
                break;
            }
            start = row.end;
        }
        start
    }

    /// `None` if the text, which is whole rows, does not start a table.
    pub fn guess(text: &[u8], hints: Hints) -> Option<Self> {
        let body = without_mark(text).trim_ascii_start();
        if hints.separator.is_none() && (body.is_empty() || is_json(body)) {
            return Some(Self::default());
        }
        if let Some(separator) = hints.separator {
            let sample = Sample::best_of(text, separator);
            return Some(sample.dialect(sample.find_table().unwrap_or_default(), hints));
        }
        let is_document = body.starts_with(b"{") || body.starts_with(b"[");
        if is_document || body[..body.len().min(1 << 12)].contains(&0) {
            return None;
        }
        if let Some(dialect) = Self::of_first_line(text, hints) {
            let sample = Sample::new(text, dialect.separator?);
            if 2 * sample.fits(0, dialect.names.len()) > sample.rows.len() {
                return Some(dialect);
            }
        }
        let tables = |separators: &'static [u8]| {
            let samples = separators.iter().map(|&separator| Sample::best_of(text, separator));
            samples.filter_map(|sample| Some((sample.find_table()?, sample)))
        };
        let is_likely = |(table, sample): &(Table, Sample)| sample.is_likely(*table);
        let merit = |(table, sample): &(Table, Sample)| {
            // A comma is the likeliest to stand inside a cell, as in a decimal.
            (table.fits, (table.columns - 1) * if sample.separator.byte == b',' { 2 } else { 5 })
        };
        let whole_lines = (Table::default(), Sample::new(text, Separator::new(b'\n')));
        let (table, sample) = match tables(USUAL_SEPARATORS).filter(is_likely).max_by_key(merit) {
            Some(found) => found,
            None if whole_lines.1.has_column_of_values(1, 1) => whole_lines,
            None => {
                tables(RARE_SEPARATORS).find(is_likely).or(hints.header.map(|_| whole_lines))?
            }
        };
        Some(sample.dialect(table, hints))
    }

    /// The dialect, if the first line leaves no doubt of it so long as most rows agree.
    pub fn of_first_line(text: &[u8], hints: Hints) -> Option<Self> {
        let rows = USUAL_SEPARATORS.iter().map(|&byte| {
            let mut row = Row::default();
            row.read(text, 0, Separator::new(byte));
            (byte, row)
        });
        let [(byte, row)] = &rows.filter(|(_, row)| row.cells.len() > 1).collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let (cells, line) = (row.texts(text), without_mark(&text[..row.end]));
        let is_doubtful = row.is_open
            || matches!(line, [b'#' | b'{' | b'[', ..])
            || line.contains(&0)
            || is_padded_title(&cells)
            || is_punctuated(line, *byte)
            || splits_a_time(line)
            || hints.separator.is_some_and(|given| given != *byte);
        let has_header =
            hints.header.or_else(|| is_plainly_header(&cells)).filter(|_| !is_doubtful)?;
        let preamble = if has_header { row.end } else { 0 };
        let columns = cells.len();
        Some(Self::new(
            Separator::new(*byte),
            columns,
            has_header.then_some(cells),
            (vec![], preamble),
        ))
    }

    pub fn new(
        separator: Separator,
        columns: usize,
        header: Option<Vec<Vec<u8>>>,
        (mut leading, preamble): (Vec<Vec<Vec<u8>>>, usize),
    ) -> Self {
        let numbered = || (0..columns).map(|column| format!("f{column}").into_bytes()).collect();
        let mut counts = FxHashMap::<_, usize>::default();
        let names = header.clone().unwrap_or_else(numbered).into_iter().map(|name| {
            let name = String::from_utf8_lossy(&name).replace('\0', "\u{FFFD}");
            match *counts.entry(name.clone()).and_modify(|count| *count += 1).or_default() {
                0 => name.into_bytes(),
                count => format!("{name}\0{count}").into_bytes(),
            }
        });
        let names = names.collect();
        leading.extend(header);
        // A header of numbers could as well be a row.
        let repeated = leading.iter().filter(|cells| cells.iter().any(|cell| is_word(cell)));
        let repeated = repeated.cloned().collect();
        Self { separator: Some(separator), names, preamble, leading, repeated }
    }
}

/// The first line is an object, or most are.
fn is_json(text: &[u8]) -> bool {
    let lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let lines = lines.filter(|line| !matches!(line, [] | [b'#', ..])).take(SAMPLE_ROWS);
    let objects: Vec<_> = lines.map(|line| matches!(line, [b'{', .., b'}'])).collect();
    objects.first() == Some(&true) || 2 * objects.iter().filter(|&&is| is).count() > objects.len()
}

fn is_word(cell: &[u8]) -> bool {
    !kinds::is_null(cell) && !kinds::is_value(cell)
}

/// Whether a row names its columns, if it tells that by itself.
fn is_plainly_header(cells: &[Vec<u8>]) -> Option<bool> {
    let mut names: Vec<_> = cells.iter().filter(|cell| !cell.is_empty()).collect();
    let count = names.len();
    names.sort_unstable();
    names.dedup();
    if kinds::is_value(cells.first()?) {
        return Some(false);
    }
    // pandas leaves the first name empty.
    let is_full = names.len() == count && !cells[1..].iter().any(Vec::is_empty);
    (is_full && count > 0 && names.iter().all(|name| is_word(name))).then_some(true)
}

/// A spreadsheet fills a title's line with separators.
fn is_padded_title(cells: &[Vec<u8>]) -> bool {
    cells.len() > 2 && cells[1..].iter().all(Vec::is_empty) && !kinds::is_value(&cells[0])
}

/// Whether a space follows most of the separators, as in prose.
fn is_punctuated(text: &[u8], separator: u8) -> bool {
    let spaces = memchr::memchr_iter(separator, text).map(|at| text.get(at + 1) == Some(&b' '));
    b",;:".contains(&separator) && spaces.map(|is| if is { 1 } else { -1 }).sum::<isize>() > 0
}

/// Whether the first comma is that of a time with milliseconds, as in many logs.
fn splits_a_time(line: &[u8]) -> bool {
    let (before, after) = line.split_at(memchr::memchr(b',', line).unwrap_or(0));
    matches!(before, [.., b':', _, _, b':', b'0'..=b'5', b'0'..=b'9'])
        && matches!(after, [b',', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b' ' | b']', ..])
}

/// Where the table starts among a sample's rows, and how many of those from there on fit it.
#[derive(Clone, Copy)]
struct Table {
    start: usize,
    columns: usize,
    fits: usize,
}

impl Default for Table {
    fn default() -> Self {
        Self { start: 0, columns: 1, fits: 0 }
    }
}

/// The first rows under one separator, without comments and empty lines.
struct Sample<'a> {
    text: &'a [u8],
    separator: Separator,
    /// Each with its start, as the comments are.
    rows: Vec<(usize, Row)>,
    comments: Vec<(usize, Row)>,
}

impl<'a> Sample<'a> {
    fn new(text: &'a [u8], separator: Separator) -> Self {
        let (mut rows, mut comments, mut start) = (Vec::new(), Vec::new(), 0);
        while start < text.len() && rows.len() < SAMPLE_ROWS {
            let mut row = Row::default();
            row.read(text, start, separator);
            let start = std::mem::replace(&mut start, row.end);
            match row.is_comment(text) {
                true => comments.push((start, row)),
                false => rows.extend((!row.is_blank(text)).then_some((start, row))),
            }
        }
        // They are rows after all, such as of colours, if there are hardly any others.
        if rows.len() <= 1 && comments.len() > 1 && comments[0].0 >= rows.first().map_or(0, |r| r.0)
        {
            rows.extend(comments.drain(..).take(SAMPLE_ROWS));
        }
        Self { text, separator, rows, comments }
    }

    /// Spaces may align columns.
    fn best_of(text: &'a [u8], byte: u8) -> Self {
        let plain = Self::new(text, Separator::new(byte));
        let has_gaps =
            plain.rows.iter().any(|(_, row)| row.cells.iter().any(|cell| cell.is_empty()));
        let fits = |sample: &Self| sample.find_table().map(|table| table.fits);
        let aligned =
            (byte == b' ' && has_gaps).then(|| Self::new(text, Separator { byte, aligns: true }));
        aligned.filter(|aligned| fits(aligned) >= fits(&plain)).unwrap_or(plain)
    }

    fn cells(&self, row: usize) -> Vec<Vec<u8>> {
        self.rows.get(row).map(|(_, row)| row.texts(self.text)).unwrap_or_default()
    }

    fn fits(&self, start: usize, columns: usize) -> usize {
        self.rows[start..].iter().filter(|(_, row)| row.cells.len() == columns).count()
    }

    /// The table of several columns that has the most rows.
    fn find_table(&self) -> Option<Table> {
        let tables = self.rows.iter().enumerate().take(MAX_TITLES + 1).map(|(start, (_, row))| {
            Table { start, columns: row.cells.len(), fits: self.fits(start, row.cells.len()) }
        });
        tables.filter(|table| table.columns > 1).min_by_key(|table| Reverse(table.fits))
    }

    fn is_likely(&self, Table { start, columns, fits }: Table) -> bool {
        let (rows, byte) = (&self.rows[start..], self.separator.byte);
        let text = &self.text[rows[0].0..rows[rows.len() - 1].1.end];
        let is_rare = !USUAL_SEPARATORS.contains(&byte);
        let has_header = is_plainly_header(&self.cells(start)) == Some(true);
        let has_values = self.has_column_of_values(start + 1, columns);
        let percent = match is_rare || is_punctuated(text, byte) {
            _ if has_header && has_values => 40,
            true => 90,
            false => 50,
        };
        // Words are set apart by spaces and colons in any text.
        let is_mostly_values = || {
            let cells: Vec<_> = (start..self.rows.len()).flat_map(|row| self.cells(row)).collect();
            3 * cells.iter().filter(|cell| is_word(cell)).count() < cells.len()
        };
        100 * fits >= percent * rows.len()
            && (has_values || 2 * fits > start + usize::from(percent == 90) * 4)
            && !(byte == b',' && splits_a_time(&text[..rows[0].1.end - rows[0].0]))
            && (!b" :".contains(&byte) || (has_header && has_values) || is_mostly_values())
    }

    /// For each column, the kinds of fixed width that its cells have from this row on, if any.
    fn kinds(&self, start: usize, columns: usize) -> Vec<Option<Kinds>> {
        let (mut all, header) = (vec![None; columns], self.cells(start.wrapping_sub(1)));
        let rows = (start..self.rows.len()).map(|row| self.cells(row));
        for cells in rows.filter(|cells| cells.len() == columns && *cells != header) {
            for (kinds, cell) in all.iter_mut().zip(&cells).filter(|c| !kinds::is_null(c.1)) {
                let kinds = kinds.get_or_insert(Kinds::FIXED_WIDTH);
                kinds
                    .iter()
                    .filter(|kind| kind.parse(cell).is_none())
                    .for_each(|k| kinds.remove(k));
            }
        }
        all.into_iter().map(|kinds| kinds.filter(|kinds| kinds.0 != 0)).collect()
    }

    fn has_column_of_values(&self, start: usize, columns: usize) -> bool {
        self.kinds(start, columns).iter().any(Option::is_some)
    }

    /// A word above values makes a header, and so do numbers that count up, such as years.
    fn is_header(&self, row: usize) -> bool {
        let cells = self.cells(row);
        is_plainly_header(&cells).unwrap_or_else(|| {
            let below = self.kinds(row + 1, cells.len());
            let numbers: Vec<_> =
                cells.iter().filter_map(|c| kinds::Kind::Integer.parse(c)).collect();
            let counts_up = numbers.is_sorted_by(|a, b| a.checked_add(1) == Some(*b));
            cells.iter().zip(&below).any(|(cell, kinds)| kinds.is_some() && is_word(cell))
                || (numbers.len() > 2 && counts_up && (numbers[0] >= 1000 || cells[0].is_empty()))
                || (below.iter().all(Option::is_none) && !cells.iter().any(|c| kinds::is_value(c)))
        })
    }

    fn is_punctuated(&self, row: usize) -> bool {
        let line = self.rows.get(row).map(|(start, row)| &self.text[*start..row.end]);
        line.is_some_and(|line| is_punctuated(line, self.separator.byte))
    }

    /// Whether a row of several cells is a title all the same.
    fn is_title(&self, row: usize) -> bool {
        is_padded_title(&self.cells(row))
            || (self.is_punctuated(row) && !self.is_punctuated(self.rows.len() - 1))
    }

    fn dialect(&self, Table { mut start, mut columns, .. }: Table, hints: Hints) -> Dialect {
        let after_titles = (start..self.rows.len()).find(|&row| !self.is_title(row));
        let is_above_values = |row| self.has_column_of_values(row + 1, columns);
        let is_padded = is_padded_title(&self.cells(start));
        let header =
            after_titles.filter(|&row| self.is_header(row) && (is_padded || is_above_values(row)));
        start = header.unwrap_or(start);
        let (mut has_header, mut lacks_name) = (self.is_header(start), false);
        // Rows that do not fit are never taken for titles: they are reported.
        let is_misfit = |row: usize| self.rows[row].1.cells.len() > 1 && !self.is_title(row);
        if !has_header && start > 0 && is_misfit(start - 1) {
            let fitting = start;
            start = (0..start).rev().take_while(|&row| is_misfit(row)).last().unwrap_or(start);
            has_header = is_plainly_header(&self.cells(start)) == Some(true);
            // R names no column of row names, and some programs end each row with a separator.
            lacks_name = start + 1 == fitting && self.cells(start).len() + 1 == columns;
        }
        let mut preamble = self.rows.get(start).map_or(self.text.len(), |row| row.0);
        let mut comments = &self.comments[..self.comments.partition_point(|row| row.0 < preamble)];
        let last_comment = comments.last().map(|(_, row)| row.texts(self.text)).unwrap_or_default();
        let ends_with_names = start == 0
            && columns > 1
            && last_comment.len() == columns
            && last_comment.iter().all(|cell| is_word(cell));
        let header = if ends_with_names && !has_header && hints.header != Some(false) {
            comments.split_off_last();
            Some(last_comment)
        } else if hints.header.unwrap_or(has_header) && start < self.rows.len() {
            let mut header = self.cells(start);
            if lacks_name {
                let is_trailing = self.cells(start + 1).last().is_some_and(Vec::is_empty);
                header.insert(if is_trailing { header.len() } else { 0 }, Vec::new());
            }
            (preamble, columns) = (self.rows[start].1.end, header.len());
            Some(header)
        } else {
            None
        };
        let fitting = comments.iter().filter(|(_, row)| row.cells.len() == columns);
        let comments = fitting.map(|(_, row)| row.texts(self.text));
        let titles = comments.chain((0..start).map(|row| self.cells(row))).collect();
        Dialect::new(self.separator, columns, header, (titles, preamble))
    }
}
