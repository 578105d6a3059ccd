//! Codes random digits, such as base64 or hex of compressed data, by their frequencies alone.
//!
//! No context predicts them, and they are the slowest data to sort. The coder is rANS (Duda 2013),
//! which takes a whole byte in one step. A payload is [`MARK`], the 256 frequencies in LEB128, and
//! the coder's little-endian 32-bit words, which the decoder reads from the last to the first.

use crate::cancel::Cancel;
use crate::leb128;
use crate::model::ModelError;
use crate::model::lexicon::require;
use crate::model::table::Table;

/// No sorted payload starts so: the range coder's first interval ends just below this number.
pub const MARK: [u8; 8] = [0xFF; 8];

/// Shorter blocks are sorted in the cache, and are too short a sample to judge.
const MIN_LEN: usize = if cfg!(fuzzing) { 1000 } else { 1 << 18 };
/// Pieces of a block are judged first, which dismisses most blocks at almost no cost.
const PROBES: usize = 4;
const PROBE_LEN: usize = 1 << 13;
/// One more recurring string is forgiven in this many bytes. That can hide a gain of 1.1%, and
/// sorting loses 1.7% on random digits.
const TOLERANCE: usize = 200;
/// Of a longer block's strings, only about this many are counted, so that the marks stay in cache.
const SAMPLE: usize = 1 << 20;

const PRECISION: u32 = 15;
const TOTAL: u32 = 1 << PRECISION;
/// Between steps, the coder's state is from this up to 2^32 times this.
const LEAST_STATE: u64 = 1 << 31;
/// Bytes between two looks at the cancel flag.
const STRETCH: usize = 1 << 16;

/// The payload, unless sorting might find a pattern in the block.
pub fn encode(block: &[u8], cancel: &Cancel) -> Result<Option<Vec<u8>>, ModelError> {
    if block.len() < MIN_LEN {
        return Ok(None);
    }
    for part in block.chunks(block.len().div_ceil(PROBES)) {
        let probe = &part[..part.len().min(PROBE_LEN)];
        if !is_random(probe, &Frequencies::of(probe), cancel)? {
            return Ok(None);
        }
    }
    let frequencies = Frequencies::of(block);
    if !frequencies.are_even() || !is_random(block, &frequencies, cancel)? {
        return Ok(None);
    }

    let mut payload = MARK.to_vec();
    frequencies.own.iter().for_each(|&frequency| leb128::push(&mut payload, frequency.into()));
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
    Ok(Some(payload))
}

/// Fills `block` from what follows [`MARK`].
pub fn decode(payload: &[u8], block: &mut [u8], cancel: &Cancel) -> Result<(), ModelError> {
    let (frequencies, code) = Frequencies::read(payload).ok_or(ModelError::Malformed)?;
    let (mut words, state) = code.split_last_chunk().ok_or(ModelError::Malformed)?;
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
                (words, word) = words.split_last_chunk().ok_or(ModelError::Malformed)?;
                state = state << 32 | u64::from(u32::from_le_bytes(*word));
            }
        }
    }
    require(state == LEAST_STATE && words.is_empty())
}

/// Whether the block has as many distinct strings as independent draws of its bytes would have.
///
/// Whatever sorting could use makes strings recur: repeats, dependence, and frequencies that drift.
fn is_random(block: &[u8], frequencies: &Frequencies, cancel: &Cancel) -> Result<bool, ModelError> {
    // The test is keenest on the shortest strings that mostly do not recur by chance.
    let seldom_recurs = |&bits: &u32| frequencies.chance_of_match(bits) * block.len() as f64 <= 0.5;
    let Some(bits) = (1..=64).find(seldom_recurs) else { return Ok(false) };

    let (byte_at, mut seed) = (frequencies.bytes_by_slot(), 0u64);
    let draw = |_| {
        seed = seed.wrapping_mul(0xD134_2543_DE82_EF95).wrapping_add(1);
        byte_at[(seed >> (64 - PRECISION)) as usize]
    };
    let expected = distinct_strings(block.len(), draw, bits, cancel)?;
    let found = distinct_strings(block.len(), |at| block[at], bits, cancel)?;
    let sample = block.len().min(SAMPLE);
    let noise = 3 * sample.isqrt();
    Ok(found.abs_diff(expected) <= noise.max(sample / TOLERANCE))
}

/// Counts the values of the newest `bits` bits by their hashes, which misses about a tenth of them
/// in any data. The hash also picks the sample, so a string is in it everywhere or nowhere.
fn distinct_strings(
    len: usize,
    mut byte_at: impl FnMut(usize) -> u8,
    bits: u32,
    cancel: &Cancel,
) -> Result<usize, ModelError> {
    let mut marks = Table::<u64>::zeroed(len.min(SAMPLE).div_ceil(16))?;
    let sampled_hashes = ((SAMPLE as u64) << 24) / len as u64;
    let mut last_bytes = 0u64;
    for start in (0..len).step_by(STRETCH) {
        cancel.check()?;
        for at in start..len.min(start + STRETCH) {
            last_bytes = last_bytes << 8 | u64::from(byte_at(at));
            let string = last_bytes & u64::MAX >> (64 - bits);
            let hash = string.wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let hash = (hash ^ hash >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93);
            let word = marks.index_of(hash);
            marks[word] |= u64::from(hash & 0xFF_FFFF < sampled_hashes) << (hash >> 26 & 63);
        }
    }
    Ok(marks.iter().map(|word| word.count_ones() as usize).sum())
}

/// Each byte owns a range of `TOTAL` slots.
struct Frequencies {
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
    fn of(bytes: &[u8]) -> Self {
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
            let number;
            (number, bytes) = leb128::split(bytes).ok()?;
            *own = u16::try_from(number).ok()?.into();
        }
        (own.iter().sum::<u32>() == TOTAL).then(|| (Self::new(own), bytes))
    }

    /// The byte's first slot, and how many it has.
    #[inline(always)]
    fn share(&self, byte: u8) -> (u64, u64) {
        (self.below[usize::from(byte)].into(), self.own[usize::from(byte)].into())
    }

    /// Whether no byte is much commoner than the others. Runs of such a byte could escape
    /// `is_random`, since its independent draws would recur as often.
    fn are_even(&self) -> bool {
        let most = 1.125 * self.chance_of_match(8) * f64::from(TOTAL);
        self.own.iter().all(|&own| f64::from(own) <= most)
    }

    /// The chance that two strings of independent draws agree in their newest `bits` bits.
    fn chance_of_match(&self, bits: u32) -> f64 {
        let in_low_bits = |bits: u32| {
            let slots = |low| self.own[low..].iter().step_by(1 << bits).sum::<u32>();
            let squares: u32 = (0..1 << bits).map(|low| slots(low).pow(2)).sum();
            f64::from(squares) / f64::from(TOTAL * TOTAL)
        };
        std::iter::repeat_n(in_low_bits(8), bits as usize / 8).product::<f64>()
            * in_low_bits(bits % 8)
    }

    fn bytes_by_slot(&self) -> Vec<u8> {
        let slots = |(byte, own)| std::iter::repeat_n(byte, own as usize);
        (0..=255).zip(self.own).flat_map(slots).collect()
    }
}
