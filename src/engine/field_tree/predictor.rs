//! Predicts the binary decisions of one value from its contexts.
//!
//! The first contexts are nested, and joined by context-tree weighting. Each keeps the posterior
//! chance `w` that the true tree stops there. From the deepest to the root,
//! `q = w·own + (1 - w)·deeper`; after a bit `x`, Bayes' rule makes `w` into `w·own(x) / q(x)`.
//! Four decisions share a slot and its `w`, so the tree is one over 16-ary symbols.

use bytemuck::{Pod, Zeroable};

use super::mixer::{LogOdds, Weights, squash, stretch};
use super::node::{Chance, HALF, Node};
use super::route::{Bisection, Bits, OTHER, Route, STAGES};
use crate::base::error::CodecError;
use crate::base::table::{Table, prefetch};
use crate::coder::binary::{BitCoder, Probability};

/// The most contexts of one value, with the root, which is empty.
pub const MAX_CONTEXTS: usize = 16;
/// The most nested contexts below the root.
pub const MAX_DEPTH: usize = 4;

/// The most weights in the mixers of all columns.
pub const MAX_WEIGHTS: usize = 1 << 17;

/// One part in 2 to this power of a stop weight returns to the prior at each step, so that the
/// tree can change its mind.
const SWITCH_SHIFT: u32 = 7;
/// To save time, the mixer does not learn from an error below this.
const IDLE_BELOW: Chance = 256;
/// Nothing learns from an error below this.
const CERTAIN_BELOW: Chance = 8;

/// How the contexts' chances become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blend {
    Weighted,
    /// The mixer corrects the tree.
    Mixed,
    /// These two serve to measure what the tree earns.
    DeepestAlone,
    MixerAlone,
    /// The mixer joins only where there are contexts beside the tree.
    Sparing,
}

impl Blend {
    pub const ALL: [Self; 5] =
        [Self::Weighted, Self::Mixed, Self::DeepestAlone, Self::MixerAlone, Self::Sparing];

    pub fn mixes(self) -> bool {
        matches!(self, Self::Mixed | Self::MixerAlone | Self::Sparing)
    }
}

/// What a decoder must be told of its predictor.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    /// The size of the table of contexts.
    pub slots: usize,
    pub blend: Blend,
}

/// The nodes of four decisions in one context, numbered as in a heap: one cache line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Slot {
    check: u16,
    /// `w - 1/2` in units of 2^-16, so that zeroed memory holds the prior.
    stop: i16,
    nodes: [Node; 15],
}

/// A context's hash, from that of its parent and one more term.
#[inline(always)]
pub fn extend(parent: u64, term: i64) -> u64 {
    let product = u128::from(parent ^ term as u64) * 0x9E37_79B9_7F4A_7C15;
    (product as u64 ^ (product >> 64) as u64).wrapping_add(0x2545_F491_4F6C_DD1D)
}

pub struct Predictor {
    slots: Table<Slot>,
    weights: Table<Weights>,
    blend: Blend,
    contexts: [u64; MAX_CONTEXTS],
    /// How many contexts there are, and how many of them after the root are nested.
    len: usize,
    depth: usize,
    /// For each context, its slot. Each is inside `slots`.
    held: [u32; MAX_CONTEXTS],
    /// The decisions since the slots were found, after a leading 1; from 16 on, they are used up.
    node: usize,
    /// A hash of the decisions before those.
    way: u64,
    /// The first of the value's weights.
    first_weights: usize,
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
            contexts: [0; _],
            len: 1,
            depth: 0,
            held: [0; _],
            node: 16,
            way: 0,
            first_weights: 0,
        })
    }

    #[inline(always)]
    pub fn set_root(&mut self, hash: u64) {
        self.contexts[0] = hash;
    }

    /// Sets the context at `place` after the root. The place tells it from its siblings.
    #[inline(always)]
    pub fn set_context(&mut self, place: usize, parent: usize, term: i64) {
        let parent = self.contexts[parent % MAX_CONTEXTS].wrapping_add((place as u64) << 48);
        self.contexts[(place + 1) % MAX_CONTEXTS] = extend(parent, term);
    }

    /// Starts a value whose first `len` contexts have been set.
    #[inline(always)]
    pub fn begin(&mut self, len: usize, depth: usize, first_weights: usize) {
        debug_assert!(depth < len && len <= MAX_CONTEXTS && depth <= MAX_DEPTH);
        (self.len, self.depth, self.first_weights) = (len, depth, first_weights);
        (self.node, self.way) = (16, 0);
    }

    /// A context takes the one of two neighbouring slots that is its own, or else the less used.
    #[inline(always)]
    fn find_slots(&mut self, len: usize) {
        self.way = extend(self.way, self.node as i64);
        self.node = 1;
        let (way, slots) = (self.way, &mut self.slots);
        for &context in &self.contexts[1..len] {
            prefetch(slots, slots.index_of(context ^ way));
        }
        for (held, &context) in self.held.iter_mut().zip(&self.contexts[..len]) {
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

    #[inline(always)]
    fn slot(&mut self, context: usize) -> &mut Slot {
        // SAFETY: `held` starts as zeros and gets only indices that `find_slots` has checked.
        unsafe { self.slots.get_unchecked_mut(self.held[context % MAX_CONTEXTS] as usize) }
    }

    /// Codes a symbol below `symbols` by its way through `tree`, and by its bits if it has no leaf.
    #[inline(always)]
    pub fn symbol(
        &mut self,
        coder: &mut impl BitCoder,
        tree: &Bisection,
        symbol: u16,
        symbols: usize,
    ) -> u16 {
        match self.follow(coder, tree.descent(symbol)).symbol() {
            OTHER => {
                let bits = (symbols - 1).ilog2() + 1;
                (self.follow(coder, Bits::new(symbol.into(), bits)).found - (1 << bits)) as u16
            }
            found => found,
        }
    }

    /// Codes the decisions of `route`.
    #[inline(always)]
    pub fn follow<R: Route>(&mut self, coder: &mut impl BitCoder, route: R) -> R {
        let is_plain = self.len == 1
            || (self.len == self.depth + 1
                && matches!(self.blend, Blend::Weighted | Blend::Sparing));
        match (is_plain, self.depth, self.len) {
            (true, 0, _) => self.run::<1, 1, false, R>(coder, route),
            (true, 1, _) => self.run::<2, 2, false, R>(coder, route),
            (true, 2, _) => self.run::<3, 3, false, R>(coder, route),
            (true, 3, _) => self.run::<4, 4, false, R>(coder, route),
            // The default level's shapes are compiled apart, which unrolls their loops.
            (_, 1, 3) => self.run::<2, 3, true, R>(coder, route),
            (_, 2, 4) => self.run::<3, 4, true, R>(coder, route),
            (_, 3, 5) => self.run::<4, 5, true, R>(coder, route),
            (_, 0, _) => self.run::<1, MAX_CONTEXTS, true, R>(coder, route),
            (_, 1, _) => self.run::<2, MAX_CONTEXTS, true, R>(coder, route),
            (_, 2, _) => self.run::<3, MAX_CONTEXTS, true, R>(coder, route),
            (_, 3, _) => self.run::<4, MAX_CONTEXTS, true, R>(coder, route),
            _ => self.run::<{ MAX_DEPTH + 1 }, MAX_CONTEXTS, true, R>(coder, route),
        }
    }

    /// The number of contexts, which is `LEN` unless that stands for any.
    #[inline(always)]
    fn len<const LEN: usize>(&self) -> usize {
        if LEN < MAX_CONTEXTS { LEN } else { self.len.min(LEN) }
    }

    /// The same for a tree of `N` contexts, which is all there is unless `BLENDS`.
    #[inline(never)]
    fn run<const N: usize, const LEN: usize, const BLENDS: bool, R: Route>(
        &mut self,
        coder: &mut impl BitCoder,
        mut route: R,
    ) -> R {
        loop {
            if self.node >= 16 {
                self.find_slots(self.len::<LEN>());
            }
            let bit = if BLENDS {
                self.blend::<N, LEN>(coder, route.wanted(), route.stage())
            } else {
                self.weigh::<N>(coder, route.wanted())
            };
            self.node = 2 * self.node + usize::from(bit);
            if route.take(bit) {
                return route;
            }
        }
    }

    /// The current node's place in a slot.
    #[inline(always)]
    fn place(&self) -> usize {
        (self.node - 1).min(14)
    }

    /// The nodes of the tree's `N` contexts, and the weighted chance at each.
    #[inline(always)]
    fn read_tree<const N: usize>(&mut self) -> ([Node; N], [Chance; N]) {
        let (place, mut nodes, mut parent) = (self.place(), [Node::EVEN; N], Node::EVEN);
        for (context, node) in nodes.iter_mut().enumerate() {
            parent = self.slot(context).nodes[place].or_inherit(parent);
            *node = parent;
        }
        let mut weighted = [parent.chance(); N];
        for context in (0..N - 1).rev() {
            let (stop, deeper) =
                (HALF + Chance::from(self.slot(context).stop), weighted[context + 1]);
            weighted[context] = deeper + (((nodes[context].chance() - deeper) * (stop >> 1)) >> 15);
        }
        (nodes, weighted)
    }

    #[inline(always)]
    fn teach_tree<const N: usize>(&mut self, nodes: [Node; N], weighted: [Chance; N], bit: bool) {
        let place = self.place();
        let flip = 0xFFFF * Chance::from(!bit);
        let of_bit = |chance: Chance| (chance ^ flip) as u32 + 1;
        for context in 0..N {
            let slot = self.slot(context);
            slot.nodes[place] = nodes[context].learned(bit);
            if context + 1 < N {
                let stop = (HALF + Chance::from(slot.stop)) as u32;
                let posterior = stop * of_bit(nodes[context].chance()) / of_bit(weighted[context]);
                let lean = posterior.min(0xFFFF) as Chance - HALF;
                slot.stop = (lean - (lean >> SWITCH_SHIFT)) as i16;
            }
        }
    }

    #[inline(always)]
    fn weigh<const N: usize>(&mut self, coder: &mut impl BitCoder, bit: bool) -> bool {
        let (nodes, weighted) = self.read_tree::<N>();
        let bit = coder.code(bit, Probability::new(weighted[0] as u16));
        if weighted[0] ^ (0xFFFF * Chance::from(bit)) >= CERTAIN_BELOW {
            self.teach_tree(nodes, weighted, bit);
        }
        bit
    }

    #[inline(always)]
    fn blend<const N: usize, const LEN: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        bit: bool,
        stage: usize,
    ) -> bool {
        let (nodes, weighted) = self.read_tree::<N>();
        let tree = match self.blend {
            Blend::Weighted | Blend::Mixed | Blend::Sparing => weighted[0],
            Blend::DeepestAlone => nodes[N - 1].chance(),
            Blend::MixerAlone => nodes[0].chance(),
        };
        if !self.blend.mixes() {
            let bit = coder.code(bit, Probability::new(tree as u16));
            self.teach_tree(nodes, weighted, bit);
            return bit;
        }
        let (len, place, tree) = (self.len::<LEN>(), self.place(), stretch(tree));
        let set = self.first_weights + stage * (len + 1);
        let mut inputs = [(Node::EVEN, 0 as LogOdds); LEN];
        for (input, node) in inputs.iter_mut().zip(nodes) {
            input.0 = node;
        }
        // A new node beside the tree starts from the tree's chance, so its input is zero.
        let inherited = Node::with_chance(weighted[0]);
        for (context, input) in inputs[..len].iter_mut().enumerate().skip(N) {
            input.0 = self.slot(context).nodes[place].or_inherit(inherited);
        }
        let (own, weights) = self.weights[set..=set + len].split_first_mut().expect("not empty");
        let mut sum = own.tree_term(tree);
        for ((node, input), weights) in inputs.iter_mut().zip(&*weights) {
            *input = stretch(node.chance()) - tree;
            sum += weights.term(*node, *input);
        }
        let chance = squash(sum);
        let bit = coder.code(bit, Probability::nonzero(chance as u16));
        let error = (Chance::from(bit) << 16) - chance;
        if error.abs() < CERTAIN_BELOW {
            return bit;
        }
        if error.abs() >= IDLE_BELOW {
            let step = own.begin_lesson(tree, error);
            for (&(node, input), weights) in inputs.iter().zip(weights) {
                weights.learn(node, input, step);
            }
        }
        self.teach_tree(nodes, weighted, bit);
        for (context, input) in inputs[..len].iter().enumerate().skip(N) {
            self.slot(context).nodes[place] = input.0.learned(bit);
        }
        bit
    }
}
