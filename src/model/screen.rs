//! Tells quickly that a block is random or already compressed, so that it can be stored.

use super::bytes;
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;

/// Shorter blocks take less time to model than a wrong verdict is worth.
const MIN_LEN: usize = 1 << 10;
/// Bytes are counted in windows of at least this length, so that a compressible part shows.
const WINDOW: usize = 1 << 16;
/// A gain of less than one part in this many is not worth the time.
const WORTHWHILE: usize = 128;

/// Whether bytes are evenly spread, nothing recurs, and the byte model shrinks no sample.
pub fn is_incompressible(block: &[u8], cancel: &Cancel) -> Result<bool, CodecError> {
    if block.len() < MIN_LEN {
        return Ok(false);
    }
    let window = block.len().div_ceil((block.len() / WINDOW).max(1));
    if block.chunks(window).map(redundant_bytes).sum::<usize>() + repeated_bytes(block)
        > block.len() / WORTHWHILE
    {
        return Ok(false);
    }
    // Samples of a signal can be evenly spread and never recur, and still follow one another.
    for part in block.chunks(block.len().div_ceil(1 + block.len() / (4 << 20))) {
        let sample = &part[part.len() / 2..][..(part.len() / 2).min(1 << 14)];
        if bytes::profiles::DEFAULT.encode(sample, cancel)?.len() < sample.len() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// About what an order-0 model would save, from the chance that two bytes are equal.
fn redundant_bytes(window: &[u8]) -> usize {
    let mut counts = [0u64; 256];
    window.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let equal_pairs: u64 = counts.iter().map(|count| count * count.saturating_sub(1)).sum();
    let len = window.len() as u64;
    // A chance of (1 + x) / 256 means a saving of about x / 11 of the length.
    ((256 * equal_pairs / len).saturating_sub(len) / 11).min(len) as usize
}

/// About how many bytes lie in repeats, from a sample of positions chosen by their content.
fn repeated_bytes(block: &[u8]) -> usize {
    const SEEN_BITS: u32 = 13;
    let spacing = (block.len() >> (SEEN_BITS - 1)).next_power_of_two();
    let mut seen = vec![0u64; 1 << SEEN_BITS];
    let mut repeats = 0;
    for bytes in block.windows(8) {
        let word = u64::from_le_bytes(bytes.try_into().expect("eight bytes"));
        let hash = word.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        if (hash >> 32) as usize & (spacing - 1) == 0 {
            repeats += usize::from(
                std::mem::replace(&mut seen[(hash >> (64 - SEEN_BITS)) as usize], hash) == hash,
            );
        }
    }
    repeats * spacing
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, prose};

    fn verdict(block: &[u8]) -> bool {
        is_incompressible(block, &Cancel::default()).unwrap()
    }

    #[test]
    fn noise_is_passed() {
        for len in [4000, 100_000, 1 << 20] {
            assert!(verdict(&noise(1, len)), "{len}");
        }
    }

    #[test]
    fn repeated_noise_is_modelled() {
        assert!(!verdict(&noise(1, 300_000).repeat(2)));
    }

    #[test]
    fn noise_with_some_text_is_modelled() {
        assert!(!verdict(&[prose(2, 50_000), noise(1, 1 << 20)].concat()));
    }

    #[test]
    fn a_random_walk_is_modelled() {
        let steps = noise(1, 200_000).into_iter();
        let walk = steps.scan(0u8, |level, step| {
            *level = level.wrapping_add(step % 32);
            Some(*level)
        });
        assert!(!verdict(&walk.collect::<Vec<_>>()));
    }
}
