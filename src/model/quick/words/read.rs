//! From streams back to text.

use std::hint::select_unpredictable as select;

use super::super::side_contexts::COUNT;
use super::layout::{
    DISTANCES, Distances, FIRST_COMMON, LENGTHS, Layout, Lengths, PHRASE, PICKS, RECENCY_BITS,
    Recency, count_picks, count_where, for_each_place, token_limit,
};
use super::lexicon::{self, COMMON, GROUPS, ROLES, TIERS, Word};
use crate::base::error::{CodecError, require};
use crate::base::simd::accelerated;
use crate::base::table::{Table, prefetch};
use crate::coder::raw_bits::Choices;
use crate::engine::static_tree::{MAX_SYMBOLS, Reader, as_given};
use crate::transform::repeats::{copy_chunks, copy_repeat};
use crate::transform::tokens::phrases::{MIN_PHRASE, Phrase};
use crate::transform::tokens::speller::Speller;

/// What a speller makes of a word, or else an id.
type Token = u32;

/// The vocabulary in the order of the symbols: tier after tier, and then the common tokens.
struct SortedVocabulary<'a> {
    tokens: &'a [Token],
    /// Where each tier of each group starts, and then the common tokens.
    starts: Vec<u32>,
}

/// The place of each word in that order, and the starts.
fn sorted(words: &[Word]) -> (Vec<u32>, Vec<u32>) {
    let bucket = |word: &Word| match word.group {
        COMMON => GROUPS * TIERS + ROLES - 1 - usize::from(word.tier),
        group => usize::from(group) * TIERS + usize::from(word.tier),
    };
    let mut starts = vec![0; GROUPS * TIERS + ROLES + 1];
    words.iter().for_each(|word| starts[bucket(word) + 1] += 1);
    (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
    let mut next = starts.clone();
    let place = |word| {
        next[bucket(word)] += 1;
        next[bucket(word)] - 1
    };
    (words.iter().map(place).collect(), starts)
}

pub fn read(reader: &mut Reader, text: &mut [u8]) -> Result<(), CodecError> {
    let spellings = lexicon::spellings(reader, text.len())?;
    let words = lexicon::read_places(reader, spellings)?;
    let (layout, (places, starts)) = (Layout::of(&words)?, sorted(&words));
    let numbered = places.into_iter().zip(words).map(|(at, word)| (at as usize, word.spelling));
    let speller = Speller::new(numbered.len(), numbered)?;
    let vocabulary = SortedVocabulary { tokens: bytemuck::cast_slice(&speller.tokens), starts };
    let tokens = read_tokens(reader, &layout, &vocabulary, token_limit(text.len()))?;
    speller.spell(bytemuck::cast_slice(&tokens), text)
}

/// Reads `count` tokens without spellings, each of which is one of the `kinds`.
pub fn read_ids(
    reader: &mut Reader,
    kinds: &[u32],
    count: usize,
) -> Result<Table<u32>, CodecError> {
    let words = lexicon::read_places(reader, vec![Default::default(); kinds.len()])?;
    let ((places, starts), mut ids) = (sorted(&words), vec![0; kinds.len()]);
    places.into_iter().zip(kinds).for_each(|(place, &id)| ids[place as usize] = id);
    let vocabulary = SortedVocabulary { tokens: &ids, starts };
    let ids = read_tokens(reader, &Layout::of(&words)?, &vocabulary, count)?;
    require(ids.len() == count).map(|()| ids)
}

fn read_tokens(
    reader: &mut Reader,
    layout: &Layout,
    vocabulary: &SortedVocabulary,
    most: usize,
) -> Result<Table<Token>, CodecError> {
    let count = reader.side(COUNT, most)?;
    let symbols = reader.side(COUNT, count)?;
    let symbols: Table<u16> = reader.stream(layout.shape, symbols, |past| layout.context(past))?;

    // The tokens of the symbols wait at the end, and the phrases push them forward.
    let mut tokens = Table::<Token>::scratch(count + 2 * CHUNK)?;
    let waiting = &mut tokens[count + CHUNK - symbols.len()..][..symbols.len()];
    let common = &vocabulary.tokens[vocabulary.starts[GROUPS * TIERS] as usize..];
    let mut of_symbol = [Token::default(); MAX_SYMBOLS];
    of_symbol[FIRST_COMMON..][..common.len()].copy_from_slice(common);
    for (token, &symbol) in waiting.iter_mut().zip(symbols.iter()) {
        *token = of_symbol[usize::from(symbol) % MAX_SYMBOLS];
    }
    read_picks(reader, layout, vocabulary, &symbols, waiting)?;
    read_phrases(reader, &symbols, &mut tokens)?;
    tokens.truncate(count);
    Ok(tokens)
}

/// Sets the token of each group among `symbols`.
fn read_picks(
    reader: &mut Reader,
    layout: &Layout,
    vocabulary: &SortedVocabulary,
    symbols: &[u16],
    tokens: &mut [Token],
) -> Result<(), CodecError> {
    let count = count_picks(symbols);
    let (mut places, mut contexts) = (Table::scratch(count)?, Table::scratch(count)?);
    let mut room = places.iter_mut().zip(contexts.iter_mut());
    accelerated(
        #[inline(always)]
        move || {
            layout.for_each_pick(symbols, |at, context| {
                let (place, slot) = room.next().expect("picks were counted");
                (*place, *slot) = (at as u32, context);
            });
        },
    );
    let (places, contexts) = (&places[..count], &contexts[..count]);
    let picks: Table<u8> = reader.stream_given(PICKS, contexts, as_given)?;

    // Either kind of pick is a choice within a range: of numbers, or of marked gaps.
    const RECENT: u32 = 1 << 31;
    const WAYS: usize = PICKS.symbols.next_power_of_two();
    // An empty range gives a number that no token has.
    let mut ranges = vec![[(RECENT - 1, Choices::default()); WAYS]; GROUPS];
    for (group, ranges) in ranges.iter_mut().enumerate() {
        for (range, bucket) in ranges.iter_mut().zip(vocabulary.starts[group * TIERS..].windows(2))
        {
            if bucket[1] > bucket[0] {
                *range = (bucket[0], Choices::new(bucket[1] - bucket[0]));
            }
        }
        for (range, &(least, raw)) in ranges[TIERS..].iter_mut().zip(Recency::RANGES) {
            *range = (RECENT | least, Choices::new(1 << raw));
        }
    }
    // Each group has a ring of its latest tokens.
    const RING: usize = 1 << RECENCY_BITS;
    let (mut rings, known) = (Table::<[Token; RING]>::scratch(GROUPS)?, vocabulary.tokens);
    rings.as_flattened_mut().fill(known.first().copied().unwrap_or_default());
    let (ranges, rings) = (&ranges[..GROUPS], &mut rings[..GROUPS]);
    let (mut choices, mut bits) = (Table::<u32>::scratch(count)?, reader.bits);
    let group_of = |context: u16| usize::from(context) / ROLES % GROUPS;
    reader.bits = accelerated(
        #[inline(always)]
        move || {
            let range = |context, pick: u8| ranges[group_of(context)][usize::from(pick) % WAYS];
            let (pairs, last) = choices.as_chunks_mut::<2>();
            let given = contexts.as_chunks::<2>().0.iter().zip(picks.as_chunks::<2>().0);
            for (pair, (contexts, picks)) in pairs.iter_mut().zip(given) {
                let (first, second) = (range(contexts[0], picks[0]), range(contexts[1], picks[1]));
                let taken = bits.take_choices([first.1, second.1]);
                *pair = [first.0 + taken[0], second.0 + taken[1]];
            }
            if let [last] = last {
                let (least, choices) = range(contexts[count - 1], picks[count - 1]);
                *last = least + bits.take_choices([choices, Choices::default()])[0];
            }
            // A loop of its own has more look-ups under way.
            let mut seen = [0u32; GROUPS];
            for (&choice, (&context, &place)) in choices.iter().zip(contexts.iter().zip(places)) {
                let (ring, seen) = (&mut rings[group_of(context)], &mut seen[group_of(context)]);
                let is_recent = choice >= RECENT;
                let by_number = known
                    .get(select(is_recent, 0, choice) as usize)
                    .ok_or(CodecError::Malformed)?;
                let token = *select(
                    is_recent,
                    &ring[seen.wrapping_sub(choice + 1) as usize % RING],
                    by_number,
                );
                (ring[*seen as usize % RING], tokens[place as usize]) = (token, token);
                *seen += 1;
            }
            Ok::<_, CodecError>(bits)
        },
    )?;
    Ok(())
}

/// Tokens are copied this many at a time, so there is that much room before and after those that wait.
const CHUNK: usize = 16;

/// Moves the tokens that wait to their places, with the phrases between them.
fn read_phrases(
    reader: &mut Reader,
    symbols: &[u16],
    tokens: &mut [Token],
) -> Result<(), CodecError> {
    /// The source of a phrase is fetched so many phrases ahead.
    const AHEAD: usize = 8;
    let is_phrase = |symbol| usize::from(symbol) == PHRASE;
    let mut phrases = Table::<Phrase>::scratch(count_where(symbols, is_phrase))?;
    let distances: Table<u8> = reader.stream(DISTANCES, phrases.len(), |past| past.last)?;
    let lengths: Table<u8> = reader.stream_given(LENGTHS, &distances, as_given)?;
    let (first, mut bits) = (tokens.len() - CHUNK - symbols.len(), reader.bits);
    reader.bits = accelerated(
        #[inline(always)]
        move || {
            let mut room = phrases.iter_mut();
            for_each_place(symbols, is_phrase, |at| {
                room.next().expect("they were counted").at = at as u32
            });
            let mut added = 0;
            for (phrase, (&distance, &len)) in
                phrases.iter_mut().zip(distances.iter().zip(lengths.iter()))
            {
                phrase.at += added;
                phrase.distance = Distances::take(distance.into(), &mut bits) + 1;
                phrase.len = Lengths::take(len.into(), &mut bits) + MIN_PHRASE as u32;
                added += phrase.len - 1;
                require(phrase.distance <= phrase.at && added as usize + CHUNK <= first)?;
            }
            require(added as usize + CHUNK == first)?;
            let (mut at, mut from) = (0, first);
            for (index, phrase) in phrases.iter().enumerate() {
                let later = phrases.get(index + AHEAD).unwrap_or(phrase);
                prefetch(tokens, (later.at - later.distance) as usize);
                let count = phrase.at as usize - at;
                copy_chunks::<Token, CHUNK>(tokens, from, at, count);
                copy_repeat::<Token, CHUNK>(
                    tokens,
                    at + count,
                    phrase.distance as usize,
                    phrase.len as usize,
                );
                (at, from) = (phrase.end(), from + count + 1);
            }
            tokens.copy_within(from..first + symbols.len(), at);
            Ok::<_, CodecError>(bits)
        },
    )?;
    Ok(())
}
