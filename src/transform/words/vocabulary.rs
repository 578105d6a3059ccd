//! What a block's symbols stand for: the bytes that occur in it, and its frequent words.
//!
//! A *word* is a whole run of letters, or of other bytes. One space is implied between two runs
//! of letters, unless both are spelled byte by byte.

use crate::transform::symbol::Symbol;

/// Leaves numbers for the bytes, and one to spare.
pub const MAX_WORDS: usize = Symbol::MAX as usize - 256;
pub const MAX_WORD_LEN: usize = 63;
pub const CLASS_BITS: u32 = 7;

/// Digits count, and so does every byte outside ASCII, which makes UTF-8 words whole.
#[inline(always)]
pub fn is_letter(byte: u8) -> bool {
    (byte >= 0x80) | ((byte | 0x20).wrapping_sub(b'a') < 26) | (byte.wrapping_sub(b'0') < 10)
}

/// Between which letters a space is implied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    AllLetters,
    /// For scripts that are written without spaces, so that each character can be a word.
    AsciiLetters,
}

impl Spacing {
    /// For the entry that starts with this byte.
    #[inline(always)]
    pub fn applies(self, first: u8) -> bool {
        is_letter(first) & (first.is_ascii() | (self == Self::AllLetters))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    /// Where its bytes lie in the vocabulary's text.
    pub start: u32,
    pub len: u8,
    pub is_word: bool,
    pub of_letters: bool,
    /// Only frequent symbols have one; see `classes`.
    pub class: Option<u8>,
}

/// Bytes come first, then words in alphabetical order. `ranking` turns that into symbols.
#[derive(Debug, Default)]
pub struct Vocabulary {
    pub entries: Vec<Entry>,
    text: Vec<u8>,
}

impl Vocabulary {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn push(&mut self, bytes: &[u8], is_word: bool) {
        let (start, len) = (self.text.len() as u32, bytes.len() as u8);
        self.entries.push(Entry {
            start,
            len,
            is_word,
            of_letters: is_letter(bytes[0]),
            class: None,
        });
        self.text.extend(bytes);
    }

    pub fn bytes(&self, entry: &Entry) -> &[u8] {
        &self.text[entry.start as usize..][..entry.len.into()]
    }

    pub fn has_words(&self) -> bool {
        self.entries.last().is_some_and(|entry| entry.is_word)
    }

    /// Punctuation, a single letter, a word, or a capitalized word: 0 to 3.
    pub fn kind(&self, entry: &Entry) -> u8 {
        match (entry.of_letters, entry.is_word) {
            (false, _) => 0,
            (true, false) => 1,
            (true, true) => 2 + u8::from(self.bytes(entry)[0].is_ascii_uppercase()),
        }
    }

    /// The entries' indexes, in the order of their symbols: by class, kind and ending, since
    /// words that end alike are used alike. Without words, bytes keep their order.
    pub fn ranking(&self) -> Vec<Symbol> {
        let key = |(index, entry): (usize, &Entry)| {
            let ending = self.bytes(entry).iter().rev().chain(&[0; 8]).take(8);
            let group = u128::from(entry.class.unwrap_or(u8::MAX)) << 8 | self.kind(entry) as u128;
            ending.fold(group, |key, &byte| key << 8 | u128::from(byte)) << 16 | index as u128
        };
        let mut keys: Vec<_> = self.entries.iter().enumerate().map(key).collect();
        if self.has_words() {
            keys.sort_unstable();
        }
        keys.into_iter().map(|key| key as Symbol).collect()
    }

    /// The bytes of all entries, end to end.
    pub fn text(&self) -> &[u8] {
        &self.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Decoders put spaces between letters, so the set is part of the format.
    #[test]
    fn letters_are_the_alphanumerics_and_all_beyond_ascii() {
        for byte in 0..=255u8 {
            assert_eq!(is_letter(byte), byte.is_ascii_alphanumeric() || !byte.is_ascii(), "{byte}");
        }
    }
}
