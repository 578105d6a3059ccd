//! The evidence for stretches of a sequence that is known in full.
//!
//! CTW's probability depends on which symbols followed which contexts, and not on their order. So
//! one pass forward from a place gives the evidence for every stretch that starts there, and one
//! pass backward for every stretch that ends there. With several series woven into one, a longer
//! stride predicts one of them from the past of all.

use super::ctw::{Ctw, Settings};
use super::error::Error;
use super::history::History;
use super::limits::Symbol;
use super::wide::Wide;
use crate::base::cancel::Pulse;

const BATCH: usize = 256;

/// Teaches a new tree the symbols at `first`, `first + stride` and so on, each with the symbols
/// just before it as its context. Returns log2 of the probability of the first `n` of them, for
/// each `n` of `stops`, which must not fall.
pub fn log2_evidence(
    settings: Settings,
    sequence: &[Symbol],
    first: usize,
    stride: isize,
    stops: &[usize],
    pulse: &mut Pulse,
) -> Result<Vec<f64>, Error> {
    settings.check()?;
    let steps = stops.last().copied().unwrap_or(0);
    let position =
        |step: usize| first.checked_add_signed(stride.checked_mul(step.try_into().ok()?)?);
    let inside = |step| position(step).filter(|at| (settings.depth..sequence.len()).contains(at));
    let fits = sequence.iter().all(|&symbol| symbol < settings.context_size);
    let ends = inside(0).zip(inside(steps.saturating_sub(1)));
    let Some((_, last)) = ends.filter(|_| fits && stride != 0 && stops.is_sorted()) else {
        return Err(Error::invalid("the scan does not fit the sequence"));
    };

    let mut ctw = Ctw::new(settings, &vec![0; settings.depth])?;
    let offset = first.min(last) - settings.depth;
    ctw.history = History::new(&sequence[offset..=first.max(last)], settings.depth, 0)?;
    let (mut symbols, mut chances) = ([0; BATCH], [0.0; BATCH]);
    let (mut probability, mut evidence) = (Wide::ONE, Vec::with_capacity(stops.len()));
    let mut record = |done: usize, probability: Wide| {
        while stops.get(evidence.len()) == Some(&done) {
            evidence.push(probability.log2());
        }
    };
    record(0, probability);
    for done in (0..steps).step_by(BATCH) {
        let at = |step: usize| first.wrapping_add_signed(stride * (done + step) as isize);
        let len = BATCH.min(steps - done);
        (0..len).for_each(|step| symbols[step] = sequence[at(step)]);
        if symbols[..len].iter().any(|&symbol| symbol >= settings.size) {
            return Err(Error::invalid("a symbol of the scan is outside the alphabet"));
        }
        ctw.learn_in_place(at(0) - offset, stride, &symbols[..len], &mut chances[..len])?;
        for (step, &chance) in chances[..len].iter().enumerate() {
            probability = probability.times(chance);
            record(done + step + 1, probability);
        }
        pulse.spend(ctw.work())?;
    }
    Ok(evidence)
}
