//! From streams back to text.

use super::super::side_contexts::COUNT;
use super::layout::{
    DISTANCES, Distances, FIRST_COMMON, LENGTHS, Layout, Lengths, PHRASE, PICKS, RECENCY_BITS,
    Recency, count_picks, for_each_place, token_limit,
};
use super::lexicon::{self, COMMON, GROUPS, ROLES, TIERS, Word};
use crate::base::error::{CodecError, require};
use crate::base::simd::accelerated;
use crate::base::table::Table;
use crate::engine::static_tree::{Reader, as_given};
use crate::transform::repeats::copy_repeat;
use crate::transform::tokens::phrases::MIN_PHRASE;
use crate::transform::tokens::spelling::{Spelling, spell};

/// The vocabulary in the order of the symbols: tier after tier, and then the common tokens.
struct SortedVocabulary {
    spellings: Vec<Spelling>,
    /// Where each tier of each group starts, and then the common tokens.
    starts: Vec<u32>,
}

impl SortedVocabulary {
    fn of(words: &[Word]) -> Self {
        let bucket = |word: &Word| match word.group {
            COMMON => GROUPS * TIERS + ROLES - 1 - usize::from(word.tier),
            group => usize::from(group) * TIERS + usize::from(word.tier),
        };
        let mut starts = vec![0; GROUPS * TIERS + ROLES + 1];
        words.iter().for_each(|word| starts[bucket(word) + 1] += 1);
        (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        let mut next = starts.clone();
        let mut spellings = vec![Spelling::default(); words.len()];
        for word in words {
            spellings[next[bucket(word)] as usize] = word.spelling;
            next[bucket(word)] += 1;
        }
        Self { spellings, starts }
    }
}

pub fn read(reader: &mut Reader, text: &mut [u8]) -> Result<(), CodecError> {
    let words = lexicon::read(reader, text.len())?;
    let (layout, vocabulary) = (Layout::of(&words)?, SortedVocabulary::of(&words));
    drop(words);
    let tokens = reader.side(COUNT, token_limit(text.len()))?;
    let symbols = reader.side(COUNT, tokens)?;
    let symbols: Table<u16> = reader.stream(layout.shape, symbols, |past| layout.context(past))?;

    // The tokens of the symbols wait at the end of `numbers`, and the phrases push them forward.
    let mut numbers = Table::<u32>::scratch(tokens + 2 * CHUNK)?;
    let waiting = &mut numbers[tokens + CHUNK - symbols.len()..][..symbols.len()];
    let common = vocabulary.starts[GROUPS * TIERS].wrapping_sub(FIRST_COMMON as u32);
    for (number, &symbol) in waiting.iter_mut().zip(symbols.iter()) {
        *number = common.wrapping_add(symbol.into());
    }
    read_picks(reader, &layout, &vocabulary, &symbols, waiting)?;
    read_phrases(reader, &symbols, &mut numbers)?;
    spell(&vocabulary.spellings, &numbers[..tokens], text)
}

/// Sets the token of each group among `symbols`.
fn read_picks(
    reader: &mut Reader,
    layout: &Layout,
    vocabulary: &SortedVocabulary,
    symbols: &[u16],
    numbers: &mut [u32],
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
    let mut ranges = vec![[(0, 0); WAYS]; GROUPS];
    for (group, ranges) in ranges.iter_mut().enumerate() {
        for (range, bucket) in ranges.iter_mut().zip(vocabulary.starts[group * TIERS..].windows(2))
        {
            *range = (bucket[0], bucket[1] - bucket[0]);
        }
        for (range, &(least, raw)) in ranges[TIERS..].iter_mut().zip(Recency::RANGES) {
            *range = (RECENT | least, 1 << raw);
        }
    }
    // Each group has a ring of its latest tokens.
    const RING: usize = 1 << RECENCY_BITS;
    let mut rings = Table::<[u32; RING]>::cleared(GROUPS)?;
    let (ranges, rings) = (&ranges[..GROUPS], &mut rings[..GROUPS]);
    let (mut seen, mut bits) = ([0u32; GROUPS], reader.bits);
    reader.bits = accelerated(
        #[inline(always)]
        move || {
            for ((&context, &pick), &place) in contexts.iter().zip(picks.iter()).zip(places) {
                let group = usize::from(context) / ROLES % GROUPS;
                let (least, choices) = ranges[group][usize::from(pick) % WAYS];
                require(choices > 0)?;
                let choice = least + bits.take_choice(choices);
                let gap = std::hint::select_unpredictable(choice >= RECENT, choice, 0);
                let recent = rings[group][seen[group].wrapping_sub(gap + 1) as usize % RING];
                let number = std::hint::select_unpredictable(choice >= RECENT, recent, choice);
                rings[group][seen[group] as usize % RING] = number;
                seen[group] += 1;
                numbers[place as usize] = number;
            }
            Ok::<_, CodecError>(bits)
        },
    )?;
    Ok(())
}

/// Tokens are copied this many at a time, so `numbers` has that much room before and after the
/// tokens that wait.
const CHUNK: usize = 8;

/// Moves the tokens that wait to their places, with the phrases between them.
fn read_phrases(
    reader: &mut Reader,
    symbols: &[u16],
    numbers: &mut [u32],
) -> Result<(), CodecError> {
    let mut places = Vec::new();
    accelerated(
        #[inline(always)]
        || {
            for_each_place(
                symbols,
                |symbol| usize::from(symbol) == PHRASE,
                |at| places.push(at as u32),
            )
        },
    );
    let distances: Table<u8> = reader.stream(DISTANCES, places.len(), |past| past.last)?;
    let lengths: Table<u8> = reader.stream_given(LENGTHS, &distances, as_given)?;
    let first = numbers.len() - CHUNK - symbols.len();
    let (mut at, mut from) = (0, first);
    for (&place, (&distance, &len)) in places.iter().zip(distances.iter().zip(lengths.iter())) {
        let distance = Distances::take(distance.into(), &mut reader.bits) as usize + 1;
        let len = Lengths::take(len.into(), &mut reader.bits) as usize + MIN_PHRASE;
        let count = first + place as usize - from;
        for done in (0..count).step_by(CHUNK) {
            numbers.copy_within(from + done..from + done + CHUNK, at + done);
        }
        (at, from) = (at + count, from + count + 1);
        require(distance <= at && at + len + CHUNK <= from)?;
        copy_repeat::<u32, CHUNK>(numbers, at, distance, len);
        at += len;
    }
    require(at + CHUNK == from)?;
    numbers.copy_within(from..first + symbols.len(), at);
    Ok(())
}
