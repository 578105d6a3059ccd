//! Delimited tables.

use std::ops::Range;

use super::super::cutter::{Cutter, Key};
use super::super::notation::time::Time;
use super::super::recent::Extent;
use super::super::scan::{Finder, find};
use super::super::tokens::after_quotes;
use super::separators::{USUAL, is_punctuation, leaves_plain_cells, regular_bytes};
use super::sharing::{self, Outline, Pair};

/// Columns are compared in so many pairs of rows, or in fewer if they are long.
const PAIRS: std::ops::RangeInclusive<usize> = 3..=16;
/// Rows with more cells are not cut.
const MAX_CELLS: usize = 1 << 16;
/// A first row of data with more cells is cut like the others.
const MOST_SPELLED_CELLS: usize = 100;
/// Fewer numbers than this in a row of data could pass for titles by chance.
const MIN_NUMBERED_TITLES: usize = 8;

/// One row's cells.
#[derive(Default)]
pub struct Row {
    pub cells: Vec<Range<usize>>,
    /// Where the next row starts.
    pub end: usize,
    /// Whether each space ends a cell, as other delimiters do.
    counts_spaces: bool,
}

impl Row {
    /// Reads the row at `start`. A cell keeps its quotes; as a rule, a run of spaces is one delimiter.
    #[inline(always)]
    pub fn read(&mut self, cutter: &Cutter, mut start: usize, delimiter: u8, has_quotes: bool) {
        let (text, line_feed) = (cutter.text, cutter.line_feed);
        self.cells.clear();
        let wanted = [[delimiter; 2], [line_feed; 2]];
        let mut ends = Finder::new(text, start, wanted);
        loop {
            while delimiter == b' ' && !self.counts_spaces && text.get(start) == Some(&b' ') {
                start = ends.next() + 1;
            }
            if has_quotes && text.get(start) == Some(&b'"') {
                ends = Finder::new(text, after_quotes(text, start, delimiter), wanted);
            }
            let mut end = ends.next();
            if self.cells.len() == MAX_CELLS {
                end = find(text, end, [[line_feed; 2]]);
            }
            if text.get(end).is_none_or(|&byte| byte == line_feed) {
                self.cells.push(start..cutter.before_return(start, end));
                return self.end = text.len().min(end + 1);
            }
            self.cells.push(start..end);
            start = end + 1;
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub delimiter: u8,
    pub columns: usize,
    counts_spaces: bool,
}

impl Shape {
    /// The shape that most of the rows at these starts have, if any.
    pub fn detect(cutter: &Cutter, lines: &[Range<usize>]) -> Option<Self> {
        let by = |delimiter| Self::by_delimiter(cutter, lines, (delimiter, false));
        // A comma is likely to stand inside a cell, as in a decimal, and a sign such as `$` is too.
        let weight = |shape: &Self| match shape.delimiter {
            b',' => 2 * (shape.columns - 1),
            b';' | b'|' | ..b' ' => 5 * (shape.columns - 1),
            _ => shape.columns - 1,
        };
        let (text, regular) = (cutter.text, regular_bytes(cutter.text, lines));
        let clear = regular.iter().filter(|&&byte| !is_punctuation(byte)).chain(USUAL);
        let aligned = || {
            let all = &text[lines.first()?.start..lines.last()?.end];
            memchr::memchr3(b'[', b'=', b':', all).is_none().then(|| by(b' '))?
        };
        let punctuated = || {
            let is_plain = |&&byte: &&u8| {
                let mut some = lines.iter().skip(1).step_by(lines.len() / 4 + 1);
                is_punctuation(byte) && some.all(|at| leaves_plain_cells(&text[at.clone()], byte))
            };
            let with_empty_cells = || Self::by_delimiter(cutter, lines, (b' ', true));
            let by = |&byte| by(byte).or_else(|| (byte == b' ').then(with_empty_cells)?);
            regular.iter().filter(is_plain).filter_map(by).max_by_key(weight)
        };
        clear.filter_map(|&byte| by(byte)).max_by_key(weight).or_else(aligned).or_else(punctuated)
    }

    fn by_delimiter(
        cutter: &Cutter,
        lines: &[Range<usize>],
        (delimiter, counts_spaces): (u8, bool),
    ) -> Option<Self> {
        let text = &cutter.text[lines.first()?.start..lines.last()?.end];
        memchr::memchr_iter(delimiter, text).nth(lines.len() / 2)?;
        let each_row = |visit: &mut dyn FnMut(&Row)| {
            let mut row = Row { counts_spaces, ..Row::default() };
            for line in lines {
                if line.start >= row.end {
                    row.read(cutter, line.start, delimiter, true);
                    visit(&row);
                }
            }
        };
        let (mut counts, mut messages) = (Vec::with_capacity(lines.len()), 0);
        each_row(&mut |row| {
            // A mark that only ends a line divides nothing.
            let only_ends = row.cells.len() == 2 && row.cells[1].is_empty();
            counts.push(row.cells.len() - usize::from(only_ends));
        });
        counts.sort_unstable();
        let usual = counts.chunk_by(|a, b| a == b).max_by_key(|run| run.len())?;
        let (columns, share) = (usual[0], 100 * usual.len() / counts.len());
        // The more columns, the less can an agreement be chance.
        let needed = if is_punctuation(delimiter) || columns < 4 { 85 } else { 40 };
        // One sign in each line is more often a part of it, as in an address.
        let least = if b"@#$%&*?!\\".contains(&delimiter) { 3 } else { 2 };
        if columns < least || share < needed {
            return None;
        }
        if delimiter != b'\t' {
            each_row(&mut |row| messages += usize::from(is_message(cutter.text, row)));
        }
        (2 * messages < counts.len()).then_some(Self { delimiter, columns, counts_spaces })
    }

    fn row(self) -> Row {
        Row { counts_spaces: self.counts_spaces, ..Row::default() }
    }

    /// Whether a row of `cells` cells is one of this table's, though perhaps a ragged one.
    pub fn admits(self, cells: usize) -> bool {
        cells > 1 && 2 * cells >= self.columns && cells <= 2 * self.columns
    }
}

/// Whether the delimiters of a row are only the punctuation of a log's line.
fn is_message(text: &[u8], row: &Row) -> bool {
    let mut cells = row.cells.iter().map(|cell| &text[cell.clone()]);
    has_words_after_a_time(&text[row.cells[0].clone()])
        || splits_a_time(text, row)
        || cells.any(leaves_a_bracket_open)
}

fn leaves_a_bracket_open(cell: &[u8]) -> bool {
    let step = |byte: &u8| {
        i32::from(matches!(byte, b'(' | b'[' | b'{'))
            - i32::from(matches!(byte, b')' | b']' | b'}'))
    };
    !cell.starts_with(b"\"") && cell.iter().map(step).sum::<i32>() > 0
}

fn has_words_after_a_time(cell: &[u8]) -> bool {
    let is_clock = |at: usize| Time::measure(&cell[at..]).is_some_and(|(time, _)| time.has_seconds);
    let clock = (0..cell.len().min(48)).find(|&at| cell[at].is_ascii_digit() && is_clock(at));
    clock.is_some_and(|at| memchr::memchr_iter(b' ', &cell[at..]).nth(2).is_some())
        && cell[0] != b'"'
}

/// Whether the first delimiter is the decimal comma of a time, as in many logs.
fn splits_a_time(text: &[u8], row: &Row) -> bool {
    let (first, clock_len) = (&row.cells[0], "00:00:00".len());
    first.len() >= clock_len
        && Time::measure(&text[first.end - clock_len..]).is_some_and(|(_, len)| {
            len == clock_len + 4 && matches!(text.get(first.end + 4), Some(b' ' | b']'))
        })
}

pub struct Table {
    shape: Shape,
    key: Key,
    /// The header's cells. `None` before the first row.
    titles: Option<Vec<Range<usize>>>,
    row: Row,
    /// Whether the row that last did not fit starts another table.
    pub has_ended: bool,
}

impl Table {
    pub fn new(shape: Shape) -> Self {
        let key = Key(shape.delimiter.into()).and(shape.columns);
        Self { shape, key, titles: None, row: shape.row(), has_ended: false }
    }

    /// Whether the rows from `start` on agree on another number of columns.
    fn is_over(&mut self, cutter: &Cutter, start: usize) -> bool {
        let (cells, mut next) = (self.row.cells.len(), self.row.end);
        let agree = (0..8).all(|_| {
            self.row.read(cutter, next, self.shape.delimiter, true);
            next = self.row.end;
            self.row.cells.len() == cells
        });
        self.row.read(cutter, start, self.shape.delimiter, true);
        agree
    }

    /// The first row, if it is a header. Without one, a table that has only gained columns keeps
    /// the header that it had.
    fn find_titles(&self, cutter: &mut Cutter, start: usize) -> Vec<Range<usize>> {
        let (text, mut next) = (cutter.text, self.shape.row());
        next.read(cutter, self.row.end, self.shape.delimiter, true);
        let has_only_widened = (1..=self.shape.columns).contains(&cutter.header.len())
            && text.get(cutter.header[0].end) == Some(&self.shape.delimiter)
            && text[start] != 0;
        if is_header(text, &self.row, &next) {
            cutter.header = self.row.cells.clone();
        } else if !has_only_widened {
            cutter.header.clear();
        }
        cutter.header.clone()
    }

    /// Finds the columns that share fields, from rows all over the text after `start`.
    fn find_groups(&self, cutter: &mut Cutter, start: usize) {
        let (text, Shape { delimiter, columns, .. }) = (cutter.text, self.shape);
        if cutter.groups.0 == self.key {
            return;
        }
        let mut row = self.shape.row();
        row.read(cutter, self.row.end, delimiter, true);
        let rows = cutter.hints.block_len / (row.end - self.row.end).max(columns);
        let count = (rows / 48).clamp(*PAIRS.start(), *PAIRS.end());
        let mut pairs = Vec::new();
        // The table may be only a small part of the text.
        for len in [text.len() - start, (text.len() - start).min(64 * (self.row.end - start))] {
            for index in 0..if pairs.len() < count.div_ceil(2) { count } else { 0 } {
                let near = start + len * index / count;
                let ahead = &text[near..near + len / count];
                let Some(end) = memchr::memchr(cutter.line_feed, ahead) else { continue };
                row.end = near + end + 1;
                let pair: Pair = [(); 2].map(|()| {
                    row.read(cutter, row.end, delimiter, true);
                    row.cells.iter().map(|cell| Outline::of(text, cell)).collect()
                });
                pairs.extend(pair.iter().all(|row| row.len() == columns).then_some(pair));
            }
        }
        cutter.groups = (self.key, sharing::groups(&pairs, columns, rows));
    }

    /// Cuts the row at `start` unless it does not fit, and perhaps more that start before `end`.
    /// Tells how many.
    #[inline(always)]
    pub fn cut(&mut self, cutter: &mut Cutter, start: usize, end: usize) -> usize {
        let known = match self.titles {
            None => 0,
            _ if cutter.has_plain_row() => cutter.follow(self.shape.delimiter, end),
            _ => cutter.retrace(cutter.line(start).1).into(),
        };
        if known > 0 { known } else { self.cut_cell_by_cell(cutter, start).into() }
    }

    #[inline(never)]
    fn cut_cell_by_cell(&mut self, cutter: &mut Cutter, start: usize) -> bool {
        let text = cutter.text;
        self.row.read(cutter, start, self.shape.delimiter, true);
        let cells = self.row.cells.len();
        if cells != self.shape.columns {
            self.has_ended = self.is_over(cutter, start);
            if self.has_ended || !self.shape.admits(cells) {
                return false;
            }
        }
        if self.titles.is_none() {
            cutter.set_plain_row(std::iter::empty());
            self.titles = Some(self.find_titles(cutter, start));
            self.find_groups(cutter, start);
            // It may be the header, or the stump of a row. But a long row is too much to spell.
            let is_data = cutter.is_sample || cutter.header.is_empty();
            if !(is_data && cells == self.shape.columns && cells > MOST_SPELLED_CELLS) {
                cutter.whole_line(start);
                return true;
            }
        }
        let titles = self.titles.as_deref().unwrap_or_default();
        let groups = std::mem::take(&mut cutter.groups.1);
        // The cells beyond a row's usual end go with its last.
        let group = |column: usize| groups[column.min(groups.len() - 1)];
        let key =
            |column| group(column).map_or(self.key.and(column), |g| self.key.and(!(g as usize)));
        let Shape { delimiter, counts_spaces, .. } = self.shape;
        let align = delimiter == b' ' && !counts_spaces;
        // No literal tells where a group ends.
        let has_groups = groups.iter().any(Option::is_some);
        let extent = if has_groups { Extent::Unknown } else { Extent::Cell { delimiter, align } };
        for (column, cell) in self.row.cells.iter().enumerate() {
            let name = || {
                let name = match titles.get(column).filter(|title| !title.is_empty()) {
                    Some(title) => title_of(&text[title.clone()]),
                    None => format!("column {}", column + 1),
                };
                let alike = || groups.iter().filter(|&&other| other == group(column)).count();
                if group(column).is_some() {
                    format!("{name} and {} more", alike() - 1)
                } else {
                    name
                }
            };
            cutter.phrase(key(column), extent, cell.clone(), &name);
        }
        if cells == self.shape.columns && !align {
            // In a plain row, one delimiter parts values that have no template.
            cutter.set_plain_row((0..cells).map(key));
        }
        cutter.groups.1 = groups;
        cutter.end_row(self.row.end);
        true
    }
}

/// Whether `row` is mostly words; or, as in a table with a column for each year or day, its numbers
/// all differ, and either they count up or it has a word above a number of the `next` row.
fn is_header(text: &[u8], row: &Row, next: &Row) -> bool {
    let is_word = |cell: &Range<usize>| {
        let first = text[cell.clone()].iter().find(|byte| byte.is_ascii_alphanumeric());
        first.is_none_or(u8::is_ascii_alphabetic)
    };
    let numbers = row.cells.iter().filter(|cell| !is_word(cell));
    let mut numbers: Vec<_> = numbers.map(|cell| (cell.len(), &text[cell.clone()])).collect();
    if numbers.len() <= row.cells.len() / 8 {
        return true;
    }
    let mut pairs = row.cells.iter().zip(&next.cells);
    let has_sign = numbers.is_sorted()
        || pairs.any(|(cell, below)| !cell.is_empty() && is_word(cell) && !is_word(below));
    numbers.sort_unstable();
    has_sign && numbers.len() >= MIN_NUMBERED_TITLES && numbers.is_sorted_by(|a, b| a < b)
}

fn title_of(cell: &[u8]) -> String {
    let title = cell.rsplit(|&byte| byte == 0).next().unwrap_or(cell);
    String::from_utf8_lossy(title).trim_matches(['"', ' ', '\u{FEFF}']).into()
}
