//! A field that fills a wide row, as genotypes do, is a matrix. Places whose last values agree tend
//! to agree again, so within one row, what followed a trail of values tells what will follow it next.
//!
//! None of the three terms for this is worth much without the others, so a greedy search misses them.

use super::super::plan::{Grain, Key, MAX_RECALLS, Memory, Recall, Source, Term};
use super::state::Search;

/// In a narrower row, too few places share a trail.
const MIN_WIDTH: usize = 32;
/// Values with more bits have trails that never recur.
const MOST_BITS: f32 = 2.5;
/// The rows that fill a trail.
const TRAIL_ROWS: usize = 10;

impl Search<'_> {
    /// The terms of the tree for a matrix, from the root down, with their values; or none.
    pub fn matrix_terms(&mut self) -> Vec<(Term, Vec<u64>)> {
        let (timeline, column) = (self.probe.timeline, self.probe.column);
        let width = timeline.cells(column).len() / timeline.steps(0).len();
        let recall = Recall { key: Key::of(Source::Turn), column };
        let known = self.recalls.iter().position(|&known| known == recall);
        let place = known.unwrap_or(self.recalls.len());
        let is_matrix = width >= MIN_WIDTH && self.first_bits <= MOST_BITS;
        if !is_matrix || place == MAX_RECALLS || !self.has_room_for(recall) {
            return Vec::new();
        }
        self.recalls.extend(known.is_none().then_some(recall));
        self.probe.recall_with_lead(recall, self.allowance.lead.min(TRAIL_ROWS * width));
        let trails =
            [Memory::ShortTrail, Memory::Trail].map(|trail| Source::Recalled(place, trail));
        let term =
            |source| ((source, Grain::Exact), bytemuck::cast_slice(&self.get(source)).into());
        [Source::Row].into_iter().chain(trails).map(term).collect()
    }
}
