//! Code lengths in integers, so that every machine makes the same choices.

/// A number of bits, in units of 1 / [`BIT`].
pub type Cost = i64;
pub const BIT: Cost = 1 << 16;

const MANTISSA_BITS: u32 = 11;

/// The logarithm of each mantissa, found a bit at a time by squaring.
static FRACTIONS: [u16; 1 << MANTISSA_BITS] = {
    let mut fractions = [0; 1 << MANTISSA_BITS];
    let mut index = 0;
    while index < fractions.len() {
        let mut value = ((fractions.len() + index) as u64) << (30 - MANTISSA_BITS);
        let mut digits = 0;
        while digits < BIT.ilog2() {
            value = (value * value) >> 30;
            let digit = value >> 31;
            fractions[index] = fractions[index] << 1 | digit as u16;
            value >>= digit;
            digits += 1;
        }
        index += 1;
    }
    fractions
};

/// The binary logarithm, to within 0.001. That of 0 is taken as 0.
#[inline(always)]
pub fn log2(number: u32) -> Cost {
    let whole = (number | 1).ilog2();
    let mantissa = (u64::from(number) << MANTISSA_BITS >> whole) as usize % FRACTIONS.len();
    Cost::from(whole) * BIT + Cost::from(FRACTIONS[mantissa])
}

/// The bits that symbols with these counts take under their own frequencies.
pub fn entropy(counts: &[u32]) -> Cost {
    let weighed = |count: u32| Cost::from(count) * log2(count);
    weighed(counts.iter().sum()) - counts.iter().map(|&count| weighed(count)).sum::<Cost>()
}
