//! Reads columns.

use super::super::topics::{ALPHABET, CODING, NEIGHBOUR};
use super::coding::{Coding, list_limit};
use super::formula::Formula;
use super::neighbours::{Neighbour, Street, Symbols};
use super::values::{self, Loose, Sizer};
use super::{contexts, echoes};
use crate::base::error::{CodecError, require};
use crate::base::simd::accelerated;
use crate::engine::static_tree::Reader;

#[derive(Default)]
pub struct ColumnReader {
    street: Street,
    loose: Loose,
    sizer: Sizer,
}

impl ColumnReader {
    /// Reads the column that runs from `start` to the end of `cells`.
    pub fn read(
        &mut self,
        reader: &mut Reader,
        cells: &mut [i64],
        start: usize,
    ) -> Result<(), CodecError> {
        let (earlier, column) = cells.split_at_mut(start);
        let (street, len) = (std::mem::take(&mut self.street), column.len());
        let neighbours = street.neighbours(earlier, len);
        let symbols = match Coding::ALL[reader.note(CODING, Coding::ALL.len() - 1)?] {
            Coding::Echoed => {
                let key = reader.note(NEIGHBOUR, neighbours.len())?.checked_sub(1);
                let keys = key.map(|key| neighbours[key].start);
                let symbols = contexts::read(reader, (len, echoes::SYMBOLS), &neighbours)?;
                let coding = Coding::ALL[reader.note(CODING, Coding::ALL.len() - 1)?];
                self.read_values(
                    reader,
                    coding,
                    &mut column[len - echoes::count_fresh(&symbols.list)..],
                    &[],
                )?;
                accelerated(
                    #[inline(always)]
                    || echoes::restore(cells, &symbols.list, keys, &mut reader.bits),
                )?;
                Some(symbols)
            }
            coding => self.read_values(reader, coding, column, &neighbours)?,
        };
        self.street = street;
        symbols.into_iter().for_each(|symbols| self.street.add(start, symbols));
        Ok(())
    }

    fn read_values(
        &mut self,
        reader: &mut Reader,
        coding: Coding,
        column: &mut [i64],
        neighbours: &[Neighbour],
    ) -> Result<Option<Symbols>, CodecError> {
        match coding {
            Coding::Echoed => return Err(CodecError::Malformed),
            Coding::Loose => return self.loose.read(reader, column).map(|()| None),
            Coding::Constant => {
                let mut value = [0];
                self.loose.read(reader, &mut value)?;
                column.fill(value[0]);
                return Ok(None);
            }
            Coding::Listed | Coding::Sized => {}
        }
        let formula = Formula::read(reader, neighbours.len())?;
        let is_listed = coding == Coding::Listed;
        let alphabet = reader
            .note(ALPHABET, if is_listed { list_limit(column.len()) } else { values::SYMBOLS })?;
        require(alphabet > 0)?;
        let symbols = contexts::read(reader, (column.len(), alphabet), neighbours)?;
        let cells = column.iter_mut().zip(symbols.list.iter());
        if is_listed {
            let mut list = vec![0; alphabet];
            self.loose.read(reader, &mut list)?;
            cells.for_each(|(cell, &symbol)| *cell = list[usize::from(symbol)]);
        } else {
            let (mut sizer, mut bits) = (self.sizer, reader.bits);
            (self.sizer, reader.bits) = accelerated(
                #[inline(always)]
                move || {
                    for (cell, &symbol) in cells {
                        *cell = sizer.take(symbol, &mut bits);
                    }
                    (sizer, bits)
                },
            );
        }
        formula.add(column, neighbours);
        Ok(Some(symbols))
    }
}
