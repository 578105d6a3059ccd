//! Collects the cuts that a splitter makes, as a walk through a draft of the layout.
//!
//! A splitter only names spans of the text, in order. Whatever it skips becomes the literal of a
//! link, so no mistake of a splitter can lose a byte.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::layout::{MAX_LINKS, MAX_VISITS, max_visits};
use super::recent::{Extent, Recent};
use super::scan::{Ends, SPARE_STEPS, delimiters, is_same};
use super::tokens::{Class, Reach, Variables};
use crate::base::error::CodecError;
use crate::base::simd::accelerated;
use crate::base::table::Table;

/// In a list of values with no words between them, those after this many share a field.
const MAX_LIST: usize = 48;
/// After so many bytes of plain rows, the splitter looks whether it has been cancelled.
const FOLLOWED_BYTES: usize = 1 << 16;

/// A hash of what identifies a field, such as its column or its path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(pub u64);

impl Key {
    const ROW_START: Self = Self(0);
    const WHOLE_LINE: Self = Self(1);

    #[inline(always)]
    pub fn and(self, number: usize) -> Self {
        let mixed = (self.0.rotate_left(23) ^ number as u64).wrapping_add(0x2545_F491);
        Self(mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) | 2)
    }

    #[inline(always)]
    pub fn and_text(self, text: &[u8]) -> Self {
        self.and(FxBuildHasher.hash_one(text) as usize)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    RowStart,
    /// Numbers or strings, as the values will show.
    Value,
    /// The same, unless a sample showed that it is better cut as a template.
    Phrase,
    Bases,
    Qualities,
    RepeatedHeader,
}

pub struct DraftField {
    pub key: Key,
    pub role: Role,
    pub name: String,
    pub recent: Recent,
}

pub struct DraftLink {
    pub source: u32,
    pub target: u32,
    pub literal: Range<usize>,
    pub ends: Ends,
    pub uses: u32,
    target_key: Key,
    pub extent: Extent,
    /// Of the value that follows `literal`.
    pub value_len: u32,
}

/// A link, and where the value that follows it ends.
pub type Step = [u32; 2];

/// What a sample showed.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// The phrases that are better cut as templates than kept as strings.
    pub templated: FxHashSet<Key>,
    /// If there are any, all other words in a log are variables.
    pub common_words: Option<FxHashSet<u64>>,
    /// Whether a word with several numbers is then one variable.
    pub keeps_compounds: bool,
    /// A piece of a block is cut as the whole is.
    pub block_len: usize,
    /// Whether anybody will read the names of the fields.
    pub has_names: bool,
}

impl Hints {
    /// What is a variable in a line, or else in a phrase.
    #[inline(always)]
    pub fn reach(&self, is_line: bool) -> Reach<'_> {
        match &self.common_words {
            _ if !is_line => Reach::Numbers,
            None => Reach::Phrases,
            Some(common) if self.keeps_compounds => Reach::Compounds(common),
            Some(common) => Reach::Names(common),
        }
    }
}

pub struct Cutter<'a> {
    pub text: &'a [u8],
    /// `\n`, unless the text has only `\r`.
    pub line_feed: u8,
    /// The cells of the last table's header.
    pub header: Vec<Range<usize>>,
    /// The last table, and for each of its columns the group with which it shares a field.
    pub groups: (Key, Vec<Option<u32>>),
    /// Whether some rows are JSON that is not laid out in lines.
    pub has_documents: bool,
    /// Whether some of the text has been left out.
    pub is_sample: bool,
    pub fields: Vec<DraftField>,
    pub links: Vec<DraftLink>,
    pub steps: Table<Step>,
    pub len: usize,
    /// The field of the last cut, and where that ended.
    field: usize,
    pub cut: usize,
    /// The steps and the bytes of the rows that are whole.
    whole: (usize, usize),
    is_full: bool,
    /// The links of a table's plain row, and the rows that have followed them but are not yet counted.
    plain_row: (Vec<u32>, u32),
    by_key: FxHashMap<Key, u32>,
    by_literal: FxHashMap<Key, u32>,
    pub hints: &'a Hints,
}

impl<'a> Cutter<'a> {
    /// There is room for `len` bytes.
    pub fn new(text: &'a [u8], len: usize, hints: &'a Hints) -> Result<Self, CodecError> {
        let start = &text[..text.len().min(1 << 16)];
        let has_only_returns = !start.contains(&b'\n') && start.contains(&b'\r');
        let mut cutter = Self {
            text,
            line_feed: if has_only_returns { b'\r' } else { b'\n' },
            header: Vec::new(),
            groups: (Key::ROW_START, Vec::new()),
            has_documents: false,
            is_sample: false,
            fields: Vec::new(),
            links: Vec::new(),
            steps: Table::scratch(max_visits(len))?,
            len: 0,
            field: 0,
            cut: 0,
            whole: (0, 0),
            is_full: false,
            plain_row: <_>::default(),
            by_key: <_>::default(),
            by_literal: <_>::default(),
            hints,
        };
        cutter.field_for(Key::ROW_START, Role::RowStart, &|| "row".into());
        Ok(cutter)
    }

    /// Where the next row starts, unless there is no room for it.
    #[inline(always)]
    pub fn next_row(&self) -> Option<usize> {
        Some(self.cut).filter(|&start| start < self.text.len() && !self.is_full)
    }

    /// Leaves out the text up to `start`. Only a sample may do so. Returns where the next row
    /// starts.
    pub fn skip_to(&mut self, start: usize) -> usize {
        (self.cut, self.is_sample) = (self.cut.max(start), true);
        self.cut
    }

    /// The steps of the whole rows, and where those end. The links count no others.
    pub fn finish(&mut self) -> (&[Step], usize) {
        self.set_plain_row(std::iter::empty());
        for step in &self.steps[self.whole.0..self.len] {
            self.links[step[0] as usize].uses -= 1;
        }
        self.len = self.whole.0;
        (&self.steps[..self.len], self.whole.1)
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps[..self.whole.0]
    }

    /// The line at `start` without its ending, and where the next one starts.
    #[inline(always)]
    pub fn line(&self, start: usize) -> (Range<usize>, usize) {
        match memchr::memchr(self.line_feed, &self.text[start..]) {
            Some(len) => (start..self.before_return(start, start + len), start + len + 1),
            None => (start..self.text.len(), self.text.len()),
        }
    }

    #[inline(always)]
    pub fn before_return(&self, start: usize, end: usize) -> usize {
        end - usize::from(end > start && self.text[end - 1] == b'\r')
    }

    /// Cuts `span` as a value of the field `key`. `name` is called if the field is new.
    #[inline(always)]
    pub fn value(&mut self, key: Key, role: Role, span: Range<usize>, name: &dyn Fn() -> String) {
        self.value_of_extent(Extent::Unknown, (key, role), span, name);
    }

    /// The same, for a cell or a value of JSON, whose end its `extent` tells.
    #[inline(always)]
    pub fn phrase(
        &mut self,
        key: Key,
        extent: Extent,
        span: Range<usize>,
        name: &dyn Fn() -> String,
    ) {
        self.value_of_extent(extent, (key, Role::Phrase), span, name);
    }

    #[inline(always)]
    fn value_of_extent(
        &mut self,
        extent: Extent,
        (key, role): (Key, Role),
        span: Range<usize>,
        name: &dyn Fn() -> String,
    ) {
        let link = self.fields[self.field].recent.latest();
        match self.links.get(link) {
            Some(last) if last.target_key == key && self.has_literal(last, span.start) => {
                self.take(link, span.end);
            }
            _ => self.value_by_other_link(extent, (key, role), span, name),
        }
    }

    #[inline(never)]
    fn value_by_other_link(
        &mut self,
        extent: Extent,
        (key, role): (Key, Role),
        span: Range<usize>,
        name: &dyn Fn() -> String,
    ) {
        if role == Role::Phrase && self.hints.templated.contains(&key) {
            return self.template(key, span, false, name);
        }
        let literal = self.cut..span.start;
        let hash = key.and(self.field).and_text(&self.text[literal.clone()]);
        let known = self.by_literal.get(&hash).map(|&link| link as usize).filter(|&link| {
            let link = &self.links[link];
            (link.source as usize, link.target_key) == (self.field, key)
                && self.has_literal(link, span.start)
        });
        let link = known.unwrap_or(self.links.len());
        if known.is_none() {
            self.is_full |= link == MAX_LINKS || self.fields.len() == MAX_LINKS / 4;
            if self.is_full {
                return self.cut = span.end;
            }
            let (source, target) = (self.field as u32, self.field_for(key, role, name));
            let (uses, value_len) = (0, span.len() as u32);
            let target_key = key;
            self.links.push(DraftLink {
                source,
                target,
                ends: Ends::of(self.text, literal.clone()),
                literal,
                uses,
                target_key,
                extent,
                value_len,
            });
            self.by_literal.insert(hash, link as u32);
        }
        self.fields[self.field].recent.put_first(link);
        self.take(link, span.end);
    }

    #[inline(always)]
    fn has_literal(&self, link: &DraftLink, end: usize) -> bool {
        let (known, found) = (link.literal.start, self.cut);
        match end - found {
            len if len != link.literal.len() => false,
            1 => self.text[known] == self.text[found],
            len => is_same(&self.text[known..][..len], &self.text[found..end]),
        }
    }

    fn field_for(&mut self, key: Key, role: Role, name: &dyn Fn() -> String) -> u32 {
        *self.by_key.entry(key).or_insert_with(|| {
            let name = if self.hints.has_names {
                name().chars().take(120).collect()
            } else {
                String::new()
            };
            self.fields.push(DraftField { key, role, name, recent: Recent::NONE });
            self.fields.len() as u32 - 1
        })
    }

    #[inline(always)]
    fn take(&mut self, link: usize, end: usize) {
        self.cut = end;
        let Some(step) = self.steps.get_mut(self.len) else { return self.is_full = true };
        *step = [link as u32, end as u32];
        self.len += 1;
        self.links[link].uses += 1;
        self.field = self.links[link].target as usize;
    }

    /// Has later rows [`follow`](Self::follow) the row so far, if its links lead to just these `keys`.
    pub fn set_plain_row(&mut self, keys: impl Iterator<Item = Key>) {
        let (old, rows) = std::mem::take(&mut self.plain_row);
        old.iter().for_each(|&link| self.links[link as usize].uses += rows);
        let links = self.steps[self.whole.0..self.len].iter().map(|step| step[0]);
        if links.clone().map(|link| self.links[link as usize].target_key).eq(keys) {
            self.plain_row.0.extend(links);
        }
    }

    pub fn has_plain_row(&self) -> bool {
        !self.plain_row.0.is_empty()
    }

    /// Cuts lines that start before `end` as the plain row, while they have as many cells between
    /// `delimiter`s and there is room. Tells how many.
    #[inline(never)]
    pub fn follow(&mut self, delimiter: u8, end: usize) -> usize {
        let (before, end) = (self.plain_row.1, end.min(self.cut + FOLLOWED_BYTES));
        accelerated(
            #[inline(always)]
            || while self.cut < end && !self.is_full && self.follow_line(delimiter).is_some() {},
        );
        (self.plain_row.1 - before) as usize
    }

    #[inline(always)]
    fn follow_line(&mut self, delimiter: u8) -> Option<()> {
        let links = &self.plain_row.0[..];
        let last = *links.last()?;
        let steps = self.steps.get_mut(self.len..self.len + links.len() + SPARE_STEPS)?;
        let found = delimiters(self.text, self.cut, [delimiter, self.line_feed], steps);
        let (_, line_feed) = found.filter(|(count, _)| count + 1 == links.len())?;
        let end = line_feed - usize::from(self.text[line_feed - 1] == b'\r');
        steps[links.len() - 1][1] = end as u32;
        steps.iter_mut().zip(links).for_each(|(step, &link)| step[0] = link);
        self.plain_row.1 += 1;
        self.len += links.len();
        (self.field, self.cut) = (self.links[last as usize].target as usize, end);
        self.end_row(line_feed + 1);
        Some(())
    }

    /// Ends the row just before `end`.
    #[inline(always)]
    pub fn end_row(&mut self, end: usize) {
        let row_start = (Key::ROW_START, Role::RowStart);
        self.value_of_extent(Extent::Empty, row_start, end..end, &String::new);
        self.close_row();
    }

    #[inline(always)]
    pub fn close_row(&mut self) {
        if !self.is_full {
            self.whole = (self.len, self.cut);
        }
        // A row that overflows would be cut in vain.
        self.is_full |= self.len > MAX_VISITS - MAX_VISITS / 64;
    }

    /// Takes the line at `start` as one string: a header, a comment, or the stump of a row.
    pub fn whole_line(&mut self, start: usize) {
        let (line, next) = self.line(start);
        self.value(Key::WHOLE_LINE, Role::Value, line, &|| "other lines".into());
        self.end_row(next);
    }

    /// Cuts the variables out of `span`. Each is known by the last word before it, and by the
    /// punctuation and the variables since that word.
    pub fn template(
        &mut self,
        scope: Key,
        span: Range<usize>,
        is_line: bool,
        name: &dyn Fn() -> String,
    ) {
        let (text, mut key, mut start) = (self.text, scope, span.start);
        let (mut word, mut place) = (0..0, 0);
        let reach = self.hints.reach(is_line);
        for (variable, class) in Variables::new(text, span, reach) {
            if let Some(last) = last_word(text, start..variable.start) {
                (key, start, word, place) = (scope, last.start, last, 0);
            }
            place += 1;
            if place <= MAX_LIST {
                // Blanks that align columns do not tell fields apart.
                key = key.and_text(text[start..variable.start].trim_ascii()).and(class as usize);
            }
            start = variable.end;
            let role = if class == Class::Phrase { Role::Phrase } else { Role::Value };
            let extent = Extent::Variable { class, is_in_line: is_line };
            self.value_of_extent(extent, (key, role), variable, &|| {
                let word = String::from_utf8_lossy(&text[word.clone()]);
                format!("{} {word}#{place}", name()).trim_start().into()
            });
        }
    }
}

/// The last run of two or more letters in `span`.
#[inline(always)]
fn last_word(text: &[u8], span: Range<usize>) -> Option<Range<usize>> {
    let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || *byte >= 0x80;
    let literal = &text[span.clone()];
    let pair = literal.windows(2).rposition(|pair| pair.iter().all(is_letter))?;
    let start = literal[..pair].iter().rposition(|byte| !is_letter(byte)).map_or(0, |at| at + 1);
    Some(span.start + start..span.start + pair + 2)
}
