//! What the two ids of the records model allow: their nested models and their tables.

use super::super::effort::{RecordsEffort, Strength};
use super::super::nested::{self, Inner};
use super::super::options::Options;
use crate::base::error::CodecError;
use crate::base::streams::StreamReader;
use crate::base::table::Table;
use crate::engine::field_tree::Effort;

/// In a row group of `len` bytes, so short a text can afford the strongest byte model at any level.
pub fn short_text(len: usize) -> usize {
    (len / 48).min(1 << 17)
}

impl Strength {
    pub fn text_models(self) -> &'static [Inner] {
        match self {
            Self::Default => &[Inner::Words, Inner::Bytes],
            Self::Strongest => &[Inner::Words9, Inner::Bytes9],
        }
    }

    pub fn base_models(self) -> &'static [Inner] {
        match self {
            Self::Default => &[Inner::Dna, Inner::Sorted],
            Self::Strongest => &[Inner::Dna9, Inner::Bytes9],
        }
    }

    /// The greatest of its levels' efforts.
    pub fn effort(self) -> Effort {
        if self == Self::Default { Effort::THOROUGH } else { Effort::STRONGEST }
    }

    /// The largest table of contexts for a row group of `len` bytes.
    pub fn most_slots(self, len: usize) -> usize {
        self.effort().slots(6 * len)
    }

    /// Reads a text of a row group of `len` bytes, and takes its length out of `room`.
    pub fn read_text(
        self,
        reader: &mut StreamReader,
        len: usize,
        room: &mut usize,
        options: Options,
    ) -> Result<Table<u8>, CodecError> {
        let is_short = nested::peek_len(reader)? <= short_text(len);
        let models = if is_short { &[Inner::Bytes9, Inner::Bytes] } else { self.text_models() };
        nested::read(reader, models, room, options)
    }
}

impl RecordsEffort {
    /// The models for a text of `text_len` bytes in a row group of `len`, whose cells take `code_len`.
    pub fn text_models(&self, text_len: usize, len: usize, code_len: usize) -> &'static [Inner] {
        // The strongest byte model saves about a byte in a hundred of the text, at four times the time.
        let repays = 2 * text_len <= short_text(len) && text_len >= 2 * code_len;
        match text_len <= short_text(len) {
            true if repays || !self.is_quick => &[Inner::Bytes9],
            true => &[Inner::Bytes],
            false => self.strength.text_models(),
        }
    }
}
