//! How hard the field tree works. Only the blend and the table reach the decoder.

use super::slots::Blend;

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub blend: Blend,
    /// The table of contexts has a slot for this many cells, up to a limit. A decoder allows no
    /// more than `THOROUGH` and `STRONGEST` ask for, so theirs are part of the format.
    pub cells_per_slot: f32,
    pub most_slots: usize,
    /// For each byte, how many cells the search may look at.
    pub work: f32,
    /// The passes over its sample that a column should get, before the sample grows.
    pub trials: usize,
    pub longest_sample: usize,
    pub guesses: usize,
    /// The most nested contexts, and the most beside them.
    pub depth: usize,
    pub others: usize,
    /// Many qualities make do with this many nested contexts, if those beside them then save this
    /// share of the bits by the estimate. Otherwise they need the full depth.
    pub quality_depth: usize,
    pub least_mixed_gain: f32,
    /// The time of a decision is worth what this many bytes of the row group compress to.
    pub price: f32,
    /// How many more bits of a residual are predicted than the search counts on.
    pub extra_bits: u32,
}

impl Effort {
    pub const DEFAULT: Self = Self {
        blend: Blend::Sparing,
        cells_per_slot: 8.0,
        work: 0.5,
        trials: 64,
        guesses: 2,
        others: 1,
        quality_depth: 2,
        least_mixed_gain: 0.013,
        price: 0.09,
        extra_bits: 1,
        ..Self::THOROUGH
    };

    pub const THOROUGH: Self = Self {
        blend: Blend::Mixed,
        cells_per_slot: 2.0,
        most_slots: 1 << 20,
        work: 3.0,
        trials: 96,
        longest_sample: 1 << 14,
        guesses: 3,
        depth: 3,
        others: 2,
        quality_depth: 3,
        least_mixed_gain: 0.0,
        price: 0.015,
        extra_bits: 2,
    };

    pub const STRONGEST: Self = Self {
        blend: Blend::Mixed,
        cells_per_slot: 0.25,
        most_slots: 1 << 22,
        work: 11.0,
        trials: 320,
        longest_sample: 1 << 15,
        guesses: 4,
        depth: 4,
        others: 10,
        quality_depth: 4,
        least_mixed_gain: 0.0,
        price: 0.0,
        extra_bits: 4,
    };

    pub fn slots(&self, cells: usize) -> usize {
        ((cells as f32 / self.cells_per_slot) as usize).clamp(1 << 14, self.most_slots)
    }
}
