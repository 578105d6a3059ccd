//! Many small maps from symbol to a number that is not 0, packed into one arena.
//!
//! A map's size follows the symbols that it holds, not the alphabet. It is an open-addressed
//! table of (symbol, value) pairs, in which no two symbols ever share an entry, until it is so
//! full that a plain array of values is as small. Either way, a value of 0 marks a free place.

use super::arena::Arena;
use super::limits::Symbol;
use super::memory::OutOfMemory;
use crate::base::table::prefetch;

/// A handle to one map. The default is empty and takes no room.
#[derive(Clone, Copy, Debug, Default)]
pub struct Map {
    start: u32,
    /// The number of entries. Once the map is a plain array, only [`Maps::add`] keeps it true.
    len: u32,
}

impl Map {
    pub(super) fn len(self) -> u32 {
        self.len
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub symbol: Symbol,
    pub value: u32,
}

#[derive(Debug)]
pub struct Maps {
    pub cells: Arena<u32>,
    /// Every symbol is below this.
    keys: u32,
    /// A map with this many entries is a plain array.
    dense_from: u32,
}

/// A table is at most half full, so that a search soon meets a free pair.
#[inline(always)]
fn pairs_for(len: u32) -> usize {
    2 * len.next_power_of_two() as usize
}

impl Maps {
    pub fn new(keys: u32) -> Self {
        // The least length whose table would take half as many cells as the array.
        let dense_from = keys.div_ceil(8).next_power_of_two() / 2 + 1;
        Self { cells: Arena::default(), keys, dense_from }
    }

    pub fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Self { cells: self.cells.try_clone()?, ..*self })
    }

    pub fn keys(&self) -> u32 {
        self.keys
    }

    /// The symbol's value, or 0.
    #[inline(always)]
    pub fn get(&self, map: Map, symbol: Symbol) -> u32 {
        if self.is_dense(map) || map.len > 0 { self.cells[self.find(map, symbol)] } else { 0 }
    }

    /// The symbol's value, which is 0 if it was absent, and which the caller must not leave at 0.
    #[inline(always)]
    pub fn edit(&mut self, map: &mut Map, symbol: Symbol) -> Result<&mut u32, OutOfMemory> {
        let mut index = self.find(*map, symbol);
        if !self.is_dense(*map) && (map.len == 0 || self.cells[index] == 0) {
            *map = self.with_room(*map)?;
            index = self.claim(*map, symbol)?;
        }
        self.cells.edit(index)
    }

    /// Adds `amount`, which is not 0, to the symbol's value, and returns the value before.
    #[inline(always)]
    pub fn add(&mut self, map: &mut Map, symbol: Symbol, amount: u32) -> Result<u32, OutOfMemory> {
        let was_dense = self.is_dense(*map);
        let value = self.edit(map, symbol)?;
        map.len += u32::from(was_dense && *value == 0);
        Ok(std::mem::replace(value, *value + amount))
    }

    /// The entries, in no particular order.
    pub fn entries(&self, map: Map) -> impl Iterator<Item = Entry> + '_ {
        let (values, pairs) = if self.is_dense(map) {
            (&self.cells[map.start as usize..][..self.keys as usize], &[][..])
        } else {
            (&[][..], self.pairs(map))
        };
        let dense = (0..).zip(values).map(|(symbol, &value)| Entry { symbol, value });
        let sparse = pairs.iter().map(|&[symbol, value]| Entry { symbol, value });
        dense.chain(sparse).filter(|entry| entry.value != 0)
    }

    /// Turns each symbol's `p` in `row` into `(keep·p + floor) + weight·value`.
    #[inline(always)]
    pub fn blend(&self, map: Map, row: &mut [f64], keep: f64, floor: f64, weight: f64) {
        if self.is_dense(map) {
            let values = &self.cells[map.start as usize..][..row.len()];
            for (p, &value) in row.iter_mut().zip(values) {
                *p = (keep * *p + floor) + weight * f64::from(value);
            }
        } else {
            row.iter_mut().for_each(|p| *p = keep * *p + floor);
            // A free pair adds 0 to symbol 0, which is cheaper than a branch.
            for &[symbol, value] in self.pairs(map) {
                row[symbol as usize] += weight * f64::from(value);
            }
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, map: Map) {
        prefetch(&self.cells, map.start as usize);
    }

    #[inline(always)]
    fn is_dense(&self, map: Map) -> bool {
        map.len >= self.dense_from
    }

    /// The table of a map that is not dense.
    #[inline(always)]
    fn pairs(&self, map: Map) -> &[[u32; 2]] {
        let pairs = if map.len == 0 { 0 } else { pairs_for(map.len) };
        self.cells[map.start as usize..][..2 * pairs].as_chunks().0
    }

    /// The index of the symbol's value, or of the free place where it belongs, unless the map is
    /// empty.
    #[inline(always)]
    fn find(&self, map: Map, symbol: Symbol) -> usize {
        if self.is_dense(map) {
            return map.start as usize + symbol as usize;
        }
        // Fibonacci hashing spreads runs of neighbouring symbols.
        let (pairs, hash) = (self.pairs(map), u64::from(symbol.wrapping_mul(0x9E37_79B9)));
        let mut offset = ((hash * pairs.len() as u64) >> 32) as usize;
        while pairs.get(offset).is_some_and(|&[key, value]| (value != 0) & (key != symbol)) {
            offset = (offset + 1) & (pairs.len() - 1);
        }
        map.start as usize + 2 * offset + 1
    }

    /// Gives a new symbol its place, and returns the index of its value.
    fn claim(&mut self, map: Map, symbol: Symbol) -> Result<usize, OutOfMemory> {
        let index = self.find(map, symbol);
        if !self.is_dense(map) {
            *self.cells.edit(index - 1)? = symbol;
        }
        Ok(index)
    }

    /// Counts one more entry, moving to a larger table if need be. The tables left behind total
    /// less than the live one, so they are not reused.
    fn with_room(&mut self, old: Map) -> Result<Map, OutOfMemory> {
        let mut new = Map { len: old.len + 1, ..old };
        if old.len == 0 || old.len.is_power_of_two() {
            let cells =
                if self.is_dense(new) { self.keys as usize } else { 2 * pairs_for(new.len) };
            new.start = self.cells.append(0, cells)?;
            for offset in 0..self.pairs(old).len() {
                if let [symbol, value @ (1..)] = self.pairs(old)[offset] {
                    let index = self.claim(new, symbol)?;
                    *self.cells.edit(index)? = value;
                }
            }
        }
        Ok(new)
    }
}
