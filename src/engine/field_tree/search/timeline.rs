//! The order in which the cells of a row group are coded.

use std::cell::OnceCell;

use super::super::past::chosen;
use super::keys::{Recurrence, value_sample};
use crate::base::error::CodecError;
use crate::base::simd::accelerated;
use crate::base::table::Table;
use crate::engine::lags;
use crate::transform::fields::{Fields, string_of};

/// The walk through a row group, by step.
pub struct Timeline<'a> {
    fields: &'a Fields,
    /// Each field's steps, and where those start.
    steps: Table<u32>,
    starts: Vec<usize>,
    /// The field of each step, and the row's template before it.
    visited: Table<u16>,
    pub templates: Table<u32>,
    /// Column 0: at each row's start, the template of the row before.
    last_templates: Table<i64>,
    pub is_varied: Vec<bool>,
    has_strings: Vec<OnceCell<bool>>,
    pub recurrences: Vec<Recurrence>,
    value_sample: Vec<OnceCell<Vec<u32>>>,
    ranks: Vec<OnceCell<Vec<u32>>>,
    lags: Vec<OnceCell<usize>>,
}

/// Tells how many of a field's steps come before any step, without a search.
pub struct Ranks<'a> {
    steps: &'a [u32],
    /// The answer for every multiple of 2 to the power `shift`.
    coarse: &'a [u32],
    shift: u32,
}

impl Ranks<'_> {
    #[inline(always)]
    pub fn before(&self, step: u32) -> u32 {
        let count = self.coarse[(step >> self.shift) as usize];
        let rest = &self.steps[count as usize..];
        match rest.first_chunk::<8>() {
            Some(next) if next[7] >= step => {
                count + next.iter().map(|&other| u32::from(other < step)).sum::<u32>()
            }
            _ => {
                let end = self.coarse[(step >> self.shift) as usize + 1];
                count + rest[..(end - count) as usize].partition_point(|&own| own < step) as u32
            }
        }
    }
}

impl<'a> Timeline<'a> {
    /// The bytes for each visit, of which at most every second starts a row.
    pub const MEMORY: usize = 16;

    pub fn new(fields: &'a Fields) -> Result<Self, CodecError> {
        let layout = &fields.layout;
        let ends = layout
            .fields
            .iter()
            .scan(0, |end, field| Some(std::mem::replace(end, *end + field.visits)));
        let mut timeline = Self {
            fields,
            steps: Table::scratch(layout.visits())?,
            starts: ends.collect(),
            visited: Table::scratch(layout.visits())?,
            templates: Table::scratch(layout.visits())?,
            last_templates: Table::zeroed(layout.fields[0].visits)?,
            is_varied: Vec::new(),
            has_strings: vec![OnceCell::new(); 2 * layout.fields.len()],
            recurrences: Vec::new(),
            value_sample: vec![OnceCell::new(); 2 * layout.fields.len()],
            ranks: vec![OnceCell::new(); layout.fields.len()],
            lags: vec![OnceCell::new(); 2 * layout.fields.len()],
        };
        let (mut step, mut template) = (0, 0);
        layout.walk(|visit| {
            if visit.index == 0 {
                timeline.last_templates[visit.position] = std::mem::take(&mut template);
            }
            timeline.steps[timeline.starts[visit.index] + visit.position] = step as u32;
            (timeline.visited[step], timeline.templates[step]) =
                (visit.index as u16, template as u32);
            step += 1;
            let choice = visit.choice(&fields.cells);
            if !visit.field.choices.is_empty() {
                template = chosen(template, visit.index, choice);
            }
            Ok(choice)
        })?;
        let describe = |column| match timeline.cells(column) {
            cells if cells.iter().all(|&cell| cell == cells[0]) => (false, Recurrence::Rare),
            cells => (true, Recurrence::of(cells)),
        };
        (timeline.is_varied, timeline.recurrences) = (0..timeline.columns()).map(describe).unzip();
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

    pub fn has_strings(&self, column: usize) -> bool {
        let least = || {
            accelerated(
                #[inline(always)]
                || self.cells(column).iter().copied().fold(0, i64::min),
            )
        };
        *self.has_strings[column].get_or_init(|| string_of(least()).is_some())
    }

    /// Some positions of a column: with each, all that have the same value.
    pub fn value_sample(&self, column: usize) -> &[u32] {
        self.value_sample[column].get_or_init(|| value_sample(self.cells(column)))
    }

    pub fn steps(&self, column: usize) -> &[u32] {
        &self.steps[self.starts[column / 2]..][..self.cells(column).len()]
    }

    /// How many cells a column has in the row of its middle one.
    pub fn width(&self, column: usize) -> usize {
        let (rows, own) = (self.steps(0), self.steps(column));
        let row = rows.partition_point(|&start| start <= own[own.len() / 2]);
        let before = |row| rows.get(row).map_or(own.len(), |end| own.partition_point(|s| s < end));
        before(row) - before(row - 1)
    }

    /// A distance at which the column's cells foretell each other, or 0.
    pub fn lag(&self, column: usize) -> usize {
        let find = || lags::find(self.cells(column), self.width(column));
        *self.lags[column].get_or_init(|| find().map_or(0, |lag| lag.distance))
    }

    pub fn ranks(&self, column: usize) -> Ranks<'_> {
        let (steps, all) = (self.steps(column), self.visited.len());
        let shift = (4 * all / steps.len().max(1)).ilog2();
        let coarse = self.ranks[column / 2].get_or_init(|| {
            let mut coarse = vec![0; (all >> shift) + 2];
            (1..)
                .zip(steps)
                .for_each(|(count, &step)| coarse[(step >> shift) as usize + 1] = count);
            (1..coarse.len()).for_each(|at| coarse[at] = coarse[at].max(coarse[at - 1]));
            coarse
        });
        Ranks { steps, coarse, shift }
    }

    /// The fields that were visited in the `reach` steps before a cell.
    pub fn before(&self, column: usize, position: usize, reach: usize) -> &[u16] {
        let step = self.steps(column)[position] as usize;
        &self.visited[step.saturating_sub(reach)..step]
    }
}
