//! Describes a counter's state by what it predicts, so that states of any counter compare.

use std::collections::HashMap;

use super::sample::Sample;
use crate::base::cancel::{Cancel, Cancelled, Pulse};
use crate::counter::math::log2;
use crate::counter::rule::{Counter, Word};

/// The strings of four bits. One bit would not tell a firm estimate from a fresh one, nor
/// a run from an alternation.
const FUTURES: usize = 16;

/// Keeps chances clear of zero and of subnormal numbers.
const LEAST_CHANCE: f64 = 1e-30;

/// The chance of each future, the first bit being the highest of the index.
pub type Forecast = [f32; FUTURES];

pub fn forecast(counter: &dyn Counter, state: &[Word]) -> Forecast {
    fn descend(counter: &dyn Counter, states: &mut [Word], chance: f64, futures: &mut [f32]) {
        let (state, deeper) = states.split_at_mut(counter.words());
        let one = counter.predict(state);
        let halves = futures.chunks_mut(futures.len() / 2);
        for ((bit, share), half) in [(false, 1.0 - one), (true, one)].into_iter().zip(halves) {
            if let [future] = half {
                *future = (chance * share).max(LEAST_CHANCE) as f32;
            } else {
                deeper[..state.len()].copy_from_slice(state);
                counter.advance(&mut deeper[..state.len()], bit);
                descend(counter, deeper, chance * share, half);
            }
        }
    }
    let mut futures = [0.0; FUTURES];
    descend(counter, &mut state.repeat(FUTURES.ilog2() as usize), 1.0, &mut futures);
    futures
}

/// A weighted sum of forecasts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pool([f64; FUTURES]);

impl Pool {
    pub fn of(forecast: &Forecast, weight: f32) -> Self {
        Self(forecast.map(|chance| f64::from(chance) * f64::from(weight)))
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(sum, part)| *sum += part);
    }

    pub fn without(&self, part: &Self) -> Self {
        Self(std::array::from_fn(|future| (self.0[future] - part.0[future]).max(0.0)))
    }

    pub fn weight(&self) -> f64 {
        self.0.iter().sum()
    }

    pub fn mean(&self) -> Forecast {
        let weight = self.weight().max(f64::MIN_POSITIVE);
        self.0.map(|sum| (sum / weight).max(LEAST_CHANCE) as f32)
    }

    /// The mean chance that the first bit is 1.
    pub fn estimate(&self) -> f64 {
        self.0[FUTURES / 2..].iter().sum::<f64>() / self.weight()
    }

    /// The bits that the pooled futures cost under their mean forecast.
    pub fn entropy(&self) -> f64 {
        let weight = self.weight();
        self.0.iter().filter(|&&sum| sum > 0.0).map(|&sum| sum * log2(weight / sum)).sum()
    }
}

pub fn cost(chance: f32) -> f32 {
    -log2(chance.into()) as f32
}

/// The cost of each future under each of several forecasts, laid out for vector arithmetic.
pub struct Codebook([Vec<f32>; FUTURES]);

impl Codebook {
    pub fn new(forecasts: &[Forecast]) -> Self {
        Self(std::array::from_fn(|future| forecasts.iter().map(|f| cost(f[future])).collect()))
    }

    /// The bits that each entry wastes if the future follows `truth`.
    pub fn divergences(&self, truth: &Forecast) -> Vec<f32> {
        let mut totals = vec![0.0; self.0[0].len()];
        for (costs, &chance) in self.0.iter().zip(truth) {
            let least = cost(chance);
            for (total, cost) in totals.iter_mut().zip(costs) {
                *total += chance * (cost - least);
            }
        }
        totals
    }
}

/// The states that a counter reaches on a sample. State 0 is its start.
pub struct Explored<'a> {
    pub sample: &'a Sample,
    /// The state after each bit of the sample.
    pub after: Vec<u32>,
    pub forecasts: Vec<Forecast>,
    counter: &'a dyn Counter,
    /// The states, end to end.
    words: Vec<Word>,
}

impl<'a> Explored<'a> {
    pub fn new(
        counter: &'a dyn Counter,
        sample: &'a Sample,
        cancel: &Cancel,
    ) -> Result<Self, Cancelled> {
        let start = counter.start();
        let mut numbers = HashMap::from([(start.clone(), 0)]);
        let mut forecasts = vec![forecast(counter, &start)];
        let mut words = start.clone();
        let mut after = Vec::with_capacity(sample.bits.len());
        let mut pulse = Pulse::new(cancel);
        for sequence in &sample.sequences {
            let mut state = start.clone();
            for &bit in &sample.bits[sequence.clone()] {
                pulse.spend(FUTURES)?;
                counter.advance(&mut state, bit != 0);
                after.push(numbers.get(&state).copied().unwrap_or_else(|| {
                    let number = forecasts.len() as u32;
                    numbers.insert(state.clone(), number);
                    forecasts.push(forecast(counter, &state));
                    words.extend(&state);
                    number
                }));
            }
        }
        Ok(Self { sample, after, forecasts, counter, words })
    }

    /// The counter's prediction before each bit of the sample.
    pub fn predictions(&self) -> impl Iterator<Item = f64> {
        let states = self.sample.sequences.iter().flat_map(|sequence| {
            std::iter::once(&0).chain(&self.after[sequence.start..sequence.end - 1])
        });
        states.map(|&state| self.counter.predict(self.state(state)))
    }

    fn state(&self, number: u32) -> &[Word] {
        let len = self.counter.words();
        &self.words[number as usize * len..][..len]
    }

    /// The forecast one bit on from a state, whether or not the sample goes there.
    pub fn forecast_after(&self, state: u32, bit: bool) -> Forecast {
        let mut state = self.state(state).to_vec();
        self.counter.advance(&mut state, bit);
        forecast(self.counter, &state)
    }
}
