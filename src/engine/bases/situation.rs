//! What chooses the weights of the mixer and its hidden layer.

use super::codons::STATES;
use super::repeats::{CROWDS, STRENGTHS, Summary};

/// How many values the mixer's own recent success is cut into.
pub const FORMS: usize = 12;

/// What is known of the next base beside the inputs.
#[derive(Clone, Copy)]
pub struct Situation {
    pub repeats: Summary,
    pub codon_state: usize,
    /// The last two bases.
    pub context: usize,
}

/// The rows of a table that a situation selects, one from each group; their values are summed.
pub type Rows = [usize; 4];

pub const GROUP_SIZES: Rows = [STRENGTHS * CROWDS, STATES * 2, 16, FORMS];
pub const ROWS: usize = GROUP_SIZES[0] + GROUP_SIZES[1] + GROUP_SIZES[2] + GROUP_SIZES[3];
