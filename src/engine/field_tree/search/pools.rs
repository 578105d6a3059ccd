//! Finds the columns in which the same identifiers come back, so that they can share a list.

use rustc_hash::FxHashMap;

use super::super::plan::MAX_POOLS;
use super::timeline::Timeline;
use crate::base::hash::hash;
use crate::transform::fields::string_of;

/// About this many cells are looked at, chosen by their values.
const SAMPLE: usize = 1 << 15;
/// Smaller numbers meet by chance.
const LEAST_IDENTIFIER: u64 = 1 << 10;
const MAX_MEMBERS: usize = 64;

/// The groups of two or more columns.
pub fn find(timeline: &Timeline) -> Vec<Vec<usize>> {
    let columns =
        || (2..timeline.columns()).step_by(2).filter(|&column| timeline.is_varied[column]);
    let cells: usize = columns().map(|column| timeline.cells(column).len()).sum();
    let sparseness = (cells / SAMPLE + 1).ilog2().min(5);
    // For each value, the first and the latest column that has it.
    let mut homes: FxHashMap<i64, (usize, usize)> = <_>::default();
    let mut leaders: Vec<_> = (0..timeline.columns()).collect();
    let mut sizes = vec![0; timeline.columns()];
    for column in columns() {
        let mut shared: FxHashMap<usize, usize> = <_>::default();
        for &value in timeline.cells(column) {
            let is_wide = string_of(value).is_some() || value.unsigned_abs() >= LEAST_IDENTIFIER;
            if (hash(value as u64, 8) >> (8 - sparseness) == 0) & is_wide
                && homes.len() < 8 * SAMPLE
            {
                let (first, latest) = homes.entry(value).or_insert((column, 0));
                if std::mem::replace(latest, column) != column {
                    sizes[column] += 1;
                    *shared.entry(leaders[*first]).or_default() += 1;
                }
            }
        }
        shared.remove(&column);
        let closest = shared.into_iter().max_by_key(|&(leader, count)| (count, leader));
        if let Some((leader, count)) = closest
            && count >= 4
            && 3 * count >= sizes[column].min(sizes[leader])
        {
            leaders[column] = leader;
        }
    }
    let mut pools = vec![Vec::new(); timeline.columns()];
    columns().for_each(|column| pools[leaders[column]].push(column));
    pools.retain(|members| (2..=MAX_MEMBERS).contains(&members.len()));
    pools.truncate(MAX_POOLS / 2);
    pools
}
