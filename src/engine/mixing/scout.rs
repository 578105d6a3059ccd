//! An encoder knows what comes, and so can fetch a nibble's lines long before it needs them.

use super::config::Plan;
use super::context::Features;
use super::frontend::{Binarize, Frontend};
use super::nibble::{Nibble, Target};
use super::slots::Slots;

/// Symbols are scouted this many at a time.
const BATCH: usize = 256;
/// The most contexts, and the most nibbles of a symbol, that are fetched early.
pub const CONTEXTS: usize = 8;
const NIBBLES: usize = 4;
/// How many nibbles early.
const LEAD: usize = 6;

/// The start of a symbol's path.
#[derive(Clone, Copy)]
struct Way {
    nibbles: [Nibble; NIBBLES],
    len: u16,
}

pub struct Scout {
    /// By symbol.
    ways: Vec<Way>,
    /// The positions that are scouted end here.
    end: usize,
    /// For each of them, the index of its first nibble in `lines`.
    firsts: [u16; BATCH],
    /// For each nibble, where the line of each context lies.
    lines: Box<[[u32; CONTEXTS]; BATCH * NIBBLES]>,
    next: usize,
}

impl Scout {
    pub fn new<T: Copy>(binarization: &impl Binarize<T>) -> Self {
        let way = |symbol| {
            let (mut way, mut nibble) = (Way { nibbles: [0; _], len: 1 }, binarization.first());
            way.nibbles.fill(nibble);
            while usize::from(way.len) < NIBBLES
                && let Target::Nibble(next) =
                    binarization.target(nibble, binarization.leaf(nibble, symbol))
            {
                (way.nibbles[usize::from(way.len)], nibble) = (next, next);
                way.len += 1;
            }
            way
        };
        let ways = binarization.symbols().map(way).collect();
        let lines = vec![[0; CONTEXTS]; BATCH * NIBBLES].try_into().expect("of that length");
        Self { ways, end: 0, firsts: [0; _], lines, next: 0 }
    }

    /// Moves to the symbol at `position`, whose past has these features.
    #[inline(always)]
    pub fn begin_symbol<L: Frontend>(
        &mut self,
        plan: Plan,
        frontend: &mut L,
        (features, slots): (&Features, &Slots),
        block: &[L::Symbol],
        position: usize,
    ) {
        if position + LEAD >= self.end && self.end < block.len() {
            let (mut features, mut count) = (features.clone(), 0);
            self.end = block.len().min(position + BATCH);
            for at in position..self.end {
                let mut homes = [0; CONTEXTS];
                for (index, spec) in plan.config.contexts.iter().enumerate().skip(1) {
                    homes[index] = slots.home(index, features.hash(spec.context)) as u32;
                }
                let way = self.ways[block[at].into() as usize];
                self.firsts[at % BATCH] = count as u16;
                // The next symbol overwrites those that this one lacks.
                for (lines, nibble) in self.lines[count..][..NIBBLES].iter_mut().zip(way.nibbles) {
                    for (line, home) in lines.iter_mut().zip(homes) {
                        *line = home + Slots::LINE_SIZE as u32 * u32::from(nibble);
                    }
                }
                count += usize::from(way.len);
                frontend.advance(&mut features, plan.needs, &block[..=at], block[at]);
            }
        }
        self.next = usize::from(self.firsts[position % BATCH]) + LEAD;
    }

    /// The lines to fetch while one more nibble is coded.
    #[inline(always)]
    pub fn step(&mut self) -> &[u32; CONTEXTS] {
        self.next += 1;
        &self.lines[(self.next - 1) % self.lines.len()]
    }
}
