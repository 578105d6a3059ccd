//! Bits with the contexts that they came in.

use std::ops::Range;

/// Bits handled between two looks at the `Cancel` flag; their predictions fit the L1 cache.
pub(super) const CHUNK: usize = 2048;

/// Bits in the order that a model meets them.
#[derive(Clone, Copy, Debug)]
pub struct Bits<'a> {
    /// Each 0 or 1.
    pub values: &'a [u8],
    /// The context of each bit, below `context_count`; `None` puts them all in context 0.
    pub contexts: Option<&'a [u32]>,
    pub context_count: usize,
}

impl<'a> Bits<'a> {
    pub fn plain(values: &'a [u8]) -> Self {
        Self { values, contexts: None, context_count: 1 }
    }

    /// The context and the value of each bit.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = (usize, bool)> + 'a {
        let context = move |at: usize| self.contexts.map_or(0, |contexts| contexts[at] as usize);
        self.values.iter().enumerate().map(move |(at, &bit)| (context(at), bit != 0))
    }

    pub fn chunks(self) -> impl DoubleEndedIterator<Item = Self> {
        let len = self.values.len();
        (0..len).step_by(CHUNK).map(move |at| self.slice(at..len.min(at + CHUNK)))
    }

    fn slice(self, range: Range<usize>) -> Self {
        let contexts = self.contexts.map(|contexts| &contexts[range.clone()]);
        Self { values: &self.values[range], contexts, ..self }
    }
}
