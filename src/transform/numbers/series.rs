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
