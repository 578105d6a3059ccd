//! Looks at every cell of a column, for its kinds, its nulls and its range.

use super::cell::Syntax;
use super::delimited;
use super::error::TableError;
use super::kinds::{Kind, Kinds};
use super::paths::{Node, Run};
use super::scale::{regular_floats, regular_measure};
use super::sheet::Sheet;
use super::store::{Store, spelled};
use super::summary::{Column, MAX_BOUND_LEN, Range, Stats, Summary, order_key};
use crate::base::hash::hash;
use crate::base::simd::accelerated;
use crate::transform::fields::{Cells, Unit, string_of};

/// Cells are tested so many at a time, in loops without branches.
const BATCH: usize = 64;
const SEEN_BITS: u32 = 12;

/// Surveys the wanted columns, whose fields have been loaded.
pub fn summarize(sheet: &Sheet, store: Option<&dyn Store>) -> Result<Summary, TableError> {
    let (nodes, mut surveyor) = (&sheet.paths.nodes, Surveyor::new(sheet, store));
    let (mut numbers, mut columns) = (vec![None; nodes.len()], Vec::new());
    for (index, node) in nodes.iter().enumerate().skip(1).filter(|(_, node)| node.is_wanted) {
        // Lists may all be empty. A delimited table has its columns even without rows.
        let is_empty = node.scalars.len() + node.objects.len() + node.lists.len() == 0;
        if !is_empty || sheet.syntax != Syntax::Json {
            let (parent, stats) = (numbers[node.parent as usize], surveyor.survey(node)?);
            numbers[index] = Some(columns.len() as u32);
            columns.push(Column { parent, name: node.name.clone(), stats });
        }
    }
    Ok(Summary { rows: sheet.rows() as u64, columns })
}

struct Surveyor<'a> {
    sheet: &'a Sheet,
    store: Option<&'a dyn Store>,
    /// For each string, twice the last column that had it, and 1 more if it is null.
    marks: Vec<u32>,
    /// Some short texts, with the same mark.
    seen: Vec<(u64, u32)>,
    mark: u32,
    tally: Tally,
    room: Vec<u8>,
}

/// What is known of the present column.
struct Tally {
    syntax: Syntax,
    /// The cells come from holes, and must be whole ones.
    is_strict: bool,
    kinds: Kinds,
    nulls: usize,
    /// For each kind of fixed width, the least and the greatest order key.
    keys: [[i64; 2]; Kind::String as usize],
    has_nan: bool,
    texts: Option<[Vec<u8>; 2]>,
    /// Cells were not all spelled, so `texts` are no bounds.
    has_skipped: bool,
    room: Vec<u8>,
}

impl<'a> Surveyor<'a> {
    fn new(sheet: &'a Sheet, store: Option<&'a dyn Store>) -> Self {
        let marks = vec![0; store.map_or(0, |store| store.strings().len())];
        let (seen, tally) = (vec![(0, 0); 1 << SEEN_BITS], Tally::new(sheet.syntax, false));
        Self { sheet, store, marks, seen, mark: 0, tally, room: Vec::new() }
    }

    /// Fails if a cell from a row group is not one value. The node's fields have been loaded.
    fn survey(&mut self, node: &Node) -> Result<Stats, TableError> {
        self.tally = Tally::new(self.sheet.syntax, self.store.is_some());
        self.mark += 2;
        let count = |runs: &[Run]| runs.iter().map(|run| run.len as usize).sum::<usize>();
        let mut cells = count(&node.scalars);
        for (runs, kind) in [(&node.objects, Kind::Struct), (&node.lists, Kind::List)] {
            if !runs.is_empty() {
                self.tally.kinds = self.tally.kinds & Kinds::of(&[kind]);
                cells += if node.is_verbatim { 0 } else { count(runs) };
            }
        }
        for &span in &node.spans {
            let raw = self.sheet.span(span);
            if !(node.is_verbatim && self.sheet.syntax.is_container(raw)) {
                self.tally.nulls += usize::from(self.add_text(span)?);
            }
        }
        for text in &node.stand_ins {
            self.tally.add(text)?;
            self.tally.has_skipped = true;
        }
        if let Some(store) = self.store {
            self.add_fields(store, node)?;
        }
        Ok(self.tally.stats(cells))
    }

    /// Tells whether it is null.
    #[inline(always)]
    fn add_text(&mut self, span: [u32; 2]) -> Result<bool, TableError> {
        let raw = self.sheet.span(span);
        let Some(key) = self.sheet.short_key(span) else { return self.tally.add(raw) };
        let seen = &mut self.seen[hash(key, SEEN_BITS)];
        if (seen.0, seen.1 & !1) != (key, self.mark) {
            *seen = (key, self.mark | u32::from(self.tally.add(raw)?));
        }
        Ok(seen.1 & 1 == 1)
    }

    fn add_fields(&mut self, store: &dyn Store, node: &Node) -> Result<(), TableError> {
        let mut shared = rustc_hash::FxHashMap::<u32, Vec<i64>>::default();
        for (field, count) in node.fields() {
            match count == store.layout().fields[field as usize].visits {
                true => self.add_cells(store, field as usize, store.cells(field as usize)[0])?,
                false => drop(shared.insert(field, Vec::new())),
            }
        }
        for run in node.scalars.iter().take(if shared.is_empty() { 0 } else { usize::MAX }) {
            if let Some(own) = shared.get_mut(&run.source) {
                let cells = store.cells(run.source as usize)[0];
                own.extend(run.cells().map(|cell| cells.get(cell)));
            }
        }
        let mut shared = shared.iter();
        shared
            .try_for_each(|(&field, own)| self.add_cells(store, field as usize, Cells::Plain(own)))
    }

    fn add_cells(
        &mut self,
        store: &dyn Store,
        field: usize,
        cells: Cells,
    ) -> Result<(), TableError> {
        self.tally.nulls += match cells {
            Cells::Constant(value) => {
                self.add_values(store, field, &[value])? * store.layout().fields[field].visits
            }
            Cells::Plain(values) => self.add_values(store, field, values)?,
            Cells::Dictionary { values, symbols } => {
                self.add_values(store, field, values)?;
                let is_null = |&value| string_of(value).is_some_and(|at| self.marks[at] & 1 == 1);
                let nulls: Vec<_> = values.iter().map(is_null).collect();
                let symbols = if nulls.contains(&true) { symbols } else { &[] };
                symbols.iter().filter(|&&symbol| nulls[usize::from(symbol)]).count()
            }
        };
        Ok(())
    }

    /// Counts the nulls among them.
    fn add_values(
        &mut self,
        store: &dyn Store,
        field: usize,
        values: &[i64],
    ) -> Result<usize, TableError> {
        let (mut nulls, [mut least, mut greatest]) = (0, [i64::MAX, i64::MIN]);
        accelerated(
            #[inline(always)]
            || {
                for batch in values.chunks(BATCH) {
                    let low = batch.iter().copied().fold(i64::MAX, i64::min);
                    let high = batch.iter().copied().fold(i64::MIN, i64::max);
                    greatest = greatest.max(high);
                    if string_of(low).is_none() {
                        least = least.min(low);
                        continue;
                    }
                    if string_of(high).is_none() {
                        let number = |&value| if string_of(value).is_some() { high } else { value };
                        least = batch.iter().map(number).fold(least, i64::min);
                    }
                    let bit = |(at, &value)| u64::from(string_of(value).is_some()) << at;
                    let mut places: u64 = batch.iter().enumerate().map(bit).sum();
                    while places != 0 {
                        let value = batch[places.trailing_zeros() as usize];
                        nulls += usize::from(self.add_string(store, value)?);
                        places &= places - 1;
                    }
                }
                Ok::<_, TableError>(())
            },
        )?;
        if least <= greatest {
            self.add_numbers(store, field, values, [least, greatest])?;
        }
        Ok(nulls)
    }

    #[inline(always)]
    fn add_string(&mut self, store: &dyn Store, value: i64) -> Result<bool, TableError> {
        match self.marks.get(value.wrapping_sub(i64::MIN) as usize) {
            Some(mark) if mark & !1 == self.mark => Ok(mark & 1 == 1),
            _ => {
                let is_null = self.add_spelled(store, 0, value)?;
                self.marks[(value - i64::MIN) as usize] = self.mark | u32::from(is_null);
                Ok(is_null)
            }
        }
    }

    #[inline(never)]
    fn add_spelled(
        &mut self,
        store: &dyn Store,
        field: usize,
        value: i64,
    ) -> Result<bool, TableError> {
        self.tally.add(spelled(store, field, value, &mut self.room)?)
    }

    /// Mostly, a few numbers speak for all: the extremes, and one with a fraction.
    fn add_numbers(
        &mut self,
        store: &dyn Store,
        field: usize,
        values: &[i64],
        extremes: [i64; 2],
    ) -> Result<(), TableError> {
        let numbers = values.iter().copied().filter(|&value| string_of(value).is_none());
        let mut witnesses = Vec::from(extremes);
        let notation = store.layout().fields[field].form.notation();
        let floats = regular_floats(store, field, self.sheet.syntax);
        if let Some(floats) = floats {
            let key = |number| order_key(Kind::Float, floats.value(number).to_bits() as i64);
            let keyed = numbers.clone().map(|number| [(key(number), number); 2]);
            let ends = keyed.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
            witnesses.extend(ends.into_iter().flatten().map(|(_, number)| number));
        }
        let measure = notation.and_then(|notation| notation.measure());
        if let Some(measure) = measure.filter(|measure| measure.drops_zeros) {
            witnesses.extend(numbers.clone().find(|number| number % measure.one != 0));
            if measure.quotes_fraction {
                witnesses.extend(numbers.clone().find(|number| number % measure.one == 0));
            }
        }
        for &witness in &witnesses {
            self.add_spelled(store, field, witness)?;
        }
        let regular = regular_measure(store, field, self.sheet.syntax);
        self.tally.has_skipped |= !regular
            .is_some_and(|measure| matches!(measure.unit, Unit::Time(_)) && !measure.drops_zeros);
        // A bare token of JSON has to be a valid number, whatever its column's kind.
        // Some spellings of a float may hold the separator.
        let is_float = notation.is_some_and(|notation| notation.is_float());
        let needs_all = |surveyor: &Self| match (surveyor.tally.kinds & Kinds::FIXED_WIDTH).0 {
            kinds if floats.is_some() => kinds & !(1 << Kind::Float as u16) != 0,
            _ if surveyor.sheet.syntax == Syntax::Json && !surveyor.room.starts_with(b"\"") => true,
            kinds => kinds != 0 || is_float,
        };
        let mut last = extremes[0];
        for number in numbers {
            if regular.is_some() || !needs_all(self) {
                break;
            } else if std::mem::replace(&mut last, number) != number {
                self.add_spelled(store, field, number)?;
            }
        }
        Ok(())
    }
}

impl Tally {
    fn new(syntax: Syntax, is_strict: bool) -> Self {
        Self {
            syntax,
            is_strict,
            kinds: Kinds::ALL,
            nulls: 0,
            keys: [[i64::MAX, i64::MIN]; _],
            has_nan: false,
            texts: None,
            has_skipped: false,
            room: Vec::new(),
        }
    }

    /// Tells whether the cell is null.
    fn add(&mut self, raw: &[u8]) -> Result<bool, TableError> {
        if let (true, Syntax::Delimited(separator)) = (self.is_strict, self.syntax)
            && !delimited::is_cell(raw, separator)
        {
            return Err(TableError::NeedsText);
        }
        let cell = self.syntax.cell(raw, &mut self.room).ok_or(TableError::NeedsText)?;
        if !(cell.is_null() && self.syntax == Syntax::Json) {
            let start = &cell.text[..cell.text.len().min(MAX_BOUND_LEN)];
            let [least, greatest] = self.texts.get_or_insert_with(|| [start.into(), start.into()]);
            if start < &least[..] {
                start.clone_into(least);
            } else if start > &greatest[..] {
                start.clone_into(greatest);
            }
        }
        if cell.is_null() {
            return Ok(true);
        }
        self.kinds = self.kinds & cell.kinds;
        for kind in (self.kinds & Kinds::FIXED_WIDTH).iter() {
            let Some(value) = cell.value(kind) else {
                self.kinds.remove(kind);
                continue;
            };
            self.has_nan |= kind == Kind::Float && f64::from_bits(value as u64).is_nan();
            let (key, [least, greatest]) = (order_key(kind, value), &mut self.keys[kind as usize]);
            (*least, *greatest) = (key.min(*least), key.max(*greatest));
        }
        if self.syntax != Syntax::Json
            && !cell.text.is_ascii()
            && str::from_utf8(cell.text).is_err()
        {
            self.kinds = Kinds(1 << Kind::Binary as u16);
        }
        Ok(false)
    }

    fn stats(&mut self, cells: usize) -> Stats {
        let range = match self.kinds.first() {
            Kind::Float if self.has_nan => None,
            Kind::String if !self.has_skipped => self.texts.take().map(Range::Texts),
            kind if Kinds::FIXED_WIDTH.has(kind) => Some(Range::Keys(self.keys[kind as usize])),
            _ => None,
        };
        Stats { kinds: self.kinds, values: (cells - self.nulls) as u64, range }
    }
}
