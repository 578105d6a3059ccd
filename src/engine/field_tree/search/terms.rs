//! What a column's contexts may be made of.

use rustc_hash::FxHashMap;

use super::super::plan::{Feature, KeyFeature, Operand, Precision, Term};
use super::state::Search;
use crate::base::hash::hash;
use crate::base::simd::accelerated;

pub const MAX_TERMS: usize = 256;

impl Search<'_> {
    /// The reference columns that a `share` of the trials can look at.
    fn nearest(&self, share: usize) -> Vec<usize> {
        self.references.iter().copied().take((self.budget.trials / share).max(2)).collect()
    }

    /// The terms that contexts may be made of, with their values.
    pub fn terms(&mut self) -> Vec<(Term, Vec<u64>)> {
        let own =
            [Feature::Value, Feature::Change, Feature::Before].map(|feature| self.own(feature));
        let by_key = (0..self.lookups.len()).flat_map(|lookup| {
            let key_features: &[_] = match lookup {
                0 => &[KeyFeature::Value, KeyFeature::Change, KeyFeature::Streak],
                _ => &[KeyFeature::Value, KeyFeature::Streak],
            };
            key_features.iter().map(move |&memory| Operand::ByKey(lookup, memory))
        });
        let fitted = (!self.fit.is_empty()).then_some(Operand::Fitted);
        let mut operands: Vec<_> = own
            .into_iter()
            .chain(fitted)
            .chain(self.lagged())
            .chain(by_key)
            .chain([Operand::Template, Operand::PlaceInRow])
            .collect();
        for (place, other) in self.nearest(4).into_iter().enumerate() {
            let plan = &self.plans[other];
            operands.push(Operand::Column(other, Feature::Value));
            if other == 0 || (other % 2 == 1 && place < 4) {
                operands.push(Operand::Column(other, Feature::Before));
            } else if !plan.base.addends.is_empty() {
                operands.push(Operand::Column(other, Feature::Residual));
            }
            if other != 0
                && self.has_numbers[other]
                && !plan.is_by_change(other)
                && place < self.budget.trials / 32
            {
                operands.push(Operand::Column(other, Feature::Change));
            }
        }
        let mut terms: Vec<(Term, Vec<u64>)> = Vec::new();
        for operand in operands {
            if terms.len() > MAX_TERMS.min(8 + self.budget.trials / 3) {
                break;
            }
            let values = self.get(operand);
            let is_hash = matches!(operand, Operand::Template | Operand::Column(0, _));
            let mut finer = usize::MAX;
            for precision in Precision::ALL {
                let variety = variety(&values, precision);
                // A coarser precision must merge many values, and one that never recurs is useless.
                if variety > 1 && 2 * variety <= finer {
                    finer = variety;
                    if variety < 200 || self.sample.len() > 1024 {
                        terms.push(((operand, precision), rounded(&values, precision)));
                    }
                }
                if is_hash || variety == 1 || finer < 4 {
                    break;
                }
            }
        }
        terms
    }
}

/// Moves a term back if two better ones come from the same column or lookup: they would tell the
/// same.
pub fn diversified(ranked: Vec<(f32, usize)>, terms: &[(Term, Vec<u64>)]) -> Vec<(f32, usize)> {
    let origin = |term: usize| match terms[term].0.0 {
        Operand::Column(column, _) => Operand::Column(column, Feature::Value),
        Operand::ByKey(lookup, _) => Operand::ByKey(lookup, KeyFeature::Value),
        other => other,
    };
    let mut seen = FxHashMap::default();
    let (first, rest): (Vec<_>, Vec<_>) = ranked.into_iter().partition(|&(_, term)| {
        *seen.entry(origin(term)).and_modify(|count| *count += 1).or_insert(1) <= 2
    });
    [first, rest].concat()
}

fn rounded(values: &[i64], precision: Precision) -> Vec<u64> {
    let mut rounded = bytemuck::cast_slice::<_, u64>(values).to_vec();
    accelerated(
        #[inline(always)]
        || rounded.iter_mut().for_each(|value| *value = precision.apply(*value as i64) as u64),
    );
    rounded
}

/// About how many different values there are among 256 of them.
fn variety(values: &[i64], precision: Precision) -> usize {
    let mut seen = [0u64; 32];
    accelerated(
        #[inline(always)]
        || {
            for &value in values.iter().step_by(values.len() / 256 + 1) {
                let bit = hash(precision.apply(value) as u64, 11);
                seen[bit / 64] |= 1 << (bit % 64);
            }
        },
    );
    let sampled = seen.iter().map(|word| word.count_ones() as usize).sum::<usize>();
    let differs =
        |&value: &i64| value != values[0] && precision.apply(value) != precision.apply(values[0]);
    sampled + usize::from(sampled == 1 && values.iter().any(differs))
}
