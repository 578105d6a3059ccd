//! What a block's symbols stand for: the bytes that occur in it, and its frequent words.
//!
//! A *word* is a whole run of letters, or of other bytes. One space is implied between two runs
//! of letters, unless both are spelled byte by byte.

use super::Symbol;
use crate::base::error::{CodecError, require};
use crate::coder::binary::{BitCoder, Decoder, Encoder};
use crate::engine::side::{Field, Side};

/// Leaves numbers for the bytes, and one to spare.
pub const MAX_WORDS: usize = Symbol::MAX as usize - 256;
pub const MAX_WORD_LEN: usize = 63;
pub const CLASS_BITS: u32 = 7;

/// Digits count, and so does every byte outside ASCII, which makes UTF-8 words whole.
#[inline(always)]
pub fn is_letter(byte: u8) -> bool {
    (byte >= 0x80) | ((byte | 0x20).wrapping_sub(b'a') < 26) | (byte.wrapping_sub(b'0') < 10)
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Entry {
    /// Where its bytes lie in the vocabulary's text.
    start: u32,
    len: u8,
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

    pub fn write(&self, side: &mut Side<'_, Encoder>) {
        let (bytes, words) = self.entries.split_at(self.entries.partition_point(|e| !e.is_word));
        let mut present = [false; 256];
        bytes.iter().for_each(|entry| present[usize::from(self.bytes(entry)[0])] = true);
        code_presence(side, &mut present);
        side.number(Field::Count, words.len());
        let mut speller = Speller::default();
        for word in words {
            speller.code(side, self.bytes(word));
        }
        if self.has_words() {
            self.entries.iter().fold(None, |last, entry| self.code_class(side, entry, last));
        }
    }

    pub fn read(side: &mut Side<'_, Decoder<'_>>, block_len: usize) -> Result<Self, CodecError> {
        let mut vocabulary = Self::default();
        let mut present = [false; 256];
        code_presence(side, &mut present);
        for byte in (0..=255).filter(|&byte| present[usize::from(byte)]) {
            vocabulary.push(&[byte], false);
        }
        let words = side.number(Field::Count, 0);
        require(words <= MAX_WORDS && words + vocabulary.len() > 0)?;
        let mut speller = Speller::default();
        for _ in 0..words {
            vocabulary.push(speller.code(side, &[]), true);
            require(vocabulary.text.len() <= block_len)?;
        }
        if vocabulary.has_words() {
            let mut last = None;
            for index in 0..vocabulary.len() {
                last = vocabulary.code_class(side, &vocabulary.entries[index], last);
                vocabulary.entries[index].class = last;
            }
        }
        Ok(vocabulary)
    }

    fn code_class(
        &self,
        side: &mut Side<'_, impl BitCoder>,
        entry: &Entry,
        last: Option<u8>,
    ) -> Option<u8> {
        let kind = u32::from(self.kind(entry));
        let ending = self.bytes(entry).iter().rev().take(2).fold(kind, |e, &b| e << 8 | b as u32);
        let classed = [kind << 8 | u32::from(entry.len), ending];
        side.flag(Field::Classed, classed, entry.class.is_some()).then(|| {
            let contexts = [kind, ending, last.map_or(256, u32::from)];
            side.value(Field::Class, contexts, CLASS_BITS, entry.class.unwrap_or(0))
        })
    }

    /// Writes out the bytes of `symbols`, which must fill `block` exactly.
    pub fn spell(mut self, symbols: &[Symbol], block: &mut [u8]) -> Result<(), CodecError> {
        /// One move of this many bytes copies most words.
        const STRIDE: usize = 16;
        let entries: Vec<_> =
            self.ranking().iter().map(|&i| self.entries[usize::from(i)]).collect();
        self.text.extend([0; STRIDE]);
        let mut last = Entry::default();
        let mut at = 0;
        for &symbol in symbols {
            let entry = *entries.get(usize::from(symbol)).ok_or(CodecError::Malformed)?;
            let space = last.of_letters & entry.of_letters & (last.is_word | entry.is_word);
            *block.get_mut(at).ok_or(CodecError::Malformed)? = b' ';
            at += usize::from(space);
            let (bytes, len) = (&self.text[entry.start as usize..], usize::from(entry.len));
            match block[at..].first_chunk_mut::<STRIDE>() {
                Some(room) if len <= STRIDE => room.copy_from_slice(&bytes[..STRIDE]),
                _ => block
                    .get_mut(at..at + len)
                    .ok_or(CodecError::Malformed)?
                    .copy_from_slice(&bytes[..len]),
            }
            (at, last) = (at + len, entry);
        }
        require(at == block.len())
    }
}

fn code_presence(side: &mut Side<'_, impl BitCoder>, present: &mut [bool; 256]) {
    let mut last = false;
    for (byte, present) in (0..).zip(present) {
        last = side.flag(Field::Present, [last.into(), byte / 32], *present);
        *present = last;
    }
}

/// Codes sorted words, each as the length that it shares with the last and its other letters.
#[derive(Default)]
struct Speller {
    word: Vec<u8>,
    shared: u8,
}

impl Speller {
    /// Returns the word, which has 1 to 64 bytes whatever is read.
    fn code(&mut self, side: &mut Side<'_, impl BitCoder>, word: &[u8]) -> &[u8] {
        let shared = self.word.iter().zip(word).take_while(|(a, b)| a == b).count();
        let contexts = [self.shared.into(), self.word.len() as u32, self.ending(2)];
        self.shared = side.value(Field::Shared, contexts, 6, shared as u8);
        // The first new letter follows, in the alphabet, the one that it replaces.
        let mut replaced = self.word.get(usize::from(self.shared)).map_or(256, |&b| b.into());
        self.word.truncate(self.shared.into());
        loop {
            let letter = word.get(self.word.len()).copied().unwrap_or(0);
            let [one, two, three] = [1, 2, 3].map(|len| self.ending(len));
            self.word.push(side.value(Field::Letter, [replaced, one, two, three], 8, letter));
            let len = self.word.len();
            let place = (len as u32) << 8 | u32::from(self.shared);
            let contexts = [place, self.ending(1), self.ending(2), self.ending(3)];
            if len >= MAX_WORD_LEN || side.flag(Field::Ends, contexts, len == word.len()) {
                return &self.word;
            }
            replaced = 257;
        }
    }

    fn ending(&self, len: usize) -> u32 {
        let start = self.word.len().saturating_sub(len);
        self.word[start..].iter().fold(0, |ending, &byte| ending << 8 | u32::from(byte))
    }
}
