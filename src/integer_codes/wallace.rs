//! The Wallace tree code: full binary trees in preorder, by size and then in lexicographic order.

use std::hint::select_unpredictable;
use std::num::NonZeroU64;

use super::bits::{Reader, Writer};
use super::words::{Words, width_of};

/// The forks in the tree of the largest 64-bit integer.
const MAX_FORKS: usize = 37;

/// `ENDINGS[forks][open]` is a ballot number: the ways to fill `open` subtrees with `forks` forks.
/// It saturates, which does no harm: a rank that passes a saturated count has passed 64 bits.
static ENDINGS: [[u64; 64]; MAX_FORKS + 1] = {
    let mut ways = [[1u64; 64]; MAX_FORKS + 1];
    let mut forks = 1;
    while forks <= MAX_FORKS {
        ways[forks][0] = 0;
        let mut open = 1;
        while forks + open <= MAX_FORKS + 1 {
            ways[forks][open] = ways[forks][open - 1].saturating_add(ways[forks - 1][open + 1]);
            open += 1;
        }
        forks += 1;
    }
    ways
};

/// How many trees have fewer forks than the index.
static SMALLER: [u64; MAX_FORKS + 2] = {
    let mut trees = [0u64; MAX_FORKS + 2];
    let mut forks = 0;
    while forks <= MAX_FORKS {
        trees[forks + 1] = trees[forks].saturating_add(ENDINGS[forks][1]);
        forks += 1;
    }
    trees
};

/// The forks for the least integer of each width. `SMALLER` at least doubles at each step, so
/// the others of that width have at most one more.
static LEAST_FORKS: [usize; 65] = {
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
fn forks_of(value: u64) -> usize {
    let least = LEAST_FORKS[width_of(value) as usize];
    least + usize::from(value > SMALLER[least + 1])
}

pub struct Wallace;

impl Words for Wallace {
    #[inline(always)]
    fn length(value: NonZeroU64) -> u64 {
        2 * forks_of(value.get()) as u64 + 1
    }

    #[inline(always)]
    fn write(value: NonZeroU64, writer: &mut Writer) {
        let mut forks = forks_of(value.get());
        let length = 2 * forks as u32 + 1;
        let mut rank = value.get() - 1 - SMALLER[forks];
        let (mut open, mut word) = (1, 0u128);
        for _ in 0..length {
            let after_leaf = ENDINGS[forks][open - 1];
            let is_fork = rank >= after_leaf;
            rank -= select_unpredictable(is_fork, after_leaf, 0);
            forks -= usize::from(is_fork);
            open = open + 2 * usize::from(is_fork) - 1;
            word = word << 1 | u128::from(is_fork);
        }
        if length > 64 {
            writer.put((word >> 64) as u64, length - 64);
        }
        writer.put(word as u64, length.min(64));
    }

    #[inline(always)]
    fn read(reader: &mut Reader) -> Option<u64> {
        // Before the word's end, zeros never outnumber ones; note how many precede each fork.
        let mut leaves_before = [0u8; MAX_FORKS];
        let (mut forks, mut leaves) = (0, 0);
        let mut window = reader.peek();
        loop {
            if forks >= 31 {
                // Only a word this long can outrun the first window.
                window = reader.peek();
            }
            let zeros = window.leading_zeros();
            if leaves + zeros > forks {
                reader.skip(forks + 1 - leaves);
                break;
            }
            leaves += zeros;
            *leaves_before.get_mut(forks as usize)? = leaves as u8;
            forks += 1;
            reader.skip(zeros + 1);
            window <<= zeros + 1;
        }
        // Each fork passes over the words that have a leaf in its place.
        let forks = forks as usize;
        let passed = leaves_before[..forks].iter().enumerate();
        passed
            .map(|(fork, &leaves)| ENDINGS[forks - fork][fork - usize::from(leaves)])
            .try_fold(SMALLER[forks] + 1, u64::checked_add)
    }
}
