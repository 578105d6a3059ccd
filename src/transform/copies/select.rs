//! Decides which gaps are edits, and trims the copies around the others to whole records.

use memchr::{memchr, memchr_iter, memrchr, memrchr_iter};

use super::copy::Copy;
use super::sources::Sources;

/// A gap of up to so many bytes is an edit, and a longer one only if it is a small part of its lines.
const SHORT_EDIT: usize = 24;
const LONG_EDIT: usize = 256;
/// A line is left in pieces if it would take so many more bytes to keep it whole.
const MAX_TRIM: usize = 512;
/// A copy that holds a whole line is solid from this length on, and any other from the second.
const SOLID_LINES: usize = 96;
/// Where single lines are expected back, as from a reference, a shorter one will do.
pub(super) const SOLID_ROW: usize = 32;
const SOLID_TEXT: usize = 2 * MAX_TRIM;
/// In binary data, it must be so many times as long as one of lines.
const WORDS_FACTOR: usize = 2;
/// No usual number is wider, so arrays stay aligned.
const WORD: usize = 8;

/// What the kept bytes should be made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grain {
    Words,
    Lines,
    /// Lines that recur one by one, as the rows of a table do in another order.
    Rows,
    /// The four lines of a FASTQ read.
    Reads,
}

impl Grain {
    pub fn of(block: &[u8], is_text: bool) -> Self {
        match is_text {
            true if starts_read(block) => Self::Reads,
            true => Self::Lines,
            false => Self::Words,
        }
    }

    /// Whether a repeat of these bytes is more than what all records have in common.
    pub(super) fn is_solid(self, bytes: &[u8], least: usize) -> bool {
        let has_line_ends = |count: usize| memchr_iter(b'\n', bytes).nth(count - 1).is_some();
        match self {
            Self::Words => bytes.len() >= WORDS_FACTOR * least,
            Self::Lines | Self::Rows => {
                bytes.len() >= SOLID_TEXT || (bytes.len() >= least && has_line_ends(2))
            }
            Self::Reads => bytes.len() >= least && has_line_ends(4),
        }
    }

    /// The first and the last place within a copy at which a record starts or the block ends.
    fn edge(self, block: &[u8], copy: &Copy, is_last: bool) -> Option<usize> {
        if (is_last && copy.end == block.len()) || (!is_last && copy.start == 0) {
            return Some(if is_last { copy.end } else { 0 });
        }
        let from = copy.start.saturating_sub(1);
        let is_edge = |&at: &usize| self != Self::Reads || starts_read(&block[at..]);
        let (text, after) = (&block[from..copy.end], |found: usize| from + found + 1);
        match (self, is_last) {
            (Self::Words, false) => Some(copy.start.next_multiple_of(WORD)),
            (Self::Words, true) => Some(copy.end / WORD * WORD),
            (_, false) => memchr_iter(b'\n', text).map(after).find(is_edge),
            (_, true) => memrchr_iter(b'\n', text).map(after).find(is_edge),
        }
        .filter(|&at| if is_last { at > copy.start } else { at < copy.end })
    }

    fn is_edit(self, block: &[u8], start: usize, end: usize) -> bool {
        let rest_of_lines = || {
            let before = &block[start.saturating_sub(MAX_TRIM)..start];
            let after = &block[end..block.len().min(end + MAX_TRIM)];
            before.len() - memrchr(b'\n', before).map_or(0, |at| at + 1)
                + memchr(b'\n', after).unwrap_or(after.len())
        };
        let len = end - start;
        len <= SHORT_EDIT || (len <= LONG_EDIT && self == Self::Lines && 2 * len <= rest_of_lines())
    }
}

pub(super) fn starts_read(text: &[u8]) -> bool {
    text.starts_with(b"@")
        && memchr_iter(b'\n', text).nth(1).is_some_and(|at| text.get(at + 1) == Some(&b'+'))
}

/// The fewest bytes that repay a new distance.
pub fn least_len(grain: Grain, sources: Sources) -> usize {
    if sources.reference.is_empty() && grain != Grain::Rows { SOLID_LINES } else { SOLID_ROW }
}

pub fn select(block: &[u8], grain: Grain, sources: Sources, mut copies: Vec<Copy>) -> Vec<Copy> {
    let (mut first, mut count, mut floor) = (0, 0, 0);
    while first < copies.len() {
        let mut end = first + 1;
        while end < copies.len() && grain.is_edit(block, copies[end - 1].end, copies[end].start) {
            copies[end].follows_edit = true;
            end += 1;
        }
        // The chain before may have taken the start of this one's line, and then given it up.
        let Copy { start, distance, .. } = &mut copies[first];
        *start -= sources.match_before(block, floor, *start, *distance);
        if let Some(chain) = trim(block, grain, least_len(grain, sources), &mut copies[first..end])
        {
            copies.copy_within(first + chain.start..first + chain.end, count);
            count += chain.len();
            floor = copies[count - 1].end;
        }
        first = end;
    }
    copies.truncate(count);
    copies
}

/// Makes a chain of copies start and end where records do, and tells which of them remain.
fn trim(
    block: &[u8],
    grain: Grain,
    least: usize,
    chain: &mut [Copy],
) -> Option<std::ops::Range<usize>> {
    let edge = |is_last: bool, outer: (usize, usize)| {
        let place = |number: usize| Some((number, grain.edge(block, &chain[number], is_last)?));
        let mut numbers = 0..chain.len();
        let found = if is_last { numbers.rev().find_map(place) } else { numbers.find_map(place) };
        match grain {
            Grain::Reads => found,
            _ if chain[chain.len() - 1].end - chain[0].start < SOLID_TEXT => found,
            _ => found.filter(|&(_, at)| at.abs_diff(outer.1) <= MAX_TRIM).or(Some(outer)),
        }
    };
    let (first, start) = edge(false, (0, chain[0].start))?;
    let (last, end) = edge(true, (chain.len() - 1, chain[chain.len() - 1].end))?;
    if end <= start {
        return None;
    }
    (chain[first].start, chain[first].follows_edit, chain[last].end) = (start, false, end);
    let copied: usize = chain[first..=last].iter().map(Copy::size).sum();
    (copied >= least).then_some(first..last + 1)
}
