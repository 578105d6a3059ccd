//! The search for one column's plan: first what to code, then the contexts to code it in.

use rustc_hash::FxHashSet;

use super::super::plan::{Aspect, Context, Listing, Memory, Plan, Source, Sum};
use super::coding::{Coding, EXACT_BITS, Listed, SMOOTH_BITS, list, list_by_recency, recurrence};
use super::estimate::{Growth, grow, rank};
use super::state::{Allowance, Search};
use super::terms::diversified;

/// A context must also save this share of the bits, which a useless one may by chance.
const NOISE: f32 = 0.002;
/// A list is tried with a lead if this share of the values only seems new for the lack of one.
const MIN_LATE_SHARE: f32 = 0.1;

impl Search<'_> {
    pub fn run(mut self) -> Plan {
        self.find_recalls();
        let matrix = self.matrix_terms();
        let (mut sums, equals) = self.glance();
        sums.extend(sums.first().and_then(|best| self.find_fit(best)));
        let codings = self.codings(&sums, &equals);
        let Allowance { trials, growth, price, extra_bits, .. } = self.allowance;
        // A context takes about a third of the time of a decision without one, at each decision.
        let least_gain = |coding: &Coding| growth.least_gain + price * coding.decisions / 3.0;
        let mut terms = if codings.iter().any(|coding| coding.bits > 2.0 * least_gain(coding)) {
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
        let trunk = terms.len()..terms.len() + matrix.len();
        terms.extend(matrix);
        let free = rounds.iter().take(1 + trials / 200).map(|round| (round, 0..0));
        let forced =
            rounds.iter().filter(|_| !trunk.is_empty()).map(|round| (round, trunk.clone()));
        let grown =
            free.chain(forced).map(|(&(_, coding, ref estimate, bits, ref ranked), trunk)| {
                let growth = Growth { least_gain: least_gain(coding) + bits * NOISE, ..growth };
                let (contexts, bits) =
                    grow(self.estimator, estimate.clone(), bits, &terms, ranked, trunk, growth);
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
        if operands(&mut plan).any(|source| *source == Source::Fitted) {
            plan.fit = self.fit;
        }
        keep_used_recalls(&mut plan);
        plan
    }

    /// Whether values that are new in the sample have often come before it.
    fn recurs_late(&self, listed: &[Listed]) -> bool {
        let (timeline, column) = (self.probe.timeline, self.probe.column);
        let new = 1.0 - recurrence(&listed[self.warm_up..]);
        if self.warm_up == 0 || new < MIN_LATE_SHARE {
            return false;
        }
        let (cells, kin) = (timeline.cells(column), timeline.kin(column));
        let values: FxHashSet<_> = kin.iter().map(|&turn| cells[turn as usize]).collect();
        new - values.len() as f32 / kin.len() as f32 > MIN_LATE_SHARE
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
        let listed = if is_choice { Vec::new() } else { list(&self.probe, 0) };
        let is_late = !is_choice && self.recurs_late(&listed);
        let listed = if is_late { list(&self.probe, self.allowance.lead) } else { listed };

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
            let listed = list_by_recency(&self.probe, members, &listed);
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
}

/// Every source of the plan but the keys.
fn operands(plan: &mut Plan) -> impl Iterator<Item = &mut Source> {
    let sums = plan.guesses.iter_mut().chain([&mut plan.base]).flat_map(|sum| &mut sum.addends);
    let factors = plan.fit.iter_mut().flat_map(|monomial| &mut monomial.factors);
    let terms = plan.contexts.iter_mut().map(|Context { term: (source, _), .. }| source);
    sums.chain(factors).map(|(source, _)| source).chain(terms)
}

fn keep_used_recalls(plan: &mut Plan) {
    let (tried, mut kept) = (std::mem::take(&mut plan.recalls), Vec::new());
    for source in operands(plan) {
        if let Source::Recalled(recall, _) = source {
            let wanted = tried[*recall];
            *recall = kept.iter().position(|&kept| kept == wanted).unwrap_or_else(|| {
                kept.push(wanted);
                kept.len() - 1
            });
        }
    }
    plan.recalls = kept;
}
