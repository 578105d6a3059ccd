//! The search for one column's plan: first what to code, then the contexts to code it in.

use rustc_hash::FxHashMap;

use super::super::past::MAX_KEYS;
use super::super::plan::{
    Aspect, Context, Grain, Listing, MAX_RECALLS, Memory, Plan, Recall, Source, Sum, Term,
};
use super::arithmetic::best_sums;
use super::coding::{Coding, EXACT_BITS, Listed, SMOOTH_BITS, Trial, list, recurrence};
use super::estimate::{Estimator, Growth, grow, rank};
use super::keys::Recurrence;
use super::timeline::{Probe, Values};
use crate::transform::fields::string_of;

/// A context must also save this share of the bits, which a useless one may by chance.
const NOISE: f32 = 0.002;
/// Sums and far columns are tried on this many cells.
const GLANCE: usize = 64;

pub const MAX_TERMS: usize = 256;

/// What the search for one column may spend.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// About how many times the sample may be gone through.
    pub trials: usize,
    pub guesses: usize,
    pub growth: Growth,
    /// The bits of a residual that are predicted beyond those that the estimate counts.
    pub extra_bits: u32,
    /// The bits that the time of a decision is worth.
    pub price: f32,
}

pub struct Search<'a> {
    pub estimator: &'a mut Estimator,
    pub probe: Probe<'a>,
    pub warm_up: usize,
    pub allowance: Allowance,
    /// The plans so far, or first tries at them.
    pub plans: &'a [Plan],
    pub has_numbers: &'a [bool],
    /// For each column, the keys under which it is recalled so far.
    pub keys: &'a [Vec<Source>],
    /// The columns that may tell of this one, the likeliest first.
    pub neighbours: Vec<usize>,
    /// The column's pool, and all its members.
    pub pool: (usize, &'a [usize]),
    /// Every recall that was worth keeping; the plan gets those that it uses.
    pub recalls: Vec<Recall>,
}

impl Search<'_> {
    fn get(&mut self, source: Source) -> Values {
        self.probe.get(source, &self.recalls, self.plans)
    }

    fn own(&self, aspect: Aspect) -> Source {
        Source::Column(self.probe.column, aspect)
    }

    /// The neighbours that a `share` of the trials can look at.
    fn nearest(&self, share: usize) -> Vec<usize> {
        self.neighbours.iter().copied().take((self.allowance.trials / share).max(2)).collect()
    }

    pub fn run(mut self) -> Plan {
        self.find_recalls();
        let (sums, equals) = self.glance();
        let codings = self.codings(&sums, &equals);
        let Allowance { trials, growth, price, extra_bits, .. } = self.allowance;
        // A context takes about a third of the time of a decision without one, at each decision.
        let least_gain = |coding: &Coding| growth.least_gain + price * coding.decisions / 3.0;
        let terms = if codings.iter().any(|coding| coding.bits > 2.0 * least_gain(coding)) {
            self.terms()
        } else {
            Vec::new()
        };
        // A coding that is poor without contexts may be the best with them.
        let first_round = |coding| {
            let (estimate, bits) = Coding::estimate(coding, self.estimator, self.warm_up);
            let ranked = diversified(rank(self.estimator, &estimate, &terms), &terms);
            let promise =
                ranked.first().map_or(bits, |first| bits.min(first.0 + least_gain(coding)));
            (promise + coding.fixed_bits, coding, estimate, bits, ranked)
        };
        let mut rounds: Vec<_> = codings.iter().map(first_round).collect();
        rounds.sort_by(|a, b| a.0.total_cmp(&b.0));
        let grown =
            rounds.into_iter().take(1 + trials / 200).map(|(_, coding, estimate, bits, ranked)| {
                let growth = Growth { least_gain: least_gain(coding) + bits * NOISE, ..growth };
                let (contexts, bits) =
                    grow(self.estimator, estimate, bits, &terms, &ranked, growth);
                (
                    bits + coding.fixed_bits + contexts.len() as f32 * least_gain(coding),
                    coding,
                    contexts,
                )
            });
        let (_, coding, contexts) = grown.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a coding");
        let cells = self.probe.timeline.cells(self.probe.column).len();
        let mut plan = Plan { contexts, ..coding.finish(cells) };
        // Numbers that the sample lacks may need more bits than those in it.
        plan.residual_bits += if coding.plain_bits < 0.02 { EXACT_BITS } else { extra_bits };
        keep_used_recalls(&mut plan);
        plan
    }

    /// Keeps the recalls that are most often right, and the one that comes closest.
    fn find_recalls(&mut self) {
        let column = self.probe.column;
        let recurrences = &self.probe.timeline.recurrences;
        let near = self.neighbours.iter().filter(|&&other| recurrences[other] == Recurrence::Soon);
        // A cycle takes long to replay, and any column in it tells the place as well as another.
        let cyclic = self
            .neighbours
            .iter()
            .find(|&&other| matches!(recurrences[other], Recurrence::Cycle(_)));
        let keys = near
            .take(2 + self.allowance.trials / 20)
            .chain(cyclic)
            .map(|&other| Source::Column(other, Aspect::Value));
        let mut keys: Vec<_> = keys.chain([self.own(Aspect::Value)]).collect();
        if self.get(Source::Turn).iter().any(|&turn| turn > 0) {
            keys.push(Source::Turn);
        }
        // Who else has this column's values, or for a choice, the templates of earlier rows.
        let mut others = if column % 2 == 1 { vec![0] } else { self.pool.1.to_vec() };
        others.retain(|&other| other != column && !self.plans[other].is_constant);
        others.sort_by_key(|other| {
            self.neighbours.iter().position(|near| near == other).unwrap_or(usize::MAX)
        });
        let mut recalls: Vec<_> = keys.iter().map(|&key| Recall { key, column }).collect();
        for &column in others.iter().take(self.allowance.trials / 48 + 2) {
            recalls.extend(
                keys.iter().take(self.allowance.trials / 24 + 4).map(|&key| Recall { key, column }),
            );
        }
        recalls.retain(|r| {
            self.keys[r.column].contains(&r.key)
                || self.keys[r.column].len() + MAX_RECALLS <= MAX_KEYS
        });

        let (values, last) = (self.probe.values.clone(), self.get(self.own(Aspect::Value)));
        let distance = |numbers: &[i64]| -> u64 {
            let pairs =
                values.iter().zip(numbers).filter(|(value, _)| string_of(**value).is_none());
            pairs
                .map(|(value, number)| u64::from(64 - value.abs_diff(*number).leading_zeros()))
                .sum()
        };
        let plain_distance = distance(&self.get(self.own(Aspect::Number)));
        let (mut scored, mut plain) = (Vec::new(), None);
        for recall in recalls {
            let [recalled, numbers, ..] = self.probe.replay(recall);
            let merit = if recall.column == 0 && column != 0 {
                let (estimate, bits) = plain.get_or_insert_with(|| {
                    let coding = self.coding(
                        Plan { residual_bits: EXACT_BITS, ..Plan::default() },
                        &[],
                        &[],
                    );
                    coding.estimate(self.estimator, self.warm_up)
                });
                let with = self.estimator.trial(estimate, bytemuck::cast_slice(&recalled));
                ((*bits - with) * values.len() as f32) as usize
            } else {
                (0..values.len())
                    .filter(|&cell| recalled[cell] == values[cell] && last[cell] != values[cell])
                    .count()
            };
            scored.push((recall, merit, distance(&numbers)));
        }
        let closest = scored
            .iter()
            .min_by_key(|scored| scored.2)
            .filter(|s| s.2 < plain_distance - plain_distance / 16);
        self.recalls.extend(closest.map(|scored| scored.0));
        scored.sort_by_key(|scored| std::cmp::Reverse(scored.1));
        for &(recall, merit, _) in &scored {
            let room = MAX_RECALLS.min(self.allowance.guesses + 1);
            if self.recalls.len() < room
                && merit > values.len() / 256
                && !self.recalls.contains(&recall)
            {
                self.recalls.push(recall);
            }
        }
    }

    /// Looks at every neighbour on a few cells. Returns the best sums, and the sources that are
    /// most often equal to the value.
    fn glance(&mut self) -> (Vec<Sum>, Vec<Source>) {
        let (len, counted) = (self.probe.len(), self.probe.len() - self.warm_up);
        let cells: Vec<_> = (0..GLANCE.min(counted))
            .map(|cell| {
                if counted < 2 * GLANCE {
                    len - GLANCE.min(counted) + cell
                } else {
                    self.warm_up + cell / 8 * (counted / (GLANCE / 8)) + cell % 8
                }
            })
            .collect();
        let turns = cells.iter().map(|&cell| self.probe.turns[cell]).collect();
        let mut glance = Probe::new(self.probe.timeline, self.probe.column, turns);
        let reach = (self.allowance.trials * len / 256).max(4);
        let (neighbours, plans) =
            (self.neighbours[..reach.min(self.neighbours.len())].to_vec(), self.plans);

        let mut equals: Vec<_> = (neighbours.iter().filter(|&&other| other != 0))
            .map(|&other| {
                let source = Source::Column(other, Aspect::Value);
                let found = glance.get(source, &[], plans);
                (
                    glance.values.iter().zip(&*found).filter(|(a, b)| a == b && **a != 0).count(),
                    source,
                )
            })
            .filter(|&(hits, _)| hits > 1)
            .collect();
        equals.sort_by_key(|&(hits, _)| std::cmp::Reverse(hits));
        let equals =
            equals.into_iter().take(1 + self.allowance.guesses).map(|(_, source)| source).collect();
        // A few small values are better left to contexts.
        let numbers = || glance.values.iter().filter(|&&value| string_of(value).is_none());
        let range =
            numbers().max().zip(numbers().min()).map_or(0, |(most, least)| most.abs_diff(*least));
        if self.probe.column % 2 == 1
            || numbers().all(|number| range < 8 && number.unsigned_abs() < 8)
        {
            return (Vec::new(), equals);
        }

        let recalled = |memory| {
            (0..self.recalls.len().min(2)).map(move |recall| Source::Recalled(recall, memory))
        };
        let numeric = || {
            neighbours
                .iter()
                .filter(|&&other| other != 0 && other % 2 == 0 && self.has_numbers[other])
        };
        let sources: Vec<_> = [self.own(Aspect::Number)]
            .into_iter()
            .chain(recalled(Memory::Number).take(1))
            .chain(
                numeric().take(4 + reach / 4).map(|&other| Source::Column(other, Aspect::Number)),
            )
            .chain(recalled(Memory::Number).skip(1))
            .chain(recalled(Memory::Change))
            .chain([self.own(Aspect::Change)])
            .chain(
                numeric().take(4 + reach / 8).map(|&other| Source::Column(other, Aspect::Change)),
            )
            .collect();
        let mut known = |source| match source {
            Source::Recalled(..) => {
                let all = self.get(source);
                (source, cells.iter().map(|&cell| all[cell]).collect())
            }
            _ => (source, glance.get(source, &[], plans).to_vec()),
        };
        let sources: Vec<_> = sources.into_iter().map(&mut known).collect();
        let (longest, count) =
            if self.allowance.trials < 24 { (2, 2) } else { (3, 2 + self.allowance.trials / 64) };
        (best_sums(&glance.values, &sources, longest, count), equals)
    }

    fn coding(&mut self, plan: Plan, guessed: &[u8], listed: &[Listed]) -> Coding {
        let trial = Trial { guessed, listed, warm_up: self.warm_up, price: self.allowance.price };
        Coding::new(&mut self.probe, Plan { recalls: self.recalls.clone(), ..plan }, trial)
    }

    /// The same coding with exact residuals, if those recur.
    fn sharpened(&mut self, smooth: Coding, listed: &[Listed]) -> Coding {
        let may_recur = smooth.plain_bits > 0.02 && smooth.plain_bits < 10.0;
        let plan = may_recur.then(|| Plan { residual_bits: EXACT_BITS, ..smooth.plan.clone() });
        let exact = plan.map(|plan| self.coding(plan, &[], listed));
        exact.filter(|exact| exact.total() < smooth.total()).unwrap_or(smooth)
    }

    /// The best coding without contexts, and the best of each other sort that might overtake it.
    fn codings(&mut self, sums: &[Sum], equals: &[Source]) -> Vec<Coding> {
        let by_total = |a: &Coding, b: &Coding| a.total().total_cmp(&b.total());
        let smooth =
            |base: &Sum| Plan { base: base.clone(), residual_bits: SMOOTH_BITS, ..Plan::default() };
        let is_choice = self.probe.column % 2 == 1;
        let listed = if is_choice { Vec::new() } else { list(&self.probe, None) };

        let own = Sum::of(self.own(Aspect::Number));
        let bases = sums.iter().chain((!sums.is_empty() && !sums.contains(&own)).then_some(&own));
        let based = bases.map(|base| self.coding(smooth(base), &[], &listed)).min_by(by_total);
        let based = based.map(|based| self.sharpened(based, &listed));
        let residual_bits = if is_choice { EXACT_BITS } else { SMOOTH_BITS };
        let plain = self.coding(Plan { residual_bits, ..Plan::default() }, &[], &listed);
        let plain = self.sharpened(plain, &listed);
        let for_new = based.as_ref().filter(|based| based.total() < plain.total());
        let for_new = smooth(&for_new.unwrap_or(&plain).plan.base);
        let recurrence = if is_choice { 0.0 } else { recurrence(&listed) };
        let may_list = self.has_numbers[self.probe.column]
            && recurrence > 0.25
            && plain.decisions + plain.plain_bits > 2.5;
        let by_place = may_list
            .then(|| self.coding(Plan { listing: Listing::All, ..for_new.clone() }, &[], &listed));
        // A sample flatters a list, since it has only a part of the values.
        let direct = by_place.filter(|by_place| by_place.total() < 0.97 * plain.total());
        let mut codings: Vec<_> = [direct.unwrap_or(plain)].into_iter().chain(based).collect();
        codings.sort_by(by_total);

        let ((pool, members), mut ranked) = (self.pool, None);
        if codings[0].total() > 2.0
            && (members.len() > 1 || (recurrence > 0.1 && recurrence < 0.995))
        {
            let listed = list(&self.probe, Some(members));
            let mut recent =
                self.coding(Plan { listing: Listing::Recent(pool), ..for_new }, &[], &listed);
            // Even a column that gains nothing feeds the others in its pool.
            recent.fixed_bits -= if members.len() > 1 { recent.total() * 0.03 } else { 0.0 };
            if recent.total() < codings[0].total() {
                codings.insert(0, recent);
                ranked = Some(listed);
            }
        }

        let own = [Aspect::Value, Aspect::Before, Aspect::Older].map(|aspect| self.own(aspect));
        let recalled =
            (0..self.recalls.len()).map(|recall| Source::Recalled(recall, Memory::Value));
        let singles = own.into_iter().chain(recalled).chain(equals.iter().copied()).map(Sum::of);
        let (guesses, guessed) = self.choose_guesses(singles.chain(sums.iter().cloned()).collect());
        // First what the guesses should fall back on, then how many of them pay.
        let mut guessing = |index: usize, count: usize| {
            let plan = Plan { guesses: guesses[..count].to_vec(), ..codings[index].plan.clone() };
            self.coding(plan, &guessed, ranked.as_ref().filter(|_| index == 0).unwrap_or(&listed))
        };
        let firsts = (0..codings.len().min(2 * guesses.len()).min(2))
            .map(|index| (guessing(index, 1), index));
        if let Some((mut best, index)) = firsts.min_by(|a, b| by_total(&a.0, &b.0)) {
            for count in 2..=guesses.len() {
                let more = guessing(index, count);
                if more.total() > 0.98 * best.total() {
                    break;
                }
                best = more;
            }
            // A value that seldom changes may do so far from the sample.
            best.fixed_bits -= if best.plan.guesses == [Sum::of(own[0])] {
                0.02 + self.allowance.price
            } else {
                0.0
            };
            codings.extend(Some(best).filter(|best| best.total() < codings[0].total()));
        }
        codings.sort_by(by_total);
        let least = codings[0].total();
        codings.retain(|coding| coding.fixed_bits <= least);
        codings.truncate(if codings[0].bits < 0.05 {
            1
        } else {
            1 + (self.allowance.trials + 8) / 32
        });
        codings
    }

    /// Picks each guess for the values that those before it missed. Returns them, and for each
    /// value the first that is right.
    fn choose_guesses(&mut self, candidates: Vec<Sum>) -> (Vec<Sum>, Vec<u8>) {
        const MISSED: u8 = u8::MAX;
        let mut rights = |sum| -> Vec<bool> {
            let totals = self.probe.total(sum, &self.recalls);
            totals.iter().zip(&self.probe.values).map(|(total, value)| total == value).collect()
        };
        let rights: Vec<_> = candidates.iter().map(&mut rights).collect();
        let (mut guesses, mut guessed) = (Vec::new(), vec![MISSED; self.probe.len()]);
        while guesses.len() < self.allowance.guesses {
            let hits = |rights: &Vec<bool>| {
                rights
                    .iter()
                    .zip(&guessed)
                    .map(|(&right, &guess)| u32::from(right & (guess == MISSED)))
                    .sum::<u32>()
            };
            let best = rights.iter().map(hits).enumerate().rev().max_by_key(|&(_, hits)| hits);
            let missed = guessed.iter().filter(|&&guess| guess == MISSED).count() as u32;
            let Some((best, _)) = best.filter(|&(_, hits)| hits > 2 + missed / 24) else { break };
            for (guess, &right) in guessed.iter_mut().zip(&rights[best]) {
                *guess = (*guess).min(if right { guesses.len() as u8 } else { MISSED });
            }
            guesses.push(candidates[best].clone());
        }
        (guesses, guessed)
    }

    /// The terms that contexts may be made of, with their values.
    fn terms(&mut self) -> Vec<(Term, Vec<u64>)> {
        let own = [Aspect::Value, Aspect::Change, Aspect::Before].map(|aspect| self.own(aspect));
        let recalled = (0..self.recalls.len()).flat_map(|recall| {
            let memories =
                if recall == 0 { &Memory::ALL[..] } else { &[Memory::Value, Memory::Streak] };
            memories
                .iter()
                .filter(|&&m| m != Memory::Number)
                .map(move |&memory| Source::Recalled(recall, memory))
        });
        let mut sources: Vec<_> =
            own.into_iter().chain(recalled).chain([Source::Template, Source::Turn]).collect();
        for (place, other) in self.nearest(4).into_iter().enumerate() {
            let plan = &self.plans[other];
            sources.push(Source::Column(other, Aspect::Value));
            if other == 0 || (other % 2 == 1 && place < 4) {
                sources.push(Source::Column(other, Aspect::Before));
            } else if !plan.base.addends.is_empty() {
                sources.push(Source::Column(other, Aspect::Residual));
            }
            let is_own_change =
                plan.base.addends == [(Source::Column(other, Aspect::Number), false)];
            if other != 0
                && self.has_numbers[other]
                && !is_own_change
                && place < self.allowance.trials / 32
            {
                sources.push(Source::Column(other, Aspect::Change));
            }
        }
        let mut terms: Vec<(Term, Vec<u64>)> = Vec::new();
        for source in sources {
            if terms.len() > MAX_TERMS.min(8 + self.allowance.trials / 3) {
                break;
            }
            let values = self.get(source);
            let mut finer = usize::MAX;
            for grain in Grain::ALL {
                let grained: Vec<_> =
                    values.iter().map(|&value| grain.apply(value) as u64).collect();
                let variety = variety(&grained);
                let is_hash = matches!(source, Source::Template | Source::Column(0, _));
                // A coarser grain must merge many values, and one that never recurs is useless.
                if variety > 1 && 2 * variety <= finer && (grain == Grain::Exact || !is_hash) {
                    finer = variety;
                    if variety < 200 || self.probe.len() > 1024 {
                        terms.push(((source, grain), grained));
                    }
                }
            }
        }
        terms
    }
}

/// Moves a term back if two better ones come from the same column or recall: they would tell the same.
fn diversified(ranked: Vec<(f32, usize)>, terms: &[(Term, Vec<u64>)]) -> Vec<(f32, usize)> {
    let origin = |term: usize| match terms[term].0.0 {
        Source::Column(column, _) => Source::Column(column, Aspect::Value),
        Source::Recalled(recall, _) => Source::Recalled(recall, Memory::Value),
        other => other,
    };
    let mut seen = FxHashMap::default();
    let (first, rest): (Vec<_>, Vec<_>) = ranked.into_iter().partition(|&(_, term)| {
        *seen.entry(origin(term)).and_modify(|count| *count += 1).or_insert(1) <= 2
    });
    [first, rest].concat()
}

/// About how many different values there are among 256 of them.
fn variety(values: &[u64]) -> usize {
    let mut seen = [0u64; 32];
    for &value in values.iter().step_by(values.len() / 256 + 1) {
        let bit = crate::base::hash::hash(value, 11);
        seen[bit / 64] |= 1 << (bit % 64);
    }
    let sampled = seen.iter().map(|word| word.count_ones() as usize).sum::<usize>();
    sampled.max(1 + usize::from(values.iter().any(|&value| value != values[0])))
}

fn keep_used_recalls(plan: &mut Plan) {
    let tried = std::mem::take(&mut plan.recalls);
    let sums = plan.guesses.iter_mut().chain([&mut plan.base]);
    let addends = sums.flat_map(|sum| &mut sum.addends).map(|(source, _)| source);
    let terms = plan.contexts.iter_mut().map(|Context { term: (source, _), .. }| source);
    for source in addends.chain(terms) {
        if let Source::Recalled(recall, _) = source {
            let wanted = tried[*recall];
            *recall = plan.recalls.iter().position(|&kept| kept == wanted).unwrap_or_else(|| {
                plan.recalls.push(wanted);
                plan.recalls.len() - 1
            });
        }
    }
}
