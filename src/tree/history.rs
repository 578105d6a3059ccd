//! The past symbols that a context tree still needs: the present context, and the stretches
//! that contexts seen only once point into. The rest is overwritten, so a tree that has stopped
//! growing takes in any amount of data in fixed memory.

use super::Symbol;
use super::arena::{Arena, Undo};
use super::memory::OutOfMemory;

#[derive(Clone, Copy, Debug)]
struct Marks {
    /// Symbols before this are pointed into, and stay.
    pinned: usize,
    /// Just past the newest symbol; never less than the depth.
    end: usize,
}

#[derive(Debug)]
pub struct History {
    symbols: Arena<Symbol>,
    depth: usize,
    marks: Marks,
    marks_at_begin: Marks,
}

impl History {
    /// `past` must hold at least `depth` symbols, and `pinned`.
    pub fn new(past: &[Symbol], depth: usize, pinned: usize) -> Result<Self, OutOfMemory> {
        let mut symbols = Arena::default();
        for &symbol in past {
            symbols.append(symbol, 1)?;
        }
        let marks = Marks { pinned, end: past.len() };
        Ok(Self { symbols, depth, marks, marks_at_begin: marks })
    }

    pub fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Self { symbols: self.symbols.try_clone()?, ..*self })
    }

    /// Every symbol kept, oldest first.
    #[inline(always)]
    pub fn symbols(&self) -> &[Symbol] {
        &self.symbols[..self.marks.end]
    }

    pub fn pinned(&self) -> usize {
        self.marks.pinned
    }

    /// Keeps the newest symbol and its context for good, and returns its position.
    pub fn pin(&mut self) -> u32 {
        self.marks.pinned = self.marks.end;
        self.marks.end as u32 - 1
    }

    #[inline(always)]
    pub fn push(&mut self, symbol: Symbol) -> Result<(), OutOfMemory> {
        if self.marks.end - self.marks.pinned > 2 * self.depth + 64 {
            self.forget()?;
        }
        if self.marks.end == self.symbols.len() {
            self.symbols.append(0, 64)?;
        }
        *self.symbols.edit(self.marks.end)? = symbol;
        self.marks.end += 1;
        Ok(())
    }

    /// Moves the present context down to just after the pinned symbols.
    #[inline(never)]
    fn forget(&mut self) -> Result<(), OutOfMemory> {
        let Marks { pinned, end } = self.marks;
        for offset in 0..self.depth {
            *self.symbols.edit(pinned + offset)? = self.symbols[end - self.depth + offset];
        }
        self.marks.end = pinned + self.depth;
        Ok(())
    }
}

impl Undo for History {
    fn begin(&mut self) {
        self.symbols.begin();
        self.marks_at_begin = self.marks;
    }

    fn commit(&mut self) {
        self.symbols.commit();
    }

    fn roll_back(&mut self) {
        self.symbols.roll_back();
        self.marks = self.marks_at_begin;
    }
}
