//! Tells a cell by where its value stood before: in this column, or in an earlier one. Identifiers
//! are too many to list, but come back soon.

use std::ops::Range;

use super::references::{ByKey, Symbols};
use super::values::{bit_len, is_string};
use crate::base::error::{CodecError, require};
use crate::base::hash::{hash, table_bits};
use crate::base::leb128::{unzigzag, zigzag};
use crate::base::table::{Table, prefetch};
use crate::coder::raw_bits::{BitReader, BitWriter};
use crate::engine::static_tree::cost::{BIT, Cost, entropy};
use crate::engine::static_tree::numbers::Bins;
use crate::transform::fields::Cells;

type Reach = Bins<3, 1>;
const REACHES: usize = Reach::symbols(26);

/// The value is the next of a column of its own, which follows.
const FRESH: u16 = 0;
/// It is the last that this column had with the same key.
const KEYED: u16 = 1;
/// It stands as far back as the last that was told by its distance.
const AGAIN: u16 = 2;
/// It is told by its distance, less 1.
const BACK: u16 = 3;
/// It is told by its zigzagged step from the cursor, which then moves past it.
const STEP: u16 = BACK + REACHES as u16;
pub const SYMBOLS: usize = STEP as usize + REACHES;

/// The cells on either side of the cursor that are searched.
const WINDOW: usize = 8;
/// The fewest rows that tell whether lookbacks suit a column.
const MIN_TRIAL: usize = 1024;

/// The latest place of each value, among the columns that were searched.
pub struct LookbackTable(Table<u32>);

pub struct Lookbacks {
    /// The number that goes with each symbol.
    reaches: Table<u32>,
    pub fresh: Vec<i64>,
    /// The places in earlier columns that it repeats.
    pub sources: Vec<usize>,
}

impl LookbackTable {
    pub fn new(cells: usize) -> Result<Self, CodecError> {
        Table::cleared(1 << table_bits(cells / 2, 8, 18)).map(Self)
    }

    /// The lookbacks of the column that runs from `start` to the end of `cells`. It repeats
    /// earlier columns only if that saves `least_gain` bits, since a reader must then decode them.
    /// It gives up early if the column is not on its way to fewer bits than `to_beat`.
    #[inline(always)]
    pub fn search(
        &mut self,
        cells: &[i64],
        start: usize,
        keys: Option<&[i64]>,
        (least_gain, to_beat): (Cost, Cost),
    ) -> Result<Option<(Lookbacks, Symbols)>, CodecError> {
        let len = cells.len() - start;
        let (mut list, mut reaches, mut fresh) =
            (Table::scratch(len)?, Table::scratch(len)?, Vec::new());
        let (places, mut by_key) = (&mut self.0[..], keys.map(|keys| (keys, ByKey::new(len))));
        let bits = places.len().ilog2();
        let (mut distance, mut cursor) = (1, start);
        let checkpoint = (len / 8).max(MIN_TRIAL);
        for row in 0..len {
            if row == checkpoint && !is_promising(&list[row / 2..row], to_beat / len as Cost) {
                return Ok(None);
            }
            let (at, cell) = (start + row, cells[start + row]);
            prefetch(places, hash(cells[(at + 8).min(cells.len() - 1)] as u64, bits));
            let latest =
                std::mem::replace(&mut places[hash(cell as u64, bits)], at as u32) as usize;
            let keyed =
                by_key.as_mut().map(|(keys, by_key)| std::mem::replace(by_key.of(keys[row]), cell));
            let with = |first: u16, number: u32| (first + Reach::split(number).0 as u16, number);
            (list[row], reaches[row]) = if keyed == Some(cell) {
                (KEYED, 0)
            } else if distance <= row && cells[at - distance] == cell {
                (AGAIN, 0)
            } else if cursor < start && cells[cursor] == cell {
                cursor += 1;
                (STEP, 0)
            } else if latest >= at || cells[latest] != cell {
                fresh.push(cell);
                (FRESH, 0)
            } else {
                let is_far = latest < start || at - latest > WINDOW;
                let near =
                    (cursor < start && is_far).then(|| nearest(&cells[..start], cursor, cell));
                match near.flatten().or((latest < start).then_some(latest)) {
                    Some(source) => {
                        let step = zigzag(source as i64 - cursor as i64);
                        cursor = source + 1;
                        with(STEP, step as u32)
                    }
                    None => {
                        distance = at - latest;
                        with(BACK, distance as u32 - 1)
                    }
                }
            };
        }
        let mut lookbacks = Lookbacks { reaches, fresh, sources: Vec::new() };
        if list.iter().fold(0, |most, &symbol| symbol.max(most)) >= STEP {
            lookbacks.weigh_steps(&mut list, (&cells[start..], start), least_gain);
        }
        Ok(Some((lookbacks, Symbols::new(list, SYMBOLS))))
    }
}

/// Whether such symbols could take less than `to_beat` each, if contexts and fresh values are kind.
fn is_promising(symbols: &[u16], to_beat: Cost) -> bool {
    let mut counts = [0; SYMBOLS];
    symbols.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
    let fresh = Cost::from(counts[usize::from(FRESH)]) * to_beat / 2;
    entropy(&counts) * 3 / 4 + raw_cost(&counts) + fresh < to_beat * symbols.len() as Cost
}

/// A place of `cell` close to the cursor, and after it if there is one.
#[inline(always)]
fn nearest(cells: &[i64], cursor: usize, cell: i64) -> Option<usize> {
    let Some(around) =
        cells.get(cursor.wrapping_sub(WINDOW)..).and_then(<[_]>::first_chunk::<{ 2 * WINDOW }>)
    else {
        return (cursor..cells.len().min(cursor + WINDOW)).find(|&at| cells[at] == cell);
    };
    let found = (0..2 * WINDOW).fold(0u32, |found, at| found | u32::from(around[at] == cell) << at);
    let last = found.checked_ilog2()?;
    let at = std::hint::select_unpredictable(
        found >> WINDOW == 0,
        last,
        WINDOW as u32 + (found >> WINDOW).trailing_zeros(),
    );
    Some(cursor + at as usize - WINDOW)
}

/// The least number of a symbol, and its count of raw bits.
#[inline(always)]
fn range(symbol: u16) -> (u32, u32) {
    let (least, raw) = Reach::RANGES
        [usize::from(symbol.saturating_sub(if symbol < STEP { BACK } else { STEP })) % 256];
    (least, raw.into())
}

/// The raw bits of symbols with these counts.
pub fn raw_cost(counts: &[u32]) -> Cost {
    (0..)
        .zip(counts)
        .map(|(symbol, &count)| Cost::from(count) * Cost::from(range(symbol).1) * BIT)
        .sum()
}

impl Lookbacks {
    /// Notes where the steps lead, or makes their cells fresh if they gain too little.
    fn weigh_steps(&mut self, symbols: &mut [u16], (column, start): (&[i64], usize), least: Cost) {
        const STRING_BITS: u32 = 12;
        let (mut cursor, mut gain, mut last) = (start, 0, 0i64);
        for ((&symbol, &reach), &cell) in symbols.iter().zip(self.reaches.iter()).zip(column) {
            if symbol >= STEP {
                let step = bit_len(zigzag(cell.wrapping_sub(last)));
                let as_fresh = if is_string(cell) { STRING_BITS } else { step };
                gain += (Cost::from(as_fresh) - Cost::from(bit_len(reach.into()))) * BIT;
                cursor = cursor.wrapping_add(unzigzag(reach.into()) as usize) + 1;
                self.sources.push(cursor - 1);
            }
            last = if symbol >= STEP || symbol == FRESH { cell } else { last };
        }
        if gain < least {
            (self.fresh, self.sources) = Default::default();
            for ((symbol, reach), &cell) in
                symbols.iter_mut().zip(self.reaches.iter_mut()).zip(column)
            {
                if *symbol >= STEP || *symbol == FRESH {
                    (*symbol, *reach) = (FRESH, 0);
                    self.fresh.push(cell);
                }
            }
        }
    }

    pub fn put(&self, symbols: &[u16], bits: &mut BitWriter) {
        for (&symbol, &reach) in symbols.iter().zip(self.reaches.iter()) {
            let (least, raw) = range(symbol);
            bits.put(reach - least, raw);
        }
    }
}

pub fn count_fresh(symbols: &[u16]) -> usize {
    symbols.iter().filter(|&&symbol| symbol == FRESH).count()
}

/// Fills `column`, whose first cell has the place `start`. Its fresh values wait at its end.
/// `find` gives the earlier column that has a place, with the places of all its cells.
#[inline(always)]
pub fn restore<'a>(
    (column, start): (&mut [i64], usize),
    symbols: &[u16],
    keys: Option<Cells>,
    find: &dyn Fn(usize) -> Result<(Range<usize>, Cells<'a>), CodecError>,
    reader: &mut BitReader,
) -> Result<(), CodecError> {
    use std::hint::select_unpredictable as select;
    let (mut bits, mut earlier) = (*reader, (0..0, Cells::Constant(0)));
    let mut by_key = keys.map(|keys| (keys, ByKey::new(symbols.len())));
    let (mut distance, mut cursor) = (1, start);
    let mut fresh = start + symbols.len() - count_fresh(symbols);
    for (row, &symbol) in symbols.iter().enumerate() {
        let (at, (least, raw)) = (start + row, range(symbol));
        let reach = least + bits.take(raw);
        distance = select((BACK..STEP).contains(&symbol), reach as usize + 1, distance);
        let stepped = cursor.wrapping_add(unzigzag(reach.into()) as usize);
        cursor = select(symbol >= STEP, stepped.wrapping_add(1), cursor);
        let source = select(symbol >= STEP, stepped, at.wrapping_sub(distance));
        require((symbol < AGAIN) | (source < at))?;
        let source = select(symbol == FRESH, fresh, select(symbol == KEYED, at, source));
        let mut cell = if source >= start {
            column[source - start]
        } else {
            if !earlier.0.contains(&source) {
                earlier = find(source)?;
            }
            earlier.1.get(source - earlier.0.start)
        };
        fresh += usize::from(symbol == FRESH);
        if let Some((keys, by_key)) = &mut by_key {
            let keyed = by_key.of(keys.get(row));
            cell = select(symbol == KEYED, *keyed, cell);
            *keyed = cell;
        } else {
            require(symbol != KEYED)?;
        }
        column[row] = cell;
    }
    *reader = bits;
    Ok(())
}
