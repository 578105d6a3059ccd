//! A tree in training: logistic regression on its contexts, one fork at a time.

use fearless_simd::Simd;

use super::lessons::{Lessons, total_len};
use super::meter::Meter;
use super::pupils::{Census, Pupils};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::simd::{Lanes, Path, Row};
use crate::engine::mixing::fork::Fork;
use crate::engine::trained::history::{Context, History};
use crate::engine::trained::pass::{Forecaster, Pass, SITUATIONS, situation};
use crate::engine::trained::routes::Routes;
use crate::engine::trained::rows::Key;
use crate::engine::trained::tree::{MAX_CONTEXTS, UNIT_WEIGHT, Weights, scale_up};

/// A weight in training has this many more bits than in a tree.
const FINE_BITS: u32 = 12;

/// A weight moves by its input times the error, shifted down by this: 0.0012 for a nat.
const WEIGHT_SLOWNESS: u32 = 9;

/// What a round changes, beside the weights of the notes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    Rows,
    Weights,
}

pub struct Learner<'a> {
    routes: &'a Routes,
    contexts: &'a [Context],
    pub pupils: Pupils,
    fine_weights: [[i32; 1 + MAX_CONTEXTS]; SITUATIONS],
    subject: Subject,
    forks: usize,

    // For the last fork.
    situation: usize,
    note: Row,
    places: [Option<usize>; MAX_CONTEXTS],
}

impl<'a> Learner<'a> {
    pub fn new(
        routes: &'a Routes,
        contexts: &'a [Context],
        keys: &[Key],
    ) -> Result<Self, CodecError> {
        Ok(Self {
            routes,
            contexts,
            pupils: Pupils::new(keys)?,
            fine_weights: [[i32::from(UNIT_WEIGHT) << FINE_BITS; _]; _],
            subject: Subject::Rows,
            forks: 0,
            situation: 0,
            note: Row::ZERO,
            places: [None; _],
        })
    }

    pub fn weights(&self) -> Weights {
        self.fine_weights.map(|weights| weights.map(|weight| (weight >> FINE_BITS) as i16))
    }

    /// Goes through the samples of these numbers.
    pub fn study(
        &mut self,
        subject: Subject,
        lessons: &Lessons,
        numbers: impl IntoIterator<Item = usize>,
        cancel: &Cancel,
    ) -> Result<(), CodecError> {
        self.subject = subject;
        for number in numbers {
            let (record, history) = (lessons.samples[number], lessons.history(number)?);
            let coder = Meter::default();
            Path::chosen().run(Pass { forecaster: &mut *self, history, coder, record, cancel })?;
        }
        Ok(())
    }
}

#[inline(always)]
fn adjust(fine_weight: &mut i32, input: &Row, error: &Row) {
    // Only four nodes have an error, and each product is below 2^28, so the sum fits.
    let products = input.0.iter().zip(&error.0).map(|(&x, &e)| (i32::from(x) * i32::from(e)) >> 2);
    let step = products.sum::<i32>() >> (WEIGHT_SLOWNESS - 2);
    *fine_weight = (*fine_weight + step).clamp(0, i32::from(i16::MAX) << FINE_BITS);
}

impl Forecaster for &mut Learner<'_> {
    #[inline(always)]
    fn routes(&self) -> &Routes {
        self.routes
    }

    #[inline(always)]
    fn log_odds<S: Simd>(&mut self, history: &History, fork: Fork, note: Lanes<S>) -> Lanes<S> {
        (self.situation, self.note) = (situation(history, fork), note.row());
        let weights = &self.fine_weights[self.situation];
        let mut sum = note.scale(note.constant((weights[0] >> FINE_BITS) as i16));
        for (index, &context) in self.contexts.iter().enumerate() {
            self.places[index] = self.pupils.find(Key::new(history.hash(index, context), fork));
            if let Some(place) = self.places[index] {
                let row = Lanes::load(note.simd(), &self.pupils.at(place).log_odds);
                sum = sum + row.scale(note.constant((weights[1 + index] >> FINE_BITS) as i16));
            }
        }
        scale_up(sum)
    }

    #[inline(always)]
    fn learn<S: Simd>(&mut self, error: Lanes<S>) {
        self.forks += 1;
        let weights = &mut self.fine_weights[self.situation];
        adjust(&mut weights[0], &self.note, &error.row());
        for (place, weight) in self.places[..self.contexts.len()].iter().zip(&mut weights[1..]) {
            let Some(place) = *place else { continue };
            match self.subject {
                Subject::Rows => self.pupils.at(place).learn(error, self.forks),
                Subject::Weights => adjust(weight, &self.pupils.at(place).log_odds, &error.row()),
            }
        }
    }
}

/// The keys that occur in more than one passage of the samples.
pub fn recurring_keys(
    lessons: &Lessons,
    routes: &Routes,
    contexts: &[Context],
    cancel: &Cancel,
) -> Result<Vec<Key>, CodecError> {
    let (mut census, mut passage) = (Census::new(total_len(lessons.samples) * contexts.len())?, 0);
    for number in lessons.shuffled(0) {
        cancel.check()?;
        let (sample, mut history) = (lessons.samples[number], lessons.history(number)?);
        for (position, &byte) in sample.iter().enumerate() {
            passage += usize::from(position % lessons.passage_len == 0);
            for (fork, _) in routes.way(byte) {
                for (index, &context) in contexts.iter().enumerate() {
                    census.count(Key::new(history.hash(index, context), fork), passage);
                }
            }
            history.advance(&sample[..=position], byte);
        }
    }
    Ok(census.recurring)
}
