//! From text to streams, with every choice that the format leaves to the writer.

use super::super::side_contexts::COUNT;
use super::layout::{
    DISTANCES, Distances, FIRST_COMMON, FIRST_FREE_ROLE, LAST_GROUP_ROLE, LENGTHS, Layout, Lengths,
    PHRASE, PICKS, RECENCY_BITS, Recency, count_picks, token_limit,
};
use super::lexicon::{self, COMMON, GROUPS, ROLES, TIERS, Word, starts_high};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::simd::accelerated;
use crate::base::table::Table;
use crate::coder::raw_bits::Choices;
use crate::engine::static_tree::cost::{BIT, log2};
use crate::engine::static_tree::{Writer, as_given};
use crate::transform::tokens::phrases::{self, MIN_PHRASE, Phrase};
use crate::transform::tokens::spelling::{Spacing, Spelling};
use crate::transform::tokens::{BLANK, Tokens, chains};

/// A rarer token cannot repay a symbol of its own.
const MIN_COMMON_COUNT: u32 = 90;

/// With the groups, 512 symbols. Twice as many save 0.5% on novels, and fall out of the cache.
const COMMON_TOKENS: usize = 512 - FIRST_COMMON;
/// A token is picked by recency if it comes back this many times sooner than it usually does.
const RECENCY_ADVANTAGE: u32 = 16;

/// Where phrases cover this much of a series of ids, a longer search finds much better ones.
const CHAINED_PERCENT: usize = 60;

/// The tokens of `text`, unless they are too many.
pub fn tokens(text: &[u8], cancel: &Cancel) -> Result<Option<Tokens>, CodecError> {
    Tokens::of(text, token_limit(text.len()), cancel)
}

pub fn write(writer: &mut Writer, mut tokens: Tokens) -> Result<(), CodecError> {
    let (vocabulary, numbers) = tokens.parts();
    let phrases = phrases::find(numbers, &worths(numbers, vocabulary.len()), writer.cancel)?;
    write_tokens(writer, vocabulary, numbers, &phrases, false)
}

/// Tokens without spellings, which are numbered from 1 to `kinds`.
pub fn write_ids(writer: &mut Writer, kinds: usize, numbers: &mut [u32]) -> Result<(), CodecError> {
    let worths = worths(numbers, kinds + 1);
    let mut phrases = phrases::find(numbers, &worths, writer.cancel)?;
    let covered: usize = phrases.iter().map(|phrase| phrase.len as usize).sum();
    if 100 * covered > CHAINED_PERCENT * numbers.len() {
        phrases = chains::find(numbers, &worths, writer.cancel)?;
    }
    write_tokens(writer, &vec![Spelling::default(); kinds + 1], numbers, &phrases, true)
}

fn write_tokens(
    writer: &mut Writer,
    vocabulary: &[Spelling],
    mut numbers: &mut [u32],
    phrases: &[Phrase],
    are_ids: bool,
) -> Result<(), CodecError> {
    let total = numbers.len();
    let mut counts = vec![0; vocabulary.len()];
    numbers = without_phrases(numbers, phrases, &mut counts);

    let mut words = arrange(vocabulary, &counts, are_ids.then_some(numbers));
    let order = if are_ids { (1..vocabulary.len()).collect() } else { in_order(vocabulary) };

    let mut symbol_of: Vec<_> = words.iter().map(|word| u16::from(word.group)).collect();
    symbol_of[BLANK as usize] = PHRASE as u16;
    let mut common: Vec<_> =
        order.iter().filter(|&&number| words[number].group == COMMON).collect();
    common.sort_by_key(|&&number| !words[number].tier);
    (FIRST_COMMON as u16..).zip(common).for_each(|(symbol, &number)| symbol_of[number] = symbol);
    let symbols = &Table::of(numbers.iter().map(|&number| symbol_of[number as usize]))?[..];
    let layout = Layout::of(&words)?;
    let count = count_picks(symbols);
    let mut contexts = Table::scratch(count)?;
    gather_picks(&layout, symbols, numbers, &mut contexts);
    let (rare, contexts) = (&mut numbers[..count], &contexts[..count]);
    mark_recent(rare, contexts, &mut words, &counts);

    let write_lexicon = if are_ids { lexicon::write_places } else { lexicon::write };
    write_lexicon(writer, &order.iter().map(|&number| words[number]).collect::<Vec<_>>())?;
    writer.side(COUNT, total);
    writer.side(COUNT, symbols.len());
    writer.stream(layout.shape, symbols, |past| layout.context(past))?;

    let picks = put_picks(writer, rare, &words, &order)?;
    writer.stream_given(PICKS, &picks, contexts, as_given)?;
    write_phrases(writer, phrases)
}

/// The numbers of the tokens, in the order of their spellings. A word of a key's first bits and the
/// number sorts faster than whole keys, and leaves few ties.
fn in_order(vocabulary: &[Spelling]) -> Vec<usize> {
    let (mask, key) =
        (vocabulary.len().next_power_of_two() - 1, |at: usize| vocabulary[at].sort_key());
    let start = |number: usize| (key(number) >> (128 - usize::BITS)) as usize & !mask | number;
    let mut order: Vec<_> = (1..vocabulary.len()).map(start).collect();
    order.sort_unstable();
    for ties in order.chunk_by_mut(|a, b| a ^ b <= mask) {
        ties.iter_mut().for_each(|start| *start &= mask);
        ties.sort_unstable_by_key(|&number| key(number));
    }
    order
}

/// About what each token takes, in quarters of a bit. Where a phrase repeats, the tree and the
/// picks by recency do far better than the token's frequency alone would.
fn worths(numbers: &[u32], kinds: usize) -> Vec<u8> {
    // A sample of a long text misses only tokens that are rare enough to be worth the most.
    let (mut counts, step) = (vec![0; kinds], (numbers.len() >> 18) | 1);
    numbers.iter().step_by(step).for_each(|&number| counts[number as usize] += 1);
    let whole = log2(numbers.len().div_ceil(step) as u32);
    counts
        .iter()
        .map(|&count| ((whole - log2(count)) * 11 / (4 * BIT)).clamp(4, 40) as u8)
        .collect()
}

/// Endings below 256 are sorts of token. The others are 32 for each last byte.
const ENDINGS: usize = 256 + 32 * 256;

/// What the tokens of a group share: in most languages, the ending tells the part of speech.
fn ending(spelling: &Spelling) -> usize {
    let bytes = spelling.bytes();
    let back = |steps: usize| bytes.len().checked_sub(steps).map_or(0, |at| usize::from(bytes[at]));
    match spelling.spacing() {
        Spacing::Stem => 0,
        Spacing::Plain if back(1) < 128 => 4 + back(1),
        Spacing::Plain => 3,
        Spacing::Word if bytes[0].is_ascii_digit() => 1,
        Spacing::Word if starts_high(bytes) => 2,
        Spacing::Word if back(1) >= 128 => 32 * (8 + back(1)) + back(3) % 32,
        Spacing::Word => 32 * (8 + back(1)) + back(2) % 32,
    }
}

/// The spelling of an id tells nothing. In place of an ending, it gets the one of the `leaders`
/// that it follows most often, by majority vote (Boyer and Moore 1991).
fn usual_leaders(ids: &[u32], leaders: &[usize], kinds: usize) -> Vec<usize> {
    let none = leaders.len() as u8;
    let (mut places, mut votes) = (vec![none; kinds], vec![(none, 0u32); kinds]);
    (0..).zip(leaders).for_each(|(place, &leader)| places[leader] = place);
    for pair in ids.windows(2) {
        let (place, (usual, lead)) = (places[pair[0] as usize], &mut votes[pair[1] as usize]);
        *usual = std::hint::select_unpredictable(*lead == 0 && place != none, place, *usual);
        let is_vote = u32::from(place != none);
        *lead = *lead + 2 * (is_vote & u32::from(*usual == place)) - is_vote;
    }
    votes.into_iter().map(|(usual, _)| usual.into()).collect()
}

/// Chooses the common tokens and their roles, and the groups of the others.
fn arrange(vocabulary: &[Spelling], counts: &[u32], ids: Option<&[u32]>) -> Vec<Word> {
    let mut common: Vec<_> =
        (0..counts.len()).filter(|&number| counts[number] >= MIN_COMMON_COUNT).collect();
    common.sort_unstable_by_key(|&number| (!counts[number], number));
    common.truncate(COMMON_TOKENS);

    let endings: Vec<_> = match ids {
        Some(ids) => usual_leaders(ids, &common[..common.len().min(LAST_GROUP_ROLE)], counts.len()),
        None => vocabulary.iter().map(ending).collect(),
    };
    let mut uses = vec![0; ENDINGS];
    endings.iter().zip(counts).for_each(|(&ending, count)| uses[ending] += count);
    common.iter().for_each(|&number| uses[endings[number]] -= counts[number]);
    // An ending of two bytes that is too rare for a group joins the others of its last byte.
    let least = uses.iter().sum::<u32>() / 100;
    let merged = |uses: &[u32], ending: usize| match ending {
        256.. if uses[ending] <= least => ending / 32 * 32,
        _ => ending,
    };
    let mut merged_uses = vec![0; ENDINGS];
    (0..uses.len()).for_each(|ending| merged_uses[merged(&uses, ending)] += uses[ending]);
    let mut ranked: Vec<_> = (0..uses.len()).filter(|&ending| merged_uses[ending] > 0).collect();
    ranked.sort_by_key(|&ending| !merged_uses[ending]);
    let mut groups = vec![GROUPS as u8 - 1; ENDINGS];
    (0..GROUPS as u8).zip(ranked).for_each(|(group, ending)| groups[ending] = group);

    let word =
        |(&spelling, &ending)| Word { spelling, group: groups[merged(&uses, ending)], tier: 0 };
    let mut words: Vec<_> = vocabulary.iter().zip(&endings).map(word).collect();
    for (role, &number) in (FIRST_FREE_ROLE..).zip(&common) {
        let word = &mut words[number];
        word.tier = if role < ROLES { role as u8 } else { word.group.min(LAST_GROUP_ROLE as u8) };
        word.group = COMMON;
    }
    words
}

/// Puts a blank in the place of each phrase, and counts the other tokens while they are at hand.
fn without_phrases<'a>(
    numbers: &'a mut [u32],
    phrases: &[Phrase],
    counts: &mut [u32],
) -> &'a mut [u32] {
    /// So many tokens are moved without a call.
    const FEW: usize = 8;
    const BATCH: usize = 4096;
    let (mut covered, mut count, mut counted) = (0, 0, 0);
    let mut tally = |some: &[u32]| some.iter().for_each(|&number| counts[number as usize] += 1);
    for phrase in phrases {
        let len = phrase.at as usize - covered;
        if len <= FEW && count + FEW <= covered && covered + FEW <= numbers.len() {
            numbers.copy_within(covered..covered + FEW, count);
        } else {
            numbers.copy_within(covered..covered + len, count);
        }
        numbers[count + len] = BLANK;
        (covered, count) = (phrase.end(), count + len + 1);
        if count > counted + BATCH {
            tally(&numbers[std::mem::replace(&mut counted, count)..count]);
        }
    }
    numbers.copy_within(covered.., count);
    let len = count + numbers.len() - covered;
    tally(&numbers[counted..len]);
    counts[BLANK as usize] = 0;
    &mut numbers[..len]
}

/// Moves the tokens that are picked to the start of `numbers`, and sets their contexts.
fn gather_picks(layout: &Layout, symbols: &[u16], numbers: &mut [u32], contexts: &mut [u16]) {
    accelerated(
        #[inline(always)]
        move || {
            let mut count = 0;
            layout.for_each_pick(symbols, |at, context| {
                (numbers[count], contexts[count]) = (numbers[at], context);
                count += 1;
            });
        },
    );
}

/// Marks a token that is picked by recency; the other bits tell how long ago it stood.
const RECENT: u32 = 1 << 31;

/// Marks the tokens that are cheaper to pick by recency, and sets the tiers by the uses left.
fn mark_recent(rare: &mut [u32], contexts: &[u16], words: &mut [Word], counts: &[u32]) {
    struct Use {
        last: u32,
        by_tier: u32,
        reach: u32,
    }
    let mut totals = [0; GROUPS + 1];
    words.iter().zip(counts).for_each(|(word, count)| totals[usize::from(word.group)] += count);
    let start = |(word, &count): (&Word, &u32)| {
        let usual_gap = totals[usize::from(word.group)] / count.max(1);
        let reach = (usual_gap / RECENCY_ADVANTAGE).min(1 << RECENCY_BITS);
        Use { last: 0, by_tier: 0, reach }
    };
    let mut uses: Vec<_> = words.iter().zip(counts).map(start).collect();
    // Starting late puts every token's first use out of reach.
    let mut seen = [1 << RECENCY_BITS; GROUPS];
    for (number, &context) in rare.iter_mut().zip(contexts) {
        let token = &mut uses[*number as usize];
        let seen = &mut seen[usize::from(context) / ROLES % GROUPS];
        let gap = *seen - token.last;
        *seen += 1;
        token.last = *seen;
        let is_recent = gap < token.reach;
        token.by_tier += u32::from(!is_recent);
        *number = std::hint::select_unpredictable(is_recent, RECENT | gap, *number);
    }
    for (word, token) in words.iter_mut().zip(uses).filter(|(word, _)| word.group != COMMON) {
        word.tier = (token.by_tier.max(1).ilog2() as u8).min(TIERS as u8 - 1);
    }
}

/// Writes the raw bits of each pick, and returns its symbol.
fn put_picks(
    writer: &mut Writer,
    rare: &[u32],
    words: &[Word],
    order: &[usize],
) -> Result<Table<u8>, CodecError> {
    let bucket = |word: &Word| usize::from(word.group) * ROLES + usize::from(word.tier);
    let mut sizes = vec![0; (GROUPS + 1) * ROLES];
    // Each gap and then each token as a choice, the number of choices, and a symbol.
    let mut codes = vec![(0, 0, 0); (1 << RECENCY_BITS) + words.len()];
    let (gap_codes, token_codes) = codes.split_at_mut(1 << RECENCY_BITS);
    for (gap, code) in (0..).zip(gap_codes) {
        let (symbol, raw) = Recency::split(gap);
        *code = (gap % (1 << raw), 1 << raw, (TIERS + symbol) as u8);
    }
    for &number in order {
        token_codes[number].0 = sizes[bucket(&words[number])];
        sizes[bucket(&words[number])] += 1;
    }
    for (code, word) in token_codes.iter_mut().zip(words) {
        (code.1, code.2) = (sizes[bucket(word)].max(1), word.tier);
    }
    let mut picks = Table::scratch(rare.len())?;
    let codes: Vec<_> = (codes.into_iter())
        .map(|(choice, choices, symbol)| (choice, Choices::new(choices).len(choice) as u8, symbol))
        .collect();
    let fields = picks.iter_mut().zip(rare).map(|(pick, &number)| {
        let (gap, token) = (number ^ RECENT, number + (1 << RECENCY_BITS));
        let (choice, len, symbol) = codes[gap.min(token) as usize];
        *pick = symbol;
        (choice, len.into())
    });
    accelerated(
        #[inline(always)]
        || writer.bits.put_all(fields),
    );
    Ok(picks)
}

fn write_phrases(writer: &mut Writer, phrases: &[Phrase]) -> Result<(), CodecError> {
    let [mut distances, mut lengths] =
        [Table::scratch(phrases.len())?, Table::scratch(phrases.len())?];
    accelerated(
        #[inline(always)]
        || {
            for (phrase, (distance, len)) in
                phrases.iter().zip(distances.iter_mut().zip(&mut *lengths))
            {
                *distance = Distances::put(phrase.distance - 1, &mut writer.bits) as u8;
                *len = Lengths::put(phrase.len - MIN_PHRASE as u32, &mut writer.bits) as u8;
            }
        },
    );
    writer.stream(DISTANCES, &distances, |past| past.last)?;
    writer.stream_given(LENGTHS, &lengths, &distances, as_given)
}
