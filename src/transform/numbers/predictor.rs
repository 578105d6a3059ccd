//! Linear prediction of each latent from those before it, in integers that wrap.
//!
//! An array is taken flat: the cell above is the one a row's length back. Taps that reach so far
//! are summed for many cells at once, in vectors. Only the nearest few wait for each other.
//! Each batch may have another of a few filters, as land and sea want.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u8x16;

use super::mapping::to_float;
use super::series::{BATCH, FILL};
use crate::base::error::CodecError;
use crate::base::simd::baseline;
use crate::base::table::Table;

/// Weights have this many bits after the point.
pub const PRECISION: u32 = 12;
pub const MAX_FILTERS: usize = 16;
pub const MAX_TAPS: usize = 32;
/// Lags up to this are kept in registers.
pub const NEAR: usize = 4;
/// The other taps are summed this many at a time.
pub const FAR: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub lag: usize,
    pub weight: i32,
}

/// A latent is predicted as the last one, plus the weighted sum of the taps and the bias.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub taps: Vec<Tap>,
    pub bias: i64,
}

/// What a cell that holds the fill value counts as, when it is another's neighbour.
#[derive(Clone, Copy, Debug)]
pub enum Inpainting {
    Latent(i64),
    /// The mean of the last latent and the one so far back.
    Between(usize),
}

/// A filter, laid out for loops.
struct Weights {
    near: [i64; NEAR],
    far: Vec<[Tap; FAR]>,
    /// Those and the near ones, since an encoder knows all latents beforehand.
    all: Vec<[Tap; FAR]>,
    bias: i64,
    /// The most cells whose far taps are all known.
    stride: usize,
}

impl Weights {
    fn of(filter: &Filter) -> Self {
        let mut near = [0; NEAR];
        let (near_taps, far): (Vec<Tap>, _) = filter.taps.iter().partition(|tap| tap.lag <= NEAR);
        near_taps.iter().for_each(|tap| near[tap.lag - 1] += i64::from(tap.weight));
        let stride = far.iter().map(|tap| tap.lag).fold(BATCH, usize::min);
        let padded = |taps: &[Tap]| {
            std::array::from_fn(|at| *taps.get(at).unwrap_or(&Tap { weight: 0, ..taps[0] }))
        };
        let [far, all] = [&far, &filter.taps].map(|taps| taps.chunks(FAR).map(padded).collect());
        Self { near, far, all, bias: filter.bias, stride }
    }
}

pub struct Predictor {
    filters: Vec<Weights>,
    /// The filter in use.
    pub choice: usize,
    inpainting: Option<Inpainting>,
    /// The latest `reach` latents end at `end`.
    history: Table<i64>,
    reach: usize,
    end: usize,
    /// Whether every latent so far fits in 32 bits, so that vectors multiply it in one step.
    is_narrow: bool,
    sums: [i64; BATCH],
}

/// How far back a predictor looks.
pub fn reach(filters: &[Filter], inpainting: Option<Inpainting>) -> usize {
    let partner = if let Some(Inpainting::Between(lag)) = inpainting { lag } else { 0 };
    let taps = filters.iter().flat_map(|filter| &filter.taps);
    taps.map(|tap| tap.lag).fold(NEAR.max(partner), usize::max)
}

/// About the logarithm of a residual's size, with [`SIZE_BITS`] bits after the point.
#[inline(always)]
pub fn log_size(residual: i64) -> u64 {
    ((to_float(residual).abs() + 1.0).to_bits() - 1f64.to_bits()) >> (52 - SIZE_BITS)
}

pub const SIZE_BITS: u32 = 8;

impl Predictor {
    /// For `count` latents, unless there are no filters.
    pub fn new(
        filters: &[Filter],
        inpainting: Option<Inpainting>,
        count: usize,
    ) -> Result<Option<Self>, CodecError> {
        if filters.is_empty() {
            return Ok(None);
        }
        let reach = reach(filters, inpainting);
        let mut history = Table::scratch((reach + count).min(4 * reach + 4 * BATCH))?;
        history[..reach].fill(0);
        Ok(Some(Self {
            filters: filters.iter().map(Weights::of).collect(),
            choice: 0,
            inpainting,
            history,
            reach,
            end: reach,
            is_narrow: true,
            sums: [0; BATCH],
        }))
    }

    /// Brings the past from one slice's `unit` to the next's.
    pub fn change_unit(&mut self, unit: &mut f64, next: f64) {
        if *unit == next {
            return;
        }
        let ratio = std::mem::replace(unit, next) / next;
        let past = &mut self.history[self.end - self.reach..self.end];
        past.iter_mut().for_each(|latent| *latent = (to_float(*latent) * ratio) as i64);
        self.is_narrow = are_narrow(past);
    }

    /// Turns a batch of latents into residuals. Those of fill cells mean nothing. If it
    /// `may_choose`, it first takes the filter that suits them best.
    #[inline(always)]
    pub fn forward(&mut self, symbols: &[u8], numbers: &mut [i64], may_choose: bool) {
        let len = numbers.len();
        self.make_room(len);
        self.history[self.end..][..len].copy_from_slice(numbers);
        if let Some(inpainting) = self.inpainting {
            let mut done = 0;
            while done < len {
                let first = done + run(&symbols[done..len], false);
                done = first + run(&symbols[first..len], true);
                inpainting.paint(&mut self.history, self.end + first..self.end + done);
            }
        }
        self.is_narrow &= are_narrow(&self.history[self.end..][..len]);
        if may_choose && self.filters.len() > 1 {
            self.choose(symbols);
        }
        self.sum(true, 0..len);
        let (lasts, sums) = (&self.history[self.end - 1..][..len], &self.sums[..len]);
        for at in 0..len {
            numbers[at] = numbers[at].wrapping_sub(lasts[at]).wrapping_sub(sums[at] >> PRECISION);
        }
        self.end += len;
    }

    /// Tries each filter on a few runs of the next cells.
    #[inline(always)]
    fn choose(&mut self, symbols: &[u8]) {
        const RUN: usize = 32;
        let mut best = (u64::MAX, 0);
        for choice in 0..self.filters.len() {
            let mut size = 0;
            self.choice = choice;
            // An odd step meets other columns in each row.
            for start in (0..symbols.len().saturating_sub(RUN)).step_by((BATCH / 3) | 1) {
                self.sum(true, start..start + RUN);
                let (latents, sums) =
                    (&self.history[self.end + start - 1..][..=RUN], &self.sums[..RUN]);
                for (at, &symbol) in symbols[start..][..RUN].iter().enumerate() {
                    let step = latents[at + 1].wrapping_sub(latents[at]);
                    let residual = step.wrapping_sub(sums[at] >> PRECISION);
                    size += if symbol == FILL { 0 } else { log_size(residual) };
                }
            }
            best = best.min((size, choice));
        }
        self.choice = best.1;
    }

    #[inline(always)]
    pub fn inverse(&mut self, symbols: &[u8], numbers: &mut [i64]) {
        self.make_room(numbers.len());
        let Weights { near, stride, .. } = self.filters[self.choice];
        for (numbers, symbols) in numbers.chunks_mut(stride).zip(symbols.chunks(stride)) {
            let (cells, painting) =
                (0..numbers.len(), self.inpainting.filter(|_| symbols.contains(&FILL)));
            if painting.is_none() || run(symbols, true) < cells.end {
                self.sum(false, cells.clone());
            }
            match (painting, near) {
                (Some(inpainting), _) => self.walk_painting(near, inpainting, symbols, numbers),
                (_, [0, 0, 0, 0]) => self.walk::<0>(near, numbers, cells),
                (_, [_, _, 0, 0]) => self.walk::<2>(near, numbers, cells),
                _ => self.walk::<NEAR>(near, numbers, cells),
            }
            self.is_narrow &= are_narrow(numbers);
            self.end += numbers.len();
        }
    }

    #[inline(always)]
    fn make_room(&mut self, len: usize) {
        if self.end + len > self.history.len() {
            self.history.copy_within(self.end - self.reach..self.end, 0);
            self.end = self.reach;
        }
    }

    /// Sums the far taps of some of the next `cells`, or `all` of them.
    #[inline(always)]
    fn sum(&mut self, all: bool, cells: Range<usize>) {
        let (start, len, filter) =
            (self.end + cells.start, cells.len(), &self.filters[self.choice]);
        let sums = &mut self.sums[..len];
        sums.fill(filter.bias);
        for &[a, b, c, d] in if all { &filter.all } else { &filter.far } {
            let row = |tap: Tap| (&self.history[start - tap.lag..][..len], i64::from(tap.weight));
            let rows = [row(a), row(b), row(c), row(d)];
            match self.is_narrow {
                true => add_products(sums, rows, |latent| (latent as i32).into()),
                false => add_products(sums, rows, |latent| latent),
            }
        }
    }

    /// For `cells` without fill, and a filter without near taps beyond the first `TAPS`.
    #[inline(always)]
    fn walk<const TAPS: usize>(
        &mut self,
        weights: [i64; NEAR],
        numbers: &mut [i64],
        cells: Range<usize>,
    ) {
        let (history, room) = self.history.split_at_mut(self.end + cells.start);
        let &[d, c, b, a] = history.last_chunk().expect("the reach is no less");
        let (mut past, sums, numbers) =
            ([a, b, c, d], &self.sums[cells.clone()], &mut numbers[cells]);
        let mut step = |number: &mut i64, sum: i64| {
            *number = next::<TAPS>(past, weights, sum, *number);
            past = [*number, past[0], past[1], past[2]];
        };
        // In four steps, each of `past` comes back to its own register.
        let ((fours, rest), (sums, other_sums)) =
            (numbers.as_chunks_mut::<NEAR>(), sums.as_chunks::<NEAR>());
        for at in 0..fours.len().min(sums.len()) {
            let ([a, b, c, d], sums) = (&mut fours[at], sums[at]);
            step(a, sums[0]);
            step(b, sums[1]);
            step(c, sums[2]);
            step(d, sums[3]);
        }
        for at in 0..rest.len() {
            step(&mut rest[at], other_sums[at]);
        }
        room[..numbers.len()].copy_from_slice(numbers);
    }

    /// Within a larger loop, it would run out of registers.
    #[inline(never)]
    fn walk_painting(
        &mut self,
        weights: [i64; NEAR],
        inpainting: Inpainting,
        symbols: &[u8],
        numbers: &mut [i64],
    ) {
        let (mut done, end) = (0, self.end);
        while done < numbers.len() {
            let real = done..done + run(&symbols[done..], false);
            self.walk::<NEAR>(weights, numbers, real.clone());
            done = real.end + run(&symbols[real.end..], true);
            let (history, fills) = (&mut self.history[..], end + real.end..end + done);
            inpainting.paint(history, fills.clone());
            numbers[real.end..done].copy_from_slice(&history[fills]);
        }
    }
}

impl Inpainting {
    #[inline(always)]
    fn paint(self, history: &mut [i64], cells: Range<usize>) {
        match self {
            Self::Latent(latent) => history[cells].fill(latent),
            Self::Between(lag) => {
                let mut last = history[cells.start - 1];
                for at in cells {
                    last = last.wrapping_add(history[at - lag]) >> 1;
                    history[at] = last;
                }
            }
        }
    }
}

/// How many of the first symbols are the fill's, or else how many are not. Fill cells come in runs.
#[inline(always)]
fn run(symbols: &[u8], of_fill: bool) -> usize {
    let (simd, (chunks, rest)) = (baseline(), symbols.as_chunks::<16>());
    for (start, chunk) in (0..).step_by(16).zip(chunks) {
        let fills = u8x16::load_array_ref(simd, chunk).simd_eq(FILL).to_bitmask() as u16;
        if let others @ 1.. = if of_fill { !fills } else { fills } {
            return start + others.trailing_zeros() as usize;
        }
    }
    16 * chunks.len() + rest.iter().take_while(|&&symbol| (symbol == FILL) == of_fill).count()
}

/// The latent after `past`, from the sum of the far taps and its residual.
#[inline(always)]
fn next<const TAPS: usize>(
    past: [i64; NEAR],
    weights: [i64; NEAR],
    mut sum: i64,
    residual: i64,
) -> i64 {
    if TAPS == 0 {
        return past[0].wrapping_add(opaque(residual.wrapping_add(sum >> PRECISION)));
    }
    // The last latent comes last, since all else is known sooner.
    let mut back = TAPS;
    while back > 0 {
        back -= 1;
        sum = opaque(sum.wrapping_add(past[back].wrapping_mul(weights[back])));
    }
    opaque(past[0].wrapping_add(residual)).wrapping_add(sum >> PRECISION)
}

#[inline(always)]
fn add_products(sums: &mut [i64], rows: [(&[i64], i64); FAR], widen: impl Fn(i64) -> i64) {
    for (at, sum) in sums.iter_mut().enumerate() {
        let term = |tap: usize| widen(rows[tap].0[at]).wrapping_mul(rows[tap].1);
        *sum = sum
            .wrapping_add(term(0))
            .wrapping_add(term(1))
            .wrapping_add(term(2))
            .wrapping_add(term(3));
    }
}

/// Keeps the compiler from reordering a sum, which would lengthen the chain from cell to cell.
#[inline(always)]
fn opaque(mut number: i64) -> i64 {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) number, options(pure, nomem, nostack));
    }
    number
}

#[inline(always)]
fn are_narrow(latents: &[i64]) -> bool {
    let mut bits = 0;
    for latent in latents {
        bits |= latent.wrapping_add(1 << 31);
    }
    bits >> 32 == 0
}
