//! Tells what the decoder will know when it comes to some cells of a column, without a pass.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::super::entries::{Address, Entry, MIN_ENTRIES};
use super::super::plan::{Aspect, Key, Memory, Plan, Recall, Source, Sum};
use super::super::predictor::extend;
use super::regression::{Fit, totals};
use super::timeline::Timeline;
use crate::transform::fields::string_of;

pub type Values = Rc<[i64]>;
type Memories = [Values; Memory::ALL.len()];

/// Some cells of one column, in rising order, and what is known before each.
pub struct Probe<'a> {
    pub timeline: &'a Timeline<'a>,
    pub column: usize,
    pub turns: Vec<u32>,
    pub values: Vec<i64>,
    steps: Vec<u32>,
    known: FxHashMap<Source, Values>,
    recalled: FxHashMap<Recall, Memories>,
}

impl<'a> Probe<'a> {
    pub fn new(timeline: &'a Timeline<'a>, column: usize, turns: Vec<u32>) -> Self {
        let (cells, steps) = (timeline.cells(column), timeline.steps(column));
        Self {
            timeline,
            column,
            values: turns.iter().map(|&turn| cells[turn as usize]).collect(),
            steps: turns.iter().map(|&turn| steps[turn as usize]).collect(),
            turns,
            known: <_>::default(),
            recalled: <_>::default(),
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
        let turns = if len >= all {
            (0..all as u32).collect()
        } else {
            (0..stretches).flat_map(stretch).collect()
        };
        Self::new(timeline, column, turns)
    }

    /// The cells that come next after the [kin](Timeline::kin) of `head`.
    pub fn after_kin(timeline: &'a Timeline<'a>, column: usize, head: usize) -> Self {
        let (steps, head_steps) = (timeline.steps(column), timeline.steps(head));
        let next = |&turn: &u32| {
            // A field's choice is coded after its value.
            let step = head_steps[turn as usize] + u32::from(head % 2 >= column % 2);
            let is_next = |&at: &usize| {
                steps.get(at).is_some_and(|&own| own >= step) && (at == 0 || steps[at - 1] < step)
            };
            let in_step = [turn as usize, turn as usize + 1].into_iter().find(is_next);
            in_step.unwrap_or_else(|| steps.partition_point(|&own| own < step)) as u32
        };
        let turns = timeline.kin(head).iter().map(next);
        let mut turns: Vec<_> = turns.filter(|&turn| (turn as usize) < steps.len()).collect();
        turns.dedup();
        Self::new(timeline, column, turns)
    }

    pub fn len(&self) -> usize {
        self.turns.len()
    }

    /// For each cell, how many cells of `other` were coded before it.
    fn counts_of(&self, other: usize) -> Vec<u32> {
        let (steps, shares_step) = (self.timeline.steps(other), other % 2 < self.column % 2);
        let is_before = |step: u32| move |&other: &u32| other < step + u32::from(shares_step);
        // Columns of one table keep in step, which a few cells show well enough for a search.
        if steps.len() == self.timeline.steps(self.column).len() && !self.turns.is_empty() {
            let lead = |cell: usize| {
                let (turn, is_before) = (self.turns[cell] as usize, is_before(self.steps[cell]));
                let is_near = steps[..turn].last().is_none_or(is_before)
                    && !steps.get(turn + 1).is_some_and(is_before);
                is_near.then(|| u32::from(is_before(&steps[turn])))
            };
            if let [Some(first), Some(middle), Some(last)] =
                [0, self.len() / 2, self.len() - 1].map(lead)
                && first == middle
                && middle == last
            {
                return self.turns.iter().map(|turn| turn + first).collect();
            }
        }
        let mut count = 0;
        let advance = |&step: &u32| {
            // Most columns advance by one cell at a time.
            count += usize::from(steps.get(count).is_some_and(is_before(step)));
            if steps.get(count).is_some_and(is_before(step)) {
                let rest = &steps[count..];
                let is_far = rest.get(16).is_some_and(is_before(step));
                count += if is_far { rest } else { &rest[..rest.len().min(16)] }
                    .partition_point(is_before(step));
            }
            count as u32
        };
        self.steps.iter().map(advance).collect()
    }

    fn counts(&self, other: usize) -> impl Iterator<Item = usize> + use<> {
        self.counts_of(other).into_iter().map(|count| count as usize)
    }

    /// A source's value before each cell. `plans` are those of all columns, for their residuals.
    pub fn get(&mut self, source: Source, recalls: &[Recall], plans: &[Plan]) -> Values {
        if let Source::Recalled(recall, memory) = source {
            return self.recall(recalls[recall])[memory as usize].clone();
        }
        if !self.known.contains_key(&source) {
            let values = self.gather(source, plans);
            self.known.insert(source, values);
        }
        self.known[&source].clone()
    }

    /// Makes `fit` what [`Source::Fitted`] stands for.
    pub fn set_fit(&mut self, fit: &Fit, recalls: &[Recall]) {
        let fitted = totals(fit, self.len(), |source| self.get(source, recalls, &[]));
        self.known.insert(Source::Fitted, fitted.into());
    }

    fn gather(&self, source: Source, plans: &[Plan]) -> Values {
        let timeline = self.timeline;
        let Source::Column(other, aspect) = source else {
            if source == Source::Template {
                return self
                    .steps
                    .iter()
                    .map(|&step| timeline.templates[step as usize].into())
                    .collect();
            }
            if source == Source::Row {
                return self.counts(0).map(|rows| rows as i64).collect();
            }
            let (rows, own) = (timeline.steps(0), timeline.steps(self.column));
            let mut first = 0;
            let turn = |(row, &turn): (usize, &u32)| {
                if own[first] < rows[row.max(1) - 1] {
                    let in_row =
                        own[first..=turn as usize].partition_point(|&s| s < rows[row.max(1) - 1]);
                    first += in_row;
                }
                i64::from(turn) - first as i64
            };
            return self.counts(0).zip(&self.turns).map(turn).collect();
        };
        let (cells, counts) = (timeline.cells(other), self.counts(other));
        let back = |count: usize, by: usize| count.checked_sub(by).map_or(0, |turn| cells[turn]);
        // A number that lies behind many strings is of little use.
        let numbers =
            |count: usize| cells[..count].iter().rev().take(8).filter(|&&v| string_of(v).is_none());
        match aspect {
            Aspect::Value => counts.map(|count| back(count, 1)).collect(),
            Aspect::Before => counts.map(|count| back(count, 2)).collect(),
            Aspect::Older => counts.map(|count| back(count, 3)).collect(),
            Aspect::Number => counts.map(|count| *numbers(count).next().unwrap_or(&0)).collect(),
            Aspect::Change => {
                let change = |mut numbers: std::iter::Copied<_>| {
                    let last: i64 = numbers.next().unwrap_or(0);
                    last.wrapping_sub(numbers.next().unwrap_or(0))
                };
                counts.map(|count| change(numbers(count).copied())).collect()
            }
            Aspect::Residual => {
                let turns: Vec<_> = counts.map(|count| count.max(1) as u32 - 1).collect();
                let mut distinct = turns.clone();
                distinct.dedup();
                let mut probe = Self::new(timeline, other, distinct);
                let Plan { fit, base, recalls, .. } = &plans[other];
                if !fit.is_empty() {
                    probe.set_fit(fit, recalls);
                }
                let bases = probe.total(base, recalls);
                let mut at = 0;
                let residual = |turn: u32| {
                    at += usize::from(probe.turns[at] != turn);
                    let value = probe.values[at];
                    if string_of(value).is_some() { value } else { value.wrapping_sub(bases[at]) }
                };
                turns.into_iter().map(residual).collect()
            }
        }
    }

    pub fn total(&mut self, sum: &Sum, recalls: &[Recall]) -> Vec<i64> {
        let mut totals = vec![sum.constant; self.len()];
        for &(source, is_subtracted) in &sum.addends {
            let sign = if is_subtracted { -1 } else { 1 };
            for (total, value) in totals.iter_mut().zip(&*self.get(source, recalls, &[])) {
                *total = total.wrapping_add(value.wrapping_mul(sign));
            }
        }
        totals
    }

    /// The cells of `other` that lie among this probe's, but for those in its gaps.
    pub fn beside(&self, other: usize) -> Vec<u32> {
        const GAP: usize = 32;
        let mut last = 0;
        let new = |count: usize| {
            std::mem::replace(&mut last, count).max(count.saturating_sub(GAP)) as u32..count as u32
        };
        self.counts(other).flat_map(new).take(4 * self.len()).collect()
    }

    /// The values and the numbers that a recall finds. Most are tried once, so nothing is kept.
    pub fn try_recall(&mut self, recall: Recall) -> [Values; 2] {
        match self.recalled.get(&recall) {
            Some([values, numbers, ..]) => [values.clone(), numbers.clone()],
            None => self.replay(recall, self.usual_lead(recall)),
        }
    }

    /// A recall is filled by the probe's own stretches, and by the cycle of its key before each.
    fn usual_lead(&self, recall: Recall) -> Option<usize> {
        let Source::Column(key, _) = recall.key.first else { return None };
        self.timeline.recurrences[key].cycle().map(|cycle| cycle + cycle / 8)
    }

    fn recall(&mut self, recall: Recall) -> &Memories {
        if !self.recalled.contains_key(&recall) {
            let found = self.replay(recall, self.usual_lead(recall));
            self.recalled.insert(recall, found);
        }
        &self.recalled[&recall]
    }

    /// From now on, `recall` is also filled from `lead` cells before each stretch.
    pub fn recall_with_lead(&mut self, recall: Recall, lead: usize) {
        let found = self.replay(recall, Some(lead));
        self.recalled.insert(recall, found);
    }

    fn keys(&mut self, key: Key) -> Values {
        let parts = key.sources().map(|source| self.get(source, &[], &[]));
        parts.reduce(|keys, more| joined(&keys, &more)).expect("a source")
    }

    /// The first `N` memories before each cell.
    fn replay<const N: usize>(
        &mut self,
        Recall { key, column }: Recall,
        lead: Option<usize>,
    ) -> [Values; N] {
        let keys = self.keys(key);
        let [last, number] =
            [Aspect::Value, Aspect::Number].map(|a| self.get(Source::Column(column, a), &[], &[]));
        let turns = match lead {
            None => (column != self.column).then(|| self.beside(column)),
            Some(lead) => Some(with_lead(&self.beside(column), lead)),
        };
        let mut beside = turns.map(|turns| Self::new(self.timeline, column, turns));
        let stored_keys = beside.as_mut().map_or(keys.clone(), |stores| stores.keys(key));
        let stores = beside.as_ref().unwrap_or(self);
        let mut entries =
            vec![Entry::default(); (2 * stores.len()).next_power_of_two().max(MIN_ENTRIES)];
        let mask = entries.len() - 1;
        let find = |key: i64| {
            let hash = extend(0, key);
            Address::new((hash >> 32) as usize & mask, hash)
        };
        let (mut stored, mut found) = (0, Vec::with_capacity(self.len()));
        for (cell, count) in self.counts(column).enumerate() {
            while stores.turns.get(stored).is_some_and(|&turn| (turn as usize) < count) {
                find(stored_keys[stored]).store(&mut entries, stores.values[stored]);
                stored += 1;
            }
            let memories = find(keys[cell]).recall(&entries, last[cell], number[cell]);
            found.push(std::array::from_fn::<_, N, _>(|memory| memories[memory]));
        }
        std::array::from_fn(|memory| found.iter().map(|memories| memories[memory]).collect())
    }
}

/// A hash of each pair.
pub fn joined(first: &[i64], second: &[i64]) -> Values {
    first.iter().zip(second).map(|(&a, &b)| extend(extend(0, a), b) as i64).collect()
}

/// The turns, and up to `lead` more before each stretch of them.
fn with_lead(turns: &[u32], lead: usize) -> Vec<u32> {
    leads(turns, lead).flat_map(|lead| lead.start..=lead.end).collect()
}

/// For each turn, up to `lead` before it that come after the last.
pub fn leads(turns: &[u32], lead: usize) -> impl Iterator<Item = Range<u32>> {
    turns.iter().scan(0, move |next, &turn| {
        Some(std::mem::replace(next, turn + 1).max(turn.saturating_sub(lead as u32))..turn)
    })
}
