//! Finds runs of tokens that are cheaper to repeat than to spell out.

use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::hash::table_bits;
use crate::base::simd::accelerated;
use crate::base::table::{Table, prefetch};
use crate::transform::repeats::common_len;

pub const MIN_PHRASE: usize = 2;
/// Places take 23 bits.
pub const MAX_TOKENS: usize = 1 << 23;

/// A phrase is looked up by this many tokens, or by twice as many if they are worth little.
const KEY: usize = 3;
const KEY_WORTH: u32 = 60;
/// The candidates after a phrase's own that are tried in its place.
const RIVALS: usize = 4;
const CHECK_BITS: u32 = 9;
/// Tokens are looked up and then judged in pieces of this many, which stay in the cache.
const PIECE: usize = 1 << 11;
/// Where a piece saves less than this, as in most novels, only one in four is searched. That
/// still finds a chapter that comes again.
const MIN_YIELD: i32 = PIECE as i32 / 2;
/// What a phrase takes beside its distance, in quarters of a bit. It includes what the next two
/// symbols lose with their context.
const PHRASE_COST: i32 = 52;

/// The tokens from `at` on repeat those `distance` before.
#[derive(Clone, Copy, Debug, Default)]
pub struct Phrase {
    pub at: u32,
    pub len: u32,
    pub distance: u32,
}

impl Phrase {
    pub fn end(self) -> usize {
        (self.at + self.len) as usize
    }
}

/// `worths` tells, in quarters of a bit, what each token of the vocabulary takes outside a phrase.
pub fn find(numbers: &[u32], worths: &[u8], cancel: &Cancel) -> Result<Vec<Phrase>, CodecError> {
    debug_assert!(numbers.len() <= MAX_TOKENS);
    let mut index = PhraseTable::new(numbers.len())?;
    let mut phrases: Vec<Phrase> = Vec::new();
    let limit = numbers.len().saturating_sub(2 * KEY);
    // What the latest pieces saved, each counting less than the next.
    let mut yielded = 8 * MIN_YIELD;
    for (piece, start) in (1..limit).step_by(PIECE).enumerate() {
        cancel.check()?;
        let end = limit.min(start + PIECE);
        let mut covered = phrases.last().map_or(0, |phrase| phrase.end());
        if covered >= end || (yielded < 4 * MIN_YIELD && piece % 4 != 0) {
            continue;
        }
        yielded -= yielded / 4;
        let candidates = index.enter(numbers, worths, start, end);
        let mut next = 0;
        while let Some(&candidate) = candidates.get(next) {
            next += 1;
            if (candidate.at as usize) < covered {
                continue;
            }
            let (mut gain, mut phrase) = follow(numbers, worths, candidate, covered);
            if gain <= 0 {
                continue;
            }
            // A candidate that starts inside the phrase may reach further.
            let rivals = candidates[next..].iter().take(RIVALS);
            for &rival in rivals {
                if rival.at - rival.from != phrase.distance && rival.at as usize + 1 < phrase.end()
                {
                    let (rival_gain, rival) = follow(numbers, worths, rival, covered);
                    if rival_gain > gain && rival.at <= phrase.at + 2 {
                        (gain, phrase) = (rival_gain, rival);
                    }
                }
            }
            yielded += gain.min(MIN_YIELD);
            covered = phrase.end();
            phrases.push(phrase);
        }
    }
    Ok(phrases)
}

#[inline(always)]
fn cost(distance: u32) -> i32 {
    PHRASE_COST + 4 * distance.ilog2() as i32
}

/// The tokens at `at` have the hash of those at `from`.
#[derive(Clone, Copy, Default)]
struct Candidate {
    at: u32,
    from: u32,
}

/// The longest phrase around a candidate that starts at `covered` or later, and what it saves.
#[inline(always)]
fn follow(numbers: &[u32], worths: &[u8], candidate: Candidate, covered: usize) -> (i32, Phrase) {
    /// A phrase of so many tokens always pays, and its worth is taken to grow evenly.
    const WEIGHED: usize = 32;
    let (mut at, mut from) = (candidate.at as usize, candidate.from as usize);
    let end = at + common_len(bytemuck::cast_slice(numbers), 4 * from, 4 * at) / 4;
    while at > covered && from > 0 && numbers[at - 1] == numbers[from - 1] {
        (at, from) = (at - 1, from - 1);
    }
    let phrase =
        Phrase { at: at as u32, len: (end - at) as u32, distance: candidate.at - candidate.from };
    let weighed = &numbers[at..end.min(at + WEIGHED)];
    let worth: i32 = weighed.iter().map(|&number| i32::from(worths[number as usize])).sum();
    let worth = worth + 16 * (end - at - weighed.len()) as i32;
    let gain = worth - cost(phrase.distance);
    (if end - at < MIN_PHRASE { 0 } else { gain }, phrase)
}

/// The latest place of each hash, with more of the hash in its low bits.
struct PhraseTable {
    places: Table<u32>,
    hashes: Vec<u32>,
    worths: Vec<u32>,
    candidates: Vec<Candidate>,
}

impl PhraseTable {
    fn new(len: usize) -> Result<Self, CodecError> {
        Ok(Self {
            places: Table::cleared(1 << table_bits(len / 4, 8, 17))?,
            hashes: vec![0; PIECE + KEY],
            worths: vec![0; PIECE + KEY],
            candidates: vec![Candidate::default(); PIECE],
        })
    }

    /// Enters the places `start..end`, and returns the candidates among them. No loop here
    /// branches.
    fn enter(&mut self, numbers: &[u32], worths: &[u8], start: usize, end: usize) -> &[Candidate] {
        let tokens = &numbers[start..end + 2 * KEY - 1];
        for (worth, &number) in self.worths.iter_mut().zip(tokens) {
            *worth = worths[number as usize].into();
        }
        accelerated(
            #[inline(always)]
            || hash_keys(tokens, &self.worths, &mut self.hashes),
        );
        let (places, candidates) = (&mut self.places[..], &mut self.candidates[..]);
        let shift = 32 - places.len().ilog2();
        self.hashes[..end - start]
            .iter()
            .for_each(|hash| prefetch(places, (hash >> shift) as usize));
        let mut count = 0;
        for (at, &hash) in (start as u32..end as u32).zip(&self.hashes) {
            let entry = at << CHECK_BITS | (hash >> 4) & ((1 << CHECK_BITS) - 1);
            let old = std::mem::replace(&mut places[(hash >> shift) as usize], entry);
            candidates[count] = Candidate { at, from: old >> CHECK_BITS };
            count += usize::from((old ^ entry).is_multiple_of(1 << CHECK_BITS));
        }
        candidates[..count].iter().for_each(|candidate| prefetch(numbers, candidate.from as usize));
        // Most candidates end with their key. Those must pay by the key alone.
        let mut kept = 0;
        for index in 0..count {
            let candidate = candidates[index];
            let (at, from) = (candidate.at as usize, candidate.from as usize);
            let worth: u32 = self.worths[at - start..][..KEY].iter().sum();
            let pays = worth as i32 > cost(candidate.at - candidate.from);
            candidates[kept] = candidate;
            kept += usize::from(pays | (numbers[at + KEY] == numbers[from + KEY]));
        }
        &candidates[..kept]
    }
}

/// Hashes the key of each token. The compiler makes vectors of these loops.
#[inline(always)]
fn hash_keys(tokens: &[u32], worths: &[u32], hashes: &mut [u32]) {
    const FACTORS: [u32; 2 * KEY] =
        [0x9E37_79B1, 0x85EB_CA77, 0xC2B2_AE3D, 0x27D4_EB2F, 0x1656_67B1, 0xD3A2_646D];
    let len = tokens.len() + 1 - 2 * KEY;
    let (hashes, worths) = (&mut hashes[..len], &worths[..len + KEY - 1]);
    for at in 0..len {
        let term = |step: usize| tokens[at + step].wrapping_mul(FACTORS[step]);
        let short = term(0).wrapping_add(term(1)).wrapping_add(term(2));
        let rest = term(3).wrapping_add(term(4)).wrapping_add(term(5));
        let is_enough = worths[at] + worths[at + 1] + worths[at + 2] >= KEY_WORTH;
        let sum = short.wrapping_add(if is_enough { 0 } else { rest });
        hashes[at] = (sum ^ sum >> 15).wrapping_mul(FACTORS[0]);
    }
}
