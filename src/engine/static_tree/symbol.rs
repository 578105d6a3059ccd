//! The types that a stream can have.

use bytemuck::Pod;
use fearless_simd::prelude::*;
use fearless_simd::{u8x16, u16x8};

use crate::base::simd::baseline;

/// What a stream is made of.
pub trait Symbol: Pod + Into<usize> {
    #[inline(always)]
    fn index(self) -> usize {
        self.into()
    }

    fn from_index(index: u16) -> Self;
    /// The indexes of eight symbols, and the reverse.
    fn widen(eight: &[Self]) -> [u16; 8];
    fn narrow(indexes: [u16; 8], eight: &mut [Self]);
}

impl Symbol for u8 {
    #[inline(always)]
    fn from_index(index: u16) -> Self {
        index as u8
    }

    #[inline(always)]
    fn widen(eight: &[u8]) -> [u16; 8] {
        let bytes = bytemuck::cast([bytemuck::pod_read_unaligned::<u64>(eight), 0]);
        u8x16::load_array(baseline(), bytes).widen().0.to_array()
    }

    #[inline(always)]
    fn narrow(indexes: [u16; 8], eight: &mut [u8]) {
        let indexes = u16x8::load_array(baseline(), indexes);
        eight.copy_from_slice(&indexes.relaxed_narrow(indexes).to_array()[..8]);
    }
}

impl Symbol for u16 {
    #[inline(always)]
    fn from_index(index: u16) -> Self {
        index
    }

    #[inline(always)]
    fn widen(eight: &[u16]) -> [u16; 8] {
        eight.try_into().expect("eight")
    }

    #[inline(always)]
    fn narrow(indexes: [u16; 8], eight: &mut [u16]) {
        eight.copy_from_slice(&indexes);
    }
}
