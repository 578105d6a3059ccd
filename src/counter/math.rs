//! Arithmetic that gives the same result on every machine.

/// How near a learned probability may come to 0 or 1.
const LEARNED_MARGIN: f64 = 1.0 / 65_536.0;

/// How near a computed probability may come to 0 or 1.
const MARGIN: f64 = 1.0 / 4_294_967_296.0;

#[inline(always)]
pub fn uncertain(probability: f64) -> f64 {
    probability.clamp(MARGIN, 1.0 - MARGIN)
}

/// Moves a learned probability by `change`, short of certainty.
#[inline(always)]
pub fn nudge(probability: &mut f64, change: f64) {
    *probability = (*probability + change).clamp(LEARNED_MARGIN, 1.0 - LEARNED_MARGIN);
}

#[inline(always)]
pub fn between(low: f64, high: f64, share: f64) -> f64 {
    low * (1.0 - share) + high * share
}

/// A positive number as its binary exponent and a mantissa in [1, 2).
#[inline(always)]
pub fn split_exponent(x: f64) -> (i64, f64) {
    let bits = x.to_bits();
    ((bits >> 52) as i64 - 1023, f64::from_bits(bits & ((1 << 52) - 1) | 1023 << 52))
}

/// The logarithm of a positive number, by the series of 2·atanh((m - 1) / (m + 1)) = ln m.
/// The platform's own may differ in the last place.
pub fn log2(x: f64) -> f64 {
    let (mut exponent, mut mantissa) = split_exponent(x);
    if mantissa > std::f64::consts::SQRT_2 {
        exponent += 1;
        mantissa /= 2.0;
    }
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    let series = (0..10).rev().fold(0.0, |sum, k| sum * square + 1.0 / f64::from(2 * k + 1));
    exponent as f64 + 2.0 * std::f64::consts::LOG2_E * ratio * series
}

/// The SplitMix64 generator.
pub struct Random(pub u64);

impl Random {
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ z >> 31
    }

    /// Uniform on [0, 1).
    pub fn fraction(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1u64 << 53) as f64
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
        fn log2_agrees_with_the_platform(mantissa in 1.0..2.0f64, exponent in -200..200i32) {
            let x = mantissa * 2f64.powi(exponent);
            prop_assert!((log2(x) - x.log2()).abs() < 1e-13);
        }
    }
}
