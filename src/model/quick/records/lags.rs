//! Tells each cell by the one a fixed distance before it: above it in a matrix, or where it stood in
//! the last sliding window.

use super::values::is_string;
use crate::base::error::CodecError;
use crate::base::table::Table;

/// A string has no differences, so it trades places with 0. That is its own inverse.
#[inline(always)]
fn traded(cell: i64, string: i64) -> i64 {
    if cell == string || cell == 0 { cell ^ string } else { cell }
}

/// What `restore` turns into the cells, unless a difference would look like a string.
pub fn residuals(cells: &[i64], lag: usize) -> Result<Option<Table<i64>>, CodecError> {
    let (mut residuals, mut is_clear) = (Table::scratch(cells.len())?, true);
    residuals[..lag].copy_from_slice(&cells[..lag]);
    for ((residual, &cell), &base) in residuals[lag..].iter_mut().zip(&cells[lag..]).zip(cells) {
        *residual = match (is_string(base), is_string(cell)) {
            (true, _) => traded(cell, base),
            (false, true) => cell,
            (false, false) => {
                is_clear &= !is_string(cell.wrapping_sub(base));
                cell.wrapping_sub(base)
            }
        };
    }
    Ok(is_clear.then_some(residuals))
}

pub fn restore(cells: &mut [i64], lag: usize) {
    for at in lag..cells.len() {
        let (residual, base) = (cells[at], cells[at - lag]);
        cells[at] = match (is_string(base), is_string(residual)) {
            (true, _) => traded(residual, base),
            (false, true) => residual,
            (false, false) => residual.wrapping_add(base),
        };
    }
}
