//! Bits that no model predicts, packed lowest first.
//!
//! Choose it for the offset of a number within its bin, which an entropy coder would only slow
//! down. It is plain bit packing, and follows no paper.
//!
//! ```
//! # use ctxtree::coder::raw_bits::{BitReader, BitWriter};
//! let mut writer = BitWriter::default();
//! writer.put(0b101, 3);
//! writer.put(0b11, 2);
//! assert_eq!(writer.finish(), [0b11_101]);
//! assert_eq!(BitReader::new(&[0b11_101]).take(3), 0b101);
//! ```

use crate::base::error::{CodecError, require};

/// A truncated binary code, for one of up to 2^27 values that are equally likely.
#[derive(Clone, Copy, Default)]
pub struct Choices {
    bits: u32,
    /// A value whose `bits` lowest are below this has one more.
    longer: u32,
}

impl Choices {
    /// `count` is not zero.
    #[inline(always)]
    pub fn new(count: u32) -> Self {
        Self { bits: count.ilog2(), longer: count - (1 << count.ilog2()) }
    }

    /// The bits of `value`. They depend only on those that every value has.
    #[inline(always)]
    pub fn len(self, value: u32) -> u32 {
        self.bits + u32::from(value & ((1 << self.bits) - 1) < self.longer)
    }
}

#[derive(Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    /// The `held` bits, fewer than 32, that are not yet in `bytes`.
    waiting: u64,
    held: u32,
}

impl BitWriter {
    /// Appends `value`, which fits in `count` bits, at most 32.
    #[inline(always)]
    pub fn put(&mut self, value: u32, count: u32) {
        debug_assert!(u64::from(value) >> count == 0);
        self.waiting |= u64::from(value) << self.held;
        self.held += count;
        let full = self.held & 32;
        // Four bytes are written, and taken back if they were not due: that needs no branch.
        let kept = self.bytes.len() + full as usize / 8;
        self.bytes.extend_from_slice(&(self.waiting as u32).to_le_bytes());
        // SAFETY: `kept` is at most the length, and bytes need no dropping.
        unsafe { self.bytes.set_len(kept) };
        self.waiting >>= full;
        self.held -= full;
    }

    /// The same for each value and its count, with the state in registers.
    #[inline(always)]
    pub fn put_all(&mut self, mut fields: impl ExactSizeIterator<Item = (u32, u32)>) {
        const BATCH: usize = 256;
        let (mut waiting, mut held, mut words) = (self.waiting, self.held, [[0; 4]; BATCH]);
        while fields.len() > 0 {
            let mut len = 0;
            for (value, count) in fields.by_ref().take(BATCH) {
                (waiting, held) = (waiting | u64::from(value) << held, held + count);
                words[len % BATCH] = (waiting as u32).to_le_bytes();
                len += held as usize / 32;
                (waiting, held) = (waiting >> (held & 32), held % 32);
            }
            self.bytes.extend_from_slice(words[..len].as_flattened());
        }
        (self.waiting, self.held) = (waiting, held);
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.extend_from_slice(&self.waiting.to_le_bytes()[..self.held.div_ceil(8) as usize]);
        self.bytes
    }
}

/// Reads zeros past the end, which [`finish`](Self::finish) then reports.
#[derive(Clone, Copy)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    used: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, used: 0 }
    }

    /// The next 57 bits or more.
    #[inline(always)]
    fn peek(&self) -> u64 {
        let at = self.used / 8;
        let word = match self.bytes.get(at..at + 8) {
            Some(bytes) => u64::from_le_bytes(bytes.try_into().expect("eight bytes")),
            None => last_bytes(self.bytes, at),
        };
        word >> (self.used % 8)
    }

    /// The next `count` bits, at most 32.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u32 {
        let value = self.peek() & ((1 << count) - 1);
        self.used += count as usize;
        value as u32
    }

    /// Two values from one read, so that the second need not wait for memory.
    #[inline(always)]
    pub fn take_choices(&mut self, choices: [Choices; 2]) -> [u32; 2] {
        let word = self.peek();
        let first = choices[0].len(word as u32);
        let second = choices[1].len((word >> first) as u32);
        self.used += (first + second) as usize;
        [word as u32 & ((1 << first) - 1), (word >> first) as u32 & ((1 << second) - 1)]
    }

    /// Fails unless the last bit taken was in the last byte.
    pub fn finish(self) -> Result<(), CodecError> {
        require(self.used.div_ceil(8) == self.bytes.len())
    }
}

#[cold]
fn last_bytes(bytes: &[u8], at: usize) -> u64 {
    bytes.iter().skip(at).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn bits_and_choices_come_back(draws: Vec<(u32, u8)>) {
            let fields: Vec<_> = draws.iter().map(|&(value, count)| {
                let count = u32::from(count % 33);
                ((u64::from(value) >> (32 - count)) as u32, count, value >> (5 + count % 27) | 1)
            }).collect();
            let mut writer = BitWriter::default();
            for &(value, count, choices) in &fields {
                writer.put(value, count);
                let both = [value % choices, !value % choices];
                writer.put_all(both.map(|one| (one, Choices::new(choices).len(one))).into_iter());
            }
            let bytes = writer.finish();
            let mut reader = BitReader::new(&bytes);
            for &(value, count, choices) in &fields {
                prop_assert_eq!(reader.take(count), value);
                let both = reader.take_choices([Choices::new(choices); 2]);
                prop_assert_eq!(both, [value % choices, !value % choices]);
            }
            prop_assert_eq!(reader.finish(), Ok(()));
            reader.take(8);
            prop_assert_eq!(reader.finish(), Err(CodecError::Malformed));
        }
    }
}
