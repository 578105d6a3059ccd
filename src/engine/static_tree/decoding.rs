//! Runs a [`Machine`] over a stream, a band of lanes at a time.

use fearless_simd::prelude::*;

use super::lanes::{BAND, History, MAX_BANDS, Round, TILE, from_rounds, lanes, to_rounds};
use super::machine::{Machine, START};
use super::symbol::Symbol;
use crate::base::error::CodecError;
use crate::base::simd::{Kernel, Path, baseline};
use crate::coder::interleaved::{Span, State, TOTAL, take_eight, word_at};

/// Sets the contexts of some bands from what is given, the last symbols, and those before.
type Contexts<'a> = &'a dyn Fn(&mut [[u16; BAND]], [&Round; 3]);

/// Fills `symbols` from the start of `input`, and moves past what they took.
pub fn decode<S: Symbol, G: Symbol>(
    machine: &Machine,
    input: &mut &[u8],
    (symbols, given): (&mut [S], &[G]),
    context: impl Fn(usize, History) -> usize,
) -> Result<(), CodecError> {
    let (lanes, stretch) = lanes(symbols.len());
    let mut states = [[State::START; BAND]; MAX_BANDS];
    for state in &mut states.as_flattened_mut()[..lanes] {
        *state = State::read(input)?;
    }
    let mut decoder = Decoder { machine, words: input, used: 0, states, bands: lanes / BAND };
    let mut history = History::default();
    if lanes > 1 {
        // The compiler makes vectors of this.
        let contexts = |contexts: &mut [[u16; BAND]], [given, last, second]: [&Round; 3]| {
            for (band, contexts) in contexts.iter_mut().enumerate().take(MAX_BANDS) {
                let (given, last, second) = (given[band], last[band], second[band]);
                for (lane, slot) in contexts.iter_mut().enumerate() {
                    let past = History { last: last[lane].into(), second: second[lane].into() };
                    *slot = context(given[lane].into(), past) as u16;
                }
            }
        };
        decoder.take_lanes((symbols, given), stretch, &contexts);
        let [last, second] = [1, 2].map(|back| symbols[lanes * stretch - back].index());
        history = History { last, second };
    }
    let Decoder { words, mut used, mut states, .. } = decoder;
    let (tables, mut state) = (machine.tables(), states.as_flattened()[lanes - 1]);
    for (at, symbol) in symbols.iter_mut().enumerate().skip(lanes * stretch) {
        let (given, slot) = (given.get(at).map_or(0, |given| given.index()), state.slot());
        // SAFETY: a state's slot is below the total, and the place is that of its bucket.
        let [entry, next] =
            unsafe { tables.entry(baseline(), tables.bucket(context(given, history), slot), slot) };
        let (start, end) = ((entry >> START) as u16, (next >> START) as u16);
        used += state.take(Span { start, width: end - start }, word_at(words, used));
        *symbol = S::from_index(entry as u16 % (1 << START));
        history.push(symbol.index());
    }
    states.as_flattened_mut()[lanes - 1] = state;
    *input = words.get(used..).ok_or(CodecError::Malformed)?;
    states.as_flattened().iter().try_for_each(|state| state.finish())
}

struct Decoder<'a, 'b> {
    machine: &'a Machine,
    words: &'b [u8],
    used: usize,
    states: [[State; BAND]; MAX_BANDS],
    bands: usize,
}

impl Decoder<'_, '_> {
    /// Takes `stretch` symbols for each lane.
    #[inline(never)]
    fn take_lanes<S: Symbol, G: Symbol>(
        &mut self,
        (symbols, given): (&mut [S], &[G]),
        stretch: usize,
        contexts: Contexts,
    ) {
        let (mut given_rounds, mut rounds) =
            ([Round::default(); TILE], [Round::default(); 2 + TILE]);
        for first in (0..stretch).step_by(TILE) {
            let (len, bands) = (TILE.min(stretch - first), self.bands);
            if !given.is_empty() {
                to_rounds(&given[first..], (bands, stretch), &mut given_rounds[..len]);
            }
            let given = &given_rounds[..len];
            Path::chosen().run(Tile { decoder: self, given, rounds: &mut rounds, contexts });
            from_rounds(&rounds[2..][..len], (bands, stretch), &mut symbols[first..]);
            rounds.copy_within(TILE.., 0);
        }
    }
}

/// As many rounds as are `given`. They follow two that have been decoded.
struct Tile<'a, 'b, 'c> {
    decoder: &'a mut Decoder<'b, 'c>,
    given: &'a [Round],
    rounds: &'a mut [Round; 2 + TILE],
    contexts: Contexts<'a>,
}

impl Kernel for Tile<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Simd>(self, simd: V) {
        let Tile { decoder, given, rounds, contexts: set_contexts } = self;
        let Decoder { machine, words, mut used, mut states, bands } = *decoder;
        let (tables, bands) = (machine.tables(), bands.min(MAX_BANDS));
        let mut slots = [[0; BAND]; MAX_BANDS];
        let all = slots.as_flattened_mut().iter_mut().zip(states.as_flattened());
        all.for_each(|(slot, state)| *slot = state.slot());
        let (mut contexts, mut places) = (Round::default(), [[0; BAND]; MAX_BANDS]);
        for (round, given) in given.iter().enumerate().take(TILE) {
            set_contexts(&mut contexts[..bands], [given, &rounds[round + 1], &rounds[round]]);
            // A look-up starts for every lane, and so their cache misses overlap.
            for band in 0..bands {
                for lane in 0..BAND {
                    let (context, slot) = (contexts[band][lane].into(), slots[band][lane]);
                    // SAFETY: a state's slot is below the total.
                    places[band][lane] = unsafe { tables.bucket(context, slot) };
                }
            }
            for band in 0..bands {
                // SAFETY: the places are those of these slots' buckets.
                let [entries, next] = unsafe { tables.entries(simd, &places[band], &slots[band]) };
                let (starts, ends) =
                    (entries.cast_unsigned() >> START, next.cast_unsigned() >> START);
                let words = words.get(used..).unwrap_or(&[]);
                used += take_eight(&mut states[band], (starts, ends - starts), words);
                let taken = fearless_simd::u32x8::load_array(simd, bytemuck::cast(states[band]));
                slots[band] = (taken & (TOTAL - 1)).to_array();
                let (low, high) = (entries.cast_unsigned() & ((1 << START) - 1)).split();
                rounds[round + 2][band] = low.relaxed_narrow(high).to_array();
            }
        }
        (decoder.states, decoder.used) = (states, used);
    }
}
