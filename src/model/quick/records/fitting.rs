//! Looks for a column's predictor, and for its key, in a sample of its rows.

use super::predictor::{Base, MAX_TERMS, Predictor, Use};
use super::references::{ByKey, Reference};
use super::values::{bit_len, is_string};
use crate::base::leb128::zigzag;
use crate::engine::relations::{self, Addend, Budget, LatestRows};

/// Terms come from this many of the nearest reference columns with numbers.
const TERM_REFERENCES: usize = 12;
/// The bases and the nearest six are tried in pairs.
const BUDGET: Budget = Budget { addends: 1 + MAX_TERMS, beam: 2, paired: 8 };

/// A key must save one part in so many.
const LEAST_GAIN: u32 = 16;

/// About the bits of a cell, given a guess at it.
#[inline(always)]
fn miss(cell: i64, guess: i64) -> u32 {
    const OTHER_STRING: u32 = 10;
    let bits = bit_len(zigzag(cell.wrapping_sub(guess)));
    if is_string(cell) || is_string(guess) {
        bits.min(1) * OTHER_STRING
    } else {
        bits + bits.min(1)
    }
}

/// The reference column whose equal values best tell where to look for a cell, if one beats the row
/// before.
pub fn key(cells: &[i64], references: &[Reference]) -> Option<usize> {
    let len = (cells.len() / 64).clamp(512, 4096).min(cells.len());
    let rows = (cells.len() - len) / 2..(cells.len() + len) / 2;
    let cells = &cells[rows.clone()];
    let keys = references.iter().map(|reference| &reference.cells[rows.clone()]).enumerate();
    let (places, keys): (Vec<_>, Vec<_>) = keys
        .filter(|&(at, keys)| *references[at].symbols.recurs.get_or_init(|| recur(keys)))
        .unzip();
    if keys.is_empty() {
        return None;
    }
    let cost = |row: usize, earlier: Option<usize>| {
        miss(cells[row], cells[earlier.unwrap_or(row.saturating_sub(1))])
    };
    relations::key(&vec![0; len], &keys, 1, |cost| cost / LEAST_GAIN, cost)
        .columns
        .pop()
        .map(|at| places[at])
}

/// Whether enough of these keys lead to another row than the one before, which needs no key.
fn recur(keys: &[i64]) -> bool {
    let mut returns = 0;
    LatestRows::new(keys.len()).replay(keys.iter().copied(), |row, earlier| {
        returns += usize::from(earlier.is_some_and(|earlier| earlier + 1 < row));
    });
    returns > keys.len() / LEAST_GAIN as usize
}

/// The predictor with the smallest residuals.
pub fn predictor(cells: &[i64], references: &[Reference], key: Option<usize>) -> Predictor {
    let step = (cells.len() / (cells.len() / 64).clamp(24, 192)) | 1;
    let is_usable = |&row: &usize| !is_string(cells[row]) && !is_string(cells[row - 1]);
    let rows: Vec<_> = (step.div_ceil(2)..cells.len()).step_by(step).filter(is_usable).collect();
    if rows.len() < 8 {
        return Predictor::default();
    }
    let sample =
        |value: &dyn Fn(usize) -> i64| rows.iter().map(|&row| value(row)).collect::<Vec<_>>();
    let mut bases = vec![Base::Last];
    let mut columns = vec![sample(&|row| cells[row - 1])];
    if let Some(key) = key {
        let (keys, mut by_key, mut done) = (references[key].cells, ByKey::new(cells.len()), 0);
        let guess = |&row: &usize| {
            let passed = keys[done..row].iter().zip(&cells[done..row]);
            passed
                .filter(|(_, cell)| !is_string(**cell))
                .for_each(|(&key, &cell)| *by_key.of(key) = cell);
            done = row;
            *by_key.of(keys[row])
        };
        bases.push(Base::Keyed(key));
        columns.push(rows.iter().map(guess).collect());
    }
    let has_numbers = |&index: &usize| {
        rows.iter().step_by(rows.len() / 4).any(|&row| !is_string(references[index].cells[row]))
    };
    let numeric = || (0..references.len()).filter(has_numbers).take(TERM_REFERENCES);
    let terms: Vec<_> = [Use::Add, Use::Follow]
        .iter()
        .flat_map(|&how| numeric().map(move |at| (how, at)))
        .collect();
    columns
        .extend(terms.iter().map(|&(how, at)| sample(&|row| how.term(references[at].cells, row))));

    // The format has one base, and subtracts only plain values.
    let term = |(column, minus): Addend| {
        let (how, at) = terms[column.checked_sub(bases.len())?];
        Some((if minus { Use::Subtract } else { how }, at))
    };
    let count_terms = |sum: &[Addend]| sum.iter().filter(|addend| addend.0 >= bases.len()).count();
    let admits = |sum: &[Addend], (column, minus): Addend| match column.checked_sub(bases.len()) {
        None => !minus && count_terms(sum) == sum.len(),
        Some(term) => count_terms(sum) < MAX_TERMS && !(minus && terms[term].0 == Use::Follow),
    };
    // Among so many, some term will fit a few rows by chance.
    let price = |sum: &[Addend]| (count_terms(sum) * (8 + rows.len() / 3)) as f32;
    let sums = relations::sums(&sample(&|row| cells[row]), &columns, BUDGET, admits);
    let priced = sums.iter().map(|sum| (sum.bits + price(&sum.addends), &sum.addends));
    let (_, addends) = priced.min_by(|a, b| a.0.total_cmp(&b.0)).expect("the empty sum");
    Predictor {
        base: addends.iter().find_map(|addend| bases.get(addend.0)).copied().unwrap_or_default(),
        terms: addends.iter().copied().filter_map(term).collect(),
    }
}
