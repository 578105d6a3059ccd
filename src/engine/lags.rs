//! Finds how far back a column's cells are best foretold, if it has many in each row.

use crate::base::simd::accelerated;
use crate::transform::fields::string_of;

/// In a narrower row, the last few cells tell as much.
pub const MIN_WIDTH: usize = 4;
/// All distances are tried on a few cells, and so many of them on more.
const FINALISTS: usize = 6;
const MORE_CELLS: usize = 1024;

#[derive(Clone, Copy)]
pub struct Lag {
    pub distance: usize,
    /// About the bits of some cells given the one at that distance, and given the last one.
    pub bits: u32,
    pub bits_by_last: u32,
}

#[inline(always)]
fn bits(cell: i64, guess: i64) -> u32 {
    let has_string = string_of(cell).is_some() | string_of(guess).is_some();
    let bits = if has_string { 6 } else { 66 - cell.abs_diff(guess).leading_zeros() };
    if cell == guess { 0 } else { bits }
}

/// The best distance within two rows of `width` cells, unless it is no better than most.
pub fn find(cells: &[i64], width: usize) -> Option<Lag> {
    let reach = 2 * width;
    if width < MIN_WIDTH || cells.len() < 2 * reach {
        return None;
    }
    // The multiples of the golden ratio keep in step with no period.
    let place = |index: u32| {
        let share = u64::from(index.wrapping_mul(0x9E37_79B9));
        reach + ((share * (cells.len() - reach) as u64) >> 32) as usize
    };
    let places: Vec<_> = (1..=MORE_CELLS as u32).map(place).collect();
    // Within a run, all near cells are right.
    let changes = places.iter().filter(|&&at| cells[at] != cells[at - 1]);
    let mut costs = vec![0; reach];
    for &at in changes.take((cells.len() / (8 * reach)).clamp(8, 64)) {
        let pairs = costs.iter_mut().zip(cells[at - reach..at].iter().rev());
        accelerated(
            #[inline(always)]
            || pairs.for_each(|(cost, &guess)| *cost += bits(cells[at], guess)),
        );
    }
    let mut ranked: Vec<_> = costs.into_iter().zip(1..).skip(MIN_WIDTH - 2).collect();
    let middle = ranked.len() / 2;
    let usual = ranked.select_nth_unstable(middle).1.1;
    let finalists = FINALISTS.min(middle);
    ranked[..=middle].select_nth_unstable(finalists);
    let cost = |lag: usize| places.iter().map(|&at| bits(cells[at], cells[at - lag])).sum::<u32>();
    let others = ranked[..finalists].iter().map(|&(_, lag)| (cost(lag) * 33 / 32 + 1, lag));
    let (bits, distance) = others.fold((cost(width), width), std::cmp::min);
    (16 * bits <= 15 * cost(usual)).then(|| Lag { distance, bits, bits_by_last: cost(1) })
}
