//! A layout as chains of printed columns.

use std::ops::Range;

use super::super::cells::{Cells, SpareCells};
use super::super::layout::{Field, Form, Layout};
use super::super::notation::Notation;
use super::super::piece::Piece;
use super::super::strings::Strings;
use super::store::Store;
use crate::base::error::{CodecError, require};

/// Text of up to this length is printed with every number before it, which saves the walk a copy.
const SHORT_SUFFIX: usize = 16;

/// What a chain starts with that is no piece.
pub enum Opening<'a> {
    /// The first chain needs none to start a row.
    RowStart,
    /// The lengths of the bases, or of the qualities.
    Runs {
        of_qualities: bool,
        lengths: Cells<'a>,
    },
    RepeatedHeader,
}

pub struct Chain<'a> {
    pub opening: Option<Opening<'a>>,
    pub visits: usize,
    /// In `Chains::columns`.
    pub columns: Range<usize>,
    pub choices: Cells<'a>,
    /// In `Chains::exits`.
    pub exits: Range<usize>,
}

#[derive(Clone, Copy)]
pub struct Exit {
    pub literal: Piece,
    pub chain: usize,
}

pub enum Printed<'a> {
    Constant(Piece),
    Dictionary { pieces: Vec<Piece>, symbols: &'a [u16] },
    Plain(&'a [Piece]),
}

pub struct Chains<'a> {
    pub(super) chains: Vec<Chain<'a>>,
    pub(super) columns: Vec<Printed<'a>>,
    pub(super) exits: Vec<Exit>,
    pub(super) store: Store<'a>,
    /// Whether the first chain does, as in any layout that is not forged.
    pub(super) starts_rows: bool,
}

/// A column that waits for the fixed text after it.
struct Waiting<'a> {
    cells: SpareCells<'a>,
    notation: Option<&'a Notation>,
}

impl<'a> Chains<'a> {
    /// For a row group of `len` bytes.
    #[inline(always)]
    pub fn print(
        layout: &'a Layout,
        columns: Vec<[SpareCells<'a>; 2]>,
        strings: &'a Strings,
        len: usize,
    ) -> Result<Self, CodecError> {
        // Whatever is printed stands in the row group too, unless its link is never taken.
        let store = Store::new(strings, len + layout.literals.len())?;
        let starts_rows = layout.fields[0].form == Form::Empty;
        let mut all =
            Self { chains: Vec::new(), columns: Vec::new(), exits: Vec::new(), store, starts_rows };
        let (chain_of, mut columns) = (openers(layout), columns);
        let mut visits = 0;
        for first in (0..layout.fields.len()).filter(|&field| chain_of[field].is_some()) {
            visits += all.add_chain(layout, first, &mut columns, &chain_of, len)?;
        }
        // Any other field lies on a circle that no walk enters.
        require(visits == layout.visits()).map(|()| all)
    }

    /// Returns the visits to all its fields.
    #[inline(always)]
    fn add_chain(
        &mut self,
        layout: &'a Layout,
        first: usize,
        columns: &mut [[SpareCells<'a>; 2]],
        chain_of: &[Option<usize>],
        len: usize,
    ) -> Result<usize, CodecError> {
        let (visits, first_column) = (layout.fields[first].visits, self.columns.len());
        let (mut opening, mut waiting, mut text) = (None, None, Vec::new());
        let (mut index, mut fields) = (first, 0);
        let (field, choices) = loop {
            let field = &layout.fields[index];
            let [values, choices] =
                std::mem::replace(&mut columns[index], [Cells::Constant(0), Cells::Constant(0)]);
            require(field.visits == visits && text.len() <= len + layout.literals.len())?;
            fields += 1;
            match (&field.form, values) {
                (Form::Empty, _) => opening = (first > 0).then_some(Opening::RowStart),
                (Form::RepeatedHeader, _) => opening = Some(Opening::RepeatedHeader),
                (form @ (Form::Bases | Form::Qualities), lengths) => {
                    let of_qualities = *form == Form::Qualities;
                    opening = Some(Opening::Runs { of_qualities, lengths: lengths.into() });
                }
                _ if visits == 0 => {}
                (form, Cells::Constant(value)) => {
                    self.store.spell(value, form.notation(), &mut text)?
                }
                (_, cells) => {
                    let next = Waiting { cells, notation: field.form.notation() };
                    self.add_columns(waiting.replace(next), &text, visits);
                    text.clear();
                }
            }
            let [link] = &layout.links[field.links.clone()] else { break (field, choices.into()) };
            text.extend(layout.literal(link));
            index = link.target as usize;
            if chain_of[index].is_some() {
                break (field, Cells::Constant(0));
            }
        };
        self.add_columns(waiting, &text, visits);
        let first_exit = self.exits.len();
        for link in &layout.links[field.links.clone()] {
            let literal = if field.links.len() > 1 { layout.literal(link) } else { &[] };
            let chain = chain_of[link.target as usize].expect("a choice leads to a chain");
            self.exits.push(Exit { literal: self.store.add(literal), chain });
        }
        let (columns, exits) = (first_column..self.columns.len(), first_exit..self.exits.len());
        self.chains.push(Chain { opening, visits, columns, choices, exits });
        Ok(fields * visits)
    }

    /// Prints a column and the fixed text after it: as one, unless that would copy more.
    #[inline(always)]
    fn add_columns(&mut self, waiting: Option<Waiting<'a>>, mut text: &[u8], rows: usize) {
        if let Some(Waiting { cells, notation }) = waiting {
            let is_one = (notation.is_some() && text.len() <= SHORT_SUFFIX)
                || matches!(cells, Cells::Dictionary { values, .. } if 4 * values.len() <= rows);
            let suffix = if is_one { std::mem::take(&mut text) } else { &[] };
            let printed = match cells {
                Cells::Constant(_) => unreachable!("it is fixed text"),
                Cells::Dictionary { values, symbols } => Printed::Dictionary {
                    pieces: self.store.print_each(values, notation, suffix),
                    symbols,
                },
                Cells::Plain(cells) => {
                    Printed::Plain(self.store.print_all(cells, notation, suffix))
                }
            };
            self.columns.push(printed);
        }
        if !text.is_empty() {
            self.columns.push(Printed::Constant(self.store.add(text)));
        }
    }
}

/// The number of the chain that each field opens. The others can be reached in only one way.
fn openers(layout: &Layout) -> Vec<Option<usize>> {
    let mut ways = vec![0; layout.fields.len()];
    for field in &layout.fields {
        for link in &layout.links[field.links.clone()] {
            ways[link.target as usize] += field.links.len();
        }
    }
    let mut chains = 0..;
    let opens = |(index, field): (usize, &Field)| {
        let has_text = matches!(field.form, Form::Strings | Form::Numbers(_));
        (index == 0 || ways[index] != 1 || !has_text).then(|| chains.next().expect("endless"))
    };
    layout.fields.iter().enumerate().map(opens).collect()
}
