//! The table that holds a tree's rows: for a context and a fork, the log-odds of 15 nodes.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use crate::base::error::CodecError;
use crate::base::simd::Row;
use crate::base::table::{Table, prefetch};
use crate::engine::mixing::fork::Fork;
use crate::engine::mixing::squash;

/// Rows count in this fraction of a nat, which leaves their sum room.
pub const NAT: i16 = squash::NAT / 2;

/// A stored log-odds is a whole number of steps, at most `MAX_STEPS` either way.
pub const STEP: i16 = NAT / 4;
pub const MAX_STEPS: i16 = 63;

pub const CHECK_BITS: u32 = 9;
pub const WAYS: usize = 2;

/// The table has at least a line for each fork of a context, and at most 16 MiB.
pub const LINE_BITS: std::ops::RangeInclusive<u32> = 5..=18;

/// Names a row. Its low bits choose a line, so a context's forks are neighbours, and its top bits
/// are its check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Key(pub u32);

impl Key {
    #[inline(always)]
    pub fn new(context_hash: u32, fork: Fork) -> Self {
        Self(context_hash.wrapping_add(fork.into()))
    }

    pub fn from_parts(line: usize, check: u32) -> Self {
        Self(check << (32 - CHECK_BITS) | line as u32)
    }

    /// What lane 0 of its row holds; never 0, which marks a free row.
    #[inline(always)]
    fn mark(self) -> i16 {
        (self.0 >> (32 - CHECK_BITS)) as i16 + 1
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([Row; WAYS]);

pub struct Rows {
    /// A power of two long.
    lines: Table<Line>,
}

impl Rows {
    pub fn new(line_bits: u32) -> Result<Self, CodecError> {
        Ok(Self { lines: Table::zeroed(1 << line_bits)? })
    }

    pub fn line_bits(&self) -> u32 {
        self.lines.len().ilog2()
    }

    #[inline(always)]
    fn line_of(&self, key: Key) -> usize {
        key.0 as usize & (self.lines.len() - 1)
    }

    /// Whether the key's line had room for it, and no row with its check.
    pub fn insert(&mut self, key: Key, mut row: Row) -> bool {
        row.0[0] = key.mark();
        let line = self.line_of(key);
        let place = self.lines[line].0.iter_mut().find(|held| [0, key.mark()].contains(&held.0[0]));
        place.filter(|held| held.0[0] == 0).map(|free| *free = row).is_some()
    }

    /// The rows of a line, each with its check.
    pub fn line(&self, line: usize) -> impl Iterator<Item = (u32, Row)> {
        let held = self.lines[line].0.into_iter().filter(|row| row.0[0] != 0);
        held.map(|row| (row.0[0] as u32 - 1, row))
    }

    /// Starts to bring the key's line into the cache.
    #[inline(always)]
    pub fn fetch(&self, key: Key) {
        prefetch(&self.lines, self.line_of(key));
    }

    /// Zeros if there is no such row. Lane 0 means nothing.
    #[inline(always)]
    pub fn get(&self, key: Key) -> &Row {
        static ABSENT: Row = Row::ZERO;
        let [first, second] = &self.lines[self.line_of(key)].0;
        let other = select_unpredictable(second.0[0] == key.mark(), second, &ABSENT);
        select_unpredictable(first.0[0] == key.mark(), first, other)
    }
}
