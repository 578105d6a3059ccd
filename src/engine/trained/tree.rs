//! A trained tree, which codes records and never changes.

use fearless_simd::Simd;

use super::guess::{Excerpts, Recall};
use super::history::{Context, History};
use super::pass::{self, Forecaster, Pass, SITUATIONS, situation};
use super::routes::Routes;
use super::rows::{Key, Rows};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::simd::{Lanes, Path};
use crate::coder::binary::BitCoder;
use crate::engine::mixing::fork::Fork;
use crate::engine::mixing::pass::Block;

pub const MAX_CONTEXTS: usize = 12;

/// A weight of 1. Weights are not negative.
pub const UNIT_WEIGHT: i16 = 1 << 14;

/// For each situation, the weight of the record's note, and then that of each context's row.
pub type Weights = [[i16; 1 + MAX_CONTEXTS]; SITUATIONS];

/// The most working memory for a record of `len` bytes.
pub fn memory(len: usize) -> usize {
    pass::memory(len) + Recall::memory(len)
}

pub struct Tree {
    pub routes: Routes,
    /// At most `MAX_CONTEXTS`.
    pub contexts: Vec<Context>,
    pub weights: Weights,
    pub rows: Rows,
    pub excerpts: Excerpts,
    /// Whether every sample was one line. It then knows a file best as a row of records.
    pub is_by_lines: bool,
}

impl Tree {
    pub fn history(&self, record_len: usize) -> Result<History<'_>, CodecError> {
        Ok(History::new(&self.excerpts, record_len)?.by_lines(self.is_by_lines))
    }

    /// Codes a record of at most [`MAX_LEN`](super::guess::MAX_LEN) bytes.
    pub fn code<C: BitCoder>(
        &self,
        path: Path,
        coder: C,
        record: impl Block<u8>,
        cancel: &Cancel,
    ) -> Result<C, CodecError> {
        let history = self.history(record.as_ref().len())?;
        path.run(Pass { forecaster: self, history, coder, record, cancel })
    }

    /// The log-odds of the fork's nodes, given the record's own `note` on it.
    #[inline(always)]
    pub fn predict<S: Simd>(&self, history: &History, fork: Fork, note: Lanes<S>) -> Lanes<S> {
        let [note_weight, weights @ ..] = &self.weights[situation(history, fork)];
        let mut sum = note.scale(note.constant(*note_weight));
        for (index, (&context, &weight)) in self.contexts.iter().zip(weights).enumerate() {
            let hash = history.hash(index, context);
            // The next fork is the likeliest to follow.
            self.rows.fetch(Key::new(hash, fork + 1));
            let row = self.rows.log_odds(note.simd(), Key::new(hash, fork));
            sum = sum + row.scale(note.constant(weight));
        }
        scale_up(sum)
    }
}

/// From a weighted sum of rows to the units of a fork.
#[inline(always)]
pub fn scale_up<S: Simd>(quarter: Lanes<S>) -> Lanes<S> {
    let half = quarter + quarter;
    half + half
}

impl Forecaster for &Tree {
    #[inline(always)]
    fn routes(&self) -> &Routes {
        &self.routes
    }

    #[inline(always)]
    fn log_odds<S: Simd>(&mut self, history: &History, fork: Fork, note: Lanes<S>) -> Lanes<S> {
        self.predict(history, fork, note)
    }

    #[inline(always)]
    fn learn<S: Simd>(&mut self, _: Lanes<S>) {}
}
