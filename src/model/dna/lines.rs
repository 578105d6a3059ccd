//! Cuts a block into lines of text and lines of residues, and codes their lengths and endings.

use super::numbers::{Choice, Number};
use crate::base::error::CodecError;
use crate::coder::binary::BitCoder;
use crate::transform::fasta::{ENDINGS, Line, split};

/// Lines in a row that look alike. Lines of text end where the text says, so their `len` is 0.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Shape {
    is_text: bool,
    ending: usize,
    len: usize,
}

/// A record's header, full lines and last line each get statistics of their own.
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
            lens: vec![Number::NEW; 2 * PLACES],
            counts: vec![Number::NEW; PLACES],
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
    let shape_of = |Line { content, ending, is_text }: Line| Shape {
        is_text,
        ending,
        len: if is_text { 0 } else { content.len() },
    };
    let mut shapes = split(block).map(shape_of).peekable();
    while let Some(shape) = shapes.next() {
        let count = 1 + std::iter::from_fn(|| shapes.next_if_eq(&shape)).count();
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
    let mut texts = text.split(|&byte| byte == b'\n');
    // Writing never passes reading, since each byte that it adds is one that was left room for.
    let (mut written, mut read) = (0, block.len() - residues);
    while written < block.len() {
        let (shape, count) = layout.code(coder, Shape::default(), 0);
        let run_start = written;
        for _ in 0..count {
            let line_start = written;
            if shape.len > block.len() - read {
                return Err(CodecError::Malformed);
            }
            block.copy_within(read..read + shape.len, written);
            (written, read) = (written + shape.len, read + shape.len);
            let text = if shape.is_text { texts.next().ok_or(CodecError::Malformed)? } else { &[] };
            for bytes in [text, ENDINGS[shape.ending]] {
                let room = block[written..read].get_mut(..bytes.len());
                room.ok_or(CodecError::Malformed)?.copy_from_slice(bytes);
                written += bytes.len();
            }
            if written == line_start {
                return Err(CodecError::Malformed);
            }
        }
        if written == run_start || coder.is_overrun() {
            return Err(CodecError::Malformed);
        }
    }
    Ok(())
}
