//! Many small maps from symbol to number, packed into one arena.
//!
//! A map's size follows the symbols that it holds, not the alphabet. It is an open-addressed
//! table with its keys stored, so no two symbols ever share an entry, until it is so full that a
//! plain array indexed by symbol is as small.

use std::hint::black_box;

use super::Symbol;
use super::arena::Arena;
use super::memory::OutOfMemory;

/// Fewer slots than this stay in the cache by themselves.
const CACHED_SLOTS: usize = 1 << 15;

/// A handle to one map. The default is empty and takes no room.
#[derive(Clone, Copy, Debug, Default)]
pub struct Map {
    start: u32,
    /// The number of entries, until the map is a plain array.
    len: u32,
}

/// A value of 0 marks a free slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    pub symbol: Symbol,
    pub value: u32,
}

#[derive(Debug)]
pub struct Maps {
    pub slots: Arena<Slot>,
    /// Every symbol is below this.
    keys: u32,
    /// A map with this many entries is a plain array.
    dense_from: u32,
}

/// At most half full, so that a search soon meets a free slot.
#[inline(always)]
fn sparse_capacity(len: u32) -> u32 {
    (2 * len).next_power_of_two()
}

impl Maps {
    pub fn new(keys: u32) -> Self {
        let dense_from = keys.div_ceil(2).next_power_of_two() / 4 + 1;
        Self { slots: Arena::default(), keys, dense_from }
    }

    pub fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Self { slots: self.slots.try_clone()?, ..*self })
    }

    pub fn keys(&self) -> u32 {
        self.keys
    }

    /// The symbol's value, or 0.
    #[inline(always)]
    pub fn get(&self, map: Map, symbol: Symbol) -> u32 {
        if map.len == 0 { 0 } else { self.slots[self.find(map, symbol)].value }
    }

    /// Replaces the symbol's value, which is 0 if absent, and returns the old one.
    /// `change` must not return 0.
    #[inline(always)]
    pub fn update(
        &mut self,
        map: &mut Map,
        symbol: Symbol,
        change: impl FnOnce(u32) -> u32,
    ) -> Result<u32, OutOfMemory> {
        let mut index = self.find(*map, symbol);
        if map.len < self.dense_from && (map.len == 0 || self.slots[index].value == 0) {
            *map = self.with_room(*map)?;
            index = self.find(*map, symbol);
        }
        let slot = self.slots.edit(index)?;
        let old = slot.value;
        *slot = Slot { symbol, value: change(old) };
        Ok(old)
    }

    /// The entries, in no particular order.
    pub fn entries(&self, map: Map) -> impl Iterator<Item = Slot> + '_ {
        self.table(map).iter().copied().filter(|slot| slot.value != 0)
    }

    /// Turns each symbol's `p` in `row` into `(keep·p + floor) + weight·value`.
    #[inline(always)]
    pub fn blend(&self, map: Map, row: &mut [f64], keep: f64, floor: f64, weight: f64) {
        if map.len >= self.dense_from {
            let slots = &self.slots[map.start as usize..][..row.len()];
            for (p, slot) in row.iter_mut().zip(slots) {
                *p = (keep * *p + floor) + weight * f64::from(slot.value);
            }
        } else {
            row.iter_mut().for_each(|p| *p = keep * *p + floor);
            // A free slot adds 0 to symbol 0, which is cheaper than a branch.
            for slot in self.table(map) {
                row[slot.symbol as usize] += weight * f64::from(slot.value);
            }
        }
    }

    /// Draws maps into the cache, in a loop so short that many misses overlap.
    #[inline(always)]
    pub fn warm(&self, maps: impl Iterator<Item = Map>) {
        if self.slots.len() > CACHED_SLOTS {
            // A small table can straddle two cache lines.
            let ends = |map: Map| self.slots.get(map.start as usize..map.start as usize + 4);
            black_box(
                maps.filter_map(ends).fold(0, |sum, slots| sum ^ slots[0].value ^ slots[3].value),
            );
        }
    }

    #[inline(always)]
    fn capacity(&self, len: u32) -> usize {
        (if len >= self.dense_from { self.keys } else { sparse_capacity(len) }) as usize
    }

    #[inline(always)]
    fn table(&self, map: Map) -> &[Slot] {
        if map.len == 0 { &[] } else { &self.slots[map.start as usize..][..self.capacity(map.len)] }
    }

    /// The index of the symbol's slot, or of the free slot where it belongs, if there is a table.
    #[inline(always)]
    fn find(&self, map: Map, symbol: Symbol) -> usize {
        let start = map.start as usize;
        if map.len >= self.dense_from {
            return start + symbol as usize;
        }
        // Fibonacci hashing spreads runs of neighbouring symbols.
        let (table, hash) = (self.table(map), u64::from(symbol.wrapping_mul(0x9E37_79B9)));
        let mut offset = ((hash * table.len() as u64) >> 32) as usize;
        while table.get(offset).is_some_and(|slot| (slot.value != 0) & (slot.symbol != symbol)) {
            offset = (offset + 1) & (table.len() - 1);
        }
        start + offset
    }

    /// Counts one more entry, moving to a larger table if need be. The tables left behind total
    /// less than the live one, so they are not reused.
    #[inline(never)]
    fn with_room(&mut self, old: Map) -> Result<Map, OutOfMemory> {
        let len = old.len + 1;
        if old.len > 0 && !old.len.is_power_of_two() {
            return Ok(Map { len, ..old });
        }
        let new = Map { start: self.slots.append(Slot::default(), self.capacity(len))?, len };
        for offset in 0..self.table(old).len() {
            let slot = self.slots[old.start as usize + offset];
            if slot.value != 0 {
                *self.slots.edit(self.find(new, slot.symbol))? = slot;
            }
        }
        Ok(new)
    }
}
