//! Guesses from a sample what numbers raw data holds, and how long its rows are.

use super::search::sample::places;
use super::search::{self, bins};
use super::series::Series;
use crate::engine::static_tree::cost::{BIT, Cost, entropy};
use crate::transform::numbers::bit_len;
use crate::transform::numbers::column::{Column, Element, Kind};
use crate::transform::numbers::region::Region;

/// A shorter block does not repay the search.
pub const MIN_LEN: usize = if cfg!(fuzzing) { 256 } else { 32 << 10 };
const MAX_ROW: usize = 16 << 10;

/// All of the block as one array, if its bytes look cheaper as numbers than one by one.
pub fn region(block: &[u8]) -> Option<Region> {
    let cells = (block.len() >> 11).clamp(64, 512);
    let (period, byte_rate) = period(block);
    let forms = [1, 2, 4, 8].map(|width| best_form(block, width, cells));
    // Smooth numbers show in their steps, and decimal floats only in the period of their bytes.
    let bytes = column(block, 1, 0, false).gather(block, &places(0..block.len(), cells), 0);
    let smooth = clearly_least(forms).filter(|form| form.0 < with_margin(bins::cost(bytes)));
    let periodic = Some(forms[period.ilog2() as usize]).filter(|_| period > 1);
    let mut columns: Vec<_> = periodic.into_iter().chain(smooth).map(|form| form.1).collect();
    columns.dedup_by_key(|column| column.stride);
    let rivals = columns.into_iter().flat_map(|best| rivals(block, best));
    let (size, column) = clearly_least(rivals.flat_map(|it| kinds(block, it)))?;
    if size >= byte_rate * block.len() as Cost {
        return None;
    }
    let shape = match row(block, column, MAX_ROW) {
        Some(row) => vec![column.records.div_ceil(row), row],
        None => vec![column.records],
    };
    Some(Region { start: column.offset as i64, fields: vec![(column.element, 1)], shape })
}

fn with_margin(cost: Cost) -> Cost {
    cost - cost / 40
}

/// The likelier forms come first, so a later one must win clearly.
fn clearly_least(forms: impl IntoIterator<Item = (Cost, Column)>) -> Option<(Cost, Column)> {
    forms.into_iter().reduce(|best, form| if form.0 < with_margin(best.0) { form } else { best })
}

/// The period of 1 to 8 with which the bytes' frequencies change, and their entropy without it.
fn period(block: &[u8]) -> (usize, Cost) {
    const WORDS: usize = 2 << 10;
    let (words, mut counts) = (block.as_chunks::<8>().0, [[0; 256]; 8]);
    let places = places(0..words.len(), WORDS);
    for &place in &places {
        counts.iter_mut().zip(words[place]).for_each(|(counts, it)| counts[usize::from(it)] += 1);
    }
    let rate = |period: usize| {
        let of_plane = |first: usize| {
            let sum = |byte: usize| counts[first..].iter().step_by(period).map(|it| it[byte]).sum();
            let plane: [u32; 256] = std::array::from_fn(sum);
            // A sample flatters each symbol that it has by about so much.
            entropy(&plane) + plane.iter().filter(|&&count| count > 0).count() as Cost * BIT
        };
        (0..period).map(of_plane).sum::<Cost>() / (8 * places.len()) as Cost
    };
    let period = [8, 4, 2].into_iter().find(|&it| rate(it) < with_margin(rate(it / 2)));
    (period.unwrap_or(1), rate(1))
}

/// The offset and the byte order under which elements of this width take least, with their rate.
fn best_form(block: &[u8], width: usize, cells: usize) -> (Cost, Column) {
    let orders = [false, true].into_iter().take(width);
    let columns =
        orders.flat_map(|order| (0..width).map(move |at| column(block, width, at, order)));
    clearly_least(columns.map(|it| (rate(block, it, cells), it))).expect("there is an offset")
}

fn column(block: &[u8], width: usize, offset: usize, is_big_endian: bool) -> Column {
    let element = Element { kind: Kind::Signed, width, is_big_endian };
    Column { offset, ..Column::dense(element, (block.len() - offset) / width) }
}

/// About what a byte takes, if elements are coded as they are or as differences.
fn rate(block: &[u8], column: Column, cells: usize) -> Cost {
    let places = places(1..column.records, cells);
    let [values, lasts] = [0, 1].map(|lag| column.gather(block, &places, lag));
    let shift = values.iter().fold(i64::MIN, |bits, value| bits | value).trailing_zeros();
    let steps = values.iter().zip(lasts).map(|(value, last)| value.wrapping_sub(last) >> shift);
    let plain = values.iter().map(|value| value >> shift);
    bins::cost(steps.collect()).min(bins::cost(plain.collect())) / column.stride as Cost
}

/// The low bytes of floats can look more regular than their high ones, so the plainest forms and the
/// one with the same top byte in the other order get a closer look too.
fn rivals(block: &[u8], best: Column) -> Vec<Column> {
    let (width, is_big_endian) = (best.stride, best.element.is_big_endian);
    let mirrored = (best.offset + if is_big_endian { 1 } else { width - 1 }) % width;
    let mut forms = vec![(0, false)];
    if best.offset > 0 || is_big_endian {
        forms.extend([(0, true), (best.offset, is_big_endian), (mirrored, !is_big_endian)]);
    }
    forms.into_iter().map(|(offset, order)| column(block, width, offset, order)).collect()
}

/// The column as integers and as floats, with what all of it would take.
fn kinds(block: &[u8], column: Column) -> impl Iterator<Item = (Cost, Column)> {
    let kinds: &[Kind] = match column.stride {
        ..4 => &[Kind::Signed, Kind::Unsigned, Kind::Float],
        _ => &[Kind::Float, Kind::Signed],
    };
    kinds.iter().map(move |&kind| {
        let column = Column { element: Element { kind, ..column.element }, ..column };
        (8 * search::glance(&Series::new(block, column, &[], 0)) as Cost * BIT, column)
    })
}

/// The lag at which the steps from one element to the next are most alike, if that stands out.
pub fn row(block: &[u8], column: Column, longest: usize) -> Option<usize> {
    const FINALISTS: usize = 16;
    let longest = (column.records / 64).min(longest);
    let (mut past, mut distances) = (vec![0i64; longest + 2], vec![0; longest + 1]);
    let distance =
        |pair: &[i64], step: i64| bit_len(pair[1].wrapping_sub(pair[0]).wrapping_sub(step));
    for place in places(longest + 1..column.records, 32) {
        column.load(block, place - longest - 1, &mut past);
        let step = past[longest + 1].wrapping_sub(past[longest]);
        for (sum, pair) in distances.iter_mut().rev().zip(past.windows(2)) {
            *sum += distance(pair, step);
        }
    }
    let mut lags: Vec<_> = (2..=longest).map(|lag| (distances[lag], lag)).collect();
    lags.sort_unstable();
    let places = places(longest + 1..column.records, 512);
    let steps = |lag: usize| {
        let [values, lasts] = [lag, lag + 1].map(|lag| column.gather(block, &places, lag));
        values.into_iter().zip(lasts).map(|(value, last)| value.wrapping_sub(last))
    };
    let own: Vec<_> = steps(0).collect();
    let scored = |lag| {
        let distances = steps(lag).zip(&own).map(|(step, own)| bit_len(step.wrapping_sub(*own)));
        (distances.sum::<u32>(), lag)
    };
    let usual = scored(lags.get(lags.len() / 2)?.1).0;
    let finalists = lags.iter().take(FINALISTS).map(|&(_, lag)| lag).chain(2..longest.min(5));
    // In smooth data any short lag does well. A row does better than one that is a cell shorter.
    let (least, lag) = finalists.map(scored).filter(|&(own, lag)| own < scored(lag - 1).0).min()?;
    (least + places.len() as u32 / 3 < usual).then_some(lag)
}
