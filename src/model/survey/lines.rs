//! Finds how much of a block is lines that came before in the same order.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

/// A run of lines is known by its last 64 / `SHIFT`.
const SHIFT: u32 = 8;
const MOST_RUNS: usize = 1 << 14;

/// The percentage of the runs of eight lines that are repeats, from a sample chosen by content.
pub fn repeated(block: &[u8]) -> usize {
    let sparseness = (block.len() / (32 * MOST_RUNS)).next_power_of_two() as u64;
    let (mut seen, mut repeats, mut run, mut start) = (FxHashSet::default(), 0, 0u64, 0);
    for end in memchr::memchr_iter(b'\n', block) {
        run = (run << SHIFT).wrapping_add(FxBuildHasher.hash_one(&block[start..end]));
        start = end + 1;
        if run.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32 & (sparseness - 1) == 0
            && seen.len() < 4 * MOST_RUNS
        {
            repeats += usize::from(!seen.insert(run));
        }
    }
    100 * repeats / (seen.len() + repeats).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transform::fields::tests::table;

    #[test]
    fn a_table_four_times_over_is_three_quarters_repeats() {
        assert_eq!((repeated(&table(3000)), repeated(&table(3000).repeat(4))), (0, 74));
    }
}
