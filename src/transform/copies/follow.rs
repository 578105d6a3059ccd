//! Finds where a repeat goes on after a change, as `diff` would.

use super::sources::common_prefix;
use crate::base::hash::hash;

const WORD: usize = 8;
/// A longer match is no better evidence.
const CONVINCING: usize = 64;
/// A match that is longer by this than the change before it ends the search.
const MARGIN: usize = 16;
/// The most bytes that are passed over in each round of the search, on either side.
const ROUNDS: [usize; 2] = [24, 255];

/// The repeat goes on after so many `new` bytes, which replace so many `old` ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Change {
    pub new: usize,
    pub old: usize,
}

/// `old` and `new` differ at their starts.
pub fn next_match(old: &[u8], new: &[u8]) -> Option<Change> {
    let mut best = (isize::MIN, None);
    let mut settles = |change: Change| {
        let ahead = &new[change.new..new.len().min(change.new + CONVINCING)];
        let len = common_prefix(&old[change.old..], ahead);
        let score = 8 * len as isize - change.new as isize * 2 - change.old as isize;
        if len >= MARGIN.min(WORD + change.new.abs_diff(change.old)) && score > best.0 {
            best = (score, Some(change));
        }
        len >= CONVINCING.min(MARGIN + change.new)
    };
    // Most changes keep the length.
    let mut pairs = words(old, ROUNDS[0]).zip(words(new, ROUNDS[0]));
    let same = pairs.position(|(old, new)| old == new);
    let _is_settled = same.is_some_and(|at| settles(Change { new: at, old: at }))
        || ROUNDS.into_iter().any(|most| {
            let mut places = [0u8; 1 << 10];
            for (at, word) in words(old, most).enumerate().rev() {
                places[hash(word, 10)] = at as u8;
            }
            words(new, most).enumerate().any(|(at, word)| {
                let place = usize::from(places[hash(word, 10)]);
                old[place..].first_chunk() == Some(&word.to_le_bytes())
                    && settles(Change { new: at, old: place })
            })
        });
    best.1
}

/// The bytes at each of the first `most` places.
fn words(bytes: &[u8], most: usize) -> impl DoubleEndedIterator<Item = u64> + ExactSizeIterator {
    let word = |window: &[u8]| u64::from_le_bytes(window.try_into().expect("of a word's length"));
    bytes.windows(WORD).take(most).map(word)
}
