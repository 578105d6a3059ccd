//! Cuts a block into lines of text and lines of residues, and codes their lengths and endings.

use super::numbers::{Choice, Number};
use crate::base::error::CodecError;
use crate::coder::binary::BitCoder;

/// The last is for a line that the block's end cuts off.
const ENDINGS: [&[u8]; 4] = [b"\n", b"\r\n", b"\r", b""];

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub content: &'a [u8],
    ending: usize,
    /// A header, a comment, or whatever else is not mostly nucleotides.
    pub is_text: bool,
}

pub fn is_header(content: &[u8]) -> bool {
    matches!(content.first(), Some(b'>' | b';'))
}

/// Anything that a sequence may hold: IUPAC codes, gaps and masks too.
fn is_residue(byte: u8) -> bool {
    static RESIDUES: [bool; 256] = {
        let mut table = [false; 256];
        let mut letters: &[u8] = b"ACGTUNRYKMSWBDHVX-.";
        while let [letter, rest @ ..] = letters {
            table[*letter as usize] = true;
            table[letter.to_ascii_lowercase() as usize] = true;
            letters = rest;
        }
        table
    };
    RESIDUES[usize::from(byte)]
}

pub fn split(mut block: &[u8]) -> impl Iterator<Item = Line<'_>> + Clone {
    std::iter::from_fn(move || {
        if block.is_empty() {
            return None;
        }
        let len = block.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
        let (content, rest) = block.split_at(len.unwrap_or(block.len()));
        let ending = ENDINGS.iter().position(|ending| rest.starts_with(ending))?;
        block = &rest[ENDINGS[ending].len()..];
        let others = content.iter().filter(|&&byte| !is_residue(byte)).count();
        Some(Line { content, ending, is_text: is_header(content) || 5 * others > content.len() })
    })
}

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
