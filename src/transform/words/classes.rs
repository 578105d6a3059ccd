//! Groups symbols that keep the same company, so that they get near numbers.
//!
//! That pays twice: like contexts sort side by side, and like predictions share the first decisions
//! of their bisection. Only the encoder runs this; the classes travel with the vocabulary.

use super::vocabulary::{CLASS_BITS, Vocabulary};
use crate::base::error::CodecError;
use crate::base::fixed_point::log2;
use crate::base::table::Table;
use crate::transform::symbol::Symbol;

/// Neighbours are told apart as the four kinds of rare symbol, and the most frequent symbols.
const NEIGHBOURS: usize = 32;
const KINDS: usize = 4;
/// Neighbours on the left, then on the right.
const FEATURES: usize = 2 * NEIGHBOURS;
const MIN_DIVISIBLE: usize = 8;
// These three bound the time; lifting them all gains about 0.5% on 40 MB of text.
const MAX_MEMBERS: usize = 1 << 14;
const MAX_SAMPLE: usize = 4_000_000;
const ROUNDS: usize = 8;

struct Member {
    entry: usize,
    /// How often it has each neighbour, scaled so that the sum is near the root of its count:
    /// else a few very frequent words would decide everything.
    histogram: [i16; FEATURES],
}

/// `used` gives each entry's symbol in `symbols`, and `counts` each symbol's frequency. One that is
/// rarer than `min_count` gets no class.
pub fn assign(
    vocabulary: &mut Vocabulary,
    used: &[usize],
    counts: &[u32],
    symbols: &[Symbol],
    min_count: u32,
) -> Result<(), CodecError> {
    let mut frequent: Vec<_> = (0..used.len()).filter(|&e| counts[used[e]] >= min_count).collect();
    frequent.sort_by_key(|&entry| std::cmp::Reverse(counts[used[entry]]));
    frequent.truncate(MAX_MEMBERS);

    // For each symbol, its row of tallies (all rare ones share the last) and its column in others'.
    let mut places = vec![(0, 0); counts.len()];
    for (entry, &symbol) in vocabulary.entries.iter().zip(used) {
        places[symbol] = (frequent.len() as u16, vocabulary.kind(entry));
    }
    for (row, &entry) in frequent.iter().enumerate() {
        let place = &mut places[used[entry]];
        *place = (row as u16, if KINDS + row < NEIGHBOURS { (KINDS + row) as u8 } else { place.1 });
    }
    let mut tallies = Table::<[u16; FEATURES]>::zeroed(frequent.len() + 1)?;
    let tallies = &mut *tallies;
    let stretches = symbols.chunks(1 << 12).step_by(symbols.len().div_ceil(MAX_SAMPLE));
    for stretch in stretches {
        let mut left = places[usize::from(stretch[0])];
        for &symbol in &stretch[1..] {
            let right = places[usize::from(symbol)];
            let mut tally = |row: u16, feature: usize| {
                let count = &mut tallies[usize::from(row)][feature % FEATURES];
                *count = count.saturating_add(1);
            };
            tally(right.0, left.1.into());
            tally(left.0, NEIGHBOURS + usize::from(right.1));
            left = right;
        }
    }

    let member = |(&entry, tally): (&usize, &[u16; FEATURES])| {
        let scale = (16 << 16) / tally.iter().fold(1, |sum, &count| sum + u64::from(count)).isqrt();
        let scaled = |count| ((u64::from(count) * scale) >> 16) as i16;
        Member { entry, histogram: tally.map(scaled) }
    };
    let members: Vec<_> = frequent.iter().zip(tallies.iter()).map(member).collect();
    divide(members.iter().collect(), 0, CLASS_BITS, vocabulary);
    Ok(())
}

/// Gives `members`, the most frequent first, the 2^`bits` classes from `first` on.
fn divide(members: Vec<&Member>, first: u8, bits: u32, vocabulary: &mut Vocabulary) {
    if bits == 0 || members.len() < MIN_DIVISIBLE {
        members.iter().for_each(|member| vocabulary.entries[member.entry].class = Some(first));
        return;
    }
    let [lower, upper] = bisect(&members);
    divide(lower, first, bits - 1, vocabulary);
    divide(upper, first + (1 << (bits - 1)), bits - 1, vocabulary);
}

/// Two-means under the multinomial likelihood, starting from the half that is most like the
/// first member.
fn bisect<'a>(members: &[&'a Member]) -> [Vec<&'a Member>; 2] {
    let mut sides = vec![false; members.len()];
    let mut sums = [[0; FEATURES]; 2];
    members.iter().for_each(|member| add(&mut sums[0], member, 1));
    let mut choices: Vec<_> = (0..members.len()).map(|index| index == 0).collect();
    for round in 0..ROUNDS {
        for ((member, side), &choice) in members.iter().zip(&mut sides).zip(&choices) {
            if *side != choice {
                add(&mut sums[usize::from(*side)], member, -1);
                add(&mut sums[usize::from(choice)], member, 1);
                *side = choice;
            }
        }
        let [lower, upper] = sums.each_ref().map(log_shares);
        let evidence: [i16; FEATURES] = std::array::from_fn(|i| upper[i] - lower[i]);
        let mut scores: Vec<_> = members.iter().map(|m| dot(&m.histogram, &evidence)).collect();
        let mut threshold = 0;
        if round == 0 {
            for (score, member) in scores.iter_mut().zip(members) {
                *score /= dot(&member.histogram, &[1; FEATURES]).max(1);
            }
            threshold = *scores.clone().select_nth_unstable((members.len() - 1) / 2).1;
        }
        choices = scores.iter().map(|&score| score > threshold).collect();
        if choices == sides {
            break;
        }
    }
    [false, true].map(|side| {
        members
            .iter()
            .zip(&choices)
            .filter(|&(_, &choice)| choice == side)
            .map(|(&m, _)| m)
            .collect()
    })
}

/// At most 2^14 histograms below 2^13 are added, so the sums fit.
fn add(sums: &mut [i32; FEATURES], member: &Member, sign: i16) {
    sums.iter_mut()
        .zip(&member.histogram)
        .for_each(|(sum, &count)| *sum += i32::from(sign * count));
}

/// log2 of each feature's share, in units of 1/32.
fn log_shares(sums: &[i32; FEATURES]) -> [i16; FEATURES] {
    let total = log2(sums.iter().map(|&sum| sum as u64 + 1).sum());
    sums.map(|sum| ((log2(sum as u64 + 1) - total) >> 11) as i16)
}

/// A histogram sums to at most 16 times the root of 2^22, and the evidence is below 2^11.
fn dot(histogram: &[i16; FEATURES], evidence: &[i16; FEATURES]) -> i32 {
    histogram.iter().zip(evidence).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum()
}
