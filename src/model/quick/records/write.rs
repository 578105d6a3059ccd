//! Tries the codings that might suit a column, and writes the one that looks smallest.

use std::borrow::Cow;

use super::super::side_contexts::{ALPHABET, CODING, COUNT, REFERENCE};
use super::choice::{self, Choice, choose};
use super::coding::{Coding, dictionary_limit};
use super::lookbacks::{self, Lookbacks};
use super::predictor::Predictor;
use super::references::{Reference, Symbols};
use super::symbols::Method;
use super::values::{self, Binner, Inline, bit_len, is_string};
use super::{dictionary, fitting, lags, symbols};
use crate::base::error::CodecError;
use crate::base::leb128::zigzag;
use crate::base::simd::accelerated;
use crate::base::table::Table;
use crate::engine::static_tree::Writer;
use crate::engine::static_tree::cost::{BIT, Cost};
use crate::model::effort::QuickEffort;

/// A shorter column does not repay a tree.
const MIN_LEN: usize = 24;
/// With no more values than this, a tree over their list sees all that a predictor would.
const FEW_VALUES: usize = 8;
/// With no more than this, it sees all that lookbacks would.
const SOME_VALUES: usize = 200;

/// A lag's sample takes fewer bits than this in long runs, which are quicker to read.
const LONG_RUNS: u32 = 32;
/// A second copy of a longer column would take more memory than is stated.
const MAX_LAGGED: usize = 1 << 21;

/// One way to code a column, worked out as far as its symbols.
struct Plan<'a> {
    detail: Detail<'a>,
    symbols: Symbols,
    choice: Choice,
    /// What all but the symbols takes, which the choice's cost includes.
    rest: Cost,
}

enum Detail<'a> {
    Dictionary { predictor: Predictor, list: Vec<i64> },
    Binned { predictor: Predictor, residuals: Cow<'a, [i64]> },
    Lookback { key: Option<usize>, lookbacks: Lookbacks },
}

impl<'a> Plan<'a> {
    /// `rest` tells what all but the symbols takes, from their counts.
    fn new(
        detail: Detail<'a>,
        symbols: Symbols,
        references: &[Reference],
        rest: impl FnOnce(&[u32]) -> Cost,
    ) -> Self {
        let counts = histogram(&symbols);
        let mut choice = choose(&symbols, &counts, references);
        let rest = rest(&counts);
        choice.cost += rest;
        Self { detail, symbols, choice, rest }
    }

    /// With its symbols sorted as a matrix of this `width`, if that is better.
    fn or_sorted(mut self, width: usize) -> Result<Self, CodecError> {
        if let Some(mut sorted) = choice::sorted(&self.symbols, || histogram(&self.symbols), width)?
        {
            sorted.cost += self.rest;
            self.choice = std::cmp::min_by_key(self.choice, sorted, |choice| choice.cost);
        }
        Ok(self)
    }

    fn dictionary_coded(
        predictor: &Predictor,
        residuals: &[i64],
        most: usize,
        references: &[Reference],
    ) -> Result<Option<Self>, CodecError> {
        Ok(dictionary::list(residuals, most)?.map(|(list, symbols)| {
            let steps = list.windows(2).map(|pair| bit_len(zigzag(pair[1].wrapping_sub(pair[0]))));
            let bits = steps.map(Cost::from).sum::<Cost>() * BIT;
            Self::new(
                Detail::Dictionary { predictor: predictor.clone(), list },
                symbols,
                references,
                |_| bits,
            )
        }))
    }

    fn binned(
        predictor: Predictor,
        residuals: Cow<'a, [i64]>,
        mut binner: Binner,
        references: &[Reference],
    ) -> Result<Self, CodecError> {
        let mut list = Table::scratch(residuals.len())?;
        let cells = list.iter_mut().zip(residuals.iter());
        accelerated(
            #[inline(always)]
            move || {
                for (symbol, &residual) in cells {
                    *symbol = binner.split(residual).0;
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
            Detail::Binned { predictor, residuals },
            Symbols::new(list, alphabet),
            references,
            raw,
        ))
    }

    fn or_better(self, other: Option<Self>) -> Self {
        other.filter(|other| other.choice.cost < self.choice.cost).unwrap_or(self)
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

/// What later columns may need of one that has been written.
#[derive(Default)]
pub struct Written {
    pub symbols: Option<Symbols>,
    /// What the symbols stand for, if that is the cells themselves.
    pub dictionary: Option<Vec<i64>>,
    /// Its reference columns, by their places among those that it was given.
    pub references: Vec<usize>,
    /// The places of the earlier cells that its lookbacks repeat.
    pub sources: Vec<usize>,
}

pub struct ColumnWriter {
    index: lookbacks::LookbackTable,
    effort: QuickEffort,
    /// What lookbacks to earlier columns must save, for each cell.
    least_gain: Cost,
    inline: Inline,
    binner: Binner,
}

impl ColumnWriter {
    /// For columns of this many cells in all.
    pub fn new(cells: usize, is_parted: bool, effort: QuickEffort) -> Result<Self, CodecError> {
        let index = lookbacks::LookbackTable::new(cells)?;
        let least_gain = if is_parted { BIT / 8 } else { -BIT };
        Ok(Self { index, effort, least_gain, inline: Inline::default(), binner: Binner::default() })
    }

    /// Forgets what a reader of the next part will not know.
    pub fn end_part(&mut self) {
        (self.inline, self.binner) = Default::default();
    }

    /// Writes a column, if it is short or constant and so needs no other.
    pub fn write_alone(&mut self, writer: &mut Writer, column: &[i64]) -> Option<Written> {
        let dictionary =
            (self.write_inline(writer, column)? == Coding::Constant).then(|| vec![column[0]]);
        Some(Written { dictionary, ..Written::default() })
    }

    /// Writes the column that runs from `start` to the end of `cells`. It has `width` cells in a row, or
    /// else that is 0.
    pub fn write(
        &mut self,
        writer: &mut Writer,
        (cells, start): (&[i64], usize),
        width: usize,
        references: &[Reference],
    ) -> Result<Written, CodecError> {
        let column = &cells[start..];
        let lag = crate::engine::lags::find(column, width);
        let lag = lag.filter(|lag| {
            lag.bits.max(LONG_RUNS) <= lag.bits_by_last && column.len() <= MAX_LAGGED
        });
        let residuals = lag.map(|lag| lags::residuals(column, lag.distance)).transpose()?.flatten();
        let lagged = residuals.as_ref().map(|cells| self.plan(cells, references)).transpose()?;
        let lagged = lagged.zip(residuals.as_deref()).map(|((plan, ..), cells)| {
            // Where nearly all are 0, a tree has too little precision for a long list of the rest.
            let binned =
                || Plan::binned(Predictor::default(), cells.into(), self.binner, references);
            let is_long =
                matches!(&plan.detail, Detail::Dictionary { list, .. } if list.len() > SOME_VALUES);
            let is_sparse = plan.choice.cost < cells.len() as Cost * BIT / 2;
            if is_long && is_sparse { binned() } else { plan.or_sorted(width) }
        });
        let lagged = lagged.transpose()?;
        let is_clear = lag.is_some_and(|lag| 16 * lag.bits <= lag.bits_by_last);
        let to_beat = lagged.as_ref().map(|plan| plan.choice.cost);
        let direct = match to_beat {
            Some(_) if is_clear => None,
            _ => Some(self.direct_plan((cells, start), width, references)?),
        };
        match direct.filter(|plan| to_beat.is_none_or(|cost| plan.choice.cost <= cost)) {
            Some(plan) => self.write_plan(writer, plan, references),
            None => {
                let (lag, plan) = lag.zip(lagged).expect("one of the two was planned");
                writer.side(CODING, Coding::Lagged as usize);
                writer.side(COUNT, lag.distance - 1);
                Ok(Written { dictionary: None, ..self.write_plan(writer, plan, references)? })
            }
        }
    }

    /// The best plan that has no lag.
    fn direct_plan<'a>(
        &mut self,
        (cells, start): (&'a [i64], usize),
        width: usize,
        references: &[Reference],
    ) -> Result<Plan<'a>, CodecError> {
        let column = &cells[start..];
        let (plan, key, may_look_back) = self.plan(column, references)?;
        let mut plan = plan.or_sorted(width)?;
        let keys = key.map(|key| references[key].cells);
        let bounds = (self.least_gain * column.len() as Cost, plan.choice.cost);
        if may_look_back
            && let Some((lookbacks, symbols)) = accelerated(
                #[inline(always)]
                || self.index.search(cells, start, keys, bounds),
            )?
            // Were nearly all fresh, only an error in their estimate could make lookbacks win.
            && 64 * (column.len() - lookbacks.fresh.len()) > column.len()
        {
            let fresh = self.fresh_cost(&lookbacks.fresh)?;
            let raw = |counts: &[u32]| lookbacks::raw_cost(counts) + fresh;
            plan = plan.or_better(Some(Plan::new(
                Detail::Lookback { key, lookbacks },
                symbols,
                references,
                raw,
            )));
        }
        Ok(plan)
    }

    /// Writes a column that is short or constant, and tells which.
    fn write_inline(&mut self, writer: &mut Writer, column: &[i64]) -> Option<Coding> {
        let differs =
            |cells: &[i64]| cells.iter().fold(0, |bits, cell| bits | cell ^ column[0]) != 0;
        let (coding, cells) = match column.len() {
            2.. if !column.chunks(64).any(differs) => (Coding::Constant, &column[..1]),
            ..MIN_LEN => (Coding::Inline, column),
            _ => return None,
        };
        writer.side(CODING, coding as usize);
        self.inline.write(writer, cells);
        Some(coding)
    }

    /// The best plan without lookbacks, the column's key, and whether lookbacks could do better.
    fn plan<'a>(
        &self,
        column: &'a [i64],
        references: &[Reference],
    ) -> Result<(Plan<'a>, Option<usize>, bool), CodecError> {
        let (plain, per_cell) = (Predictor::default(), column.len() as Cost * BIT);
        let dictionary_coded =
            Plan::dictionary_coded(&plain, column, dictionary_limit(column.len()), references)?;
        let values = dictionary_coded.as_ref().map_or(usize::MAX, |plan| plan.symbols.alphabet);
        let has_numbers =
            column.iter().step_by(column.len() / 16).filter(|&&cell| !is_string(cell)).count() > 4;
        let dictionary_coded = match dictionary_coded {
            Some(plan)
                if values <= if has_numbers { FEW_VALUES } else { SOME_VALUES }
                    || matches!(plan.choice.method, Method::Map(..)) =>
            {
                return Ok((plan, None, false));
            }
            other => other,
        };
        let key = fitting::key(column, references);
        let (mut predictor, mut residuals) = (plain.clone(), Cow::Borrowed(column));
        if has_numbers {
            predictor = fitting::predictor(column, references, key);
            if predictor != plain && !predictor.subtract(residuals.to_mut(), references) {
                (predictor, residuals) = (plain.clone(), Cow::Borrowed(column));
            }
        }
        let plan = match dictionary_coded {
            Some(plan) if predictor == plain && plan.symbols.alphabet <= column.len() / 16 => plan,
            _ => {
                let most = (column.len() / 16).max((column.len() / 8).min(128)).min(1024);
                let residuals_dictionary_coded = if predictor == plain {
                    None
                } else {
                    Plan::dictionary_coded(&predictor, &residuals, most, references)?
                };
                residuals_dictionary_coded
                    .map_or_else(
                        || Plan::binned(predictor, residuals, self.binner, references),
                        Ok,
                    )?
                    .or_better(dictionary_coded)
            }
        };
        let least = if has_numbers {
            Cost::from(self.effort.lookback_bits) * per_cell
        } else {
            per_cell / 16
        };
        let may_look_back = values > SOME_VALUES && plan.choice.cost > least;
        Ok((plan, key, may_look_back))
    }

    /// About what a column of fresh values takes, from a stretch of it.
    fn fresh_cost(&self, fresh: &[i64]) -> Result<Cost, CodecError> {
        if fresh.len() < MIN_LEN {
            return Ok(fresh.len() as Cost * 16 * BIT);
        }
        let stretch = &fresh[fresh.len().saturating_sub(1024) / 2..][..fresh.len().min(1024)];
        Ok(self.plan(stretch, &[])?.0.choice.cost / stretch.len() as Cost * fresh.len() as Cost)
    }

    fn write_plan(
        &mut self,
        writer: &mut Writer,
        plan: Plan,
        references: &[Reference],
    ) -> Result<Written, CodecError> {
        let Plan { detail, symbols, choice: Choice { method, .. }, .. } = plan;
        let mut written = Written { references: method.references(), ..Written::default() };
        let mut start = |writer: &mut Writer, coding: Coding, predictor: &Predictor| {
            written.references.extend(predictor.references());
            writer.side(CODING, coding as usize);
            predictor.write(writer, references);
            writer.side(ALPHABET, symbols.alphabet);
            symbols::write(writer, &symbols, &method, references)
        };
        match detail {
            Detail::Dictionary { predictor, list } => {
                start(writer, Coding::Dictionary, &predictor)?;
                self.inline.write(writer, &list);
                written.dictionary = (predictor == Predictor::default()).then_some(list);
            }
            Detail::Binned { predictor, residuals } => {
                start(writer, Coding::Binned, &predictor)?;
                accelerated(
                    #[inline(always)]
                    || {
                        for &residual in residuals.iter() {
                            self.binner.put(residual, &mut writer.bits);
                        }
                    },
                );
            }
            Detail::Lookback { key, lookbacks } => {
                written.references.extend(key);
                writer.side(CODING, Coding::Lookback as usize);
                writer.side(REFERENCE, key.map_or(0, |key| references[key].number + 1));
                symbols::write(writer, &symbols, &method, references)?;
                if self.write_inline(writer, &lookbacks.fresh).is_none() {
                    let (plan, ..) = self.plan(&lookbacks.fresh, &[])?;
                    self.write_plan(writer, plan, &[])?;
                }
                lookbacks.put(&symbols.list, &mut writer.bits);
                written.sources = lookbacks.sources;
            }
        }
        Ok(Written { symbols: Some(symbols), ..written })
    }
}
