//! A coder that only counts.

use crate::base::fixed_point::log2;
use crate::coder::binary::{BitCoder, Probability};

/// The length of the code so far, in units of 2^-16 bit.
#[derive(Default)]
pub struct Meter(pub i64);

impl BitCoder for Meter {
    const DECODES: bool = false;

    #[inline(always)]
    fn code(&mut self, bit: bool, chance: Probability) -> bool {
        let chance = if bit { chance.get() } else { chance.get().wrapping_neg() };
        self.0 += i64::from((16 << 16) - log2(chance.into()));
        bit
    }
}
