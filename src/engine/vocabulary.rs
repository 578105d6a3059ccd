//! Codes a block's vocabulary: which bytes occur, the words in order, and their classes.

use super::side::{Field, Side};
use crate::base::error::{CodecError, require};
use crate::coder::binary::{BitCoder, Decoder, Encoder};
use crate::transform::words::vocabulary::{CLASS_BITS, Entry, MAX_WORD_LEN, MAX_WORDS, Vocabulary};

pub fn write(vocabulary: &Vocabulary, side: &mut Side<'_, Encoder>) {
    let (bytes, words) =
        vocabulary.entries.split_at(vocabulary.entries.partition_point(|e| !e.is_word));
    let mut present = [false; 256];
    bytes.iter().for_each(|entry| present[usize::from(vocabulary.bytes(entry)[0])] = true);
    code_presence(side, &mut present);
    side.number(Field::Count, words.len());
    let mut speller = Speller::default();
    for word in words {
        speller.code(side, vocabulary.bytes(word));
    }
    if vocabulary.has_words() {
        vocabulary
            .entries
            .iter()
            .fold(None, |last, entry| code_class(vocabulary, side, entry, last));
    }
}

pub fn read(side: &mut Side<'_, Decoder<'_>>, block_len: usize) -> Result<Vocabulary, CodecError> {
    let mut vocabulary = Vocabulary::default();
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
        require(vocabulary.text().len() <= block_len)?;
    }
    if vocabulary.has_words() {
        let mut last = None;
        for index in 0..vocabulary.len() {
            last = code_class(&vocabulary, side, &vocabulary.entries[index], last);
            vocabulary.entries[index].class = last;
        }
    }
    Ok(vocabulary)
}

fn code_class(
    vocabulary: &Vocabulary,
    side: &mut Side<'_, impl BitCoder>,
    entry: &Entry,
    last: Option<u8>,
) -> Option<u8> {
    let kind = u32::from(vocabulary.kind(entry));
    let ending = vocabulary.bytes(entry).iter().rev().take(2).fold(kind, |e, &b| e << 8 | b as u32);
    let classed = [kind << 8 | u32::from(entry.len), ending];
    side.flag(Field::Classed, classed, entry.class.is_some()).then(|| {
        let contexts = [kind, ending, last.map_or(256, u32::from)];
        side.value(Field::Class, contexts, CLASS_BITS, entry.class.unwrap_or(0))
    })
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
