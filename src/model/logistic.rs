//! The logistic function, as tables that integer code builds at compile time.

use crate::coder::binary::Probability;

/// [`logistic_table`] as the coder takes it.
pub const fn chance_table<const LEN: usize>(points_per_nat: u128) -> [Probability; LEN] {
    let (numbers, mut chances) = (logistic_table::<LEN>(points_per_nat), [Probability::HALF; LEN]);
    let mut point = 0;
    while point < LEN {
        chances[point] = Probability::new(numbers[point]);
        point += 1;
    }
    chances
}

/// The logistic function in units of 2^-16, from 1 to 65535, at `LEN` points that lie
/// 1 / `points_per_nat` apart and evenly around zero.
const fn logistic_table<const LEN: usize>(points_per_nat: u128) -> [u16; LEN] {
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
    fn tables_hold_the_logistic_function_rounded() {
        for table in [&chance_table::<4096>(160)[..], &chance_table::<4097>(160)] {
            for (point, chance) in table.iter().enumerate() {
                let nats = (point as f64 - (table.len() - 1) as f64 / 2.0) / 160.0;
                let exact = (65536.0 / (1.0 + (-nats).exp())).clamp(1.0, 65535.0);
                assert!((f64::from(chance.get()) - exact).abs() <= 0.5, "{nats}");
            }
        }
    }
}
