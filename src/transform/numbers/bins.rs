//! A number as the symbol of a bin, and raw bits for its offset in that bin.

use crate::base::error::{CodecError, require};
use crate::base::table::{Table, prefetch};

pub const MAX_BINS: usize = 256;
/// One load holds this many bits, wherever in a byte they start.
const SHORT: u32 = 56;

/// The 2^`bits` numbers from `low` on. Bins may overlap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bin {
    pub low: i64,
    pub bits: u32,
}

impl Bin {
    /// The smallest that starts at `low` and holds `high`.
    pub fn spanning(low: i64, high: i64) -> Self {
        Self { low, bits: 64 - high.abs_diff(low).leading_zeros() }
    }

    fn mask(self) -> u64 {
        ((1u128 << self.bits) - 1) as u64
    }

    pub fn high(self) -> i64 {
        self.low.saturating_add_unsigned(self.mask())
    }
}

/// Each symbol's bin, laid out for loops.
pub struct BinTable {
    lows: [i64; MAX_BINS],
    masks: [u64; MAX_BINS],
    bits: [u8; MAX_BINS],
    most_bits: u32,
}

impl BinTable {
    pub fn new(bins: &[Bin]) -> Box<Self> {
        let bin = |symbol: usize| bins.get(symbol).copied().unwrap_or_default();
        Box::new(Self {
            lows: std::array::from_fn(|symbol| bin(symbol).low),
            masks: std::array::from_fn(|symbol| bin(symbol).mask()),
            bits: std::array::from_fn(|symbol| bin(symbol).bits as u8),
            most_bits: bins.iter().map(|bin| bin.bits).max().unwrap_or(0),
        })
    }

    pub fn raw_len(&self, symbols: &[u8]) -> usize {
        let bits = symbols.iter().map(|&symbol| usize::from(self.bits[usize::from(symbol)]));
        bits.sum::<usize>().div_ceil(8)
    }

    /// Fills `numbers` from the bits that `peek` finds from `used` on, and tells where they end. It
    /// finds at least [`SHORT`] bits, of which `FEW` numbers usually take no more.
    #[inline(always)]
    fn walk<const FEW: usize>(
        &self,
        symbols: &[u8],
        numbers: &mut [i64],
        mut used: usize,
        peek: impl Fn(usize) -> u64,
    ) -> usize {
        let alone = |symbol: u8, used: &mut usize| {
            let symbol = usize::from(symbol);
            let word = (peek(*used) % (1 << 32)) | (peek(*used + 32) << 32);
            *used += usize::from(self.bits[symbol]);
            self.lows[symbol].wrapping_add((word & self.masks[symbol]) as i64)
        };
        let ((some, rest), (symbols, others)) =
            (numbers[..symbols.len()].as_chunks_mut::<FEW>(), symbols.as_chunks::<FEW>());
        for at in 0..some.len().min(symbols.len()) {
            let (numbers, symbols) = (&mut some[at], symbols[at]);
            let (word, mut taken) = (peek(used), 0);
            for at in 0..FEW {
                let symbol = usize::from(symbols[at]);
                let offset = word.wrapping_shr(taken) & self.masks[symbol];
                numbers[at] = self.lows[symbol].wrapping_add(offset as i64);
                taken += u32::from(self.bits[symbol]);
            }
            if taken <= SHORT {
                used += taken as usize;
            } else {
                for at in 0..FEW {
                    numbers[at] = alone(symbols[at], &mut used);
                }
            }
        }
        for at in 0..rest.len() {
            rest[at] = alone(others[at], &mut used);
        }
        used
    }

    /// Packs the offsets, lowest bit first. `raw` has [`SLACK`] bytes more than they take.
    #[inline(always)]
    pub fn pack(&self, symbols: &[u8], numbers: &[i64], raw: &mut [u8]) {
        let (mut waiting, mut held, mut at) = (0u64, 0, 0);
        let mut put = |offset: u64, bits: u32| {
            waiting |= offset << held;
            held += bits;
            raw[at..at + 8].copy_from_slice(&waiting.to_le_bytes());
            at += held as usize / 8;
            waiting >>= held & SHORT;
            held %= 8;
        };
        for (&symbol, number) in symbols.iter().zip(numbers) {
            let (symbol, bits) = (usize::from(symbol), self.bits[usize::from(symbol)].into());
            let offset = number.wrapping_sub(self.lows[symbol]) as u64 & self.masks[symbol];
            if bits <= SHORT {
                put(offset, bits);
            } else {
                put(offset % (1 << 32), 32);
                put(offset >> 32, bits - 32);
            }
        }
    }
}

pub const SLACK: usize = 16;

/// Reads zeros past the end, which [`finish`](Self::finish) then reports.
pub struct Unpacker<'a> {
    table: Box<BinTable>,
    raw: &'a [u8],
    /// In bits.
    used: usize,
    mean_bits: usize,
}

impl<'a> Unpacker<'a> {
    pub fn new(bins: &[Bin], raw: &'a [u8], count: usize) -> Self {
        Self { table: BinTable::new(bins), raw, used: 0, mean_bits: 8 * raw.len() / count }
    }

    /// Fetches about the bits of the next `count` numbers.
    #[inline(always)]
    pub fn prefetch(&self, count: usize) {
        let bits = self.used..self.used + count * (self.mean_bits + 1);
        bits.step_by(8 * 64).for_each(|bit| prefetch(self.raw, bit / 8));
    }

    #[inline(always)]
    pub fn unpack(&mut self, symbols: &[u8], numbers: &mut [i64]) {
        let (table, mut padded) = (&*self.table, Vec::new());
        let (rest, most) = (self.raw.get(self.used / 8..).unwrap_or(&[]), table.most_bits as usize);
        let needed =
            if self.raw.is_empty() { 0 } else { (most * symbols.len()).div_ceil(8) + SLACK };
        let window = rest.get(..needed).unwrap_or_else(|| {
            padded = [rest, &vec![0; needed - rest.len()]].concat();
            &padded
        });
        let (first, start) = (window.as_ptr(), self.used % 8);
        // SAFETY: no symbol takes more than `most` bits, so `SLACK` bytes follow each one's first.
        let peek = |used: usize| unsafe {
            u64::from_le(first.add(used / 8).cast::<u64>().read_unaligned()) >> (used % 8)
        };
        let end = match self.mean_bits {
            _ if self.raw.is_empty() => {
                let mut any = 0;
                for (number, &symbol) in numbers.iter_mut().zip(symbols) {
                    *number = table.lows[usize::from(symbol)];
                    any |= table.bits[usize::from(symbol)];
                }
                start + usize::from(any)
            }
            ..=3 => table.walk::<8>(symbols, numbers, start, peek),
            4..=10 => table.walk::<4>(symbols, numbers, start, peek),
            11..=24 => table.walk::<2>(symbols, numbers, start, peek),
            _ => table.walk::<1>(symbols, numbers, start, peek),
        };
        self.used += end - start;
    }

    pub fn finish(&self) -> Result<(), CodecError> {
        require(self.used.div_ceil(8) == self.raw.len())
    }
}

/// Finds a number's symbol: that of the narrowest bin which holds it.
pub struct Binner {
    /// Where each interval of one symbol starts.
    starts: Vec<i64>,
    symbols: Vec<u8>,
    /// For equal cells from `low` on, the symbol, or [`Self::MIXED`].
    cells: Table<u16>,
    low: i64,
    shift: u32,
}

impl Binner {
    const MIXED: u16 = u16::MAX;
    const CELL_BITS: u32 = 13;

    /// For `count` numbers, of which most lie in `usual`. Symbols below `first` are not given.
    pub fn new(bins: &[Bin], first: usize, usual: Bin, count: usize) -> Result<Self, CodecError> {
        let edges = bins[first..].iter().flat_map(|bin| [bin.low, bin.high().saturating_add(1)]);
        let mut starts: Vec<_> = edges.chain([i64::MIN]).collect();
        starts.sort_unstable();
        starts.dedup();
        let mut symbols = vec![first as u8; starts.len()];
        let mut widest_first: Vec<_> = (first..bins.len()).collect();
        widest_first.sort_by_key(|&symbol| !bins[symbol].bits);
        for symbol in widest_first {
            let from = starts.partition_point(|&start| start < bins[symbol].low);
            let to = starts.partition_point(|&start| start <= bins[symbol].high());
            symbols[from..to].fill(symbol as u8);
        }
        let cell_bits = (count.max(4).ilog2() - 1).min(Self::CELL_BITS);
        let shift = (usual.bits + 1).saturating_sub(cell_bits).min(63 - cell_bits);
        let low = (usual.low >> shift).saturating_sub(1 << cell_bits >> 2).max(i64::MIN >> shift);
        let mut cells = Table::scratch(1 << cell_bits)?;
        let mut interval = 0;
        for (cell, start) in cells.iter_mut().zip(i128::from(low)..) {
            let next =
                |interval: usize| starts.get(interval + 1).map_or(1 << 63, |&n| i128::from(n));
            while interval + 1 < starts.len() && next(interval) <= start << shift {
                interval += 1;
            }
            let is_whole = next(interval) >= (start + 1) << shift;
            *cell = if is_whole { symbols[interval].into() } else { Self::MIXED };
        }
        Ok(Self { starts, symbols, cells, low: low << shift, shift })
    }

    #[inline(always)]
    pub fn symbol(&self, number: i64) -> u8 {
        match self.cells.get((number.wrapping_sub(self.low) as u64 >> self.shift) as usize) {
            Some(&symbol) if symbol != Self::MIXED => symbol as u8,
            _ => self.symbols[self.starts.partition_point(|&start| start <= number) - 1],
        }
    }
}
