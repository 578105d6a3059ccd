//! Finds arrays in which runs of elements come again, as phrases do among token ids.

use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::engine::static_tree::Writer;
use crate::engine::static_tree::cost::{BIT, Cost};
use crate::model::quick::text;

/// A run that takes this many bits as numbers is cheaper to repeat, and seldom recurs by chance.
const RUN_BITS: i64 = 40;
/// About so many runs are looked at.
const ANCHOR_BITS: u32 = 12;
const FACTOR: u64 = 0x9E37_79B9_7F4A_7C15;

/// About what percentage of the runs of records came before, if a record takes `rate` as numbers.
pub fn percentage(bytes: &[u8], stride: usize, rate: Cost) -> usize {
    let records = (RUN_BITS * BIT / rate.max(1)).clamp(3, 64) as usize;
    let (len, mut seen) = ((records * stride).max(8), vec![0u32; 4 << ANCHOR_BITS]);
    let rarity = (bytes.len() / stride).max(1).ilog2().saturating_sub(ANCHOR_BITS);
    let word = |bytes: &[u8]| bytemuck::pod_read_unaligned::<u64>(&bytes[..8]);
    let (mut anchors, mut hits, mut at) = (0, 0, 0);
    // Runs are picked by their content, so that both of two equal ones are.
    while at + len + stride <= bytes.len() {
        if word(&bytes[at..]).wrapping_add(1).wrapping_mul(FACTOR) <= u64::MAX >> rarity {
            let run = &bytes[at..at + len];
            if run != &bytes[at + stride..][..len] {
                let words = run.chunks_exact(8).chain([&run[len - 8..]]).map(word);
                let hash = words
                    .fold(0, |hash: u64, word| (hash.rotate_left(29) ^ word).wrapping_mul(FACTOR));
                let (slot, check) = (hash >> (62 - ANCHOR_BITS), (hash >> 16) as u32 | 1);
                hits += usize::from(std::mem::replace(&mut seen[slot as usize], check) == check);
                anchors += 1;
            }
        }
        at += stride;
    }
    100 * hits / anchors.max(1)
}

pub fn as_bytes(bytes: &[u8], cancel: &Cancel) -> Result<Vec<u8>, CodecError> {
    let (mut writer, mut message) = (Writer::new(cancel)?, Vec::new());
    text::write_as(&mut writer, bytes, None)?;
    writer.finish(&mut message).map(|()| message)
}
