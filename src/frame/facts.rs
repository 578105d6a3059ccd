//! What an index tells of a block's data, so that a reader need not decode it.

use super::error::Fault;
use crate::base::leb128;
use crate::model::Fact;

/// The most bytes that the tagged facts of one block take.
pub const MAX_TAGGED_LEN: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lines {
    pub line_feeds: u32,
    /// The last byte is no line feed.
    pub ends_in_line: bool,
    /// What the block's header says.
    pub ends_in_record: bool,
}

impl Lines {
    pub fn of(block: &[u8], ends_in_record: bool) -> Self {
        let line_feeds = memchr::memchr_iter(b'\n', block).count() as u32;
        Self { line_feeds, ends_in_line: !block.ends_with(b"\n"), ends_in_record }
    }

    pub fn to_number(self) -> u64 {
        let flags = 2 * u64::from(self.ends_in_record) + u64::from(self.ends_in_line);
        4 * u64::from(self.line_feeds) + flags
    }

    /// `None` unless a block of this size can have them.
    pub fn from_number(number: u64, size: usize) -> Option<Self> {
        let (line_feeds, ends_in_line) = (number / 4, number & 1 != 0);
        let possible = if ends_in_line { 0..size as u64 } else { 1..size as u64 + 1 };
        let ends_in_record = number & 2 != 0;
        let lines = Self { line_feeds: line_feeds as u32, ends_in_line, ends_in_record };
        possible.contains(&line_feeds).then_some(lines)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Facts {
    pub lines: Lines,
    /// Tags in rising order, each with a stream of bytes.
    pub tagged: Vec<u8>,
}

impl Facts {
    /// A fact for which there is no room is left out.
    pub fn new(lines: Lines, mut facts: Vec<Fact>) -> Self {
        facts.sort_by_key(|fact| fact.tag);
        let mut tagged = Vec::new();
        for Fact { tag, bytes } in facts {
            let start = tagged.len();
            leb128::push(&mut tagged, tag);
            push_stream(&mut tagged, &bytes);
            if tagged.len() > MAX_TAGGED_LEN {
                tagged.truncate(start);
            }
        }
        Self { lines, tagged }
    }

    /// How they pass from the thread or the machine that coded the block.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        leb128::push(&mut bytes, self.lines.to_number());
        bytes.extend(&self.tagged);
        bytes
    }

    pub fn from_bytes(bytes: &[u8], size: usize) -> Option<Self> {
        let (number, tagged) = leb128::split(bytes).ok()?;
        split_tagged(tagged).ok()?;
        Some(Self { lines: Lines::from_number(number, size)?, tagged: tagged.to_vec() })
    }

    /// Whether these facts from an index agree with those `found` in the block itself.
    /// An index may leave a fact out, and may have some that only a later release knows.
    pub fn agree_with(&self, found: &Self) -> bool {
        let (Ok(listed), Ok(true_ones)) = (split_tagged(&self.tagged), split_tagged(&found.tagged))
        else {
            return false;
        };
        let is_known =
            |tag| Fact::TAGS.contains(&tag) || true_ones.iter().any(|&(other, _)| other == tag);
        self.lines == found.lines
            && listed.iter().all(|fact| !is_known(fact.0) || true_ones.contains(fact))
    }
}

/// Each fact's tag and bytes.
pub fn split_tagged(mut tagged: &[u8]) -> Result<Vec<(u64, &[u8])>, Fault> {
    let mut facts: Vec<(u64, &[u8])> = Vec::new();
    if tagged.len() > MAX_TAGGED_LEN {
        return Err(Fault::IndexMismatch);
    }
    while !tagged.is_empty() {
        let tag = take_number(&mut tagged)?;
        if facts.last().is_some_and(|&(last, _)| last >= tag) {
            return Err(Fault::IndexMismatch);
        }
        facts.push((tag, take_stream(&mut tagged)?));
    }
    Ok(facts)
}

pub fn push_stream(bytes: &mut Vec<u8>, stream: &[u8]) {
    leb128::push(bytes, stream.len() as u64);
    bytes.extend(stream);
}

pub fn take_number(bytes: &mut &[u8]) -> Result<u64, Fault> {
    leb128::take(bytes).ok_or(Fault::IndexMismatch)
}

pub fn take_stream<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8], Fault> {
    let len = usize::try_from(take_number(bytes)?).unwrap_or(usize::MAX);
    bytes.split_off(..len).ok_or(Fault::IndexMismatch)
}
