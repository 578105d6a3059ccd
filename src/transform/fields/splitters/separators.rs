//! Finds the bytes that may part a table's cells, other than the usual ones.

use std::ops::Range;

use super::super::tokens::{Reach, Variables};

pub const USUAL: &[u8] = b",|;\t";

/// The bytes that two of three lines have equally often. Digits, quotes and line ends never part
/// cells, and a letter does only if it is the commonest of the rest.
pub fn regular_bytes(text: &[u8], lines: &[Range<usize>]) -> Vec<u8> {
    if lines.len() < 3 {
        return Vec::new();
    }
    let [a, b, c] = [1, 2, 3].map(|quarter| {
        let mut counts = [0u32; 256];
        let line = &text[lines[quarter * lines.len() / 4].clone()];
        line.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        counts
    });
    let is_regular = |at: usize| {
        (a[at] > 0 && (a[at] == b[at] || a[at] == c[at])) || (b[at] > 0 && b[at] == c[at])
    };
    let signs = (0..=u8::MAX).filter(|byte| !byte.is_ascii_digit());
    let most = signs.map(|byte| b[usize::from(byte)]).max();
    let is_free = |byte: &u8| match byte {
        b'0'..=b'9' | b'"' | b'\r' | b'\n' => false,
        _ if byte.is_ascii_alphabetic() => Some(b[usize::from(*byte)]) == most,
        _ => !USUAL.contains(byte),
    };
    (0..=u8::MAX).filter(|&byte| is_regular(byte.into())).filter(is_free).collect()
}

/// Whether values and the lines of logs often have this byte, so that regularity proves nothing.
pub fn is_punctuation(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || b" .-:/_=+'()[]{}<>".contains(&byte)
}

/// Whether `byte` cuts a line into numbers and words.
pub fn leaves_plain_cells(line: &[u8], byte: u8) -> bool {
    let (mut cells, mut numbers, mut others) = (0, 0, 0);
    for cell in line.split(|&other| other == byte).filter(|cell| !cell.is_empty()) {
        let has_digits = cell.iter().any(u8::is_ascii_digit);
        let is_number = has_digits && cell.iter().all(|b| matches!(b, b'0'..=b'9' | b'.' | b'-'));
        cells += 1;
        numbers += usize::from(is_number);
        others +=
            usize::from(has_digits && !is_number && !cell.iter().all(u8::is_ascii_alphanumeric));
    }
    let is_plain = match byte {
        // The words of any message are plain.
        b' ' => 2 * numbers > cells && memchr::memchr2(b'[', b'=', line).is_none(),
        _ => 4 * numbers >= cells,
    };
    let is_one_value = || {
        let first = Variables::new(line, 0..line.len(), Reach::Numbers).next();
        first.is_some_and(|(span, _)| span.len() == line.len())
    };
    cells >= 3 && is_plain && 5 * others <= cells && (byte.is_ascii_alphabetic() || !is_one_value())
}
