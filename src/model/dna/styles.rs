//! Codes the styles of residues: their case, U for T, and runs of N or anything else.

use super::numbers::{Choice, Flag, Number};
use crate::base::error::CodecError;
use crate::coder::binary::BitCoder;
use crate::transform::fasta::styles;

/// Upper-case bases, lower-case bases, N, and the rest each get statistics of their own.
const CLASSES: usize = 4;

fn class_of(style: u8) -> usize {
    match style {
        b'T' | b'U' => 0,
        b't' | b'u' => 1,
        b'N' | b'n' => 2,
        _ => 3,
    }
}

struct Runs {
    /// The last style and the one before.
    styles: [u8; 2],
    returns: [[Flag; CLASSES]; CLASSES],
    next_styles: [Choice<256>; CLASSES],
    lens: Vec<Number>,
}

impl Runs {
    fn new() -> Self {
        Self {
            styles: *b"tT",
            returns: [[Flag::NEW; CLASSES]; CLASSES],
            next_styles: [Choice::NEW; CLASSES],
            lens: vec![Number::new(); CLASSES],
        }
    }

    fn code(&mut self, coder: &mut impl BitCoder, style: u8, len: usize) -> (u8, usize) {
        let [last, before] = self.styles;
        let style = if self.returns[class_of(last)][class_of(before)].code(coder, style == before) {
            before
        } else {
            self.next_styles[class_of(last)].code(coder, style.into()) as u8
        };
        self.styles = [style, last];
        (style, self.lens[class_of(style)].code(coder, len))
    }
}

pub fn encode(coder: &mut impl BitCoder, residues: impl Iterator<Item = u8>) {
    let mut runs = Runs::new();
    styles::forward(residues, |style, len| {
        runs.code(coder, style, len);
    });
}

pub fn decode(
    coder: &mut impl BitCoder,
    bases: impl ExactSizeIterator<Item = usize>,
    residues: &mut [u8],
) -> Result<(), CodecError> {
    let mut runs = Runs::new();
    let next_run = || Some(runs.code(coder, 0, 0)).filter(|_| !coder.is_overrun());
    styles::inverse(std::iter::from_fn(next_run), bases, residues)
}
