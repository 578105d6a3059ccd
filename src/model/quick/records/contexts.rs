//! The two contexts of a column's tree, from among its own past and its neighbours' symbols.

use super::super::topics::CONTEXT;
use super::neighbours::{Neighbour, Symbols};
use crate::base::error::CodecError;
use crate::base::table::Table;
use crate::engine::static_tree::{History, MAX_CONTEXTS, Reader, Shape, Writer};

/// What a context is taken from. The neighbours follow these, nearest first.
pub type Source = usize;
pub const NONE: Source = 0;
pub const LAST: Source = 1;
pub const SECOND_LAST: Source = 2;
pub const FIRST_NEIGHBOUR: Source = 3;

/// How many values a source has, for a column of this alphabet.
pub fn values(source: Source, alphabet: usize, neighbours: &[Neighbour]) -> usize {
    match source {
        NONE => 1,
        LAST | SECOND_LAST => alphabet,
        _ => neighbours[source - FIRST_NEIGHBOUR].alphabet,
    }
}

/// The low bits that the second context loses, so that a column has no more contexts than it repays.
pub fn coarsening(len: usize, [first, second]: [usize; 2]) -> u32 {
    let room = ((2 * len).min(MAX_CONTEXTS) / first).max(1);
    (0..).find(|shift| (second - 1) >> shift < room).expect("no bits leave one value")
}

/// Both contexts as a sum, so that one loop serves all sources.
struct Recipe {
    shape: Shape,
    /// What the neighbours add in each row.
    given: Table<u16>,
    /// For the last symbol and the one before: the bits that it loses, and then its factor.
    own: [(u32, usize); 2],
}

impl Recipe {
    fn new(
        sources: [Source; 2],
        (len, alphabet): (usize, usize),
        neighbours: &[Neighbour],
    ) -> Result<Self, CodecError> {
        let [first, second] = sources.map(|source| values(source, alphabet, neighbours));
        let shift = coarsening(len, [first, second]);
        let shape = Shape::new(alphabet, first, ((second - 1) >> shift) + 1);
        let mut recipe = Self { shape, given: Table::zeroed(len)?, own: [(0, 0); 2] };
        for (source, (shift, factor)) in sources.into_iter().zip([(0, shape.second), (shift, 1)]) {
            match source {
                NONE => {}
                LAST | SECOND_LAST => recipe.own[source - LAST] = (shift, factor),
                _ => {
                    let rows =
                        recipe.given.iter_mut().zip(neighbours[source - FIRST_NEIGHBOUR].symbols);
                    rows.for_each(|(given, symbol)| *given += (symbol >> shift) * factor as u16);
                }
            }
        }
        Ok(recipe)
    }

    #[inline(always)]
    fn context(&self) -> impl Fn(usize, History) -> usize {
        let (given, [last, second]) = (&self.given[..], self.own);
        move |at, past| {
            usize::from(given[at])
                + (past.last >> last.0) * last.1
                + (past.second >> second.0) * second.1
        }
    }
}

pub fn write(
    writer: &mut Writer,
    symbols: &Symbols,
    sources: [Source; 2],
    neighbours: &[Neighbour],
) -> Result<(), CodecError> {
    writer.note(CONTEXT, sources[0]);
    writer.note(CONTEXT + 1, sources[1]);
    let recipe = Recipe::new(sources, (symbols.list.len(), symbols.alphabet), neighbours)?;
    writer.stream(recipe.shape, &symbols.list, recipe.context())
}

pub fn read(
    reader: &mut Reader,
    (len, alphabet): (usize, usize),
    neighbours: &[Neighbour],
) -> Result<Symbols, CodecError> {
    let most = SECOND_LAST + neighbours.len();
    let sources = [reader.note(CONTEXT, most)?, reader.note(CONTEXT + 1, most)?];
    let recipe = Recipe::new(sources, (len, alphabet), neighbours)?;
    Ok(Symbols { list: reader.stream(recipe.shape, len, recipe.context())?, alphabet })
}
