//! What the predictions hand to the mixer.

use fearless_simd::f32x4;
use fearless_simd::prelude::*;

use super::math::{Line, PerBase};

/// The most inputs, in lines of four.
pub const MAX_LINES: usize = 3;
pub const MAX_INPUTS: usize = 4 * MAX_LINES;

/// Predictions, each a positive weight for each base at any scale.
pub struct Inputs<'a> {
    /// Borrowed, so that the compiler sees that a push leaves `count` alone and can fold it.
    pub lines: &'a mut [Line; MAX_LINES],
    pub count: usize,
}

impl<'a> Inputs<'a> {
    /// Storage in which an unused input says nothing.
    pub const BLANK: [Line; MAX_LINES] = [Line([1.0; 16]); MAX_LINES];

    #[inline(always)]
    pub fn new(lines: &'a mut [Line; MAX_LINES]) -> Self {
        Self { lines, count: 0 }
    }

    #[inline(always)]
    pub fn push<S: Simd>(&mut self, weights: f32x4<S>) {
        let inputs: &mut [PerBase; MAX_INPUTS] = bytemuck::cast_mut(self.lines);
        weights.store_array(&mut inputs[self.count]);
        self.count += 1;
    }
}
