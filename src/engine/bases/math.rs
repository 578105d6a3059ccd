//! Vector arithmetic whose results are the same on every machine.
//!
//! Only add, subtract, multiply, divide, compare and convert are used, never fused, and sums
//! across lanes are written out so that their order does not depend on the vector width.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x16, i32x4, i32x16};

/// A number for each of A, C, G and T.
pub type PerBase = [f32; 4];

/// Sixteen numbers in one cache line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Line(pub [f32; 16]);

impl Line {
    pub const ZERO: Self = Self([0.0; 16]);

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: f32x16<S>) {
        value.store_array(&mut self.0);
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, change: f32x16<S>) {
        self.set(self.get(change.simd) + change);
    }
}

/// The bits of 1.0, and the step in them from one power of two to the next.
const ONE: i32 = 0x3F80_0000;
const OCTAVE: i32 = 1 << 23;

#[inline(always)]
pub fn one_hot<S: Simd>(simd: S, base: usize) -> f32x4<S> {
    static ROWS: [PerBase; 4] =
        [[1., 0., 0., 0.], [0., 1., 0., 0.], [0., 0., 1., 0.], [0., 0., 0., 1.]];
    f32x4::load_array_ref(simd, &ROWS[base & 3])
}

/// The logarithm to within 0.09, by reading a positive number's bits as an integer.
#[inline(always)]
pub fn rough_log2(x: f32) -> f32 {
    (x.to_bits() as i32 - ONE) as f32 * (1.0 / OCTAVE as f32)
}

/// `rough_log2` with a cubic correction, to within 0.002.
#[inline(always)]
pub fn log2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let bits: i32x16<S> = x.bitcast();
    let fraction = (bits & (OCTAVE - 1) | ONE).bitcast::<f32x16<S>>() - 1.0;
    let rough = (bits - ONE).to_float::<f32x16<S>>() * (1.0 / OCTAVE as f32);
    rough + fraction * (fraction - 1.0) * (fraction * 0.1563 - 0.4228)
}

/// Two to the power of `x`, which is first limited to ±20, to within 0.02%.
#[inline(always)]
pub fn exp2<S: Simd>(x: f32x4<S>) -> f32x4<S> {
    let biased = x.max(-20.0).min(20.0) + 127.0;
    let whole: i32x4<S> = biased.to_int();
    let fraction = biased - whole.to_float::<f32x4<S>>();
    let cubic = (fraction * 0.0790 + 0.2251) * (fraction * fraction) + (fraction * 0.6959 + 1.0);
    (whole << 23).bitcast::<f32x4<S>>() * cubic
}

/// The sum of the lanes, in every lane.
#[inline(always)]
pub fn total<S: Simd>(x: f32x4<S>) -> f32x4<S> {
    let pairs = x + x.slide::<2>(x);
    pairs + pairs.slide::<1>(pairs)
}

/// `total` within each block of four.
#[inline(always)]
pub fn block_totals<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let pairs = x + x.slide_within_blocks::<2>(x);
    pairs + pairs.slide_within_blocks::<1>(pairs)
}

/// The sum of the four blocks.
#[inline(always)]
pub fn fold<S: Simd>(x: f32x16<S>) -> f32x4<S> {
    let (low, high) = x.split();
    let (low, high) = (low + high).split();
    low + high
}

/// The dot product of `weights` with each row.
#[inline(always)]
pub fn dots<S: Simd>(rows: [f32x16<S>; 4], weights: f32x16<S>) -> f32x4<S> {
    let [a, b, c, d] = rows;
    let ab = add_pairs(fold(a * weights), fold(b * weights));
    let cd = add_pairs(fold(c * weights), fold(d * weights));
    add_pairs(ab, cd)
}

#[inline(always)]
fn add_pairs<S: Simd>(a: f32x4<S>, b: f32x4<S>) -> f32x4<S> {
    a.unzip_low(b) + a.unzip_high(b)
}
