//! Converts a column's cells to one kind, and puts each value in its slot.

use rustc_hash::FxHashMap;

use super::cell::Syntax;
use super::error::TableError;
use super::kinds::Kind;
use super::paths::{Node, Run};
use super::scale::{Scale, regular_floats, regular_measure};
use super::sheet::Sheet;
use super::store::{Store, spelled};
use crate::base::error::require;
use crate::base::hash::hash;
use crate::base::simd::accelerated;
use crate::transform::fields::{Cells, Float, string_of};

/// Numbers are converted so many at a time, in loops without branches.
const BATCH: usize = 64;
const CACHE_LEN: usize = 1 << 13;

/// A value, and 1 unless it is null. The value of a text is its number among the column's.
type Converted = (i64, u8);
const NULL: Converted = (0, 0);

/// A slot's type.
pub trait Slot: Copy + Default {
    fn narrow(value: i64) -> Self;
}

impl Slot for i64 {
    #[inline(always)]
    fn narrow(value: i64) -> Self {
        value
    }
}

impl Slot for i32 {
    #[inline(always)]
    fn narrow(value: i64) -> Self {
        value as Self
    }
}

/// The texts of a column. Text 0 is empty.
pub struct Texts {
    /// Of those that are not in the sheet's text as they are.
    pub bytes: Vec<u8>,
    /// The start and the length of each. The bytes count as following the sheet's text.
    pub spans: Vec<[u32; 2]>,
}

impl Default for Texts {
    fn default() -> Self {
        Self { bytes: Vec::new(), spans: vec![[0, 0]] }
    }
}

impl Texts {
    fn push(&mut self, start: usize, len: usize) -> Converted {
        self.spans.push([start as u32, len as u32]);
        (self.spans.len() as i64 - 1, 1)
    }
}

/// How the cells of one field are converted.
struct Source<'a, T> {
    field: usize,
    cells: Cells<'a>,
    scale: Option<Scale>,
    floats: Option<&'a Float>,
    /// As text, a number is its spelling less so many bytes at each end.
    quotes: Option<usize>,
    /// Tells its entries in the cache.
    stamp: u32,
    /// What each symbol of a dictionary becomes, and whether it is present, unless all are.
    table: Option<(Vec<T>, Option<Vec<u8>>)>,
}

pub struct Converter<'a> {
    sheet: &'a Sheet,
    store: Option<&'a dyn Store>,
    kind: Kind,
    pub texts: Texts,
    /// Cells that had to be converted by their text.
    cache: Vec<(i64, u32, Converted)>,
    stamps: u32,
    rooms: [Vec<u8>; 2],
}

impl<'a> Converter<'a> {
    pub fn new(sheet: &'a Sheet, store: Option<&'a dyn Store>) -> Self {
        let (texts, cache, rooms) = Default::default();
        Self { sheet, store, kind: Kind::Null, texts, cache, stamps: 0, rooms }
    }

    /// The most bytes that the texts of an honest column come to.
    pub fn limit(&self) -> usize {
        self.store.map_or(self.sheet.text.len(), |store| store.text_len())
    }

    /// Writes the slots that the node's runs cover.
    pub fn convert<T: Slot>(
        &mut self,
        (node, kind): (&Node, Kind),
        values: &mut [T],
        present: &mut [u8],
    ) -> Result<(), TableError> {
        (self.kind, self.stamps) = (kind, self.stamps + 1);
        let stamp = self.stamps;
        let mut sources = FxHashMap::default();
        if let Some(store) = self.store {
            for (field, count) in node.fields() {
                sources.insert(field, self.source(store, field as usize, count)?);
            }
        }
        for run in &node.scalars {
            let source = sources.get(&run.source);
            if let Some(source) = source.filter(|_| run.is_dense() && run.len > 4) {
                let slots = run.first_slot as usize..(run.first_slot + run.len) as usize;
                let (values, present) = (&mut values[slots.clone()], &mut present[slots]);
                accelerated(
                    #[inline(always)]
                    || self.convert_dense(source, run.first_cell as usize, values, present),
                )?;
                continue;
            }
            for (cell, slot) in run.cells().zip(run.slots()) {
                (values[slot], present[slot]) = match source {
                    Some(source) => self.convert_one(source, cell)?,
                    None => {
                        debug_assert_eq!(run.source, Run::TEXT);
                        narrowed(self.convert_span(node.spans[cell], stamp)?)
                    }
                };
            }
        }
        Ok(())
    }

    /// What holds for the number 0 holds for all, unless only some are quoted.
    fn quotes(&mut self, store: &dyn Store, field: usize) -> Option<usize> {
        let notation =
            store.layout().fields[field].form.notation().filter(|_| self.kind.is_text())?;
        let [room, zero] = &mut self.rooms;
        notation.spell(0, zero);
        let text = self.sheet.syntax.cell(zero, room)?.text;
        let is_plain = zero.is_ascii() && !notation.measure().is_some_and(|m| m.quotes_fraction);
        let quotes = match &zero[..] {
            _ if text == zero || (self.sheet.syntax, self.kind) == (Syntax::Json, Kind::Json) => 0,
            [_, inner @ .., _] if inner == text => 1,
            _ => return None,
        };
        is_plain.then_some(quotes)
    }

    fn source<T: Slot>(
        &mut self,
        store: &'a dyn Store,
        field: usize,
        count: usize,
    ) -> Result<Source<'a, T>, TableError> {
        let measure = regular_measure(store, field, self.sheet.syntax);
        let scale = measure.filter(|_| !self.kind.is_text()).and_then(|measure| {
            Scale::new(measure, self.kind, self.convert_spelled(field, 0).ok()?.0)
        });
        self.stamps += 1;
        let cells = store.cells(field)[0];
        let mut source = Source {
            field,
            cells,
            scale,
            floats: regular_floats(store, field, self.sheet.syntax)
                .filter(|_| self.kind == Kind::Float),
            quotes: self.quotes(store, field),
            stamp: self.stamps,
            table: None,
        };
        // In a field that other columns share, some values may be of another kind.
        if let Cells::Dictionary { values, .. } = cells
            && count == store.layout().fields[field].visits
        {
            let convert = |&value| match scale.filter(|_| string_of(value).is_none()) {
                Some(scale) => Ok((T::narrow(scale.apply(value)), 1)),
                None => self.convert_spelled(field, value).map(narrowed),
            };
            let (table, present): (_, Vec<_>) =
                values.iter().map(convert).collect::<Result<_, _>>()?;
            source.table = Some((table, present.contains(&0).then_some(present)));
        }
        Ok(source)
    }

    #[inline(always)]
    fn convert_dense<T: Slot>(
        &mut self,
        source: &Source<T>,
        first: usize,
        values: &mut [T],
        present: &mut [u8],
    ) -> Result<(), TableError> {
        match (source.cells, &source.table, source.scale) {
            (Cells::Constant(_), ..) => {
                let (value, is_present) = self.convert_one(source, 0)?;
                values.fill(value);
                present.fill(is_present);
            }
            (Cells::Dictionary { symbols, .. }, Some((table, presence)), _) => {
                look_up(table, &symbols[first..], values);
                match presence {
                    Some(presence) => look_up(presence, &symbols[first..], present),
                    None => present.fill(1),
                }
            }
            (Cells::Plain(cells), _, Some(scale)) => {
                present.fill(1);
                let slots = values.chunks_mut(BATCH).zip(present.chunks_mut(BATCH));
                for ((values, present), cells) in slots.zip(cells[first..].chunks(BATCH)) {
                    let cells = &cells[..values.len()];
                    scale.apply_all(cells, values, T::narrow);
                    if cells.iter().fold(false, |any, &cell| any | string_of(cell).is_some()) {
                        for (at, &cell) in cells.iter().enumerate() {
                            if string_of(cell).is_some() {
                                (values[at], present[at]) = narrowed(self.cached(source, cell)?);
                            }
                        }
                    }
                }
            }
            _ => {
                for (cell, (value, present)) in (first..).zip(values.iter_mut().zip(present)) {
                    (*value, *present) = self.convert_one(source, cell)?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn convert_one<T: Slot>(
        &mut self,
        source: &Source<T>,
        cell: usize,
    ) -> Result<(T, u8), TableError> {
        if let (Cells::Dictionary { symbols, .. }, Some((table, presence))) =
            (source.cells, &source.table)
        {
            let symbol = usize::from(symbols[cell]);
            return Ok((table[symbol], presence.as_ref().map_or(1, |presence| presence[symbol])));
        }
        let value = source.cells.get(cell);
        match (string_of(value), source.scale, source.floats) {
            (None, Some(scale), _) => Ok((T::narrow(scale.apply(value)), 1)),
            (None, _, Some(floats)) => Ok((T::narrow(floats.value(value).to_bits() as i64), 1)),
            _ => self.cached(source, value).map(narrowed),
        }
    }

    #[inline(always)]
    fn cached<T>(&mut self, source: &Source<T>, value: i64) -> Result<Converted, TableError> {
        // A field's strings are mostly numbered in a row, so their low bits do not collide.
        let place = (value ^ (value >> 13) ^ (value >> 26)) as usize % CACHE_LEN;
        self.recall(place, (value, source.stamp), |this| match source.quotes {
            Some(quotes) if string_of(value).is_none() => this.spell(source.field, value, quotes),
            _ => this.convert_spelled(source.field, value),
        })
    }

    #[inline(always)]
    fn convert_span(&mut self, span: [u32; 2], stamp: u32) -> Result<Converted, TableError> {
        let convert = |this: &mut Self| this.convert_text(this.sheet.span(span));
        match self.sheet.short_key(span) {
            Some(key) => self.recall(hash(key, CACHE_LEN.ilog2()), (key as i64, stamp), convert),
            None => convert(self),
        }
    }

    #[inline(always)]
    fn recall(
        &mut self,
        place: usize,
        key: (i64, u32),
        convert: impl FnOnce(&mut Self) -> Result<Converted, TableError>,
    ) -> Result<Converted, TableError> {
        match self.cache.get(place) {
            Some(&(value, stamp, converted)) if (value, stamp) == key => Ok(converted),
            _ => {
                let converted = convert(self)?;
                if self.cache.is_empty() {
                    self.cache = vec![(0, 0, NULL); CACHE_LEN];
                }
                self.cache[place] = (key.0, key.1, converted);
                Ok(converted)
            }
        }
    }

    fn spell(&mut self, field: usize, number: i64, quotes: usize) -> Result<Converted, TableError> {
        let notation = self.store.and_then(|store| store.layout().fields[field].form.notation());
        let start = self.texts.bytes.len();
        notation.expect("it has told its quotes").append(number, &mut self.texts.bytes);
        let len = self.texts.bytes.len() - start;
        require(start + len <= self.limit())?;
        Ok(self.texts.push(self.sheet.text.len() + start + quotes, len.saturating_sub(2 * quotes)))
    }

    #[inline(never)]
    fn convert_spelled(&mut self, field: usize, value: i64) -> Result<Converted, TableError> {
        let store = self.store.expect("only a row group has fields");
        let mut room = std::mem::take(&mut self.rooms[1]);
        let converted = self.convert_text(spelled(store, field, value, &mut room)?);
        self.rooms[1] = room;
        converted
    }

    fn convert_text(&mut self, raw: &[u8]) -> Result<Converted, TableError> {
        let (syntax, kind, limit) = (self.sheet.syntax, self.kind, self.limit());
        let text = if syntax.is_container(raw) {
            raw
        } else {
            let cell = syntax.cell(raw, &mut self.rooms[0]).ok_or(TableError::WrongKind)?;
            match (syntax, kind) {
                _ if cell.is_null() && (syntax == Syntax::Json || !kind.is_text()) => {
                    return Ok(NULL);
                }
                (Syntax::Json, Kind::Json) => raw,
                _ if kind.is_text() => cell.text,
                _ => return Ok((cell.value(kind).ok_or(TableError::WrongKind)?, 1)),
            }
        };
        let is_text = kind != Kind::Binary && (text.is_ascii() || str::from_utf8(text).is_ok());
        if !(kind == Kind::Binary || (kind.is_text() && is_text)) {
            return Err(TableError::WrongKind);
        }
        let whole = &self.sheet.text;
        let mut start = text.as_ptr().addr().wrapping_sub(whole.as_ptr().addr());
        if start >= whole.len() {
            start = whole.len() + self.texts.bytes.len();
            self.texts.bytes.extend_from_slice(text);
            require(self.texts.bytes.len() <= limit)?;
        }
        Ok(self.texts.push(start, text.len()))
    }
}

#[inline(always)]
fn narrowed<T: Slot>((value, present): Converted) -> (T, u8) {
    (T::narrow(value), present)
}

#[inline(always)]
fn look_up<T: Copy>(table: &[T], symbols: &[u16], values: &mut [T]) {
    let Some(last) = table.len().checked_sub(1) else { return };
    // Every symbol is in the table. Saying so spares a branch.
    let pairs = values.iter_mut().zip(symbols);
    pairs.for_each(|(value, &symbol)| *value = table[usize::from(symbol).min(last)]);
}
