//! Finds the columns whose values come back, so that others can be recalled under them.

use crate::base::hash::hash;

/// The longest cycle that is looked for.
const MAX_CYCLE: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recurrence {
    Rare,
    /// Most values have come shortly before.
    Soon,
    /// They come round in one order after so many cells, as the stations do in daily readings.
    Cycle(usize),
}

impl Recurrence {
    pub fn of(cells: &[i64]) -> Self {
        let stretch = &cells[cells.len() / 3..][..(cells.len() / 2).min(2048)];
        let mut seen = [false; 1 << 13];
        let is_old = |&&cell: &&i64| std::mem::replace(&mut seen[hash(cell as u64, 13)], true);
        let old = stretch.iter().filter(is_old).count();
        if 4 * old > 3 * stretch.len() {
            return Self::Soon;
        }
        let mut cycles = [1, 2, 3].map(|eighth| cycle(&cells[eighth * cells.len() / 8..]));
        cycles.sort_unstable();
        if let [_, Some(middle), Some(longest)] = cycles
            && longest < 2 * middle
        {
            return Self::Cycle(longest);
        }
        if 2 * old > stretch.len() { Self::Soon } else { Self::Rare }
    }
}

/// After how many cells the first three come again, if they differ.
fn cycle(cells: &[i64]) -> Option<usize> {
    let &[first, second, third] = cells.first_chunk().filter(|[a, b, c]| a != b && b != c)?;
    let mut later = cells[1..].windows(3).take(MAX_CYCLE);
    later.position(|three| three[0] == first && three[1..] == [second, third]).map(|at| at + 1)
}
