//! What the draft of a layout remembers, so that a line can be cut as earlier ones were.

use super::tokens::Class;

/// A field remembers this many of the links that were last taken from it.
pub const RECENT: usize = 8;

/// How the end of a link's value is found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Only its splitter knows.
    Unknown,
    /// The link ends the row.
    Empty,
    Json,
    /// Of a table. A run of delimiters counts as one if they `align` the cells.
    Cell {
        delimiter: u8,
        align: bool,
    },
    Variable {
        class: Class,
        is_in_line: bool,
    },
}

/// The links that were last taken from a field, the latest first.
#[derive(Clone, Copy)]
pub struct Recent([u32; RECENT]);

impl Recent {
    pub const NONE: Self = Self([u32::MAX; RECENT]);

    #[inline(always)]
    pub fn latest(&self) -> usize {
        self.0[0] as usize
    }

    #[inline(always)]
    pub fn links(self) -> impl Iterator<Item = u32> {
        self.0.into_iter().take_while(|&link| link != u32::MAX)
    }

    #[inline(always)]
    pub fn put_first(&mut self, link: usize) {
        let mut carried = link as u32;
        for slot in &mut self.0 {
            carried = std::mem::replace(slot, carried);
            if carried == link as u32 {
                break;
            }
        }
    }
}
