//! Any bytes: repeats, and static trees over the literals, lengths and distances that are left.

use super::side_contexts::{CHOICE, COUNT};
use crate::base::error::{CodecError, require};
use crate::base::table::Table;
use crate::engine::static_tree::cost::{BIT, Cost, entropy};
use crate::engine::static_tree::numbers::Bins;
use crate::engine::static_tree::{History, Reader, Shape, Writer, as_given};
use crate::transform::repeats::{self, MIN_REPEAT, Parse, Search, Step};

type Runs = Bins<4, 1>;
type Lengths = Bins<6, 2>;
type Sources = Bins<4, 2>;

const RUN_SYMBOLS: usize = Runs::symbols(25);
const SOURCE_SYMBOLS: usize = Sources::symbols(25);

/// A source under the two before it; a length under its source and the length before; the run of
/// literals before them under both.
const SOURCES: Shape = Shape::new(SOURCE_SYMBOLS, SOURCE_SYMBOLS, SOURCE_SYMBOLS);
const LENGTHS: Shape = Shape::new(Lengths::symbols(25), SOURCE_SYMBOLS, Lengths::symbols(25));
const RUNS: Shape = Shape::new(RUN_SYMBOLS, SOURCE_SYMBOLS, Lengths::symbols(25));

/// A literal under the two before it in its run. The first of a run has a context of its own,
/// with the length of the run.
const LITERALS: Shape = Shape::new(256, 257, 129);

#[inline(always)]
fn length_context(source: usize, past: History) -> usize {
    LENGTHS.context(source, past.last)
}

fn run_contexts(sources: &[u8], lengths: &[u8]) -> Result<Table<u16>, CodecError> {
    let steps = sources.iter().zip(lengths);
    Table::of(steps.map(|(&source, &length)| RUNS.context(source.into(), length.into()) as u16))
}

#[inline(always)]
fn literal_context(place: usize, history: History) -> usize {
    use std::hint::select_unpredictable as select;
    let second = select(place == usize::from(SECOND), 128, history.second % 128);
    let first_of_run = LITERALS.context(256, place.wrapping_sub(1) % 256);
    select(place > usize::from(SECOND), first_of_run, LITERALS.context(history.last, second))
}

/// The mark of the second literal of a run. The first has its run's symbol plus this, and others 0.
const SECOND: u8 = 1;

/// Marks the place of each literal in its run.
fn places(runs: impl Iterator<Item = u32>, literals: usize) -> Result<Table<u8>, CodecError> {
    let mut places = Table::cleared(literals + 2)?;
    let mut at = 0;
    for run in runs {
        places[at..at + 2].copy_from_slice(&[Runs::split(run).0 as u8 + SECOND, SECOND]);
        at += run as usize;
        require(at <= literals)?;
    }
    places[at..at + 2].copy_from_slice(&[0, 0]);
    Ok(places)
}

/// Literals that take more bits than this by their frequencies are stored as they are.
const NOISE: Cost = 8 * BIT - BIT / 128;

/// The entropy of about `samples` bytes from all over `data`.
fn bits_per_byte(data: &[u8], samples: usize) -> Cost {
    let mut counts = [0; 256];
    let windows = data.chunks((16 * data.len() / samples).max(16));
    windows
        .flat_map(|window| window.iter().take(16))
        .for_each(|&byte| counts[usize::from(byte)] += 1);
    entropy(&counts) / Cost::from(counts.iter().sum::<u32>().max(1))
}

/// Writes bytes, whose number the reader must know.
pub fn write(writer: &mut Writer, data: &[u8]) -> Result<(), CodecError> {
    write_with(writer, data, Search::QUICK)
}

pub fn write_with(writer: &mut Writer, data: &[u8], search: Search) -> Result<(), CodecError> {
    let literal_bits = (bits_per_byte(data, 1 << 12) / BIT).clamp(3, 7);
    let parse = Parse::of(data, literal_bits as u32, search, writer.cancel)?;
    let (steps, literals) = (parse.steps(), parse.literals());
    writer.side(COUNT, steps.len());
    writer.side(COUNT, literals.len());
    let mut symbols = Table::<u8>::scratch(3 * steps.len())?;
    let (sources, rest) = symbols.split_at_mut(steps.len());
    let (lengths, runs) = rest.split_at_mut(steps.len());
    for (step, run) in steps.iter().zip(&mut *runs) {
        *run = Runs::put(step.literals, &mut writer.bits) as u8;
    }
    for (step, (source, length)) in steps.iter().zip(sources.iter_mut().zip(&mut *lengths)) {
        *source = Sources::put(step.source, &mut writer.bits) as u8;
        *length = Lengths::put(step.len - MIN_REPEAT as u32, &mut writer.bits) as u8;
    }
    writer.stream(SOURCES, sources, |past| SOURCES.context(past.last, past.second))?;
    writer.stream_given(LENGTHS, lengths, sources, length_context)?;
    writer.stream_given(RUNS, runs, &run_contexts(sources, lengths)?, as_given)?;
    let is_noise = bits_per_byte(literals, 1 << 16) > NOISE;
    writer.side(CHOICE, is_noise.into());
    if is_noise {
        writer.verbatim(literals);
        return Ok(());
    }
    let places = places(steps.iter().map(|step| step.literals), literals.len())?;
    writer.stream_given(LITERALS, literals, &places[..literals.len()], literal_context)
}

pub fn read(reader: &mut Reader, data: &mut [u8]) -> Result<(), CodecError> {
    let steps = reader.side(COUNT, data.len() / MIN_REPEAT)?;
    let literals = reader.side(COUNT, data.len() - MIN_REPEAT * steps)?;
    let sources: Table<u8> =
        reader.stream(SOURCES, steps, |past| SOURCES.context(past.last, past.second))?;
    let lengths: Table<u8> = reader.stream_given(LENGTHS, &sources, length_context)?;
    let run_symbols: Table<u8> =
        reader.stream_given(RUNS, &run_contexts(&sources, &lengths)?, as_given)?;
    let mut bits = reader.bits;
    let mut runs = Table::<u32>::scratch(steps)?;
    for (run, &symbol) in runs.iter_mut().zip(run_symbols.iter()) {
        *run = Runs::take(symbol.into(), &mut bits);
    }
    let decoded: Table<u8>;
    let literals = if reader.side(CHOICE, 1)? == 1 {
        reader.verbatim(literals)?
    } else {
        let places = places(runs.iter().copied(), literals)?;
        decoded = reader.stream_given(LITERALS, &places[..literals], literal_context)?;
        &decoded
    };
    let steps = runs.iter().zip(sources.iter().zip(lengths.iter()));
    let steps = steps.map(|(&literals, (&source, &length))| Step {
        literals,
        source: Sources::take(source.into(), &mut bits),
        len: Lengths::take(length.into(), &mut bits) + MIN_REPEAT as u32,
    });
    repeats::restore(steps, literals, data)?;
    reader.bits = bits;
    Ok(())
}
