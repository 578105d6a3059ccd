//! Rungs 4 to 6. The newest bits wait in a queue, a linear counter learns only the bit that
//! leaves it, and the queued bits choose how its probability maps to a prediction.

use super::math::{between, nudge};
use super::rule::{Counter, Word};
use super::simple::{Precision, Step};

/// One context's state.
#[derive(Clone, Copy, Debug)]
pub(super) struct Waiting {
    /// The linear counter's probability.
    pub units: u32,
    /// A 1, then the queued bits, newest last.
    pub marked: u16,
    /// Free for rung 7.
    pub spare: u16,
}

impl Waiting {
    #[inline(always)]
    pub fn unpack(word: Word) -> Self {
        Self { units: word as u32, marked: (word >> 32) as u16, spare: (word >> 48) as u16 }
    }

    #[inline(always)]
    pub fn pack(self) -> Word {
        Word::from(self.units) | Word::from(self.marked) << 32 | Word::from(self.spare) << 48
    }
}

pub(super) enum History {
    /// The queue is not yet full; the index is into `Queue::early`.
    Incomplete(usize),
    Complete {
        queued: usize,
        delayed: f64,
    },
}

/// What rungs 4 to 7 share.
#[derive(Clone, Debug)]
pub struct Queue {
    /// At most 14, so that a marked queue and one more bit fit 16 bits.
    pub delay: u32,
    pub precision: Precision,
    /// An estimate for each history shorter than `delay`, by length and then by value.
    pub early: Vec<f64>,
    /// The rate of all shared tables; 0 freezes them.
    pub learning_rate: f64,
}

impl Queue {
    pub(super) fn start(&self) -> Waiting {
        Waiting { units: self.precision.units(0.5), marked: 1, spare: 0 }
    }

    #[inline(always)]
    pub(super) fn history(&self, state: Waiting) -> History {
        match usize::from(state.marked).checked_sub(1 << self.delay) {
            None => History::Incomplete(usize::from(state.marked) - 1),
            Some(queued) => {
                History::Complete { queued, delayed: self.precision.number(state.units) }
            }
        }
    }

    /// Queues `bit`. If that pushes one out, `step_for` gets the window: the leaving bit, then
    /// the bits that stay.
    #[inline(always)]
    pub(super) fn push(
        &self,
        state: Waiting,
        bit: bool,
        step_for: impl FnOnce(usize) -> Step,
    ) -> Waiting {
        let full = 1 << self.delay;
        let marked = state.marked << 1 | u16::from(bit);
        if state.marked < full {
            return Waiting { marked, ..state };
        }
        let units = step_for(usize::from(marked - 2 * full)).apply(state.units);
        Waiting { units, marked: marked & (full - 1) | full, ..state }
    }

    /// `push` for a counter whose step depends on the leaving bit alone.
    #[inline(always)]
    fn advance(&self, state: &mut [Word], bit: bool, steps: &[Step; 2]) {
        let step_for = |window: usize| steps[window >> self.delay & 1];
        state[0] = self.push(Waiting::unpack(state[0]), bit, step_for).pack();
    }

    #[inline(always)]
    fn learn_early(&mut self, index: usize, bit: bool) {
        if self.learning_rate > 0.0 {
            let error = f64::from(bit) - self.early[index];
            nudge(&mut self.early[index], self.learning_rate * error);
        }
    }
}

/// Moves two neighbouring points against the error of the prediction between them, each by
/// its share in that prediction.
#[inline(always)]
fn learn_between([low, high]: &mut [f64; 2], share: f64, bit: bool, rate: f64) {
    let change = rate * (f64::from(bit) - between(*low, *high, share));
    nudge(low, change * (1.0 - share));
    nudge(high, change * share);
}

/// A queue whose bits choose a straight line from the delayed probability to the prediction.
#[derive(Clone, Debug)]
pub struct Lines {
    pub queue: Queue,
    /// For each full queue, the predictions p0 and p1 at delayed probabilities 0 and 1.
    pub ends: Vec<[f64; 2]>,
    pub ends_learn: bool,
}

impl Lines {
    #[inline(always)]
    pub(super) fn predict(&self, state: Waiting) -> f64 {
        match self.queue.history(state) {
            History::Incomplete(index) => self.queue.early[index],
            History::Complete { queued, delayed } => {
                let [low, high] = self.ends[queued];
                between(low, high, delayed)
            }
        }
    }

    #[inline(always)]
    pub(super) fn learn(&mut self, state: Waiting, bit: bool) {
        let rate = self.queue.learning_rate;
        match self.queue.history(state) {
            History::Incomplete(index) => self.queue.learn_early(index, bit),
            History::Complete { queued, delayed } if self.ends_learn && rate > 0.0 => {
                learn_between(&mut self.ends[queued], delayed, bit, rate);
            }
            History::Complete { .. } => {}
        }
    }

    pub(super) fn tables(&mut self) -> Vec<&mut [f64]> {
        vec![&mut self.queue.early, self.ends.as_flattened_mut()]
    }
}

/// Rung 4, or rung 5 if the ends of its lines learn.
#[derive(Clone, Debug)]
pub struct Delayed {
    lines: Lines,
    steps: [Step; 2],
}

impl Delayed {
    pub fn new(lines: Lines, rate: f64) -> Self {
        Self { steps: Step::toward_bits(rate, lines.queue.precision), lines }
    }
}

impl Counter for Delayed {
    fn start(&self) -> Vec<Word> {
        vec![self.lines.queue.start().pack()]
    }

    #[inline(always)]
    fn predict(&self, state: &[Word]) -> f64 {
        self.lines.predict(Waiting::unpack(state[0]))
    }

    #[inline(always)]
    fn learn(&mut self, state: &[Word], bit: bool) {
        self.lines.learn(Waiting::unpack(state[0]), bit);
    }

    #[inline(always)]
    fn advance(&self, state: &mut [Word], bit: bool) {
        self.lines.queue.advance(state, bit, &self.steps);
    }

    fn tables(&mut self) -> Vec<&mut [f64]> {
        self.lines.tables()
    }
}

/// Where a probability falls among evenly spaced points: the point below it, and its share of
/// the way to the next.
#[inline(always)]
pub(super) fn locate(probability: f64, points: usize) -> (usize, f64) {
    let gaps = points as u32 - 1;
    let position = probability * f64::from(gaps);
    let below = (position as u32).min(gaps - 1);
    (below as usize, position - f64::from(below))
}

/// Rung 6: each full queue has a curve of evenly spaced points, which learn.
#[derive(Clone, Debug)]
pub struct Sse {
    queue: Queue,
    steps: [Step; 2],
    points: usize,
    curves: Vec<f64>,
}

impl Sse {
    /// Each curve starts as its line.
    pub fn new(Lines { queue, ends, .. }: Lines, rate: f64, points: usize) -> Self {
        let curve = |[low, high]: [f64; 2]| {
            (0..points).map(move |point| between(low, high, point as f64 / (points - 1) as f64))
        };
        let curves = ends.into_iter().flat_map(curve).collect();
        Self { steps: Step::toward_bits(rate, queue.precision), queue, points, curves }
    }

    #[inline(always)]
    fn locate(&self, queued: usize, delayed: f64) -> (usize, f64) {
        let (below, share) = locate(delayed, self.points);
        (queued * self.points + below, share)
    }
}

impl Counter for Sse {
    fn start(&self) -> Vec<Word> {
        vec![self.queue.start().pack()]
    }

    #[inline(always)]
    fn predict(&self, state: &[Word]) -> f64 {
        match self.queue.history(Waiting::unpack(state[0])) {
            History::Incomplete(index) => self.queue.early[index],
            History::Complete { queued, delayed } => {
                let (below, share) = self.locate(queued, delayed);
                between(self.curves[below], self.curves[below + 1], share)
            }
        }
    }

    #[inline(always)]
    fn learn(&mut self, state: &[Word], bit: bool) {
        let rate = self.queue.learning_rate;
        match self.queue.history(Waiting::unpack(state[0])) {
            History::Incomplete(index) => self.queue.learn_early(index, bit),
            History::Complete { queued, delayed } if rate > 0.0 => {
                let (below, share) = self.locate(queued, delayed);
                let pair = self.curves[below..].first_chunk_mut().expect("a point lies above");
                learn_between(pair, share, bit, rate);
            }
            History::Complete { .. } => {}
        }
    }

    #[inline(always)]
    fn advance(&self, state: &mut [Word], bit: bool) {
        self.queue.advance(state, bit, &self.steps);
    }

    fn tables(&mut self) -> Vec<&mut [f64]> {
        vec![&mut self.queue.early, &mut self.curves]
    }
}
