//! Tells what the decoder will know when it comes to some cells of a column, without a pass.

use std::cell::RefCell;
use std::hint::select_unpredictable;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::super::entries::{Address, Entry, MIN_ENTRIES};
use super::super::plan::{Feature, Key, KeyFeature, Lookup, Operand, Plan, Sum};
use super::super::predictor::extend;
use super::regression::{Fit, totals};
use super::timeline::Timeline;
use crate::engine::relations::LatestRows;
use crate::transform::fields::string_of;

pub type Values = Rc<[i64]>;
type KeyFeatures = [Values; KeyFeature::ALL.len()];

/// Some cells of one column, in rising order, and what is known before each.
pub struct Sample<'a> {
    pub timeline: &'a Timeline<'a>,
    pub column: usize,
    pub positions: Vec<u32>,
    pub values: Vec<i64>,
    steps: Vec<u32>,
    known: FxHashMap<Operand, Values>,
    by_key: FxHashMap<Lookup, KeyFeatures>,
    counts: RefCell<FxHashMap<usize, Rc<[u32]>>>,
}

impl<'a> Sample<'a> {
    pub fn new(timeline: &'a Timeline<'a>, column: usize, positions: Vec<u32>) -> Self {
        let (cells, steps) = (timeline.cells(column), timeline.steps(column));
        Self {
            timeline,
            column,
            values: positions.iter().map(|&position| cells[position as usize]).collect(),
            steps: positions.iter().map(|&position| steps[position as usize]).collect(),
            positions,
            known: <_>::default(),
            by_key: <_>::default(),
            counts: <_>::default(),
        }
    }

    /// About `len` cells, in `stretches` unbroken stretches that are spread over the column.
    pub fn spread(timeline: &'a Timeline<'a>, column: usize, len: usize, stretches: usize) -> Self {
        let all = timeline.cells(column).len();
        let each = len.min(all) / stretches;
        let stretch = |index| {
            let start = all * (2 * index + 1) / (2 * stretches) - each / 2;
            start as u32..(start + each) as u32
        };
        let positions = if len >= all {
            (0..all as u32).collect()
        } else {
            (0..stretches).flat_map(stretch).collect()
        };
        Self::new(timeline, column, positions)
    }

    /// The cells that come next after the [sample by value](Timeline::value_sample) of `head`.
    pub fn after_value_sample(timeline: &'a Timeline<'a>, column: usize, head: usize) -> Self {
        let (steps, head_steps) = (timeline.steps(column), timeline.steps(head));
        let ranks = timeline.ranks(column);
        // A field's choice is coded after its value.
        let next = |&position: &u32| {
            ranks.before(head_steps[position as usize] + u32::from(head % 2 >= column % 2))
        };
        let positions = timeline.value_sample(head).iter().map(next);
        let mut positions: Vec<_> =
            positions.filter(|&position| (position as usize) < steps.len()).collect();
        positions.dedup();
        Self::new(timeline, column, positions)
    }

    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// For each cell, how many cells of `other` were coded before it.
    fn counts_of(&self, other: usize) -> Rc<[u32]> {
        let (steps, shares_step) = (self.timeline.steps(other), other % 2 < self.column % 2);
        let is_before = |step: u32| move |&other: &u32| other < step + u32::from(shares_step);
        // Columns of one table keep in step, which a few cells show well enough for a search.
        if steps.len() == self.timeline.steps(self.column).len() && !self.positions.is_empty() {
            let lookbehind = |cell: usize| {
                let (position, is_before) =
                    (self.positions[cell] as usize, is_before(self.steps[cell]));
                let is_near = steps[..position].last().is_none_or(is_before)
                    && !steps.get(position + 1).is_some_and(is_before);
                is_near.then(|| u32::from(is_before(&steps[position])))
            };
            if let [Some(first), Some(middle), Some(last)] =
                [0, self.len() / 2, self.len() - 1].map(lookbehind)
                && first == middle
                && middle == last
            {
                return self.positions.iter().map(|position| position + first).collect();
            }
        }
        let ranks = self.timeline.ranks(other);
        self.steps.iter().map(|&step| ranks.before(step + u32::from(shares_step))).collect()
    }

    fn shared_counts(&self, other: usize) -> Rc<[u32]> {
        self.counts.borrow_mut().entry(other).or_insert_with(|| self.counts_of(other)).clone()
    }

    fn counts(&self, other: usize) -> impl Iterator<Item = usize> + use<> {
        let counts = self.shared_counts(other);
        (0..counts.len()).map(move |cell| counts[cell] as usize)
    }

    /// An operand's value before each cell. `plans` are those of all columns, for their residuals.
    pub fn get(&mut self, operand: Operand, lookups: &[Lookup], plans: &[Plan]) -> Values {
        if let Operand::ByKey(lookup, memory) = operand {
            return self.lookup(lookups[lookup])[memory as usize].clone();
        }
        if let Some(values) = self.known.get(&operand) {
            return values.clone();
        }
        let values = match operand {
            Operand::Column(other, Feature::Number) if !self.timeline.has_strings(other) => {
                self.get(Operand::Column(other, Feature::Value), lookups, plans)
            }
            _ => self.gather(operand, plans),
        };
        self.known.insert(operand, values.clone());
        values
    }

    /// Makes `fit` what [`Operand::Fitted`] stands for.
    pub fn set_fit(&mut self, fit: &Fit, lookups: &[Lookup]) {
        let fitted = totals(fit, self.len(), |operand| self.get(operand, lookups, &[]));
        self.known.insert(Operand::Fitted, fitted.into());
    }

    fn gather(&self, operand: Operand, plans: &[Plan]) -> Values {
        let timeline = self.timeline;
        let Operand::Column(other, feature) = operand else {
            if operand == Operand::Template {
                return self
                    .steps
                    .iter()
                    .map(|&step| timeline.templates[step as usize].into())
                    .collect();
            }
            if operand == Operand::Lagged {
                let (cells, lag) = (timeline.cells(self.column), timeline.lag(self.column));
                let earlier = self.positions.iter().map(|&at| (at as usize).checked_sub(lag));
                return earlier.map(|at| at.map_or(0, |at| cells[at])).collect();
            }
            if operand == Operand::Row {
                return self.counts(0).map(|rows| rows as i64).collect();
            }
            let (rows, own) = (timeline.steps(0), timeline.steps(self.column));
            let mut first = 0;
            let position = |(row, &position): (usize, &u32)| {
                if own[first] < rows[row.max(1) - 1] {
                    let in_row = own[first..=position as usize]
                        .partition_point(|&s| s < rows[row.max(1) - 1]);
                    first += in_row;
                }
                i64::from(position) - first as i64
            };
            return self.counts(0).zip(&self.positions).map(position).collect();
        };
        let (cells, counts) = (timeline.cells(other), self.shared_counts(other));
        let counts = counts.iter().map(|&count| count as usize);
        let back = |count: usize, by| cells.get(count.wrapping_sub(by)).copied().unwrap_or(0);
        // A number that lies behind many strings is of little use.
        let numbers =
            |count: usize| cells[..count].iter().rev().take(8).filter(|&&v| string_of(v).is_none());
        match feature {
            Feature::Value => counts.map(|count| back(count, 1)).collect(),
            Feature::Before => counts.map(|count| back(count, 2)).collect(),
            Feature::Older => counts.map(|count| back(count, 3)).collect(),
            Feature::Number => counts.map(|count| *numbers(count).next().unwrap_or(&0)).collect(),
            Feature::Change if !timeline.has_strings(other) => {
                counts.map(|count| back(count, 1).wrapping_sub(back(count, 2))).collect()
            }
            Feature::Change => {
                let change = |mut numbers: std::iter::Copied<_>| {
                    let last: i64 = numbers.next().unwrap_or(0);
                    last.wrapping_sub(numbers.next().unwrap_or(0))
                };
                counts.map(|count| change(numbers(count).copied())).collect()
            }
            Feature::Residual => {
                let positions: Vec<_> = counts.map(|count| count.max(1) as u32 - 1).collect();
                let mut distinct = positions.clone();
                distinct.dedup();
                let mut sample = Self::new(timeline, other, distinct);
                let Plan { fit, base, lookups, .. } = &plans[other];
                if !fit.is_empty() {
                    sample.set_fit(fit, lookups);
                }
                let bases = sample.total(base, lookups);
                let mut at = 0;
                let residual = |position: u32| {
                    at += usize::from(sample.positions[at] != position);
                    let value = sample.values[at];
                    if string_of(value).is_some() { value } else { value.wrapping_sub(bases[at]) }
                };
                positions.into_iter().map(residual).collect()
            }
        }
    }

    pub fn total(&mut self, sum: &Sum, lookups: &[Lookup]) -> Vec<i64> {
        let mut totals = vec![sum.constant; self.len()];
        for &(operand, is_subtracted) in &sum.addends {
            let sign = if is_subtracted { -1 } else { 1 };
            for (total, value) in totals.iter_mut().zip(&*self.get(operand, lookups, &[])) {
                *total = total.wrapping_add(value.wrapping_mul(sign));
            }
        }
        totals
    }

    /// The cells of `other` that lie among this sample's, but for those in its gaps.
    pub fn beside(&self, other: usize) -> Vec<u32> {
        const GAP: usize = 32;
        let mut last = 0;
        let new = |count: usize| {
            std::mem::replace(&mut last, count).max(count.saturating_sub(GAP)) as u32..count as u32
        };
        self.counts(other).flat_map(new).take(4 * self.len()).collect()
    }

    /// The values and the numbers that a lookup finds. Most are tried once, so nothing is kept.
    pub fn try_lookup(&mut self, lookup: Lookup) -> [Values; 2] {
        if let Some([values, numbers, ..]) = self.by_key.get(&lookup) {
            return [values.clone(), numbers.clone()];
        }
        let lookbehind = self.usual_lookbehind(lookup);
        if lookup.column != self.column || lookbehind.is_some() {
            return self.replay(lookup, lookbehind);
        }
        let keys = self.keys(lookup.key);
        let [mut values, mut numbers] = [Feature::Value, Feature::Number]
            .map(|feature| self.get(Operand::Column(self.column, feature), &[], &[]));
        let (found, found_numbers) = (Rc::make_mut(&mut values), Rc::make_mut(&mut numbers));
        LatestRows::new(keys.len()).replay(keys.iter().copied(), |cell, earlier| {
            let value = self.values[earlier.unwrap_or(0)];
            let is_number = earlier.is_some() & string_of(value).is_none();
            found[cell] = select_unpredictable(earlier.is_some(), value, found[cell]);
            found_numbers[cell] = select_unpredictable(is_number, value, found_numbers[cell]);
        });
        [values, numbers]
    }

    /// A lookup is filled by the sample's own stretches, and by the cycle of its key before each.
    fn usual_lookbehind(&self, lookup: Lookup) -> Option<usize> {
        let Operand::Column(key, _) = lookup.key.first else { return None };
        self.timeline.recurrences[key].cycle().map(|cycle| cycle + cycle / 8)
    }

    fn lookup(&mut self, lookup: Lookup) -> &KeyFeatures {
        if !self.by_key.contains_key(&lookup) {
            let found = self.replay(lookup, self.usual_lookbehind(lookup));
            self.by_key.insert(lookup, found);
        }
        &self.by_key[&lookup]
    }

    /// From now on, `lookup` is also filled from `lookbehind` cells before each stretch.
    pub fn lookup_with_lookbehind(&mut self, lookup: Lookup, lookbehind: usize) {
        let found = self.replay(lookup, Some(lookbehind));
        self.by_key.insert(lookup, found);
    }

    pub fn keys(&mut self, key: Key) -> Values {
        let parts = key.operands().map(|operand| self.get(operand, &[], &[]));
        parts.reduce(|keys, more| joined(&keys, &more)).expect("an operand")
    }

    /// The first `N` key features before each cell.
    fn replay<const N: usize>(
        &mut self,
        Lookup { key, column }: Lookup,
        lookbehind: Option<usize>,
    ) -> [Values; N] {
        let keys = self.keys(key);
        let [last, number] = [Feature::Value, Feature::Number]
            .map(|a| self.get(Operand::Column(column, a), &[], &[]));
        let positions = match lookbehind {
            None => (column != self.column).then(|| self.beside(column)),
            Some(lookbehind) => Some(with_lookbehind(&self.beside(column), lookbehind)),
        };
        let mut beside = positions.map(|positions| Self::new(self.timeline, column, positions));
        let stored_keys = beside.as_mut().map_or(keys.clone(), |stores| stores.keys(key));
        let stores = beside.as_ref().unwrap_or(self);
        let mut entries =
            vec![Entry::default(); (2 * stores.len()).next_power_of_two().max(MIN_ENTRIES)];
        let mask = entries.len() - 1;
        let find = |key: i64| {
            let hash = extend(0, key);
            Address::new((hash >> 32) as usize & mask, hash)
        };
        let mut all = [(); N].map(|()| std::iter::repeat_n(0, self.len()).collect::<Values>());
        let (mut stored, mut found) = (0, all.each_mut().map(Rc::make_mut));
        for (cell, count) in self.counts(column).enumerate() {
            while stores.positions.get(stored).is_some_and(|&position| (position as usize) < count)
            {
                find(stored_keys[stored]).store(&mut entries, stores.values[stored]);
                stored += 1;
            }
            let key_features = find(keys[cell]).read(&entries, last[cell], number[cell]);
            found.iter_mut().zip(key_features).for_each(|(found, feature)| found[cell] = feature);
        }
        all
    }
}

/// A hash of each pair.
pub fn joined(first: &[i64], second: &[i64]) -> Values {
    first.iter().zip(second).map(|(&a, &b)| extend(extend(0, a), b) as i64).collect()
}

/// The positions, and up to `lookbehind` more before each stretch of them.
fn with_lookbehind(positions: &[u32], lookbehind: usize) -> Vec<u32> {
    lookbehinds(positions, lookbehind)
        .flat_map(|lookbehind| lookbehind.start..=lookbehind.end)
        .collect()
}

/// For each position, up to `lookbehind` before it that come after the last.
pub fn lookbehinds(positions: &[u32], lookbehind: usize) -> impl Iterator<Item = Range<u32>> {
    positions.iter().scan(0, move |next, &position| {
        Some(
            std::mem::replace(next, position + 1).max(position.saturating_sub(lookbehind as u32))
                ..position,
        )
    })
}
