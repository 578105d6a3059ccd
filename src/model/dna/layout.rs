//! Codes the lengths and endings of a block's lines.

use super::numbers::{Choice, Number};
use crate::base::error::CodecError;
use crate::coder::binary::BitCoder;
use crate::transform::fasta::lines::{self, Shape};

/// A sequence's header, full lines and last line each get statistics of their own.
const PLACES: usize = 4;

struct Layout {
    /// The runs of lines since the last text.
    place: usize,
    last_kind: usize,
    after_blank: bool,
    kinds: [[Choice<8>; 8]; PLACES],
    /// By place, and `after_blank`.
    lens: Vec<Number>,
    counts: Vec<Number>,
}

impl Layout {
    fn new() -> Self {
        Self {
            place: 0,
            last_kind: 0,
            after_blank: false,
            kinds: [const { [Choice::NEW; 8] }; PLACES],
            lens: vec![Number::new(); 2 * PLACES],
            counts: vec![Number::new(); PLACES],
        }
    }

    fn code(&mut self, coder: &mut impl BitCoder, shape: Shape, count: usize) -> (Shape, usize) {
        let kind = 2 * shape.ending + usize::from(shape.is_text);
        let kind = self.kinds[self.place][self.last_kind].code(coder, kind);
        let is_text = kind % 2 == 1;
        self.last_kind = kind;
        self.place = if is_text { 0 } else { (self.place + 1).min(PLACES - 1) };
        let lens = &mut self.lens[2 * self.place + usize::from(self.after_blank)];
        let len = if is_text { 0 } else { lens.code(coder, shape.len) };
        self.after_blank = !is_text && len == 0;
        let count = self.counts[self.place].code(coder, count);
        (Shape { is_text, ending: kind / 2, len }, count)
    }
}

pub fn encode(coder: &mut impl BitCoder, block: &[u8]) {
    let mut layout = Layout::new();
    for (shape, count) in lines::forward(block) {
        layout.code(coder, shape, count);
    }
}

/// Spreads the `residues` that lie at the end of `block` over it, between the lines of `text`.
pub fn decode(
    coder: &mut impl BitCoder,
    text: &[u8],
    residues: usize,
    block: &mut [u8],
) -> Result<(), CodecError> {
    let mut layout = Layout::new();
    let next_run = || Some(layout.code(coder, Shape::default(), 0)).filter(|_| !coder.is_overrun());
    lines::inverse(std::iter::from_fn(next_run), text, residues, block)
}
