//! Rungs 1 to 3, which need no tables: counts, decayed counts and the linear counter.

use super::math::uncertain;
use super::rule::{Counter, Word};

/// Numbers in (0, 1) held in 2 to 32 bits, as whole units from 1 to `2^bits - 1`.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    one: f64,
    unit: f64,
}

impl Precision {
    pub fn new(bits: u32) -> Self {
        let one = (1u64 << bits) as f64;
        Self { one, unit: 1.0 / one }
    }

    #[inline(always)]
    pub fn units(self, number: f64) -> u32 {
        (number * self.one + 0.5).clamp(1.0, self.one - 1.0) as u32
    }

    #[inline(always)]
    pub fn number(self, units: u32) -> f64 {
        f64::from(units) * self.unit
    }
}

/// A move by a fixed share of the way to a target, rounded to the nearest unit. The result lies
/// between the old value and the target, so it never leaves the range of its `Precision`.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    keep: u64,
    pull: u64,
}

impl Step {
    /// With values of 32 bits, sums stay below 2^63.
    const RATE_BITS: u32 = 30;

    #[inline(always)]
    pub fn new(rate: f64, target: f64, precision: Precision) -> Self {
        let one = 1 << Self::RATE_BITS;
        let rate = u64::from(Precision::new(Self::RATE_BITS).units(rate));
        Self { keep: one - rate, pull: rate * u64::from(precision.units(target)) + one / 2 }
    }

    /// The steps toward a 0 and toward a 1.
    pub fn toward_bits(rate: f64, precision: Precision) -> [Self; 2] {
        [0.0, 1.0].map(|target| Self::new(rate, target, precision))
    }

    #[inline(always)]
    pub fn apply(self, units: u32) -> u32 {
        ((u64::from(units) * self.keep + self.pull) >> Self::RATE_BITS) as u32
    }
}

#[inline(always)]
fn pack(zeros: u32, ones: u32) -> Word {
    Word::from(ones) << 32 | Word::from(zeros)
}

#[inline(always)]
fn unpack(word: Word) -> (u32, u32) {
    (word as u32, (word >> 32) as u32)
}

/// Rung 1: how often each bit came, with `alpha` added to both counts.
#[derive(Clone, Debug)]
pub struct Counts {
    pub alpha: f64,
    /// When a count passes this, both are halved and rounded down.
    pub limit: u32,
}

impl Counter for Counts {
    fn start(&self) -> Vec<Word> {
        vec![0]
    }

    #[inline(always)]
    fn predict(&self, state: &[Word]) -> f64 {
        let (zeros, ones) = unpack(state[0]);
        let (zeros, ones) = (f64::from(zeros) + self.alpha, f64::from(ones) + self.alpha);
        if zeros + ones == 0.0 { 0.5 } else { uncertain(ones / (zeros + ones)) }
    }

    #[inline(always)]
    fn advance(&self, state: &mut [Word], bit: bool) {
        let (zeros, ones) = unpack(state[0]);
        state[0] = match (bit, if bit { ones } else { zeros } < self.limit) {
            (_, true) => state[0] + (1 << (32 * u32::from(bit))),
            (false, false) => pack(zeros.div_ceil(2), ones / 2),
            (true, false) => pack(zeros / 2, ones.div_ceil(2)),
        };
    }
}

/// Rung 2: both counts shrink by `1 - rate`, and the seen bit's grows by `rate`.
#[derive(Clone, Debug)]
pub struct DecayedCounts {
    prior: u32,
    steps: [Step; 2],
}

impl DecayedCounts {
    /// Each count starts as if its bit had just come `alpha` times.
    pub fn new(rate: f64, alpha: f64, precision: Precision) -> Self {
        Self { prior: precision.units(alpha * rate), steps: Step::toward_bits(rate, precision) }
    }
}

impl Counter for DecayedCounts {
    fn start(&self) -> Vec<Word> {
        vec![pack(self.prior, self.prior)]
    }

    #[inline(always)]
    fn predict(&self, state: &[Word]) -> f64 {
        let (zeros, ones) = unpack(state[0]);
        f64::from(ones) / (f64::from(zeros) + f64::from(ones))
    }

    #[inline(always)]
    fn advance(&self, state: &mut [Word], bit: bool) {
        let (zeros, ones) = unpack(state[0]);
        let [of_zeros, of_ones] = [!bit, bit].map(|seen| self.steps[usize::from(seen)]);
        state[0] = pack(of_zeros.apply(zeros), of_ones.apply(ones));
    }
}

/// Rung 3: one probability that moves toward each bit at a constant rate.
#[derive(Clone, Debug)]
pub struct Linear {
    precision: Precision,
    steps: [Step; 2],
}

impl Linear {
    pub fn new(rate: f64, precision: Precision) -> Self {
        Self { precision, steps: Step::toward_bits(rate, precision) }
    }
}

impl Counter for Linear {
    fn start(&self) -> Vec<Word> {
        vec![self.precision.units(0.5).into()]
    }

    #[inline(always)]
    fn predict(&self, state: &[Word]) -> f64 {
        self.precision.number(state[0] as u32)
    }

    #[inline(always)]
    fn advance(&self, state: &mut [Word], bit: bool) {
        state[0] = self.steps[usize::from(bit)].apply(state[0] as u32).into();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn a_step_ends_between_its_start_and_its_target(
            bits in 2..=32u32,
            rate in 0.0..=1.0f64,
            start in prop_oneof![Just(0.0), Just(1.0), 0.0..1.0f64],
            target in prop_oneof![Just(0.0), Just(1.0), 0.0..1.0f64],
        ) {
            let precision = Precision::new(bits);
            let (from, to) = (precision.units(start), precision.units(target));
            let end = Step::new(rate, target, precision).apply(from);
            prop_assert!((from.min(to)..=from.max(to)).contains(&end));
            prop_assert!(0.0 < precision.number(end) && precision.number(end) < 1.0);
        }
    }
}
