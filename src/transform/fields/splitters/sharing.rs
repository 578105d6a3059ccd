//! Finds the columns of a table that should share a field.
//!
//! With few rows, a column could not repay its own plan and statistics, nor the time to find them.
//! And in rows that are sliding windows, a value moves from column to column.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::super::notation::digits;

/// Columns are too many if there are fewer rows than the square of their number over this, and
/// fewer than `ENOUGH_ROWS`; or if there are over `MAX_COLUMNS`.
const WIDTH_PER_ROW: usize = 64;
const ENOUGH_ROWS: usize = 4096;
const MAX_COLUMNS: usize = 1500;
/// Columns that are best kept apart share fields with their neighbours, to have no more than this.
const MOST_STRETCHES: usize = 384;
/// A group has at least so many columns.
const MIN_GROUP: usize = 4;
/// So many cells that change must have moved, to prove a window.
const MIN_MOVES: usize = 24;

/// The group of each column that has one. A group's number tells what its columns have in common.
pub type Groups = Vec<Option<u32>>;

const WINDOW: u32 = u32::MAX;

/// What is compared of a cell.
#[derive(Clone, Copy)]
pub struct Outline {
    hash: u32,
    first: u8,
    len: u8,
    /// The digits before the point and after it, if it starts as a number does.
    digits: Option<[u8; 2]>,
    digits_recur: bool,
}

impl Outline {
    pub fn of(text: &[u8], cell: &Range<usize>) -> Self {
        let cell = &text[cell.clone()];
        let bare = &cell[cell.iter().take_while(|byte| b"\" +-".contains(byte)).count()..];
        let whole = digits::count(bare);
        let decimals = digits::Fraction::measure(&bare[whole..]).saturating_sub(1);
        let is_number = whole + decimals > 0
            && matches!(
                bare[whole + decimals..],
                [] | [_] | [b'e' | b'E', ..] | [_, b'e' | b'E' | b'"', ..]
            );
        Self {
            hash: FxBuildHasher.hash_one(cell) as u32,
            first: bare.first().copied().unwrap_or(0),
            len: cell.len().min(255) as u8,
            digits_recur: digits::recur(bare),
            digits: is_number.then_some([whole, decimals].map(|count| count.min(255) as u8)),
        }
    }

    fn distance(self, other: Self) -> usize {
        let size = |cell: Self| cell.digits.map_or(cell.len, |[whole, _]| whole);
        let [own, others] = [self, other].map(|cell| cell.digits.map(|[_, decimals]| decimals > 0));
        usize::from(size(self).abs_diff(size(other)).min(2))
            + usize::from(self.first != other.first)
            + usize::from(own != others)
    }
}

/// A row, after the one above it.
pub type Pair = [Vec<Outline>; 2];

/// For a table of about so many `rows`, from some `pairs` of them.
pub fn groups(pairs: &[Pair], columns: usize, rows: usize) -> Groups {
    let mut groups = vec![None; columns];
    if columns > MAX_COLUMNS || rows < ENOUGH_ROWS.min(columns * columns / WIDTH_PER_ROW) {
        let (are_alike, cells) = (are_alike(pairs), pairs.iter().flatten().flatten());
        // These become strings, and a field's strings are coded together.
        let digits_recur =
            3 * cells.clone().filter(|cell| cell.digits_recur).count() > cells.count();
        let group = |column: usize| match digits_recur {
            true => (column * MOST_STRETCHES / columns) as u32,
            false => sort(pairs, column, are_alike),
        };
        // The first column mostly names the row.
        (1..columns).for_each(|column| groups[column] = Some(group(column)));
    }
    if let Some((shift, moving)) = window(pairs, columns) {
        for column in moving {
            groups[column] = Some(WINDOW);
            groups[column.wrapping_add_signed(shift)] = Some(WINDOW);
        }
    }
    let mut sizes = FxHashMap::<_, usize>::default();
    groups.iter().flatten().for_each(|&group| *sizes.entry(group).or_default() += 1);
    groups.iter_mut().for_each(|group| *group = group.filter(|group| sizes[group] >= MIN_GROUP));
    groups
}

/// Whether a cell is about as like the one before it as the one above it.
fn are_alike(pairs: &[Pair]) -> bool {
    let (mut to_left, mut to_above) = (0, 0);
    for [above, row] in pairs {
        for (two, &above) in row.windows(2).zip(&above[1..]) {
            to_left += two[1].distance(two[0]);
            to_above += two[1].distance(above);
        }
    }
    8 * to_left <= 9 * to_above
}

/// A number for the kind of a column's values; and for their size and pace, unless all `are_alike`.
fn sort(pairs: &[Pair], column: usize, are_alike: bool) -> u32 {
    let (mut most, mut longest_text, mut changes) = (None::<[u8; 2]>, 0, 0);
    for [above, cell] in pairs.iter().map(|pair| pair.each_ref().map(|row| row[column])) {
        changes += usize::from(above.hash != cell.hash);
        for Outline { digits, len, .. } in [above, cell] {
            match (digits, most.unwrap_or_default()) {
                (Some(own), most_yet) => most = Some([0, 1].map(|at| own[at].max(most_yet[at]))),
                (None, _) => longest_text = longest_text.max(len),
            }
        }
    }
    // Short text among numbers stands for those that are missing.
    let is_text = longest_text > 6 || (most.is_none() && !are_alike);
    let pace = u8::from(changes > 0) + u8::from(2 * changes > pairs.len());
    u32::from_le_bytes(match most.unwrap_or_default() {
        _ if are_alike => [is_text.into(), 0, 0, 0],
        _ if is_text => [2, (longest_text / 4).min(4), 0, pace],
        [whole, decimals @ ..7] => [3, whole.min(6), decimals, pace],
        [whole, _] => [4, whole.min(6).div_ceil(3), 0, 0],
    })
}

/// How far to the right a cell stood in the row above, and the columns whose cells did.
fn window(pairs: &[Pair], columns: usize) -> Option<(isize, Vec<usize>)> {
    let changes = |column: usize| {
        pairs.iter().filter(|[above, row]| above[column].hash != row[column].hash).count()
    };
    // The cells of a column that changed and came from `source`; and those that did not come so.
    let tally = |column: usize, source: usize, most_misses: usize| {
        pairs.iter().try_fold([0, 0], |[moves, misses], [above, row]| {
            let [cell, own, other] = [row[column], above[column], above[source]].map(|c| c.hash);
            let misses = misses + usize::from(cell != other);
            (misses <= most_misses)
                .then_some([moves + usize::from(cell == other && cell != own), misses])
        })
    };
    let shifts = (0..4).filter_map(|quarter| {
        let stretch = quarter * columns / 4..(quarter + 1) * columns / 4;
        let column = stretch.max_by_key(|&column| changes(column))?;
        let tallies = (0..columns).filter_map(|source| Some((tally(column, source, 1)?, source)));
        let ([moves, misses], source) = tallies.max_by_key(|&([moves, misses], source)| {
            (moves.saturating_sub(misses), std::cmp::Reverse(column.abs_diff(source)))
        })?;
        (moves >= 3 + misses).then_some(source as isize - column as isize)
    });
    shifts.into_iter().find_map(|shift| {
        let sources = (0..columns).filter_map(|column| {
            let source = column.checked_add_signed(shift).filter(|&source| source < columns)?;
            Some((column, tally(column, source, usize::MAX)?))
        });
        let tallies: Vec<_> = sources.collect();
        let fits = |&(_, [moves, misses]): &(usize, [usize; 2])| 4 * misses <= moves;
        let has_moved = |tally: &(usize, [usize; 2])| fits(tally) && tally.1[0] > 0;
        let span =
            &tallies[tallies.iter().position(has_moved)?..=tallies.iter().rposition(has_moved)?];
        let moves: usize = span.iter().filter(|tally| fits(tally)).map(|tally| tally.1[0]).sum();
        let misses: usize = span.iter().map(|tally| tally.1[1]).sum();
        let is_proven = moves >= MIN_MOVES.max(misses)
            && span.iter().filter(|tally| has_moved(tally)).count() >= MIN_GROUP;
        is_proven.then(|| (shift, span.iter().filter(|t| fits(t)).map(|tally| tally.0).collect()))
    })
}
