//! Rung 7: a delayed counter whose rate and target depend on the queued bits, with the
//! gradients that fit them offline and adapt them online.

use super::bits::Bits;
use super::delayed::{History, Lines, Waiting};
use super::math::{between, nudge};
use super::rule::{Counter, Word};
use super::simple::Step;
use super::trace::cost;
use crate::base::cancel::{Cancel, Cancelled, Pulse};

#[derive(Clone, Debug)]
pub struct Contextual {
    pub lines: Lines,
    /// One for each window: the leaving bit, then the bits that stay queued.
    pub rates: Vec<f64>,
    /// Indexed like `rates`.
    pub targets: Vec<f64>,
    /// The size of the online gradient step on rates and targets; 0 freezes them.
    pub adaptation: f64,
}

/// A code length in bits, and the slope of its value in nats along each entry of each table.
#[derive(Clone, Debug)]
pub struct Gradient {
    pub length: f64,
    pub early: Vec<f64>,
    pub ends: Vec<[f64; 2]>,
    pub rates: Vec<f64>,
    pub targets: Vec<f64>,
}

/// The slope of a bit's cost in nats along its prediction.
#[inline(always)]
fn cost_slope(prediction: f64, bit: bool) -> f64 {
    1.0 / (f64::from(!bit) - prediction)
}

impl Contextual {
    /// Returns the next state, and the window if a bit left the queue.
    #[inline(always)]
    fn push(&self, state: Waiting, bit: bool) -> (Waiting, Option<usize>) {
        let mut used = None;
        let next = self.lines.queue.push(state, bit, |window| {
            used = Some(window);
            Step::new(self.rates[window], self.targets[window], self.lines.queue.precision)
        });
        (next, used)
    }

    /// Descends the cost of `bit` along the rate and target of the context's last step, taking
    /// earlier steps as given. The rate moves in log-odds, the target directly.
    #[inline(always)]
    fn adapt(&mut self, state: Waiting, window: usize, bit: bool) {
        let History::Complete { queued, delayed } = self.lines.queue.history(state) else { return };
        let [low, high] = self.lines.ends[queued];
        let prediction = between(low, high, delayed);
        let (rate, target) = (self.rates[window], self.targets[window]);
        let descent = -self.adaptation * cost_slope(prediction, bit) * (high - low) * rate;
        let log_odds_change = (descent * (target - delayed)).clamp(-0.5, 0.5);
        nudge(&mut self.rates[window], log_odds_change * rate * (1.0 - rate));
        nudge(&mut self.targets[window], descent * prediction * (1.0 - prediction));
    }

    /// The exact gradient with all tables frozen, but for the rounding of the state: one pass
    /// forward, then one backward that carries each context's slope along its delayed probability.
    pub fn gradient(&self, bits: Bits<'_>, cancel: &Cancel) -> Result<Gradient, Cancelled> {
        let queue = &self.lines.queue;
        let mut gradient = Gradient {
            length: 0.0,
            early: vec![0.0; queue.early.len()],
            ends: vec![[0.0; 2]; self.lines.ends.len()],
            rates: vec![0.0; self.rates.len()],
            targets: vec![0.0; self.targets.len()],
        };

        let mut states = vec![queue.start(); bits.context_count];
        let mut path = Vec::with_capacity(bits.values.len());
        let mut predictions = Vec::new();
        for chunk in bits.chunks() {
            cancel.check()?;
            predictions.clear();
            for (context, bit) in chunk.iter() {
                let state = states[context];
                path.push(state);
                predictions.push(self.lines.predict(state));
                states[context] = self.push(state, bit).0;
            }
            gradient.length += cost(chunk.values, &predictions);
        }

        let mut later_slopes = vec![0.0; bits.context_count];
        let mut pulse = Pulse::new(cancel);
        for ((context, bit), state) in bits.iter().rev().zip(path.into_iter().rev()) {
            pulse.spend(1)?;
            let slope = cost_slope(self.lines.predict(state), bit);
            match queue.history(state) {
                History::Incomplete(index) => gradient.early[index] += slope,
                History::Complete { queued, delayed } => {
                    let window = queued << 1 | usize::from(bit);
                    let (rate, later) = (self.rates[window], later_slopes[context]);
                    let [low, high] = self.lines.ends[queued];
                    gradient.ends[queued][0] += slope * (1.0 - delayed);
                    gradient.ends[queued][1] += slope * delayed;
                    gradient.rates[window] += later * (self.targets[window] - delayed);
                    gradient.targets[window] += later * rate;
                    later_slopes[context] = later * (1.0 - rate) + slope * (high - low);
                }
            }
        }
        Ok(gradient)
    }
}

impl Counter for Contextual {
    fn start(&self) -> Vec<Word> {
        vec![self.lines.queue.start().pack()]
    }

    #[inline(always)]
    fn predict(&self, state: &[Word]) -> f64 {
        self.lines.predict(Waiting::unpack(state[0]))
    }

    #[inline(always)]
    fn learn(&mut self, state: &[Word], bit: bool) {
        let state = Waiting::unpack(state[0]);
        if let Some(window) = state.spare.checked_sub(1) {
            self.adapt(state, window.into(), bit);
        }
        self.lines.learn(state, bit);
    }

    /// While adapting, `spare` is one more than the window of the last step.
    #[inline(always)]
    fn advance(&self, state: &mut [Word], bit: bool) {
        let (next, window) = self.push(Waiting::unpack(state[0]), bit);
        let spare = window.filter(|_| self.adaptation > 0.0).map_or(0, |window| window as u16 + 1);
        state[0] = Waiting { spare, ..next }.pack();
    }

    fn tables(&mut self) -> Vec<&mut [f64]> {
        let mut tables = self.lines.tables();
        tables.extend([&mut self.rates[..], &mut self.targets[..]]);
        tables
    }
}
