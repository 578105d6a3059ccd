//! Codes a stream whose tree has been found.

use fearless_simd::prelude::*;

use super::lanes::{History, MAX_LANES, lanes};
use super::symbol::Symbol;
use crate::base::simd::{Kernel, Path};
use crate::base::table::prefetch;
use crate::coder::interleaved::{Encoder, Span, State};

/// Fills `contexts` with the context of each symbol. The compiler makes vectors of the long loops.
#[inline(always)]
pub fn trace<S: Symbol, G: Symbol>(
    (symbols, given): (&[S], &[G]),
    contexts: &mut [u16],
    context: impl Fn(usize, History) -> usize,
) {
    let later = contexts.iter_mut().skip(2).zip(symbols.iter().zip(&symbols[1..]));
    let later = later.map(|(slot, (second, last))| {
        (slot, History { last: last.index(), second: second.index() })
    });
    match given.get(2..) {
        None => later.for_each(|(slot, past)| *slot = context(0, past) as u16),
        Some(given) => (later.zip(given))
            .for_each(|((slot, past), given)| *slot = context(given.index(), past) as u16),
    }
    let (lanes, stretch) = lanes(symbols.len());
    for start in (0..lanes).map(|lane| lane * stretch) {
        let mut past = History::default();
        for at in start..symbols.len().min(start + 2) {
            contexts[at] = context(given.get(at).map_or(0, |given| given.index()), past) as u16;
            past.push(symbols[at].index());
        }
    }
}

/// Appends the coded symbols. Each has its span in `spans`, in the row that starts where `starts`
/// says for its entry of `rows`. `room` has a word for each symbol.
pub fn encode<S: Symbol>(
    (symbols, rows): (&[S], &[u16]),
    (spans, starts): (&[Span], &[u32]),
    room: &mut [u16],
    output: &mut Vec<u8>,
) {
    let span = |symbol: S, row: u16| spans[starts[usize::from(row)] as usize + symbol.index()];
    let mut encoder = Encoder::new(room);
    let mut states = [State::START; MAX_LANES];
    let (lanes, stretch) = lanes(symbols.len());
    for at in (lanes * stretch..symbols.len()).rev() {
        encoder.put(&mut states[lanes - 1], span(symbols[at], rows[at]));
    }
    // Spans are looked up a batch at a time, lane by lane, so that their cache misses overlap.
    const BATCH: usize = 64;
    let mut batch = [[Span { start: 0, width: 1 }; MAX_LANES]; BATCH];
    for first in (0..stretch).step_by(BATCH).rev() {
        let rounds = &mut batch[..BATCH.min(stretch - first)];
        for lane in 0..lanes {
            let at = lane * stretch + first;
            // The processor does not follow so many lanes by itself.
            for ahead in [BATCH / 2, BATCH].map(|back| at.saturating_sub(back)) {
                prefetch(symbols, ahead);
                prefetch(rows, ahead);
            }
            for (round, (&symbol, &row)) in
                rounds.iter_mut().zip(symbols[at..].iter().zip(&rows[at..]))
            {
                round[lane] = span(symbol, row);
            }
        }
        Path::chosen().run(Putting { encoder: &mut encoder, states: &mut states[..lanes], rounds });
    }
    encoder.finish(&states[..lanes], output);
}

struct Putting<'a, 'b> {
    encoder: &'a mut Encoder<'b>,
    states: &'a mut [State],
    rounds: &'a [[Span; MAX_LANES]],
}

impl Kernel for Putting<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Simd>(self, simd: V) {
        for round in self.rounds.iter().rev() {
            for (states, spans) in
                self.states.as_chunks_mut().0.iter_mut().zip(round.as_chunks().0).rev()
            {
                self.encoder.put_eight(simd, states, spans);
            }
        }
    }
}
