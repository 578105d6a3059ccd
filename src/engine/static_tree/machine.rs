//! A tree as a finite-state machine: a look-up for the node, and one for the symbol.

use fearless_simd::prelude::*;
use fearless_simd::{i32x4, i32x8};

use super::lanes::BAND;
use super::tree::{Entry, Shape, Tree, spans, weight};
use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::coder::interleaved::{PRECISION, TOTAL};

/// A tree, laid out for decoding.
pub struct Machine {
    /// For each context, where its node's buckets start, times 32, plus the number of low bits of
    /// a slot that do not count toward its bucket.
    nodes: Vec<u32>,
    /// Each node's entries, an entry to end them, and its buckets, two to a cell. An entry is the
    /// start of its span and, in the low bits, its symbol. A bucket stands for a run of slots, and
    /// tells how many cells before the buckets the entry of its first slot lies.
    cells: Table<u32>,
}

/// Where the start lies in an entry.
pub const START: u32 = 12;
/// The entries that one step of a search compares.
const SEARCHED: usize = 8;
const MAX_BUCKETS: usize = 1 << 13;
/// Buckets are filled this many at a time.
const FILLED: usize = 16;

/// The buckets for each entry of a tree. The more, the more often a bucket names the very entry,
/// but they take time to fill, and must stay in the cache.
fn fineness(tree: &Tree, len: usize) -> usize {
    (len.min(1 << 16) / tree.nodes().map(Vec::len).sum::<usize>()).clamp(4, 128)
}

fn bucket_count(node: &[Entry], fineness: usize) -> usize {
    let uses = weight(node) as usize / node.len();
    let wanted = if uses > 16 { fineness * node.len() } else { fineness * node.len() / 4 };
    wanted.next_power_of_two().clamp(2, MAX_BUCKETS)
}

impl Machine {
    /// For a stream of `len` symbols.
    pub fn new(tree: &Tree, shape: Shape, len: usize) -> Result<Self, CodecError> {
        let fineness = fineness(tree, len);
        let nodes = tree.nodes().filter(|node| !node.is_empty());
        let size: usize = nodes.map(|node| node.len() + 1 + bucket_count(node, fineness) / 2).sum();
        let mut cells = Table::scratch(size + SEARCHED.max(FILLED))?;
        let mut used = 0;
        let nodes = tree.flatten(shape, |node| {
            let (entries, rest) = cells[used..].split_at_mut(node.len() + 1);
            let (count, buckets) = (bucket_count(node, fineness), bytemuck::cast_slice_mut(rest));
            let shift = PRECISION - count.ilog2();
            let bucket_from = |slot: u16| (usize::from(slot) + (1 << shift) - 1) >> shift;
            // Each entry fills the buckets that start in it, and some more, which the next mends.
            for (at, (symbol, span)) in spans(node).enumerate() {
                entries[at] = u32::from(span.start) << START | u32::from(symbol);
                let (mut bucket, end) =
                    (bucket_from(span.start), bucket_from(span.start + span.width));
                loop {
                    buckets[bucket..][..FILLED]
                        .copy_from_slice(&[(entries.len() - at) as u16; FILLED]);
                    bucket += FILLED;
                    if bucket >= end {
                        break;
                    }
                }
            }
            entries[node.len()] = TOTAL << START;
            let start = used + entries.len();
            used = start + count / 2;
            (start as u32) << 5 | shift
        });
        Ok(Self { nodes, cells })
    }

    #[inline(always)]
    pub fn tables(&self) -> Tables<'_> {
        Tables { nodes: &self.nodes, cells: &self.cells }
    }
}

/// Those of a [`Machine`], to be kept in registers.
#[derive(Clone, Copy)]
pub struct Tables<'a> {
    nodes: &'a [u32],
    cells: &'a [u32],
}

impl Tables<'_> {
    /// The place of an entry of the context's node that starts at or before `slot`.
    ///
    /// # Safety
    /// `slot` is below [`TOTAL`].
    #[inline(always)]
    pub unsafe fn bucket(self, context: usize, slot: u32) -> u32 {
        let (node, halves) = (self.nodes[context], bytemuck::cast_slice::<_, u16>(self.cells));
        let at = 2 * (node >> 5) as usize + slot.wrapping_shr(node) as usize;
        // SAFETY: the node has a bucket for every slot.
        (node >> 5) - u32::from(unsafe { *halves.get_unchecked(at) })
    }

    /// The entry whose span holds `slot`, and the entry after it.
    ///
    /// # Safety
    /// `place` is what [`bucket`](Self::bucket) gave for `slot`.
    #[inline(always)]
    pub unsafe fn entry<V: Simd>(self, simd: V, place: u32, slot: u32) -> [u32; 2] {
        // SAFETY: an entry follows every entry of a symbol.
        let pair: [u32; 2] = unsafe { self.cells_at(place as usize) };
        // SAFETY: as for this function.
        if slot < pair[1] >> START { pair } else { unsafe { self.search(simd, place, slot) } }
    }

    /// [`Self::entry`] for a band. Three entries are tried without a branch, and few slots lie past them.
    ///
    /// # Safety
    /// As for each by itself.
    #[inline(always)]
    pub unsafe fn entries<V: Simd>(
        self,
        simd: V,
        places: &[u32; BAND],
        slots: &[u32; BAND],
    ) -> [i32x8<V>; 2] {
        // SAFETY: spare cells follow the last node.
        let (low, high) =
            unsafe { (self.fours(simd, &places[..4]), self.fours(simd, &places[4..])) };
        let (first, second) = (low[0].combine(high[0]), low[1].combine(high[1]));
        let (third, fourth) = (low[2].combine(high[2]), low[3].combine(high[3]));
        let highest = i32x8::load_array(simd, bytemuck::cast(*slots)) << START | ((1 << START) - 1);
        let is_first = second.simd_gt(highest);
        let is_early = is_first | third.simd_gt(highest);
        let found = [
            is_first.select(first, is_early.select(second, third)),
            is_first.select(second, is_early.select(third, fourth)),
        ];
        let mut misses = !(is_early | fourth.simd_gt(highest)).to_bitmask() as u8;
        let ([mut entries, mut next], lanes) =
            (found, i32x8::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7]));
        while misses != 0 {
            let lane = misses.trailing_zeros() as usize;
            // SAFETY: as for this function.
            let pair = unsafe { self.search(simd, places[lane], slots[lane]) };
            let is_lane = lanes.simd_eq(lane as i32);
            entries = is_lane.select(i32x8::splat(simd, pair[0] as i32), entries);
            next = is_lane.select(i32x8::splat(simd, pair[1] as i32), next);
            misses &= misses - 1;
        }
        [entries, next]
    }

    /// The cell at each of four places, then the next cell of each, and so on.
    ///
    /// # Safety
    /// Four cells lie at each place.
    #[inline(always)]
    unsafe fn fours<V: Simd>(self, simd: V, places: &[u32]) -> [i32x4<V>; 4] {
        let mut cells = [[0; 4]; 4];
        for (cells, &place) in cells.iter_mut().zip(places) {
            // SAFETY: as for this function.
            *cells = unsafe { self.cells_at(place as usize) };
        }
        i32x4::load_four_interleaved(simd, bytemuck::cast_slice(&cells))
    }

    /// # Safety
    /// As for [`Self::entry`].
    #[inline(always)]
    unsafe fn search<V: Simd>(self, simd: V, place: u32, slot: u32) -> [u32; 2] {
        let (mut place, highest) = (place as usize, ((slot + 1) << START) as i32 - 1);
        loop {
            // SAFETY: the search stops at the node's last entry at the latest, since the one that
            // ends them starts past every slot. `SEARCHED` spare cells follow the last node.
            let following: [u32; SEARCHED] = unsafe { self.cells_at(place + 1) };
            let following = i32x8::load_array(simd, bytemuck::cast(following));
            let past = following.simd_gt(highest).to_bitmask() as u8;
            if past != 0 {
                // SAFETY: both are among those that were just read, or the one before.
                return unsafe { self.cells_at(place + past.trailing_zeros() as usize) };
            }
            place += SEARCHED;
        }
    }

    /// # Safety
    /// So many cells lie at `place`.
    #[inline(always)]
    unsafe fn cells_at<const N: usize>(self, place: usize) -> [u32; N] {
        debug_assert!(place + N <= self.cells.len());
        // SAFETY: as for this function.
        unsafe { self.cells.as_ptr().add(place).cast::<[u32; N]>().read() }
    }
}
