//! The ways to code a column's symbols: under a tree, as runs, as a map of another column's, or sorted.

use super::super::counts;
use super::super::format::Format;
use super::super::side_contexts::{CONTEXT, COUNT, METHOD};
use super::references::{Finder, MAX_REACH, Reference, Symbols};
use super::sorting;
use crate::base::error::{CodecError, require};
use crate::base::simd::accelerated;
use crate::base::table::Table;
use crate::engine::static_tree::numbers::Bins;
use crate::engine::static_tree::{History, MAX_CONTEXTS, Reader, Shape, Writer};

/// What a context is taken from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContextSource<C> {
    Nothing,
    Last,
    SecondLast,
    Column(C),
}

impl<C> ContextSource<C> {
    const FIRST_COLUMN: usize = 3;

    pub fn map<D>(self, change: impl FnOnce(C) -> D) -> ContextSource<D> {
        match self {
            Self::Nothing => ContextSource::Nothing,
            Self::Last => ContextSource::Last,
            Self::SecondLast => ContextSource::SecondLast,
            Self::Column(column) => ContextSource::Column(change(column)),
        }
    }
}

impl ContextSource<&Symbols> {
    /// How many values it has, for a column of this alphabet.
    pub fn values(self, alphabet: usize) -> usize {
        match self {
            Self::Nothing => 1,
            Self::Last | Self::SecondLast => alphabet,
            Self::Column(symbols) => symbols.alphabet,
        }
    }
}

/// A reference column is named by its place among those that the writer was given.
pub enum Method {
    Tree([ContextSource<usize>; 2]),
    /// Where each run ends.
    Runs(Vec<u32>),
    /// The symbol for each of a reference column's.
    Map(usize, Vec<u16>),
    /// The width of a matrix, its [sorted](sorting) symbols, and how those are coded.
    Sorted(usize, Symbols, Box<Method>),
}

impl Method {
    pub fn references(&self) -> Vec<usize> {
        let column =
            |source: &_| if let ContextSource::Column(at) = *source { Some(at) } else { None };
        match self {
            Self::Tree(sources) => sources.iter().filter_map(column).collect(),
            Self::Runs(_) | Self::Sorted(..) => Vec::new(),
            Self::Map(reference, _) => vec![*reference],
        }
    }
}

pub type RunLengths = Bins<4, 1>;
pub const RUN_SYMBOLS: usize = RunLengths::symbols(22);

/// The low bits that the second context loses, so that a column has no more contexts than it
/// repays.
pub fn coarsening(len: usize, [first, second]: [usize; 2]) -> u32 {
    let room = ((2 * len).min(MAX_CONTEXTS) / first).max(1);
    (0..).find(|shift| (second - 1) >> shift < room).expect("no bits leave one value")
}

/// Both contexts as a sum, so that one loop serves all sources.
struct ContextFunction {
    shape: Shape,
    /// What the reference columns add in each row, if there are any.
    given: Table<u16>,
    /// For the last symbol and the one before: the bits that it loses, and then its factor.
    own: [(u32, u16); 2],
}

impl ContextFunction {
    fn new(
        sources: [ContextSource<&Symbols>; 2],
        (len, alphabet): (usize, usize),
    ) -> Result<Self, CodecError> {
        let [first, second] = sources.map(|source| source.values(alphabet));
        let shift = coarsening(len, [first, second]);
        let shape = Shape::new(alphabet, first, ((second - 1) >> shift) + 1);
        let (mut own, mut columns) = ([(0, 0); 2], Vec::new());
        for (source, (shift, factor)) in
            sources.into_iter().zip([(0, shape.second as u16), (shift, 1)])
        {
            match source {
                ContextSource::Nothing => {}
                ContextSource::Last => own[0] = (shift, factor),
                ContextSource::SecondLast => own[1] = (shift, factor),
                ContextSource::Column(symbols) => {
                    columns.push(symbols.list.iter().map(move |symbol| (symbol >> shift) * factor));
                }
            }
        }
        let given = match (columns.pop(), columns.pop()) {
            (Some(a), Some(b)) => Table::of(a.zip(b).map(|(a, b)| a + b)),
            (Some(only), None) => Table::of(only),
            _ => Table::zeroed(0),
        }?;
        Ok(Self { shape, given, own })
    }

    #[inline(always)]
    fn context(&self) -> impl Fn(usize, History) -> usize {
        let [last, second] = self.own;
        let term = |symbol: usize, (shift, factor): (u32, u16)| (symbol as u16 >> shift) * factor;
        move |given, past| (given as u16 + term(past.last, last) + term(past.second, second)).into()
    }
}

const OWN_PAST: [ContextSource<&Symbols>; 2] = [ContextSource::Last, ContextSource::SecondLast];

fn write_tree(
    writer: &mut Writer,
    (list, alphabet): (&[u16], usize),
    sources: [ContextSource<&Symbols>; 2],
) -> Result<(), CodecError> {
    let function = ContextFunction::new(sources, (list.len(), alphabet))?;
    writer.stream_given(function.shape, list, &function.given, function.context())
}

fn read_tree(
    reader: &mut Reader,
    (len, alphabet): (usize, usize),
    sources: [ContextSource<&Symbols>; 2],
) -> Result<Symbols, CodecError> {
    let function = ContextFunction::new(sources, (len, alphabet))?;
    let mut list = Table::scratch(len)?;
    reader.fill(function.shape, &mut list, &function.given, function.context())?;
    Ok(Symbols::new(list, alphabet))
}

pub fn write(
    writer: &mut Writer,
    symbols: &Symbols,
    method: &Method,
    references: &[Reference],
) -> Result<(), CodecError> {
    let Symbols { list, alphabet, .. } = symbols;
    match method {
        Method::Tree(sources) => {
            writer.side(METHOD, 0);
            for (context, source) in (CONTEXT..).zip(sources) {
                let side = match *source {
                    ContextSource::Nothing => 0,
                    ContextSource::Last => 1,
                    ContextSource::SecondLast => 2,
                    ContextSource::Column(at) => {
                        ContextSource::<()>::FIRST_COLUMN + references[at].number
                    }
                };
                writer.side(context, side);
            }
            let sources = sources.map(|source| source.map(|at| references[at].symbols));
            write_tree(writer, (list, *alphabet), sources)
        }
        Method::Runs(ends) => {
            writer.side(METHOD, 1);
            writer.side(COUNT, ends.len());
            let (mut heads, mut start) = (Symbols::scratch(ends.len(), *alphabet)?, 0);
            let mut lengths = Vec::with_capacity(ends.len());
            for (head, &end) in heads.list.iter_mut().zip(ends) {
                *head = list[start as usize];
                lengths.push(RunLengths::put(end - start - 1, &mut writer.bits) as u16);
                start = end;
            }
            write_tree(writer, (&heads.list, *alphabet), OWN_PAST)?;
            write_tree(
                writer,
                (&lengths, RUN_SYMBOLS),
                [ContextSource::Column(&heads), ContextSource::Last],
            )
        }
        Method::Map(at, map) => {
            writer.side(METHOD, 2);
            writer.side(CONTEXT, references[*at].number);
            counts::write(writer, steps(map, *alphabet))
        }
        Method::Sorted(width, sorted, method) => {
            writer.side(METHOD, 3);
            writer.side(COUNT, *width);
            write(writer, sorted, method, &[])
        }
    }
}

/// The step from each symbol to the next, around the alphabet. Maps are often monotone.
pub fn steps(map: &[u16], alphabet: usize) -> impl ExactSizeIterator<Item = u32> {
    let before = |at: usize| at.checked_sub(1).map_or(0, |at| usize::from(map[at]));
    (0..map.len()).map(move |at| ((usize::from(map[at]) + alphabet - before(at)) % alphabet) as u32)
}

pub fn read(
    reader: &mut Reader,
    format: Format,
    (len, alphabet): (usize, usize),
    find: Finder,
) -> Result<Symbols, CodecError> {
    let method = if format == Format::Quick { 0 } else { reader.side(METHOD, 3)? };
    if method < 3 {
        return read_by(method, reader, (len, alphabet), find);
    }
    let (width, method) = (reader.side(COUNT, len)?, reader.side(METHOD, 1)?);
    require(alphabet <= sorting::max_alphabet(width))?;
    let sorted = read_by(method, reader, (len, alphabet), &|_| Err(CodecError::Malformed))?;
    sorting::restored(&sorted, width)
}

fn read_by(
    method: usize,
    reader: &mut Reader,
    (len, alphabet): (usize, usize),
    find: Finder,
) -> Result<Symbols, CodecError> {
    match method {
        0 => {
            let mut source = |context| {
                let first = ContextSource::<()>::FIRST_COLUMN;
                Ok::<_, CodecError>(match reader.side(context, first + MAX_REACH)? {
                    0 => ContextSource::Nothing,
                    1 => ContextSource::Last,
                    2 => ContextSource::SecondLast,
                    side => ContextSource::Column(find(side - first)?.1),
                })
            };
            let sources = [source(CONTEXT)?, source(CONTEXT + 1)?];
            read_tree(reader, (len, alphabet), sources)
        }
        1 => read_runs(reader, (len, alphabet)),
        _ => {
            let (_, keys) = find(reader.side(CONTEXT, MAX_REACH)?)?;
            require(keys.alphabet <= len)?;
            let (steps, mut symbol) = (counts::read(reader, keys.alphabet)?, 0);
            let step = |&step: &u32| {
                symbol = (symbol + step as usize) % alphabet;
                symbol as u16
            };
            let (map, mut symbols) =
                (steps.iter().map(step).collect::<Vec<_>>(), Symbols::scratch(len, alphabet)?);
            let rows = symbols.list.iter_mut().zip(keys.list.iter());
            rows.for_each(|(symbol, &key)| *symbol = map[usize::from(key)]);
            Ok(symbols)
        }
    }
}

fn read_runs(reader: &mut Reader, (len, alphabet): (usize, usize)) -> Result<Symbols, CodecError> {
    /// Short runs are written at this length, so that theirs decides no branch.
    const SHORT: usize = 32;
    let count = reader.side(COUNT, len)?;
    let heads = read_tree(reader, (count, alphabet), OWN_PAST)?;
    let sources = [ContextSource::Column(&heads), ContextSource::Last];
    let lengths = read_tree(reader, (count, RUN_SYMBOLS), sources)?;
    let (mut symbols, mut bits) = (Symbols::scratch(len, alphabet)?, reader.bits);
    let mut room = &mut symbols.list[..];
    accelerated(
        #[inline(always)]
        || {
            for (&head, &length) in heads.list.iter().zip(lengths.list.iter()) {
                let length = RunLengths::take(length.into(), &mut bits) as usize + 1;
                room.first_chunk_mut().into_iter().for_each(|short| *short = [head; SHORT]);
                let is_written = length <= SHORT && room.len() >= SHORT;
                let run = room.split_off_mut(..length).ok_or(CodecError::Malformed)?;
                if !is_written {
                    run.fill(head);
                }
            }
            require(room.is_empty())
        },
    )?;
    reader.bits = bits;
    Ok(symbols)
}
