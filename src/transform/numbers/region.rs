//! What the encoder is told of the arrays in a block. It may be wrong, at a cost in size alone.

use std::ops::Range;

use super::column::Element;

/// An array that lies in a block, whole or in part.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    /// Where its first byte is, counted from the block's. It may be before that.
    pub start: i64,
    /// What a record holds: elements, each with how many of it are adjacent.
    pub fields: Vec<(Element, usize)>,
    /// Of the records, with the fastest axis last.
    pub shape: Vec<usize>,
}

impl Region {
    pub fn stride(&self) -> usize {
        let widths =
            self.fields.iter().map(|(element, count)| element.width.saturating_mul(*count));
        widths.fold(0, usize::saturating_add)
    }

    pub fn records(&self) -> usize {
        self.shape.iter().copied().fold(1, usize::saturating_mul)
    }

    /// The bytes of the whole records that lie in `bytes`, and how many records come before them.
    pub fn within(&self, bytes: Range<usize>) -> Option<(Range<usize>, usize)> {
        let (start, stride) = (i128::from(self.start), self.stride() as i128);
        let first = (bytes.start as i128 - start + stride - 1).checked_div(stride)?.max(0);
        let end = ((bytes.end as i128 - start) / stride).min(self.records() as i128);
        let byte = |record: i128| (start + record * stride) as usize;
        (first < end).then(|| (byte(first)..byte(end), first as usize))
    }
}
