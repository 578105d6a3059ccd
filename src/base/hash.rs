//! Hashing into tables whose size is a power of two.

/// Fibonacci hashing: the top `bits` bits of a product.
#[inline(always)]
pub fn hash(key: u64, bits: u32) -> usize {
    (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits)) as usize
}

/// The bits that index a table of about `wanted` entries, within `least..=most`.
pub fn table_bits(wanted: usize, least: u32, most: u32) -> u32 {
    wanted.next_power_of_two().ilog2().clamp(least, most)
}
