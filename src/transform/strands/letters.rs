//! From a sequence as it is written to a code of two bits for each base, and back.

use crate::base::error::{CodecError, require};
use crate::base::simd::accelerated;
use crate::base::table::Table;

/// By their codes, which are bits 1 and 2 of the letters. The complement of a code is `code ^ 2`.
const LETTERS: [u8; 4] = *b"ACTG";
const LOWER_CASE: u8 = 0x20;

/// What a run of bytes is: the byte that it repeats, or one of these.
pub const UPPER_BASES: u16 = 256;
pub const LOWER_BASES: u16 = 257;
pub const RUN_KINDS: usize = 258;

#[derive(Default)]
pub struct Runs {
    pub kinds: Vec<u16>,
    pub lengths: Vec<u32>,
}

#[inline(always)]
fn code_of(letter: u8) -> u8 {
    letter >> 1 & 3
}

/// Arithmetic, and not a look-up, so that the compiler makes vectors of it.
#[inline(always)]
fn letter_of(code: u8, case: u8) -> u8 {
    (if code == 2 { LETTERS[2] } else { LETTERS[0] + 2 * code }) | case
}

/// How many bytes at the start of `bytes` are `wanted`.
#[inline(always)]
fn count_while(bytes: &[u8], wanted: impl Fn(u8) -> bool) -> usize {
    let all_wanted = |chunk: &&[u8; 32]| chunk.iter().fold(true, |all, &byte| all & wanted(byte));
    let whole = 32 * bytes.as_chunks().0.iter().take_while(all_wanted).count();
    whole + bytes[whole..].iter().take_while(|&&byte| wanted(byte)).count()
}

/// The runs of `sequence`, the codes of its bases, and their number. Returns `None` if there are
/// more than `most` runs.
pub fn split(sequence: &[u8], most: usize) -> Result<Option<(Runs, Table<u8>, usize)>, CodecError> {
    let (mut runs, mut codes, mut count) = (Runs::default(), Table::scratch(sequence.len())?, 0);
    let mut rest = sequence;
    accelerated(
        #[inline(always)]
        || {
            while let (Some(&first), true) = (rest.first(), runs.kinds.len() < most) {
                let case = first & LOWER_CASE;
                let (kind, len) = match count_while(rest, |b| letter_of(code_of(b), case) == b) {
                    0 => (first.into(), count_while(rest, |byte| byte == first)),
                    len => (if case == 0 { UPPER_BASES } else { LOWER_BASES }, len),
                };
                if kind >= UPPER_BASES {
                    let pairs = codes[count..count + len].iter_mut().zip(rest);
                    pairs.for_each(|(code, &letter)| *code = code_of(letter));
                    count += len;
                }
                runs.kinds.push(kind);
                runs.lengths.push(len as u32);
                rest = &rest[len..];
            }
        },
    );
    Ok(rest.is_empty().then_some((runs, codes, count)))
}

/// Fills `sequence` from any runs and codes, if they fit it exactly.
pub fn join(
    runs: impl Iterator<Item = (u16, u32)>,
    mut codes: &[u8],
    mut sequence: &mut [u8],
) -> Result<(), CodecError> {
    for (kind, len) in runs {
        let run = sequence.split_off_mut(..len as usize).ok_or(CodecError::Malformed)?;
        if kind < UPPER_BASES {
            run.fill(kind as u8);
            continue;
        }
        let case = if kind == UPPER_BASES { 0 } else { LOWER_CASE };
        let codes = codes.split_off(..run.len()).ok_or(CodecError::Malformed)?;
        run.iter_mut().zip(codes).for_each(|(letter, &code)| *letter = letter_of(code % 4, case));
    }
    require(sequence.is_empty() && codes.is_empty())
}
