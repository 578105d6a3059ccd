//! The fill value of a series, and the mappings that are worth a trial.

use rustc_hash::FxHashMap;

use super::super::coding::MAX_RANKS;
use super::super::series::Series;
use super::sample::Sample;
use super::scales::{Floats, gcd};
use crate::transform::numbers::BATCH;
use crate::transform::numbers::column::Kind;
use crate::transform::numbers::mapping::{Mapping, float_of, reflected};

/// The commonest of `values`, if it stands out: by its count, by its size, or as no number.
pub fn fill_value(series: &Series, values: &[i64]) -> Option<i64> {
    let element = series.column.element;
    let is_float = element.kind == Kind::Float;
    let place = |value| if is_float { reflected(value, element.width) } else { value };
    let mut sorted: Vec<_> = values.iter().map(|&value| place(value)).collect();
    sorted.sort_unstable();
    let mut runs: Vec<_> = sorted.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect();
    let is_outlier = |run: (i64, usize), next: usize| {
        let [low, high] = [runs.len() / 8, runs.len() - 1 - runs.len() / 8].map(|at| runs[at].0);
        let is_no_number =
            is_float && element.width > 2 && !float_of(place(run.0), element.width).is_finite();
        is_no_number
            || (run.1 > 1
                && runs.len() > 8
                && run.0.abs_diff(runs[next].0) / 2 > high.abs_diff(low))
    };
    let ends = [(0, 1), (runs.len() - 1, runs.len().saturating_sub(2))];
    let outliers = ends.into_iter().filter(|&(at, next)| is_outlier(runs[at], next));
    let outlier = outliers.map(|(at, _)| runs[at]).max_by_key(|run| run.1);
    runs.retain(|run| run.1 > 1);
    runs.sort_by_key(|run| !run.1);
    let rival = runs.get(3).map_or(1, |run| run.1);
    let common = runs.first().copied().filter(|run| run.1 >= (8 * rival).max(values.len() / 50));
    let weighed = outlier.map(|(value, count)| (value, 8 * count));
    weighed.into_iter().chain(common).max_by_key(|run| run.1).map(|run| place(run.0))
}

/// The plainest comes first.
pub fn candidates(sample: &Sample, fill: Option<i64>) -> Vec<Mapping> {
    let (series, element) = (sample.series, sample.series.column.element);
    if element.kind != Kind::Float {
        return [Mapping::IDENTITY].into_iter().chain(multiples(&sample.values)).collect();
    }
    // A few values may have more bits than the rest.
    let mut zeros: Vec<_> = sample.values.iter().map(|value| value.trailing_zeros()).collect();
    let few = zeros.len() / 128;
    let shift = (*zeros.select_nth_unstable(few).1).min(8 * element.width as u32 - 1);
    let mut mappings = vec![Mapping::Ordinals { shift }];
    mappings.extend(
        common_shift(&zeros, shift, element.width).map(|shift| Mapping::Ordinals { shift }),
    );
    if element.width >= 4 {
        let floats = Floats { series, fill, is_single: element.width == 4 || shift >= 29 };
        mappings.push(floats.stepped().unwrap_or_else(|| floats.fixed()));
    }
    mappings
}

/// The most that enough floats have of trailing `zeros`, as when some were once of a narrower type.
fn common_shift(zeros: &[u32], least: u32, width: usize) -> Option<u32> {
    let mut counts = [0; 65];
    zeros.iter().for_each(|&zeros| counts[zeros as usize] += 1);
    let saved = |shift: u32| counts[shift as usize..].iter().sum::<u32>() * (shift - least);
    // Fewer zeros are often there by chance, and an exponent's are of no use.
    let shifts = least + 6..=[3, 10, 23, 52][width.ilog2() as usize];
    shifts
        .max_by_key(|&shift| saved(shift))
        .filter(|&shift| 3 * saved(shift) as usize > zeros.len())
}

/// The step that most handfuls of `values` have in common, if it is above 1.
fn multiples(values: &[i64]) -> Option<Mapping> {
    const HANDFUL: usize = 6;
    let handfuls = values.chunks_exact(HANDFUL).step_by(values.len() / HANDFUL / 32 + 1);
    let mut votes: Vec<_> = handfuls
        .filter_map(|some| {
            let step = some.iter().fold(0, |step, value| gcd(step, value.abs_diff(some[0])));
            let step = i64::try_from(step).ok().filter(|&step| step > 0)?;
            Some((step, some[0].rem_euclid(step)))
        })
        .collect();
    votes.sort_unstable();
    let (step, base) = votes.chunk_by(|a, b| a == b).max_by_key(|run| run.len())?[0];
    (step > 1).then_some(Mapping::Multiples { step, base })
}

/// Whether the values are few, and leave many latents between them unused. If latents were dense,
/// a sample would have twice as many pairs that differ by 1 as pairs that are equal.
pub fn are_sparse(mut latents: Vec<i64>) -> bool {
    latents.sort_unstable();
    let runs: Vec<_> =
        latents.chunk_by(|a, b| a == b).map(|run| (run[0], run.len().min(4))).collect();
    let equal: usize = runs.iter().map(|run| run.1 * (run.1 - 1) / 2).sum();
    let adjacent = runs.windows(2).filter(|pair| pair[0].0 + 1 == pair[1].0);
    equal > 8 && adjacent.map(|pair| pair[0].1 * pair[1].1).sum::<usize>() < equal
}

/// The distinct values but the fill value, in rising order, unless they are too many.
pub fn ranks(series: &Series, fill: Option<i64>) -> Option<Mapping> {
    let (most, element) = ((series.count() / 4).min(MAX_RANKS), series.column.element);
    let (mut ranks, mut batch, mut last) = (FxHashMap::default(), [0; BATCH], None);
    for first in (0..series.count()).step_by(BATCH) {
        let batch = &mut batch[..BATCH.min(series.count() - first)];
        series.column.load(series.bytes, first, batch);
        for &value in &*batch {
            if last.replace(value) != Some(value) {
                ranks.entry(value).or_insert(0);
            }
        }
        if ranks.len() > most {
            return None;
        }
    }
    fill.and_then(|fill| ranks.remove(&fill));
    let mut values: Vec<_> = ranks.keys().copied().collect();
    match element.kind {
        Kind::Float => values.sort_unstable_by_key(|&value| reflected(value, element.width)),
        _ => values.sort_unstable(),
    }
    ranks.extend(values.iter().copied().zip(0..));
    (!values.is_empty()).then_some(Mapping::Ranks { values, ranks })
}
