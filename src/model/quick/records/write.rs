//! Tries the codings that might suit a column, and writes the one that looks smallest.

use std::borrow::Cow;

use super::super::effort::Effort;
use super::super::topics::{ALPHABET, CODING, NEIGHBOUR};
use super::appraisal::{Appraisal, appraise};
use super::coding::{Coding, list_limit};
use super::echoes::{self, Echoes};
use super::formula::Formula;
use super::neighbours::{Neighbour, Street, Symbols};
use super::values::{self, Loose, Sizer, bit_len, fold, is_string};
use super::{contexts, fitting, listing};
use crate::base::error::CodecError;
use crate::base::simd::accelerated;
use crate::base::table::Table;
use crate::engine::static_tree::Writer;
use crate::engine::static_tree::cost::{BIT, Cost};

/// A shorter column does not repay a tree.
const MIN_LEN: usize = 24;
/// With no more values than this, a tree over their list sees all that a formula would.
const FEW_VALUES: usize = 8;
/// With no more than this, it sees all that echoes would.
const SOME_VALUES: usize = 200;

/// One way to code a column, worked out as far as its symbols.
struct Plan<'a> {
    detail: Detail<'a>,
    symbols: Symbols,
    appraisal: Appraisal,
}

enum Detail<'a> {
    Listed { formula: Formula, list: Vec<i64> },
    Sized { formula: Formula, errors: Cow<'a, [i64]> },
    Echoed { key: Option<usize>, echoes: Echoes },
}

impl<'a> Plan<'a> {
    /// `rest` tells what all but the symbols takes, from their counts.
    fn new(
        detail: Detail<'a>,
        symbols: Symbols,
        neighbours: &[Neighbour],
        rest: impl FnOnce(&[u32]) -> Cost,
    ) -> Self {
        let counts = histogram(&symbols);
        let mut appraisal = appraise(&symbols, &counts, neighbours);
        appraisal.cost += rest(&counts);
        Self { detail, symbols, appraisal }
    }

    fn listed(
        formula: &Formula,
        errors: &[i64],
        most: usize,
        neighbours: &[Neighbour],
    ) -> Result<Option<Self>, CodecError> {
        Ok(listing::list(errors, most)?.map(|(list, symbols)| {
            let steps = list.windows(2).map(|pair| bit_len(fold(pair[1].wrapping_sub(pair[0]))));
            let bits = steps.map(Cost::from).sum::<Cost>() * BIT;
            Self::new(
                Detail::Listed { formula: formula.clone(), list },
                symbols,
                neighbours,
                |_| bits,
            )
        }))
    }

    fn sized(
        formula: Formula,
        errors: Cow<'a, [i64]>,
        mut sizer: Sizer,
        neighbours: &[Neighbour],
    ) -> Result<Self, CodecError> {
        let mut list = Table::zeroed(errors.len())?;
        let cells = list.iter_mut().zip(errors.iter());
        accelerated(
            #[inline(always)]
            move || {
                for (symbol, &error) in cells {
                    *symbol = sizer.split(error).0;
                }
            },
        );
        let alphabet = usize::from(list.iter().copied().fold(0, u16::max)) + 1;
        let raw = |counts: &[u32]| {
            let bits = counts
                .iter()
                .zip(&values::RANGES)
                .map(|(&count, &(_, raw))| Cost::from(count * raw));
            bits.sum::<Cost>() * BIT
        };
        Ok(Self::new(
            Detail::Sized { formula, errors },
            Symbols { list, alphabet },
            neighbours,
            raw,
        ))
    }

    fn or_better(self, other: Option<Self>) -> Self {
        other.filter(|other| other.appraisal.cost < self.appraisal.cost).unwrap_or(self)
    }
}

fn histogram(symbols: &Symbols) -> Vec<u32> {
    // Four sets of counts, so that a run of one symbol does not wait on one of them.
    let mut counts = vec![[0; 4]; symbols.alphabet];
    let (fours, rest) = symbols.list.as_chunks::<4>();
    for four in fours {
        (0..4).for_each(|set| counts[usize::from(four[set])][set] += 1);
    }
    rest.iter().for_each(|&symbol| counts[usize::from(symbol)][0] += 1);
    counts.iter().map(|sets| sets.iter().sum()).collect()
}

pub struct ColumnWriter {
    street: Street,
    index: echoes::Index,
    loose: Loose,
    sizer: Sizer,
    effort: Effort,
}

impl ColumnWriter {
    /// For columns of this many cells in all.
    pub fn new(cells: usize, effort: Effort) -> Result<Self, CodecError> {
        let index = echoes::Index::new(cells)?;
        Ok(Self {
            street: Street::default(),
            index,
            loose: Loose::default(),
            sizer: Sizer::default(),
            effort,
        })
    }

    /// Writes the column that runs from `start` to the end of `cells`.
    pub fn write(
        &mut self,
        writer: &mut Writer,
        cells: &[i64],
        start: usize,
    ) -> Result<(), CodecError> {
        let column = &cells[start..];
        if self.write_in_notes(writer, column) {
            return Ok(());
        }
        let street = std::mem::take(&mut self.street);
        let neighbours = street.neighbours(cells, column.len());
        let (mut plan, key, may_echo) = self.plan(column, &neighbours)?;
        if may_echo {
            let (echoes, symbols) =
                self.index.search(cells, start, key.map(|key| neighbours[key].cells))?;
            let fresh = self.fresh_cost(&echoes.fresh)?;
            let raw = |counts: &[u32]| echoes::raw_cost(counts) + fresh;
            plan = plan.or_better(Some(Plan::new(
                Detail::Echoed { key, echoes },
                symbols,
                &neighbours,
                raw,
            )));
        }
        let symbols = self.write_plan(writer, plan, &neighbours)?;
        self.street = street;
        self.street.add(start, symbols);
        Ok(())
    }

    fn write_in_notes(&mut self, writer: &mut Writer, column: &[i64]) -> bool {
        let differs =
            |cells: &[i64]| cells.iter().fold(0, |bits, cell| bits | cell ^ column[0]) != 0;
        let (coding, cells) = match column.len() {
            2.. if !column.chunks(64).any(differs) => (Coding::Constant, &column[..1]),
            ..MIN_LEN => (Coding::Loose, column),
            _ => return false,
        };
        writer.note(CODING, coding as usize);
        self.loose.write(writer, cells);
        true
    }

    /// The best plan without echoes, the column's key, and whether echoes could do better.
    fn plan<'a>(
        &self,
        column: &'a [i64],
        neighbours: &[Neighbour],
    ) -> Result<(Plan<'a>, Option<usize>, bool), CodecError> {
        let (plain, per_cell) = (Formula::default(), column.len() as Cost * BIT);
        let listed = Plan::listed(&plain, column, list_limit(column.len()), neighbours)?;
        let values = listed.as_ref().map_or(usize::MAX, |plan| plan.symbols.alphabet);
        let has_numbers =
            column.iter().step_by(column.len() / 16).filter(|&&cell| !is_string(cell)).count() > 4;
        let listed = match listed {
            Some(plan) if values <= if has_numbers { FEW_VALUES } else { SOME_VALUES } => {
                return Ok((plan, None, false));
            }
            other => other,
        };
        let key = fitting::key(column, neighbours);
        let (mut formula, mut errors) = (plain.clone(), Cow::Borrowed(column));
        if has_numbers {
            formula = fitting::formula(column, neighbours, key);
            if formula != plain && !formula.subtract(errors.to_mut(), neighbours) {
                (formula, errors) = (plain.clone(), Cow::Borrowed(column));
            }
        }
        let plan = match listed {
            Some(plan) if formula == plain && plan.symbols.alphabet <= column.len() / 16 => plan,
            _ => {
                let most = (column.len() / 16).min(1024);
                let errors_listed = if formula == plain {
                    None
                } else {
                    Plan::listed(&formula, &errors, most, neighbours)?
                };
                errors_listed
                    .map_or_else(|| Plan::sized(formula, errors, self.sizer, neighbours), Ok)?
                    .or_better(listed)
            }
        };
        let least =
            if has_numbers { Cost::from(self.effort.echo_bits) * per_cell } else { per_cell / 16 };
        let may_echo = values > SOME_VALUES && plan.appraisal.cost > least;
        Ok((plan, key, may_echo))
    }

    /// About what a column of fresh values takes, from a stretch of it.
    fn fresh_cost(&self, fresh: &[i64]) -> Result<Cost, CodecError> {
        if fresh.len() < MIN_LEN {
            return Ok(fresh.len() as Cost * 16 * BIT);
        }
        let stretch = &fresh[fresh.len().saturating_sub(1024) / 2..][..fresh.len().min(1024)];
        Ok(self.plan(stretch, &[])?.0.appraisal.cost / stretch.len() as Cost * fresh.len() as Cost)
    }

    fn write_plan(
        &mut self,
        writer: &mut Writer,
        plan: Plan,
        neighbours: &[Neighbour],
    ) -> Result<Symbols, CodecError> {
        let Plan { detail, symbols, appraisal } = plan;
        let start = |writer: &mut Writer, coding: Coding, formula: &Formula| {
            writer.note(CODING, coding as usize);
            formula.write(writer);
            writer.note(ALPHABET, symbols.alphabet);
            contexts::write(writer, &symbols, appraisal.sources, neighbours)
        };
        match detail {
            Detail::Listed { formula, list } => {
                start(writer, Coding::Listed, &formula)?;
                self.loose.write(writer, &list);
            }
            Detail::Sized { formula, errors } => {
                start(writer, Coding::Sized, &formula)?;
                accelerated(
                    #[inline(always)]
                    || {
                        for &error in errors.iter() {
                            self.sizer.put(error, &mut writer.bits);
                        }
                    },
                );
            }
            Detail::Echoed { key, echoes } => {
                writer.note(CODING, Coding::Echoed as usize);
                writer.note(NEIGHBOUR, key.map_or(0, |key| key + 1));
                contexts::write(writer, &symbols, appraisal.sources, neighbours)?;
                if !self.write_in_notes(writer, &echoes.fresh) {
                    let (plan, ..) = self.plan(&echoes.fresh, &[])?;
                    self.write_plan(writer, plan, &[])?;
                }
                echoes.put(&symbols.list, &mut writer.bits);
            }
        }
        Ok(symbols)
    }
}
