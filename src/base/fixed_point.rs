//! The logistic function and the logarithm in integers, which give the same bits everywhere.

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

/// log2 of a positive number in units of 2^-16, to within 0.01.
pub fn log2(number: u64) -> i32 {
    let whole = number.ilog2();
    let fraction = (number << (63 - whole) >> 47) as i64 & 0xFFFF;
    // A parabola bends the chord between two powers of two onto the curve.
    let bend = (fraction * (0x10000 - fraction) * 89) >> 24;
    ((whole as i32) << 16) + (fraction + bend) as i32
}
