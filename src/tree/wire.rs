//! The numbers that messages and saved learners are written in.

use super::memory::{self, OutOfMemory};
use crate::base::leb128;

#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<(), OutOfMemory> {
        memory::reserve(&mut self.0, bytes.len())?;
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    pub fn number(&mut self, number: impl Into<u64>) -> Result<(), OutOfMemory> {
        memory::reserve(&mut self.0, leb128::MAX_LEN)?;
        leb128::push(&mut self.0, number.into());
        Ok(())
    }

    pub fn float(&mut self, float: f64) -> Result<(), OutOfMemory> {
        self.bytes(&float.to_le_bytes())
    }

    /// Ends with a CRC-32 of `salt` and everything written.
    pub fn seal(mut self, salt: &[u8]) -> Result<Vec<u8>, OutOfMemory> {
        self.bytes(&checksum(salt, &self.0))?;
        Ok(self.0)
    }
}

fn checksum(salt: &[u8], body: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(salt);
    hasher.update(body);
    hasher.finalize().to_le_bytes()
}

/// Each method gives `None` for bytes that no [`Writer`] would have left.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn unseal(sealed: &'a [u8], salt: &[u8]) -> Option<Self> {
        let (body, check) = sealed.split_last_chunk()?;
        (*check == checksum(salt, body)).then_some(Self(body))
    }

    pub fn number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        leb128::take(&mut self.0)?.try_into().ok()
    }

    pub fn float(&mut self) -> Option<f64> {
        Some(f64::from_le_bytes(self.0.split_off(..8)?.try_into().ok()?))
    }
}
