//! Rung 8: a finite-state machine with an estimate for each state.

use super::bits::Bits;
use super::math::nudge;
use super::rule::{Counter, Word};
use crate::base::cancel::{Cancel, Cancelled, Pulse};

pub type State = u16;

/// Starts in state 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Fsm {
    /// The state after a 0 and after a 1.
    pub next: Vec<[State; 2]>,
    /// The chance of a 1 in each state.
    pub estimates: Vec<f64>,
    /// The rate at which estimates follow the bits seen in their states; 0 freezes them.
    pub learning_rate: f64,
}

/// What one state met in a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The zeros and the ones that it predicted.
    pub bits: [u64; 2],
    /// Summed over those, how many bits their context had seen before.
    pub ages: u128,
}

impl Fsm {
    pub fn usage(&self, bits: Bits<'_>, cancel: &Cancel) -> Result<Vec<Usage>, Cancelled> {
        let mut usage = vec![Usage::default(); self.next.len()];
        let mut contexts = vec![(0, 0u64); bits.context_count];
        let mut pulse = Pulse::new(cancel);
        for (context, bit) in bits.iter() {
            pulse.spend(1)?;
            let (state, age) = contexts[context];
            usage[state].bits[usize::from(bit)] += 1;
            usage[state].ages += u128::from(age);
            contexts[context] = (self.next[state][usize::from(bit)].into(), age + 1);
        }
        Ok(usage)
    }
}

impl Counter for Fsm {
    fn start(&self) -> Vec<Word> {
        vec![0]
    }

    #[inline(always)]
    fn predict(&self, state: &[Word]) -> f64 {
        self.estimates[state[0] as usize]
    }

    #[inline(always)]
    fn learn(&mut self, state: &[Word], bit: bool) {
        if self.learning_rate > 0.0 {
            let estimate = &mut self.estimates[state[0] as usize];
            nudge(estimate, self.learning_rate * (f64::from(bit) - *estimate));
        }
    }

    #[inline(always)]
    fn advance(&self, state: &mut [Word], bit: bool) {
        state[0] = self.next[state[0] as usize][usize::from(bit)].into();
    }

    fn tables(&mut self) -> Vec<&mut [f64]> {
        vec![&mut self.estimates]
    }
}
