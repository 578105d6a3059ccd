//! Chooses the symbols' weights so that their [binarization](super::binarization) is short.
//!
//! Time goes by nibbles, and a bisection by frequency leaves much of each symbol's last nibble
//! unused. So the encoder builds a good tree of 16 branches, and sends the weights whose bisection
//! is that tree: powers of two that halve exactly at each node.

use std::ops::Range;

use crate::engine::bisection::WEIGHT_BITS;

const BRANCHES: usize = 16;
/// What a leaf of a second nibble is worth, in nibbles for each symbol of the block, and by how
/// much that falls with each level. Kraft's inequality suggests 1/256 and 16; these were measured.
const SECOND_PRICE: f64 = 1.0 / 680.0;
const PRICE_RATIO: f64 = 13.0;

#[derive(Clone)]
struct Node {
    count: u64,
    /// Empty for a symbol.
    children: Range<usize>,
}

#[derive(Default)]
struct Tree {
    /// Every node that has a parent, with siblings side by side.
    nodes: Vec<Node>,
}

/// The logarithm of each symbol's weight.
pub fn logarithms(counts: &[u32]) -> Vec<u8> {
    let (mut tree, mut depths) = (Tree::default(), Vec::with_capacity(counts.len()));
    let top = tree.grow(counts);
    tree.descend(top, 0, &mut depths);
    let deepest = depths.iter().copied().max().unwrap_or(0);
    depths.into_iter().map(|depth| (deepest - depth).min((1 << WEIGHT_BITS) - 1)).collect()
}

impl Tree {
    /// Joins neighbours level by level from below, and returns those of the first nibble.
    fn grow(&mut self, counts: &[u32]) -> Vec<Node> {
        let symbol = |&count: &u32| Node { count: count.into(), children: 0..0 };
        let mut nodes: Vec<_> = counts.iter().map(symbol).collect();
        let mut price = nodes.iter().map(|node| node.count as f64).sum::<f64>() * SECOND_PRICE;
        while price > 2.0 * PRICE_RATIO {
            price /= PRICE_RATIO;
        }
        while nodes.len() > BRANCHES {
            nodes = self.join(&nodes, price as u64);
            price = price.max(1.0) * PRICE_RATIO;
        }
        nodes
    }

    /// Makes the groups of neighbours that save more in leaves than they cost in nibbles.
    fn join(&mut self, nodes: &[Node], price: u64) -> Vec<Node> {
        // For the nodes from each one on: the least cost, and the size of the first group.
        let mut best = vec![(0, 0); nodes.len() + 1];
        for at in (0..nodes.len()).rev() {
            let (mut count, mut least) = (nodes[at].count, (best[at + 1].0, 1));
            for (len, node) in (2..=BRANCHES).zip(&nodes[at + 1..]) {
                count += node.count;
                least = least.min((count + best[at + len].0, len));
            }
            best[at] = (least.0 + price, least.1);
        }
        let (mut joined, mut at) = (Vec::new(), 0);
        while at < nodes.len() {
            joined.push(self.parent(&nodes[at..at + best[at].1]));
            at += best[at].1;
        }
        joined
    }

    fn parent(&mut self, group: &[Node]) -> Node {
        if let [node] = group {
            return node.clone();
        }
        self.nodes.extend_from_slice(group);
        let children = self.nodes.len() - group.len()..self.nodes.len();
        Node { count: group.iter().map(|node| node.count).sum(), children }
    }

    /// Lists the depth, in decisions, of each symbol below a nibble at `depth`.
    fn descend(&self, mut children: Vec<Node>, depth: u8, depths: &mut Vec<u8>) {
        // A spare leaf takes the first or the last child of another, whichever is the commonest.
        while children.len() < BRANCHES {
            let ends = children.iter().enumerate().filter(|(_, node)| !node.children.is_empty());
            let ends = ends
                .flat_map(|(at, node)| [(at, node.children.start), (at, node.children.end - 1)]);
            let Some((at, end)) = ends.max_by_key(|&(_, end)| self.nodes[end].count) else {
                return share(&children, depth, depths);
            };
            let (moved, node) = (self.nodes[end].clone(), &mut children[at]);
            let is_first = end == node.children.start;
            if is_first {
                node.children.start += 1
            } else {
                node.children.end -= 1
            }
            node.count -= moved.count;
            if node.children.len() == 1 {
                *node = self.nodes[node.children.start].clone();
            }
            children.insert(at + usize::from(!is_first), moved);
        }
        if children.iter().all(|node| node.children.is_empty()) {
            return share(&children, depth, depths);
        }
        for node in children {
            match node.children.is_empty() {
                true => depths.push(depth + 4),
                false => self.descend(self.nodes[node.children].to_vec(), depth + 4, depths),
            }
        }
    }
}

/// Symbols that fit in one nibble do so whatever their weights, which are then their first chances.
/// So they get the depths of Huffman's code.
fn share(symbols: &[Node], depth: u8, depths: &mut Vec<u8>) {
    let first = depths.len();
    depths.resize(first + symbols.len(), depth);
    let mut groups: Vec<(u64, u16)> =
        symbols.iter().zip(0..).map(|(node, at)| (node.count, 1 << at)).collect();
    loop {
        groups.sort_unstable_by(|a, b| b.cmp(a));
        let (Some(a), Some(b)) = (groups.pop(), groups.pop()) else { return };
        (0..symbols.len()).for_each(|at| depths[first + at] += ((a.1 | b.1) >> at & 1) as u8);
        groups.push((a.0 + b.0, a.1 | b.1));
    }
}
