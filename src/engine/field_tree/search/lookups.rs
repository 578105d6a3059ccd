//! Finds the keys under which a column's values, or those that tell of them, are best looked up.

use std::cmp::Reverse;

use super::super::past::MAX_KEYS;
use super::super::plan::{
    Feature, Key, Lookup, MAX_KEY_OPERANDS, MAX_LOOKUPS, Operand, Plan, SHORT_KEY_OPERANDS,
};
use super::super::token::bit_len;
use super::coding::EXACT_BITS;
use super::estimate::Estimate;
use super::keys::Recurrence;
use super::sample::{Sample, joined};
use super::state::Search;
use crate::base::simd::accelerated;
use crate::engine::relations::{self, LatestRows};
use crate::transform::fields::string_of;

/// A key that needs a long replay must promise to save this many bits a value.
const FAR_GAIN: f32 = 0.4;
/// Fewer cells would tell nothing of a key.
const MIN_CELLS: usize = 64;
/// A further operand must make a key right in one more of so many cells.
const CELLS_PER_HIT: u32 = 33;

struct Scored {
    lookup: Lookup,
    /// How often it is right where the last value is not; or for templates, the bits that it saves.
    merit: usize,
    distance: u64,
}

impl Search<'_> {
    /// Keeps the lookups that are most often right, and the one that comes closest.
    pub fn find_lookups(&mut self) {
        let mut plain = None;
        let near = self.near_lookups().into_iter();
        let mut scored: Vec<_> = near.map(|lookup| self.score(lookup, &mut plain)).collect();
        let hits = scored.iter().filter(|near| near.lookup.column != 0).map(|near| near.merit);
        if let Some(far) = self.far_lookup(hits.max().unwrap_or(0)) {
            scored.retain(|near| near.lookup != far);
            scored.push(self.score(far, &mut plain));
        }
        let last = self.get(self.own(Feature::Number));
        let usual = self.distance(&last);
        let closest = scored.iter().min_by_key(|scored| scored.distance);
        self.lookups.extend(closest.filter(|c| c.distance < usual - usual / 16).map(|c| c.lookup));
        scored.sort_by_key(|scored| Reverse(scored.merit));
        let room = MAX_LOOKUPS.min(self.budget.guesses + 1);
        for Scored { lookup, merit, .. } in scored {
            let is_useful = merit > self.sample.len() / 256 && !self.lookups.contains(&lookup);
            self.lookups.extend((is_useful && self.lookups.len() < room).then_some(lookup));
        }
    }

    /// Those under one operand whose values come back within a sample.
    fn near_lookups(&mut self) -> Vec<Lookup> {
        let column = self.sample.column;
        let recurrences = &self.sample.timeline.recurrences;
        let near = self.references.iter().filter(|&&other| recurrences[other] == Recurrence::Soon);
        // A cycle takes long to replay, and any column in it tells the place as well as another.
        let cyclic = self.references.iter().find(|&&other| recurrences[other].cycle().is_some());
        let keys = near
            .take(2 + self.budget.trials / 20)
            .chain(cyclic)
            .map(|&other| Operand::Column(other, Feature::Value));
        let mut keys: Vec<_> = keys.chain([self.own(Feature::Value)]).collect();
        if self.get(Operand::PlaceInRow).iter().any(|&position| position > 0) {
            keys.push(Operand::PlaceInRow);
        }
        let keys: Vec<_> = keys.into_iter().map(Key::of).collect();
        // Who else has this column's values, or for a choice, the templates of earlier rows.
        let mut others = if column % 2 == 1 { vec![0] } else { self.pool.1.to_vec() };
        others.retain(|&other| other != column && !self.plans[other].is_constant);
        others.sort_by_key(|other| {
            self.references.iter().position(|near| near == other).unwrap_or(usize::MAX)
        });
        let mut lookups: Vec<_> = keys.iter().map(|&key| Lookup { key, column }).collect();
        for &column in others.iter().take(self.budget.trials / 48 + 2) {
            lookups.extend(
                keys.iter().take(self.budget.trials / 24 + 4).map(|&key| Lookup { key, column }),
            );
        }
        lookups.retain(|&lookup| self.has_room_for(lookup));
        lookups
    }

    pub fn has_room_for(&self, Lookup { key, column }: Lookup) -> bool {
        self.keys[column].contains(&key) || self.keys[column].len() + MAX_LOOKUPS <= MAX_KEYS
    }

    /// One whose key comes back late or has several operands, if it beats so many `hits`.
    fn far_lookup(&mut self, hits: usize) -> Option<Lookup> {
        let (last, len) = (self.get(self.own(Feature::Value)), self.sample.len());
        let changes = self.sample.values.iter().zip(&*last).filter(|(a, b)| a != b).count();
        let bits_of = |more_hits: f32| self.first_bits * more_hits / changes.max(1) as f32;
        if bits_of(changes.saturating_sub(hits) as f32) < 2.5 * FAR_GAIN {
            return None;
        }
        let (column, pairs) = (self.sample.column, (self.budget.trials * len / 2048).clamp(6, 400));
        let heads = self.references.iter().copied().take(pairs.isqrt());
        let heads: Vec<_> = heads.chain([column]).collect();
        let value_of = |&other: &usize| Operand::Column(other, Feature::Value);
        // Of a running total, only the steps come back.
        let is_total = |&&other: &&usize| other != column && self.plans[other].is_by_change(other);
        let steps =
            heads.iter().filter(is_total).map(|&other| Operand::Column(other, Feature::Change));
        let partners = heads.iter().map(value_of).chain(steps).chain([self.own(Feature::Before)]);
        let partners: Vec<_> = partners.collect();
        // Where rows repeat in part, each cell may tell too little of which row it is for a greedy
        // search to take it. So the first head is also tried with all the nearest columns at once.
        let recurs = |&&other: &&usize| self.sample.timeline.recurrences[other] == Recurrence::Soon;
        let nearest = self.references.iter().skip(1).filter(recurs).take(MAX_KEY_OPERANDS - 1);
        let mut nearest: Vec<_> = nearest.map(value_of).collect();
        let pays = |share: f32| bits_of(share * len as f32 - hits as f32) >= FAR_GAIN;
        let (key, _) = heads
            .iter()
            .filter_map(|&head| self.key_from(head, &partners, std::mem::take(&mut nearest), pays))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let lookup = Some(Lookup { key, column }).filter(|&lookup| self.has_room_for(lookup))?;
        self.sample.lookup_with_lookbehind(lookup, self.budget.lookbehind);
        Some(lookup)
    }

    /// The best key that starts with `head`, and goes on with a few `partners` or with all of `run`.
    /// With it comes the share of the cells in which the last value by that key is right, though the
    /// last of all is not. That share must be one that `pays`.
    ///
    /// A stretch of rows is too short to show it. But the rows in which `head` has a few chosen
    /// values hold every earlier row that agrees with them in `head` and any other columns.
    fn key_from(
        &self,
        head: usize,
        partners: &[Operand],
        run: Vec<Operand>,
        pays: impl Fn(f32) -> bool,
    ) -> Option<(Key, f32)> {
        let (timeline, column) = (self.sample.timeline, self.sample.column);
        let mut sample = Sample::after_value_sample(timeline, column, head);
        let (head, len) = (Operand::Column(head, Feature::Value), sample.len());
        if len < MIN_CELLS {
            return None;
        }
        let [start, last] = [head, self.own(Feature::Value)].map(|it| sample.get(it, &[], &[]));
        let (values, mut latest) = (sample.values.clone(), LatestRows::new(len));
        let is_hit = |row: usize, earlier: Option<usize>| {
            earlier.is_some()
                & (values[earlier.unwrap_or(0)] == values[row])
                & (values[row] != last[row])
        };
        // The shares of the rows that hit, and of those whose key is known.
        let mut shares = |keys: &[i64]| {
            let (mut hits, mut known) = (0, 0);
            latest.replay(keys.iter().copied(), |row, earlier| {
                hits += u32::from(is_hit(row, earlier));
                known += u32::from(earlier.is_some());
            });
            [hits, known].map(|count| count as f32 / len as f32)
        };
        // Where the sample ends early, the column has better odds that a key is known.
        let growth =
            (timeline.cells(column).len() as f32 / (sample.positions[len - 1] + 1) as f32).sqrt();
        let in_column = |[hits, known]: [f32; 2]| hits * growth / (1.0 + known * (growth - 1.0));
        // No key does better than one that holds the value itself.
        if !pays(growth * shares(&joined(&start, &values))[0]) {
            return None;
        }
        let partners: Vec<_> = partners.iter().copied().filter(|&other| other != head).collect();
        let columns: Vec<_> = partners.iter().map(|&other| sample.get(other, &[], &[])).collect();
        let misses = |row, earlier| u32::from(!is_hit(row, earlier));
        let least_gain = |_| len as u32 / CELLS_PER_HIT;
        let found = relations::key(&start, &columns, SHORT_KEY_OPERANDS - 1, least_gain, misses);
        let short =
            found.columns.iter().fold(Key::of(head), |key, &other| key.and(partners[other]));
        let mut best = (short, in_column(shares(&sample.keys(short))));
        if run.len() >= SHORT_KEY_OPERANDS {
            let long = run.into_iter().fold(Key::of(head), Key::and);
            let share = in_column(shares(&sample.keys(long)));
            if share > best.1 + 1.0 / CELLS_PER_HIT as f32 {
                best = (long, share);
            }
        }
        Some(best).filter(|&(_, share)| pays(share))
    }

    /// `plain` keeps the estimate without contexts, and its bits, once it is needed.
    fn score(&mut self, lookup: Lookup, plain: &mut Option<(Estimate, f32)>) -> Scored {
        let [by_key, numbers] = self.sample.try_lookup(lookup);
        let merit = if lookup.column == 0 {
            let (estimate, bits) = plain.get_or_insert_with(|| {
                let plan = Plan { residual_bits: EXACT_BITS, ..Plan::default() };
                self.coding(plan, &[], &[]).estimate(self.estimator, self.warm_up)
            });
            let with = self.estimator.trial(estimate, bytemuck::cast_slice(&by_key));
            ((*bits - with) * self.sample.len() as f32) as usize
        } else {
            let last = self.get(self.own(Feature::Value));
            let cells = self.sample.values.iter().zip(&*by_key).zip(&*last);
            cells.filter(|&((value, by_key), last)| (value == by_key) & (value != last)).count()
        };
        Scored { lookup, merit, distance: self.distance(&numbers) }
    }

    /// The bits of the distances from the sample's numbers to these, in all.
    fn distance(&self, numbers: &[i64]) -> u64 {
        let bits = |(&value, &number): (&i64, &i64)| {
            u64::from(bit_len(value.abs_diff(number)) * u32::from(string_of(value).is_none()))
        };
        accelerated(
            #[inline(always)]
            || self.sample.values.iter().zip(numbers).map(bits).sum(),
        )
    }
}
