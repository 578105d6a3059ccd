//! Elements that are coded together, and what the encoder knows of their axes.

use crate::transform::numbers::column::{Column, Element};

/// How far back the cell above lies, and the same cell of the plane before. 0 stands for none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Axes {
    pub row: usize,
    pub plane: usize,
    /// The elements of the array that come before the series.
    pub phase: usize,
}

#[derive(Clone, Copy)]
pub struct Series<'a> {
    pub bytes: &'a [u8],
    pub column: Column,
    pub axes: Axes,
}

impl<'a> Series<'a> {
    /// `shape` is that of the records, of which `first` come before these.
    pub fn new(bytes: &'a [u8], column: Column, shape: &[usize], first: usize) -> Self {
        let mut axes = match *shape {
            [] | [_] => Axes { phase: first, ..Axes::default() },
            [_, row] => Axes { row, plane: 0, phase: first },
            [.., rows, row] => Axes { row, plane: rows.saturating_mul(row), phase: first },
        };
        if column.channels > 1 {
            axes = match axes.row {
                row if (1..=column.records / 2).contains(&row) => {
                    Axes { row, plane: column.records, phase: 0 }
                }
                _ => Axes { row: column.records, plane: 0, phase: 0 },
            };
        }
        // An axis is of use only if most cells have a neighbour along it.
        let useful = |lag: usize| if lag <= column.count() / 2 { lag } else { 0 };
        Self {
            bytes,
            column,
            axes: Axes { row: useful(axes.row), plane: useful(axes.plane), ..axes },
        }
    }

    /// `values`, stored in `bytes`.
    pub fn list(element: Element, values: &[i64], bytes: &'a mut [u8]) -> Self {
        let column = Column::dense(element, values.len());
        column.store(values, 0, bytes);
        Self { bytes, column, axes: Axes::default() }
    }

    pub fn count(&self) -> usize {
        self.column.count()
    }

    pub fn gather(&self, places: &[usize], lag: usize) -> Vec<i64> {
        self.column.gather(self.bytes, places, lag)
    }

    /// The lags of the cells that lie so many planes, rows and columns back, of those that exist.
    pub fn lags(&self, steps: &[[isize; 3]]) -> Vec<usize> {
        let (mut lags, Axes { row, plane, .. }) = (Vec::new(), self.axes);
        for &[planes, rows, columns] in steps {
            let lag = planes * plane as isize + rows * row as isize + columns;
            if (planes == 0 || plane > 0)
                && (rows == 0 || row > 0)
                && (1..self.count().max(2) as isize).contains(&lag)
                && !lags.contains(&(lag as usize))
            {
                lags.push(lag as usize);
            }
        }
        lags
    }
}
