//! What a column's numbers may be coded against: sums of other numbers, or a fit to them.

use super::super::fit::MAX_MONOMIALS;
use super::super::plan::{Feature, KeyFeature, Operand, Sum};
use super::regression::{self, Fit, best_sums};
use super::sample::Sample;
use super::state::{Budget, Search};
use crate::transform::fields::string_of;

/// Sums and far columns are tried on this many cells.
const FEW_CELLS: usize = 64;
/// A fit needs this many numbers.
const MIN_FITTED: usize = 48;
/// A fit hides the values and the unit that a sum keeps, so it must save this many bits a value.
const FIT_GAIN: f32 = 0.5;
/// Numbers of fewer bits are not tried as products.
const MIN_PRODUCT_BITS: f32 = 3.0;

impl<'a> Search<'a> {
    /// A sample on which every reference column can be looked at, and its places in the whole one.
    pub fn few_cells(&self) -> (Sample<'a>, Vec<usize>) {
        let (len, counted) = (self.sample.len(), self.sample.len() - self.warm_up);
        let cells: Vec<_> = (0..FEW_CELLS.min(counted))
            .map(|cell| {
                if counted < 2 * FEW_CELLS {
                    len - FEW_CELLS.min(counted) + cell
                } else {
                    // Runs of eight, each at the end of its part, where the lookups are fullest.
                    self.warm_up + (cell / 8 + 1) * (counted / (FEW_CELLS / 8)) - 8 + cell % 8
                }
            })
            .collect();
        let positions = cells.iter().map(|&cell| self.sample.positions[cell]).collect();
        (Sample::new(self.sample.timeline, self.sample.column, positions), cells)
    }

    /// How many reference columns are looked at on a few cells.
    fn reach(&self) -> usize {
        (self.budget.trials * self.sample.len() / 256).max(4)
    }

    /// The operands that are most often equal to the value.
    pub fn find_equals(&self, few: &mut Sample) -> Vec<Operand> {
        let references = self.references.iter().take(self.reach());
        let mut equals: Vec<_> = (references.filter(|&&other| other != 0))
            .map(|&other| {
                let operand = Operand::Column(other, Feature::Value);
                let found = few.get(operand, &[], &[]);
                (
                    few.values.iter().zip(&*found).filter(|(a, b)| a == b && **a != 0).count(),
                    operand,
                )
            })
            .filter(|&(hits, _)| hits > 1)
            .collect();
        equals.sort_by_key(|&(hits, _)| std::cmp::Reverse(hits));
        equals.into_iter().take(1 + self.budget.guesses).map(|(_, operand)| operand).collect()
    }

    /// The best sums.
    pub fn find_sums(&mut self, (mut few, cells): (Sample, Vec<usize>)) -> Vec<Sum> {
        // A few small values are better left to contexts.
        let numbers = || few.values.iter().filter(|&&value| string_of(value).is_none());
        let range =
            numbers().max().zip(numbers().min()).map_or(0, |(most, least)| most.abs_diff(*least));
        if self.sample.column % 2 == 1
            || numbers().all(|number| range < 8 && number.unsigned_abs() < 8)
        {
            return Vec::new();
        }

        let by_key = |memory| {
            (0..self.lookups.len().min(2)).map(move |lookup| Operand::ByKey(lookup, memory))
        };
        let reach = self.reach();
        let numeric =
            || self.references.iter().take(reach).filter(|&&other| self.is_numeric(other));
        let operands: Vec<_> = [self.own(Feature::Number)]
            .into_iter()
            .chain(self.lagged())
            .chain(by_key(KeyFeature::Number).take(1))
            .chain(
                numeric().take(4 + reach / 4).map(|&other| Operand::Column(other, Feature::Number)),
            )
            .chain(by_key(KeyFeature::Number).skip(1))
            .chain(by_key(KeyFeature::Change))
            .chain([self.own(Feature::Change)])
            .chain(
                numeric().take(4 + reach / 8).map(|&other| Operand::Column(other, Feature::Change)),
            )
            .collect();
        let rows: Vec<_> =
            (0..cells.len()).filter(|&row| string_of(few.values[row]).is_none()).collect();
        let mut known = |operand| {
            let is_keyed = matches!(operand, Operand::ByKey(..));
            let all = if is_keyed { self.get(operand) } else { few.get(operand, &[], &[]) };
            let at = |&row: &usize| all[if is_keyed { cells[row] } else { row }];
            (operand, rows.iter().map(at).collect())
        };
        let operands: Vec<_> = operands.into_iter().map(&mut known).collect();
        let numbers: Vec<_> = rows.iter().map(|&row| few.values[row]).collect();
        let (longest, count) =
            if self.budget.trials < 24 { (2, 2) } else { (3, 2 + self.budget.trials / 64) };
        best_sums(&numbers, &operands, longest, count)
    }

    /// Keeps the best fit, if it beats the best `sum`, and returns the base that it makes.
    pub fn find_fit(&mut self, sum: &Sum) -> Option<Sum> {
        let (timeline, column) = (self.sample.timeline, self.sample.column);
        let Budget { trials, price, .. } = self.budget;
        let len = (trials * self.sample.len() / 128).clamp(128, 2048);
        // A fit to one stretch can go far astray elsewhere, but only a stretch fills the lookups.
        let is_keyed = sum.addends.iter().any(|addend| matches!(addend.0, Operand::ByKey(..)));
        let (factors, addends) = self.fit_operands(is_keyed);
        let mut spread = (!is_keyed).then(|| Sample::spread(timeline, column, len, len / 4));
        let (sample, first) =
            spread.as_mut().map_or((&mut self.sample, self.warm_up), |spread| (spread, 0));
        let cells = (first..sample.len()).step_by((sample.len() - first).div_ceil(len));
        let cells: Vec<_> =
            cells.filter(|&cell| string_of(sample.values[cell]).is_none()).collect();
        if cells.len() < MIN_FITTED {
            return None;
        }
        let pick = |all: &[i64]| cells.iter().map(|&cell| all[cell]).collect::<Vec<_>>();
        let (values, bases) = (pick(&sample.values), pick(&sample.total(sum, &self.lookups)));
        let rest: Vec<_> = values.iter().zip(bases).map(|(v, base)| v.wrapping_sub(base)).collect();
        let [alone, after_sum] =
            [&values, &rest].map(|targets| regression::cost(targets, &[], &Fit::new()));
        let unfitted = alone.min(after_sum);
        if unfitted < 2.0 * FIT_GAIN {
            return None;
        }

        let read = |&operand: &Operand| (operand, pick(&sample.get(operand, &self.lookups, &[])));
        let known: Vec<_> = factors.iter().chain(&addends).map(read).collect();
        let least_gain = price / 6.0 + 48.0 / timeline.cells(column).len() as f32;
        let priced = |targets: &[i64], fit: Fit, kept: &[(Operand, bool)]| {
            let cost = regression::cost(targets, &known, &fit) + least_gain * fit.len() as f32;
            (cost, fit, [kept, &[(Operand::Fitted, false)]].concat())
        };
        let (targets, kept) =
            if after_sum < alone - 1.0 { (&rest, &sum.addends[..]) } else { (&values, &[][..]) };
        let most = (3 + trials / 16).min(MAX_MONOMIALS - 1);
        let line = regression::weighted_sum(targets, &known, most, least_gain);
        let mut fits = vec![priced(targets, line, kept)];
        // A lookup may be right all through one stretch, and seldom elsewhere.
        if unfitted > MIN_PRODUCT_BITS || (is_keyed && self.first_bits > MIN_PRODUCT_BITS) {
            let products = regression::products(&values, &known[..factors.len()]);
            fits.extend(products.into_iter().map(|fit| priced(&values, fit, &[])));
        }
        fits.retain(|(cost, fit, _)| !fit.is_empty() && *cost < unfitted - FIT_GAIN);
        let (_, fit, addends) = fits.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        self.sample.set_fit(&fit, &self.lookups);
        self.fit = fit;
        Some(Sum { constant: 0, addends })
    }

    /// Those that any fit may have, and those that only a weighted sum may.
    fn fit_operands(&self, has_lookups: bool) -> (Vec<Operand>, Vec<Operand>) {
        let trials = self.budget.trials;
        let numeric = self.references.iter().copied().filter(|&other| self.is_numeric(other));
        let numeric = numeric.take((8 + trials / 12).min(64));
        let columns: Vec<_> = [self.sample.column].into_iter().chain(numeric).collect();
        let lookups = 0..if has_lookups { self.lookups.len().min(2) } else { 0 };
        let by_key = |memory| lookups.clone().map(move |lookup| Operand::ByKey(lookup, memory));
        let of = |feature, count| {
            columns.iter().take(count).map(move |&column| Operand::Column(column, feature))
        };
        let factors = by_key(KeyFeature::Number)
            .chain(of(Feature::Number, usize::MAX))
            .chain(of(Feature::Before, 4 + trials / 64));
        let addends = by_key(KeyFeature::Change)
            .chain(self.lagged())
            .chain(of(Feature::Change, 4 + trials / 24))
            .chain(of(Feature::Older, 1));
        (factors.collect(), addends.collect())
    }

    fn is_numeric(&self, column: usize) -> bool {
        column != 0 && column.is_multiple_of(2) && self.has_numbers[column]
    }
}
