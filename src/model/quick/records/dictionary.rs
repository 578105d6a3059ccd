//! Turns a column of few different values into a sorted list of them, and a symbol for each cell.

use super::references::Symbols;
use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::simd::accelerated;
use crate::base::table::Table;

/// Values that are made to collide would otherwise take quadratic time.
const MAX_PROBES: usize = 32;

/// The values that have appeared, and a hash table of their places.
struct Values {
    slots: Vec<u16>,
    bits: u32,
    list: Vec<i64>,
}

impl Values {
    /// The place of a cell that is not where it is looked for first.
    #[cold]
    fn find_or_add(&mut self, cell: i64, most: usize) -> Option<u16> {
        let (first, mask) = (hash(cell as u64, self.bits), self.slots.len() - 1);
        for slot in (first..first + MAX_PROBES).map(|slot| slot & mask) {
            if self.slots[slot] == 0 && self.list.len() <= most {
                self.slots[slot] = self.list.len() as u16;
                self.list.push(cell);
            }
            match self.slots[slot] {
                0 => break,
                place if self.list[usize::from(place)] == cell => return Some(place),
                _ => {}
            }
        }
        None
    }
}

/// The list and the symbols, unless there are more than `most` values.
pub fn list(cells: &[i64], most: usize) -> Result<Option<(Vec<i64>, Symbols)>, CodecError> {
    let bits = table_bits(4 * most, 4, 14);
    // Place 0 is for the empty slots. The first cell stands there too, but has a slot of its own.
    let mut values = Values { slots: vec![0; 1 << bits], bits, list: vec![cells[0]] };
    values.find_or_add(cells[0], most);
    let mut list = Table::<u16>::scratch(cells.len())?;
    let mut rows = list.iter_mut().zip(cells);
    let is_whole = accelerated(
        #[inline(always)]
        || loop {
            let (slots, known) = (&values.slots[..], &values.list[..]);
            let missed = rows.find_map(|(symbol, &cell)| {
                *symbol = slots[hash(cell as u64, bits)];
                (known[usize::from(*symbol)] != cell).then_some((symbol, cell))
            });
            let Some((symbol, cell)) = missed else { return Some(()) };
            *symbol = values.find_or_add(cell, most)?;
        },
    );
    if is_whole.is_none() {
        return Ok(None);
    }
    let mut sorted: Vec<_> = values.list.iter().copied().zip(0..).skip(1).collect();
    sorted.sort_unstable();
    let mut ranks = vec![0; values.list.len()];
    (0..).zip(&sorted).for_each(|(rank, &(_, place))| ranks[place] = rank);
    let (fours, rest) = list.as_chunks_mut::<4>();
    fours.iter_mut().for_each(|four| *four = four.map(|symbol| ranks[usize::from(symbol)]));
    rest.iter_mut().for_each(|symbol| *symbol = ranks[usize::from(*symbol)]);
    let symbols = Symbols::new(list, sorted.len());
    Ok(Some((sorted.into_iter().map(|(value, _)| value).collect(), symbols)))
}
