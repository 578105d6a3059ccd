//! Tells how much of a text is strings that did not come before.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::anchors::{BATCH_LEN, mark};
use crate::base::hash::hash;

/// Shorter strings recur by chance, and longer ones span too many cells.
const STRING_LEN: usize = 20;
/// One place in about so many is looked at, chosen by content.
const SPACING: u8 = 64;
/// Of a long text's strings, about so many are kept, chosen by their keys.
const MOST_KEPT: usize = 1 << 13;

/// The share of the strings of [`STRING_LEN`] bytes that are new. It reads the whole text.
pub fn novelty(text: &[u8]) -> f64 {
    let thinning = (text.len() / usize::from(SPACING) / MOST_KEPT).next_power_of_two();
    let (mut marks, end) = ([0; BATCH_LEN], text.len().saturating_sub(STRING_LEN));
    let (mut kept, mut count) = (FxHashSet::default(), 0);
    for start in (0..end).step_by(BATCH_LEN) {
        let (marks, mut at) = (&mut marks[..BATCH_LEN.min(end - start)], 0);
        mark(&text[start..], marks, SPACING - 1);
        while let Some(found) = marks.get(at..).and_then(|rest| memchr::memchr(0, rest)) {
            let key = FxBuildHasher.hash_one(&text[start + at + found..][..STRING_LEN]);
            if hash(key, 24) & (thinning - 1) == 0 {
                kept.insert(key);
            }
            (at, count) = (at + found + STRING_LEN, count + 1);
        }
    }
    ((kept.len() * thinning + 1) as f64 / f64::from(count + 1)).min(1.0)
}
