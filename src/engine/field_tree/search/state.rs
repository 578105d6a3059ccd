//! What every step of the search for one column's plan works with.

use super::super::plan::{Feature, Key, Lookup, Operand, Plan};
use super::coding::{Coding, Listed, Trial};
use super::estimate::{Estimator, Growth};
use super::regression::Fit;
use super::sample::{Sample, Values};

/// What the search for one column may spend.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// About how many times the sample may be gone through.
    pub trials: usize,
    pub guesses: usize,
    pub growth: Growth,
    /// The bits of a residual that are predicted beyond those that the estimate counts.
    pub extra_bits: u32,
    /// The bits that the time of a decision is worth.
    pub price: f32,
    /// How many cells before each stretch may be replayed, for values that come back late.
    pub lookbehind: usize,
}

pub struct Search<'a> {
    pub estimator: &'a mut Estimator,
    pub sample: Sample<'a>,
    pub warm_up: usize,
    /// About the bits of a value without other columns.
    pub first_bits: f32,
    pub budget: Budget,
    /// The plans so far, or first tries at them.
    pub plans: &'a [Plan],
    pub has_numbers: &'a [bool],
    /// For each column, the keys under which it is looked up so far.
    pub keys: &'a [Vec<Key>],
    /// The columns that may tell of this one, the likeliest first.
    pub references: Vec<usize>,
    /// The column's pool, and all its members.
    pub pool: (usize, &'a [usize]),
    /// Every lookup that was worth keeping; the plan gets those that it uses.
    pub lookups: Vec<Lookup>,
    /// Likewise the best fit, if any.
    pub fit: Fit,
}

impl Search<'_> {
    pub fn get(&mut self, operand: Operand) -> Values {
        self.sample.get(operand, &self.lookups, self.plans)
    }

    pub fn own(&self, feature: Feature) -> Operand {
        Operand::Column(self.sample.column, feature)
    }

    /// The operand for the column's lag, if it has one.
    pub fn lagged(&self) -> Option<Operand> {
        (self.sample.timeline.lag(self.sample.column) > 0).then_some(Operand::Lagged)
    }

    pub fn coding(&mut self, plan: Plan, guessed: &[u8], listed: &[Listed]) -> Coding {
        let trial = Trial { guessed, listed, warm_up: self.warm_up, price: self.budget.price };
        Coding::new(&mut self.sample, Plan { lookups: self.lookups.clone(), ..plan }, trial)
    }
}
