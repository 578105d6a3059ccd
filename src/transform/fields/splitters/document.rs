//! JSON that is spread over many lines, or fills a single one.
//!
//! Its rows are the outermost objects or arrays that are items of a list. A block may start
//! anywhere, so what lies around that place counts as one container that never closes.

use std::ops::Range;

use super::super::cutter::{Cutter, Role};
use super::super::scan::find;
use super::super::tokens::closing_quote;
use super::json::BYTE_ORDER_MARK;
use super::paths::Path;

/// A row of this many bytes ends with the next item, and one of twice as many at the next comma.
const LONG_ROW: usize = 1 << 15;
/// The names of an object's members are data from this one on: outside a row, and within one.
const MANY_MEMBERS: [usize; 2] = [48, 1024];
/// Text is taken for JSON by this many tokens, within this many bytes.
const TRIED_TOKENS: usize = 48;
const TRIED_BYTES: usize = 1 << 18;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token {
    Open,
    Close,
    Comma,
    Name,
    Value,
    Junk,
}

/// The next token from `at` on, and its span. `at` moves past it, and past the colon of a name.
#[inline(always)]
fn next_token(text: &[u8], at: &mut usize) -> Option<(Token, Range<usize>)> {
    let after_blanks = |at: usize| text.len() - text[at..].trim_ascii_start().len();
    let start = after_blanks(*at);
    *at = start + 1;
    let token = match *text.get(start)? {
        b'{' | b'[' => Token::Open,
        b'}' | b']' => Token::Close,
        b',' => Token::Comma,
        b'"' => {
            let close = closing_quote(text, start).unwrap_or(text.len() - 1).max(start);
            let next = after_blanks(close + 1);
            let (token, end, after) = match text.get(next) {
                Some(b':') => (Token::Name, close + 1, next + 1),
                None | Some(b',' | b'}' | b']') => (Token::Value, close + 1, next),
                // These quotes are the end of one string and the start of the next.
                _ => (Token::Junk, close, close),
            };
            *at = after;
            return Some((token, start..end));
        }
        first => {
            *at = find(text, *at, [[0, b' '], [b','; 2], [b'}'; 2], [b']'; 2], [b':'; 2]]);
            let is_value = match first {
                b'-' | b'0'..=b'9' => text[*at - 1].is_ascii_digit() || text[*at - 1] == b'y',
                _ => {
                    matches!(&text[start..*at], b"true" | b"false" | b"null" | b"NaN" | b"Infinity")
                }
            };
            if is_value { Token::Value } else { Token::Junk }
        }
    };
    Some((token, start..*at))
}

/// Whether JSON goes on at `start`, which may lie within a token unless it starts a line.
pub fn is_document(cutter: &Cutter, start: usize) -> bool {
    use Token::{Close, Comma, Junk, Name, Open, Value};
    let text = &cutter.text[..cutter.text.len().min(start + TRIED_BYTES)];
    let starts_line = start > 0 && text[start - 1] == cutter.line_feed;
    let (mut at, mut last, mut first) = (start, Junk, start);
    let (mut tokens, mut marks, mut excuses) =
        (0, 0, if starts_line { 0 } else { 4 * TRIED_TOKENS });
    while tokens < TRIED_TOKENS {
        let Some((token, span)) = next_token(text, &mut at) else { return false };
        let follows = match last {
            Junk => true,
            Open => token != Comma,
            Comma | Name => !matches!(token, Comma | Close),
            Value => matches!(token, Comma | Close),
            Close => matches!(token, Comma | Close | Open),
        };
        if follows && token != Junk {
            (tokens, marks) = (tokens + 1, marks + usize::from(matches!(token, Open | Name)));
        } else if excuses == 0 || text[first..span.end].contains(&cutter.line_feed) {
            return false;
        } else {
            (tokens, marks, excuses, first) = (0, 0, excuses - 1, span.end);
        }
        last = token;
    }
    // Else it is a list of plain values, or a table whose rows end with a comma.
    let ahead = &text[first..];
    marks > 0
        || memchr::memchr(cutter.line_feed, ahead)
            .map_or(ahead.len() > LONG_ROW, |end| ahead[..end].ends_with(b",") && ahead[0] == b' ')
}

pub struct Document {
    path: Path,
    /// The depth within a row.
    row_depth: usize,
    /// Whether something else has followed.
    pub has_ended: bool,
}

impl Document {
    pub fn new() -> Self {
        let mut path = Path::default();
        path.enter(&[], b'{', false);
        Self { path, row_depth: usize::MAX, has_ended: false }
    }

    /// Cuts the row at `start`, unless the document has ended there.
    pub fn cut(&mut self, cutter: &mut Cutter, start: usize) -> bool {
        let (text, mut at, mut last) = (cutter.text, start, Token::Comma);
        if text[at..].starts_with(BYTE_ORDER_MARK) {
            at += BYTE_ORDER_MARK.len();
        }
        let end = loop {
            let before = at;
            let Some((token, span)) = next_token(text, &mut at) else { break text.len() };
            let is_row = self.path.depth == self.row_depth;
            match token {
                Token::Open => self.path.enter(text, text[span.start], is_row),
                Token::Close if self.close(text[span.start], at - start) => {
                    let rest = text[at..].strip_prefix(b",").unwrap_or(&text[at..]);
                    let rest = rest.strip_prefix(b"\r").unwrap_or(rest);
                    break text.len() - rest.strip_prefix(b"\n").unwrap_or(rest).len();
                }
                Token::Close => {}
                Token::Comma => {
                    self.path.inner().into_iter().for_each(|inner| inner.index += 1);
                    if at - start > LONG_ROW << usize::from(last != Token::Close) {
                        break at;
                    }
                }
                Token::Name => self.name(cutter, span),
                Token::Value | Token::Junk => {
                    let is_stray = token == Token::Junk || last == Token::Value;
                    let starts_line = || text[before.max(1) - 1..span.start].contains(&b'\n');
                    if is_stray && (text[span.start] == 0 || starts_line()) {
                        self.has_ended = true;
                        break span.start;
                    }
                    let key = self.path.value_key(text, is_row);
                    cutter.value(key, Role::Phrase, span, &|| self.path.name(text, 1));
                    if at - start > 4 * LONG_ROW {
                        break at;
                    }
                }
            }
            last = token;
        };
        if end > start {
            cutter.end_row(end);
        }
        end > start
    }

    /// A name that is data, such as a date or one of very many, is a value, and the members that
    /// have such names are like the items of a list.
    #[inline(always)]
    fn name(&mut self, cutter: &mut Cutter, span: Range<usize>) {
        let many = MANY_MEMBERS[usize::from(self.path.depth >= self.row_depth)];
        let (text, inner) = (cutter.text, self.path.inner().expect("the outermost never closes"));
        if inner.index < many && !text[span.start + 1].is_ascii_digit() {
            return inner.set_name(span);
        }
        (inner.name, inner.index) = (0..0, MANY_MEMBERS[1]);
        let key = inner.key.and_text(b":");
        cutter.value(key, Role::Phrase, span, &|| self.path.name(text, 1) + " name");
    }

    /// Tells whether that ends a row, which has `len` bytes so far.
    #[inline(always)]
    fn close(&mut self, bracket: u8, len: usize) -> bool {
        let depth = self.path.depth;
        if depth == 1 {
            self.path.clear();
            self.path.enter(&[], b'{', false);
            return false;
        }
        self.path.leave();
        let inner = self.path.inner().expect("the outermost never closes");
        let is_outermost = depth <= self.row_depth || (len > LONG_ROW && bracket == b'}');
        let ends_row = inner.name.is_empty() && is_outermost;
        if ends_row {
            // All rows have the keys of the first, and the members of an object stay data.
            inner.index = if inner.index < MANY_MEMBERS[1] { 0 } else { MANY_MEMBERS[1] };
            self.row_depth = depth;
        }
        ends_row
    }
}
