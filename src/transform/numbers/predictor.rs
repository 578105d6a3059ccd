//! Linear prediction of each latent from those before it, in integers that wrap.
//!
//! An array is taken flat: the cell above is the one a row's length back. Taps that reach so far
//! are summed for many cells at once, in vectors. Only the nearest few wait for each other.

use std::hint::select_unpredictable as select;

use super::mapping::to_float;
use super::{BATCH, FILL};
use crate::base::error::CodecError;
use crate::base::table::Table;

/// Weights have this many bits after the point.
pub const PRECISION: u32 = 12;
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

pub struct Predictor {
    near: [i64; NEAR],
    far: Vec<[Tap; FAR]>,
    bias: i64,
    inpainting: Option<Inpainting>,
    /// The most cells whose far taps are all known.
    stride: usize,
    /// The latest `reach` latents end at `end`.
    history: Table<i64>,
    reach: usize,
    end: usize,
    /// Whether every latent so far fits in 32 bits, so that vectors multiply it in one step.
    is_narrow: bool,
    sums: [i64; BATCH],
}

/// How far back a predictor looks.
pub fn reach(filter: &Filter, inpainting: Option<Inpainting>) -> usize {
    let partner = if let Some(Inpainting::Between(lag)) = inpainting { lag } else { 0 };
    filter.taps.iter().map(|tap| tap.lag).fold(NEAR.max(partner), usize::max)
}

impl Predictor {
    pub fn new(filter: &Filter, inpainting: Option<Inpainting>) -> Result<Self, CodecError> {
        let (mut near, reach) = ([0; NEAR], reach(filter, inpainting));
        let (near_taps, far): (Vec<Tap>, _) = filter.taps.iter().partition(|tap| tap.lag <= NEAR);
        near_taps.iter().for_each(|tap| near[tap.lag - 1] += i64::from(tap.weight));
        let stride = far.iter().map(|tap| tap.lag).fold(BATCH, usize::min);
        let padded = |taps: &[Tap]| {
            std::array::from_fn(|at| *taps.get(at).unwrap_or(&Tap { weight: 0, ..taps[0] }))
        };
        let far = far.chunks(FAR).map(padded).collect();
        let mut history = Table::scratch(2 * reach + 4 * BATCH)?;
        history[..reach].fill(0);
        let (bias, sums) = (filter.bias, [0; BATCH]);
        Ok(Self {
            near,
            far,
            bias,
            inpainting,
            stride,
            history,
            reach,
            end: reach,
            is_narrow: true,
            sums,
        })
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

    /// Turns a batch of latents into residuals. Those of fill cells mean nothing.
    #[inline(always)]
    pub fn forward(&mut self, symbols: &[u8], numbers: &mut [i64]) {
        self.run::<false>(symbols, numbers);
    }

    #[inline(always)]
    pub fn inverse(&mut self, symbols: &[u8], numbers: &mut [i64]) {
        self.run::<true>(symbols, numbers);
    }

    #[inline(always)]
    fn run<const INVERSE: bool>(&mut self, symbols: &[u8], numbers: &mut [i64]) {
        if self.end + numbers.len() > self.history.len() {
            self.history.copy_within(self.end - self.reach..self.end, 0);
            self.end = self.reach;
        }
        for (numbers, symbols) in numbers.chunks_mut(self.stride).zip(symbols.chunks(self.stride)) {
            match self.is_narrow {
                true => self.sum_far(numbers.len(), |latent| (latent as i32).into()),
                false => self.sum_far(numbers.len(), |latent| latent),
            }
            match self.inpainting {
                None => self.walk::<INVERSE>(symbols, numbers, 1, |_, _, _, latent| latent),
                Some(Inpainting::Latent(fill)) => {
                    let paint = |symbol, _, _, latent| select(symbol == FILL, fill, latent);
                    self.walk::<INVERSE>(symbols, numbers, 1, paint);
                }
                Some(Inpainting::Between(lag)) => {
                    let paint = |symbol, last: i64, partner, latent| {
                        select(symbol == FILL, last.wrapping_add(partner) >> 1, latent)
                    };
                    self.walk::<INVERSE>(symbols, numbers, lag, paint);
                }
            }
            self.is_narrow &= are_narrow(&self.history[self.end..][..numbers.len()]);
            self.end += numbers.len();
        }
    }

    #[inline(always)]
    fn sum_far(&mut self, len: usize, widen: impl Fn(i64) -> i64) {
        let sums = &mut self.sums[..len];
        sums.fill(self.bias);
        for taps in &self.far {
            let rows = taps.map(|tap| &self.history[self.end - tap.lag..][..len]);
            for at in 0..len {
                let term = |tap: usize| widen(rows[tap][at]).wrapping_mul(taps[tap].weight.into());
                sums[at] = (0..FAR).map(term).fold(sums[at], i64::wrapping_add);
            }
        }
    }

    /// `paint` tells what a cell counts as, from its symbol, the last latent, the one `lag` back,
    /// and its own.
    #[inline(always)]
    fn walk<const INVERSE: bool>(
        &mut self,
        symbols: &[u8],
        numbers: &mut [i64],
        lag: usize,
        paint: impl Fn(u8, i64, i64, i64) -> i64,
    ) {
        let len = numbers.len();
        let history = std::cell::Cell::from_mut(&mut self.history[..]).as_slice_of_cells();
        let (latents, partners) = (&history[self.end..][..len], &history[self.end - lag..][..len]);
        let (sums, symbols, weights) = (&self.sums[..len], &symbols[..len], self.near);
        let mut past: [i64; NEAR] = std::array::from_fn(|back| history[self.end - 1 - back].get());
        for at in 0..len {
            // The last latent comes last, since all else is known sooner.
            let term = |back: usize| past[back].wrapping_mul(weights[back]);
            let sum = opaque((1..NEAR).rev().map(term).fold(sums[at], i64::wrapping_add));
            let change = sum.wrapping_add(term(0)) >> PRECISION;
            let latent = match INVERSE {
                true => opaque(past[0].wrapping_add(numbers[at])).wrapping_add(change),
                false => numbers[at],
            };
            numbers[at] =
                if INVERSE { latent } else { latent.wrapping_sub(past[0]).wrapping_sub(change) };
            let latent = paint(symbols[at], past[0], partners[at].get(), latent);
            latents[at].set(latent);
            past = [latent, past[0], past[1], past[2]];
        }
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
    latents.iter().fold(0, |bits, latent| bits | latent.wrapping_add(1 << 31)) >> 32 == 0
}
