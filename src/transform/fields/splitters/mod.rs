//! Picks a splitter from the next few lines, and picks again when they stop fitting. So a tar of
//! tables and logs is cut as each of its files would be.

mod document;
mod json;
mod paths;
mod reads;
mod separators;
mod sharing;
mod table;

use std::ops::Range;

use self::document::Document;
use self::json::Json;
use self::reads::Fastq;
use self::table::{Row, Shape, Table};
use super::cutter::{Cutter, Key};
use super::layout::RecordKind;
use crate::base::cancel::{Cancel, Cancelled};

/// A splitter is picked from this many lines, or from fewer that fill this many bytes.
const WINDOW_LINES: usize = 32;
const WINDOW_BYTES: usize = 1 << 16;
/// A splitter keeps at least this many rows, so that no line is looked at more than a few times.
const MIN_ROWS: usize = 8;
/// Every line fits a log, so the choice of one is renewed after a number of rows that doubles
/// up to this.
const MAX_LOG_ROWS: usize = 2048;

/// A longer line of JSON is no row, but has rows.
const MAX_JSON_LINE: usize = 1 << 20;

const LOG: Key = Key(b'L' as u64);

enum Splitter {
    Table(Table),
    Json(Json),
    Document(Document),
    Log,
    Fastq(Fastq),
    Sam(Row),
    Vcf(Row),
}

impl Splitter {
    fn detect(cutter: &Cutter, start: usize) -> Self {
        let text = cutter.text;
        let is_document = document::is_document(cutter, start);
        let ahead = &text[start..text.len().min(start + MAX_JSON_LINE)];
        if is_document && memchr::memchr(cutter.line_feed, ahead.trim_ascii_end()).is_none() {
            return Self::Document(Document::new());
        }
        let lines = window(cutter, start);
        let most_are = |is_one: &mut dyn FnMut(&Range<usize>) -> bool| {
            2 * lines.iter().filter(|line| is_one(line)).count() > lines.len()
        };
        let (mut fastq, mut row) = (Fastq::default(), Row::default());
        let has_tabs = most_are(&mut |line| text[line.clone()].contains(&b'\t'));
        let mut has_tabs_as = |is_kind: fn(&[u8], &Row) -> bool| {
            has_tabs
                && most_are(&mut |line| {
                    row.read(cutter, line.start, b'\t', false);
                    is_kind(text, &row)
                })
        };
        if lines.iter().any(|line| fastq.read(cutter, line.start)) {
            Self::Fastq(fastq)
        } else if most_are(&mut |line| json::is_json(text[line.clone()].trim_ascii_start())) {
            Self::Json(Json::default())
        } else if is_document {
            Self::Document(Document::new())
        } else if has_tabs_as(reads::is_sam) {
            Self::Sam(row)
        } else if has_tabs_as(reads::is_vcf) {
            Self::Vcf(row)
        } else {
            Shape::detect(cutter, &lines).map_or(Self::Log, |shape| Self::Table(Table::new(shape)))
        }
    }

    fn kind(&self) -> RecordKind {
        match self {
            Self::Table(_) => RecordKind::Table,
            Self::Json(_) | Self::Document(_) => RecordKind::Json,
            Self::Log => RecordKind::Log,
            Self::Fastq(_) => RecordKind::Fastq,
            Self::Sam(_) => RecordKind::Sam,
            Self::Vcf(_) => RecordKind::Vcf,
        }
    }

    fn has_ended(&self) -> bool {
        matches!(self, Self::Table(Table { has_ended: true, .. }))
            || matches!(self, Self::Document(Document { has_ended: true, .. }))
    }

    /// Cuts the row at `start` unless it does not fit, and perhaps more that start before `end`.
    /// Tells how many.
    #[inline(always)]
    fn cut(&mut self, cutter: &mut Cutter, start: usize, end: usize) -> usize {
        let mut with_tabs =
            |row: &mut Row, fits: fn(&[u8], &Row) -> bool, cut: fn(&mut Cutter, &Row)| {
                row.read(cutter, start, b'\t', false);
                fits(cutter.text, row).then(|| cut(cutter, row)).is_some()
            };
        let fits = match self {
            Self::Sam(row) => with_tabs(row, reads::is_sam, reads::cut_sam),
            Self::Vcf(row) => with_tabs(row, reads::is_vcf, reads::cut_vcf),
            Self::Table(table) => return table.cut(cutter, start, end),
            Self::Json(json) => json.cut(cutter, start),
            Self::Document(document) => document.cut(cutter, start),
            Self::Fastq(fastq) => fastq.cut(cutter, start),
            Self::Log => {
                let (line, next) = cutter.line(start);
                // A block starts and ends in the middle of a line, and a tar's header has zeros.
                let fits = start > 0 && next > line.end && cutter.text[start] != 0;
                if fits && !cutter.retrace(next) {
                    cutter.template(LOG, line, true, &String::new);
                    cutter.end_row(next);
                }
                fits
            }
        };
        fits.into()
    }
}

/// Whether a line of a header or a comment starts `text`.
#[inline(always)]
fn is_comment(text: &[u8]) -> bool {
    matches!(text, [b'#', ..] | [b'@', _, _, b'\t', ..])
}

/// The next lines that are neither empty nor comments.
fn window(cutter: &Cutter, start: usize) -> Vec<Range<usize>> {
    let (mut lines, mut next, mut bytes) = (Vec::new(), start, 0);
    for _ in 0..4 * WINDOW_LINES {
        if lines.len() == WINDOW_LINES || (bytes > WINDOW_BYTES && lines.len() >= MIN_ROWS) {
            break;
        }
        let line;
        (line, next) = cutter.line(next);
        if !line.is_empty() && !is_comment(&cutter.text[line.clone()]) {
            bytes += line.len();
            lines.push(line);
        }
    }
    lines
}

/// Cuts the rows that start before `end`, and adds their bytes to the tally of their kind.
pub fn cut_rows(
    cutter: &mut Cutter,
    end: usize,
    tally: &mut [usize; RecordKind::ALL.len()],
    cancel: &Cancel,
) -> Result<(), Cancelled> {
    let mut log_rows = MIN_ROWS;
    while let Some(first) = cutter.next_row().filter(|&start| start < end) {
        let mut splitter = Splitter::detect(cutter, first);
        let is_log = splitter.kind() == RecordKind::Log;
        let is_header = is_log && is_comment(&cutter.text[first..]);
        cutter.has_documents |= matches!(splitter, Splitter::Document(_));
        log_rows = MAX_LOG_ROWS.min(if is_log { 2 * log_rows } else { log_rows });
        // The strain rises with each line that does not fit, and falls with each row that does.
        let (mut rows, mut strain) = (0, 0usize);
        while rows < log_rows || !is_log {
            let Some(start) = cutter.next_row().filter(|&start| start < end) else { break };
            cancel.check()?;
            // A long header passes for a log, and the rows that follow it would too.
            if is_header && !is_comment(&cutter.text[start..]) {
                log_rows = MIN_ROWS;
                break;
            }
            let links = cutter.links.len();
            if let cut @ 1.. = splitter.cut(cutter, start, end) {
                // What is no log has a new template on every line.
                let is_novel = is_log && cutter.links.len() > links;
                strain = if is_novel { strain + 1 } else { strain.saturating_sub(cut) };
                rows += cut;
                if strain > WINDOW_LINES {
                    break;
                }
                continue;
            }
            strain += 1;
            let starts_file = cutter.text[start] == 0;
            if rows >= MIN_ROWS && (starts_file || strain > MIN_ROWS || splitter.has_ended()) {
                // A few lines of a log may have passed for something else.
                if starts_file || rows > 2 * WINDOW_LINES {
                    log_rows = MIN_ROWS;
                }
                break;
            }
            cutter.whole_line(start);
            rows += 1;
        }
        tally[splitter.kind() as usize] += cutter.next_row().unwrap_or(end).max(first) - first;
    }
    Ok(())
}
