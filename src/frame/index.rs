//! The record that ends a frame of several blocks, and lists them.

use super::{CHECK_LEN, Header};

/// The blocks of one frame so far. A reader builds it just as the writer did and compares
/// the two, so no number in an archive's index ever sizes an allocation.
#[derive(Debug, Default)]
pub struct Index {
    size: u64,
    entries: Vec<u8>,
}

impl Index {
    /// The original bytes in the blocks so far, which is the next block's offset.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Lists a block. Its checksum ties it to this frame: one from another archive
    /// does not pass even at the same offset.
    pub fn push(&mut self, size: usize, record_len: usize, check: [u8; CHECK_LEN]) {
        self.size += size as u64;
        // Both lengths are within a header of `MAX_BLOCK_SIZE`, far below 2^32.
        self.entries.extend((size as u32).to_le_bytes());
        self.entries.extend((record_len as u32).to_le_bytes());
        self.entries.extend(check);
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut record = Header::Index { size: self.size }.to_bytes();
        record.extend(&self.entries);
        // The length comes last, so that a reader finds the index from the frame's end.
        let len = record.len() + size_of::<u64>() + CHECK_LEN;
        record.extend((len as u64).to_le_bytes());
        record.extend(crc32fast::hash(&record).to_le_bytes());
        record
    }
}
