//! A slower search for phrases: the cheapest path through the tokens, with several earlier places
//! for each. It pays where most of a text repeats, since a key's latest place is then seldom its best.

use super::phrases::{MIN_PHRASE, Phrase};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::hash::table_bits;
use crate::base::table::Table;

/// Places are chained by their next so many tokens.
const KEYS: [usize; 2] = [8, 2];
/// The most places of a chain that are weighed.
const DEPTH: usize = 12;
/// Phrases are sought from so many tokens before the longest open one ends, to just after that.
const AHEAD: usize = 2;
/// The most tokens by which a phrase starts before its key.
const BEHIND: usize = 256;
/// What a phrase takes beside its distance, in quarters of a bit. They are common here, so cheap.
const PHRASE_COST: u32 = 40;
const FACTOR: u32 = 0x9E37_79B1;

/// A phrase that goes on at the current token, and the price of the text up to any token of it.
#[derive(Clone, Copy)]
struct Open {
    phrase: Phrase,
    price: u32,
}

struct Search<'a> {
    numbers: &'a [u32],
    /// For each place and key, the last place with the same hash, or 0.
    earlier: Table<[u32; KEYS.len()]>,
    /// The least that the tokens before each place take.
    prices: Table<u32>,
    /// None is both dearer and shorter than another. The cheapest is last.
    open: Vec<Open>,
}

/// As [`find`](super::phrases::find) does.
pub fn find(numbers: &[u32], worths: &[u8], cancel: &Cancel) -> Result<Vec<Phrase>, CodecError> {
    let mut search = Search::new(numbers)?;
    // The phrases that were the cheapest way to a place, each with the first such place.
    let mut ways: Vec<(usize, Phrase)> = Vec::new();
    let mut was_ending = false;
    search.prices[0] = 0;
    for at in 1..=numbers.len() {
        if at % (1 << 16) == 0 {
            cancel.check()?;
        }
        let mut price = search.prices[at - 1] + u32::from(worths[numbers[at - 1] as usize]);
        search.open.pop_if(|open| open.phrase.end() < at);
        let whole = search.open.iter().rev().find(|it| it.phrase.at as usize + MIN_PHRASE <= at);
        if let Some(open) = whole.filter(|open| open.price < price) {
            price = open.price;
            let phrase = Phrase { len: at as u32 - open.phrase.at, ..open.phrase };
            let goes_on = |last: Phrase| {
                (last.at, last.distance, last.end() + 1) == (phrase.at, phrase.distance, at)
            };
            match ways.last_mut() {
                Some((_, last)) if goes_on(*last) => *last = phrase,
                _ => ways.push((at, phrase)),
            }
        }
        search.prices[at] = price;
        let is_ending = search.open.first().is_none_or(|it| it.phrase.end() <= at + AHEAD);
        if (std::mem::replace(&mut was_ending, is_ending) || is_ending) && at < search.earlier.len()
        {
            search.open_at(at);
        }
    }
    let (mut phrases, mut at) = (Vec::new(), numbers.len());
    for &(first, phrase) in ways.iter().rev() {
        if first <= at {
            phrases.push(Phrase { len: at.min(phrase.end()) as u32 - phrase.at, ..phrase });
            at = phrase.at as usize;
        }
    }
    phrases.reverse();
    Ok(phrases)
}

impl<'a> Search<'a> {
    fn new(numbers: &'a [u32]) -> Result<Self, CodecError> {
        let mut earlier = Table::<[u32; 2]>::scratch(numbers.len().saturating_sub(KEYS[0]))?;
        let bits = table_bits(numbers.len() / 4, 8, 17);
        for (chain, key) in KEYS.into_iter().enumerate() {
            let mut latest = Table::<u32>::cleared(1 << bits)?;
            // A polynomial hash, from which the oldest token can be taken out again.
            let roll = |hash: u32, &number: &u32| hash.wrapping_add(number).wrapping_mul(FACTOR);
            let mut hash = numbers.iter().take(key - 1).fold(0, roll);
            let oldest = FACTOR.wrapping_pow(key as u32);
            for ((at, links), tokens) in (0..).zip(earlier.iter_mut()).zip(numbers.windows(key)) {
                hash = roll(hash, &tokens[key - 1]);
                links[chain] = std::mem::replace(&mut latest[(hash >> (32 - bits)) as usize], at);
                hash = hash.wrapping_sub(tokens[0].wrapping_mul(oldest));
            }
        }
        Ok(Self { numbers, earlier, prices: Table::scratch(numbers.len() + 1)?, open: Vec::new() })
    }

    /// Opens the phrases that hold the token `at`, and are longer or cheaper than the others.
    fn open_at(&mut self, at: usize) {
        let numbers = self.numbers;
        for chain in 0..KEYS.len() {
            let mut from = self.earlier[at][chain] as usize;
            for _ in 0..DEPTH {
                if from == 0 {
                    break;
                }
                let distance = at - from;
                from = self.earlier[from][chain] as usize;
                // One that is no nearer than an open phrase must be longer.
                let is_no_better = |&Open { phrase, .. }: &Open| {
                    phrase.end() > at
                        && phrase.distance as usize <= distance
                        && numbers
                            .get(phrase.end())
                            .is_none_or(|&next| next != numbers[phrase.end() - distance])
                };
                if self.open.iter().any(is_no_better) {
                    continue;
                }
                let pairs = numbers[at..].iter().zip(&numbers[at - distance..]);
                let (mut start, end) = (at, at + pairs.take_while(|(a, b)| a == b).count());
                while start > distance.max(at.saturating_sub(BEHIND))
                    && numbers[start - 1] == numbers[start - 1 - distance]
                {
                    start -= 1;
                }
                if end < at + MIN_PHRASE {
                    continue;
                }
                let price = self.prices[start] + PHRASE_COST + 4 * distance.ilog2();
                if self.open.iter().all(|open| open.price > price || open.phrase.end() < end) {
                    self.open.retain(|open| open.price < price || open.phrase.end() > end);
                    let [at, len, distance] = [start, end - start, distance].map(|it| it as u32);
                    let place = self.open.partition_point(|open| open.price > price);
                    self.open.insert(place, Open { phrase: Phrase { at, len, distance }, price });
                }
            }
        }
    }
}
