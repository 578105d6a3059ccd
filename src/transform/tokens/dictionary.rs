//! Numbers spellings, a batch at a time, by open addressing.

use std::ops::Range;

use super::boundaries::Edge;
use super::spelling::{MAX_SPELLING, Spacing, Spelling};
use crate::base::error::CodecError;
use crate::base::simd::accelerated;
use crate::base::table::{Table, prefetch};

/// The most distinct tokens in a text.
pub const MAX_VOCABULARY: usize = 1 << 19;
/// Text that is made to collide would otherwise take quadratic time.
const MAX_PROBES: usize = 64;

pub struct Dictionary {
    /// Number 0 is a blank, which no token equals.
    known: Vec<Spelling>,
    /// Each is a number, or 0 if it is free.
    slots: Table<u32>,
    /// The first `waiting` are the batch. There is room for another piece after a full one.
    batch: Vec<Spelling>,
    waiting: usize,
}

impl Dictionary {
    /// For a text of `len` bytes, which comes in pieces of at most `piece` tokens.
    pub fn new(len: usize, piece: usize) -> Result<Self, CodecError> {
        Ok(Self {
            known: vec![Spelling::default()],
            slots: Table::cleared((len / 16).next_power_of_two().clamp(1 << 8, 1 << 17))?,
            batch: vec![Spelling::default(); 2 * piece + 2],
            waiting: 0,
        })
    }

    pub fn len(&self) -> usize {
        self.known.len()
    }

    pub fn is_full(&self) -> bool {
        2 * self.waiting >= self.batch.len()
    }

    /// Adds the tokens between `edges` to the batch, up to the first run that is too long for one.
    /// Returns the edges from there on.
    pub fn gather<'a>(&mut self, text: &[u8], edges: &'a [Edge]) -> &'a [Edge] {
        const AT_ONCE: usize = 16;
        let batch = &mut self.batch[self.waiting..][..edges.len() - 1];
        let done = accelerated(
            #[inline(always)]
            move || {
                let mut done = 0;
                while let Some(some) = edges[done..].first_chunk::<{ AT_ONCE + 1 }>()
                    && let Some(near) =
                        text[some[0].start() as usize..].first_chunk::<{ 16 * AT_ONCE + 16 }>()
                {
                    let (mut starts, mut lasts, mut long) = ([0; AT_ONCE], [0; AT_ONCE], [0; 16]);
                    for at in 0..AT_ONCE {
                        let len = some[at].end(some[at + 1]) - some[at].start();
                        starts[at] = (some[at].start() - some[0].start()) % (16 * AT_ONCE as u32);
                        lasts[at] = len | (some[at].spacing() as u32) << 4;
                        long[at] = if len > MAX_SPELLING as u32 { u8::MAX } else { 0 };
                    }
                    // What follows a long run is wrong, and is done again.
                    for (at, spelling) in batch[done..][..AT_ONCE].iter_mut().enumerate() {
                        let bytes =
                            near[starts[at] as usize..].first_chunk().expect("16 are spare");
                        *spelling = Spelling::starting(*bytes, lasts[at]);
                    }
                    match u128::from_le_bytes(long) {
                        0 => done += AT_ONCE,
                        long => return done + long.trailing_zeros() as usize / 8,
                    }
                }
                for (spelling, pair) in batch[done..].iter_mut().zip(edges[done..].windows(2)) {
                    let (start, end) = (pair[0].start() as usize, pair[0].end(pair[1]) as usize);
                    if end - start > MAX_SPELLING {
                        break;
                    }
                    *spelling = Spelling::at(text, start, end - start, pair[0].spacing());
                    done += 1;
                }
                done
            },
        );
        self.waiting += done;
        &edges[done..]
    }

    /// Adds the first token of a long run, cut between characters if it can be. Returns its length.
    pub fn chop(&mut self, text: &[u8], run: Range<usize>, spacing: Spacing) -> usize {
        let between = |&len: &usize| text[run.start + len] & 0xC0 != 0x80;
        let (len, spacing) = match run.len() {
            len @ ..=MAX_SPELLING => (len, spacing),
            _ => (
                (MAX_SPELLING - 3..=MAX_SPELLING).find(between).unwrap_or(MAX_SPELLING),
                if spacing == Spacing::Word { Spacing::Stem } else { spacing },
            ),
        };
        self.batch[self.waiting] = Spelling::at(text, run.start, len, spacing);
        self.waiting += 1;
        len
    }

    /// Appends the batch's numbers to the first `len` of `numbers`. Returns false if they do not
    /// fit, or if there are too many distinct spellings.
    pub fn number(&mut self, numbers: &mut [u32], len: &mut usize) -> Result<bool, CodecError> {
        let count = std::mem::take(&mut self.waiting);
        let Some(numbers) = numbers.get_mut(*len..*len + count) else { return Ok(false) };
        *len += count;
        // Most spellings are in the slot that they hash to. Finding those needs no branch, so many
        // look-ups are under way at once.
        let (slots, known) = (&self.slots[..], &self.known[..]);
        let shift = self.shift();
        accelerated(
            #[inline(always)]
            || {
                for (number, spelling) in numbers.iter_mut().zip(&self.batch) {
                    *number = slots[(spelling.hash() >> shift) as usize];
                    prefetch(known, *number as usize);
                }
            },
        );
        for (first, numbers) in (0..).step_by(64).zip(numbers.chunks_mut(64)) {
            let known = &self.known[..];
            let pairs = numbers.iter().zip(&self.batch[first..]).rev();
            let mut missed = pairs.fold(0u64, |missed, (&number, spelling)| {
                2 * missed + u64::from(known[number as usize] != *spelling)
            });
            while missed != 0 {
                let at = missed.trailing_zeros() as usize;
                missed &= missed - 1;
                let Some(number) = self.find_or_add(first + at)? else { return Ok(false) };
                numbers[at] = number;
            }
        }
        Ok(true)
    }

    /// The spellings by their numbers.
    pub fn finish(self) -> Vec<Spelling> {
        self.known
    }

    fn shift(&self) -> u32 {
        32 - self.slots.len().ilog2()
    }

    fn home(&self, spelling: Spelling) -> usize {
        (spelling.hash() >> self.shift()) as usize
    }

    fn find_or_add(&mut self, at: usize) -> Result<Option<u32>, CodecError> {
        if 3 * self.known.len() > self.slots.len() {
            self.grow()?;
        }
        let (spelling, home) = (self.batch[at], self.home(self.batch[at]));
        for probe in 0..MAX_PROBES {
            let slot = (home + probe) & (self.slots.len() - 1);
            match self.slots[slot] {
                0 if self.known.len() == MAX_VOCABULARY => break,
                0 => {
                    self.slots[slot] = self.known.len() as u32;
                    self.known.push(spelling);
                    return Ok(Some(self.slots[slot]));
                }
                number if self.known[number as usize] == spelling => return Ok(Some(number)),
                _ => {}
            }
        }
        Ok(None)
    }

    #[cold]
    fn grow(&mut self) -> Result<(), CodecError> {
        self.slots = Table::cleared(2 * self.slots.len())?;
        for (number, spelling) in (0..).zip(&self.known).skip(1) {
            let mut slot = self.home(*spelling);
            while self.slots[slot] != 0 {
                slot = (slot + 1) & (self.slots.len() - 1);
            }
            self.slots[slot] = number;
        }
        Ok(())
    }
}
