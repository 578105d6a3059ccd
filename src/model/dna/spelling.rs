//! Codes how residues are spelt: their case, U for T, and runs of N or anything else.
//!
//! Residues are cut into runs of one style. A style is a byte: one of `TtUu` means bases, spelt
//! in that case and with that fourth letter, and any other byte stands for itself.

use super::numbers::{Choice, Flag, Number};
use crate::base::error::CodecError;
use crate::coder::binary::BitCoder;

const ALPHABETS: [&[u8; 4]; 4] = [b"ACGT", b"acgt", b"ACGU", b"acgu"];

pub fn base_of(residue: u8) -> Option<usize> {
    static BASES: [u8; 256] = {
        let mut table = [4; 256];
        let mut letter = 0;
        while letter < 16 {
            table[ALPHABETS[letter / 4][letter % 4] as usize] = letter as u8 % 4;
            letter += 1;
        }
        table
    };
    Some(usize::from(BASES[usize::from(residue)])).filter(|&base| base < 4)
}

fn alphabet_of(style: u8) -> Option<&'static [u8; 4]> {
    ALPHABETS.into_iter().find(|alphabet| alphabet[3] == style)
}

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
            lens: vec![Number::NEW; CLASSES],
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
    let mut fourth_letter = b'T';
    let (mut style, mut len) = (0, 0);
    residues.for_each(|residue| {
        let base = base_of(residue);
        if base == Some(3) {
            fourth_letter = residue.to_ascii_uppercase();
        }
        let next = if base.is_some() { fourth_letter | residue & 0x20 } else { residue };
        if next != style && len > 0 {
            runs.code(coder, style, len);
            len = 0;
        }
        (style, len) = (next, len + 1);
    });
    if len > 0 {
        runs.code(coder, style, len);
    }
}

pub fn decode(
    coder: &mut impl BitCoder,
    mut bases: impl ExactSizeIterator<Item = usize>,
    mut residues: &mut [u8],
) -> Result<(), CodecError> {
    let mut runs = Runs::new();
    while !residues.is_empty() {
        let (style, len) = runs.code(coder, 0, 0);
        if len == 0 || coder.is_overrun() {
            return Err(CodecError::Malformed);
        }
        let run = residues.split_off_mut(..len).ok_or(CodecError::Malformed)?;
        match alphabet_of(style) {
            None => run.fill(style),
            Some(_) if bases.len() < len => return Err(CodecError::Malformed),
            Some(alphabet) => {
                run.iter_mut().zip(&mut bases).for_each(|(byte, base)| *byte = alphabet[base]);
            }
        }
    }
    if bases.len() == 0 { Ok(()) } else { Err(CodecError::Malformed) }
}
