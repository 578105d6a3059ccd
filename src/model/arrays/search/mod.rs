//! Chooses how a series is coded, by trials on a sample. No decoder runs this.

pub mod bins;
mod filter;
mod mappings;
mod neighbours;
pub mod sample;
mod scales;
mod switching;

pub use self::neighbours::{context_reach, neighbourhood};
use self::sample::{Latents, Sample, margin, places};
pub use self::switching::refine;
use super::coding::{Coding, Fill};
use super::contexts::{self, CORRECTION_CONTEXTS};
use super::series::Series;
use crate::engine::static_tree::cost::{BIT, Cost, entropy};
use crate::model::effort::ArraysEffort as Effort;
use crate::transform::numbers::bit_len;
use crate::transform::numbers::mapping::Mapping;
use crate::transform::numbers::predictor::{Filter, Inpainting};

/// For its time, a predictor, a stream of corrections or a list of ranks must save this share.
const TIME: Cost = 256;
/// The differences of independent numbers take half a bit more than they do. Well short of that,
/// a weighted mean of neighbours may still gain.
const HOPELESS: Cost = 2 * BIT / 5;

#[derive(Clone)]
pub struct Plan {
    pub coding: Coding,
    /// About what a cell takes that does not hold the fill value. Contexts will lower it.
    pub rate: Cost,
    /// The same for the whole series, in bytes.
    pub size: usize,
    /// Whether neighbours tell much, as they do of sizes and not of ids.
    pub is_smooth: bool,
}

/// A mapping, with the best predictor so far.
struct Trial {
    mapping: Mapping,
    filter: Option<Filter>,
    /// For each cell: its residual, and all else.
    residual_rate: Cost,
    other_rate: Cost,
    /// What a latent would take without a predictor.
    plain_rate: Cost,
    /// The residuals of differences, if least squares might improve on them.
    start: Option<Vec<i64>>,
}

impl Trial {
    fn new(sample: &Sample, mapping: Mapping, real_cells: usize) -> Self {
        let mut latents = Latents::new(sample, &mapping);
        let (filter, residuals) = filter::differences(&mut latents);
        let (plain, predicted) =
            (bins::cost(latents.at(0).to_vec()), bins::cost(residuals.clone()));
        let other_rate = correction_rate(sample, &mapping, latents.at(0))
            + description(&mapping) / real_cells as Cost;
        let start = (predicted < plain + HOPELESS && predicted > 0).then_some(residuals);
        let mut trial = Self {
            mapping,
            filter: None,
            residual_rate: plain,
            other_rate,
            plain_rate: plain,
            start,
        };
        trial.consider(filter, predicted);
        trial
    }

    fn consider(&mut self, filter: Filter, rate: Cost) {
        if rate + rate / TIME < self.residual_rate {
            (self.filter, self.residual_rate) = (Some(filter), rate);
        }
    }

    fn fit(&mut self, sample: &Sample, effort: Effort) {
        let Some(start) = self.start.take().filter(|start| start.len() >= 64) else { return };
        let mut latents = Latents::new(sample, &self.mapping);
        let cells: Vec<_> = (0..start.len()).collect();
        let filter = filter::least_squares(&mut latents, &cells, &start, effort.far_taps, 3);
        // Each tap fits some of the sample's noise.
        let flattery = filter.taps.len() as Cost * BIT / start.len() as Cost;
        let rate = bins::cost(latents.residuals(&filter)) + flattery;
        self.consider(filter, rate);
    }

    fn rate(&self) -> Cost {
        self.residual_rate + self.other_rate
    }

    /// Its rate, with what its time is worth.
    fn price(&self) -> Cost {
        self.rate() + if self.other_rate > 0 { self.rate() / TIME } else { 0 }
    }
}

fn description(mapping: &Mapping) -> Cost {
    match mapping {
        Mapping::Scaled { slices, .. } => (slices.len() as Cost - 1) * 128 * BIT,
        Mapping::Ranks { values, .. } => {
            // Gaps between floats' bits overstate a list of decimals, which has a step of its own.
            let gaps =
                values.windows(2).map(|pair| bit_len(pair[1].wrapping_sub(pair[0])).min(12) + 1);
            (256 + gaps.map(Cost::from).sum::<Cost>()) * BIT
        }
        _ => 0,
    }
}

/// By their sizes under their contexts, and raw bits for the rest.
fn correction_rate(sample: &Sample, mapping: &Mapping, latents: &[i64]) -> Cost {
    if mapping.is_always_exact() {
        return 0;
    }
    let (mut corrections, width) = (latents.to_vec(), sample.series.column.element.width);
    sample.by_slices(mapping, |slice, cells| {
        mapping.corrections(slice, width, &sample.values[cells.clone()], &mut corrections[cells]);
    });
    let top = latents.iter().map(|&latent| bit_len(latent)).max().unwrap_or(0);
    let (mut contexts, mut counts) = (vec![0; latents.len()], vec![[0; 65]; CORRECTION_CONTEXTS]);
    contexts::of_corrections(top, latents, None, &mut contexts);
    let mut raw = 0;
    for (&correction, context) in corrections.iter().zip(contexts) {
        counts[usize::from(context)][bit_len(correction) as usize] += 1;
        raw += Cost::from(bit_len(correction).saturating_sub(1)) * BIT;
    }
    let signs =
        [-1, 1].map(|sign| corrections.iter().filter(|it| it.signum() == sign).count() as u32);
    let sizes: Cost = counts.iter().map(|counts| entropy(counts)).sum();
    (raw + sizes + entropy(&signs)) / latents.len() as Cost
}

/// The best codings, as many as the effort fits, the best first.
pub fn plans(series: &Series, effort: Effort) -> Vec<Plan> {
    search(series, effort, true)
}

/// About the bytes that the series takes, from a small sample alone.
pub fn glance(series: &Series) -> usize {
    search(series, Effort::GLANCE, false)[0].size
}

/// For a list of ranks.
pub fn coding_of_list(list: &Series) -> Coding {
    search(list, Effort::QUICK, false).swap_remove(0).coding
}

fn search(series: &Series, effort: Effort, may_rank: bool) -> Vec<Plan> {
    let count = series.count();
    let places = places(margin(series)..count, (count / 32).clamp(effort.cells / 4, effort.cells));
    let values = series.gather(&places, 0);
    let fill =
        mappings::fill_value(series, &values).filter(|&fill| values.iter().any(|&it| it != fill));
    let sample = Sample::new(series, &places, &values, fill);
    let real_cells = (count * sample.places.len()).div_ceil(places.len());
    let trial = |mapping| Trial::new(&sample, mapping, real_cells);
    let mut trials: Vec<_> = mappings::candidates(&sample, fill).into_iter().map(trial).collect();
    trials.sort_by_key(Trial::price);
    let is_inexact = trials[0].other_rate > BIT / 8;
    let dense =
        if is_inexact { sample.values.clone() } else { sample.latents(&trials[0].mapping, 0) };
    if may_rank && mappings::are_sparse(dense) {
        trials.extend(mappings::ranks(series, fill).map(trial));
        trials.sort_by_key(Trial::price);
    }
    // A fit can turn the order of two that are close.
    let is_close =
        |trial: &&Trial| trial.price() < trials[0].price() + BIT / 4 && trial.start.is_some();
    trials.truncate(effort.mappings.max(trials.iter().take(2).take_while(is_close).count()));
    trials.iter_mut().for_each(|trial| trial.fit(&sample, effort));
    trials.sort_by_key(Trial::price);
    trials.truncate(effort.mappings);
    let plan = |trial: Trial| {
        let is_smooth = trial.residual_rate < trial.plain_rate * 7 / 8;
        let (rate, Trial { mapping, filter, .. }) = (trial.rate(), trial);
        let fill =
            fill.map(|value| Fill { value, inpainting: inpainting(&sample, &mapping, value) });
        let mut coding = Coding { mapping, fill, filters: Vec::from_iter(filter) };
        if !coding.rescales_little(count) {
            coding.filters = vec![Filter::default()];
        }
        Plan { coding, rate, size: (rate * real_cells as Cost / BIT / 8) as usize, is_smooth }
    };
    trials.into_iter().map(plan).collect()
}

/// A fill value that its neighbours come close to, as zero often is, counts as itself.
fn inpainting(sample: &Sample, mapping: &Mapping, fill: i64) -> Inpainting {
    let series = sample.series;
    let (latents, lasts) = (sample.latents(mapping, 0), sample.latents(mapping, 1));
    let mut own = [fill];
    mapping.forward(0, series.column.element.width, &mut own);
    let mut correction = own;
    mapping.corrections(0, series.column.element.width, &[fill], &mut correction);
    let is_listed = matches!(mapping, Mapping::Ranks { .. }) && fill == 0;
    let (mut to_fill, mut to_last) = (0, 0);
    for (cell, &last) in series.gather(&sample.places, 1).iter().enumerate() {
        if last == fill {
            to_fill += bit_len(latents[cell].wrapping_sub(own[0]));
            to_last += bit_len(latents[cell].wrapping_sub(lasts[cell])) + 1;
        }
    }
    let above = series.lags(&[[0, 1, -1], [0, 0, 1]])[0];
    match (correction == [0] || is_listed) && to_fill <= to_last {
        true => Inpainting::Latent(own[0]),
        false => Inpainting::Between(above),
    }
}
