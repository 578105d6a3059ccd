//! Turns any counter into a finite-state machine.
//!
//! A counter with few enough states is enumerated, and the machine is exact. Any other runs over
//! a bounded sample of bit sequences (`sample`), each state that it reaches is described by its
//! forecast of the next four bits (`forecast`), like forecasts are grouped (`partition`), and a
//! machine is built on the groups (`design`). `rewire` then tries its transitions one by one.

mod design;
mod forecast;
mod partition;
mod rewire;
mod sample;

use std::collections::HashMap;

pub use rewire::rewire;
pub use sample::built_in_bits;

use self::forecast::Explored;
use self::sample::Sample;
use super::bits::Bits;
use super::fsm::{Fsm, State};
use super::rule::{Counter, Word};
use crate::base::cancel::{Cancel, Cancelled};

/// Without data, machines up to this size are made for sparse contexts, where most bits come
/// early and the first counts must stay apart.
const MOST_SPARSE: usize = 64;

/// Larger machines are so near their counter that rewiring does not repay its time.
const MOST_REWIRED: usize = 512;

/// A machine of at most `states` states that predicts like `counter` with its tables frozen,
/// most closely on sequences like `data`. States are numbered breadth first from the start.
pub fn quantize(
    counter: &dyn Counter,
    states: usize,
    data: Option<Bits<'_>>,
    cancel: &Cancel,
) -> Result<Fsm, Cancelled> {
    if let Some(exact) = enumerate(counter, states) {
        return Ok(exact);
    }
    let sample = match data {
        Some(bits) => Sample::draw(bits, 0, cancel)?.with_built_in(),
        None if states <= MOST_SPARSE => Sample::built_in().favouring_short(),
        None => Sample::built_in(),
    };
    let explored = Explored::new(counter, &sample, cancel)?;
    let mut machine = design::design(&explored, states, cancel)?;
    if states <= MOST_REWIRED {
        machine = rewire::imitate(&machine, &explored, cancel)?;
    }
    Ok(enumerate(&machine, states).expect("renumbering adds no states"))
}

/// The states that `counter` can reach, unless there are more than `limit`.
fn enumerate(counter: &dyn Counter, limit: usize) -> Option<Fsm> {
    let mut found = vec![counter.start()];
    let mut numbers: HashMap<Vec<Word>, State> = HashMap::from([(counter.start(), 0)]);
    let mut next = Vec::new();
    while let Some(state) = found.get(next.len()).cloned() {
        next.push([false, true].map(|bit| {
            let mut after = state.clone();
            counter.advance(&mut after, bit);
            *numbers.entry(after).or_insert_with_key(|after| {
                found.push(after.clone());
                (found.len() - 1) as State
            })
        }));
        if found.len() > limit {
            return None;
        }
    }
    let estimates = found.iter().map(|state| counter.predict(state)).collect();
    Some(Fsm { next, estimates, learning_rate: 0.0 })
}
