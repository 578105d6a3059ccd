//! Logistic mixing: a fork's log-odds are a weighted sum of its inputs.
//!
//! The weights are themselves a sum of several sets, each chosen by some feature of the moment,
//! and all follow the gradient of the code length. That measured as well as a second layer over
//! one mixer for each set, with one error to compute in place of many.

use fearless_simd::Simd;

use crate::model::ModelError;
use crate::model::simd::{Lanes, Row};
use crate::model::table::Table;

/// Inputs are log-odds shifted down by this many bits. A partial sum that saturated would give
/// a false gradient, and the weights would run away.
pub const HEADROOM: u32 = 2;

/// A sum of weighted inputs, as log-odds.
#[inline(always)]
pub fn log_odds<S: Simd>(sum: Lanes<S>) -> Lanes<S> {
    let twice = sum + sum;
    twice + twice
}

/// A table of weight sets. A set is a row that tells how much each node has learned, followed by
/// a row of weights, in units of 2^-15, for each input.
pub struct WeightSets {
    rows: Table<Row>,
}

/// How fast a set learns: in units of 2^-15, the change of a weight for an input and an error
/// of full scale.
#[derive(Clone, Copy)]
pub struct Rates {
    pub settled: i16,
    /// Added while the node is new.
    pub boost: i16,
    /// The share of the boost that an error of full scale uses up.
    pub ageing: i16,
}

impl WeightSets {
    pub fn new(rows: usize) -> Result<Self, ModelError> {
        Ok(Self { rows: Table::zeroed(rows)? })
    }

    pub fn start(&mut self, set: usize, weights: impl Iterator<Item = i16>) {
        for (row, weight) in self.rows[set + 1..].iter_mut().zip(weights) {
            *row = Row::splat(weight);
        }
    }

    /// The weighted sum of `inputs` under the set that starts at row `set`.
    #[inline(always)]
    pub fn dot<S: Simd>(&self, simd: S, set: usize, inputs: &[Row]) -> Lanes<S> {
        let mut sum = Lanes::splat(simd, 0);
        for (weight, input) in self.rows[set + 1..][..inputs.len()].iter().zip(inputs) {
            sum = sum + Lanes::load(simd, weight).scale(Lanes::load(simd, input));
        }
        sum
    }

    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        simd: S,
        set: usize,
        inputs: &[Row],
        error: Lanes<S>,
        rates: Rates,
    ) {
        let (age, weights) =
            self.rows[set..][..=inputs.len()].split_first_mut().expect("not empty");
        let youth = Lanes::load(simd, age) ^ i16::MAX;
        let step = error.scale(youth.scale(error.constant(rates.boost)) + rates.settled);
        let surprise = (error ^ error >> 15).scale(error.constant(rates.ageing));
        *age = (Lanes::load(simd, age) + youth.scale(surprise)).row();
        for (weight, input) in weights.iter_mut().zip(inputs) {
            *weight = (Lanes::load(simd, weight) + Lanes::load(simd, input).scale(step)).row();
        }
    }
}
