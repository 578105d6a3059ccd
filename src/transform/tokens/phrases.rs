//! Finds runs of tokens that are cheaper to repeat than to spell out.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{u32x8, u32x16};

use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::hash::table_bits;
use crate::base::simd::{Kernel, Path, flags};
use crate::base::table::{Table, prefetch};

pub const MIN_PHRASE: usize = 2;
/// Places take 23 bits.
pub const MAX_TOKENS: usize = 1 << 23;

/// A phrase is looked up by this many tokens, or by twice as many if they are worth little.
const KEY: usize = 3;
const KEY_WORTH: u32 = 72;
const CHECK_BITS: u32 = 9;
/// Tokens are looked up and then judged in pieces of this many, which stay in the cache.
const PIECE: usize = 1 << 11;
/// Where a piece saves less than this, as in most novels, only one in four is searched. That
/// still finds a chapter that comes again.
const MIN_YIELD: i32 = PIECE as i32 / 2;
/// What a phrase takes beside its distance, in quarters of a bit. It includes what the next two
/// symbols lose with their context, and its time.
const PHRASE_COST: i32 = 60;

/// The tokens from `at` on repeat those `distance` before.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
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
    let mut table = PhraseTable::new(numbers.len())?;
    let mut phrases: Vec<Phrase> = Vec::new();
    let limit = numbers.len().saturating_sub(2 * KEY);
    // What the latest pieces saved, each counting less than the next.
    let mut yielded = 8 * MIN_YIELD;
    for (piece, start) in (1..limit).step_by(PIECE).enumerate() {
        cancel.check()?;
        let piece_span = start..limit.min(start + PIECE);
        let covered = phrases.last().map_or(0, |phrase| phrase.end());
        if covered >= piece_span.end || (yielded < 4 * MIN_YIELD && piece % 4 != 0) {
            continue;
        }
        yielded -= yielded / 4;
        let search =
            Search { table: &mut table, numbers, worths, piece: piece_span, phrases: &mut phrases };
        yielded += Path::chosen().run(search);
    }
    Ok(phrases)
}

struct Search<'a> {
    table: &'a mut PhraseTable,
    numbers: &'a [u32],
    worths: &'a [u8],
    piece: Range<usize>,
    phrases: &'a mut Vec<Phrase>,
}

impl Kernel for Search<'_> {
    /// What the piece's phrases save.
    type Output = i32;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> i32 {
        self.table.enter(self.numbers, self.worths, self.piece);
        self.table.take_phrases(simd, self.numbers, self.phrases)
    }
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

/// How many tokens from `at` on equal those from `from` on, which is earlier.
#[inline(always)]
fn common_tokens<S: Simd>(simd: S, numbers: &[u32], from: usize, at: usize) -> usize {
    let mut len = 0;
    while let Some(ahead) = numbers.get(at + len..at + len + 16) {
        let earlier = u32x16::from_slice(simd, &numbers[from + len..][..16]);
        let same = u32x16::from_slice(simd, ahead).simd_eq(earlier).to_bitmask().trailing_ones();
        if same < 16 {
            return len + same as usize;
        }
        len += 16;
    }
    len + numbers[at + len..].iter().zip(&numbers[from + len..]).take_while(|(a, b)| a == b).count()
}

/// The latest place of each hash, with more of the hash in its low bits.
struct PhraseTable {
    places: Table<u32>,
    /// The first token of the piece that was entered last.
    start: usize,
    /// The worth of its first tokens, for any number of them up to `weighed`.
    sums: Box<[u32; PIECE + 2 * KEY]>,
    weighed: usize,
    /// For each of its tokens, its hash; and then its candidate, or 0.
    sources: Box<[u32; PIECE]>,
    /// A bit for each that has a candidate.
    has_source: [u64; PIECE / 64],
}

impl PhraseTable {
    fn new(len: usize) -> Result<Self, CodecError> {
        Ok(Self {
            places: Table::cleared(1 << table_bits(len / 4, 8, 17))?,
            start: 0,
            sums: Box::new([0; _]),
            weighed: 0,
            sources: Box::new([0; _]),
            has_source: [0; _],
        })
    }

    /// Enters the places of a piece, and finds their candidates. No loop here branches.
    #[inline(always)]
    fn enter(&mut self, numbers: &[u32], worths: &[u8], piece: Range<usize>) {
        let tokens = &numbers[piece.start..piece.end + 2 * KEY - 1];
        let mut total = 0;
        for (sum, &number) in self.sums[1..].iter_mut().zip(tokens) {
            total += u32::from(worths[number as usize]);
            *sum = total;
        }
        let (places, (hashes, unused)) =
            (&mut self.places[..], self.sources.split_at_mut(piece.len()));
        hash_keys(tokens, &self.sums[..], hashes);
        let shift = 32 - places.len().ilog2();
        for (at, hash) in (piece.start as u32..).zip(&mut *hashes) {
            let entry = at << CHECK_BITS | (*hash >> 4) & ((1 << CHECK_BITS) - 1);
            *hash = std::mem::replace(&mut places[(*hash >> shift) as usize], entry) ^ entry;
        }
        for (at, source) in (piece.start as u32..).zip(hashes) {
            *source =
                if source.is_multiple_of(1 << CHECK_BITS) { *source >> CHECK_BITS ^ at } else { 0 };
        }
        unused.fill(0);
        for (bits, sources) in self.has_source.iter_mut().zip(self.sources.as_chunks().0) {
            *bits = flags(sources, |source| source != 0);
        }
        (self.start, self.weighed) = (piece.start, tokens.len());
        // Most phrases start where a candidate follows none.
        for (&bits, sources) in self.has_source.iter().zip(self.sources.as_chunks::<64>().0) {
            let mut firsts = bits & !(bits << 1);
            while firsts != 0 {
                prefetch(numbers, sources[firsts.trailing_zeros() as usize % 64] as usize + KEY);
                firsts &= firsts - 1;
            }
        }
    }

    /// The first candidate from the token `at` on.
    #[inline(always)]
    fn candidate_from(&self, at: usize) -> Option<Candidate> {
        let mut at = at.saturating_sub(self.start);
        loop {
            match self.has_source.get(at / 64)? >> (at % 64) {
                0 => at = (at + 1).next_multiple_of(64),
                bits => break at += bits.trailing_zeros() as usize,
            }
        }
        Some(Candidate { at: (self.start + at) as u32, from: self.sources[at % PIECE] })
    }

    /// The longest phrase around a candidate that starts at `covered` or later, and what it saves.
    #[inline(always)]
    fn follow<S: Simd>(
        &self,
        simd: S,
        numbers: &[u32],
        candidate: Candidate,
        covered: usize,
    ) -> (i32, Phrase) {
        /// What a token outside the piece is taken to be worth.
        const USUAL: usize = 16;
        let (mut at, mut from) = (candidate.at as usize, candidate.from as usize);
        let end = at + common_tokens(simd, numbers, from, at);
        while (at > covered) & (numbers[at - 1] == numbers[from - 1]) & (from > 1) {
            (at, from) = (at - 1, from - 1);
        }
        let phrase = Phrase {
            at: at as u32,
            len: (end - at) as u32,
            distance: candidate.at - candidate.from,
        };
        let (first, last) = (at.saturating_sub(self.start), (end - self.start).min(self.weighed));
        let worth =
            self.sums[last] - self.sums[first] + (USUAL * (end - at - (last - first))) as u32;
        (if end - at < MIN_PHRASE { 0 } else { worth as i32 - cost(phrase.distance) }, phrase)
    }

    /// Adds the phrases of the piece, and tells what they save.
    #[inline(always)]
    fn take_phrases<S: Simd>(&self, simd: S, numbers: &[u32], phrases: &mut Vec<Phrase>) -> i32 {
        let mut covered = phrases.last().map_or(0, |phrase| phrase.end());
        let (mut yielded, mut next) = (0, covered);
        while let Some(candidate) = self.candidate_from(next) {
            let (at, from) = (candidate.at as usize, candidate.from as usize);
            next = at + 1;
            // Most candidates end with their key. Those must pay by the key alone.
            let row = (at - self.start) % PIECE;
            let pays = (self.sums[row + KEY] - self.sums[row]) as i32
                > cost(candidate.at - candidate.from);
            if !(pays | (numbers[at + KEY] == numbers[from + KEY])) {
                continue;
            }
            let (mut gain, mut phrase) = self.follow(simd, numbers, candidate, covered);
            if gain <= 0 {
                continue;
            }
            // A candidate that starts inside the phrase may reach further.
            let mut rivals = self.rivals(simd, candidate, phrase);
            while rivals != 0 {
                let at = candidate.at + 1 + rivals.trailing_zeros();
                let rival = Candidate { at, from: self.sources[at as usize - self.start] };
                rivals &= rivals - 1;
                if numbers.get(phrase.end())
                    == numbers.get(phrase.end() - (at - rival.from) as usize)
                {
                    let (rival_gain, rival) = self.follow(simd, numbers, rival, covered);
                    if rival_gain > gain && rival.at <= phrase.at + 2 {
                        (gain, phrase) = (rival_gain, rival);
                    }
                }
            }
            yielded += gain.min(MIN_YIELD);
            (covered, next) = (phrase.end(), next.max(phrase.end()));
            phrases.push(phrase);
        }
        yielded
    }

    /// A bit for each of the eight tokens after `candidate`, within its phrase, whose own candidate
    /// does not go on from the one before.
    #[inline(always)]
    fn rivals<S: Simd>(&self, simd: S, candidate: Candidate, phrase: Phrase) -> u64 {
        let Some(sources) = self.sources[candidate.at as usize - self.start..].first_chunk::<9>()
        else {
            return 0;
        };
        let (before, own) =
            (u32x8::from_slice(simd, &sources[..8]), u32x8::from_slice(simd, &sources[1..]));
        let inside = (phrase.end() - candidate.at as usize).saturating_sub(2).min(8);
        !(own.simd_eq(before + 1) | own.simd_eq(0)).to_bitmask() & ((1 << inside) - 1)
    }
}

/// Hashes the key of each token. The compiler makes vectors of these loops.
#[inline(always)]
fn hash_keys(tokens: &[u32], sums: &[u32], hashes: &mut [u32]) {
    const FACTORS: [u32; 2 * KEY] =
        [0x9E37_79B1, 0x85EB_CA77, 0xC2B2_AE3D, 0x27D4_EB2F, 0x1656_67B1, 0xD3A2_646D];
    let len = tokens.len() + 1 - 2 * KEY;
    let (hashes, sums) = (&mut hashes[..len], &sums[..len + KEY]);
    for at in 0..len {
        let term = |step: usize| tokens[at + step].wrapping_mul(FACTORS[step]);
        let short = term(0).wrapping_add(term(1)).wrapping_add(term(2));
        let rest = term(3).wrapping_add(term(4)).wrapping_add(term(5));
        let is_enough = sums[at + KEY] - sums[at] >= KEY_WORTH;
        let sum = short.wrapping_add(if is_enough { 0 } else { rest });
        hashes[at] = (sum ^ sum >> 15).wrapping_mul(FACTORS[0]);
    }
}
