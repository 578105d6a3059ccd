//! Logistic mixing: a nibble's log-odds are a weighted sum of its inputs.
//!
//! The weights are themselves a sum of several sets, each chosen by some feature of the moment,
//! and all follow the gradient of the code length. That measured as well as a second layer over
//! one mixer for each set, with one error to compute in place of many.

use std::ops::Range;

use fearless_simd::Simd;

use super::config::{Config, MAX_SELECTORS, NIBBLE_SETS, Plan};
use super::nibble::Nibble;
use crate::base::error::CodecError;
use crate::base::simd::{Lanes, Row};
use crate::base::table::Table;

/// Inputs are log-odds shifted down by this many bits. A partial sum that saturated would give
/// a false gradient, and the weights would run away.
pub const HEADROOM: u32 = 2;

/// Weight sets, of which one is chosen at a time. A set is a row that tells how much each node
/// has learned, followed by a row of weights, in units of 2^-15, for each input.
struct WeightSets {
    rows: Table<Row>,
    /// The first row of the chosen set.
    chosen: u32,
    /// In units of 2^-15, the change of a weight for an input and an error of full scale.
    rate: Row,
    /// Added to the rate while a node is new.
    boost: Row,
}

impl WeightSets {
    fn new(sets: usize, inputs: usize) -> Result<Self, CodecError> {
        let rows = Table::zeroed(sets * (1 + inputs))?;
        Ok(Self { rows, chosen: 0, rate: Row::ZERO, boost: Row::ZERO })
    }

    #[inline(always)]
    fn span(&self, inputs: usize) -> Range<usize> {
        self.chosen as usize..self.chosen as usize + 1 + inputs
    }

    #[inline(always)]
    fn weights(&self, inputs: usize) -> &[Row] {
        &self.rows[self.span(inputs)][1..]
    }

    /// Ages the chosen set by `decay`. Returns its weights, and their step for a full input.
    #[inline(always)]
    fn begin_update<S: Simd>(
        &mut self,
        inputs: usize,
        error: Lanes<S>,
        decay: Lanes<S>,
    ) -> (&mut [Row], Lanes<S>) {
        let (simd, span) = (error.simd(), self.span(inputs));
        let (age, weights) = self.rows[span].split_at_mut(1);
        let rate_left = Lanes::load(simd, &age[0]) ^ i16::MAX;
        rate_left.scale(decay).add_to(&mut age[0]);
        let rate = rate_left.scale(Lanes::load(simd, &self.boost)) + Lanes::load(simd, &self.rate);
        (weights, error.scale(rate))
    }
}

pub struct Mixer {
    /// These weigh all inputs.
    by_nibble: WeightSets,
    /// These correct the weights of the shared inputs. Those without a selector stay zero.
    selected: [WeightSets; MAX_SELECTORS],
}

impl Mixer {
    pub fn memory(config: &Config) -> usize {
        let selected: usize = (0..MAX_SELECTORS).map(|index| config.sets_of(index)).sum();
        (NIBBLE_SETS + selected) * (1 + config.inputs().len()) * size_of::<Row>()
    }

    pub fn new(config: &Config) -> Result<Self, CodecError> {
        let constants = &config.constants;
        let mut by_nibble = WeightSets::new(NIBBLE_SETS, config.inputs().len())?;
        let first_weights = (config.contexts.iter().map(|spec| spec.weight))
            .chain([constants.tree_weight, 0])
            .chain(config.repeats.iter().map(|_| 0))
            .chain(config.contexts.iter().map(|_| constants.estimate_weight))
            .skip(config.unmixed);
        for set in by_nibble.rows.chunks_mut(1 + config.inputs().len()) {
            for (row, weight) in set[1..].iter_mut().zip(first_weights.clone()) {
                *row = Row::splat(weight << 8);
            }
        }
        let sets = |index| WeightSets::new(config.sets_of(index), config.shared_inputs().len());
        Ok(Self { by_nibble, selected: [sets(0)?, sets(1)?, sets(2)?, sets(3)?] })
    }

    /// Sets the rates for the stretch that starts at `position`.
    pub fn decay_rates(&mut self, config: &Config, position: usize) {
        let constants = &config.constants;
        let half_life = i64::from(constants.early_span) << 10;
        let early_boost =
            16 * i64::from(constants.early_boost) * half_life / (half_life + position as i64);
        let set_rates = |sets: &mut WeightSets, late_rate: i16| {
            let rate = (i64::from(late_rate) << HEADROOM) * (256 + early_boost) / 256;
            let boost = rate * i64::from(constants.boost) / 16;
            [sets.rate, sets.boost] = [rate, boost].map(|rate| Row::splat(rate.min(32767) as i16));
        };
        set_rates(&mut self.by_nibble, constants.nibble_rate);
        for sets in &mut self.selected[..config.selectors.len()] {
            set_rates(sets, constants.selected_rate);
        }
    }

    #[inline(always)]
    pub fn choose_nibble(&mut self, config: &Config, nibble: Nibble) {
        self.by_nibble.chosen =
            (usize::from(nibble).min(NIBBLE_SETS - 1) * (1 + config.inputs().len())) as u32;
    }

    #[inline(always)]
    pub fn select(&mut self, config: &Config, selector: usize, set: usize) {
        self.selected[selector].chosen = (set * (1 + config.shared_inputs().len())) as u32;
    }

    /// The log-odds for these inputs. `meanwhile` is called with the index of each shared one.
    #[inline(always)]
    pub fn mix<S: Simd>(
        &self,
        simd: S,
        plan: Plan,
        inputs: &[Row],
        meanwhile: impl Fn(usize),
    ) -> Lanes<S> {
        let shared = plan.config.shared_inputs().len();
        let weights = self.by_nibble.weights(inputs.len());
        let mut corrections = [&weights[..shared]; MAX_SELECTORS];
        for (rows, sets) in corrections.iter_mut().zip(&self.selected).take(plan.selectors) {
            *rows = sets.weights(shared);
        }

        let (mut sum, mut corrected) = (Lanes::splat(simd, 0), Lanes::splat(simd, 0));
        for (weight, input) in weights[shared..].iter().zip(&inputs[shared..]) {
            sum = sum + Lanes::load(simd, weight).scale(Lanes::load(simd, input));
        }
        for index in 0..shared {
            meanwhile(index);
            let input = Lanes::load(simd, &inputs[index]);
            let mut correction = Lanes::load(simd, &corrections[0][index]);
            for rows in &corrections[1..plan.selectors] {
                correction = correction + Lanes::load(simd, &rows[index]);
            }
            sum = sum + Lanes::load(simd, &weights[index]).scale(input);
            corrected = corrected + correction.scale(input);
        }
        let quarter = sum + corrected;
        let half = quarter + quarter;
        half + half
    }

    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, plan: Plan, inputs: &[Row], error: Lanes<S>) {
        let (simd, shared) = (error.simd(), plan.config.shared_inputs().len());
        let decay = error.size().scale(error.constant(plan.config.constants.decay_rate));
        let (weights, step) = self.by_nibble.begin_update(inputs.len(), error, decay);
        let mut corrections: [_; MAX_SELECTORS] = std::array::from_fn(|_| (&mut [][..], step));
        for (update, sets) in corrections.iter_mut().zip(&mut self.selected).take(plan.selectors) {
            *update = sets.begin_update(shared, error, decay);
        }

        for index in 0..shared {
            let input = Lanes::load(simd, &inputs[index]);
            input.scale(step).add_to(&mut weights[index]);
            for (rows, step) in &mut corrections[..plan.selectors] {
                input.scale(*step).add_to(&mut rows[index]);
            }
        }
        for (weight, input) in weights[shared..].iter_mut().zip(&inputs[shared..]) {
            Lanes::load(simd, input).scale(step).add_to(weight);
        }
    }
}
