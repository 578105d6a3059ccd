//! The ways in which a column can be coded.

use crate::engine::static_tree::MAX_SYMBOLS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    /// One value, in the side information.
    Constant,
    /// Every cell in the side information.
    Inline,
    /// A predictor, a list of its residuals, and a symbol for each cell.
    Dictionary,
    /// A predictor, and for each residual a symbol that tells its size.
    Binned,
    /// For each cell, where its value stood before; then the fresh values as a column.
    Lookback,
    /// A distance; then as a column, each cell less the one that far before it.
    Lagged,
}

impl Coding {
    pub const ALL: [Self; 6] = [
        Self::Constant,
        Self::Inline,
        Self::Dictionary,
        Self::Binned,
        Self::Lookback,
        Self::Lagged,
    ];
}

/// The longest list for a column of `len` cells.
pub fn dictionary_limit(len: usize) -> usize {
    (len / 2).clamp(1, MAX_SYMBOLS)
}
