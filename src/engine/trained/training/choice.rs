//! Chooses a tree's contexts for the samples at hand, greedily: the next is the one whose rows
//! best correct the sum of those before it.

use fearless_simd::Simd;

use super::lessons::Lessons;
use super::meter::Meter;
use super::pupils::{Census, Pupils};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::base::simd::{Kernel, Lanes, Path, Row};
use crate::engine::mixing::fork::{self, Fork, Leaf};
use crate::engine::trained::history::Feature::*;
use crate::engine::trained::history::{Context, FEATURES};
use crate::engine::trained::routes::Routes;
use crate::engine::trained::rows::Key;
use crate::engine::trained::tree::scale_up;

/// The choice looks at this many forks.
const MAX_FORKS: usize = 1_000_000;

/// A context takes time, so it must save one part in this many of the archives.
const LEAST_SAVING: i64 = 125;

/// What an archive takes beside its code, in the units of a [`Meter`].
const FRAME_COST: i64 = (10 * 8) << 16;

/// Every tree has this context, which has something to say on any data.
const ROOT: Context = Context::of(Order1, Nothing);

const CANDIDATES: &[Context] = &[
    Context::of(Order2, Nothing),
    Context::of(Order3, Nothing),
    Context::of(Order4, Nothing),
    Context::of(Order6, Nothing),
    Context::of(Order16, Nothing),
    Context::of(Word, Nothing),
    Context::of(Word, LastWord),
    Context::of(Word, OlderWord),
    Context::of(Word, Names),
    Context::of(Word, Label),
    Context::of(Word, Template),
    Context::of(Word, Marks),
    Context::of(Word, Shape),
    Context::of(Value, Nothing),
    Context::of(Value, Value1),
    Context::of(Value, Value2),
    Context::of(Field, Nothing),
    Context::of(Field, Value1),
    Context::of(Field, Value2),
    Context::of(Field, Value3),
    Context::of(Shape, Nothing),
    Context::of(Shape, Label),
    Context::of(Template, Nothing),
    Context::of(Column, Nothing),
    Context::of(Column, Order1),
    Context::of(Recall, Nothing),
    Context::of(Recall, Order1),
    Context::of(Recall, Shape),
    Context::of(Quote, Nothing),
    Context::of(Quote, Order1),
];

#[derive(Clone, Copy)]
struct Step {
    fork: Fork,
    leaf: Leaf,
    passage: u32,
}

/// Some of the samples, fork by fork.
struct Transcript {
    steps: Vec<Step>,
    /// For each feature, its value at each step.
    features: Vec<Vec<u32>>,
    /// At each step, the sum of the rows of the contexts chosen so far.
    sums: Vec<Row>,
    frames_cost: i64,
}

pub fn choose_contexts(
    lessons: &Lessons,
    routes: &Routes,
    most: usize,
    cancel: &Cancel,
) -> Result<Vec<Context>, CodecError> {
    let mut transcript = Transcript::new(lessons, routes)?;
    let mut chosen = vec![ROOT];
    let mut cost = transcript.fit(&chosen)?;
    // Each with what it saved when it was last tried, and how many were chosen then. A saving
    // seldom grows, so only the best need be tried again.
    let mut candidates: Vec<_> = CANDIDATES.iter().map(|&context| (i64::MAX, 0, context)).collect();
    while chosen.len() < most {
        cancel.check()?;
        candidates.sort_by_key(|&(saving, ..)| saving);
        let Some((saving, tried_after, context)) = candidates.pop() else { break };
        if tried_after < chosen.len() {
            // To look in the excerpts takes as long again as a context does.
            let saving =
                (cost - transcript.try_out(&[context], false)?) >> u32::from(context.uses(Quote));
            candidates.push((saving, chosen.len(), context));
        } else if saving > (cost + transcript.frames_cost) / LEAST_SAVING {
            chosen.push(context);
            cost = transcript.fit(&chosen)?;
            // A guess counted twice only learns faster, which flatters it on so few samples.
            for guess in [Recall, Quote].into_iter().filter(|&guess| context.uses(guess)) {
                candidates.retain(|(.., candidate)| !candidate.uses(guess));
            }
        } else {
            break;
        }
    }
    Ok(chosen)
}

impl Transcript {
    fn new(lessons: &Lessons, routes: &Routes) -> Result<Self, CodecError> {
        let (mut steps, mut features, mut passage) = (Vec::new(), vec![Vec::new(); FEATURES], 0);
        let mut frames_cost = 0;
        for number in lessons.shuffled(0) {
            if steps.len() >= MAX_FORKS {
                break;
            }
            frames_cost += FRAME_COST;
            let (sample, mut history) = (lessons.samples[number], lessons.history(number)?);
            for (position, &byte) in sample.iter().enumerate() {
                passage += u32::from(position % lessons.passage_len == 0);
                for (fork, leaf) in routes.way(byte) {
                    steps.push(Step { fork, leaf, passage });
                    for (values, &value) in features.iter_mut().zip(history.features()) {
                        values.push(value);
                    }
                }
                history.advance(&sample[..=position], byte);
            }
        }
        Ok(Self { sums: vec![Row::ZERO; steps.len()], steps, features, frames_cost })
    }

    /// The cost with just these contexts, whose sums it keeps.
    fn fit(&mut self, contexts: &[Context]) -> Result<i64, CodecError> {
        self.sums.fill(Row::ZERO);
        self.try_out(contexts, true)
    }

    /// The cost with these contexts added, whose rows learn on the way.
    fn try_out(&mut self, contexts: &[Context], keep: bool) -> Result<i64, CodecError> {
        let entrants = contexts.iter().map(|&context| self.enter(context));
        let entrants = entrants.collect::<Result<_, _>>()?;
        Ok(Path::chosen().run(Trial { transcript: self, entrants, keep }))
    }

    fn enter(&self, context: Context) -> Result<Entrant, CodecError> {
        let [first, second] = context.0.map(|feature| &self.features[usize::from(feature)]);
        let keys: Vec<_> = (first.iter().zip(second).zip(&self.steps))
            .map(|((&first, &second), step)| Key::new(Context::hash(0, [first, second]), step.fork))
            .collect();
        let mut census = Census::new(keys.len())?;
        keys.iter().zip(&self.steps).for_each(|(&key, step)| census.count(key, step.passage as _));
        let pupils = Pupils::new(&census.recurring)?;
        Ok(Entrant { places: keys.into_iter().map(|key| pupils.find(key)).collect(), pupils })
    }
}

/// A context on trial.
struct Entrant {
    pupils: Pupils,
    /// Of its pupil at each step.
    places: Vec<Option<usize>>,
}

struct Trial<'a> {
    transcript: &'a mut Transcript,
    entrants: Vec<Entrant>,
    keep: bool,
}

impl Kernel for Trial<'_> {
    type Output = i64;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> i64 {
        let Transcript { steps, sums, .. } = self.transcript;
        let mut meter = Meter::default();
        for (index, (step, kept_sum)) in steps.iter().zip(sums).enumerate() {
            let mut sum = Lanes::load(simd, kept_sum);
            for Entrant { pupils, places } in &mut self.entrants {
                if let Some(place) = places[index] {
                    sum = sum + (Lanes::load(simd, &pupils.at(place).log_odds) >> 1);
                }
            }
            let (_, outcome) = fork::code(simd, &mut meter, scale_up(sum), step.leaf);
            for Entrant { pupils, places } in &mut self.entrants {
                if let Some(place) = places[index] {
                    pupils.at(place).learn(outcome.error, index);
                }
            }
            if self.keep {
                *kept_sum = sum.row();
            }
        }
        meter.0
    }
}
