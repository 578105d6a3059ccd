//! The search for one column's plan: first what to code, then the contexts to code it in.

use rustc_hash::FxHashSet;

use super::super::plan::{Context, DictionaryKind, Feature, KeyFeature, Operand, Plan, Sum};
use super::coding::{Coding, EXACT_BITS, Listed, SMOOTH_BITS, list, list_by_recency, recurrence};
use super::estimate::{Growth, grow, rank};
use super::state::{Budget, Search};
use super::terms::diversified;

/// A context must also save this share of the bits, which a useless one may by chance.
const NOISE: f32 = 0.002;
/// A list is tried with a lookbehind if this share of the values only seems new for the lack of
/// one.
const MIN_LATE_SHARE: f32 = 0.1;

impl Search<'_> {
    pub fn run(mut self) -> Plan {
        let mut few = self.few_cells();
        let equals = self.find_equals(&mut few.0);
        // A column that only copies needs no lookups.
        let mut copies = [self.own(Feature::Value)].into_iter().chain(equals.first().copied());
        if !copies.any(|operand| *self.get(operand) == *self.sample.values) {
            self.find_lookups();
        }
        let matrix = self.matrix_terms();
        let mut sums = self.find_sums(few);
        sums.extend(sums.first().and_then(|best| self.find_fit(best)));
        let codings = self.codings(&sums, &equals);
        let Budget { trials, growth, price, extra_bits, .. } = self.budget;
        // A context takes about a third of the time of a decision without one, at each decision.
        let least_gain = |coding: &Coding| growth.least_gain + price * coding.decisions / 3.0;
        let mut terms = if codings.iter().any(|coding| coding.bits > 2.0 * least_gain(coding)) {
            self.terms()
        } else {
            Vec::new()
        };
        // A coding that is poor without contexts may be the best with them. What tells most of the
        // first is likely to tell of the others, and so is the column's own past.
        let is_own = |&term: &usize| matches!(terms[term].0.0, Operand::Column(other, Feature::Value | Feature::Change) if other == self.sample.column);
        let own: Vec<_> = (0..terms.len()).filter(is_own).collect();
        let (all, mut rounds) = (0..terms.len(), Vec::new());
        let mut likely: Vec<_> = all.clone().collect();
        for coding in &codings {
            let ((estimate, bits), mut ranked) =
                (coding.estimate(self.estimator, self.warm_up), Vec::new());
            rank(self.estimator, &estimate, &terms, likely.iter().copied(), &mut ranked);
            // Ranks by recency hide what tells of the values themselves.
            if likely.len() == all.len()
                && !matches!(coding.plan.dictionary, DictionaryKind::Recent(_))
            {
                let best = ranked.iter().take(growth.shortlist / 2 + 1).map(|&(_, term)| term);
                likely = best.chain(own.iter().copied()).collect();
            }
            let promise =
                ranked.first().map_or(bits, |first| bits.min(first.0 + least_gain(coding)));
            rounds.push((promise + coding.fixed_bits, coding, estimate, bits, ranked));
        }
        rounds.sort_by(|a, b| a.0.total_cmp(&b.0));
        let trunk = terms.len()..terms.len() + matrix.len();
        terms.extend(matrix);
        let free = (0..rounds.len()).take(1 + trials / 200).map(|round| (round, 0..0));
        let forced =
            (0..rounds.len()).filter(|_| !trunk.is_empty()).map(|round| (round, trunk.clone()));
        let grown = free.chain(forced).map(|(round, trunk)| {
            let (_, coding, ref estimate, bits, ref mut ranked) = rounds[round];
            rank(self.estimator, estimate, &terms, all.clone(), ranked);
            let growth = Growth { least_gain: least_gain(coding) + bits * NOISE, ..growth };
            let ranked = diversified(ranked.clone(), &terms);
            let (contexts, bits) =
                grow(self.estimator, estimate.clone(), bits, &terms, &ranked, trunk, growth);
            (
                bits + coding.fixed_bits + contexts.len() as f32 * least_gain(coding),
                coding,
                contexts,
            )
        });
        let (_, coding, contexts) = grown.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a coding");
        let cells = self.sample.timeline.cells(self.sample.column).len();
        let mut plan = Plan { contexts, ..coding.finish(cells) };
        // Numbers that the sample lacks may need more bits than those in it.
        plan.residual_bits += if coding.plain_bits < 0.02 { EXACT_BITS } else { extra_bits };
        if operands(&mut plan).any(|operand| *operand == Operand::Fitted) {
            plan.fit = self.fit;
        }
        if operands(&mut plan).any(|operand| *operand == Operand::Lagged) {
            plan.lag = self.sample.timeline.lag(self.sample.column);
        }
        keep_used_lookups(&mut plan);
        plan
    }

    /// Whether values that are new in the sample have often come before it.
    fn recurs_late(&self, listed: &[Listed]) -> bool {
        let (timeline, column) = (self.sample.timeline, self.sample.column);
        let new = 1.0 - recurrence(&listed[self.warm_up..]);
        if self.warm_up == 0 || new < MIN_LATE_SHARE {
            return false;
        }
        let (cells, value_sample) = (timeline.cells(column), timeline.value_sample(column));
        let values: FxHashSet<_> =
            value_sample.iter().map(|&position| cells[position as usize]).collect();
        new - values.len() as f32 / value_sample.len() as f32 > MIN_LATE_SHARE
    }

    /// The same coding with exact residuals, if those recur.
    fn sharpened(&mut self, smooth: Coding, listed: &[Listed]) -> Coding {
        let may_recur = smooth.plain_bits > 0.02 && smooth.plain_bits < 10.0;
        let plan = may_recur.then(|| Plan { residual_bits: EXACT_BITS, ..smooth.plan.clone() });
        let exact = plan.map(|plan| self.coding(plan, &[], listed));
        exact.filter(|exact| exact.total() < smooth.total()).unwrap_or(smooth)
    }

    /// The best coding without contexts, and the best of each other sort that might overtake it.
    fn codings(&mut self, sums: &[Sum], equals: &[Operand]) -> Vec<Coding> {
        let by_total = |a: &Coding, b: &Coding| a.total().total_cmp(&b.total());
        let smooth =
            |base: &Sum| Plan { base: base.clone(), residual_bits: SMOOTH_BITS, ..Plan::default() };
        let is_choice = self.sample.column % 2 == 1;
        let listed = if is_choice { Vec::new() } else { list(&self.sample, 0) };
        let is_late = !is_choice && self.recurs_late(&listed);
        let listed = if is_late { list(&self.sample, self.budget.lookbehind) } else { listed };

        let own = Sum::of(self.own(Feature::Number));
        let bases = sums.iter().chain((!sums.is_empty() && !sums.contains(&own)).then_some(&own));
        let based = bases.map(|base| self.coding(smooth(base), &[], &listed)).min_by(by_total);
        let based = based.map(|based| self.sharpened(based, &listed));
        let residual_bits = if is_choice { EXACT_BITS } else { SMOOTH_BITS };
        let plain = self.coding(Plan { residual_bits, ..Plan::default() }, &[], &listed);
        let plain = self.sharpened(plain, &listed);
        let for_new = based.as_ref().filter(|based| based.total() < plain.total());
        let for_new = smooth(&for_new.unwrap_or(&plain).plan.base);
        let recurrence = if is_choice { 0.0 } else { recurrence(&listed) };
        let may_list = self.has_numbers[self.sample.column]
            && recurrence > 0.25
            && plain.decisions + plain.plain_bits > 2.5;
        let by_place = may_list.then(|| {
            self.coding(Plan { dictionary: DictionaryKind::All, ..for_new.clone() }, &[], &listed)
        });
        // A sample flatters a list, since it has only a part of the values.
        let direct = by_place.filter(|by_place| by_place.total() < 0.97 * plain.total());
        let mut codings: Vec<_> = [direct.unwrap_or(plain)].into_iter().chain(based).collect();
        codings.sort_by(by_total);

        let ((pool, members), mut ranked) = (self.pool, None);
        if codings[0].total() > 2.0
            && (members.len() > 1 || (recurrence > 0.1 && recurrence < 0.995))
        {
            let listed = list_by_recency(&self.sample, members, &listed);
            let mut recent = self.coding(
                Plan { dictionary: DictionaryKind::Recent(pool), ..for_new },
                &[],
                &listed,
            );
            // Even a column that gains nothing feeds the others in its pool.
            recent.fixed_bits -= if members.len() > 1 { recent.total() * 0.03 } else { 0.0 };
            if recent.total() < codings[0].total() {
                codings.insert(0, recent);
                ranked = Some(listed);
            }
        }

        let own =
            [Feature::Value, Feature::Before, Feature::Older].map(|feature| self.own(feature));
        let by_key =
            (0..self.lookups.len()).map(|lookup| Operand::ByKey(lookup, KeyFeature::Value));
        let singles = own
            .into_iter()
            .chain(self.lagged())
            .chain(by_key)
            .chain(equals.iter().copied())
            .map(Sum::of);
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
            best.fixed_bits -=
                if best.plan.guesses == [Sum::of(own[0])] { 0.02 + self.budget.price } else { 0.0 };
            codings.extend(Some(best).filter(|best| best.total() < codings[0].total()));
        }
        codings.sort_by(by_total);
        let least = codings[0].total();
        codings.retain(|coding| coding.fixed_bits <= least);
        codings.truncate(if codings[0].bits < 0.05 {
            1
        } else {
            1 + (self.budget.trials + 8) / 32
        });
        codings
    }

    /// Picks each guess for the values that those before it missed. Returns them, and for each
    /// value the first that is right.
    fn choose_guesses(&mut self, candidates: Vec<Sum>) -> (Vec<Sum>, Vec<u8>) {
        const MISSED: u8 = u8::MAX;
        let mut rights = |sum| -> Vec<bool> {
            let totals = self.sample.total(sum, &self.lookups);
            totals.iter().zip(&self.sample.values).map(|(total, value)| total == value).collect()
        };
        let rights: Vec<_> = candidates.iter().map(&mut rights).collect();
        let (mut guesses, mut guessed) = (Vec::new(), vec![MISSED; self.sample.len()]);
        while guesses.len() < self.budget.guesses {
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

/// Every operand of the plan but the keys.
fn operands(plan: &mut Plan) -> impl Iterator<Item = &mut Operand> {
    let sums = plan.guesses.iter_mut().chain([&mut plan.base]).flat_map(|sum| &mut sum.addends);
    let factors = plan.fit.iter_mut().flat_map(|monomial| &mut monomial.factors);
    let terms = plan.contexts.iter_mut().map(|Context { term: (operand, _), .. }| operand);
    sums.chain(factors).map(|(operand, _)| operand).chain(terms)
}

fn keep_used_lookups(plan: &mut Plan) {
    let (tried, mut kept) = (std::mem::take(&mut plan.lookups), Vec::new());
    for operand in operands(plan) {
        if let Operand::ByKey(lookup, _) = operand {
            let wanted = tried[*lookup];
            *lookup = kept.iter().position(|&kept| kept == wanted).unwrap_or_else(|| {
                kept.push(wanted);
                kept.len() - 1
            });
        }
    }
    plan.lookups = kept;
}
