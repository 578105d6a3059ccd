//! The Wallace tree code: full binary trees in preorder, by size and then in lexicographic order.

use std::hint::select_unpredictable;
use std::num::NonZeroU64;

use super::bits::{Reader, Writer};
use super::words::{Words, width_of};

/// The branches in the tree of the largest 64-bit integer.
const MAX_BRANCHES: usize = 37;

/// `ENDINGS[branches][open]` is a ballot number: the ways to fill `open` subtrees with `branches`.
/// It saturates, which does no harm: a rank that passes a saturated count has passed 64 bits.
static ENDINGS: [[u64; 64]; MAX_BRANCHES + 1] = {
    let mut ways = [[1u64; 64]; MAX_BRANCHES + 1];
    let mut branches = 1;
    while branches <= MAX_BRANCHES {
        ways[branches][0] = 0;
        let mut open = 1;
        while branches + open <= MAX_BRANCHES + 1 {
            ways[branches][open] =
                ways[branches][open - 1].saturating_add(ways[branches - 1][open + 1]);
            open += 1;
        }
        branches += 1;
    }
    ways
};

/// How many trees have fewer branches than the index.
static SMALLER: [u64; MAX_BRANCHES + 2] = {
    let mut trees = [0u64; MAX_BRANCHES + 2];
    let mut branches = 0;
    while branches <= MAX_BRANCHES {
        trees[branches + 1] = trees[branches].saturating_add(ENDINGS[branches][1]);
        branches += 1;
    }
    trees
};

/// The branches for the least integer of each width. `SMALLER` at least doubles at each step, so
/// the others of that width have at most one more.
static LEAST_BRANCHES: [usize; 65] = {
    let mut least = [0; 65];
    let mut width = 2;
    while width <= 64 {
        least[width] =
            least[width - 1] + (SMALLER[least[width - 1] + 1] < 1 << (width - 1)) as usize;
        width += 1;
    }
    least
};

#[inline(always)]
fn branches_of(value: u64) -> usize {
    let least = LEAST_BRANCHES[width_of(value) as usize];
    least + usize::from(value > SMALLER[least + 1])
}

pub struct Wallace;

impl Words for Wallace {
    #[inline(always)]
    fn length(value: NonZeroU64) -> u64 {
        2 * branches_of(value.get()) as u64 + 1
    }

    #[inline(always)]
    fn write(value: NonZeroU64, writer: &mut Writer) {
        let mut branches = branches_of(value.get());
        let length = 2 * branches as u32 + 1;
        let mut rank = value.get() - 1 - SMALLER[branches];
        let (mut open, mut word) = (1, 0u128);
        for _ in 0..length {
            let after_leaf = ENDINGS[branches][open - 1];
            let is_branch = rank >= after_leaf;
            rank -= select_unpredictable(is_branch, after_leaf, 0);
            branches -= usize::from(is_branch);
            open = open + 2 * usize::from(is_branch) - 1;
            word = word << 1 | u128::from(is_branch);
        }
        if length > 64 {
            writer.put((word >> 64) as u64, length - 64);
        }
        writer.put(word as u64, length.min(64));
    }

    #[inline(always)]
    fn read(reader: &mut Reader) -> Option<u64> {
        // Before the word's end, zeros never outnumber ones; note how many precede each branch.
        let mut leaves_before = [0u8; MAX_BRANCHES];
        let (mut branches, mut leaves) = (0, 0);
        let mut window = reader.peek();
        loop {
            if branches >= 31 {
                // Only a word this long can outrun the first window.
                window = reader.peek();
            }
            let zeros = window.leading_zeros();
            if leaves + zeros > branches {
                reader.skip(branches + 1 - leaves);
                break;
            }
            leaves += zeros;
            *leaves_before.get_mut(branches as usize)? = leaves as u8;
            branches += 1;
            reader.skip(zeros + 1);
            window <<= zeros + 1;
        }
        // Each branch passes over the words that have a leaf in its place.
        let branches = branches as usize;
        let passed = leaves_before[..branches].iter().enumerate();
        passed
            .map(|(branch, &leaves)| ENDINGS[branches - branch][branch - usize::from(leaves)])
            .try_fold(SMALLER[branches] + 1, u64::checked_add)
    }
}
