//! What both sides know of the values so far: every [`Operand`] as one register.

use super::entries::{Address, Entry};
use super::fit::{Monomial, evaluate};
use super::plan::{Feature, KeyFeature, Lookup, MAX_KEY_OPERANDS, MAX_LOOKUPS, Operand};
use super::predictor::extend;
use crate::base::error::CodecError;
use crate::base::table::{Table, prefetch};
use crate::transform::fields::string_of;

/// The most keys under which one column's values are kept, which bounds the work for each.
pub const MAX_KEYS: usize = 8;

pub type Register = u32;

/// It is in no key, so the seeds of keys count the registers from the next.
const LAGGED: usize = 0;
const PLACE_IN_ROW: usize = 1;
const TEMPLATE: usize = 2;
const FITTED: usize = 3;
const ROW: usize = 4;
const BY_KEY: usize = 5;
const COLUMNS: usize = BY_KEY + MAX_LOOKUPS * KeyFeature::ALL.len();

pub fn register(operand: Operand) -> Register {
    (match operand {
        Operand::PlaceInRow => PLACE_IN_ROW,
        Operand::Template => TEMPLATE,
        Operand::Fitted => FITTED,
        Operand::Row => ROW,
        Operand::Lagged => LAGGED,
        Operand::ByKey(lookup, memory) => BY_KEY + lookup * KeyFeature::ALL.len() + memory as usize,
        Operand::Column(column, feature) => {
            COLUMNS + column * Feature::ALL.len() + feature as usize
        }
    }) as Register
}

/// The template of a row after one more choice.
#[inline(always)]
pub fn chosen(template: i64, field: usize, choice: usize) -> i64 {
    (extend(template as u64, (field << 32 | choice) as i64) >> 32) as i64
}

/// What the further operands of a key are multiplied by: a number, and the powers of another.
const MULTIPLIERS: [u64; MAX_KEY_OPERANDS - 1] = {
    let (mut multipliers, mut power) = ([0xD6E8_FEB8_6659_FD93; _], 1);
    while power < multipliers.len() {
        multipliers[power] = 0xD134_2543_DE82_EF95u64.wrapping_pow(power as u32);
        power += 1;
    }
    multipliers
};

/// A [`Lookup`], ready to run.
#[derive(PartialEq, Eq)]
pub struct CompiledLookup {
    key: Register,
    /// The key's further operands, with their multipliers.
    others: Vec<(Register, u64)>,
    column: u32,
    seed: u64,
}

impl From<Lookup> for CompiledLookup {
    fn from(Lookup { key, column }: Lookup) -> Self {
        let numbers =
            key.operands().map(|operand| i64::from(register(operand)) - PLACE_IN_ROW as i64);
        let seed = numbers.fold(0, extend);
        Self {
            key: register(key.first),
            others: key.operands().skip(1).map(register).zip(MULTIPLIERS).collect(),
            column: column as u32,
            seed: extend(seed, column as i64),
        }
    }
}

pub struct Past {
    registers: Vec<i64>,
    /// For an encoder: what the operands of keys are likely to be a row later.
    upcoming: Vec<i64>,
    entries: Table<Entry>,
}

impl Past {
    /// The entries for a row group of `cells` cells.
    fn entries(cells: usize) -> usize {
        (cells / 2).next_power_of_two().clamp(1 << 13, 1 << 18)
    }

    pub fn memory(cells: usize) -> usize {
        Self::entries(cells) * size_of::<Entry>()
    }

    pub fn new(columns: usize, cells: usize) -> Result<Self, CodecError> {
        let registers = vec![0; register(Operand::Column(columns, Feature::Value)) as usize];
        Ok(Self {
            upcoming: registers.clone(),
            registers,
            entries: Table::zeroed(Self::entries(cells))?,
        })
    }

    #[inline(always)]
    pub fn get(&self, register: Register) -> i64 {
        self.registers[register as usize]
    }

    #[inline(always)]
    pub fn template(&mut self) -> &mut i64 {
        &mut self.registers[TEMPLATE]
    }

    #[inline(always)]
    pub fn set_lagged(&mut self, value: i64) {
        self.registers[LAGGED] = value;
    }

    #[inline(always)]
    pub fn set_row(&mut self, row: u32) {
        self.registers[ROW] = row.into();
    }

    #[inline(always)]
    pub fn set_place_in_row(&mut self, place: u32) {
        self.registers[PLACE_IN_ROW] = place.into();
    }

    #[inline(always)]
    pub fn set_fitted(&mut self, fit: &[Monomial<Register>]) {
        self.registers[FITTED] = evaluate(fit, |register| self.get(register));
    }

    #[inline(always)]
    fn features(&mut self, column: usize) -> &mut [i64; Feature::ALL.len()] {
        let first = COLUMNS + column * Feature::ALL.len();
        self.registers[first..].first_chunk_mut().expect("registers for each column")
    }

    #[inline(always)]
    fn find(&self, lookup: &CompiledLookup, registers: &[i64]) -> Address {
        // Keys that follow each other share a cache line.
        let key = registers[lookup.key as usize];
        let others = lookup
            .others
            .iter()
            .map(|&(other, times)| (registers[other as usize] as u64).wrapping_mul(times));
        let hash = extend(others.fold(lookup.seed, u64::wrapping_add), key >> 2);
        Address::new(self.entries.index_of(hash) ^ (key & 3) as usize, hash ^ (key & 3) as u64)
    }

    /// Fills the registers of a plan's lookup of this `number`.
    #[inline(always)]
    pub fn look_up(&mut self, number: usize, lookup: &CompiledLookup) {
        let [value, _, _, last_number, ..] = *self.features(lookup.column as usize);
        let found = self.find(lookup, &self.registers).read(&self.entries, value, last_number);
        self.registers[BY_KEY + number * found.len()..][..found.len()].copy_from_slice(&found);
    }

    /// Starts to fetch the entries for a column's `next` value, once its last has been pushed.
    #[inline(always)]
    pub fn expect(&mut self, column: usize, lookups: &[CompiledLookup], next: i64) {
        let own = register(Operand::Column(column, Feature::Value)) as usize;
        for lookup in lookups {
            (self.upcoming[own], self.upcoming[own + 1]) =
                (self.registers[own], self.registers[own + 1]);
            prefetch(&self.entries, self.find(lookup, &self.upcoming).index);
        }
        self.upcoming[own] = next;
    }

    /// Takes in a column's next value, and keeps it under the keys of `lookups`.
    #[inline(always)]
    pub fn push(&mut self, column: usize, lookups: &[CompiledLookup], value: i64, base: i64) {
        for lookup in lookups {
            self.find(lookup, &self.registers).store(&mut self.entries, value);
        }
        let features = self.features(column);
        let [last, before, _, number, change, _] = *features;
        *features = match string_of(value) {
            Some(_) => [value, last, before, number, change, value],
            None => {
                [value, last, before, value, value.wrapping_sub(number), value.wrapping_sub(base)]
            }
        };
    }
}
