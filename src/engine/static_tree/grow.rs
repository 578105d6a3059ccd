//! Finds the tree under which a stream and the tree itself take the fewest bits.

use super::cost::{BIT, Cost, entropy, log2};
use super::symbol::Symbol;
use super::tree::{Branch, Entry, Node, Shape, Tree, node_limit, spans};
use crate::base::error::CodecError;
use crate::base::simd::flags;
use crate::base::table::Table;

/// Contexts are ranked from up to about this many of the symbols.
const SAMPLE: usize = 1 << 17;
/// Rarer contexts cannot repay a node.
const MIN_BRANCH_USES: usize = 3;
const MIN_LEAF_USES: usize = 12;
/// What the description of a node takes, beside its entries.
const NODE_COST: Cost = 14 * BIT;
/// What an entry takes, beside the surprise of its symbol and the size of its count.
const ENTRY_COST: Cost = 3 * BIT / 2;
/// It is worth a share of a stream's bits to be spared an entry's time and its room in the cache, up
/// to this. That makes prose 0.6% larger, and a fifth quicker to read.
const ENTRY_TIME: Cost = 6 * BIT;
const ENTRY_SHARE: Cost = 1 << 14;

/// The symbols that occur, each with its count.
type Counts = Vec<(u16, u32)>;

/// How often each symbol occurs in each context that might get a node.
pub struct ContextCounts {
    shape: Shape,
    /// An odd number of cache lines, or the common symbols of all rows would vie for a few sets.
    row_len: usize,
    /// A row of counts for each candidate. Row 0 takes all other contexts.
    cells: Table<u32>,
    /// For each first context, its row.
    branch_rows: Vec<u16>,
    /// For each pair of contexts, its own row or else its branch's.
    rows: Vec<u16>,
}

impl ContextCounts {
    /// Replaces each of `contexts` by its row.
    pub fn take<S: Symbol>(
        shape: Shape,
        symbols: &[S],
        contexts: &mut [u16],
    ) -> Result<Self, CodecError> {
        let mut branch_rows = vec![0; shape.first];
        let mut rows = vec![0; shape.contexts()];
        let candidates = candidates(shape, contexts);
        // Branches sort before leaves, which overwrite them.
        for (row, &(is_leaf, context)) in (1..).zip(&candidates) {
            if is_leaf {
                rows[context] = row;
            } else {
                branch_rows[context] = row;
                rows[shape.context(context, 0)..][..shape.second].fill(row);
            }
        }
        let row_len = if shape.symbols < 32 {
            shape.symbols
        } else {
            shape.symbols.next_multiple_of(16) | 16
        };
        let mut table = Table::<u32>::cleared((candidates.len() + 1) * row_len)?;
        let cells = &mut table[..];
        contexts.iter_mut().for_each(|context| *context = rows[usize::from(*context)]);
        for (symbol, &row) in symbols.iter().zip(&*contexts) {
            cells[usize::from(row) * row_len + symbol.index()] += 1;
        }
        Ok(Self { shape, row_len, cells: table, branch_rows, rows })
    }

    fn row(&self, row: u16) -> &[u32] {
        &self.cells[usize::from(row) * self.row_len..][..self.shape.symbols]
    }

    /// Keeps each node that saves more than its description takes, from the leaves up.
    pub fn prune(&self) -> Tree {
        let mut whole = vec![0; self.shape.symbols];
        for row in self.cells.chunks_exact(self.row_len) {
            whole.iter_mut().zip(row).for_each(|(sum, count)| *sum += count);
        }
        let root = Parent::new(&whole, ENTRY_COST + ENTRY_TIME.min(entropy(&whole) / ENTRY_SHARE));
        let branches = (0..self.shape.first).filter_map(|context| self.branch(context, &root));
        Tree { branches: branches.collect(), root: quantize(&occurring(&whole)) }
    }

    /// Puts the spans of `tree` in place of the counts, a row for each node. Also tells, for each
    /// of the old rows, where the row of its node starts.
    pub fn into_spans(mut self, tree: &Tree) -> (Table<u32>, Vec<u32>) {
        // The root's row is the first, and serves each row that no node takes.
        let mut starts = vec![0; self.cells.len() / self.row_len];
        let mut rows = self.cells.chunks_exact_mut(self.row_len).zip((0..).step_by(self.row_len));
        let mut compile = |node: &[Entry]| {
            let (cells, start) = rows.next().expect("each node had a row");
            spans(node)
                .for_each(|(symbol, span)| cells[usize::from(symbol)] = bytemuck::cast(span));
            start
        };
        compile(&tree.root);
        for branch in &tree.branches {
            let rows = &self.rows[self.shape.context(branch.context, 0)..][..self.shape.second];
            if !branch.node.is_empty() {
                let start = compile(&branch.node);
                rows.iter().for_each(|&row| starts[usize::from(row)] = start);
            }
            for (context, leaf) in &branch.leaves {
                starts[usize::from(rows[*context])] = compile(leaf);
            }
        }
        (self.cells, starts)
    }

    fn branch(&self, context: usize, root: &Parent) -> Option<Branch> {
        let own_row = Some(self.branch_rows[context]).filter(|&row| row != 0)?;
        let rows = &self.rows[self.shape.context(context, 0)..][..self.shape.second];
        let mut leaves: Vec<_> = (rows.iter().enumerate())
            .filter(|&(_, &row)| row != own_row)
            .map(|(context, &row)| (context, occurring(self.row(row))))
            .collect();
        let mut own = self.row(own_row).to_vec();
        if !leaves.is_empty() {
            for &(symbol, count) in leaves.iter().flat_map(|(_, counts)| counts) {
                own[usize::from(symbol)] += count;
            }
            let parent = Parent::new(&own, root.entry_cost);
            leaves.retain(|(_, counts)| parent.is_repaid_by(counts));
            for &(symbol, count) in leaves.iter().flat_map(|(_, counts)| counts) {
                own[usize::from(symbol)] -= count;
            }
        }
        let own = occurring(&own);
        (!leaves.is_empty() || root.is_repaid_by(&own)).then(|| Branch {
            context,
            node: quantize(&own),
            leaves: leaves.iter().map(|(context, counts)| (*context, quantize(counts))).collect(),
        })
    }
}

/// The commonest contexts, as many as may have nodes: whether each is a leaf, and its number.
fn candidates(shape: Shape, contexts: &[u16]) -> Vec<(bool, usize)> {
    // An odd step is less likely to keep time with the data.
    let step = (contexts.len() / (32 * shape.contexts()).clamp(SAMPLE / 16, SAMPLE)) | 1;
    let mut uses = vec![0u32; shape.contexts()];
    contexts.iter().step_by(step).for_each(|&context| uses[usize::from(context)] += step as u32);
    let mut ranked = Vec::new();
    for (first, uses) in uses.chunks_exact(shape.second).enumerate() {
        let total: u32 = uses.iter().sum();
        if (total as usize) < MIN_BRANCH_USES || shape.contexts() == 1 {
            continue;
        }
        ranked.push((!total, false, first));
        for (second, &uses) in uses.iter().enumerate() {
            if uses as usize >= MIN_LEAF_USES && uses < total {
                // A leaf tends to save less than a branch of the same use.
                ranked.push((!(uses / 2), true, shape.context(first, second)));
            }
        }
    }
    let room = node_limit(contexts.len() / shape.thrift, shape.symbols) - 1;
    if ranked.len() > room {
        ranked.select_nth_unstable(room);
        ranked.truncate(room);
    }
    let mut chosen: Vec<_> = ranked.iter().map(|&(_, is_leaf, number)| (is_leaf, number)).collect();
    chosen.sort_unstable();
    chosen
}

fn occurring(row: &[u32]) -> Counts {
    let ((chunks, rest), mut counts) = (row.as_chunks(), Vec::with_capacity(row.len().min(64)));
    for (first, chunk) in (0..).step_by(64).zip(chunks) {
        let mut present = flags(chunk, |count| count > 0);
        while present != 0 {
            let at = present.trailing_zeros() as u16;
            counts.push((first + at, chunk[usize::from(at)]));
            present &= present - 1;
        }
    }
    // Each is written, and kept unless it is zero: that takes no branch.
    let (mut len, first) = (counts.len(), (row.len() - rest.len()) as u16);
    counts.resize(len + rest.len(), (0, 0));
    for (symbol, &count) in (first..).zip(rest) {
        counts[len] = (symbol, count);
        len += usize::from(count > 0);
    }
    counts.truncate(len);
    counts
}

fn quantize(counts: &Counts) -> Node {
    counts.iter().map(|&(symbol, count)| Entry::new(symbol, count)).collect()
}

/// The counts that would code a node's symbols if it were pruned.
struct Parent<'a> {
    counts: &'a [u32],
    log_total: Cost,
    entry_cost: Cost,
}

impl<'a> Parent<'a> {
    fn new(counts: &'a [u32], entry_cost: Cost) -> Self {
        Self { counts, log_total: log2(counts.iter().sum()), entry_cost }
    }

    fn is_repaid_by(&self, child: &Counts) -> bool {
        let total: u32 = child.iter().map(|&(_, count)| count).sum();
        let log_share = log2(total) - self.log_total;
        let saving = |&(symbol, count): &(u16, u32)| {
            let log_expected = log2(self.counts[usize::from(symbol)]) + log_share;
            let description = self.entry_cost + (-log_expected).max(0) + log2(count) / 2;
            Cost::from(count) * (log2(count) - log_expected) - description
        };
        // Every node also takes room in the cache, which a tiny gain does not repay.
        child.iter().map(saving).sum::<Cost>() > NODE_COST + Cost::from(total) * (BIT / 512)
    }
}
