//! The earlier columns that a column can lean on: the latest of its own length.

use std::cell::OnceCell;

use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::table::Table;
use crate::transform::fields::Cells;

/// A reference column is one of so many of the latest.
pub const MAX_REACH: usize = 64;

/// The symbols that a column was coded as.
pub struct Symbols {
    pub list: Table<u16>,
    pub alphabet: usize,
    /// The writer's sample of them, which every column that tries them as a context shares.
    pub sample: OnceCell<Vec<u16>>,
    /// Whether the writer found that the column's values come back.
    pub recurs: OnceCell<bool>,
}

impl Symbols {
    pub fn new(list: Table<u16>, alphabet: usize) -> Self {
        Self { list, alphabet, sample: OnceCell::new(), recurs: OnceCell::new() }
    }

    pub fn scratch(len: usize, alphabet: usize) -> Result<Self, CodecError> {
        Ok(Self::new(Table::scratch(len)?, alphabet))
    }
}

/// Finds a reference column's cells and symbols by its number.
pub type Finder<'a, 'b> = &'b dyn Fn(usize) -> Result<(Cells<'a>, &'a Symbols), CodecError>;

/// A column that the writer may refer to.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    /// How many columns of its length came after it.
    pub number: usize,
    pub part: usize,
    pub cells: &'a [i64],
    pub symbols: &'a Symbols,
}

/// The latest cell of a column for each value of a reference column. Keys may collide.
pub struct ByKey {
    cells: Vec<i64>,
    bits: u32,
}

impl ByKey {
    /// For a column of `len` cells.
    pub fn new(len: usize) -> Self {
        let bits = table_bits(4 * len, 8, 16);
        Self { cells: vec![0; 1 << bits], bits }
    }

    #[inline(always)]
    pub fn of(&mut self, key: i64) -> &mut i64 {
        &mut self.cells[hash(key as u64, self.bits)]
    }
}
