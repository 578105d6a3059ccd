//! Tells from a small sample of lines whether a search for repeats would pay.
//!
//! Few of the lines that come twice are in the sample both times, so such a line stands for many.
//! That would overrate boilerplate, so it holds only for a line that starts a long repeat.

use std::hash::BuildHasher;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memmem};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::find::FAR_IN_BLOCK;
use super::follow::next_match;
use super::select::{Grain, SOLID_ROW, starts_read};
use super::sources::common_prefix;
use crate::base::hash::hash;
use crate::base::table::prefetch;

/// A block gives about so many lines, but at most one in `MIN_STEP` bytes, and at least one in
/// `MAX_STEP` unless they are long.
const SAMPLE: usize = 512;
const MIN_STEP: usize = 128;
const MAX_STEP: usize = 4 << 10;
/// Short lines recur by chance, so a key stands for the lines that have so many bytes. Of a line
/// that is longer than the most, it stands for the start.
const MIN_RUN: usize = 64;
const MAX_RUN: usize = 4 << 10;
/// The bytes at either end of a run that may be a key too.
const END_LEN: usize = 32;
/// So many returns are followed, and one is long if it goes on for so many bytes.
const FOLLOWED: usize = 24;
const LONG: usize = 1536;
/// Fewer long ones may be chance.
const MIN_LONG: usize = 3;
/// A search is worth its time if so much of a block seems to be repeats.
const MIN_SHARE: f64 = 1.0 / 3.0;
/// Single lines must make so many times as much.
const LINE_DISCOUNT: f64 = 2.0;
/// About the bytes that it takes to name a line's source, and to change a byte. A sample's sources
/// are not the nearest, and so show more changes than there will be.
const LINE_COST: usize = 3;
const CHANGE_COST: f64 = 2.0 / 3.0;
/// So many lines are sought in all of a block, and a quarter of them may be new.
const SOUGHT: usize = 8;

#[derive(Clone, Copy)]
struct Line {
    key: u64,
    at: usize,
    len: usize,
    /// The bytes of the block that it stands for.
    weight: usize,
}

impl Line {
    /// One line like it in so many is in the sample.
    fn sparseness(&self) -> usize {
        (self.weight / self.len).max(1)
    }
}

fn sample(block: &[u8], grain: Grain, mut visit: impl FnMut(Line)) {
    let line_end = |at: usize| {
        let ahead = block.get(at..block.len().min(at + MAX_RUN))?;
        memchr(b'\n', ahead).map(|found| at + found + 1)
    };
    let step = (block.len() / SAMPLE).clamp(MIN_STEP, MAX_STEP);
    // Even steps could fall in with the period of the data.
    let place =
        |part: usize| part * step + hash(FxBuildHasher.hash_one((part as u64).pow(2)), 24) % step;
    let (mut part, mut last) = (0, 0);
    while part * step < block.len() {
        (0..3).for_each(|line| prefetch(block, place(part + 4) + 64 * line));
        let (start, end) = if grain == Grain::Reads {
            let mut ends = std::iter::successors(line_end(place(part)), |&at| line_end(at));
            // All of a read but its name.
            let is_found = ends.by_ref().take(4).any(|at| starts_read(&block[at..]));
            (ends.next().filter(|_| is_found), ends.nth(2))
        } else {
            let start = line_end(place(part));
            (start, start.map(|at| line_end(at + MIN_RUN).unwrap_or(at + MAX_RUN)))
        };
        // Long lines are sampled more thinly, or all their bytes would be read.
        let len = start.zip(end).map_or(MAX_RUN, |(start, end)| end - start);
        let parts = (len / MIN_STEP / 2).max(1);
        if let Some((at, run)) = start.and_then(|at| Some((at, block.get(at..at + len)?)))
            && at > std::mem::replace(&mut last, at)
        {
            let (key, weight) = (FxBuildHasher.hash_one(run), len.max(parts * step));
            visit(Line { key, at, len, weight });
        }
        part += parts;
    }
}

/// How a good share of a block seems to repeat earlier lines of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recurrence {
    pub grain: Grain,
    /// Whether the share seems to be twice what a search needs.
    pub is_marked: bool,
    /// Whether most lines of the repeats come back unchanged.
    pub has_whole_lines: bool,
    /// About the bytes that the code of the copies would take.
    pub cost: usize,
}

pub fn recurrence(block: &[u8]) -> Option<Recurrence> {
    let (grain, mut lines) = (Grain::of(block, true), Vec::new());
    sample(block, grain, |line| lines.push(line));
    let mut sums = follow(block, grain, &returns(&lines, |line| line.key));
    let whole = sums.0;
    // Where a column has changed in every line, one of a line's ends is still the same.
    let ends = [|line: &Line| line.at, |line: &Line| line.at + line.len - END_LEN];
    for end_of in ends.into_iter().filter(|_| grain == Grain::Lines) {
        let mut edited =
            returns(&lines, |line| FxBuildHasher.hash_one(&block[end_of(line)..][..END_LEN]));
        edited.retain(|it| {
            it.line.key != it.source.key && it.line.len < MAX_RUN && it.distance() >= FAR_IN_BLOCK
        });
        let more = follow(block, grain, &edited);
        sums = (sums.0 + more.0, sums.1 + more.1);
    }
    let share = sums.0 as f64 / block.len() as f64;
    if share > MIN_SHARE {
        let cost = (CHANGE_COST * sums.1 as f64 / share) as usize;
        let (is_marked, has_whole_lines) = (share > 2.0 * MIN_SHARE, 2 * whole > sums.0);
        return Some(Recurrence { grain, is_marked, has_whole_lines, cost });
    }
    (grain == Grain::Lines).then(|| one_by_one(block, lines))?
}

/// As the rows of a table do when it comes again in another order.
fn one_by_one(block: &[u8], mut lines: Vec<Line>) -> Option<Recurrence> {
    let text = |line: &Line| &block[line.at..][..line.len];
    for line in &mut lines {
        line.len = memchr(b'\n', text(line)).map_or(line.len, |end| end + 1);
    }
    let mean_len = lines.iter().map(|line| line.len).sum::<usize>().checked_div(lines.len())?;
    lines.retain(|line| line.len >= SOLID_ROW);
    let found = returns(&lines, |line| FxBuildHasher.hash_one(text(line)));
    let share = found.iter().map(Return::bytes).sum::<usize>() as f64 / block.len() as f64;
    let share = share / LINE_DISCOUNT;
    let (is_marked, cost) = (share > 2.0 * MIN_SHARE, LINE_COST * block.len() / mean_len);
    (found.len() >= MIN_LONG && share > MIN_SHARE && mean_len >= SOLID_ROW).then_some(Recurrence {
        grain: Grain::Rows,
        is_marked,
        has_whole_lines: true,
        cost,
    })
}

/// Whether most lines of the last quarter came before. A few common ones make a sample look so too.
pub fn ends_with_old_lines(block: &[u8]) -> bool {
    let line_at = |part: usize| {
        let at = block.len() - (part + 1) * block.len() / (4 * SOUGHT);
        let mut ends = memchr_iter(b'\n', &block[at..]).map(|end| at + end);
        Some(ends.next()?..ends.next()?)
    };
    let is_old = |line: Range<usize>| {
        memmem::find(&block[..line.start], &block[line.start..line.end]).is_some()
    };
    (0..SOUGHT).filter(|&part| !line_at(part).is_some_and(is_old)).nth(SOUGHT / 4).is_none()
}

/// The bytes that the long ones among some returns stand for, and how many of those are changed.
fn follow(block: &[u8], grain: Grain, returns: &[Return]) -> (usize, usize) {
    let (step, mut sums, mut count) = (returns.len().div_ceil(FOLLOWED).max(1), (0, 0), 0);
    for it in returns.iter().step_by(step) {
        let changed = match grain {
            Grain::Reads => Some(0),
            _ => changes_if_long(&block[it.source.at..], &block[it.line.at..]),
        };
        if let Some(changed) = changed {
            let bytes = step * it.bytes();
            sums = (sums.0 + bytes, sums.1 + bytes * changed / LONG);
            count += 1;
        }
    }
    if count < MIN_LONG { (0, 0) } else { sums }
}

/// A line with the key of an earlier one.
struct Return<'a> {
    line: &'a Line,
    source: &'a Line,
    /// No third line has that key.
    is_only: bool,
}

impl Return<'_> {
    /// The bytes of the block that it stands for.
    fn bytes(&self) -> usize {
        self.line.weight * if self.is_only { self.line.sparseness() } else { 1 }
    }

    fn distance(&self) -> u64 {
        (self.line.at - self.source.at) as u64
    }
}

fn returns<'a>(lines: &'a [Line], key_of: impl Fn(&Line) -> u64) -> Vec<Return<'a>> {
    let mut seen = FxHashMap::with_capacity_and_hasher(lines.len(), FxBuildHasher);
    let mut found: Vec<Return> = Vec::new();
    for (number, line) in lines.iter().enumerate() {
        let (last, earlier) = seen.entry(key_of(line) as u32).or_insert((number as u32, None));
        let source = &lines[std::mem::replace(last, number as u32) as usize];
        if source.at < line.at {
            let earlier = earlier.replace(found.len() as u32);
            earlier.into_iter().for_each(|earlier| found[earlier as usize].is_only = false);
            found.push(Return { line, source, is_only: earlier.is_none() });
        }
    }
    found
}

/// The bytes that differ, if `new` goes on as `old` does but for a tenth. A change that is the same
/// as the last, such as a new date, counts as none.
fn changes_if_long(mut old: &[u8], mut new: &[u8]) -> Option<usize> {
    let (mut same, mut changed, mut novel, mut last) = (0, 0, 0, None);
    while changed < LONG / 10 {
        let len = common_prefix(old, &new[..new.len().min(LONG)]);
        same += len;
        if same >= LONG {
            return Some(novel);
        }
        let change = next_match(&old[len..], &new[len..])?;
        let (edit, size) = (&new[len..][..change.new], change.new.max(change.old).max(1));
        (old, new) = (&old[len + change.old..], &new[len + change.new..]);
        changed += size;
        novel += if last.replace(edit).is_some_and(|last| last != edit) { size } else { 0 };
    }
    None
}
