//! A plan without its contexts, tried on a sample: what symbols it makes, and what they cost.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::super::binarization::Weights;
use super::super::lists::Recent;
use super::super::plan::{DictionaryKind, Plan};
use super::super::predictor::extend;
use super::super::token::{MAX_POWER, Name, PLACE, STRING, bit_len, residual_name, token};
use super::estimate::{Estimate, Estimator};
use super::sample::{Sample, lookbehinds};
use crate::base::fixed_point::log2;
use crate::transform::fields::string_of;

/// The bits of a residual that are predicted if its exact values recur; and if they do not.
pub const EXACT_BITS: u32 = 14;
pub const SMOOTH_BITS: u32 = 1;

/// Where a value stands among those that came before it.
#[derive(Clone, Copy)]
pub enum Listed {
    New,
    Rank(u8),
    Place(u32),
}

/// The place of each value that has come before, and how many have.
struct Places(FxHashMap<i64, u32>);

impl Places {
    fn with_capacity(len: usize) -> Self {
        Self(FxHashMap::with_capacity_and_hasher(len, <_>::default()))
    }

    #[inline(always)]
    fn find_or_add(&mut self, value: i64) -> Option<(u32, u32)> {
        let len = self.0.len() as u32;
        Some((*self.0.entry(value).or_insert(len), len)).filter(|(place, _)| *place < len)
    }
}

/// Lists the sample's values, and those of `lookbehind` cells before each of its stretches.
pub fn list(sample: &Sample, lookbehind: usize) -> Vec<Listed> {
    let cells = sample.timeline.cells(sample.column);
    let mut places = Places::with_capacity(sample.len() / 4);
    let listed = |lookbehind: Range<u32>| {
        let (first, position) = (lookbehind.start as usize, lookbehind.end as usize);
        cells[first..position].iter().for_each(|&value| _ = places.find_or_add(value));
        places.find_or_add(cells[position]).map_or(Listed::New, |(place, _)| Listed::Place(place))
    };
    lookbehinds(&sample.positions, lookbehind).map(listed).collect()
}

/// The same by recency, among the values of a `pool` too. What seems new may be in `listed`.
pub fn list_by_recency(sample: &Sample, pool: &[usize], listed: &[Listed]) -> Vec<Listed> {
    let events = |column: usize, positions: Vec<u32>| {
        let (steps, cells) = (sample.timeline.steps(column), sample.timeline.cells(column));
        positions.into_iter().map(move |position| {
            (steps[position as usize], cells[position as usize], column == sample.column)
        })
    };
    let mut all: Vec<_> = events(sample.column, sample.positions.clone()).collect();
    for &other in pool.iter().filter(|&&other| other != sample.column) {
        if all.len() < 4 * sample.len() {
            all.extend(events(other, sample.beside(other)));
        }
    }
    all.sort_by_key(|event| event.0);
    let (mut places, mut recent) = (Places::with_capacity(sample.len() / 4), Recent::new());
    let mut listed = listed.iter();
    let ranked = |(_, value, is_own): (u32, i64, bool)| {
        let place = places.find_or_add(value);
        let rank = place.and_then(|_| recent.rank_of(value));
        recent.promote(value, rank);
        is_own.then(|| match (rank, place, listed.next()) {
            (Some(rank), ..) => Listed::Rank(rank as u8),
            (_, Some((place, len)), _) => Listed::Place(len - 1 - place),
            (.., before) => before.copied().unwrap_or(Listed::New),
        })
    };
    all.into_iter().filter_map(ranked).collect()
}

/// The share of the values that had come before.
pub fn recurrence(listed: &[Listed]) -> f32 {
    listed.iter().filter(|listed| !matches!(listed, Listed::New)).count() as f32
        / listed.len() as f32
}

/// A value's token, the number of its predicted bits, and those.
type Symbol = (u16, u8, u32);

pub struct Coding {
    pub plan: Plan,
    symbols: Vec<Symbol>,
    /// For each value: the bits that contexts can lessen, and the decisions that take them.
    pub bits: f32,
    pub decisions: f32,
    /// The bits that contexts cannot lessen; and those with the price of the decisions.
    pub plain_bits: f32,
    pub fixed_bits: f32,
}

/// What all codings of a column are tried on.
#[derive(Clone, Copy)]
pub struct Trial<'a> {
    /// For each value, the first of the plan's guesses that is right, or some larger number.
    pub guessed: &'a [u8],
    pub listed: &'a [Listed],
    pub warm_up: usize,
    /// The bits that the time of a decision is worth.
    pub price: f32,
}

impl Coding {
    pub fn total(&self) -> f32 {
        self.bits + self.fixed_bits
    }

    /// Completes `plan` with its base's constant and its unit, and tries it.
    pub fn new(sample: &mut Sample, mut plan: Plan, trial: Trial) -> Self {
        plan.base.constant = 0;
        let mut residuals = sample.total(&plan.base, &plan.lookups);
        residuals
            .iter_mut()
            .zip(&sample.values)
            .for_each(|(base, value)| *base = value.wrapping_sub(*base));
        let (guesses, lists_numbers) =
            (plan.guesses.len(), plan.dictionary != DictionaryKind::Strings);
        let known_name = |cell: usize| {
            let is_string = string_of(sample.values[cell]).is_some();
            match (trial.guessed.get(cell), trial.listed.get(cell)) {
                (Some(&guess), _) if usize::from(guess) < guesses => {
                    Some((Name::Guess(guess.into()), 0))
                }
                (_, Some(&Listed::Rank(rank))) => Some((Name::Rank, rank.into())),
                (_, Some(&Listed::Place(place))) if is_string || lists_numbers => {
                    Some((Name::Place, place.into()))
                }
                _ => is_string.then_some((Name::String, 0)),
            }
        };
        if sample.column.is_multiple_of(2) {
            let few = (0..sample.len())
                .step_by(sample.len() / 96 + 1)
                .filter(|&cell| known_name(cell).is_none());
            fit_residuals(&mut plan, few.map(|cell| residuals[cell]).collect());
        }

        let (mut plain_bits, mut predicted_bits) = (0, 0);
        let symbol = |cell: usize| {
            let residual = residuals[cell].wrapping_sub(plan.base.constant);
            let (name, size) =
                known_name(cell).unwrap_or_else(|| residual_name(residual, plan.unit, plan.powers));
            let bits = bit_len(size).saturating_sub(1);
            let predicted = bits.min(plan.predicted_bits(name));
            if cell >= trial.warm_up {
                (plain_bits, predicted_bits) =
                    (plain_bits + bits - predicted, predicted_bits + predicted);
            }
            (token(name, size), predicted as u8, (size >> (bits - predicted)) as u32)
        };
        let symbols: Vec<_> = (0..sample.len()).map(symbol).collect();
        let counted = &symbols[trial.warm_up..];
        let tokens = token_counts(counted).into_iter().filter(|&count| count > 0);
        let token_bits = entropy(tokens.map(|count| (count, 0.0)), counted.len(), 1.0);
        // What a symbol costs when it is first seen is spread over the whole column.
        let share =
            (counted.len() as f32 / sample.timeline.cells(sample.column).len() as f32).sqrt();
        let bits = match predicted_bits {
            0 => token_bits,
            _ => {
                let priced = |(count, bits)| (count, f32::from(bits) + token_bits);
                entropy(symbol_counts(counted).into_iter().map(priced), counted.len(), share)
            }
        };
        let mean = |sum: u32| sum as f32 / (sample.len() - trial.warm_up) as f32;
        let decisions = token_bits.max(1.0) + mean(predicted_bits);
        let lookups = (plan.guesses.len()
            + 2 * usize::from(matches!(plan.dictionary, DictionaryKind::Recent(_))))
            as f32;
        // Of two bases that do as well on a sample, the shorter does better elsewhere.
        let doubt = 0.004 * plan.base.addends.len() as f32 * (bits + mean(plain_bits));
        // Merely shifting the numbers can save a tenth of a bit, by how they fill the tokens'
        // ranges.
        let doubt = doubt
            + if plan.base.addends.is_empty() { 0.0 } else { 0.04 * mean(plain_bits).min(4.0) };
        // Each node of a tree that parts so many values costs a few bits to learn.
        let nodes = (1u64 << (bits.min(mean(predicted_bits) + token_bits) as u32).min(40)) as f32;
        let learning = (2.5 * nodes / sample.timeline.cells(sample.column).len() as f32).min(1.0);
        let fixed_bits =
            mean(plain_bits) + doubt + learning + trial.price * (decisions + lookups / 2.0);
        Self { plan, symbols, bits, decisions, plain_bits: mean(plain_bits), fixed_bits }
    }

    /// The estimate with no context but the root, and its bits a value.
    pub fn estimate(&self, estimator: &mut Estimator, warm_up: usize) -> (Estimate, f32) {
        // These must add up to no more than 1, or no context could improve on them.
        let counts = token_counts(&self.symbols);
        let first_chance = |&(token, bits, _): &Symbol| {
            (counts[usize::from(token)] as f32 - 0.5)
                / self.symbols.len() as f32
                / (1u64 << bits) as f32
        };
        let symbols = self.symbols.iter().map(key_of).collect();
        let mut estimate =
            Estimate { symbols, chances: self.symbols.iter().map(first_chance).collect(), warm_up };
        let bits = estimator.adopt_root(&mut estimate);
        (estimate, bits)
    }

    /// The plan, with the weights of its tokens in a column of `cells` cells.
    pub fn finish(&self, cells: usize) -> Plan {
        let mut counts = token_counts(&self.symbols);
        // A vocabulary that still grows will have longer places than the sample shows.
        let places = &mut counts[PLACE.into()..STRING.into()];
        if let Some(longest) = places.iter().rposition(|&count| count > 0) {
            let (count, more) = (places[longest], bit_len((cells / self.symbols.len()) as u64) - 1);
            let grows = 1 << longest > self.symbols.len() / 32;
            for (step, later) in places[longest + 1..].iter_mut().take(more as usize).enumerate() {
                *later = if grows { (count >> step).max(1) } else { 0 };
            }
        }
        Plan { tokens: Weights::of(&counts), ..self.plan.clone() }
    }
}

fn key_of(&(token, _, bits): &Symbol) -> u32 {
    (extend(0, i64::from(token) << 32 | i64::from(bits)) >> 32) as u32
}

fn token_counts(symbols: &[Symbol]) -> Vec<u32> {
    let last = symbols.iter().fold(STRING, |last, symbol| last.max(symbol.0));
    let mut counts = vec![0; usize::from(last) + 1];
    symbols.iter().for_each(|symbol| counts[usize::from(symbol.0)] += 1);
    counts
}

/// For each different symbol, its count and the number of its predicted bits.
fn symbol_counts(symbols: &[Symbol]) -> Vec<(u32, u8)> {
    let mask = (2 * symbols.len()).next_power_of_two() - 1;
    // A slot has one more than a place in the lists, or 0.
    let (mut slots, mut keys, mut counts) = (vec![0u32; mask + 1], Vec::new(), Vec::new());
    for symbol in symbols {
        let key = key_of(symbol);
        let mut slot = key as usize & mask;
        while slots[slot] > 0 && keys[slots[slot] as usize - 1] != key {
            slot = (slot + 1) & mask;
        }
        if slots[slot] == 0 {
            keys.push(key);
            counts.push((0, symbol.1));
            slots[slot] = keys.len() as u32;
        }
        counts[slots[slot] as usize - 1].0 += 1;
    }
    counts
}

/// The bits of each of `len` symbols, by their counts. One that is seen once costs at least the bits
/// that come with its count, and the others pay a `share` of their first sight.
fn entropy(counts: impl Iterator<Item = (u32, f32)>, len: usize, share: f32) -> f32 {
    let cost = |(count, first_bits): (u32, f32)| {
        let each = (log2(len as u64) - log2(count.into())) as f32 / 65536.0;
        if count == 1 {
            each.max(first_bits) + 0.5
        } else {
            count as f32 * each + 1.0 + 2.0 * share
        }
    };
    counts.map(cost).sum::<f32>() / len as f32
}

/// Sets the base's constant, and the unit, for these residuals.
fn fit_residuals(plan: &mut Plan, mut residuals: Vec<i64>) {
    (plan.unit, plan.powers) = (0, 0);
    let len = residuals.len();
    if len == 0 {
        return;
    }
    let centre = *residuals.select_nth_unstable(len / 2).1;
    let cost = |centre: i64| -> usize {
        let sizes = residuals.iter().map(|residual| residual.abs_diff(centre));
        sizes.map(|size| bit_len(size) as usize + usize::from(size != 0)).sum()
    };
    // Without a constant, the residuals keep their zero and often need no sign.
    plan.base.constant = if cost(centre) + len * 3 / 4 < cost(0) { centre } else { 0 };

    let sizes =
        residuals.iter().map(|residual| residual.wrapping_sub(plan.base.constant).unsigned_abs());
    let sizes: Vec<_> = sizes.filter(|&size| size > 0).collect();
    let multiples = |unit: u64| sizes.iter().filter(|size| size.is_multiple_of(unit)).count();
    let gcd = |mut a: u64, &(mut b): &u64| {
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a
    };
    let count = sizes.len();
    // Decimals of varying length, and round amounts.
    let is_round = |unit: u64| plan.residual_bits < EXACT_BITS && 3 * multiples(10 * unit) > count;
    (plan.unit, plan.powers) = match sizes.iter().step_by(count / 10 + 1).fold(0, gcd) {
        _ if count < 6 => (0, 0),
        common @ 2..=0x7FFF_FFFF
            if 4 * multiples(common) >= 3 * count
                && !(10u64.pow(common.ilog10()) == common && is_round(common)) =>
        {
            (common, 1)
        }
        _ if is_round(1) => {
            let powers =
                (1..=MAX_POWER).take_while(|&power| 24 * multiples(10u64.pow(power)) > count);
            (10, powers.count() as u32)
        }
        _ => (0, 0),
    };
}
