//! One copy, and what a list of them leaves.

use super::sources::Sources;
use crate::base::error::CodecError;
use crate::base::table::Table;

/// No later find takes the place of a copy of this length.
pub(super) const FIRM_LEN: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Copy {
    /// In the block.
    pub start: usize,
    pub end: usize,
    /// How far before `start` its source starts. The two may overlap.
    pub distance: u64,
    /// The gap before it is an edit, and so is not kept.
    pub follows_edit: bool,
}

impl Copy {
    pub fn new(start: usize, end: usize, distance: u64) -> Self {
        Self { start, end, distance, follows_edit: false }
    }

    pub fn size(&self) -> usize {
        self.end - self.start
    }

    /// The bytes that it takes from before the block. A model would predict most of a short copy
    /// from the block itself, but whoever names a reference knows better.
    pub fn far_worth(&self, sources: Sources) -> usize {
        match self.size() {
            _ if self.distance <= self.start as u64 => 0,
            size @ ..FIRM_LEN if sources.reference.is_empty() => size / 8,
            size => size,
        }
    }
}

/// The bytes that are neither copied nor edits, end to end.
pub fn kept_bytes(block: &[u8], copies: &[Copy]) -> Result<Table<u8>, CodecError> {
    let gaps = || {
        let starts = [0].into_iter().chain(copies.iter().map(|copy| copy.end));
        let ends = copies.iter().map(|copy| (!copy.follows_edit).then_some(copy.start));
        starts.zip(ends.chain([Some(block.len())])).filter_map(|(start, end)| Some(start..end?))
    };
    let (mut kept, mut at) = (Table::zeroed(gaps().map(|gap| gap.len()).sum())?, 0);
    for gap in gaps() {
        kept[at..at + gap.len()].copy_from_slice(&block[gap.clone()]);
        at += gap.len();
    }
    Ok(kept)
}
