//! Between values and latents.
//!
//! A decoder only goes [`Mapping::backward`], and adds the correction to the bits that it gets.
//! So any mapping is lossless for any data, and a poor one costs only size.

use std::ops::{Range, RangeInclusive};

use rustc_hash::FxHashMap;

/// Adding this to a float leaves the nearest integer in its low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// A latent `n` stands for the float (`n` × `step` + `base`) / `divisor`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    pub step: f64,
    pub base: f64,
    pub divisor: f64,
    /// Whether the encoder rounds toward zero, so that corrections are the low bits of mantissas.
    pub truncates: bool,
}

impl Scale {
    /// 2^-200 to 2^200. With a step and a divisor of such sizes, no product overflows.
    const SIZES: RangeInclusive<f64> =
        f64::from_bits((1023 - 200) << 52)..=f64::from_bits((1023 + 200) << 52);

    pub fn is_valid(&self) -> bool {
        Self::SIZES.contains(&self.step)
            && Self::SIZES.contains(&self.divisor)
            && self.base.abs() <= *Self::SIZES.end()
    }

    /// What one latent more adds to the float.
    pub fn unit(&self) -> f64 {
        self.step / self.divisor
    }

    #[inline(always)]
    pub fn float(&self, latent: i64) -> f64 {
        (to_float(latent) * self.step + self.base) / self.divisor
    }

    /// Zero for what is too large, or no number.
    #[inline(always)]
    pub fn latent(&self, float: f64) -> i64 {
        let exact = (float * self.divisor - self.base) * (1.0 / self.step);
        let exact = if exact.abs() < (1u64 << 50) as f64 { exact } else { 0.0 };
        let near = if self.truncates { exact.trunc() } else { exact };
        (near + ROUNDER).to_bits() as i64 - ROUNDER.to_bits() as i64
    }
}

/// The low 52 bits as a signed number. Unlike a cast, this has a vector form everywhere.
#[inline(always)]
pub fn to_float(latent: i64) -> f64 {
    f64::from_bits(ROUNDER.to_bits() ^ (latent as u64 % (1 << 52))) - ROUNDER
}

/// The float whose bits are the low `width` bytes of `value`.
#[inline(always)]
pub fn float_of(value: i64, width: usize) -> f64 {
    if width == 4 { f32::from_bits(value as u32).into() } else { f64::from_bits(value as u64) }
}

/// A stretch of a series with a scale of its own, such as one field of a forecast.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub end: usize,
    pub scale: Scale,
}

#[derive(Clone, Debug)]
pub enum Mapping {
    /// Integers that are `base` and a multiple of `step`.
    Multiples { step: i64, base: i64 },
    /// Floats by their place among all floats whose low `shift` bits are zero.
    Ordinals { shift: u32 },
    /// Values by their place in a list. Only an encoder has `ranks`.
    Ranks { values: Vec<i64>, ranks: FxHashMap<i64, u32> },
    /// Floats that are near the multiples of a step. If `is_single`, they are rounded to 32 bits.
    Scaled { slices: Vec<Slice>, is_single: bool },
}

impl Mapping {
    pub const IDENTITY: Self = Self::Multiples { step: 1, base: 0 };

    /// Whether no value can need a correction. A list of ranks has all the values.
    pub fn is_always_exact(&self) -> bool {
        matches!(
            self,
            Self::Multiples { step: 1, .. } | Self::Ordinals { shift: 0 } | Self::Ranks { .. }
        )
    }

    /// Cuts `places` where the scale changes, and gives each part's slice.
    pub fn slices(&self, places: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let slices: &[Slice] = if let Self::Scaled { slices, .. } = self { slices } else { &[] };
        let mut start = places.start;
        (slices.partition_point(|slice| slice.end <= start)..).map_while(move |number| {
            let end = slices.get(number).map_or(places.end, |slice| slice.end.min(places.end));
            (start < end).then(|| (number, std::mem::replace(&mut start, end)..end))
        })
    }

    pub fn unit(&self, slice: usize) -> f64 {
        if let Self::Scaled { slices, .. } = self { slices[slice].scale.unit() } else { 1.0 }
    }

    /// Turns the values of elements of `width` bytes into latents.
    #[inline(always)]
    pub fn forward(&self, slice: usize, width: usize, numbers: &mut [i64]) {
        match *self {
            Self::Multiples { step: 1, base: 0 } => {}
            Self::Multiples { step, base } => {
                each(numbers, |value| value.wrapping_sub(base).div_euclid(step));
            }
            Self::Ordinals { shift } => {
                each(numbers, |value| reflected(value, width) >> shift);
            }
            Self::Ranks { ref ranks, .. } => {
                each(numbers, |value| ranks.get(&value).map_or(0, |&rank| rank.into()));
            }
            Self::Scaled { ref slices, .. } => {
                let scale = slices[slice].scale;
                match width {
                    4 => each(numbers, |value| scale.latent(float_of(value, 4))),
                    _ => each(numbers, |value| scale.latent(float_of(value, 8))),
                }
            }
        }
    }

    /// Turns any latents into values, of which the low `width` bytes count.
    #[inline(always)]
    pub fn backward(&self, slice: usize, width: usize, numbers: &mut [i64]) {
        match *self {
            Self::Multiples { step: 1, base: 0 } => {}
            Self::Multiples { step, base } => {
                each(numbers, |latent| latent.wrapping_mul(step).wrapping_add(base));
            }
            Self::Ordinals { shift } => {
                let sign = 1 << (8 * width - 1);
                each(numbers, |latent| match latent < 0 {
                    true => !latent << shift | sign,
                    false => latent << shift,
                });
            }
            Self::Ranks { ref values, .. } => look_up(values, numbers),
            Self::Scaled { ref slices, is_single } => {
                let scale = slices[slice].scale;
                let single = |latent| scale.float(latent) as f32;
                match (width, is_single) {
                    (4, _) => each(numbers, |latent| single(latent).to_bits().into()),
                    (_, true) => each(numbers, |latent| f64::from(single(latent)).to_bits() as i64),
                    _ => each(numbers, |latent| scale.float(latent).to_bits() as i64),
                }
            }
        }
    }

    /// Replaces latents by what `values` need beside them.
    #[inline(always)]
    pub fn corrections(&self, slice: usize, width: usize, values: &[i64], latents: &mut [i64]) {
        self.backward(slice, width, latents);
        let sign = 1u64 << (8 * width - 1);
        for (near, &value) in latents.iter_mut().zip(values) {
            let bits = value.wrapping_sub(*near) as u64 & (sign | (sign - 1));
            *near = (bits ^ sign).wrapping_sub(sign) as i64;
        }
    }
}

/// Within a larger loop, it would run out of registers.
#[inline(never)]
fn look_up(values: &[i64], ranks: &mut [i64]) {
    let value = |rank: i64| values.get(rank as usize).copied().unwrap_or(0);
    let (eights, rest) = ranks.as_chunks_mut::<8>();
    eights.iter_mut().for_each(|eight| each(eight, value));
    each(rest, value);
}

/// Puts the bits of floats, with the sign extended, in the order of their values.
#[inline(always)]
pub fn reflected(value: i64, width: usize) -> i64 {
    if value < 0 { value ^ (i64::MAX >> (64 - 8 * width)) } else { value }
}

#[inline(always)]
fn each(numbers: &mut [i64], change: impl Fn(i64) -> i64) {
    for number in numbers {
        *number = change(*number);
    }
}
