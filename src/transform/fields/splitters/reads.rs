//! FASTQ, SAM and VCF.

use std::ops::Range;

use super::super::cutter::{Cutter, Key, Role};
use super::super::scan::Finder;
use super::table::Row;

const FASTQ: Key = Key(b'@' as u64);
const SAM: Key = Key(b'S' as u64);
const VCF: Key = Key(b'V' as u64);

const SAM_COLUMNS: [&str; 11] =
    ["QNAME", "FLAG", "RNAME", "POS", "MAPQ", "CIGAR", "RNEXT", "PNEXT", "TLEN", "SEQ", "QUAL"];
const SEQ: usize = 9;
const QUAL: usize = 10;
const VCF_COLUMNS: [&str; 7] = ["CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER"];
const INFO: usize = 7;
const FORMAT: usize = 8;
/// The items of a list from this one on share a field.
const LAST_ITEM: usize = 9;

/// The lines of one read, whose bases and qualities may be wrapped.
#[derive(Default)]
pub struct Fastq {
    lines: Vec<Range<usize>>,
    /// The line that starts with `+`.
    plus: usize,
    end: usize,
}

impl Fastq {
    /// Whether a whole read starts at `start`.
    #[inline(always)]
    pub fn read(&mut self, cutter: &Cutter, start: usize) -> bool {
        let text = cutter.text;
        self.lines.clear();
        self.end = start;
        let mut take_line = |is_start: fn(&u8) -> bool| {
            text.get(self.end).filter(|byte| is_start(byte))?;
            let line;
            (line, self.end) = cutter.line(self.end);
            self.lines.push(line.clone());
            Some(line.len())
        };
        let (mut lines, mut bases, mut qualities) = (1, 0, 0);
        if take_line(|&byte| byte == b'@').is_none() {
            return false;
        }
        while let Some(len) = take_line(u8::is_ascii_alphabetic) {
            (lines, bases) = (lines + 1, bases + len);
        }
        if take_line(|&byte| byte == b'+').is_none() {
            return false;
        }
        // Qualities are wrapped as their bases are, so they have no more lines.
        for _ in 1..lines {
            if qualities < bases {
                qualities += take_line(u8::is_ascii_graphic).unwrap_or(0);
            }
        }
        self.plus = lines;
        bases > 0 && qualities == bases
    }

    #[inline(always)]
    pub fn cut(&mut self, cutter: &mut Cutter, start: usize) -> bool {
        if !self.read(cutter, start) {
            return false;
        }
        let after_mark = |line: &Range<usize>| line.start + 1..line.end;
        let (name, plus) = (after_mark(&self.lines[0]), after_mark(&self.lines[self.plus]));
        cutter.template(FASTQ, name.clone(), false, &|| "name".into());
        for line in &self.lines[1..self.plus] {
            cutter.value(FASTQ.and(1), Role::Bases, line.clone(), &|| "bases".into());
        }
        let (name, second_name) = (&cutter.text[name], &cutter.text[plus.clone()]);
        if !plus.is_empty()
            && name == second_name
            && !name.contains(&b'\r')
            && !name.contains(&b'\n')
        {
            cutter.value(FASTQ.and(2), Role::RepeatedHeader, plus, &|| "second name".into());
        } else {
            cutter.template(FASTQ.and(3), plus, false, &|| "second name".into());
        }
        for line in &self.lines[self.plus + 1..] {
            cutter.value(FASTQ.and(4), Role::Qualities, line.clone(), &|| "qualities".into());
        }
        cutter.end_row(self.end);
        true
    }
}

fn is_integer(text: &[u8], cell: &Range<usize>) -> bool {
    !cell.is_empty() && text[cell.clone()].iter().all(u8::is_ascii_digit)
}

pub fn is_sam(text: &[u8], row: &Row) -> bool {
    row.cells.len() > QUAL
        && [1, 3, 4, 7].iter().all(|&column| is_integer(text, &row.cells[column]))
        && matches!(
            text[row.cells[SEQ].clone()],
            [first, ..] if b"ACGTN=*".contains(&first.to_ascii_uppercase())
        )
        && [1, row.cells[SEQ].len()].contains(&row.cells[QUAL].len())
}

pub fn cut_sam(cutter: &mut Cutter, row: &Row) {
    let text = cutter.text;
    for (column, cell) in row.cells.iter().cloned().enumerate() {
        if let Some(name) = SAM_COLUMNS.get(column) {
            let role = match column {
                SEQ if cell.len() > 1 => Role::Bases,
                QUAL if cell.len() > 1 => Role::Qualities,
                _ => Role::Phrase,
            };
            cutter.value(SAM.and(column).and(role as usize), role, cell, &|| name.to_string());
        } else {
            let tag = &text[cell.start..cell.end.min(cell.start + "NM:i:".len())];
            let name = || String::from_utf8_lossy(tag).trim_end_matches(':').into();
            cutter.value(SAM.and_text(tag), Role::Phrase, cell.start + tag.len()..cell.end, &name);
        }
    }
    cutter.end_row(row.end);
}

pub fn is_vcf(text: &[u8], row: &Row) -> bool {
    let is_base = |byte: &u8| b"ACGTN".contains(&byte.to_ascii_uppercase());
    row.cells.len() > INFO
        && is_integer(text, &row.cells[1])
        && !row.cells[3].is_empty()
        && text[row.cells[3].clone()].iter().all(is_base)
}

/// The pieces of `span` between the separators.
#[inline(always)]
fn pieces(text: &[u8], span: Range<usize>, separator: u8) -> impl Iterator<Item = Range<usize>> {
    let mut start = span.start;
    let mut ends = Finder::new(&text[..span.end], start, [[separator; 2]]);
    std::iter::from_fn(move || {
        let piece = (start <= span.end).then_some(start..ends.next())?;
        start = piece.end + 1;
        Some(piece)
    })
}

pub fn cut_vcf(cutter: &mut Cutter, row: &Row) {
    let text = cutter.text;
    let named = |prefix: &str, span: &Range<usize>| {
        format!("{prefix}.{}", String::from_utf8_lossy(&text[span.clone()]))
    };
    for (column, name) in VCF_COLUMNS.iter().enumerate() {
        cutter
            .value(VCF.and(column), Role::Phrase, row.cells[column].clone(), &|| name.to_string());
    }
    for entry in pieces(text, row.cells[INFO].clone(), b';') {
        // A flag has no value, and stays in the literal.
        if let Some(len) = text[entry.clone()].iter().position(|&byte| byte == b'=') {
            let name = entry.start..entry.start + len;
            let key = VCF.and(INFO).and_text(&text[name.clone()]);
            cutter.value(key, Role::Phrase, name.end + 1..entry.end, &|| named("INFO", &name));
        }
    }
    if let Some([format, samples @ ..]) = row.cells.get(FORMAT..) {
        let key = |name: Range<usize>| (VCF.and(FORMAT).and_text(&text[name.clone()]), name);
        let parts: Vec<_> = pieces(text, format.clone(), b':').map(key).collect();
        cutter.value(VCF.and(FORMAT), Role::Value, format.clone(), &|| "FORMAT".into());
        for sample in samples {
            for (piece, (key, name)) in pieces(text, sample.clone(), b':').zip(&parts) {
                // Likelihoods and depths are lists of numbers.
                for (place, item) in pieces(text, piece, b',').enumerate() {
                    let name = || format!("{}[{place}]", named("sample", name));
                    cutter.value(key.and(place.min(LAST_ITEM)), Role::Phrase, item, &name);
                }
            }
        }
    }
    cutter.end_row(row.end);
}
