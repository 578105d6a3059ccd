//! Predicts a column's numbers from its own past and from its neighbours. Strings pass unchanged.

use super::super::topics::{FORMULA, NEIGHBOUR};
use super::neighbours::{ByKey, Neighbour};
use super::values::is_string;
use crate::base::error::{CodecError, require};
use crate::engine::static_tree::{Reader, Writer};

pub const MAX_TERMS: usize = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Base {
    #[default]
    Zero,
    /// The column's last number.
    Last,
    /// Its last number in a row where this neighbour had the same value.
    Keyed(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Add,
    Subtract,
    /// Adds the neighbour's change since the row before.
    Follow,
}

impl Use {
    pub const ALL: [Self; 3] = [Self::Add, Self::Subtract, Self::Follow];

    /// What a neighbour adds to the prediction of `row`. A string counts as 0.
    #[inline(always)]
    pub fn term(self, cells: &[i64], row: usize) -> i64 {
        let number = |cell: i64| if is_string(cell) { 0 } else { cell };
        match self {
            Self::Add => number(cells[row]),
            Self::Subtract => -number(cells[row]),
            Self::Follow => number(cells[row])
                .wrapping_sub(row.checked_sub(1).map_or(0, |row| number(cells[row]))),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Formula {
    pub base: Base,
    pub terms: Vec<(Use, usize)>,
}

impl Formula {
    pub fn write(&self, writer: &mut Writer) {
        let base = match self.base {
            Base::Zero => 0,
            Base::Last => 1,
            Base::Keyed(_) => 2,
        };
        writer.note(FORMULA, base + 3 * self.terms.len());
        if let Base::Keyed(key) = self.base {
            writer.note(NEIGHBOUR, key);
        }
        for &(how, neighbour) in &self.terms {
            writer.note(FORMULA + 1, how as usize);
            writer.note(NEIGHBOUR, neighbour);
        }
    }

    pub fn read(reader: &mut Reader, neighbours: usize) -> Result<Self, CodecError> {
        let neighbour = |reader: &mut Reader| {
            let neighbour = reader.note(NEIGHBOUR, neighbours)?;
            require(neighbour < neighbours).map(|()| neighbour)
        };
        let note = reader.note(FORMULA, 2 + 3 * MAX_TERMS)?;
        let base = match note % 3 {
            0 => Base::Zero,
            1 => Base::Last,
            _ => Base::Keyed(neighbour(reader)?),
        };
        let term = |_| Ok((Use::ALL[reader.note(FORMULA + 1, 2)?], neighbour(reader)?));
        Ok(Self { base, terms: (0..note / 3).map(term).collect::<Result<_, CodecError>>()? })
    }

    /// Replaces numbers by their errors. Returns false if an error looks like a string.
    pub fn subtract(&self, cells: &mut [i64], neighbours: &[Neighbour]) -> bool {
        let mut is_clear = true;
        self.each_number(cells, neighbours, |cell, prediction| {
            let error = cell.wrapping_sub(prediction);
            is_clear &= !is_string(error);
            (error, cell)
        });
        is_clear
    }

    /// Replaces errors by their numbers.
    pub fn add(&self, cells: &mut [i64], neighbours: &[Neighbour]) {
        if *self != Self::default() {
            self.each_number(cells, neighbours, |error, prediction| {
                (error.wrapping_add(prediction), error.wrapping_add(prediction))
            });
        }
    }

    /// `change` is given a cell and its prediction, and returns the new cell and the true number.
    #[inline(always)]
    fn each_number(
        &self,
        cells: &mut [i64],
        neighbours: &[Neighbour],
        mut change: impl FnMut(i64, i64) -> (i64, i64),
    ) {
        const PIECE: usize = 256;
        let mut by_key = matches!(self.base, Base::Keyed(_)).then(|| ByKey::new(cells.len()));
        let (mut sums, mut last) = ([0i64; PIECE], 0);
        for (first, cells) in (0..).step_by(PIECE).zip(cells.chunks_mut(PIECE)) {
            let sums = &mut sums[..cells.len()];
            sums.fill(0);
            for &(how, neighbour) in &self.terms {
                for (row, sum) in (first..).zip(&mut *sums) {
                    *sum = sum.wrapping_add(how.term(neighbours[neighbour].cells, row));
                }
            }
            let numbers = (first..)
                .zip(cells.iter_mut().zip(&*sums))
                .filter(|(_, (cell, _))| !is_string(**cell));
            match (self.base, &mut by_key) {
                (Base::Keyed(key), Some(by_key)) => numbers.for_each(|(row, (cell, &sum))| {
                    let last = by_key.of(neighbours[key].cells[row]);
                    (*cell, *last) = change(*cell, sum.wrapping_add(*last));
                }),
                (Base::Last, _) => numbers.for_each(|(_, (cell, &sum))| {
                    (*cell, last) = change(*cell, sum.wrapping_add(last));
                }),
                _ => numbers.for_each(|(_, (cell, &sum))| *cell = change(*cell, sum).0),
            }
        }
    }
}
