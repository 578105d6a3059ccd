//! Finds the keys under which a column's values, or those that tell of them, are best recalled.

use std::cmp::Reverse;

use super::super::past::MAX_KEYS;
use super::super::plan::{Aspect, Key, MAX_RECALLS, Plan, Recall, Source};
use super::coding::EXACT_BITS;
use super::dependence::best_key;
use super::estimate::Estimate;
use super::keys::Recurrence;
use super::state::Search;
use crate::transform::fields::string_of;

/// A key that needs a long replay must promise to save this many bits a value.
const FAR_GAIN: f32 = 0.4;

struct Scored {
    recall: Recall,
    /// How often it is right where the last value is not; or for templates, the bits that it saves.
    merit: usize,
    distance: u64,
}

impl Search<'_> {
    /// Keeps the recalls that are most often right, and the one that comes closest.
    pub fn find_recalls(&mut self) {
        let mut plain = None;
        let near = self.near_recalls().into_iter();
        let mut scored: Vec<_> = near.map(|recall| self.score(recall, &mut plain)).collect();
        let hits = scored.iter().filter(|near| near.recall.column != 0).map(|near| near.merit);
        if let Some(far) = self.far_recall(hits.max().unwrap_or(0)) {
            scored.retain(|near| near.recall != far);
            scored.push(self.score(far, &mut plain));
        }
        let last = self.get(self.own(Aspect::Number));
        let usual = self.distance(&last);
        let closest = scored.iter().min_by_key(|scored| scored.distance);
        self.recalls.extend(closest.filter(|c| c.distance < usual - usual / 16).map(|c| c.recall));
        scored.sort_by_key(|scored| Reverse(scored.merit));
        let room = MAX_RECALLS.min(self.allowance.guesses + 1);
        for Scored { recall, merit, .. } in scored {
            let is_useful = merit > self.probe.len() / 256 && !self.recalls.contains(&recall);
            self.recalls.extend((is_useful && self.recalls.len() < room).then_some(recall));
        }
    }

    /// Those under one source whose values come back within a sample.
    fn near_recalls(&mut self) -> Vec<Recall> {
        let column = self.probe.column;
        let recurrences = &self.probe.timeline.recurrences;
        let near = self.neighbours.iter().filter(|&&other| recurrences[other] == Recurrence::Soon);
        // A cycle takes long to replay, and any column in it tells the place as well as another.
        let cyclic = self.neighbours.iter().find(|&&other| recurrences[other].cycle().is_some());
        let keys = near
            .take(2 + self.allowance.trials / 20)
            .chain(cyclic)
            .map(|&other| Source::Column(other, Aspect::Value));
        let mut keys: Vec<_> = keys.chain([self.own(Aspect::Value)]).collect();
        if self.get(Source::Turn).iter().any(|&turn| turn > 0) {
            keys.push(Source::Turn);
        }
        let keys: Vec<_> = keys.into_iter().map(Key::of).collect();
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
        recalls.retain(|&recall| self.has_room_for(recall));
        recalls
    }

    pub fn has_room_for(&self, Recall { key, column }: Recall) -> bool {
        self.keys[column].contains(&key) || self.keys[column].len() + MAX_RECALLS <= MAX_KEYS
    }

    /// One whose key comes back late or has several sources, if it beats so many `hits`.
    fn far_recall(&mut self, hits: usize) -> Option<Recall> {
        let (last, len) = (self.get(self.own(Aspect::Value)), self.probe.len());
        let changes = self.probe.values.iter().zip(&*last).filter(|(a, b)| a != b).count();
        let bits_of = |more_hits: f32| self.first_bits * more_hits / changes.max(1) as f32;
        if bits_of(changes.saturating_sub(hits) as f32) < 2.5 * FAR_GAIN {
            return None;
        }
        let (column, pairs) =
            (self.probe.column, (self.allowance.trials * len / 2048).clamp(6, 400));
        let heads = self.neighbours.iter().copied().take(pairs.isqrt());
        let heads: Vec<_> = heads.chain([column]).collect();
        let partners = heads.iter().map(|&other| Source::Column(other, Aspect::Value));
        let partners: Vec<_> = partners.chain([self.own(Aspect::Before)]).collect();
        let (key, share) = best_key(self.probe.timeline, column, &heads, &partners)?;
        let recall = Recall { key, column };
        if bits_of(share * len as f32 - hits as f32) < FAR_GAIN || !self.has_room_for(recall) {
            return None;
        }
        self.probe.recall_with_lead(recall, self.allowance.lead);
        Some(recall)
    }

    /// `plain` keeps the estimate without contexts, and its bits, once it is needed.
    fn score(&mut self, recall: Recall, plain: &mut Option<(Estimate, f32)>) -> Scored {
        let [recalled, numbers] = self.probe.try_recall(recall);
        let merit = if recall.column == 0 {
            let (estimate, bits) = plain.get_or_insert_with(|| {
                let plan = Plan { residual_bits: EXACT_BITS, ..Plan::default() };
                self.coding(plan, &[], &[]).estimate(self.estimator, self.warm_up)
            });
            let with = self.estimator.trial(estimate, bytemuck::cast_slice(&recalled));
            ((*bits - with) * self.probe.len() as f32) as usize
        } else {
            let last = self.get(self.own(Aspect::Value));
            let cells = self.probe.values.iter().zip(&*recalled).zip(&*last);
            cells.filter(|&((value, recalled), last)| value == recalled && value != last).count()
        };
        Scored { recall, merit, distance: self.distance(&numbers) }
    }

    /// The bits of the distances from the probe's numbers to these, in all.
    fn distance(&self, numbers: &[i64]) -> u64 {
        let pairs = self.probe.values.iter().zip(numbers);
        let pairs = pairs.filter(|(value, _)| string_of(**value).is_none());
        pairs.map(|(value, number)| u64::from(64 - value.abs_diff(*number).leading_zeros())).sum()
    }
}
