//! Rows that have been gathered, and how they are gathered from text.

use super::cell::Syntax;
use super::delimited::{self, without_mark};
use super::dialect::Dialect;
use super::error::TableError;
use super::json;
use super::paths::{Content, Paths, ROOT, Run, Selection, TOO_MANY_PATHS};

pub struct Sheet {
    pub syntax: Syntax,
    pub paths: Paths,
    /// Of the cells that no field holds.
    pub text: Vec<u8>,
}

impl Sheet {
    /// Column `i` of a delimited table is node `i + 1`.
    pub fn new(dialect: &Dialect, selection: Selection) -> Self {
        let mut paths = Paths::new(selection);
        dialect.names.iter().for_each(|name| _ = paths.add(ROOT, Some(name)));
        Self { syntax: dialect.syntax(), paths, text: Vec::new() }
    }

    pub fn rows(&self) -> usize {
        self.slots(ROOT)
    }

    /// The length of a node's array.
    pub fn slots(&self, node: u32) -> usize {
        self.paths.nodes[self.paths.nodes[node as usize].scope as usize].slots as usize
    }

    #[inline(always)]
    pub fn span(&self, [start, end]: [u32; 2]) -> &[u8] {
        &self.text[start as usize..end as usize]
    }

    /// A positive number that tells a text of under 8 bytes from every other.
    #[inline(always)]
    pub fn short_key(&self, [start, end]: [u32; 2]) -> Option<u64> {
        let word = u64::from_le_bytes(*self.text[start as usize..].first_chunk()?);
        let mark = 1u64.checked_shl(8 * (end - start).min(8))?;
        Some(word & (mark - 1) | mark)
    }

    /// Adds the rows of the text from `start` on. Tells whether a quote was left open.
    pub fn parse(
        &mut self,
        start: usize,
        dialect: &Dialect,
        skips_bad_rows: bool,
    ) -> Result<bool, TableError> {
        let outcome = match dialect.separator {
            Some(separator) => self.parse_delimited(start, (dialect, separator), skips_bad_rows),
            None => self.parse_json(start, skips_bad_rows).map(|()| false),
        };
        outcome.map_err(|(at, reason)| {
            let text = &self.text;
            let is_line_end = |&at: &usize| text[at] == b'\n' || text.get(at + 1) != Some(&b'\n');
            let line = memchr::memchr2_iter(b'\n', b'\r', &text[..at]).filter(is_line_end).count();
            TableError::BadRow { line, reason }
        })
    }

    fn parse_delimited(
        &mut self,
        mut start: usize,
        (dialect, separator): (&Dialect, delimited::Separator),
        skips_bad_rows: bool,
    ) -> Result<bool, (usize, String)> {
        let (text, (root, columns)) = (&self.text, self.paths.nodes.split_at_mut(1));
        let mut wanted: Vec<_> = columns.iter_mut().enumerate().filter(|c| c.1.is_wanted).collect();
        let (mut row, mut room, mut count, mut is_open) = Default::default();
        while start < text.len() {
            delimited::Row::read(&mut row, text, start, separator);
            is_open |= row.is_open;
            let (found, expected) = (row.cells.len(), dialect.names.len());
            if dialect.repeated.iter().any(|texts| row.has_texts(text, texts, &mut room)) {
            } else if found == expected {
                for (column, node) in &mut wanted {
                    let cell = &row.cells[*column];
                    node.spans.push([cell.start as u32, cell.end as u32]);
                }
                count += 1;
            } else if !(skips_bad_rows || row.is_blank(text) || row.is_comment(text)) {
                let cells = if found == 1 { "cell" } else { "cells" };
                return Err((start, format!("it has {found} {cells}, and not {expected}")));
            }
            start = row.end;
        }
        for (_, node) in wanted.into_iter().filter(|_| count > 0) {
            let run = Run::dense(Run::TEXT, node.spans.len() as u32 - count, root[0].slots, count);
            run.append_to(&mut node.scalars);
        }
        root[0].slots += count;
        Ok(is_open)
    }

    fn parse_json(
        &mut self,
        mut start: usize,
        skips_bad_rows: bool,
    ) -> Result<(), (usize, String)> {
        let (text, mut row) = (&self.text[..], json::Row::default());
        while start < text.len() {
            let end = memchr::memchr(b'\n', &text[start..]).map_or(text.len(), |len| start + len);
            let line = std::mem::replace(&mut start, end + 1)..end;
            if matches!(without_mark(&text[line.clone()]).trim_ascii_start(), [] | [b'#', ..]) {
                continue;
            }
            match row.read((text, line.clone()), &mut self.paths, false) {
                Ok(()) => {}
                Err(reason) if skips_bad_rows && reason != TOO_MANY_PATHS => continue,
                Err(reason) => return Err((line.start, reason.into())),
            }
            let nodes = &mut self.paths.nodes;
            for value in &row.values {
                let slot = nodes[nodes[value.node as usize].scope as usize].slots + value.slot;
                let node = &mut nodes[value.node as usize];
                node.add_containers(value.content, Run::dense(0, slot, slot, 1));
                if value.content == Content::Scalar || node.is_verbatim {
                    node.add_text(slot, value.span.clone());
                }
            }
            row.slots.iter().for_each(|&(scope, count)| nodes[scope as usize].slots += count);
        }
        Ok(())
    }
}
