//! What a column's contexts may be made of.

use rustc_hash::FxHashMap;

use super::super::plan::{Aspect, Grain, Memory, Source, Term};
use super::state::Search;

pub const MAX_TERMS: usize = 256;

impl Search<'_> {
    /// The neighbours that a `share` of the trials can look at.
    fn nearest(&self, share: usize) -> Vec<usize> {
        self.neighbours.iter().copied().take((self.allowance.trials / share).max(2)).collect()
    }

    /// The terms that contexts may be made of, with their values.
    pub fn terms(&mut self) -> Vec<(Term, Vec<u64>)> {
        let own = [Aspect::Value, Aspect::Change, Aspect::Before].map(|aspect| self.own(aspect));
        let recalled = (0..self.recalls.len()).flat_map(|recall| {
            let memories: &[_] = match recall {
                0 => &[Memory::Value, Memory::Change, Memory::Streak],
                _ => &[Memory::Value, Memory::Streak],
            };
            memories.iter().map(move |&memory| Source::Recalled(recall, memory))
        });
        let fitted = (!self.fit.is_empty()).then_some(Source::Fitted);
        let mut sources: Vec<_> = own
            .into_iter()
            .chain(fitted)
            .chain(recalled)
            .chain([Source::Template, Source::Turn])
            .collect();
        for (place, other) in self.nearest(4).into_iter().enumerate() {
            let plan = &self.plans[other];
            sources.push(Source::Column(other, Aspect::Value));
            if other == 0 || (other % 2 == 1 && place < 4) {
                sources.push(Source::Column(other, Aspect::Before));
            } else if !plan.base.addends.is_empty() {
                sources.push(Source::Column(other, Aspect::Residual));
            }
            let is_own_change =
                plan.base.addends == [(Source::Column(other, Aspect::Number), false)];
            if other != 0
                && self.has_numbers[other]
                && !is_own_change
                && place < self.allowance.trials / 32
            {
                sources.push(Source::Column(other, Aspect::Change));
            }
        }
        let mut terms: Vec<(Term, Vec<u64>)> = Vec::new();
        for source in sources {
            if terms.len() > MAX_TERMS.min(8 + self.allowance.trials / 3) {
                break;
            }
            let values = self.get(source);
            let mut finer = usize::MAX;
            for grain in Grain::ALL {
                let grained: Vec<_> =
                    values.iter().map(|&value| grain.apply(value) as u64).collect();
                let variety = variety(&grained);
                let is_hash = matches!(source, Source::Template | Source::Column(0, _));
                // A coarser grain must merge many values, and one that never recurs is useless.
                if variety > 1 && 2 * variety <= finer && (grain == Grain::Exact || !is_hash) {
                    finer = variety;
                    if variety < 200 || self.probe.len() > 1024 {
                        terms.push(((source, grain), grained));
                    }
                }
            }
        }
        terms
    }
}

/// Moves a term back if two better ones come from the same column or recall: they would tell the same.
pub fn diversified(ranked: Vec<(f32, usize)>, terms: &[(Term, Vec<u64>)]) -> Vec<(f32, usize)> {
    let origin = |term: usize| match terms[term].0.0 {
        Source::Column(column, _) => Source::Column(column, Aspect::Value),
        Source::Recalled(recall, _) => Source::Recalled(recall, Memory::Value),
        other => other,
    };
    let mut seen = FxHashMap::default();
    let (first, rest): (Vec<_>, Vec<_>) = ranked.into_iter().partition(|&(_, term)| {
        *seen.entry(origin(term)).and_modify(|count| *count += 1).or_insert(1) <= 2
    });
    [first, rest].concat()
}

/// About how many different values there are among 256 of them.
fn variety(values: &[u64]) -> usize {
    let mut seen = [0u64; 32];
    for &value in values.iter().step_by(values.len() / 256 + 1) {
        let bit = crate::base::hash::hash(value, 11);
        seen[bit / 64] |= 1 << (bit % 64);
    }
    let sampled = seen.iter().map(|word| word.count_ones() as usize).sum::<usize>();
    sampled.max(1 + usize::from(values.iter().any(|&value| value != values[0])))
}
