//! JSON lines. A field is a path; keys and punctuation are literals. Nothing is validated.

use super::super::cutter::Cutter;
use super::super::recent::Extent;
use super::super::scan::find;
use super::super::tokens::closing_quote;
use super::paths::Path;

pub const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

#[derive(Default)]
pub struct Json {
    path: Path,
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
        let (mut at, path) = (text.len() - body.len(), &mut self.path);
        path.clear();
        while let Some(&byte) = text.get(at) {
            let from = at;
            at += 1;
            match byte {
                b'{' | b'[' => path.enter(text, byte, path.depth == 1),
                b'}' | b']' => path.leave(),
                b',' => path.inner().into_iter().for_each(|inner| inner.index += 1),
                b':' | b' ' | b'\t' => {}
                _ => {
                    at = if byte == b'"' {
                        closing_quote(text, from).map_or(text.len(), |end| end + 1)
                    } else {
                        find(text, at, b",}] ".map(|end| [end; 2]))
                    };
                    match (&text[at..], path.inner()) {
                        ([b':', ..] | [b' ', b':', ..], Some(inner)) => inner.set_name(from..at),
                        _ => {
                            let key = path.value_key(text, path.depth == 1);
                            cutter.phrase(key, Extent::Json, from..at, &|| path.name(text, 0));
                        }
                    }
                }
            }
        }
        cutter.end_row(next);
        true
    }
}
