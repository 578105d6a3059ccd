//! A field that fills a wide row, as genotypes do, is a matrix. Places whose last values agree tend
//! to agree again, so within one row, what followed a history of values tells what will follow it
//! next.
//!
//! None of the three terms for this is worth much without the others, so a greedy search misses
//! them.

use super::super::plan::{Key, KeyFeature, Lookup, MAX_LOOKUPS, Operand, Precision, Term};
use super::state::Search;

/// In a narrower row, too few places share a history.
const MIN_WIDTH: usize = 32;
/// Values with more bits have histories that never recur.
const MOST_BITS: f32 = 2.5;
/// The rows that fill a history.
const HISTORY_ROWS: usize = 10;

impl Search<'_> {
    /// The terms of the tree for a matrix, from the root down, with their values; or none.
    pub fn matrix_terms(&mut self) -> Vec<(Term, Vec<u64>)> {
        let (timeline, column) = (self.sample.timeline, self.sample.column);
        let width = timeline.width(column);
        let lookup = Lookup { key: Key::of(Operand::PlaceInRow), column };
        let known = self.lookups.iter().position(|&known| known == lookup);
        let place = known.unwrap_or(self.lookups.len());
        let is_matrix = width >= MIN_WIDTH && self.first_bits <= MOST_BITS;
        if !is_matrix || place == MAX_LOOKUPS || !self.has_room_for(lookup) {
            return Vec::new();
        }
        self.lookups.extend(known.is_none().then_some(lookup));
        self.sample
            .lookup_with_lookbehind(lookup, self.budget.lookbehind.min(HISTORY_ROWS * width));
        let histories = [KeyFeature::ShortHistory, KeyFeature::History]
            .map(|history| Operand::ByKey(place, history));
        let term = |operand| {
            ((operand, Precision::Exact), bytemuck::cast_slice(&self.get(operand)).into())
        };
        [Operand::Row].into_iter().chain(histories).map(term).collect()
    }
}
