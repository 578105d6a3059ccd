//! Finds relations between columns of numbers: the [`sums`] of others that come close to a column,
//! such as `end = start + length`, and the [`key`] under which its last value comes back.
//!
//! The caller picks the rows, and the columns that its format can refer to. Both searches are
//! greedy, and only IEEE arithmetic is used, so every machine finds the same.
//!
//! ```
//! # use ctxtree::engine::relations::{Budget, key, sums};
//! let column = |cell: fn(i64) -> i64| (0..200).map(cell).collect::<Vec<_>>();
//! let others = [column(|n| n * n % 997), column(|n| n % 7), column(|n| n * n * n % 499)];
//! let budget = Budget { addends: 2, beam: 1, paired: 0 };
//!
//! let gap = column(|n| n * n % 997 - n * n * n % 499);
//! assert_eq!(sums(&gap, &others, budget, |_, _| true)[0].addends, [(0, false), (2, true)]);
//!
//! let price = column(|n| n % 7 * 30);
//! let misses = |row: usize, earlier: Option<usize>| earlier.is_none_or(|at| price[at] != price[row]);
//! let found = key(&[0; 200], &others, 1, |cost| cost / 16, |row, at| misses(row, at).into());
//! assert_eq!((found.columns, found.cost), (vec![1], 7));
//! ```

use crate::base::hash::table_bits;
use crate::base::simd::accelerated;

/// A column, and whether it is subtracted.
pub type Addend = (usize, bool);

/// How far a search for sums goes. For each addend, it goes through the rows about twice for each
/// column and each sum in the beam.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The most addends.
    pub addends: usize,
    /// The best sums of each length that are kept, and given one more addend.
    pub beam: usize,
    /// Two addends may each be useless alone, so among this many of the first all pairs are tried.
    pub paired: usize,
}

#[derive(Clone, Debug)]
pub struct Sum {
    pub addends: Vec<Addend>,
    /// About what the residuals take in all, less any constant, with a price for each addend after
    /// the first.
    pub bits: f32,
}

/// The best sums of `columns` for these `numbers`, the best first; one of them is the empty sum.
/// `admits` tells whether a sum may go on with an addend.
pub fn sums(
    numbers: &[i64],
    columns: &[impl AsRef<[i64]>],
    budget: Budget,
    admits: impl Fn(&[Addend], Addend) -> bool,
) -> Vec<Sum> {
    // Doubles have their logarithm in their top bits, so pricing them takes a few vector steps.
    let reals = |cells: &[i64]| cells.iter().map(|&cell| cell as f64).collect::<Vec<_>>();
    let columns: Vec<_> = columns.iter().map(|column| reals(column.as_ref())).collect();
    let sign = |is_subtracted| if is_subtracted { 1.0 } else { -1.0 };
    let numbers = reals(numbers);
    let nothing = Sum { addends: Vec::new(), bits: bits(&numbers, &numbers, 0.0) };
    // Among so many, some addend helps by chance; so each has a price, which the best first sets.
    let (mut found, mut price) = (vec![nothing.clone()], 0.0);
    let mut beam = vec![(nothing, numbers)];
    for len in 1..=budget.addends {
        let mut trials = Vec::new();
        for (index, (sum, residuals)) in beam.iter().enumerate() {
            let reach = if index <= budget.beam { columns.len() } else { budget.paired };
            for (column, values) in columns.iter().enumerate().take(reach) {
                for minus in [false, true].into_iter().take(len) {
                    let addend = (column, minus);
                    if !sum.addends.contains(&(column, !minus)) && admits(&sum.addends, addend) {
                        trials.push((bits(residuals, values, sign(minus)), index, addend));
                    }
                }
            }
        }
        let made = |&(bits, index, addend): &(f32, usize, Addend)| {
            let (sum, residuals) = &beam[index];
            let pairs = residuals.iter().zip(&columns[addend.0]);
            let bits = bits + price * (len - 1) as f32;
            (
                Sum { addends: [&sum.addends[..], &[addend]].concat(), bits },
                pairs.map(|(residual, value)| residual + sign(addend.1) * value).collect(),
            )
        };
        let paired = if len == 1 { budget.paired } else { 0 };
        let first: Vec<_> = trials.iter().take(paired).map(made).collect();
        let mut best: Vec<&(f32, usize, Addend)> = Vec::new();
        for trial in &trials {
            let place = best.partition_point(|other| other.0 < trial.0);
            if place < budget.beam && best.get(place).is_none_or(|other| other.0 != trial.0) {
                best.insert(place, trial);
                best.truncate(budget.beam);
            }
        }
        // A third addend may be what makes sense of a pair that is no better than one.
        beam = best.into_iter().map(made).collect();
        found.extend(beam.iter().map(|(sum, _)| sum.clone()));
        match beam.first() {
            Some((best, _)) if best.bits > price * len as f32 + CONSTANT_BITS => {
                price = if len == 1 { CONSTANT_BITS + best.bits / 20.0 } else { price };
            }
            _ => break,
        }
        beam.extend(first);
    }
    found.sort_by(|a, b| a.bits.total_cmp(&b.bits));
    found
}

/// The price of taking a constant off all residuals.
const CONSTANT_BITS: f32 = 3.0;
/// What a residual of zero counts as, which makes it 2.5 bits cheaper than one of 1.
const ZERO: f64 = 0.2;

/// About the bits of `residuals + sign * values`, around zero or around their middle.
fn bits(residuals: &[f64], values: &[f64], sign: f64) -> f32 {
    // In 256ths, exact at the powers of two and straight between them.
    let log = |residual: f64| ((residual.abs() + ZERO).to_bits() - ZERO.to_bits()) >> 44;
    let left =
        |row: usize| residuals.get(row).map_or(0.0, |residual| residual + sign * values[row]);
    let [a, b, c] = [1, 3, 5].map(|sixth| left(sixth * values.len() / 6));
    let middle = a.min(b).max(a.max(b).min(c));
    let (plain, centred) = accelerated(
        #[inline(always)]
        || {
            let left =
                residuals.iter().zip(values).map(|(residual, value)| residual + sign * value);
            left.fold((0, 0), |sums, left| (sums.0 + log(left), sums.1 + log(left - middle)))
        },
    );
    (plain as f32 / 256.0).min(centred as f32 / 256.0 + CONSTANT_BITS)
}

#[derive(Clone, Debug)]
pub struct Key {
    pub columns: Vec<usize>,
    pub cost: u32,
}

/// Adds up to `most` of the `columns` to a key that is `start` so far, each if it saves more than
/// `least_gain` of the cost before it. A constant `start` is the empty key, which finds the row
/// above. `cost` prices a row, given the last one that has its key. There are at most 2^16 rows.
pub fn key(
    start: &[i64],
    columns: &[impl AsRef<[i64]>],
    most: usize,
    least_gain: impl Fn(u32) -> u32,
    cost: impl Fn(usize, Option<usize>) -> u32,
) -> Key {
    let joined = |hash: i64, cell: i64| (hash.rotate_left(29) ^ cell).wrapping_mul(MULTIPLIER);
    let (mut latest, mut hashes) = (LatestRows::new(start.len()), vec![0; start.len()]);
    let mut cost_with = |hashes: &[i64], column: &[i64]| {
        let mut total = 0;
        let keys = hashes.iter().zip(column).map(|(&hash, &cell)| hash.rotate_left(29) ^ cell);
        accelerated(
            #[inline(always)]
            || latest.replay(keys, |row, earlier| total += cost(row, earlier)),
        );
        total
    };
    let (mut key, mut added) =
        (Key { columns: Vec::new(), cost: cost_with(&hashes, start) }, start);
    while key.columns.len() < most {
        hashes.iter_mut().zip(added).for_each(|(hash, &cell)| *hash = joined(*hash, cell));
        let costs = columns.iter().map(|column| cost_with(&hashes, column.as_ref()));
        let pays = |&(cost, _): &(u32, usize)| cost + least_gain(key.cost) < key.cost;
        let Some((cost, best)) = costs.zip(0..).min().filter(pays) else { break };
        (key.cost, added) = (cost, columns[best].as_ref());
        key.columns.push(best);
    }
    key
}

const MULTIPLIER: i64 = 0x9E37_79B9_7F4A_7C15_u64 as i64;

/// For each key, a check of it above the last row that had it.
pub struct LatestRows {
    entries: Vec<u32>,
    /// Differs for every replay, so that the entries need no clearing.
    salt: u32,
}

impl LatestRows {
    pub fn new(rows: usize) -> Self {
        assert!(rows <= 1 << 16);
        Self { entries: vec![0; 1 << table_bits(4 * rows, 8, 16)], salt: 0 }
    }

    /// Tells `visit` of each row, and of the last before it with its key, unless that is forgotten.
    #[inline(always)]
    pub fn replay(
        &mut self,
        keys: impl Iterator<Item = i64>,
        mut visit: impl FnMut(usize, Option<usize>),
    ) {
        self.salt = self.salt.wrapping_add(0x9E37 << 16);
        let (salt, shift) = (self.salt, 64 - self.entries.len().ilog2());
        for (row, key) in keys.enumerate() {
            let hash = key.wrapping_mul(MULTIPLIER) as u64;
            let check = (hash >> 16) as u32 & 0xFFFF_0000 ^ salt;
            let entry = &mut self.entries[(hash >> shift) as usize];
            let earlier = (std::mem::replace(entry, check | row as u32) ^ check) as usize;
            visit(row, (earlier < row).then_some(earlier));
        }
    }
}
