//! The way back from tokens to text.

use bytemuck::{Pod, Zeroable};

use super::spelling::Spelling;
use crate::base::error::{CodecError, require};
use crate::base::simd::accelerated;
use crate::base::table::{Table, prefetch};

/// A spelling's number, with its last byte on top. So the places of many in the text are found at
/// once, and none waits for a look-up.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub struct Token(u32);

impl Token {
    #[inline(always)]
    fn number(self) -> usize {
        self.0 as usize % (1 << 24)
    }

    /// Its bytes, and the space that may stand between it and `next`.
    #[inline(always)]
    fn width(self, next: Self) -> u32 {
        (self.0 >> 24) % 16 + (self.0 >> 29 & next.0 >> 28 & 1)
    }
}

pub struct Speller {
    /// Each spelling, and a space.
    texts: Table<[u8; 16]>,
    pub tokens: Table<Token>,
}

impl Speller {
    /// Each of the `count` spellings comes with its number.
    pub fn new(
        count: usize,
        spellings: impl Iterator<Item = (usize, Spelling)>,
    ) -> Result<Self, CodecError> {
        let (mut texts, mut tokens) = (Table::<[u8; 16]>::scratch(count)?, Table::scratch(count)?);
        for (number, spelling) in spellings {
            texts[number] = bytemuck::cast(spelling);
            texts[number][spelling.bytes().len()] = b' ';
            tokens[number] = Token(u32::from(spelling.last()) << 24 | number as u32);
        }
        Ok(Self { texts, tokens })
    }

    /// Fills `text` with these tokens, if they fit it exactly.
    pub fn spell(&self, mut tokens: &[Token], mut text: &mut [u8]) -> Result<(), CodecError> {
        const BATCH: usize = 64;
        let texts = &self.texts[..];
        accelerated(
            #[inline(always)]
            || {
                // While a batch is sure to fit, one test serves all its tokens.
                while let (Some(room), Some(batch)) = (
                    text.first_chunk_mut::<{ 16 * BATCH + 16 }>(),
                    tokens.first_chunk::<{ 2 * BATCH }>(),
                ) {
                    let (mut widths, mut used) = ([0; BATCH], 0);
                    (0..BATCH).for_each(|at| widths[at] = batch[at].width(batch[at + 1]));
                    for at in 0..BATCH {
                        prefetch(texts, batch[at + BATCH].number());
                        let spelled = texts.get(batch[at].number()).ok_or(CodecError::Malformed)?;
                        // What is written in excess, the next token overwrites.
                        room[used % (16 * BATCH)..][..16].copy_from_slice(spelled);
                        used += widths[at] as usize;
                    }
                    (tokens, text) = (&tokens[BATCH..], &mut std::mem::take(&mut text)[used..]);
                }
                Ok::<_, CodecError>(())
            },
        )?;
        for (at, token) in tokens.iter().enumerate() {
            let width = token.width(tokens.get(at + 1).copied().unwrap_or_default()) as usize;
            let spelled = texts.get(token.number()).map(|spelled| &spelled[..width]);
            let (room, spelled) =
                text.split_off_mut(..width).zip(spelled).ok_or(CodecError::Malformed)?;
            room.copy_from_slice(spelled);
        }
        require(text.is_empty())
    }
}
