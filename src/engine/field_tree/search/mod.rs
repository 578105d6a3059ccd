//! Finds a plan for every column, from samples, in a time that follows the row group's size.

mod bases;
mod coding;
mod column;
pub mod estimate;
mod keys;
mod lookups;
mod matrix;
mod pools;
mod regression;
mod sample;
mod state;
mod terms;
mod timeline;

use self::coding::{Coding, EXACT_BITS, SMOOTH_BITS, Trial, list};
use self::estimate::{Estimator, Growth};
use self::keys::Recurrence;
use self::sample::Sample;
use self::state::{Budget, Search};
use self::terms::MAX_TERMS;
use self::timeline::Timeline;
use super::effort::Effort;
use super::plan::{DictionaryKind, Feature, MAX_POOLS, Operand, Plan, Sum};
use super::predictor::{MAX_WEIGHTS, Predictor};
use crate::base::cancel::Cancel;
use crate::base::error::CodecError;
use crate::engine::lags;
use crate::transform::fields::{Fields, string_of};

/// Reference columns are looked for this many steps back.
const REACH: usize = 1024;
/// A column with fewer bits cannot repay a search.
const MIN_BITS: f32 = 160.0;
/// A value with more bits gets no more time, since most of them are noise.
const MOST_COUNTED_BITS: f32 = 3.0;
/// A pass over fewer cells takes about as long as over so many.
const MIN_PASS: usize = 128;
/// A sample comes from up to four places. In a stretch of fewer cells, too few keys would come back.
const STRETCH: usize = 512;
/// But one place may be unlike the rest, so there are two if each still gets this many rows.
const SHORT_STRETCH: usize = 256;
/// The most cells that are replayed before a sample, other than for a cycle.
const MAX_LOOKBEHIND: usize = 1 << 17;

/// The most working memory for a row group with this many visits.
pub fn memory(visits: usize, effort: &Effort) -> usize {
    // A column's terms with their operands, its codings, the sample by value, and a replay or the
    // pools.
    let terms = (8 + 4 * effort.trials / 3).min(MAX_TERMS);
    Timeline::MEMORY * visits
        + (28 * terms + 1024) * effort.longest_sample.min(visits)
        + (176 * visits).min(40 << 20)
}

/// `len` is the row group's length in bytes.
pub fn plans(
    fields: &Fields,
    len: usize,
    effort: &Effort,
    cancel: &Cancel,
) -> Result<Vec<Plan>, CodecError> {
    let timeline = Timeline::new(fields)?;
    let all_cells = || (0..timeline.columns()).map(|column| timeline.cells(column));
    let is_varied = &timeline.is_varied;
    let has_numbers: Vec<_> =
        all_cells().map(|cells| cells.iter().any(|&cell| string_of(cell).is_none())).collect();
    let mut plans = vec![Plan { is_constant: true, ..Plan::default() }; timeline.columns()];
    plans[0].is_constant = !is_varied[0];
    let pools = pools::find(&timeline);
    let mut estimator = Estimator::default();

    // Time goes where the bits are.
    let (mut first_bits, mut weights) = (vec![0.0; plans.len()], vec![0.0; plans.len()]);
    for column in (1..plans.len()).filter(|&column| is_varied[column]) {
        cancel.check()?;
        if let Some(plan) = periodic_plan(&timeline, column) {
            plans[column] = plan;
            continue;
        }
        let (plan, bits) = first_plan(&timeline, column);
        (plans[column], first_bits[column]) = (plan, bits + 0.05);
        weights[column] = (bits.min(MOST_COUNTED_BITS) + 0.1) * timeline.cells(column).len() as f32;
    }
    let all_bits: f32 = weights.iter().sum();
    let all_roots: f32 = weights.iter().map(|weight| weight.sqrt()).sum();
    let bytes = len - fields.bases.len() - fields.qualities.len();
    let work = (effort.work * (bytes / 2 + 2 * fields.layout.cells()) as f32).max(1e5);
    let price = effort.price * all_bits / len as f32;

    let mut keys = vec![Vec::new(); plans.len()];
    let mut uses = vec![0u32; plans.len()];
    let (mut next_pool, mut weights_left) = (pools.len(), MAX_WEIGHTS);
    for column in 1..plans.len() {
        let cells = timeline.cells(column).len();
        if !is_varied[column] || first_bits[column] * (cells as f32) < MIN_BITS {
            continue;
        }
        cancel.check()?;
        let share = work * (weights[column] / all_bits + weights[column].sqrt() / all_roots) / 2.0;
        let sampled =
            ((share / effort.trials as f32) as usize).clamp(256, effort.longest_sample).min(cells);
        let trials = share as usize / sampled.max(MIN_PASS);
        let sampled_rows = sampled / cells.div_ceil(timeline.cells(0).len());
        let stretches = (sampled / STRETCH).clamp(1, 4).max((sampled_rows / SHORT_STRETCH).min(2));
        let budget = Budget {
            trials: trials.clamp(8, 4 * effort.trials),
            guesses: effort.guesses,
            growth: Growth {
                depth: effort.depth,
                others: effort.others,
                overlap_credit: 0.1,
                shortlist: (trials / 9).clamp(3, 40),
                least_gain: 32.0 / cells as f32,
            },
            // A short column could not learn more.
            extra_bits: effort.extra_bits.min((cells / 512).max(2).ilog2()),
            price,
            lookbehind: (share as usize / 4).min(MAX_LOOKBEHIND) / stretches,
        };
        let sample = Sample::spread(&timeline, column, sampled, stretches);
        let pool = pools.iter().position(|members| members.contains(&column));
        let search = Search {
            estimator: &mut estimator,
            warm_up: if sample.len() < cells { sample.len() / 5 } else { 0 },
            first_bits: first_bits[column],
            references: references(&sample, &uses),
            sample,
            budget,
            plans: &plans,
            has_numbers: &has_numbers,
            keys: &keys,
            pool: pool.map_or((next_pool, &[]), |pool| (pool, &pools[pool])),
            lookups: Vec::new(),
            fit: Vec::new(),
        };
        let mut plan = search.run();
        let mixer = Predictor::weights_for(1 + plan.contexts.len());
        match weights_left.checked_sub(mixer) {
            Some(left) => weights_left = left,
            None => plan.contexts.clear(),
        }
        if plan.dictionary == DictionaryKind::Recent(next_pool) {
            next_pool = (next_pool + 1).min(MAX_POOLS - 1);
        }
        for lookup in &plan.lookups {
            if !keys[lookup.column].contains(&lookup.key) {
                keys[lookup.column].push(lookup.key);
            }
        }
        let addends = plan.base.addends.iter().map(|addend| addend.0);
        let terms = plan.contexts.iter().take(2).map(|context| context.term.0);
        for operand in
            addends.chain(terms).chain(plan.lookups.iter().flat_map(|lookup| lookup.key.operands()))
        {
            if let Operand::Column(other, _) = operand {
                uses[other] += u32::from(other != column);
            }
        }
        plans[column] = plan;
    }
    Ok(plans)
}

/// The plan for choices that are the same in nearly every row, as where columns share a field. Their
/// rare changes are too few for a sample to show.
fn periodic_plan(timeline: &Timeline, column: usize) -> Option<Plan> {
    let is_choice = !column.is_multiple_of(2);
    let (cells, lag) = (timeline.cells(column), is_choice.then(|| timeline.width(column))?);
    let misses = cells.iter().zip(cells.get(lag..)?).filter(|(above, cell)| above != cell);
    if lag < lags::MIN_WIDTH || 8 * lag > cells.len() || 16 * lag * misses.count() > cells.len() {
        return None;
    }
    let guesses = vec![Sum::of(Operand::Lagged)];
    let mut sample = Sample::spread(timeline, column, 128, 16);
    let trial = Trial { guessed: &vec![0; sample.len()], listed: &[], warm_up: 0, price: 0.0 };
    let plan = Plan { lag, guesses, residual_bits: EXACT_BITS, ..Plan::default() };
    Some(Coding::new(&mut sample, plan, trial).finish(cells.len()))
}

/// The better of two plans that need no other column, and about its bits a value.
fn first_plan(timeline: &Timeline, column: usize) -> (Plan, f32) {
    let mut sample = Sample::spread(timeline, column, 128, 16);
    let listed = list(&sample, 0);
    let trial = Trial { guessed: &[], listed: &listed, warm_up: 0, price: 0.0 };
    let own = Sum::of(Operand::Column(column, Feature::Number));
    let [plain, based] = [Sum::default(), own].map(|base| {
        Coding::new(
            &mut sample,
            Plan { base, residual_bits: SMOOTH_BITS, ..Plan::default() },
            trial,
        )
    });
    let best =
        if column.is_multiple_of(2) && based.total() < plain.total() { based } else { plain };
    (best.finish(sample.len()), best.total())
}

/// The columns that come before the sample's: the nearest, then those that others found useful,
/// then the rest.
fn references(sample: &Sample, uses: &[u32]) -> Vec<usize> {
    let is_varied = &sample.timeline.is_varied;
    let mut distances = vec![usize::MAX; is_varied.len()];
    for cell in [1, 3, 5, 7].map(|eighth| eighth * sample.len() / 8) {
        let before = sample.timeline.before(sample.column, sample.positions[cell] as usize, REACH);
        let mut distance = 0;
        let mut meet = |other: usize| {
            distances[other] = distances[other].min(distance);
            distance += usize::from(is_varied[other]);
        };
        // A field's choice is coded after its value.
        if sample.column % 2 == 1 {
            meet(sample.column - 1);
        }
        for &field in before.iter().rev() {
            meet(2 * usize::from(field) + 1);
            meet(2 * usize::from(field));
        }
    }
    distances[sample.column] = usize::MAX;
    let was_met = |&other: &usize| is_varied[other] && distances[other] != usize::MAX;
    let mut found: Vec<_> = (0..distances.len()).filter(was_met).collect();
    // A monotonous column tells little, but for another such, and would crowd out the rest.
    let is_monotonous = |column: usize| sample.timeline.recurrences[column] == Recurrence::Monotony;
    found.sort_by_cached_key(|&other| {
        let is_idle = is_monotonous(other) && !is_monotonous(sample.column);
        (is_idle, 64 * (distances[other] + 1) / (1 + uses[other].min(31) as usize))
    });
    found
}
