//! Finds the bins under which numbers take the fewest bits, from a sample of them.
//!
//! Bins are the leaves of a binary tree over the numbers' bits, which is pruned as a context tree
//! is. A number that is far commoner than those around it gets a bin of its own, inside another.

use super::sample::places;
use crate::base::error::CodecError;
use crate::base::simd::accelerated;
use crate::engine::static_tree::cost::{BIT, Cost, log2};
use crate::transform::numbers::FILL;
use crate::transform::numbers::bins::{Bin, Binner, MAX_BINS};

/// A bin must save this much in the sample, or it might only fit its noise.
const LEAST_GAIN: Cost = 5 * BIT / 2;
/// About what a bin takes to describe, with its counts.
const DESCRIPTION: Cost = 40 * BIT;
const MAX_SPIKES: usize = 224;

/// The bins of `numbers`, but for the cells that `fills` marks, in the order of their symbols.
pub fn choose(numbers: &[i64], fills: Option<&[u8]>) -> Result<(Vec<Bin>, Binner), CodecError> {
    let is_real = |&place: &usize| fills.is_none_or(|fills| fills[place] != FILL);
    let size = (numbers.len() / 16).clamp(2 << 10, 16 << 10);
    let (places, first) = (places(0..numbers.len(), size), usize::from(fills.is_some()));
    let mut sample: Vec<_> = places.iter().copied().filter(is_real).map(|at| numbers[at]).collect();
    sample.sort_unstable();
    let mut price = LEAST_GAIN + DESCRIPTION * places.len() as Cost / numbers.len() as Cost;
    let mut bins = loop {
        match fit(&sample, price).1 {
            bins if first + bins.len() < MAX_BINS => break bins,
            _ => price += price / 2,
        }
    };
    bins.sort_by_key(|bin| (bin.low / 2 + bin.high() / 2).unsigned_abs());
    if places.len() < numbers.len() || bins.is_empty() {
        // For what the sample missed.
        let extremes = accelerated(
            #[inline(always)]
            || numbers.iter().fold(0, |bits, &number| bits | number ^ number >> 63),
        );
        let high = ((1u64 << (64 - extremes.leading_zeros())) - 1) as i64;
        bins.push(Bin::spanning(!high, high));
    }
    bins.splice(..0, fills.map(|_| Bin::default()));
    let quantile = |at: usize| sample.get(at).copied().unwrap_or(0);
    let tail = sample.len() / 64;
    let usual = Bin::spanning(quantile(tail), quantile(sample.len().saturating_sub(tail + 1)));
    let binner = Binner::new(&bins, first, usual, numbers.len())?;
    Ok((bins, binner))
}

/// About the bits that each of a sample's numbers takes.
pub fn cost(mut sample: Vec<i64>) -> Cost {
    sample.sort_unstable();
    fit(&sample, LEAST_GAIN).0 / sample.len().max(1) as Cost
}

/// The bins of a sorted sample, and what it takes under them if each bin has a `price`.
fn fit(sample: &[i64], price: Cost) -> (Cost, Vec<Bin>) {
    let mut runs: Vec<_> =
        sample.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32)).collect();
    let mut tree = Pruning { log_total: log2(sample.len() as u32), price, bins: Vec::new() };
    let mut cost = 0;
    for at in spikes(&runs, price) {
        let (low, count) = (runs[at].0, std::mem::take(&mut runs[at].1));
        cost += tree.leaf(count, 0);
        tree.bins.push(Bin { low, bits: 0 });
    }
    let (mut rest, mut before) = (Vec::with_capacity(runs.len()), 0);
    for (number, count) in runs.into_iter().filter(|&(_, count)| count > 0) {
        rest.push(Run { number, before, count });
        before += count;
    }
    for half in <[_; 2]>::from(rest.split_at(rest.partition_point(|run| run.number < 0))) {
        if let [first, .., last] | [first @ last] = half {
            cost += tree.prune(half, differing_bits(first, last));
        }
    }
    (cost, tree.bins)
}

/// The runs that are so much longer than those around them as to repay a bin.
fn spikes(runs: &[(i64, u32)], price: Cost) -> Vec<usize> {
    const AROUND: usize = 3;
    let gain = |at: usize| {
        let around = &runs[at.saturating_sub(AROUND)..runs.len().min(at + AROUND + 1)];
        let span = around[around.len() - 1].0.abs_diff(around[0].0).max(1);
        let shift = span.ilog2().saturating_sub(31);
        let (count, log_span) =
            (runs[at].1, log2((span >> shift) as u32) + Cost::from(shift) * BIT);
        let others = around.iter().map(|run| run.1).sum::<u32>() - count;
        let excess = log2(count) + log_span - log2(others);
        Cost::from(count - 1) * (excess - 3 * BIT / 2) - price - 4 * BIT
    };
    let long = (0..runs.len()).filter(|&at| runs[at].1 > 2);
    let mut gains: Vec<_> = long.map(|at| (-gain(at), at)).filter(|&(loss, _)| loss < 0).collect();
    gains.sort_unstable();
    gains.into_iter().take(MAX_SPIKES).map(|(_, at)| at).collect()
}

/// A number that occurs `count` times, after `before` lesser ones.
#[derive(Clone, Copy)]
struct Run {
    number: i64,
    before: u32,
    count: u32,
}

fn differing_bits(first: &Run, last: &Run) -> u32 {
    64 - (first.number ^ last.number).leading_zeros()
}

struct Pruning {
    log_total: Cost,
    price: Cost,
    bins: Vec<Bin>,
}

impl Pruning {
    fn leaf(&self, count: u32, bits: u32) -> Cost {
        Cost::from(count) * (self.log_total - log2(count) + Cost::from(bits) * BIT) + self.price
    }

    /// Adds the best bins for `runs`, which differ only in their low `bits`, and gives their cost.
    fn prune(&mut self, runs: &[Run], bits: u32) -> Cost {
        let (first, last, mark) = (&runs[0], &runs[runs.len() - 1], self.bins.len());
        let (count, tight) = (last.before + last.count - first.before, differing_bits(first, last));
        let whole = self.leaf(count, bits);
        let finer = if tight < bits && count > 1 {
            // To say where a narrower bin lies takes as much as it saves on one number.
            self.prune(runs, tight) + Cost::from(bits - tight) * BIT + self.price
        } else if bits > 0 && count > 3 {
            let middle = runs.partition_point(|run| run.number >> (bits - 1) & 1 == 0);
            self.prune(&runs[..middle], bits - 1) + self.prune(&runs[middle..], bits - 1)
        } else {
            whole
        };
        if finer < whole {
            return finer;
        }
        self.bins.truncate(mark);
        self.bins.push(Bin { low: first.number >> bits << bits, bits });
        whole
    }
}
