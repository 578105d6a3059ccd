//! The ways in which a column can be coded.

use crate::engine::static_tree::MAX_SYMBOLS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    /// One value, in the notes.
    Constant,
    /// Every cell in the notes.
    Loose,
    /// A formula, a list of its errors, and a symbol for each cell.
    Listed,
    /// A formula, and for each error a symbol that tells its size.
    Sized,
    /// For each cell, where its value stood before; then the fresh values as a column.
    Echoed,
}

impl Coding {
    pub const ALL: [Self; 5] =
        [Self::Constant, Self::Loose, Self::Listed, Self::Sized, Self::Echoed];
}

/// The longest list for a column of `len` cells.
pub fn list_limit(len: usize) -> usize {
    (len / 2).clamp(1, MAX_SYMBOLS)
}
