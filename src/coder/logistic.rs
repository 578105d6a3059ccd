//! The logistic function, as probabilities that the binary coder takes.

use super::binary::Probability;
use crate::base::fixed_point::logistic_table;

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
