//! Tells, at a small cost, how much a window would save on a frame that is written without one.

use super::anchors::{BATCH_LEN, KEY_LEN, key_of, mark};
use crate::base::hash::hash;

/// Shorter repeats are what the records of a log have in common.
const SPAN: usize = 4 * KEY_LEN;
/// Of the places that are marked, one in 2^this is sampled.
const THINNING_BITS: u32 = 2;
/// One batch in 2^this is read, at random, and so as few of the spans that came once are known.
const READ_BITS: u32 = 2;
/// Enough for the samples of about a gigabyte.
const TABLE_BITS: u32 = 18;

#[derive(Default)]
pub struct FarRepeats {
    /// More of a key, and the last block that had it.
    seen: Vec<[u32; 2]>,
    blocks: u32,
    repeated: u64,
}

impl FarRepeats {
    /// A span counts once in a block, as a model pays for it only once.
    pub fn add(&mut self, block: &[u8]) {
        if self.seen.is_empty() {
            self.seen = vec![[0; 2]; 1 << TABLE_BITS];
        }
        self.blocks = self.blocks.wrapping_add(1);
        let (mut distinct, mut known) = (0, 0);
        sample(block, self.blocks, |key| {
            let new = [key as u32, self.blocks];
            let old = std::mem::replace(&mut self.seen[hash(key, TABLE_BITS)], new);
            distinct += u64::from(old != new);
            known += u64::from(old != new && old[0] == new[0]);
        });
        self.repeated += block.len() as u64 * distinct.min(known << READ_BITS) / distinct.max(1);
    }

    /// About the bytes that earlier blocks had too.
    pub fn repeated(&self) -> u64 {
        self.repeated
    }
}

/// The keys of some spans, which are chosen by their content.
fn sample(block: &[u8], seed: u32, mut visit: impl FnMut(u64)) {
    let (mut marks, end) = ([0; BATCH_LEN], block.len().saturating_sub(SPAN));
    let draw = |start: usize| hash(u64::from(seed) << 32 | start as u64, 32) as u64;
    let is_read = |&start: &usize| hash(draw(start).pow(2), READ_BITS) == 0;
    for start in (0..end).step_by(BATCH_LEN).filter(is_read) {
        let (marks, mut at) = (&mut marks[..BATCH_LEN.min(end - start)], 0);
        mark(&block[start..], marks, u8::MAX);
        while let Some(found) = marks.get(at..).and_then(|rest| memchr::memchr(0, rest)) {
            let mut keys = block[start + at + found..][..SPAN].as_chunks().0.iter().map(key_of);
            if let Some(first) = keys.next().filter(|&key| hash(key, THINNING_BITS) == 0) {
                visit(keys.fold(first, |all, key| all.rotate_left(23) ^ key));
            }
            at += found + SPAN;
        }
    }
}
