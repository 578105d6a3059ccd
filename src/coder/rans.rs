//! rANS (Duda 2013) over bytes whose frequencies do not change: a whole byte in one step.
//!
//! Choose it for a long block that no context predicts, such as base64 of compressed data. A code
//! is the 256 frequencies in LEB128, then the coder's little-endian 32-bit words, which the
//! decoder reads from the last to the first.
//!
//! ```
//! # use ctxtree::coder::rans::{Frequencies, decode, encode};
//! # let cancel = &ctxtree::base::cancel::Cancel::default();
//! let (block, mut code, mut decoded) = (b"0123".repeat(1000), Vec::new(), [0; 4000]);
//! encode(&block, &Frequencies::of(&block), &mut code, cancel).unwrap();
//! decode(&code, &mut decoded, cancel).unwrap();
//! assert!(code.len() < 1300 && block == decoded); // Two bits a byte, and the frequencies.
//! ```

use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::leb128;

pub const PRECISION: u32 = 15;
pub const TOTAL: u32 = 1 << PRECISION;
/// Between steps, the coder's state is from this up to 2^32 times this.
const LEAST_STATE: u64 = 1 << 31;
/// Bytes between two looks at the cancel flag.
const STRETCH: usize = 1 << 16;

/// Appends the code of `block` to `payload`. Each of its bytes must have a frequency.
pub fn encode(
    block: &[u8],
    frequencies: &Frequencies,
    payload: &mut Vec<u8>,
    cancel: &Cancel,
) -> Result<(), CodecError> {
    frequencies.own.iter().for_each(|&frequency| leb128::push(payload, frequency.into()));
    let mut state = LEAST_STATE;
    for (done, stretch) in block.rchunks(STRETCH).enumerate() {
        cancel.reach(done * STRETCH, block.len())?;
        for &byte in stretch.iter().rev() {
            let (below, own) = frequencies.share(byte);
            if state >= own * (LEAST_STATE << (32 - PRECISION)) {
                payload.extend((state as u32).to_le_bytes());
                state >>= 32;
            }
            state = ((state / own) << PRECISION) + below + state % own;
        }
    }
    payload.extend(state.to_le_bytes());
    Ok(())
}

/// Fills `block` from a whole code.
pub fn decode(payload: &[u8], block: &mut [u8], cancel: &Cancel) -> Result<(), CodecError> {
    let (frequencies, code) = Frequencies::read(payload).ok_or(CodecError::Malformed)?;
    let (mut words, state) = code.split_last_chunk().ok_or(CodecError::Malformed)?;
    let mut state = u64::from_le_bytes(*state);
    let (byte_at, len) = (frequencies.bytes_by_slot(), block.len());
    for (done, stretch) in block.chunks_mut(STRETCH).enumerate() {
        cancel.reach(done * STRETCH, len)?;
        for byte in stretch {
            let slot = state % u64::from(TOTAL);
            *byte = byte_at[slot as usize];
            let (below, own) = frequencies.share(*byte);
            // The state cannot grow here, whatever it is.
            state = own * (state >> PRECISION) + (slot - below);
            if state < LEAST_STATE {
                let word;
                (words, word) = words.split_last_chunk().ok_or(CodecError::Malformed)?;
                state = state << 32 | u64::from(u32::from_le_bytes(*word));
            }
        }
    }
    require(state == LEAST_STATE && words.is_empty())
}

/// Each byte owns a range of `TOTAL` slots.
pub struct Frequencies {
    own: [u32; 256],
    below: [u32; 256],
}

impl Frequencies {
    fn new(own: [u32; 256]) -> Self {
        let mut sum = 0;
        let below = own.map(|own| {
            sum += own;
            sum - own
        });
        Self { own, below }
    }

    /// Of bytes that are not empty.
    pub fn of(bytes: &[u8]) -> Self {
        let mut counts = [0u64; 256];
        bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        // Each byte that occurs gets one slot. Rounding the running sum shares out all the rest.
        let spare = u64::from(TOTAL) - counts.iter().filter(|&&count| count > 0).count() as u64;
        let slots = |count: u64| (count * spare / bytes.len() as u64) as u32;
        let mut sum = 0;
        Self::new(counts.map(|count| {
            sum += count;
            u32::from(count > 0) + slots(sum) - slots(sum - count)
        }))
    }

    fn read(mut bytes: &[u8]) -> Option<(Self, &[u8])> {
        let mut own = [0; 256];
        for own in &mut own {
            *own = u16::try_from(leb128::take(&mut bytes)?).ok()?.into();
        }
        (own.iter().sum::<u32>() == TOTAL).then(|| (Self::new(own), bytes))
    }

    /// The byte's first slot, and how many it has.
    #[inline(always)]
    fn share(&self, byte: u8) -> (u64, u64) {
        (self.below[usize::from(byte)].into(), self.own[usize::from(byte)].into())
    }

    /// How many slots each byte owns.
    pub fn slots(&self) -> &[u32; 256] {
        &self.own
    }

    pub fn bytes_by_slot(&self) -> Vec<u8> {
        let slots = |(byte, own)| std::iter::repeat_n(byte, own as usize);
        (0..=255).zip(self.own).flat_map(slots).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{noise, seeded};

    fn decoded(code: &[u8], len: usize) -> Result<Vec<u8>, CodecError> {
        let mut block = vec![0xAA; len];
        decode(code, &mut block, &Cancel::default()).map(|()| block)
    }

    fn round_trip(block: &[u8]) -> Vec<u8> {
        let mut code = Vec::new();
        encode(block, &Frequencies::of(block), &mut code, &Cancel::default()).unwrap();
        assert!(decoded(&code, block.len()).unwrap() == block);
        code
    }

    #[test]
    fn a_code_is_the_entropy_and_the_table() {
        // Shares of 1/2, 1/4, 1/8 and 1/8 have 1.75 bits of entropy.
        let code = round_trip(&b"abacabad".repeat(1000));
        assert!((1750..=1758).contains(&(code.len() - 261)), "{}", code.len());
    }

    #[test]
    fn a_code_that_ends_early_or_late_is_refused() {
        let block = noise(1, 300);
        let code = round_trip(&block);
        let table_len = code.len() - Frequencies::read(&code).unwrap().1.len();
        let one_word_more = [&code[..table_len], &[0; 4], &code[table_len..]].concat();
        let mut other_total = code.clone();
        other_total[0] ^= 1;
        for (code, len) in [(&code, 299), (&code, 301), (&one_word_more, 300), (&other_total, 300)]
        {
            assert_eq!(decoded(code, len), Err(CodecError::Malformed));
        }
    }

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn any_block_comes_back(block in vec(prop_oneof![any::<u8>(), Just(7)], 1..300)) {
            round_trip(&block);
        }
    }
}
