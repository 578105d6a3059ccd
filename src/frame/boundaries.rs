//! Finds where records end: lines, rows whose quoted cells hold line ends, and FASTQ reads.
//!
//! Nothing here is part of the format. A wrong guess moves the end of a block, and loses no byte.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr, memrchr_iter};

const QUOTE: u8 = b'"';
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
/// So many quotes tell whether a text uses them as a table does.
const SAMPLED_QUOTES: usize = 256;
/// A quote that no other follows within so many bytes was a stray one.
const LONGEST_QUOTED: usize = 4 << 20;
/// The last record's end is first sought among so many bytes.
const TAIL_LEN: usize = 1 << 14;
const LINES_IN_A_READ: u8 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Syntax {
    Lines,
    /// As in RFC 4180: a quote opens a cell only at the cell's start, and is doubled within it.
    #[default]
    Rows,
    Reads,
}

/// Follows a text that comes in pieces. At first it stands between two records.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecordScanner {
    syntax: Syntax,
    is_in_line: bool,
    /// A quote would now be an ordinary character.
    is_in_bare_cell: bool,
    /// Inside quotes, the bytes since the last one.
    quoted_len: Option<usize>,
    /// The line ends that the present read still needs.
    lines_left: u8,
}

/// Where each record of `text` ends. It starts with a record, and its end ends one.
pub fn record_ends(text: &[u8]) -> Vec<usize> {
    let (mut scanner, mut ends) = (RecordScanner::default(), Vec::new());
    let mut add_lines = |span: Range<usize>| {
        ends.extend(memchr_iter(b'\n', &text[span.clone()]).map(|at| span.start + at + 1));
    };
    scanner.choose_syntax(text, true);
    scanner.scan(text, 0, &mut add_lines);
    if let Some(unclosed) = scanner.quoted_len {
        add_lines(text.len() - unclosed..text.len());
    }
    if ends.last().map_or(0, |&end| end) < text.len() {
        ends.push(text.len());
    }
    ends
}

impl RecordScanner {
    pub fn is_in_record(&self) -> bool {
        self.is_in_line || self.quoted_len.is_some() || self.lines_left > 0
    }

    /// Moves past all of `text`, and gives the end of the last record that ends in it.
    pub fn pass(&mut self, text: &[u8]) -> Option<usize> {
        let reach = text.len().saturating_sub(LONGEST_QUOTED + TAIL_LEN);
        let has_quotes = memchr(QUOTE, &text[reach..]).is_some();
        self.choose_syntax(text, has_quotes);
        let tail = text.len().checked_sub(TAIL_LEN).filter(|_| self.quoted_len.is_none());
        let unquoted = || if has_quotes { unquoted_place(text) } else { tail };
        // To visit every quote of a table would take a tenth of level 1's time.
        if self.syntax == Syntax::Rows
            && let Some(start) = unquoted()
        {
            let mut late = Self::default();
            if let Some(end) = late.last_end(text, start) {
                *self = late;
                return Some(end);
            }
        }
        self.last_end(text, 0)
    }

    fn last_end(&mut self, text: &[u8], start: usize) -> Option<usize> {
        let mut end = None;
        self.scan(text, start, |span| {
            end = memrchr(b'\n', &text[span.clone()]).map(|at| span.start + at + 1).or(end);
        });
        end
    }

    fn choose_syntax(&mut self, text: &[u8], may_have_quotes: bool) {
        let has_no_evidence = self.syntax == Syntax::Rows && self.quoted_len.is_none();
        if !self.is_in_record() && starts_with_read(text) {
            self.syntax = Syntax::Reads;
        } else if !self.is_in_record() || has_no_evidence {
            let has_rows = !may_have_quotes || self.has_cells(text);
            self.syntax = if has_rows { Syntax::Rows } else { Syntax::Lines };
        }
    }

    /// Visits, in order, the spans from `start` on in which every line feed ends a record.
    fn scan(&mut self, text: &[u8], start: usize, mut visit: impl FnMut(Range<usize>)) {
        match self.syntax {
            Syntax::Lines => visit(start..text.len()),
            Syntax::Rows => self.scan_rows(text, start, visit),
            Syntax::Reads => self.scan_reads(text, visit),
        }
        if let Some(&last) = text.last() {
            self.is_in_line = last != b'\n';
            if self.syntax != Syntax::Rows || last != QUOTE {
                self.is_in_bare_cell = !ends_cell(last);
            }
        }
    }

    fn scan_rows(&mut self, text: &[u8], start: usize, mut visit: impl FnMut(Range<usize>)) {
        // The last quote that opened or closed a cell is just before this.
        let mut from = start;
        for at in memchr_iter(QUOTE, &text[start..]).map(|at| start + at) {
            let is_closing = self.quoted_len.take().is_some();
            if is_closing {
                // Text that goes on after the quotes shows that they held no cell.
                if text.get(at + 1).is_some_and(|&next| next != QUOTE && !ends_cell(next)) {
                    visit(from..at);
                }
            } else if (at == from && at > 0) || self.starts_cell(text, at) {
                visit(from..at);
                self.quoted_len = Some(0);
            } else {
                continue;
            }
            from = at + 1;
        }
        let rest = from..text.len();
        if !text.is_empty() {
            self.is_in_bare_cell = !rest.is_empty();
        }
        self.quoted_len = self.quoted_len.map(|len| len + rest.len());
        self.quoted_len.take_if(|len| *len > LONGEST_QUOTED);
        if self.quoted_len.is_none() {
            visit(rest);
        }
    }

    /// Lines that turn out to be no read stay with the record after them.
    fn scan_reads(&mut self, text: &[u8], mut visit: impl FnMut(Range<usize>)) {
        let mut at = 0;
        while let Some(&first) = text.get(at) {
            let starts_line = at > 0 || !self.is_in_line;
            if starts_line && (self.lines_left == 0 || (self.lines_left == 2 && first != b'+')) {
                self.lines_left = if first == b'@' { LINES_IN_A_READ } else { 1 };
            }
            let Some(len) = memchr(b'\n', &text[at..]) else { return };
            at += len + 1;
            self.lines_left -= 1;
            if self.lines_left == 0 {
                visit(at - 1..at);
            }
        }
    }

    fn starts_cell(&self, text: &[u8], at: usize) -> bool {
        match &text[..at] {
            [] | BYTE_ORDER_MARK => !self.is_in_bare_cell,
            [.., before] => ends_cell(*before),
        }
    }

    /// Whether the first quotes stand as in a table, and not as in prose, logs or JSON.
    fn has_cells(&self, text: &[u8]) -> bool {
        let (mut cells, mut broken_cells, mut stray_quotes) = (0, 0, 0);
        let (mut opened, mut is_doubled) = (None::<usize>, false);
        for at in memchr_iter(QUOTE, text).take(SAMPLED_QUOTES) {
            let next = text.get(at + 1).copied().unwrap_or(b'\n');
            match opened {
                None if self.starts_cell(text, at) => opened = Some(at),
                None => stray_quotes += 1,
                Some(_) if is_doubled || next == QUOTE => is_doubled = !is_doubled,
                Some(start) => {
                    // Quotes around a whole line may as well be speech.
                    let has_neighbour = is_separator(next)
                        || text[..start].last().is_some_and(|&before| is_separator(before));
                    cells += usize::from(ends_cell(next) && has_neighbour);
                    broken_cells += usize::from(!ends_cell(next));
                    opened = None;
                }
            }
        }
        cells += usize::from(opened.is_some_and(|at| at > 0 && is_separator(text[at - 1])));
        broken_cells <= cells && (cells > 0 || stray_quotes == 0)
    }
}

fn ends_cell(byte: u8) -> bool {
    byte < b' ' || b",;|^~".contains(&byte)
}

fn is_separator(byte: u8) -> bool {
    ends_cell(byte) && byte != b'\n' && byte != b'\r'
}

/// A late place that is outside quotes whatever came before it: one after a lone quote that does
/// not start a cell, and so either closes one or is an ordinary character.
fn unquoted_place(text: &[u8]) -> Option<usize> {
    let early = &text[..text.len().checked_sub(TAIL_LEN)?];
    let mut quotes = memrchr_iter(QUOTE, early).take_while(|&at| at > BYTE_ORDER_MARK.len());
    let is_lone = |at: usize| text[at - 1] != QUOTE && text[at + 1] != QUOTE;
    quotes.find(|&at| is_lone(at) && !ends_cell(text[at - 1])).map(|at| at + 1)
}

/// Whether `text` starts as a read does, as far as it goes.
fn starts_with_read(text: &[u8]) -> bool {
    let mut lines = text.splitn(3, |&byte| byte == b'\n');
    let is_base = |byte: &u8| byte.is_ascii_alphanumeric() || b".-*=\r".contains(byte);
    text.starts_with(b"@")
        && lines.next().is_some_and(|name| !name.contains(&QUOTE))
        && lines.next().is_none_or(|bases| bases.iter().all(is_base))
        && lines.next().is_none_or(|rest| rest.first().is_none_or(|&first| first == b'+'))
}
