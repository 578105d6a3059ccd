//! The compressor's models: each turns one block into a payload, and back.

pub mod logistic;
pub mod table;

use crate::cancel::{Cancel, Cancelled};
use crate::coder::binary::{BitCoder, Decoder, Encoder, Probability};

/// The most bytes in one block.
pub const MAX_BLOCK_SIZE: usize = 1 << 28;

/// How hard to work, from 1 (fastest) to 9 (smallest).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u8);

impl Level {
    pub const DEFAULT: Self = Self(5);

    pub fn new(level: u8) -> Option<Self> {
        (1..=9).contains(&level).then_some(Self(level))
    }

    pub fn default_block_size(self) -> usize {
        16 << 20
    }

    /// The most working memory that `encode` takes for `len` bytes, beside the block itself.
    pub fn encoder_memory(self, len: usize) -> usize {
        len + (1 << 17)
    }
}

/// What wrote a block's payload. An id, which is below 16, never changes its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Stored = 0,
    Bytes = 1,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ModelError {
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    #[error("cannot allocate {bytes} bytes of memory")]
    OutOfMemory { bytes: usize },
    #[error("the payload is not one that its model writes")]
    Malformed,
}

impl Model {
    pub fn from_id(id: u8) -> Option<Self> {
        [Self::Stored, Self::Bytes].into_iter().find(|model| model.id() == id)
    }

    pub fn id(self) -> u8 {
        self as u8
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Bytes => "bytes",
        }
    }

    /// The most working memory that `decode` takes for `len` bytes, beside payload and block.
    pub fn decoder_memory(self, _len: usize) -> usize {
        1 << 17
    }

    /// Fills `block`. A damaged payload may give wrong bytes: the caller checks them.
    pub fn decode(
        self,
        payload: &[u8],
        block: &mut [u8],
        cancel: &Cancel,
    ) -> Result<(), ModelError> {
        match self {
            Self::Stored if payload.len() == block.len() => block.copy_from_slice(payload),
            Self::Stored => return Err(ModelError::Malformed),
            Self::Bytes => order1(&mut Decoder::new(payload), block, cancel)?,
        }
        Ok(())
    }
}

/// Compresses a block to a payload shorter than it, or returns `None` if it is best stored.
pub fn encode(
    _level: Level,
    block: &[u8],
    cancel: &Cancel,
) -> Result<Option<(Model, Vec<u8>)>, ModelError> {
    let mut encoder = Encoder::default();
    order1(&mut encoder, &mut block.to_vec(), cancel)?;
    let payload = encoder.finish();
    Ok((payload.len() < block.len()).then_some((Model::Bytes, payload)))
}

fn order1(coder: &mut impl BitCoder, block: &mut [u8], cancel: &Cancel) -> Result<(), Cancelled> {
    let mut chances = vec![1u16 << 15; 1 << 16];
    let mut previous = 0;
    for byte in block {
        cancel.check()?;
        let mut node = 1;
        for shift in (0..8).rev() {
            let chance = &mut chances[previous << 8 | node];
            let bit = coder.code(*byte >> shift & 1 == 1, Probability::new(*chance));
            *chance = if bit { *chance + (!*chance >> 4) } else { *chance - (*chance >> 4) };
            node = node << 1 | usize::from(bit);
        }
        previous = node & 255;
        *byte = node as u8;
    }
    Ok(())
}
