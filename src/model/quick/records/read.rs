//! Reads columns.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::super::format::Format;
use super::super::side_contexts::{ALPHABET, CODING, COUNT, REFERENCE};
use super::coding::{Coding, dictionary_limit};
use super::predictor::Predictor;
use super::references::{Finder, MAX_REACH, Symbols};
use super::values::{self, Binner, Inline};
use super::{lags, lookbacks, symbols};
use crate::base::error::{CodecError, require};
use crate::base::simd::accelerated;
use crate::base::table::Table;
use crate::engine::static_tree::Reader;
use crate::transform::fields::{Cells, Layout, SpareCells};

/// The reference columns of model 9.
const RELEASED_REACH: usize = 24;

enum Values {
    Constant(i64),
    /// The cell that each symbol stands for.
    Dictionary(Vec<i64>),
    Plain(Table<i64>),
}

struct Column {
    values: Values,
    symbols: Option<Symbols>,
}

impl Column {
    const UNREAD: Self = Self { values: Values::Constant(0), symbols: None };

    fn cells(&self) -> Cells<'_> {
        match (&self.values, &self.symbols) {
            (Values::Constant(value), _) => Cells::Constant(*value),
            (Values::Plain(cells), _) => Cells::Plain(cells),
            (Values::Dictionary(values), symbols) => {
                Cells::Dictionary { values, symbols: symbols.as_ref().map_or(&[], |s| &s.list) }
            }
        }
    }

    fn spare(&mut self) -> SpareCells<'_> {
        match (&mut self.values, &mut self.symbols) {
            (Values::Constant(value), _) => Cells::Constant(*value),
            (Values::Plain(cells), symbols) => {
                *symbols = None;
                Cells::Plain(cells)
            }
            (Values::Dictionary(values), symbols) => {
                Cells::Dictionary { values, symbols: symbols.as_ref().map_or(&[], |s| &s.list) }
            }
        }
    }
}

/// Each field's values and then its choices, as far as they have been read.
pub struct Columns {
    all: Vec<Column>,
    /// Where each lies among all the cells.
    places: Vec<Range<usize>>,
    /// For each, the nearest earlier column that could be its reference.
    previous: Vec<Option<usize>>,
}

impl Columns {
    pub fn new(layout: &Layout) -> Self {
        let (mut latest, mut previous) =
            (FxHashMap::default(), vec![None; 2 * layout.fields.len()]);
        for (column, cells) in layout.columns(0..layout.fields.len()) {
            previous[column] = latest.insert(cells.len(), column);
        }
        let places =
            layout.fields.iter().flat_map(|f| [f.values.clone(), f.choices.clone()]).collect();
        Self { all: previous.iter().map(|_| Column::UNREAD).collect(), places, previous }
    }

    #[inline]
    pub fn of_field(&self, field: usize) -> [Cells<'_>; 2] {
        [self.all[2 * field].cells(), self.all[2 * field + 1].cells()]
    }

    pub fn spare(&mut self) -> Vec<[SpareCells<'_>; 2]> {
        self.all
            .as_chunks_mut()
            .0
            .iter_mut()
            .map(|pair| pair.each_mut().map(Column::spare))
            .collect()
    }
}

/// Reads the columns of one part.
pub struct ColumnReader {
    format: Format,
    /// The fields whose columns may be referred to, in rising order.
    needed: Vec<Range<usize>>,
    inline: Inline,
    binner: Binner,
}

impl ColumnReader {
    pub fn new(format: Format, needed: Vec<Range<usize>>) -> Self {
        Self { format, needed, inline: Inline::default(), binner: Binner::default() }
    }

    pub fn read(
        &mut self,
        reader: &mut Reader,
        columns: &mut Columns,
        index: usize,
    ) -> Result<(), CodecError> {
        let Columns { all, places, previous } = columns;
        let is_released = self.format == Format::Quick;
        // Model 9 counts only the columns that have symbols.
        if let Some(skipped) =
            previous[index].filter(|&at| is_released && all[at].symbols.is_none())
        {
            previous[index] = previous[skipped];
        }
        let needed = std::mem::take(&mut self.needed);
        let checked = |column: usize| {
            let fields = &needed[needed.partition_point(|fields| fields.end <= column / 2)];
            require(fields.contains(&(column / 2))).map(|()| &all[column])
        };
        let find = |number: usize| {
            let earlier = std::iter::successors(previous[index], |&column| previous[column]);
            let found =
                earlier.take(if is_released { RELEASED_REACH } else { MAX_REACH }).nth(number);
            let column = checked(found.ok_or(CodecError::Malformed)?)?;
            Ok((column.cells(), column.symbols.as_ref().ok_or(CodecError::Malformed)?))
        };
        let find_place = |place: usize| {
            let column = places.partition_point(|places| places.end <= place);
            Ok((places[column].clone(), checked(column)?.cells()))
        };
        let (start, len) = (places[index].start, places[index].len());
        let column = match read_coding(reader)? {
            Coding::Lookback => {
                let key =
                    reader.side(REFERENCE, MAX_REACH)?.checked_sub(1).map(find).transpose()?;
                let symbols = symbols::read(reader, self.format, (len, lookbacks::SYMBOLS), &find)?;
                let (coding, count) = (read_coding(reader)?, lookbacks::count_fresh(&symbols.list));
                let fresh =
                    self.read_values(reader, coding, count, &|_| Err(CodecError::Malformed))?;
                let (mut cells, keys) = (Table::scratch(len)?, key.map(|(cells, _)| cells));
                fresh.cells().copy_to(0, &mut cells[len - count..]);
                let (column, bits) = ((&mut cells[..], start), &mut reader.bits);
                accelerated(
                    #[inline(always)]
                    || lookbacks::restore(column, &symbols.list, keys, &find_place, bits),
                )?;
                Column { values: Values::Plain(cells), symbols: Some(symbols) }
            }
            Coding::Lagged if !is_released => {
                let (lag, coding) = (1 + reader.side(COUNT, len - 1)?, read_coding(reader)?);
                let residuals = self.read_values(reader, coding, len, &find)?;
                let mut cells = match residuals.values {
                    Values::Plain(cells) => cells,
                    _ => {
                        let mut cells = Table::scratch(len)?;
                        residuals.cells().copy_to(0, &mut cells);
                        cells
                    }
                };
                lags::restore(&mut cells, lag);
                Column { values: Values::Plain(cells), symbols: residuals.symbols }
            }
            coding => self.read_values(reader, coding, len, &find)?,
        };
        (all[index], self.needed) = (column, needed);
        Ok(())
    }

    fn read_values(
        &mut self,
        reader: &mut Reader,
        coding: Coding,
        len: usize,
        find: Finder,
    ) -> Result<Column, CodecError> {
        let (values, symbols) = match coding {
            Coding::Lookback | Coding::Lagged => return Err(CodecError::Malformed),
            Coding::Inline => {
                let mut cells = Table::zeroed(len)?;
                self.inline.read(reader, &mut cells)?;
                (Values::Plain(cells), None)
            }
            Coding::Constant => {
                let mut value = [0];
                self.inline.read(reader, &mut value)?;
                (Values::Constant(value[0]), None)
            }
            Coding::Dictionary | Coding::Binned => {
                let predictor = Predictor::read(reader)?;
                let is_binned = coding == Coding::Binned;
                let most = if is_binned { values::SYMBOLS } else { dictionary_limit(len) };
                let alphabet = reader.side(ALPHABET, most)?;
                require(alphabet > 0)?;
                let symbols = symbols::read(reader, self.format, (len, alphabet), find)?;
                (self.read_residuals(reader, is_binned, &predictor, &symbols, find)?, Some(symbols))
            }
        };
        Ok(Column { values, symbols })
    }

    /// Finds what the symbols stand for, and adds the predictions while that is in the cache.
    fn read_residuals(
        &mut self,
        reader: &mut Reader,
        is_binned: bool,
        predictor: &Predictor,
        symbols: &Symbols,
        find: Finder,
    ) -> Result<Values, CodecError> {
        let mut list = vec![0; if is_binned { 0 } else { symbols.alphabet }];
        self.inline.read(reader, &mut list)?;
        if !is_binned && *predictor == Predictor::default() {
            return Ok(Values::Dictionary(list));
        }
        let mut cells = Table::scratch(symbols.list.len())?;
        let mut run =
            predictor.start(cells.len(), |number| find(number).map(|(cells, _)| cells))?;
        let batches = cells.chunks_mut(Predictor::BATCH).zip(symbols.list.chunks(Predictor::BATCH));
        let (mut binner, mut bits) = (self.binner, reader.bits);
        (self.binner, reader.bits) = accelerated(
            #[inline(always)]
            move || {
                for (cells, symbols) in batches {
                    if is_binned {
                        let rows = cells.iter_mut().zip(symbols);
                        rows.for_each(|(cell, &symbol)| *cell = binner.take(symbol, &mut bits));
                    } else {
                        Cells::Dictionary { values: &list, symbols }.copy_to(0, cells);
                    }
                    run.add(cells);
                }
                (binner, bits)
            },
        );
        Ok(Values::Plain(cells))
    }
}

fn read_coding(reader: &mut Reader) -> Result<Coding, CodecError> {
    Ok(Coding::ALL[reader.side(CODING, Coding::ALL.len() - 1)?])
}
