//! Tells what the decoder will know when it comes to some cells of a column, without a pass.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::super::past::{Entry, chosen};
use super::super::plan::{Aspect, Plan, Recall, Source, Sum};
use super::super::predictor::extend;
use super::keys::Recurrence;
use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::transform::fields::{Fields, string_of};

/// The walk through a batch, by step.
pub struct Timeline<'a> {
    fields: &'a Fields,
    /// Each field's steps, and where those start.
    steps: Table<u32>,
    starts: Vec<usize>,
    /// The field of each step, and the row's template before it.
    visited: Table<u16>,
    templates: Table<u32>,
    /// Column 0: at each row's start, the template of the row before.
    last_templates: Table<i64>,
    pub recurrences: Vec<Recurrence>,
}

impl<'a> Timeline<'a> {
    /// The bytes for each visit, of which at most every second starts a row.
    pub const MEMORY: usize = 14;

    pub fn new(fields: &'a Fields) -> Result<Self, CodecError> {
        let layout = &fields.layout;
        let ends = layout
            .fields
            .iter()
            .scan(0, |end, field| Some(std::mem::replace(end, *end + field.visits)));
        let mut timeline = Self {
            fields,
            steps: Table::zeroed(layout.visits())?,
            starts: ends.collect(),
            visited: Table::zeroed(layout.visits())?,
            templates: Table::zeroed(layout.visits())?,
            last_templates: Table::zeroed(layout.fields[0].visits)?,
            recurrences: Vec::new(),
        };
        let (mut step, mut template) = (0, 0);
        layout.walk(|visit| {
            if visit.index == 0 {
                timeline.last_templates[visit.turn] = std::mem::take(&mut template);
            }
            timeline.steps[timeline.starts[visit.index] + visit.turn] = step as u32;
            (timeline.visited[step], timeline.templates[step]) =
                (visit.index as u16, template as u32);
            step += 1;
            let choice = visit.choice(&fields.cells);
            if !visit.field.choices.is_empty() {
                template = chosen(template, visit.index, choice);
            }
            Ok(choice)
        })?;
        let recurrence = |column| match timeline.cells(column) {
            cells if cells.iter().all(|&cell| cell == cells[0]) => Recurrence::Rare,
            cells => Recurrence::of(cells),
        };
        timeline.recurrences = (0..timeline.columns()).map(recurrence).collect();
        Ok(timeline)
    }

    pub fn columns(&self) -> usize {
        2 * self.fields.layout.fields.len()
    }

    pub fn cells(&self, column: usize) -> &[i64] {
        let field = &self.fields.layout.fields[column / 2];
        match column {
            0 => &self.last_templates,
            _ if column.is_multiple_of(2) => self.fields.values(field),
            _ => self.fields.choices(field),
        }
    }

    pub fn cycle_of(&self, key: Source) -> Option<usize> {
        let Source::Column(column, _) = key else { return None };
        if let Recurrence::Cycle(cycle) = self.recurrences[column] { Some(cycle) } else { None }
    }

    pub fn steps(&self, column: usize) -> &[u32] {
        &self.steps[self.starts[column / 2]..][..self.cells(column).len()]
    }

    /// The columns that were coded in the `reach` steps before a cell, the latest first.
    pub fn before(&self, column: usize, turn: usize, reach: usize) -> impl Iterator<Item = usize> {
        let step = self.steps(column)[turn] as usize;
        let earlier = self.visited[step.saturating_sub(reach)..step].iter().rev();
        let own_value = (column % 2 == 1).then(|| column - 1);
        own_value
            .into_iter()
            .chain(earlier.flat_map(|&f| [1, 0].map(|side| 2 * usize::from(f) + side)))
    }
}

pub type Values = Rc<[i64]>;

/// Some cells of one column, in rising order, and what is known before each.
pub struct Probe<'a> {
    pub timeline: &'a Timeline<'a>,
    pub column: usize,
    pub turns: Vec<u32>,
    pub values: Vec<i64>,
    steps: Vec<u32>,
    known: FxHashMap<Source, Values>,
    recalled: FxHashMap<Recall, [Values; 4]>,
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
                let bases = probe.total(&plans[other].base, &plans[other].recalls);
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

    /// The four kinds of memory, as far as the probe's own stretches fill them, and the cycle of the
    /// key before each.
    pub fn recall(&mut self, recall: Recall) -> &[Values; 4] {
        if !self.recalled.contains_key(&recall) {
            let found = self.replay(recall);
            self.recalled.insert(recall, found);
        }
        &self.recalled[&recall]
    }

    pub fn replay(&mut self, Recall { key, column }: Recall) -> [Values; 4] {
        let keys = self.get(key, &[], &[]);
        let [last, number] =
            [Aspect::Value, Aspect::Number].map(|a| self.get(Source::Column(column, a), &[], &[]));
        let turns = match self.timeline.cycle_of(key) {
            None => (column != self.column).then(|| self.beside(column)),
            Some(cycle) => Some(with_lead(&self.beside(column), cycle + cycle / 8)),
        };
        let mut beside = turns.map(|turns| Self::new(self.timeline, column, turns));
        let stored_keys = beside.as_mut().map_or(keys.clone(), |stores| stores.get(key, &[], &[]));
        let stores = beside.as_ref().unwrap_or(self);
        let mut entries = vec![Entry::default(); (2 * stores.len()).next_power_of_two()];
        let mask = entries.len() - 1;
        let find = |key: i64| {
            let hash = extend(0, key);
            ((hash >> 32) as usize & mask, hash)
        };
        let (mut stored, mut found) = (0, Vec::with_capacity(self.len()));
        for (cell, count) in self.counts(column).enumerate() {
            while stores.turns.get(stored).is_some_and(|&turn| (turn as usize) < count) {
                let (index, hash) = find(stored_keys[stored]);
                entries[index].store(hash, stores.values[stored]);
                stored += 1;
            }
            let (index, hash) = find(keys[cell]);
            found.push(entries[index].recall(hash, last[cell], number[cell]));
        }
        [0, 1, 2, 3].map(|memory| found.iter().map(|memories| memories[memory]).collect())
    }
}

/// The turns, and up to `lead` more before each stretch of them.
fn with_lead(turns: &[u32], lead: usize) -> Vec<u32> {
    let mut next = 0;
    let led = |&turn: &u32| {
        std::mem::replace(&mut next, turn + 1).max(turn.saturating_sub(lead as u32))..=turn
    };
    turns.iter().flat_map(led).collect()
}
