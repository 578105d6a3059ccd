//! What every step of the search for one column's plan works with.

use super::super::plan::{Aspect, Key, Plan, Recall, Source};
use super::coding::{Coding, Listed, Trial};
use super::estimate::{Estimator, Growth};
use super::probe::{Probe, Values};
use super::regression::Fit;

/// What the search for one column may spend.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// About how many times the sample may be gone through.
    pub trials: usize,
    pub guesses: usize,
    pub growth: Growth,
    /// The bits of a residual that are predicted beyond those that the estimate counts.
    pub extra_bits: u32,
    /// The bits that the time of a decision is worth.
    pub price: f32,
    /// How many cells before each stretch may be replayed, for values that come back late.
    pub lead: usize,
}

pub struct Search<'a> {
    pub estimator: &'a mut Estimator,
    pub probe: Probe<'a>,
    pub warm_up: usize,
    /// About the bits of a value without other columns.
    pub first_bits: f32,
    pub allowance: Allowance,
    /// The plans so far, or first tries at them.
    pub plans: &'a [Plan],
    pub has_numbers: &'a [bool],
    /// For each column, the keys under which it is recalled so far.
    pub keys: &'a [Vec<Key>],
    /// The columns that may tell of this one, the likeliest first.
    pub neighbours: Vec<usize>,
    /// The column's pool, and all its members.
    pub pool: (usize, &'a [usize]),
    /// Every recall that was worth keeping; the plan gets those that it uses.
    pub recalls: Vec<Recall>,
    /// Likewise the best fit, if any.
    pub fit: Fit,
}

impl Search<'_> {
    pub fn get(&mut self, source: Source) -> Values {
        self.probe.get(source, &self.recalls, self.plans)
    }

    pub fn own(&self, aspect: Aspect) -> Source {
        Source::Column(self.probe.column, aspect)
    }

    pub fn coding(&mut self, plan: Plan, guessed: &[u8], listed: &[Listed]) -> Coding {
        let trial = Trial { guessed, listed, warm_up: self.warm_up, price: self.allowance.price };
        Coding::new(&mut self.probe, Plan { recalls: self.recalls.clone(), ..plan }, trial)
    }
}
