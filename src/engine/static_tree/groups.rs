//! A stream whose lanes are adjacent symbols, so that a *group* of them is decoded at once.
//!
//! Choose it where a symbol's context lies further back than a group is long, as the row above
//! does in an array. Symbols then come in their own order, a batch at a time. Trees are shallow
//! and spans coarse, so that one look-up finds a symbol. `docs/format/arrays.md` specifies it.

use fearless_simd::prelude::*;
use fearless_simd::{u8x32, u32x8};

use super::grow::ContextCounts;
use super::lanes::{BAND, MAX_BANDS};
use super::tree::{Entry, Shape, Tree, weight};
use crate::base::error::{CodecError, require};
use crate::base::simd::{Kernel, Path};
use crate::base::table::{Table, prefetch};
use crate::coder::interleaved::{Encoder, PRECISION, Span, State, TOTAL, take_eight};

pub const GROUP: usize = BAND * MAX_BANDS;
pub const MAX_CONTEXTS: usize = 64;
const SYMBOLS: usize = 256;
/// The bits of a slot that tell symbols apart, at most.
const FINEST: u32 = 12;

/// A lane costs three bytes, so the bands of a short stream share their states.
fn bands(len: usize) -> usize {
    if len < 1 << 14 { 1 } else { MAX_BANDS }
}

/// The bits of a slot that count. Tables stay in proportion to their stream.
fn fineness(len: usize, contexts: usize) -> u32 {
    (8 * len / contexts).max(1).ilog2().clamp(SYMBOLS.ilog2(), FINEST)
}

/// Each entry's symbol, start and width: one of the 2^`bits` cells, and a share of the others.
fn cells(node: &[Entry], bits: u32) -> impl Iterator<Item = (usize, u32, u32)> {
    let (shared, total) = ((1 << bits) - node.len() as u64, weight(node));
    let (mut passed, mut start) = (0, 0);
    node.iter().zip(1..).map(move |(entry, entries)| {
        passed += entry.weight();
        let end = entries + (passed * shared / total) as u32;
        let width = end - start;
        (entry.symbol.into(), std::mem::replace(&mut start, end), width)
    })
}

/// The states and words of whole groups of `symbols`. Their tree goes to `describe`.
pub(super) fn encode(
    shape: Shape,
    symbols: &[u8],
    contexts: &[u8],
    describe: impl FnOnce(&mut Tree),
) -> Result<Vec<u8>, CodecError> {
    let mut scratch = Table::<u16>::scratch(symbols.len() + BAND)?;
    let rows = &mut scratch[..symbols.len()];
    rows.iter_mut().zip(contexts).for_each(|(row, &context)| *row = context.into());
    let mut tree = ContextCounts::take(shape, symbols, rows)?.prune();
    describe(&mut tree);
    let mut code = Vec::new();
    if tree.root.len() > 1 {
        let bits = fineness(symbols.len(), shape.contexts());
        let mut spans = vec![[Span { start: 0, width: 0 }; SYMBOLS]; MAX_CONTEXTS];
        for (spans, node) in spans.iter_mut().zip(nodes(&tree, shape)) {
            for (symbol, start, width) in cells(node, bits) {
                let [start, width] = [start, width].map(|n| (n << (PRECISION - bits)) as u16);
                spans[symbol] = Span { start, width };
            }
        }
        let (mut encoder, spans) = (Encoder::new(&mut scratch), spans.as_flattened());
        let putting = Putting { encoder: &mut encoder, spans, symbols, contexts };
        let states = Path::chosen().run(putting);
        encoder.finish(states[..bands(symbols.len())].as_flattened(), &mut code);
    }
    Ok(code)
}

/// The node of each context.
fn nodes(tree: &Tree, shape: Shape) -> Vec<&[Entry]> {
    let mut nodes = vec![&tree.root[..]; shape.first];
    for branch in &tree.branches {
        let own = branch.leaves.first().map_or(&branch.node, |(_, leaf)| leaf);
        nodes[branch.context] = if own.is_empty() { &tree.root } else { own };
    }
    nodes
}

struct Putting<'a, 'b> {
    encoder: &'a mut Encoder<'b>,
    spans: &'a [Span],
    symbols: &'a [u8],
    contexts: &'a [u8],
}

impl Kernel for Putting<'_, '_> {
    type Output = [[State; BAND]; MAX_BANDS];

    #[inline(always)]
    fn run<V: Simd>(self, simd: V) -> Self::Output {
        const ROUND: usize = 8 * GROUP;
        let (mut states, last_band) =
            ([[State::START; BAND]; MAX_BANDS], bands(self.symbols.len()) - 1);
        let (table, mut spans) =
            (&self.spans[..SYMBOLS * MAX_CONTEXTS], [Span { start: 0, width: 0 }; ROUND]);
        for (symbols, contexts) in self.symbols.chunks(ROUND).zip(self.contexts.chunks(ROUND)).rev()
        {
            for (span, (&symbol, &context)) in spans.iter_mut().zip(symbols.iter().zip(contexts)) {
                *span = table[usize::from(context) % MAX_CONTEXTS * SYMBOLS + usize::from(symbol)];
            }
            for (band, spans) in spans[..symbols.len()].as_chunks().0.iter().enumerate().rev() {
                self.encoder.put_eight(
                    simd,
                    &mut states[band & last_band & (MAX_BANDS - 1)],
                    spans,
                );
            }
        }
        states
    }
}

/// Decodes a stream group by group.
pub struct Groups<'a> {
    /// For each context and cell: the symbol, the start above it, and the width less 1 above that.
    table: Table<u32>,
    bits: u32,
    last_context: u8,
    /// The symbol of a stream that has no other, and so no words.
    only: Option<u8>,
    states: [[State; BAND]; MAX_BANDS],
    bands: usize,
    words: &'a [u8],
    used: usize,
}

impl<'a> Groups<'a> {
    pub(super) fn new(
        tree: &Tree,
        shape: Shape,
        len: usize,
        mut code: &'a [u8],
    ) -> Result<Self, CodecError> {
        assert!(shape.symbols <= SYMBOLS && shape.first <= MAX_CONTEXTS && shape.second == 1);
        let only = if let [only] = tree.root[..] { Some(only.symbol as u8) } else { None };
        let (bits, bands) = (fineness(len, shape.first), bands(len));
        let nodes =
            if tree.branches.is_empty() { vec![&tree.root[..]] } else { nodes(tree, shape) };
        let mut table = Table::scratch(nodes.len() << bits)?;
        for (row, node) in table.chunks_exact_mut(1 << bits).zip(&nodes) {
            for (symbol, start, width) in cells(node, bits) {
                let entry = symbol as u32 | start << 8 | (width - 1) << (8 + FINEST);
                row[start as usize..][..width as usize].fill(entry);
            }
        }
        let mut states = [[State::START; BAND]; MAX_BANDS];
        for state in states[..bands].as_flattened_mut().iter_mut().filter(|_| only.is_none()) {
            *state = State::read(&mut code)?;
        }
        let last_context = nodes.len() as u8 - 1;
        Ok(Self { table, bits, last_context, only, states, bands, words: code, used: 0 })
    }

    /// Whether the contexts make any difference.
    pub fn has_contexts(&self) -> bool {
        self.last_context > 0
    }

    pub fn finish(&self) -> Result<(), CodecError> {
        require(self.used == self.words.len())?;
        self.states.as_flattened().iter().try_for_each(|state| state.finish())
    }

    /// Decodes whole groups, and puts each symbol in the place of its context.
    #[inline(always)]
    pub fn take<V: Simd>(&mut self, simd: V, symbols: &mut [u8]) {
        if let Some(only) = self.only {
            return symbols.fill(only);
        }
        let Self { ref table, bits, last_context, mut states, bands, words, mut used, .. } = *self;
        let (table, coarse) = (&table[..], u32x8::splat(simd, PRECISION - bits));
        for group in symbols.as_chunks_mut::<GROUP>().0 {
            prefetch(words, used + 8 * GROUP);
            let rows = widened(u8x32::load_array(simd, *group).min(last_context));
            let look_up = inlined(
                #[inline(always)]
                |band: usize, states: [State; BAND]| {
                    let slots = u32x8::load_array(simd, bytemuck::cast(states)) & (TOTAL - 1);
                    let places = (rows[band] << PRECISION | slots) >> coarse;
                    // SAFETY: the table has a row for each context up to the last, of all the cells.
                    let entry = |place| unsafe { *table.get_unchecked(place as usize) };
                    u32x8::load_array(simd, places.to_array().map(entry))
                },
            );
            // A group takes a word for each symbol at most, and one step looks a little further.
            let padded;
            let window: &[u8; WINDOW] = match words.get(used..).and_then(|rest| rest.first_chunk())
            {
                Some(window) => window,
                None => {
                    padded = pad(words, used);
                    &padded
                }
            };
            let mut taken = 0;
            let mut step = inlined(
                #[inline(always)]
                |entries: u32x8<V>, states: &mut [State; BAND]| {
                    let starts = (entries >> 8 & ((1 << FINEST) - 1)) << coarse;
                    let widths = ((entries >> (8 + FINEST)) + 1) << coarse;
                    taken += take_eight(states, (starts, widths), &window[taken % 64..][..32]);
                    entries & 0xFF
                },
            );
            let [a, b, c, d] = &mut states;
            let found = if bands == MAX_BANDS {
                let entries = [look_up(0, *a), look_up(1, *b), look_up(2, *c), look_up(3, *d)];
                [step(entries[0], a), step(entries[1], b), step(entries[2], c), step(entries[3], d)]
            } else {
                let mut found = rows;
                for (band, found) in found.iter_mut().enumerate() {
                    *found = step(look_up(band, *a), a);
                }
                found
            };
            used += taken;
            let [low, high] =
                [found[0].saturating_narrow(found[1]), found[2].saturating_narrow(found[3])];
            *group = low.narrow(high).to_array();
        }
        (self.states, self.used) = (states, used);
    }
}

/// An attribute can stand on a closure only where that is an argument.
#[inline(always)]
fn inlined<F>(closure: F) -> F {
    closure
}

const WINDOW: usize = 3 * GROUP;

#[cold]
fn pad(words: &[u8], used: usize) -> [u8; WINDOW] {
    std::array::from_fn(|at| words.get(used + at).copied().unwrap_or(0))
}

#[inline(always)]
fn widened<V: Simd>(bytes: u8x32<V>) -> [u32x8<V>; MAX_BANDS] {
    let (low, high) = bytes.widen();
    let ((a, b), (c, d)) = (low.widen(), high.widen());
    [a, b, c, d]
}
