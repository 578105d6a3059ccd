//! A cell as a symbol and raw bits, where no list of a column's values is sent.

use super::super::side_contexts::INLINE;
use crate::base::error::CodecError;
use crate::base::leb128::{unzigzag, zigzag};
use crate::coder::raw_bits::{BitReader, BitWriter};
use crate::engine::static_tree::{Reader, Writer};
use crate::transform::fields::{string_of, string_value};

#[inline(always)]
pub fn is_string(cell: i64) -> bool {
    string_of(cell).is_some()
}

#[inline(always)]
pub fn bit_len(number: u64) -> u32 {
    64 - number.leading_zeros()
}

#[inline(always)]
fn put_wide(bits: &mut BitWriter, number: u64, count: u32) {
    let low = count.min(32);
    bits.put((number & ((1 << low) - 1)) as u32, low);
    if count > 32 {
        bits.put((number >> 32 & ((1 << (count - 32)) - 1)) as u32, count - 32);
    }
}

#[inline(always)]
fn take_wide(bits: &mut BitReader, count: u32) -> u64 {
    let low = u64::from(bits.take(count.min(32)));
    if count > 32 { low | u64::from(bits.take(count - 32)) << 32 } else { low }
}

/// A string's symbol is the bit length of its zigzagged step from the last string. The symbols of
/// zigzagged numbers follow: one for each below 2^`EXACT`, and four for each doubling above.
const STRING_SYMBOLS: usize = 34;
const EXACT: u32 = 6;
pub const SYMBOLS: usize = STRING_SYMBOLS + (1 << EXACT) + 4 * (64 - EXACT as usize);

/// For each symbol, its least zigzagged number and its count of raw bits.
pub static RANGES: [(u64, u32); SYMBOLS] = {
    let mut ranges = [(0, 0); SYMBOLS];
    let mut symbol = 1;
    while symbol < SYMBOLS {
        ranges[symbol] = match symbol.checked_sub(STRING_SYMBOLS) {
            None => (1 << (symbol - 1), symbol as u32 - 1),
            Some(exact) if exact < 1 << EXACT => (exact as u64, 0),
            Some(rest) => {
                let raw = (rest as u32 - (1 << EXACT)) / 4 + EXACT - 2;
                ((4 + rest as u64 % 4) << raw, raw)
            }
        };
        symbol += 1;
    }
    ranges
};

/// The last string that was told by its step.
#[derive(Clone, Copy, Default)]
pub struct Binner(u32);

impl Binner {
    /// The symbol of `cell`, and a number whose low bits are its raw bits.
    #[inline(always)]
    pub fn split(&mut self, cell: i64) -> (u16, u64) {
        if let Some(string) = string_of(cell) {
            let step =
                zigzag(string as i64 - i64::from(std::mem::replace(&mut self.0, string as u32)));
            return (bit_len(step) as u16, step);
        }
        let zigzagged = zigzag(cell);
        let raw = (zigzagged | 1 << EXACT).ilog2() - 2;
        let rounded = u64::from((1 << EXACT) + 4 * (raw + 2 - EXACT) - 4) + (zigzagged >> raw);
        let symbol = std::hint::select_unpredictable(zigzagged < 1 << EXACT, zigzagged, rounded);
        (STRING_SYMBOLS as u16 + symbol as u16, zigzagged)
    }

    /// Writes the raw bits of `cell`, and returns its symbol.
    #[inline(always)]
    pub fn put(&mut self, cell: i64, bits: &mut BitWriter) -> u16 {
        let (symbol, number) = self.split(cell);
        put_wide(bits, number, RANGES[usize::from(symbol)].1);
        symbol
    }

    #[inline(always)]
    pub fn take(&mut self, symbol: u16, bits: &mut BitReader) -> i64 {
        let (least, raw) = RANGES[usize::from(symbol)];
        let number = unzigzag(least + take_wide(bits, raw));
        if usize::from(symbol) >= STRING_SYMBOLS {
            return number;
        }
        self.0 = self.0.wrapping_add(number as u32);
        string_value(self.0 as usize)
    }
}

/// Codes a few cells in the side information: each by its step from the last of its sort.
#[derive(Default)]
pub struct Inline {
    /// The last number, and the last string, which is kept from one list to the next.
    last: [i64; 2],
    step: i64,
    context: usize,
}

impl Inline {
    /// A side value is twice its form, plus 1 for a string. Form 0 repeats the last step; any other
    /// is 1 more than the bit length of the zigzagged step.
    const MAX_SIDE: usize = 2 * 65 + 1;

    fn start(&mut self) {
        (self.last[0], self.step, self.context) = (0, 1, INLINE);
    }

    fn follow(&mut self, side: usize, step: i64) -> i64 {
        let last = &mut self.last[side % 2];
        *last = last.wrapping_add(step);
        (self.step, self.context) = (step, INLINE + 1 + side.div_ceil(2).isqrt().min(6));
        if side % 2 == 1 { string_value(*last as u32 as usize) } else { *last }
    }

    pub fn write(&mut self, writer: &mut Writer, cells: &[i64]) {
        self.start();
        for &cell in cells {
            let (sort, value) = string_of(cell).map_or((0, cell), |string| (1, string as i64));
            let step = value.wrapping_sub(self.last[sort]);
            let form = if step == self.step { 0 } else { 1 + bit_len(zigzag(step)) };
            writer.side(self.context, 2 * form as usize + sort);
            put_wide(&mut writer.bits, zigzag(step), form.saturating_sub(2));
            self.follow(2 * form as usize + sort, step);
        }
    }

    pub fn read(&mut self, reader: &mut Reader, cells: &mut [i64]) -> Result<(), CodecError> {
        self.start();
        for cell in cells {
            let side = reader.side(self.context, Self::MAX_SIDE)?;
            let step = match side as u32 / 2 {
                0 => self.step,
                1 => 0,
                form => unzigzag(1 << (form - 2) | take_wide(&mut reader.bits, form - 2)),
            };
            *cell = self.follow(side, step);
        }
        Ok(())
    }
}
