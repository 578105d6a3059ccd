//! Counters made of counters: fixed mixes, and rung 9.

use std::ops::Range;

use super::delayed::locate;
use super::math::{between, nudge, uncertain};
use super::rule::{Counter, Word};

/// The most counters that one `MultiSse` takes.
pub const MAX_INPUTS: usize = 6;

/// Counters side by side, each with its part of the joint state.
#[derive(Clone)]
struct Inputs(Vec<(Box<dyn Counter>, Range<usize>)>);

impl Inputs {
    fn new(counters: Vec<Box<dyn Counter>>) -> Self {
        let mut end = 0;
        let place = |counter: Box<dyn Counter>| {
            let start = end;
            end += counter.words();
            (counter, start..end)
        };
        Self(counters.into_iter().map(place).collect())
    }

    fn words(&self) -> usize {
        self.0.last().map_or(0, |(_, part)| part.end)
    }

    fn start(&self) -> Vec<Word> {
        self.0.iter().flat_map(|(counter, _)| counter.start()).collect()
    }

    fn predict(&self, state: &[Word]) -> impl Iterator<Item = f64> {
        self.0.iter().map(|(counter, part)| counter.predict(&state[part.clone()]))
    }

    fn learn(&mut self, state: &[Word], bit: bool) {
        self.0.iter_mut().for_each(|(counter, part)| counter.learn(&state[part.clone()], bit));
    }

    fn advance(&self, state: &mut [Word], bit: bool) {
        self.0.iter().for_each(|(counter, part)| counter.advance(&mut state[part.clone()], bit));
    }

    fn step(&mut self, state: &mut [Word], bit: bool) -> impl Iterator<Item = f64> {
        self.0.iter_mut().map(move |(counter, part)| counter.step(&mut state[part.clone()], bit))
    }

    fn tables(&mut self) -> Vec<&mut [f64]> {
        self.0.iter_mut().flat_map(|(counter, _)| counter.tables()).collect()
    }
}

/// A fixed linear mix of one or two counters with each other and with 1/2.
#[derive(Clone)]
pub struct Mix {
    inputs: Inputs,
    weight: f64,
    half: f64,
}

impl Mix {
    /// `weight` is the first counter's share of the two, and `half` the share of 1/2 in all.
    pub fn new(counters: Vec<Box<dyn Counter>>, weight: f64, half: f64) -> Self {
        Self { inputs: Inputs::new(counters), weight, half }
    }
}

#[inline(always)]
fn mix(predictions: impl Iterator<Item = f64>, weight: f64, half: f64) -> f64 {
    let mixed = predictions.reduce(|first, second| between(second, first, weight));
    uncertain(between(mixed.unwrap_or(0.5), 0.5, half))
}

impl Counter for Mix {
    fn words(&self) -> usize {
        self.inputs.words()
    }

    fn start(&self) -> Vec<Word> {
        self.inputs.start()
    }

    fn predict(&self, state: &[Word]) -> f64 {
        mix(self.inputs.predict(state), self.weight, self.half)
    }

    fn learn(&mut self, state: &[Word], bit: bool) {
        self.inputs.learn(state, bit);
    }

    fn advance(&self, state: &mut [Word], bit: bool) {
        self.inputs.advance(state, bit);
    }

    fn tables(&mut self) -> Vec<&mut [f64]> {
        self.inputs.tables()
    }

    #[inline(always)]
    fn step(&mut self, state: &mut [Word], bit: bool) -> f64 {
        mix(self.inputs.step(state, bit), self.weight, self.half)
    }
}

/// The points of a grid around one position, with their weights in the interpolation.
struct Corners {
    indices: [u32; 1 << MAX_INPUTS],
    weights: [f64; 1 << MAX_INPUTS],
    len: usize,
}

impl Corners {
    #[inline(always)]
    fn around(position: impl Iterator<Item = f64>, points: usize) -> Self {
        let mut corners = Self { indices: [0; _], weights: [0.0; _], len: 1 };
        let Self { indices, weights, len } = &mut corners;
        weights[0] = 1.0;
        for coordinate in position {
            let (below, share) = locate(coordinate, points);
            for corner in 0..*len {
                indices[corner] = indices[corner] * points as u32 + below as u32;
                indices[*len + corner] = indices[corner] + 1;
                weights[*len + corner] = weights[corner] * share;
                weights[corner] *= 1.0 - share;
            }
            *len *= 2;
        }
        corners
    }

    fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        self.indices[..self.len].iter().zip(&self.weights).map(|(&at, &w)| (at as usize, w))
    }

    fn read(&self, grid: &[f64]) -> f64 {
        uncertain(self.iter().map(|(index, weight)| grid[index] * weight).sum())
    }

    /// Moves each point by its share of the error. Returns the prediction before that.
    fn teach(&self, grid: &mut [f64], bit: bool, rate: f64) -> f64 {
        let prediction = self.read(grid);
        if rate > 0.0 {
            let change = rate * (f64::from(bit) - prediction);
            self.iter().for_each(|(index, weight)| nudge(&mut grid[index], change * weight));
        }
        prediction
    }
}

/// Rung 9: one interpolated table over the predictions of several counters.
#[derive(Clone)]
pub struct MultiSse {
    inputs: Inputs,
    points: usize,
    /// `points` evenly spaced values along each input, the last input varying fastest.
    grid: Vec<f64>,
    learning_rate: f64,
}

impl MultiSse {
    /// The grid starts as the mean of the inputs.
    pub fn new(counters: Vec<Box<dyn Counter>>, points: usize, learning_rate: f64) -> Self {
        let sums = counters.iter().fold(vec![0], |sums, _| {
            sums.into_iter().flat_map(|sum| sum..sum + points).collect::<Vec<usize>>()
        });
        let greatest = (counters.len() * (points - 1)) as f64;
        let grid = sums.into_iter().map(|sum| sum as f64 / greatest).collect();
        Self { inputs: Inputs::new(counters), points, grid, learning_rate }
    }
}

impl Counter for MultiSse {
    fn words(&self) -> usize {
        self.inputs.words()
    }

    fn start(&self) -> Vec<Word> {
        self.inputs.start()
    }

    fn predict(&self, state: &[Word]) -> f64 {
        Corners::around(self.inputs.predict(state), self.points).read(&self.grid)
    }

    fn learn(&mut self, state: &[Word], bit: bool) {
        let corners = Corners::around(self.inputs.predict(state), self.points);
        corners.teach(&mut self.grid, bit, self.learning_rate);
        self.inputs.learn(state, bit);
    }

    fn advance(&self, state: &mut [Word], bit: bool) {
        self.inputs.advance(state, bit);
    }

    fn tables(&mut self) -> Vec<&mut [f64]> {
        let mut tables = self.inputs.tables();
        tables.push(&mut self.grid);
        tables
    }

    #[inline(always)]
    fn step(&mut self, state: &mut [Word], bit: bool) -> f64 {
        let corners = Corners::around(self.inputs.step(state, bit), self.points);
        corners.teach(&mut self.grid, bit, self.learning_rate)
    }
}
