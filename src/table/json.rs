//! Parses one line of JSON, and finds the path and the slot of each value in it.

use std::ops::Range;

use super::delimited::{BYTE_ORDER_MARK, len_if_escaped};
use super::kinds::{Kind, Kinds};
use super::paths::{Content, MAX_DEPTH, Paths, ROOT};
use super::shapes;

#[derive(Clone)]
pub struct Value {
    pub node: u32,
    /// Counted from the first that this row has in the node's scope.
    pub slot: u32,
    pub content: Content,
    pub span: Range<usize>,
}

/// What a line holds at the wanted paths.
#[derive(Default)]
pub struct Row {
    pub values: Vec<Value>,
    /// Each scope in which it has slots, and how many.
    pub slots: Vec<(u32, u32)>,
    /// For each node, its place in `slots`, if that is its own.
    places: Vec<usize>,
    room: Vec<u8>,
}

type Outcome<T = ()> = Result<T, &'static str>;

impl Row {
    /// `line` is a span of `text`. If it `is_template`, a scalar may have holes and is not checked.
    /// A bad line adds no paths, so it does not decide the order of the columns.
    pub fn read(
        &mut self,
        (text, line): (&[u8], Range<usize>),
        paths: &mut Paths,
        is_template: bool,
    ) -> Outcome {
        self.values.clear();
        self.slots.clear();
        let (text, mut at) = (&text[..line.end], line.start);
        if text[at..].starts_with(BYTE_ORDER_MARK) {
            at += BYTE_ORDER_MARK.len();
        }
        let known = paths.nodes.len();
        let outcome = Parser { text, at, paths, is_template, row: self }.objects();
        outcome.inspect_err(|_| paths.truncate(known))
    }

    pub fn slots_in(&self, scope: u32) -> u32 {
        self.slots[self.places[scope as usize]].1
    }

    #[inline(always)]
    fn take_slot(&mut self, scope: u32) -> u32 {
        if self.places.len() <= scope as usize {
            self.places.resize(scope as usize + 1, 0);
        }
        let place = &mut self.places[scope as usize];
        if self.slots.get(*place).is_none_or(|slots| slots.0 != scope) {
            *place = self.slots.len();
            self.slots.push((scope, 0));
        }
        self.slots[*place].1 += 1;
        self.slots[*place].1 - 1
    }
}

struct Parser<'a> {
    text: &'a [u8],
    at: usize,
    paths: &'a mut Paths,
    is_template: bool,
    row: &'a mut Row,
}

impl<'a> Parser<'a> {
    const BROKEN: &'static str = "it is not valid JSON";

    #[inline(always)]
    fn peek(&mut self) -> Option<u8> {
        while let Some(b' ' | b'\t' | b'\r' | b'\n') = self.text.get(self.at) {
            self.at += 1;
        }
        self.text.get(self.at).copied()
    }

    #[inline(always)]
    fn accept(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8, complaint: &'static str) -> Outcome {
        if self.accept(byte) { Ok(()) } else { Err(complaint) }
    }

    /// The text of a scalar, as it is written.
    #[inline(always)]
    fn token(&mut self) -> Outcome<&'a [u8]> {
        let is_string = self.peek() == Some(b'"');
        let rest = &self.text[self.at..];
        let len = if is_string {
            len_if_escaped(rest)
        } else {
            rest.iter().position(|byte| b",]} \t\r\n".contains(byte))
        };
        let len = len.filter(|&len| len > 0).ok_or(Self::BROKEN)?;
        self.at += len;
        Ok(&rest[..len])
    }

    #[inline(always)]
    fn objects(&mut self) -> Outcome {
        loop {
            self.expect(b'{', "it is not a JSON object")?;
            let slot = self.row.take_slot(ROOT);
            self.members(ROOT, slot, 1)?;
            if self.peek().is_none() {
                return Ok(());
            }
        }
    }

    fn members(&mut self, object: u32, slot: u32, depth: usize) -> Outcome {
        if self.accept(b'}') {
            return Ok(());
        }
        let (serial, mut previous) = (self.paths.open_object(), None);
        loop {
            let key = self.token()?;
            let name = string(key, &mut self.row.room).ok_or(Self::BROKEN)?;
            let node = self.paths.member(object, previous, name)?;
            if !self.paths.is_new_in(node, serial) {
                return Err("an object has the same key twice");
            }
            previous = Some(node);
            self.expect(b':', Self::BROKEN)?;
            self.value(node, slot, depth)?;
            if !self.accept(b',') {
                return self.expect(b'}', Self::BROKEN);
            }
        }
    }

    fn items(&mut self, list: u32, depth: usize) -> Outcome<u32> {
        let (item, mut count) = (self.paths.item(list)?, 0);
        while !self.accept(b']') {
            if count > 0 {
                self.expect(b',', Self::BROKEN)?;
            }
            let slot = self.row.take_slot(item);
            self.value(item, slot, depth)?;
            count += 1;
        }
        Ok(count)
    }

    #[inline(always)]
    fn value(&mut self, node: u32, slot: u32, depth: usize) -> Outcome {
        let (first, start) = (self.peek(), self.at);
        let content = match first {
            Some(b'{' | b'[') if depth == MAX_DEPTH => return Err("it is nested too deeply"),
            Some(b'{') => {
                self.at += 1;
                self.members(node, slot, depth + 1).map(|()| Content::Object)?
            }
            Some(b'[') => {
                self.at += 1;
                Content::List(self.items(node, depth + 1)?)
            }
            _ => {
                let token = self.token()?;
                if !(self.is_template && token.contains(&shapes::HOLE)) {
                    scalar(token, &mut self.row.room).ok_or(Self::BROKEN)?;
                }
                Content::Scalar
            }
        };
        if self.paths.nodes[node as usize].is_wanted {
            self.row.values.push(Value { node, slot, content, span: start..self.at });
        }
        Ok(())
    }
}

/// The text of a string, a number or a constant, and the kinds that it may have.
#[inline(always)]
pub fn scalar<'a>(raw: &'a [u8], room: &'a mut Vec<u8>) -> Option<(&'a [u8], Kinds)> {
    const STRING: Kinds = Kinds::of(&[Kind::Seconds, Kind::String]);
    const NUMBER: Kinds = Kinds::of(&[Kind::Integer, Kind::Float]);
    match raw {
        [b'"', ..] => Some((string(raw, room)?, STRING)),
        b"null" => Some((raw, Kinds::ALL)),
        b"true" | b"false" => Some((raw, Kinds::of(&[Kind::Boolean]))),
        // Not JSON, but Python writes them.
        b"NaN" | b"Infinity" | b"-Infinity" => Some((raw, NUMBER)),
        _ => after_number(raw)?.is_empty().then_some((raw, NUMBER)),
    }
}

fn after_number(raw: &[u8]) -> Option<&[u8]> {
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        let len = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (len > 0).then(|| &text[len..])
    }
    let size = raw.strip_prefix(b"-").unwrap_or(raw);
    let rest = size.strip_prefix(b"0").or_else(|| after_digits(size))?;
    match rest.strip_prefix(b".").map_or(Some(rest), after_digits)? {
        [b'e' | b'E', b'+' | b'-', rest @ ..] | [b'e' | b'E', rest @ ..] => after_digits(rest),
        rest => Some(rest),
    }
}

#[inline(always)]
fn string<'a>(raw: &'a [u8], room: &'a mut Vec<u8>) -> Option<&'a [u8]> {
    let [b'"', inner @ .., b'"'] = raw else { return None };
    let is_plain = |byte: u8| (b' '..0x80).contains(&byte) & (byte != b'"') & (byte != b'\\');
    if inner.iter().fold(true, |all, &byte| all & is_plain(byte)) {
        return Some(inner);
    }
    unescape(inner, room).map(|()| &room[..])
}

fn unescape(mut text: &[u8], room: &mut Vec<u8>) -> Option<()> {
    let has_controls = text.iter().fold(false, |any, &byte| any | (byte < b' '));
    str::from_utf8(text).ok().filter(|_| !has_controls)?;
    room.clear();
    while let Some(at) = memchr::memchr2(b'\\', b'"', text) {
        room.extend(text.split_off(..at)?);
        let &[b'\\', escaped] = text.split_off(..2)? else { return None };
        let character = match escaped {
            b'"' | b'\\' | b'/' => escaped.into(),
            b'b' => '\u{8}',
            b'f' => '\u{C}',
            b'n' => '\n',
            b'r' => '\r',
            b't' => '\t',
            b'u' => take_character(&mut text)?,
            _ => return None,
        };
        room.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
    }
    room.extend(text);
    Some(())
}

/// Reads what follows `\u`: one unit of UTF-16, or a pair of surrogates.
fn take_character(text: &mut &[u8]) -> Option<char> {
    let take_unit = |text: &mut &[u8]| {
        let add = |sum, &digit| Some(sum << 4 | char::from(digit).to_digit(16)? as u16);
        text.split_off(..4)?.iter().try_fold(0, add)
    };
    let first = take_unit(text)?;
    char::from_u32(first.into()).or_else(|| {
        *text = text.strip_prefix(b"\\u")?;
        char::decode_utf16([first, take_unit(text)?]).next()?.ok()
    })
}
