//! The hash table that holds each context's nodes.
//!
//! A line of the table is one cache line. An inner context of the tree fills a line with its
//! nodes and their stop weights. Any other context needs half a line, and takes the half that
//! is already its own, or else the less used. Lane 0 of the nodes holds a check of the hash.
//!
//! Each context has a region to itself, and a symbol's nibbles lie on neighbouring lines. Both keep
//! the busy lines on few pages, since a TLB miss costs as much as a cache miss.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};
use fearless_simd::Simd;

use super::config::MAX_CONTEXTS;
use super::counters::STATE_MASK;
use super::nibble::Nibble;
use crate::base::error::CodecError;
use crate::base::simd::{Lanes, Row};
use crate::base::table::{Table, prefetch};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([Row; 2]);

static EMPTY: Line = Line([Row::ZERO; 2]);

/// Places count in bytes from the table's start. Every one held here is inside the table, by
/// construction, so that the hot path need not check.
#[derive(Clone, Copy, Default)]
struct Cursor {
    /// The line for nibble 0 of the current context.
    home: usize,
    check: u16,
    /// The row that was read last, to be written back.
    held: usize,
}

/// The table, and a cursor into it for each context.
pub struct Slots {
    rows: Table<Line>,
    /// The first line and the number of lines; a spare line for each nibble follows each region.
    regions: [(u32, u32); MAX_CONTEXTS],
    cursors: [Cursor; MAX_CONTEXTS],
    nibble: Nibble,
    last_nibble: Nibble,
}

impl Slots {
    pub const LINE_SIZE: usize = size_of::<Line>();

    /// The lines that regions of these sizes take in all.
    pub fn lines(sizes: impl Iterator<Item = usize>, nibbles: usize) -> usize {
        sizes.map(|lines| lines + nibbles).sum::<usize>().max(nibbles)
    }

    pub fn new(
        sizes: impl Iterator<Item = usize> + Clone,
        nibbles: usize,
    ) -> Result<Self, CodecError> {
        let lines = Self::lines(sizes.clone(), nibbles);
        let last_nibble =
            Nibble::try_from(nibbles.wrapping_sub(1)).expect("nibbles are numbered from 0");
        assert!(u32::try_from(Self::LINE_SIZE * lines).is_ok(), "places take 32 bits");
        let (mut regions, mut start) = ([(0, 0); MAX_CONTEXTS], 0);
        for (region, size) in regions.iter_mut().zip(sizes) {
            *region = (start as u32, size as u32);
            start += size + nibbles;
        }
        let rows = Table::zeroed(lines)?;
        Ok(Self { rows, regions, cursors: [Cursor::default(); _], nibble: 0, last_nibble })
    }

    /// Where the context's line for nibble 0 lies. That of each further nibble follows.
    #[inline(always)]
    pub fn home(&self, context: usize, hash: u64) -> usize {
        let (start, size) = self.regions[context];
        Self::LINE_SIZE * (start as usize + (((hash >> 32) * u64::from(size)) >> 32) as usize)
    }

    #[inline(always)]
    pub fn set_hash(&mut self, context: usize, hash: u64) {
        self.cursors[context].home = self.home(context, hash);
        self.cursors[context].check = hash as u16;
    }

    #[inline(always)]
    pub fn aim(&mut self, nibble: Nibble) {
        self.nibble = nibble.min(self.last_nibble);
    }

    /// Starts to bring the context's line into the cache.
    #[inline(always)]
    pub fn fetch(&self, context: usize) {
        self.fetch_at(self.aimed(context).0);
    }

    #[inline(always)]
    pub fn fetch_at(&self, place: usize) {
        prefetch(bytemuck::cast_slice::<_, u8>(&self.rows), place);
    }

    /// The place of the context's line, and the check that marks its nodes.
    #[inline(always)]
    fn aimed(&self, context: usize) -> (usize, u16) {
        let Cursor { home, check, .. } = self.cursors[context];
        (home + Self::LINE_SIZE * usize::from(self.nibble), check ^ self.nibble)
    }

    #[inline(always)]
    fn line(&self, place: usize) -> &Line {
        // SAFETY: `aimed` gives the start of a line inside a region or the spare lines after it.
        unsafe { &*self.rows.as_ptr().byte_add(place) }
    }

    /// The nodes and stop weights of an inner context, and whether they were found or are fresh.
    #[inline(always)]
    pub fn read_line<S: Simd>(&mut self, simd: S, context: usize) -> (Lanes<S>, Lanes<S>, bool) {
        let (place, check) = self.aimed(context);
        self.cursors[context].held = place;
        let line = self.line(place);
        let found = line.0[0].0[0] as u16 == check;
        let [nodes, weights] = &select_unpredictable(found, line, &EMPTY).0;
        (Lanes::load(simd, nodes) | Lanes::first(simd, check), Lanes::load(simd, weights), found)
    }

    /// The nodes of any other context, and whether they were found or are fresh.
    #[inline(always)]
    pub fn read_half<S: Simd>(&mut self, simd: S, context: usize) -> (Lanes<S>, bool) {
        let (place, check) = self.aimed(context);
        // Below zero if the half is ours, else the state of its root.
        let claim = |half: &Row| {
            select_unpredictable(half.0[0] as u16 == check, -1, i32::from(half.0[1] & STATE_MASK))
        };
        let halves = &self.line(place).0;
        let (first, second) = (claim(&halves[0]), claim(&halves[1]));
        let held = select_unpredictable(second < first, place + size_of::<Row>(), place);
        let found = first | second < 0;
        let nodes = Lanes::load(simd, select_unpredictable(found, self.row(held), &EMPTY.0[0]));
        self.cursors[context].held = held;
        (nodes | Lanes::first(simd, check), found)
    }

    #[inline(always)]
    pub fn write_nodes<S: Simd>(&mut self, context: usize, nodes: Lanes<S>) {
        *self.row(self.cursors[context].held) = nodes.row();
    }

    #[inline(always)]
    pub fn write_weights<S: Simd>(&mut self, context: usize, weights: Lanes<S>) {
        *self.row(self.cursors[context].held | size_of::<Row>()) = weights.row();
    }

    #[inline(always)]
    fn row(&mut self, place: usize) -> &mut Row {
        // SAFETY: `place` starts one of the two rows in a line that `aimed` gave, or in line 0.
        unsafe { &mut *self.rows.as_mut_ptr().byte_add(place).cast() }
    }
}
