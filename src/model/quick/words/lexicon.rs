//! The vocabulary of a text, with the place of each token among the model's symbols.
//!
//! A common token is a symbol by itself. Each of the others belongs to a *group*, of tokens that
//! end alike, and in it to a *tier*, of tokens that are about as common.

use super::super::side_contexts::COUNT;
use crate::base::error::{CodecError, require};
use crate::base::table::Table;
use crate::engine::static_tree::{History, Reader, Shape, Writer, as_given};
use crate::transform::tokens::MAX_VOCABULARY;
use crate::transform::tokens::spelling::{MAX_SPELLING, Spacing, Spelling};

pub const GROUPS: usize = 64;
pub const TIERS: usize = 16;
/// How many roles a symbol can have as the second context of another.
pub const ROLES: usize = 64;
/// The group of the common tokens, whose tier is their role.
pub const COMMON: u8 = GROUPS as u8;

#[derive(Clone, Copy, Default)]
pub struct Word {
    pub spelling: Spelling,
    pub group: u8,
    pub tier: u8,
}

/// Words in rising order share their starts. So a word is told by how many bytes it keeps of the
/// one before, then its other bytes, then its spacing.
const KEPT: Shape = Shape::new(MAX_SPELLING + 1, MAX_SPELLING + 1, MAX_SPELLING + 1);
const LETTERS: Shape = Shape::new(256 + Spacing::ALL.len(), 259, 33);
const GROUP: Shape = Shape::new(GROUPS + 1, 512, 32);
const TIER: Shape = Shape::new(ROLES, GROUPS + 1, MAX_SPELLING + 1);

fn letter_context(past: History) -> usize {
    LETTERS.context(past.last, if past.second < 256 { past.second % 32 } else { 32 })
}

/// Whether the token starts as names and numbers do.
pub fn starts_high(bytes: &[u8]) -> bool {
    matches!(bytes, [..0x60, ..] | [0xD0, ..0xB0, ..] | [0xCE, ..0xAC, ..])
}

fn group_contexts(words: &[Word]) -> Result<Table<u16>, CodecError> {
    Table::of(words.iter().map(|word| {
        let bytes = word.spelling.bytes();
        let back =
            |steps: usize| bytes.len().checked_sub(steps).map_or(0, |at| usize::from(bytes[at]));
        GROUP.context(back(1) + 256 * usize::from(starts_high(bytes)), back(2) % 32) as u16
    }))
}

fn tier_contexts(words: &[Word], groups: &[u8]) -> Result<Table<u16>, CodecError> {
    let context =
        |(word, &group): (&Word, &u8)| TIER.context(group.into(), word.spelling.bytes().len());
    Table::of(words.iter().zip(groups).map(|word| context(word) as u16))
}

/// Writes words that are in the order of their spellings.
pub fn write(writer: &mut Writer, words: &[Word]) -> Result<(), CodecError> {
    let (mut kept, mut letters) = (Vec::with_capacity(words.len()), Vec::new());
    let mut previous: &[u8] = &[];
    for Word { spelling, .. } in words {
        let bytes = spelling.bytes();
        let shared = bytes.iter().zip(previous).take_while(|(a, b)| a == b).count();
        kept.push(shared as u8);
        letters.extend(bytes[shared..].iter().map(|&byte| u16::from(byte)));
        letters.push(256 + (spelling.spacing() as u16).min(2));
        previous = bytes;
    }
    writer.side(COUNT, words.len());
    writer.side(COUNT, letters.len());
    writer.stream(KEPT, &kept, |past| KEPT.context(past.last, past.second))?;
    writer.stream(LETTERS, &letters, letter_context)?;
    write_places(writer, words)
}

/// The groups and the tiers alone.
pub fn write_places(writer: &mut Writer, words: &[Word]) -> Result<(), CodecError> {
    let groups: Vec<_> = words.iter().map(|word| word.group).collect();
    let tiers: Vec<_> = words.iter().map(|word| word.tier).collect();
    writer.stream_given(GROUP, &groups, &group_contexts(words)?, as_given)?;
    writer.stream_given(TIER, &tiers, &tier_contexts(words, &groups)?, as_given)
}

/// Reads the lexicon of a text of `len` bytes as far as its spellings.
pub fn spellings(reader: &mut Reader, len: usize) -> Result<Vec<Spelling>, CodecError> {
    let count = reader.side(COUNT, len.min(MAX_VOCABULARY))?;
    let letters = reader.side(COUNT, (len + count).min((MAX_SPELLING + 1) * count))?;
    let kept: Table<u8> =
        reader.stream(KEPT, count, |past| KEPT.context(past.last, past.second))?;
    let letters: Table<u16> = reader.stream(LETTERS, letters, letter_context)?;
    let mut words = Vec::with_capacity(count);
    let (mut bytes, mut len) = ([0; MAX_SPELLING + 1], 0);
    let mut letters = letters.iter();
    for &kept in kept.iter() {
        require(usize::from(kept) <= len)?;
        len = kept.into();
        let spacing = loop {
            match *letters.next().ok_or(CodecError::Malformed)? {
                end @ 256.. => break Spacing::ALL[usize::from(end) - 256],
                byte => bytes[len] = byte as u8,
            }
            len += 1;
            require(len <= MAX_SPELLING)?;
        };
        words.push(Spelling::at(&bytes, 0, len, spacing));
    }
    require(letters.next().is_none()).map(|()| words)
}

/// Reads the groups and the tiers of words that are spelled so.
pub fn read_places(reader: &mut Reader, spellings: Vec<Spelling>) -> Result<Vec<Word>, CodecError> {
    let word = |spelling| Word { spelling, group: 0, tier: 0 };
    let mut words: Vec<_> = spellings.into_iter().map(word).collect();
    let groups: Table<u8> = reader.stream_given(GROUP, &group_contexts(&words)?, as_given)?;
    let tiers: Table<u8> = reader.stream_given(TIER, &tier_contexts(&words, &groups)?, as_given)?;
    for (word, (&group, &tier)) in words.iter_mut().zip(groups.iter().zip(tiers.iter())) {
        require(group == COMMON || usize::from(tier) < TIERS)?;
        (word.group, word.tier) = (group, tier);
    }
    Ok(words)
}
