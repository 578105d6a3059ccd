//! Spends one decision on a value that its context has had several times in a row, as where every
//! row of a dump has a new date.

use super::values::Field;
use crate::base::hash::hash;
use crate::coder::binary::BitCoder;
use crate::engine::odds::{LogOdds, decide};

const BITS: u32 = 11;
pub const MEMORY: usize = size_of::<Entry>() << BITS;
/// A value is guessed once it has come back so many times.
const MIN_RUN: u8 = 4;
const MAX_RUN: u8 = 15;
const RATE: u32 = 2;

#[derive(Clone, Copy, Default)]
struct Entry {
    value: u32,
    run: u8,
}

pub struct Guesses {
    entries: Vec<Entry>,
    /// That a guess is right, by field and run.
    odds: [[LogOdds; MAX_RUN as usize + 1]; Field::Text as usize],
}

impl Default for Guesses {
    fn default() -> Self {
        Self { entries: vec![Entry::default(); 1 << BITS], odds: Default::default() }
    }
}

impl Guesses {
    /// Writes `value` and returns it, or returns the one it reads: as the guess, or else `in_full`.
    #[inline(always)]
    pub fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        (field, context): (Field, u64),
        value: u32,
        in_full: impl FnOnce(&mut C) -> u32,
    ) -> u32 {
        let entry = &mut self.entries[hash(context << 4 | field as u64, BITS)];
        let is_right = entry.run >= MIN_RUN && {
            let odds = &mut self.odds[field as usize][usize::from(entry.run)];
            let (is_right, error) = decide(coder, value == entry.value, [*odds]);
            error.update(odds, RATE);
            is_right
        };
        let value = if is_right { entry.value } else { in_full(coder) };
        let run = if value == entry.value { MAX_RUN.min(entry.run + 1) } else { 0 };
        *entry = Entry { value, run };
        value
    }
}
