//! JSON lines. A field is a path; keys and punctuation are literals. Nothing is validated.

use std::ops::Range;

use super::super::cutter::{Cutter, Key};
use super::super::scan::find;
use super::super::tokens::closing_quote;

/// Deeper values share the field of their ancestor at this depth.
const MAX_DEPTH: usize = 32;
/// In an array, the objects from this one on share their fields; likewise the plain values.
const LAST_OBJECT: usize = 63;
const LAST_VALUE: usize = 3;
/// Names are told apart by this many bytes, since broken JSON can give one name many values.
const MAX_NAME: usize = 256;
const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// An object or an array that is open.
struct Container {
    key: Key,
    /// The current member's name, which is empty in an array.
    name: Range<usize>,
    index: usize,
}

#[derive(Default)]
pub struct Json {
    open: Vec<Container>,
}

pub fn is_json(line: &[u8]) -> bool {
    matches!(line, [b'{', .., b'}'] | [b'[', .., b']'] | [b'{', .., b'}', b',' | b' '])
}

impl Json {
    #[inline(always)]
    pub fn cut(&mut self, cutter: &mut Cutter, start: usize) -> bool {
        let (line, next) = cutter.line(start);
        if cutter.retrace(next) {
            return true;
        }
        let text = &cutter.text[..line.end];
        let body = &text[start..];
        let body = body.strip_prefix(BYTE_ORDER_MARK).unwrap_or(body).trim_ascii_start();
        // A line that breaks off, as a block's last does, has the usual fields as far as it goes.
        if !is_json(body) && !body.starts_with(b"{\"") {
            return false;
        }
        self.open.clear();
        let (mut at, mut depth) = (text.len() - body.len(), 0usize);
        while let Some(&byte) = text.get(at) {
            let from = at;
            at += 1;
            match byte {
                b'{' | b'[' => {
                    if depth < MAX_DEPTH {
                        let key = self.key(text, LAST_OBJECT);
                        self.open.push(Container { key, name: 0..0, index: 0 });
                    }
                    depth += 1;
                }
                b'}' | b']' => {
                    depth = depth.saturating_sub(1);
                    self.open.truncate(depth);
                }
                b',' => self.open.last_mut().into_iter().for_each(|inner| inner.index += 1),
                b':' | b' ' | b'\t' => {}
                _ => {
                    at = if byte == b'"' {
                        closing_quote(text, from).map_or(text.len(), |end| end + 1)
                    } else {
                        find(text, at, b",}] ".map(|end| [end; 2]))
                    };
                    match (&text[at..], self.open.last_mut()) {
                        ([b':', ..] | [b' ', b':', ..], Some(inner)) => {
                            inner.name = from..at.min(from + MAX_NAME)
                        }
                        _ => {
                            // An array that is a whole line is a row of a table.
                            let key =
                                self.key(text, if depth == 1 { LAST_OBJECT } else { LAST_VALUE });
                            cutter.json_value(key, from..at, &|| self.path(text));
                        }
                    }
                }
            }
        }
        cutter.end_row(next);
        true
    }

    /// The key of the value that starts now.
    #[inline(always)]
    fn key(&self, text: &[u8], last_index: usize) -> Key {
        match self.open.last() {
            None => Key(b'{'.into()),
            Some(inner) if inner.name.is_empty() => inner.key.and(inner.index.min(last_index)),
            Some(inner) => inner.key.and_text(&text[inner.name.clone()]),
        }
    }

    fn path(&self, text: &[u8]) -> String {
        let step = |container: &Container| match &text[container.name.clone()] {
            [] => format!("[{}]", container.index),
            name => format!(
                ".{}",
                String::from_utf8_lossy(&name[..name.len().min(64)]).trim_matches('"')
            ),
        };
        self.open.iter().map(step).collect::<String>().trim_start_matches('.').into()
    }
}
