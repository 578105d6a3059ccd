//! The *side information* of a message: its sizes, its choices and its trees, as numbers under
//! small adaptive distributions. They are few beside the symbols, so they can afford to adapt.

use fearless_simd::i16x8;
use fearless_simd::prelude::*;

use crate::base::error::{CodecError, require};
use crate::base::simd::baseline;
use crate::coder::interleaved::{Encoder, Span, State, TOTAL, word_at};

/// The least number of each class. The rest of a number follows in as many bits as its class
/// needs; in the last class, as two halves of 15 bits.
const CLASSES: [u32; 16] = [0, 1, 2, 3, 4, 6, 8, 12, 16, 32, 64, 128, 256, 512, 1024, 2048];
const EXACT_CLASSES: usize = 4;
const LAST_CLASS: usize = CLASSES.len() - 1;
const HALF: u32 = 15;
/// A distribution moves at least one part in 2^this toward each class that it sees.
const SLOWEST_RATE: u32 = 7;

/// The rate after so many numbers.
static RATES: [u8; 256] = {
    let (mut rates, mut seen) = ([0; 256], 0);
    while seen < 256 {
        let rate = (seen + 2usize).ilog2() + 1;
        rates[seen] = if rate < SLOWEST_RATE { rate } else { SLOWEST_RATE } as u8;
        seen += 1;
    }
    rates
};

/// Which adaptive distribution a side value is coded under: below [`SIDE_CONTEXTS`].
pub type SideContext = usize;
pub const SIDE_CONTEXTS: usize = 256;

#[derive(Clone, Copy)]
struct Distribution {
    /// Where each class starts, less the one slot that each class before it always keeps; and then
    /// where the last one ends.
    starts: [i16; 17],
    seen: u8,
}

impl Distribution {
    const SHARED: i16 = (TOTAL - 16) as i16;

    /// Where the starts would go for each class, the last class first.
    const TARGETS: [i16; 32] = {
        let (mut targets, mut at) = ([0; 32], 16);
        while at < 32 {
            targets[at] = Self::SHARED;
            at += 1;
        }
        targets
    };

    fn all() -> Vec<Self> {
        let starts = std::array::from_fn(|class| class as i16 * (Self::SHARED / 16));
        vec![Self { starts, seen: 0 }; SIDE_CONTEXTS]
    }

    #[inline(always)]
    fn class_at(&self, slot: u32) -> usize {
        let (simd, mut beyond) = (baseline(), 1 << 16);
        for half in 0..2 {
            let starts = i16x8::from_slice(simd, &self.starts[8 * half..][..8]);
            let kept = i16x8::load_array(simd, std::array::from_fn(|at| (8 * half + at) as i16));
            beyond |= (starts + kept).simd_gt(slot as i16).to_bitmask() << (8 * half);
        }
        (beyond.trailing_zeros() as usize).wrapping_sub(1) % CLASSES.len()
    }

    /// The span of `class`, before the distribution learns from it.
    #[inline(always)]
    fn see(&mut self, class: usize) -> Span {
        let (start, end) = (self.starts[class], self.starts[class + 1]);
        let rate = RATES[usize::from(self.seen)];
        self.seen = self.seen.saturating_add(1);
        let (simd, targets) = (baseline(), &Self::TARGETS[LAST_CLASS - class..][..16]);
        for (starts, targets) in
            self.starts.as_chunks_mut::<8>().0.iter_mut().zip(targets.as_chunks().0)
        {
            let old = i16x8::load_array(simd, *starts);
            *starts = (old + ((i16x8::load_array(simd, *targets) - old) >> u32::from(rate))).into();
        }
        Span { start: start as u16 + class as u16, width: (end - start) as u16 + 1 }
    }
}

fn even_span(value: u32, bits: u32) -> Span {
    let width = TOTAL >> bits;
    Span { start: (value * width) as u16, width: width as u16 }
}

fn bits_of(class: usize) -> u32 {
    (CLASSES[class + 1] - CLASSES[class]).ilog2()
}

pub struct SideWriter {
    distributions: Vec<Distribution>,
    spans: Vec<Span>,
}

impl SideWriter {
    pub fn new() -> Self {
        Self { distributions: Distribution::all(), spans: Vec::new() }
    }

    /// Writes a number below 2^30.
    #[inline(always)]
    pub fn put(&mut self, context: SideContext, number: usize) {
        debug_assert!(number < 1 << (2 * HALF));
        let number = number as u32;
        let class = match number {
            ..16 => {
                usize::from([0u8, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7][number as usize])
            }
            _ => (number.ilog2() as usize + 4).min(LAST_CLASS),
        };
        self.spans.push(self.distributions[context].see(class));
        let rest = number - CLASSES[class];
        if class == LAST_CLASS {
            self.spans.extend([rest % TOTAL, rest / TOTAL].map(|half| even_span(half, HALF)));
        } else if class >= EXACT_CLASSES {
            self.spans.push(even_span(rest, bits_of(class)));
        }
    }

    pub fn finish(self) -> Vec<u8> {
        let mut room = vec![0; self.spans.len()];
        let (mut encoder, mut state) = (Encoder::new(&mut room), State::START);
        self.spans.iter().rev().for_each(|&span| encoder.put(&mut state, span));
        let mut bytes = Vec::new();
        encoder.finish(&[state], &mut bytes);
        bytes
    }
}

pub struct SideReader<'a> {
    distributions: Vec<Distribution>,
    state: State,
    words: &'a [u8],
    used: usize,
}

impl<'a> SideReader<'a> {
    pub fn new(mut bytes: &'a [u8]) -> Result<Self, CodecError> {
        let state = State::read(&mut bytes)?;
        Ok(Self { distributions: Distribution::all(), state, words: bytes, used: 0 })
    }

    /// Reads a number, which must be below `limit`.
    #[inline(always)]
    pub fn take(&mut self, context: SideContext, limit: usize) -> Result<usize, CodecError> {
        let distribution = &mut self.distributions[context];
        let class = distribution.class_at(self.state.slot());
        let span = distribution.see(class);
        self.advance(span);
        let rest = match class {
            ..EXACT_CLASSES => 0,
            LAST_CLASS => self.even(HALF) + self.even(HALF) * TOTAL,
            _ => self.even(bits_of(class)),
        };
        let number = (CLASSES[class] + rest) as usize;
        require(number < limit && self.used <= self.words.len()).map(|()| number)
    }

    #[inline(always)]
    fn even(&mut self, bits: u32) -> u32 {
        let value = self.state.slot() >> (HALF - bits);
        self.advance(even_span(value, bits));
        value
    }

    #[inline(always)]
    fn advance(&mut self, span: Span) {
        self.used += self.state.take(span, word_at(self.words, self.used));
    }

    pub fn finish(self) -> Result<(), CodecError> {
        require(self.used == self.words.len())?;
        self.state.finish()
    }
}
