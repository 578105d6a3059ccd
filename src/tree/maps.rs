//! Many small maps from symbol to number, packed into one arena.
//!
//! A map's size follows the symbols that it holds, not the alphabet. It is an open-addressed
//! table with its keys stored, so no two symbols ever share an entry, until it is so full that a
//! plain array indexed by symbol is as small.

use super::Symbol;
use super::arena::Arena;
use super::memory::OutOfMemory;

/// A handle to one map. The default is empty and takes no room.
#[derive(Clone, Copy, Debug, Default)]
pub struct Map {
    start: u32,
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
        if map.len == 0 {
            map.start = self.slots.append(Slot::default(), self.capacity(1))?;
            map.len = 1;
            *self.slots.edit(self.find(*map, symbol))? = Slot { symbol, value: change(0) };
            return Ok(0);
        }
        let mut index = self.find(*map, symbol);
        let old = self.slots[index].value;
        if old == 0 && map.len < self.dense_from && map.len.is_power_of_two() {
            *map = self.enlarged(*map)?;
            index = self.find(*map, symbol);
        } else {
            map.len += u32::from(old == 0);
        }
        *self.slots.edit(index)? = Slot { symbol, value: change(old) };
        Ok(old)
    }

    /// The entries, in no particular order.
    pub fn entries(&self, map: Map) -> impl Iterator<Item = Slot> + '_ {
        self.table(map).iter().copied().filter(|slot| slot.value != 0)
    }

    /// Adds `scale` times each value to its symbol's place in `row`.
    #[inline(always)]
    pub fn add_to(&self, map: Map, scale: f64, row: &mut [f64]) {
        if map.len >= self.dense_from {
            for (sum, slot) in row.iter_mut().zip(self.table(map)) {
                *sum += scale * f64::from(slot.value);
            }
        } else {
            // A free slot adds 0 to symbol 0, which is cheaper than a branch.
            for slot in self.table(map) {
                row[slot.symbol as usize] += scale * f64::from(slot.value);
            }
        }
    }

    /// Where a search for the symbol starts.
    #[inline(always)]
    pub fn home(&self, map: Map, symbol: Symbol) -> usize {
        // Fibonacci hashing spreads runs of neighbouring symbols.
        let hash = u64::from(symbol.wrapping_mul(0x9E37_79B9));
        let hashed = || ((hash * u64::from(sparse_capacity(map.len))) >> 32) as u32;
        (map.start + if map.len >= self.dense_from { symbol } else { hashed() }) as usize
    }

    #[inline(always)]
    fn capacity(&self, len: u32) -> usize {
        (if len >= self.dense_from { self.keys } else { sparse_capacity(len) }) as usize
    }

    #[inline(always)]
    fn table(&self, map: Map) -> &[Slot] {
        if map.len == 0 { &[] } else { &self.slots[map.start as usize..][..self.capacity(map.len)] }
    }

    /// The index of the symbol's slot, or of the free slot where it belongs.
    #[inline(always)]
    fn find(&self, map: Map, symbol: Symbol) -> usize {
        let mut index = self.home(map, symbol);
        if map.len < self.dense_from {
            let (start, mask) = (map.start as usize, sparse_capacity(map.len) as usize - 1);
            while (self.slots[index].value != 0) & (self.slots[index].symbol != symbol) {
                index = start + ((index - start + 1) & mask);
            }
        }
        index
    }

    /// Moves the entries to a table for one more. The tables left behind total less than the
    /// live one, so they are not reused.
    #[inline(never)]
    fn enlarged(&mut self, old: Map) -> Result<Map, OutOfMemory> {
        let len = old.len + 1;
        let new = Map { start: self.slots.append(Slot::default(), self.capacity(len))?, len };
        for offset in 0..self.capacity(old.len) {
            let slot = self.slots[old.start as usize + offset];
            if slot.value != 0 {
                *self.slots.edit(self.find(new, slot.symbol))? = slot;
            }
        }
        Ok(new)
    }
}
