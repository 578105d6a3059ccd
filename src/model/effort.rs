//! What a level lets the encoders of records and arrays spend. The table of levels sets these.

use crate::engine::field_tree::Effort;

/// For the quick model. Every level looks for contexts alike: larger samples would save 1% on the
/// whole, but now and then pick worse contexts, and a higher level must not lose to a lower one.
#[derive(Clone, Copy, Debug)]
pub struct QuickEffort {
    /// Numbers that take more bits than this are also tried as lookbacks.
    pub lookback_bits: u32,
    /// Whether the layout and the strings go to a stronger model.
    pub nests_prelude: bool,
}

/// Each has a model id, since a decoder's memory must follow from the id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strength {
    Default,
    Strongest,
}

/// For the records model.
#[derive(Clone, Copy, Debug)]
pub struct RecordsEffort {
    pub strength: Strength,
    pub tree: Effort,
    /// The efforts of the lower levels, least first.
    pub fallbacks: &'static [Effort],
    /// Whether bases go to the quick predictor, which is five times as fast as the DNA model, and
    /// a short text to the strongest byte model only if it is much of the payload.
    pub is_quick: bool,
}

/// How far the array model's search goes.
#[derive(Clone, Copy, Debug)]
pub struct ArraysEffort {
    /// The most cells in a sample.
    pub cells: usize,
    pub far_taps: usize,
    /// How many mappings are fitted.
    pub mappings: usize,
    /// The most filters among which a batch chooses.
    pub filters: usize,
}

impl ArraysEffort {
    pub const GLANCE: Self = Self { cells: 1 << 9, far_taps: 4, mappings: 1, filters: 1 };
    pub const QUICK: Self = Self { cells: 2 << 10, far_taps: 8, mappings: 1, filters: 8 };
    pub const THOROUGH: Self = Self { cells: 16 << 10, far_taps: 24, mappings: 3, filters: 16 };
}
