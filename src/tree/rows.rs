//! Arithmetic coding from an array of distributions that the caller supplies.

use super::error::Error;
use super::limits::Symbol;
use crate::base::cancel::Pulse;
use crate::coder::symbol::{BitString, CutShort, Decoder, Encoder};

/// How far from 1 a row may sum: enough for `float32`, and for rows printed to a few digits.
const SUM_TOLERANCE: f64 = 1e-3;

/// `rows` holds one row of `size` probabilities more than there are symbols.
pub fn encode(
    symbols: &[Symbol],
    rows: &[f64],
    size: usize,
    pulse: &mut Pulse,
) -> Result<BitString, Error> {
    let mut encoder = Encoder::default();
    for_each_row(rows, size, pulse, |index, row| {
        let symbol = symbols[index] as usize;
        if row[symbol] == 0.0 {
            return Err(Error::Invalid(format!(
                "dist_array[{index}, {symbol}] is 0, but that symbol occurs at position {index}; \
                 a symbol of probability 0 has no code"
            )));
        }
        encoder.encode(symbol, row);
        Ok(())
    })?;
    Ok(encoder.finish())
}

/// Decodes one symbol for each row but the last.
pub fn decode(
    code: &BitString,
    rows: &[f64],
    size: usize,
    pulse: &mut Pulse,
) -> Result<Vec<Symbol>, Error> {
    let mut decoder = Decoder::new(&code.bytes, code.bits);
    let mut symbols = super::memory::filled(0, rows.len() / size - 1)?;
    let len = symbols.len();
    for_each_row(rows, size, pulse, |index, row| {
        symbols[index] = decoder.decode(row).map_err(|CutShort| {
            Error::Invalid(format!(
                "bits ends after {index} of {len} symbols: it is cut short, or was made with \
                 another dist_array"
            ))
        })? as Symbol;
        Ok(())
    })?;
    Ok(symbols)
}

/// Checks every row, and passes on all but the last.
fn for_each_row(
    rows: &[f64],
    size: usize,
    pulse: &mut Pulse,
    mut code: impl FnMut(usize, &[f64]) -> Result<(), Error>,
) -> Result<(), Error> {
    for (index, row) in rows.chunks_exact(size).enumerate() {
        if let Some(column) = row.iter().position(|p| !(0.0..=1.0 + SUM_TOLERANCE).contains(p)) {
            let found = row[column];
            return Err(Error::Invalid(format!(
                "dist_array[{index}, {column}] is {found}, not a probability"
            )));
        }
        let sum: f64 = row.iter().sum();
        if (sum - 1.0).abs() > SUM_TOLERANCE {
            return Err(Error::Invalid(format!("dist_array[{index}] sums to {sum}, not to 1")));
        }
        if (index + 1) * size < rows.len() {
            code(index, row)?;
        }
        pulse.spend(size)?;
    }
    Ok(())
}
