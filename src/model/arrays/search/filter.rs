//! Finds a predictor's weights: by differences along the axes (Ibarria and others 2003), and by
//! least squares. Floats only add, multiply and divide here, in a fixed order, so that every
//! machine makes the same choice.

use super::sample::{ADJACENT, Latents};
use crate::base::simd::accelerated;
use crate::transform::numbers::bit_len;
use crate::transform::numbers::predictor::{FAR, Filter, MAX_TAPS, NEAR, PRECISION, Tap};

const ONE: i32 = 1 << PRECISION;
/// Each order doubles the rounding errors, and the taps before they are joined.
const MAX_ORDER: usize = 12;

/// The cells that may become taps, as planes, rows and columns back.
#[rustfmt::skip]
const NEIGHBOURS: [[isize; 3]; 32] = [
    [0, 0, 2], [0, 0, 3], [0, 0, 4],
    [0, 1, 0], [0, 1, 1], [0, 1, -1], [0, 2, 0], [0, 1, 2], [0, 1, -2], [0, 2, 1], [0, 2, -1],
    [1, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1], [1, 0, -1], [1, -1, 0], [2, 0, 0],
    [1, 1, -1], [0, 2, 2], [0, 2, -2], [0, 3, 0], [0, 1, 3], [0, 1, -3], [1, 0, 2], [1, 2, 0],
    [1, -1, -1], [1, -1, 1], [2, 0, 1], [2, 1, 0], [0, 3, 1], [0, 3, -1],
];

/// The best of the differences along any of the axes, and its residuals.
pub fn differences(latents: &mut Latents) -> (Filter, Vec<i64>) {
    let (axes, cells) = (latents.sample.series.lags(&ADJACENT), latents.sample.places.len() as u32);
    let chosen = |set: usize| {
        (0..axes.len()).filter(|axis| set >> axis & 1 == 1).map(|axis| axes[axis]).collect()
    };
    let sets = (1..1 << axes.len()).map(chosen);
    let tried: Vec<_> = sets.filter_map(|lags| Differences::along(lags, latents)).collect();
    let first = tried.iter().filter(|it| it.lags.len() == 1).min_by_key(|it| it.bits);
    let first = first.expect("there is a last axis");
    let second = first.further(first.lags[0], latents);
    // In computed data each order saves several bits, up to one that least squares cannot resolve.
    let is_smooth = second.as_ref().is_some_and(|second| second.bits + cells < first.bits);
    let mut best = tried.into_iter().chain(second).min_by_key(|it| it.bits).expect("as the first");
    while is_smooth
        && let Some(next) =
            axes.iter().filter_map(|&lag| best.further(lag, latents)).min_by_key(|it| it.bits)
        && next.bits + cells / 4 < best.bits
    {
        best = next;
    }
    (best.filter, best.residuals)
}

/// The differences at each of some lags in turn.
struct Differences {
    lags: Vec<usize>,
    filter: Filter,
    residuals: Vec<i64>,
    /// The sum of their lengths, once they are centred.
    bits: u32,
}

impl Differences {
    /// `None` if they reach too far, or take too many taps.
    fn along(lags: Vec<usize>, latents: &mut Latents) -> Option<Self> {
        if lags.iter().sum::<usize>() > latents.sample.series.count().max(NEAR)
            || lags.len() > MAX_ORDER
        {
            return None;
        }
        // The product of (1 - z^lag), as the weights that cancel it.
        let mut taps = vec![Tap { lag: 0, weight: -ONE }];
        for lag in &lags {
            let shifted = |tap: &Tap| Tap { lag: tap.lag + lag, weight: -tap.weight };
            taps.extend(taps.iter().map(shifted).collect::<Vec<_>>());
        }
        taps[0].lag = 1;
        let filter = Some(tidied(taps, 0)).filter(|filter| filter.taps.len() <= MAX_TAPS)?;
        let residuals = latents.residuals(&filter);
        let bits = centred(&residuals).map(bit_len).sum();
        Some(Self { lags, filter, residuals, bits })
    }

    fn further(&self, lag: usize, latents: &mut Latents) -> Option<Self> {
        Self::along([&self.lags[..], &[lag]].concat(), latents)
    }
}

/// Joins the taps of one lag, and drops those without weight.
fn tidied(mut taps: Vec<Tap>, bias: i64) -> Filter {
    taps.sort_by_key(|tap| tap.lag);
    let joined = |taps: &[Tap]| Tap { weight: taps.iter().map(|tap| tap.weight).sum(), ..taps[0] };
    let taps = taps.chunk_by(|a, b| a.lag == b.lag).map(joined);
    Filter { taps: taps.filter(|tap| tap.weight != 0).collect(), bias }
}

/// Fits the step from the last latent to the neighbours' distances from it, on some `cells` of the
/// sample. Each of the `rounds` weighs them by the residuals of the one before, and the first by the
/// `residuals` of another filter. At most `far_taps` are not near.
pub fn least_squares(
    latents: &mut Latents,
    cells: &[usize],
    residuals: &[i64],
    far_taps: usize,
    rounds: usize,
) -> Filter {
    let series = latents.sample.series;
    let mut lags = series.lags(&NEIGHBOURS);
    lags.retain(|&lag| lag > 1);
    lags.truncate((3 * far_taps).min(30));
    let lasts = latents.at(1);
    let last: Vec<_> = cells.iter().map(|&cell| lasts[cell]).collect();
    let middle = median(last.clone());
    let from_last = |latents: &[i64]| -> Vec<f64> {
        cells
            .iter()
            .zip(&last)
            .map(|(&cell, last)| latents[cell].wrapping_sub(*last) as f64)
            .collect()
    };
    // After the neighbours: the way back to the median, a constant, and what is to be predicted.
    let mut columns: Vec<_> = lags.iter().map(|&lag| from_last(latents.at(lag))).collect();
    columns.extend([
        from_last(&vec![middle; residuals.len()]),
        vec![1.0; last.len()],
        from_last(latents.at(0)),
    ]);
    let mut errors: Vec<_> = cells.iter().map(|&cell| residuals[cell] as f64).collect();
    let (mut weights, target) = (Vec::new(), columns.len() - 1);
    for round in 1..=rounds {
        let mut moments = accelerated(
            #[inline(always)]
            || Moments::of(&columns, &errors),
        );
        if round == rounds {
            let is_far = |column: usize| lags.get(column).is_some_and(|&lag| lag > NEAR);
            moments.eliminate(is_far, far_taps, last.len());
        }
        weights = moments.weights();
        errors.copy_from_slice(&columns[target]);
        for (column, weight) in columns.iter().zip(&weights) {
            errors.iter_mut().zip(column).for_each(|(error, x)| *error -= weight * x);
        }
    }
    let fixed = |weight: f64| (weight * f64::from(ONE)).round();
    let tap = |lag, weight: f64| Tap { lag, weight: fixed(weight).clamp(-1e6, 1e6) as i32 };
    let mut taps: Vec<_> = lags.iter().zip(&weights).map(|(&lag, &it)| tap(lag, it)).collect();
    let pull = tap(0, weights[target - 2]).weight;
    taps.push(Tap { lag: 1, weight: -pull - taps.iter().map(|tap| tap.weight).sum::<i32>() });
    let constant = fixed(weights[target - 1] + 0.5) as i64;
    tidied(taps, constant.wrapping_add(middle.wrapping_mul(pull.into())))
}

/// Less about their median. A steady drift, as of times, costs nothing under bins.
pub fn centred(residuals: &[i64]) -> impl Iterator<Item = i64> {
    let centre = median(residuals.iter().copied().step_by(residuals.len() / 64 + 1).collect());
    residuals.iter().map(move |residual| residual.wrapping_sub(centre))
}

fn median(mut numbers: Vec<i64>) -> i64 {
    let middle = numbers.len() / 2;
    if numbers.is_empty() { 0 } else { *numbers.select_nth_unstable(middle).1 }
}

/// The sums of the columns' products, on which the sweep operator (Goodnight 1979) moves a column
/// into the regression or out of it. The last column is the target.
struct Moments {
    sums: Vec<Vec<f64>>,
    is_in: Vec<bool>,
}

impl Moments {
    /// With all columns in. A residual costs about its logarithm, so large `errors` count less.
    #[inline(always)]
    fn of(columns: &[Vec<f64>], errors: &[f64]) -> Self {
        let usual = median(errors.iter().map(|error| error.abs() as i64).collect()) as f64 + 1.0;
        let shares: Vec<_> =
            errors.iter().map(|error| 1.0 / (error * error + usual * usual)).collect();
        let (len, mut weighed) = (columns.len(), shares.clone());
        let mut sums = vec![vec![0.0; len]; len];
        for row in 0..len {
            for ((product, share), x) in weighed.iter_mut().zip(&shares).zip(&columns[row]) {
                *product = share * x;
            }
            for column in 0..=row {
                sums[row][column] = dot(&weighed, &columns[column]);
                sums[column][row] = sums[row][column];
            }
        }
        let least: Vec<_> = (0..len).map(|column| sums[column][column] * 1e-11).collect();
        let mut moments = Self { sums, is_in: vec![false; len - 1] };
        for (column, &least) in least[..len - 1].iter().enumerate() {
            if moments.sums[column][column] > least {
                moments.sweep(column);
            }
        }
        moments
    }

    fn sweep(&mut self, pivot: usize) {
        let inverse = 1.0 / self.sums[pivot][pivot];
        self.sums[pivot][pivot] = 1.0;
        self.sums[pivot].iter_mut().for_each(|sum| *sum *= inverse);
        let own = self.sums[pivot].clone();
        for (_, row) in self.sums.iter_mut().enumerate().filter(|&(row, _)| row != pivot) {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(&own).for_each(|(sum, own)| *sum -= factor * own);
        }
        self.is_in[pivot] ^= true;
    }

    /// Drops the columns that only fit the noise of so many `cells`, and those that do not repay
    /// their time.
    fn eliminate(&mut self, is_far: impl Fn(usize) -> bool, far_taps: usize, cells: usize) {
        let target = self.is_in.len();
        loop {
            let kept = || (0..target).filter(|&column| self.is_in[column]);
            let far = kept().filter(|&column| is_far(column)).count();
            let loss = |column: usize| {
                let weight = self.sums[column][target];
                weight * weight / self.sums[column][column] / self.sums[target][target]
            };
            // The first of each few far taps takes the time of all of them.
            let least = |column| {
                let is_costly = is_far(column) && far % FAR == 1;
                3.0 / cells as f64 + if is_costly { 0.08 / far_taps as f64 } else { 0.0 }
            };
            let is_spare = |&column: &usize| {
                loss(column) < least(column) || (far > far_taps && is_far(column))
            };
            match kept().filter(is_spare).min_by(|&a, &b| loss(a).total_cmp(&loss(b))) {
                Some(column) => self.sweep(column),
                None => return,
            }
        }
    }

    fn weights(&self) -> Vec<f64> {
        let weight = |(row, &is_in): (&Vec<f64>, &bool)| match row[self.is_in.len()] {
            weight if is_in && weight.is_finite() => weight,
            _ => 0.0,
        };
        self.sums.iter().zip(&self.is_in).map(weight).collect()
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}
