//! A slower search for phrases, which weighs several earlier places for each. It pays where most of
//! a text repeats, since a key's latest place is then seldom its best.

use super::phrases::{MIN_PHRASE, Phrase, cost};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::hash::table_bits;
use crate::base::table::Table;

/// Places are chained by their next so many tokens.
const KEYS: [usize; 2] = [8, 3];
/// The most places of a chain that are weighed.
const DEPTH: usize = 8;
/// A phrase is kept once so many later starts have not bettered it.
const PATIENCE: usize = 3;
/// A phrase of this many tokens is good enough.
const LONG: u32 = 256;
const FACTOR: u32 = 0x9E37_79B1;

struct Chains<'a> {
    numbers: &'a [u32],
    /// What the tokens before each place are worth.
    sums: Table<u32>,
    /// For each place and key, the last place with the same hash, or 0.
    earlier: Table<[u32; KEYS.len()]>,
}

/// As [`find`](super::phrases::find) does.
pub fn find(numbers: &[u32], worths: &[u8], cancel: &Cancel) -> Result<Vec<Phrase>, CodecError> {
    let (chains, mut phrases) = (Chains::of(numbers, worths)?, Vec::new());
    let (mut at, mut covered, limit) = (1, 0, chains.earlier.len());
    while at < limit {
        let mut best = (0, Phrase::default());
        chains.improve(&mut best, at, covered);
        at += 1;
        if best.0 > 0 {
            let mut misses = 0;
            while misses < PATIENCE && at < best.1.end().min(limit) && best.1.len < LONG {
                misses = if chains.improve(&mut best, at, covered) { 0 } else { misses + 1 };
                at += 1;
            }
            (at, covered) = (best.1.end(), best.1.end());
            phrases.push(best.1);
            if phrases.len() % 1024 == 0 {
                cancel.check()?;
            }
        }
    }
    Ok(phrases)
}

impl<'a> Chains<'a> {
    fn of(numbers: &'a [u32], worths: &[u8]) -> Result<Self, CodecError> {
        let (mut sums, mut total) = (Table::scratch(numbers.len() + 1)?, 0);
        sums[0] = 0;
        for (sum, &number) in sums[1..].iter_mut().zip(numbers) {
            total += u32::from(worths[number as usize]);
            *sum = total;
        }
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
        Ok(Self { numbers, sums, earlier })
    }

    /// Whether a phrase around `at` that starts at `covered` or later saves more than `best`.
    #[inline(always)]
    fn improve(&self, best: &mut (i32, Phrase), at: usize, covered: usize) -> bool {
        let (numbers, before) = (self.numbers, *best);
        for chain in 0..KEYS.len() {
            let mut from = self.earlier[at][chain] as usize;
            for _ in 0..DEPTH {
                if from == 0 {
                    break;
                }
                let distance = at - from;
                from = self.earlier[from][chain] as usize;
                // One that ends no later than the best could only be nearer.
                let reach = if best.0 > 0 { best.1.end() } else { at + 1 };
                if numbers.get(reach).is_none_or(|&next| next != numbers[reach - distance]) {
                    continue;
                }
                let pairs = numbers[at..].iter().zip(&numbers[at - distance..]);
                let (mut start, end) = (at, at + pairs.take_while(|(a, b)| a == b).count());
                while start > covered.max(distance)
                    && numbers[start - 1] == numbers[start - 1 - distance]
                {
                    start -= 1;
                }
                let gain = (self.sums[end] - self.sums[start]) as i32 - cost(distance as u32);
                let is_near = before.0 == 0 || start as u32 <= before.1.at + 2;
                if gain > best.0 && end > at && end - start >= MIN_PHRASE && is_near {
                    let [at, len, distance] = [start, end - start, distance].map(|it| it as u32);
                    *best = (gain, Phrase { at, len, distance });
                }
            }
        }
        best.0 > before.0
    }
}
