//! The compressor's models: each turns one block into a payload, and back.

pub mod bytes;
pub mod dna;
mod screen;
mod sorted;
pub mod words;

use self::dna::Effort;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;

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

    /// The models to offer a block to, in order; the last takes any block.
    fn models(self) -> &'static [Model] {
        match self.0 {
            ..=3 => &[Model::Sorted],
            4..=6 => &[Model::Dna, Model::Words, Model::Bytes],
            _ => &[Model::DnaStrongest, Model::WordsStrongest, Model::BytesStrongest],
        }
    }

    pub fn default_block_size(self) -> usize {
        if self.models() == [Model::Sorted] { sorted::DEFAULT_BLOCK_SIZE } else { 16 << 20 }
    }

    /// The most working memory that `encode` takes for `len` bytes, beside the block itself.
    pub fn encoder_memory(self, len: usize) -> usize {
        self.models().iter().map(|model| model.encoder_memory(len)).max().unwrap_or(0)
    }
}

/// What wrote a block's payload. An id, which is below 64, never changes its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Stored = 0,
    Bytes = 1,
    BytesStrongest = 2,
    Sorted = 3,
    Words = 4,
    Dna = 5,
    DnaStrongest = 6,
    WordsStrongest = 7,
}

impl Model {
    pub const ALL: [Self; 8] = [
        Self::Stored,
        Self::Bytes,
        Self::BytesStrongest,
        Self::Sorted,
        Self::Words,
        Self::Dna,
        Self::DnaStrongest,
        Self::WordsStrongest,
    ];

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
            Self::Words => "words",
            Self::WordsStrongest => "words-9",
            Self::Dna => "dna",
            Self::DnaStrongest => "dna-9",
        }
    }

    /// The most working memory that `decode` takes for `len` bytes, beside payload and block.
    pub fn decoder_memory(self, len: usize) -> usize {
        match self {
            Self::Stored => 0,
            Self::Bytes => bytes::profiles::DEFAULT.memory(len),
            Self::BytesStrongest => bytes::profiles::STRONGEST.memory(len),
            Self::Sorted => sorted::decoder_memory(len),
            Self::Words => words::profiles::DEFAULT.memory(len),
            Self::WordsStrongest => words::profiles::STRONGEST.memory(len),
            Self::Dna => dna::memory(Effort::Default, len),
            Self::DnaStrongest => dna::memory(Effort::Strongest, len),
        }
    }

    /// The most working memory that `encode` takes for `len` bytes, beside the block.
    pub fn encoder_memory(self, len: usize) -> usize {
        match self {
            Self::Sorted => sorted::encoder_memory(len),
            // The payload, and a filtered copy of the block.
            _ => 2 * len + self.decoder_memory(len),
        }
    }

    /// The payload, unless the block is not of this model's kind.
    pub fn encode(self, block: &[u8], cancel: &Cancel) -> Result<Option<Vec<u8>>, CodecError> {
        let dna =
            |effort| dna::recognises(block).then(|| dna::encode(effort, block, cancel)).transpose();
        match self {
            Self::Stored => Ok(Some(block.to_vec())),
            Self::Bytes => bytes::profiles::DEFAULT.encode(block, cancel).map(Some),
            Self::BytesStrongest => bytes::profiles::STRONGEST.encode(block, cancel).map(Some),
            Self::Sorted => sorted::encode(block, cancel).map(Some),
            Self::Words => words::profiles::DEFAULT.encode(block, cancel),
            Self::WordsStrongest => words::profiles::STRONGEST.encode(block, cancel),
            Self::Dna => dna(Effort::Default),
            Self::DnaStrongest => dna(Effort::Strongest),
        }
    }

    /// Fills `block`. A damaged payload may give wrong bytes: the caller checks them.
    pub fn decode(
        self,
        payload: &[u8],
        block: &mut [u8],
        cancel: &Cancel,
    ) -> Result<(), CodecError> {
        match self {
            Self::Stored if payload.len() != block.len() => Err(CodecError::Malformed),
            Self::Stored => {
                block.copy_from_slice(payload);
                Ok(())
            }
            Self::Bytes => bytes::profiles::DEFAULT.decode(payload, block, cancel),
            Self::BytesStrongest => bytes::profiles::STRONGEST.decode(payload, block, cancel),
            Self::Sorted => sorted::decode(payload, block, cancel),
            Self::Words => words::profiles::DEFAULT.decode(payload, block, cancel),
            Self::WordsStrongest => words::profiles::STRONGEST.decode(payload, block, cancel),
            Self::Dna => dna::decode(Effort::Default, payload, block, cancel),
            Self::DnaStrongest => dna::decode(Effort::Strongest, payload, block, cancel),
        }
    }
}

/// Compresses a block to a payload shorter than it, or returns `None` if it is best stored.
pub fn encode(
    level: Level,
    block: &[u8],
    cancel: &Cancel,
) -> Result<Option<(Model, Vec<u8>)>, CodecError> {
    if screen::is_incompressible(block, cancel)? {
        return Ok(None);
    }
    for &model in level.models() {
        cancel.check()?;
        if let Some(payload) = model.encode(block, cancel)? {
            return Ok((payload.len() < block.len()).then_some((model, payload)));
        }
    }
    Ok(None)
}
