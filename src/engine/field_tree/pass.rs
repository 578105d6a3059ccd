//! One walk through a row group's rows, the same for encoding and decoding.
//!
//! Most of its time would go to waiting for memory. An encoder knows what is to come, so it names a
//! batch of values and starts to fetch their slots before it codes the first of them.

use super::binarization::Bisection;
use super::fit::Monomial;
use super::lists::{LISTED_MEMORY, MAX_LISTED, Recent, Vocabulary};
use super::past::{CompiledLookup, MAX_KEYS, Past, Register, chosen, register};
use super::plan::{DictionaryKind, Feature, MAX_POOLS, Operand, Plan, Precision, Sum, depth_of};
use super::predictor::{Contexts, MAX_CONTEXTS, MAX_WEIGHTS, Predictor, Setup, Shape, extend};
use super::token::MAX_GUESSES;
use super::value::{Code, Known, Spelling, ValueCoder};
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::table::prefetch;
use crate::coder::binary::BitCoder;
use crate::transform::fields::{Field, Layout, string_value};

/// Cancellation is polled this many visits apart.
const STRETCH: usize = 1 << 12;
/// The values that an encoder names before it codes them.
const BATCH: usize = 32;

/// The cells that an encoder reads or a decoder fills.
pub trait Cells {
    /// A decoder has none.
    fn known(&self) -> &[i64];

    /// One that has been coded.
    #[inline(always)]
    fn get(&self, index: usize) -> i64 {
        self.known()[index]
    }

    fn put(&mut self, _index: usize, _value: i64) {}

    /// A new string has appeared in `field`.
    fn announce(&mut self, _field: usize) -> Result<(), CodecError> {
        Ok(())
    }
}

impl Cells for &[i64] {
    #[inline(always)]
    fn known(&self) -> &[i64] {
        self
    }
}

/// A [`Sum`], ready to run.
struct Adder {
    constant: i64,
    addends: Vec<(Register, i64)>,
}

impl Adder {
    fn new(sum: &Sum) -> Self {
        let signed =
            |&(operand, minus): &(Operand, bool)| (register(operand), if minus { -1 } else { 1 });
        Self { constant: sum.constant, addends: sum.addends.iter().map(signed).collect() }
    }

    #[inline(always)]
    fn total(&self, past: &Past) -> i64 {
        self.addends.iter().fold(self.constant, |total, &(register, sign)| {
            total.wrapping_add(past.get(register).wrapping_mul(sign))
        })
    }
}

/// A [`Plan`], ready to run.
struct Column<'a> {
    code: Code<'a>,
    root: u64,
    lookups: Vec<CompiledLookup>,
    /// Every lookup of this column, whoever makes it.
    keys: Vec<CompiledLookup>,
    fit: Vec<Monomial<Register>>,
    guesses: Vec<Adder>,
    base: Adder,
    /// Each context's parent and term.
    contexts: Vec<(u8, Precision, Register)>,
    vocabulary: usize,
}

impl<'a> Column<'a> {
    fn new(index: usize, plan: &'a Plan, shape: Shape, columns: usize, encodes: bool) -> Self {
        let contexts = plan.contexts.iter().map(|c| (c.parent as u8, c.term.1, register(c.term.0)));
        Self {
            code: Code { plan, tokens: Bisection::new(&plan.tokens, encodes), shape },
            // The first values of all constant columns learn from each other.
            root: extend(0, if plan.is_constant { -1 } else { index as i64 }),
            lookups: plan.lookups.iter().map(|&lookup| lookup.into()).collect(),
            keys: Vec::new(),
            fit: plan.fit.iter().map(|monomial| monomial.map(register)).collect(),
            guesses: plan.guesses.iter().map(Adder::new).collect(),
            base: Adder::new(&plan.base),
            contexts: contexts.collect(),
            vocabulary: if let DictionaryKind::Recent(pool) = plan.dictionary {
                columns + pool
            } else {
                index
            },
        }
    }
}

pub struct Pass<'a, C> {
    values: ValueCoder<C>,
    columns: Vec<Column<'a>>,
    past: Past,
    /// One for each column, then one for each pool.
    vocabularies: Vec<Vocabulary>,
    pools: Vec<Recent>,
    /// Each value's column, contexts and name; the first `waiting` are still to be coded.
    batch: [(usize, Contexts, Spelling); BATCH],
    waiting: usize,
}

/// The most working memory for so many cells and columns, with a table of `slots` slots.
pub fn memory(cells: usize, columns: usize, slots: usize) -> usize {
    Predictor::memory(slots, MAX_WEIGHTS.min(columns * Predictor::weights_for(MAX_CONTEXTS)))
        + Past::memory(cells)
        + cells.min(MAX_LISTED) * LISTED_MEMORY
        + columns * 5000
        + MAX_POOLS * size_of::<Recent>()
}

impl<'a, C: BitCoder> Pass<'a, C> {
    pub fn new(
        coder: C,
        layout: &Layout,
        plans: &'a [Plan],
        setup: Setup,
    ) -> Result<Self, CodecError> {
        let (mut columns, mut weights) = (Vec::new(), 0);
        for (index, plan) in plans.iter().enumerate() {
            let len = 1 + plan.contexts.len();
            let shape = Shape::new(len, depth_of(&plan.contexts), weights, setup.blend);
            columns.push(Column::new(index, plan, shape, plans.len(), !C::DECODES));
            weights += Predictor::weights_for(len);
        }
        for &lookup in plans.iter().flat_map(|plan| &plan.lookups) {
            let keys = &mut columns[lookup.column].keys;
            if !keys.contains(&lookup.into()) {
                require(keys.len() < MAX_KEYS)?;
                keys.push(lookup.into());
            }
        }
        require(weights <= MAX_WEIGHTS)?;
        let lists = columns.iter().map(|column| column.vocabulary + 1).max().unwrap_or(0);
        Ok(Self {
            values: ValueCoder::new(coder, Predictor::new(setup, weights)?),
            past: Past::new(plans.len(), layout.cells())?,
            vocabularies: (0..lists).map(|_| Vocabulary::default()).collect(),
            pools: (plans.len()..lists).map(|_| Recent::new()).collect(),
            columns,
            batch: <_>::default(),
            waiting: 0,
        })
    }

    /// Codes every cell, and hands back the coder. `coded` hears of each that an encoder has written.
    pub fn run<T: Cells>(
        mut self,
        layout: &Layout,
        cells: &mut T,
        cancel: &Cancel,
        mut coded: impl FnMut(usize, &C),
    ) -> Result<C, CodecError> {
        // For each field, the row that last visited it, and how often it had before.
        let mut places = vec![(0, 0); layout.fields.len()];
        let (mut row, mut visits, all_visits) = (0u32, 0, layout.visits());
        layout.walk(
            #[inline(always)]
            |visit| {
                if visits % STRETCH == 0 {
                    cancel.reach(visits, all_visits)?;
                    require(!self.values.coder.is_overrun())?;
                }
                visits += 1;
                row += u32::from(visit.index == 0);
                let (last_row, place) = &mut places[visit.index];
                (*last_row, *place) = (row, if *last_row == row { *place + 1 } else { 0 });
                self.past.set_place_in_row(*place);
                if visit.index == 0 {
                    self.past.set_row(row);
                    let template = std::mem::take(self.past.template());
                    self.past.push(0, &self.columns[0].keys, template, 0);
                }
                let Field { values, choices, .. } = visit.field;
                let mut code = |pass: &mut Self, cells: &mut T, column, cell| {
                    let value = pass.take(column, cells, cell, visit.position);
                    cells.put(cell, value);
                    if !C::DECODES && pass.waiting == BATCH {
                        pass.code_batch(&mut coded);
                    }
                    value
                };
                if !values.is_empty()
                    && code(&mut self, cells, 2 * visit.index, values.start + visit.position)
                        == string_value(self.values.strings)
                {
                    self.values.strings += 1;
                    cells.announce(visit.index)?;
                }
                if choices.is_empty() {
                    return Ok(0);
                }
                let choice =
                    code(&mut self, cells, 2 * visit.index + 1, choices.start + visit.position)
                        as usize;
                *self.past.template() = chosen(*self.past.template(), visit.index, choice);
                Ok(choice)
            },
        )?;
        if !C::DECODES {
            self.code_batch(&mut coded);
        }
        Ok(self.values.coder)
    }

    #[inline(never)]
    fn code_batch(&mut self, coded: &mut impl FnMut(usize, &C)) {
        for (column, contexts, spelling) in &self.batch[..std::mem::take(&mut self.waiting)] {
            self.values.encode(&self.columns[*column].code, contexts, spelling);
            coded(*column, &self.values.coder);
        }
    }

    /// Decodes the next value of a column, or adds it to the batch.
    #[inline(always)]
    fn take(&mut self, index: usize, cells: &impl Cells, cell: usize, position: usize) -> i64 {
        let (column, past) = (&self.columns[index], &mut self.past);
        if column.code.plan.is_constant && position > 0 {
            return past.get(register(Operand::Column(index, Feature::Value)));
        }
        if let lag @ 1.. = column.code.plan.lag {
            past.set_lagged(if position < lag { 0 } else { cells.get(cell - lag) });
        }
        let cells = cells.known();
        for (number, lookup) in column.lookups.iter().enumerate() {
            past.look_up(number, lookup);
        }
        if !column.fit.is_empty() {
            past.set_fitted(&column.fit);
        }
        let (mut guesses, mut agreement) = ([0; MAX_GUESSES], 0);
        for (place, guess) in column.guesses.iter().enumerate().take(MAX_GUESSES) {
            guesses[place] = guess.total(past);
            // A guess that repeats an earlier one is never named, and makes that one likelier.
            agreement = 2 * agreement + u64::from(guesses[..place].contains(&guesses[place]));
        }
        let (owner, contexts, spelling) = &mut self.batch[self.waiting % BATCH];
        contexts.set_root(column.root.wrapping_add(agreement.wrapping_mul(0x9E37_79B9_7F4A_7C15)));
        for (place, &(parent, precision, operand)) in column.contexts.iter().enumerate() {
            contexts.set(place, parent.into(), precision.apply(past.get(operand)));
        }

        let base = column.base.total(past);
        let pool = column.vocabulary.checked_sub(self.columns.len());
        let (vocabulary, recent) =
            (&mut self.vocabularies[column.vocabulary], pool.map(|pool| &mut self.pools[pool]));
        let known = Known { plan: column.code.plan, guesses, base, vocabulary, recent };
        let (value, named) = if C::DECODES {
            let named = self.values.decode(&column.code, contexts);
            (self.values.value(&known, named), named)
        } else {
            let named = self.values.name(&known, cells[cell]);
            (*owner, *spelling) = (index, column.code.spell(named));
            self.values.predictor.prefetch(column.code.shape, contexts, spelling.decisions);
            self.waiting += 1;
            (cells[cell], named)
        };
        self.values.list(known, named, value);
        past.push(index, &column.keys, value, base);
        if !C::DECODES {
            // A wide table has more columns than the processor follows by itself.
            prefetch(cells, cell + 10);
            past.expect(index, &column.keys, cells.get(cell + 1).copied().unwrap_or(0));
        }
        value
    }
}
