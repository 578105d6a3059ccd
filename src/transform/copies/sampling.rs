//! Tells from a small sample of lines whether a search for repeats would pay.
//!
//! Few of the lines that come twice are in the sample both times, so such a line stands for many.
//! That would overrate boilerplate, so it holds only for a line that starts a long repeat.

use std::hash::BuildHasher;

use memchr::memchr;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::find::{FAR, FAR_IN_BLOCK};
use super::follow::next_match;
use super::select::{Grain, starts_read};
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
const MIN_SHARE: usize = 3;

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
            let (key, weight) = (FxBuildHasher.hash_one(run), parts * step);
            visit(Line { key, at, len, weight });
        }
        part += parts;
    }
}

/// How a good share of a block seems to repeat earlier lines of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recurrence {
    /// As they were, or from afar.
    Plain,
    /// From nearby, with so many bytes changed. A model may have predicted those lines as well.
    Edited(usize),
}

pub fn recurrence(block: &[u8], grain: Grain) -> Option<Recurrence> {
    let mut lines = Vec::new();
    sample(block, grain, |line| lines.push(line));
    let whole = returns(&lines, |line| line.key);
    let seen: usize = whole.iter().map(|it| it.line.weight).sum();
    // Where a column has changed in every line, one of a line's ends is still the same.
    let mut edited = Vec::new();
    let ends = [|line: &Line| line.at, |line: &Line| line.at + line.len - END_LEN];
    for end_of in ends.into_iter().filter(|_| grain == Grain::Lines) {
        let key = |line: &Line| FxBuildHasher.hash_one(&block[end_of(line)..][..END_LEN]);
        let is_edited = |it: &Return| {
            it.line.key != it.source.key && it.line.len < MAX_RUN && it.distance() >= FAR_IN_BLOCK
        };
        edited.extend(returns(&lines, key).into_iter().filter(is_edited));
    }
    let far = edited.iter().filter(|it| it.distance() >= FAR);
    let rare = whole.iter().chain(far).filter(|it| it.is_only);
    let is_enough = |repeated: usize| MIN_SHARE * (seen + repeated) > block.len();
    if is_enough(follow(block, grain, rare.collect(), |it| it.line.sparseness() - 1).0) {
        return Some(Recurrence::Plain);
    }
    let times = |it: &Return| if it.is_only { it.line.sparseness() } else { 1 };
    let (repeated, changed) = follow(block, grain, edited.iter().collect(), times);
    (repeated > 0 && is_enough(repeated)).then(|| {
        Recurrence::Edited((block.len() as f64 * changed as f64 / repeated as f64) as usize)
    })
}

/// The bytes that the long ones among some returns stand for, if each counts so many `times`, and
/// how many of those are changed.
fn follow(
    block: &[u8],
    grain: Grain,
    returns: Vec<&Return>,
    times: impl Fn(&Return) -> usize,
) -> (usize, usize) {
    let (step, mut sums, mut count) = (returns.len().div_ceil(FOLLOWED).max(1), (0, 0), 0);
    for it in returns.into_iter().step_by(step) {
        let changed = match grain {
            Grain::Reads => Some(0),
            _ => changes_if_long(&block[it.source.at..], &block[it.line.at..]),
        };
        if let Some(changed) = changed {
            let bytes = step * it.line.weight * times(it);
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

/// The bytes that differ, if `new` goes on as `old` does but for a tenth.
fn changes_if_long(mut old: &[u8], mut new: &[u8]) -> Option<usize> {
    let (mut same, mut changed) = (0, 0);
    while changed < LONG / 10 {
        let len = common_prefix(old, &new[..new.len().min(LONG)]);
        same += len;
        if same >= LONG {
            return Some(changed);
        }
        let change = next_match(&old[len..], &new[len..])?;
        (old, new) = (&old[len + change.old..], &new[len + change.new..]);
        changed += change.new.max(change.old).max(1);
    }
    None
}
