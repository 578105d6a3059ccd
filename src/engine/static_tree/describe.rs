//! Writes a tree in the notes, and reads it back.
//!
//! A node is told against its parent. The parent's symbols are lined up from the commonest, and
//! the node gives the gaps between those that it has, and their grades. Both are coded under the
//! count that the parent leads one to expect.

#[cfg(not(feature = "plain-messages"))]
use super::notes::{NoteReader, NoteWriter};
use super::notes::{TOPICS, Topic};
#[cfg(feature = "plain-messages")]
use super::plain::{NoteReader, NoteWriter};
use super::tree::{Branch, Entry, Node, Shape, Tree, node_limit, weight};
use crate::base::error::{CodecError, require};
use crate::base::simd::accelerated;

/// Topics below this are the model's.
pub const MODEL_TOPICS: usize = 32;
const BRANCHES: Topic = MODEL_TOPICS;
const BRANCH_GAP: Topic = BRANCHES + 1;
const TWIGS: Topic = BRANCHES + 2;
const TWIG_GAP: Topic = BRANCHES + 3;
/// Each depth has a topic for the entries, one for the size, and one for each expectation of a
/// gap and of a grade.
const FIRST_DEPTH: Topic = BRANCHES + 4;
const EXPECTATIONS: usize = 32;
const DEPTH_TOPICS: usize = 2 + 2 * EXPECTATIONS;
const _: () = assert!(FIRST_DEPTH + 3 * DEPTH_TOPICS <= TOPICS);

/// The rarity of a symbol that the parent lacks.
const ABSENT: u8 = 64;
/// Grades of longer streams than a model writes would pass this.
const MAX_GRADE: usize = 1 << 13;

/// Twice the logarithm, rounded down: below [`ABSENT`] for any weight that is allowed.
fn magnitude(weight: u64) -> u8 {
    weight.saturating_mul(weight).max(1).ilog2() as u8
}

/// The symbols that the children of a node can have, each with its rarity, commonest first.
struct Lineup {
    depth: usize,
    symbols: Vec<(u16, u8)>,
}

impl Lineup {
    fn of_alphabet(shape: Shape) -> Self {
        Self { depth: 0, symbols: (0..shape.symbols as u16).map(|symbol| (symbol, 0)).collect() }
    }

    /// The lineup for the children of `node`, which was told against `self`.
    fn below(&self, node: &[Entry], shape: Shape) -> Self {
        let mut rarities = vec![ABSENT; shape.symbols];
        let whole = magnitude(weight(node));
        for entry in node {
            rarities[usize::from(entry.symbol)] = whole - magnitude(entry.weight());
        }
        let mut symbols: Vec<_> = (self.symbols.iter())
            .map(|&(symbol, _)| (symbol, rarities[usize::from(symbol)]))
            // What the root lacks occurs nowhere.
            .filter(|&(_, rarity)| rarity != ABSENT || self.depth > 0)
            .collect();
        symbols.sort_by_key(|&(_, rarity)| rarity);
        Self { depth: self.depth + 1, symbols }
    }

    fn topics(&self) -> [Topic; 4] {
        [0, 1, 2, 2 + EXPECTATIONS].map(|topic| FIRST_DEPTH + self.depth * DEPTH_TOPICS + topic)
    }

    /// How often a node of magnitude `size` should have the symbol at `place`, on a scale of
    /// half bits up to 16 times, and of whole bits above.
    #[inline(always)]
    fn expectation(&self, size: usize, place: usize) -> usize {
        let halves = (size + 14).saturating_sub(usize::from(self.symbols[place].1));
        halves.min(11 + halves / 2).min(EXPECTATIONS - 1)
    }

    /// Writes the nodes, and leaves the entries of each in the order in which they were told.
    fn writer(&self, shape: Shape) -> impl FnMut(&mut NoteWriter, &mut Node) {
        let mut places = vec![0; shape.symbols];
        for (place, &(symbol, _)) in self.symbols.iter().enumerate() {
            places[usize::from(symbol)] = place;
        }
        let mut grades = vec![0; self.symbols.len()];
        let mut present = vec![0u64; self.symbols.len().div_ceil(64)];
        let [entries, sizes, gaps, graded] = self.topics();
        move |notes, node| {
            notes.put(entries, node.len());
            let size = usize::from(magnitude(weight(node)));
            notes.put(sizes, size);
            for entry in node.drain(..) {
                let place = places[usize::from(entry.symbol)];
                grades[place] = entry.grade;
                present[place / 64] |= 1 << (place % 64);
            }
            let mut next = 0;
            accelerated(
                #[inline(always)]
                || {
                    for (word, bits) in present.iter_mut().enumerate() {
                        while *bits != 0 {
                            let place = 64 * word + bits.trailing_zeros() as usize;
                            *bits &= *bits - 1;
                            notes.put(gaps + self.expectation(size, next), place - next);
                            notes.put(graded + self.expectation(size, place), grades[place].into());
                            node.push(Entry {
                                symbol: self.symbols[place].0,
                                grade: grades[place],
                            });
                            next = place + 1;
                        }
                    }
                },
            );
        }
    }

    /// Reads a node, and takes its weight out of `allowance`.
    fn read(&self, notes: &mut NoteReader, allowance: &mut u64) -> Result<Node, CodecError> {
        let node = accelerated(
            #[inline(always)]
            || self.read_entries(notes),
        )?;
        *allowance = allowance.checked_sub(weight(&node)).ok_or(CodecError::Malformed)?;
        Ok(node)
    }

    #[inline(always)]
    fn read_entries(&self, notes: &mut NoteReader) -> Result<Node, CodecError> {
        let [entries, sizes, gaps, graded] = self.topics();
        let len = notes.take(entries, self.symbols.len() + 1)?;
        let size = notes.take(sizes, ABSENT.into())?;
        let mut node = Vec::with_capacity(len);
        let mut next = 0;
        for _ in 0..len {
            require(next < self.symbols.len())?;
            let room = self.symbols.len() - next;
            let place = next + notes.take(gaps + self.expectation(size, next), room)?;
            let grade = notes.take(graded + self.expectation(size, place), MAX_GRADE)?;
            node.push(Entry { symbol: self.symbols[place].0, grade: grade as u16 });
            next = place + 1;
        }
        Ok(node)
    }
}

/// Writes `tree`, and orders its entries as the reader will have them.
pub fn write(notes: &mut NoteWriter, tree: &mut Tree, shape: Shape) {
    let alphabet = Lineup::of_alphabet(shape);
    alphabet.writer(shape)(notes, &mut tree.root);
    notes.put(BRANCHES, tree.branches.len());
    if tree.branches.is_empty() {
        return;
    }
    let root = alphabet.below(&tree.root, shape);
    let mut write_branch = root.writer(shape);
    let mut next_branch = 0;
    for branch in &mut tree.branches {
        notes.put(BRANCH_GAP, branch.context - next_branch);
        next_branch = branch.context + 1;
        write_branch(notes, &mut branch.node);
        notes.put(TWIGS, branch.twigs.len());
        if branch.twigs.is_empty() {
            continue;
        }
        let parent = root.below(&branch.node, shape);
        let mut write_twig = parent.writer(shape);
        let mut next_twig = 0;
        for (context, twig) in &mut branch.twigs {
            notes.put(TWIG_GAP, *context - next_twig);
            next_twig = *context + 1;
            write_twig(notes, twig);
        }
    }
}

/// Reads the tree of a stream of `len` symbols.
pub fn read(notes: &mut NoteReader, shape: Shape, len: usize) -> Result<Tree, CodecError> {
    // A symbol is counted in the root and in one more node, and a weight is under twice its count.
    let mut allowance = 4 * len as u64;
    let alphabet = Lineup::of_alphabet(shape);
    let root = alphabet.read(notes, &mut allowance)?;
    require(!root.is_empty())?;
    let mut room = node_limit(len, root.len());
    let branches = notes.take(BRANCHES, room)?;
    room -= branches;
    let mut tree = Tree { root, branches: Vec::with_capacity(branches) };
    if branches == 0 {
        return Ok(tree);
    }
    let root = alphabet.below(&tree.root, shape);
    let mut next_branch = 0;
    for _ in 0..branches {
        let context = next_branch + notes.take(BRANCH_GAP, shape.first - next_branch)?;
        next_branch = context + 1;
        let node = root.read(notes, &mut allowance)?;
        let count = notes.take(TWIGS, room)?;
        room -= count;
        let mut twigs = Vec::with_capacity(count);
        if count > 0 {
            let parent = root.below(&node, shape);
            let mut next_twig = 0;
            for _ in 0..count {
                let context = next_twig + notes.take(TWIG_GAP, shape.second - next_twig)?;
                next_twig = context + 1;
                let twig = parent.read(notes, &mut allowance)?;
                require(!twig.is_empty())?;
                twigs.push((context, twig));
            }
        }
        tree.branches.push(Branch { context, node, twigs });
    }
    Ok(tree)
}
