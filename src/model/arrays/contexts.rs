//! What a symbol is coded under.
//!
//! Bins are numbered by their distance from zero. So the sum of a cell's neighbours' symbols tells
//! how large residuals are around it, and the symbols also tell where the fill value lies.

use fearless_simd::prelude::*;
use fearless_simd::{u8x32, u16x16};

use super::coding::{positive, push_number};
use crate::base::error::{CodecError, require};
use crate::base::simd::Kernel;
use crate::base::streams::StreamReader;
use crate::engine::static_tree::groups::{GROUP, MAX_CONTEXTS};
use crate::transform::numbers::mapping::to_float;
use crate::transform::numbers::{BATCH, FILL, bit_len};

pub const NEIGHBOURS: usize = 8;
pub const MAX_CLASSES: usize = 32;
/// The first neighbours, which tell by their fill values.
const MASKED: usize = 4;
/// The bits after the point of a [`Neighbourhood::slope`].
pub const SLOPE_BITS: u32 = 16;

#[derive(Clone, Debug)]
pub struct Neighbourhood {
    /// Each is at least a group.
    pub lags: [usize; NEIGHBOURS],
    pub classes: usize,
    /// Sums up to this are of class 0. Above it, the class rises by `slope` for each.
    pub floor: u16,
    pub slope: u16,
    pub has_fill: bool,
}

impl Neighbourhood {
    pub fn write(neighbourhood: Option<&Self>, payload: &mut Vec<u8>) {
        push_number(payload, neighbourhood.map_or(0, |it| it.classes));
        if let Some(it) = neighbourhood {
            let numbers = [it.floor.into(), it.slope.into()].into_iter().chain(it.lags);
            numbers.for_each(|number| push_number(payload, number));
        }
    }

    pub fn read(
        reader: &mut StreamReader,
        count: usize,
        has_fill: bool,
    ) -> Result<Option<Self>, CodecError> {
        let classes @ 1.. = reader.number(MAX_CLASSES)? else { return Ok(None) };
        let [floor, slope] = [reader.number(0xFFFF)? as u16, reader.number(0xFFFF)? as u16];
        let mut lags = [0; NEIGHBOURS];
        for lag in &mut lags {
            *lag = positive(reader, count)?;
            require(*lag >= GROUP)?;
        }
        Ok(Some(Self { lags, classes, floor, slope, has_fill }))
    }

    pub fn contexts(&self) -> usize {
        const { assert!(MAX_CLASSES + (1 << MASKED) <= MAX_CONTEXTS) };
        self.classes + if self.has_fill { (1 << MASKED) - 1 } else { 0 }
    }

    /// How many zeros must stand before the first symbol.
    pub fn reach(&self) -> usize {
        self.lags.into_iter().max().unwrap_or(0)
    }

    /// So many symbols, in whole groups, have no neighbour among themselves.
    pub fn stride(&self) -> usize {
        self.lags.into_iter().fold(BATCH, usize::min) / GROUP * GROUP
    }

    /// The contexts of the group that follows `past`.
    #[inline(always)]
    pub fn of_group<V: Simd>(&self, simd: V, past: &[u8]) -> [u8; GROUP] {
        let (zeros, last) = (u8x32::splat(simd, 0), self.classes as u8 - 1);
        // Each lane of a sum holds two cells' symbols, of which the odd one's are also summed alone.
        let (mut both, mut odd, mut masks) =
            (u16x16::splat(simd, 0), u16x16::splat(simd, 0), zeros);
        for (neighbour, lag) in self.lags.into_iter().enumerate() {
            let row = u8x32::from_slice(simd, &past[past.len() - lag..][..GROUP]);
            let pairs: u16x16<V> = row.bitcast();
            (both, odd) = (both + pairs, odd + (pairs >> 8));
            if neighbour < MASKED && self.has_fill {
                masks |= row.simd_eq(FILL).select(zeros + (1 << neighbour), zeros);
            }
        }
        let classes = self.class(both - (odd << 8)) | self.class(odd) << 8;
        masks.simd_eq(0).select(classes.bitcast(), masks + last).to_array()
    }

    #[inline(always)]
    fn class<V: Simd>(&self, sums: u16x16<V>) -> u16x16<V> {
        let excess = sums.saturating_sub(self.floor);
        let mut steps = excess.to_array();
        for step in &mut steps {
            *step = ((u32::from(*step) * u32::from(self.slope)) >> SLOPE_BITS) as u16;
        }
        (u16x16::load_array(sums.simd, steps) + excess.min(1)).min(self.classes as u16 - 1)
    }
}

/// Finds the `contexts` of the last `symbols`.
pub struct Contexts<'a> {
    pub neighbourhood: &'a Neighbourhood,
    pub symbols: &'a [u8],
    pub contexts: &'a mut [u8],
}

impl Kernel for Contexts<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Simd>(self, simd: V) {
        let starts = (self.symbols.len() - self.contexts.len()..).step_by(GROUP);
        for (start, contexts) in starts.zip(self.contexts.as_chunks_mut().0) {
            *contexts = self.neighbourhood.of_group(simd, &self.symbols[..start]);
        }
    }
}

/// A correction is coded under the size of its latent, since a float has more bits below a fixed
/// step the smaller it is. The last context is for fill cells.
pub const CORRECTION_CONTEXTS: usize = 33;

/// `top` is the bit length of the largest latents.
#[inline(always)]
pub fn of_corrections(top: u32, latents: &[i64], fills: Option<&[u8]>, contexts: &mut [u8]) {
    const LAST: u8 = CORRECTION_CONTEXTS as u8 - 1;
    // A float's exponent is a bit length that vectors can find.
    let mut large = 0;
    for (context, &latent) in contexts.iter_mut().zip(latents) {
        *context = ((to_float(latent).to_bits() >> 52 & 0x7FF) as u32).saturating_sub(1022) as u8;
        large |= latent.wrapping_add(1 << 51) >> 52;
    }
    if large != 0 {
        contexts.iter_mut().zip(latents).for_each(|(it, &latent)| *it = bit_len(latent) as u8);
    }
    let contexts = &mut contexts[..latents.len()];
    for context in &mut *contexts {
        *context = (top as u8).saturating_sub(*context).min(LAST - 1);
    }
    for (context, &symbol) in contexts.iter_mut().zip(fills.unwrap_or(&[])) {
        *context = if symbol == FILL { LAST } else { *context };
    }
}
