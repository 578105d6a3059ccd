//! Codes the binary decisions of one value: finds the slots of its contexts, four decisions at a
//! time.

use bytemuck::Zeroable;

use super::binarization::{Binarization, Bisection, Bits, Decisions, OTHER, STAGES};
use super::mixer::Weights;
use super::slots::{Blend, Held, Slot};
use crate::base::error::CodecError;
use crate::base::table::{Table, prefetch};
use crate::coder::binary::BitCoder;

/// The most contexts of one value, with the root, which is empty.
pub const MAX_CONTEXTS: usize = 16;
/// The most nested contexts below the root.
pub const MAX_DEPTH: usize = 4;

/// The most weights in the mixers of all columns.
pub const MAX_WEIGHTS: usize = 1 << 17;

/// What a decoder must be told of its predictor.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    /// The size of the table of contexts.
    pub slots: usize,
    pub blend: Blend,
}

/// The loops that are compiled: for a tree of so many contexts alone, with one more beside it, or
/// with any number. Fixed numbers unroll, which the default level needs.
#[derive(Clone, Copy)]
enum Kernel {
    Tree1,
    Tree2,
    Tree3,
    Tree4,
    Tree2And1,
    Tree3And1,
    Tree4And1,
    Any1,
    Any2,
    Any3,
    Any4,
    Any5,
}

/// How a value's contexts are joined.
#[derive(Clone, Copy)]
pub struct Shape {
    kernel: Kernel,
    /// The number of contexts, with the root.
    len: usize,
    first_weights: usize,
}

impl Shape {
    /// Of the `len` contexts, `depth` after the root are nested.
    pub fn new(len: usize, depth: usize, first_weights: usize, blend: Blend) -> Self {
        use Kernel::*;
        debug_assert!(depth < len && len <= MAX_CONTEXTS);
        let is_plain =
            len == 1 || (len == depth + 1 && matches!(blend, Blend::Weighted | Blend::Sparing));
        let kernel = match depth {
            0..=3 if is_plain => [Tree1, Tree2, Tree3, Tree4][depth],
            1..=3 if len == depth + 2 => [Tree2And1, Tree3And1, Tree4And1][depth - 1],
            _ => [Any1, Any2, Any3, Any4, Any5][depth],
        };
        Self { kernel, len, first_weights }
    }
}

/// A context's hash, from that of its parent and one more term.
#[inline(always)]
pub fn extend(parent: u64, term: i64) -> u64 {
    let product = u128::from(parent ^ term as u64) * 0x9E37_79B9_7F4A_7C15;
    (product as u64 ^ (product >> 64) as u64).wrapping_add(0x2545_F491_4F6C_DD1D)
}

/// The hashes of one value's contexts, from the root on.
#[derive(Clone, Copy, Default)]
pub struct Contexts([u64; MAX_CONTEXTS]);

impl Contexts {
    #[inline(always)]
    pub fn set_root(&mut self, hash: u64) {
        self.0[0] = hash;
    }

    /// Sets the context at `place` after the root. The place tells it from its siblings.
    #[inline(always)]
    pub fn set(&mut self, place: usize, parent: usize, term: i64) {
        let parent = self.0[parent % MAX_CONTEXTS].wrapping_add((place as u64) << 48);
        self.0[(place + 1) % MAX_CONTEXTS] = extend(parent, term);
    }
}

pub struct Predictor {
    slots: Table<Slot>,
    weights: Table<Weights>,
    blend: Blend,
    shape: Shape,
    /// For each context, its slot.
    held: [u32; MAX_CONTEXTS],
    /// The decisions since the slots were found, after a leading 1; from 16 on, they are used up.
    node: usize,
    /// A hash of the decisions before those.
    way: u64,
}

impl Predictor {
    /// The [`Weights`] that a value with `len` contexts takes.
    pub fn weights_for(len: usize) -> usize {
        if len > 1 { STAGES * (len + 1) } else { 0 }
    }

    pub fn memory(slots: usize, weights: usize) -> usize {
        slots * size_of::<Slot>() + weights * size_of::<Weights>()
    }

    pub fn new(Setup { slots, blend }: Setup, weights: usize) -> Result<Self, CodecError> {
        Ok(Self {
            slots: Table::zeroed(slots.max(2).next_multiple_of(2))?,
            weights: Table::zeroed(if blend.mixes() { weights } else { 0 })?,
            blend,
            shape: Shape::new(1, 0, 0, blend),
            held: [0; _],
            node: 16,
            way: 0,
        })
    }

    /// Starts to fetch the slots for a value's `decisions`. The root's first is at hand.
    #[inline(always)]
    pub fn prefetch(&self, shape: Shape, Contexts(contexts): &Contexts, decisions: Decisions) {
        let (mut way, mut bits) = (extend(0, 16), decisions.bits);
        for nibble in 0..decisions.left.div_ceil(4) {
            for &context in &contexts[usize::from(nibble == 0)..shape.len] {
                prefetch(&self.slots, self.slots.index_of(context ^ way));
            }
            (way, bits) = (extend(way, 16 + (bits >> 60) as i64), bits << 4);
        }
    }

    /// Starts a value.
    #[inline(always)]
    pub fn begin(&mut self, shape: Shape) {
        (self.shape, self.node, self.way) = (shape, 16, 0);
    }

    /// A context takes the one of two neighbouring slots that is its own, or else the less used.
    #[inline(always)]
    fn find_slots(&mut self, last_node: usize, contexts: &[u64]) {
        self.way = extend(self.way, last_node as i64);
        let (way, slots) = (self.way, &mut self.slots);
        for &context in &contexts[1..] {
            prefetch(slots, slots.index_of(context ^ way));
        }
        for (held, &context) in self.held.iter_mut().zip(contexts) {
            let (mut index, check) = (slots.index_of(context ^ way), (context ^ way) as u16 | 1);
            if slots[index].check != check {
                let uses = |index: usize| slots[index].nodes[0].count();
                if slots[index].check != 0
                    && (slots[index ^ 1].check == check || uses(index ^ 1) < uses(index))
                {
                    index ^= 1;
                }
                if slots[index].check != check {
                    slots[index] = Slot { check, ..Slot::zeroed() };
                }
            }
            *held = index as u32;
        }
    }

    /// Codes a symbol below `symbols` by its way through `tree`, and by its bits if it has no leaf.
    #[inline(always)]
    pub fn symbol<C: BitCoder>(
        &mut self,
        coder: &mut C,
        contexts: &Contexts,
        tree: &Bisection,
        symbol: u16,
        symbols: usize,
    ) -> u16 {
        let found = if C::DECODES {
            self.follow(coder, contexts, tree.descent()).symbol()
        } else {
            self.follow(coder, contexts, tree.way(symbol).unwrap_or(tree.escape));
            tree.way(symbol).map_or(OTHER, |_| symbol)
        };
        if found != OTHER {
            return found;
        }
        let count = (symbols - 1).ilog2() + 1;
        (self.bits(coder, contexts, symbol.into(), count) % (1 << count)) as u16
    }

    /// Codes the lowest `count` bits of `number`. A decoder gets them after a leading 1.
    #[inline(always)]
    pub fn bits<C: BitCoder>(
        &mut self,
        coder: &mut C,
        contexts: &Contexts,
        number: u64,
        count: u32,
    ) -> u64 {
        match count {
            0 => 1,
            _ if C::DECODES => self.follow(coder, contexts, Bits::new(count)).found,
            _ => {
                self.follow(coder, contexts, Decisions::default().and(number, count));
                number
            }
        }
    }

    /// Codes the decisions of `binarization`.
    #[inline(always)]
    pub fn follow<R: Binarization>(
        &mut self,
        coder: &mut impl BitCoder,
        contexts: &Contexts,
        binarization: R,
    ) -> R {
        let run = match self.shape.kernel {
            Kernel::Tree1 => Self::run::<1, 1, false, R>,
            Kernel::Tree2 => Self::run::<2, 2, false, R>,
            Kernel::Tree3 => Self::run::<3, 3, false, R>,
            Kernel::Tree4 => Self::run::<4, 4, false, R>,
            Kernel::Tree2And1 => Self::run::<2, 3, true, R>,
            Kernel::Tree3And1 => Self::run::<3, 4, true, R>,
            Kernel::Tree4And1 => Self::run::<4, 5, true, R>,
            Kernel::Any1 => Self::run::<1, MAX_CONTEXTS, true, R>,
            Kernel::Any2 => Self::run::<2, MAX_CONTEXTS, true, R>,
            Kernel::Any3 => Self::run::<3, MAX_CONTEXTS, true, R>,
            Kernel::Any4 => Self::run::<4, MAX_CONTEXTS, true, R>,
            Kernel::Any5 => Self::run::<5, MAX_CONTEXTS, true, R>,
        };
        run(self, coder, contexts, binarization)
    }

    /// The number of contexts, which is `LEN` unless that stands for any.
    #[inline(always)]
    fn len<const LEN: usize>(&self) -> usize {
        if LEN < MAX_CONTEXTS { LEN } else { self.shape.len.min(LEN) }
    }

    /// The same for a tree of `N` contexts, which is all there is unless `BLENDS`.
    #[inline(never)]
    fn run<const N: usize, const LEN: usize, const BLENDS: bool, R: Binarization>(
        &mut self,
        coder: &mut impl BitCoder,
        contexts: &Contexts,
        binarization: R,
    ) -> R {
        // Local copies stay in registers, since no store to a slot can change them.
        let (mut binarization, mut node, len) = (binarization, self.node, self.len::<LEN>());
        loop {
            if node >= 16 {
                self.find_slots(std::mem::replace(&mut node, 1), &contexts.0[..len]);
            }
            let mut held = Held::<LEN>::new(&mut self.slots, &self.held, len);
            while node < 16 {
                let bit = if BLENDS {
                    let set = self.shape.first_weights + binarization.stage() * (len + 1);
                    let weights = self.weights.get_mut(set..=set + len);
                    held.blend::<N>(coder, binarization.wanted(), node, self.blend, weights)
                } else {
                    held.weigh::<N>(coder, binarization.wanted(), node)
                };
                node = 2 * node + usize::from(bit);
                if binarization.take(bit) {
                    self.node = node;
                    return binarization;
                }
            }
        }
    }
}
