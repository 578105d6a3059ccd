//! What can be wrong with an archive.

use super::constants::VERSION;
use crate::base::error::CodecError;
use crate::model::{DictionaryId, MAX_BLOCK_SIZE};

/// A fault in one section.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("not a .ctz archive")]
    Foreign,
    #[error("not a .ctz archive: the input is empty")]
    Empty,
    #[error("what follows the archive is not a .ctz frame")]
    TrailingData,
    #[error("the archive is truncated")]
    Truncated,
    #[error(
        "format version {0}, where this release reads up to version {VERSION}; \
         upgrade ctxtree, unless the archive is damaged"
    )]
    Version(u8),
    #[error("model {0} is newer than this release; upgrade ctxtree")]
    NewerModel(u8),
    #[error("a block has flags {0:#04x}, which are newer than this release; upgrade ctxtree")]
    NewerFlags(u8),
    #[error("a block has steps {0:#04x}, which are newer than this release; upgrade ctxtree")]
    NewerSteps(u64),
    #[error("damaged header")]
    DamagedHeader,
    #[error("a block claims {0} bytes, where the format allows {MAX_BLOCK_SIZE}")]
    OversizedBlock(u64),
    #[error("damaged block: its checksum is {found:08x}, where {expected:08x} was recorded")]
    Checksum { expected: u32, found: u32 },
    #[error(
        "blocks are missing or out of order: expected the data from byte {expected}, \
         found that from byte {found}"
    )]
    OutOfOrder { expected: u64, found: u64 },
    #[error("the frame is truncated: another starts before its end mark")]
    Unfinished,
    #[error("damaged index: it does not match the blocks before it")]
    IndexMismatch,
    #[error("damaged index: what it says of a block is not so")]
    WrongFacts,
    #[error("damaged block or index: the block is not the one that is listed")]
    Unlisted,
    #[error("damaged block: its model cannot decode it")]
    Malformed,
    #[error("the block copies from data outside it")]
    NeedsSources,
    #[error("the archive needs dictionary {0}; pass it as dictionary=, or to ctz with -D")]
    NoDictionary(DictionaryId),
    #[error("the archive needs dictionary {needed}, but was given dictionary {given}")]
    WrongDictionary { needed: DictionaryId, given: DictionaryId },
    /// The model was cancelled or ran out of memory; the section may be sound.
    #[error(transparent)]
    Stopped(CodecError),
}

impl Fault {
    pub fn at(self, position: u64) -> FrameError {
        FrameError { fault: self, position }
    }
}

impl From<CodecError> for Fault {
    fn from(error: CodecError) -> Self {
        if error == CodecError::Malformed { Self::Malformed } else { Self::Stopped(error) }
    }
}

/// A fault, and where in the archive its section starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub struct FrameError {
    pub fault: Fault,
    pub position: u64,
}

impl std::fmt::Display for FrameError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.position {
            0 => write!(f, "{}", self.fault),
            position => write!(f, "at byte {position}: {}", self.fault),
        }
    }
}
