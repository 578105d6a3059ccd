//! One pass over a record, the same for encoding, decoding and training.

use std::hint::select_unpredictable;

use fearless_simd::Simd;

use super::history::{Feature, History, KINDS};
use super::routes::{FIRST_FORK, Routes, Target};
use crate::base::cancel::Cancel;
use crate::base::error::{CodecError, require};
use crate::base::hash::table_bits;
use crate::base::simd::{Kernel, Lanes, Row};
use crate::base::table::Table;
use crate::coder::binary::BitCoder;
use crate::engine::mixing::fork::{self, Fork};
use crate::engine::mixing::pass::Block;

/// Cancellation and the coder's overrun are polled this many bytes apart.
pub const STRETCH: usize = 4096;

/// A note moves by this share of an error of 1: one nat.
const NOTE_RATE: i16 = super::rows::NAT;

/// Weights are chosen by the kind of the last byte, and by whether the fork is a byte's first.
pub const SITUATIONS: usize = 2 * KINDS;

#[inline(always)]
pub fn situation(history: &History, fork: Fork) -> usize {
    2 * history.kind() + usize::from(fork != FIRST_FORK)
}

/// A tree, trained or in training. Its methods must be `#[inline(always)]`.
pub trait Forecaster {
    fn routes(&self) -> &Routes;

    /// The log-odds of the fork's nodes, given the record's own `note` on it.
    fn log_odds<S: Simd>(&mut self, history: &History, fork: Fork, note: Lanes<S>) -> Lanes<S>;

    /// Receives the error of the last log-odds.
    fn learn<S: Simd>(&mut self, error: Lanes<S>);
}

/// What the record itself has taught: for a word so far and a fork, the sum of the errors there.
/// Lane 0 of a row holds a check.
struct Notes {
    rows: Table<Row>,
    shift: u32,
}

impl Notes {
    fn bits(record_len: usize) -> u32 {
        table_bits(4 * record_len, 6, 12)
    }

    fn new(record_len: usize) -> Result<Self, CodecError> {
        let bits = Self::bits(record_len);
        Ok(Self { rows: Table::zeroed(1 << bits)?, shift: 32 - bits })
    }

    /// The note and its place, which it takes over from any other.
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, history: &History, fork: Fork) -> (Lanes<S>, &mut Row) {
        static BLANK: Row = Row::ZERO;
        let hash = (history.get(Feature::Word) ^ u32::from(fork) << 8).wrapping_mul(0x9E37_79B1);
        let (place, check) = (&mut self.rows[(hash >> self.shift) as usize], hash as u16);
        let note = select_unpredictable(place.0[0] as u16 == check, &*place, &BLANK);
        (Lanes::load(simd, note) | Lanes::first(simd, check), place)
    }
}

/// The most memory that a pass takes, beside its history.
pub fn memory(record_len: usize) -> usize {
    Table::<Row>::memory(1 << Notes::bits(record_len))
}

/// Codes a whole record, and hands back the coder.
pub struct Pass<'a, F, C, B> {
    pub forecaster: F,
    pub history: History<'a>,
    pub coder: C,
    pub record: B,
    pub cancel: &'a Cancel,
}

impl<F: Forecaster, C: BitCoder, B: Block<u8>> Kernel for Pass<'_, F, C, B> {
    type Output = Result<C, CodecError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { mut forecaster, mut history, mut coder, mut record, cancel } = self;
        let len = record.as_ref().len();
        let mut notes = Notes::new(len)?;
        for start in (0..len).step_by(STRETCH) {
            cancel.reach(start, len)?;
            require(!coder.is_overrun())?;
            for position in start..len.min(start + STRETCH) {
                let (known, mut fork) = (record.as_ref()[position], FIRST_FORK);
                let byte = loop {
                    let (note, place) = notes.take(simd, &history, fork);
                    let log_odds = forecaster.log_odds(&history, fork, note);
                    let known = if C::DECODES { 0 } else { forecaster.routes().leaf(fork, known) };
                    let (leaf, outcome) = fork::code(simd, &mut coder, log_odds, known);
                    *place = (note + outcome.error.scale(note.constant(NOTE_RATE))).row();
                    forecaster.learn(outcome.error);
                    match forecaster.routes().target(fork, leaf) {
                        Target::Fork(next) => fork = next,
                        Target::Symbol(byte) => break byte,
                    }
                };
                record.put(position, byte);
                history.advance(&record.as_ref()[..=position], byte);
            }
        }
        Ok(coder)
    }
}
