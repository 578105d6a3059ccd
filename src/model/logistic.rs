//! Between probabilities and log-odds, by tables that integer code builds at compile time.

use crate::coder::binary::Probability;

/// ln(p / (1 - p)) in units of 1/256, within ±[`LogOdds::LIMIT`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LogOdds(i32);

impl LogOdds {
    /// Twelve nats: beyond the last probability that the coder tells from 0 or 1.
    pub const LIMIT: i32 = 3072;

    #[inline(always)]
    pub fn clamped(units: i32) -> Self {
        Self(units.clamp(-Self::LIMIT, Self::LIMIT))
    }

    #[inline(always)]
    pub fn get(self) -> i32 {
        self.0
    }
}

#[inline(always)]
pub fn squash(odds: LogOdds) -> Probability {
    static TABLE: [u16; SQUASH_LEN] = SQUASH;
    Probability::new(TABLE[(odds.0 + LogOdds::LIMIT) as usize])
}

/// The inverse of [`squash`], on the top 12 bits of the probability.
#[inline(always)]
pub fn stretch(chance: Probability) -> LogOdds {
    static TABLE: [i16; 4096] = {
        let mut table = [0; 4096];
        let (mut cell, mut odds) = (0, 0);
        while cell < 4096 {
            while (SQUASH[odds] as usize) < cell * 16 + 8 {
                odds += 1;
            }
            table[cell] = (odds as i32 - LogOdds::LIMIT) as i16;
            cell += 1;
        }
        table
    };
    LogOdds(TABLE[usize::from(chance.get() >> 4)].into())
}

const SQUASH_LEN: usize = 2 * LogOdds::LIMIT as usize + 1;
const SQUASH: [u16; SQUASH_LEN] = logistic_table(256);

/// The logistic function in units of 2^-16, from 1 to 65535, at `LEN` points that lie
/// 1 / `points_per_nat` apart and evenly around zero.
pub const fn logistic_table<const LEN: usize>(points_per_nat: u128) -> [u16; LEN] {
    const ONE: u128 = 1 << 56;
    // e^-x for half the distance between two points, by its Taylor series.
    let (mut half_step, mut term, mut order) = (ONE, ONE, 1);
    while term > 0 {
        term /= 2 * points_per_nat * order;
        half_step = if order % 2 == 1 { half_step - term } else { half_step + term };
        order += 1;
    }
    let step = half_step * half_step / ONE;

    let mut table = [0; LEN];
    let mut odds_against = if LEN % 2 == 1 { ONE } else { half_step };
    let mut point = LEN / 2;
    while point < LEN {
        let nearest = (ONE << 17).div_euclid(ONE + odds_against).div_ceil(2);
        let chance = if nearest > 65535 { 65535 } else { nearest as u16 };
        table[point] = chance;
        table[LEN - 1 - point] = chance.wrapping_neg();
        odds_against = odds_against * step / ONE;
        point += 1;
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn squash_is_the_logistic_function_rounded() {
        for units in -LogOdds::LIMIT..=LogOdds::LIMIT {
            let exact = 65536.0 / (1.0 + (-f64::from(units) / 256.0).exp());
            let found = f64::from(squash(LogOdds(units)).get());
            assert!((found - exact.clamp(1.0, 65535.0)).abs() <= 0.5, "{units}");
        }
    }

    #[test]
    fn stretch_undoes_squash() {
        for units in -768..=768 {
            assert!((stretch(squash(LogOdds(units))).get() - units).abs() <= 2, "{units}");
        }
    }
}
