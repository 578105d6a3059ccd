//! Tells quickly that a dictionary has coded a record better than any model could without it.
//! To make sure would take several times as long as the record did.

use crate::base::fixed_point::log2;
use crate::base::hash::hash;

const FOLLOWER_BITS: u32 = 12;

/// The lead is clear if the code is at most this many sixteenths of the estimate, by the record's
/// length. The longer the record, the more a model can learn from it that the estimate cannot.
const SHARES: [(usize, u64); 4] = [(256, 16), (1024, 13), (8192, 9), (65536, 6)];

/// Whether `code_len` bytes for `record` are far fewer than its own statistics could give.
pub fn is_clear_lead(record: &[u8], code_len: usize) -> bool {
    let share = SHARES.iter().find(|&&(most, _)| record.len() <= most);
    share.is_some_and(|&(_, share)| 16 * code_len as u64 <= share * estimate(record))
}

/// In bytes: the entropy of the bytes that are not what last followed the two before them, and
/// half a byte to name each of their values.
fn estimate(record: &[u8]) -> u64 {
    let (mut followers, mut counts, mut tail) = ([0; 1 << FOLLOWER_BITS], [0u32; 256], 0u16);
    for &byte in record {
        let follower = &mut followers[hash(tail.into(), FOLLOWER_BITS)];
        counts[usize::from(byte)] += u32::from(*follower != byte);
        (*follower, tail) = (byte, tail << 8 | u16::from(byte));
    }
    let log_total = log2(counts.iter().sum::<u32>().max(1).into());
    let cost = |&count: &u32| {
        u64::from(count) * u64::from((log_total - log2(count.into())).unsigned_abs()) + (4 << 16)
    };
    counts.iter().filter(|&&count| count > 0).map(cost).sum::<u64>() >> (16 + 3)
}
