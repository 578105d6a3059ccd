//! What all the steps of a series of numbers share.

/// The most numbers in a batch.
pub const BATCH: usize = 512;
/// The symbol of a cell that holds the fill value, in a series that has one.
pub const FILL: u8 = 0;

/// The bits of a number's size.
#[inline(always)]
pub fn bit_len(number: i64) -> u32 {
    64 - number.unsigned_abs().leading_zeros()
}

/// 0, -1, 1, -2 and so on become 0, 1, 2, 3.
#[inline(always)]
pub fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

#[inline(always)]
pub fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}
