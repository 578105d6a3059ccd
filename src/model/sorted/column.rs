//! Predicts and codes the sorted column.
//!
//! One decision says whether a symbol repeats the last. If not, it is sought down the
//! [`tree`](crate::model::lexicon::tree). Each decision has a counter, and its log-odds are a sum of three terms:
//!
//! - the counter's own, which follows the contexts as they pass;
//! - what the state of the counter's FSM has meant so far in this block (secondary estimation);
//! - one for the pair of this node and the last symbol, or one for all repeats.

use std::hint::select_unpredictable;

use crate::cancel::Cancel;
use crate::coder::binary::BitCoder;
use crate::model::ModelError;
use crate::model::lexicon::odds::{LogOdds, decide};
use crate::model::lexicon::tree::Node;
use crate::model::lexicon::{Symbol, hash, table_bits};
use crate::model::table::{Table, prefetch};

/// Half a megabyte of pairs, so that they stay in the second-level cache.
const MAX_PAIR_BITS: u32 = 17;
// Learning rates, as shifts. One step either way costs 0.1 to 0.4%.
const CONTEXT_RATE: u32 = 3;
const STATE_RATE: u32 = 5;

/// The FSM's state is the last eight outcomes, the newest lowest, above the kind of decision.
type State = u16;
const STATES: usize = 512;
const REPEAT_KIND: State = 1;

static NEXT: [[State; 2]; STATES] = {
    let mut next = [[0; 2]; STATES];
    let mut state = 0;
    while state < STATES {
        let shifted = ((state & !1) << 1 | state & 1) % STATES;
        next[state] = [shifted as State, shifted as State | 2];
        state += 1;
    }
    next
};

/// It carries its node's links, which the decoder then finds in the same cache line.
#[derive(Clone, Copy, Default)]
struct Counter {
    odds: LogOdds,
    state: State,
    split: Symbol,
    children: [u16; 2],
}

#[inline(always)]
fn decide_with(
    coder: &mut impl BitCoder,
    bit: bool,
    counter: &mut Counter,
    by_state: &mut [LogOdds; STATES],
    pair: &mut LogOdds,
) -> bool {
    let state = usize::from(counter.state) % STATES;
    let refined = &mut by_state[state];
    let (bit, surprise) = decide(coder, bit, [counter.odds, *pair, *refined]);
    surprise.teach(&mut counter.odds, CONTEXT_RATE);
    surprise.teach(pair, CONTEXT_RATE);
    surprise.teach(refined, STATE_RATE);
    counter.state = NEXT[state][usize::from(bit)];
    bit
}

/// Writes `column`, or reads it over zeros. The coder moves in and out, so that it can live in
/// registers.
#[inline(never)]
pub fn code<C: BitCoder>(
    mut coder: C,
    tree: &[Node],
    column: &mut [Symbol],
    cancel: &Cancel,
) -> Result<C, ModelError> {
    if tree.is_empty() {
        return Ok(coder);
    }
    let counter =
        |&Node { split, children, prior }| Counter { odds: prior, state: 0, split, children };
    let mut nodes: Vec<_> = tree.iter().map(counter).collect();
    let mut repeats = vec![Counter { state: REPEAT_KIND, ..Counter::default() }; tree.len() + 1];
    let mut any_repeat = 0;
    let mut by_state = [0; STATES];
    let pair_mask = (1 << table_bits(column.len(), 10, MAX_PAIR_BITS)) - 1;
    let mut pairs = Table::zeroed(pair_mask + 1)?;
    let pairs = &mut pairs[..=pair_mask];

    let mut last: Symbol = 0;
    let chunks = column.chunks_mut(1 << 16);
    let chunk_count = chunks.len();
    for (done, chunk) in chunks.enumerate() {
        cancel.reach(done, chunk_count)?;
        for symbol in chunk {
            let wanted = *symbol;
            let row = hash(last.into(), MAX_PAIR_BITS);
            prefetch(pairs, row & pair_mask);
            let repeat = &mut repeats[usize::from(last)];
            if !decide_with(&mut coder, wanted == last, repeat, &mut by_state, &mut any_repeat) {
                let mut at = 0;
                last = loop {
                    let (node, pair) = (&mut nodes[at], &mut pairs[(row + at) & pair_mask]);
                    let Counter { split, children: [lower, upper], .. } = *node;
                    let bit = decide_with(&mut coder, wanted >= split, node, &mut by_state, pair);
                    at = select_unpredictable(bit, upper, lower).into();
                    if at == 0 {
                        break split - 1 + Symbol::from(bit);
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
