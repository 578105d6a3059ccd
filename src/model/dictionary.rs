//! A dictionary in memory: a trained tree, under the name that archives know it by.

use std::fmt;

use crate::engine::trained::tree::Tree;

pub struct Dictionary {
    pub tree: Tree,
    /// The CRC that ends its file.
    pub checksum: u32,
}

impl Dictionary {
    pub fn id(&self) -> DictionaryId {
        let [id @ .., _] = self.checksum.to_le_bytes();
        DictionaryId(id)
    }
}

/// The low three bytes of a dictionary's checksum, lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DictionaryId(pub [u8; Self::LEN]);

impl DictionaryId {
    pub const LEN: usize = 3;

    pub fn starting(payload: &[u8]) -> Option<Self> {
        payload.first_chunk().copied().map(Self)
    }

    pub fn number(self) -> u32 {
        let [low, middle, high] = self.0;
        u32::from_le_bytes([low, middle, high, 0])
    }
}

impl fmt::Display for DictionaryId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.number().fmt(formatter)
    }
}
