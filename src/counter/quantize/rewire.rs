//! Improves a machine's transitions by hill climbing, toward real bits or toward a counter.

use super::forecast::{Codebook, Explored, forecast};
use super::sample::Sample;
use crate::base::cancel::{Cancel, Cancelled};
use crate::counter::bits::Bits;
use crate::counter::fsm::{Fsm, State};
use crate::counter::math::{log2, uncertain};
use crate::counter::rule::Word;

/// How many other targets a transition tries: those that predict most like its present one.
const CANDIDATES: usize = 6;

/// The share of the code length that a change must save, and the bits; less is likely chance.
const LEAST_GAIN: (f64, f64) = (2e-5, 8.0);

/// Bits replayed before the search stops, which bounds its time.
const EFFORT: usize = 1 << 29;

/// The weight of the zeros and of the ones that a state predicts.
type Tally = [f64; 2];

/// Less weight than this may be what rounding left of none.
const TRACE: f64 = 1e-3;

/// The bits that a state's tally costs under the best fixed estimate.
fn entropy(tally: &Tally) -> f64 {
    let total = tally[0] + tally[1];
    tally.iter().filter(|&&part| part > TRACE).map(|&part| part * log2(total / part)).sum()
}

#[inline(always)]
fn add(tally: &mut Tally, outcome: [f32; 2]) {
    *tally = [tally[0] + f64::from(outcome[0]), tally[1] + f64::from(outcome[1])];
}

/// The transitions of `fsm`, changed one at a time while that shortens the code of `bits` under
/// the best fixed estimates. `seed` picks the sample, if `bits` are too many to use them all.
pub fn rewire(
    fsm: &Fsm,
    bits: Bits<'_>,
    seed: u64,
    cancel: &Cancel,
) -> Result<Vec<[State; 2]>, Cancelled> {
    let sample = Sample::draw(bits, seed, cancel)?;
    Ok(climb(fsm, &sample, &outcomes(&sample, sample.bits.iter().map(|&bit| bit.into())), cancel)?
        .next)
}

/// `fsm`, changed so that it predicts more like the explored counter.
pub fn imitate(fsm: &Fsm, explored: &Explored<'_>, cancel: &Cancel) -> Result<Fsm, Cancelled> {
    let sample = explored.sample;
    climb(fsm, sample, &outcomes(sample, explored.predictions()), cancel)
}

/// Divides each bit's weight between a 0 and a 1.
fn outcomes(sample: &Sample, chances_of_one: impl Iterator<Item = f64>) -> Vec<[f32; 2]> {
    let divide = |(one, &weight): (f64, &f32)| [1.0 - one, one].map(|share| share as f32 * weight);
    chances_of_one.zip(&sample.weights).map(divide).collect()
}

fn climb(
    fsm: &Fsm,
    sample: &Sample,
    outcomes: &[[f32; 2]],
    cancel: &Cancel,
) -> Result<Fsm, Cancelled> {
    let mut search = Search::new(sample, outcomes, fsm.next.as_flattened().to_vec());
    let length: f64 = search.tallies.iter().map(entropy).sum();
    let least_gain = (LEAST_GAIN.0 * length).max(LEAST_GAIN.1);
    let forecasts: Vec<_> = (0..fsm.next.len()).map(|s| forecast(fsm, &[s as Word])).collect();
    let codebook = Codebook::new(&forecasts);
    let first_target = usize::from(!search.next.contains(&0));

    let mut improved = true;
    while std::mem::take(&mut improved) {
        for edge in 0..search.next.len() {
            cancel.check()?;
            if search.effort > EFFORT || search.tallies[edge / 2][edge % 2] < least_gain {
                continue;
            }
            let present = usize::from(search.next[edge]);
            let costs = codebook.divergences(&forecasts[present]);
            let mut targets: Vec<_> =
                (first_target..costs.len()).filter(|&s| s != present).collect();
            targets.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
            targets.truncate(CANDIDATES);
            improved |= search.try_targets(edge, &targets, least_gain);
        }
    }

    let Search { next, tallies, .. } = Search::new(sample, outcomes, search.next);
    let estimate = |(&[zeros, ones], &old): (&Tally, &f64)| {
        if zeros + ones > 0.0 { uncertain(ones / (zeros + ones)) } else { old }
    };
    let estimates = tallies.iter().zip(&fsm.estimates).map(estimate).collect();
    Ok(Fsm { next: next.as_chunks().0.to_vec(), estimates, ..*fsm })
}

/// A machine with its run over a sample. Transition `2 * state + bit` is called an edge.
struct Search<'a> {
    outcomes: &'a [[f32; 2]],
    next: Vec<State>,
    /// The edge taken on each bit.
    path: Vec<u16>,
    /// Whether each bit, or the end, follows the last bit of a sequence.
    boundaries: Vec<bool>,
    tallies: Vec<Tally>,
    effort: usize,
}

impl<'a> Search<'a> {
    fn new(sample: &Sample, outcomes: &'a [[f32; 2]], next: Vec<State>) -> Self {
        let mut path = Vec::with_capacity(sample.bits.len());
        let mut boundaries = vec![false; sample.bits.len() + 1];
        let mut tallies = vec![[0.0; 2]; next.len() / 2];
        for sequence in &sample.sequences {
            let mut state = 0;
            for at in sequence.clone() {
                let edge = 2 * state + u16::from(sample.bits[at]);
                path.push(edge);
                add(&mut tallies[usize::from(state)], outcomes[at]);
                state = next[usize::from(edge)];
            }
            boundaries[sequence.end] = true;
        }
        Self { outcomes, next, path, boundaries, tallies, effort: 0 }
    }

    /// Points `edge` at the best of `targets`, if that saves more than `least_gain` bits.
    fn try_targets(&mut self, edge: usize, targets: &[usize], least_gain: f64) -> bool {
        let uses = self.uses(edge as u16);
        let present = self.next[edge];
        let mut best = (least_gain, present);
        for &target in targets {
            self.next[edge] = target as State;
            let tallies = self.replay::<false>(&uses);
            let changed = self.tallies.iter().zip(&tallies).filter(|(old, new)| old != new);
            let gain = changed.clone().map(|(old, new)| entropy(old) - entropy(new)).sum();
            // A state that falls out of use would never be won back.
            if gain > best.0 && changed.clone().all(|(_, new)| new[0] + new[1] > TRACE) {
                best = (gain, target as State);
            }
        }
        self.next[edge] = best.1;
        if best.1 != present {
            self.tallies = self.replay::<true>(&uses);
        }
        best.1 != present
    }

    /// Where the path takes `edge`.
    fn uses(&mut self, edge: u16) -> Vec<usize> {
        const GROUP: usize = 32;
        self.effort += self.path.len() / GROUP;
        let mut uses = Vec::new();
        for (start, group) in (0..).step_by(GROUP).zip(self.path.chunks(GROUP)) {
            if group.contains(&edge) {
                uses.extend((start..).zip(group).filter(|&(_, &e)| e == edge).map(|(at, _)| at));
            }
        }
        uses
    }

    /// The tallies after a change to the edge that is taken at `uses`. Only the stretch from
    /// each use until the new path rejoins the old needs running.
    fn replay<const KEEP: bool>(&mut self, uses: &[usize]) -> Vec<Tally> {
        let mut tallies = self.tallies.clone();
        let mut at = 0;
        for &used in uses {
            if used < at {
                continue;
            }
            let mut state = self.next[usize::from(self.path[used])];
            at = used + 1;
            while !self.boundaries[at] && state != self.path[at] / 2 {
                let (old, outcome) = (self.path[at], self.outcomes[at]);
                let new = 2 * state + old % 2;
                add(&mut tallies[usize::from(old / 2)], outcome.map(|weight| -weight));
                add(&mut tallies[usize::from(state)], outcome);
                if KEEP {
                    self.path[at] = new;
                }
                state = self.next[usize::from(new)];
                at += 1;
            }
            self.effort += at - used;
        }
        tallies
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replaying_agrees_with_running_anew() {
        let sample = Sample::built_in();
        let outcomes = outcomes(&sample, sample.bits.iter().map(|&bit| bit.into()));
        let mut search = Search::new(&sample, &outcomes, vec![3, 1, 0, 2, 2, 0, 1, 3]);
        let changes = (0..8).filter(|&edge| search.try_targets(edge, &[0, 1, 2, 3], 1.0)).count();
        let fresh = Search::new(&sample, &outcomes, search.next.clone());
        assert!(changes > 0);
        assert_eq!(search.tallies, fresh.tallies);
        assert_eq!(search.path, fresh.path);
    }
}
