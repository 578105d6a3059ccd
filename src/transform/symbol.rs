//! What the transforms of text hand on.

/// A byte or a word, by its number in the block's vocabulary.
pub type Symbol = u16;
