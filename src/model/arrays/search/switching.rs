//! Finds a few filters, of which each batch takes the best. This is Lloyd's algorithm (1982), with
//! batches for its points and least squares for its means.

use std::ops::Range;

use super::super::coding::Coding;
use super::super::series::Series;
use super::filter;
use super::sample::{Latents, Sample, margin, places};
use crate::engine::static_tree::cost::{BIT, Cost};
use crate::model::effort::ArraysEffort as Effort;
use crate::transform::numbers::BATCH;
use crate::transform::numbers::predictor::{Filter, SIZE_BITS, log_size};

/// The cells that stand for a batch.
const CELLS: usize = 32;
/// A filter is fitted to about so many batches.
const CLUSTER: usize = 12;
/// For their time, several filters must save this share, and half of it in the first round.
const TIME: Cost = 128;

/// With its residuals on the sample.
type Fitted = (Filter, Vec<i64>);

/// Gives the coding several filters in the place of one, if they beat its `rate`.
pub fn refine(series: &Series, coding: &mut Coding, rate: Cost, effort: Effort) {
    if let Some(filters) = filters(series, coding, rate, effort) {
        let single = std::mem::replace(&mut coding.filters, filters);
        if !coding.rescales_little(series.count()) {
            coding.filters = single;
        }
    }
}

fn filters(series: &Series, coding: &Coding, rate: Cost, effort: Effort) -> Option<Vec<Filter>> {
    let batches = margin(series).div_ceil(BATCH)..series.count() / BATCH;
    let sampled = (batches.len() / 4).min(2 * effort.cells / CELLS);
    let clusters = (sampled / CLUSTER).min(effort.filters - 1);
    let single = coding.filters.first().filter(|_| clusters > 1)?;
    let (batches, within) = (places(batches, sampled), places(0..sampled * BATCH, sampled * CELLS));
    let places: Vec<_> = within.iter().map(|at| batches[at / BATCH] * BATCH + at % BATCH).collect();
    let fill = coding.fill.map(|fill| fill.value);
    let sample = Sample::new(series, &places, &series.gather(&places, 0), fill);
    let runs = runs(&sample.places);
    let mut latents = Latents::new(&sample, &coding.mapping);
    let before = latents.residuals(single);

    // At first, batches go together by the size of their residuals, to half a bit, and then by place.
    let (mut order, mut choices): (Vec<_>, _) = ((0..runs.len()).collect(), vec![0; runs.len()]);
    order.sort_by_cached_key(|&at| {
        size(&before, runs[at].clone()) / runs[at].len() as Cost / (BIT / 2)
    });
    order.iter().enumerate().for_each(|(rank, &at)| choices[at] = rank * clusters / runs.len());
    let mut fitted = vec![(single.clone(), before.clone()); clusters];
    // No fit finds that a part of the data is exactly flat or linear.
    fitted.push(filter::differences(&mut latents));
    let before: Vec<_> = filter::centred(&before).collect();
    for least in [rate / TIME / 2, rate / TIME] {
        for (cluster, (filter, residuals)) in fitted[..clusters].iter_mut().enumerate() {
            let members = runs.iter().zip(&choices).filter(|&(_, &choice)| choice == cluster);
            let cells: Vec<_> = members.flat_map(|(run, _)| run.clone()).collect();
            if cells.len() >= 4 * CELLS {
                *filter =
                    filter::least_squares(&mut latents, &cells, residuals, effort.far_taps, 2);
                *residuals = latents.residuals(filter);
            }
        }
        if saving(&fitted, &before, &runs) <= least {
            return None;
        }
        choices = runs.iter().map(|run| best(&fitted, run.clone())).collect();
    }
    let chosen = fitted.into_iter().enumerate().filter(|(at, _)| choices.contains(at));
    Some(chosen.map(|(_, (filter, _))| filter).collect())
}

/// Which of the `places` lie in each batch.
fn runs(places: &[usize]) -> Vec<Range<usize>> {
    let mut end = 0;
    let run = |run: &[usize]| {
        end += run.len();
        end - run.len()..end
    };
    places.chunk_by(|a, b| a / BATCH == b / BATCH).map(run).collect()
}

fn size(residuals: &[i64], cells: impl Iterator<Item = usize>) -> Cost {
    (cells.map(|cell| log_size(residuals[cell]) as Cost).sum::<Cost>() * BIT) >> SIZE_BITS
}

fn best(fitted: &[Fitted], cells: impl Iterator<Item = usize> + Clone) -> usize {
    (0..fitted.len()).min_by_key(|&at| size(&fitted[at].1, cells.clone())).unwrap_or(0)
}

/// For each cell. Half of a batch's cells choose a filter, which the others judge.
fn saving(fitted: &[Fitted], before: &[i64], runs: &[Range<usize>]) -> Cost {
    // Each tap fits some of the sample's noise.
    let mut saved = -BIT * fitted.iter().map(|(filter, _)| filter.taps.len() as Cost).sum::<Cost>();
    for run in runs {
        let [even, odd] = [0, 1].map(|first| (run.start + first..run.end).step_by(2));
        for (choosing, judging) in [(even.clone(), odd.clone()), (odd, even)] {
            let after = &fitted[best(fitted, choosing)].1;
            saved += size(before, judging.clone()) - size(after, judging);
        }
    }
    saved / before.len().max(1) as Cost - 4 * BIT / BATCH as Cost
}
