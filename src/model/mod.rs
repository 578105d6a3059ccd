//! The compressor's models: each turns one block into a payload, and back.

pub mod bytes;
mod lexicon;
pub mod logistic;
mod screen;
pub mod simd;
mod sorted;
pub mod table;

use self::bytes::profiles;
use crate::cancel::{Cancel, Cancelled};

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

    /// The model for a block that has none of its own kind.
    fn general_model(self) -> Model {
        match self.0 {
            ..=3 => Model::Sorted,
            4..=6 => Model::Bytes,
            _ => Model::BytesStrongest,
        }
    }

    pub fn default_block_size(self) -> usize {
        if self.general_model() == Model::Sorted { sorted::DEFAULT_BLOCK_SIZE } else { 16 << 20 }
    }

    /// The most working memory that `encode` takes for `len` bytes, beside the block itself.
    pub fn encoder_memory(self, len: usize) -> usize {
        match self.general_model() {
            Model::Sorted => sorted::encoder_memory(len),
            // The payload, and a filtered copy of the block.
            model => 2 * len + model.decoder_memory(len),
        }
    }
}

/// What wrote a block's payload. An id, which is below 64, never changes its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Stored = 0,
    Bytes = 1,
    BytesStrongest = 2,
    Sorted = 3,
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
    pub const ALL: [Self; 4] = [Self::Stored, Self::Bytes, Self::BytesStrongest, Self::Sorted];

    pub fn from_id(id: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|model| model.id() == id)
    }

    pub fn id(self) -> u8 {
        self as u8
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Bytes => "bytes",
            Self::BytesStrongest => "bytes-9",
            Self::Sorted => "sorted",
        }
    }

    /// The most working memory that `decode` takes for `len` bytes, beside payload and block.
    pub fn decoder_memory(self, len: usize) -> usize {
        match self {
            Self::Stored => 0,
            Self::Bytes => profiles::DEFAULT.memory(len),
            Self::BytesStrongest => profiles::STRONGEST.memory(len),
            Self::Sorted => sorted::decoder_memory(len),
        }
    }

    fn encode(self, block: &[u8], cancel: &Cancel) -> Result<Vec<u8>, ModelError> {
        match self {
            Self::Stored => Ok(block.to_vec()),
            Self::Bytes => profiles::DEFAULT.encode(block, cancel),
            Self::BytesStrongest => profiles::STRONGEST.encode(block, cancel),
            Self::Sorted => sorted::encode(block, cancel),
        }
    }

    /// Fills `block`. A damaged payload may give wrong bytes: the caller checks them.
    pub fn decode(
        self,
        payload: &[u8],
        block: &mut [u8],
        cancel: &Cancel,
    ) -> Result<(), ModelError> {
        match self {
            Self::Stored if payload.len() != block.len() => Err(ModelError::Malformed),
            Self::Stored => {
                block.copy_from_slice(payload);
                Ok(())
            }
            Self::Bytes => profiles::DEFAULT.decode(payload, block, cancel),
            Self::BytesStrongest => profiles::STRONGEST.decode(payload, block, cancel),
            Self::Sorted => sorted::decode(payload, block, cancel),
        }
    }
}

/// Compresses a block to a payload shorter than it, or returns `None` if it is best stored.
pub fn encode(
    level: Level,
    block: &[u8],
    cancel: &Cancel,
) -> Result<Option<(Model, Vec<u8>)>, ModelError> {
    if screen::is_incompressible(block, |sample| Ok(Model::Bytes.encode(sample, cancel)?.len()))? {
        return Ok(None);
    }
    let model = level.general_model();
    let payload = model.encode(block, cancel)?;
    Ok((payload.len() < block.len()).then_some((model, payload)))
}
