//! Turns text into a quarter as many symbols, for engines that pay by the symbol.
//!
//! [`forward`] finds a block's frequent words, and numbers them so that words used alike are
//! neighbours. No decoder runs it, so it can change without changing a format.
//! `docs/format/sorted.md` gives the reasons.

mod characters;
mod classes;
mod counting;
pub mod vocabulary;

pub use self::characters::is_character;
pub use self::counting::MIN_COUNT;
use self::counting::{RunCounts, SPELLED};
use self::vocabulary::{Entry, Spacing, Vocabulary};
use super::symbol::Symbol;
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::table::Table;

/// Words must bring a block down to this many symbols for each hundred bytes.
const MAX_SYMBOL_PERCENT: usize = 80;

/// What becomes a symbol, beside the bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Search {
    Nothing,
    FrequentWords,
    /// Rare ones too, if they are plain words of a language.
    Words,
    /// The same within ASCII, and each character beyond it. It has [`Spacing::AsciiLetters`].
    Characters,
}

type Words<'a> = Vec<&'a [u8]>;

/// The most working memory of [`forward`], beside its room: a run of 4 bytes can start at each
/// byte.
pub fn forward_memory(len: usize) -> usize {
    4 * len + (32 << 20)
}

/// Returns the vocabulary and the symbols, which it puts in `room`, of the block's length.
pub fn forward<'a>(
    block: &[u8],
    search: Search,
    room: &'a mut [Symbol],
    cancel: &Cancel,
) -> Result<(Vocabulary, &'a mut [Symbol]), CodecError> {
    let seeks = search != Search::Nothing && !block.is_empty();
    let words = if seeks { write_words(block, search, room, cancel)? } else { None };
    let (words, len) = words.unwrap_or_else(|| {
        room.iter_mut().zip(block).for_each(|(symbol, &byte)| *symbol = byte.into());
        (Vec::new(), block.len())
    });
    let symbols = &mut room[..len];
    cancel.check()?;

    // So far a byte is its own symbol, and words follow from 256 on.
    let mut counts = vec![0u32; 256 + words.len()];
    symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
    let used: Vec<_> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
    let mut vocabulary = Vocabulary::default();
    for &symbol in &used {
        match symbol.checked_sub(256) {
            Some(word) => vocabulary.push(words[word], true),
            None => vocabulary.push(&[symbol as u8], false),
        }
    }
    if vocabulary.has_words() {
        // A rare symbol does not repay the bits of a class, least of all to the mixing engine.
        let min_count = if search == Search::FrequentWords { 10 } else { 20 };
        classes::assign(&mut vocabulary, &used, &counts, symbols, min_count)?;
    }
    let mut renumbered = vec![0; counts.len()];
    for (rank, entry) in vocabulary.ranking().into_iter().enumerate() {
        renumbered[used[usize::from(entry)]] = rank as Symbol;
    }
    symbols.iter_mut().for_each(|symbol| *symbol = renumbered[usize::from(*symbol)]);
    Ok((vocabulary, symbols))
}

/// Spells out `symbols`, which may be any. They must fill `block` exactly.
pub fn inverse(
    vocabulary: &Vocabulary,
    spacing: Spacing,
    symbols: &[Symbol],
    block: &mut [u8],
) -> Result<(), CodecError> {
    /// One move of this many bytes copies most words.
    const MOVE_LEN: usize = 16;
    let spaced = |index| {
        let entry = vocabulary.entries[usize::from(index)];
        Entry { of_letters: spacing.applies(vocabulary.bytes(&entry)[0]), ..entry }
    };
    let entries: Vec<_> = vocabulary.ranking().into_iter().map(spaced).collect();
    let text = [vocabulary.text(), &[0; MOVE_LEN]].concat();
    let mut last = Entry::default();
    let mut at = 0;
    for &symbol in symbols {
        let entry = *entries.get(usize::from(symbol)).ok_or(CodecError::Malformed)?;
        let space = last.of_letters & entry.of_letters & (last.is_word | entry.is_word);
        *block.get_mut(at).ok_or(CodecError::Malformed)? = b' ';
        at += usize::from(space);
        let (bytes, len) = (&text[entry.start as usize..], usize::from(entry.len));
        match block[at..].first_chunk_mut::<MOVE_LEN>() {
            Some(room) if len <= MOVE_LEN => room.copy_from_slice(&bytes[..MOVE_LEN]),
            _ => block
                .get_mut(at..at + len)
                .ok_or(CodecError::Malformed)?
                .copy_from_slice(&bytes[..len]),
        }
        (at, last) = (at + len, entry);
    }
    require(at == block.len())
}

/// Returns the words in order and the number of symbols written, unless words help too little.
fn write_words<'a>(
    block: &'a [u8],
    search: Search,
    output: &mut [Symbol],
    cancel: &Cancel,
) -> Result<Option<(Words<'a>, usize)>, CodecError> {
    let mut counts = RunCounts::new(block)?;
    let mut room = Table::zeroed(block.len())?;
    let runs = counts.count_runs(search == Search::Characters, &mut room, cancel)?;
    let (words, symbol_of) = counts.choose_words(search != Search::FrequentWords);
    if words.is_empty() {
        return Ok(None);
    }
    let (mut at, mut len) = (0, 0);
    let mut owes_space = false;
    for &run in runs {
        let symbol = symbol_of[run.candidate()];
        if symbol == SPELLED {
            for &byte in &block[at - usize::from(owes_space)..at + run.len()] {
                output[len] = byte.into();
                len += 1;
            }
            owes_space = run.before_space();
        } else {
            output[len] = symbol;
            len += 1;
            owes_space = false;
        }
        at += run.len() + usize::from(run.before_space());
    }
    Ok((len <= block.len() / 100 * MAX_SYMBOL_PERCENT).then_some((words, len)))
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::Search::{Characters, FrequentWords, Nothing};
    use super::*;
    use crate::testing::{prose, seeded};

    /// The symbols' count, and whether any is a word.
    fn round_trip(block: &[u8], search: Search) -> (usize, bool) {
        let mut room = vec![0; block.len()];
        let (vocabulary, symbols) = forward(block, search, &mut room, &Cancel::default()).unwrap();
        let mut restored = vec![0xAA; block.len()];
        let spacing =
            if search == Characters { Spacing::AsciiLetters } else { Spacing::AllLetters };
        inverse(&vocabulary, spacing, symbols, &mut restored).unwrap();
        assert!(restored == block);
        (symbols.len(), vocabulary.has_words())
    }

    #[test]
    fn a_frequent_word_and_its_space_become_one_symbol() {
        let text = b"to be or not to be, ".repeat(10);
        assert_eq!(round_trip(&text, FrequentWords), (70, true));
        assert_eq!(round_trip(&text, Nothing), (200, false));
    }

    #[test]
    fn each_character_is_a_symbol_in_utf8_and_in_two_byte_codes() {
        assert_eq!(round_trip("吾輩は the cat。".repeat(20).as_bytes(), Characters), (140, true));
        assert_eq!(round_trip(&br"[\u543e\u8f29a \u306f]".repeat(20), Characters), (121, true));
        // In Shift JIS the second byte may be a letter of ASCII.
        assert_eq!(round_trip(&b"\x94\x4C\x82\xCD\x83\x4C".repeat(20), Characters), (60, true));
    }

    #[test]
    fn words_that_share_a_slot_and_half_their_bytes_stay_apart() {
        let pair = |number| format!("samehead{number:08} {number:08}sametail ");
        let text: String = (0..1500).map(pair).collect();
        assert!(round_trip(text.repeat(3).as_bytes(), FrequentWords).1);
    }

    #[test]
    fn symbols_that_do_not_fill_the_block_exactly_are_refused() {
        let (text, mut room) = (prose(1, 3000), [0; 3000]);
        let (vocabulary, symbols) =
            forward(&text, FrequentWords, &mut room, &Cancel::default()).unwrap();
        for len in [0, 2999, 3001] {
            assert_eq!(
                inverse(&vocabulary, Spacing::AllLetters, symbols, &mut vec![0; len]),
                Err(CodecError::Malformed)
            );
        }
        symbols[9] = vocabulary.len() as Symbol;
        assert_eq!(
            inverse(&vocabulary, Spacing::AllLetters, symbols, &mut [0; 3000]),
            Err(CodecError::Malformed)
        );
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn any_text_comes_back(
            pieces in vec((select(&["a", "word", "Wörter", "猫", "seventeen1letters", " ", ", ", "\n"]), 1..20usize), 0..9),
            order in vec(any::<usize>(), 0..300),
            search in select(&[Nothing, FrequentWords, Search::Words, Characters]),
        ) {
            let pieces: Vec<_> = pieces.iter().map(|(piece, times)| piece.repeat(*times / 4 + 1)).collect();
            let drawn = order.iter().map(|draw| pieces.get(draw % 12).map_or(" ", String::as_str));
            round_trip(drawn.collect::<String>().as_bytes(), search);
        }

        #[test]
        fn any_bytes_come_back_as_characters(
            bytes in vec(select(&b"a111\\u  ,\x80\x94\xA4\xC3\xE3\xF0\xFF"[..]), 0..60),
            tail in 0..3usize,
        ) {
            let block = bytes.repeat(20);
            round_trip(&block[..block.len().saturating_sub(tail)], Characters);
        }
    }
}
