//! Looks for a column's formula, and for its key, in a sample of its rows.

use super::formula::{Base, Formula, MAX_TERMS, Use};
use super::neighbours::Neighbour;
use super::values::{bit_len, fold, is_string};
use crate::base::hash::{hash, table_bits};

/// Terms come from this many of the nearest neighbours with numbers, and pairs from fewer.
const TERM_NEIGHBOURS: usize = 12;
const PAIR_NEIGHBOURS: usize = 6;

/// About the bits of a cell, given a guess at it.
#[inline(always)]
fn miss(cell: i64, guess: i64) -> u32 {
    const OTHER_STRING: u32 = 10;
    let bits = bit_len(fold(cell.wrapping_sub(guess)));
    if is_string(cell) || is_string(guess) {
        bits.min(1) * OTHER_STRING
    } else {
        bits + bits.min(1)
    }
}

/// The neighbour whose equal values best tell where to look for a cell, if one beats the row before.
pub fn key(cells: &[i64], neighbours: &[Neighbour]) -> Option<usize> {
    let len = (cells.len() / 32).clamp(512, 4096).min(cells.len());
    let rows = (cells.len() - len) / 2..(cells.len() + len) / 2;
    let cells = &cells[rows.clone()];
    let plain: Vec<_> =
        (0..len).map(|row| miss(cells[row], cells[row.saturating_sub(1)]) as u8).collect();
    let mut least = plain.iter().map(|&bits| u32::from(bits)).sum::<u32>() * 15 / 16;
    let (mut best, bits) = (None, table_bits(4 * len, 8, 14));
    let mut latest = vec![0u16; 1 << bits];
    for (index, neighbour) in neighbours.iter().enumerate() {
        let keys = &neighbour.cells[rows.clone()];
        let mut total = 0;
        // Rows that are left from the last neighbour are told by their keys, or lie ahead.
        for (row, ((&cell, &key), &plain)) in cells.iter().zip(keys).zip(&plain).enumerate() {
            let before =
                usize::from(std::mem::replace(&mut latest[hash(key as u64, bits)], row as u16));
            let is_known = (before < row) & (keys[before] == key);
            total +=
                std::hint::select_unpredictable(is_known, miss(cell, cells[before]), plain.into());
        }
        if total < least {
            (best, least) = (Some(index), total);
        }
    }
    best
}

/// About the bits of the errors, less the terms, around their middle.
#[inline(always)]
fn spread(errors: &[i64], term: &[i64]) -> u32 {
    let error = |row: usize| errors[row].wrapping_sub(term[row]);
    let [a, b, c] = [0, errors.len() / 2, errors.len() - 1].map(error);
    let middle = a.min(b).max(a.max(b).min(c));
    let (mut around_zero, mut around_middle) = (0, 0);
    for (error, term) in errors.iter().zip(term) {
        let error = error.wrapping_sub(*term);
        around_zero += bit_len(fold(error));
        around_middle += bit_len(fold(error.wrapping_sub(middle)));
    }
    around_zero.min(around_middle)
}

fn less(errors: &[i64], term: &[i64]) -> Vec<i64> {
    errors.iter().zip(term).map(|(error, term)| error.wrapping_sub(*term)).collect()
}

/// The formula with the smallest errors.
pub fn formula(cells: &[i64], neighbours: &[Neighbour], key: Option<usize>) -> Formula {
    let step = (cells.len() / (cells.len() / 64).clamp(24, 192)) | 1;
    let is_usable = |&row: &usize| !is_string(cells[row]) && !is_string(cells[row - 1]);
    let rows: Vec<_> = (step.div_ceil(2)..cells.len()).step_by(step).filter(is_usable).collect();
    if rows.len() < 8 {
        return Formula::default();
    }
    let sample =
        |value: &dyn Fn(usize) -> i64| rows.iter().map(|&row| value(row)).collect::<Vec<_>>();
    let mut bases = vec![
        (Base::Zero, sample(&|row| cells[row])),
        (Base::Last, sample(&|row| cells[row].wrapping_sub(cells[row - 1]))),
    ];
    if let Some(key) = key {
        let (formula, mut errors) =
            (Formula { base: Base::Keyed(key), terms: Vec::new() }, cells.to_vec());
        formula.subtract(&mut errors, neighbours);
        bases.push((formula.base, sample(&|row| errors[row])));
    }
    let has_numbers = |(_, neighbour): &(usize, &Neighbour)| {
        rows.iter().step_by(rows.len() / 4).any(|&row| !is_string(neighbour.cells[row]))
    };
    let mut terms = Vec::new();
    for (index, neighbour) in
        neighbours.iter().enumerate().filter(has_numbers).take(TERM_NEIGHBOURS)
    {
        let values =
            |how: Use| rows.iter().map(|&row| how.term(neighbour.cells, row)).collect::<Vec<_>>();
        terms.extend(Use::ALL.map(|how| ((how, index), values(how))));
    }
    crate::base::simd::accelerated(
        #[inline(always)]
        || search(&bases, &terms),
    )
}

#[inline(always)]
fn search(bases: &[(Base, Vec<i64>)], terms: &[((Use, usize), Vec<i64>)]) -> Formula {
    let zeros = vec![0; bases[0].1.len()];
    // Among so many, some term will fit a few rows by chance.
    let price = 8 + zeros.len() as u32 / 3;
    let mut best = (u32::MAX, Formula::default());
    for (base, errors) in bases {
        let mut formula = Formula { base: *base, terms: Vec::new() };
        let (mut errors, mut bits) = (errors.clone(), spread(errors, &zeros));
        while formula.terms.len() < MAX_TERMS && bits > price {
            let mut chosen = None;
            let mut least = bits - price;
            for term in terms {
                let bits = spread(&errors, &term.1);
                if bits < least {
                    (chosen, least) = (Some(term), bits);
                }
            }
            let Some((term, values)) = chosen else { break };
            (errors, bits) = (less(&errors, values), least);
            formula.terms.push(*term);
        }
        let bits = bits + price * formula.terms.len() as u32;
        if bits < best.0 {
            best = (bits, formula);
        }
    }
    // A difference of two neighbours can be right where either alone is worse than none.
    let near = &terms[..terms.len().min(Use::ALL.len() * PAIR_NEIGHBOURS)];
    for (first, values) in near.iter().filter(|((how, _), _)| *how == Use::Add) {
        let errors = less(&bases[0].1, values);
        for (second, values) in near.iter().filter(|((how, _), _)| *how == Use::Subtract) {
            let bits = if best.0 > 2 * price { spread(&errors, values) + 2 * price } else { break };
            if bits < best.0 {
                best = (bits, Formula { base: Base::Zero, terms: vec![*first, *second] });
            }
        }
    }
    best.1
}
