//! Estimates what a context would save, far faster than coding with it.
//!
//! A context predicts a whole symbol by its counts, and leans on the estimate so far to a degree
//! that is learned as it goes. Only IEEE arithmetic is used, so every machine picks the same.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::super::plan::Context;
use super::super::predictor::{MAX_DEPTH, extend};
use crate::base::fixed_point::log2;
use crate::base::simd::accelerated;

/// A context's count class: its count on a coarse scale, and whether it has seen several symbols.
const COUNT_CLASSES: usize = 16;

/// Weights are renewed this many cells apart.
const RENEWAL: usize = 32;

const LEAST_CHANCE: f32 = 1.0 / (1u64 << 50) as f32;

/// The symbols of a sample, and the chance that each has been given so far.
#[derive(Clone)]
pub struct Estimate {
    /// Hashes.
    pub symbols: Vec<u32>,
    pub chances: Vec<f32>,
    /// The first symbols only train: a long column has learned what they pay for.
    pub warm_up: usize,
}

#[derive(Default)]
pub struct Estimator {
    /// A check above a count, by a hash of a context; and of a context and a symbol.
    totals: Vec<u32>,
    counts: Vec<u32>,
    /// Differs for every trial, so that the tables need no clearing.
    salt: u64,
    chances: Vec<f32>,
}

impl Estimator {
    /// The bits a symbol if the contexts joined the estimate.
    pub fn trial(&mut self, estimate: &Estimate, contexts: &[u64]) -> f32 {
        let len = estimate.symbols.len();
        let size = (4 * len).next_power_of_two();
        for table in [&mut self.totals, &mut self.counts] {
            table.resize(table.len().max(size), 0);
        }
        self.salt += 1;
        self.chances.resize(len, 0.0);
        let mut trial = Trial {
            estimate,
            contexts,
            totals: &mut self.totals[..size],
            counts: &mut self.counts[..size],
            chances: &mut self.chances,
            salt: extend(0, self.salt as i64) as u32,
            weights: [0.0; _],
            credits: [0.5; _],
            visits: [1.0; _],
        };
        accelerated(
            #[inline(always)]
            || {
                for start in (0..len).step_by(RENEWAL) {
                    trial.renew_weights();
                    trial.predict(start..len.min(start + RENEWAL));
                }
            },
        );
        mean_bits(&self.chances[estimate.warm_up..])
    }

    /// Lets the root, which is one context for all, join the estimate.
    pub fn adopt_root(&mut self, estimate: &mut Estimate) -> f32 {
        self.adopt(estimate, &vec![0; estimate.symbols.len()])
    }

    /// Lets the contexts join the estimate, and returns its bits a symbol.
    pub fn adopt(&mut self, estimate: &mut Estimate, contexts: &[u64]) -> f32 {
        let bits = self.trial(estimate, contexts);
        std::mem::swap(&mut estimate.chances, &mut self.chances);
        bits
    }
}

/// One set of contexts on its way through a sample.
struct Trial<'a> {
    estimate: &'a Estimate,
    contexts: &'a [u64],
    totals: &'a mut [u32],
    counts: &'a mut [u32],
    chances: &'a mut [f32],
    salt: u32,
    /// For each count class: the weight of the counts; and the credit and the visits that renew it.
    weights: [f32; COUNT_CLASSES],
    credits: [f32; COUNT_CLASSES],
    visits: [f32; COUNT_CLASSES],
}

impl Trial<'_> {
    const COUNT: u32 = 0x7FFF;
    const VARIED: u32 = 0x8000;

    /// Counts these cells. Returns what each found: its context's total, and its symbol's count.
    #[inline(always)]
    fn count(&mut self, cells: Range<usize>) -> [[u32; RENEWAL]; 2] {
        let (totals, counts) = (&mut *self.totals, &mut *self.counts);
        let mask = totals.len() - 1;
        assert!(mask < totals.len() && mask < counts.len());
        // Hashes of 32 bits are made eight at a time.
        let (mut hashes, len) = ([[0; RENEWAL]; 2], cells.len().min(RENEWAL));
        let (contexts, symbols) =
            (&self.contexts[cells.start..][..len], &self.estimate.symbols[cells.start..][..len]);
        for at in 0..len {
            let [low, high] = [contexts[at] as u32, (contexts[at] >> 32) as u32];
            let mixed =
                (low ^ self.salt).wrapping_mul(0x9E37_79B1) ^ high.wrapping_mul(0x85EB_CA77);
            let hash = (mixed ^ mixed >> 15).wrapping_mul(0xC2B2_AE3D).rotate_left(16);
            (hashes[0][at], hashes[1][at]) = (hash, hash ^ symbols[at]);
        }
        let find = |table: &[u32], hash: u32| {
            let (index, check) = (hash as usize & mask, hash & 0xFFFF_0000);
            (index, select_unpredictable(table[index] ^ check <= 0xFFFF, table[index], check))
        };
        let mut found = [[0; RENEWAL]; 2];
        for at in 0..len {
            let (total_at, total) = find(totals, hashes[0][at]);
            let (count_at, count) = find(counts, hashes[1][at]);
            let is_varied = count & Self::COUNT < total & Self::COUNT;
            let is_counted = u32::from(total & Self::COUNT != Self::COUNT);
            totals[total_at] = (total | (u32::from(is_varied) * Self::VARIED)) + is_counted;
            counts[count_at] = count.wrapping_add(is_counted);
            (found[0][at], found[1][at]) = (total, count);
        }
        found
    }

    /// Each loop is simple enough to become vector code, or else is short.
    #[inline(always)]
    fn predict(&mut self, cells: Range<usize>) {
        let [totals, counts] = self.count(cells.clone());
        let count_classes = totals.map(|total| {
            // The exponent of twice the count and one, which is the count's length in bits.
            let len = ((2 * (total & Self::COUNT).min(127) + 1) as i32 as f32).to_bits() >> 23;
            (2 * (len - 127) + (total >> 15 & 1)) % COUNT_CLASSES as u32
        });
        let weights =
            count_classes.map(|count_class| self.weights[count_class as usize % COUNT_CLASSES]);
        let (before, chances) = (&self.estimate.chances[cells.clone()], &mut self.chances[cells]);
        let mut credits = [0; RENEWAL];
        for (at, (chance, before)) in (0..RENEWAL).zip(chances.iter_mut().zip(before)) {
            let seen = (totals[at] & Self::COUNT) as i32;
            let own = weights[at] * seen.min((counts[at] & Self::COUNT) as i32) as f32
                / seen.max(1) as f32;
            *chance = own + (1.0 - weights[at]) * before + LEAST_CHANCE;
            // From 1 to 2, a float has its fraction in its low 23 bits.
            credits[at] = (((1.0 + own / *chance).to_bits() - 1f32.to_bits()) >> 8) + (1 << 24);
        }
        // A visit above a credit, in four sets, so that a run of one class does not wait on one sum.
        let mut tallies = [[0; COUNT_CLASSES]; 4];
        for (at, count_class) in count_classes.into_iter().enumerate() {
            tallies[at % 4][count_class as usize % COUNT_CLASSES] += credits[at];
        }
        for class in 0..COUNT_CLASSES {
            let tally: u32 = tallies.iter().map(|set| set[class]).sum();
            self.credits[class] += (tally % (1 << 24)) as i32 as f32 / (1 << 15) as f32;
            self.visits[class] += (tally >> 24) as i32 as f32;
        }
    }

    #[inline(always)]
    fn renew_weights(&mut self) {
        let tallies = self.credits.iter_mut().zip(&mut self.visits);
        for (trust, (credit, visits)) in self.weights.iter_mut().zip(tallies) {
            *trust = (*credit + 0.02) / (*visits + 0.1);
            let kept = if *visits > 24.0 { 0.5 } else { 1.0 };
            (*credit, *visits) = (*credit * kept, *visits * kept);
        }
        // A new context has no counts.
        self.weights[0] = 0.0;
    }
}

fn mean_bits(chances: &[f32]) -> f32 {
    let log = |chunk: &[f32]| {
        // Sixteen chances cannot underflow a double.
        let bits = chunk.iter().map(|&chance| f64::from(chance)).product::<f64>().to_bits();
        let mantissa = bits & ((1 << 52) - 1) | 1 << 52;
        (((bits >> 52) as i64 - 1023 - 52) << 16) + i64::from(log2(mantissa))
    };
    -(chances.chunks(16).map(log).sum::<i64>() as f32) / 65536.0 / chances.len().max(1) as f32
}

/// How far a search for contexts goes.
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    /// The most nested contexts, and the most beside them.
    pub depth: usize,
    pub others: usize,
    /// The terms that are tried again after the first round.
    pub shortlist: usize,
    /// The bits a symbol that a context must save.
    pub least_gain: f32,
    /// What a context is taken to add to better ones, as a share of what it saves alone.
    pub overlap_credit: f32,
}

/// Some terms, each with its bits a symbol as a context of its own, the best first.
pub type Ranked = Vec<(f32, usize)>;

/// Adds the `wanted` terms that are not yet `ranked`.
pub fn rank<T: Copy>(
    estimator: &mut Estimator,
    estimate: &Estimate,
    terms: &[(T, Vec<u64>)],
    wanted: impl Iterator<Item = usize>,
    ranked: &mut Ranked,
) {
    for term in wanted {
        if ranked.iter().all(|&(_, known)| known != term) {
            ranked.push((estimator.trial(estimate, &terms[term].1), term));
        }
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
}

/// Adds the best context while one pays: first to the tree, then beside it. The tree starts with
/// the terms of `trunk`, whatever they save. `bits` is the estimate's so far.
/// Returns the contexts and their bits a symbol.
pub fn grow<T: Copy>(
    estimator: &mut Estimator,
    mut estimate: Estimate,
    mut bits: f32,
    terms: &[(T, Vec<u64>)],
    ranked: &[(f32, usize)],
    mut trunk: Range<usize>,
    growth: Growth,
) -> (Vec<Context<T>>, f32) {
    let mut hashes = vec![vec![0u64; estimate.symbols.len()]];
    let (mut contexts, first_bits) = (Vec::<Context<usize>>::new(), bits);
    let joined = |hashes: &[Vec<u64>], Context { parent, term }: Context<usize>| -> Vec<u64> {
        hashes[parent]
            .iter()
            .zip(&terms[term].1)
            .map(|(&hash, &value)| extend(hash, value as i64))
            .collect()
    };
    let shortlist = || ranked.iter().take(growth.shortlist).map(|&(_, term)| term);
    // Each candidate with what it saved when last tried, which seldom grows.
    let mut candidates: Vec<_> = ranked
        .iter()
        .take(growth.shortlist)
        .map(|&(with, term)| (bits - with, true, Context { parent: 0, term }))
        .collect();
    let (mut depth, mut is_tree_whole) = (0, growth.depth == 0);
    while contexts.len() < depth + growth.others || !is_tree_whole {
        // An endless gain puts it first, and a fresh one is not tried again.
        candidates.extend(
            trunk.next().map(|term| (f32::INFINITY, true, Context { parent: depth, term })),
        );
        let is_open = |context: &Context<usize>| is_tree_whole || context.parent == depth;
        // No context saves more than is left.
        let may_pay = |gain: f32| gain == f32::INFINITY || gain.min(bits) >= growth.least_gain;
        let open = (0..candidates.len()).rev().filter(|&index| is_open(&candidates[index].2));

        let best = open.max_by(|&a, &b| candidates[a].0.total_cmp(&candidates[b].0));
        let Some(best) = best.filter(|&best| may_pay(candidates[best].0)) else {
            if std::mem::replace(&mut is_tree_whole, true) {
                break;
            }
            continue;
        };
        let (_, is_fresh, context) = candidates[best];
        let hash = joined(&hashes, context);
        if !is_fresh {
            candidates[best] = (bits - estimator.trial(&estimate, &hash), true, context);
            continue;
        }
        bits = estimator.adopt(&mut estimate, &hash);
        hashes.push(hash);
        contexts.push(context);
        candidates.swap_remove(best);
        candidates.iter_mut().for_each(|candidate| candidate.1 = false);
        depth += usize::from(!is_tree_whole);
        is_tree_whole |= depth == growth.depth.min(MAX_DEPTH);
        if !is_tree_whole || contexts.len() < depth + growth.others {
            let children = shortlist().filter(|&term| term != context.term);
            let children =
                children.take(if is_tree_whole { growth.shortlist / 2 } else { usize::MAX });
            candidates.extend(
                children.map(|term| (f32::MAX, false, Context { parent: contexts.len(), term })),
            );
        }
    }
    // The mixer draws more from contexts that overlap than the estimate can.
    for &(with, term) in ranked {
        let (is_new, has_room) = (
            !contexts.contains(&Context { parent: 0, term }),
            contexts.len() < depth + growth.others,
        );
        if is_new && has_room && (first_bits - with) * growth.overlap_credit > growth.least_gain {
            contexts.push(Context { parent: 0, term });
        }
    }
    let named =
        |context: Context<usize>| Context { parent: context.parent, term: terms[context.term].0 };
    (contexts.into_iter().map(named).collect(), bits)
}
