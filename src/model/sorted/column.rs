//! Predicts and codes the sorted column.
//!
//! One decision says whether a symbol repeats the last. If not, it is found in a binary search
//! tree that is balanced by frequency, so a symbol takes about as many decisions as it has bits
//! of order-0 entropy, and neighbours in the vocabulary share their first decisions.

use std::collections::VecDeque;
use std::hint::select_unpredictable;
use std::ops::Range;

use bytemuck::Zeroable;

use super::odds::{LogOdds, decide, log2};
use super::side::{Field, Side};
use super::{Symbol, hash, table_bits};
use crate::cancel::Cancel;
use crate::coder::binary::BitCoder;
use crate::model::ModelError;
use crate::model::table::Table;

/// The state of an FSM counter: its last eight outcomes, the newest lowest. What a state
/// predicts is learned from the block (secondary estimation).
type History = u8;

/// Decides whether a symbol is `split` or above.
#[derive(Clone, Copy, Zeroable)]
struct Node {
    /// Starts from the symbols' weights, and follows the contexts as they pass.
    odds: LogOdds,
    /// 0, the number of the root, stands for a leaf.
    children: [u16; 2],
    split: Symbol,
    history: History,
}

pub struct Tree {
    /// One fewer than the symbols.
    nodes: Vec<Node>,
    /// A term for each pair of the last symbol and a node, hashed.
    pairs: Table<LogOdds>,
}

const WEIGHT_BITS: u32 = 5;
/// Half a megabyte of pairs, so that they stay in the second-level cache.
const MAX_PAIR_BITS: u32 = 17;

// Learning rates, as shifts. One step either way costs 0.1 to 0.4%.
const NODE_RATE: u32 = 3;
const PAIR_RATE: u32 = 3;
const RUN_RATE: u32 = 4;
const HISTORY_RATE: u32 = 5;

/// For each symbol, about log2 of how many runs it starts.
pub fn weigh(column: &[Symbol], alphabet: usize) -> Vec<u8> {
    let mut counts = vec![0u32; alphabet];
    for pair in column.windows(2) {
        counts[usize::from(pair[1])] += u32::from(pair[0] != pair[1]);
    }
    counts.into_iter().map(|count| count.max(1).ilog2() as u8).collect()
}

impl Tree {
    /// Codes the symbols' weights, and builds their tree for a column of `len`.
    pub fn code(
        side: &mut Side<'_, impl BitCoder>,
        weights: Vec<u8>,
        len: usize,
    ) -> Result<Self, ModelError> {
        let mut sums = vec![0u64];
        let mut last = 0;
        for &weight in &weights {
            last = side.value(Field::Weight, [0, last.into()], WEIGHT_BITS, weight);
            sums.push(sums[sums.len() - 1] + (1 << last));
        }
        let nodes = grow(&sums);
        Ok(Self { nodes, pairs: Table::zeroed(1 << table_bits(len, 10, MAX_PAIR_BITS))? })
    }

    /// Writes or reads `column`. The coder moves in and out, so that it can live in registers.
    pub fn code_column<C: BitCoder>(
        mut self,
        mut coder: C,
        column: &mut [Symbol],
        cancel: &Cancel,
    ) -> Result<C, ModelError> {
        if self.nodes.is_empty() {
            column.fill(0);
            return Ok(coder);
        }
        let (nodes, pairs) = (&mut *self.nodes, &mut *self.pairs);
        let pair_mask = pairs.len().checked_sub(1).expect("the table is not empty");
        let mut runs = Runs::new(nodes.len() + 1);
        let mut by_history = [0; 256];
        let mut last: Symbol = 0;
        let chunks = column.chunks_mut(1 << 16);
        let chunk_count = chunks.len();
        for (done, chunk) in chunks.enumerate() {
            cancel.reach(done, chunk_count)?;
            for symbol in chunk {
                let wanted = *symbol;
                if !runs.code(&mut coder, wanted == last, last) {
                    let pair_start = hash(last.into(), 32);
                    let mut at = 0u16;
                    last = loop {
                        let node = &mut nodes[usize::from(at)];
                        let children = node.children;
                        let refined = &mut by_history[usize::from(node.history)];
                        let pair = &mut pairs[(pair_start + usize::from(at)) & pair_mask];
                        let (bit, surprise) =
                            decide(&mut coder, wanted >= node.split, [node.odds, *pair, *refined]);
                        surprise.teach(&mut node.odds, NODE_RATE);
                        surprise.teach(pair, PAIR_RATE);
                        surprise.teach(refined, HISTORY_RATE);
                        node.history = node.history << 1 | History::from(bit);
                        match select_unpredictable(bit, children[1], children[0]) {
                            0 => break node.split - 1 + Symbol::from(bit),
                            child => at = child,
                        }
                    };
                }
                if C::DECODES {
                    *symbol = last;
                }
            }
        }
        Ok(coder)
    }
}

/// Builds the tree from the symbols' cumulative weights. Nodes are numbered in clusters of a few
/// levels, so that a path crosses few cache lines, here and in the table of pairs.
fn grow(sums: &[u64]) -> Vec<Node> {
    const CLUSTER: usize = 15;
    let mut nodes: Vec<Node> = Vec::with_capacity(sums.len());
    // Subtrees yet to be built: their symbols, and the parent and side that lead to them.
    let mut waiting = VecDeque::from([(0..sums.len() - 1, None::<(usize, usize)>)]);
    let mut cluster = VecDeque::new();
    while let Some(subtree) = waiting.pop_front() {
        cluster.push_back(subtree);
        let end = nodes.len() + CLUSTER;
        while nodes.len() < end
            && let Some((symbols, parent)) = cluster.pop_front()
        {
            if symbols.len() == 1 {
                continue;
            }
            let (number, Range { start, end }) = (nodes.len(), symbols);
            if let Some((parent, side)) = parent {
                nodes[parent].children[side] = number as u16;
            }
            let split = start + halfway(&sums[start..=end]);
            let odds = log2(sums[end] - sums[split]) - log2(sums[split] - sums[start]);
            nodes.push(Node { odds, split: split as Symbol, ..Zeroable::zeroed() });
            cluster.extend([(start..split, Some((number, 0))), (split..end, Some((number, 1)))]);
        }
        waiting.append(&mut cluster);
    }
    nodes
}

/// The inner one of three or more rising sums that is nearest the middle. Every two such splits
/// at least halve a weight, which is below 2^48, so no path is long, whatever the weights.
fn halfway(sums: &[u64]) -> usize {
    let twice_middle = sums[0] + sums[sums.len() - 1];
    let above = 1 + sums[1..sums.len() - 2].partition_point(|&sum| 2 * sum < twice_middle);
    let miss = |at: usize| twice_middle.abs_diff(2 * sums[at]);
    if above > 1 && miss(above - 1) < miss(above) { above - 1 } else { above }
}

/// Predicts whether a symbol repeats the last.
struct Runs {
    /// Follows how much the present context repeats.
    odds: LogOdds,
    /// For each symbol, whether it repeated the last times that it could have.
    histories: Vec<History>,
    by_history: [LogOdds; 256],
    by_symbol: Vec<LogOdds>,
}

impl Runs {
    fn new(alphabet: usize) -> Self {
        let histories = vec![0; alphabet];
        Self { odds: 0, histories, by_history: [0; _], by_symbol: vec![0; alphabet] }
    }

    #[inline(always)]
    fn code(&mut self, coder: &mut impl BitCoder, repeats: bool, last: Symbol) -> bool {
        let history = &mut self.histories[usize::from(last)];
        let terms = [
            &mut self.odds,
            &mut self.by_history[usize::from(*history)],
            &mut self.by_symbol[usize::from(last)],
        ];
        let (repeats, surprise) = decide(coder, repeats, terms.each_ref().map(|term| **term));
        surprise.teach(terms[0], RUN_RATE);
        surprise.teach(terms[1], HISTORY_RATE);
        surprise.teach(terms[2], PAIR_RATE);
        *history = *history << 1 | History::from(repeats);
        repeats
    }
}
