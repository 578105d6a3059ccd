//! What a column's numbers may be coded against: sums of other numbers, or a fit to them.

use super::super::fit::MAX_MONOMIALS;
use super::super::plan::{Aspect, Memory, Source, Sum};
use super::arithmetic::best_sums;
use super::probe::Probe;
use super::regression::{self, Fit};
use super::state::{Allowance, Search};
use crate::transform::fields::string_of;

/// Sums and far columns are tried on this many cells.
const GLANCE: usize = 64;
/// A fit needs this many numbers.
const MIN_FITTED: usize = 48;
/// A fit hides the values and the unit that a sum keeps, so it must save this many bits a value.
const FIT_GAIN: f32 = 0.5;
/// Numbers of fewer bits are not tried as products.
const MIN_PRODUCT_BITS: f32 = 3.0;

impl Search<'_> {
    /// Looks at every neighbour on a few cells. Returns the best sums, and the sources that are
    /// most often equal to the value.
    pub fn glance(&mut self) -> (Vec<Sum>, Vec<Source>) {
        let (len, counted) = (self.probe.len(), self.probe.len() - self.warm_up);
        let cells: Vec<_> = (0..GLANCE.min(counted))
            .map(|cell| {
                if counted < 2 * GLANCE {
                    len - GLANCE.min(counted) + cell
                } else {
                    // Runs of eight, each at the end of its part, where the recalls are fullest.
                    self.warm_up + (cell / 8 + 1) * (counted / (GLANCE / 8)) - 8 + cell % 8
                }
            })
            .collect();
        let turns = cells.iter().map(|&cell| self.probe.turns[cell]).collect();
        let mut glance = Probe::new(self.probe.timeline, self.probe.column, turns);
        let reach = (self.allowance.trials * len / 256).max(4);
        let (neighbours, plans) =
            (self.neighbours[..reach.min(self.neighbours.len())].to_vec(), self.plans);

        let mut equals: Vec<_> = (neighbours.iter().filter(|&&other| other != 0))
            .map(|&other| {
                let source = Source::Column(other, Aspect::Value);
                let found = glance.get(source, &[], plans);
                (
                    glance.values.iter().zip(&*found).filter(|(a, b)| a == b && **a != 0).count(),
                    source,
                )
            })
            .filter(|&(hits, _)| hits > 1)
            .collect();
        equals.sort_by_key(|&(hits, _)| std::cmp::Reverse(hits));
        let equals =
            equals.into_iter().take(1 + self.allowance.guesses).map(|(_, source)| source).collect();
        // A few small values are better left to contexts.
        let numbers = || glance.values.iter().filter(|&&value| string_of(value).is_none());
        let range =
            numbers().max().zip(numbers().min()).map_or(0, |(most, least)| most.abs_diff(*least));
        if self.probe.column % 2 == 1
            || numbers().all(|number| range < 8 && number.unsigned_abs() < 8)
        {
            return (Vec::new(), equals);
        }

        let recalled = |memory| {
            (0..self.recalls.len().min(2)).map(move |recall| Source::Recalled(recall, memory))
        };
        let numeric = || neighbours.iter().filter(|&&other| self.is_numeric(other));
        let sources: Vec<_> = [self.own(Aspect::Number)]
            .into_iter()
            .chain(recalled(Memory::Number).take(1))
            .chain(
                numeric().take(4 + reach / 4).map(|&other| Source::Column(other, Aspect::Number)),
            )
            .chain(recalled(Memory::Number).skip(1))
            .chain(recalled(Memory::Change))
            .chain([self.own(Aspect::Change)])
            .chain(
                numeric().take(4 + reach / 8).map(|&other| Source::Column(other, Aspect::Change)),
            )
            .collect();
        let mut known = |source| match source {
            Source::Recalled(..) => {
                let all = self.get(source);
                (source, cells.iter().map(|&cell| all[cell]).collect())
            }
            _ => (source, glance.get(source, &[], plans).to_vec()),
        };
        let sources: Vec<_> = sources.into_iter().map(&mut known).collect();
        let (longest, count) =
            if self.allowance.trials < 24 { (2, 2) } else { (3, 2 + self.allowance.trials / 64) };
        (best_sums(&glance.values, &sources, longest, count), equals)
    }

    /// Keeps the best fit, if it beats the best `sum`, and returns the base that it makes.
    pub fn find_fit(&mut self, sum: &Sum) -> Option<Sum> {
        let (timeline, column) = (self.probe.timeline, self.probe.column);
        let Allowance { trials, price, .. } = self.allowance;
        let len = (trials * self.probe.len() / 128).clamp(128, 2048);
        // A fit to one stretch can go far astray elsewhere, but only a stretch fills the recalls.
        let is_recalled = sum.addends.iter().any(|addend| matches!(addend.0, Source::Recalled(..)));
        let (factors, addends) = self.fit_sources(is_recalled);
        let mut spread = (!is_recalled).then(|| Probe::spread(timeline, column, len, len / 4));
        let (probe, first) =
            spread.as_mut().map_or((&mut self.probe, self.warm_up), |spread| (spread, 0));
        let cells = (first..probe.len()).step_by((probe.len() - first).div_ceil(len));
        let cells: Vec<_> = cells.filter(|&cell| string_of(probe.values[cell]).is_none()).collect();
        if cells.len() < MIN_FITTED {
            return None;
        }
        let pick = |all: &[i64]| cells.iter().map(|&cell| all[cell]).collect::<Vec<_>>();
        let (values, bases) = (pick(&probe.values), pick(&probe.total(sum, &self.recalls)));
        let rest: Vec<_> = values.iter().zip(bases).map(|(v, base)| v.wrapping_sub(base)).collect();
        let [alone, after_sum] =
            [&values, &rest].map(|targets| regression::cost(targets, &[], &Fit::new()));
        let unfitted = alone.min(after_sum);
        if unfitted < 2.0 * FIT_GAIN {
            return None;
        }

        let read = |&source: &Source| (source, pick(&probe.get(source, &self.recalls, &[])));
        let known: Vec<_> = factors.iter().chain(&addends).map(read).collect();
        let least_gain = price / 6.0 + 48.0 / timeline.cells(column).len() as f32;
        let priced = |targets: &[i64], fit: Fit, kept: &[(Source, bool)]| {
            let cost = regression::cost(targets, &known, &fit) + least_gain * fit.len() as f32;
            (cost, fit, [kept, &[(Source::Fitted, false)]].concat())
        };
        let (targets, kept) =
            if after_sum < alone - 1.0 { (&rest, &sum.addends[..]) } else { (&values, &[][..]) };
        let most = (3 + trials / 16).min(MAX_MONOMIALS - 1);
        let line = regression::weighted_sum(targets, &known, most, least_gain);
        let mut fits = vec![priced(targets, line, kept)];
        if unfitted > MIN_PRODUCT_BITS {
            let products = regression::products(&values, &known[..factors.len()]);
            fits.extend(products.into_iter().map(|fit| priced(&values, fit, &[])));
        }
        fits.retain(|(cost, fit, _)| !fit.is_empty() && *cost < unfitted - FIT_GAIN);
        let (_, fit, addends) = fits.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        self.probe.set_fit(&fit, &self.recalls);
        self.fit = fit;
        Some(Sum { constant: 0, addends })
    }

    /// Those that any fit may have, and those that only a weighted sum may.
    fn fit_sources(&self, has_recalls: bool) -> (Vec<Source>, Vec<Source>) {
        let trials = self.allowance.trials;
        let numeric = self.neighbours.iter().copied().filter(|&other| self.is_numeric(other));
        let numeric = numeric.take((8 + trials / 12).min(64));
        let columns: Vec<_> = [self.probe.column].into_iter().chain(numeric).collect();
        let recalls = 0..if has_recalls { self.recalls.len().min(2) } else { 0 };
        let recalled = |memory| recalls.clone().map(move |recall| Source::Recalled(recall, memory));
        let of = |aspect, count| {
            columns.iter().take(count).map(move |&column| Source::Column(column, aspect))
        };
        let factors = recalled(Memory::Number)
            .chain(of(Aspect::Number, usize::MAX))
            .chain(of(Aspect::Before, 4 + trials / 64));
        let addends = recalled(Memory::Change)
            .chain(of(Aspect::Change, 4 + trials / 24))
            .chain(of(Aspect::Older, 1));
        (factors.collect(), addends.collect())
    }

    fn is_numeric(&self, column: usize) -> bool {
        column != 0 && column.is_multiple_of(2) && self.has_numbers[column]
    }
}
