//! The Burrows-Wheeler transform: each symbol moves to the rank of the suffix that follows it.
//!
//! Rows count from the empty suffix, row 0. The row of the whole block has no symbol before it,
//! and is left out of the column.

use libsais::{BwtConstruction, SmallAlphabet};

use super::symbol::Symbol;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::table::Table;

/// Each step of the inverse misses the cache, so up to this many chains advance side by side.
const MAX_CHAINS: usize = 32;
/// A shorter chain would not repay the bytes of its entry row.
const MIN_CHAIN_LEN: usize = 1 << 14;

fn chain_len(len: usize) -> usize {
    len.div_ceil(MAX_CHAINS).next_power_of_two().max(MIN_CHAIN_LEN)
}

pub fn chain_count(len: usize) -> usize {
    len.div_ceil(chain_len(len))
}

/// Replaces `symbols` by their column, and returns the row at which each chain's text starts.
/// There is at least one symbol, and each number below `alphabet` occurs.
pub fn forward(symbols: &mut [Symbol], alphabet: usize) -> Result<Vec<u32>, CodecError> {
    if alphabet > 256 {
        return sort_in_place(symbols);
    }
    // Bytes sort more quickly, and need fewer buckets cleared. They borrow the symbols' memory.
    let len = symbols.len();
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(symbols);
    for at in 0..len {
        bytes[at] = Symbol::from_ne_bytes([bytes[2 * at], bytes[2 * at + 1]]) as u8;
    }
    let rows = sort_in_place(&mut bytes[..len])?;
    for at in (0..len).rev() {
        [bytes[2 * at], bytes[2 * at + 1]] = Symbol::from(bytes[at]).to_ne_bytes();
    }
    Ok(rows)
}

fn sort_in_place<T: SmallAlphabet>(text: &mut [T]) -> Result<Vec<u32>, CodecError> {
    let len = text.len();
    let mut suffixes = Table::<i32>::zeroed(len)?;
    let mut rows = vec![0; chain_count(len)];
    BwtConstruction::replace_text(text)
        .with_borrowed_temporary_array_buffer(&mut suffixes)
        .single_threaded()
        .with_aux_indices_in_buffer((chain_len(len) as i32).into(), &mut rows)
        .run()
        // The arguments are sound, so only its own allocation can fail.
        .map_err(|_| CodecError::OutOfMemory { bytes: 4 * len })?;
    Ok(rows.into_iter().map(i32::cast_unsigned).collect())
}

/// Undoes `forward`. The rows are at most the column's length, and the symbols below `alphabet`.
pub fn inverse(
    column: &mut [Symbol],
    alphabet: usize,
    entry_rows: &[u32],
    cancel: &Cancel,
) -> Result<(), CodecError> {
    /// Chains write through a small buffer, since their places are a power of two apart and
    /// would share one cache set.
    const TILE: usize = 64;
    let len = column.len();
    let links = Links::new(column, alphabet, entry_rows[0] as usize)?;
    let (steps, firsts) = (&*links.steps, &*links.firsts);
    let spare_mask = (1 << links.spare_bits) - 1;

    // Chains run backward from where the next one starts. The last runs as long as the others,
    // and so writes some of its neighbour's symbols again.
    let chain_len = chain_len(len).min(len);
    let mut rows: Vec<_> = entry_rows[1..].iter().copied().chain([0]).collect();
    let mut tiles = vec![[0; TILE]; rows.len()];
    for done in (0..chain_len).step_by(TILE) {
        cancel.check()?;
        let width = TILE.min(chain_len - done);
        for at in (0..width).rev() {
            for (row, tile) in rows.iter_mut().zip(&mut tiles) {
                let step = steps[*row as usize];
                *row = step >> links.spare_bits;
                let first = u32::from(firsts[(*row >> links.spare_bits) as usize]);
                tile[at] = (first + (step.wrapping_sub(first) & spare_mask)) as Symbol;
            }
        }
        for (chain, tile) in tiles.iter().enumerate() {
            let end = ((chain + 1) * chain_len).min(len) - done;
            column[end - width..end].copy_from_slice(&tile[..width]);
        }
    }
    Ok(())
}

/// One step back through the text, in one 32-bit load.
///
/// The symbol passed is the one that starts the new row. Symbols rise with the rows and none is
/// absent, so the low bits that fit beside the row and a sample of the rows determine it.
struct Links {
    /// For each row, the row of the suffix one longer, above the low bits of its first symbol.
    steps: Table<u32>,
    /// The first symbol of every 2^`spare_bits`-th row.
    firsts: Table<Symbol>,
    spare_bits: u32,
}

impl Links {
    fn new(column: &[Symbol], alphabet: usize, whole_row: usize) -> Result<Self, CodecError> {
        let spare_bits = (column.len() as u32).leading_zeros().min(Symbol::BITS);
        let mut next_steps = vec![0u32; alphabet];
        column.iter().for_each(|&symbol| next_steps[usize::from(symbol)] += 1);

        let mut firsts = Table::zeroed((column.len() >> spare_bits) + 1)?;
        let mut row = 1u32;
        for (symbol, next_step) in (0..).zip(&mut next_steps) {
            let end = row + *next_step;
            let [from, to] = [row, end].map(|row| row.div_ceil(1 << spare_bits) as usize);
            firsts[from..to].fill(symbol as Symbol);
            *next_step = row << spare_bits | symbol & ((1 << spare_bits) - 1);
            row = end;
        }

        let mut steps = Table::zeroed(column.len() + 1)?;
        let (above, below) = steps.split_at_mut(whole_row);
        for (steps, symbols) in [(above, column), (&mut below[1..], &column[whole_row..])] {
            for (step, &symbol) in steps.iter_mut().zip(symbols) {
                let next_step = &mut next_steps[usize::from(symbol)];
                *step = *next_step;
                *next_step = next_step.wrapping_add(1 << spare_bits);
            }
        }
        Ok(Self { steps, firsts, spare_bits })
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{noise, seeded};

    /// Returns the column and the entry rows.
    fn round_trip(original: &[Symbol], alphabet: usize) -> (Vec<Symbol>, Vec<u32>) {
        let mut column = original.to_vec();
        let rows = forward(&mut column, alphabet).unwrap();
        let mut restored = column.clone();
        inverse(&mut restored, alphabet, &rows, &Cancel::default()).unwrap();
        assert!(restored == original);
        (column, rows)
    }

    #[test]
    fn banana_is_sorted_as_in_the_textbooks() {
        let [a, b, n] = [0, 1, 2];
        assert_eq!(round_trip(&[b, a, n, a, n, a], 3), (vec![a, n, n, b, a, a], vec![4]));
    }

    #[test]
    fn long_blocks_come_back_by_several_chains() {
        for (len, alphabet, chains) in [(16_384, 256, 1), (16_385, 257, 2), (600_000, 40_000, 19)] {
            let draws = noise(1, 2 * len);
            let drawn =
                draws.as_chunks().0.iter().map(|&pair| Symbol::from_le_bytes(pair) % alphabet);
            let symbols: Vec<_> = (0..alphabet).chain(drawn).take(len).collect();
            assert_eq!(round_trip(&symbols, alphabet.into()).1.len(), chains);
        }
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn any_symbols_come_back(alphabet in prop_oneof![1..4u16, 255..260u16], draws in vec(any::<u16>(), 0..400)) {
            let symbols: Vec<_> = draws.iter().map(|draw| draw % alphabet).chain(0..alphabet).collect();
            round_trip(&symbols, alphabet.into());
        }
    }
}
