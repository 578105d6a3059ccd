//! Finds the variables in a line of free form. What lies between them is its template.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::notation::digits;
use super::notation::time::Time;
use super::scan::find;

/// Variables of different classes never share a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Number,
    Time,
    Address,
    /// A hash or some other jumble of letters and digits.
    Identifier,
    /// Quoted text, a path or a dotted name, which may have a template of its own.
    Phrase,
}

const LETTER: u8 = 1;
const DIGIT: u8 = 2;
const NOT_HEX: u8 = 4;
/// May start a phrase, or show that a word belongs to one.
const OPENER: u8 = 8;
/// May stand in a path or a name.
const JOINS: u8 = 16;

static TRAITS: [u8; 256] = {
    let (mut traits, mut byte) = ([0; 256], 0);
    while byte < 256 {
        traits[byte] = match byte as u8 {
            b'0'..=b'9' => DIGIT | JOINS,
            b'a'..=b'f' | b'A'..=b'F' => LETTER | JOINS,
            b'g'..=b'z' | b'G'..=b'Z' => LETTER | NOT_HEX | JOINS,
            b'"' => OPENER,
            b'/' | b'.' | b'\\' => OPENER | JOINS,
            b'-' | b'_' | b'$' | b'~' | b'%' | b'+' => JOINS,
            _ => 0,
        };
        byte += 1;
    }
    traits
};

#[inline(always)]
fn traits(byte: u8) -> u8 {
    TRAITS[usize::from(byte)]
}

/// What counts as a variable.
#[derive(Clone, Copy)]
pub enum Reach<'a> {
    /// Words with digits.
    Numbers,
    /// And phrases.
    Phrases,
    /// And all but these [`words`].
    Names(&'a FxHashSet<u64>),
    /// The same, but a word with several numbers is one phrase, as a version is.
    Compounds(&'a FxHashSet<u64>),
}

/// A hash of a word in which all numbers are alike, unless it has nothing else.
#[inline(always)]
fn outline(word: &[u8]) -> Option<u64> {
    let found = word.iter().fold(0, |found, &byte| found | traits(byte));
    if found & (LETTER | DIGIT) != LETTER | DIGIT {
        return (found & LETTER != 0).then(|| FxBuildHasher.hash_one(word));
    }
    let (mut hash, mut has_letters) = (0u64, false);
    for run in word.chunk_by(|a, b| a.is_ascii_alphanumeric() == b.is_ascii_alphanumeric()) {
        let digits = run.strip_prefix(b"0x").unwrap_or(run);
        let is_hex = digits.len() >= 4 && digits.iter().all(u8::is_ascii_hexdigit);
        for &byte in run.iter().filter(|byte| !is_hex && !byte.is_ascii_digit()) {
            hash = (hash.rotate_left(5) ^ u64::from(byte)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            has_letters |= byte.is_ascii_alphabetic();
        }
    }
    has_letters.then_some(hash)
}

/// The outlines of the words, names and paths in `text`.
pub fn words(text: &[u8]) -> impl Iterator<Item = u64> {
    text.split(|&byte| traits(byte) & JOINS == 0).filter_map(outline)
}

pub struct Variables<'a> {
    /// Ends with the line.
    text: &'a [u8],
    /// The end of the last variable.
    floor: usize,
    reach: Reach<'a>,
    /// No rare word, no path and no identifier starts before these: each is looked for once.
    common_until: usize,
    pathless_until: usize,
    plain_until: usize,
    /// Whether a quote was never closed. Then no later one is: they are all escaped.
    has_open_quote: bool,
}

impl<'a> Variables<'a> {
    pub fn new(text: &'a [u8], span: Range<usize>, reach: Reach<'a>) -> Self {
        let (text, floor) = (&text[..span.end], span.start);
        Self {
            text,
            floor,
            reach,
            common_until: 0,
            pathless_until: 0,
            plain_until: 0,
            has_open_quote: false,
        }
    }

    /// The stretch around `at` whose bytes all have one of the `wanted` traits.
    #[inline(always)]
    fn around(&self, at: usize, wanted: u8) -> Range<usize> {
        let lacks = |byte: &u8| traits(*byte) & wanted == 0;
        let before = self.text[self.floor..at].iter().rposition(lacks);
        let after = self.text[at..].iter().position(lacks);
        before.map_or(self.floor, |last| self.floor + last + 1)
            ..after.map_or(self.text.len(), |len| at + len)
    }

    /// Quoted text, unless it is a key; or else where to look on.
    fn quoted(&mut self, at: usize) -> Result<Range<usize>, usize> {
        let close = if self.has_open_quote { None } else { closing_quote(self.text, at) };
        self.has_open_quote = close.is_none();
        let end = close.ok_or(at + 1)? + 1;
        if self.text.get(end) == Some(&b':') { Err(end) } else { Ok(at..end) }
    }

    /// A name with two or more slashes or dots before letters.
    #[inline(always)]
    fn path(&mut self, at: usize) -> Option<Range<usize>> {
        let follows = |at: usize| self.text.get(at + 1).is_some_and(u8::is_ascii_alphabetic);
        if at < self.pathless_until || !follows(at) {
            return None;
        }
        let span = self.around(at, JOINS);
        let is_path =
            (at + 1..span.end).any(|at| traits(self.text[at]) & OPENER != 0 && follows(at));
        self.pathless_until = span.end;
        is_path.then_some(span)
    }

    #[inline(always)]
    fn number(&mut self, at: usize) -> (Range<usize>, Class) {
        let text = self.text;
        let mut end = at + digits::count(&text[at..]);
        let is_letter = |at: usize| text.get(at).is_some_and(u8::is_ascii_alphabetic);
        let follows_letter = at > self.floor && is_letter(at - 1);
        if at >= self.plain_until
            && (follows_letter || is_letter(end) || end - at == 8)
            && let Some(found) = self.identifier(at)
        {
            return found;
        }
        if matches!(end - at, 2 | 4)
            && let Some((time, len)) = Time::measure(&text[at..])
            && (time.has_seconds || time.date_mark != 0)
            && !text.get(at + len).is_some_and(u8::is_ascii_digit)
        {
            return (at..at + len, Class::Time);
        }
        let (whole_end, mut parts) = (end, 1);
        while parts < 5
            && let [b'.', b'0'..=b'9', rest @ ..] = &text[end..]
        {
            (end, parts) = (end + 2 + digits::count(rest), parts + 1);
        }
        if parts == 4 {
            return (at..end, Class::Address);
        }
        let is_version = parts > 2 || (at > 0 && text[at - 1] == b'.');
        if parts == 2
            && let [b'e' | b'E', b'-' | b'+', b'0'..=b'9', rest @ ..] = &text[end..]
        {
            end += 3 + digits::count(rest);
        }
        let is_negative = at > self.floor
            && text[at - 1] == b'-'
            && !(at > 1 && text[at - 2].is_ascii_alphanumeric());
        (at - usize::from(is_negative)..if is_version { whole_end } else { end }, Class::Number)
    }

    /// The word around the `number` at `at`, if it has more numbers and is to be taken whole.
    #[inline(always)]
    fn compound(&self, at: usize, number: &(Range<usize>, Class)) -> Option<Range<usize>> {
        let is_wanted = matches!((self.reach, number.1), (Reach::Compounds(_), Class::Number));
        let goes_on = |word: &Range<usize>| {
            self.text
                .get(number.0.end..word.end)
                .is_some_and(|rest| rest.iter().any(u8::is_ascii_digit))
        };
        is_wanted.then(|| self.around(at, JOINS)).filter(goes_on)
    }

    /// The word around a digit, if it is one variable and not a name with a number in it.
    fn identifier(&mut self, at: usize) -> Option<(Range<usize>, Class)> {
        let span = self.around(at, LETTER | DIGIT);
        self.plain_until = span.end;
        if let Some(uuid) = self.text[span.start..].first_chunk::<36>()
            && [8, 13, 18, 23].iter().all(|&dash| uuid[dash] == b'-')
            && uuid.iter().filter(|byte| byte.is_ascii_hexdigit()).count() == 32
        {
            return Some((span.start..span.start + 36, Class::Identifier));
        }
        let word = &self.text[span.clone()];
        let digits = word.strip_prefix(b"0x").unwrap_or(word);
        let found = digits.iter().fold(0, |found, &byte| found | traits(byte));
        if found & NOT_HEX == 0
            && (digits.len() < word.len() || (found & LETTER != 0 && word.len() >= 4))
        {
            return Some((
                span,
                if digits.len() <= 16 { Class::Number } else { Class::Identifier },
            ));
        }
        let positions =
            word.windows(2).filter(|pair| (traits(pair[0]) ^ traits(pair[1])) & DIGIT != 0);
        (positions.count() > 3).then_some((span, Class::Identifier))
    }
}

impl Iterator for Variables<'_> {
    type Item = (Range<usize>, Class);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (text, mut at) = (self.text, self.floor);
        let variable = loop {
            // The dot and the slash come just before the digits.
            at = match self.reach {
                Reach::Numbers => find(text, at, [*b"09"]),
                Reach::Phrases => find(text, at, [*b".9", [b'"'; 2], [b'\\'; 2]]),
                _ => find(text, at, [*b".9", [b'"'; 2], [b'\\'; 2], *b"AZ", *b"az"]),
            };
            text.get(at)?;
            if let Reach::Names(common) | Reach::Compounds(common) = self.reach
                && at >= self.common_until
                && self.text[at] != b'"'
            {
                let span = self.around(at, JOINS);
                self.common_until = span.end;
                if outline(&self.text[span.clone()]).is_some_and(|word| !common.contains(&word)) {
                    break (span, Class::Phrase);
                }
            }
            at = match self.text[at] {
                b'a'..=b'z' | b'A'..=b'Z' => at + 1,
                b'0'..=b'9' => {
                    let number = self.number(at);
                    break self.compound(at, &number).map_or(number, |span| (span, Class::Phrase));
                }
                b'"' => match self.quoted(at) {
                    Ok(span) => break (span, Class::Phrase),
                    Err(next) => next,
                },
                _ => match self.path(at) {
                    Some(span) => break (span, Class::Phrase),
                    None => at + 1,
                },
            };
        };
        self.floor = variable.0.end;
        Some(variable)
    }
}

/// Where the quote that opens at `open` closes. A backslash escapes the byte after it.
#[inline(always)]
pub fn closing_quote(text: &[u8], open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at = find(text, at, [[b'"'; 2], [b'\\'; 2]]);
        if *text.get(at)? == b'"' {
            return Some(at);
        }
        at += 2;
    }
}

/// The end of the quoted cell at `open`, in which a quote is doubled or follows a backslash; or
/// `open`, if its quotes do not close just before a delimiter or a line's end.
#[inline(always)]
pub fn after_quotes(text: &[u8], open: usize, delimiter: u8) -> usize {
    let mut at = open + 1;
    loop {
        at = find(text, at, [[b'"'; 2]]);
        match text.get(at + 1) {
            Some(b'"') => at += 2,
            Some(&next) if next == delimiter || next == b'\n' || next == b'\r' => return at + 1,
            Some(_) if text[at - 1] == b'\\' => at += 1,
            _ => return open,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn variables(line: &str) -> Vec<&str> {
        Variables::new(line.as_bytes(), 0..line.len(), Reach::Phrases)
            .map(|(span, _)| &line[span])
            .collect()
    }

    #[test]
    fn variables_are_found_whole() {
        assert_eq!(
            variables("2020-03-11 20:41:57.5 from 10.0.0.1:80 took 0.25ms, moved -3 to w-2"),
            ["2020-03-11 20:41:57.5", "10.0.0.1", "80", "0.25", "-3", "2"]
        );
        assert_eq!(
            variables(r#"at 0x7f in /usr/lib/a1.so "key": "a \" 1" v1.2.3 sda1 9f3c a1b2x3y4"#),
            ["0x7f", "/usr/lib/a1.so", r#""a \" 1""#, "1", "2", "3", "1", "9f3c", "a1b2x3y4"]
        );
        assert_eq!(
            variables("id=12345678-09b0-4e4b-8d19-28c2dd1acdc2;"),
            ["12345678-09b0-4e4b-8d19-28c2dd1acdc2"]
        );
    }
}
