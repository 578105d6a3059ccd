//! Remembers a sample of places that is chosen by content, so that a repeat has the same *anchors*
//! as its source. A table of a sixteenth of the data then finds nearly every long repeat.

use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::hash::{hash, table_bits};
use crate::base::simd::accelerated;
use crate::base::table::{Table, prefetch};

/// The bytes from an anchor on that are hashed.
pub const KEY_LEN: usize = 32;
/// In a run of one byte, every place or none would be an anchor.
const MIN_GAP: usize = 8;
/// Places are looked up so many bytes at a time, so that their entries can be fetched together.
pub const BATCH_LEN: usize = 1 << 13;
/// An entry is an address in so many bits, below more of its key's hash. Addresses may wrap, since
/// the bytes are compared in any case.
const ADDRESS_BITS: u32 = 40;
const ADDRESS_MASK: u64 = (1 << ADDRESS_BITS) - 1;

/// An anchor whose key was seen `distance` bytes before it.
#[derive(Clone, Copy)]
pub struct Hit {
    pub at: usize,
    pub distance: u64,
}

pub struct Anchors {
    entries: Table<u64>,
    most_bits: u32,
    /// About one place in so many is an anchor.
    spacing: u8,
    finds_lines: bool,
    /// The bytes that have been entered.
    len: u64,
    /// Blocks are looked up and not entered, since they may copy only from a reference.
    pub is_fixed: bool,
}

impl Anchors {
    /// For repeats within `span` bytes, of which the table takes a sixteenth unless they are few.
    /// One that `finds_lines` has an anchor at each, and so finds a single line that has moved.
    pub fn within(span: u64, finds_lines: bool) -> Result<Self, CodecError> {
        let is_small = span <= if finds_lines { 64 << 20 } else { 16 << 20 };
        let (spacing, finds_lines) = (if is_small { 32 } else { 128 }, finds_lines && is_small);
        let most_bits = (span * if finds_lines { 8 } else { 1 } / u64::from(spacing))
            .clamp(16, (span / 128).max(1 << 22))
            .ilog2();
        Ok(Self {
            entries: Table::zeroed(16)?,
            most_bits,
            spacing,
            finds_lines,
            len: 0,
            is_fixed: false,
        })
    }

    /// Makes room for `len` more bytes. An entry goes to every place that its own becomes.
    pub(super) fn reserve(&mut self, len: usize) -> Result<(), CodecError> {
        self.len += len as u64;
        let wanted = (if self.finds_lines { 8 } else { 2 } * self.len / u64::from(self.spacing))
            .min(1 << self.most_bits);
        let bits = table_bits(wanted as usize, 4, self.most_bits);
        if 1 << bits > self.entries.len() {
            let mut entries = Table::zeroed(1 << bits)?;
            let parts = entries.chunks_mut((1 << bits) / self.entries.len());
            parts.zip(self.entries.iter()).for_each(|(part, &entry)| part.fill(entry));
            self.entries = entries;
        }
        Ok(())
    }

    /// Enters bytes that start at address 0 and need no copies themselves.
    pub fn enter_reference(&mut self, bytes: &[u8], cancel: &Cancel) -> Result<(), CodecError> {
        self.reserve(bytes.len())?;
        let mut hits = Vec::new();
        for start in (0..bytes.len()).step_by(BATCH_LEN) {
            cancel.check()?;
            self.enter(bytes, start, 0, &mut hits);
        }
        Ok(())
    }

    /// Enters the batch from `start` on of a block whose address is `base`, and gives its hits.
    pub(super) fn enter(&mut self, block: &[u8], start: usize, base: u64, hits: &mut Vec<Hit>) {
        let len = block.len().saturating_sub(start + KEY_LEN).min(BATCH_LEN);
        let (mut marks, bits) = ([0; BATCH_LEN], self.entries.len().ilog2());
        mark(&block[start..], &mut marks[..len], self.spacing - 1);
        if self.finds_lines {
            memchr::memchr_iter(b'\n', &block[start..start + len]).for_each(|at| marks[at] = 0);
        }
        hits.clear();
        let mut next = 0;
        for found in memchr::memchr_iter(0, &marks[..len]) {
            if found >= next || (self.finds_lines && block[start + found] == b'\n') {
                let key = key_of(block[start + found..].first_chunk().expect("it ends in time"));
                prefetch(&self.entries, hash(key, bits));
                hits.push(Hit { at: start + found, distance: key });
                next = found + MIN_GAP;
            }
        }
        hits.retain_mut(|Hit { at, distance }| {
            let (key, address) = (*distance, base + *at as u64);
            let new = key & !ADDRESS_MASK | address & ADDRESS_MASK;
            let entry = &mut self.entries[hash(key, bits)];
            // A short line has no anchor but its own, so no other may take that one's place.
            let yields = self.finds_lines && block[*at] != b'\n' && *entry != 0;
            let old = if self.is_fixed || yields { *entry } else { std::mem::replace(entry, new) };
            *distance = new.wrapping_sub(old) & ADDRESS_MASK;
            (old ^ new) >> ADDRESS_BITS == 0 && (1..=address).contains(distance)
        });
    }
}

/// Hashes the few bytes at each place, in a loop that the compiler makes into vectors.
pub(super) fn mark(bytes: &[u8], marks: &mut [u8], mask: u8) {
    let len = marks.len();
    let [a, b, c, d, e] = [0, 1, 2, 4, 7].map(|shift| &bytes[shift.min(bytes.len())..][..len]);
    accelerated(
        #[inline(always)]
        || {
            for at in 0..len {
                let mix = |sum: u8, byte: u8| sum.wrapping_mul(3).wrapping_add(byte);
                let sum = mix(mix(mix(a[at] ^ 0x35, b[at]) ^ c[at], d[at]), e[at]);
                marks[at] = sum & mask;
            }
        },
    );
}

#[inline(always)]
pub(super) fn key_of(bytes: &[u8; KEY_LEN]) -> u64 {
    bytes.as_chunks().0.iter().fold(1, |key: u64, &word| {
        (key.rotate_left(29) ^ u64::from_le_bytes(word)).wrapping_mul(0xD6E8_FEB8_6659_FD93)
    })
}
